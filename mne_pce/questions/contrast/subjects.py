"""One hypothesis, tested across subjects at one level."""

from dataclasses import dataclass, field
from functools import partial

import mne
import numpy as np
import pandas as pd

from ...caveats import Caveat, repeating, warn
from ...core.arrays import Array, mean_of_fitted
from ...exceptions import DelayWarning, TooFewDataWarning
from ...pipeline.pages.findings import corrected_p, no_proof_of_absence, where
from ...pipeline.pages.page import Page
from ...pipeline.pages.wording import MEASURES, capital, joined
from ...results.alignment import align
from ...results.conventions import changes_sign
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues
from ...stats.across.confounds import fitted_effects
from ...stats.common.beyond_power import MatchedTests
from ...stats.common.checks.repetition import SHARES, NoiseLevels, until_settled
from ...stats.common.inference import Inference
from ..common.given import Study
from ..common.matching import Draw, MatchingError
from ..common.subjects import AcrossSubjects, comparable, compared_methods, merged
from ..common.verdicts import (
    MATCHING_IN_METHODS,
    in_doubt,
    show_noise_levels,
    unresolved,
    unresolved_caveats,
    verdict_columns,
    with_matched_noise,
    without_matched_noise,
)
from .direction import direction
from .effects import Effect, detectable, found_size, leading_effects
from .hypotheses import ENTRIES, SIDE, SUBJECT, Hypothesis
from .matching import SideMatching
from .power import BandPower, PowerChange, peak_caveats

_CORRECTIONS = {
    "fdr": "by the false discovery rate",
    "max": "by the largest statistic",
    "bonferroni": "by Bonferroni's rule",
}


@dataclass(eq=False, kw_only=True)
class Compared(AcrossSubjects):
    """A ``hypothesis`` on the rows that could be tested, and each method's ``values`` in them.

    ``change`` says how the power in the ``spectra`` goes with it.
    """

    hypothesis: Hypothesis
    spectra: BandPower
    seed: int
    values: dict[str, Array] = field(default_factory=dict)
    change: PowerChange | None = None

    @classmethod
    def of(
        cls,
        study: Study,
        spectra: BandPower,
        hypothesis: Hypothesis,
        matching: SideMatching | None,
    ) -> "Compared":
        """Test each measure. A subject with several recordings in a row gives their mean."""
        level = spectra.level
        entries = set(study.entries(level))
        hypothesis = hypothesis.on(
            [not entries.isdisjoint(x) for x in hypothesis.table[ENTRIES]]
        )
        answer = cls(
            kind=hypothesis.kind,
            title=hypothesis.title,
            level=level,
            n_subjects=hypothesis.table[SUBJECT].nunique(),
            hypothesis=hypothesis,
            spectra=spectra,
            seed=study.outline.settings.seed,
        )
        if hypothesis.table.empty:
            return answer
        for method in compared_methods(study, level):
            answer.test(
                method, answer._rows(study, method), study.outline.settings.inference
            )
        if matching:
            answer._repeat(matching)
        if answer.tests:
            answer.change = PowerChange.of(spectra, hypothesis)
        return answer

    def _rows(self, study: Study, result: str) -> list[EdgeValues]:
        rows = (
            merged(comparable(study, self.level, x, result) for x in own)
            for own in self.hypothesis.table[ENTRIES]
        )
        return [x for x in rows if x is not None]

    def test(self, method: str, cons: list[EdgeValues], inference: Inference) -> None:
        """Test a result for each row or, if that cannot be done, keep their difference."""
        hypothesis = self.hypothesis
        layout, values = align(cons)
        try:
            test = hypothesis.test(cons, inference)
        except ValueError as error:
            # Too few subjects are left, or their design is confounded.
            warn(f"{self.title} was not tested. {error}", TooFewDataWarning)
            difference = np.nan * values[:1]
            if hypothesis.simple and hypothesis.kind == "contrast":
                first = hypothesis.table[SIDE].cat.codes.to_numpy() == 0
                difference = mean_of_fitted(values[first], 0) - mean_of_fitted(
                    values[~first], 0
                )
            self.estimates[method] = layout.holding(
                difference,
                f"{cons[0].method}_difference",
                antisymmetric=cons[0].antisymmetric,
            )
            return
        self.tests[method] = test
        self.estimates[method] = test.estimate
        self.values[method] = values.reshape(len(cons), -1)

    def _repeat(self, matching: SideMatching) -> None:
        """Repeat each test on the fits with matched noise."""
        noises = matching.noises.get(self.level, {})
        self.noise_added = {entry: x.mean_factors for entry, x in noises.items()}
        self.unmatched = matching.reasons.get(self.level, "")
        if self.unmatched:
            return

        def effect_under(method: str, share: float) -> Array:
            matching.need(self.level, [Draw(0, x) for x in SHARES])
            return self._with_noise(matching.study, method, Draw(0, share))[0][
                "estimate"
            ]

        def tests_of(method: str, numbers: range) -> MatchedTests:
            matching.need(self.level, draws := list(map(Draw, numbers)))
            tests, agree = zip(
                *(self._with_noise(matching.study, method, x) for x in draws)
            )
            return MatchedTests(list(tests), list(agree))

        try:
            for method, plain in self.tests.items() if noises else []:
                matched = self.matched[method] = until_settled(
                    plain, partial(tests_of, method)
                )
                under = partial(effect_under, method)
                if levels := NoiseLevels.of(
                    plain, matched, list(noises.values()), under
                ):
                    self.noise_levels[method] = levels
        except MatchingError as error:
            self.matched = {}
            self.unmatched = str(error)

    def _with_noise(
        self, study: Study, method: str, draw: Draw
    ) -> tuple[Tested, Array]:
        """Return the test of one draw, and where it goes the way of the plain one."""
        with repeating():
            cons = self._rows(study, draw.name(method))
        return self.repeated(method, cons, study.outline.settings.inference)

    def repeated(
        self, method: str, cons: list[EdgeValues], inference: Inference
    ) -> tuple[Tested, Array]:
        """Return the test of results with matched noise, and where it agrees with the plain one."""
        hypothesis = self.hypothesis
        with repeating():
            test = hypothesis.test(cons, inference)
            design, rows = hypothesis.design()
            values = align(cons)[1].reshape(len(cons), -1)
        # This serves three or more levels too, whose statistic has no sign.
        used = hypothesis.table.index.get_indexer(rows.index)
        first, second = (
            fitted_effects(design, x[used])[0] for x in (self.values[method], values)
        )
        return test, ((first * second).sum(axis=0) > 0).reshape(test.layout.shape)

    @property
    def power_differs(self) -> bool:
        """Whether the mean over the nodes does, or any one."""
        return self.change is not None and self.change.differs

    def effects(self, method: str) -> list[Effect]:
        """Return the leading effects; if any edges hold with matched noise, only those."""
        return leading_effects(
            self.leading(method),
            self.values[method],
            changes_sign(method) and not self.OWN,
        )

    def _found(self, method: str, effect: Effect) -> str:
        """Say what was found; what power could explain is said of the measure, not of coupling."""
        test = self.leading(method)
        peak = effect.peak
        place = where(peak, self.level.nodes, method)
        if effect.n_edges > 1:
            cluster = "a cluster of " if "cluster" in test else ""
            place = f"in {cluster}{effect.n_edges} edges, most clearly {place}"
        amount = f"by {abs(peak['estimate']):.2g}, " if self.kind == "contrast" else ""
        doubted = test.warns_of(DelayWarning) or in_doubt(self, method)
        return (
            f"{capital(MEASURES[method])} {direction(self.hypothesis, effect, doubted)}, {place} "
            f"({amount}{found_size(test, self.hypothesis, peak)}, {corrected_p(peak, test)})."
        )

    def sensitivity(self, methods: list[str]) -> str:
        """Say how large an effect would have been found."""
        if self.spectra.pooled and not self.OWN:
            return "a mean over all edges hides a change in a few, or in opposite ways"
        size = detectable(self.tests[methods[0]], self.hypothesis, self.n_bands)
        if len(methods) > 1:
            size += f" in {MEASURES[methods[0]]}"
        return (
            "in a single edge, this study would reliably reveal an effect only from about "
            f"{size}"
        )

    def _not_found(self, methods: list[str]) -> list[str]:
        return [
            f"There was no significant effect on {joined([MEASURES[x] for x in methods], 'or')}.",
            no_proof_of_absence(self.sensitivity(methods)),
            *(with_matched_noise(self, x) for x in methods),
        ]

    def outcome(self) -> str:
        """Say where, in which direction and how large each effect is, and what power did."""
        assert self.change is not None
        sentences = []
        empty = []
        for method in reversed(self.tests):
            if not (found := self.effects(method)):
                empty.append(method)
                continue
            sentences += [self._found(method, effect) for effect in found]
            sentences.append(with_matched_noise(self, method))
            if self.tests[method].warns_of(DelayWarning):
                sentences.append(
                    "The lag changed too, which alone can change this measure."
                )
        if empty:
            sentences += self._not_found(empty)
        if unresolved(self) and not self.power_differs:
            sentences.append(
                "The power at the ends of these edges changed as they did."
            )
        else:
            sentences.append(self.change.in_words(self.level.nodes))
        return " ".join(filter(None, [*sentences, without_matched_noise(self)]))

    def rows(self, method: str) -> pd.DataFrame:
        """Add the verdict on power."""
        table = super().rows(method)
        if self.kind != "contrast":
            return table
        return table.assign(**verdict_columns(self.beyond_power(method)))

    def methods(self) -> list[str]:
        """Name the statistic and the correction."""
        if not self.tests:
            return []
        attrs = next(iter(self.tests.values())).attrs
        how = "tested one by one, without correction"
        if attrs["correction"] in _CORRECTIONS:
            how = f"corrected {_CORRECTIONS[attrs['correction']]}"
        elif attrs["correction"] == "cluster":
            how = (
                "corrected by the mass of clusters of edges that share a node, formed at p < "
                f"{attrs['threshold']:g} (Maris and Oostenveld, 2007; Zalesky et al., 2010)"
            )
        sentences = [
            f"Across subjects, we tested {self.hypothesis.in_methods()}, two-sided, with up to "
            f"{attrs['n_permutations']} permutations (seed {self.seed}).",
            f"Edges were {how}, at a level of 0.05.",
        ]
        return [*sentences, MATCHING_IN_METHODS] if self.matched else sentences

    def caveats(self) -> list[Caveat]:
        """Add what power could explain, and a peak frequency that goes with the design."""
        found = [*super().caveats(), *unresolved_caveats(self)]
        if self.tests and not self.level.sources:  # The sensors speak for the band.
            found += peak_caveats(self.spectra, self.hypothesis)
        return found

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Draw the power, and the effects with each subject's values."""
        from .pictures import show_comparison

        if self.tests:
            self.start_section(page)
            show_comparison(page, name, self, info)
            show_noise_levels(page, name, self)
