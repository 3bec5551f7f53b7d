"""Score operators from stored fourth moments, whose cost ignores the number of samples.

``2 M`` has the Hermitian part of ``K C - Q^T`` if the samples are phasors. Row ``m`` of ``Q``
is ``sum_j K[m, j] mean(w(x_m) x_j f(x_l))`` with ``w(x) = conj(x)^2`` and ``f(x) = x``. The
other term of weighted samples has ``w(x) = |x|^2`` and ``f(x) = conj(x)``.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..arrays import Array, chunks, mean_outer
from .operators import SampleOperator, ScoreOperator

# The largest table of fourth moments worth holding, in entries.
MAX_MOMENTS = 2**25
# The products of pairs of signals are formed in blocks of this shape.
_PAIRS = 1024
_SAMPLES = 512


def _factors(samples: Array, weighted: bool) -> list[tuple[Array, Array]]:
    """Return ``w(x)`` and ``f(x)`` of each term."""
    conjugates = samples.conj()
    return [(conjugates**2, samples), (samples * conjugates, conjugates)][
        : 1 + weighted
    ]


def _weighted_moments(weights: Array, left: Array, right: Array) -> Array:
    """Return ``mean(weights[m] * left[j] * right[l])`` as ``[m, j, l]``."""
    n_samples = left.shape[-1]
    moments = np.zeros((len(weights), len(left), len(right)), left.dtype)
    # Parts stay in cache, but in large fits are long enough for efficient products.
    for part in chunks(n_samples, min(len(left), 64) * left.itemsize, 2**20):
        for moment, weight in zip(moments, weights[:, part]):
            moment += (left[:, part] * weight) @ right[:, part].T
    moments *= 1 / n_samples
    return moments


def _own_moments(samples: Array, weighted: bool) -> Iterator[Array]:
    """Yield each term's table. The first is symmetric in ``j`` and ``l``, the other Hermitian."""
    n_signals, n_samples = samples.shape
    first = np.arange(n_signals)
    for term, (weights, partners) in enumerate(_factors(samples, weighted)):
        # Products with a few rows are faster if the tables are stored transposed.
        moments = np.empty((n_signals,) * 3, samples.dtype).swapaxes(1, 2)
        # Steps of up to half-way round the signals reach every pair.
        for steps in chunks(n_signals // 2 + 1, n_signals, _PAIRS):
            second = (first + first[steps, np.newaxis]) % n_signals
            sums = np.zeros((n_signals, second.size), samples.dtype)
            for part in chunks(n_samples, 1, _SAMPLES):
                pairs = partners[second, part]
                pairs *= samples[:, part]
                sums += weights[:, part] @ pairs.reshape(second.size, -1).T
            means = sums.reshape(n_signals, *second.shape) * (1 / n_samples)
            moments[:, first, second] = means
            moments[:, second, first] = means.conj() if term else means
        yield moments


def _contract(coupling: Array, moments: Array) -> Array:
    """Return ``sum_j coupling[:, m, j] * moments[m, j, l]``."""
    return (coupling.swapaxes(0, 1) @ moments).swapaxes(0, 1)


def _times(coupling: Array, covariance: Array) -> Array:
    """Return ``K C``, in one tall product if all the matrices share ``C``."""
    if len(covariance) > 1:
        return coupling @ covariance
    return (coupling.reshape(-1, coupling.shape[-1]) @ covariance[0]).reshape(
        coupling.shape
    )


class _StoredOperator(ScoreOperator):
    """An operator with the same ``N_TABLES`` tables for each of its one or two terms."""

    N_TABLES = 1

    def __init__(self, covariance: Array, *tables: Array) -> None:
        self.covariance = covariance
        self._given = (covariance, *tables)
        self._cast: dict[Any, list[Array]] = {}

    @abstractmethod
    def _term(self, coupling: Array, *tables: Array) -> Array: ...

    def _half(self, coupling: Array) -> Array:
        if (dtype := coupling.dtype) not in self._cast:
            self._cast[dtype] = [x.astype(dtype, copy=False) for x in self._given]
        covariance, *arrays = self._cast[dtype]
        first, second = arrays[: self.N_TABLES], arrays[self.N_TABLES :]
        linear = (
            self._term(coupling, *second) if second else _times(coupling, covariance)
        )
        half = linear - self._term(coupling, *first).swapaxes(1, 2)
        half *= 0.5
        return half


class MomentOperator(_StoredOperator):
    """One fit's moments, which pay when there are many right-hand sides.

    ``samples`` has shape ``(n_signals, n_samples)``.
    """

    def __init__(self, samples: Array, weighted: bool = False) -> None:
        covariance = mean_outer(samples, samples)[np.newaxis]
        super().__init__(covariance, *_own_moments(samples, weighted))

    def _term(self, coupling: Array, *tables: Array) -> Array:
        return _contract(coupling, tables[0])


class _BorderedOperator(_StoredOperator):
    N_TABLES = 5

    def _term(self, coupling: Array, *tables: Array) -> Array:
        shared, from_target, to_target, last, corner = tables
        body, column = coupling[:, :-1, :-1], coupling[:, :-1, -1]
        out = np.empty_like(coupling)
        out[:, :-1, :-1] = (
            _contract(body, shared) + column[..., np.newaxis] * from_target
        )
        out[:, :-1, -1] = (body * to_target).sum(axis=-1) + column * corner
        out[:, -1:, :-1] = coupling[:, -1:, :-1] @ last
        out[:, -1, -1] = 0
        return out


def with_each(sources: Array, targets: Array) -> Array:
    """Stack all sources above each target: ``(n_targets, n_sources + 1, ...)``."""
    repeated = np.broadcast_to(sources, (len(targets), *sources.shape))
    return np.concatenate([repeated, targets[:, np.newaxis]], axis=1)


def bordered(sources: Array, weighted: bool) -> Callable[[Array], ScoreOperator]:
    """Prepare the fits of all ``sources`` together with one further node each.

    The returned function takes ``(n_targets, n_samples)`` phasors and gives the
    operator of ``n_targets`` fits, with the target as last node. The sources' own
    moments are computed once, unless there are too few samples for that to pay.
    """
    n_sources, n_samples = sources.shape
    if n_samples < 2 * n_sources or n_sources**3 > MAX_MOMENTS:
        return lambda targets: SampleOperator(with_each(sources, targets))
    factors = _factors(sources, weighted)
    shared = list(_own_moments(sources, weighted))
    body = mean_outer(sources, sources)

    def operator(targets: Array) -> ScoreOperator:
        covariance = np.ones((len(targets), n_sources + 1, n_sources + 1), body.dtype)
        covariance[:, :-1, :-1] = body
        covariance[:, -1, :-1] = mean_outer(targets, sources)
        covariance[:, :-1, -1] = covariance[:, -1, :-1].conj()
        tables = []
        for term, (own_w, own_f) in enumerate(_factors(targets, weighted)):
            w, f = factors[term]
            mixed = _weighted_moments(targets, w, f)
            tables += [shared[term], mixed, mixed.conj() if term else mixed]
            tables += [
                _weighted_moments(own_w, sources, f),
                targets * own_f @ w.T / n_samples,
            ]
        return _BorderedOperator(covariance, *tables)

    return operator
