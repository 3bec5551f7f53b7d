"""The score-matching operator, applied without ever forming its matrix.

For unit phasors ``Z`` of shape ``(n_signals, n)`` and ``C = Z Z^H / n``::

    G = Im(conj(Z) * (K Z))        M = (i G * Z) Z^H / n        A(K) = M + M^H

Because ``|z| = 1``, ``2 M = K C - conj(Q)`` with ``Q = (conj(Z)^2 * (K Z)) Z^T / n``.
The operators differ only in how they get ``Q``. Each computes in the precision of
the matrices it is given, of shape ``(n_fits, n_signals, n_signals)``.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import reduce
from operator import iadd
from typing import Any

import numpy as np

from .arrays import Array, adjoint, chunks, mean_outer, zero_diagonal

# Bytes of phasors handled at a time, so that temporaries stay in the processor's cache.
_CACHE = 2**20
# The largest table of fourth moments worth holding, in entries.
MAX_MOMENTS = 2**25


class ScoreOperator(ABC):
    """``A(K)`` for a batch of fits, with their second moments as ``covariance``."""

    def __init__(self, covariance: Array, *arrays: Array) -> None:
        self.covariance = covariance
        self._given = (covariance, *arrays)
        self._cast: dict[Any, list[Array]] = {}

    def _in_precision(self, dtype: Any) -> list[Array]:
        """Return the covariance and the arrays for ``Q``; called once per precision."""
        return [array.astype(dtype, copy=False) for array in self._given]

    def __call__(self, coupling: Array) -> Array:
        """Apply the operator."""
        if coupling.dtype not in self._cast:
            self._cast[coupling.dtype] = self._in_precision(coupling.dtype)
        covariance, *arrays = self._cast[coupling.dtype]
        half = coupling @ covariance
        # The adjoint is added next, so the transpose can stand in for conj(Q).
        half -= self._quartic(coupling, *arrays).swapaxes(1, 2)
        half += adjoint(half)
        half *= 0.5
        return zero_diagonal(half)

    @abstractmethod
    def _quartic(self, coupling: Array, *arrays: Array) -> Array:
        """Return ``Q``."""

    @property
    def target(self) -> Array:
        """The right-hand side ``2 C``, exactly Hermitian and with a zero diagonal."""
        return zero_diagonal(self.covariance + adjoint(self.covariance))


class SampleOperator(ScoreOperator):
    """Two matrix products with phasors of shape ``(n_fits, n_signals, n_samples)``."""

    def __init__(self, phasors: Array) -> None:
        phasors = np.ascontiguousarray(phasors)
        parts = _cache_sized(phasors)
        total = reduce(
            iadd, (phasors[..., s] @ adjoint(phasors[..., s]) for s in parts)
        )
        total *= 1 / phasors.shape[-1]
        super().__init__(total, phasors)

    def _in_precision(self, dtype: Any) -> list[Array]:
        arrays = super()._in_precision(dtype)
        # Double precision is used too seldom to be worth a table of squares.
        return [*arrays, _squares(arrays[1])] if dtype == np.complex64 else arrays

    def _quartic(self, coupling: Array, *arrays: Array) -> Array:
        phasors, *squares = arrays

        def term(part: slice) -> Array:
            some = phasors[..., part]
            field = coupling @ some
            field *= squares[0][..., part] if squares else _squares(some)
            return field @ some.swapaxes(1, 2)

        total = reduce(iadd, map(term, _cache_sized(phasors)))
        total *= 1 / phasors.shape[-1]
        return total


def _squares(phasors: Array) -> Array:
    """Return ``conj(Z)^2``."""
    squares = phasors.conj()
    squares *= squares
    return squares


def _cache_sized(phasors: Array) -> Iterator[slice]:
    """Split the samples; large fits keep parts long enough for efficient products."""
    n_signals, n_samples = phasors.shape[-2:]
    return chunks(n_samples, min(n_signals, 64) * phasors.itemsize, _CACHE)


def _weighted_moments(weights: Array, left: Array, right: Array) -> Array:
    """Return ``mean(weights[m] * left[j] * right[l])`` as ``[m, j, l]``."""
    n_samples = left.shape[-1]
    moments = np.zeros((len(weights), len(left), len(right)), left.dtype)
    for part in _cache_sized(left):
        for moment, weight in zip(moments, weights[:, part]):
            moment += (left[:, part] * weight) @ right[:, part].T
    moments *= 1 / n_samples
    return moments


def _contract(coupling: Array, moments: Array) -> Array:
    """Return ``sum_j coupling[:, m, j] * moments[m, j, l]``."""
    return (coupling.swapaxes(0, 1) @ moments).swapaxes(0, 1)


class MomentOperator(ScoreOperator):
    """One fit's stored fourth moments, applied to any number of matrices.

    Its cost does not depend on the number of samples, which pays when there are many
    right-hand sides. ``phasors`` has shape ``(n_signals, n_samples)``.
    """

    def __init__(self, phasors: Array) -> None:
        moments = _weighted_moments(_squares(phasors), phasors, phasors)
        super().__init__(mean_outer(phasors, phasors)[np.newaxis], moments)

    def _quartic(self, coupling: Array, *arrays: Array) -> Array:
        return _contract(coupling, arrays[0])


class _BorderedOperator(ScoreOperator):
    def _quartic(self, coupling: Array, *arrays: Array) -> Array:
        shared, mixed, last, corner = arrays
        body, column = coupling[:, :-1, :-1], coupling[:, :-1, -1]
        out = np.empty_like(coupling)
        out[:, :-1, :-1] = _contract(body, shared) + column[..., np.newaxis] * mixed
        out[:, :-1, -1] = (body * mixed).sum(axis=-1) + column * corner
        out[:, -1:, :-1] = coupling[:, -1:, :-1] @ last
        out[:, -1, -1] = 0
        return out


def with_each(sources: Array, targets: Array) -> Array:
    """Stack all sources above each target: ``(n_targets, n_sources + 1, ...)``."""
    repeated = np.broadcast_to(sources, (len(targets), *sources.shape))
    return np.concatenate([repeated, targets[:, np.newaxis]], axis=1)


def bordered(sources: Array) -> Callable[[Array], ScoreOperator]:
    """Prepare the fits of all ``sources`` together with one further node each.

    The returned function takes ``(n_targets, n_samples)`` phasors and gives the
    operator of ``n_targets`` fits, with the target as last node. The sources' own
    moments are computed once, unless there are too few samples for that to pay.
    """
    n_sources, n_samples = sources.shape
    if n_samples < 2 * n_sources or n_sources**3 > MAX_MOMENTS:
        return lambda targets: SampleOperator(with_each(sources, targets))
    squares = _squares(sources)
    shared = _weighted_moments(squares, sources, sources)
    body = mean_outer(sources, sources)

    def operator(targets: Array) -> ScoreOperator:
        covariance = np.ones((len(targets), n_sources + 1, n_sources + 1), body.dtype)
        covariance[:, :-1, :-1] = body
        covariance[:, -1, :-1] = mean_outer(targets, sources)
        covariance[:, :-1, -1] = covariance[:, -1, :-1].conj()
        return _BorderedOperator(
            covariance,
            shared,
            _weighted_moments(targets, squares, sources),
            _weighted_moments(_squares(targets), sources, sources),
            targets**2 @ squares.T / n_samples,
        )

    return operator


def score_loss(coupling: Array, phasors: Array) -> Array:
    """Return each fit's loss, ``mean(sum_m G_m^2 / 2 - z^H K z)`` (Hyvarinen, 2005)."""
    field = coupling @ phasors
    field *= phasors.conj()
    return (field.imag**2 / 2 - field.real).mean(axis=-1).sum(axis=-1, dtype=float)
