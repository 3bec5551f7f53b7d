"""Edges against time, and against time and frequency."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import Array
from ..recording.channels import channel_numbers
from ..results.layout import Layout, same_axis
from ..results.reading import is_antisymmetric, unpack
from ..results.selection import Place, choose_freqs, mean_over
from .matrix import plot_matrix
from .parts.look import Look
from .parts.plotted import Plotted, penalty
from .parts.style import LITERAL, add_legend, axes_for, outline_cells

# Programs written for the release may import plot_matrix from here.
__all__ = ["plot_matrix", "plot_time_course", "plot_time_frequency"]

# Okabe and Ito's colours, and dashes for where there is no colour.
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
_DASHES = ["-", "--", "-.", ":"]


def _over_time(plotted: Plotted) -> tuple[Layout, Array, Layout, Array]:
    """Return the layout and the real values of a result, and those of its mask."""
    layout, values = unpack(plotted.con)
    if layout.times is None:
        raise ValueError(
            "This result has no time axis; compute it with window=None or in seconds."
        )
    masked = layout
    marks = np.zeros_like(values, bool)
    if plotted.mask is not None:
        masked, marks = unpack(plotted.mask)
    if not same_axis(masked.times, layout.times):
        raise ValueError(
            "The mask has other times than the result; test with the same settings."
        )
    values = np.abs(values) if np.iscomplexobj(values) else values
    return layout, values[0], masked, np.nan_to_num(marks[0]) != 0


def _edge(
    plotted: Plotted, layout: Layout, values: Array, pair: Sequence[Any]
) -> tuple[str, Array]:
    """Return an edge's name, and its values in the order asked for."""
    course, swapped = _course(layout, values, pair)
    names = [layout.names[n] for n in channel_numbers(pair, layout.names, "edges")]
    joint = " → " if layout.directed else " \N{EN DASH} "
    return joint.join(names), -course if swapped and is_antisymmetric(
        plotted.con
    ) else course


def _time_axis(axes: Any, times: Array) -> None:
    axes.set_xlabel("Time (s)")
    if times[0] < 0 < times[-1]:
        axes.axvline(
            0, color="0.45", linewidth=0.8, linestyle="--", zorder=1.5, gid="zero"
        )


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
    freq: Place = None,
    mask: Any = None,
    cluster: int | None = None,
    title: str | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot edges, or the mean of the network, against time.

    Parameters
    ----------
    con : Connectivity | StatsResult | list
        A result with a time axis, or several to average.
    edges : list of tuple | None
        ``(source, target)`` pairs, as names or numbers. By default, the mean of all.
    freq : float | tuple | None
        The frequency to show, or a range to average; it is needed if the result has several.
    mask : StatsResult | Connectivity | None
        Mark the significant spans: with a bar for each edge or, for the mean, by
        shading the times at which anything in the mask is significant.
    cluster : int | None
        Mark only this cluster of a test. Without ``edges``, the mean is of its edges.
    title : str | None
        The title; by default it says what is shown.
    axes : matplotlib.axes.Axes | None
        The axes to draw in.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    plotted = Plotted.of(con, mask, cluster)
    if edges is None:
        plotted = plotted.as_growth()
    layout, values, masked, marks = _over_time(plotted)
    times = np.asarray(layout.times)
    label = plotted.label
    name = "Network mean"
    curves = list[tuple[str, Array, Any]]()
    members: Any = slice(None)
    if cluster is not None and len(marks) == len(values):
        name = "Cluster mean"
        members = marks.any(axis=(1, 2))
    values = mean_over(
        values, choose_freqs(layout, freq), 1, plotted.con.method == "pce_offset"
    )
    marks = np.asarray(marks[:, choose_freqs(masked, freq)].any(axis=1))
    if edges is None:
        if is_antisymmetric(plotted.con):
            values = np.abs(values)
            label = f"{label}, size"
        curves = [(name, np.nanmean(values[members], axis=0), marks.any(axis=0))]
    else:
        curves = [
            (*_edge(plotted, layout, values, pair), _course(masked, marks, pair)[0])
            for pair in edges
        ]
    axes = axes_for(axes, (6, 3.5))
    lines = []
    for number, (_, course, marked) in enumerate(curves):
        colour = _COLOURS[number % len(_COLOURS)]
        lines += axes.plot(times, course, _DASHES[number % len(_DASHES)], color=colour)
        bar = 0.01 + 0.03 * (len(curves) - 1 - number)
        _shade(
            axes,
            times,
            marked,
            colour,
            (0.0, 1.0) if edges is None else (bar, bar + 0.02),
        )
    axes.margins(x=0, y=0.08 + 0.04 * len(curves))
    axes.spines[["top", "right"]].set_visible(False)
    _time_axis(axes, times)
    axes.set_ylabel(label, **LITERAL)
    # The legend has a place of its own, where it covers no curve.
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.22), "ncols": 2}
    add_legend(axes, lines, [name for name, _, _ in curves], **place)
    verdict = plotted.verdict(any(x.any() for *_, x in curves), "marked where ")
    return Look(title=title).finish(
        axes, [plotted.heading(freq, None, False), verdict], show
    )


def plot_time_frequency(
    con: Any,
    source: str | int | None = None,
    target: str | int | None = None,
    *,
    mask: Any = None,
    cluster: int | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Any = None,
    title: str | None = None,
    colorbar: bool = True,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Map an edge, or the mean of edges, over time and frequency, and outline what is significant.

    Parameters
    ----------
    con : Connectivity | StatsResult | list
        A result with times and frequencies, or several to average.
    source, target : str | int | None
        The edge, by name or number. By default, the mean over all edges or over those of the
        ``cluster``; the outline is then where any of them is significant.
    mask : StatsResult | Connectivity | None
        Outline what is significant, or not zero, in it. A test result is its own mask.
    cluster : int | None
        Outline only this cluster of a test.
    vmin, vmax : float | None
        The ends of the colour scale; by default it spans what is drawn.
    cmap : str | matplotlib.colors.Colormap | None
        The colour map.
    title : str | None
        The title; by default it says what is shown.
    colorbar : bool
        Draw the colour bar.
    axes : matplotlib.axes.Axes | None
        The axes to draw in.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    look = Look(vmin, vmax, cmap, title, colorbar)
    plotted = Plotted.of(con, mask, cluster)
    if source is None:
        plotted = plotted.as_growth()
    layout, values, masked, marks = _over_time(plotted)
    if layout.freqs is None or min(values.shape[1:]) < 2:
        raise ValueError(
            "A map needs at least two frequencies and two times; for one frequency use "
            "plot_time_course."
        )
    if not same_axis(masked.freqs, layout.freqs):
        raise ValueError(
            "The mask has other frequencies than the result; test with the same settings."
        )
    order = np.argsort(layout.freqs)
    times = np.asarray(layout.times)
    label = plotted.label
    centre = plotted.centre
    cyclic = plotted.con.method == "pce_offset"
    if (source is None) != (target is None):
        raise ValueError(
            "Give both source and target for one edge, or neither for the mean."
        )
    if source is None:
        members = np.arange(len(values))
        if cluster is not None and len(marks) == len(values):
            members = np.flatnonzero(marks.any(axis=(1, 2)))
        if is_antisymmetric(plotted.con):
            values = np.abs(values)
            label += ", size"
            centre = None
            cyclic = False
        name = f"Mean of {len(members)} edges" if len(members) > 1 else "One edge"
        grid = mean_over(values, members, 0)
        marked = np.asarray(marks[:, order].any(axis=0))
    else:
        name, grid = _edge(plotted, layout, values, (source, target))
        marked = _course(masked, marks, (source, target))[0][order]
    scale = look.scale(grid, cyclic=cyclic, fitted=True, centre=centre)
    axes = axes_for(axes, (6, 3.8))
    mesh = axes.pcolormesh(
        times, layout.freqs[order], grid[order], cmap=scale.get_cmap(), norm=scale.norm
    )
    if marked.any():
        outline_cells(axes, mesh, marked)
    _time_axis(axes, times)
    axes.set_ylabel("Frequency (Hz)")
    look.bar(axes, scale, label, shrink=1)
    heading = ", ".join(filter(None, [name, plotted.note, penalty(layout.attrs)]))
    return look.finish(
        axes, [heading, plotted.verdict(bool(marked.any()), "outlined: ")], show
    )
