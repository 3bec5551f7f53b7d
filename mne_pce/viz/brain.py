"""The network between sources, in a glass brain."""

from functools import cache
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from ..results.selection import Place
from ..sources.anatomy import optional
from .parts.lines import Lines
from .parts.look import Look
from .parts.rows import row_over_time
from .parts.selection import Selection
from .parts.style import LITERAL, axes_for
from .sources import nodes_of

if TYPE_CHECKING:
    from ..sources.result import Sources

# nilearn's views, and the two MNI axes that each shows.
_VIEWS = {"x": [1, 2], "y": [0, 2], "z": [0, 1]}
_PER_LINE = 4


@row_over_time()
def plot_brain(
    con_or_result: Any,
    sources: "Sources",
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
    """Draw the edges between sources in nilearn's glass brain, from the side, behind and above.

    It needs the extra ``brain``. A hollow node is one of the :attr:`~mne_pce.Sources.doubts`. The
    key names each source, with its region if the sources are labelled.

    Parameters
    ----------
    con_or_result : Connectivity | StatsResult | list | None
        A result computed from :meth:`~mne_pce.Sources.transform`; see :func:`plot_circle`. None
        draws the sources alone.
    sources : Sources
        The sources.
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
    optional("nilearn.plotting")
    look = Look(vmin, vmax, cmap, title, colorbar)
    lines = None
    nodes = list(range(len(sources.names)))
    if con_or_result is not None:
        shown = Selection.of_sizes(con_or_result, freq, time, mask, cluster)
        nodes = nodes_of(shown, con_or_result, sources)
        lines = Lines.of(shown, n_lines, look)
    table = sources.to_data_frame().iloc[nodes]
    axes = axes_for(axes, (11, 5))
    for number, (view, columns) in enumerate(_VIEWS.items()):
        panel = axes.inset_axes((number / 3, 0, 1 / 3, 1))
        _draw_outline(panel, view)
        places = sources.mni[nodes][:, columns]
        if lines is not None:
            lines.draw_between(panel, places, 90.0, gap=7)
        firm = table["doubt"].to_numpy() == ""
        panel.scatter(
            *places.T, 130, np.where(firm, "0.25", "white"), edgecolors="0.25", zorder=3
        )
        for node, place, filled in zip(nodes, places, firm):
            colour = "white" if filled else "0.15"
            panel.text(
                *place,
                str(node + 1),
                color=colour,
                size=7,
                ha="center",
                va="center_baseline",
            )
    axes.set(xticks=[], yticks=[], frame_on=False)
    figure = (
        look.finish(axes, [], False)
        if lines is None
        else lines.finish(axes, False, "sources")
    )
    axes.set_xlabel(
        f"{axes.get_xlabel()}\n{_key(table)}".strip(), fontsize="x-small", **LITERAL
    )
    if show:
        plt.show()
    return figure


@cache
def _outline(view: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return nilearn's lines and limits; its own axes would not follow the figure's layout."""
    scratch = Figure()
    display = optional("nilearn.plotting").plot_glass_brain(
        None,
        display_mode=view,
        axes=scratch.add_subplot(),
        figure=scratch,
        annotate=False,
    )
    drawn = display.axes[view].ax
    lines = {
        "paths": [
            (x.get_transform() - drawn.transData).transform_path(x.get_path())
            for x in drawn.patches
        ],
        "edgecolors": [x.get_edgecolor() for x in drawn.patches],
        "linewidths": [x.get_linewidth() for x in drawn.patches],
    }
    return lines, {"xlim": drawn.get_xlim(), "ylim": drawn.get_ylim()}


def _draw_outline(panel: Any, view: str) -> None:
    lines, limits = _outline(view)
    outline = PathCollection(**lines, facecolors="none", alpha=0.5, zorder=1)
    panel.add_collection(outline, autolim=False)
    panel.set(**limits, aspect="equal")
    panel.set_axis_off()
    for place, word in [
        (0.03, "back" if view == "x" else "L"),
        (0.97, "front" if view == "x" else "R"),
    ]:
        panel.text(
            place,
            0.02,
            word,
            transform=panel.transAxes,
            ha="center",
            size="x-small",
            color="0.35",
        )


def _key(table: Any) -> str:
    entries = []
    for row in table.itertuples():
        notes = filter(
            None, [getattr(row, "region", ""), row.doubt and f"{row.doubt}?"]
        )
        entries.append(", ".join([f"{row.Index + 1}. {row.name}", *notes]))
    rows = (entries[n : n + _PER_LINE] for n in range(0, len(entries), _PER_LINE))
    return "\n".join("    ".join(row) for row in rows)
