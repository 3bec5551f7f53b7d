"""What a study found, and how its folder remembers that for the next run."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..caveats import Caveat
from ..results.stats_result import StatsResult
from .stages.runner import caveats_in

# The tables that a ``StudyResult`` holds.
_RETURNED = ("group_edges.csv", "group_source_edges.csv", "power.csv")


def _plain(table: pd.DataFrame) -> dict[str, list[Any]]:
    """Return a table's columns as JSON can hold them: absent text is empty, and a number NaN."""
    return {
        name: values.astype(object)
        .where(
            values.notna(),
            "" if pd.api.types.infer_dtype(values) == "string" else np.nan,
        )
        .tolist()
        for name, values in table.items()
    }


@dataclass(frozen=True, eq=False)
class Summary:
    """The group's ``findings``, its ``tables`` and ``tests`` by their files' names, and caveats."""

    findings: list[str]
    tables: dict[str, pd.DataFrame]
    tests: dict[str, StatsResult]
    caveats: list[Caveat]

    def note(self) -> dict[str, Any]:
        """Return what the folder must remember besides the tests, which have files."""
        return {
            "findings": self.findings,
            "tables": {
                x: _plain(self.tables[x]) for x in _RETURNED if x in self.tables
            },
            "tests": list(self.tests),
            "warnings": [x.to_json() for x in self.caveats],
        }

    @classmethod
    def of(cls, note: dict[str, Any], tests: dict[str, StatsResult]) -> "Summary":
        """Take the fields from that note."""
        tables = {
            name: pd.DataFrame(columns) for name, columns in note["tables"].items()
        }
        return cls(note["findings"], tables, tests, caveats_in(note))
