"""A rhythm's size through the epoch, as the mean over the epochs."""

from collections.abc import Callable

import numpy as np
from scipy.fft import ifft, next_fast_len, rfft, rfftfreq
from scipy.ndimage import uniform_filter1d

from ..core.arrays import Array, ratio
from ..phases.kernels import Band
from ..recording.recording import Recording

# Fewer epochs give no mean, and no error of it.
FEWEST_EPOCHS = 8
# A stretch counts as no louder than this many times the channel's median one. Bursts of a rhythm
# stay below that, and a blink or a pop does not rule the mean.
_LOUDEST = 10.0
# The band's edges are softened over this share of its width, which keeps the filter short, but over
# no more Hz than would let the next rhythm in.
_SOFTNESS = 0.6
_SOFTEST = 3.0
# The course has about this many points for each independent one.
_OVERSAMPLING = 4


def without_outliers(loudness: Array) -> Array:
    """Return the weight of each of ``(n_channels, n_stretches)`` stretches in a mean of power."""
    return np.minimum(
        ratio(_LOUDEST * np.median(loudness, 1, keepdims=True), loudness), 1
    )


def _gain(freqs: Array, band: Band) -> Array:
    """Return a filter's gain, which passes half the power at the band's edges."""
    softness = min(_SOFTNESS * (band[1] - band[0]), _SOFTEST)
    inside = np.minimum(freqs - band[0], band[1] - freqs) / softness + 0.5
    return np.sin(np.pi / 2 * np.clip(inside, 0, 1))


def _chi_square(power: Array) -> tuple[float, float]:
    """Set the mean of ``(n_epochs, n_times)`` powers against a steady one.

    Neighbouring times are alike, which Box's (1954) scaling of the statistic allows for.
    """
    # The root has lighter tails, and what an epoch has at all its times is no course.
    sizes = np.sqrt(power)
    sizes -= sizes.mean(axis=1, keepdims=True)
    mean = sizes.mean(axis=0)
    rest = sizes - mean
    count = len(sizes)
    gram = rest @ rest.T if count < rest.shape[1] else rest.T @ rest
    total = np.trace(gram) / (count - 1)
    # The sum of the covariance's squares, without the bias of its own noise.
    squares = (gram**2).sum() / (count - 1) ** 2 - total**2 / (count - 1)
    if not total > 0:
        return 0.0, 0.0
    degrees_of_freedom = total**2 / max(squares, total**2 / rest.shape[1])
    return count * (mean @ mean) / total * degrees_of_freedom, degrees_of_freedom


def rhythm_course(
    recording: Recording,
    band: Band,
    background_at: Callable[[Array], Array],
    inner: slice,
) -> tuple[Array, Array, Array]:
    """Return some times, each channel's rhythm over its background at them, and its unsteadiness.

    What is locked to the event is no part of the rhythm. It does count as unsteady, at the
    ``inner`` times that the test of that looks at.
    """
    assert recording.times is not None
    sfreq = recording.sfreq
    n_times = recording.n_times
    width = band[1] - band[0]
    step = max(int(sfreq / (_OVERSAMPLING * width)), 1)
    # Mirrored ends keep the power up, where zeros would let it fall.
    n_padded = step * int(np.ceil(2 * sfreq / min(width, _SOFTEST) / step))
    n_points = next_fast_len(-(-(n_times + 2 * n_padded) // step))
    freqs = rfftfreq(n_points * step, 1 / sfreq)
    gain = _gain(freqs, band)
    passed = np.flatnonzero(gain)
    samples = np.arange(0, n_times, step)
    kept = n_padded // step + np.arange(len(samples))
    tested = (samples >= inner.start) & (samples < inner.stop)
    cycle = max(round(sfreq / np.mean(band) / step), 1) | 1
    background = background_at(freqs[passed]) @ gain[passed] ** 2 * freqs[1]
    course = np.empty((len(recording.nodes), len(samples)))
    unsteadiness = np.empty((len(recording.nodes), 2))
    padding = [(0, 0), (n_padded, n_points * step - n_times - n_padded)]
    for number, signal in enumerate(recording.data):
        spectrum = rfft(np.pad(signal, padding, "reflect"))[:, passed] * gain[passed]
        # Moved down to zero frequency, the band needs only every step-th sample.
        analytic = ifft(spectrum, n_points)[:, kept] * (np.sqrt(2) / step)
        whole = np.abs(analytic) ** 2
        weights = without_outliers(whole.mean(axis=1)[np.newaxis]).T
        analytic *= np.sqrt(weights)
        induced = analytic.var(axis=0, ddof=1)
        course[number] = uniform_filter1d(induced, cycle) / background[number] - 1
        unsteadiness[number] = _chi_square((weights * whole)[:, tested])
    return recording.times[samples], course, unsteadiness
