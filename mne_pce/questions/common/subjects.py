"""What the answers across subjects share: reading each subject's results, and one kind of table."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial

import mne
import numpy as np
import pandas as pd

from ...pipeline.bands import SHOWN
from ...pipeline.pac import PAC
from ...pipeline.pages.findings import with_findings
from ...pipeline.pages.page import Page
from ...pipeline.pages.wording import counted
from ...results.averaging import average
from ...results.export import edge_table
from ...results.layout import EdgeValues
from ...results.power import mean_attrs, recorded_levels
from .design import Entry
from .given import Study
from .levels import Level
from .question import Answer

_COLUMNS = ["estimate", "statistic", "pvalue", "pvalue_corrected", "significant"]
_FURTHER = [
    "doubt",
    "cluster",
    "count",
    "estimate_low",
    "estimate_high",
    "effect_size",
    "df",
    "ci_low",
    "ci_high",
    "cohens_d",
]
ALL_CONTACTS = "all contacts"


def compared_methods(study: Study, level: Level) -> list[str]:
    """Name the measures that are compared across subjects."""
    if level.is_pac:
        return [PAC]
    if study.several_implants:
        # Only a mean over the edges is compared, and lags would cancel.
        return ["plv", "pce"]
    # Some mixing remains between sources, and only the lagged part is free of it.
    return ["pce_imag"] if level.sources else list(SHOWN)


def _mean_over_edges(con: EdgeValues) -> EdgeValues:
    """Return a recording's mean over its edges, which needs no matching of contacts."""
    levels = recorded_levels(con.layout)
    layout = con.layout.of_one_node(ALL_CONTACTS)
    attrs = (
        {} if levels is None else mean_attrs(layout, levels.mean(axis=2, keepdims=True))
    )
    return layout.holding(con.values.mean(axis=1), con.method, **attrs)


def comparable(
    study: Study, level: Level, entry: Entry, result: str
) -> EdgeValues | None:
    """Return one of a recording's results, in the form in which subjects can be laid together."""
    con = study.read(level, entry, result)
    if con is None:
        return None
    if level.shifts:  # Labelled as the given band, distant peaks count as one rhythm.
        con = replace(
            con, layout=replace(con.layout, freqs=np.array([np.mean(level.edges)]))
        )
    return _mean_over_edges(con) if study.several_implants else con


def merged(
    cons: Iterable[EdgeValues | None],
    merge: Callable[[list[EdgeValues]], EdgeValues] = average,
) -> EdgeValues | None:
    """Make one result of those that a subject has."""
    found = [con for con in cons if con is not None]
    return merge(found) if len(found) > 1 else next(iter(found), None)


@dataclass(eq=False, kw_only=True)
class AcrossSubjects(Answer):
    """An answer about each edge. A method that could not be tested has only its ``estimates``."""

    LEADS = True

    n_subjects: int = 0
    estimates: dict[str, EdgeValues] = field(default_factory=dict)

    @abstractmethod
    def outcome(self) -> str:
        """Say what the tests found."""

    def finding(self) -> str:
        """Say what was asked of whom, and then the outcome."""
        subjects = counted(self.n_subjects, "subject")
        head = f"{self.heading}, between {self.level.nodes}, {subjects}."
        if not self.tests:
            return f"{head} It could not be tested; the warnings say why."
        return f"{head} {self.outcome()}"

    def test_name(self, name: str, method: str) -> str:
        """Put the method after the level."""
        return name.replace(f"_{self.kind}", f"_{method}_{self.kind}")

    def rows(self, method: str) -> pd.DataFrame:
        """Return a row for each edge of one method."""
        if method in self.tests:
            table = self.tests[method].table()
        else:
            table = edge_table(self.estimates[method]).rename(
                columns={"value": "estimate"}
            )
            table = table.assign(
                **dict.fromkeys(_COLUMNS[1:-1], np.nan), significant=False
            )
        return table.filter(["source", "target", *_COLUMNS, *_FURTHER])

    def table(self) -> pd.DataFrame:
        """Return the rows of all the methods."""
        labels = {"question": self.title, "band": self.level.band}
        table = pd.concat(
            [self.rows(x).assign(**labels, method=x) for x in self.estimates],
            ignore_index=True,
        )
        first = [*labels, "method"]
        return table[[*first, *table.columns.drop(first)]]

    def start_section(self, page: Page) -> None:
        """Open its section of a page with the finding."""
        page.section = f"{self.heading}, {self.level.nodes}"
        page.paragraphs("Finding", [self.finding()])

    def show_edges(
        self, page: Page, name: str, info: mne.Info | None, caption: str
    ) -> None:
        """Draw the significant edges, unless there is only a mean over all."""
        from ...pipeline.pages import figures

        found = with_findings(self.tests)
        method, first = next(iter(found.items()))
        if first.layout.names == [ALL_CONTACTS]:
            return
        draw = partial(figures.significant_edges, found, info)
        if sources := self.level.sources:
            draw = partial(figures.network_drawer(sources, None), self.leading(method))
            if self.leading(method) is not first:
                caption += " Only the edges that hold with matched noise are drawn."
        page.figure(f"{name}_edges", "Significant edges", draw, caption)
        figures.add_maps(page, name, found, None if sources else info)
