"""A grid of fits over frequency and time, cut into blocks of bounded size."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Array, chunks
from ..core.model.fitting import LARGE, Model
from ..jobs import SMALL
from ..phases.kernels import Band
from ..phases.timing import Windows
from ..recording.overlap import Overlap, find_overlap
from ..recording.rank.dimensions import Dimensions
from ..recording.rank.lost import Lost
from ..recording.recording import Recording
from ..results.layout import Layout
from .measures import JOINT, any_of
from .samples import Samples

# Phasors in one block, unless a single fit has more.
_BLOCK = 2**20


@dataclass(frozen=True)
class Block:
    """Fits of one frequency, at the times numbered by ``slots``.

    ``rows`` are epochs that are fitted one by one, or None if each fit takes them all.
    """

    freq: int
    slots: range
    rows: range | None = None

    def store(self, target: Array, values: Array) -> None:
        """Put ``(n_fits, n_edges)`` values into an array on a layout's axes."""
        rows = self.rows or range(1)
        values = values.reshape(len(rows), len(self.slots), -1).swapaxes(1, 2)
        slots = slice(self.slots.start, self.slots.stop)
        target[rows.start : rows.stop, :, self.freq, slots] = values


@dataclass(eq=False)
class Analysis(ABC):
    """Everything needed to produce the samples of any fit of a result."""

    recording: Recording
    layout: Layout
    windows: Windows
    model: Model
    dimensions: Dimensions = field(kw_only=True)

    @abstractmethod
    def samples(self, block: Block, methods: Collection[str] = ()) -> Samples:
        """Extract a block's phases, and whatever else the methods need."""

    @abstractmethod
    def n_points(self, freq: int) -> int:
        """Return how many samples an epoch gives to a fit."""

    @abstractmethod
    def edge(self, freq: int) -> int:
        """Return the number of time samples over which the filter spreads each way."""

    @property
    @abstractmethod
    def span(self) -> Band:
        """The range of frequencies whose phases are fitted; of two rhythms, the slow one's."""

    @property
    @abstractmethod
    def stretch(self) -> float:
        """How many times longer ``transition="auto"`` made the longest filter."""

    def pooled_band(self, freq: int) -> Band | None:
        """Return the band that one frequency's fits pool, if it could be cut into parts."""
        return None

    def split(self, freq: int, parts: Sequence[Band]) -> "Analysis | None":
        """Return the analysis of some parts of a pooled band, or None if one would be empty."""
        return None

    @property
    def reach(self) -> float:
        """The number of an epoch's time samples on which one fit depends."""
        recording = self.recording
        points = self.windows.points[0]
        edge = max(map(self.edge, range(self.layout.shape[2])))
        return min(points[-1] - points[0] + 1 + edge, recording.n_times)

    @cached_property
    def overlap(self) -> Overlap | None:
        """How the epochs of one fit share samples, if they do."""
        return (
            None
            if self.layout.n_rows
            else find_overlap(self.recording.with_evoked or self.recording)
        )

    def lost_for(self, methods: Collection[str]) -> Lost | None:
        """Return the lost dimensions, if they matter to any of the methods."""
        return self.dimensions.lost if any_of(methods, JOINT) else None

    @property
    def small(self) -> bool:
        """Whether there are many fits, too small for BLAS threads to help."""
        n_nodes = len(self.layout.nodes)
        little = n_nodes < SMALL and n_nodes**2 * self.most_samples <= LARGE
        return little and self.n_fits > 1

    @property
    def n_fits(self) -> int:
        """The number of fits in the grid."""
        n_rows, _, n_freqs, n_times = self.layout.shape
        return n_rows * n_freqs * n_times

    @property
    def n_epochs(self) -> int:
        """The number of epochs in one fit."""
        return 1 if self.layout.n_rows else self.recording.n_epochs

    def n_samples(self, freq: int) -> int:
        """Return the sample count of each fit at a frequency."""
        return self.n_epochs * self.n_points(freq)

    @property
    def most_samples(self) -> int:
        """The sample count of the largest fit."""
        return max(map(self.n_samples, range(self.layout.shape[2])))

    def blocks(self) -> Iterator[Block]:
        """Cut the grid into blocks."""
        n_nodes = len(self.layout.nodes)
        _, _, n_freqs, n_slots = self.layout.shape
        for freq in range(n_freqs):
            size = n_nodes * max(self.n_samples(freq), n_nodes)
            for part in chunks(n_slots, size, _BLOCK):
                slots = range(n_slots)[part]
                for rows in self._rows(size * len(slots)):
                    yield Block(freq, slots, rows)

    def _rows(self, size: int) -> list[range | None]:
        n_rows = self.layout.n_rows
        if n_rows is None:
            return [None]
        return [range(n_rows)[part] for part in chunks(n_rows, size, _BLOCK)]

    def place(self, freq: int, slot: int) -> str:
        """Describe a fit for a message."""
        freqs = self.layout.freqs
        times = self.layout.times
        assert freqs is not None
        when = "" if times is None else f" and {times[slot]:.3f} s"
        return f"{freqs[freq]:.3g} Hz{when}"

    def _points(self, block: Block, stride: int = 1) -> tuple[Array, slice]:
        """Return the distinct time points of a block's fits, and its epochs."""
        wanted = [self.windows.points[slot][::stride] for slot in block.slots]
        rows = block.rows
        return np.unique(wanted), slice(rows.start, rows.stop) if rows else slice(None)

    def _arranged(self, block: Block, values: Array, stride: int = 1) -> Array:
        """Arrange values at the block's distinct points as fits, nodes, epochs and points."""
        wanted = np.array([self.windows.points[slot][::stride] for slot in block.slots])
        points, places = np.unique(wanted, return_inverse=True)
        if len(points) < wanted.size or (np.diff(wanted.ravel()) < 0).any():
            values = values.take(places.ravel(), axis=2)
        values = values.reshape(*values.shape[:2], *wanted.shape, *values.shape[3:])
        if block.rows is None:
            return np.ascontiguousarray(np.moveaxis(values, 2, 0))
        values = np.moveaxis(values, 0, 2)
        return values.reshape(-1, values.shape[2], 1, *values.shape[3:])

    def _pooled(self, block: Block, extract: Any, stride: int = 1) -> Array:
        """Arrange ``extract(points, epochs)``."""
        return self._arranged(block, extract(*self._points(block, stride)), stride)


def refilled(values: Array, lost: Lost, noise: Array) -> Array:
    """Add to ``(n_fits, n_nodes, ...)`` coefficients those of the lost dimensions' noise."""
    return values + (lost.mixing @ noise.reshape(*noise.shape[:2], -1)).reshape(
        values.shape
    )
