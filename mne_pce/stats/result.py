"""What every test returns, and the corrections that finish it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd
from mne.utils import logger
from scipy.stats import false_discovery_control

from ..connectivity.access import to_data_frame
from ..connectivity.layout import Container, Layout
from ..core.arrays import Array, Seed, ratio
from ..core.checks import check_count, check_option

# Statistics that differ by less than this share count as tied.
_TIE = 1e-6


@dataclass(frozen=True, eq=False)
class StatsResult:
    """The outcome of a test, as connectivity containers of one shape.

    An entry that was not tested has a p-value of NaN, and is not significant.

    Attributes
    ----------
    estimate : Connectivity
        The quantity under test.
    statistic : Connectivity
        The test statistic.
    pvalue : Connectivity
        Uncorrected p-values.
    pvalue_corrected : Connectivity
        P-values corrected over all edges, frequencies and times.
    significant : Connectivity
        1 where the corrected p-value is at most ``alpha``, else 0.
    unpenalized : Connectivity | None
        From the conditional test: the estimate without a penalty, on which it rests.
    standard_error : Connectivity | None
        From the conditional test: the standard error of ``unpenalized``.
    count, count_b : Connectivity | None
        From :func:`group_test`: the number of subjects in whom an edge is significant.
    """

    estimate: Container
    statistic: Container
    pvalue: Container
    pvalue_corrected: Container
    significant: Container
    unpenalized: Container = None
    standard_error: Container = None
    count: Container = None
    count_b: Container = None

    def __repr__(self) -> str:
        attrs = self.pvalue.attrs
        return (
            f"<StatsResult | {attrs['tested']}, {attrs['test']}: "
            f"{self.significant.get_data('raveled').sum():.0f} of "
            f"{np.isfinite(self.pvalue.get_data('raveled')).sum()} significant at "
            f"{attrs['alpha']:g}, correction {attrs['correction']}>"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return a tidy table, with one row per edge, frequency and time.

        Returns
        -------
        table : pandas.DataFrame
            The labels of :func:`~mne_pce.to_data_frame`, and a column for each field.
        """
        table = to_data_frame(self.estimate).drop(columns="value")
        for name in (f.name for f in fields(self)):
            if (con := getattr(self, name)) is not None:
                table[name] = to_data_frame(con)["value"]
        return table.astype({"significant": bool})


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays of one shape, and the null distribution of the largest ``score``."""

    statistic: Array
    pvalue: Array
    score: Array
    null_max: Array | None = None
    extras: dict[str, Array] = field(default_factory=dict)


def exceedance(null: Array, scores: Array) -> Array:
    """Return ``(1 + count) / (1 + n_draws)`` against one null for all the scores."""
    below = np.searchsorted(np.sort(null), scores - _TIE * np.abs(scores))
    return np.where(np.isnan(scores), np.nan, (1 + len(null) - below) / (1 + len(null)))


def from_draws(
    draws: Array, two_sided: bool = False, standardize: bool = True
) -> Evidence:
    """Rank the first of ``(1 + n_draws, n_entries)`` values among the rest.

    Each entry is first made a z score, so that entries compete fairly for the maximum.
    The observed value takes part in the mean and deviation, which keeps the test exact.
    """
    if standardize:
        draws = draws - draws.mean(axis=0)
        draws *= ratio(np.ones(1), np.sqrt((np.abs(draws) ** 2).mean(axis=0)))
    scores = np.abs(draws) if two_sided else draws
    observed = scores[0]
    reached = (scores >= observed - _TIE * np.abs(observed)).mean(axis=0)
    return Evidence(
        statistic=(observed if np.iscomplexobj(draws) else draws[0]).copy(),
        pvalue=np.where(np.isnan(observed), np.nan, reached),
        score=observed.copy(),
        null_max=np.fmax.reduce(scores[1:], axis=1, initial=-np.inf),
    )


def join(parts: list[Evidence], combine: Any = np.concatenate) -> Evidence:
    """Join the evidence of different entries that was tested on the same draws."""
    keys = ("statistic", "pvalue", "score")
    statistic, pvalue, score = (combine([getattr(p, k) for p in parts]) for k in keys)
    nulls = [part.null_max for part in parts if part.null_max is not None]
    extras = {k: combine([part.extras[k] for part in parts]) for k in parts[0].extras}
    return Evidence(
        statistic, pvalue, score, np.max(nulls, axis=0) if nulls else None, extras
    )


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

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Inference":
        """Take them from among a test's arguments."""
        return cls(
            *(arguments[k] for k in ("correction", "alpha", "n_permutations", "rng"))
        )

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
        self, layout: Layout, estimate: Container, evidence: Evidence, test: str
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
        fills = {"pvalue": np.nan, "pvalue_corrected": np.nan, "significant": 0}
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
