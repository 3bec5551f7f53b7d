"""Say what a study would do, and all that is wrong with it, without fitting anything."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.checks import warn
from ..pipeline.epoching import dropped_in_words
from ..pipeline.pages.wording import counted, joined
from ..stats.across.formula import Question
from ..stats.common.inference import Inference
from ..stats.common.validity import TooFewDataError
from .answers.hypotheses import ENTRIES, SUBJECT, hypotheses
from .entries import Entry
from .folder import StudyFolder
from .recordings import Portion
from .stages.plan import BandPlan, equal_portions, sensor_analyses
from .stages.runner import Runner
from .stages.survey import Cohort, check_cohort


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
        row["warnings"] = survey.warnings if survey else []
        row["error"] = failed.get(entry, "")
        rows.append(row)
    table = pd.DataFrame(rows)
    counts = ("epochs_kept", "epochs_used", "channels")
    return table.astype({x: "Int64" for x in counts if x in table})


def _questions(
    cohort: Cohort, analyses: list[BandPlan], inference: Inference
) -> tuple[list[str], list[str]]:
    """Return what would be asked, and what could not be answered."""
    bands = joined([x.title for x in analyses]) or "each band"
    questions = [f"Which edges are present, and who leads, in {bands}."]
    problems = []
    for hypothesis in hypotheses(cohort.design) if cohort.surveys else []:
        needed = Question.parse(hypothesis.formula, hypothesis.term).columns
        if not set(needed) <= set(hypothesis.table):
            continue  # Reading the design has noted that already.
        if hypothesis.table.empty:
            continue  # Likewise for a covariate that nobody has.
        usable = hypothesis.on(
            [any(x in cohort.surveys for x in own) for own in hypothesis.table[ENTRIES]]
        )
        subjects = counted(usable.table[SUBJECT].nunique(), "subject")
        remark = ""
        try:
            usable.check(inference)
        except TooFewDataError as error:  # The study would still give its estimates.
            warn(f"{hypothesis.title} cannot be tested. {error}")
            remark = " These are too few for a test."
        except ValueError as error:
            problems.append(f"{hypothesis.title} cannot be tested. {error}")
        questions.append(f"{hypothesis.title}, {subjects}, in {bands}.{remark}")
    return questions, problems


def preview(
    runner: Runner,
    cohort: Cohort,
    out: Path,
    inference: Inference,
    bands: Any,
    pac: Any,
    evoked: str,
) -> Preview:
    """Plan a surveyed study as far as it goes, and collect what would stop it."""
    problems = [f"{entry.label}: {error}" for entry, error in runner.failed.items()]
    try:
        StudyFolder(out)
    except (OSError, ValueError) as error:
        problems.append(str(error))
    portions = {}
    analyses = []
    if cohort.surveys:
        try:
            check_cohort(runner, cohort)
            portions = equal_portions(cohort)
            analyses = sensor_analyses(cohort, bands, pac, evoked)
        except ValueError as error:
            problems.append(str(error))
    questions, untestable = _questions(cohort, analyses, inference)
    table = _recordings_table(cohort, portions, runner.failed)
    return Preview(questions, table, problems + untestable)
