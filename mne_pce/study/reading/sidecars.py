"""Read one BIDS recording, with what its sidecars say of it."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne

from ...core.checks import listing, warn
from ...pipeline.events import tagged
from ...pipeline.opening import check_fetched, companions, read_file
from ...recording.annotations import is_bad, is_join
from ...recording.naming import electrode_names
from ..entries import Run
from .delimited import is_missing, read_rows

# Where an event's name is looked for, in this order.
EVENT_COLUMNS = ("trial_type", "stim_type", "value")
RAW_SUFFIXES = ("eeg", "meg", "ieeg")
# Warnings of mne-bids about ordinary data sets. The study reads participants.tsv itself, and says
# when an event or a position that it needs is lacking.
_NEEDLESS = (
    "Unable to map the following column",
    "Did not find any events.tsv",
    "There are channels without locations",
    "Not setting positions? of",
)


def mne_bids() -> Any:
    """Import the optional package."""
    try:
        import mne_bids
    except ImportError:
        raise ImportError(
            'Reading BIDS needs mne-bids; install the "bids" extra (pip install ".[bids]" in '
            "the checkout) or mne-bids itself, or list the files in a table."
        ) from None
    return mne_bids


def name_parts(path: Path) -> tuple[dict[str, str], str]:
    """Return a file's entities, and its suffix."""
    *pairs, suffix = path.name.partition(".")[0].split("_")
    return dict(pair.partition("-")[::2] for pair in pairs), suffix


def sidecars(run: Run) -> list[Path]:
    """Return the sidecars that apply to a recording, from the top of the data set down."""
    if run.root is None:
        return []
    own = name_parts(run.path)[0]
    found = []
    for folder in (x for x in reversed(run.path.parents) if x.is_relative_to(run.root)):
        for path in sorted(
            [*folder.glob("*.tsv"), *folder.glob("*.json")], key=lambda x: len(x.name)
        ):
            entities, suffix = name_parts(path)
            # Positions name a space, which a recording does not.
            applies = all(
                own.get(key) == x for key, x in entities.items() if key != "space"
            )
            if applies and suffix not in ("participants", "description"):
                found.append(path)
    return found


def read_columns(path: Path, key: str) -> dict[str, dict[int, str]]:
    """Return a sidecar's columns, each by row."""
    header, rows = read_rows(path, [key])
    return {
        x: {row: [*cells, *[""] * len(header)][n] for row, cells in rows}
        for n, x in enumerate(header)
    }


def _events(run: Run) -> dict[str, dict[int, str]]:
    paths = [x for x in sidecars(run) if x.name.endswith("events.tsv")]
    columns = read_columns(paths[-1], "onset") if paths else {}
    # A column of codes with a gap in it is often written as 1.0.
    return {
        k: {row: x.removesuffix(".0") for row, x in own.items() if not is_missing(x)}
        for k, own in columns.items()
    }


def event_texts(run: Run) -> dict[str, set[str]]:
    """Return the values in each column of a recording's events."""
    try:
        columns = _events(run)
    except (
        OSError,
        ValueError,
    ):  # The recording then fails by itself, with this error.
        return {}
    return {
        k: set(x.values())
        for k, x in columns.items()
        if k not in ("onset", "duration", "sample")
    }


def _rows_of(name: str, columns: dict[str, dict[int, str]]) -> dict[int, str]:
    """Return the rows that a name, or ``column=name``, selects, each with its description."""
    column, _, value = name.partition("=")
    if value and (cells := columns.get(column.casefold())) is not None:
        kinds = tagged(value, cells.values())
        return {row: name for row, x in cells.items() if x in kinds}
    for cells in (columns.get(x, {}) for x in EVENT_COLUMNS):
        if kinds := tagged(name, cells.values()):
            return {row: x for row, x in cells.items() if x in kinds}
    return {}


def _annotate(
    raw: mne.io.BaseRaw, columns: dict[str, dict[int, str]], names: Sequence[str]
) -> None:
    """Take the named events from whichever column has them."""
    found = {name: _rows_of(name, columns) for name in names}
    events = {
        (row, x)
        for rows in found.values()
        for row, x in rows.items()
        if row in columns["onset"]
    }
    if not events:
        return
    notes = raw.annotations
    others = {
        x for name in names if not found[name] for x in tagged(name, notes.description)
    }
    notes.delete(
        [
            n
            for n, x in enumerate(notes.description)
            if not (is_bad(x) or is_join(x) or x in others)
        ]
    )
    rows, texts = zip(*sorted(events))
    notes.append(
        [raw.first_time + float(columns["onset"][row]) for row in rows],
        [float(columns.get("duration", {}).get(row, 0)) for row in rows],
        list(texts),
    )


def _match_channels(run: Run) -> str | None:
    """Tell mne-bids how to match a file's channels to its sidecar's, if their names differ.

    That happens whenever channels were renamed before writing, since the file is only copied.
    """
    if not (paths := [x for x in sidecars(run) if x.name.endswith("channels.tsv")]):
        return None
    listed = list(read_columns(paths[-1], "name")["name"].values())
    stored = read_file(run.path).ch_names
    if listed == stored or len(listed) != len(stored):
        return None
    if sorted(listed) == sorted(stored):
        return "reorder"
    old, new = electrode_names(stored), electrode_names(listed)
    changed = [n for n in range(len(old)) if new[n] not in (old[n], *old[n].split())]
    if moved := [listed[n] for n in changed if new[n] in old]:
        raise ValueError(
            f"{paths[-1].name} has other names than the recording, and has {listing(moved)} in "
            "another place, so its rows cannot be matched; list the channels in the "
            "recording's order."
        )
    if changed:
        pairs = listing((f"{stored[n]} is {listed[n]}" for n in changed), 3)
        warn(f"The channels are named by their order in channels.tsv: {pairs}.")
    return "rename"


def files_of(run: Run) -> list[Path]:
    """Return every file that reading a run may open."""
    return [*companions(run.path), *sidecars(run)]


def read_run(run: Run, events: Sequence[str] = ()) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Read a run; in BIDS, with the channel types, bad channels and events of its sidecars."""
    if run.root is None or name_parts(run.path)[1] not in RAW_SUFFIXES:
        return read_file(run.path)
    check_fetched([run.path, *files_of(run)])
    bids = mne_bids()
    path = bids.get_bids_path_from_fname(run.path, check=False).update(root=run.root)
    with warnings.catch_warnings():
        for message in _NEEDLESS:
            warnings.filterwarnings("ignore", message)
        try:
            raw = bids.read_raw_bids(path)
        except RuntimeError:
            if (strategy := _match_channels(run)) is None:
                raise
            raw = bids.read_raw_bids(path, on_ch_mismatch=strategy)
    if events:
        _annotate(raw, _events(run), events)
    return raw
