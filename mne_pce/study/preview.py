"""Say what a study would do, and all that is wrong with it, without fitting anything."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..caveats import issue
from ..pipeline.epoching import dropped_in_words
from ..pipeline.settings import Settings
from ..questions.common.design import Entry
from ..questions.common.given import Outline
from ..questions.loop import planned
from .entries import about_recordings
from .folder import StudyFolder
from .recordings import Portion
from .stages.plan import equal_portions, outline_of_study
from .stages.runner import Runner
from .stages.survey import Cohort, check_cohort

_COLUMNS = ["subject", "condition", "files", "warnings", "error"]


@dataclass(frozen=True, eq=False)
class Preview:
    """The questions that would be asked, a row for each recording, and what would go wrong."""

    questions: list[str]
    recordings: pd.DataFrame
    problems: list[str]


def _recordings_table(
    cohort: Cohort, portions: dict[Entry, Portion], failed: dict[Entry, str]
) -> pd.DataFrame:
    """Return a row for each recording: its files, epochs and channels, or its error."""
    rows = []
    for entry in cohort.design.entries:
        row: dict[str, Any] = {"subject": entry.subject, "condition": entry.condition}
        row["files"] = ", ".join(run.path.name for run in entry.runs)
        if survey := cohort.surveys.get(entry):
            row["epochs_kept"] = survey.n_epochs
            row["epochs_dropped"] = dropped_in_words(survey.dropped)
        if portion := portions.get(entry):
            row["epochs_used"] = portion.n_epochs
            row["channels"] = len(portion.channels)
        row["warnings"] = list(map(str, survey.caveats)) if survey else []
        row["error"] = failed.get(entry, "")
        rows.append(row)
    table = pd.DataFrame(rows, columns=None if rows else _COLUMNS)
    counts = ("epochs_kept", "epochs_used", "channels")
    return table.astype({x: "Int64" for x in counts if x in table})


def preview(runner: Runner, cohort: Cohort, out: Path, settings: Settings) -> Preview:
    """Plan a surveyed study as far as it goes, and collect what would stop it."""
    problems = [f"{entry.label}: {error}" for entry, error in runner.failed.items()]
    try:
        StudyFolder(out)
    except (OSError, ValueError) as error:
        problems.append(str(error))
    portions = {}
    outline = Outline(
        settings, cohort.design if cohort.surveys else None, cohort.unreadable
    )
    if cohort.surveys:
        try:
            check_cohort(runner, cohort)
            portions = equal_portions(cohort)
            outline = outline_of_study(cohort, settings)
        except ValueError as error:
            problems.append(str(error))
    issue(about_recordings({entry: x.caveats for entry, x in cohort.surveys.items()}))
    asked = planned(outline)
    problems += [x.problem for x in asked if x.problem]
    table = _recordings_table(cohort, portions, runner.failed)
    return Preview([x.text for x in asked], table, problems)
