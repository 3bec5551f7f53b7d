"""Finish a test: correct its evidence, and wrap it in a result."""

from typing import Any

import numpy as np
from mne.utils import logger
from scipy.stats import false_discovery_control

from ..core.arrays import Array, Seed
from ..core.checks import check_count, check_option
from ..results.layout import Container, Layout
from ..results.outcome import StatsResult
from .evidence import Evidence, exceedance


class Inference:
    """The arguments that every test shares."""

    def __init__(
        self, correction: str | None, alpha: float, n_permutations: int, rng: Seed
    ) -> None:
        check_option("correction", correction, ["fdr", "max", "bonferroni", None])
        check_count("n_permutations", n_permutations)
        if not 0 < alpha < 1:
            raise ValueError(f"alpha must lie between 0 and 1; got {alpha}.")
        self.correction, self.alpha, self.n_permutations = (
            correction,
            alpha,
            n_permutations,
        )
        self._seed = int(np.random.default_rng(rng).integers(2**62))

    def generator(self, draw: int = 0) -> np.random.Generator:
        """Return a stream that is the same on any worker, and for every fit."""
        return np.random.default_rng([self._seed, draw])

    def signs(self, n_units: int) -> Array:
        """Return ``(n_permutations, n_units)`` random signs."""
        return self.generator().choice([-1.0, 1.0], (self.n_permutations, n_units))

    def shuffles(self, values: Array) -> Array:
        """Return the values, followed by ``n_permutations`` permutations of them."""
        shuffled = self.generator().permuted(
            np.tile(values, (self.n_permutations, 1)), axis=1
        )
        return np.vstack([values, shuffled])

    def _corrected(self, evidence: Evidence, pvalue: Array) -> Array:
        tested = np.isfinite(pvalue)
        if self.correction == "max":
            assert evidence.null_max is not None
            return np.maximum(exceedance(evidence.null_max, evidence.score), pvalue)
        if self.correction == "bonferroni":
            return np.minimum(pvalue * tested.sum(), 1)
        corrected = pvalue.copy()
        if self.correction == "fdr":
            corrected[tested] = false_discovery_control(pvalue[tested])
        return corrected

    def result(
        self,
        layout: Layout,
        estimate: Container,
        evidence: Evidence,
        test: str,
        **settings: Any,
    ) -> StatsResult:
        """Correct the p-values, and wrap the evidence in containers."""
        pvalue = np.maximum(evidence.pvalue, np.finfo(float).tiny)
        corrected = self._corrected(evidence, pvalue)
        significant = corrected <= self.alpha
        stuck = np.isclose(pvalue, 1 / (1 + self.n_permutations)) & ~significant
        if stuck.any() and self.correction != "max":
            logger.warning(
                "Some entries beat all %d permutations and still miss the corrected "
                'level; raise n_permutations, or use correction="max".',
                self.n_permutations,
            )
        attrs = {
            "tested": estimate.method,
            "test": test,
            "correction": self.correction or "none",
            "alpha": self.alpha,
            "n_permutations": self.n_permutations,
            **{key: value for key, value in settings.items() if value is not None},
        }
        signed = bool(
            estimate.attrs["antisymmetric"] and (evidence.statistic < 0).any()
        )
        arrays = {
            "statistic": evidence.statistic,
            "pvalue": pvalue,
            "pvalue_corrected": corrected,
            "significant": significant,
            **evidence.extras,
        }
        fills = {name: np.nan for name in arrays if name.startswith("pvalue")}
        fills |= {"significant": 0}
        flips = {"statistic": signed, "unpenalized": estimate.attrs["antisymmetric"]}
        containers = {
            name: layout.container(
                values.reshape(layout.shape),
                name,
                fills.get(name),
                antisymmetric=flips.get(name, False),
                **attrs,
            )
            for name, values in arrays.items()
        }
        return StatsResult(estimate, **containers)
