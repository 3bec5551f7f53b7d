"""The study's own folder, which remembers what is done and never mixes settings.

Each piece of work has a note in ``cache``, named by a digest of all that it depends on. A
note lists the files that the work made, and is written after them. Work whose note or files
are missing is done again, so a run may be killed at any moment. A run replaces the work on its own
bands, and leaves that on others.
"""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from hashlib import sha256
from pathlib import Path
from secrets import token_hex
from typing import Any

import mne
from filelock import FileLock, Timeout

from ..caveats import warn
from ..exceptions import FileWarning
from ..files import DRAFT, discard, is_litter, staged

FORMAT_VERSION = 1
# The first release whose fits have today's values. Raising it has every study fitted again.
_FITS_SINCE = "0.4.0"
_MARK = "mne-pce-study.json"
_SCRATCH = f"{DRAFT}*"
_LOCK = ".lock"


def digest(*parts: Any) -> str:
    """Return a name for work that depends on some values, and on the versions."""
    packages = [_FITS_SINCE, mne.__version__]
    return sha256(
        json.dumps([packages, *parts], default=repr, sort_keys=True).encode()
    ).hexdigest()[:32]


def fingerprint(paths: Iterable[Path]) -> list[Any]:
    """Return the size and time of some files; those of a link are its target's."""
    return [
        [str(x), x.stat().st_size, x.stat().st_mtime_ns]
        for x in sorted(set(paths))
        if x.is_file()
    ]


def _band_of(name: str) -> str | None:
    """Return the band of a file in one of the folders of results, whose name starts with it."""
    if name.startswith(("subjects/", "tests/", "sources/", "figures/")):
        return Path(name).name.removeprefix("source_").partition("_")[0]
    return None


def _checksum(path: Path) -> str | None:
    return sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def _has_locks(folder: Path) -> bool:
    """Lock a file that nobody else knows, since filelock may report a refusal as a rival."""
    (probe := folder / f"{DRAFT}{token_hex(8)}").touch()
    try:
        with FileLock(probe, timeout=0):
            return True
    except (OSError, NotImplementedError):
        return False
    finally:
        discard(probe)


class StudyFolder:
    """A folder that is new, empty or an earlier run's."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._cache = path.resolve() / "cache"
        self._bands: Collection[str] | None = None
        if self.path.is_file():
            raise NotADirectoryError(
                f"{path} is a file; name a folder for the results."
            )
        if (mark := self.path / _MARK).is_file():
            if json.loads(mark.read_text())["format_version"] > FORMAT_VERSION:
                raise ValueError(
                    f"{path} was written by a later release; upgrade mne-pce."
                )
        elif any(
            not (file.match(_SCRATCH) or file.name == _LOCK or is_litter(file))
            for file in self.path.glob("*")
        ):
            raise FileExistsError(
                f"{path} holds files that no study wrote, and is never overwritten; name a "
                "new or empty folder."
            )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. The system frees the lock when a run ends, however it does."""
        self.path.mkdir(parents=True, exist_ok=True)
        if not _has_locks(self.path):
            warn(
                f"The file system of {self.path} has no locks, so nothing keeps a second run out; "
                "start no other study in this folder meanwhile.",
                FileWarning,
            )
            yield
            return
        try:
            lock = FileLock(self.path / _LOCK, timeout=0).acquire()
        except Timeout:
            raise FileExistsError(
                f"Another study is being written into {self.path}; wait for it to end, or name "
                "another folder."
            ) from None
        with lock:
            yield

    def claim(self, bands: Collection[str], afresh: bool) -> None:
        """Mark the folder as a study's, and clear what a killed run left half written."""
        self._write(
            _MARK,
            lambda x: x.write_text(json.dumps({"format_version": FORMAT_VERSION})),
        )
        for scratch in list(self.path.rglob(_SCRATCH)):
            discard(scratch)
        if afresh:
            self.keep_only("", ())
        self._bands = bands

    def _write(self, name: str, write: Callable[[Path], Any]) -> None:
        with staged(self.path / name, overwrite=True) as draft:
            write(draft)

    def _note(self, path: Path) -> dict[str, Any]:
        try:
            return json.loads(path.read_text("utf-8"))
        except (OSError, ValueError):
            return {"files": {}}

    def recall(self, key: str) -> Any:
        """Return the value of work that is done and whose files are whole, or None."""
        note = self._note(self._cache / f"{key}.json")
        whole = all(
            _checksum(self.path / name) == x for name, x in note["files"].items()
        )
        value = note.get("value") if whole else None
        # A reader may have opened files that only it knew of.
        read = value.get("read", []) if isinstance(value, dict) else []
        return value if read == fingerprint(Path(x) for x, *_ in read) else None

    def remember(
        self, key: str, value: Any, files: Mapping[str, Callable[[Path], Any]]
    ) -> Any:
        """Write some work's files, each by its function, and then its note."""

        def write_note(note: dict[str, Any]) -> None:
            self._write(
                f"cache/{key}.json", lambda x: x.write_text(json.dumps(note), "utf-8")
            )

        if (
            files
        ):  # So that they can be cleared away, should the run end before all are there.
            write_note({"files": dict.fromkeys(files, "")})
        for name, write in files.items():
            self._write(name, write)
        write_note(
            {"value": value, "files": {x: _checksum(self.path / x) for x in files}}
        )
        return json.loads(json.dumps(value))

    def kinds(self) -> set[str]:
        """Return the kinds of work that are remembered."""
        return {path.stem.partition("-")[0] for path in self._cache.glob("*.json")}

    def keep_only(self, kind: str, keys: Collection[str]) -> None:
        """Remove all other work of a kind, with its files, but for those of other bands."""
        pattern = f"{kind}-*.json" if kind else "*.json"
        for path in [x for x in self._cache.glob(pattern) if x.stem not in keys]:
            files = self._note(path)["files"]
            bands = {name: _band_of(name) for name in files}
            kept = {
                x: files[x]
                for x in files
                if self._bands is not None and bands[x] not in (None, *self._bands)
            }
            if files and kept == files:
                continue
            for name in files.keys() - kept.keys():
                # The page and the tables are the only record of a band that is not run again.
                shared = kept and not bands[name]
                self._clear(
                    name,
                    f"earlier/{'+'.join(sorted(set(filter(None, bands.values()))))}"
                    if shared
                    else None,
                )
            if kept:
                self._write(
                    f"cache/{path.name}",
                    partial(Path.write_text, data=json.dumps({"files": kept})),
                )
            else:
                path.unlink()

    def _clear(self, name: str, archive: str | None) -> None:
        """Delete a file, or move it into an archive."""
        file = (self.path / name).resolve()
        if not (file.is_relative_to(self.path) and file.is_file()):
            return
        if archive:
            (self.path / archive).mkdir(parents=True, exist_ok=True)
            file.replace(self.path / archive / file.name)
        else:
            file.unlink()
        for folder in file.parents:
            if any(folder.iterdir()):
                break
            folder.rmdir()
