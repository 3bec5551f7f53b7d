"""Write tables and messages so that users' text stays text."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from html import escape
from importlib.metadata import version
from pathlib import Path

import mne
import pandas as pd

from ...core.checks import HELD_WARNINGS, warn

_NAMES = (
    "question",
    "band",
    "method",
    "source",
    "target",
    "subject",
    "condition",
    "channel",
    "doubt",
)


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


def read_csv(path: Path) -> pd.DataFrame:
    """Read a table of ours back; its names stay text, even ``NA`` or ``01``."""
    table = pd.read_csv(
        path,
        keep_default_na=False,
        na_values=[""],
        dtype=dict.fromkeys(_NAMES, str),
        encoding="utf-8-sig",
    )
    return table.fillna(dict.fromkeys(set(_NAMES) & set(table), ""))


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


@contextmanager
def recorded_warnings() -> Iterator[Callable[..., list[str]]]:
    """Hold all warnings back, and yield a function that lists those of a class, each once."""
    # MNE issues no warnings above this level.
    level = min(mne.utils.logger.getEffectiveLevel(), 30)
    token = HELD_WARNINGS.set(None)
    try:
        with warnings.catch_warnings(record=True) as caught, mne.use_log_level(level):
            warnings.simplefilter("always")
            for category in (
                DeprecationWarning,
                PendingDeprecationWarning,
                ResourceWarning,
            ):
                warnings.simplefilter("ignore", category)
            yield lambda kind=Warning: list(
                dict.fromkeys(
                    str(x.message) for x in caught if issubclass(x.category, kind)
                )
            )
    finally:
        HELD_WARNINGS.reset(token)


def pass_on(messages: Callable[..., list[str]], but: type[Warning]) -> None:
    """Give the warnings that were recorded, except those of one class."""
    for message in messages():
        if message not in messages(but):
            warn(message)
