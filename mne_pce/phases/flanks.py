"""The frequencies beside a band, which foretell its background, and the segments that show them."""

from collections.abc import Iterator
from statistics import median

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.signal.windows import tukey

from ..core.arrays import Array, chunks, spread
from ..recording.recording import Recording
from .kernels import Band

# The flanks, as multiples of the band's edges: 3 to 7 and 15 to 30 Hz for 8 to 13.
LOWER = (0.375, 0.875)
UPPER = (1.15, 2.3)
# A line through fewer bins says nothing.
FEWEST_BINS = 3
# A segment lasts this many cycles of the band's lower edge, and at least 2 s, if the data allow.
_CYCLES = 8
# A fall of this many dB within an octave is a filter's. Brains give at most 12, as 1 / f**4 does.
_CLIFF = 20.0
# A background's level changes by this many dB per octave: from 1 / f**3 to 1 / f**0.4. A rhythm's
# peak stands at most so many dB above it; a Hamming filter's leak lies 53 dB down. The far parts of
# the flanks, clear of such a peak's skirts, begin at these multiples of the band's edges.
_SLOPES = (-6.0, 1.8)
_HIGHEST_PEAK = 40.0
_FAR_BELOW = 0.7
_FAR_ABOVE = 1.4
# A glance at the data takes this many segments, and this many frequencies of each flank. It has a
# standard error of 5.6 dB / sqrt(16 * 12) = 0.4 dB.
_GLANCE = 16
_PER_FLANK = 6


def segment_length(recording: Recording, band: Band) -> int:
    """Return the samples in a segment; an epoch that cannot hold two is one segment."""
    longest = max(stop - start for start, stop in recording.spans)
    length = round(max(2, _CYCLES / band[0]) * recording.sfreq)
    return longest if longest < 2 * length else length


def segment_taper(length: int) -> Array:
    """Return the taper, which keeps most of a segment and still has low side lobes."""
    return tukey(length, 0.5)


def _starts(
    recording: Recording, length: int, most: int | None, to_the_end: bool = False
) -> list[tuple[int, int]]:
    """Return the epoch and the first sample of every segment, or of some that are spread evenly."""
    starts: list[int] = []
    for start, stop in recording.spans:
        if to_the_end and stop - start >= length:
            count = -(-(stop - start) // length)
            starts += (
                np.linspace(start, stop - length, count).round().astype(int).tolist()
            )
        else:
            starts += range(start, stop - length + 1, length)
    places = [(epoch, x) for epoch in range(recording.n_epochs) for x in starts]
    return places if most is None else [places[n] for n in spread(len(places), most)]


def segments(
    recording: Recording, length: int, most: int | None = None, to_the_end: bool = False
) -> Iterator[Array]:
    """Yield ``(n_channels, n_segments, length)`` samples in time order, without their trends.

    They follow each other or, to reach ``to_the_end`` of each epoch, overlap a little.
    """
    trends = np.linalg.qr(np.vander(np.arange(length), 2))[0]
    places = _starts(recording, length, most, to_the_end)
    for part in chunks(len(places), len(recording.nodes) * length, 2**20):
        some = np.stack(
            [recording.data[:, e, x : x + length] for e, x in places[part]], axis=1
        )
        yield some - some @ trends @ trends.T


def project_segments(
    recording: Recording, taper: Array, bins: Array, most: int | None
) -> Array:
    """Return the ``(n_nodes, n_segments, n_bins)`` Fourier coefficients of a few bins."""
    length = len(taper)
    turns = np.outer(np.arange(length), bins) % length
    waves = (
        taper[:, np.newaxis] * np.exp(-2j * np.pi / length * np.arange(length))[turns]
    )
    columns = (waves - waves.mean(axis=0)).view(float)
    places = _starts(recording, length, most)
    return np.stack(
        [recording.data[:, e, x : x + length] @ columns for e, x in places], axis=1
    ).view(complex)


def recorded_passband(recording: Recording) -> Band:
    """Return what the filters pass that the recording knows of."""
    top = 0.45 * recording.sfreq
    if recording.info is None:
        return 0.0, top
    return recording.info["highpass"], min(recording.info["lowpass"], top)


def _before_cliff(octaves: Array, level: Array) -> int | None:
    """Return the last bin before the ``level`` falls for good, along rising ``octaves``."""
    if np.ptp(level) <= _CLIFF:
        return None
    for place in np.arange(octaves[0], octaves[-1], 0.1):
        start, stop, gap, end = np.searchsorted(
            octaves, place + np.array([-0.6, 0, 0.35, 1]), "right"
        )
        if (
            end - gap < FEWEST_BINS
            or stop == start
            or level[start:stop].max() - level[gap:].min() <= _CLIFF
        ):
            continue
        # For so few values, NumPy's median is the slower one.
        before, after = (
            median(x.tolist()) for x in (level[start:stop], level[gap:end])
        )
        if before - after > _CLIFF and before - np.quantile(level[gap:], 0.75) > _CLIFF:
            return int(np.flatnonzero(level[:gap] >= before - 2).max())
    return None


def _is_strong_rhythm(freqs: Array, level: Array, band: Band) -> bool:
    """Tell whether both flanks lie on one background, far below a peak in the band.

    Outside a band-pass filter there is rounding or a sensor's noise instead, which does not fall
    with frequency, or the filter's leak, which lies lower still.
    """
    sides = [
        (freqs >= LOWER[0] * band[0]) & (freqs <= _FAR_BELOW * band[0]),
        (freqs >= _FAR_ABOVE * band[1]) & (freqs <= UPPER[1] * band[1]),
    ]
    if not all(x.any() for x in sides):
        return False
    below, above = (np.median(level[x]) for x in sides)
    octaves = np.log2(np.median(freqs[sides[1]]) / np.median(freqs[sides[0]]))
    slope = (above - below) / octaves
    return (
        _SLOPES[0] < slope < _SLOPES[1]
        and level.max() - max(below, above) < _HIGHEST_PEAK
    )


def passband(recording: Recording, band: Band) -> Band:
    """Return what the recording's filters passed around a band, recorded or not.

    Many file formats forget the filters, which then show only as cliffs in the spectrum.
    """
    low, high = recorded_passband(recording)
    length = segment_length(recording, band)
    freqs = rfftfreq(length, 1 / recording.sfreq)
    near = (freqs > 0) & (freqs <= 2 * UPPER[1] * band[1])
    if near.sum() < 2 * FEWEST_BINS:
        return low, high
    taper = segment_taper(length)
    power = sum(
        (np.abs(rfft(x * taper)[..., near]) ** 2).sum(axis=1)
        for x in segments(recording, length, _GLANCE // 2)
    )
    freqs = freqs[near]
    # Times the frequency, a 1 / f background is level.
    level = np.median(10 * np.log10(np.maximum(power * freqs, 1e-300)), axis=0)
    if _is_strong_rhythm(freqs, level, band):
        return low, high
    octaves = np.log2(freqs)
    # A cliff within half an octave of a recorded filter is that filter's.
    last = _before_cliff(octaves, level)
    if last is not None and freqs[last] < high / 2**0.5:
        high = min(high, max(freqs[last], band[0]))
    first = _before_cliff(-octaves[::-1], level[::-1])
    if first is not None and freqs[::-1][first] > low * 2**0.5:
        low = max(low, min(freqs[::-1][first], band[1]))
    return low, high


def flank_bins(freqs: Array, band: Band, passed: Band) -> list[Array]:
    """Mark the bins of the lower and of the upper flank, among evenly spaced ones from zero."""
    low, high = band
    guard = 1.5 * freqs[1]
    usable = (freqs >= max(passed[0], 2 * freqs[1])) & (freqs <= passed[1])
    return [
        usable
        & (freqs >= LOWER[0] * low)
        & (freqs <= min(LOWER[1] * low, low - guard)),
        usable
        & (freqs >= max(UPPER[0] * high, high + guard))
        & (freqs <= UPPER[1] * high),
    ]


def flank_power(
    recording: Recording, band: Band, every_epoch: bool = False
) -> Array | None:
    """Return the geometric mean density beside a band, as ``(n_nodes, n_segments)``, or None.

    It costs only a glance at a few segments, unless it is wanted for ``every_epoch``.
    """
    if recording.spectra or band[0] <= 0:
        return None
    length = recording.n_times if every_epoch else segment_length(recording, band)
    freqs = rfftfreq(length, 1 / recording.sfreq)
    if len(freqs) < 2 * FEWEST_BINS:
        return None
    sides = map(np.flatnonzero, flank_bins(freqs, band, recorded_passband(recording)))
    bins = np.concatenate(
        [x[spread(len(x), _PER_FLANK)] if len(x) else x for x in sides]
    )
    if len(bins) < FEWEST_BINS:
        return None
    taper = np.hanning(length)
    values = project_segments(recording, taper, bins, None if every_epoch else _GLANCE)
    density = 2 * np.abs(values) ** 2 / (recording.sfreq * (taper**2).sum())
    # The logarithm of an exponential variable falls short of its mean's by Euler's constant.
    return np.exp(np.log(np.maximum(density, 1e-300)).mean(axis=-1) + np.euler_gamma)
