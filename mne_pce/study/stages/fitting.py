"""Estimate and test every recording."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ...files import Files
from ...pipeline.bands import SHOWN
from ...pipeline.epoching import Epoching
from ...pipeline.filters import seconds_used
from ...pipeline.pac import PAC
from ...pipeline.pages.findings import Nodes
from ...power.spectra import PowerSpectra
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

# The bytes of fresh results that stay in memory for the group's tests, and those of an empty one.
_MOST_HELD = 2**25
_OVERHEAD = 2**15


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
    """All that the stages found. ``fits`` holds each recording's analyses by name.

    ``held`` has some results that were just written, by their files' names.
    """

    folder: StudyFolder
    epoching: Epoching
    plan: Plan
    fits: dict[Entry, dict[str, Fit]]
    failed: dict[Entry, str]
    held: dict[str, Container]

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

    def spectra(self, analysis: BandPlan) -> dict[Entry, PowerSpectra]:
        """Return the spectra of the recordings that take part in an analysis."""
        return {
            entry: PowerSpectra.load(
                self.folder.path / result_name(entry, analysis.name, "spectra", "npz")
            )
            for entry, own in self.fits.items()
            if analysis.name in own
        }

    def seconds(self, analysis: BandPlan, entry: Entry) -> tuple[float, float]:
        """Return the time that gave phases for a recording's own tests, and for comparisons."""
        survey = self.plan.cohort.surveys[entry]
        portion = self.plan.portions[entry]
        each = seconds_used(
            portion.n_times / survey.sfreq,
            analysis.settings,
            self.plan.widens(analysis),
        )
        n_tested = survey.n_epochs if self.epoching.filter_first else portion.n_epochs
        tested, compared = (
            min(x * each, survey.seconds) for x in (n_tested, portion.n_epochs)
        )
        return tested, compared

    def nodes(self, analysis: BandPlan) -> Nodes:
        """Say what an analysis's edges join."""
        if analysis.common:
            return "sources"
        surveys = [self.plan.cohort.surveys[entry] for entry in self.fits]
        return "contacts" if all(x.intracranial for x in surveys) else "sensors"

    def methods(self, analysis: BandPlan) -> list[str]:
        """Name the measures that are compared across subjects."""
        if analysis.is_pac:
            return [PAC]
        if self.plan.cohort.several_implants:
            return [
                "plv",
                "pce",
            ]  # Only a mean over the edges is compared, and lags would cancel.
        # Some mixing remains between sources, and only the lagged part is free of it.
        return ["pce_imag"] if analysis.common else list(SHOWN)

    def read(self, analysis: BandPlan, entry: Entry, result: str) -> Container | None:
        """Return one of a recording's results, if it has it."""
        # A recording that failed has no results, but an earlier run may have left some.
        if analysis.name not in self.fits.get(entry, {}):
            return None
        if (name := result_name(entry, analysis.name, result)) in self.held:
            return self.held[name]
        path = self.folder.path / name
        return read_connectivity(path) if path.is_file() else None


def result_name(entry: Entry, analysis: str, result: str, suffix: str = "nc") -> str:
    """Return where in the folder one of a recording's results is kept."""
    return f"subjects/{entry.folder}/{analysis.replace(OF_SOURCES, 'sources/')}_{result}.{suffix}"


def writers(held: dict[str, Container], cons: dict[str, Container]) -> Files:
    """Return a writer for each result, by its file's name, and hold as many as memory allows."""
    for name, con in cons.items():
        if len(held) * (con.xarray.nbytes + _OVERHEAD) < _MOST_HELD:
            held[name] = con
    return {name: partial(write_connectivity, con) for name, con in cons.items()}


def _store(
    held: dict[str, Container],
    job: Job,
    value: tuple[Note, dict[str, Container], PowerSpectra],
) -> tuple[Note, Files]:
    quality, cons, spectra = value
    name = partial(result_name, job.entry, job.settings["band"])
    files = writers(held, {name(x): con for x, con in cons.items()})
    return quality, files | {name("spectra", "npz"): spectra.save}


def fit(runner: Runner, plan: Plan) -> FittedStudy:
    """Fit what is not fitted, after removing the results of other settings."""
    folder = runner.folder
    tested = plan.portions
    if runner.epoching.filter_first:
        surveys = plan.cohort.surveys
        tested = {
            x: replace(own, n_epochs=surveys[x].n_epochs) for x, own in tested.items()
        }
    held: dict[str, Container] = {}
    jobs = [
        plan.job(
            "fit",
            entry,
            analysis,
            band=analysis.name,
            edges=analysis.edges_of(entry),
            n_compared=plan.portions[entry].n_epochs,
            n_tested=tested[entry].n_epochs,
        )
        for entry, analysis in plan.pairs(
            plan.cohort.design.without(runner.failed).entries
        )
    ]
    folder.keep_only("fit", {job.key for job in jobs})
    if any(folder.recall(job.key) is None for job in jobs):
        folder.keep_only("group", ())
    fits: dict[Entry, dict[str, Fit]] = {}
    for job, note in runner.run(
        "Fitting", recordings.fit, jobs, tested, partial(_store, held)
    ).items():
        if job.entry not in runner.failed:
            fits.setdefault(job.entry, {})[job.settings["band"]] = Fit.of(note)
    if not fits:
        raise ValueError(f"No recording can be fitted. {runner.failures()}")
    return FittedStudy(folder, runner.epoching, plan, fits, dict(runner.failed), held)
