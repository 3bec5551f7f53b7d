"""Plan a test from an estimator's arguments, and walk it over the grid of fits."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..connectivity.analysis import Analysis, Block
from ..connectivity.cross_frequency import plan_nm, plan_pac
from ..connectivity.epochs import pce_connectivity_epochs
from ..connectivity.estimate import check_size, compute, describe, prepare_models
from ..connectivity.layout import Container, Layout
from ..connectivity.nm import nm_connectivity
from ..connectivity.pac import pac_connectivity
from ..connectivity.penalty import joined_samples
from ..connectivity.same_frequency import plan_epochs, plan_time
from ..connectivity.samples import Samples
from ..connectivity.time import pce_connectivity_time
from ..core.arrays import Array
from ..core.checks import check_number, listing
from ..core.model import Model
from ..jobs import run_jobs
from ..phases.inputs import is_continuous
from .result import Evidence, join

KINDS: dict[str, tuple[Callable[..., Any], Callable[..., Analysis]]] = {
    "epochs": (pce_connectivity_epochs, plan_epochs),
    "time": (pce_connectivity_time, plan_time),
    "pac": (pac_connectivity, plan_pac),
    "nm": (nm_connectivity, plan_nm),
}
_MOST_BLOCKS = 50


def bind(kind: str, data: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Complete some of an estimator's arguments with its defaults."""
    estimator = KINDS[kind][0]
    signature = inspect.signature(estimator)
    try:
        bound = signature.bind(data, **given)
    except TypeError as error:
        raise TypeError(
            f"{error}. For these data the test takes the arguments of "
            f"{estimator.__name__}: {listing(signature.parameters, 40)}."
        ) from None
    bound.apply_defaults()
    return bound.arguments


def plan(kind: str | None, data: Any, given: dict[str, Any]) -> Analysis:
    """Plan an estimator's fits; by default, the same-frequency one that suits the data."""
    if kind is None:
        kind = "time" if is_continuous(data) else "epochs"
    if kind == "time" and "freqs" not in given:
        given = {"mode": "hilbert", **given}
    analysis = KINDS[kind][1](bind(kind, data, given))
    check_size(analysis, 8)
    if not analysis.layout.shape[1]:
        raise ValueError("None of the edges in indices is in the model; check picks.")
    return analysis


def estimated(
    analysis: Analysis, method: str, n_jobs: int | None
) -> tuple[Container, list[Model]]:
    """Return what the estimator gives for the same arguments, and the models it used."""
    models = prepare_models([analysis], [method], n_jobs)
    values = compute(analysis, [method], models, n_jobs)[method]
    attrs = describe(analysis, models, method)
    return analysis.layout.container(values, method, **attrs), models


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
