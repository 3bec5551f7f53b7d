"""Whether a fast band's activity is part of a slow wave's shape.

The harmonics of a sharp wave have the same phase in every cycle, and a rhythm of its own has not.
A spike is such a wave that comes now and then.
"""

from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks
from scipy.stats import median_abs_deviation

from ..arrays import Array, ratio, runs, unit

# A transient is this many robust standard deviations, which noise passes in 1 of 2000 samples, and
# this many times its neighbours. In a burst of three cycles or more, the next peak is larger.
_LARGE = 3.5
_ALONE = 1.5


def cycle_peaks(slow: Array, fast: Array, usable: Array) -> tuple[Array, Array]:
    """Return the fast signal at its envelope's peak in each slow cycle, and the peaks' samples.

    Both analytic signals are one-dimensional. A cycle starts opposite the slow phase at which the
    envelope is largest, so that no peak is split.
    """
    envelope = np.abs(fast)
    angles = np.angle(
        slow
        * np.sum((envelope * slow / np.maximum(np.abs(slow), 1e-300))[usable]).conj()
    )
    found = []
    for start, stop in runs(usable):
        ends = start + 1 + np.flatnonzero(np.diff(angles[start:stop]) < -np.pi)
        found += [a + envelope[a:b].argmax() for a, b in pairwise(ends)]
    peaks = np.array(found, int)
    before, at, after = (envelope[peaks + shift] for shift in (-1, 0, 1))
    # A sample is a large part of a fast cycle, so the phase is carried on to the true peak.
    offsets = np.clip(ratio(after - before, 2 * (2 * at - before - after)), -0.5, 0.5)
    steps = np.angle(
        fast[peaks + 1] * fast[peaks].conj() + fast[peaks] * fast[peaks - 1].conj()
    )
    return fast[peaks] * np.exp(1j * steps * offsets), peaks


def repetition(values: Array) -> tuple[float, float]:
    """Return the weighted length of the mean phase, and its root mean square by chance."""
    sizes = np.abs(values)
    return float(abs(values.sum()) / sizes.sum()), float(
        np.linalg.norm(sizes) / sizes.sum()
    )


def transients(signal: Array, usable: Array, reach: int) -> Array:
    """Return the samples of large peaks that stand alone, in a signal without its slow wave.

    A burst of a rhythm has other peaks of the same sign and of like size within ``reach`` samples.
    """
    spread = median_abs_deviation(signal[usable], scale="normal")
    peaks = find_peaks(np.abs(signal), height=_LARGE * spread, distance=reach)[0]
    alone = []
    for peak in peaks[usable[peaks]]:
        around = signal[max(peak - reach, 0) : peak + reach + 1] / signal[peak]
        if len(find_peaks(around, height=1 / _ALONE)[0]) == 1:
            alone.append(peak)
    return np.array(alone, int)


def share_of_coupling(slow: Array, fast: Array, usable: Array, marks: Array) -> float:
    """Return how much of the mean vector of amplitude against phase lies at some marked samples."""
    envelope = np.abs(fast[usable])
    terms = (envelope - envelope.mean()) * unit(slow[usable])
    return float(np.clip((terms[marks[usable]].sum() / terms.sum()).real, 0, 1))
