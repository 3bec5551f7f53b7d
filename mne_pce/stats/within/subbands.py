"""Test the parts of a pooled band too, where an edge's offset turns within it.

An edge that is looked for in parts gets twice the smaller of two p-values: the pooled one, and that
of its best part, corrected for all the parts that could have been chosen. Other edges keep the
pooled one, unless pooling itself made them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from ...core.arrays import Array
from ...core.checks import check_count, check_option
from ...core.model.fitting import Model
from ...engine.estimation import compute
from ...engine.grid import Analysis
from ...engine.measures import FITTED, JOINT
from ...engine.same_frequency.subbands import split_evenly
from ...engine.turning import Turning, is_lagged, parts_of
from ..common.corrections.pvalues import corrected_pvalues
from ..common.evidence import Evidence
from ..common.inference import Inference

Subbands: TypeAlias = int | Literal["auto"]
# From the analysis of one part and its model, to the evidence.
PartTest: TypeAlias = Callable[[Analysis, Sequence[Model]], Evidence]

# Each part costs a whole fit. The lagged part of an edge needs a part of its own choosing more
# often than its strength does, which any part with the rhythm shows.
_MOST_PARTS = {False: 2, True: 3}
# An edge gains nothing from a further part once it lies this many standard errors from zero.
_ENOUGH = 10.0


def check_subbands(subbands: Any) -> None:
    """Refuse anything but ``"auto"`` and a count."""
    if isinstance(subbands, str):
        check_option("subbands, if not a number,", subbands, ["auto"])
    else:
        check_count("subbands", subbands)


@dataclass(frozen=True, eq=False)
class _Part:
    """A part of one band, to test in some ``edges``; ``n_rivals`` could have had its place."""

    analysis: Analysis
    freq: int
    edges: Array
    n_rivals: int


@dataclass(frozen=True, eq=False)
class BestParts:
    """Each entry's best part: its corrected p-value, its fields of the result, and its frequency.

    All are NaN where no part was tested.
    """

    pvalue: Array
    fields: dict[str, Array]


def _chosen_parts(
    analysis: Analysis,
    freq: int,
    turning: Turning,
    method: str,
    conditions_on_all: bool,
) -> list[_Part]:
    """Return the few parts that together show the cancelled edges best."""
    lagged = is_lagged(method)
    if not len(edges := np.flatnonzero(turning.cancelled(lagged))):
        return []
    joint = method in JOINT
    splits = [
        x
        for x in (
            turning.joint_splits if joint and conditions_on_all else turning.values
        )
        if x > 1
    ]
    candidates = [
        (n_parts, band)
        for n_parts in splits
        for band in parts_of(turning.band, n_parts)
    ]
    if not candidates:
        return []
    scores = np.vstack([turning.scores(x, lagged)[:, edges] for x in splits])
    made = np.zeros(scores.shape, bool)
    if joint:
        made = np.vstack([turning.made_by_pooling(x, lagged)[:, edges] for x in splits])
    scores[made] = 0
    # Among parts that are enough, the largest value wins: it has the least turn left in it.
    sizes = scores * np.vstack([turning.errors[x] for x in splits])
    worth = np.minimum(scores, _ENOUGH) ** 2 + _ENOUGH * sizes
    best = np.zeros(len(edges))
    parts: list[_Part] = []
    while len(parts) < _MOST_PARTS[lagged]:
        gains = np.maximum(worth - best, 0)
        number = int(gains.sum(axis=1).argmax())
        if not (gains[number] > 0.2 * best).any():
            break
        n_parts, band = candidates[number]
        if (split := analysis.split(freq, [band])) is not None:
            parts.append(
                _Part(split, freq, edges[~made[number]], n_parts * len(splits))
            )
            best = np.maximum(best, worth[number])
        worth[number] = 0
    return parts


def _all_parts(analysis: Analysis, freq: int, n_parts: int) -> list[_Part]:
    split_evenly(analysis, freq, n_parts)
    band = analysis.pooled_band(freq)
    assert band is not None
    splits = (analysis.split(freq, [x]) for x in parts_of(band, n_parts))
    return [
        _Part(x, freq, np.arange(analysis.layout.shape[1]), n_parts)
        for x in splits
        if x
    ]


def made_by_pooling(
    analysis: Analysis,
    turnings: Sequence[Turning | None],
    method: str,
    subbands: Subbands,
) -> Array:
    """Mark the entries that the pooled fit has only because their relays' edges turn."""
    made = np.zeros(analysis.layout.shape, bool)
    for freq, turning in enumerate(turnings):
        if turning and method in JOINT and subbands != 1:
            made[0, :, freq] = turning.made_by_pooling(1, is_lagged(method)).T
    return made


def without(evidence: Evidence, made: Array) -> Evidence:
    """Take the evidence from some entries."""
    gone = made.reshape(evidence.pvalue.shape) & np.isfinite(evidence.pvalue)
    extras = dict(evidence.extras)
    if "leak_needed" in extras:
        extras["leak_needed"] = np.where(gone, 0, extras["leak_needed"])
    return replace(
        evidence,
        statistic=np.where(gone, 0, evidence.statistic),
        pvalue=np.where(gone, 1, evidence.pvalue),
        score=np.where(gone, 0, evidence.score),
        extras=extras,
    )


def _only(analysis: Analysis, edges: Array) -> Analysis:
    layout = analysis.layout
    rows, columns = (layout.nodes[ends[edges]] for ends in layout.edges)
    return replace(analysis, layout=replace(layout, indices=(rows, columns)))


def best_parts(
    analysis: Analysis,
    models: Sequence[Model],
    method: str,
    subbands: Subbands,
    turnings: Sequence[Turning | None],
    test: PartTest,
    conditions_on_all: bool,
) -> BestParts | None:
    """Test the parts that are asked for or, under ``"auto"``, those that are worth it."""
    if subbands == 1 or (subbands == "auto" and not any(turnings)):
        return None
    parts = []
    for freq, turning in enumerate(turnings):
        if subbands != "auto":
            parts += _all_parts(analysis, freq, subbands)
        elif turning:
            parts += _chosen_parts(analysis, freq, turning, method, conditions_on_all)
    shape = analysis.layout.shape
    pvalue = np.full(shape, np.nan)
    fields = {name: np.full(shape, np.nan) for name in ("part_estimate", "part_freq")}
    for part in parts:
        own = _only(part.analysis, part.edges)
        model = [models[part.freq]]
        evidence = test(own, model)
        place: Any = (slice(None), part.edges, slice(part.freq, part.freq + 1))
        corrected = part.n_rivals * evidence.pvalue
        better = np.isfinite(corrected) & ~(pvalue[place] <= corrected)
        if not better.any():
            continue
        if analysis.model.reg == "auto" and method in FITTED:
            # Cross-validation of the pooled band has seen no edge, and would erase this one.
            model = [model[0].capped(len(own.layout.nodes), own.n_samples(0))]
        found = evidence.extras | {
            "statistic": evidence.statistic,
            "part_estimate": compute(own, [method], model, 1)[method],
            "part_freq": np.array(np.mean(own.span)),
        }
        pvalue[place] = np.where(better, corrected, pvalue[place])
        for name, values in found.items():
            field = fields.setdefault(name, np.full(shape, np.nan))
            field[place] = np.where(better, values, field[place])
    return BestParts(np.minimum(pvalue, 1), fields)


def with_parts(
    pooled: Evidence, parts: BestParts | None, inference: Inference
) -> Evidence:
    """Combine the pooled evidence with the parts', which give the fields where they are better."""
    if parts is None:
        return pooled
    shape = pooled.pvalue.shape
    parts = BestParts(
        parts.pvalue.reshape(shape),
        {name: x.reshape(shape) for name, x in parts.fields.items()},
    )
    looked = np.isfinite(parts.pvalue) & np.isfinite(pooled.pvalue)
    better = looked & (parts.pvalue < pooled.pvalue)
    pvalue = np.where(
        looked, np.minimum(2 * np.fmin(parts.pvalue, pooled.pvalue), 1), pooled.pvalue
    )
    alone = corrected_pvalues(pooled, inference.correction)
    # The largest statistic has no distribution for parts, which take Bonferroni's rule instead.
    family_wise = np.minimum(
        2 * np.fmin(alone, np.isfinite(pvalue).sum() * parts.pvalue), 1
    )

    def chosen(name: str, values: Any) -> Array:
        return np.where(better, parts.fields.get(name, values), values)

    extras = {name: chosen(name, values) for name, values in pooled.extras.items()}
    if "pvalue_conditional" in extras:
        extras["pvalue_conditional"] = np.minimum(extras["pvalue_conditional"], pvalue)
    extras |= {name: chosen(name, np.nan) for name in ("part_estimate", "part_freq")}
    combined = replace(
        pooled,
        statistic=chosen("statistic", pooled.statistic),
        pvalue=pvalue,
        extras=extras,
        family_wise=np.where(looked, family_wise, np.nan),
    )
    significant = corrected_pvalues(combined, inference.correction) <= inference.alpha
    extras["in_parts"] = significant & better & ~(alone <= inference.alpha)
    return combined
