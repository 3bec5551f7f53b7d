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

from .arrays import Array, adjoint, chunks, zero_diagonal

# BLAS multiplies real matrices without repacking them, up to this many multiplications.
_DIRECT = 10**6
# Larger products run on several threads, which repays the packing only in long fits.
_LONG, _PIECE = 1e7, 4096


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
    return chunks(n_samples, 1, min(direct, _PIECE) if short else _PIECE)


def _planes(samples: Array) -> Array:
    """Return ``Y, X, Y + X, Y - X`` for ``Z = X + i Y``, each with a row for each sample."""
    samples = samples.swapaxes(1, 2)
    planes = np.empty((len(samples), 4, *samples.shape[1:]), samples.real.dtype)
    planes[:, 0], planes[:, 1] = samples.imag, samples.real
    np.add(planes[:, 0], planes[:, 1], out=planes[:, 2])
    np.subtract(planes[:, 0], planes[:, 1], out=planes[:, 3])
    return planes


def _complex(real: Array, imag: Array, scale: float) -> Array:
    joined = np.empty(real.shape, np.result_type(real, np.complex64))
    np.multiply(real, scale, out=joined.real)
    np.multiply(imag, scale, out=joined.imag)
    return joined


class SampleOperator(ScoreOperator):
    """Two products with samples of shape ``(n_fits, n_signals, n_samples)``, of any modulus.

    Each is three real products instead of four, by Gauss's trick. With ``K = A + i B``::

        G = (Y - X) * (B Y) - (Y + X) * (A X) + X * ((A + B) (Y + X))

    and ``M`` is the gradient of ``mean(G^2) / 2`` in ``A`` and ``B``.
    """

    def __init__(self, samples: Array) -> None:
        self._samples, self._single = samples, []
        total: Array | float = 0.0
        for planes in self._own_planes():
            self._single.append(planes.astype(np.float32, copy=False))
            total += planes[:, :1:-1].swapaxes(2, 3) @ planes[:, :2]
        # The real part of C is the symmetric part of this, and its imaginary part the rest.
        both = np.sum(total, axis=1)
        turned = both.swapaxes(1, 2)
        self.covariance = _complex(both + turned, both - turned, 0.5 / samples.shape[2])

    def _own_planes(self) -> Iterator[Array]:
        samples = self._samples
        return (_planes(samples[..., part]) for part in _pieces(*samples.shape[1:]))

    def _half(self, coupling: Array) -> Array:
        # These are the transposes of -B, A and -(A + B), as the planes are transposed.
        factors = np.empty((len(coupling), 3, *coupling.shape[1:]), coupling.real.dtype)
        factors[:, 0], factors[:, 1] = coupling.imag, coupling.real
        np.subtract(factors[:, 0], factors[:, 1], out=factors[:, 2])

        def term(planes: Array) -> Array:
            inner, outer = planes[:, :3], planes[:, :0:-1]
            fields = inner @ factors
            torques = np.einsum("fksn,fksn->fsn", fields, outer)
            np.multiply(torques[:, np.newaxis], outer, out=fields)
            return fields.swapaxes(2, 3) @ inner

        # Double precision is used too seldom to be worth keeping its planes.
        single = coupling.dtype == np.complex64
        pieces: Iterable[Array] = self._single if single else self._own_planes()
        sums = reduce(iadd, map(term, pieces))
        sums[:, 0] += sums[:, 2]
        sums[:, 2] -= sums[:, 1]
        return _complex(sums[:, 2], sums[:, 0], -1 / self._samples.shape[2])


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
