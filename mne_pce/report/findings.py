"""Say in plain words what a recording's tests found."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..pipeline.bands import BandResults
from ..pipeline.pac import PacBands, PacResults
from ..pipeline.pages.figures import count
from ..pipeline.pages.findings import (
    Nodes,
    corrected_p,
    detectable_edge,
    doubts_in_words,
    where,
)
from ..pipeline.pages.wording import capital, counted, joined
from ..results.stats_result import StatsResult
from ..sources.result import Sources


def _leads(band: BandResults) -> str:
    """Say how many lagged edges have a leader, and which has the clearest."""
    if band.arrows is None:
        return "The band is too narrow, for these epochs, to tell who leads."
    found = band.arrows.to_data_frame().query("significant").sort_values("statistic")
    if found.empty:
        return "No edge has a clear leader."
    best = found.iloc[-1]
    delay = ""
    if np.isfinite(best["delay"]):
        delay = f", by about {1e3 * best['delay']:.0f} ms"
    start = (
        f"Of these edges, {len(found)} have a clear leader; the clearest:"
        if len(found) > 1
        else "One has a clear leader:"
    )
    return f"{start} {best['source']} leads {best['target']}{delay}."


def _in_parts(test: StatsResult) -> str:
    if test.in_parts is None or not (n_edges := count(test.in_parts)):
        return ""
    return (
        f" The lag of {counted(n_edges, 'edge')} turns within the band, as a long delay makes it "
        "do, so its size is that in a part of the band."
    )


def lagged(band: BandResults, nodes: Nodes) -> str:
    """Say which nodes are directly coupled with a lag, how strongly, and who leads."""
    n_nodes = len(band.results["pce"].attrs["picks"])
    start = f"{capital(band.title)}, among {n_nodes} {nodes}:"
    if not band.tests:
        return f"{start} the data are too few to test any edge; the warnings say what would help."
    test = band.tests["pce_imag"]
    edges = (
        test.to_data_frame()
        .assign(estimate=band.table()["pce_imag"])
        .query("significant")
    )
    if edges.empty:
        none = "no pair shows significant direct coupling with a lag."
        return f"{start} {none} {detectable_edge(test)}"
    best = edges.loc[edges["estimate"].abs().idxmax()]
    verb, which = ("are", ". The strongest edge is") if len(edges) > 1 else ("is", ",")
    return (
        f"{start} {len(edges)} of the {counted(n_nodes * (n_nodes - 1) // 2, 'pair')} {verb} "
        f"directly coupled with a lag{which} {where(best, nodes)} "
        f"(strength {abs(best['estimate']):.2g}, {corrected_p(best)}). "
        f"{_leads(band)}{_in_parts(test)}"
    )


def doubtful(sources: Sources, band: BandResults) -> str:
    """Name the doubtful sources among the ends of significant edges."""
    if not band.tests:
        return ""
    text = doubts_in_words(sources, band.table().query("pce_imag_significant"))
    return text and f" {text}"


def unlagged(bands: Sequence[BandResults]) -> list[str]:
    """Say what the measures that mixing can fool found between sensors."""
    sentences = []
    for band in (x for x in bands if x.tests):
        direct, total = (count(band.tests[x].significant) for x in ("pce", "plv"))
        parts = [
            f"direct coupling finds {counted(direct, 'edge')}",
            f"phase locking {total or 'none'}",
        ]
        sentence = (
            f"{capital(band.title)}, between sensors and with or without a lag: "
            f"{joined(parts)}."
        )
        if direct or total:
            sentence += (
                " Mixing at the scalp also gives such edges, so they say little about the brain's "
                "network."
            )
        sentences.append(sentence)
    return sentences


def of_pac(bands: PacBands, pac: PacResults) -> str:
    """Say whose phase modulates whose amplitude."""
    start = f"Coupling of {bands.title}:"
    if pac.test is None:
        return f"{start} it was not tested, because the data are too few."
    edges = pac.table().query("significant")
    if edges.empty:
        return (
            f"{start} no pair of channels is significant. {detectable_edge(pac.test)}"
        )
    best = edges.loc[edges["estimate"].idxmax()]
    return (
        f"{start} significant in {counted(len(edges), 'pair')}, most strongly "
        f"{where(best, 'sensors', 'pac')} (κ = {best['estimate']:.2g}, "
        f"{corrected_p(best)})."
    )


def with_delays(edges: pd.DataFrame) -> pd.DataFrame:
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
