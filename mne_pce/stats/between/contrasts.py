"""Tests of change from epoch to epoch that permute influences, and refit nothing.

A change of one edge, or of the noise, also changes what leaks into the edges two steps
away. Only the part of a change that no such leak explains counts as evidence.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array, chunks, mean_of_fitted, ratio, unit
from ...core.inference.influence import Influences
from ...core.inference.leak import beyond_leak
from ...core.inference.wald import wald, weighted_sums, whitening
from ...core.inference.welch import GroupDifference
from ...engine.samples import Samples
from ..common.evidence import NULL_ENTRIES, Evidence, from_draws, join
from ..common.nulls.blocks import Blocks
from ..common.units import Units
from ..common.validity import check_testable
from ..common.wald import WaldTest

# Draws times edges at a time: few enough for the processor's cache.
_CACHED = 2**16
# Standard errors beyond which an edge, and its turn, are taken as real.
_CLEAR = 3.0


def epoch_locking(samples: Samples, test: WaldTest) -> Array:
    """Return each epoch's mean phasors, with NaN for edges that cannot be tested."""
    if not samples.phasors.size:
        return np.full((samples.phasors.shape[2], len(test.edges[0])), np.nan, complex)
    phasors = samples.locking_by_epoch(test.edges)
    if not test.directed:
        phasors[:, np.equal(*test.edges)] = np.nan
    return phasors


def pairwise_influences(samples: Samples, test: WaldTest) -> Influences:
    """Return the edges' complex locking, and each epoch's influence on it."""
    phasors = epoch_locking(samples, test)
    mean = phasors.mean(axis=0)
    return Influences(mean, ((phasors - mean) / len(phasors)).astype(np.complex64))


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

    conditional: WaldTest
    weights: Array

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        """Test each edge."""
        phasors = epoch_locking(samples, self.conditional)
        threshold = self.conditional.inference.threshold
        parts = chunks(phasors.shape[1], len(self.weights), NULL_ENTRIES)
        lengths = (
            np.abs(weighted_sums(self.weights, phasors[:, part])) for part in parts
        )
        evidence = join(
            [
                from_draws(draws, two_sided=True, threshold=threshold)
                for draws in lengths
            ]
        )
        return replace(evidence, extras={"estimate": np.abs(self.weights[0] @ phasors)})


@dataclass(frozen=True, eq=False)
class Slope:
    """The change of coupling with a centred covariate, the first row of ``weights``."""

    conditional: WaldTest
    weights: Array

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        """Test each edge."""
        test = self.conditional
        weights = self.weights
        observed = self.weights[0]
        found = test.influences(samples, freq, observed)
        parts = []
        factors = whitening(found.values, test.lagged, observed)
        along = np.broadcast_to(test.direction(found).conj(), found.coupling.shape)
        threshold = test.inference.threshold
        share = _unexplained(found, observed, factors, test.leak)
        for part in chunks(len(found.coupling), len(weights), NULL_ENTRIES):
            values = found.values[:, part]
            # Studentising keeps the level where an edge's noise changes with the covariate.
            changes = weighted_sums(weights, values)
            draws = np.sqrt(wald(changes, values, test.lagged, weights))
            draws[0] *= share[part]
            signs = (
                np.where((changes * along[part]).real < 0, -1, 1) if threshold else None
            )
            parts.append(from_draws(draws, threshold=threshold, signs=signs))
        slope = observed @ found.values * len(found.values) / (observed @ observed)
        estimate = (slope * along).real
        # Each epoch's own value, less the line, gives an error that allows for unequal noise.
        residuals = len(observed) * (found.values * along).real - np.outer(
            observed, estimate
        )
        error = np.sqrt(observed**2 @ residuals**2 / (1 - 2 / len(observed))) / (
            observed @ observed
        )
        return replace(join(parts), extras={"estimate": estimate, "error": error})


def _with_spread(change: Array, error: Array, of_edges: Array) -> dict[str, Array]:
    """Add the root mean square of the edges' changes, which shows how much a penalty shrinks."""
    spread = np.sqrt(mean_of_fitted(of_edges**2, 0))
    return {
        "change": change,
        "error": error,
        "spread": np.broadcast_to(spread, change.shape),
    }


@dataclass(frozen=True, eq=False)
class Difference:
    """The change from one group of epochs, marked in the first row of ``members``."""

    conditional: WaldTest
    members: Array
    contrast: str
    pairwise: bool
    counts: Array | None = (
        None  # If given, the draws are a bootstrap, not permutations.
    )
    paired: bool = False
    blocks: Blocks | None = None

    def _groups(self, values: Array) -> GroupDifference:
        return GroupDifference(values, self.members, self.counts, self.paired)

    def _influences(
        self, samples: Samples, freq: int, contrast: Array | None = None
    ) -> Influences:
        if not self.pairwise:
            return self.conditional.influences(samples, freq, contrast)
        return pairwise_influences(samples, self.conditional)

    def _of_mean(self, found: Influences) -> Evidence:
        tested = np.flatnonzero(np.isfinite(found.coupling))
        values = found.values[:, tested]
        pooled = found.coupling[tested]
        total = np.zeros((len(self.members), 1))
        for part in chunks(len(tested), len(self.members), _CACHED):
            groups = self._groups(values[:, part])
            sizes = (groups.difference * groups.direction(pooled[part]).conj()).real
            total += sizes.sum(axis=1, keepdims=True)
        summed = (values * unit(pooled).conj()).real.sum(axis=1, keepdims=True)
        errors = self._groups(summed + 0j).error(np.ones(1))
        draws = ratio(total, errors)
        draws[:, not len(tested)] = np.nan
        count = len(tested) or np.nan
        error = self._over_blocks(errors[0], summed)
        return replace(
            from_draws(draws, True, False, self.conditional.inference.threshold),
            extras=_with_spread(
                total[0] / count, error / count, self._observed(found)[0]
            ),
        )

    def _apart(self, samples: Samples, freq: int, found: Influences) -> Array:
        """Return Welch's t of the two groups' own strengths, for edges whose offset turned.

        A turn is too large a change for the pooled influences, which take some of it for a
        change of strength. Other edges get NaN, and cost no further fits.
        """
        groups = GroupDifference(found.values, self.members[:1])
        turn = np.abs(groups.along(1j * groups.direction(found.coupling))[0])
        scatter = np.sqrt((np.abs(found.values) ** 2).sum(axis=0))
        turned = (turn > _CLEAR) & (np.abs(found.coupling) > _CLEAR * scatter)
        if not turned.any():
            return np.full(len(turned), np.nan)
        sizes = []
        variance = 0
        for member in (self.members[0] == 1, self.members[0] == 0):
            alone = replace(
                self, conditional=replace(self.conditional, units=Units(member.sum()))
            )
            own = alone._influences(
                samples.map(lambda x, member=member: x[:, :, member]), freq
            )
            sizes.append(np.abs(own.coupling))
            variance += (
                (own.values * unit(np.nan_to_num(own.coupling)).conj()).real ** 2
            ).sum(0)
        apart = (sizes[0] - sizes[1]) / np.sqrt(variance)
        # Where a group is too small for a fit of its own, their bisector must do.
        middle = np.nan_to_num(found.coupling + groups.first - groups.difference / 2)
        apart = np.where(np.isnan(apart), groups.along(unit(middle))[0], apart)
        return np.where(turned, apart, np.nan)

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        """Test each edge, or their mean, giving up if the data are too few."""
        targets = self.conditional.edges[1] if self.conditional.directed else None
        return check_testable(samples, self._evidence(samples, freq), targets)

    def _evidence(self, samples: Samples, freq: int) -> Evidence:
        test = self.conditional
        contrast = self.members[0] - self.members[0].mean()
        found = self._influences(samples, freq, contrast)
        parts = []
        direction = np.broadcast_to(test.direction(found), found.coupling.shape)
        if self.contrast == "mean":
            return self._of_mean(found)
        factors = np.array([direction.real, direction.imag], complex)
        if self.contrast == "complex":
            factors = whitening(found.values, False, contrast)
        elif not test.lagged:
            apart = self._apart(samples, freq, found)
        share = _unexplained(found, contrast, factors, test.leak)
        for part in chunks(len(found.coupling), len(self.members), _CACHED):
            groups = self._groups(found.values[:, part])
            if self.contrast == "complex":
                draws = groups.distance()
            elif test.lagged:
                draws = groups.along(np.array(1j, np.complex64))
            else:
                draws = groups.along(groups.direction(found.coupling[part]))
                bounds = np.sort([0 * draws[0], draws[0]], axis=0)
                np.copyto(
                    draws[0],
                    np.clip(apart[part], *bounds),
                    where=np.isfinite(apart[part]),
                )
            draws[0] *= share[part]
            draws[:, np.isnan(found.coupling[part])] = np.nan
            parts.append(
                from_draws(draws, True, False, self.conditional.inference.threshold)
            )
        if self.contrast == "complex":
            return join(parts)
        change, error = self._observed(found)
        return replace(join(parts), extras=_with_spread(change, error, change))

    def _observed(self, found: Influences) -> tuple[Array, Array]:
        """Return each edge's change of strength without a penalty, and its standard error."""
        groups = GroupDifference(found.values, self.members[:1], None, self.paired)
        along = (
            np.array(1j)
            if self.conditional.lagged
            else groups.direction(found.coupling)
        )
        error = self._over_blocks(groups.error(along)[0], found.values * along.conj())
        return (groups.difference * along.conj()).real[0], error

    def _over_blocks(self, error: Array, influences: Array) -> Array:
        """Return the standard error over any blocks, in place of that over the epochs."""
        if self.blocks is None:
            return error
        return self.blocks.error(len(influences) * influences.real)
