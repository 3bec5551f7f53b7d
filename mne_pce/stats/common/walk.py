"""Walk a test over the grid of fits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...core.arrays import Array
from ...engine.grid import Analysis, Block
from ...engine.penalty import joined_samples
from ...engine.samples import Samples
from ...jobs import run_jobs
from ...results.layout import Layout
from .evidence import Evidence, join
from .units import Units

# From one fit's samples and the number of its frequency, to the evidence of some tests.
FitTests: TypeAlias = Callable[[Samples, int], Sequence[Evidence]]


@dataclass(frozen=True, eq=False)
class _Walk:
    analyses: Sequence[Analysis]
    methods: Sequence[str]
    units: Units
    tests: FitTests


@dataclass(frozen=True, eq=False)
class _Alone:
    test: Callable[[Samples, int], Evidence]

    def __call__(self, samples: Samples, freq: int) -> list[Evidence]:
        return [self.test(samples, freq)]


def _test_block(walk: _Walk, block: Block) -> list[Evidence]:
    samples = walk.units.arrange(joined_samples(walk.analyses, block, walk.methods))
    fits = (samples.map(lambda x, i=i: x[i : i + 1]) for i in range(len(block.slots)))
    by_test = zip(*(walk.tests(fit, block.freq) for fit in fits))
    return [join(list(parts), np.stack) for parts in by_test]


def walk_together(
    analyses: Sequence[Analysis],
    tests: FitTests,
    units: Units,
    n_jobs: int | None,
    methods: Sequence[str] = (),
    layout: Layout | None = None,
    single_threaded: bool = False,
) -> list[Evidence]:
    """Apply some tests to every fit, extracting each fit's phases once.

    The evidence has the shape of ``layout``, by default the analyses' own. A test that
    runs workers of its own asks for ``single_threaded`` matrix products.
    """
    largest = max(analyses, key=lambda analysis: analysis.n_epochs)
    blocks = list(largest.blocks())
    shape = (layout or largest.layout).shape
    small = single_threaded or largest.small
    shared = _Walk(analyses, methods, units, tests)
    parts = list(run_jobs(_test_block, shared, blocks, n_jobs, "Testing", small=small))

    def on_grid(arrays: list[Array]) -> Array:
        grid = np.empty(shape)
        for block, values in zip(blocks, arrays):
            block.store(grid, values)
        return grid

    return [join(list(of_test), on_grid) for of_test in zip(*parts)]


def walk(
    analyses: Sequence[Analysis],
    test: Callable[[Samples, int], Evidence],
    units: Units,
    n_jobs: int | None,
    methods: Sequence[str] = (),
    layout: Layout | None = None,
    single_threaded: bool = False,
) -> Evidence:
    """Do as :func:`walk_together` does, for one test."""
    return walk_together(
        analyses, _Alone(test), units, n_jobs, methods, layout, single_threaded
    )[0]
