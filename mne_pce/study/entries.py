"""The recordings of a study, and what is known of their subjects."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path


@dataclass(frozen=True)
class Run:
    """One file, and the events to take from it. A BIDS file has its data set's ``root``."""

    path: Path
    events: tuple[str, ...] = ()
    root: Path | None = None


@dataclass(frozen=True)
class Entry:
    """One subject in one condition: the runs that are joined into one recording."""

    subject: str
    condition: str
    runs: tuple[Run, ...]

    @property
    def label(self) -> str:
        """The recording's name in messages."""
        return f"{self.subject}, {self.condition}"

    @property
    def folder(self) -> str:
        """A name that is safe in any file system, and that no other recording has."""
        parts = (self.subject, self.condition)
        if all(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9-]{0,60}", part) for part in parts):
            return "_".join(parts)
        plain = (re.sub(r"[^A-Za-z0-9]+", "-", part).strip("-")[:40] for part in parts)
        return "_".join([*plain, sha256(repr(parts).encode()).hexdigest()[:8]])


@dataclass(frozen=True, eq=False)
class Row:
    """One file of a subject, and what is known of it, by column.

    ``number`` is its row in the table or, in BIDS, its subject's in ``participants.tsv``.
    ``events`` returns the texts of the events that a sidecar lists, by column. A row that is not
    ``usable`` is only checked for further problems.
    """

    subject: str
    run: Run
    cells: dict[str, str]
    number: int = 0
    events: Callable[[], dict[str, set[str]]] = dict
    usable: bool = True


@dataclass
class Problems:
    """What is wrong with a study's description, by row; row 0 is the whole."""

    path: Path
    found: list[tuple[int, str]] = field(default_factory=list)

    def add(self, text: str, row: int = 0) -> None:
        """Note a problem."""
        self.found.append((row, text))

    @property
    def lines(self) -> list[str]:
        """Each problem once, in the order of the rows."""
        where = "participants.tsv, " if self.path.is_dir() else ""
        lines = []
        for row, text in sorted(set(self.found)):
            place = f"{where}row {row}: " if row else ""
            lines.append(f"{place}{text.rstrip('.')}.")
        return lines

    def check(self) -> None:
        """Refuse the study, with all its problems at once."""
        if lines := self.lines:
            count = f"{len(lines)} problems" if len(lines) > 1 else "1 problem"
            raise ValueError(
                f"{self.path} has {count}:" + "".join(f"\n- {x}" for x in lines)
            )


def caseless(name: str) -> str:
    """Return a name without regard to the case and the width of its letters."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def named_warnings(warnings: Mapping[Entry, Sequence[str]]) -> list[str]:
    """Return each of the recordings' warnings once, with those that have it."""
    named = []
    for message in dict.fromkeys(x for own in warnings.values() for x in own):
        labels = [entry.label for entry, own in warnings.items() if message in own]
        whose = (
            "All recordings" if 1 < len(labels) == len(warnings) else "; ".join(labels)
        )
        named.append(f"{whose}: {message}")
    return named
