"""A network in a glass brain: between sources, between contacts, or of a group."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import mne
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..caveats import warn
from ..core.arrays import Array
from ..core.checks import listing
from ..exceptions import MontageError, PositionWarning
from ..networks.shared import SharedEdges, member_places
from ..networks.subject import MNI, SubjectNetwork
from ..results.selection import Place
from ..sources.anatomy import optional
from ..sources.result import Sources
from .parts.contacts import Contacts
from .parts.glass import glass_views, in_brain
from .parts.lines import Lines
from .parts.look import Look
from .parts.rows import row_over_time
from .parts.selection import Selection
from .parts.style import LITERAL, axes_for
from .sources import nodes_of

# With more nodes than this, only the ends of the strongest edges get a number and a line in the
# key.
_MOST_NUMBERS = 16
# The characters that fit into a line of the key.
_KEY_WIDTH = 105
_MEMBER = "#0072b2"


def _nodes(
    where: Any, shown: Selection | None, result: Any
) -> tuple[pd.DataFrame, str]:
    """Return a row for each node that is drawn, indexed by its number, and the word for them."""
    if isinstance(where, Sources):
        table = where.to_data_frame()
        return (
            table if shown is None else table.iloc[nodes_of(shown, result, where)]
        ), "sources"
    if isinstance(where, mne.Info):
        names = where.ch_names if shown is None else shown.names
        places = Contacts.of(where, names).places
        return pd.DataFrame({"name": names, **dict(zip(MNI, places.T))}), "contacts"
    if not isinstance(where, SubjectNetwork | SharedEdges):
        raise TypeError(
            "sources must be Sources, a SubjectNetwork, SharedEdges, or the Info of contacts; got "
            f"{type(where).__name__}."
        )
    table = where.nodes.reset_index(drop=True)
    word = (
        where.dataset.attrs["kind"] if isinstance(where, SubjectNetwork) else "places"
    )
    if shown is None:
        return table, word
    rows = pd.Index(table["name"]).get_indexer(shown.names)
    if (rows < 0).any():
        absent = np.array(shown.names)[rows < 0]
        raise ValueError(
            f"{listing(absent)} are not among the nodes; give those of the result."
        )
    return table.iloc[rows], word


def _numbered(table: pd.DataFrame, lines: Lines | None, word: str) -> list[int]:
    if len(table) <= _MOST_NUMBERS or (lines is None and word != "contacts"):
        return list(range(len(table)))
    return sorted(lines.ranked_nodes()[:_MOST_NUMBERS]) if lines else []


def _draw_nodes(
    panel: Any, places: Array, table: pd.DataFrame, numbers: dict[int, int]
) -> None:
    firm = table.get("doubt", pd.Series("", table.index)).to_numpy() == ""
    sizes = np.where(np.isin(range(len(table)), list(numbers)), 150, 12)
    panel.scatter(
        *places.T, sizes, np.where(firm, "0.25", "white"), edgecolors="0.25", zorder=3
    )
    for row, number in numbers.items():
        if np.isfinite(places[row]).all():
            colour = "white" if firm[row] else "0.15"
            panel.text(
                *places[row],
                number,
                color=colour,
                size=8,
                ha="center",
                va="center_baseline",
            )


def _draw_regions(
    panel: Any, columns: list[int], contacts: pd.DataFrame, table: pd.DataFrame
) -> None:
    """Draw each region's contacts in one colour, and a ring of it around the region's node."""
    palette = matplotlib.colormaps["tab10"]
    axes = [MNI[n] for n in columns]
    numbers = pd.Index(table["name"]).get_indexer(contacts["name"])
    shown = contacts[numbers >= 0]
    panel.scatter(
        *shown[axes].to_numpy().T,
        9,
        palette(numbers[numbers >= 0] % 10),
        lw=0,
        alpha=0.7,
        zorder=1.2,
    )
    if len(table) <= _MOST_NUMBERS:
        panel.scatter(
            *table[axes].to_numpy(float).T,
            330,
            palette(np.arange(len(table)) % 10),
            zorder=2.5,
        )


def _key(table: pd.DataFrame, numbers: dict[int, int]) -> str:
    lines = [""]
    for row, number in numbers.items():
        node = table.iloc[row]
        notes = [node.get("region"), node.get("doubt") and f"{node['doubt']}?"]
        entry = ", ".join(
            [
                f"{number}. {node['name']}",
                *(x for x in notes if isinstance(x, str) and x),
            ]
        )
        if len(lines[-1]) + len(entry) > _KEY_WIDTH:
            lines.append("")
        lines[-1] += f"{entry}    "
    return "\n".join(x.rstrip() for x in lines)


def _drawn_edges(
    shared: SharedEdges, table: pd.DataFrame, lines: Lines | None
) -> Sequence[int]:
    """Return the numbers of the shared edges that have a line, or else of the significant."""
    if lines is None:
        return np.flatnonzero(shared.matching.pvalues <= shared.alpha).tolist()
    drawn = {
        frozenset(table.index[[a, b]]) for a, b in zip(lines.sources, lines.targets)
    }
    return [
        n for n, ends in enumerate(shared.matching.edges.T) if frozenset(ends) in drawn
    ]


@row_over_time()
def plot_brain(
    con_or_result: Any,
    sources: Sources | SubjectNetwork | SharedEdges | mne.Info,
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
    """Draw edges in nilearn's glass brain, from the side, behind and above.

    It needs the extra ``brain``. A hollow node is one of the :attr:`~mne_pce.Sources.doubts`. The
    key names the nodes, with their regions if these are known; of more than 16, those of the
    strongest edges. Behind an edge that a group shares, each person's own is drawn faintly.

    Parameters
    ----------
    con_or_result : Connectivity | StatsResult | list | None
        A result between these nodes; see :func:`plot_circle`. None draws the nodes alone, or the
        edges that are significantly shared.
    sources : Sources | SubjectNetwork | SharedEdges | mne.Info
        Where the nodes lie. An Info is that of contacts, with a montage in MNI coordinates.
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
    optional("nilearn")
    look = Look(vmin, vmax, cmap, title, colorbar)
    shown = lines = None
    if con_or_result is not None:
        shown = Selection.of_sizes(con_or_result, freq, time, mask, cluster)
        lines = Lines.of(shown, n_lines, look)
    table, word = _nodes(sources, shown, con_or_result)
    places = table.reindex(columns=MNI).to_numpy(float)
    if len(places) and np.isnan(places).all():
        raise MontageError(
            "The nodes have no places; give them MNI coordinates, or use plot_circle."
        )
    if word == "contacts" and not in_brain(places):
        warn(
            "Some contacts lie outside the brain; are their places in MNI space?",
            PositionWarning,
        )
    rows = _numbered(table, lines, word)
    # Sources keep the numbers that their other pictures give them.
    numbers = {
        x: 1 + (table.index[x] if word == "sources" else n) for n, x in enumerate(rows)
    }
    contacts = None
    members = own = np.zeros((0, 2, 3))
    if isinstance(sources, SharedEdges):
        contacts = sources.matching.contacts
        edges = _drawn_edges(sources, table, lines)
        members = member_places(sources, edges)
        own = places[sources.matching.edges.T[edges]] if lines is None else own
    axes = axes_for(axes, (11, 5))
    for panel, columns in glass_views(axes):
        faint: Any = {
            "colors": _MEMBER,
            "linewidths": 0.7,
            "alpha": 0.25,
            "zorder": 1.5,
        }
        if len(members):
            panel.add_collection(
                LineCollection(list(members[..., columns]), gid="members", **faint)
            )
        if lines is not None:
            lines.draw_between(panel, places[:, columns], 90.0, gap=7)
        elif len(own):
            panel.add_collection(
                LineCollection(list(own[..., columns]), colors="0.15", linewidths=2.2)
            )
        _draw_nodes(panel, places[:, columns], table, numbers)
        if contacts is not None:
            _draw_regions(panel, columns, contacts, table)
    remarks = ["faint: each person's own edge"] if len(members) else []
    if contacts is not None:
        remarks.append("dots: everyone's contacts, by region")
    if lines is not None:
        lines.finish(axes, False, word)
        remarks.insert(0, axes.get_xlabel())
    key = f"{'; '.join(remarks)}\n{_key(table, numbers)}".strip()
    axes.set_xlabel(key, fontsize="medium", color="0.2", **LITERAL)
    return look.finish(axes, [axes.get_title()], show)
