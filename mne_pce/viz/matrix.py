"""A result as a matrix."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..results.selection import Place
from .parts.look import Look
from .parts.rows import row_over_time
from .parts.selection import Selection
from .parts.style import LITERAL, axes_for


@row_over_time()
def plot_matrix(
    con: Any,
    *,
    freq: Place = None,
    time: Any = None,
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
    """Show the full matrix of the model's channels.

    Offsets get a cyclic colour map, and signed values a diverging one. Masked and
    missing entries are grey.

    Parameters
    ----------
    con : Connectivity | StatsResult | list
        A result, a test (shown where it is significant), or a list to average.
    freq, time : float | tuple | list | None
        The frequency and time to show, if the result has several. A tuple is a range to
        average, and a list of times draws a row of plots.
    mask : StatsResult | Connectivity | None
        Show only the edges that are significant, or not zero, in it.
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
    shown = Selection.of(con, freq, time, mask, cluster)
    scale = look.scale(
        shown.matrix[shown.kept], cyclic=shown.cyclic, fitted=True, centre=shown.centre
    )
    axes = axes_for(axes, (6, 5))
    matrix = np.where(shown.kept, shown.matrix, np.nan)
    axes.imshow(matrix, scale.get_cmap(), scale.norm, interpolation="nearest")
    # The layout will leave the matrix at least this many points.
    side = 0.65 * min(axes.bbox.size) * 72 / axes.figure.dpi
    size = float(np.clip(side / len(matrix), 6, 9))
    step = int(np.ceil(0.999 * size * len(matrix) / side))
    ticks = range(0, len(matrix), step)
    names = shown.names[::step]
    axes.set_xticks(ticks, names, rotation=90, fontsize=size, **LITERAL)
    axes.set_yticks(ticks, names, fontsize=size, **LITERAL)
    row, column = ("Source", "Target") if shown.directed else ("Channel", "Channel")
    if shown.arrows:
        row = "Source (leads)"
        column = "Target (follows)"
    axes.set(xlabel=column, ylabel=row, facecolor="0.82")
    label = f"{shown.label}, row against column" if shown.antisymmetric else shown.label
    look.bar(axes, scale, label)
    return look.finish(axes, shown.titles, show)
