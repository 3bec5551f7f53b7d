"""The independent units of a test: epochs, groups of them, or blocks of continuous data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from mne.utils import logger

from ...core.arrays import Array
from ...core.checks import check_number
from ...core.inference.influence import MIN_UNITS
from ...engine.grid import Analysis
from ...engine.samples import Samples

_MOST_BLOCKS = 50
# Neighbours in a chain form one unit: up to this many, while enough units remain.
_MOST_NEIGHBOURS = 3
ENOUGH_UNITS = 15


@dataclass(frozen=True, eq=False)
class Units:
    """A ``count`` of units. Some epochs may be ``kept`` alone, or be given group ``labels``."""

    count: int
    kept: Array | None = None
    labels: Array | None = None

    def arrange(self, samples: Samples) -> Samples:
        """Drop epochs that are not kept, or cut continuous samples into equal blocks."""

        def cut(values: Array) -> Array:
            size = values.shape[3] // samples.per_time // self.count * samples.per_time
            return values[..., : self.count * size].reshape(
                *values.shape[:2], self.count, size
            )

        if self.kept is not None:
            return samples.map(lambda x: x[:, :, self.kept])
        return samples.map(cut) if samples.phasors.shape[2] < self.count else samples

    def select(self, values: Array) -> Array:
        """Return the entries of the kept epochs."""
        return values if self.kept is None else values[self.kept]

    def grouped(self, values: Array) -> Array:
        """Join each group's ``(..., n_epochs, n_points)`` values; zeros fill the short ones."""
        if self.labels is None:
            return values
        order = np.argsort(self.labels, kind="stable")
        labels = self.labels[order]
        places = np.arange(len(labels)) - np.searchsorted(labels, labels)
        *lead, _, n_points = values.shape
        out = np.zeros((*lead, self.count, places.max() + 1, n_points), values.dtype)
        out[..., labels, places, :] = values[..., order, :]
        return out.reshape(*lead, self.count, out.shape[-2] * n_points)

    def summed(self, values: Array) -> Array:
        """Add up the rows of each group's epochs."""
        if self.labels is None:
            return values
        return np.equal.outer(np.arange(self.count), self.labels) @ values


def independent_epochs(analyses: Sequence[Analysis]) -> Units:
    """Keep epochs that share no samples, as permuting them requires."""
    kept = list[int]()
    total = 0
    for analysis in analyses:
        overlap = analysis.overlap
        n_epochs = analysis.n_epochs
        own = (
            np.arange(n_epochs)
            if overlap is None
            else overlap.independent(analysis.reach)
        )
        kept = [*kept, *(total + own)]
        total = total + n_epochs
    if len(kept) == total:
        return Units(total)
    logger.info(
        "Epochs overlap or repeat; the test uses %d of %d that do not.",
        len(kept),
        total,
    )
    return Units(len(kept), np.array(kept))


def neighbours_as_one(chains: Array, enough: int) -> Units:
    """Cut each chain of epochs into short groups."""
    size = np.clip(len(chains) // enough, 1, _MOST_NEIGHBOURS)
    places = np.arange(len(chains)) - np.searchsorted(chains, chains)
    labels = np.cumsum(places % size == 0) - 1
    return Units(int(labels.max()) + 1, labels=labels)


def find_units(
    analysis: Analysis,
    block_duration: float | None,
    grouped: bool,
    enough: int = ENOUGH_UNITS,
) -> Units:
    """Return the units of one analysis; epochs may be ``grouped``, as long as ``enough`` remain."""
    if analysis.recording.continuous:
        return Units(_count_blocks(analysis, block_duration))
    if block_duration is not None:
        raise ValueError("block_duration is for continuous data; epochs are the units.")
    if grouped and (chains := analysis.recording.chains) is not None:
        return neighbours_as_one(chains, enough)
    overlap = analysis.overlap
    if not (grouped and overlap and overlap.prefers_blocks(analysis.reach)):
        return independent_epochs([analysis])
    labels = overlap.blocks(analysis.reach)
    logger.info("Epochs overlap; the test groups them into %d units.", labels.max() + 1)
    return Units(int(labels.max()) + 1, labels=labels)


def _count_blocks(analysis: Analysis, block_duration: float | None) -> int:
    recording = analysis.recording
    points = analysis.windows.points[0]
    n_times = len(points) * np.diff(points).min(initial=recording.n_times)
    if block_duration is not None:
        check_number("block_duration", block_duration)
        return min(len(points), int(n_times / recording.sfreq / block_duration))
    edge = max(analysis.edge(freq) for freq in range(analysis.layout.shape[2]))
    count = n_times / max(8 * edge, 1)
    # A filter that was sharpened unasked must not cost the test its blocks. One power of the
    # stretch gives back the default filter's count. The further half is a choice that lets short
    # recordings reach MIN_UNITS; ``benchmarks.thresholds`` measures the level that results.
    return min(
        _MOST_BLOCKS, int(max(count, min(count * analysis.stretch**1.5, MIN_UNITS)))
    )
