"""Ask a study's questions of its saved results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array, mean_of_fitted
from ...core.checks import warn
from ...pipeline.bands import ARROWS
from ...pipeline.pages.findings import Nodes
from ...pipeline.pages.text import pass_on, recorded_warnings
from ...results.alignment import align
from ...results.averaging import grand_average
from ...results.containers.classes import Container
from ...results.export import to_data_frame
from ...results.reading import is_antisymmetric, unpack
from ...results.stats_result import StatsResult
from ...sources.result import Sources
from ...stats.across.confounds import fitted_effects
from ...stats.across.group import across_subjects
from ...stats.common.beyond_power import found_by_both
from ...stats.common.delay import DelayWarning
from ...stats.common.inference import Inference
from ...stats.common.power import PowerWarning
from ..design import Side, StudyDesign
from ..entries import Entry
from ..recordings import AS_TESTED
from ..stages.matching import MATCHED, Matching
from ..stages.plan import OF_SOURCES
from .hypotheses import ENTRIES, SIDE, SUBJECT, Hypothesis
from .power import BandPower, PowerChange, warn_if_peaks_differ

Reader = Callable[[Entry, str], Container | None]
_COLUMNS = ["estimate", "statistic", "pvalue", "pvalue_corrected", "significant"]
_FURTHER = [
    "doubt",
    "cluster",
    "count",
    "estimate_low",
    "estimate_high",
    "effect_size",
    "df",
]
_COUNTING = Inference.of("fdr", 0.05, 1000, 0)


@dataclass(frozen=True, eq=False)
class Level:
    """One band's sensors or sources: the measures to test, and where their results are read."""

    band: str
    title: str
    methods: Sequence[str]
    read: Reader
    power: BandPower
    matching: Matching | None = None
    sources: Sources | None = None

    @property
    def nodes(self) -> Nodes:
        """What its edges join."""
        return self.power.nodes

    @property
    def name(self) -> str:
        """The name of its files."""
        return OF_SOURCES + self.band if self.sources else self.band


@dataclass(frozen=True, eq=False)
class Comparison:
    """A hypothesis as it was tested on one measure, with its ``(n_rows, n_entries)`` values.

    ``like_power`` and ``like_delay`` say that the test warned of such a change. ``matched`` is the
    test with matched noise, and ``agree`` marks the entries in which the two go the same way.
    """

    hypothesis: Hypothesis
    values: Array
    signed: bool
    like_power: bool = False
    like_delay: bool = False
    matched: StatsResult | None = None
    agree: Array | None = None


@dataclass(eq=False)
class Answer:
    """One question's results in one band, by method.

    ``kind`` is presence, direction, or that of a hypothesis. A method that could not be tested has
    an estimate but no test. ``n_bands`` is the number of bands over which the tests are corrected.
    """

    kind: str
    title: str
    level: Level
    n_subjects: int = 0
    n_bands: int = 1
    estimates: dict[str, Container] = field(default_factory=dict)
    tests: dict[str, StatsResult] = field(default_factory=dict)
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    power: PowerChange | None = None

    def beyond_power(self, method: str) -> StatsResult | None:
        """Return what also holds with matched noise, if that was tried."""
        compared = self.comparisons.get(method)
        if compared is None or compared.matched is None or compared.agree is None:
            return None
        return found_by_both(self.tests[method], compared.matched, compared.agree)

    def leading(self, method: str) -> StatsResult:
        """Return the test to report: that beyond power if it finds anything, or else the plain."""
        beyond = self.beyond_power(method)
        if beyond is not None and beyond.significant.get_data("raveled").any():
            return beyond
        return self.tests[method]

    def table(self) -> pd.DataFrame:
        """Return one row for each method and edge."""
        tables = []
        for method, estimate in self.estimates.items():
            if method in self.tests:
                table = self.tests[method].to_data_frame()
            else:
                table = to_data_frame(estimate).rename(columns={"value": "estimate"})
                table = table.assign(
                    **dict.fromkeys(_COLUMNS[1:-1], np.nan), significant=False
                )
            table = table.filter(["source", "target", *_COLUMNS, *_FURTHER])
            if (beyond := self.beyond_power(method)) is not None:
                verdicts = beyond.to_data_frame()
                table["beyond_power"] = verdicts["significant"]
                table["possibly_hidden"] = verdicts["possibly_hidden"]
            elif self.kind == "contrast":
                table["beyond_power"] = pd.NA
            tables.append(
                table.assign(question=self.title, band=self.level.band, method=method)
            )
        table = pd.concat(tables, ignore_index=True)
        first = ["question", "band", "method"]
        return table[[*first, *table.columns.drop(first)]]

    def correct_over(self, n_bands: int) -> None:
        """Apply Bonferroni's rule over the bands, on top of each test's own correction."""
        self.n_bands = n_bands
        if n_bands == 1 or any(
            x.pvalue.attrs["correction"] == "none" for x in self.tests.values()
        ):
            return
        self.tests = {
            method: _corrected_over(x, n_bands) for method, x in self.tests.items()
        }
        for method, compared in self.comparisons.items():
            if compared.matched is not None:
                matched = _corrected_over(compared.matched, n_bands)
                self.comparisons[method] = replace(compared, matched=matched)


def _corrected_over(test: StatsResult, n_bands: int) -> StatsResult:
    layout, pvalue = unpack(test.pvalue_corrected)
    pvalue = np.minimum(n_bands * pvalue, 1)
    return replace(
        test,
        pvalue_corrected=layout.container(
            pvalue, "pvalue_corrected", np.nan, n_bands=n_bands
        ),
        significant=layout.container(
            pvalue <= layout.attrs["alpha"], "significant", 0, n_bands=n_bands
        ),
    )


def _in_all(marks: list[Container]) -> Container:
    """Mark the edges that are significant in every recording that tested them."""
    layout, mean = unpack(grand_average(marks))
    return layout.container(np.floor(mean), "significant")


def _merged(
    entries: list[Entry], read: Reader, name: str, merge: Callable[..., Container]
) -> Container | None:
    cons = [con for entry in entries if (con := read(entry, name)) is not None]
    return merge(cons) if len(cons) > 1 else next(iter(cons), None)


def _by_subject(
    side: Side, read: Reader, name: str, merge: Callable[..., Container]
) -> dict[str, Container]:
    merged = {subject: _merged(own, read, name, merge) for subject, own in side.items()}
    return {subject: con for subject, con in merged.items() if con is not None}


def _presence(answer: Answer, method: str, side: Side, read: Reader) -> None:
    """Count the subjects who have each edge."""

    def shown(entry: Entry, name: str) -> Container | None:
        return read(entry, name + AS_TESTED) or read(entry, name)

    cons = _by_subject(side, shown, method, grand_average)
    marks = _by_subject(side, answer.level.read, f"{method}_significant", _in_all)
    if cons:
        answer.estimates[method] = grand_average(list(cons.values()))
        answer.n_subjects = len(cons)
    if marks:
        answer.tests[method] = across_subjects(
            [[cons[x] for x in marks]], list(marks.values()), _COUNTING
        )


def _compare(
    answer: Answer,
    method: str,
    hypothesis: Hypothesis,
    read: Reader,
    options: dict[str, Any],
) -> None:
    """Test one measure. A subject with several recordings in one row enters with their mean."""
    found: dict[Any, Container] = {
        n: _merged(own, read, method, grand_average)
        for n, own in hypothesis.table[ENTRIES].items()
    }
    hypothesis = hypothesis.on([con is not None for con in found.values()])
    if not (cons := [found[n] for n in hypothesis.table.index]):
        return
    layout, values = align(cons)
    signed = is_antisymmetric(cons[0])
    answer.n_subjects = hypothesis.table[SUBJECT].nunique()
    try:
        with recorded_warnings() as messages:
            test = hypothesis.test(cons, options)
    except (
        ValueError
    ) as error:  # Too few subjects are left, or they make a confounded design.
        warn(f"{answer.title} was not tested. {error}")
        estimate = np.nan * values[:1]
        if hypothesis.simple and hypothesis.kind == "contrast":
            first = hypothesis.table[SIDE].cat.codes.to_numpy() == 0
            estimate = mean_of_fitted(values[first], 0) - mean_of_fitted(
                values[~first], 0
            )
        answer.estimates[method] = layout.container(
            estimate, f"{cons[0].method}_difference", antisymmetric=signed
        )
        return
    answer.tests[method] = test
    answer.estimates[method] = test.estimate
    # The finding says what power could explain, in the study's own terms.
    pass_on(messages, but=PowerWarning)
    compared = Comparison(
        hypothesis,
        values.reshape(len(cons), -1),
        signed,
        bool(messages(PowerWarning)),
        bool(messages(DelayWarning)),
    )
    matching = answer.level.matching
    if answer.kind == "contrast" and matching and matching.factors:
        compared = _with_matched(compared, test, method, read, options)
    answer.comparisons[method] = compared


def _with_matched(
    compared: Comparison,
    plain: StatsResult,
    method: str,
    read: Reader,
    options: dict[str, Any],
) -> Comparison:
    """Repeat a test on the fits with matched noise."""
    hypothesis = compared.hypothesis
    cons = [
        _merged(own, read, method + MATCHED, grand_average)
        for own in hypothesis.table[ENTRIES]
    ]
    with recorded_warnings():  # They would repeat those of the plain test.
        matched = hypothesis.test(cons, options)
        design, rows = hypothesis.design()
        values = align(cons)[1].reshape(len(cons), -1)
    # This serves three or more levels too, whose statistic has no sign.
    used = hypothesis.table.index.get_indexer(rows.index)
    first, second = (
        fitted_effects(design, x[used])[0] for x in (compared.values, values)
    )
    agree = ((first * second).sum(axis=0) > 0).reshape(unpack(plain.pvalue)[1].shape)
    return replace(compared, matched=matched, agree=agree)


def ask(
    design: StudyDesign,
    hypotheses: Sequence[Hypothesis],
    level: Level,
    options: dict[str, Any],
) -> list[Answer]:
    """Return the answers of one band's sensors or sources."""
    answers = []
    estimates = cache(
        level.read
    )  # Each is needed for presence and for every hypothesis.
    for name, side in design.sides.items():
        where = f" in {name}" if len(design.sides) > 1 else ""
        direction = Answer("direction", f"Who leads{where}", level)
        _presence(direction, ARROWS, side, level.read)
        presence = Answer("presence", f"Edges present{where}", level)
        for method in level.methods:
            _presence(presence, method, side, estimates)
        answers += [direction, presence]
    for hypothesis in hypotheses:
        answer = Answer(hypothesis.kind, hypothesis.title, level)
        for method in level.methods:
            _compare(answer, method, hypothesis, estimates, options)
        if answer.comparisons:
            tested = next(iter(answer.comparisons.values())).hypothesis
            answer.power = PowerChange.of(level.power, tested)
            if not level.sources:  # The sensors speak for the band.
                warn_if_peaks_differ(level.power, tested)
        answers.append(answer)
    return [x for x in answers if x.estimates]
