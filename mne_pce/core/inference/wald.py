"""Wald tests of complex estimates, from ``(n_epochs, n_edges)`` influences."""

import numpy as np
from scipy import stats

from ..arrays import Array, chunks


def _scatter(values: Array, weights: Array | None) -> tuple[Array, Array, Array]:
    squares = np.ones(len(values)) if weights is None else weights**2
    real = values.real.astype(float)
    imag = values.imag.astype(float)
    return squares @ real**2, squares @ (real * imag), squares @ imag**2


def wald(
    estimate: Array, values: Array, lagged: bool, weights: Array | None = None
) -> Array:
    """Return ``k^T V^-1 k`` for each edge's real and imaginary part, or the latter alone.

    ``V`` is the scatter of the influences, under each row of ``weights`` if given.
    """
    first, shared, second = _scatter(values, weights)
    if lagged:
        return estimate.imag**2 / second
    form = estimate.real**2 * second + estimate.imag**2 * first
    return (form - 2 * estimate.real * estimate.imag * shared) / (
        first * second - shared**2
    )


def wald_pvalue(statistic: Array, n_epochs: int, lagged: bool) -> Array:
    """Refer a Wald statistic to Hotelling's distribution."""
    n_parts = 1 if lagged else 2
    rest = n_epochs - n_parts
    return stats.f.sf(statistic * rest / (n_parts * n_epochs), n_parts, rest)


def critical_wald(alpha: float, n_epochs: int, lagged: bool) -> float:
    """Return the Wald statistic whose p-value is ``alpha``."""
    n_parts = 1 if lagged else 2
    rest = n_epochs - n_parts
    return float(stats.f.isf(alpha, n_parts, rest) * n_parts * n_epochs / rest)


def whitening(values: Array, lagged: bool, weights: Array | None = None) -> Array:
    """Return ``(2, n_edges)`` factors with ``wald(k) = |a Re(k) + b Im(k)|^2``."""
    first, shared, second = _scatter(values, weights)
    if lagged:
        return np.array([0 * second, second**-0.5], complex)
    slope = shared / second
    rest = (first - slope * shared) ** -0.5
    return np.array([1j * rest, second**-0.5 - 1j * slope * rest])


def flipped_wald(signs: Array, values: Array, lagged: bool) -> Array:
    """Return ``(n_draws, n_edges)`` null statistics, from a random sign for each epoch."""
    statistic = wald(weighted_sums(signs, values), values, lagged)
    # The flipped influences have a mean, which the scatter must lose.
    return statistic / np.maximum(1 - statistic / len(values), 1e-9)


def largest_flipped(signs: Array, values: Array, lagged: bool) -> Array:
    """Return the null distribution of the edges' largest Wald statistic."""
    largest = np.full(len(signs), -np.inf)
    for part in chunks(values.shape[1], len(signs), 2**20):
        null = flipped_wald(signs, values[:, part], lagged)
        largest = np.fmax(largest, np.fmax.reduce(null, axis=1))
    return largest


def weighted_sums(weights: Array, values: Array) -> Array:
    """Return ``weights @ values`` for real weights, as one real matrix product."""
    parts = np.ascontiguousarray(values).view(values.real.dtype)
    return (weights.astype(parts.dtype) @ parts).view(values.dtype)
