"""Lay several subjects' results over each other, matching their channels by name."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..caveats import repeating, warn
from ..core.arrays import Array, mean_of_fitted
from ..core.checks import listing
from ..exceptions import ComparabilityWarning
from ..recording.marks.unmixed import OF_INVERSE, warn_if_sets_differ
from .containers.parts import MEASURED
from .conventions import Symmetry
from .layout import EdgeValues, Layout, same_axis
from .power import aligned_levels

# Individual bands' centres may differ by this factor: 8 Hz from 12.5, not theta from alpha.
SAME_RHYTHM = 1.6
# Contacts within so many mm are at one site.
_SAME_SITE = 5.0
# The measures that change when one signal is turned over.
_OF_SIGN = (
    *("pce_imag", "pce_offset", "isolated", "network", "empirical"),
    *("pcohy", "cohy", "imcoh", "dpli"),
)


def _differs(
    number: int, what: str, remedy: str = "compute all with the same settings"
) -> ValueError:
    return ValueError(
        f"Result {number} differs from the first in its {what}; {remedy}."
    )


def _common_names(layouts: Sequence[Layout]) -> list[str]:
    first = layouts[0].names
    counts = Counter(name for layout in layouts for name in layout.names)
    # Each patient covers other regions, and may share none with the rest.
    of_channels = len(layouts) > 1 and not all(
        x.attrs.get("of_regions") for x in layouts
    )
    # The first is judged last, so that of two that differ, the other is named.
    for number in [*range(1, len(layouts)), 0] if of_channels else []:
        layout = layouts[number]
        numbered = all(
            x == list(map(str, range(len(x)))) for x in (first, layout.names)
        )
        shared = {name for name in layout.names if counts[name] > 1}
        fewest = min(len(x.names) for x in layouts)
        if len(shared) < min(2, fewest) or (
            numbered and len(first) != len(layout.names)
        ):
            raise _differs(number, "channels", "give the same channels the same names")
        if len(shared) < fewest / 2:
            warn(
                f"Result {number} shares only {listing(sorted(shared))} with the others; check "
                "that the same channels are spelled alike.",
                ComparabilityWarning,
            )
    return list(dict.fromkeys(name for layout in layouts for name in layout.names))


def _matched_axis(
    axes: Sequence[Array | None], slack: float, what: str
) -> tuple[Array | None, list[Array]]:
    """Return the points that all the axes have, and their places in each.

    An epoch that is one sample longer adds a time point, and moves frequencies a little.
    """
    first = axes[0]
    places = []
    for number, axis in enumerate(axes):
        if first is None or axis is None or same_axis(first, axis):
            if not same_axis(first, axis):
                raise _differs(number, what)
            places.append(np.arange(1 if first is None else len(first)))
            continue
        nearest = np.abs(first[:, np.newaxis] - axis).argmin(axis=1)
        gaps = np.abs(axis[nearest] - first)
        step = np.abs(np.diff(first)).min(initial=np.inf)
        found = gaps <= np.minimum(
            step / 2, slack + 0.01 * np.abs(first) * (what == "frequencies")
        )
        if found.sum() < max(
            len(first) - 2, len(axis) - 2, max(len(first), len(axis)) * 0.6
        ):
            raise _differs(number, what)
        places.append(np.where(found, nearest, -1))
    shared = np.min(places, axis=0) >= 0
    return None if first is None else first[shared], [x[shared] for x in places]


def _holds_bands(layout: Layout) -> bool:
    freqs = layout.freqs
    used = np.ravel(layout.attrs.get("freqs_used", []))
    return freqs is not None and len(freqs) in (1, len(used) / 2)


def _matched_freqs(layouts: Sequence[Layout]) -> tuple[Array | None, list[Array]]:
    """Match bands by their order, since each subject's may be centred on their own peak."""
    axes: list[Any] = [layout.freqs for layout in layouts]
    if not all(map(_holds_bands, layouts)):
        return _matched_axis(axes, 0, "frequencies")
    for number, axis in enumerate(axes):
        if (
            len(axis) != len(axes[0])
            or (
                np.maximum(axis, axes[0]) > SAME_RHYTHM * np.minimum(axis, axes[0])
            ).any()
        ):
            raise _differs(number, "frequencies")
    return np.mean(axes, axis=0), [np.arange(len(axes[0]))] * len(axes)


def _matched_times(layouts: Sequence[Layout]) -> tuple[Array | None, list[Array]]:
    slack = 1.01 / layouts[0].attrs.get("sfreq", 100)
    return _matched_axis([layout.times for layout in layouts], slack, "times")


def _common_attrs(layouts: Sequence[Layout], same_freqs: bool) -> dict[str, Any]:
    """Keep the settings that all share; individual bands give their mean."""
    attrs = {
        key: value
        for key, value in layouts[0].attrs.items()
        if key not in MEASURED
        and all(
            np.array_equal(np.ravel(value), np.ravel(x.attrs.get(key, ())))
            for x in layouts
        )
    }
    bands = [np.ravel(x.attrs.get("freqs_used", [])) for x in layouts]
    banded = {len(x) for x in bands} == {2 * layouts[0].shape[2]}
    if banded and not same_freqs:
        attrs["freqs_used"] = np.mean(bands, axis=0).reshape(-1, 2).tolist()
    matched = [
        np.ravel(x.attrs["matched_freqs"])
        for x in layouts
        if "matched_freqs" in x.attrs
    ]
    if "matched_freqs" not in attrs and matched:
        # It holds only where it holds for all.
        alike = len({len(x) for x in matched}) == 1
        attrs["matched_freqs"] = np.min(matched, axis=0).tolist() if alike else [0]
    return {key: value for key, value in attrs.items() if value is not None}


def _warn_of_unlike_contacts(layouts: Sequence[Layout]) -> None:
    """Warn if contacts of one name lie in different places, as those of two patients do."""
    first: dict[str, Array] = {}
    moved = {}
    for layout in layouts:
        places = np.reshape(layout.attrs.get("contacts", []), (-1, 3))
        for name, place in zip(
            layout.node_names, places if len(places) == len(layout.nodes) else []
        ):
            if np.linalg.norm(first.setdefault(name, place) - place) > _SAME_SITE:
                moved[name] = True
    if moved:
        warn(
            f"The contacts {listing(moved)} lie elsewhere in each patient, but are matched by "
            "name. "
            "Match them by region instead, with subject_network and shared_edges.",
            ComparabilityWarning,
        )


def _warn_of_signs(cons: Sequence[EdgeValues]) -> None:
    """Warn if the results' sources have signs of their own, and the measure depends on them."""
    origins = {con.attrs.get("sources") for con in cons}
    warn_if_sets_differ(origins, "The results")
    if OF_INVERSE in origins and len(cons) > 1 and cons[0].method in _OF_SIGN:
        warn(
            "The results are of source estimates, whose signs are arbitrary, so "
            f"{cons[0].method!r} can cancel between subjects. Use a measure without sign, count "
            "the subjects' own tests, or take the leader from direction_test.",
            ComparabilityWarning,
        )


def align(cons: Sequence[EdgeValues], per_epoch: bool = False) -> tuple[Layout, Array]:
    """Return a layout with every channel that any result has, and the results' values in it.

    The values have shape ``(n_results, n_edges, n_freqs, n_times)``, with NaN where a result
    has no estimate. If allowed, results ``per_epoch`` give a row for each.
    """
    layouts = [con.layout for con in cons]
    found = [con.values for con in cons]
    first = layouts[0]
    for number, (con, layout) in enumerate(zip(cons, layouts)):
        if layout.n_rows and not (per_epoch and all(x.n_rows for x in layouts)):
            raise ValueError(
                "These results are per epoch; average each subject's first, with grand_average."
            )
        if con.method != cons[0].method or layout.directed != first.directed:
            raise _differs(number, "method")
        for key in ("coupling", "ratio", "component", "baseline_mode"):
            if not np.array_equal(layout.attrs.get(key, 0), first.attrs.get(key, 0)):
                raise _differs(number, key)
    _warn_of_signs(cons)
    _warn_of_unlike_contacts(layouts)
    names = _common_names(layouts)
    numbers = {name: number for number, name in enumerate(names)}
    nodes = [np.array([numbers[x.names[node]] for node in x.nodes]) for x in layouts]
    pairs = [own[np.array(layout.edges)] for own, layout in zip(nodes, layouts)]
    indices = None
    if any(layout.indices is not None for layout in layouts):
        indices = _common_edges(pairs, first.directed)
    freqs, bins = _matched_freqs(layouts)
    times, points = _matched_times(layouts)
    attrs = _common_attrs(
        layouts, all(same_axis(x.freqs, first.freqs) for x in layouts)
    )
    common = replace(
        first,
        names=names,
        nodes=np.unique(np.concatenate(nodes)),
        indices=indices,
        freqs=freqs,
        times=times,
        n_rows=None,
        trials={},
        attrs=attrs,
    )
    places = np.full((len(names), len(names)), -1)
    places[tuple(common.nodes[np.array(common.edges)])] = np.arange(common.shape[1])
    ends = np.cumsum([len(x) for x in found])
    stack = np.full(
        (ends[-1], *common.shape[1:]),
        np.nan,
        np.result_type(float, *{x.dtype for x in found}),
    )
    for out, con, values, (rows, columns), *axes in zip(
        np.split(stack, ends), cons, found, pairs, bins, points
    ):
        values = values[(..., *np.ix_(*axes))]
        symmetry = con.symmetry
        if symmetry is not Symmetry.DIRECTED:
            swapped = places[columns, rows]
            out[:, swapped[swapped >= 0]] = symmetry.mirror(values[:, swapped >= 0])
        own = places[rows, columns]
        out[:, own[own >= 0]] = values[:, own >= 0]
    return common, stack


def align_attribute(cons: Sequence[EdgeValues], key: str) -> Array:
    """Align an attribute that has a value for each edge and frequency; NaN where one lacks it."""
    found = []
    for con in cons:
        _, n_edges, n_freqs, _ = con.layout.shape
        values = np.asarray(con.attrs.get(key, []), float)
        if values.size != n_edges * n_freqs:
            values = np.full(n_edges * n_freqs, np.nan)
        values = np.broadcast_to(values.reshape(n_edges, n_freqs, 1), con.layout.shape)
        found.append(con.with_values(values))
    with repeating():
        return align(found, per_epoch=True)[1]


def mean_baseline(cons: Sequence[EdgeValues]) -> dict[str, Any]:
    """Return the attribute that says from which level some changes start, on average."""
    if not all("baseline_level" in con.attrs for con in cons):
        return {}
    return {
        "baseline_level": mean_of_fitted(align_attribute(cons, "baseline_level"), 0)[
            0, ..., 0
        ]
    }


def align_levels(cons: Sequence[EdgeValues], common: Layout) -> Array:
    """Return the results' power and flanks in dB, as ``(2, n_rows, n_nodes, n_freqs, n_times)``."""
    layouts = [con.layout for con in cons]
    return aligned_levels(
        common, layouts, _matched_freqs(layouts)[1], _matched_times(layouts)[1]
    )


def _common_edges(pairs: Sequence[Array], directed: bool) -> tuple[Array, Array]:
    """Return every edge once, as it first appears."""
    edges = np.concatenate(pairs, axis=1)
    _, first = np.unique(
        edges if directed else np.sort(edges, axis=0), axis=1, return_index=True
    )
    rows, columns = edges[:, np.sort(first)]
    return rows, columns
