"""Coupling drawn on a flat map of the head."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import Array, ratio
from ..core.checks import check_option
from ..exceptions import MontageError
from ..recording.channels import channel_numbers
from ..recording.naming import without_prefixes
from ..results.selection import Place
from .parts.labels import MOST_NAMES, name_dots
from .parts.lines import Lines
from .parts.look import Look
from .parts.rows import row_over_time
from .parts.selection import Selection
from .parts.sensors import Head
from .parts.style import axes_for


def _bare(axes: Any) -> None:
    axes.set(xticks=[], yticks=[], frame_on=False, aspect="equal")
    axes.set_axis_on()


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


@row_over_time()
def plot_topomap(
    con: Any,
    info: mne.Info,
    seed: str | int | None = None,
    *,
    freq: Place = None,
    time: Any = None,
    mask: Any = None,
    cluster: int | None = None,
    ch_type: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Any = None,
    title: str | None = None,
    colorbar: bool = True,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Map each channel's total coupling, or its coupling to one seed.

    Parameters
    ----------
    con : Connectivity | StatsResult | list
        A result, a test (shown where it is significant), or a list to average.
    info : mne.Info
        The channels' positions.
    seed : str | int | None
        Map this channel's edges, to its targets if they are directed, and mark it. By
        default, map the sum of each channel's edges.
    freq, time : float | tuple | list | None
        The frequency and time to show, if the result has several. A tuple is a range to
        average, and a list of times draws a row of plots.
    mask : StatsResult | Connectivity | None
        Count only the edges that are significant, or not zero, in it.
    cluster : int | None
        Show only this cluster of a test, by its number in ``result.clusters``.
    vmin, vmax : float | None
        The ends of the colour scale; by default it spans what is drawn.
    cmap : str | matplotlib.colors.Colormap | None
        The colour map.
    title : str | None
        The title; by default it says what is shown.
    colorbar : bool
        Draw the colour bar.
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
    look = Look(vmin, vmax, cmap, title, colorbar)
    shown = Selection.of_sizes(con, freq, time, mask, cluster)
    head = Head.of(info, shown.names)
    matrix = np.where(shown.kept, shown.matrix - (shown.centre or 0), 0)
    if shown.centre:
        shown = replace(shown, label=f"{shown.label}, less {shown.centre:g}")
    used = head.located & _of_type(info, shown.names, ch_type)
    known = np.isfinite(shown.matrix)
    if seed is None:
        values = matrix.sum(axis=1)
        if shown.directed:
            values += matrix.sum(axis=0) - matrix.diagonal()
        used &= known.any(axis=0) | known.any(axis=1)
        label = f"{shown.label},\nsummed over edges"
    else:
        name = shown.all_names[channel_numbers(seed, shown.all_names, "seed")[0]]
        if name not in shown.names:
            raise ValueError(
                f"The seed {name} is not in the model; choose a good channel."
            )
        row = shown.names.index(name)
        values = matrix[row]
        label = f"{shown.label}, seed {name}"
        used &= known[row] & (shown.directed | (np.arange(len(used)) != row))
    positions = head.positions[used]
    if len(positions) < 3 or np.linalg.matrix_rank(positions - positions[0], 1e-4) < 2:
        raise MontageError(
            "A map needs three channels that are not in one line; use plot_connectome."
        )
    site = head.sites[used]
    member = site == np.unique(site)[:, np.newaxis]
    mean = ratio(member, member.sum(axis=1, keepdims=True))
    values = mean @ values[used]
    axes = axes_for(axes, (5, 4))
    scale = look.scale(values, fitted=True, centre=None if shown.centre is None else 0)
    mne.viz.plot_topomap(
        values,
        mean @ positions,
        sphere=head.sphere,
        cmap=scale.get_cmap(),
        vlim=scale.get_clim(),
        contours=6 if (values < 0).any() else 0,  # Negative ones are dashed.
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
    _bare(axes)
    axes.set_xlabel(f"{used.sum()} channels", fontsize="x-small", color="0.35")
    look.bar(axes, scale, label)
    return look.finish(axes, shown.titles, show)


@row_over_time()
def plot_connectome(
    con: Any,
    info: mne.Info,
    *,
    freq: Place = None,
    time: Any = None,
    mask: Any = None,
    cluster: int | None = None,
    n_lines: int | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Any = None,
    title: str | None = None,
    colorbar: bool = True,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw edges between the channels' places on the head.

    Directed edges are arrows from source to target, and a ring marks a channel's
    coupling with itself. Sensors that share a site are moved slightly apart. With over 70
    channels only those that have an edge are named, and a name without room is left out.

    Parameters
    ----------
    con : Connectivity | StatsResult | list
        A result, a test (shown where it is significant), or a list to average.
    info : mne.Info
        The channels' positions.
    freq, time : float | tuple | list | None
        The frequency and time to show, if the result has several. A tuple is a range to
        average, and a list of times draws a row of plots.
    mask : StatsResult | Connectivity | None
        Show only the edges that are significant, or not zero, in it.
    cluster : int | None
        Show only this cluster of a test, by its number in ``result.clusters``.
    n_lines : int | None
        Draw only this many of the strongest edges.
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
    shown = Selection.of_sizes(con, freq, time, mask, cluster)
    head = Head.of(info, shown.names)
    lines = Lines.of(shown, n_lines, look)
    axes = axes_for(axes, (5.5, 4.8))
    places = head.inside().spread()
    for line in head.outline:
        axes.plot(*line.T, color="0.3", linewidth=1, zorder=1)
    lines.draw_between(axes, places, head.sphere[3])
    size = np.clip(500 / len(places), 2.5, 10)
    axes.scatter(*places.T, s=size, color="0.25", linewidths=0, zorder=3)
    others = range(len(places) if len(places) <= MOST_NAMES else 0)
    named = [
        n for n in dict.fromkeys([*lines.ranked_nodes(), *others]) if head.located[n]
    ]
    names = without_prefixes(shown.names)
    name_dots(axes, [names[n] for n in named], places[named], places[head.located])
    _bare(axes)
    return lines.finish(axes, show)
