"""Tests of change from epoch to epoch that permute influences, and refit nothing.

A change of one edge, or of the noise, also changes what leaks into the edges two steps
away. Only the part of a change that no such leak explains counts as evidence.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, chunks
from ..core.influence import Influences
from ..core.leak import beyond_leak
from ..core.wald import wald, weighted_sums, whitening
from ..core.welch import GroupDifference
from ..engine.samples import Samples
from .conditional import Conditional
from .evidence import NULL_ENTRIES, Evidence, from_draws, join


def epoch_locking(samples: Samples, test: Conditional) -> Array:
    """Return each epoch's mean phasors, with NaN for edges that cannot be tested."""
    if not samples.phasors.size:
        return np.full((samples.phasors.shape[2], len(test.edges[0])), np.nan, complex)
    phasors = samples.locking_by_epoch(test.edges)
    if not test.directed:
        phasors[:, np.equal(*test.edges)] = np.nan
    return phasors


def _unexplained(
    found: Influences, contrast: Array, factors: Array, leak: float | None
) -> Array:
    """Return the share of each edge's change that is more than a change of its leak."""
    if not leak or found.paths is None:
        return np.ones(len(found.coupling))
    change = replace(found, coupling=weighted_sums(contrast, found.values))
    return beyond_leak(change, factors, leak)[0]


@dataclass(frozen=True, eq=False)
class WeightedLocking:
    """The PLV with each epoch weighted; the first row of ``weights`` is the observed one."""

    conditional: Conditional
    weights: Array

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        """Test each edge."""
        phasors = epoch_locking(samples, self.conditional)
        parts = chunks(phasors.shape[1], len(self.weights), NULL_ENTRIES)
        lengths = (
            np.abs(weighted_sums(self.weights, phasors[:, part])) for part in parts
        )
        evidence = join([from_draws(draws, two_sided=True) for draws in lengths])
        return replace(evidence, extras={"estimate": np.abs(self.weights[0] @ phasors)})


@dataclass(frozen=True, eq=False)
class Slope:
    """The change of coupling with a centred covariate, the first row of ``weights``."""

    conditional: Conditional
    weights: Array

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        """Test each edge."""
        test, weights, observed = self.conditional, self.weights, self.weights[0]
        found, parts = test.influences(samples, freq, observed), []
        factors = whitening(found.values, test.lagged, observed)
        share = _unexplained(found, observed, factors, test.leak)
        for part in chunks(len(found.coupling), len(weights), NULL_ENTRIES):
            values = found.values[:, part]
            # Studentising keeps the level where an edge's noise changes with the covariate.
            draws = np.sqrt(
                wald(weighted_sums(weights, values), values, test.lagged, weights)
            )
            draws[0] *= share[part]
            parts.append(from_draws(draws))
        slope = observed @ found.values * len(found.values) / (observed @ observed)
        estimate = (slope * test.direction(found).conj()).real
        return replace(join(parts), extras={"estimate": estimate})


@dataclass(frozen=True, eq=False)
class Difference:
    """The change from one group of epochs, marked in the first row of ``members``."""

    conditional: Conditional
    members: Array
    contrast: str
    pairwise: bool

    def _influences(self, samples: Samples, freq: int, contrast: Array) -> Influences:
        if not self.pairwise:
            return self.conditional.influences(samples, freq, contrast)
        phasors = epoch_locking(samples, self.conditional)
        mean = phasors.mean(axis=0)
        return Influences(mean, ((phasors - mean) / len(phasors)).astype(np.complex64))

    def _of_mean(self, values: Array, direction: Array) -> Evidence:
        tested = np.isfinite(values[0])
        sizes = (values * direction.conj()).real[:, tested].sum(axis=1, keepdims=True)
        draws = GroupDifference(sizes + 0j, self.members).along(np.ones(1))
        draws[:, not tested.any()] = np.nan
        return from_draws(draws, two_sided=True, standardize=False)

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        """Test each edge, or their mean."""
        test, contrast = self.conditional, self.members[0] - self.members[0].mean()
        found, parts = self._influences(samples, freq, contrast), []
        direction = np.broadcast_to(test.direction(found), found.coupling.shape)
        if self.contrast == "mean":
            return self._of_mean(found.values, direction)
        factors = np.array([direction.real, direction.imag], complex)
        if self.contrast == "complex":
            factors = whitening(found.values, False, contrast)
        share = _unexplained(found, contrast, factors, test.leak)
        for part in chunks(len(found.coupling), len(self.members), NULL_ENTRIES // 8):
            groups = GroupDifference(found.values[:, part], self.members)
            if self.contrast == "complex":
                draws = groups.distance()
            elif test.lagged:
                draws = groups.along(np.array(1j, np.complex64))
            else:
                draws = groups.strength(found.coupling[part])
            draws[0] *= share[part]
            draws[:, np.isnan(found.coupling[part])] = np.nan
            parts.append(from_draws(draws, two_sided=True, standardize=False))
        return join(parts)
