"""Who is compared with whom, and so which recordings must hold equal amounts of data."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

from ...pipeline.reading.sidecars import Run


def safe_name(*parts: str) -> str:
    """Return a name that is safe in any file system, and that no other parts have."""
    if all(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9-]{0,60}", part) for part in parts):
        return "_".join(parts)
    plain = (re.sub(r"[^A-Za-z0-9]+", "-", part).strip("-")[:40] for part in parts)
    return "_".join([*plain, sha256(repr(parts).encode()).hexdigest()[:8]])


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
        """The name of its folder."""
        return safe_name(self.subject, self.condition)


# Each subject's recordings on one side of a comparison.
Side = dict[str, list[Entry]]


@dataclass(frozen=True)
class StudyDesign:
    """The ``sides`` of a contrast by name, or one side of everyone.

    ``values`` are the subjects' covariate, and ``cells`` each recording's columns of the formula.
    """

    sides: dict[str, Side]
    covariate: str | None
    values: dict[str, float]
    formula: str | None
    terms: list[str]
    cells: dict[Entry, dict[str, Any]]

    @property
    def entries(self) -> list[Entry]:
        """The recordings that are used, by subject."""
        used = [x for side in self.sides.values() for own in side.values() for x in own]
        return sorted(used, key=lambda entry: (entry.subject, entry.condition))

    @property
    def paired(self) -> bool:
        """Whether the contrast is within subjects."""
        return sum(map(len, self.sides.values())) > len(
            set().union(*self.sides.values())
        )

    @property
    def compares(self) -> bool:
        """Whether anything is asked of the differences between its recordings."""
        return (
            len(self.sides) > 1
            or self.covariate is not None
            or self.formula is not None
        )

    def without(self, failed: Collection[Entry]) -> "StudyDesign":
        """Leave some recordings out."""
        sides = {
            name: {
                x: kept
                for x, own in side.items()
                if (kept := [e for e in own if e not in failed])
            }
            for name, side in self.sides.items()
        }
        return replace(self, sides=sides)

    def peers(self) -> list[list[Entry]]:
        """Group the recordings whose values are compared, and so must be equally biased."""
        entries = self.entries
        if self.paired and self.formula is None:
            subjects = dict.fromkeys(entry.subject for entry in entries)
            return [
                [x for side in self.sides.values() for x in side.get(s, [])]
                for s in subjects
            ]
        return (
            [entries] if self.compares and entries else [[entry] for entry in entries]
        )
