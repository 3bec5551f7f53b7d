"""The amplitude-aware model: ``p(theta | r) ~ exp(x^H K x / 2)`` with ``x = r^gamma z``.

Loud moments couple more strongly and count for more. At ``gamma = 0`` this is the
papers' model, and at 1 it holds exactly for Gaussian signals.
"""

import numpy as np

from ..arrays import Array, mean_outer, ratio

# An epoch is an artefact at this many times the power that most others stay below. Gaussian
# signals get there once in a million samples, even with one sample an epoch.
_LOUD = 8.0
_MOST = 0.85
# One long stretch is judged in this many blocks, if each has this many points.
_BLOCKS = 50
_POINTS = 20


def without_artefacts(moduli: Array) -> Array:
    """Scale loud epochs of ``(..., n_signals, n_epochs, n_points)`` moduli down to a usual size.

    All of an epoch's signals get one factor, so that its coupling stays what it was.
    """
    n_epochs, n_points = moduli.shape[-2:]
    squares = ratio(moduli, moduli.max((-2, -1), keepdims=True)) ** 2
    starts = np.zeros(1, int)
    if n_epochs == 1 and n_points >= _BLOCKS * _POINTS:
        starts = np.arange(_BLOCKS) * n_points // _BLOCKS
    power = squares if n_points == 1 else np.add.reduceat(squares, starts, axis=-1)
    usual = np.quantile(power, _MOST, axis=(-2, -1), keepdims=True, method="lower")
    excess = ratio(power, usual).max(axis=-3, keepdims=True)
    if n_epochs * len(starts) < 1 / (1 - _MOST) or not (excess > _LOUD).any():
        return moduli
    excess = np.maximum(excess, _LOUD)
    factors = np.sqrt(np.maximum((_LOUD / excess) ** 3, 1 / excess))
    return moduli * np.repeat(factors, np.diff(starts, append=n_points), axis=-1)


def weights(moduli: Array, gamma: float, axis: int | tuple[int, ...] = -1) -> Array:
    """Return ``r^gamma``, scaled to unit root mean square along some axes."""
    # Scaling first keeps the squares of tiny units, such as tesla, in range.
    values = ratio(moduli, moduli.max(axis, keepdims=True)) ** gamma
    return ratio(values, np.sqrt(np.mean(values**2, axis, keepdims=True)))


def pairwise_fit(left: Array, right: Array) -> Array:
    """Return the coupling of each row of ``left`` with each of ``right``, fitted alone.

    With ``w = x_m conj(x_n)``, ``c = mean w``, ``q = mean w^2`` and ``m = mean |w|^2``,
    score matching gives ``2 (m c + q conj(c)) / (m^2 - |q|^2)``.
    """
    first = mean_outer(left, right)
    second = mean_outer(left**2, right**2)
    power = mean_outer(np.abs(left) ** 2, np.abs(right) ** 2)
    # The floor keeps a perfectly locked pair finite.
    spread = np.maximum(power**2 - np.abs(second) ** 2, 1e-12 * power**2)
    return 2 * ratio(power * first + second * first.conj(), spread)


def check_amplitudes(values: Array, axis: int | tuple[int, ...] = -1) -> None:
    """Refuse to weight angles, or complex numbers whose modulus never varies."""
    moduli = np.abs(values)
    if not np.iscomplexobj(values) or np.all(
        np.ptp(moduli, axis) <= 1e-5 * moduli.max(axis)
    ):
        raise ValueError(
            "amplitude needs the signals' amplitudes, but the input holds only phases. "
            "Pass complex coefficients that were not normalised, or use amplitude=0."
        )
