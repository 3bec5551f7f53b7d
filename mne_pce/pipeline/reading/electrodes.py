"""Read a table of named places: of intracranial contacts, or of regions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...caveats import warn
from ...columns import is_number
from ...core.checks import listing
from ...exceptions import FileWarning
from ...networks.subject import MNI
from ...recording.naming import contact_key
from .delimited import is_missing, is_nothing, read_column, read_rows

_REQUIRED = ("name", "x", "y", "z")
_SUBJECT = ("subject", "participant_id")
# Coordinates that are all below this are in metres. In mm, no brain is wider than the other.
_MOST_METRES = 0.3
_WIDEST = 400.0

Cells = dict[str, dict[int, str]]


def _cells(source: Any) -> tuple[str, Cells]:
    """Return a name for a file or a DataFrame, and each of its columns by row."""
    if isinstance(source, pd.DataFrame):
        header = [str(x).strip().casefold() for x in source.columns]
        texts = source.astype(object).where(source.notna(), "").map(str).to_numpy()
        label, rows = "The table", list(enumerate(texts.tolist(), 1))
    elif Path(source).expanduser().is_file():
        label = Path(source).name
        header, rows = read_rows(Path(source).expanduser(), _REQUIRED)
    else:
        raise FileNotFoundError(
            f"{source} is not a file; check the name and the folder."
        )
    if absent := [x for x in _REQUIRED if x not in header]:
        raise ValueError(
            f"{label} has no column {listing(absent)}, only {listing(filter(None, header), 20)}; "
            "it "
            f"needs {listing(_REQUIRED)}."
        )
    if twice := [x for x, count in Counter(header).items() if x and count > 1]:
        raise ValueError(f"{label} has the column {listing(twice)} twice; keep one.")
    if not rows:
        raise ValueError(f"{label} has no rows below its header; list the places.")
    for number, row in rows:
        if any(row[len(header) :]):
            raise ValueError(
                f"{label}, row {number}: it has more cells than the header; put quotes around a "
                "cell that holds the separator."
            )
        if (
            len(row) <= max(map(header.index, _REQUIRED))
            or not row[header.index("name")]
        ):
            raise ValueError(
                f"{label}, row {number}: it needs a name, x, y and z, or n/a for these."
            )
    return label, {
        name: {number: [*row, *[""] * len(header)][place] for number, row in rows}
        for place, name in enumerate(header)
        if name
    }


def _places(label: str, cells: Cells) -> pd.DataFrame:
    """Read the coordinates in mm. All three columns have one decimal mark, and one unit."""
    rows = list(cells["name"])
    texts = [cells[axis][row] for row in rows for axis in "xyz"]
    numbers, problems = read_column(dict(enumerate(texts)))
    if not any(map(is_number, texts)):
        problems = {
            n: f"{x!r} is not a number"
            for n, x in enumerate(texts)
            if not is_nothing(x)
        }
        numbers = {}
    if problems:
        first = min(problems)
        raise ValueError(
            f"{label}, row {rows[first // 3]}, column {'xyz'[first % 3]}: {problems[first]}."
        )
    places = np.reshape([numbers.get(n, np.nan) for n in range(len(texts))], (-1, 3))
    places[np.isnan(places).any(axis=1)] = np.nan
    known = places[np.isfinite(places[:, 0])]
    if len(known) and np.abs(known).max() < _MOST_METRES:
        places *= 1e3
    elif len(known) and np.ptp(known, axis=0).max() > _WIDEST:
        raise ValueError(
            f"The places in {label} lie up to {np.ptp(known, axis=0).max():.0f} apart; give them "
            "all in mm, or all in metres."
        )
    return pd.DataFrame(places, rows, MNI)


def read_places(source: Any) -> pd.DataFrame:
    """Return a row for each place: its ``name``, its coordinates in mm, and any further text."""
    label, cells = _cells(source)
    texts = pd.DataFrame(
        {k: x for k, x in cells.items() if k not in (*"xyz", *MNI)}, dtype=object
    )
    further = texts.columns.drop("name")
    texts[further] = texts[further].mask(texts[further].map(is_missing))
    if whose := next((x for x in _SUBJECT if x in texts), None):
        texts = texts.assign(subject=texts.pop(whose))
        if texts["subject"].isna().any():
            raise ValueError(
                f"{label}, row {texts['subject'].isna().idxmax()}: subject is empty."
            )
    table = texts.join(_places(label, cells)).drop_duplicates()
    keys = (
        table.filter(["subject"])
        .map(subject_key)
        .assign(name=table["name"].map(contact_key))
    )
    if (repeated := keys.duplicated()).any():
        row = repeated.idxmax()
        raise ValueError(
            f"{label}, row {row}: {table['name'][row]} stands twice, with other values; keep one "
            "row or, for several people, add the column subject."
        )
    return table.reset_index(drop=True)


def subject_key(subject: str) -> str:
    """Return what two spellings of one subject have in common, such as sub-01 and 1."""
    bare = subject.strip().casefold().removeprefix("sub-")
    return str(int(bare)) if bare.isdecimal() else bare


@dataclass(frozen=True, eq=False)
class Electrodes:
    """A ``table`` of contacts, of one person or of several."""

    table: pd.DataFrame

    def __repr__(self) -> str:
        """Give all that a recording's preparation depends on, by which a study names its work."""
        return self.table.filter(["subject", "name", "type", *MNI]).to_csv()

    def of_one_person(self, names: Sequence[str], file: str) -> "Electrodes":
        """Keep a lone recording's rows: by the name of its file or, failing that, its channels."""
        if "subject" not in self.table:
            return self
        own = self.table["name"].map(contact_key).isin([contact_key(x) for x in names])
        counts = own.groupby(self.table["subject"]).sum()
        first = subject_key(file.replace(".", "_").partition("_")[0])
        named = [x for x in counts.index if subject_key(x) == first]
        found = named or list(counts.index[counts == counts.max()])
        if len(found) > 1 and counts.max():
            raise ValueError(
                f"The table of electrodes has these contacts for {listing(found)}; give a table "
                "with only this person's rows, or start the file's name with the subject and _."
            )
        return Electrodes(
            self.table[self.table["subject"] == found[0]].drop(columns="subject")
        )

    def rows(self, names: Sequence[str], subject: str | None) -> pd.DataFrame:
        """Return the rows of those channels that have one, indexed by the channels' own names."""
        table = self.table
        if "subject" in table:
            table = table[
                table["subject"].map(subject_key) == subject_key(subject or "")
            ]
        table = table.set_index(table["name"].map(contact_key)).drop(columns="name")
        found = [x for x in names if contact_key(x) in table.index]
        return table.loc[[contact_key(x) for x in found]].set_axis(found)


def read_regions(regions: Any) -> str | dict[str, Any] | None:
    """Return the name of a column, or named MNI points from a dict or from a table of them."""
    if regions is None or isinstance(regions, Mapping):
        return (
            regions
            if regions is None
            else {str(k): list(x) for k, x in regions.items()}
        )
    if isinstance(regions, str) and not (
        Path(regions).suffix or Path(regions).is_file()
    ):
        return regions.casefold()
    table = read_places(regions).set_index("name")[MNI]
    if len(lacking := table.index[table.isna().any(axis=1)]):
        warn(
            f"The regions {listing(lacking)} have no place, and are left out.",
            FileWarning,
        )
    return {name: list(x) for name, x in table.dropna().iterrows()}
