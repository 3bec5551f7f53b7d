"""Coupling drawn on a flat map of the head."""

from typing import Any

import mne
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from ..core.arrays import Array, ratio
from ..core.checks import check_option
from ..phases.channels import channel_numbers
from .selection import Selection
from .sensors import Head, MontageError
from .style import LITERAL, add_colour_bar, axes_for, colour_scale, finish

_MOST_NAMES = 40


def _label_sides(axes: Any) -> None:
    axes.set(xticks=[], yticks=[], frame_on=False, aspect="equal")
    axes.set_axis_on()
    axes.set_xlabel("Left to right", fontsize="small", color="0.4")
    axes.set_ylabel("Back to front", fontsize="small", color="0.4")


def _of_type(info: mne.Info, names: list[str], ch_type: str | None) -> Array:
    """Return which channels one map can hold."""
    kinds = np.array(
        info.get_channel_types([info.ch_names.index(name) for name in names])
    )
    families = np.where(np.isin(kinds, ["mag", "grad"]), "meg", kinds)
    if ch_type is not None or len(set(families)) > 1:
        check_option(
            "For these channels, ch_type",
            ch_type,
            sorted(map(str, {*kinds, *families})),
        )
    return (kinds == ch_type) | (families == (ch_type or families[0]))


def plot_topomap(
    con: Any,
    info: mne.Info,
    seed: str | int | None = None,
    *,
    freq: float | None = None,
    time: float | None = None,
    mask: Any = None,
    ch_type: str | None = None,
    vmax: float | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Map each channel's total coupling, or its coupling to one seed.

    Parameters
    ----------
    con : Connectivity | StatsResult
        As in :func:`plot_circle`.
    info : mne.Info
        The channels' positions.
    seed : str | int | None
        Map this channel's edges, to its targets if they are directed, and mark it. By
        default, map the sum of each channel's edges.
    freq, time, mask, vmax
        As in :func:`plot_circle`. Masked edges count as zero.
    ch_type : str | None
        The type of channel to map, needed if there are both MEG and EEG. MEG sensors
        that share a site are averaged.
    axes : matplotlib.axes.Axes | None
        The axes to draw in.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    shown = Selection.of(con, freq, time, mask).unsigned()
    head, matrix = Head.of(info, shown.names), np.where(shown.kept, shown.matrix, 0)
    used, known = (
        head.located & _of_type(info, shown.names, ch_type),
        np.isfinite(shown.matrix),
    )
    if seed is None:
        values = matrix.sum(axis=1)
        if shown.directed:
            values += matrix.sum(axis=0) - matrix.diagonal()
        used &= known.any(axis=0) | known.any(axis=1)
        label = f"{shown.label}, summed over edges"
    else:
        names = list(getattr(con, "estimate", con).names)
        name = names[channel_numbers(seed, names, "seed")[0]]
        if name not in shown.names:
            raise ValueError(
                f"The seed {name} is not in the model; choose a good channel."
            )
        row = shown.names.index(name)
        values, label = matrix[row], f"{shown.label}, seed {name}"
        used &= known[row] & (shown.directed | (np.arange(len(used)) != row))
    positions = head.positions[used]
    if len(positions) < 3 or np.linalg.matrix_rank(positions - positions[0], 1e-4) < 2:
        raise MontageError(
            "A map needs three channels that are not in one line; use plot_connectome."
        )
    _, site = connected_components(cdist(positions, positions) < 0.01 * head.sphere[3])
    member = site == np.unique(site)[:, np.newaxis]
    mean = ratio(member, member.sum(axis=1, keepdims=True))
    values, axes = mean @ values[used], axes_for(axes, (5, 4))
    scale = colour_scale(values, vmax=vmax)
    if seed is None and vmax is None and 0 < values.min() < values.max():
        scale.set_clim(vmin=values.min())  # Sums have a large common part.
    mne.viz.plot_topomap(
        values,
        mean @ positions,
        sphere=head.sphere,
        cmap=scale.get_cmap(),
        vlim=scale.get_clim(),
        contours=0,
        res=128,
        axes=axes,
        show=False,
    )
    if seed is not None:
        axes.plot(
            *head.positions[row],
            "*",
            ms=15,
            mfc="white",
            mec="black",
            zorder=5,
            gid="seed",
        )
    _label_sides(axes)
    add_colour_bar(axes, scale, label)
    return finish(axes, shown.title, show)


def plot_connectome(
    con: Any,
    info: mne.Info,
    *,
    freq: float | None = None,
    time: float | None = None,
    mask: Any = None,
    n_lines: int | None = None,
    vmax: float | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw edges between the channels' places on the head.

    Directed edges are arrows from source to target, and a ring marks a channel's
    coupling with itself. An edge between two MEG sensors of one site has no length.

    Parameters
    ----------
    con : Connectivity | StatsResult
        As in :func:`plot_circle`.
    info : mne.Info
        The channels' positions.
    freq, time, mask, n_lines, vmax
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
    shown = Selection.of(con, freq, time, mask).unsigned()
    head, scale = Head.of(info, shown.names), shown.scale(vmax)
    sources, targets, values = shown.edges(n_lines)
    axes, places = axes_for(axes, (5.5, 4.5)), head.positions
    for line in head.outline:
        axes.plot(*line.T, color="0.3", linewidth=1)
    colours = scale.to_rgba(values).reshape(-1, 4)
    widths = 0.6 + 2.2 * np.minimum(np.abs(values) / scale.get_clim()[1], 1)
    segments = np.stack([places[sources], places[targets]], axis=1)
    placed = np.isfinite(segments).all(axis=(1, 2))
    segments, colours, widths = segments[placed], colours[placed], widths[placed]
    if not shown.directed:
        axes.add_collection(
            LineCollection(list(segments), colors=colours, linewidths=widths)
        )
    for (start, end), colour, width in zip(
        segments if shown.directed else [], colours, widths
    ):
        style = {"color": colour, "linewidth": width, "zorder": 2}
        if np.allclose(start, end):
            axes.add_patch(Circle(start, 0.06 * head.sphere[3], fill=False, **style))
        else:
            # The bend keeps the two directions of a pair apart.
            style |= {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.12"}
            axes.add_patch(
                FancyArrowPatch(start, end, mutation_scale=12, shrinkB=4, **style)
            )
    axes.scatter(*places.T, s=10, color="0.25", zorder=3)
    if len(places) <= _MOST_NAMES:
        for name, place in zip(
            np.array(shown.names)[head.located], places[head.located]
        ):
            axes.annotate(
                name, place, (3, 3), textcoords="offset points", fontsize=7, **LITERAL
            )
    _label_sides(axes)
    add_colour_bar(axes, scale, shown.label)
    return finish(axes, shown.edge_title(len(values)), show)
