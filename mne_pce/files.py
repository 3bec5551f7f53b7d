"""Write files so that nothing is overwritten unasked or left half written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse to replace a file, or to write into a folder in use, unless asked."""
    in_use = any(path.iterdir()) if path.is_dir() else path.exists()
    if in_use and not overwrite:
        raise FileExistsError(
            f"{path} already exists; choose another place, or allow overwriting "
            "(overwrite=True in Python, --overwrite on the command line)."
        )


@contextmanager
def staged(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path, and move what is written there to ``path`` on success.

    A folder that already exists keeps the files that the new one does not have.
    """
    path = path.resolve()
    check_free(path, overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    beside = path if path.is_dir() else path.parent
    with TemporaryDirectory(prefix=".mne-pce-", dir=beside) as scratch:
        draft = Path(scratch, "draft")
        yield draft
        if draft.is_dir() and path.is_dir():
            for file in list(draft.iterdir()):
                file.replace(path / file.name)
        else:
            draft.replace(path)
