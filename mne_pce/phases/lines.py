"""Find the narrow lines that devices leave in several channels.

A stimulator or the mains keeps its phase for minutes. A brain's rhythm loses it within seconds.
"""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array, ratio, runs, spread
from ..core.checks import listing
from ..recording.recording import Recording
from .kernels import Band

# Up to this many stretches are examined, each of this many segments of up to these seconds.
_MOST_STRETCHES = 6
_SEGMENTS = 10
_SECONDS = 2.0
# A line has this share of its bin's power at one steady frequency. Noise reaches that once in
# 50,000 tries, and a line must do so in two channels, in each of two stretches.
_STEADY = 0.7
# Steady frequencies are tried at this many to a bin.
_FINE = 40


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


def shared_lines(recording: Recording, bands: Sequence[Band]) -> list[float]:
    """Return the frequencies, in some bands, at which two channels or more keep a steady phase."""
    sfreq = recording.sfreq
    length = min(max(b - a for a, b in recording.spans), round(_SECONDS * sfreq))
    stretches, known = _stretches(recording, length)
    step = sfreq / length
    bins = np.arange(2, length // 2)
    low, high = np.transpose(bands)[..., np.newaxis]
    bins = bins[((bins + 0.5 >= low / step) & (bins - 0.5 <= high / step)).any(axis=0)]
    if len(stretches) < 2 or not len(bins):
        return []
    fine = bins[:, np.newaxis] + np.arange(_FINE) / _FINE - 0.5
    taper = np.hanning(length)
    shares = []
    for stretch in stretches:
        segments = np.stack(
            [recording.data[:, e, s : s + length] for e, s, _ in stretch], axis=1
        )
        values = np.fft.rfft(segments * taper)[..., bins].transpose(2, 0, 1)
        power = _SEGMENTS * (np.abs(values) ** 2).sum(axis=2, keepdims=True)
        if not known:  # What all epochs share may be locked to their event.
            values = values - values.mean(axis=2, keepdims=True)
        turns = fine[:, np.newaxis] * (stretch[:, 2:] - stretch[0, 2]) / length
        steady = ratio(np.abs(values @ np.exp(-2j * np.pi * turns)) ** 2, power)
        shares.append(np.sort(steady, axis=1)[:, -2:].min(axis=1).ravel())
    found = np.sort(shares, axis=0)[-2]
    freqs = step * fine.ravel()
    tops = [a + found[a:b].argmax() for a, b in runs(found > _STEADY)]
    # A line also shows in the bins beside its own, a whole bin away and less steadily.
    lines: list[float] = []
    for top in sorted(tops, key=lambda x: -found[x]):
        if all(abs(freqs[top] - x) > 3.5 * step for x in lines):
            lines.append(float(freqs[top]))
    return sorted(lines)


def lines_in_words(lines: Sequence[float] | Array) -> str:
    """Say what some lines do, and the remedy."""
    return (
        f"The band holds a line at {listing(dict.fromkeys(f'{x:.0f}' for x in lines))} Hz that "
        "channels share, as the mains or a stimulator makes one. That couples them, also with a "
        "lag. Remove it with notch_filter, or choose a band without it."
    )
