"""Estimate and test every recording."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from ...files import Files
from ...pipeline.epoching import Epoching
from ...results.containers.classes import (
    Container,
    read_connectivity,
    write_connectivity,
)
from .. import recordings
from ..design import StudyDesign
from ..entries import Entry
from ..folder import StudyFolder
from .plan import OF_SOURCES, BandPlan, Plan
from .runner import Job, Note, Runner


@dataclass(frozen=True)
class Fit:
    """One analysis of one recording: the name of the work, and its columns of ``quality.csv``."""

    key: str
    quality: dict[str, Any]
    warnings: list[str]

    @classmethod
    def of(cls, note: Note) -> "Fit":
        """Take the fields from the folder's note."""
        quality = dict(note)
        return cls(
            key=quality.pop("key"), warnings=quality.pop("warnings"), quality=quality
        )


@dataclass(frozen=True, eq=False)
class FittedStudy:
    """All that the stages found. ``fits`` holds each recording's analyses by name."""

    folder: StudyFolder
    epoching: Epoching
    plan: Plan
    fits: dict[Entry, dict[str, Fit]]
    failed: dict[Entry, str]

    @property
    def design(self) -> StudyDesign:
        """The design as it was asked for."""
        return self.plan.cohort.design

    @property
    def usable(self) -> StudyDesign:
        """The design without the recordings that failed."""
        return self.design.without(self.failed)

    @property
    def all_fits(self) -> list[Fit]:
        """The fits of all recordings and analyses."""
        return [fit for own in self.fits.values() for fit in own.values()]

    def read(self, analysis: BandPlan, entry: Entry, result: str) -> Container | None:
        """Return one of a recording's results, if it has it."""
        # A recording that failed has no results, but an earlier run may have left some.
        if analysis.name not in self.fits.get(entry, {}):
            return None
        path = self.folder.path / _result_name(entry, analysis.name, result)
        return read_connectivity(path) if path.is_file() else None


def _result_name(entry: Entry, analysis: str, result: str) -> str:
    return f"subjects/{entry.folder}/{analysis.replace(OF_SOURCES, 'sources/')}_{result}.nc"


def _store(job: Job, value: tuple[Note, dict[str, Container]]) -> tuple[Note, Files]:
    quality, cons = value
    return quality, {
        _result_name(job.entry, job.settings["band"], name): partial(
            write_connectivity, con
        )
        for name, con in cons.items()
    }


def fit(runner: Runner, plan: Plan) -> FittedStudy:
    """Fit what is not fitted, after removing the results of other settings."""
    folder = runner.folder
    jobs = [
        plan.job("fit", entry, analysis, band=analysis.name, edges=analysis.edges)
        for entry, analysis in plan.pairs(
            plan.cohort.design.without(runner.failed).entries
        )
    ]
    folder.keep_only("fit", {job.key for job in jobs})
    if any(folder.recall(job.key) is None for job in jobs):
        folder.keep_only("group", ())
    fits: dict[Entry, dict[str, Fit]] = {}
    for job, note in runner.run(
        "Fitting", recordings.fit, jobs, plan.portions, _store
    ).items():
        if job.entry not in runner.failed:
            fits.setdefault(job.entry, {})[job.settings["band"]] = Fit.of(note)
    if not fits:
        raise ValueError(f"No recording can be fitted. {runner.failures()}")
    return FittedStudy(folder, runner.epoching, plan, fits, dict(runner.failed))
