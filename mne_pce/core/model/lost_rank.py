"""Take out of a coupling matrix the part that lost dimensions leave undetermined.

If the columns of ``V`` span the sums of signals that vanish, ``K`` is known only up to
``V U^H + U V^H``. Taking most edges to be small fixes ``U``, by a robust regression on the
entries off the diagonal. An average reference or a projector also spreads each signal over
the others. For signals of variances ``D`` that adds ``W S W^H`` with ``W = inv(D) V``, which
the regression takes out too. Matrices have shape ``(n_fits, n_nodes, n_nodes)``.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Linear, adjoint, chunks

# The bytes of matrices that take all their steps together, and so stay in the processor's cache.
_IN_CACHE = 2**19
_PLAIN_STEPS = 10
_ROBUST_STEPS = 20
# An entry starts to count as an edge at this multiple of the median squared entry.
_OUTLYING = 4.0
# A direction of ``W`` this close to ``V`` adds under a twentieth to any sum of edges.
_NEGLIGIBLE = 0.15


def identifiable(n_nodes: int, rank: int) -> bool:
    """Tell whether data of some rank determine about half of the edges' parameters."""
    return rank * (rank + 1) / 2 - n_nodes >= 0.45 * n_nodes * (n_nodes - 1) / 2


class Undetermined(NamedTuple):
    """Orthonormal bases of ``V`` and of the rest of ``W``, for signals of unit power."""

    lost: Array
    spread: Array

    @classmethod
    def of(cls, sums: Array, power: Array, n_nodes: int) -> "Undetermined":
        """Scale ``sums`` by each fit's ``(n_fits, n_signals)`` power; further nodes get zero."""
        rms = np.sqrt(power / power.max())[..., np.newaxis]
        lost = np.linalg.qr(sums * rms)[0]
        plain = np.linalg.qr(sums)[0]
        # The variances that a projection would have turned into the observed ones.
        mixing = (np.eye(len(sums)) - plain @ plain.T) ** 2 + 1e-3 * np.eye(len(sums))
        variances = np.clip(np.linalg.solve(mixing, rms**2), rms**2 / 4, 4 * rms**2)
        spread = np.linalg.qr(plain * rms / variances)[0]
        spread, sizes, _ = np.linalg.svd(
            spread - lost @ (adjoint(lost) @ spread), False
        )
        spread *= sizes[:, np.newaxis] > _NEGLIGIBLE
        padding = [(0, 0), (0, n_nodes - len(sums)), (0, 0)]
        return cls(np.pad(lost, padding), np.pad(spread, padding))

    def projection(self, dtype: Any) -> Linear:
        """Return the projection on the undetermined matrices, for their ``_planes``.

        The bases are real, so the symmetric and the antisymmetric plane do not mix.
        """
        both = np.concatenate(self, axis=-1).astype(dtype)[:, np.newaxis]
        transposed = np.ascontiguousarray(both.swapaxes(2, 3))
        n_lost = self.lost.shape[-1]
        halves = np.kron(np.diag([-0.5, 0.5]), np.ones((n_lost, n_lost))).astype(dtype)
        signs = np.array([1, -1], dtype)[:, np.newaxis, np.newaxis]

        def project(planes: Array) -> Array:
            rows = transposed @ planes
            # One product gives ``both @ half`` plus or minus its transpose.
            left, right = np.empty((2, len(rows), 2, 4 * n_lost, rows.shape[-1]), dtype)
            half = right[:, :, : 2 * n_lost]
            np.matmul(rows @ both * halves, transposed, out=half)
            half[:, :, :n_lost] += rows[:, :, :n_lost]
            left[:, :, : 2 * n_lost] = right[:, :, 2 * n_lost :] = transposed
            np.multiply(half, signs, out=left[:, :, 2 * n_lost :])
            return left.swapaxes(2, 3) @ right

        return project


def _planes(matrices: Array) -> Array:
    """Return the real and imaginary parts, as ``(n_fits, 2, n_nodes, n_nodes)``."""
    return np.stack([matrices.real, matrices.imag], axis=1)


def _complex(planes: Array) -> Array:
    return planes[:, 0] + 1j * planes[:, 1]


def _batches(matrices: Array) -> Iterator[slice]:
    return chunks(len(matrices), matrices[:1].nbytes, _IN_CACHE)


def deflate(
    matrices: Array, basis: Undetermined, known: Array | None = None
) -> tuple[Array, Array]:
    """Return the matrices without their undetermined part, and each entry's weight in it.

    Entries that are not ``known`` have no say.
    """
    n_fits, n_nodes, _ = matrices.shape
    counted = ~np.eye(n_nodes, dtype=bool) if known is None else known
    lost, spread = (np.broadcast_to(x, (n_fits, *x.shape[-2:])) for x in basis)
    parts = [
        _regress(matrices[own], Undetermined(lost[own], spread[own]), counted)
        for own in _batches(matrices)
    ]
    residuals, weights = zip(*parts)
    return np.concatenate(residuals), np.concatenate(weights)


def _medians(values: Array) -> Array:
    """Return each row's median, reordering the rows; NumPy selects one place faster than two."""
    count = values.shape[1]
    values.partition(count // 2)
    return (values[:, : (count + 1) // 2].max(axis=1) + values[:, count // 2]) / 2


def _regress(
    matrices: Array, basis: Undetermined, counted: Array
) -> tuple[Array, Array]:
    entries = np.flatnonzero(np.tril(counted))
    residual = _planes(matrices)
    project = basis.projection(residual.dtype)
    weights = counted = counted.astype(residual.dtype)
    tiny = np.finfo(residual.dtype).tiny
    for step in range(_PLAIN_STEPS + _ROBUST_STEPS):
        if step >= _PLAIN_STEPS:
            squares = np.einsum("fpmn,fpmn->fmn", residual, residual)
            median = _medians(squares.reshape(len(squares), -1).take(entries, axis=1))
            limit = np.maximum(_OUTLYING * median, tiny)[:, np.newaxis, np.newaxis]
            weights = np.divide(
                limit, np.maximum(squares, limit, out=squares), out=squares
            )
            weights *= counted
        residual -= project(weights[..., np.newaxis, :, :] * residual)
    return _complex(residual * counted), weights


def deflate_changes(changes: Array, basis: Undetermined, weights: Array) -> Array:
    """Pass small changes of one matrix through its regression, with the weights held."""
    planes = _planes(changes)
    project = basis.projection(planes.dtype)
    weights = weights.astype(planes.dtype)
    for own in _batches(changes):
        for _ in range(_ROBUST_STEPS):
            planes[own] -= project(weights * planes[own])
    return _complex(planes)
