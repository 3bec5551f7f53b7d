"""Edges drawn across a circle of channels."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import mne
import numpy as np
import pandas as pd
from matplotlib.colors import hsv_to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch

from ..core.arrays import Array
from ..recording.naming import on_shaft
from ..results.selection import Place
from .parts.contacts import are_contacts
from .parts.labels import MOST_NAMES, Arranger
from .parts.lines import UNLED, Lines
from .parts.look import Look
from .parts.ring import Ring, polar_path
from .parts.rows import row_over_time
from .parts.selection import Selection
from .parts.sensors import Head
from .parts.style import LITERAL, add_legend, axes_for

_SMALLEST = 6.0
_LARGEST = 8.0
_NAMES_AT = 1.06


class _AroundRing(Arranger):
    """Size the names to their room, and hide the lesser of two that would still touch."""

    def __init__(
        self, axes: Any, labels: Sequence[Any], ring: Ring, nodes: list[int]
    ) -> None:
        super().__init__(axes, labels)
        self.ring = ring
        self.nodes = nodes

    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        radius = axes.bbox.width / 2 / axes.get_rmax() / renderer.points_to_pixels(1.0)
        room = radius * (axes.get_rmax() - _NAMES_AT)
        longest = max(len(label.get_text()) for label in self.labels)
        size = min(0.95 * radius * self.ring.step, room / (0.6 * max(longest, 1)))
        size = float(np.clip(size, _SMALLEST, _LARGEST))
        taken = list[complex]()
        for label, node in zip(self.labels, self.nodes):
            point = radius * self.ring.points[node]
            free = all(abs(point - other) >= size for other in taken)
            label.set(fontsize=size, visible=free)
            if free:
                taken.append(point)


def _colours(places: Array) -> Array:
    """Colour the nodes by position, alike on the two sides."""
    x, y = np.nan_to_num(places).T
    hue = 0.75 * np.abs(np.arctan2(x, y)) / np.pi
    return hsv_to_rgb(
        np.c_[hue, 0.6 * np.minimum(np.hypot(x, y), 1), np.full(len(x), 0.75)]
    )


def _grouped(
    axes: Any, names: list[str], groups: Mapping[str, Any] | None
) -> tuple[Ring, Array]:
    """Set the shafts or some given groups apart, each in a colour; the given ones get a key."""
    shafts, numbers = zip(*map(on_shaft, names))
    labels = shafts
    if groups is not None:
        labels = tuple("none" if pd.isna(x) else str(x) for x in map(groups.get, names))
    kinds, known = pd.factorize(np.array(labels, object))
    order = np.lexsort(
        [[x or 0 for x in numbers], pd.factorize(np.array(shafts, object))[0], kinds]
    )
    slots = np.argsort(order) + kinds
    step = 2 * np.pi / (len(names) + len(known))
    palette = matplotlib.colormaps["tab10" if len(known) <= 10 else "tab20"]
    colours = palette(np.arange(len(known)) % palette.N)[:, :3]
    if groups is not None:
        dots = [Line2D([], [], color=x, marker="o", linestyle="") for x in colours]
        add_legend(axes, dots, list(known), loc="center right", bbox_to_anchor=(0, 0.5))
    return Ring(1j * np.exp(1j * step * (slots + 1)), step), colours[kinds]


def _name_nodes(axes: Any, ring: Ring, names: list[str], linked: list[int]) -> None:
    others = range(len(names) if len(names) <= MOST_NAMES or not linked else 0)
    nodes = list(dict.fromkeys([*linked, *others]))
    labels = []
    for node in nodes:
        angle = np.angle(ring.points[node]) % (2 * np.pi)
        left = np.cos(angle) < -1e-4
        style = {
            "ha": "right" if left else "left",
            "rotation_mode": "anchor",
            **LITERAL,
        }
        style["rotation"] = np.degrees(angle) + 180 * left
        labels.append(
            axes.text(angle, _NAMES_AT, names[node], va="center", fontsize=7, **style)
        )
    _AroundRing(axes, labels, ring, nodes)


def _draw_edges(axes: Any, ring: Ring, lines: Lines) -> None:
    for pair in lines.shown.unled:
        axes.add_artist(
            PathPatch(polar_path(ring.curve(*pair)), fill=False, gid="unled", **UNLED)
        )
    for source, target, style in zip(lines.sources, lines.targets, lines.styles()):
        curve = ring.curve(source, target)
        # Unlike add_patch, this does not search each curve for the axes' limits.
        axes.add_artist(PathPatch(polar_path(curve), fill=False, **style))
        if lines.shown.directed:
            tip = curve[-1]
            towards = next(tip - x for x in curve[::-1] if abs(tip - x) > 1e-6)
            ends = [
                (np.angle(x), abs(x)) for x in (tip, tip - 0.2 * towards / abs(towards))
            ]
            arrow = {
                "arrowstyle": "-|>",
                "color": style["color"],
                "shrinkB": 2,
                "lw": 0,
            }
            axes.annotate("", *ends, arrowprops=arrow | {"mutation_scale": 13})


@row_over_time(polar=True)
def plot_circle(
    con: Any,
    info: mne.Info | None = None,
    *,
    groups: Mapping[str, Any] | None = None,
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
    """Draw edges across a circle of channels.

    Masked and zero edges are not drawn. Negative edges are dashed, and directed ones end in
    an arrowhead at the target. A direct edge without a clear leader is dotted.
    With over 70 channels only those that have an edge are named,
    and where names do not fit, those of the strongest edges are kept.

    Parameters
    ----------
    con : Connectivity | StatsResult | list
        A result of this package or of mne-connectivity. A test result shows its
        estimate where it is significant, and a list its grand average. Complex values show
        their modulus, and values whose sign depends on channel order show their size.
    info : mne.Info | None
        Order the nodes by scalp position, with the left side on the left and the front
        at the top, and colour them by it. Midline channels lie side by side, at the top if
        they are in the front half of the head, and else at the bottom. Contacts are grouped by
        their shaft, which needs no positions.
    groups : dict | None
        A label for each channel's name, such as its region, by which to group the nodes instead.
    freq, time : float | tuple | list | None
        The frequency and time to show; each is needed if the result has several. A tuple
        ``(low, high)`` shows the mean over that range, and the edges that are significant anywhere
        in it. A list of times, or of such ranges, draws a row of plots on one colour scale.
    mask : StatsResult | Connectivity | None
        Show only the edges that are significant, or not zero, in it.
    cluster : int | None
        Show only this cluster of a test, by its number in ``result.clusters``. Without
        ``freq`` or ``time``, each edge is averaged over its part in the cluster.
    n_lines : int | None
        Draw only this many of the strongest edges.
    vmin, vmax : float | None
        The ends of the colour scale. By default it spans what is drawn, symmetrically if
        any value is negative. With ``vmax`` alone it starts at 0 or ``-vmax``, so that
        several plots can share it.
    cmap : str | matplotlib.colors.Colormap | None
        The colour map.
    title : str | None
        The title. By default it gives the frequency, time and penalty, and the level and
        correction of the threshold, or says that there is none.
    colorbar : bool
        Draw the colour bar.
    axes : matplotlib.axes.Axes | None
        Polar axes to draw in.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    look = Look(vmin, vmax, cmap, title, colorbar)
    shown = Selection.of_sizes(con, freq, time, mask, cluster)
    lines = Lines.of(shown, n_lines, look)
    n_nodes = len(shown.names)
    ring = Ring.in_order(np.arange(n_nodes))
    colours = np.full((n_nodes, 3), 0.6)
    axes = axes_for(axes, (6, 5.5), "polar")
    word = "contacts" if are_contacts(info, shown.names) else "channels"
    if groups is not None or word == "contacts":
        ring, colours = _grouped(axes, shown.names, groups)
    elif info is not None:
        places = Head.of(info, shown.names).relative
        ring = Ring.mirrored(places)
        colours = _colours(places)
    _draw_edges(axes, ring, lines)
    size = np.clip(60 * ring.step, 1.5, 5.5) ** 2
    axes.scatter(
        np.angle(ring.points), np.abs(ring.points), size, colours, lw=0, zorder=3
    )
    _name_nodes(axes, ring, shown.names, lines.ranked_nodes())
    reach = _NAMES_AT + 0.06 * min(max(map(len, shown.names)), 12)
    axes.set(xticks=[], yticks=[], ylim=(0, reach), frame_on=False)
    return lines.finish(axes, show, word)
