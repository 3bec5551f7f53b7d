"""Do a stage's work on each recording, unless the folder remembers it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...caveats import Caveat
from ...files import Files
from ...pipeline.epoching import Epoching
from ...questions.common.design import Entry
from ..folder import StudyFolder
from ..recordings import ONE_AT_A_TIME, Portion, Task
from ..workers import Workers

Note = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Job:
    """Some work on a recording: the ``key`` that names it, and its function's arguments.

    Work on a whole subject names their first recording, and the ``others``.
    """

    entry: Entry
    key: str
    settings: dict[str, Any]
    others: tuple[Entry, ...] | None = None


def caveats_in(note: Note) -> list[Caveat]:
    """Return the caveats of some work."""
    return [Caveat.from_json(x) for x in note["warnings"]]


def note_only(_: Job, value: Note) -> tuple[Note, Files]:
    """Store work that makes no files."""
    return value, {}


@dataclass(frozen=True, eq=False)
class Runner:
    """Where work is done and kept. ``failed`` collects each recording's error."""

    folder: StudyFolder
    epoching: Epoching
    workers: Workers
    failed: dict[Entry, str] = field(default_factory=dict)

    def run(
        self,
        label: str,
        work: Callable[..., Any],
        jobs: list[Job],
        portions: Mapping[Entry, Portion],
        store: Callable[[Job, Any], tuple[Note, Files]] = note_only,
    ) -> dict[Job, Note]:
        """Return the note of each job that succeeds; a recording is read once for all its jobs."""
        notes = {job: self.folder.recall(job.key) for job in jobs}
        todo: dict[Entry, list[Job]] = {}
        for job in jobs:
            if notes[job] is None:
                todo.setdefault(job.entry, []).append(job)
        tasks = [
            Task(
                work,
                entry,
                self.epoching,
                portions.get(entry),
                tuple(x.settings for x in own),
                None
                if own[0].others is None
                else {x: portions[x] for x in own[0].others},
            )
            for entry, own in todo.items()
        ]
        for outcome, entry in zip(self.workers.outcomes(tasks, label), todo):
            if outcome.error is not None:
                self.failed[entry] = outcome.error
            for job, (value, caveats) in zip(todo[entry], outcome.values):
                note, files = store(job, value)
                note = note | {
                    "key": job.key,
                    "warnings": [x.to_json() for x in caveats],
                }
                with ONE_AT_A_TIME:  # Workers may be threads of this process.
                    notes[job] = self.folder.remember(job.key, note, files)
        return {job: note for job, note in notes.items() if note is not None}

    def failures(self) -> str:
        """Name the recordings that failed, each with the cause."""
        return " ".join(
            f"{entry.label}: {error}" for entry, error in self.failed.items()
        )
