"""Edges drawn across a circle of channels."""

from typing import Any

import mne
import numpy as np
from matplotlib.colors import hsv_to_rgb
from matplotlib.figure import Figure
from mne_connectivity.viz import plot_connectivity_circle

from ..core.arrays import Array
from .selection import Selection
from .sensors import Head
from .style import LITERAL, add_colour_bar, axes_for, finish

# Radii in mne-connectivity's circle: the inside of the nodes, and an arrowhead's tail.
_RING, _TAIL = 9.0, 8.0


def _by_position(head: Head) -> tuple[Array, Array]:
    """Return angles that run down the left side and up the right, and node colours."""
    *centre, _, radius = head.sphere
    x, y = np.nan_to_num((head.positions - centre) / radius).T
    left = x < 0.02
    order = np.lexsort([np.where(left, -y, y).round(3), ~left])
    angles = 90 + 360 * (np.argsort(order) + 0.5) / len(order)
    hue = np.arctan2(y, x) / (2 * np.pi) % 1
    colours = hsv_to_rgb(
        np.c_[hue, 0.7 * np.minimum(np.hypot(x, y), 1), np.full(len(x), 0.85)]
    )
    return angles % 360, colours


def plot_circle(
    con: Any,
    info: mne.Info | None = None,
    *,
    freq: float | None = None,
    time: float | None = None,
    mask: Any = None,
    n_lines: int | None = None,
    vmax: float | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw edges across a circle of channels.

    Masked and zero edges are not drawn. Directed edges end in an arrowhead at the target.

    Parameters
    ----------
    con : Connectivity | StatsResult
        A result of this package or of mne-connectivity. A test result shows its
        estimate where it is significant. Complex values show their modulus, and values
        whose sign depends on channel order show their size.
    info : mne.Info | None
        Order the nodes by scalp position, with the left side on the left and the front
        at the top, and colour them by it.
    freq, time : float | None
        The frequency and time to show; each is needed if the result has several.
    mask : StatsResult | Connectivity | None
        Show only the edges that are significant, or not zero, in it.
    n_lines : int | None
        Draw only this many of the strongest edges.
    vmax : float | None
        The end of the colour scale, to give several plots the same one.
    axes : matplotlib.axes.Axes | None
        Polar axes to draw in.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    shown = Selection.of(con, freq, time, mask).unsigned()
    n_nodes = len(shown.names)
    angles = (90 + 360 * (np.arange(n_nodes) + 0.5) / n_nodes) % 360
    colours = np.full((n_nodes, 3), 0.75)
    if info is not None:
        angles, colours = _by_position(Head.of(info, shown.names))
    sources, targets, values = shown.edges(n_lines)
    axes, scale = axes_for(axes, (6.5, 5.5), "polar"), shown.scale(vmax)
    n_patches, n_texts = len(axes.patches), len(axes.texts)
    plot_connectivity_circle(
        values,
        shown.names,
        indices=(sources, targets),
        node_angles=angles,
        node_width=min(360 / n_nodes, 20),
        node_colors=list(colours),
        node_edgecolor="white",
        node_linewidth=min(1.0, 30 / n_nodes),
        facecolor="none",
        textcolor="black",
        colormap=scale.get_cmap(),
        vmin=scale.norm.vmin,
        vmax=scale.norm.vmax,
        colorbar=False,
        fontsize_names=float(np.clip(700 / n_nodes, 2.5, 8)),
        padding=3,
        ax=axes,
        interactive=False,
        show=False,
    )
    for text in axes.texts[n_texts:]:
        text.set(**LITERAL)
    for line in axes.patches[n_patches:][: len(values) * shown.directed]:
        end = line.get_path().vertices[-1, 0]
        style = {"arrowstyle": "-|>", "color": line.get_edgecolor(), "shrinkB": 0}
        axes.annotate(
            "", (end, _RING), (end, _TAIL), arrowprops=style | {"mutation_scale": 15}
        )
    order = "Channels" if info is None else "Channels, front at the top"
    axes.set_xlabel(
        order + "; arrows run from source to target" * shown.directed, fontsize="small"
    )
    add_colour_bar(axes, scale, shown.label, shrink=0.5)
    return finish(axes, shown.edge_title(len(values)), show)
