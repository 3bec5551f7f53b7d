"""Write tables and messages so that users' text stays text."""

from collections.abc import Iterable
from html import escape
from importlib.metadata import version
from pathlib import Path

import pandas as pd


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table whose text a spreadsheet cannot take for formulas."""

    def defused(cell: object) -> object:
        risky = isinstance(cell, str) and (
            cell.startswith(("\t", "\r"))
            or cell.lstrip().startswith(("=", "+", "-", "@"))
        )
        return f"'{cell}" if risky else cell

    texts = table.select_dtypes(exclude=["number", "bool"]).map(defused)
    table.assign(**texts).to_csv(path, index=False, encoding="utf-8-sig")


def html_table(table: pd.DataFrame, header: bool = True) -> str:
    """Return a table as HTML, with every cell whole; a wide one scrolls within the page."""
    style = {"classes": "table table-sm table-striped", "border": 0, "justify": "left"}
    html = table.to_html(
        index=False, header=header, float_format="{:.3g}".format, na_rep="", **style
    )
    return f'<div class="table-responsive">{html}</div>'


def html_list(items: Iterable[str]) -> str:
    """Return messages as a list in HTML."""
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"<ul>{entries}</ul>" if entries else "<p>There were none.</p>"


def versions() -> str:
    """Name the versions of the packages that the results depend on."""
    return ", ".join(
        f"{x} {version(x)}" for x in ("mne-pce", "mne", "mne-connectivity")
    )
