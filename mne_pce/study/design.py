"""Who is compared with whom, and so which recordings must hold equal amounts of data."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from ..core.checks import listing, warn
from .entries import Entry, Problems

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

    def check(self, problems: Problems) -> None:
        """Note a covariate that cannot be tested, and name those who lack it."""
        if self.covariate is None:
            return
        subjects = {entry.subject for entry in self.entries}
        if len({self.values[x] for x in subjects if x in self.values}) < 2:
            problems.add(
                f"The covariate {self.covariate!r} must vary between the subjects"
            )
        elif lacking := sorted(subjects - set(self.values)):
            warn(
                f"{listing(lacking)} have no {self.covariate}, and are left out of its test."
            )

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
        compared = (
            len(self.sides) > 1
            or self.covariate is not None
            or self.formula is not None
        )
        return [entries] if compared and entries else [[entry] for entry in entries]
