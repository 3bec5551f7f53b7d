"""Read the names of an atlas's numbered regions."""

import csv
import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ...core.arrays import Array
from ...files import as_path

_NUMBER_COLUMNS = ("index", "id", "number", "value")
_NAME_COLUMNS = ("name", "label", "region")


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"-?[\d.]+", cell))


def _names_in_columns(rows: list[list[str]]) -> dict[int, str]:
    """Take the columns that a header names, or else the first two."""
    header = [x.casefold() for x in rows[0]]
    number, name = (
        next((header.index(x) for x in known if x in header), default)
        for known, default in ((_NUMBER_COLUMNS, 0), (_NAME_COLUMNS, 1))
    )
    whole = (x for x in rows if len(x) > max(number, name))
    return {int(x[number]): x[name] for x in whole if x[number].isdecimal()}


def _names_in_words(lines: list[str]) -> dict[int, str]:
    """Take a name in quotes or else all the words, without any colours or codes after them."""
    rows = {
        int(x[0]): x[1:] for x in map(str.split, lines) if x[1:] and x[0].isdecimal()
    }
    names = {number: " ".join(words) for number, words in rows.items()}
    if all(x.endswith('"') for x in names.values()):
        return {number: x.split('"')[-2] for number, x in names.items()}
    count = 0
    while all(len(x) > count + 1 and _is_number(x[-count - 1]) for x in rows.values()):
        count += 1
    bare = {number: " ".join(x[: len(x) - count]) for number, x in rows.items()}
    # One number is part of the name if the names need it, as "Area 17" does.
    return names if count == 1 and len(set(bare.values())) < len(bare) else bare


def _read_names(path: Path) -> dict[int, str]:
    lines = [
        x for x in path.read_text("utf-8-sig").splitlines() if x.strip() and x[0] != "#"
    ]
    names = _names_in_words(lines)
    for separator in ",;\t":
        rows = [
            [x.strip() for x in row] for row in csv.reader(lines, delimiter=separator)
        ]
        found = _names_in_columns(rows) if rows else {}
        if len(found) >= max(len(names), 1) and not any(
            not x or _is_number(x) for x in found.values()
        ):
            names = found
    if not names:
        raise ValueError(
            f"{path} names no regions; each line needs a number and a name."
        )
    return names


def names_by_number(names: Any, numbers: Array) -> Mapping[int, str]:
    """Read a file, a dict in either direction, or a list for the ``numbers`` in use."""
    if isinstance(names, str | PathLike):
        return _read_names(as_path(names))
    if isinstance(names, Mapping):
        if all(isinstance(key, str) and not key.isdecimal() for key in names):
            return {int(number): name for name, number in names.items()}
        return {int(number): str(name) for number, name in names.items()}
    names = [x.decode() if isinstance(x, bytes) else str(x) for x in names]
    if len(names) > numbers.max():
        return dict(enumerate(names))
    if len(names) not in (len(numbers), len(numbers) + 1):
        raise ValueError(
            f"The atlas has {len(numbers)} regions, but there are {len(names)} names; give a dict "
            "from each number to its name."
        )
    return dict(zip(numbers.tolist(), names[-len(numbers) :]))
