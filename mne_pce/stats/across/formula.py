"""From a table and a formula to the design of one term.

``formulaic`` runs a formula as code. So it gets one that is built here, of operators and of names
of our own, and never sees the user's names or the table's text.
"""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic import Formula, model_matrix
from formulaic.errors import FormulaicError
from mne.utils import logger

from ...caveats import warn
from ...core.arrays import Array
from ...core.checks import listing
from ...exceptions import DesignWarning
from .design import Design
from .variables import TRANSFORMS, as_factor, column, variable

_NAME = r"`[^`]+`|[^\W\d][\w.]*"
_VARIABLE = re.compile(
    rf"(?:np\.)?(?P<transform>{'|'.join(['C', *TRANSFORMS])})\(\s*(?P<inner>{_NAME})\s*"
    rf"(?:,\s*(?:Sum|contr\.sum)\s*)?\)|(?P<bare>{_NAME})"
)
# What may remain once each variable is a #. A power is of the terms, as in (a + b + c)**2.
_OPERATORS = re.compile(r"(?:#(?!\s*\()|\*\*\s*\d(?!\s*\*\*|\d)|\*(?!\*)|[\s+:()01-])*")

# Nine crossed columns already need over 500 rows, and take seconds to expand.
_MOST_TERMS = 128

Term = frozenset[int]


class Variable(NamedTuple):
    """A column, and what is done to it."""

    name: str
    transform: str

    def __str__(self) -> str:
        return f"{self.transform}({self.name})" if self.transform else self.name


def _numbers_in(term: Any) -> Term:
    return frozenset(map(int, re.findall(r"x(\d+)", str(term))))


def _parse(text: Any, what: str) -> tuple[list[Variable], list[Term]]:
    """Return the variables, and the terms as sets of their numbers."""
    if not isinstance(text, str):
        raise TypeError(
            f'{what} must be text, such as "group * condition"; got {text!r}.'
        )
    if not _OPERATORS.fullmatch(_VARIABLE.sub("#", text.replace("#", "?"))):
        raise ValueError(
            f"{what}={text!r} is not allowed. It may hold the table's columns, + - * : ( ) and "
            f"C(), {'(), '.join(TRANSFORMS)}(). Compute anything else as a column, "
            "and for repeated measures give subject."
        )
    plain = _VARIABLE.sub("#", text)
    if re.search(r"(?:#|\(\s*#\s*\))\s*\*\*", plain):
        raise ValueError(
            f"{what}={text!r} raises a column to a power, which in a formula only crosses it with "
            "itself and changes nothing. Compute the square as a column."
        )
    n_terms = max(
        2 ** len(re.findall(r"(?<!\*)\*(?!\*)", x)) for x in re.split(r"[+-]", plain)
    )
    if n_terms > _MOST_TERMS:
        raise ValueError(
            f"{what}={text!r} crosses its columns into {2 * n_terms} terms, more than any study "
            "could tell apart; join most of them with + instead of *."
        )
    variables: dict[Variable, int] = {}

    def renamed(match: re.Match[str]) -> str:
        own = Variable(
            (match["inner"] or match["bare"]).strip("`"), match["transform"] or ""
        )
        return f"x{variables.setdefault(own, len(variables))}"

    try:
        terms = list(map(_numbers_in, Formula(_VARIABLE.sub(renamed, text))))
    except FormulaicError:
        raise ValueError(
            f"{what}={text!r} cannot be read: check its operators and brackets, and put backticks "
            "around a name that has spaces."
        ) from None
    return list(variables), terms


@dataclass(frozen=True)
class TestedTerm:
    """A formula's ``terms``, and the one that is ``tested``."""

    variables: list[Variable]
    terms: list[Term]
    tested: Term

    @classmethod
    def parse(cls, formula: str, term: str) -> "TestedTerm":
        """Read both. The results are the response, so a name before ``~`` says nothing."""
        if isinstance(formula, str):
            formula = re.sub(r"^\s*\w*\s*~", "", formula)
        variables, terms = _parse(formula, "formula")
        if Term() not in terms:
            raise ValueError(
                f"formula={formula!r} has no intercept, which the other terms need."
            )
        question = cls(variables, terms, Term())
        own, wanted = _parse("1" if term == "Intercept" else term, "term")
        if len(wanted) == 1 + bool(own):
            for label in (str, lambda x: x.name):
                found = [
                    x
                    for x in terms
                    if sorted(label(variables[n]) for n in x) == sorted(map(label, own))
                ]
                if len(found) == 1:
                    return replace(question, tested=found[0])
        raise ValueError(
            f"term={term!r} is not one term of the formula; its terms are "
            f"{listing(question.labels, 30)}."
        )

    @property
    def columns(self) -> list[str]:
        """The columns that the terms need."""
        return list(
            dict.fromkeys(
                self.variables[n].name for term in self.terms for n in sorted(term)
            )
        )

    @property
    def labels(self) -> list[str]:
        """All the terms but the intercept, as ``term`` takes them."""
        quoted = [
            x._replace(name=x.name if x.name.isidentifier() else f"`{x.name}`")
            for x in self.variables
        ]
        return [
            replace(self, variables=quoted).label(term) for term in self.terms if term
        ] or ["1"]

    def label(self, term: Term) -> str:
        """Spell a term as the user does."""
        return ":".join(str(self.variables[n]) for n in sorted(term)) or "1"


def _matrices(frame: pd.DataFrame, terms: list[Term]) -> dict[Term, Array]:
    """Return each term's columns. Levels sum to zero, so main effects are means over the rest."""

    def coded(number: int) -> str:
        return (
            f"C(x{number}, contr.sum)"
            if frame[f"x{number}"].dtype == "category"
            else f"x{number}"
        )

    formula = " + ".join(":".join(map(coded, sorted(term))) or "1" for term in terms)
    matrix = model_matrix(formula, frame, context={})
    values = np.asarray(matrix, float)
    return {
        _numbers_in(x): values[:, own]
        for x, own in matrix.model_spec.term_indices.items()
    }


def _frame(question: TestedTerm, table: pd.DataFrame) -> pd.DataFrame:
    """Name the variables by number, and centre those whose origin the model does not depend on."""
    frame = pd.DataFrame(index=table.index)
    for number in set().union(*question.terms):
        name, transform = question.variables[number]
        values = variable(table[name], transform)
        if values.dtype != "category":
            if 2 < values.nunique() <= 5 and not transform and (values % 1 == 0).all():
                logger.info(
                    "%r counts as a number; for levels, write C(%s).", name, name
                )
            if all(term - {number} in question.terms for term in question.terms):
                values = (
                    values
                    - (values.unique() if values.nunique() == 2 else values).mean()
                )
        frame[f"x{number}"] = values
    return frame


def _check_separable(
    question: TestedTerm, design: Design, columns: dict[Term, Array]
) -> None:
    """Refuse a term that cannot be told from the others, and name them."""
    if not design.whole.confounded:
        return

    def rank_without(term: Term) -> int:
        others = [own for x, own in columns.items() if x not in (term, question.tested)]
        return replace(
            design, others=np.hstack([design.others[:, :0], *others])
        ).whole.effect.shape[1]

    others = [x for x in columns if x and x != question.tested]
    guilty = [
        x for x in others if rank_without(x) > design.whole.effect.shape[1]
    ] or others
    raise ValueError(
        f"The design is confounded: {question.label(question.tested)} cannot be told from "
        f"{listing(map(question.label, guilty)) or 'the subjects'}. Some combination of levels has "
        "no row, or one column follows from others; drop a term, or add those rows."
    )


def _meaning(question: TestedTerm, frame: pd.DataFrame, n_columns: int) -> str:
    """Say what a positive estimate is, and warn of a term that is no plain interaction."""
    sizes = [
        max(frame[f"x{n}"].nunique() - 1, 1)
        if frame[f"x{n}"].dtype == "category"
        else 1
        for n in question.tested
    ]
    if n_columns > np.prod(sizes):
        term = question.label(question.tested)
        lacking = [
            x
            for n in question.tested
            if (x := question.tested - {n}) not in question.terms
        ]
        absent = listing(map(question.label, lacking)) or "a lower term"
        warn(
            f"The formula lacks {absent}, so {term} asks whether there is an effect within any "
            "level, and not whether the levels differ in it. For that, write "
            f"{term.replace(':', ' * ')}.",
            DesignWarning,
        )
        return f"any effect of {absent}, within any level"
    parts = []
    for number in sorted(question.tested):
        values = frame[f"x{number}"]
        if values.dtype != "category":
            parts.append(f"per unit of {question.variables[number]}")
        else:
            levels = list(map(str, values.cat.categories))
            parts.append(
                " minus ".join(levels)
                if len(levels) == 2
                else f"between {', '.join(levels)}"
            )
    return "; ".join(parts) or "mean"


def complete_rows(
    question: TestedTerm, table: pd.DataFrame, subject: Any
) -> pd.DataFrame:
    """Return the columns that are needed, by row number, without rows that lack a value."""
    if subject is not None and str(subject) in question.columns:
        raise ValueError(
            f"subject={subject!r} gives each subject a mean; take it out of the formula."
        )
    names = question.columns if subject is None else [*question.columns, subject]
    used = pd.DataFrame({x: column(table, x) for x in names}, index=range(len(table)))
    missing = used.isna().any(axis=1)
    if missing.all():
        raise ValueError(f"No row of the table has a value in all of {listing(names)}.")
    if missing.any():
        rows = []
        for row, own in used[missing].iterrows():
            who = f"{own[subject]}, " if pd.notna(own.get(subject)) else ""
            rows.append(
                f"{table.index[row]} ({who}no {listing(own.index[own.isna()])})"
            )
        warn(
            f"Rows with missing values are left out: {listing(rows, 20)}.",
            DesignWarning,
        )
    return used[~missing]


def build_design(
    question: TestedTerm, table: pd.DataFrame, subject: Any
) -> tuple[Design, str]:
    """Return the design for complete rows, and the meaning of its estimate."""
    if len(question.terms) >= len(table) > 1 and len(question.terms) > 16:
        raise ValueError(
            f"The formula has {len(question.terms)} terms, but there are only {len(table)} rows; "
            "join most columns with + instead of *."
        )
    frame = _frame(question, table)
    subjects = np.arange(len(table))
    if subject is not None:
        subjects = pd.factorize(as_factor(table[subject]))[0]
    columns = _matrices(frame, question.terms)
    own = {n: frame[f"x{n}"] for n in question.tested}
    within = Term(n for n, x in own.items() if x.groupby(subjects).nunique().max() > 1)
    levelled = {n for n, x in own.items() if x.dtype == "category" or x.nunique() == 2}
    contrasts = None
    if within and within <= levelled:
        factors = frame.astype({f"x{n}": "category" for n in within})
        crossed = Formula("*".join(f"x{n}" for n in within))
        contrasts = _matrices(factors, list(map(_numbers_in, crossed)))[within]
    # Two levels lie at plus and minus a half, so that the coefficient is their difference.
    n_pairs = sum(x.dtype == "category" and x.nunique() == 2 for x in own.values())
    others = [x for term, x in columns.items() if term != question.tested]
    design = Design(
        columns[question.tested] / 2**n_pairs,
        np.hstack([np.zeros((len(table), 0)), *others]),
        subjects,
        bool(own) and len(levelled) == len(own),
        bool(within),
        contrasts,
    )
    _check_separable(question, design, columns)
    return design, _meaning(question, frame, len(columns[question.tested].T))
