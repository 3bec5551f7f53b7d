"""Decide which part of each recording is used, and with which filters."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ...core.checks import warn
from ...phases.kernels import Band
from ...pipeline.bands import named_bands
from ...pipeline.epoching import evoked_setting
from ...pipeline.filters import band_settings, decimation
from ...pipeline.margins import margin_of
from ...pipeline.pac import PacBands
from ...pipeline.pages.wording import band_title
from ...recording.recording import Recording
from ...sources.result import Sources
from ..entries import Entry
from ..folder import digest
from ..recordings import Portion
from .runner import Job
from .survey import Cohort

# An analysis is named after its band, with this in front if it is of sources.
OF_SOURCES = "source_"


@dataclass(frozen=True, eq=False)
class CommonSources:
    """A band's sources, the name of the work that found them, and the recordings that have them."""

    sources: Sources
    key: str
    entries: frozenset[Entry]


@dataclass(frozen=True, eq=False)
class BandPlan:
    """One analysis: a band with its estimator's settings, between sensors or ``common`` sources.

    If the band is centred on each subject's own peak, ``peaks`` has these, or NaN, and ``shifts``
    the Hz by which that moves it.
    """

    band: str
    edges: Band
    title: str
    settings: dict[str, Any]
    common: CommonSources | None = None
    peaks: dict[str, float] = field(default_factory=dict)
    shifts: dict[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The name of its results."""
        return OF_SOURCES + self.band if self.common else self.band

    @property
    def is_pac(self) -> bool:
        """Whether it is of phase-amplitude coupling."""
        return "phase_band" in self.settings

    def edges_of(self, entry: Entry) -> Band:
        """Return the band of one recording."""
        shift = self.shifts.get(entry.subject, 0)
        return self.edges[0] + shift, self.edges[1] + shift

    def settings_of(self, entry: Entry) -> dict[str, Any]:
        """Return the estimator's settings for one recording."""
        settings = dict(self.settings)
        if shift := self.shifts.get(entry.subject):
            settings["fmin"] += shift
            settings["fmax"] += shift
        return settings

    def takes(self, entry: Entry) -> bool:
        """Tell whether a recording takes part."""
        return self.common is None or entry in self.common.entries


@dataclass(frozen=True, eq=False)
class Plan:
    """What is fitted of each recording. ``no_sources`` says why a band has none."""

    cohort: Cohort
    portions: dict[Entry, Portion]
    analyses: list[BandPlan]
    no_sources: dict[str, str] = field(default_factory=dict)

    def key(self, kind: str, entry: Entry, settings: dict[str, Any]) -> str:
        """Name some work on a recording by all that it depends on."""
        survey = self.cohort.surveys[entry]
        data = (entry.folder, survey.digest, survey.sfreq, asdict(self.portions[entry]))
        return f"{kind}-{digest(data, settings)}"

    def widens(self, analysis: BandPlan) -> bool:
        """Tell whether an analysis's filter sees the data around each epoch."""
        return self.cohort.surrounded and analysis.settings.get("mode") == "hilbert"

    def job(self, kind: str, entry: Entry, analysis: BandPlan, **extra: Any) -> Job:
        """Return the job of one analysis of a recording, with some further settings."""
        settings = analysis.settings_of(entry) | extra
        if "decim" in settings and "sfreq" not in settings:
            settings["decim"] = decimation(
                self.cohort.surveys[entry].sfreq, analysis.edges
            )
        if self.widens(analysis):
            settings["margin"] = margin_of(settings, self.cohort.surveys[entry].sfreq)
        if analysis.common is None:
            return Job(entry, self.key(kind, entry, settings), settings)
        key = self.key(kind, entry, settings | {"sources": analysis.common.key})
        return Job(entry, key, settings | {"sources": analysis.common.sources})

    def pairs(self, entries: Iterable[Entry]) -> list[tuple[Entry, BandPlan]]:
        """Pair some recordings with each analysis that they take part in."""
        return [
            (entry, x) for entry in entries for x in self.analyses if x.takes(entry)
        ]


def shortest_epoch(cohort: Cohort) -> tuple[float, float]:
    """Return the lowest sampling rate, and the shortest duration of an epoch."""
    surveys = cohort.surveys.values()
    return min(x.sfreq for x in surveys), min(x.n_times / x.sfreq for x in surveys)


def _warn_of_unlike_epochs(cohort: Cohort) -> None:
    sfreq, shortest = shortest_epoch(cohort)
    longest = max(x.n_times / x.sfreq for x in cohort.surveys.values())
    if longest - shortest > 1.5 / sfreq:
        warn(
            f"The epochs last {shortest:.3g} to {longest:.3g} s; all are cut to the shortest."
        )
    if np.ptp([x.tmin for x in cohort.surveys.values()]) > 1.5 / sfreq:
        warn(
            "The recordings' epochs start at different times; give tmin and tmax to crop "
            "them alike."
        )


def equal_portions(cohort: Cohort) -> dict[Entry, Portion]:
    """Give recordings that are compared equal amounts of data."""
    _warn_of_unlike_epochs(cohort)
    _, duration = shortest_epoch(cohort)
    surveys = cohort.surveys
    portions = {}
    for peers in cohort.readable.peers():
        n_epochs = min(surveys[x].n_epochs for x in peers)
        for entry in peers:
            survey = surveys[entry]
            # An edge is direct only relative to its model, so a subject keeps one model.
            shared = set(survey.channels).intersection(
                *(surveys[x].channels for x in peers if x.subject == entry.subject)
            )
            channels = tuple(x for x in survey.channels if x in shared)
            n_times = min(round(duration * survey.sfreq), survey.n_times)
            portions[entry] = Portion(n_epochs, channels, n_times)
    return portions


def sensor_analyses(
    cohort: Cohort, bands: Any, pac: Any, evoked: str
) -> list[BandPlan]:
    """Choose each band's filters, which suit every recording."""
    sfreq, duration = shortest_epoch(cohort)
    blank = Recording.blank(duration, sfreq)
    removal = evoked_setting(
        evoked, any(x.around_events for x in cohort.surveys.values())
    )
    remedy = "lengthen them (--duration, or --tmin and --tmax)"
    analyses = [
        BandPlan(
            name,
            edges,
            band_title(name, edges),
            band_settings(blank, edges, remedy) | removal,
        )
        for name, edges in named_bands(bands, sfreq).items()
    ]
    if pac is not None:
        both = PacBands.of(pac, sfreq)
        analyses.append(
            BandPlan(
                both.name,
                both.settings["phase_band"],
                both.title,
                (both.filtering_first(sfreq) if cohort.surrounded else both.settings)
                | removal,
            )
        )
    return analyses
