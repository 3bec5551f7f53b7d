"""Read a study from a table of its files."""

import re
import unicodedata
from collections import Counter
from pathlib import Path

from ...caveats import warn
from ...core.checks import listing
from ...exceptions import DesignWarning
from ...pipeline.reading.delimited import Line, is_missing, read_rows
from ...pipeline.reading.sidecars import Run
from ..entries import Problems, Row, caseless

_REQUIRED = ("subject", "condition", "file")
Records = dict[int, dict[str, str]]


def _records(header: list[str], lines: list[Line], problems: Problems) -> Records:
    for name in (x for x in _REQUIRED if x not in header):
        problems.add(
            f"there is no column {name!r}, only {listing(filter(None, header), 20)}"
        )
    for name in (x for x, count in Counter(header).items() if x and count > 1):
        problems.add(f"the column {name!r} stands twice")
    if not lines:
        problems.add("it has no rows below its header")
    records = {}
    for number, cells in lines:
        if any(cells[len(header) :]):
            problems.add(
                "it has more cells than the header; put quotes around a cell that holds the "
                "separator",
                number,
            )
            continue
        records[number] = {
            x: cell for x, cell in zip(header, [*cells, *[""] * len(header)]) if x
        }
        for name in (x for x in _REQUIRED if records[number].get(x) == ""):
            problems.add(f"{name} is empty", number)
    return records


def unify_case(records: list[dict[str, str]]) -> None:
    """Spell each column's values as they first appear, whatever their case."""
    first: dict[tuple[str, str], str] = {}
    for record in records:
        for column in record.keys() - {"file", "events"}:
            record[column] = first.setdefault(
                (column, caseless(record[column])), record[column]
            )


def _located(cell: str, folder: Path) -> Path | None:
    """Find a file, also if its path was written on another system.

    A git-annex link keeps its own name and folder, where its companions are.
    """
    for text in (cell, cell.replace("\\", "/"), unicodedata.normalize("NFD", cell)):
        try:
            if (path := folder / Path(text).expanduser()).exists() or path.is_symlink():
                # A link to a file of its own name leads to a whole recording, and is followed.
                whole = path.exists() and path.resolve().name == path.name
                return path.resolve() if whole else path.parent.resolve() / path.name
        except (OSError, RuntimeError, ValueError):  # Too long, or no path at all.
            continue
    return None


def read_table(path: Path, problems: Problems) -> list[Row]:
    """Return the rows, and note what is wrong with them."""
    records = _records(*read_rows(path, _REQUIRED), problems)
    folder = path.parent.resolve()
    unify_case(list(records.values()))
    rows: dict[tuple[str, str, Run], Row] = {}
    for number, record in records.items():
        file, events = record.pop("file", ""), record.pop("events", "")
        if (located := _located(file, folder)) is None:
            whose = (
                f", for subject {record['subject']}" if record.get("subject") else ""
            )
            problems.add(f"{file} does not exist in {folder}{whose}", number)
        if not (file and record.get("subject")):
            continue
        usable = bool(record.setdefault("condition", "") and located)
        run = Run(
            located or folder / file,
            () if is_missing(events) else tuple(re.split(r"\s*[;|]\s*", events)),
        )
        row = Row(record["subject"], run, record, number, usable=usable)
        if (
            first := rows.setdefault((row.subject, record["condition"], run), row)
        ) is not row:
            problems.add(f"it repeats row {first.number}", number)
    if twice := [
        run.path.name for run, n in Counter(run for *_, run in rows).items() if n > 1
    ]:
        warn(
            f"{listing(twice)} stands for more than one subject or condition; check the table.",
            DesignWarning,
        )
    return list(rows.values())
