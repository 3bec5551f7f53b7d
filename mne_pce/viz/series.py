"""A result as a matrix, or as courses in time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import Array
from ..phases.channels import channel_numbers
from ..results.layout import Layout, same_axis
from ..results.reading import is_antisymmetric, unpack
from ..results.selection import choose_freq
from .selection import Selection, split_result, where
from .style import LITERAL, add_colour_bar, add_legend, axes_for, finish, measure_label

_MOST_TICKS = 40


def plot_matrix(
    con: Any,
    *,
    freq: float | None = None,
    time: float | None = None,
    mask: Any = None,
    vmax: float | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Show the full matrix of the model's channels.

    Offsets get a cyclic colour map, and signed values a diverging one. Masked and
    missing entries are grey.

    Parameters
    ----------
    con : Connectivity | StatsResult
        A result of this package or of mne-connectivity.
    freq, time, mask, vmax
        As in :func:`plot_circle`.
    axes : matplotlib.axes.Axes | None
        The axes to draw in.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    shown = Selection.of(con, freq, time, mask)
    axes, scale = axes_for(axes, (6, 5)), shown.scale(vmax)
    matrix = np.where(shown.kept, shown.matrix, np.nan)
    axes.imshow(matrix, scale.get_cmap(), scale.norm, interpolation="nearest")
    step = 1 + (len(matrix) - 1) // _MOST_TICKS
    ticks, names = range(0, len(matrix), step), shown.names[::step]
    size = 9 if len(names) <= 20 else 6.5
    axes.set_xticks(ticks, names, rotation=90, fontsize=size, **LITERAL)
    axes.set_yticks(ticks, names, fontsize=size, **LITERAL)
    row, column = ("Source", "Target") if shown.directed else ("Channel", "Channel")
    axes.set(xlabel=column, ylabel=row, facecolor="0.82")
    add_colour_bar(
        axes, scale, shown.label + ", row against column" * shown.antisymmetric
    )
    return finish(axes, shown.title, show)


def _course(layout: Layout, values: Array, pair: Sequence[Any]) -> tuple[Array, bool]:
    """Return one edge's values, and whether they are stored the other way round."""
    if np.shape(np.asarray(pair, object)) != (2,):
        raise ValueError(
            f"edges must be a list of (source, target) pairs; got {pair!r}."
        )
    source, target = channel_numbers(pair, layout.names, "edges")
    rows, columns = (layout.nodes[side] for side in layout.edges)
    for swapped in [False] if layout.directed else [False, True]:
        if (found := (rows == source) & (columns == target)).any():
            return values[np.argmax(found)], swapped
        source, target = target, source
    raise ValueError(
        f"The edge {tuple(pair)} is not in this result; check picks and indices."
    )


def _shade(
    axes: Any, times: Array, marked: Array, colour: Any, height: tuple[float, float]
) -> None:
    """Shade each run of marked time points."""
    half = np.diff(times).min() / 2 if len(times) > 1 else 0.0
    changes = np.flatnonzero(np.diff(np.r_[0, marked, 0])).reshape(-1, 2)
    for start, stop in changes:
        alpha = 0.15 if height == (0, 1) else 0.8
        axes.axvspan(
            times[start] - half,
            times[stop - 1] + half,
            *height,
            color=colour,
            alpha=alpha,
            lw=0,
        )


def plot_time_course(
    con: Any,
    edges: Sequence[Sequence[str | int]] | None = None,
    *,
    freq: float | None = None,
    mask: Any = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot edges, or the mean of the network, against time.

    Parameters
    ----------
    con : Connectivity | StatsResult
        A result with a time axis.
    edges : list of tuple | None
        ``(source, target)`` pairs, as names or numbers. By default, the mean of all.
    freq : float | None
        The frequency to show; it is needed if the result has several.
    mask : StatsResult | Connectivity | None
        Mark the significant spans: with a bar for each edge or, for the mean, by
        shading the times at which anything in the mask is significant.
    axes : matplotlib.axes.Axes | None
        The axes to draw in.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    con, mask = split_result(con, mask)
    layout, everything = unpack(con)
    times, label = layout.times, measure_label(con.method)
    if times is None:
        raise ValueError(
            "This result has no time axis; compute it with window=None or in seconds."
        )
    values = everything[0, :, choose_freq(layout, freq)]
    values = np.abs(values) if np.iscomplexobj(values) else values
    masked, marks = (
        (layout, np.zeros_like(everything, bool)) if mask is None else unpack(mask)
    )
    if not same_axis(masked.times, times):
        raise ValueError(
            "The mask has other times than the result; test with the same settings."
        )
    marks = np.nan_to_num(marks[0, :, choose_freq(masked, freq)]) != 0
    curves = []
    if edges is None:
        if is_antisymmetric(con):
            values, label = np.abs(values), f"{label}, size"
        curves.append(
            (
                "Network mean",
                np.nanmean(values, axis=0),
                marks.any(axis=0),
            )
        )
    for pair in [] if edges is None else edges:
        course, swapped = _course(layout, values, pair)
        names = [layout.names[n] for n in channel_numbers(pair, layout.names, "edges")]
        course = -course if swapped and is_antisymmetric(con) else course
        joint = " → " if layout.directed else " \N{EN DASH} "
        curves.append((joint.join(names), course, _course(masked, marks, pair)[0]))
    axes, lines = axes_for(axes, (6, 3.5)), []
    for number, (_, course, marked) in enumerate(curves):
        lines += axes.plot(times, course)
        height = (
            (0.0, 1.0)
            if edges is None
            else (0.01 + 0.03 * number, 0.03 + 0.03 * number)
        )
        _shade(axes, times, marked, lines[-1].get_color(), height)
    axes.margins(x=0, y=0.08 + 0.04 * len(curves))
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel("Time (s)")
    axes.set_ylabel(label, **LITERAL)
    add_legend(axes, lines, [name for name, _, _ in curves])
    note = "marked where significant" * (mask is not None)
    return finish(
        axes, ", ".join(filter(None, [where(layout, freq, None, False), note])), show
    )
