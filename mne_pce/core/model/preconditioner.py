"""An approximate inverse of the score operator, from second moments alone.

If the fields ``conj(z_m) (K z)_m`` vary evenly in all directions about their means, then
``<K, A(K)>`` is ``<K, L(K)> + sum_m Im((K C)[m, m])^2`` with ``L(K) = (K C + C K) / 2``, once
the diagonal of ``K`` is left free. ``L`` is diagonal in the eigenvectors of ``C``. The sum,
of the squared mean torques on the nodes, has rank ``n_signals`` and is inverted by
Woodbury's identity.
"""

import numpy as np

from ..arrays import Array, Linear, adjoint, norm, zero_diagonal

# Terms kept of the harmonic means of the eigenvalues. Fewer only weaken the correction.
_N_TERMS = 4


def _from_samples(samples: Array) -> tuple[Array, Array]:
    """Decompose the covariance of few samples by their smaller Gram matrix.

    The null space gets zeros for vectors, since its eigenvalues always count as one.
    """
    missing = samples.shape[1] - samples.shape[2]
    samples = samples.astype(complex)
    powers, right = np.linalg.eigh(adjoint(samples) @ samples)
    vectors = samples @ right * np.maximum(powers, 1e-9)[:, np.newaxis] ** -0.5
    padding = [(0, 0), (missing, 0)]
    return np.pad(powers / samples.shape[2], padding), np.pad(
        vectors, [(0, 0), *padding]
    )


def _capacitance(values: Array, vectors: Array, torque: float) -> Array:
    """Return ``1 / torque + U^H L^-1 U``, where ``U^H`` gives the torques."""
    column, row = values[..., np.newaxis], values[:, np.newaxis]
    sizes, shapes = np.linalg.eigh(2 * column * row / (column + row))
    total = np.zeros(vectors.shape)
    np.einsum("...ii->...i", total)[...] = 1 / torque + (
        np.abs(vectors) ** 2 * row
    ).sum(axis=-1)
    for k in range(-min(_N_TERMS, values.shape[1]), 0):
        term = vectors * shapes[:, np.newaxis, :, k] @ adjoint(vectors)
        total -= sizes[:, k, np.newaxis, np.newaxis] * np.abs(term) ** 2
    return total


class Lyapunov:
    """The inverse of ``K -> L(K) + reg K``, which is close to that of ``A + reg``.

    A ``torque`` is the weight of the squared torques: 1 for phasors and 3 for Gaussian
    samples. They spare a few iterations for half as many products again, and so are for fits
    of many samples.
    """

    def __init__(
        self, covariance: Array, samples: Array | None = None, torque: float = 0.0
    ) -> None:
        if samples is not None and samples.shape[2] < 0.8 * samples.shape[1]:
            values, self._vectors = _from_samples(samples)
        else:
            values, self._vectors = np.linalg.eigh(covariance)
        # The floor keeps the inverse finite when signals are linearly dependent.
        self._values = np.maximum(values, 1e-6)
        self._covariance = covariance
        self._torque = torque

    def suits(self, covariance: Array) -> bool:
        """Tell whether another batch is alike enough to share this decomposition."""
        return covariance.shape == self._covariance.shape and bool(
            norm(covariance - self._covariance).max()
            < 0.25 * covariance.shape[-1] ** 0.5
        )

    def at(self, reg: float, dtype: type, blur: float = 1.001) -> Linear:
        """Return the preconditioner for one penalty and precision.

        The least eigenvalues, as far as the penalty brings them within a factor ``blur``,
        count as one. Then only the other eigenvectors take part in the products.
        """
        values = self._values + reg
        if self._torque:
            return self._with_torques(values, dtype)
        n_alike = int((values <= blur * values[:, :1]).sum(axis=1).min())
        n_alike *= n_alike >= values.shape[1] / 8
        vectors: Array = self._vectors[..., n_alike:].astype(dtype)
        inverse = np.ascontiguousarray(adjoint(vectors))
        own = values[:, n_alike:, np.newaxis]
        scale = 1 / (own + own.swapaxes(1, 2))
        if n_alike:
            rest = values[:, :n_alike].mean(axis=1).reshape(-1, 1, 1)
            mixed = 1 / (own + rest)
            plain = 0.5 / rest
            scale = scale + plain - mixed - mixed.swapaxes(1, 2)
            mixed = (2 * (mixed - plain)).astype(dtype)
            plain = plain.astype(dtype)
        scale = scale.astype(dtype)

        def precondition(residual: Array) -> Array:
            projected = inverse @ residual
            rotated = projected @ vectors
            rotated *= scale
            back = rotated @ inverse
            if n_alike:
                back += np.multiply(projected, mixed, out=projected)
            half = vectors @ back
            if n_alike:
                half += plain * residual
            half += adjoint(half)
            return zero_diagonal(half)

        return precondition

    def _with_torques(self, values: Array, dtype: type) -> Linear:
        vectors: Array = self._vectors.astype(dtype)
        inverse = np.ascontiguousarray(adjoint(vectors))
        column, row = values[..., np.newaxis], values[:, np.newaxis]
        scale = (1 / (column + row)).astype(dtype)
        lever = (1j * (column - row) / (column + row)).astype(dtype)
        relief = np.linalg.inv(_capacitance(values, self._vectors, self._torque))

        def precondition(residual: Array) -> Array:
            rotated = inverse @ residual @ vectors
            torques = np.einsum("fmb,fbm->fm", vectors @ (lever * rotated), inverse)
            turns = (relief @ torques.real[..., np.newaxis] / 2).astype(dtype)
            rotated *= scale
            rotated += lever * (inverse @ (turns * vectors))
            half = vectors @ rotated @ inverse
            half += adjoint(half)
            return zero_diagonal(half)

        return precondition
