"""Whose phase modulates whose amplitude, in one recording and across subjects."""

from dataclasses import dataclass
from functools import partial

import mne
import numpy as np
import pandas as pd

from ...caveats import repeating
from ...core.arrays import Array
from ...files import Files
from ...pipeline.bands import INFERENCE
from ...pipeline.pac import PAC, PAC_PHASE, amplitude_by_phase
from ...pipeline.pages.findings import (
    corrected_p,
    detectable_edge,
    where,
    with_findings,
)
from ...pipeline.pages.page import Page
from ...pipeline.pages.wording import capital, counted
from ...results.alignment import align
from ...results.containers.classes import write_connectivity
from ...results.export import edge_table
from ...results.layout import EdgeValues
from ...stats.across.phases import shared_phase
from ..common.design import Entry, Side
from ..common.given import OneRecording, Study
from ..common.levels import Level
from ..common.question import Answer
from ..common.subjects import ALL_CONTACTS, merged
from .recording import OfOneFit

_COLUMNS = [
    "source",
    "target",
    "estimate",
    "pvalue_corrected",
    "significant",
    "leak_needed",
]
_CONVENTION = (
    "The preferred phase is that of the slow wave at which the fast amplitude is largest: 0 is the "
    "wave's peak, ±180° its trough, and -90° its rising flank."
)
_CHECKS = (
    "Coupling between two channels counted as between sites only if the antisymmetric "
    "cross-bispectrum (Chella et al., 2014) also differed from zero."
)


def in_degrees(angle: float) -> str:
    """Write a phase."""
    return f"{round(np.degrees(angle))}°"


@dataclass(eq=False, kw_only=True)
class PacEdges(OfOneFit):
    """Phase-amplitude coupling between all pairs of channels.

    ``profile`` is the amplitude in each bin of phase, for the clearest pair.
    """

    profile: Array | None = None

    @classmethod
    def of(cls, recording: OneRecording, level: Level) -> "PacEdges":
        """Describe a level's fit."""
        fit = recording.fits[level]
        answer = cls(
            kind="presence",
            title="Edges present",
            level=level,
            tests=fit.tests,
            fit=fit,
        )
        if with_findings(fit.tests):
            best = answer.clearest()
            epochs = recording.signals(level, fit.margin)
            answer.profile = amplitude_by_phase(
                epochs, fit, best["source"], best["target"]
            )
        return answer

    @property
    def table_name(self) -> str:
        """It has a table of its own."""
        return "pac_edges.csv"

    def table(self) -> pd.DataFrame:
        """Return a row for each pair, from the channel of the phase to that of the amplitude."""
        phase = np.angle(self.fit.estimates[PAC_PHASE].values.ravel())
        if self.tests:
            table = self.tests[PAC].table().assign(preferred_phase=phase)
            return table[[*_COLUMNS, "preferred_phase", "between_sites"]]
        table = edge_table(self.fit.estimates[PAC]).drop(columns="freq")
        return table.rename(columns={"value": "estimate"}).assign(preferred_phase=phase)

    def clearest(self) -> pd.Series:
        """Return the significant pair with the largest statistic."""
        test = self.tests[PAC]
        return self.table().iloc[
            np.where(test.significant, test["statistic"], -1).argmax()
        ]

    def finding(self) -> str:
        """Name the strongest pair."""
        start = f"Coupling of {self.level.title}:"
        if not self.tests:
            return f"{start} it was not tested, because the data are too few."
        edges = self.table().query("significant")
        if edges.empty:
            return f"{start} no pair of channels is significant. {detectable_edge(self.tests[PAC])}"
        best = edges.loc[edges["estimate"].idxmax()]
        mixing = ""
        if n_apart := (edges["source"] != edges["target"]).sum():
            mixing = (
                f" Of the {counted(n_apart, 'pair')} of two channels, "
                f"{edges['between_sites'].sum()} passed the test that this is more than one source "
                "seen twice."
            )
        return (
            f"{start} significant in {counted(len(edges), 'pair')}, most strongly "
            f"{where(best, self.level.nodes, PAC)} (κ = {best['estimate']:.2g}, "
            f"{corrected_p(best)}), at a phase of {in_degrees(best['preferred_phase'])}, where 0° "
            f"is the slow wave's peak.{mixing}"
        )

    def methods(self) -> list[str]:
        """Add the check of mixing, and the convention."""
        return [*super().methods(), _CHECKS, _CONVENTION]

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


def _own_phases(study: Study, level: Level, entry: Entry) -> EdgeValues | None:
    """Return a recording's complex coupling; for implants, the mean within the contacts."""
    con = study.read(level, entry, PAC_PHASE)
    if con is None or not study.several_implants:
        return con
    within = con.values[:, np.equal(*con.layout.edges)].mean(axis=1)
    return con.layout.of_one_node(ALL_CONTACTS).holding(within, con.method)


@dataclass(eq=False, kw_only=True)
class SharedPhase(Answer):
    """Whether the subjects of one side have their fast amplitude at the same slow phase.

    ``phases`` has a row for each subject, and ``n_between`` counts for each pair those in whom it
    passed the test of mixing.
    """

    DESCRIBES = True

    phases: Array
    n_between: Array

    @classmethod
    def of(
        cls, study: Study, level: Level, side: Side, title: str
    ) -> "SharedPhase | None":
        """Test one side, if it has two subjects or more."""
        cons = [
            merged(_own_phases(study, level, x) for x in own) for own in side.values()
        ]
        if len(found := [x for x in cons if x is not None]) < 2:
            return None
        test = shared_phase(found, INFERENCE)
        marks = [
            merged(study.read(level, x, "pac_between_sites") for x in own)
            for own in side.values()
        ]
        n_between = np.zeros(test.layout.shape[1], int)
        with repeating():
            phases = np.angle(align(found)[1]).reshape(len(found), -1)
            if all(marks) and not study.several_implants:
                n_between = (align([x for x in marks if x])[1] == 1).sum(axis=0).ravel()
        return cls(
            kind="phase",
            title=title,
            level=level,
            tests={PAC: test},
            phases=phases,
            n_between=n_between,
        )

    @property
    def table_name(self) -> str:
        """It is named as that of one recording."""
        return "pac_edges.csv"

    def table(self) -> pd.DataFrame:
        """Return a row for each pair."""
        table = self.tests[PAC].table().rename(columns={"estimate": "preferred_phase"})
        table = table.assign(
            question=self.title,
            n_subjects=np.isfinite(self.phases).sum(axis=0),
            between_sites=self.n_between,
        )
        return table[
            [
                *(
                    "question",
                    "source",
                    "target",
                    "n_subjects",
                    "preferred_phase",
                    "statistic",
                ),
                *("pvalue", "pvalue_corrected", "significant", "between_sites"),
            ]
        ]

    def finding(self) -> str:
        """Name the pair whose phase the subjects share most clearly."""
        start = f"{self.heading}, {counted(len(self.phases), 'subject')}."
        rows = self.table().query("significant").sort_values("pvalue")
        if rows.empty:
            return f"{start} No preferred phase was shared beyond chance."
        best = rows.iloc[0]
        place = "within their contacts"
        if best["source"] != ALL_CONTACTS:
            clearest = where(best, self.level.nodes, PAC)
            place = f"in {counted(len(rows), 'pair')}, most clearly {clearest}"
        mixing = ""
        if best["source"] != best["target"]:
            mixing = (
                f" In {counted(best['between_sites'], 'subject')}, that pair was shown to be more "
                "than one source seen twice."
            )
        return (
            f"{start} They share one {place}: {in_degrees(best['preferred_phase'])}, where 0° is "
            f"the slow wave's peak ({corrected_p(best)}).{mixing}"
        )

    def methods(self) -> list[str]:
        """Name the test, and the convention."""
        test = (
            "Whether subjects share a preferred phase was judged by Rayleigh's test. A channel of "
            "the opposite polarity has its phase turned by 180°, which can hide a shared one."
        )
        return [_CONVENTION, test, _CHECKS]

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Draw each subject's phase in the clearest pair."""
        from .pictures import show_shared_phase

        if with_findings(self.tests):
            page.section = self.heading
            show_shared_phase(page, name, self)
