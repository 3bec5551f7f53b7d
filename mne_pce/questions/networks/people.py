"""The networks of a study's subjects in one band."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from ...caveats import repeating
from ...core.checks import listing
from ...networks.subject import SubjectNetwork
from ..common.design import Entry
from ..common.given import OwnNetwork
from ..common.levels import Level
from ..contrast.hypotheses import ENTRIES, SUBJECT, Hypothesis


@dataclass(frozen=True, eq=False)
class People:
    """Each subject's ``own`` network at a ``level`` of channels, which is one of ``n_bands``."""

    level: Level
    own: dict[str, OwnNetwork]
    entries: list[Entry]
    n_bands: int

    @cached_property
    def networks(self) -> dict[str, SubjectNetwork]:
        """The networks of those who have one."""
        return {
            name: x.network for name, x in self.own.items() if x.network is not None
        }

    @property
    def of_contacts(self) -> bool:
        """Whether the nodes are contacts, and not sources."""
        return self.level.nodes == "contacts"

    @property
    def between_shared(self) -> Level:
        """The level of the edges that they share."""
        return replace(
            self.level,
            nodes="regions" if self.of_contacts else "own sources",
            contacts=None,
        )

    def rows(
        self, hypothesis: Hypothesis
    ) -> tuple[Hypothesis, list[tuple[str, list[str]]]]:
        """Keep the rows that have a network; also return each one's subject and conditions."""

        def conditions(subject: str, entries: list[Entry]) -> list[str]:
            known = (
                self.networks[subject].conditions if subject in self.networks else []
            )
            return [x.condition for x in entries if x.condition in known]

        def listed(table: pd.DataFrame) -> list[tuple[str, list[str]]]:
            return [
                (x, conditions(x, own))
                for x, own in zip(table[SUBJECT], table[ENTRIES])
            ]

        with repeating():  # The comparison of the channels names who lacks a condition.
            kept = hypothesis.on([bool(own) for _, own in listed(hypothesis.table)])
        return kept, listed(kept.table)

    def left_out(self) -> str:
        """Name those who have no network, and give the first one's reason."""
        lacking = [name for name in self.own if name not in self.networks]
        if not lacking:
            return ""
        verb = (
            "has no network, and is"
            if len(lacking) == 1
            else "have no network, and are"
        )
        return f"{listing(lacking, 20)} {verb} left out of this part. {self.own[lacking[0]].reason}"

    def table(self) -> pd.DataFrame:
        """Return a row for each recording."""
        values = {
            name: x.to_data_frame().set_index("condition").to_dict("index")
            for name, x in self.networks.items()
        }
        rows = []
        for entry in self.entries:
            own = self.own[entry.subject]
            labels = {
                "subject": entry.subject,
                "condition": entry.condition,
                "band": self.level.band,
            }
            remarks = " ".join([own.reason, *map(str, own.caveats)]).strip()
            rows.append(
                labels
                | values.get(entry.subject, {}).get(entry.condition, {})
                | {"remarks": remarks}
            )
        columns = [
            *labels,
            "strength",
            "reliability",
            "seconds",
            "snr",
            "n_nodes",
            "remarks",
        ]
        return pd.DataFrame(rows, columns=columns).astype({"n_nodes": "Int64"})
