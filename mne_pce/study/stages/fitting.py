"""Estimate and test every recording, and keep the results for the questions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ...caveats import Caveat
from ...files import Files
from ...networks.subject import SubjectNetwork
from ...phases.settings import seconds_used
from ...power.spectra import PowerSpectra
from ...questions.common.design import Entry, StudyDesign
from ...questions.common.given import Outline, OwnNetwork, Work
from ...questions.common.levels import Level
from ...results.containers.classes import read_connectivity, write_connectivity
from ...results.layout import EdgeValues
from ...results.reading import read_values
from ..folder import StudyFolder
from .estimates import fit_level
from .networks import KIND, own_networks
from .plan import Plan
from .runner import Job, Note, Runner, caveats_in
from .tuning import tune

# The bytes of fresh results that stay in memory for the group's tests, and those of an empty one.
_MOST_HELD = 2**25
_OVERHEAD = 2**15


@dataclass(frozen=True)
class RecordingFit:
    """One level of one recording: the name of the work, and its columns of ``quality.csv``."""

    key: str
    quality: dict[str, Any]
    caveats: list[Caveat]

    @classmethod
    def of(cls, note: Note) -> "RecordingFit":
        """Take the fields from the folder's note."""
        quality = {key: x for key, x in note.items() if key not in ("key", "warnings")}
        return cls(note["key"], quality, caveats_in(note))


def result_name(entry: Entry, level: Level, result: str, suffix: str = "nc") -> str:
    """Return where in the folder one of a recording's results is kept."""
    inner = "sources/" if level.sources else ""
    return f"subjects/{entry.folder}/{inner}{level.band}_{result}.{suffix}"


@dataclass(eq=False)
class FittedStudy:
    """The ``Study`` that questions are asked of. ``fits`` holds each recording's levels by name.

    ``keys`` names all the work that the questions asked for, by its kind.
    """

    runner: Runner
    outline: Outline
    plan: Plan
    fits: dict[Entry, dict[str, RecordingFit]] = field(default_factory=dict)
    failed: dict[Entry, str] = field(default_factory=dict)
    keys: dict[str, list[str]] = field(default_factory=dict)
    _held: dict[str, EdgeValues] = field(default_factory=dict)

    @property
    def folder(self) -> StudyFolder:
        """Where the results are kept."""
        return self.runner.folder

    @property
    def design(self) -> StudyDesign:
        """The design as it was asked for."""
        return self.plan.cohort.design

    @property
    def usable(self) -> StudyDesign:
        """The design without the recordings that failed."""
        return self.design.without(self.failed)

    @property
    def levels(self) -> list[Level]:
        """The levels, each with the penalty that was chosen."""
        return self.plan.levels

    @property
    def several_implants(self) -> bool:
        """Whether several patients have contacts."""
        return self.plan.cohort.several_implants

    @property
    def all_fits(self) -> list[RecordingFit]:
        """The fits of all recordings and levels."""
        return [fit for own in self.fits.values() for fit in own.values()]

    def entries(self, level: Level) -> list[Entry]:
        """Return the recordings that take part in a level."""
        return [entry for entry, own in self.fits.items() if level.name in own]

    def spectra(self, level: Level) -> dict[Entry, PowerSpectra]:
        """Return these recordings' spectra."""
        return {
            x: PowerSpectra.load(
                self.folder.path / result_name(x, level, "spectra", "npz")
            )
            for x in self.entries(level)
        }

    def seconds(self, level: Level, entry: Entry) -> tuple[float, float]:
        """Return the time that gave phases for a recording's own tests, and for comparisons."""
        survey = self.plan.cohort.surveys[entry]
        portion = self.plan.portions[entry]
        each = seconds_used(
            portion.n_times / survey.sfreq, level.settings, self.plan.widens(level)
        )
        counts = self._n_tested(entry), portion.n_epochs
        tested, compared = (min(x * each, survey.seconds) for x in counts)
        return tested, compared

    def _n_tested(self, entry: Entry) -> int:
        if self.runner.epoching.filter_first:
            return self.plan.cohort.surveys[entry].n_epochs
        return self.plan.portions[entry].n_epochs

    def read(self, level: Level, entry: Entry, result: str) -> EdgeValues | None:
        """Return one of a recording's results, if it has it."""
        # A recording that failed has no results, but an earlier run may have left some.
        if level.name not in self.fits.get(entry, {}):
            return None
        if (name := result_name(entry, level, result)) in self._held:
            return self._held[name]
        path = self.folder.path / name
        return (
            self._hold(name, read_values(read_connectivity(path)))
            if path.is_file()
            else None
        )

    def _hold(self, name: str, con: EdgeValues) -> EdgeValues:
        if len(self._held) * (con.values.nbytes + _OVERHEAD) < _MOST_HELD:
            self._held[name] = con
        return con

    def _store(
        self, levels: dict[Job, Level], job: Job, work: Work
    ) -> tuple[Note, Files]:
        place = partial(result_name, job.entry, levels[job])
        files: Files = {}
        for result, con in work.results.items():
            self._hold(place(result), con)
            files[place(result)] = partial(write_connectivity, con.container())
        if work.spectra:
            files[place("spectra", "npz")] = work.spectra.save
        return work.note, files

    def tuned(self, levels: list[Level]) -> list[Level]:
        """Choose the penalty of some further levels, blind to condition."""
        plan = replace(self.plan, levels=levels)
        return tune(self.runner, plan, self.outline.settings.model).levels

    def work(
        self,
        kind: str,
        label: str,
        function: Callable[..., Work],
        arguments: Mapping[tuple[Level, Entry], dict[str, Any]],
    ) -> dict[tuple[Level, Entry], str]:
        """Do a question's work on the compared part of each recording; return what failed."""
        kind = kind.replace("-", "_")  # A hyphen ends the kind in a key.
        jobs = {
            self.plan.job(kind, entry, level, **own): level
            for (level, entry), own in arguments.items()
        }
        self.keys[kind] = [job.key for job in jobs]
        self.folder.keep_only(kind, self.keys[kind])
        store = partial(self._store, jobs)
        done = self.runner.run(label, function, list(jobs), self.plan.portions, store)
        return {
            (level, job.entry): self.runner.failed[job.entry]
            for job, level in jobs.items()
            if job not in done
        }

    def networks(
        self, function: Callable[..., SubjectNetwork | str], levels: Sequence[Level]
    ) -> dict[Level, dict[str, OwnNetwork]]:
        """Have the workers make each subject's network, if the sensors allow any sources."""
        found, self.keys[KIND] = own_networks(
            self.runner,
            self.plan,
            self.outline.settings,
            list(self.fits),
            function,
            levels,
        )
        return found

    def fit(self) -> None:
        """Fit what is not fitted, after removing the results of other settings."""
        plan = self.plan
        runner = self.runner
        tested = {
            x: replace(own, n_epochs=self._n_tested(x))
            for x, own in plan.portions.items()
        }
        jobs = {
            plan.job(
                "fit",
                entry,
                level,
                band=level.name,
                edges=level.edges_of(entry.subject),
                n_compared=plan.portions[entry].n_epochs,
                n_tested=tested[entry].n_epochs,
                followed=level.nodes != "sensors" and not level.is_pac,
            ): level
            for level, entry in plan.pairs(self.design.without(runner.failed).entries)
        }
        self.folder.keep_only("fit", {job.key for job in jobs})
        if any(self.folder.recall(job.key) is None for job in jobs):
            self.folder.keep_only("group", ())
        done = runner.run(
            "Fitting", fit_level, list(jobs), tested, partial(self._store, jobs)
        )
        self.failed = dict(runner.failed)
        for job, note in done.items():
            if job.entry not in self.failed:
                self.fits.setdefault(job.entry, {})[jobs[job].name] = RecordingFit.of(
                    note
                )
        if not self.fits:
            raise ValueError(f"No recording can be fitted. {runner.failures()}")
