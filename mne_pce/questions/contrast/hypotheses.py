"""The tests across subjects that a design calls for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...caveats import warn
from ...exceptions import DesignWarning, TooFewDataError
from ...pipeline.pages.wording import joined
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues
from ...stats.across.design import Design
from ...stats.across.formula import TestedTerm, build_design, complete_rows
from ...stats.across.group import across_subjects
from ...stats.across.model import model_across_rows
from ...stats.across.permutations import testable
from ...stats.common.covariates import present
from ...stats.common.inference import Inference
from ..common.design import StudyDesign

# The tables' own columns. No formula can name the first two, which hold a backtick.
SUBJECT = "`subject"
ENTRIES = "`entries"
SIDE = "side"
SCORE = "score"


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One ``term`` of a ``formula``, on a table with a row for each value to compare.

    ``kind`` is contrast, covariate or model. ``names`` gives the user's word for some columns. If
    it is ``simple``, :func:`group_test` answers it.
    """

    kind: str
    title: str
    table: pd.DataFrame
    formula: str
    term: str
    names: dict[str, str]
    simple: bool = False
    paired: bool = False

    @property
    def columns(self) -> list[str]:
        """The columns of the term."""
        question = TestedTerm.parse(self.formula, self.term)
        return [question.variables[n].name for n in sorted(question.tested)]

    def on(self, kept: Sequence[bool]) -> "Hypothesis":
        """Keep some rows and, if two sides are paired, only the subjects who have both."""
        table = self.table[list(kept)]
        if self.simple and self.paired:
            whole = table[SUBJECT].duplicated(keep=False)
            if lacking := sorted(table[SUBJECT][~whole]):
                warn(
                    f"{', '.join(lacking)} lack one condition, and are left out of the contrast.",
                    DesignWarning,
                )
            table = table[whole]
        return replace(self, table=table)

    def design(self) -> tuple[Design, pd.DataFrame]:
        """Return the linear model's design, and the rows that it has."""
        question = TestedTerm.parse(self.formula, self.term)
        used = complete_rows(question, self.table, SUBJECT)
        return build_design(question, used, SUBJECT)[0], self.table.iloc[used.index]

    def check(self, inference: Inference) -> None:
        """Refuse what no data could make testable."""
        if self.table.empty:
            raise TooFewDataError("No subject has all that it needs.")
        design, used = self.design()
        testable(design, np.zeros((len(used), 1)), inference)

    def test(self, cons: Sequence[EdgeValues], inference: Inference) -> Tested:
        """Test one result for each row."""
        if not self.simple:
            return model_across_rows(
                cons, self.table, self.formula, self.term, SUBJECT, inference
            )
        rows = self.table.reset_index(drop=True).groupby(SIDE, observed=False)
        lists = [[cons[n] for n in own.index] for _, own in rows]
        if not all(lists):
            raise TooFewDataError("One side has no recording left.")
        scores = None
        if self.kind == "covariate":
            scores = next(iter(rows))[1][SCORE].to_numpy(float)
            present(scores, "The covariate", "subject")
        return across_subjects(lists, inference, self.paired or len(lists) == 1, scores)

    def in_methods(self) -> str:
        """Name the statistic."""
        how = "a paired t" if self.paired else "Welch's t"
        if self.kind == "covariate":
            how = "the t of Pearson's correlation"
        if not self.simple:
            how = "the t or F of a linear model"
            if self.kind == "model":
                how += f", {self.formula}"
            how += " (Winkler et al., 2014)"
        return f"the {self.title[0].lower()}{self.title[1:]} by {how}"


def _of_sides(design: StudyDesign) -> list[Hypothesis]:
    names = list(design.sides)
    paired = design.paired
    covariate = design.covariate
    rows = [
        (subject, own, name, design.values.get(subject, np.nan))
        for name, side in design.sides.items()
        for subject, own in sorted(side.items())
    ]
    table = pd.DataFrame(rows, columns=[SUBJECT, ENTRIES, SIDE, SCORE])
    table = table.astype({SIDE: pd.CategoricalDtype(names)})
    scored = table.dropna()
    words = {SIDE: "condition" if paired else "group", SCORE: str(covariate)}
    versus = " minus ".join(names) if len(names) == 2 else joined(names)
    contrast = Hypothesis(
        "contrast",
        f"Contrast of {versus}",
        table,
        SIDE,
        SIDE,
        words,
        len(names) == 2,
        paired,
    )
    if covariate is None:
        return [contrast] if len(names) > 1 else []
    slope = replace(
        contrast,
        kind="covariate",
        table=scored,
        title=f"Slope of coupling with {covariate}",
    )
    if len(names) == 1:
        return [replace(slope, formula=SCORE, term=SCORE, simple=True)]
    if paired:
        title = f"Slope of {versus} with {covariate}"
        return [
            contrast,
            replace(
                slope, title=title, formula=f"{SIDE} * {SCORE}", term=f"{SIDE}:{SCORE}"
            ),
        ]
    both: dict[str, Any] = {
        "table": scored,
        "formula": f"{SIDE} + {SCORE}",
        "simple": False,
    }
    return [
        replace(contrast, title=f"{contrast.title}, adjusted for {covariate}", **both),
        replace(
            slope, title=f"{slope.title}, adjusted for the group", term=SCORE, **both
        ),
    ]


def _of_formula(design: StudyDesign) -> list[Hypothesis]:
    """Make one row of a subject's recordings that the formula does not tell apart."""
    rows: dict[tuple[Any, ...], dict[str, Any]] = {}
    for entry in design.entries:
        cells = design.cells[entry]
        row = rows.setdefault(
            (entry.subject, *cells.values()),
            {SUBJECT: entry.subject, ENTRIES: [], **cells},
        )
        row[ENTRIES].append(entry)
    table = pd.DataFrame(rows.values())
    for name, values in table.drop(columns=[SUBJECT, ENTRIES]).items():
        if pd.api.types.infer_dtype(values) == "string":
            # A contrast's levels keep its order, and so its sign.
            levels = sorted(
                values.dropna().unique(), key=lambda x: ([*design.sides, x].index(x), x)
            )
            table[name] = pd.Categorical(values, levels)
    return [
        Hypothesis(
            "model",
            f"Effect of {term.replace('`', '')}",
            table,
            str(design.formula),
            term,
            {},
        )
        for term in design.terms
    ]


def hypotheses(design: StudyDesign) -> list[Hypothesis]:
    """Return the tests of a design's contrast and covariate, and of its formula.

    With a formula, a contrast only says which levels to take.
    """
    if design.formula is None:
        return _of_sides(design)
    return _of_formula(design) + [x for x in _of_sides(design) if x.kind == "covariate"]
