"""Tests of one pair at a time that need no refitting."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import chunks, unit
from ...core.inference.wald import flipped_wald, largest_flipped, wald, wald_pvalue
from ...engine.samples import Samples
from ...results.conventions import Edges
from ..common.evidence import NULL_ENTRIES, Evidence, exceedance
from ..common.inference import Inference
from ..common.units import Units


@dataclass(frozen=True, eq=False)
class Rayleigh:
    """The test that an edge's mean phase difference is uniform over the units."""

    edges: Edges
    directed: bool
    units: Units

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        """Test each edge."""
        rows, columns = self.edges
        statistic = np.full(len(rows), np.nan)
        if samples.phasors.size:
            phasors = unit(self.units.summed(samples.locking_by_epoch(self.edges)))
            statistic = len(phasors) * np.abs(phasors.mean(axis=0)) ** 2
        if not self.directed:
            statistic[rows == columns] = np.nan
        return Evidence(statistic, np.exp(-statistic), statistic)


@dataclass(frozen=True, eq=False)
class ZeroLag:
    """The t test that neither end of a pair is ahead, by the units' terms in a measure of lag.

    Unlike a trial shuffle, it allows the two signals to be mixtures of the same sources.
    """

    method: str
    edges: Edges
    units: Units
    inference: Inference

    def __call__(self, samples: Any, freq: int) -> Evidence:
        """Test each edge."""
        terms = np.zeros((self.units.count, len(self.edges[0])))
        if samples.phasors.size:
            terms = self.units.summed(
                samples.lag_by_epoch(self.method, self.edges).sum(axis=0)
            )
        total = terms.sum(axis=0)
        values = 1j * (terms - terms.mean(axis=0))
        with np.errstate(all="ignore"):  # A node with itself has no scatter.
            score = wald(1j * total, values, lagged=True)
            wants_max = self.inference.correction == "max"
            null_max = (
                largest_flipped(self.inference.draws.signs(len(terms)), values, True)
                if wants_max
                else None
            )
        t = np.sqrt(score * (1 - 1 / len(terms))) * (
            1 if self.method == "wpli" else np.sign(total)
        )
        return Evidence(t, wald_pvalue(score, len(terms), True), score, null_max)


@dataclass(frozen=True, eq=False)
class OneSite:
    """The test that PAC between two channels is no more than a mixture of local sources gives.

    The units' parts of the antisymmetric measure need not be normal, so their signs are flipped.
    Below the least p-value of the flips, Hotelling's goes on.
    """

    edges: Edges
    units: Units
    inference: Inference

    def __call__(self, samples: Any, freq: int) -> Evidence:
        """Test each edge."""
        terms = self.units.summed(samples.antisymmetric_by_epoch(self.edges))
        n_units = len(terms)
        signs = self.inference.draws.signs(n_units)
        pvalue = np.empty(terms.shape[1])
        with np.errstate(all="ignore"):  # A node with itself has no scatter.
            score = wald(terms.sum(axis=0), terms - terms.mean(axis=0), False)
            for part in chunks(len(pvalue), len(signs), NULL_ENTRIES):
                null = flipped_wald(signs, terms[:, part], False)
                pvalue[part] = exceedance(null, score[part])
            wants_max = self.inference.correction == "max"
            null_max = largest_flipped(signs, terms, False) if wants_max else None
        least = np.isclose(pvalue, self.inference.draws.least_pvalue)
        pvalue[least] = np.minimum(pvalue, wald_pvalue(score, n_units, False))[least]
        return Evidence(score * (1 - 1 / n_units), pvalue, score, null_max)
