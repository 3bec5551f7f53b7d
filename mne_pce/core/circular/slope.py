"""Who leads, from the slope of a cross-spectrum's phase over frequency.

If ``x`` leads ``y`` by a delay ``d``, the phase of ``X conj(Y)`` grows as ``2 pi f d``. Turning
either signal over adds pi to it, which changes no slope. Bins lie on the last axis.
"""

import numpy as np

from ..arrays import Array, ratio

# No bin counts as more coherent than this squared, so that a noiseless one cannot take all weight.
_MOST_COHERENT = 0.95


def _steps(coherency: Array) -> Array:
    return (coherency[..., :-1].conj() * coherency[..., 1:]).sum(axis=-1)


def slope_index(coherency: Array) -> Array:
    """Return ``Im sum_f conj(C(f)) C(f + df)`` (Nolte et al., 2008, Phys Rev Lett 100:234101)."""
    return _steps(coherency).imag


def phase_slope(coherency: Array) -> tuple[Array, Array]:
    """Fit a line to the phase; return its slope in radians a bin, and each bin's factor in it.

    Each bin has the weight ``|C|^2 / (1 - |C|^2)``, the inverse of its phase's variance. The slope
    index alone rests mostly on the band's two ends, and so finds fewer arrows.
    """
    squares = np.minimum(np.abs(coherency) ** 2, _MOST_COHERENT)
    weights = squares / (1 - squares)
    bins = np.arange(coherency.shape[-1])
    centred = bins - ratio(weights @ bins, weights.sum(axis=-1))[..., np.newaxis]
    factors = ratio(
        weights * centred, (weights * centred**2).sum(axis=-1, keepdims=True)
    )
    # A rough line is taken out first, so that the phases need no unwrapping.
    rough = np.angle(_steps(coherency))
    rest = coherency * np.exp(-1j * rough[..., np.newaxis] * bins)
    rest *= (rest * np.abs(rest)).sum(axis=-1, keepdims=True).conj()
    return rough + (factors * np.angle(rest)).sum(axis=-1), factors


def slope_influences(cross: Array, factors: Array) -> Array:
    """Return each unit's influence on the slope, from ``(n_units, n_edges, n_bins)`` cross-spectra.

    They are scaled by each unit's share of the whole, as the jackknife's are.
    """
    total = cross.sum(axis=0)
    shares = cross * ratio(total.conj(), np.abs(total) ** 2)
    leverage = (
        shares.real
        * ratio(np.abs(factors), np.abs(factors).sum(axis=-1, keepdims=True))
    ).sum(axis=-1)
    values = (shares.imag * factors).sum(axis=-1) / np.sqrt(
        1 - np.clip(leverage, 0, 0.9)
    )
    return values - values.mean(axis=0)
