"""Open a file with whichever of MNE's readers suits it."""

import re
from collections.abc import Iterable
from contextlib import suppress
from glob import escape
from pathlib import Path

import mne
import numpy as np

from ..caveats import warn
from ..exceptions import FileWarning

# How the stand-ins for large files begin, under git-annex and Git LFS.
_POINTERS = (b"/annex/objects/", b"version https://git-lfs")


def check_fetched(paths: Iterable[Path]) -> None:
    """Refuse files that only stand for content which is kept elsewhere."""
    for path in paths:
        pointer = (
            path.is_file()
            and path.stat().st_size < 1000
            and path.read_bytes().startswith(_POINTERS)
        )
        if pointer or (path.is_symlink() and not path.exists()):
            raise FileNotFoundError(
                f"{path} is a link whose content is absent; fetch it, as with datalad get or "
                "git annex get."
            )


def companions(path: Path) -> list[Path]:
    """Return a recording's files: those of its name, a split FIF's parts, and a header's data."""
    stem = escape(path.name.removesuffix(".gz").rpartition(".")[0] or path.name)
    patterns = [
        f"{stem}.*",
        f"{stem}-[0-9]*.fif*",
        re.sub(r"_split-\d+", "_split-*", stem) + ".fif*",
    ]
    files = {
        path,
        *(file for pattern in patterns for file in path.parent.glob(pattern)),
    }
    if path.suffix.lower() == ".vhdr" and path.is_file():
        lines = path.read_text("latin-1").splitlines()
        named = (
            x.partition("=")[2]
            for x in lines
            if x.startswith(("DataFile=", "MarkerFile="))
        )
        files |= {path.parent / name for name in named if name}
    return sorted(
        files | {inner for file in files if file.is_dir() for inner in file.rglob("*")}
    )


def read_file(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Read continuous data or epochs."""
    check_fetched([path])
    if not path.exists():
        raise FileNotFoundError(
            f"{path} does not exist; check the name and the folder."
        )
    try:
        return _read(path)
    except Exception as error:  # A damaged file can raise anything.
        check_fetched(companions(path))
        raise ValueError(f"MNE cannot read {path} as Raw or Epochs: {error}") from error


def _read(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    if path.name.lower().endswith((".fif", ".fif.gz")):
        # mne.what tries one reader after another, so first trust the name.
        if path.name.endswith(("-epo.fif", "_epo.fif")):
            with suppress(ValueError):  # It holds no epochs, despite its name.
                return mne.read_epochs(path)
        if mne.what(path) == "epochs":
            return mne.read_epochs(path)
        return mne.io.read_raw(path, allow_maxshield=True)
    try:
        return mne.io.read_raw(path)
    except Exception as error:
        suffix = path.suffix.lower()
        # A TypeError is how MNE turns down an EEGLAB file that holds epochs.
        if suffix == ".set" and isinstance(error, TypeError):
            return mne.read_epochs_eeglab(path)
        if suffix == ".cnt":
            return _read_cnt(path)
        if (
            "Unsupported file type" in str(error)
            and (raw := _read_bti(path)) is not None
        ):
            return raw
        raise


def _read_cnt(path: Path) -> mne.io.BaseRaw:
    """Read a Neuroscan file whose header does not tell the size of its samples."""

    def read(data_format: str) -> mne.io.BaseRaw:
        try:
            return mne.io.read_raw_cnt(
                path, data_format=data_format, recompute_n_samples=True
            )
        except TypeError:  # Older releases of MNE always count the samples themselves.
            return mne.io.read_raw_cnt(path, data_format=data_format)

    raw = read("int16")
    bits = 16
    words = raw.get_data(stop=min(raw.n_times, 2000) // 2 * 2)
    # Read in halves, every other word of 32-bit samples holds little but the sign.
    for pairs in (words.T.reshape(-1, 2), words.reshape(-1, 2)):
        if np.abs(pairs[:, 1]).mean() < 0.1 * np.abs(pairs[:, 0]).mean():
            raw = read("int32")
            bits = 32
    warn(
        f"The header of {path.name} does not give the size of its samples. By their values "
        f"they have {bits} bits; check that the recording's length, {raw.times[-1]:.0f} s, "
        "is right.",
        FileWarning,
    )
    return raw


def _read_bti(path: Path) -> mne.io.BaseRaw | None:
    """Read 4D/BTi data, which have no suffix but a ``config`` file beside them."""
    if path.is_dir():
        path = next(iter(sorted(path.glob("[ce],*"))), path)
    # Exported sets put the same affixes on all three files.
    config, shape = (
        next(
            (
                x
                for name in names
                if (x := path.with_name(name)).is_file() and x != path
            ),
            None,
        )
        for names in (
            ("config", path.name.replace("pdf", "config")),
            ("hs_file", path.name.replace("pdf", "hs")),
        )
    )
    if config is None or path.is_dir():
        return None
    return mne.io.read_raw_bti(path, config.resolve(), shape and shape.resolve())
