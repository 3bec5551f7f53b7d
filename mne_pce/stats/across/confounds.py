"""Set what results record of their power and their lags against a design."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...caveats import Caveat
from ...core.arrays import Array, mean_of_fitted
from ...core.inference.relays import largest_beside
from ...recording.marks.unmixed import OF_INVERSE
from ...results.alignment import align_attribute, align_levels
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues, Layout
from ..common.checks.delay import ACROSS, delay_caveats
from ..common.checks.power import LEVEL, Change, like_changes, power_caveats, with_snr
from .design import Design

# The share of one source in another, under common filters and unlike heads: twice what the direct
# test allows within one recording. ``benchmarks.power`` measures the level that results.
_GHOST = 0.16
# Each person's own source holds some of the rhythms around it, which look like signal and hide most
# of its change in power. Per dB that does show, an edge can move by so many dB despite matched
# noise: within people, and between them, whose quiet sources are also found less well. These cover
# the worst edges of ``benchmarks.groups``.
_CROSSTALK = {True: 1.0, False: 3.0}


def fitted_effects(design: Design, values: Array) -> tuple[Array, Array]:
    """Return what the term adds to each row of ``(n_rows, n)`` values, and its p-values.

    A column may lack rows. Where the term cannot be tested, it adds nothing.
    """
    fitted = np.zeros(values.shape)
    pvalue = np.ones(values.shape[1])
    for fit, columns in design.split(values):
        if not len(fit.term) or fit.confounded or fit.degrees_of_freedom < 1:
            continue
        rest = fit.residuals(np.nan_to_num(values[:, columns]))
        effects = fit.effect.T @ rest
        error = (rest**2).sum(axis=0) - (effects**2).sum(axis=0)
        fitted[:, columns] = design.term @ (fit.estimator @ rest)
        pvalue[columns] = Change.of(
            effects, effects[0], error, fit.degrees_of_freedom
        ).pvalue
    is_mean = not np.ptp(design.term)
    return fitted if is_mean else fitted - fitted.mean(axis=0), pvalue


def change_with(design: Design, levels: Array) -> Change:
    """Test how ``(n_rows, n)`` levels go with the design's term."""
    fitted, pvalue = fitted_effects(design, levels)
    return Change(
        fitted, np.maximum(np.ptp(fitted, axis=0), np.abs(fitted).max(axis=0)), pvalue
    )


def check_confounds(
    cons: Sequence[EdgeValues],
    layout: Layout,
    values: Array,
    design: Design,
    rows: Array | slice,
    tested: Tested,
) -> Iterator[Caveat]:
    """Check whether the power at the ends of significant edges, or their lag, goes with the design.

    ``values`` are those of the design, which has some ``rows`` of the results.
    """
    significant = tested.significant[0]
    if not significant.any():
        return
    own = values[:, significant.ravel()]
    if any("pooled_share" in con.attrs for con in cons):
        change = change_with(
            design, align_attribute(cons, "pooled_share")[rows][:, significant]
        )
        alike = (fitted_effects(design, own)[0] * change.effects).sum(axis=0) > 0
        yield from delay_caveats(
            alike & (change.pvalue < LEVEL / len(alike)) & (change.size > ACROSS)
        )
    if not all(con.attrs.get("noise_matched") for con in cons):
        yield from _check_power(cons, layout, own, design, significant, rows)


def with_valid_matching(layout: Layout, design: Design) -> Layout:
    """Note it if noise that was matched within people is of no use, since people are compared."""
    if layout.attrs.get("matched_between") == "conditions" and not design.within:
        return layout.with_attrs(matched_between="others")
    return layout


def crosstalk(design: Design, values: Array, snr: Array, share: float = 1.0) -> Array:
    """Return how much of each effect in ``(n_rows, n)`` values is left of power after matching.

    That goes by the ``snr`` in dB at an edge's ends, or over all the edges if it changed more.
    ``share`` scales it, for contacts or for a mean over edges.
    """
    effects = fitted_effects(design, values)[0]
    decibels = np.zeros(values.shape[1])
    for levels in (snr, mean_of_fitted(snr, 1)):
        changes = fitted_effects(design, levels)[0]
        alike = (effects * changes).sum(axis=0) > 0
        decibels = np.maximum(decibels, alike * np.ptp(changes, axis=0))
    gain = 10 ** (share * _CROSSTALK[design.within] * decibels / 10)
    whole = (
        np.abs(np.nan_to_num(mean_of_fitted(values, 0)[0]))
        * 2
        * (gain - 1)
        / (gain + 1)
    )
    # A slope is given for one unit of its term.
    return (
        whole / np.ptp(design.term, axis=0).max()
        if design.term.shape[1] == 1
        else whole
    )


def ghost_attrs(
    cons: Sequence[EdgeValues],
    layout: Layout,
    values: Array,
    design: Design,
    rows: Array | slice = slice(None),
) -> dict[str, Any]:
    """Return, for sources, how much of each entry's effect their changing mixture could make.

    A source holds a little of the others, and so has a ghost of their edges. When some sources get
    louder than the rest, that ghost changes, and no added noise undoes it.
    """
    if all("edge_snr" in con.attrs for con in cons) and np.ptp(design.term):
        snr = align_attribute(cons, "edge_snr")[rows].reshape(values.shape)
        return {
            "ghost": crosstalk(
                design, values, snr, max(x.attrs["crosstalk"] for x in cons)
            )
        }
    if layout.directed or layout.attrs.get("sources", OF_INVERSE) == OF_INVERSE:
        return {}
    power = align_levels(cons, layout)[0, rows]
    effects = fitted_effects(design, power.reshape(len(power), -1))[0].reshape(
        power.shape
    )
    apart = np.ptp(effects - effects.mean(axis=1, keepdims=True), axis=0).max(axis=0)
    n_nodes = len(layout.nodes)
    sizes = np.zeros((n_nodes, n_nodes, *layout.shape[2:]))
    sizes[layout.edges] = np.abs(np.nan_to_num(mean_of_fitted(values, 0))).reshape(
        layout.shape[1:]
    )
    sizes = np.moveaxis(np.maximum(sizes, sizes.swapaxes(0, 1)), (0, 1), (-2, -1))
    beside = np.moveaxis(largest_beside(sizes), (-2, -1), (0, 1))[layout.edges]
    return {"ghost": _GHOST * beside * np.minimum(10 ** (apart / 20) - 1, 1)}


def _check_power(
    cons: Sequence[EdgeValues],
    layout: Layout,
    own: Array,
    design: Design,
    significant: Array,
    rows: Array | slice,
) -> list[Caveat]:
    if cons[0].antisymmetric or cons[0].method == "dpli":
        if not cons[0].antisymmetric:
            own = own - 0.5
        own = own * np.sign(mean_of_fitted(own, 0))
    strength = fitted_effects(design, own)[0]
    entries, freqs, times = np.nonzero(significant)
    nodes = np.array(layout.edges)[:, entries]
    ends = [
        change_with(design, levels[:, end, freqs, times])
        for levels in with_snr(*align_levels(cons, layout)[:, rows])
        for end in nodes
    ]
    sizes = like_changes(strength, ends, len(np.unique(nodes)))
    if cons[0].antisymmetric and "baseline_mode" in layout.attrs:
        # A change of a signed value does not say whether its size grew or fell.
        sizes = np.maximum(sizes, like_changes(-strength, ends, len(np.unique(nodes))))
    return power_caveats(sizes)
