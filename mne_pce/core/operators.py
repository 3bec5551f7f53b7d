"""The score-matching operator, applied without ever forming its matrix.

For unit phasors ``Z`` of shape ``(n_signals, n)`` and ``C = Z Z^H / n``::

    G = Im(conj(Z) * (K Z))        M = (i G * Z) Z^H / n        A(K) = M + M^H

Because ``|z| = 1``, ``2 M = K C - conj(Q)`` with ``Q = (conj(Z)^2 * (K Z)) Z^T / n``.
For samples that are ``weighted`` by amplitude, ``(|Z|^2 * (K Z)) Z^H / n`` takes the place
of ``K C``. Each operator computes in the precision of the matrices it is given, of shape
``(n_fits, n_signals, n_signals)``.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import reduce
from operator import iadd
from typing import Any

import numpy as np

from .arrays import Array, adjoint, chunks, zero_diagonal

# Bytes of phasors handled at a time, so that temporaries stay in the processor's cache.
_CACHE = 2**20


class ScoreOperator(ABC):
    """``A(K)`` for a batch of fits, with their second moments as ``covariance``."""

    def __init__(self, covariance: Array, *arrays: Array) -> None:
        self.covariance = covariance
        self._given = (covariance, *arrays)
        self._cast: dict[Any, list[Array]] = {}

    def _in_precision(self, dtype: Any) -> list[Array]:
        """Return the covariance and the other arrays; called once per precision."""
        return [array.astype(dtype, copy=False) for array in self._given]

    def __call__(self, coupling: Array) -> Array:
        """Apply the operator."""
        if coupling.dtype not in self._cast:
            self._cast[coupling.dtype] = self._in_precision(coupling.dtype)
        half = self._half(coupling, *self._cast[coupling.dtype])
        half += adjoint(half)
        half *= 0.5
        return zero_diagonal(half)

    @abstractmethod
    def _half(self, coupling: Array, covariance: Array, *arrays: Array) -> Array:
        """Return ``2 M``, or anything with its Hermitian part: ``Q^T`` can be ``conj(Q)``."""

    @property
    def target(self) -> Array:
        """The right-hand side ``2 C``, exactly Hermitian and with a zero diagonal."""
        return zero_diagonal(self.covariance + adjoint(self.covariance))


class SampleOperator(ScoreOperator):
    """Two matrix products with phasors of shape ``(n_fits, n_signals, n_samples)``."""

    def __init__(self, phasors: Array) -> None:
        phasors = np.ascontiguousarray(phasors)
        super().__init__(_second_moments(phasors, phasors), phasors)

    def _in_precision(self, dtype: Any) -> list[Array]:
        arrays = super()._in_precision(dtype)
        # Double precision is used too seldom to be worth a table of squares.
        return [*arrays, _squares(arrays[1])] if dtype == np.complex64 else arrays

    def _half(self, coupling: Array, covariance: Array, *arrays: Array) -> Array:
        phasors, *squares = arrays

        def term(part: slice) -> Array:
            some = phasors[..., part]
            field = coupling @ some
            field *= squares[0][..., part] if squares else _squares(some)
            return field @ some.swapaxes(1, 2)

        total = reduce(iadd, map(term, cache_sized(phasors)))
        total *= 1 / phasors.shape[-1]
        half = coupling @ covariance
        half -= total.swapaxes(1, 2)
        return half


class WeightedOperator(ScoreOperator):
    """The same two products, for samples of any modulus, and no product with ``C``."""

    def __init__(self, samples: Array) -> None:
        samples = np.ascontiguousarray(samples)
        super().__init__(_second_moments(samples, samples), samples)

    def _in_precision(self, dtype: Any) -> list[Array]:
        arrays = super()._in_precision(dtype)
        return [*arrays, arrays[1].conj()] if dtype == np.complex64 else arrays

    def _half(self, coupling: Array, covariance: Array, *arrays: Array) -> Array:
        samples, *stored = arrays
        # Multiplying the real view by this drops the real part, at full vector speed.
        mask = np.tile(np.array([0, 1], coupling.real.dtype), samples.shape[-1])

        def term(part: slice) -> Array:
            some = samples[..., part]
            conjugates = stored[0][..., part] if stored else some.conj()
            field = coupling @ some
            field *= conjugates
            parts = field.view(mask.dtype)
            parts *= mask[: parts.shape[-1]]
            field *= some
            return field @ conjugates.swapaxes(1, 2)

        total = reduce(iadd, map(term, cache_sized(samples)))
        total *= 2 / samples.shape[-1]
        return total


def sample_operator(samples: Array, weighted: bool) -> ScoreOperator:
    """Return the operator that works on the samples themselves."""
    n_signals, n_samples = samples.shape[-2:]
    # With few samples, the product K C costs more than the passes over them that it saves.
    general = weighted or 16 * n_samples < n_signals**2
    return WeightedOperator(samples) if general else SampleOperator(samples)


def _second_moments(left: Array, right: Array) -> Array:
    total = reduce(
        iadd, (left[..., s] @ adjoint(right[..., s]) for s in cache_sized(left))
    )
    total *= 1 / left.shape[-1]
    return total


def _squares(phasors: Array) -> Array:
    """Return ``conj(Z)^2``."""
    squares = phasors.conj()
    squares *= squares
    return squares


def cache_sized(phasors: Array) -> Iterator[slice]:
    """Split the samples; large fits keep parts long enough for efficient products."""
    n_signals, n_samples = phasors.shape[-2:]
    return chunks(n_samples, min(n_signals, 64) * phasors.itemsize, _CACHE)


def score_terms(coupling: Array, phasors: Array) -> tuple[Array, Array]:
    """Return the parts of the loss that are linear in ``K``: ``G``, and ``mean(z^H K z)``."""
    field = coupling @ phasors
    field *= phasors.conj()
    return field.imag.copy(), field.real.mean(axis=-1).sum(axis=-1, dtype=float)


def score_loss(coupling: Array, phasors: Array) -> Array:
    """Return each fit's loss, ``mean(sum_m G_m^2 / 2 - z^H K z)`` (Hyvarinen, 2005)."""
    field = coupling @ phasors
    field *= phasors.conj()
    return (field.imag**2 / 2 - field.real).mean(axis=-1).sum(axis=-1, dtype=float)
