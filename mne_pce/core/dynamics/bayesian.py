"""Dynamical Bayesian inference of coupled phases, for many models at once.

A model is ``phi_i' = c_i . F(phi) + noise`` with covariance ``D``, for any terms ``F`` and any
number of equations (Stankovski et al., 2017, Front Syst Neurosci 11:33).
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.linalg import blas, lapack

from ..arrays import Array, ratio
from .window_means import Means

MAX_ITERATIONS = 100
SETTLED = 1e-6
# Independent phases give the basis a smallest eigenvalue of 0.5; locked ones, 0.
_MIN_EIGENVALUE = 1e-3


def _factor(matrices: Array) -> Array:
    """Put Cholesky factors in contiguous matrices' upper triangles; tell which have one."""
    return np.array(
        [not lapack.dpotrf(x.T, lower=1, clean=0, overwrite_a=1)[1] for x in matrices]
    )


def well_posed(gram: Array) -> Array:
    """Tell which models visit enough of the torus to separate their terms."""
    return _factor(
        np.subtract(gram, _MIN_EIGENVALUE * np.eye(gram.shape[1]), order="C")
    )


def _solve(matrices: Array, right: Array) -> Array:
    """Solve with contiguous matrices, whose upper triangles become their Cholesky factors.

    A matrix that is not positive definite gives NaN.
    """
    solution = np.full_like(right, np.nan)
    for matrix, side, out in zip(matrices, right, solution):
        _, found, failed = lapack.dposv(matrix.T, side, lower=1, overwrite_a=1)
        if not failed:
            out[...] = found
    return solution


def _inverse(factors: Sequence[Array] | Array) -> Array:
    """Return the inverses of the matrices whose upper triangles hold their Cholesky factors.

    A singular factor gives no finite inverse.
    """
    size = len(factors[0])
    identity = np.eye(size, order="F")
    inverses = np.empty((len(factors), size, size))
    for factor, inverse in zip(factors, inverses):
        root = blas.dtrsm(1.0, factor.T, identity, side=1, lower=1, trans_a=1)
        np.matmul(root, root.T, out=inverse)
    return inverses


def _chosen(mask: Array) -> Array | slice:
    """Index by a mask, without a copy if it takes everything."""
    return slice(None) if mask.all() else mask


def _extrapolated(
    noise: Array, shift: Array, last_noise: Array, last_shift: Array
) -> Array:
    """Take a secant step toward the noise that reproduces itself, once it is near."""
    turn = shift - last_shift
    share = ratio(-(shift * turn).sum(axis=(1, 2)), (turn**2).sum(axis=(1, 2)))
    share = share.clip(0, 1) * (np.abs(last_shift).max(axis=(1, 2)) < 0.5)
    return noise + share[:, np.newaxis, np.newaxis] * (noise - last_noise)


def _noise(means: Means, coefficients: Array, step: float) -> Array:
    """Return ``D = h mean((v - c F)(v - c F)^T)``, floored for noiseless phases."""
    half = (coefficients @ means.gram / 2 - means.drive) @ coefficients.swapaxes(1, 2)
    floor = 1e-12 * means.power * np.eye(means.power.shape[1])
    return step * (means.power + half + half.swapaxes(1, 2) + floor)


def _posterior(
    means: Means, step: float, duration: float, precision: Array, mean: Array
) -> tuple[Array, Array, Array]:
    """Iterate between noise and coefficients; return both, and the covariance."""
    n_models, n_equations, n_terms = means.drive.shape
    pull = precision @ mean.reshape(n_models, -1, 1)
    least_squares = _solve(means.gram.copy(), means.drive.swapaxes(1, 2))
    noise = _noise(means, least_squares.swapaxes(1, 2), step)
    coefficients = np.empty_like(means.drive)
    factors = dict[int, Array]()
    moving = np.ones(n_models, bool)
    trial = noise
    shift = np.full_like(noise, 1.0)
    for _ in range(MAX_ITERATIONS):
        active = _chosen(moving)
        weight = duration * np.linalg.inv(trial[active])
        system = np.einsum("pab,pij->paibj", weight, means.gram[active], order="C")
        system = system.reshape(-1, *precision.shape[1:])
        system += precision[active]
        target = weight @ means.drive[active] - duration / 2 * means.slope[active]
        solution = _solve(system, pull[active] + target.reshape(len(system), -1, 1))
        factors |= dict(zip(np.flatnonzero(moving).tolist(), system))
        coefficients[active] = solution.reshape(-1, n_equations, n_terms)
        last = (noise, shift)
        noise = _noise(means, coefficients, step)
        shift = np.linalg.solve(noise, trial) - np.eye(n_equations)
        trial = _extrapolated(noise, shift, *last)
        moving &= np.abs(shift).max(axis=(1, 2)) > SETTLED
        if not moving.any():
            break
    return coefficients, noise, _inverse(list(factors.values()))


def infer(
    windows: Iterable[Means], n_times: int, sfreq: float, propagation: float
) -> tuple[Array, Array, Array]:
    """Infer each model's target equation in successive windows of ``n_times`` samples.

    Returns the coefficients and their posterior deviations in Hz, as ``(n_models, n_windows,
    n_terms)``, and the target's noise in rad² per second. A model gets NaN in a window where
    its fit is ill-posed.
    """
    found = []
    for index, means in enumerate(windows):
        n_models, n_equations, n_terms = means.drive.shape
        if not index:
            precision = np.zeros((n_models, *(n_equations * n_terms,) * 2))
            mean = np.zeros_like(means.drive)
        values, deviations = np.full((2, n_models, n_terms), np.nan)
        noises = np.full(n_models, np.nan)
        good = well_posed(means.gram)
        found.append((values, deviations, noises))
        if not good.any():
            continue
        own = _chosen(good)
        coefficients, noise, covariance = _posterior(
            means[own], 1 / sfreq, (n_times - 1) / sfreq, precision[own], mean[own]
        )
        variances = np.einsum("pii->pi", covariance)
        spread = np.sqrt(variances[:, -n_terms:])
        variances *= 1 + (propagation * n_times / sfreq) ** 2
        good[own] = solved = _factor(covariance) & np.isfinite(
            noise[:, -1, -1] + spread[:, 0]
        )
        if solved.any():
            own, kept = _chosen(good), _chosen(solved)
            mean[own] = coefficients[kept]
            precision[own] = _inverse(covariance[kept])
            values[own] = mean[own, -1]
            deviations[own] = spread[kept]
            noises[own] = noise[kept, -1, -1]
    values, deviations, noises = (np.stack(x, axis=1) for x in zip(*found))
    return values / (2 * np.pi), deviations / (2 * np.pi), noises
