"""List the recordings of a BIDS data set, or of its cleaned derivatives."""

from collections import Counter
from functools import cache, partial
from pathlib import Path

from ...caveats import warn
from ...exceptions import FileWarning
from ...pipeline.reading.sidecars import (
    RAW_SUFFIXES,
    Run,
    event_texts,
    mne_bids,
    name_parts,
    read_columns,
)
from ..entries import Row
from .table import unify_case

# The files that stand for a recording, as against its companions and sidecars.
_EXTENSIONS = {
    ".vhdr",
    ".edf",
    ".bdf",
    ".set",
    ".fif",
    ".ds",
    ".con",
    ".sqd",
    ".mefd",
    ".cdt",
    ".pdf",
    ".nwb",  # MNE cannot read it, and the study must say so.
}
_ENTITIES = {
    "task": "task",
    "ses": "session",
    "acq": "acquisition",
    "run": "run",
    "rec": "recording",
}


def _is_recording(path: Path) -> bool:
    entities, suffix = name_parts(path)
    return (
        path.parent.name in RAW_SUFFIXES
        and (
            path.suffix in _EXTENSIONS or (path.is_dir() and not path.suffix)
        )  # 4D/BTi has none.
        and suffix in (path.parent.name, "epo", "raw")
        and entities.get("sub") not in (None, "emptyroom")
        and "task" in entities
        # Only MEG calls its empty room the task noise.
        and not (entities["task"] == "noise" and path.parent.name == "meg")
        and entities.get("split", "1").lstrip("0") == "1"
    )


def _version(path: Path) -> tuple[bool, bool, str]:
    """Rank the versions in which a pipeline saves one recording: cleaned epochs are the best."""
    entities, suffix = name_parts(path)
    steps = "_".join(
        f"{key}-{entities[key]}" for key in ("proc", "desc") if key in entities
    )
    return (
        "clean" in steps.lower(),
        suffix == "epo",
        f"{steps}_{suffix}" if steps else "",
    )


def _recordings(root: Path) -> list[Path]:
    patterns = ("sub-*/*/sub-*", "sub-*/ses-*/*/sub-*")
    paths = sorted(
        x for pattern in patterns for x in root.glob(pattern) if _is_recording(x)
    )
    if not paths:
        raise ValueError(
            f"{root} holds no EEG, MEG or iEEG recordings in the BIDS layout."
        )
    (kind, _), *others = Counter(path.parent.name for path in paths).most_common()
    if others:
        warn(
            f"{root} holds several kinds of recording; only {kind} is used. List others in a "
            "table.",
            FileWarning,
        )
    paths = [path for path in paths if path.parent.name == kind]
    best = max(versions := set(map(_version, paths)))
    used = [path for path in paths if _version(path) == best]
    if len(versions) > 1 and not best[0]:
        warn(
            f"The recordings come in several versions; only those like {used[0].name} are used. "
            f"List others in a table.",
            FileWarning,
        )
    if lacking := sorted(
        {name_parts(x)[0]["sub"] for x in paths}
        - {name_parts(x)[0]["sub"] for x in used}
    ):
        warn(
            f"{', '.join(lacking)} have no file like {used[0].name}, and are left out.",
            FileWarning,
        )
    return used


def _participants(root: Path) -> dict[str, tuple[int, dict[str, str]]]:
    """Return each subject's row; a derivative may leave the table to its raw data set."""
    folders = [
        root,
        *(x.parent for x in (root, root.parent) if x.name == "derivatives"),
    ]
    paths = [
        x
        for folder in folders
        if (x := folder / "participants.tsv").is_file() or x.is_symlink()
    ]
    columns = read_columns(paths[0], "participant_id") if paths else {}
    return {
        name.removeprefix("sub-"): (
            row,
            {key: cells[row] for key, cells in columns.items() if key},
        )
        for row, name in columns.pop("participant_id", {}).items()
    }


def _sessions(root: Path, subject: str) -> dict[str, dict[str, str]]:
    """Return the cells of each of a subject's sessions."""
    path = root / f"sub-{subject}" / f"sub-{subject}_sessions.tsv"
    if not path.is_file():
        return {}
    columns = read_columns(path, "session_id")
    return {
        name.removeprefix("ses-"): {
            key: cells[row] for key, cells in columns.items() if key
        }
        for row, name in columns.pop("session_id").items()
    }


def read_bids(root: Path) -> list[Row]:
    """Return a row for each recording, with its entities and its subject's columns."""
    mne_bids()
    root = root.resolve()
    rows = []
    people = _participants(root)
    unify_case([cells for _, cells in people.values()])
    paths = _recordings(root)
    subjects = {name_parts(path)[0]["sub"] for path in paths}
    sessions = {subject: _sessions(root, subject) for subject in subjects}
    for path in paths:
        entities = name_parts(path)[0]
        run = Run(path, (), root)
        number, cells = people.get(entities["sub"], (0, {}))
        cells = cells | sessions[entities["sub"]].get(entities.get("ses", ""), {})
        cells = cells | {
            column: entities[key]
            for key, column in _ENTITIES.items()
            if key in entities
        }
        cells |= {"subject": entities["sub"]}
        rows.append(
            Row(entities["sub"], run, cells, number, cache(partial(event_texts, run)))
        )
    return rows
