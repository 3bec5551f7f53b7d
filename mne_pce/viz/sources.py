"""Sources as scalp maps, and their network on a head."""

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import linear_sum_assignment

from ..core.arrays import Array
from ..core.checks import check_option, listing
from ..recording.marks.unmixed import set_label, warn_if_sets_differ
from ..results.selection import Place
from .parts.lines import Lines
from .parts.look import Look
from .parts.rows import row_over_time
from .parts.selection import Selection
from .parts.sensors import Head
from .parts.style import LITERAL, axes_for, finish

if TYPE_CHECKING:
    from ..sources.result import Sources

# In head radii: the circle of maps, and the least distance between two nodes as drawn.
_RING = 1.62
_ROOM = 0.19


class _Maps:
    """Draws each source's pattern on one type of sensor."""

    def __init__(self, sources: "Sources", ch_type: str | None) -> None:
        types = np.array(sources.info.get_channel_types())
        present = [kind for kind in ("eeg", "mag", "grad") if kind in types]
        check_option("For these sources, ch_type", ch_type or present[0], present)
        own = types == (ch_type or present[0])
        self._head = Head.of(sources.info, list(np.array(sources.ch_names)[own]))
        member = self._head.sites == np.unique(self._head.sites)[:, np.newaxis]
        self._places = member @ self._head.positions / member.sum(axis=1, keepdims=True)
        # The sensors of one site, such as a pair of planar gradiometers, show their joint size.
        values = sources.patterns[:, own]
        self._values = (
            values if len(member) == own.sum() else np.sqrt(values**2 @ member.T)
        )

    def draw(self, source: int, axes: Any) -> None:
        values = self._values[source] / np.abs(self._values[source]).max()
        mne.viz.plot_topomap(
            values,
            self._places,
            sphere=self._head.sphere,
            cmap="RdBu_r",
            vlim=(-1, 1),
            sensors=False,
            contours=0,
            res=48,
            axes=axes,
            show=False,
        )


def plot_maps_and_spectra(
    sources: "Sources", ch_type: str | None, show: bool
) -> Figure:
    """Draw each source's map and spectrum, four to a row."""
    maps = _Maps(sources, ch_type)
    count = len(sources.names)
    n_columns = min(count, 4)
    n_rows = -(-count // 4)
    figure = plt.figure(figsize=(3.2 * n_columns, 1.75 * n_rows + 0.45))
    freqs, spectra = (sources.dataset[key].values for key in ("freq", "spectra"))
    width = 1 / n_columns
    height = 1.75 / figure.get_figheight()
    foot = 0.45 / figure.get_figheight()
    for number, row in enumerate(sources.to_data_frame().itertuples()):
        left = number % 4 * width
        bottom = foot + (n_rows - 1 - number // 4) * height
        maps.draw(
            number,
            figure.add_axes(
                (left, bottom + 0.06 * height, 0.42 * width, 0.68 * height)
            ),
        )
        axes = figure.add_axes(
            (left + 0.54 * width, bottom + 0.16 * height, 0.42 * width, 0.55 * height)
        )
        axes.axvspan(*sources.band, color="0.9", lw=0)
        axes.plot(
            freqs,
            10 * np.log10(spectra[number] / np.nanmax(spectra[number])),
            color="#0072b2",
        )
        axes.tick_params(labelsize="x-small", length=2, pad=1)
        axes.spines[["top", "right"]].set_visible(False)
        title = f"{number + 1}. {row.name}\nfit {row.gof:.2f}, stability {row.stability:.2f}"
        if row.doubt:
            title += f"; {row.doubt}?"
        figure.text(
            left + width / 2,
            bottom + 0.77 * height,
            title,
            ha="center",
            size="small",
            **LITERAL,
        )
    key = "Scalp maps (of arbitrary sign and size), and spectra in dB against Hz, band shaded"
    figure.text(0.5, foot / 3, key, ha="center", size="small", color="0.35", wrap=True)
    return finish(figure.axes[0], "", show)


def _spread(places: Array) -> Array:
    """Push apart the nodes that would cover each other, as those above one another do."""
    places = places + 1e-3 * np.exp(2.4j * np.arange(len(places)))
    for _ in range(50):
        gaps = places[:, np.newaxis] - places
        push = (
            np.maximum(_ROOM - np.abs(gaps), 0)
            * (gaps != 0)
            * np.exp(1j * np.angle(gaps))
        )
        places = places + push.sum(axis=1) / 3
    return places


def _draw_head(axes: Any) -> None:
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 120))
    ear = 1.045 + 0.045 * turn.real + 0.14j * turn.imag
    for line in (turn, ear, -ear, np.array([-0.14 + 0.99j, 1.13j, 0.14 + 0.99j])):
        axes.plot(line.real, line.imag, color="0.3", linewidth=1, zorder=1)


def _draw_maps(
    axes: Any, maps: _Maps, nodes: list[int], names: list[str], places: Array
) -> None:
    """Put each node's map at the nearest free place of a circle, with a thread to the node."""
    n_slots = max(len(nodes), 12)
    slots = _RING * np.exp(2j * np.pi * (np.arange(n_slots) + 0.5) / n_slots)
    size = min(0.5, 0.66 * 2 * np.pi * _RING / n_slots)
    chosen = linear_sum_assignment(np.abs(places[:, None] - slots) ** 2)[1]
    for node, name, place, slot in zip(nodes, names, places, slots[chosen]):
        box = (slot.real - size / 2, slot.imag - size / 2, size, size)
        maps.draw(node, axes.inset_axes(box, transform=axes.transData))
        thread = np.array([place, slot * (1 - 0.55 * size / _RING)])
        axes.plot(thread.real, thread.imag, color="0.8", linewidth=0.5, zorder=0.5)
        outward = slot / _RING
        at = slot + 0.58 * size * outward
        across = (
            "center"
            if abs(outward.real) < 0.4
            else "left"
            if outward.real > 0
            else "right"
        )
        upward = (
            "center"
            if abs(outward.imag) < 0.4
            else "bottom"
            if outward.imag > 0
            else "top"
        )
        label = f"{node + 1}. " + name.replace(" ", "\n", 1)
        axes.text(at.real, at.imag, label, ha=across, va=upward, size=7.5, **LITERAL)


def nodes_of(shown: Selection, result: Any, sources: "Sources") -> list[int]:
    """Return the number of the source behind each of a result's channels."""
    if absent := [name for name in shown.names if name not in sources.names]:
        raise ValueError(
            f"{listing(absent)} are not among the sources; compute the result from "
            "sources.transform(data), or draw sensors with plot_connectome."
        )
    origin = getattr(getattr(result, "estimate", result), "attrs", {}).get("sources")
    warn_if_sets_differ(
        [origin, set_label(sources.set_number)], "The result and the maps"
    )
    return [sources.names.index(name) for name in shown.names]


@row_over_time()
def plot_sources(
    con_or_result: Any,
    sources: "Sources",
    *,
    freq: Place = None,
    time: Any = None,
    mask: Any = None,
    cluster: int | None = None,
    n_lines: int | None = None,
    ch_type: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Any = None,
    title: str | None = None,
    colorbar: bool = True,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw the edges between sources on a head seen from above, each node with its scalp map.

    Nodes that would cover each other are moved slightly apart. A hollow node is one of the
    :attr:`~mne_pce.Sources.doubts`.

    Parameters
    ----------
    con_or_result : Connectivity | StatsResult | list
        A result computed from :meth:`~mne_pce.Sources.transform`; see :func:`plot_circle`.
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
    ch_type : "eeg" | "mag" | "grad" | None
        The sensors to map. By default the first of these that there are.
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
    shown = Selection.of_sizes(con_or_result, freq, time, mask, cluster)
    nodes = nodes_of(shown, con_or_result, sources)
    attrs = sources.dataset.attrs
    places = _spread(
        (sources.positions[nodes] - attrs["centre"])
        @ [1, 1j, 0]
        / attrs["radius"]
        / 0.9
    )
    maps = _Maps(sources, ch_type)
    lines = Lines.of(shown, n_lines, look)
    axes = axes_for(axes, (8, 7))
    _draw_head(axes)
    lines.draw_between(axes, np.c_[places.real, places.imag], 1.0, gap=8)
    firm = np.array(sources.doubts)[nodes] == ""
    axes.scatter(
        places.real,
        places.imag,
        150,
        np.where(firm, "0.25", "white"),
        edgecolors="0.25",
        zorder=3,
    )
    for node, place, filled in zip(nodes, places, firm):
        colour = "white" if filled else "0.15"
        axes.text(
            place.real,
            place.imag,
            str(node + 1),
            color=colour,
            size=7,
            ha="center",
            va="center_baseline",
        )
    _draw_maps(axes, maps, nodes, shown.names, places)
    axes.set(
        xlim=(-2.45, 2.45),
        ylim=(-2.2, 2.2),
        xticks=[],
        yticks=[],
        frame_on=False,
        aspect="equal",
    )
    return lines.finish(
        axes, show, "sources" if firm.all() else "sources; hollow: doubtful"
    )
