"""Coupling drawn where the channels lie: on a flat map of the head, or at their contacts."""

from collections.abc import Callable
from functools import partial
from typing import Any

import mne
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from ..caveats import repeating
from ..core.arrays import Array, ratio
from ..core.checks import check_option
from ..exceptions import MontageError
from ..recording.channels import CONTACTS, channel_numbers
from ..recording.marks.unmixed import source_set
from ..recording.naming import without_prefixes
from ..results.selection import Place
from .brain import plot_brain
from .parts.contacts import Contacts, are_contacts
from .parts.glass import glass_views
from .parts.labels import MOST_NAMES, name_dots
from .parts.lines import Lines
from .parts.look import Look
from .parts.rows import row_over_time
from .parts.selection import Selection
from .parts.sensors import Head
from .parts.style import axes_for

# Beyond this many channels their names would hide the lines, so only the strongest lines' ends are
# named.
_ALL_NAMED = 40
_MOST_ENDS = 16


def _bare(axes: Any) -> None:
    axes.set(xticks=[], yticks=[], frame_on=False, aspect="equal")
    axes.set_axis_on()


def _of_type(info: mne.Info, names: list[str], ch_type: str | None) -> Array:
    """Return which channels one map can hold."""
    kinds = np.array(
        info.get_channel_types([info.ch_names.index(name) for name in names])
    )
    families = np.where(np.isin(kinds, ["mag", "grad"]), "meg", kinds)
    families = np.where(np.isin(kinds, CONTACTS), "contacts", families)
    if ch_type is not None or len(set(families)) > 1:
        check_option(
            "For these channels, ch_type",
            ch_type,
            sorted(map(str, {*kinds, *families})),
        )
    return (kinds == ch_type) | (families == (ch_type or families[0]))


def _per_channel(
    shown: Selection, seed: str | int | None
) -> tuple[Array, Array, str, int | None]:
    """Return each channel's value, which channels have one, their label, and the seed's number."""
    matrix = np.where(shown.kept, shown.matrix - (shown.centre or 0), 0)
    label = f"{shown.label}, less {shown.centre:g}" if shown.centre else shown.label
    known = np.isfinite(shown.matrix)
    if seed is None:
        values = matrix.sum(axis=1)
        if shown.directed:
            values += matrix.sum(axis=0) - matrix.diagonal()
        return (
            values,
            (known | known.T).sum(axis=1) > 0,
            f"{label},\nsummed over edges",
            None,
        )
    name = shown.all_names[channel_numbers(seed, shown.all_names, "seed")[0]]
    if name not in shown.names:
        raise ValueError(f"The seed {name} is not in the model; choose a good channel.")
    row = shown.names.index(name)
    used = known[row] & (shown.directed | (np.arange(len(known)) != row))
    return matrix[row], used, f"{label}, seed {name}", row


def _mark_seed(axes: Any, places: Array, row: int | None) -> None:
    if row is not None:
        axes.plot(
            *places[row], "*", ms=15, mfc="white", mec="black", zorder=5, gid="seed"
        )


def _draw_scalp(
    axes: Any,
    head: Head,
    used: Array,
    values: Array,
    scale_for: Callable[[Array], ScalarMappable],
) -> ScalarMappable:
    positions = head.positions[used]
    if len(positions) < 3 or np.linalg.matrix_rank(positions - positions[0], 1e-4) < 2:
        raise MontageError(
            "A map needs three channels that are not in one line; use plot_connectome."
        )
    site = head.sites[used]
    member = site == np.unique(site)[:, np.newaxis]
    mean = ratio(member, member.sum(axis=1, keepdims=True))
    values = mean @ values
    scale = scale_for(values)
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
    _bare(axes)
    return scale


def _flat_places(axes: Any, where: Head | Contacts) -> tuple[Array, float]:
    """Draw the head's outline or a bar for scale; return the channels' places, and their reach."""
    _bare(axes)
    if isinstance(where, Contacts):
        where.draw_scale(axes)
        return where.flat, where.radius
    for line in where.outline:
        axes.plot(*line.T, color="0.3", linewidth=1, zorder=1)
    return where.inside().spread(), where.sphere[3]


def _name_channels(
    axes: Any, names: list[str], places: Array, first: list[int]
) -> None:
    located = np.isfinite(places[:, 0])
    wanted = [*first, *range(len(places))]
    if len(places) > _ALL_NAMED:
        wanted = first[:_MOST_ENDS] if first or len(places) > MOST_NAMES else wanted
    named = [n for n in dict.fromkeys(wanted) if located[n]]
    names = without_prefixes(names)
    name_dots(axes, [names[n] for n in named], places[named], places[located])


def _draw_dots(
    axes: Any,
    where: Head | Contacts,
    names: list[str],
    used: Array,
    values: Array,
    scale: ScalarMappable,
    row: int | None,
) -> None:
    """Colour the nodes themselves, since nothing is known of the places between most of them."""
    if isinstance(where, Contacts) and where.need_brain:
        views = [
            (panel, where.places[:, columns]) for panel, columns in glass_views(axes)
        ]
    else:
        views = [(axes, _flat_places(axes, where)[0])]
        _name_channels(axes, names, views[0][1], [])
        if isinstance(where, Contacts):
            where.colour_between(axes, used, values, scale)
    order = np.argsort(np.abs(values))
    size = np.clip(1500 / len(used), 12, 90)
    for panel, places in views:
        colours = {"c": values[order], "cmap": scale.get_cmap(), "norm": scale.norm}
        panel.scatter(
            *places[used][order].T,
            size,
            edgecolors="0.3",
            linewidths=0.5,
            zorder=3,
            **colours,
        )
        _mark_seed(panel, places, row)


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

    A grid of contacts is drawn flat, in its own plane, and coloured only between its contacts.
    Depth contacts are dots in a glass brain, and sources are dots on a head.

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
    inside = are_contacts(info, shown.names)
    where: Any = (Contacts if inside else Head).of(info, shown.names)
    values, used, label, row = _per_channel(shown, seed)
    used &= where.located & _of_type(info, shown.names, ch_type)
    centre = None if shown.centre is None else 0
    axes = axes_for(axes, (11, 4.5) if inside and where.need_brain else (5, 4))
    if inside or source_set(info):
        scale = look.scale(values[used], fitted=True, centre=centre)
        _draw_dots(axes, where, shown.names, used, values[used], scale, row)
    else:
        scale = _draw_scalp(
            axes,
            where,
            used,
            values[used],
            partial(look.scale, fitted=True, centre=centre),
        )
        _mark_seed(axes, where.positions, row)
    axes.set_xlabel(
        f"{used.sum()} {'contacts' if inside else 'channels'}",
        fontsize="x-small",
        color="0.35",
    )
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

    A grid or a small array of contacts is drawn flat, in its own plane and at its own scale. Depth
    contacts in MNI space go to :func:`plot_brain`.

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
    inside = are_contacts(info, shown.names)
    where = Contacts.of(info, shown.names) if inside else Head.of(info, shown.names)
    if isinstance(where, Contacts) and where.need_brain:
        chosen = {
            "freq": freq,
            "time": time,
            "mask": mask,
            "cluster": cluster,
            "n_lines": n_lines,
        }
        with repeating():
            return plot_brain(con, info, axes=axes, show=show, **chosen, **vars(look))
    lines = Lines.of(shown, n_lines, look)
    axes = axes_for(axes, (5.5, 4.8))
    places, radius = _flat_places(axes, where)
    lines.draw_between(axes, places, radius)
    size = np.clip(500 / len(places), 2.5, 10)
    axes.scatter(*places.T, s=size, color="0.25", linewidths=0, zorder=3)
    _name_channels(axes, shown.names, places, lines.ranked_nodes())
    return lines.finish(axes, show, "contacts" if inside else "channels")
