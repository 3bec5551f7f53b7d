"""The inference of ``bayesian``, for one equation so large that factorisations are the cost.

Only the lower triangles of symmetric matrices are kept up to date.
"""

import numpy as np
from scipy.linalg import blas, lapack

from ..arrays import Array
from .bayesian import MAX_ITERATIONS, SETTLED, well_posed
from .window_means import Means

# A factor serves, by iteration, for a noise within this share of its own.
_NEAR = 0.2
# Less diffusion than this changes nothing, and would be lost in a difference.
_LEAST_DIFFUSION = 1e-9


def _factor(matrix: Array, overwrite: bool = False) -> Array:
    factor, failed = lapack.dpotrf(matrix, lower=1, clean=1, overwrite_a=overwrite)
    if failed:
        raise np.linalg.LinAlgError
    return factor


def _solve(factor: Array, right: Array) -> Array:
    return blas.dtrsv(factor, blas.dtrsv(factor, right, lower=1), lower=1, trans=1)


class Tracker:
    """One equation's coefficients, carried from each window to the next as its prior."""

    def __init__(
        self, n_terms: int, n_times: int, sfreq: float, propagation: float
    ) -> None:
        self._step = 1 / sfreq
        self._duration = (n_times - 1) / sfreq
        self._diffusion = (propagation * n_times / sfreq) ** 2
        self._precision = np.zeros((n_terms, n_terms), order="F")
        self._mean = np.zeros(n_terms)

    def update(self, means: Means, guess: float = np.nan) -> tuple[Array, Array, float]:
        """Return a window's coefficients and deviations in Hz, and its noise; NaN if ill-posed.

        A ``guess`` of the noise, from a well-posed fit that is much the same, spares two factors.
        """
        try:
            if np.isfinite(guess) or well_posed(means.gram)[0]:
                return self._update(means, guess)
        except np.linalg.LinAlgError:
            pass
        return np.nan * self._mean, np.nan * self._mean, np.nan

    def _update(self, means: Means, noise: float) -> tuple[Array, Array, float]:
        gram = means.gram[0].T
        drive = means.drive[0, 0]
        power = means.power[0, 0, 0]
        pull = (
            blas.dsymv(1.0, self._precision, self._mean, lower=1)
            - self._duration / 2 * means.slope[0, 0]
        )

        def noise_of(values: Array, image: Array) -> float:
            return self._step * (power * (1 + 1e-12) + values @ (image - 2 * drive))

        if not np.isfinite(noise):
            values = _solve(_factor(gram), drive)
            noise = noise_of(values, gram @ values)
        factored = np.inf
        image = 0 * drive
        for _ in range(MAX_ITERATIONS):
            weight = self._duration / noise
            if abs(factored / weight - 1) > _NEAR:
                factor = _factor(self._precision + weight * gram, True)
                factored = weight
            values = _solve(factor, pull + weight * drive - (weight - factored) * image)
            last = noise
            noise = noise_of(values, image := gram @ values)
            if not abs(last / noise - 1) > SETTLED / 100:
                break
        system = self._precision + self._duration / noise * gram
        values = _solve(
            factor := _factor(system), pull + self._duration / noise * drive
        )
        root = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        variances = np.einsum("ij,ij->j", root, root)
        if not np.isfinite(variances.sum() + noise):
            raise np.linalg.LinAlgError
        self._precision = self._diffused(system, variances)
        self._mean = values
        return values / (2 * np.pi), np.sqrt(variances) / (2 * np.pi), noise

    def _diffused(self, system: Array, variances: Array) -> Array:
        """Return ``(A^-1 + E^-1)^-1`` for a diagonal ``E``, as ``E - E (A + E)^-1 E``."""
        if self._diffusion < _LEAST_DIFFUSION:
            return system
        own = 1 / (self._diffusion * variances)
        np.einsum("ii->i", system)[...] += own
        inverse = lapack.dpotri(_factor(system, True), lower=1, overwrite_c=1)[0]
        inverse *= -own
        inverse *= own[:, np.newaxis]
        np.einsum("ii->i", inverse)[...] += own
        return inverse
