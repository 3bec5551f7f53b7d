"""Take out of a coupling matrix the part that lost dimensions leave undetermined.

If the columns of ``V`` span the sums of signals that vanish, ``K`` is known only up to
``V U^H + U V^H``. Taking most edges to be small fixes ``U``, by a robust regression on the
entries off the diagonal. An average reference or a projector also spreads each signal over
the others. For signals of variances ``D`` that adds ``W S W^H`` with ``W = inv(D) V``, which
the regression takes out too. Matrices have shape ``(n_fits, n_nodes, n_nodes)``.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, adjoint

# The bytes of matrices that take all their steps together, and so stay in the processor's cache.
_IN_CACHE = 2**17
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

    def astype(self, dtype: Any) -> "Undetermined":
        """Return the bases in the type of the matrices."""
        return Undetermined(self.lost.astype(dtype), self.spread.astype(dtype))

    def part(self, matrices: Array) -> Array:
        """Project Hermitian matrices on the undetermined ones."""
        lost, spread = self
        rows = adjoint(lost) @ matrices
        rows -= rows @ lost @ adjoint(lost) / 2
        more = adjoint(spread) @ matrices @ spread @ adjoint(spread) / 2
        half = np.concatenate(self, axis=-1) @ np.concatenate([rows, more], axis=-2)
        return half + adjoint(half)


def deflate(
    matrices: Array, basis: Undetermined, known: Array | None = None
) -> tuple[Array, Array]:
    """Return the matrices without their undetermined part, and each entry's weight in it.

    Entries that are not ``known`` have no say.
    """
    n_fits, n_nodes, _ = matrices.shape
    counted = ~np.eye(n_nodes, dtype=bool) if known is None else known
    lost, spread = (
        np.broadcast_to(x, (n_fits, *x.shape[-2:]))
        for x in basis.astype(matrices.dtype)
    )
    size = max(_IN_CACHE // matrices[0].nbytes, 1)
    parts = [
        _regress(matrices[own], Undetermined(lost[own], spread[own]), counted)
        for own in (slice(x, x + size) for x in range(0, n_fits, size))
    ]
    residuals, weights = zip(*parts)
    return np.concatenate(residuals), np.concatenate(weights)


def _regress(
    matrices: Array, basis: Undetermined, counted: Array
) -> tuple[Array, Array]:
    entries = np.flatnonzero(np.tril(counted))
    middle = [(len(entries) - 1) // 2, len(entries) // 2]
    residual = matrices.copy()
    weights = counted.astype(matrices.real.dtype)
    for step in range(_PLAIN_STEPS + _ROBUST_STEPS):
        if step >= _PLAIN_STEPS:
            squares = residual.real**2 + residual.imag**2
            # NumPy sorts faster than it finds a median.
            ranked = np.sort(squares.reshape(len(squares), -1)[:, entries])
            limit = _OUTLYING * ranked[:, middle].mean(axis=1)[:, None, None]
            weights = np.divide(
                limit, squares, out=np.ones_like(squares), where=squares > limit
            )
            weights *= counted
        residual -= basis.part(weights * residual)
    return residual * counted, weights


def deflate_changes(changes: Array, basis: Undetermined, weights: Array) -> Array:
    """Pass small changes of one matrix through its regression, with the weights held."""
    basis = basis.astype(changes.dtype)
    weights = weights.astype(changes.real.dtype)
    for _ in range(_ROBUST_STEPS):
        changes = changes - basis.part(weights * changes)
    return changes
