"""From a study's rows and its question to its design."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...caveats import warn
from ...columns import is_number
from ...core.checks import listing
from ...exceptions import DesignWarning
from ...pipeline.reading.delimited import is_missing, read_column
from ...questions.common.design import Entry, Side, StudyDesign
from ...stats.across.formula import TestedTerm
from ..entries import Problems, Row, caseless
from .bids import read_bids
from .selection import find_contrast, select
from .table import read_table

# Recordings that differ in these are seldom meant to be pooled.
_VARIANTS = ("task", "session", "acquisition", "recording")


@dataclass(frozen=True)
class Request:
    """What is asked of a study. ``selection`` has the wanted values of some columns, or None."""

    contrast: Sequence[str] | None
    covariate: str | None
    formula: str | None
    term: str | Sequence[str] | None
    selection: Mapping[str, Any]

    def __post_init__(self) -> None:
        names = self.contrast
        if names is not None and (
            isinstance(names, str)
            or not 2 <= len(names) == len(set(map(caseless, names)))
        ):
            raise ValueError(
                f"contrast must be two different names, A and B, or more; got {names!r}."
            )
        if self.formula is None and self.term is not None:
            raise ValueError('term needs a formula, such as "group * condition".')
        for term in self.terms:
            TestedTerm.parse(str(self.formula), term)

    @property
    def terms(self) -> list[str]:
        """The terms to test; by default, all of the formula's."""
        if self.formula is None or self.term is not None:
            return [self.term] if isinstance(self.term, str) else list(self.term or [])
        return TestedTerm.parse(self.formula, "1").labels

    @property
    def columns(self) -> list[str]:
        """The formula's columns, as it spells them."""
        return (
            [] if self.formula is None else TestedTerm.parse(self.formula, "1").columns
        )


def _rows(source: Path, problems: Problems) -> list[Row]:
    if not source.exists():
        raise FileNotFoundError(
            f"{source} does not exist; give a table of files, or a BIDS root."
        )
    if source.is_dir() and not any(source.glob("sub-*")):
        raise ValueError(
            f"{source} has no sub-* folders, so it is no BIDS root; give a table of its files."
        )
    return read_bids(source) if source.is_dir() else read_table(source, problems)


def _has_column(rows: Sequence[Row], name: str, problems: Problems) -> bool:
    known = dict.fromkeys(column for row in rows for column in row.cells)
    if caseless(name) not in known:
        others = listing(filter(None, known), 20)
        problems.add(f"there is no column {name!r}, only {others}")
    return caseless(name) in known


def _numbers(rows: Sequence[Row], name: str, problems: Problems) -> dict[int, float]:
    """Read a column's numbers, by the rows' places."""
    numbers, faults = read_column(
        {n: row.cells.get(caseless(name), "") for n, row in enumerate(rows)}
    )
    for place, fault in faults.items():
        problems.add(f"{name} {fault}", rows[place].number)
    return numbers


def _by_subject(
    rows: Sequence[Row], values: Mapping[int, Any], name: str, problems: Problems
) -> dict[str, Any]:
    """Return each subject's value, which any of their rows may give."""
    found: dict[str, tuple[Row, Any]] = {}
    for place, value in values.items():
        row = rows[place]
        first, known = found.setdefault(row.subject, (row, value))
        if known != value:
            problems.add(
                f"{row.subject} has another {name} than in row {first.number}",
                row.number,
            )
    return {subject: value for subject, (_, value) in found.items()}


def _filled(rows: Sequence[Row], problems: Problems) -> list[Row]:
    """Let a value that only some of a subject's rows give stand for all, if they agree."""
    given: dict[tuple[str, str], set[str]] = {}
    for row in rows:
        for column, cell in row.cells.items():
            given.setdefault((row.subject, column), set()).update(
                [] if is_missing(cell) else [cell]
            )
    groups = {
        n: x
        for n, row in enumerate(rows)
        if not is_missing(x := row.cells.get("group", ""))
    }
    _by_subject(rows, groups, "group", problems)
    return [
        replace(
            row,
            cells={
                k: min(own) if len(own := given[row.subject, k]) == 1 else x
                for k, x in row.cells.items()
            },
        )
        for row in rows
    ]


def _varying(
    rows: Iterable[Row], key: Callable[[Row], Hashable], column: str
) -> list[str]:
    """Return a column's values in the sets of rows that share a key but differ in it."""
    values: dict[Hashable, set[str]] = {}
    for row in rows:
        values.setdefault(key(row), set()).add(row.cells.get(column, ""))
    return sorted({x for own in values.values() if len(own) > 1 for x in own})


def _key(columns: Sequence[str]) -> Callable[[Row], tuple[str, ...]]:
    return lambda row: (row.subject, *(row.cells.get(x, "") for x in columns))


def _formula_values(rows: Sequence[Row], name: str, problems: Problems) -> list[Any]:
    """Return a column of the formula, as numbers if it mostly holds those."""
    cells = [row.cells.get(caseless(name), "") for row in rows]
    given = [x for x in cells if not is_missing(x)]
    if (
        caseless(name) in (*_VARIANTS, "condition")
        or sum(map(is_number, given)) <= len(given) / 2
    ):
        return [None if is_missing(x) else x for x in cells]
    return list(map(_numbers(rows, name, problems).get, range(len(rows))))


def _warn_of_pooling(rows: Sequence[Row], asked: Sequence[str], bids: bool) -> None:
    for column in _VARIANTS:
        values = _varying(rows, _key(asked if bids else [*asked, "condition"]), column)
        if values:
            select = (
                f"choose with {column} (--{column}), " if column != "recording" else ""
            )
            warn(
                f"Each subject's {column}s ({listing(x or 'unnamed' for x in values)}) are pooled. "
                f"To keep them apart, {select}name them in the contrast or the formula, or use a "
                f"table.",
                DesignWarning,
            )


def _warn_of_the_rest(
    rows: Sequence[Row], column: str, levels: Mapping[str, list[Row]]
) -> None:
    """Name the subjects who are on no side of the contrast."""
    used = {row.subject for own in levels.values() for row in own}
    reasons = {}
    for row in rows:
        if row.subject not in used:
            cell = row.cells.get(column, "")
            name = row.subject if row.run.root is None else f"sub-{row.subject}"
            reasons[name] = f"no {column}" if is_missing(cell) else f"{column} {cell!r}"
    if reasons:
        named = ", ".join(
            f"{subject} ({reason})" for subject, reason in reasons.items()
        )
        warn(
            f"These subjects are on no side of the contrast, and are left out: {named}.",
            DesignWarning,
        )


def _check_covariate(design: StudyDesign, problems: Problems) -> None:
    """Note a covariate that cannot be tested, and name those who lack it."""
    if design.covariate is None:
        return
    subjects = {entry.subject for entry in design.entries}
    if len({design.values[x] for x in subjects if x in design.values}) < 2:
        problems.add(
            f"The covariate {design.covariate!r} must vary between the subjects"
        )
    elif lacking := sorted(subjects - set(design.values)):
        warn(
            f"{listing(lacking)} have no {design.covariate}, and are left out of its test.",
            DesignWarning,
        )


def read_design(source: Path, request: Request, problems: Problems) -> StudyDesign:
    """Read a table or a BIDS root, and sort its recordings for the question; problems are noted."""
    rows = select(
        _filled(_rows(source, problems), problems), request.selection, problems
    )
    values = {}
    if (
        rows
        and request.covariate is not None
        and _has_column(rows, request.covariate, problems)
    ):
        values = _by_subject(
            rows,
            _numbers(rows, request.covariate, problems),
            request.covariate,
            problems,
        )
    found = (
        find_contrast(rows, request.contrast, problems)
        if rows and request.contrast
        else None
    )
    column, levels = found or ("", {"all": rows})
    _warn_of_the_rest(rows, column, levels)
    rows = [
        replace(row, cells=row.cells | {column: name})
        for name, own in levels.items()
        for row in own
    ]
    # In BIDS, the conditions are the tasks, unless a contrast within subjects names others.
    own = [
        column
        if _varying(rows, _key([]), column) or any(x.run.events for x in rows)
        else "task"
    ]
    if bids := source.is_dir():
        rows = [
            replace(row, cells={"condition": row.cells[own[0]]} | row.cells)
            for row in rows
        ]
    else:
        own = ["condition"]
    names = [x for x in request.columns if rows and _has_column(rows, x, problems)]
    asked = [column, *map(caseless, names)]
    for name in asked:
        if _varying(rows, _key(own), name):
            own.append(name)
    _warn_of_pooling(rows, asked, bids)
    columns = {name: _formula_values(rows, name, problems) for name in names}
    joined: dict[tuple[str, ...], list[int]] = {}
    for place, row in enumerate(rows):
        if row.usable:
            joined.setdefault(_key(own)(row), []).append(place)
    sides: dict[str, Side] = {name: {} for name in levels}
    cells = {}
    for (subject, *labels), places in sorted(joined.items()):
        entry = Entry(
            subject, ", ".join(labels), tuple(rows[place].run for place in places)
        )
        sides[rows[places[0]].cells[column]].setdefault(subject, []).append(entry)
        cells[entry] = {name: x[places[0]] for name, x in columns.items()}
    design = StudyDesign(
        sides, request.covariate, values, request.formula, request.terms, cells
    )
    if not problems.found:
        _check_covariate(design, problems)
    return design
