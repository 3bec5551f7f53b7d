"""Permutation tests of one term, in ``(n_rows, n_entries)`` values that are NaN where absent."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from math import factorial, prod
from typing import Any

import numpy as np
from scipy import stats
from scipy.sparse import csc_array, vstack
from scipy.special import betaincinv

from ...core.arrays import Array, chunks, ratio
from ...exceptions import TooFewDataError
from ..common.evidence import Evidence, from_draws, join
from ..common.inference import Inference
from .design import Design, Regression
from .draws import Draws, sign_flips
from .noise import noise_scales

# Draws times entries at a time: few enough for the processor's cache.
_BLOCK = 10_000
_CACHED = 2**17
# The p-values at which statistics are matched to those of other degrees of freedom.
_TAIL = np.r_[np.linspace(1, 0.02, 50), np.geomspace(0.015, 1e-40, 200)]


def _level_sizes(design: Design, fit: Regression) -> list[int]:
    """Count the subjects at each level of a factor, or else all of them."""
    if not (design.categorical and design.permutable):
        return [len(np.unique(fit.subjects))]
    return list(
        Counter(map(tuple, (fit.term / np.abs(design.term).max()).round(6))).values()
    )


def _floor(design: Design, fit: Regression) -> float:
    """Return the least p-value that a regression's subjects allow."""
    if not len(fit.term) or fit.confounded or fit.degrees_of_freedom < 1:
        return 1.0
    sizes = _level_sizes(design, fit)
    if not design.permutable:
        return 2.0 ** (1 - sizes[0])
    if not design.categorical:
        return 2 / factorial(min(sizes[0], 20))
    if len(sizes) == 2 and min(sizes) < 2:  # One subject has no variance to compare.
        return 1.0
    return prod(map(factorial, [*sizes, *Counter(sizes).values()])) / factorial(
        sum(sizes)
    )


def _root_of_f(pvalue: Array | float, n_terms: int, degrees_of_freedom: float) -> Array:
    """Return the size of t, or the root of F, that has a p-value."""
    return np.sqrt(
        degrees_of_freedom
        / n_terms
        * (1 / betaincinv(degrees_of_freedom / 2, n_terms / 2, pvalue) - 1)
    )


def _effective_degrees_of_freedom(design: Design, fit: Regression) -> float:
    """Return Satterthwaite's degrees of freedom, were all rows equally noisy."""
    if not design.categorical:
        return fit.degrees_of_freedom
    return min(
        fit.degrees_of_freedom, 1 / (fit.variance_weights**2 @ fit.residual_share)
    )


def _on_scale(evidence: Evidence, own: Array, goal: Array) -> Evidence:
    """Turn scores into others with the same p-value.

    An edge that few subjects have gives a wild t, which would rule a maximum or a cluster's mass.
    """
    if (excursions := evidence.excursions) is not None:
        excursions.data[:] = np.sign(excursions.data) * np.interp(
            abs(excursions.data), own, goal
        )
    assert evidence.null_max is not None
    score, null_max = (
        np.interp(x, own, goal) for x in (evidence.score, evidence.null_max)
    )
    return replace(evidence, score=score, null_max=null_max)


def _untested(n_entries: int, like: Evidence) -> Evidence:
    blank = np.full(n_entries, np.nan)
    if like.excursions is None:
        return Evidence(blank, blank, blank)
    excursions = csc_array((like.excursions.shape[0], n_entries), dtype=np.float32)
    return Evidence(blank, blank, blank, None, {}, excursions, np.arange(n_entries))


def _in_order(parts: list[Evidence], entries: list[Array], n_entries: int) -> Evidence:
    """Join the evidence of some entries; the rest were not tested."""
    rest = np.setdiff1d(np.arange(n_entries), np.concatenate(entries))
    places = np.argsort(np.concatenate([*entries, rest]))
    return join(
        [*parts, _untested(len(rest), parts[0])], lambda x: np.concatenate(x)[places]
    )


def testable(
    design: Design, values: Array, inference: Inference
) -> tuple[list[tuple[Regression, Array]], float]:
    """Return the entries whose subjects allow a p-value below alpha, and the least that any do."""
    parts = design.split(values)
    floors = [_floor(design, fit) for fit, _ in parts]
    if min(floors) > inference.alpha:
        sizes = max((_level_sizes(design, fit) for fit, _ in parts), key=sum)
        raise TooFewDataError(
            f"Too few subjects: with {' and '.join(map(str, sizes))}, the smallest possible "
            f"p-value is {min(*floors, 1):.2g}, above alpha={inference.alpha:g}; add subjects."
        )
    return [x for x, floor in zip(parts, floors) if floor <= inference.alpha], min(
        floors
    )


def _in_one_block(
    design: Design,
    parts: list[tuple[Regression, Array]],
    values: Array,
    inference: Inference,
) -> Evidence:
    n_terms = design.term.shape[1]
    threshold = inference.threshold
    values = np.nan_to_num(values)
    scales = None
    resampling = None
    if design.surrogates is not None:
        resampling = "drift"
    elif design.permutable and inference.resampling == "auto":
        scales = noise_scales(design, parts, values)
        resampling = None if scales is None else "rescaled"
    draws = Draws(design, inference, scales)
    effective = [_effective_degrees_of_freedom(design, fit) for fit, _ in parts]

    def tested() -> Iterator[Evidence]:
        for (fit, entries), degrees_of_freedom in zip(parts, effective):
            draw = draws.of(fit)
            critical = _root_of_f(threshold or 1, n_terms, fit.degrees_of_freedom)
            evidence = join(
                [
                    from_draws(
                        draw(values[:, entries[some]]), True, False, threshold, critical
                    )
                    for some in chunks(len(entries), inference.draws.count, _CACHED)
                ]
            )
            if degrees_of_freedom < max(effective) and inference.resampling == "auto":
                own, goal = (
                    _root_of_f(_TAIL, n_terms, x)
                    for x in (degrees_of_freedom, max(effective))
                )
                evidence = _on_scale(evidence, own, goal)
            yield evidence

    evidence = _in_order(
        list(tested()), [entries for _, entries in parts], values.shape[1]
    )
    return replace(evidence, resampling=resampling)


def permutation_test(
    design: Design,
    parts: list[tuple[Regression, Array]],
    values: Array,
    inference: Inference,
) -> Evidence:
    """Test the term in some parts of the entries; the statistic is t, or the root of F.

    Very many permutations are drawn in blocks, so that only one number of each is kept.
    """
    blocks = inference.draws.blocks(_BLOCK)
    exact = not design.permutable and 2**design.n_subjects <= inference.draws.count + 1
    if len(blocks) == 1 or exact or design.surrogates is not None:
        return _in_one_block(design, parts, values, inference)
    first = _in_one_block(design, parts, values, replace(inference, draws=blocks[0]))
    reached = first.pvalue * (1 + blocks[0].count)
    nulls: list[Any] = [first.null_max]
    excursions = [first.excursions]
    for block in blocks[1:]:
        own = _in_one_block(design, parts, values, replace(inference, draws=block))
        assert own.null_max is not None
        # The observed value is the first draw of every block, and counts once.
        reached += own.pvalue * (1 + len(own.null_max)) - 1
        nulls.append(own.null_max)
        if own.excursions is not None:
            excursions.append(own.excursions.tocsr()[1:])
    null_max = np.concatenate(nulls)
    return replace(
        first,
        pvalue=reached / (1 + len(null_max)),
        null_max=null_max,
        excursions=None
        if first.excursions is None
        else vstack(excursions, format="csc"),
    )


def signed_rank_test(values: Array, entries: Array, inference: Inference) -> Evidence:
    """Test that some entries are symmetric about zero, by Wilcoxon's signed ranks."""
    signs = sign_flips(len(values), inference)
    threshold = inference.threshold
    critical = stats.norm.isf((threshold or 1) / 2)
    parts = []
    for some in chunks(len(entries), len(signs), 8 * _CACHED):
        own = values[:, entries[some]]
        ranks = stats.rankdata(
            np.where(own == 0, np.nan, np.abs(own)), axis=0, nan_policy="omit"
        )
        ranks = np.nan_to_num(np.sign(own) * ranks)
        draws = signs @ ratio(ranks, np.linalg.norm(ranks, axis=0))
        parts.append(from_draws(draws, True, False, threshold, critical))
        # Without ties or gaps, the exact distribution has no floor of 1 / n_draws.
        plain = (np.arange(1, len(own) + 1) == np.sort(np.abs(ranks), axis=0).T).all(
            axis=1
        )
        if plain.any():
            parts[-1].pvalue[plain] = stats.wilcoxon(own[:, plain]).pvalue
    return _in_order(parts, [entries], values.shape[1])
