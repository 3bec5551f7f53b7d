"""Select a study's rows, and find the column that a contrast names."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import mne
import numpy as np

from ...caveats import warn
from ...core.checks import listing
from ...exceptions import DesignWarning
from ...pipeline.events import tagged
from ...pipeline.reading.delimited import is_missing
from ...pipeline.reading.sidecars import EVENT_COLUMNS, read_run
from ..entries import Problems, Row, caseless

_PREFIXES = {
    "subject": "sub-",
    "task": "task-",
    "session": "ses-",
    "acquisition": "acq-",
    "run": "run-",
}
# A contrast is looked for in these first, in this order, and the first that has it is taken.
_USUAL = ("condition", "task", "session", "trial_type", "group")

# The rows of each side of a contrast, by its name.
Levels = dict[str, list[Row]]


def _label(column: str, value: Any) -> str:
    """Return a label without regard to its prefix, its case and leading zeros."""
    text = caseless(str(value)).removeprefix(_PREFIXES[column])
    return str(int(text)) if text.isdecimal() else text


def select(rows: list[Row], wanted: Mapping[str, Any], problems: Problems) -> list[Row]:
    """Keep the rows that have one of the values given for each column."""
    for column, values in wanted.items():
        if values is None:
            continue
        known = {row.cells[column] for row in rows if row.cells.get(column)}
        kept = set[str]()
        for value in map(str, np.atleast_1d(np.array(values, object))):
            found = known & {value} or {
                x for x in known if _label(column, x) == _label(column, value)
            }
            if not found:
                problems.add(
                    f"no recording has the {column} {value!r}; there are: "
                    f"{listing(sorted(known), 20) or 'none'}"
                )
            kept |= found
        rows = [row for row in rows if row.cells.get(column) in kept]
    return rows


def _spelled(name: str, known: Iterable[str]) -> list[str]:
    """Return the values that a name stands for, whatever its case; ``a+b`` pools two."""
    spellings = {caseless(x): x for x in sorted(known, key=lambda x: x == name)}
    parts = [name] if caseless(name) in spellings else name.split("+")
    found = [spellings.get(caseless(part), "") for part in parts]
    return found if all(found) else []


def _by_cell(rows: Sequence[Row], column: str, names: Sequence[str]) -> Levels | None:
    values = [
        _spelled(name, {row.cells.get(column, "") for row in rows}) for name in names
    ]
    if not all(values):
        return None
    return {
        "+".join(own): [row for row in rows if row.cells.get(column) in own]
        for own in values
    }


def _by_event(rows: Sequence[Row], column: str, names: Sequence[str]) -> Levels | None:
    """Give each side the recordings that have its events, and have them cut around those."""
    texts = set[str]().union(*(row.events().get(column, ()) for row in rows))
    tags = texts | {tag for text in texts for tag in text.split("/")}
    values = [[name] if tagged(name, texts) else _spelled(name, tags) for name in names]
    if not all(values):
        return None
    prefix = "" if column == "trial_type" else f"{column}="
    return {
        "+".join(own): [
            replace(row, run=replace(row.run, events=events))
            for row in rows
            if (
                events := tuple(
                    prefix + x for x in own if tagged(x, row.events().get(column, ()))
                )
            )
        ]
        for own in values
    }


def _with_own_events(row: Row) -> Row:
    """Look in the file itself, for a recording that has no sidecar of events."""
    if row.events():
        return row
    try:
        with mne.use_log_level("error"):
            data = read_run(row.run)
    except Exception:  # The recording fails later, by itself, with this error.
        return row
    found = {
        "trial_type": set(
            getattr(data, "event_id", None) or data.annotations.description
        )
    }
    if (metadata := getattr(data, "metadata", None)) is not None:
        found = {
            caseless(str(k)): {
                f"{x:g}" if isinstance(x, float) else str(x) for x in own
            }
            for k, own in metadata.items()
        } | found
    return replace(row, events=lambda: found)


def _candidates(
    rows: Sequence[Row], names: Sequence[str], named: str | None
) -> dict[str, Levels]:
    """Return each column that has all the names, with the sides that it gives."""
    cells = dict.fromkeys(x for row in rows for x in row.cells if x != "subject")
    found = {x: _by_cell(rows, x, names) for x in cells if named in (None, x)}
    for column in [named] if named else EVENT_COLUMNS:
        found[column] = found.get(column) or _by_event(rows, column, names)
    order = sorted(found, key=lambda x: (*_USUAL, x).index(x))
    return {column: levels for column in order if (levels := found[column])}


def _choices(rows: Sequence[Row]) -> str:
    kinds = {
        f"{column.replace('_', ' ')}s": {
            row.cells.get(column, "") for row in rows
        }.union(*(row.events().get(column, ()) for row in rows))
        for column in _USUAL
    }
    values = {
        kind: sorted(x for x in own if not is_missing(x)) for kind, own in kinds.items()
    }
    return "; ".join(
        f"{kind}: {listing(own, 20)}" for kind, own in values.items() if own
    )


def _warn_of_misspellings(rows: Sequence[Row], column: str, levels: Levels) -> None:
    """Name rows that the contrast leaves out, if theirs seems a slip for a side that they lack."""
    sides = {name: {row.subject for row in own} for name, own in levels.items()}
    taken = {row.cells.get(column) for own in levels.values() for row in own}
    for row in rows:
        cell = row.cells.get(column, "")
        if (
            cell in taken
            or sum(x.cells.get(column) == cell for x in rows) > len(rows) / 4
        ):
            continue
        for name in (x for x in sides if row.subject not in sides[x]):
            if caseless(name) in caseless(cell) or get_close_matches(
                caseless(cell), [caseless(name)], 1, 0.75
            ):
                warn(
                    f"{row.subject} has the {column} {cell!r}, which is not {name!r}, and is left "
                    f"out there.",
                    DesignWarning,
                )


def find_contrast(
    rows: Sequence[Row], contrast: Sequence[str], problems: Problems
) -> tuple[str, Levels] | None:
    """Return the column that a contrast is of, and the rows of its sides."""
    columns, _, values = zip(*(name.partition("=") for name in contrast))
    readings: list[tuple[Sequence[str], str | None]] = [(contrast, None)]
    if all(values) and len(set(map(caseless, columns))) == 1:
        readings.insert(0, (values, caseless(columns[0])))
    for opened in (False, True):
        rows = list(map(_with_own_events, rows)) if opened else rows
        if found := next(filter(None, (_candidates(rows, *x) for x in readings)), None):
            break
    else:
        problems.add(
            f"The contrast {listing(map(repr, contrast))} must name two of one kind "
            f"({_choices(rows)}), or more"
        )
        return None
    splits = {
        column: [[row.run.path for row in own] for own in levels.values()]
        for column, levels in found.items()
    }
    first = next(iter(found))
    if others := [column for column in found if splits[column] != splits[first]]:
        both = f"{listing(map(repr, contrast))} are values of {first} and of {listing(others)}"
        remedy = f"to choose, write {' '.join(f'{others[0]}={x}' for x in contrast)}"
        if first in _USUAL:
            warn(f"{both}; {first} is compared. Otherwise, {remedy}.", DesignWarning)
        else:
            problems.add(f"{both}; {remedy}")
    _warn_of_misspellings(rows, first, found[first])
    return first, found[first]
