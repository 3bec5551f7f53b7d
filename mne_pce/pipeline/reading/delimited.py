"""Read a table as people save it, into rows of text."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from io import BytesIO, StringIO
from pathlib import Path
from typing import Any

from ...caveats import warn
from ...columns import is_number, read_numbers
from ...core.checks import listing
from ...exceptions import FileWarning
from ..opening import check_fetched

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = "\t;,|: "
_MISSING = {"", "n/a", "na", "nan", "#n/a", "-", "."}
# Among numbers these are missing too, but a treatment or a trial type may be called so.
_NO_NUMBER = {"null", "none"}
# Terminal colours, control characters and marks without width.
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\ufeff\u200b]")
Line = tuple[int, list[str]]


def _decoded(path: Path) -> str:
    content = path.read_bytes()
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    if content.count(0) > len(content) / 4:
        return content.decode(
            "utf-16-be"
            if content[::2].count(0) > content[1::2].count(0)
            else "utf-16-le"
        )
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        warn(
            f"{path.name} is not in UTF-8, and is read as Windows-1252; if names come out "
            "wrong, save it as UTF-8.",
            FileWarning,
        )
        return content.decode("cp1252", "replace")


def _clean(cell: str) -> str:
    """Strip blanks, and the ``="01"`` by which a spreadsheet keeps a number as text."""
    cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()
    return re.sub(r'^="(.*)"$', r"\1", cell)


def _rows(text: str, separator: str, one_line_each: bool) -> list[Line]:
    """Split a text into rows; with ``one_line_each``, a quote that is left open is a letter."""
    lines: Iterable[str] = StringIO(text, newline=None)
    whole = re.compile(
        rf'(?:^|(?<={re.escape(separator)})) *"(?:[^"]|"")*" *(?={re.escape(separator)}|$)'
    )
    stray = one_line_each and any(
        '"' in whole.sub("", line.rstrip("\n")) for line in text.splitlines()
    )
    quoting: Any = csv.QUOTE_NONE if stray else csv.QUOTE_MINIMAL
    reader = csv.reader(
        lines, delimiter=separator, skipinitialspace=True, quoting=quoting
    )
    try:
        rows = [(reader.line_num, [_clean(cell) for cell in row]) for row in reader]
    except csv.Error:
        return []
    return [(number, cells) for number, cells in rows if any(cells)]


def _as_text(value: Any) -> str:
    whole = isinstance(value, float) and value.is_integer()
    return "" if value is None else _clean(str(int(value) if whole else value))


def _sheets(path: Path) -> list[list[Line]]:
    """Return the rows of each visible sheet of a workbook, with the values of any formulas."""
    from openpyxl import load_workbook

    try:
        book = load_workbook(BytesIO(path.read_bytes()), data_only=True)
    except Exception as error:  # Another kind of archive can raise anything.
        raise ValueError(
            f"{path} is no .xlsx workbook; save it as CSV, or as .xlsx."
        ) from error
    sheets = []
    for sheet in (x for x in book.worksheets if x.sheet_state == "visible"):
        cells = [
            list(map(_as_text, row))
            for row in sheet.iter_rows(min_row=1, min_col=1, values_only=True)
        ]
        for (
            merged
        ) in sheet.merged_cells.ranges:  # A cell that spans rows holds for each.
            for row in cells[merged.min_row : merged.max_row]:
                row[merged.min_col - 1] = cells[merged.min_row - 1][merged.min_col - 1]
        sheets.append(
            [(number, row) for number, row in enumerate(cells, 1) if any(row)]
        )
    return sheets


def read_rows(
    path: Path, required: Collection[str], one_line_each: bool = False
) -> tuple[list[str], list[Line]]:
    """Return the header in lower case, and the numbered rows below it that hold anything.

    The header is the first line that has the most of the ``required`` columns, under any
    separator or in any sheet; lines above it are titles.
    """
    check_fetched([path])
    if workbook := path.read_bytes().startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        readings = _sheets(path)
    else:
        text = _decoded(path)
        readings = [_rows(text, separator, one_line_each) for separator in _SEPARATORS]
    best = 0
    found = None
    n_whole = 0
    for rows in readings:
        n_whole += any(
            {*required} <= {x.casefold() for x in cells} for _, cells in rows[:50]
        )
        for place, (_, cells) in enumerate(rows[:50]):
            header = [cell.casefold() for cell in cells]
            if (count := len(set(required) & set(header))) > best:
                best = count
                found = (header, rows[place + 1 :])
    if found is None:
        raise ValueError(
            f"{path} has no header; a table needs the columns {listing(required)}."
        )
    if workbook and n_whole > 1:
        warn(
            f"Several sheets of {path.name} hold such a table; only the first is read.",
            FileWarning,
        )
    header, rows = found
    rows = [x for x in rows if [cell.casefold() for cell in x[1]] != header]
    # A remark stands alone on its line.
    return header, [x for x in rows if any(x[1][1:]) or not x[1][0].startswith("#")]


def is_missing(cell: str) -> bool:
    """Tell whether a cell says that there is no value."""
    return cell.casefold() in _MISSING


def is_nothing(cell: str) -> bool:
    """Tell whether a cell is missing, or a word such as ``none``."""
    return is_missing(cell) or cell.casefold() in _NO_NUMBER


def read_column(cells: Mapping[int, str]) -> tuple[dict[int, float], dict[int, str]]:
    """Return a column's numbers by row, and what is wrong in the other rows."""
    absent = is_nothing if any(map(is_number, cells.values())) else is_missing
    return read_numbers({k: x for k, x in cells.items() if not absent(x)}, str.casefold)
