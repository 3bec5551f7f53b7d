"""Decide which part of each recording is used, and with which filters."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ...caveats import warn
from ...exceptions import ComparabilityWarning
from ...phases.settings import decimation
from ...pipeline.margins import margin_of
from ...pipeline.settings import Settings
from ...questions.common.design import Entry
from ...questions.common.given import Outline
from ...questions.common.levels import Level, channel_levels
from ...recording.recording import Recording
from ..folder import digest
from ..recordings import Portion
from .runner import Job
from .survey import Cohort


@dataclass(frozen=True, eq=False)
class CommonSources:
    """The name of the work that found a band's sources, and the recordings that have them."""

    key: str
    entries: frozenset[Entry]


@dataclass(frozen=True, eq=False)
class Plan:
    """What is fitted of each recording. By band, there are ``common`` sources or ``no_sources``.

    The sensors of some recordings are ``unfit`` for any.
    """

    cohort: Cohort
    portions: dict[Entry, Portion]
    levels: list[Level]
    common: dict[str, CommonSources] = field(default_factory=dict)
    no_sources: dict[str, str] = field(default_factory=dict)
    unfit: frozenset[Entry] = frozenset()

    def key(self, kind: str, entry: Entry, settings: dict[str, Any]) -> str:
        """Name some work on a recording by all that it depends on."""
        survey = self.cohort.surveys[entry]
        data = (entry.folder, survey.digest, survey.sfreq, asdict(self.portions[entry]))
        return f"{kind}-{digest(data, settings)}"

    def widens(self, level: Level) -> bool:
        """Tell whether a level's filter sees the data around each epoch."""
        return self.cohort.surrounded and level.settings.get("mode") == "hilbert"

    def job(self, kind: str, entry: Entry, level: Level, **extra: Any) -> Job:
        """Return the job of one level of a recording, with some further settings."""
        settings = level.settings_of(entry.subject) | extra
        if "decim" in settings and "sfreq" not in settings:
            settings["decim"] = decimation(
                self.cohort.surveys[entry].sfreq, level.edges
            )
        if self.widens(level):
            settings["margin"] = margin_of(settings, self.cohort.surveys[entry].sfreq)
        if level.sources is None:
            return Job(entry, self.key(kind, entry, settings), settings)
        key = self.key(kind, entry, settings | {"sources": self.common[level.band].key})
        return Job(entry, key, settings | {"sources": level.sources})

    def pairs(self, entries: Iterable[Entry]) -> list[tuple[Level, Entry]]:
        """Pair each level with those of some recordings that take part in it."""
        return [
            (level, entry)
            for entry in entries
            for level in self.levels
            if level.sources is None or entry in self.common[level.band].entries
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
            f"The epochs last {shortest:.3g} to {longest:.3g} s; all are cut to the shortest.",
            ComparabilityWarning,
        )
    if np.ptp([x.tmin for x in cohort.surveys.values()]) > 1.5 / sfreq:
        warn(
            "The recordings' epochs start at different times; give tmin and tmax to crop "
            "them alike.",
            ComparabilityWarning,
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


def outline_of_study(cohort: Cohort, settings: Settings) -> Outline:
    """Choose each band's filters, which suit every recording."""
    surveys = cohort.surveys.values()
    sfreq, duration = shortest_epoch(cohort)
    around_events = any(x.around_events for x in surveys)
    levels = channel_levels(
        settings,
        Recording.blank(duration, sfreq),
        "contacts" if all(x.intracranial for x in surveys) else "sensors",
        around_events,
        cohort.surrounded,
        "lengthen them (--duration, or --tmin and --tmax)",
    )
    return Outline(
        settings,
        cohort.design,
        cohort.unreadable,
        levels,
        max(x.tmin for x in surveys) + np.arange(round(duration * sfreq)) / sfreq,
        sfreq,
        around_events,
    )
