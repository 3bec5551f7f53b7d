"""Read one BIDS recording, with what its sidecars say of it."""

import json
import shutil
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np

from ...caveats import warn
from ...core.checks import listing
from ...exceptions import FileWarning
from ...files import is_litter
from ...recording.annotations import is_bad, is_join
from ...recording.naming import electrode_names
from ..events import tagged, warn_of_near_misses
from ..opening import check_fetched, companions, read_file
from .delimited import is_missing, read_rows

# Where an event's name is looked for, in this order.
EVENT_COLUMNS = ("trial_type", "stim_type", "value")
RAW_SUFFIXES = ("eeg", "meg", "ieeg")
# MNE's names for the types of BIDS, other than those of MEG.
_CHANNEL_TYPES = {
    x.upper(): x for x in ("eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg", "resp")
}
_CHANNEL_TYPES |= {"HEOG": "eog", "VEOG": "eog", "TRIG": "stim"}
# Warnings of mne-bids about ordinary data sets. The study reads participants.tsv itself, and says
# when an event or a position that it needs is lacking.
_NEEDLESS = (
    "Unable to map the following column",
    "Did not find any events.tsv",
    "There are channels without locations",
    "Not setting positions? of",
    "(Input line .*|loadtxt: input) contained no data",
)


@dataclass(frozen=True)
class Run:
    """One file, and the events to take from it. A BIDS file has its data set's ``root``."""

    path: Path
    events: tuple[str, ...] = ()
    root: Path | None = None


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
            if (
                applies
                and suffix not in ("participants", "description")
                and not is_litter(path)
            ):
                found.append(path)
    return found


def run_of(path: Path) -> Run:
    """Return a file as a run: in its BIDS data set, if it lies in one and has sidecars."""
    path = path.absolute()
    entities, suffix = name_parts(path)
    named = "sub" in entities and suffix in RAW_SUFFIXES and path.parent.name == suffix
    if named and (
        root := next(
            (x.parent for x in path.parents if x.name.startswith("sub-")), None
        )
    ):
        run = Run(path, (), root)
        return (
            run
            if sidecar(run, "channels.tsv") or sidecar(run, "events.tsv")
            else Run(path)
        )
    return Run(path)


def sidecar(run: Run, ending: str) -> Path | None:
    """Return the nearest sidecar of a kind."""
    return next((x for x in reversed(sidecars(run)) if x.name.endswith(ending)), None)


def read_columns(path: Path, key: str) -> dict[str, dict[int, str]]:
    """Return a sidecar's columns, each by row."""
    header, rows = read_rows(path, [key], one_line_each=True)
    return {
        x: {row: [*cells, *[""] * len(header)][n] for row, cells in rows}
        for n, x in enumerate(header)
    }


def _events(run: Run) -> dict[str, dict[int, str]]:
    path = sidecar(run, "events.tsv")
    columns = read_columns(path, "onset") if path else {}

    def absent(column: str, cell: str) -> bool:
        """Among names, such as the syllable na, BIDS knows only n/a for a missing one."""
        return (
            is_missing(cell)
            if column in ("onset", "duration")
            else cell.casefold() in ("", "n/a")
        )

    # A column of codes with a gap in it is often written as 1.0.
    return {
        k: {row: x.removesuffix(".0") for row, x in own.items() if not absent(k, x)}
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
    texts = {
        k: set(x.values())
        for k, x in columns.items()
        if k not in ("onset", "duration", "sample")
    }
    if "trial_type" in texts:
        texts["trial_type"] |= set(_with_values(columns).values())
    return texts


def _with_values(columns: dict[str, dict[int, str]]) -> dict[int, str]:
    """Name the rows of a trial type that has several values as mne-bids does: ``press/1``."""
    values = columns.get("value", {})
    kinds = {
        row: x for row, x in columns.get("trial_type", {}).items() if row in values
    }
    counts = Counter(kind for kind, _ in {(x, values[row]) for row, x in kinds.items()})
    return {row: f"{x}/{values[row]}" for row, x in kinds.items() if counts[x] > 1}


def _rows_of(name: str, columns: dict[str, dict[int, str]]) -> dict[int, str]:
    """Return the rows that a name, or ``column=name``, selects, each with its description."""
    column, _, value = name.partition("=")
    if value and (cells := columns.get(column.casefold())) is not None:
        kinds = tagged(value, cells.values())
        return {row: name for row, x in cells.items() if x in kinds}
    for cells in [*(columns.get(x, {}) for x in EVENT_COLUMNS), _with_values(columns)]:
        if kinds := tagged(name, cells.values()):
            return {row: x for row, x in cells.items() if x in kinds}
    return {}


def _annotations(
    stored: mne.io.BaseRaw,
    listed: mne.io.BaseRaw,
    columns: dict[str, dict[int, str]],
    names: Sequence[str],
) -> mne.Annotations:
    """Return the named events, from whichever column has them, and all that marks data as bad.

    ``stored`` has the annotations of the file itself, and ``listed`` those that mne-bids reads.
    """
    found = {name: _rows_of(name, columns) for name in names}
    rows = {(row, x) for own in found.values() for row, x in own.items()}
    # A bad span or a join counts in whichever column it stands.
    rows |= {
        (row, x)
        for key in EVENT_COLUMNS
        for row, x in columns.get(key, {}).items()
        if _spoils(x)
    }
    times = columns.get("onset", {})
    if endless := [x for x in times.values() if not np.isfinite(float(x))]:
        raise ValueError(repr(endless[0]))
    if untimed := sorted({row for row, _ in rows} - set(times)):
        warn(
            f"The rows {listing(untimed)} of events.tsv have no onset, and are left out.",
            FileWarning,
        )
    if any(found.values()):
        texts = {x for key in EVENT_COLUMNS for x in columns.get(key, {}).values()}
        warn_of_near_misses(names, texts)
    notes = {
        (
            round(float(times[row]), 6),
            float(columns.get("duration", {}).get(row, 0)),
            text,
            (),
        )
        for row, text in rows
        if row in times
    }
    taken = {text for _, text in rows}
    others = [name for name in names if not found[name]]
    for raw in (listed, stored):
        for note in raw.annotations:
            text = str(note["description"])
            if _spoils(text):
                wanted = raw is stored or text not in taken
            else:  # Without any names all are kept, and else those that no column had.
                wanted = raw is listed and (
                    not any(found.values()) or any(tagged(x, [text]) for x in others)
                )
            if wanted:
                channels = tuple(
                    x for x in note.get("ch_names", ()) if x in listed.ch_names
                )
                notes.add(
                    (
                        round(note["onset"] - raw.first_time, 6),
                        note["duration"],
                        text,
                        channels,
                    )
                )
    onsets, durations, kinds, names_of = (
        [note[n] for note in sorted(notes)] for n in range(4)
    )
    return mne.Annotations(onsets, durations, kinds, ch_names=names_of)


def _spoils(text: str) -> bool:
    return is_bad(text) or is_join(text)


def _match_channels(run: Run, stored: list[str]) -> str | None:
    """Tell mne-bids how to match a file's channels to its sidecar's, if their names differ.

    That happens whenever channels were renamed before writing, since the file is only copied.
    """
    if (path := sidecar(run, "channels.tsv")) is None:
        return None
    listed = list(read_columns(path, "name")["name"].values())
    if listed == stored or len(listed) != len(stored):
        return None
    if sorted(listed) == sorted(stored):
        return "reorder"
    old, new = electrode_names(stored), electrode_names(listed)
    changed = [n for n in range(len(old)) if new[n] not in (old[n], *old[n].split())]
    if moved := [listed[n] for n in changed if new[n] in old]:
        raise ValueError(
            f"{path.name} has other names than the recording, and has {listing(moved)} in "
            "another place, so its rows cannot be matched; list the channels in the "
            "recording's order."
        )
    if changed:
        pairs = listing((f"{stored[n]} is {listed[n]}" for n in changed), 3)
        warn(
            f"The channels are named by their order in channels.tsv: {pairs}.",
            FileWarning,
        )
    return "rename"


def files_of(run: Run) -> list[Path]:
    """Return every file that reading a run may open."""
    return [*companions(run.path), *sidecars(run)]


def read_run(run: Run, events: Sequence[str] = ()) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Read a run; in BIDS, with the channel types, bad channels and events of its sidecars."""
    if run.root is None or name_parts(run.path)[1] not in RAW_SUFFIXES:
        return read_file(run.path)
    check_fetched([run.path, *files_of(run)])
    stored = read_file(run.path)
    if isinstance(stored, mne.BaseEpochs):
        return _with_listed_channels(stored, run)
    with warnings.catch_warnings(), TemporaryDirectory() as folder:
        for message in _NEEDLESS:
            warnings.filterwarnings("ignore", message)
        raw = _read_raw(run, stored, Path(folder))
    columns = _events(run)
    try:
        notes = _annotations(stored, raw, columns, events)
    except ValueError as error:
        raise ValueError(
            f"The events.tsv of {run.path.name} has a time that is no number: {error}"
        ) from None
    if (length := _epoch_length(run)) is not None:
        # No filter may reach from one of the stored epochs into the next.
        notes.append(np.arange(length, raw.times[-1], length), 0, "EDGE boundary")
    return raw.set_annotations(notes)


def _with_listed_channels(epochs: mne.BaseEpochs, run: Run) -> mne.BaseEpochs:
    """Give the channels the sidecar's types and status, as mne-bids does for continuous data."""
    if path := sidecar(run, "channels.tsv"):
        columns = read_columns(path, "name")
        types = {
            columns["name"][row]: _CHANNEL_TYPES.get(x.upper(), "misc")
            for row, x in columns.get("type", {}).items()
            if not (is_missing(x) or x.upper().startswith("MEG"))
        }
        epochs.set_channel_types(
            {k: x for k, x in types.items() if k in epochs.ch_names},
            on_unit_change="ignore",
        )
        bads = {
            columns["name"][row]
            for row, x in columns.get("status", {}).items()
            if x.casefold() == "bad"
        }
        epochs.info["bads"] = sorted(
            {*epochs.info["bads"], *bads.intersection(epochs.ch_names)}
        )
    return epochs


def _description(run: Run) -> dict[str, Any]:
    """Return what the recording's JSON sidecars say, the nearest last."""
    merged: dict[str, Any] = {}
    for path in sidecars(run):
        if path.name.endswith(f"{name_parts(run.path)[1]}.json"):
            try:
                merged |= json.loads(path.read_text("utf-8-sig"))
            except ValueError as error:
                raise ValueError(f"{path} is no valid JSON: {error}") from None
    return merged


def _epoch_length(run: Run) -> float | None:
    """Return the seconds of each epoch, if epochs are stored end to end."""
    description = _description(run)
    length = description.get("EpochLength")
    epoched = description.get("RecordingType") == "epoched"
    return (
        float(length)
        if epoched and isinstance(length, int | float) and length > 0
        else None
    )


def _read_raw(run: Run, stored: mne.io.BaseRaw, folder: Path) -> mne.io.BaseRaw:
    """Have mne-bids read a recording, or else a view of it without what mne-bids refuses.

    The study reads the tables of participants and events itself, and more leniently.
    """
    assert run.root is not None
    if run.path.is_dir() and not run.path.suffix:
        return _with_listed_channels(stored, run)
    try:
        return _by_mne_bids(run, stored)
    except Exception:  # mne-bids fails in many ways on tables that it does not need.
        view = folder / run.path.relative_to(run.root)
        view.parent.mkdir(parents=True)
        for path in [*companions(run.path), *sidecars(run)]:
            link = folder / path.relative_to(run.root)
            if not (
                link.exists()
                or path.name.endswith(
                    ("events.tsv", "events.json", "scans.tsv", view.stem + ".json")
                )
            ):
                link.parent.mkdir(parents=True, exist_ok=True)
                try:
                    link.symlink_to(path.absolute())
                except OSError:  # Windows allows links only to some users.
                    (shutil.copytree if path.is_dir() else shutil.copy)(path, link)
        description = _description(run) | {"RecordingType": "continuous"}
        view.with_suffix(".json").write_text(json.dumps(description), "utf-8")
        (folder / "participants.tsv").write_text(
            f"participant_id\n{view.name.partition('_')[0]}\n"
        )
        raw = _by_mne_bids(Run(view, run.events, folder), stored)
        # The view will be gone, so the recording must not name its files.
        notes = raw.annotations.copy()
        if notes.orig_time is None:  # Setting undated onsets adds the first time again.
            notes.onset -= raw.first_time
        return mne.io.RawArray(
            raw.get_data(), raw.info, raw.first_samp
        ).set_annotations(notes)


def _by_mne_bids(run: Run, stored: mne.io.BaseRaw) -> mne.io.BaseRaw:
    bids = mne_bids()
    path = bids.get_bids_path_from_fname(run.path, check=False).update(root=run.root)
    try:
        return bids.read_raw_bids(path)
    except RuntimeError:
        if (strategy := _match_channels(run, stored.ch_names)) is None:
            raise
        return bids.read_raw_bids(path, on_ch_mismatch=strategy)
