"""The edges of one recording's band, as a table and in plain words."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...files import Files
from ...pipeline.bands import ARROWS, SHOWN, LevelFit
from ...pipeline.pages.findings import (
    along_electrodes,
    corrected_p,
    detectable_edge,
    doubts_in_words,
    where,
)
from ...pipeline.pages.page import Page
from ...pipeline.pages.wording import capital, counted
from ...results.containers.classes import write_connectivity
from ...results.export import edge_table
from ...results.fields.tested import Tested
from ...results.stats_result import as_result
from ..common.question import Answer
from .methods import ARROWS_TESTED, edges_in_methods


def _leads(arrows: Tested | None) -> str:
    """Say how many lagged edges have a leader, and which has the clearest."""
    if arrows is None:
        return "The band is too narrow, for these epochs, to tell who leads."
    found = arrows.table().query("significant").sort_values("statistic")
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


def _in_parts(test: Tested) -> str:
    if "in_parts" not in test or not (n_edges := test["in_parts"].sum()):
        return ""
    return (
        f"The lag of {counted(n_edges, 'edge')} turns within the band, as a long delay makes it "
        "do, so its size is that in a part of the band."
    )


@dataclass(eq=False, kw_only=True)
class OfOneFit(Answer):
    """An answer that describes the tests of a level's own ``fit``."""

    DESCRIBES = True

    fit: LevelFit

    def methods(self) -> list[str]:
        """Say how the edges, and any arrows, were tested."""
        sentences = edges_in_methods([self.fit.conditioning])
        return [*sentences, ARROWS_TESTED] if ARROWS in self.tests else sentences

    def saved_tests(self, name: str) -> dict[str, Tested]:
        """Its table holds its tests."""
        return {}


@dataclass(eq=False, kw_only=True)
class Edges(OfOneFit):
    """Which nodes are coupled within one band, and who leads."""

    @property
    def table_name(self) -> str:
        """The channels' table is the report's main one."""
        return "source_edges.csv" if self.level.sources else "edges.csv"

    def table(self) -> pd.DataFrame:
        """Return every edge's values and, if tested, its corrected p-values.

        An edge that a part of the band shows best has that part's value, and its frequency.
        """
        tests = self.tests
        table = edge_table(self.fit.estimates["pce"]).filter(
            ["source", "target", "doubt"]
        )
        table.insert(0, "band", self.level.band)
        for method in SHOWN:
            shown = tests[method].best_estimate if tests else self.fit.estimates[method]
            table[method] = shown.values.ravel()
        if not tests:
            return table
        for method in SHOWN:
            table[f"{method}_p_fdr"] = tests[method]["pvalue_corrected"].ravel()
            table[f"{method}_significant"] = tests[method].significant.ravel()
        for method in ("pce", "pce_imag"):
            table[f"{method}_leak_needed"] = tests[method]["leak_needed"].ravel()
        table = table.assign(**self._leaders(table))
        for method in ("pce", "pce_imag", "plv"):
            test = tests[method]
            centres = test.fields["part_freq"].values if "part_freq" in test else np.nan
            table[f"{method}_part_freq"] = np.where(
                test.significant, centres, np.nan
            ).ravel()
        return table

    def _leaders(self, table: pd.DataFrame) -> dict[str, Any]:
        """Name each pair's leader, if it has one, and give the seconds by which it leads."""
        columns = ["source", "delay", "delay_low", "delay_high"]
        found = pd.DataFrame(columns=[*columns, "target"])
        if ARROWS in self.tests:
            found = self.tests[ARROWS].table().query("significant")
        rows = {frozenset((x.source, x.target)): x for x in found.itertuples()}
        own = [
            rows.get(frozenset(pair)) for pair in zip(table["source"], table["target"])
        ]
        return {
            key.replace("source", "leader"): [getattr(x, key, np.nan) for x in own]
            for key in columns
        }

    def _lagged(self) -> list[str]:
        """Say which nodes are directly coupled with a lag, how strongly, and who leads."""
        test = self.tests["pce_imag"]
        edges = test.table().assign(estimate=test.best_estimate.values.ravel())
        n_pairs = len(edges)
        edges = edges.query("significant")
        if edges.empty:
            return [
                "no pair shows significant direct coupling with a lag.",
                detectable_edge(test),
            ]
        best = edges.loc[edges["estimate"].abs().idxmax()]
        verb, which = (
            ("are", ". The strongest edge is") if len(edges) > 1 else ("is", ",")
        )
        return [
            f"{len(edges)} of the {counted(n_pairs, 'pair')} {verb} directly coupled with a "
            f"lag{which} {where(best, self.level.nodes)} (strength {abs(best['estimate']):.2g}, "
            f"{corrected_p(best)}).",
            _leads(self.tests.get(ARROWS)),
            _in_parts(test),
            doubts_in_words(self.level.sources, edges),
        ]

    def _unlagged(self) -> str:
        """Say what the measures that mixing can fool found between channels."""
        direct, total = (self.tests[x].n_significant for x in ("pce", "plv"))
        text = (
            f"With or without a lag, direct coupling finds {counted(direct, 'edge')} and phase "
            f"locking {total or 'none'}."
        )
        if (direct or total) and self.level.nodes == "sensors":
            text += (
                " Mixing at the scalp also gives such edges, so they say little about the brain's "
                "network."
            )
        if self.level.nodes == "contacts":
            text = f"{text} {along_electrodes(self.table())}".strip()
        return text

    def finding(self) -> str:
        """Say what the lagged test found and, between channels, the other two."""
        n_nodes = len(self.fit.estimates["pce"].layout.nodes)
        start = f"{capital(self.level.title)}, among {n_nodes} {self.level.nodes}:"
        if not self.tests:
            return (
                f"{start} the data are too few to test any edge; the warnings say what would "
                "help."
            )
        sentences = [start, *self._lagged()]
        if not self.level.sources:
            sentences.append(self._unlagged())
        return " ".join(filter(None, sentences))

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Draw the significant edges, and tabulate the strongest."""
        from .pictures import show_channels, show_sources

        page.section = f"{capital(self.level.title)}, {self.level.nodes}"
        if self.level.sources:
            show_sources(page, self, self.level.sources)
        else:
            show_channels(page, self, info)

    def files(self) -> Files:
        """Save each estimate and, of sources, these and their arrows."""
        sources = self.level.sources
        stem = f"sources/{self.level.band}" if sources else self.level.band
        files: Files = {
            f"{stem}_{method}.nc": partial(write_connectivity, con.container())
            for method, con in self.fit.estimates.items()
        }
        if sources:
            files[f"{stem}_sources.nc"] = sources.save
            if ARROWS in self.tests:
                files[f"{stem}_direction.nc"] = as_result(self.tests[ARROWS]).save
        return files


def direct_edges(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that PCE or lagged PCE finds, band by band and strongest first."""
    found = table[
        table.filter(["pce_significant", "pce_imag_significant"]).eq(True).any(axis=1)
    ]
    bands = pd.factorize(found["band"])[0]
    return found.iloc[np.lexsort([-found["pce"], bands])]
