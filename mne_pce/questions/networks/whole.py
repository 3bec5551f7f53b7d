"""Whether people's networks differ as wholes: in their strength, or in their pattern."""

from dataclasses import dataclass, replace

import mne
import numpy as np
import pandas as pd

from ...caveats import repeating
from ...core.arrays import Array
from ...pipeline.pages.page import Page
from ...pipeline.pages.wording import counted, p_value
from ...stats.across.design import Design
from ...stats.across.networks import (
    Row,
    network_table,
    pattern_changes,
    pattern_drifts,
    strengths,
)
from ...stats.common.inference import Inference
from ..common.question import Answer
from ..common.verdicts import HOLDS, MAY_BE_POWER
from ..contrast.hypotheses import SIDE, Hypothesis
from .people import People

_NO_CONTROL = (
    "The conditions do not take turns in one recording, so time is not controlled: its passing "
    "could make such a difference too."
)
_STRENGTH = (
    "A network's strength was the root of the mean product of its lagged edges in the first and "
    "the "
    "second half of the data."
)
_PATTERN = (
    "Its change of pattern was the cosine between halves within the conditions, less that between "
    "them, and was tested on one side."
)
_TESTED = (
    "These were tested by permutation across subjects, and again with noise added until what was "
    "compared had one signal-to-noise ratio (mne-pce's own methods)."
)


def _pairs(
    hypothesis: Hypothesis, design: Design, rows: list[Row]
) -> list[tuple[Row, Row]]:
    """Return each subject's two rows, if the term is just two levels within subjects."""
    two_levels = (
        design.categorical and design.term.shape[1] == len(hypothesis.columns) == 1
    )
    if not (two_levels and design.within):
        return []
    term = design.term[:, 0]
    sides = (np.flatnonzero(x) for x in (term > term.mean(), term < term.mean()))
    first, second = ({design.subjects[n]: rows[n] for n in side} for side in sides)
    if len(first) + len(second) < len(rows):
        return []
    return [(first[x], second[x]) for x in first if x in second]


def _interval(estimate: float, low: float, high: float) -> str:
    return (
        f"{estimate:.2g} (95% interval {low:.2g} to {high:.2g}"
        if np.isfinite(low)
        else f"{estimate:.2g} (no interval"
    )


@dataclass(eq=False, kw_only=True)
class WholeNetworks(Answer):
    """The ``results`` of a ``hypothesis``, and each row's ``strengths``.

    A paired contrast also has each subject's change of pattern, and their ``drifts``.
    """

    OWN = True

    kind: str = "network"
    people: People
    hypothesis: Hypothesis
    results: pd.DataFrame
    strengths: Array
    patterns: Array
    drifts: Array

    @classmethod
    def of(
        cls, people: People, hypothesis: Hypothesis, inference: Inference
    ) -> "WholeNetworks | None":
        """Test the networks, if the design can be fitted to those who have one."""
        hypothesis, listed = people.rows(hypothesis)
        try:
            with repeating():
                design, used = hypothesis.design()
        except ValueError:  # The comparison of the channels says what is wrong with it.
            return None
        kept = hypothesis.table.index.get_indexer(used.index)
        rows: list[Row] = [(people.networks[listed[n][0]], listed[n][1]) for n in kept]
        pairs = _pairs(hypothesis, design, rows)
        results = network_table(rows, design, pairs, inference)
        corrected = np.minimum(
            people.n_bands * results[["pvalue", "pvalue_matched"]], 1
        )
        results.insert(
            results.columns.get_loc("pvalue") + 1,
            "pvalue_corrected",
            corrected["pvalue"],
        )
        results["beyond_power"] &= corrected.max(axis=1) <= inference.alpha
        return cls(
            title=hypothesis.title,
            level=people.level,
            people=people,
            hypothesis=replace(hypothesis, table=used),
            results=results,
            strengths=strengths(rows),
            patterns=pattern_changes(pairs) if pairs else np.zeros(0),
            drifts=pattern_drifts(pairs),
        )

    @property
    def table_name(self) -> str:
        """All questions share one table."""
        return "network_tests.csv"

    @property
    def n_tests(self) -> int:
        """One for each measure that has a p-value."""
        return int(self.results["pvalue"].count())

    def table(self) -> pd.DataFrame:
        """Return a row for each measure."""
        table = self.results.reset_index()
        table.insert(0, "band", self.level.band)
        table.insert(0, "question", self.title)
        return table

    def _size(self, row: pd.Series) -> str:
        parts = [_interval(row["estimate"], row["ci_low"], row["ci_high"])]
        if np.isfinite(row["cohens_d"]):
            parts.append(
                f"Cohen's {'dz' if len(self.patterns) else 'd'} = {abs(row['cohens_d']):.2g}"
            )
        elif np.isfinite(row["effect_size"]):
            parts.append(f"partial η² = {row['effect_size']:.2f}")
        if np.isnan(row["pvalue"]):
            parts.append("too few subjects for a test")
        else:
            parts.append(
                ("corrected " if self.people.n_bands > 1 else "")
                + p_value(row["pvalue_corrected"])
            )
        return f"{', '.join(parts)})"

    def _claim(self, measure: str, row: pd.Series) -> str:
        found = row["pvalue_corrected"] <= 0.05
        if measure == "pattern":
            verb = "changed" if found else "did not clearly change"
            return f"The network's pattern {verb}, by {self._size(row)}."
        mean = f"{self.strengths.mean():.2g} on average"
        if found and self.hypothesis.simple and self.hypothesis.kind == "contrast":
            first, second = self.hypothesis.table[SIDE].cat.categories
            more, less = (first, second) if row["estimate"] > 0 else (second, first)
            how = "was stronger" if row["beyond_power"] else "measured higher"
            return (
                f"The network {how} in {more} than in {less}: its strength, {mean}, differed by "
                f"{self._size(row)}."
            )
        effect = "showed this effect" if found else "showed no clear effect"
        return f"The network's strength, {mean}, {effect}: {self._size(row)}."

    def _sentences(self, measure: str, row: pd.Series) -> list[str]:
        sentences = [self._claim(measure, row)]
        if row["pvalue_corrected"] <= 0.05 and np.isnan(row["pvalue_matched"]):
            sentences.append("Noise could not be matched, so power could explain it.")
        elif row["pvalue_corrected"] <= 0.05:
            sentences.append(HOLDS if row["beyond_power"] else MAY_BE_POWER)
        if np.isfinite(row["drift"]):
            drift = _interval(row["drift"], row["drift_ci_low"], row["drift_ci_high"])
            sentences.append(
                f"From the start to the end of one condition, it drifted by {drift})."
            )
        return sentences

    def finding(self) -> str:
        """Give the pattern and the strength, each with its interval, its verdict and its drift."""
        subjects = counted(self.results["n_subjects"].iloc[0], "subject")
        nodes = "contacts" if self.people.of_contacts else "sources"
        sentences = [
            f"{self.heading}, in each person's whole network of {nodes}, {subjects}."
        ]
        for measure, row in self.results[::-1].iterrows():
            sentences += self._sentences(str(measure), row)
        if len(self.patterns) and not self.results["time_controlled"].all():
            sentences.append(_NO_CONTROL)
        return " ".join(filter(None, [*sentences, self.people.left_out()]))

    def methods(self) -> list[str]:
        """Define the measures."""
        return (
            [_STRENGTH, _PATTERN, _TESTED]
            if len(self.patterns)
            else [_STRENGTH, _TESTED]
        )

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Draw every subject's values."""
        from .pictures import show_whole

        page.section = f"{self.heading}, whole networks"
        show_whole(page, name, self)
