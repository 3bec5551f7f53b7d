"""Read every recording, to learn what the study must know before any fit."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import mne

from ...caveats import Caveat
from ...core.checks import listing
from ...files import Files
from ...pipeline.epoching import Epoching
from ...pipeline.reading.sidecars import files_of
from ...questions.common.design import Entry, StudyDesign
from ...recording.fif import read_info, write_info
from .. import recordings
from ..folder import StudyFolder, digest, fingerprint
from .runner import Job, Note, Runner, caveats_in


@dataclass(frozen=True)
class Survey:
    """One recording's epochs and channels.

    ``digest`` names its data. ``names`` are all its channels, and ``channels`` the good ones.
    ``dropped`` counts the epochs that were lost, by cause. ``seconds`` is its length before any
    cut, and ``surrounded`` says whether its epochs can be widened.
    """

    key: str
    digest: str
    sfreq: float
    tmin: float
    n_times: int
    n_epochs: int
    names: list[str]
    channels: list[str]
    intracranial: bool
    around_events: bool
    tiled: bool
    seconds: float
    surrounded: bool
    dropped: dict[str, int]
    caveats: list[Caveat]

    @classmethod
    def of(cls, note: Note) -> "Survey":
        """Take the fields from the folder's note."""
        facts: Note = note | {"caveats": caveats_in(note)}
        return cls(**{x.name: facts[x.name] for x in fields(cls)})

    def read_info(self, folder: StudyFolder) -> mne.Info:
        """Return the description of the channels."""
        return read_info(folder.path / _info_name(self.key), self.names)


@dataclass(frozen=True, eq=False)
class Cohort:
    """The design as it was asked for, and the survey of each recording that could be read."""

    design: StudyDesign
    surveys: dict[Entry, Survey]

    @property
    def unreadable(self) -> set[Entry]:
        """The recordings that could not be read."""
        return set(self.design.entries) - set(self.surveys)

    @property
    def readable(self) -> StudyDesign:
        """The design without the recordings that could not be read."""
        return self.design.without(self.unreadable)

    @property
    def surrounded(self) -> bool:
        """Whether all epochs can be widened; otherwise none are, so that all give equally much."""
        return all(x.surrounded for x in self.surveys.values())

    @property
    def several_implants(self) -> bool:
        """Whether several patients have contacts, whose names say nothing about each other's."""
        return (
            len({x.subject for x, own in self.surveys.items() if own.intracranial}) > 1
        )


def _info_name(key: str) -> str:
    return f"cache/{key}-info.fif"


def _described(epoching: Epoching) -> dict[str, Any]:
    montage = epoching.montage
    if hasattr(montage, "get_positions"):
        montage = {
            name: x.tolist() for name, x in montage.get_positions()["ch_pos"].items()
        }
    return vars(epoching) | {"montage": montage}


def _store(job: Job, value: tuple[Note, mne.Info]) -> tuple[Note, Files]:
    note, info = value
    return note, {_info_name(job.key): partial(write_info, info=info)}


def survey(runner: Runner, design: StudyDesign) -> Cohort:
    """Count each recording's epochs, and name its channels."""
    jobs = []
    for entry in design.entries:
        files = fingerprint(file for run in entry.runs for file in files_of(run))
        jobs.append(
            Job(
                entry, "survey-" + digest(entry, files, _described(runner.epoching)), {}
            )
        )
    runner.folder.keep_only("survey", {job.key for job in jobs})
    notes = runner.run("Reading", recordings.survey, jobs, {}, _store)
    return Cohort(design, {job.entry: Survey.of(note) for job, note in notes.items()})


def check_cohort(runner: Runner, cohort: Cohort) -> None:
    """Refuse a study in which nothing could be read, or a channel to exclude that none has."""
    if not cohort.surveys:
        raise ValueError(f"No recording can be used. {runner.failures()}")
    names = {name for own in cohort.surveys.values() for name in own.names}
    if unknown := [name for name in runner.epoching.exclude if name not in names]:
        raise ValueError(f"exclude names {listing(unknown)}, which no recording has.")
