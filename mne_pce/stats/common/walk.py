"""Walk a test over the grid of fits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...engine.grid import Analysis, Block
from ...engine.penalty import joined_samples
from ...engine.samples import Samples
from ...jobs import run_jobs
from ...results.layout import Layout
from .evidence import Evidence, join
from .units import Units


@dataclass(frozen=True, eq=False)
class _Walk:
    analyses: Sequence[Analysis]
    methods: Sequence[str]
    units: Units
    test: Callable[[Samples, int], Evidence]


def _test_block(walk: _Walk, block: Block) -> Evidence:
    samples = walk.units.arrange(joined_samples(walk.analyses, block, walk.methods))
    fits = (samples.map(lambda x, i=i: x[i : i + 1]) for i in range(len(block.slots)))
    return join([walk.test(fit, block.freq) for fit in fits], np.stack)


def walk(
    analyses: Sequence[Analysis],
    test: Callable[[Samples, int], Evidence],
    units: Units,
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
    blocks = list(largest.blocks())
    shape = (layout or largest.layout).shape
    small = single_threaded or largest.small
    shared = _Walk(analyses, methods, units, test)
    parts = list(run_jobs(_test_block, shared, blocks, n_jobs, "Testing", small=small))

    def on_grid(arrays: list[Array]) -> Array:
        grid = np.empty(shape)
        for block, values in zip(blocks, arrays):
            block.store(grid, values)
        return grid

    return join(parts, on_grid)
