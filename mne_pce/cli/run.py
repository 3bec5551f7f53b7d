"""``mne-pce run``: a report on each of some recordings."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..caveats import gathered
from ..report import make_report
from .messages import say


def report(data: Any, out: Path, **options: Any) -> bool:
    """Write one folder, and tell whether that worked."""
    about = f"{data.name}: " if isinstance(data, Path) else ""
    try:
        with gathered() as caveats:
            make_report(data, out, verbose="warning", **options)
    except Exception as error:  # One bad file must not stop the rest.
        say("error", f"{about}{error}")
        return False
    for caveat in caveats:
        say("warning", f"{about}{caveat}")
    print(f"Wrote {out / 'report.html'}")
    return True


def _folder_names(files: Sequence[Path]) -> list[str]:
    """Name each file's folder after it, numbering files whose names would clash."""
    stems = [file.stem for file in files]
    if max(Counter(stem.casefold() for stem in stems).values()) == 1:
        return stems
    return [f"{number}_{stem}" for number, stem in enumerate(stems, 1)]


def command(files: list[Path], out: Path, bands: Any, **options: Any) -> bool:
    """Write a folder for each file, and tell whether all worked."""
    folders = (
        [out] if len(files) == 1 else [out / name for name in _folder_names(files)]
    )
    done = [
        report(*pair, bands=bands or "alpha", **options) for pair in zip(files, folders)
    ]
    return all(done)
