"""Gather the evidence that edges are present, under any of the nulls."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import stats

from ...core.checks import check_option
from ...core.inference.influence import MIN_UNITS
from ...core.model.fitting import Model
from ...engine.cross_frequency.samples import ANTISYMMETRIC
from ...engine.estimation import Estimates, estimate
from ...engine.grid import Analysis
from ...engine.measures import MODULI, OF_LAG
from ...engine.samples import Samples
from ...engine.turning import Turning, turnings_of, with_turning
from ...results.fields.tested import Tested
from ..common.checks.evoked import check_evoked
from ..common.driver import Check, Measurement, run_test
from ..common.evidence import Evidence
from ..common.inference import Inference
from ..common.nulls.resampling import Surrogates, resample
from ..common.planning import warn_unused
from ..common.units import ENOUGH_UNITS, Units, find_units
from ..common.validity import (
    MIN_SHUFFLED,
    check_units,
    check_validity,
)
from ..common.wald import (
    DirectTest,
    Fits,
    Leak,
    Mixing,
    WaldTest,
    resolve_mixing,
    split_leak,
    warn_if_no_allowance,
)
from ..common.walk import walk_together
from .leakage import check_leakage
from .pairwise import OneSite, Rayleigh, ZeroLag
from .subbands import (
    BestParts,
    Subbands,
    best_parts,
    check_subbands,
    made_by_pooling,
    with_parts,
    without,
)

_DIRECT = ("direct", "one_model")
_WALD = (*_DIRECT, "conditional")
_SURROGATES = ("trial_shuffle", "time_shift")
# This test has no allowance that would absorb the likeness of neighbours, but needs fewer units.
_ENOUGH_FOR_RAYLEIGH = 10


def _choose_null(null: str | None, method: str, analysis: Analysis) -> str:
    """Return the null asked for, or the default, refusing one that cannot apply."""
    shuffles = list(_SURROGATES)
    if analysis.recording.continuous or analysis.n_epochs == 1:
        shuffles.reverse()
    options = [*_WALD, *shuffles] if method.startswith("pce") else shuffles
    if method == "plv":
        options = [*options, "rayleigh"]
    if method in OF_LAG:
        options = ["zero_lag"]
    if method == ANTISYMMETRIC:
        options = ["mixture"]
    null = options[0] if null is None else null
    check_option(f"For method={method!r}, null", null, options)
    if null == "time_shift" and len(analysis.windows.points[0]) < 2:
        raise ValueError(
            'null="time_shift" needs fits that pool time points; use a time-resolved '
            'mode with window, or null="trial_shuffle".'
        )
    return null


def _units(analysis: Analysis, null: str, block_duration: float | None) -> Units:
    enough = _ENOUGH_FOR_RAYLEIGH if null == "rayleigh" else ENOUGH_UNITS
    units = find_units(analysis, block_duration, null not in _SURROGATES, enough)
    if null == "time_shift":
        return Units(1) if analysis.recording.continuous else units
    check_units(analysis, units.count, MIN_UNITS if null in _WALD else MIN_SHUFFLED)
    return units


@dataclass(frozen=True, eq=False)
class PresenceTest:
    """The test of one method's edges in one analysis.

    With ``fisher``, surrogates are compared after Fisher's z transform.
    """

    analysis: Analysis
    method: str
    null: str
    units: Units
    inference: Inference
    leak: float
    second_share: float
    mixing: float
    fisher: bool
    subbands: Subbands

    @classmethod
    def of(
        cls,
        analysis: Analysis,
        method: str,
        inference: Inference,
        null: str | None = None,
        leak: Leak = 1.0,
        mixing: Mixing = "auto",
        block_duration: float | None = None,
        fisher: bool = False,
        subbands: Subbands = "auto",
    ) -> "PresenceTest":
        """Choose the null and the independent units, refusing what cannot be tested."""
        check_subbands(subbands)
        first_leak, second_share = split_leak(leak, earlier=subbands == 1)
        null = _choose_null(null, method, analysis)
        if subbands == "auto" and null in ("conditional", "one_model"):
            subbands = 1
        if null == "rayleigh" and inference.correction == "max":
            raise ValueError(
                'The Rayleigh test has no maximum statistic; use "bonferroni".'
            )
        units = _units(analysis, null, block_duration)
        share = resolve_mixing(mixing, analysis)
        if null not in _DIRECT:
            warn_if_no_allowance(
                leak, mixing, f"null={null!r} makes no allowance for relays"
            )
        if null == "time_shift":
            warn_unused(
                "a shift in time needs no blocks",
                block_duration=block_duration is not None,
            )
        return cls(
            analysis,
            method,
            null,
            units,
            inference,
            first_leak,
            second_share,
            share,
            fisher,
            subbands,
        )

    def check_conditioning(self, conditioning: str) -> None:
        """Refuse a conditioning that is unknown, or that this null does not have."""
        check_option("conditioning", conditioning, ["auto", "all", "local"])
        if conditioning == "local" and self.null not in _WALD:
            raise ValueError(
                'conditioning="local" belongs to the direct and conditional nulls of PCE, and '
                f"the null here is {self.null!r}; leave it out."
            )

    def run(self, conditioning: str, n_jobs: int | None) -> Tested:
        """Estimate the coupling, and test it."""
        self.check_conditioning(conditioning)
        estimates = estimate(self.analysis, [self.method], n_jobs)
        return run_together([self], estimates, conditioning, n_jobs)[0]

    @property
    def measures(self) -> list[str]:
        """The measures whose samples the test needs."""
        if self.null == "rayleigh":
            return []
        return [self.method, MODULI] if self._both_models else [self.method]

    @property
    def _both_models(self) -> bool:
        return self.null == "direct" and self.leak > 0

    def of_one_fit(
        self, models: Sequence[Model], conditioning: str
    ) -> DirectTest | Rayleigh | ZeroLag | OneSite:
        """Return the function from one fit's samples to their evidence."""
        layout = self.analysis.layout
        if self.null == "rayleigh":
            return Rayleigh(layout.edges, layout.directed, self.units)
        if self.null == "zero_lag":
            return ZeroLag(self.method, layout.edges, self.units, self.inference)
        if self.null == "mixture":
            return OneSite(layout.edges, self.units, self.inference)
        leak = self.leak if self.null in _DIRECT else None
        wald = WaldTest.of(
            self.analysis,
            models,
            self.method,
            self.inference,
            leak,
            self.units,
            self.mixing,
        )
        wald = replace(
            wald, local=conditioning == "local", second_share=self.second_share
        )
        return DirectTest(wald, self._both_models, give_up=conditioning == "auto")

    def with_parts(
        self,
        pooled: Evidence,
        models: Sequence[Model],
        turnings: Sequence[Turning | None],
        conditioning: str,
        n_jobs: int | None,
    ) -> Evidence:
        """Take from the pooled evidence what pooling made, and add what the parts show."""
        if self.null in _WALD:
            pooled = without(
                pooled,
                made_by_pooling(self.analysis, turnings, self.method, self.subbands),
            )
        parts = self.best_parts(models, turnings, conditioning, n_jobs)
        return with_parts(pooled, parts, self.inference)

    def best_parts(
        self,
        models: Sequence[Model],
        turnings: Sequence[Turning | None],
        conditioning: str,
        n_jobs: int | None,
    ) -> BestParts | None:
        """Test parts of the pooled bands, under the pooled test's conditioning."""
        local = conditioning == "local"

        def test(part: Analysis, model: Sequence[Model]) -> Evidence:
            (evidence,) = _walk(
                [replace(self, analysis=part)],
                model,
                "local" if local else "all",
                n_jobs,
            )
            return self._with_tail(evidence) if self.null in _SURROGATES else evidence

        return best_parts(
            self.analysis, models, self.method, self.subbands, turnings, test, not local
        )

    def _with_tail(self, evidence: Evidence) -> Evidence:
        """Go on below the least p-value of the surrogates, which no correction for parts survives.

        Under their null a size has Rayleigh's distribution, or one with a lighter tail.
        """
        z = evidence.statistic
        tail = 2 * stats.norm.sf(np.abs(z))
        if self.method != "pce_imag":
            tail = stats.rayleigh.sf(stats.rayleigh.mean() + z * stats.rayleigh.std())
        least = np.isclose(evidence.pvalue, self.inference.draws.least_pvalue)
        return replace(
            evidence,
            pvalue=np.where(least, np.minimum(tail, evidence.pvalue), evidence.pvalue),
        )

    def settings(self, conditioning: str) -> dict[str, Any]:
        """Return what the result records of the test."""
        settings: dict[str, Any] = {"n_units": self.units.count}
        if self.null in _WALD:
            settings["conditioning"] = "local" if conditioning == "local" else "all"
        if self.null in _DIRECT:
            settings |= {"leak": self.leak, "mixing": self.mixing}
        if self._both_models:
            settings["second_leak"] = self.leak * self.second_share
        if not self.analysis.layout.directed:
            settings["test_subbands"] = self.subbands
        return settings

    @property
    def checks(self) -> list[Check]:
        """What else could explain an edge."""
        checks: list[Check] = []
        if self.null != "trial_shuffle":  # That null keeps the event's part.
            checks.append(partial(check_evoked, [self.analysis], self.method))
        if self.method == "pce_imag" and self.null in _DIRECT and not self.mixing:
            checks.append(partial(check_leakage, self.analysis))
        return checks


@dataclass(frozen=True, eq=False)
class _OfOneFit:
    """Several tests of the same samples, of which the direct ones share their fits."""

    tests: Sequence[DirectTest | Rayleigh | ZeroLag | OneSite]

    def __call__(self, samples: Samples, freq: int) -> list[Evidence]:
        fits = None
        found = []
        for test in self.tests:
            if isinstance(test, DirectTest):
                fits = fits or Fits(test.wald, samples, freq)
                found.append(test.judge(fits))
            else:
                found.append(test(samples, freq))
        return found


def _walk(
    tests: Sequence[PresenceTest],
    models: Sequence[Model],
    conditioning: str,
    n_jobs: int | None,
) -> list[Evidence]:
    first = tests[0]
    analysis = first.analysis
    if first.null in _SURROGATES:
        edges = analysis.layout.edges
        draws = (
            Surrogates(x.method, edges, x.inference, x.null, x.fisher) for x in tests
        )
        return [resample([analysis], x, models, first.units, n_jobs) for x in draws]
    of_fit = _OfOneFit([x.of_one_fit(models, conditioning) for x in tests])
    measures = list(dict.fromkeys(x for test in tests for x in test.measures))
    return walk_together([analysis], of_fit, first.units, n_jobs, measures)


def pooled_evidence(
    tests: Sequence[PresenceTest],
    models: Sequence[Model],
    conditioning: str,
    n_jobs: int | None,
) -> list[Evidence]:
    """Test every fit of one analysis, refusing or warning if the data are too few."""
    found = _walk(tests, models, conditioning, n_jobs)
    for test, evidence in zip(tests, found):
        if test.null in _WALD:
            check_validity(test.analysis, test.units.count, evidence)
    return found


def run_together(
    tests: Sequence[PresenceTest],
    estimates: Estimates,
    conditioning: str,
    n_jobs: int | None,
) -> list[Tested]:
    """Run the tests of some methods in one analysis, at about the cost of the first."""
    cons, models = estimates
    analysis = tests[0].analysis
    turnings = turnings_of(analysis, [test.method for test in tests])
    pooled = cache(partial(pooled_evidence, tests, models, n_jobs=n_jobs))

    def measure(number: int, conditioning: str) -> Measurement:
        test = tests[number]
        own = turnings[test.method]
        return Measurement(
            with_turning(cons[test.method], analysis, own),
            test.with_parts(
                pooled(conditioning)[number], models, own, conditioning, n_jobs
            ),
            test.null,
            test.settings(conditioning),
        )

    results: list[Tested] = []
    for number, test in enumerate(tests):
        if results and results[0].attrs.get("conditioning") == "local":
            conditioning = "local"
        results.append(
            run_test(
                analysis.layout,
                partial(measure, number),
                test.inference,
                test.checks,
                conditioning,
            )
        )
    return results
