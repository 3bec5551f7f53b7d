"""A test's statistics and p-values, before they are corrected and labelled."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse import csc_array, hstack

from ...core.arrays import Array, ratio

# Entries of a null distribution that are held at a time.
NULL_ENTRIES = 2**20
# Statistics that differ by less than this share count as tied.
_TIE = 1e-6


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays of one shape, and the null distribution of the largest ``score``.

    For clusters, ``excursions`` holds the signed scores that pass a threshold, with a row
    for each draw. ``columns`` gives each entry's column in it. ``resampling`` names the draws, if
    they are not permutations. Where ``family_wise`` is a number, it is the p-value under ``"max"``.
    """

    statistic: Array
    pvalue: Array
    score: Array
    null_max: Array | None = None
    extras: dict[str, Array] = field(default_factory=dict)
    excursions: Any = None
    columns: Array | None = None
    resampling: str | None = None
    family_wise: Array | None = None


def exceedance(null: Array, scores: Array, tie: float = _TIE) -> Array:
    """Return ``(1 + count) / (1 + n_draws)``, where ``count`` draws reach each score.

    The ``null`` has a row for each draw: one number for all the scores, or one for each.
    """
    least = scores - tie * np.abs(scores)
    if null.ndim == 1:
        count = len(null) - np.searchsorted(np.sort(null), least)
    else:
        count = (null >= least).sum(axis=0, dtype=np.int32)
    return np.where(np.isnan(scores), np.nan, (1 + count) / (1 + len(null)))


def from_draws(
    draws: Array,
    two_sided: bool = False,
    standardize: bool = True,
    threshold: float | None = None,
    critical: Array | None = None,
    signs: Array | None = None,
) -> Evidence:
    """Rank the first of ``(1 + n_draws, n_entries)`` values among the rest.

    Each entry is first made a z score, so that entries compete fairly for the maximum.
    The observed value takes part in the mean and deviation, which keeps the test exact.
    With a ``threshold``, the draws are kept whose own p-value is at most that, or whose score
    is above ``critical`` if given. One-sided scores may be given ``signs`` for this.
    """
    if standardize:
        draws = draws - draws.mean(axis=0)
        draws *= ratio(np.ones(1), np.sqrt((np.abs(draws) ** 2).mean(axis=0)))
    scores = np.abs(draws) if two_sided else draws
    observed = scores[0]
    excursions = None
    if threshold is not None:
        if critical is None:
            place = len(scores) - 1 - int(threshold * len(scores))
            critical = np.maximum(np.partition(scores, place, axis=0)[place], 0)
        signed = (
            scores
            if np.iscomplexobj(draws)
            else draws
            if signs is None
            else draws * signs
        )
        excursions = csc_array(
            np.where(scores > critical, signed, 0).astype(np.float32)
        )
    return Evidence(
        excursions=excursions,
        columns=None if excursions is None else np.arange(len(observed)),
        statistic=(observed if np.iscomplexobj(draws) else draws[0]).copy(),
        pvalue=exceedance(scores[1:], observed),
        score=observed.copy(),
        null_max=np.fmax.reduce(scores[1:], axis=1, initial=-np.inf),
    )


def join(parts: list[Evidence], combine: Any = np.concatenate) -> Evidence:
    """Join the evidence of different entries that was tested on the same draws."""
    keys = ("statistic", "pvalue", "score")
    statistic, pvalue, score = (combine([getattr(p, k) for p in parts]) for k in keys)
    nulls = [part.null_max for part in parts if part.null_max is not None]
    extras = {k: combine([part.extras[k] for part in parts]) for k in parts[0].extras}
    null_max = np.max(nulls, axis=0) if nulls else None
    if parts[0].excursions is None:
        return Evidence(statistic, pvalue, score, null_max, extras)
    starts = np.cumsum([0, *(part.excursions.shape[1] for part in parts)])
    columns = combine([part.columns + start for part, start in zip(parts, starts)])
    excursions = hstack([part.excursions for part in parts], format="csc")
    return Evidence(statistic, pvalue, score, null_max, extras, excursions, columns)
