"""Read a column of numbers as people write them, in a file or in metadata."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping

# Doses or loads such as 2back come in no more steps than these.
_MOST_LEVELS = 6


def _number(text: str, decimal: str) -> float | None:
    grouping = "." if decimal == "," else ","
    whole = rf"(\d*|\d{{1,3}}([{grouping}' ]\d{{3}})+)"
    if not re.fullmatch(rf"[+-]?{whole}([{decimal}]\d*)?([eE][+-]?\d+)?", text):
        return None
    try:
        value = float(re.sub(f"[{grouping}' ]", "", text).replace(decimal, "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a number, with either decimal mark."""
    return any(_number(_plain(cell), mark) is not None for mark in ".,")


def are_quantities(cells: Collection[str]) -> bool:
    """Tell whether cells are mostly numbers with a unit, and too varied to be meant as levels."""
    with_unit = [
        x
        for x in cells
        if re.fullmatch(r"[<>~]?\s*[+-]?\d[\d.,]*\s*[^\d\s.,][^\d]*", _plain(x))
    ]
    return len(with_unit) > len(cells) / 2 and len(set(cells)) > _MOST_LEVELS


def read_numbers(
    cells: Mapping[int, str], level: Callable[[str], str] = str
) -> tuple[dict[int, float], dict[int, str]]:
    """Return a column's numbers by row, and what is wrong in the other rows.

    One decimal mark, a point or a comma, holds for the column. Two levels of text become
    0 and 1, in alphabetical order. ``level`` gives the form in which they are compared.
    """
    texts = {row: _plain(cell) for row, cell in cells.items()}
    point, comma = (
        {row: _number(x, mark) for row, x in texts.items()} for mark in ".,"
    )
    n_point, n_comma = (
        sum(x is not None for x in read.values()) for read in (point, comma)
    )
    levels = sorted({level(text) for text in texts.values()})
    if not (n_point or n_comma) and len(levels) <= 2:
        return {row: float(levels.index(level(x))) for row, x in texts.items()}, {}
    numbers = {}
    problems = {}
    for row, text in texts.items():
        value = (comma if n_comma > n_point else point)[row]
        if (
            n_point == n_comma
            and "," in text
            and "." not in text
            and None not in (point[row], comma[row])
        ):
            problems[row] = (
                f"{text!r} may be {comma[row]:g} or {point[row]:g}; write one of these"
            )
        elif value is None and (point[row], comma[row]) != (None, None):
            problems[row] = f"{text!r} has another decimal mark than other rows"
        elif value is None:
            problems[row] = f"{text!r} is not a number; write one, or n/a"
        else:
            numbers[row] = value
    return numbers, problems
