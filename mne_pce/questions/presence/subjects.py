"""Count the subjects who have each edge, and each arrow."""

from dataclasses import dataclass
from functools import partial

import mne
import numpy as np

from ...core.checks import listing
from ...pipeline.bands import ARROWS, INFERENCE
from ...pipeline.pages.findings import where, with_findings
from ...pipeline.pages.page import Page
from ...pipeline.pages.wording import MEASURES, capital, counted
from ...results.averaging import average
from ...results.layout import EdgeValues
from ...stats.across.group import count_subjects
from ..common.design import Side
from ..common.given import Study
from ..common.subjects import AcrossSubjects, comparable, merged
from .methods import ARROWS_TESTED

# An estimate as it was tested: on all epochs, and with the value of the part of the band that shows
# an edge. It is kept only where it differs from the estimate that is compared.
AS_TESTED = "_as_tested"
_IN_METHODS = (
    "An edge or an arrow counted as present if more subjects had it than a binomial test "
    "allows, again at a false discovery rate of 0.05."
)


def _too_few_to_count(answer: "Counted") -> bool:
    """Tell whether a lone edge would go unnoticed even if every subject had it."""
    n_edges = max(x.table()["pvalue"].count() for x in answer.tests.values())
    return 0.05 ** (answer.n_subjects - 1) * n_edges * answer.n_bands > 1


def _counts_in_words(answer: "Counted") -> str:
    if answer.n_subjects < 2 or (
        not with_findings(answer.tests) and _too_few_to_count(answer)
    ):
        return (
            "That is too few to show what subjects share; see each one's own results."
        )
    parts: list[str] = []
    for method in reversed(answer.tests):
        rows = answer.tests[method].table().query("significant").sort_values("pvalue")
        if method == ARROWS:
            leads = (
                f"{x.source} leads {x.target} (in {counted(round(x.count), 'subject')})"
                for x in rows.itertuples()
            )
            return (
                f"{capital(listing(leads, 3)) or 'No arrow was shared beyond chance'}."
            )
        if len(rows):
            best = rows.iloc[0]
            subjects = counted(round(best["count"]), "subject")
            place = (
                f", most often {where(best, answer.level.nodes, method)} ({subjects})"
            )
            parts.append(
                f"{counted(len(rows), 'edge')} of {MEASURES[method]}{'' if parts else place}"
            )
    if not parts:
        return "No edge was shared by more subjects than chance allows."
    return f"More subjects than chance allows shared {'; '.join(parts)}."


def _in_all(marks: list[EdgeValues]) -> EdgeValues:
    """Mark the edges that are significant in every recording that tested them."""
    mean = average(marks)
    return mean.with_values(np.floor(mean.values))


@dataclass(eq=False, kw_only=True)
class Counted(AcrossSubjects):
    """The edges, or the arrows, that the subjects of one side share."""

    DESCRIBES = True

    def count(self, study: Study, side: Side, method: str) -> None:
        """Average one measure, and count the subjects in whom each edge is significant."""
        read = partial(comparable, study, self.level)
        cons = []
        tested = []
        for entries in side.values():
            con = merged(
                read(x, method + AS_TESTED) or read(x, method) for x in entries
            )
            if con is None:
                continue
            cons.append(con)
            # Of a mean over contacts, nobody has tested whether it is present.
            if not study.several_implants and (
                marks := merged(
                    (read(x, f"{method}_significant") for x in entries), _in_all
                )
            ):
                tested.append((con, marks))
        if cons:
            self.estimates[method] = average(cons)
            self.n_subjects = len(cons)
        if tested:
            own, marked = zip(*tested)
            self.tests[method] = count_subjects(own, marked, INFERENCE)

    def outcome(self) -> str:
        """Say which edges more subjects share than chance allows."""
        return _counts_in_words(self)

    def methods(self) -> list[str]:
        """Say how arrows were found, or how the subjects were counted."""
        if not self.tests:
            return []
        return [ARROWS_TESTED] if ARROWS in self.tests else [_IN_METHODS]

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Draw the shared edges, if there are any."""
        if with_findings(self.tests):
            self.start_section(page)
            self.show_edges(
                page, name, info, "The colour is the mean over the subjects."
            )
