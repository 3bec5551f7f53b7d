"""Gather the evidence that edges are present, under any of the nulls."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from ...core.checks import check_option
from ...core.inference.influence import MIN_UNITS
from ...core.model.fitting import Model
from ...engine.estimation import estimate
from ...engine.grid import Analysis
from ...engine.measures import MODULI, OF_LAG
from ...engine.turning import Turning, find_turning, record_turning
from ...results.containers.classes import Container
from ...results.reading import unpack
from ...results.stats_result import StatsResult
from ..common.corrections.result import build_result
from ..common.evidence import Evidence
from ..common.evoked import check_evoked
from ..common.inference import Inference
from ..common.nulls.resampling import Surrogates, resample
from ..common.units import ENOUGH_UNITS, Units, find_units
from ..common.validity import (
    MIN_SHUFFLED,
    check_units,
    check_validity,
    conditioned,
)
from ..common.wald import DirectTest, Leak, Mixing, WaldTest, resolve_mixing, split_leak
from ..common.walk import walk
from .leakage import check_leakage
from .pairwise import Rayleigh, ZeroLag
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
        return cls(
            analysis,
            method,
            null,
            units,
            inference,
            first_leak,
            second_share,
            resolve_mixing(mixing, analysis),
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

    def run(self, conditioning: str, n_jobs: int | None) -> StatsResult:
        """Estimate the coupling, and test it."""
        self.check_conditioning(conditioning)
        cons, models = estimate(self.analysis, [self.method], n_jobs)
        turnings = find_turning(self.analysis, self.method)
        record_turning(cons[self.method], self.analysis, turnings)

        def tested(conditioning: str) -> StatsResult:
            evidence = self.evidence(models, conditioning, n_jobs)
            evidence = self.with_parts(evidence, models, turnings, conditioning, n_jobs)
            return self.result(cons[self.method], evidence, conditioning)

        return conditioned(tested, conditioning)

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
    ) -> DirectTest | Rayleigh | ZeroLag:
        """Return the function from one fit's samples to their evidence."""
        layout = self.analysis.layout
        if self.null == "rayleigh":
            return Rayleigh(layout.edges, layout.directed, self.units)
        if self.null == "zero_lag":
            return ZeroLag(self.method, layout.edges, self.units, self.inference)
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

    def evidence(
        self, models: Sequence[Model], conditioning: str, n_jobs: int | None
    ) -> Evidence:
        """Test every fit, refusing or warning if the data are too few."""
        evidence = self._walk(models, conditioning, n_jobs)
        if self.null in _WALD:
            check_validity(self.analysis, self.units.count, evidence)
        return evidence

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
            evidence = replace(self, analysis=part)._walk(
                model, "local" if local else "all", n_jobs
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

    def _walk(
        self, models: Sequence[Model], conditioning: str, n_jobs: int | None
    ) -> Evidence:
        analysis = self.analysis
        if self.null in _SURROGATES:
            draws = Surrogates(
                self.method,
                analysis.layout.edges,
                self.inference,
                self.null,
                self.fisher,
            )
            return resample([analysis], draws, models, self.units, n_jobs)
        test = self.of_one_fit(models, conditioning)
        return walk([analysis], test, self.units, n_jobs, self.measures)

    def settings(self, conditioning: str) -> dict[str, Any]:
        """Return what the result records of the test."""
        settings: dict[str, Any] = {"test": self.null, "n_units": self.units.count}
        if self.null in _WALD:
            settings["conditioning"] = "local" if conditioning == "local" else "all"
        if self.null in _DIRECT:
            settings |= {"leak": self.leak, "mixing": self.mixing}
        if self._both_models:
            settings["second_leak"] = self.leak * self.second_share
        if not self.analysis.layout.directed:
            settings["test_subbands"] = self.subbands
        return settings

    def result(
        self, con: Container, evidence: Evidence, conditioning: str
    ) -> StatsResult:
        """Correct the evidence, and warn if an evoked response could explain it."""
        layout = self.analysis.layout
        result = build_result(
            self.inference, layout, con, evidence, **self.settings(conditioning)
        )
        if self.null != "trial_shuffle":  # That null keeps the event's part.
            check_evoked([self.analysis], unpack(result.significant)[1], self.method)
        if self.method == "pce_imag" and self.null in _DIRECT and not self.mixing:
            check_leakage(self.analysis, result)
        return result
