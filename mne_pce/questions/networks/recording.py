"""One recording's network as a whole, and the coupling between its regions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import mne
import pandas as pd
from scipy.spatial.distance import cdist

from ...caveats import repeating, warn
from ...connectivity.network import REG
from ...engine.same_frequency.options import EpochOptions
from ...exceptions import DesignWarning
from ...networks.fits import fit_halves
from ...networks.halves import cosine, strength
from ...networks.members import REACH
from ...networks.subject import MNI
from ...phases.settings import taper_settings
from ...pipeline.bands import INFERENCE, plan_band
from ...pipeline.pages.findings import corrected_p, with_findings
from ...pipeline.pages.page import Page
from ...pipeline.pages.wording import MEASURES, capital, counted
from ...results.fields.tested import Tested
from ...stats.within.presence import PresenceTest
from ...stats.within.regions import between_regions
from ..common.given import OneRecording, Outline, Study
from ..common.levels import Level, least_mixed
from ..common.question import Answer, Planned, Question


@dataclass(eq=False, kw_only=True)
class Strength(Answer):
    """The ``values`` of a recording's whole lagged network, as :func:`subject_network` has them."""

    DESCRIBES = True

    kind: str = "network"
    title: str = "The whole network"
    values: dict[str, float]

    @classmethod
    def of(cls, recording: OneRecording, level: Level) -> "Strength":
        """Fit the two halves under a penalty that is the same for every recording."""
        reg = recording.settings.model.reg
        model = {
            "reg": REG if reg == "auto" else reg,
            "evoked": level.settings.get("evoked", "keep"),
        }
        with repeating():
            signals = EpochOptions().read(recording.signals(level))
            options = EpochOptions.from_keywords(
                taper_settings(signals, level.edges, "") | model
            )
            halves = fit_halves(options.plan(signals)).imag
        values = {
            "strength": float(strength(halves)),
            "reliability": float(cosine(halves[0], halves[1])),
            "seconds": signals.n_epochs * signals.n_times / signals.sfreq,
            "n_nodes": len(signals.nodes),
        }
        return cls(level=level, values=values)

    @property
    def table_name(self) -> str:
        """As a study's."""
        return "networks.csv"

    def table(self) -> pd.DataFrame:
        """Return its one row."""
        return pd.DataFrame(
            [{"band": self.level.band, "nodes": self.level.nodes, **self.values}]
        )

    def finding(self) -> str:
        """Give the strength and the reliability."""
        return (
            f"{capital(self.level.title)}: the lagged network of the {self.level.nodes} has a "
            "strength "
            f"of {self.values['strength']:.2g}, and a reliability of "
            f"{self.values['reliability']:.2f} "
            "between the two halves of the data. Without any coupling, both lie around zero."
        )

    def methods(self) -> list[str]:
        """Define the two."""
        return [
            "The network's strength was the root of the mean product of its lagged edges in the "
            "two "
            "halves of the data, and its reliability their cosine (mne-pce's own method)."
        ]

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Add nothing to the finding."""


def _labels(nodes: pd.DataFrame, regions: str | dict[str, Any]) -> pd.Series:
    """Return the region of each node that has one: from a column, or the nearest point."""
    nodes = nodes.set_index("name", drop=False)
    if isinstance(regions, str):
        return nodes.get(regions, pd.Series(dtype=object)).dropna()
    places = nodes[MNI].dropna().astype(float)
    gaps = pd.DataFrame(
        cdist(places, list(regions.values())), places.index, list(regions)
    )
    return gaps[gaps.min(axis=1) <= REACH].idxmin(axis=1)


@dataclass(eq=False, kw_only=True)
class Regions(Answer):
    """The tests between the regions that the nodes' ``labels`` give, and those of the ``edges``."""

    DESCRIBES = True

    kind: str = "region"
    title: str = "Coupling between regions"
    labels: pd.Series
    edges: dict[str, Tested]

    @classmethod
    def of(cls, recording: OneRecording, level: Level, labels: pd.Series) -> "Regions":
        """Test each two regions by their clearest edge."""
        fit = recording.fits[level]
        members = labels.index.groupby(labels.map(str))
        with repeating():
            analysis = plan_band(
                recording.signals(level, fit.margin),
                level.edges,
                fit.settings,
                fit.margin,
            )
            tests = {
                method: between_regions(
                    PresenceTest.of(analysis, method, INFERENCE, "direct"),
                    members,
                    recording.settings.min_distance,
                    recording.n_jobs,
                )
                for method in (["pce_imag"] if level.sources else ["pce", "pce_imag"])
            }
        return cls(
            level=replace(level, contacts=None),
            tests=tests,
            labels=labels,
            edges=fit.tests,
        )

    @property
    def table_name(self) -> str:
        """One table serves sources and contacts."""
        return "region_edges.csv"

    def saved_tests(self, name: str) -> dict[str, Tested]:
        """Its table holds its tests."""
        return {}

    def table(self) -> pd.DataFrame:
        """Return a row for each measure and pair of regions."""
        columns = [
            "source",
            "target",
            "estimate",
            "pvalue",
            "pvalue_corrected",
            "significant",
        ]
        tables = {method: x.table()[columns] for method, x in self.tests.items()}
        table = pd.concat(tables, names=["method", None]).reset_index(0)
        table.insert(0, "band", self.level.band)
        return table

    def finding(self) -> str:
        """Say which regions are coupled."""
        sentences = [f"{self.heading}."]
        for method in reversed(self.tests):
            table = self.tests[method].table()
            pairs = counted(table["pvalue"].count(), "pair")
            found = table.query("significant").sort_values("statistic")
            if found.empty:
                sentences.append(
                    f"None of {pairs} shows significant {MEASURES[method]}."
                )
                continue
            best = found.iloc[-1]
            sentences.append(
                f"{capital(MEASURES[method])} joins {len(found)} of {pairs}, most clearly "
                f"{best['source']} and {best['target']} ({corrected_p(best)})."
            )
        return " ".join(sentences)

    def methods(self) -> list[str]:
        """Name the statistic."""
        return ["Each two regions were tested by the clearest edge between them."]

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Draw the significant edges on a circle that is grouped by region."""
        from ... import viz
        from ...pipeline.pages.figures import MOST_LINES, panels

        found = with_findings({x: self.edges[x] for x in self.tests})
        if found:
            page.section = self.heading
            plot = partial(
                viz.plot_circle, groups=dict(self.labels), n_lines=MOST_LINES
            )
            caption = "The significant edges, with the nodes grouped by their regions."
            page.figure(
                f"{name}_circle",
                "By region",
                partial(panels, plot, found, True),
                caption,
            )


class RecordingNetwork(Question):
    """How strong and how reliable one recording's network is, and which regions it joins."""

    def check(self, outline: Outline) -> list[Planned]:
        """Any data that can be fitted will do."""
        return []

    def of_recording(self, recording: OneRecording) -> Iterator[Answer]:
        """Describe each band's sources or, if it has none, its channels."""
        settings = recording.settings
        for level in least_mixed(list(recording.fits)):
            if not recording.fits[level].tests:
                continue
            yield Strength.of(recording, level)
            nodes = level.sources.to_data_frame() if level.sources else level.contacts
            regions = (
                settings.regions if level.sources else settings.regions_of_contacts
            )
            if regions is None:
                continue
            labels = pd.Series() if nodes is None else _labels(nodes, regions)
            try:
                yield Regions.of(recording, level, labels)
            except ValueError as error:
                warn(
                    f"The regions were not tested in {level.band}. {error}",
                    DesignWarning,
                )

    def of_study(self, study: Study) -> Iterable[Answer]:
        """Leave a study to each person's own network."""
        return []
