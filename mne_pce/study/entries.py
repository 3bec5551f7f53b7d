"""The rows that describe a study, and what is wrong with them."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..caveats import Caveat, once_each
from ..pipeline.reading.sidecars import Run
from ..questions.common.design import Entry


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


def about_recordings(caveats: Mapping[Entry, Sequence[Caveat]]) -> list[Caveat]:
    """Return each of the recordings' caveats once, saying which have it."""
    merged = once_each(
        replace(x, about=(entry.label,)) for entry, own in caveats.items() for x in own
    )
    return [
        replace(x, about=("all recordings",)) if 1 < len(x.about) == len(caveats) else x
        for x in merged
    ]
