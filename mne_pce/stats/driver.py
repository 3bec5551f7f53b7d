"""Walk a test over the grid of fits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.checks import check_number
from ..engine.grid import Analysis, Block
from ..engine.penalty import joined_samples
from ..engine.samples import Samples
from ..jobs import run_jobs
from ..results.layout import Layout
from .evidence import Evidence, join

_MOST_BLOCKS = 50


def count_units(analysis: Analysis, block_duration: float | None) -> int:
    """Return the number of independent units: epochs, or blocks of continuous data."""
    recording = analysis.recording
    if not recording.continuous:
        if block_duration is not None:
            raise ValueError(
                "block_duration is for continuous data; epochs are the units."
            )
        return recording.n_epochs
    points = analysis.windows.points[0]
    n_times = len(points) * np.diff(points).min(initial=recording.n_times)
    if block_duration is not None:
        check_number("block_duration", block_duration)
        return min(len(points), int(n_times / recording.sfreq / block_duration))
    edge = max(analysis.edge(freq) for freq in range(analysis.layout.shape[2]))
    return min(_MOST_BLOCKS, int(n_times // max(8 * edge, 1)))


def in_units(samples: Samples, n_units: int) -> Samples:
    """Cut continuous samples into equal blocks, dropping the few that are left over."""

    def cut(values: Array) -> Array:
        size = values.shape[3] // samples.per_time // n_units * samples.per_time
        return values[..., : n_units * size].reshape(*values.shape[:2], n_units, size)

    return samples if samples.phasors.shape[2] == n_units else samples.map(cut)


@dataclass(frozen=True, eq=False)
class _Walk:
    analyses: Sequence[Analysis]
    methods: Sequence[str]
    n_units: int
    test: Callable[[Samples, int], Evidence]


def _test_block(walk: _Walk, block: Block) -> Evidence:
    samples = in_units(joined_samples(walk.analyses, block, walk.methods), walk.n_units)
    fits = (samples.map(lambda x, i=i: x[i : i + 1]) for i in range(len(block.slots)))
    return join([walk.test(fit, block.freq) for fit in fits], np.stack)


def walk(
    analyses: Sequence[Analysis],
    test: Callable[[Samples, int], Evidence],
    n_units: int,
    n_jobs: int | None,
    methods: Sequence[str] = (),
    layout: Layout | None = None,
    single_threaded: bool = False,
) -> Evidence:
    """Apply ``test(samples, freq)`` to every fit, extracting each fit's phases once.

    The evidence has the shape of ``layout``, by default the analyses' own. A test that
    runs workers of its own asks for ``single_threaded`` matrix products.
    """
    largest = max(analyses, key=lambda analysis: analysis.n_epochs)
    blocks, shape = list(largest.blocks()), (layout or largest.layout).shape
    small = single_threaded or largest.small
    shared = _Walk(analyses, methods, n_units, test)
    parts = list(run_jobs(_test_block, shared, blocks, n_jobs, "Testing", small=small))

    def on_grid(arrays: list[Array]) -> Array:
        grid = np.empty(shape)
        for block, values in zip(blocks, arrays):
            block.store(grid, values)
        return grid

    return join(parts, on_grid)
