"""Spatio-spectral decomposition (Nikulin, Nolte and Curio, 2011, NeuroImage 55:1528).

``S`` is the real cross-spectrum inside a band, and ``N`` that of its flanks. The filters ``w``
with ``S w = lambda N w`` and a large ``lambda`` pass the rhythm, and little else.
"""

import numpy as np
from scipy.linalg import eigh
from scipy.stats import theilslopes

from ..arrays import Array

# A direction with this share of the mean power, 1% in amplitude, was lost to cleaning.
_LOST = 1e-4
# A flank's bin this far above the power law belongs to another rhythm, or to the mains.
_PEAK = 1.5


def flank_weights(
    freqs: Array, power: Array, inside: Array, flanks: list[Array]
) -> Array:
    """Return weights of the bins under which the flanks foretell the band's mean background.

    The two flanks are weighted so that this holds for both white and ``1 / f`` noise, and so for
    any sum of the two. Bins that hold a peak of their own get no weight.
    """
    used = np.logical_or.reduce(flanks)
    slope, offset, *_ = theilslopes(
        np.log(power[used]), np.log(freqs[used]), method="joint"
    )
    plain = power <= _PEAK * np.exp(offset) * freqs**slope
    sides = [x & plain if (x & plain).any() else x for x in flanks if x.any()]
    means = [side / side.sum() for side in sides]
    if len(means) == 1:
        return means[0]
    lower, upper = (mean @ (1 / freqs) for mean in means)
    share = (np.mean(1 / freqs[inside]) - upper) / (lower - upper)
    return share * means[0] + (1 - share) * means[1]


def leading_directions(covariance: Array, most: int) -> tuple[Array, int]:
    """Return up to ``most`` principal directions, and the rank."""
    powers, vectors = np.linalg.eigh(covariance)
    rank = int((powers > _LOST * powers.mean()).sum())
    return vectors[:, ::-1][:, : min(rank, most)], rank


def decompose(band: Array, flanks: Array, basis: Array) -> tuple[Array, Array]:
    """Return the falling ratios ``lambda``, and filters within a basis that pass unit power."""
    within = [basis.T @ x @ basis for x in (band, flanks)]
    # A half of the data may lack a direction that the whole has.
    floor = 1e-9 * np.trace(within[1]) / basis.shape[1] * np.eye(basis.shape[1])
    ratios, filters = eigh(within[0] + floor, within[1] + floor)
    return ratios[::-1], basis @ (filters / np.sqrt(ratios))[:, ::-1]


def chance_ratio(n_directions: int, n_band: float, n_flanks: float) -> float:
    """Return the largest ``lambda`` that background alone gives, from so many real samples.

    It is the upper edge of the spectrum of a random F matrix (Wachter, 1980, Ann Stat 8:937).
    """
    first = n_directions / n_band
    second = n_directions / n_flanks
    return ((1 + np.sqrt(first + second - first * second)) / (1 - second)) ** 2


def unit_gain_filters(band: Array, patterns: Array, basis: Array) -> Array:
    """Return ``inv(A' inv(S) A) A' inv(S)``, with the columns of ``A`` as ``patterns``.

    Each filter passes its own pattern whole, none of the others, and the least of all else.
    """
    within = basis.T @ patterns
    whitened = np.linalg.solve(basis.T @ band @ basis, within)
    return np.linalg.solve(within.T @ whitened, whitened.T) @ basis.T
