"""Find the narrow lines that devices leave in several channels.

A stimulator or the mains keeps its phase for minutes. A brain's rhythm loses it within seconds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.fft import rfft

from ..core.arrays import Array, ratio, runs, spread
from ..core.checks import listing
from ..recording.recording import Recording
from .kernels import Band

# Up to this many stretches are examined, each of this many segments of up to these seconds.
_MOST_STRETCHES = 6
_SEGMENTS = 10
_SECONDS = 2.0
# Fewer samples in a segment resolve nothing.
_SHORTEST = 16
# A line has this share of its bin's power at one steady frequency. Noise reaches that once in
# 50,000 tries, and a line must do so in two channels, in each of two stretches.
_STEADY = 0.7
# Steady frequencies are tried at this many to a bin.
_FINE = 40
# A line's phase scatters by at most this many times as much as its amplitude, and these radians.
_SCATTER = 2.0
_WANDER = 0.01
# Its smallest third of a segment has this share of the largest.
_EVEN = 0.5


def _stretches(recording: Recording, length: int) -> tuple[Array, bool]:
    """Return the ``(epoch, start, onset)`` of some runs of segments, and whether onsets are known.

    If they are not, the epochs are taken to follow each other.
    """
    onsets = recording.trials["events"][:, 0] if recording.trials else np.zeros(2)
    known = recording.continuous or bool((np.diff(onsets) > 1).all())
    if recording.continuous or not known:
        onsets = recording.n_times * np.arange(recording.n_epochs)
    places = []
    free = -np.inf
    for epoch, onset in enumerate(onsets):
        for first, last in recording.spans:
            for start in range(first, last - length + 1, length):
                # Segments that overlap would agree with each other whatever they hold.
                if onset + start >= free:
                    places.append((epoch, start, onset + start))
                    free = onset + start + length / 2
    count = len(places) // _SEGMENTS
    whole = np.array(places[: count * _SEGMENTS], int).reshape(count, _SEGMENTS, 3)
    return whole[spread(count, _MOST_STRETCHES)], known


def _second(values: Any, axis: int) -> Array:
    """Return the second largest along an axis, or zeros if there is only one."""
    ordered = np.sort(values, axis)
    return (
        ordered.take(-2, axis) if ordered.shape[axis] > 1 else 0 * ordered.take(0, axis)
    )


@dataclass(frozen=True, eq=False)
class _Stretch:
    """Some ``(n_channels, n_segments, n_times)`` segments, and their ``onsets`` in their length.

    Frequencies are counted in cycles per segment.
    """

    segments: Array
    onsets: Array

    @classmethod
    def of(
        cls, recording: Recording, places: Array, length: int, known: bool
    ) -> "_Stretch":
        segments = np.stack(
            [recording.data[:, e, s : s + length] for e, s, _ in places], axis=1
        )
        if not known:  # What all epochs share may be locked to their event.
            segments -= segments.mean(axis=1, keepdims=True)
        return cls(segments, (places[:, 2] - places[0, 2]) / length)

    def shares(self, freqs: Array) -> Array:
        """Return the share of each bin's power that is steady at each of its ``freqs``."""
        taper = np.hanning(self.segments.shape[2])
        bins = np.round(freqs.mean(axis=1)).astype(int)
        values = rfft(self.segments * taper)[..., bins].transpose(2, 0, 1)
        power = _SEGMENTS * (np.abs(values) ** 2).sum(axis=2, keepdims=True)
        turns = freqs[:, np.newaxis] * self.onsets[:, np.newaxis]
        return ratio(np.abs(values @ np.exp(-2j * np.pi * turns)) ** 2, power)

    def holds(self, freq: float) -> bool:
        """Tell whether two channels hold a line, rather than something else that is as steady.

        A response to regular events is not equally large all through a segment. An oscillator's
        phase scatters more than its amplitude, while noise scatters both of a line's alike.
        """
        segments = self.segments[self.shares(np.array([[freq]]))[0, :, 0] > _STEADY]
        length = segments.shape[2]
        waves = np.exp(
            -2j * np.pi * freq * np.add.outer(self.onsets, np.arange(length) / length)
        )
        turned = (segments - segments.mean(axis=2, keepdims=True)) * waves
        thirds = np.abs(
            [
                x.mean(axis=1) @ np.hanning(x.shape[2])
                for x in np.array_split(turned, 3, 2)
            ]
        )
        values = turned @ np.hanning(length)
        logs = np.log(values / values.mean(axis=1, keepdims=True)).T
        # The frequency is known only roughly, which leaves a trend in the phase.
        design = np.vander(self.onsets, 2)
        rest = logs - design @ np.linalg.pinv(design) @ logs
        steady = rest.imag.std(axis=0) < _SCATTER * rest.real.std(axis=0) + _WANDER
        return bool(
            (steady & (thirds.min(axis=0) > _EVEN * thirds.max(axis=0))).sum() >= 2
        )


def shared_lines(recording: Recording, bands: Sequence[Band]) -> list[float]:
    """Return the frequencies, in some bands, at which two channels or more keep a steady phase."""
    sfreq = recording.sfreq
    length = min(max(b - a for a, b in recording.spans), round(_SECONDS * sfreq))
    if length < _SHORTEST:
        return []
    stretches, known = _stretches(recording, length)
    step = sfreq / length
    bins = np.arange(2, length // 2)
    low, high = np.transpose(bands)[..., np.newaxis]
    bins = bins[((bins + 0.5 >= low / step) & (bins - 0.5 <= high / step)).any(axis=0)]
    if len(stretches) < 2 or not len(bins):
        return []
    fine = bins[:, np.newaxis] + np.arange(_FINE) / _FINE - 0.5
    examined = [_Stretch.of(recording, x, length, known) for x in stretches]
    found = _second([_second(x.shares(fine), 1) for x in examined], 0).ravel()
    tops = [a + found[a:b].argmax() for a, b in runs(found > _STEADY)]
    # A line also shows in the bins beside its own, a whole bin away and less steadily.
    peaks: list[float] = []
    for place in fine.ravel()[sorted(tops, key=lambda x: -found[x])]:
        if all(abs(place - x) > 3.5 for x in peaks):
            peaks.append(float(place))
    return [
        step * x for x in sorted(peaks) if sum(own.holds(x) for own in examined) >= 2
    ]


def lines_in_words(lines: Sequence[float] | Array) -> str:
    """Say what some lines do, and the remedy."""
    return (
        f"The band holds a line at {listing(dict.fromkeys(f'{x:.0f}' for x in lines))} Hz that "
        "channels share, as the mains or a stimulator makes one. That couples them, also with a "
        "lag. Remove it with notch_filter, or choose a band without it."
    )
