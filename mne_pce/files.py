"""Write files so that nothing is overwritten unasked or left half written, and read them."""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex
from typing import Any, TypeAlias, TypeVar

import numpy as np
import xarray as xr

PathLike: TypeAlias = str | os.PathLike[str]
# For each file's name, the function that writes it to a path.
Files: TypeAlias = dict[str, Callable[[Path], Any]]
# How the names of scratch files and folders start.
DRAFT = ".mne-pce-"
_LITTER = (".DS_Store", ".localized", ".directory", "Thumbs.db", "desktop.ini")
_Arrays = TypeVar("_Arrays", bound="NamedArrays")


def as_path(name: PathLike) -> Path:
    """Return the path that a user means, for whom ``~`` is the home folder."""
    return Path(name).expanduser()


def is_litter(path: Path) -> bool:
    """Tell a file that a file browser or a copy left, and that holds nothing of the user's."""
    return path.name in _LITTER or path.name.startswith("._")


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse to replace a file, or to write into a folder in use, unless asked."""
    in_use = not all(map(is_litter, path.iterdir())) if path.is_dir() else path.exists()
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
    # Some writers go by the end of a file's name.
    draft = beside / f"{DRAFT}{token_hex(8)}-{path.name[-40:]}"
    try:
        yield draft
        if draft.is_dir() and path.is_dir():
            for file in [x for x in draft.rglob("*") if x.is_file()]:
                (target := path / file.relative_to(draft)).parent.mkdir(exist_ok=True)
                file.replace(target)
        else:
            draft.replace(path)
    finally:
        discard(draft)


def discard(draft: Path) -> None:
    """Remove what is left of a scratch file or folder."""
    if draft.is_dir():
        shutil.rmtree(draft, ignore_errors=True)
    else:
        draft.unlink(missing_ok=True)


class NamedArrays:
    """Lets a dataclass of arrays and ``names`` be kept in an ``.npz`` file."""

    def save(self, path: Path) -> None:
        """Write the arrays."""
        np.savez(path, **vars(self))

    @classmethod
    def load(cls: type[_Arrays], path: Path) -> _Arrays:
        """Read them back."""
        with np.load(path) as arrays:
            return cls(**{**arrays, "names": arrays["names"].tolist()})


def write_dataset(
    dataset: xr.Dataset,
    path: Path,
    overwrite: bool,
    groups: Mapping[str, xr.Dataset] = {},
) -> None:
    """Write a netCDF file, with checksums of its numbers and perhaps with further ``groups``."""
    with staged(path, overwrite) as draft:
        for group, own in {"": dataset, **groups}.items():
            numeric = [
                k for k, x in own.data_vars.items() if x.dtype.kind in "fiu" and x.size
            ]
            own.to_netcdf(
                draft,
                mode="a" if group else "w",
                group=group or None,
                engine="h5netcdf",
                encoding={name: {"fletcher32": True} for name in numeric},
            )


def read_dataset(
    path: Path, kind: str, newest: int, group: str | None = None
) -> xr.Dataset:
    """Read a netCDF file of ours, refusing one that is damaged, foreign or too new."""
    if not path.is_file():
        raise FileNotFoundError(f"{path} is not a file; check the name and the folder.")
    try:
        dataset = xr.load_dataset(path, engine="h5netcdf", group=group)
    except Exception as error:  # HDF5 can raise anything.
        raise ValueError(
            f"{path} is damaged, or is no netCDF file; restore it, or compute it again."
        ) from error
    if dataset.attrs.get("format") != kind:
        raise ValueError(
            f"{path} does not hold {kind}. Each result has its own reader: read_stats, "
            "read_sources, read_network, read_coupling_functions or read_connectivity."
        )
    if (version := dataset.attrs.get("format_version", 0)) > newest:
        raise ValueError(
            f"{path} has format version {version}, but this release reads up to "
            f"{newest}; upgrade mne-pce."
        )
    return dataset
