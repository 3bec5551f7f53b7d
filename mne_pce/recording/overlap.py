"""Find epochs that share samples, and sort them into independent units.

Events alone cannot tell: those of ``EpochsArray`` are made up, and those of resampled epochs
count at another rate. So the data are asked first.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, rfft
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ..core.arrays import Array, unit
from .recording import Recording

# Two epochs share a stretch if this many samples agree, to single precision.
_MATCH = 8
_TOLERANCE = 1e-4
# Fits may share this much of their reach: its ends have little weight.
_HARMLESS = 0.1
# A block's length in reaches. Neighbouring blocks then share little of their variance.
_BLOCK = 4
_ENOUGH_BLOCKS = 20


@dataclass(frozen=True, eq=False)
class Overlap:
    """Where each epoch ``starts`` on a common line, and the ``length`` of all, in samples."""

    starts: Array
    length: float

    def _apart(self, distance: float) -> Array:
        """Label the epochs in time order, with a new label after each ``distance``."""
        labels = np.empty(len(self.starts), int)
        label = -1
        first = -np.inf
        for epoch in np.argsort(self.starts, kind="stable"):
            if self.starts[epoch] - first >= distance:
                label = label + 1
                first = self.starts[epoch]
            labels[epoch] = label
        return labels

    def _distance(self, reach: float) -> float:
        return max((1 - _HARMLESS) * min(reach, self.length), 0.5)

    def independent(self, reach: float) -> Array:
        """Return as many epochs as possible whose fits share no samples."""
        labels = self._apart(self._distance(reach))
        order = np.argsort(self.starts, kind="stable")
        return np.sort(order[np.unique(labels[order], return_index=True)[1]])

    def blocks(self, reach: float) -> Array:
        """Label each epoch's block: those that overlap it, in chains of bounded length."""
        distance = self._distance(reach)
        order = np.argsort(self.starts, kind="stable")
        starts = self.starts[order]
        labels = np.empty(len(order), int)
        chain = np.cumsum(np.diff(starts, prepend=-np.inf) >= distance)
        place = (starts - starts[np.searchsorted(chain, chain)]) // (_BLOCK * distance)
        labels[order] = np.cumsum(
            np.r_[0, (np.diff(chain) != 0) | (np.diff(place) != 0)]
        )
        return labels

    def prefers_blocks(self, reach: float) -> bool:
        """Tell whether ``independent`` would lose much time, and blocks are plenty."""
        reach = min(reach, self.length)
        covered = reach + np.minimum(np.diff(np.sort(self.starts)), reach).sum()
        kept = len(self.independent(reach)) * reach
        return kept < 0.95 * covered and self.blocks(reach).max() + 1 >= _ENOUGH_BLOCKS


def find_overlap(recording: Recording) -> Overlap | None:
    """Return how the epochs lie against each other, or None if no two share samples."""
    if recording.n_epochs < 2:
        return None
    nodes = np.unique(np.linspace(0, len(recording.nodes) - 1, 4).astype(int))
    signals = recording.data[nodes]
    if recording.times is None:
        return _of_spectra(recording, signals)
    if recording.spectra:
        signals = signals[..., -1, 0].real
    signals /= np.abs(signals[:, :4]).max(axis=(1, 2), keepdims=True)
    # Second differences are the same after any baseline or linear trend is taken out.
    mixed = np.tensordot(np.sqrt([2, 3, 5, 7][: len(nodes)]), signals, 1)
    traces = np.diff(mixed, 2)
    if traces.shape[1] < 2 * _MATCH or _is_periodic(traces[0]):
        return None
    starts = _by_content(traces)
    if starts is None and recording.trials:
        starts = _by_events(signals, recording.trials["events"][:, 0])
    return None if starts is None else Overlap(starts, recording.n_times)


def _is_periodic(trace: Array) -> bool:
    """Tell a sum of a few sinusoids, whose every stretch recurs without any overlap."""
    sizes = np.linalg.svd(sliding_window_view(trace, _MATCH), compute_uv=False)
    return bool(sizes[-2] <= 1e-11 * sizes[0])


def _of_spectra(recording: Recording, values: Array) -> Overlap | None:
    """Spectra show only repeats; for overlap their events must be taken on trust."""
    assert recording.spectra is not None
    rows = values[0].reshape(recording.n_epochs, -1)[:, :_MATCH]
    _, first, twins = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    if len(first) < len(rows):
        return Overlap(first[twins.ravel()].astype(float), 1)
    onsets = recording.trials["events"][:, 0]
    freqs = recording.spectra.freqs
    if len(freqs) > 1:
        length = recording.n_times * recording.sfreq / np.diff(freqs).min()
        if 1 < np.diff(np.sort(onsets)).min() < length - 1:
            return Overlap(onsets.astype(float), length)
    return None


def _by_content(traces: Array) -> Array | None:
    """Look for each epoch's first samples in all the others."""
    n_epochs, n_times = traces.shape
    tolerance = _TOLERANCE * np.abs(traces[:4]).mean()
    n_lags = n_times - _MATCH + 1
    heads = traces[:, 0]
    values = traces[:, :n_lags].ravel()
    order = np.argsort(values)
    first, last = (
        np.searchsorted(values, heads + side * tolerance, sorter=order)
        for side in (-1, 1)
    )
    counts = np.where(
        np.abs(traces[:, :_MATCH]).max(axis=1) > 100 * tolerance, last - first, 0
    )
    counts = np.minimum(counts, 10_000)
    later = np.repeat(np.arange(n_epochs), counts)
    places = np.arange(len(later)) + np.repeat(
        first - np.cumsum(counts) + counts, counts
    )
    earlier, lags = np.divmod(order[places], n_lags)
    same = earlier != later
    for step in range(1, _MATCH):
        same &= np.abs(traces[earlier, lags + step] - traces[later, step]) <= tolerance
    if not same.any():
        return None
    return _laid_out(earlier[same], later[same], lags[same], n_epochs, n_times + 2)


def _laid_out(
    earlier: Array, later: Array, lags: Array, n_epochs: int, length: int
) -> Array:
    """Place epochs that start some lag after others; unrelated chains lie far apart."""
    steps = {}
    for first, second, lag in zip(earlier.tolist(), later.tolist(), lags.tolist()):
        steps[first, second] = lag
        steps[second, first] = -lag
    graph = coo_array(
        (np.ones(len(lags)), (earlier, later)), (n_epochs, n_epochs)
    ).tocsr()
    chains = connected_components(graph, directed=False)[1]
    starts = 2.0 * n_epochs * length * chains
    for chain in np.unique(chains[earlier]):
        order, parents = breadth_first_order(
            graph, np.argmax(chains == chain), directed=False
        )
        for epoch in order[1:]:
            starts[epoch] = starts[parents[epoch]] + steps[parents[epoch], epoch]
    return starts


def _by_events(signals: Array, onsets: Array) -> Array | None:
    """Find the lag of the two nearest epochs, which gives the scale of all the events.

    This serves epochs that were filtered or resampled after they were cut.
    """
    order = np.argsort(onsets)
    n_times = signals.shape[-1]
    gaps = np.diff(onsets[order])
    if gaps.min() < 2 or n_times < 8 * _MATCH:
        return None
    pair = signals[:, order[gaps.argmin() :][:2]].swapaxes(0, 1)
    first, second = unit(rfft(np.diff(pair), 2 * n_times))
    scores = irfft((first * second.conj()).sum(axis=0))[: n_times - n_times // 10]
    lag = 2 + int(scores[2:].argmax())
    shared = [
        x - np.median(x, axis=1, keepdims=True)
        for x in (pair[0, :, lag:], pair[1, :, :-lag])
    ]
    agree = np.mean(shared[0] * shared[1] > 0) > 0.8
    stands_out = scores[lag] > 10 * np.median(np.abs(scores))
    return onsets * (lag / gaps.min()) if agree and stands_out else None
