"""The pictures and tables of one recording's edges."""

from functools import partial

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import false_discovery_control

from ... import viz
from ...core.circular.vonmises import concentration_to_plv
from ...pipeline.bands import ARROWS
from ...pipeline.pages.contacts import add_distances
from ...pipeline.pages.figures import add_maps, significant_edges
from ...pipeline.pages.findings import with_findings
from ...pipeline.pages.page import Page
from ...pipeline.pages.sources import add_brain, add_sources, network
from ...pipeline.pages.text import html_table
from ...pipeline.pages.wording import counted
from ...results.export import edge_table
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues
from ...sources.result import Sources
from ...viz.parts.style import LITERAL
from .pac import PacEdges, SharedPhase, in_degrees
from .recording import Edges, direct_edges

_MOST_ROWS = 20
_BLUE = "#0072b2"
_LAGGED = {
    "source": "One end",
    "target": "Other end",
    "distance": "Distance (mm)",
    "pce_imag": "Lagged coupling",
    "pce_imag_p_fdr": "Corrected p",
    "pce_imag_leak_needed": "Leak needed",
    "leader": "Leader",
    "delay": "Delay in ms (95% interval)",
    "doubt": "Doubt about an end",
}
_DIRECT = {
    "source": "One end",
    "target": "Other end",
    "distance": "Distance (mm)",
    "plv": "PLV",
    "pce": "Direct coupling κ",
    "pce_p_fdr": "Corrected p",
    "pce_leak_needed": "Leak needed",
}
_LEADS = "An arrow points from the leader to the follower. A dotted edge has no clear leader."


def _add_table(
    page: Page, title: str, edges: pd.DataFrame, headings: dict[str, str], file: str
) -> None:
    if len(edges):
        shown = ""
        if len(edges) > _MOST_ROWS:
            shown = f"The strongest {_MOST_ROWS} of {len(edges)}. "
        rows = (
            edges.filter(list(headings))
            .dropna(axis=1, how="all")
            .rename(columns=headings)
            .head(_MOST_ROWS)
        )
        page.html(title, f"<p>{shown}All pairs are in {file}.</p>{html_table(rows)}")


def _with_delays(edges: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that say in words who leads each edge, and by how long."""
    ends = 1e3 * edges[["delay", "delay_low", "delay_high"]].to_numpy(float)
    delays = [
        ("{:.0f} ({:.0f} to {:.0f})".format(*x) if np.isfinite(x[0]) else "")
        for x in ends
    ]
    leaders = edges["leader"].where(edges["leader"].notna(), "unclear")
    return edges.assign(
        leader=leaders.where(edges["pce_imag_significant"], ""),
        delay=delays,
        pce_imag=edges["pce_imag"].abs(),
    )


def _add_lagged_table(page: Page, answer: Edges) -> None:
    edges = _with_delays(
        answer.tables()[answer.table_name].query("pce_imag_significant")
    )
    edges = edges.sort_values("pce_imag", ascending=False)
    _add_table(page, "Table of lagged edges", edges, _LAGGED, answer.table_name)


def show_sources(page: Page, answer: Edges, sources: Sources) -> None:
    """Add the network between sources, and the sources themselves."""
    band = answer.level.band
    found = with_findings(answer.tests)
    if "pce_imag" in found:
        page.figure(
            f"{band}_source_network",
            "The network",
            partial(network, found["pce_imag"], sources),
            "The head from above, with the nose at the top. Each dot is a source, and each line a "
            "significant direct edge with a lag.",
        )
        if ARROWS in found:
            draw = partial(network, found[ARROWS], sources)
            page.figure(f"{band}_source_arrows", "Who leads", draw, _LEADS)
        _add_lagged_table(page, answer)
    add_brain(page, band, found.get("pce_imag"), sources)
    add_sources(page, band, sources)


def _disagreements(estimates: dict[str, EdgeValues]) -> Figure:
    """Draw the two pairs whose total and direct locking differ most."""
    total, direct = (
        concentration_to_plv(np.abs(estimates[x].values.ravel()))
        for x in ("empirical", "isolated")
    )
    worst = edge_table(estimates["pce"]).iloc[np.argsort(-np.abs(total - direct))[:2]]
    cons = [x.container() for x in estimates.values()]
    figure = Figure(figsize=(12, 3.3), layout="constrained")
    grid = figure.add_gridspec(1, 4, width_ratios=[3, 2, 3, 2])
    for number, pair in enumerate(zip(worst["source"], worst["target"])):
        axes = [figure.add_subplot(grid[2 * number + k], polar=bool(k)) for k in (0, 1)]
        viz.plot_distributions(cons, *pair, axes=axes, show=False)
    return figure


def n_doubtful(test: Tested) -> int:
    """Count the edges that differ from zero, but by no more than a relay could leave."""
    tested = np.isfinite(test["pvalue_conditional"])
    nonzero = (
        false_discovery_control(test["pvalue_conditional"][tested])
        <= test.attrs["alpha"]
    )
    return int((nonzero & ~test.significant[tested]).sum())


def show_channels(page: Page, answer: Edges, info: mne.Info | None) -> None:
    """Add each measure's significant edges between sensors or contacts."""
    band = answer.level.band
    found = with_findings(answer.tests)
    arrows = found.pop(ARROWS, None)
    if not found:
        return
    caption = "A measure without any significant edge is not drawn."
    if doubtful := n_doubtful(answer.tests["pce"]):
        caption += (
            f" Direct coupling leaves out {counted(doubtful, 'edge')} that a noisy relay could "
            "explain."
        )
    draw = partial(significant_edges, found, info)
    page.figure(f"{band}_edges", "Significant edges", draw, caption)
    if arrows:
        draw = partial(significant_edges, {ARROWS: arrows}, info)
        page.figure(f"{band}_arrows", "Who leads", draw, _LEADS)
    add_maps(page, band, found, info)
    if answer.level.contacts is not None:
        add_distances(page, band, answer.tables()[answer.table_name])
    _add_lagged_table(page, answer)
    direct = direct_edges(answer.tables()[answer.table_name]).query("pce_significant")
    _add_table(page, "Table of direct edges", direct, _DIRECT, answer.table_name)
    if "plv" in found:
        page.figure(
            f"{band}_distributions",
            "Where PLV and direct coupling disagree most",
            partial(_disagreements, answer.fit.estimates),
            "How often each phase difference occurs: in the data (empirical), from the direct edge "
            "alone (isolated), and through the other channels (network). A flat curve means no "
            "coupling.",
        )


def _drivers(answer: PacEdges) -> Figure:
    """Draw the clearest pair's amplitude against phase, and the phases that drive it."""
    best = answer.clearest()
    assert answer.profile is not None
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    edges = np.linspace(-180, 180, len(answer.profile) + 1)
    left.stairs(100 * (answer.profile - 1), edges, fill=True, color=_BLUE)
    left.axvline(np.degrees(best["preferred_phase"]), color="0.2", linestyle="--")
    left.set_xticks(
        [-180, -90, 0, 90, 180], ["trough", "-90°", "peak", "90°", "trough"]
    )
    left.set_xlabel(f"Phase of {best['source']}", **LITERAL)
    left.set_ylabel(f"Amplitude of {best['target']}\n(% above its mean)", **LITERAL)
    left.set_title(f"Preferred phase {in_degrees(best['preferred_phase'])}")
    table = answer.table()
    rows = table[table["target"] == best["target"]].nlargest(10, "estimate")[::-1]
    places = np.arange(len(rows))
    right.barh(
        places, rows["estimate"], color=np.where(rows["significant"], _BLUE, "0.75")
    )
    right.set_yticks(places, rows["source"], **LITERAL)
    right.set(xlabel="Direct coupling κ", title="Whose phase drives it")
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _subjects_phases(answer: SharedPhase) -> Figure:
    table = answer.table()
    best = table.iloc[place := table["pvalue"].argmin()]
    phases = answer.phases[:, place]
    figure = Figure(figsize=(4.5, 4), layout="constrained")
    axes = figure.add_subplot(polar=True)
    axes.scatter(phases, np.ones(len(phases)), color=_BLUE, alpha=0.7)
    length = abs(np.nanmean(np.exp(1j * phases)))
    axes.plot(
        np.full(2, best["preferred_phase"]),
        np.array([0, length]),
        color="0.2",
        linewidth=2,
    )
    axes.set_xticks(np.pi / 2 * np.arange(4), ["peak", "90°", "trough", "-90°"])
    axes.set(ylim=(0, 1.1), yticks=[])
    axes.tick_params(pad=10)
    ends = dict.fromkeys([best["source"], best["target"]])
    axes.set_title(" to ".join(ends), **LITERAL)
    return figure


def show_shared_phase(page: Page, name: str, answer: SharedPhase) -> None:
    """Add each subject's preferred phase in the clearest pair."""
    page.figure(
        name,
        "Each subject's preferred phase",
        partial(_subjects_phases, answer),
        "A dot is a subject, and the line is their mean. All pairs are in pac_edges.csv.",
    )


def show_pac(page: Page, answer: PacEdges, info: mne.Info | None) -> None:
    """Add the significant pairs, and the waves whose shape could explain them."""
    band = answer.level.band
    page.figure(
        f"{band}_pac",
        "Significant edges",
        partial(significant_edges, answer.tests, info),
        "An arrow runs from the channel of the slow phase to that of the fast amplitude. A ring "
        "marks a channel that modulates itself. All pairs are in pac_edges.csv.",
    )
    page.figure(
        f"{band}_pac_phase",
        "The clearest pair",
        partial(_drivers, answer),
        "Left: the fast amplitude at each slow phase. Right: the slow phases with the strongest "
        "direct coupling to that amplitude; the significant ones are blue.",
    )
    shapes = answer.fit.shapes
    if shapes is not None and len(sharp := shapes.query("marked").head(6)):
        page.figure(
            f"{band}_waveforms",
            "Sharp slow waves",
            partial(viz.plot_waveform, sharp, show=False),
            "The mean slow wave of channels whose coupling may be only this shape.",
        )
