"""The sizes of a rhythm and its background through the epoch, as means over the epochs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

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
# A flank keeps at least this share of its mean power, even where the epochs are flat.
_FAINTEST = 0.01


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


@dataclass(frozen=True)
class _Grid:
    """Every ``step``-th time of an epoch with mirrored ends, which keep the power up there.

    ``kept`` marks those of the ``n_points`` that lie within the epoch, and ``cycle`` counts the
    points in one cycle of the rhythm.
    """

    step: int
    n_padded: int
    n_points: int
    kept: Array
    cycle: int
    freqs: Array

    @classmethod
    def of(cls, recording: Recording, band: Band) -> "_Grid":
        sfreq = recording.sfreq
        width = band[1] - band[0]
        step = max(int(sfreq / (_OVERSAMPLING * width)), 1)
        n_padded = step * int(np.ceil(2 * sfreq / min(width, _SOFTEST) / step))
        n_points = next_fast_len(-(-(recording.n_times + 2 * n_padded) // step))
        kept = n_padded // step + np.arange(-(-recording.n_times // step))
        cycle = max(round(sfreq / np.mean(band) / step), 1) | 1
        freqs = rfftfreq(n_points * step, 1 / sfreq)
        return cls(step, n_padded, n_points, kept, cycle, freqs)

    def spectrum(self, signal: Array) -> Array:
        """Return the Fourier coefficients of one channel's epochs."""
        after = self.n_points * self.step - signal.shape[1] - self.n_padded
        return rfft(np.pad(signal, [(0, 0), (self.n_padded, after)], "reflect"))

    def filtered(self, spectrum: Array, gain: Array) -> Array:
        """Return the epochs' analytic signals up to a common phase, with outliers made quieter."""
        passed = np.flatnonzero(gain)
        # Moved down to zero frequency, a band needs only as many points as it has bins.
        finer = -(-len(passed) // self.n_points)
        analytic = ifft(spectrum[:, passed] * gain[passed], finer * self.n_points)
        analytic = analytic[:, finer * self.kept] * (np.sqrt(2) * finer / self.step)
        loudness = np.mean(np.abs(analytic) ** 2, axis=1)
        return analytic * np.sqrt(without_outliers(loudness[np.newaxis]).T)

    def induced(self, analytic: Array, gain: Array, density: Array) -> Array:
        """Return the power that is not locked to the event, over what a density foretells."""
        power = uniform_filter1d(analytic.var(axis=0, ddof=1), self.cycle)
        return power / (density @ gain**2 * self.freqs[1])


def rhythm_course(
    recording: Recording,
    band: Band,
    background_at: Callable[[Array], Array],
    inner: slice,
) -> tuple[Array, Array, Array]:
    """Return some times, each channel's rhythm over its mean background, and its unsteadiness.

    What is locked to the event is no part of the rhythm. It does count as unsteady, at the
    ``inner`` times that the test of that looks at.
    """
    assert recording.times is not None
    grid = _Grid.of(recording, band)
    gain = _gain(grid.freqs, band)
    samples = np.arange(0, recording.n_times, grid.step)
    tested = (samples >= inner.start) & (samples < inner.stop)
    # At a mirrored end the amplitude has another distribution, even if the rhythm is steady.
    n_ends = min(_OVERSAMPLING, len(samples) // 4)
    tested[:n_ends] = tested[len(samples) - n_ends :] = False
    course = []
    unsteadiness = []
    for signal, background in zip(recording.data, background_at(grid.freqs)):
        analytic = grid.filtered(grid.spectrum(signal), gain)
        course.append(grid.induced(analytic, gain, background) - 1)
        unsteadiness.append(_chi_square(np.abs(analytic[:, tested]) ** 2))
    return recording.times[samples], np.array(course), np.array(unsteadiness)


def background_course(
    recording: Recording,
    band: Band,
    flanks: Sequence[Band],
    density_at: Callable[[Array], Array],
    weights_at: Callable[[Array], Array],
) -> Array:
    """Return each channel's background over its mean, at the times of :func:`rhythm_course`.

    That is the geometric mean of the ``flanks``, each set against the density that the background
    was fitted to. The frequencies' amplitudes count by their weights.
    """
    grid = _Grid.of(recording, band)
    course = []
    for signal, density, weights in zip(
        recording.data, density_at(grid.freqs), weights_at(grid.freqs)
    ):
        spectrum = grid.spectrum(signal)
        gains = [_gain(grid.freqs, x) * weights for x in flanks]
        powers = [grid.induced(grid.filtered(spectrum, x), x, density) for x in gains]
        course.append(np.prod(np.maximum(powers, _FAINTEST), axis=0))
    return np.array(course) ** (1 / len(flanks))
