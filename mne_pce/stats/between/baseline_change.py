"""The change of each edge from its baseline, against a random weight for each epoch's influence.

All times get the same weights, so the draws keep what the times of an epoch have in common.

Between signals that share a strong source, an estimate rests on the few epochs in which their
phases slip. Its error is then known only roughly, which gives its z score heavy tails, while random
signs of so few terms have no tails at all. So the weights are normal, and a z score is read as a t.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats
from scipy.special import ndtri, stdtr

from ...core.arrays import Array, ratio, spread, unit
from ...core.inference.influence import Influences
from ...core.inference.leak import beyond_leak
from ...core.inference.local import relay_ranking
from ...core.inference.wald import weighted_sums
from ...engine.grid import Analysis, Block
from ...engine.samples import Samples
from ...jobs import run_jobs
from ..common.evidence import Evidence, from_draws, join
from ..common.validity import UntestableError
from ..common.wald import WaldTest
from .baseline_times import BaselineTimes
from .contrasts import pairwise_influences

# The times, spread over the epoch, from which local fits take their common relays.
_N_RANKED = 12


@dataclass(frozen=True, eq=False)
class _Value:
    """A fit's value of each edge, and its two-step paths along the direction in which it grows.

    ``noise`` has the ``(n_draws, n_edges)`` sums of the weighted influences, turned that way too.
    ``influences`` are each epoch's along that direction.
    """

    influences: Array

    size: Array
    variance: Array
    paths: Array | None
    noise: Array


@dataclass(frozen=True, eq=False)
class ChangeTest:
    """The test of one method in one analysis. With ``give_up``, too few data raise an error."""

    analysis: Analysis
    method: str
    wald: WaldTest
    times: BaselineTimes
    give_up: bool

    def _fits(self, freq: int, slots: Array) -> Iterator[Samples]:
        for block in self.analysis.blocks():
            wanted = np.intersect1d(block.slots, slots)
            if block.freq == freq and len(wanted):
                some = Block(freq, range(wanted[0], wanted[-1] + 1))
                samples = self.wald.units.arrange(
                    self.analysis.samples(some, [self.method])
                )
                for place in wanted - wanted[0]:
                    yield samples.map(lambda x, place=place: x[place : place + 1])

    def _value(
        self, test: WaldTest, samples: Samples, freq: int, weights: Array
    ) -> _Value:
        if self.method == "plv":
            found = _stabilised(pairwise_influences(samples, test))
        else:
            found = test.influences(samples, freq)
            if self.give_up and not np.isfinite(found.coupling).any():
                raise UntestableError
        along = np.broadcast_to(test.direction(found).conj(), found.coupling.shape)
        along = np.where(along == 0, 1, along)
        values = (found.values * along).astype(np.complex64)
        paths = None
        if test.leak and found.paths is not None:
            paths = (found.paths[:] * along[:, np.newaxis]).real
        if test.lagged:
            values = values.real
        return _Value(
            values.real,
            (found.coupling * along).real,
            (np.abs(values) ** 2).sum(axis=0),
            paths,
            weights @ values if test.lagged else weighted_sums(weights, values),
        )

    def _with_common_relays(self, freq: int) -> WaldTest:
        """Condition an edge on the same nodes at all times, or its value would change with them."""
        if not self.wald.local:
            return self.wald
        whole = np.flatnonzero(self.times.whole[freq])
        fits = self._fits(freq, whole[spread(len(whole), _N_RANKED)])
        joint = [fit.joint(0, 0, self.wald.models[freq]) for fit in fits]
        return replace(self.wald, ranking=relay_ranking(np.concatenate(joint, axis=2)))

    def _share(
        self, change: Array, value: _Value, paths: Array | None
    ) -> Array | float:
        """Return the share of each change that is more than a change of its relays' leak."""
        if value.paths is None or paths is None:
            return 1.0
        found = Influences(
            change + 0j, np.zeros(0), _padded_sum(value.paths, -paths) + 0j
        )
        factors = np.repeat([[1.0 + 0j], [0]], len(change), axis=1)
        return np.nan_to_num(beyond_leak(found, factors, self.wald.leak or 0)[0])

    def of_frequency(self, freq: int) -> Evidence:
        """Test every time of one frequency."""
        test = self._with_common_relays(freq)
        inference = test.inference
        robust = inference.resampling == "auto"
        draw = inference.draws.normals if robust else inference.draws.signs
        weights = draw(test.units.count).astype(np.float32)
        before = [
            self._value(test, fit, freq, weights)
            for fit in self._fits(freq, np.flatnonzero(self.times.inside[freq]))
        ]
        # A strength is a modulus, which noise raises. Its draws are moduli too, around the strength
        # that the baseline has beyond its noise.
        strength = np.sqrt(
            np.maximum(np.mean([x.size**2 - x.variance for x in before], axis=0), 0)
        )

        def drawn(value: _Value) -> Array:
            return (
                value.noise
                if test.lagged
                else np.abs(strength.astype(np.float32) + value.noise)
            )

        size = np.mean([x.size for x in before], axis=0)
        variance = np.mean([x.variance for x in before], axis=0)
        null = sum(map(drawn, before)) / len(before)
        of_baseline = np.mean([x.influences for x in before], axis=0)
        paths = None
        for value in before:
            if value.paths is not None:
                paths = _padded_sum(value.paths / len(before), paths)
        del before
        critical = stats.norm.isf((inference.threshold or 1) / 2)
        blank = np.full((1 + len(weights), len(size)), np.nan, np.float32)
        parts = [from_draws(blank, True, False, inference.threshold, critical)] * len(
            self.times.whole[freq]
        )
        slots = np.flatnonzero(self.times.whole[freq])
        for slot, fit in zip(slots, self._fits(freq, slots)):
            value = self._value(test, fit, freq, weights)
            # An estimate's error goes with its size, so one that is far out by chance can seem too
            # sure. Under the null it is as uncertain as the baseline's.
            widening = np.sqrt(np.maximum(ratio(variance, value.variance), 1)).astype(
                np.float32
            )
            value = replace(value, noise=value.noise * widening)
            draws = np.empty_like(blank)
            np.subtract(drawn(value), null, out=draws[1:])
            centre = draws[1:].mean(axis=0)
            draws[1:] -= centre
            change = value.size - size - centre
            draws[0] = change * self._share(change, value, paths)
            draws *= ratio(np.ones(1), draws[1:].std(axis=0)).astype(np.float32)
            if robust:
                draws[0] = _as_normal(
                    draws[0], value.influences * widening - of_baseline
                )
            draws[:, np.isnan(change)] = np.nan
            parts[slot] = from_draws(draws, True, False, inference.threshold, critical)
        return join(parts, lambda arrays: np.stack(arrays, axis=-1))


def _as_normal(scores: Array, influences: Array) -> Array:
    """Return the normal scores that have the same p-values.

    Their degrees of freedom are the epochs over the excess kurtosis of the ``(n_epochs, n_edges)``
    influences: endless for normal ones, and else about the number of epochs that carry the
    estimate.
    """
    squares = influences.astype(float) ** 2
    excess = ratio((squares**2).sum(axis=0), squares.sum(axis=0) ** 2) - 3 / len(
        influences
    )
    tail = stdtr(
        1 / np.maximum(np.nan_to_num(excess), 1e-6), -np.abs(scores.astype(float))
    )
    return -np.sign(scores) * ndtri(np.maximum(tail, 1e-300))


def _stabilised(locking: Influences) -> Influences:
    """Take Fisher's z. A PLV near one has a small error whenever it is high by chance."""
    size = np.minimum(np.abs(locking.coupling), 1 - 1e-6)
    return Influences(
        np.arctanh(size) * unit(locking.coupling), locking.values / (1 - size**2)
    )


def _padded_sum(first: Array, second: Array | None) -> Array:
    """Add two sets of paths, of which one may have further columns."""
    if second is None:
        return first
    width = max(first.shape[1], second.shape[1])
    return np.sum(
        [np.pad(x, [(0, 0), (0, width - x.shape[1])]) for x in (first, second)], axis=0
    )


def change_evidence(test: ChangeTest, n_jobs: int | None) -> Evidence:
    """Test the whole grid, with the frequencies as the parallel tasks."""
    freqs = range(test.analysis.layout.shape[2])
    parts = run_jobs(
        ChangeTest.of_frequency,
        test,
        freqs,
        n_jobs,
        "Testing",
        small=test.analysis.small,
    )
    return join(list(parts), lambda arrays: np.stack(arrays, axis=1)[np.newaxis])
