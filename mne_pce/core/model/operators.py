"""The score-matching operator, applied without ever forming its matrix.

For samples ``Z`` of shape ``(n_signals, n)`` and ``C = Z Z^H / n``::

    G = Im(conj(Z) * (K Z))        M = (i G * Z) Z^H / n        A(K) = M + M^H

Each operator computes in the precision of the Hermitian matrices it is given, of shape
``(n_fits, n_signals, n_signals)``.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import iadd

import numpy as np

from ..arrays import Array, adjoint, chunks, zero_diagonal

# BLAS multiplies real matrices without repacking them, up to this many multiplications.
_DIRECT = 10**6
# Larger products run on several threads, which repays the packing only in long fits.
_LONG = 1e7
_WEIGHTS = np.array([-(3**0.5) - 1j, 8j, 3**0.5 - 1j]) / 6
_CONJUGATES = np.c_[_WEIGHTS.real, -_WEIGHTS.imag]


class ScoreOperator(ABC):
    """``A(K)`` for a batch of fits, with their second moments as ``covariance``."""

    covariance: Array

    def __call__(self, coupling: Array) -> Array:
        """Apply the operator."""
        half = self._half(coupling)
        half += adjoint(half)
        return zero_diagonal(half)

    @abstractmethod
    def _half(self, coupling: Array) -> Array:
        """Return ``M``, or anything with its Hermitian part."""

    @property
    def target(self) -> Array:
        """The right-hand side ``2 C``, exactly Hermitian and with a zero diagonal."""
        return zero_diagonal(self.covariance + adjoint(self.covariance))


def _pieces(n_signals: int, n_samples: int) -> Iterator[slice]:
    """Split the samples so that products are efficient, and temporaries stay in cache."""
    direct = _DIRECT // n_signals**2
    short = direct >= 128 and n_signals**2 * n_samples < _LONG
    longest = min(4096, max(1024, 2**19 // n_signals))
    return chunks(n_samples, 1, min(direct, longest) if short else longest)


def _planes(samples: Array) -> Array:
    """Return the three planes of some samples, each with a row for each sample."""
    samples = samples.swapaxes(1, 2)
    planes = np.empty((len(samples), 3, *samples.shape[1:]), samples.real.dtype)
    planes[:, 1] = samples.real
    np.multiply(samples.imag, 3**0.5, out=planes[:, 2])
    np.subtract(planes[:, 1], planes[:, 2], out=planes[:, 0])
    planes[:, 2] += planes[:, 1]
    return planes


def _combined(products: Array, weights: Array) -> Array:
    """Return the complex weighted sums of ``(n_fits, 3, n_signals, n_signals)`` real products."""
    weights = weights.astype(np.result_type(products, np.complex64))
    rows = products.reshape(len(products), 3, -1).swapaxes(1, 2)
    sums = rows @ weights[:, np.newaxis].view(products.dtype)
    return sums.view(weights.dtype).reshape(products[:, 0].shape)


class SampleOperator(ScoreOperator):
    """Two products with samples of shape ``(n_fits, n_signals, n_samples)``, of any modulus.

    Each takes three real products instead of four. The planes of ``Z = X + i Y`` are
    ``P[k] = X + k sqrt(3) Y`` for ``k`` of -1, 0 and 1, and with fixed weights ``w``::

        i z_m conj(z_j) = sum_k w[k] P[-k][m] P[k][j]
        G = sum_k P[-k] * (Re(conj(w[k]) K) P[k])
    """

    def __init__(self, samples: Array) -> None:
        n_fits, n_signals, self._n_samples = samples.shape
        # Double precision is used too seldom to be worth keeping its planes.
        self._double = samples if samples.dtype == np.complex128 else None
        self._single = []
        sums = np.zeros((n_fits, 3, n_signals, n_signals), samples.real.dtype)
        for planes in self._in_pieces(samples):
            self._single.append(planes.astype(np.float32, copy=False))
            sums[:, :2] += planes[:, :0:-1].swapaxes(2, 3) @ planes[:, :2]
        sums[:, 2] = sums[:, 0].swapaxes(1, 2)
        self.covariance = _combined(sums, -1j * _WEIGHTS / self._n_samples)

    @staticmethod
    def _in_pieces(samples: Array) -> Iterator[Array]:
        return (_planes(samples[..., part]) for part in _pieces(*samples.shape[1:]))

    def _half(self, coupling: Array) -> Array:
        # The planes are transposed, and the transpose of K is its conjugate.
        dtype = coupling.real.dtype
        shape = coupling.shape
        parts = np.ascontiguousarray(coupling).reshape(shape[0], -1, 1).view(dtype)
        factors = _CONJUGATES.astype(dtype) @ parts.swapaxes(1, 2)
        factors = factors.reshape(shape[0], 3, *shape[1:])

        def term(planes: Array) -> Array:
            fields = planes @ factors
            opposite = planes[:, ::-1]
            torques = np.einsum("fksn,fksn->fsn", fields, opposite)
            np.multiply(torques[:, np.newaxis], opposite, out=fields)
            return fields.swapaxes(2, 3) @ planes

        pieces: Iterable[Array] = self._single
        if dtype == np.float64 and self._double is not None:
            pieces = self._in_pieces(self._double)
        return _combined(reduce(iadd, map(term, pieces)), _WEIGHTS / self._n_samples)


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
