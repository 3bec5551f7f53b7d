"""Whose phase modulates whose amplitude, in one recording."""

from dataclasses import dataclass
from functools import partial

import mne
import pandas as pd

from ...files import Files
from ...pipeline.pac import PAC
from ...pipeline.pages.findings import (
    corrected_p,
    detectable_edge,
    where,
    with_findings,
)
from ...pipeline.pages.page import Page
from ...pipeline.pages.wording import capital, counted
from ...results.containers.classes import write_connectivity
from ...results.export import edge_table
from .recording import OfOneFit

_COLUMNS = [
    "source",
    "target",
    "estimate",
    "pvalue_corrected",
    "significant",
    "leak_needed",
]


@dataclass(eq=False, kw_only=True)
class PacEdges(OfOneFit):
    """Phase-amplitude coupling between all pairs of channels."""

    @property
    def table_name(self) -> str:
        """It has a table of its own."""
        return "pac_edges.csv"

    def table(self) -> pd.DataFrame:
        """Return a row for each pair, from the channel of the phase to that of the amplitude."""
        if self.tests:
            return self.tests[PAC].table()[_COLUMNS]
        table = edge_table(self.fit.estimates[PAC]).drop(columns="freq")
        return table.rename(columns={"value": "estimate"})

    def finding(self) -> str:
        """Name the strongest pair."""
        start = f"Coupling of {self.level.title}:"
        if not self.tests:
            return f"{start} it was not tested, because the data are too few."
        edges = self.table().query("significant")
        if edges.empty:
            return f"{start} no pair of channels is significant. {detectable_edge(self.tests[PAC])}"
        best = edges.loc[edges["estimate"].idxmax()]
        return (
            f"{start} significant in {counted(len(edges), 'pair')}, most strongly "
            f"{where(best, self.level.nodes, PAC)} (κ = {best['estimate']:.2g}, "
            f"{corrected_p(best)})."
        )

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Draw the significant pairs, and any sharp waves."""
        from .pictures import show_pac

        if with_findings(self.tests):
            page.section = capital(self.level.title)
            show_pac(page, self, info)

    def files(self) -> Files:
        """Save the estimate."""
        con = self.fit.estimates[PAC].container()
        return {f"{self.level.band}_pac.nc": partial(write_connectivity, con)}
