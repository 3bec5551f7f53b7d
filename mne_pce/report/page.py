"""Lay a recording's results out as a page, with the answer first."""

from collections.abc import Sequence
from functools import partial

import mne
import pandas as pd
from matplotlib.figure import Figure

from .. import viz
from ..pipeline.bands import ARROWS, BandResults
from ..pipeline.epoching import REMOVED, Epoching
from ..pipeline.pac import PAC, PacBands, PacResults
from ..pipeline.pages.figures import (
    add_maps,
    count,
    network_drawer,
    significant_edges,
    with_findings,
)
from ..pipeline.pages.page import Page
from ..pipeline.pages.sources import add_brain, add_sources, network, reasons_in_words
from ..pipeline.pages.text import html_table
from ..pipeline.pages.wording import GUIDE, capital, counted
from ..sources.result import Sources
from . import description, findings
from .analysis import RecordingResults
from .questions import Asked

_MOST_ROWS = 20
_LAGGED = {
    "source": "One end",
    "target": "Other end",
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
        rows = edges.filter(list(headings)).rename(columns=headings).head(_MOST_ROWS)
        page.html(title, f"<p>{shown}All pairs are in {file}.</p>{html_table(rows)}")


def _add_lagged_table(page: Page, band: BandResults, file: str) -> None:
    edges = findings.with_delays(band.table().query("pce_imag_significant"))
    _add_table(
        page,
        "Table of lagged edges",
        edges.sort_values("pce_imag", ascending=False),
        _LAGGED,
        file,
    )


def _add_sources(page: Page, sources: Sources, band: BandResults) -> None:
    page.section = f"{capital(band.title)}, sources"
    if "pce_imag" in with_findings(band.tests):
        page.figure(
            f"{band.name}_source_network",
            "The network",
            partial(network, band.tests["pce_imag"], sources),
            "The head from above, with the nose at the top. Each dot is a source, and each line a "
            "significant direct edge with a lag.",
        )
        if band.arrows is not None and count(band.arrows.significant):
            draw = partial(network, band.arrows, sources)
            page.figure(f"{band.name}_source_arrows", "Who leads", draw, _LEADS)
        _add_lagged_table(page, band, "source_edges.csv")
    add_brain(page, band.name, with_findings(band.tests).get("pce_imag"), sources)
    add_sources(page, band.name, sources)


def _disagreements(band: BandResults) -> Figure:
    figure = Figure(figsize=(12, 3.3), layout="constrained")
    grid = figure.add_gridspec(1, 4, width_ratios=[3, 2, 3, 2])
    for number, pair in enumerate(band.disagreements(2)):
        axes = [figure.add_subplot(grid[2 * number + k], polar=bool(k)) for k in (0, 1)]
        viz.plot_distributions(
            list(band.results.values()), *pair, axes=axes, show=False
        )
    return figure


def _add_sensors(page: Page, band: BandResults, info: mne.Info | None) -> None:
    page.section = f"{capital(band.title)}, sensors"
    if not (found := with_findings(band.tests)):
        return
    doubtful = count(band.doubtful("pce"))
    caption = "A measure without any significant edge is not drawn."
    if doubtful:
        caption += (
            f" Direct coupling leaves out {counted(doubtful, 'edge')} that a noisy relay could "
            "explain."
        )
    page.figure(
        f"{band.name}_edges",
        "Significant edges",
        partial(significant_edges, found, info),
        caption,
    )
    if band.arrows is not None and count(band.arrows.significant):
        draw = partial(significant_edges, {ARROWS: band.arrows}, info)
        page.figure(f"{band.name}_arrows", "Who leads", draw, _LEADS)
    add_maps(page, band.name, found, info)
    _add_lagged_table(page, band, "edges.csv")
    _add_table(
        page,
        "Table of direct edges",
        band.direct_edges().query("pce_significant"),
        _DIRECT,
        "edges.csv",
    )
    if "plv" in found:
        page.figure(
            f"{band.name}_distributions",
            "Where PLV and direct coupling disagree most",
            partial(_disagreements, band),
            "How often each phase difference occurs: in the data (empirical), from the direct edge "
            "alone (isolated), and through the other channels (network). A flat curve means no "
            "coupling.",
        )


def _add_pac(
    page: Page, bands: PacBands, pac: PacResults, info: mne.Info | None
) -> None:
    if pac.test is None or not count(pac.test.significant):
        return
    page.section = capital(bands.title)
    page.figure(
        f"{bands.name}_pac",
        "Significant edges",
        partial(significant_edges, {PAC: pac.test}, info),
        "An arrow runs from the channel of the slow phase to that of the fast amplitude. A ring "
        "marks a channel that modulates itself. All pairs are in pac_edges.csv.",
    )
    if pac.shapes is not None and len(sharp := pac.shapes.query("marked").head(6)):
        page.figure(
            f"{bands.name}_waveforms",
            "Sharp slow waves",
            partial(viz.plot_waveform, sharp, show=False),
            "The mean slow wave of channels whose coupling may be only this shape.",
        )


def _answer(analysis: RecordingResults, epoching: Epoching) -> list[str]:
    texts = [
        findings.lagged(band, "sources") + findings.doubtful(own, band)
        for own, band in analysis.sources
    ]
    texts += reasons_in_words(analysis.reasons)
    texts += [findings.lagged(band, "sensors") for band in analysis.sensors]
    texts += findings.unlagged(analysis.sensors)
    if analysis.pac:
        texts.append(findings.of_pac(*analysis.pac))
    data = description.data_in_words(analysis, epoching)
    texts.append(f"{data} {REMOVED}" if analysis.removal else data)
    return texts


def build(
    title: str,
    analysis: RecordingResults,
    asked: Sequence[Asked],
    epoching: Epoching,
    info: mne.Info | None,
) -> Page:
    """Return the page, with a place for the warnings."""
    page = Page(title)
    page.paragraphs(
        "What was found",
        [x.answer.finding() for x in asked] + _answer(analysis, epoching),
    )
    page.warnings([])
    page.html("How to read this", GUIDE)
    for one in asked:
        one.answer.add_to(page, network_drawer(one.sources, info))
    for sources, band in analysis.sources:
        _add_sources(page, sources, band)
    for band in analysis.sensors:
        _add_sensors(page, band, info)
    if analysis.pac:
        _add_pac(page, *analysis.pac, info)
    page.section = ""
    page.html("Methods", description.procedure(analysis, asked, epoching).html())
    rows = pd.DataFrame(list(description.settings(title, analysis).items()))
    page.html("Settings", html_table(rows, header=False))
    return page
