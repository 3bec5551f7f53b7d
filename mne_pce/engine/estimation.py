"""Run an analysis, and label its values."""

from collections.abc import Collection, Iterable, Sequence
from functools import partial
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from mne.utils import logger

from ..core.arrays import Array
from ..core.checks import check_memory
from ..core.model.fitting import Model
from ..core.pce import BYTES_PER_ENTRY, BYTES_PER_PHASOR, warn_residual
from ..jobs import run_jobs
from ..phases.flanks import flank_power
from ..results.layout import EdgeValues
from ..results.power import power_attrs
from .grid import Analysis, Block
from .measures import (
    FITTED,
    JOINT,
    MEASURES,
    PARTIAL,
    POWER,
    WEIGHTED,
    Measured,
    measure,
)
from .penalty import tune_and_measure

Estimates: TypeAlias = tuple[dict[str, EdgeValues], list[Model]]


def check_size(analysis: Analysis, n_results: int) -> None:
    """Refuse, before allocating, results or fits that memory cannot hold."""
    layout = analysis.layout
    n_rows, n_edges, n_freqs, n_times = layout.shape
    n_nodes = len(layout.nodes)
    n_samples = analysis.most_samples
    check_memory(
        8.0 * n_results * n_rows * (n_edges + layout.n_entries) * n_freqs * n_times
        + n_nodes * (BYTES_PER_PHASOR * n_samples + BYTES_PER_ENTRY * n_nodes),
        f"The result ({n_nodes} channels, {n_freqs} frequencies, {n_rows * n_times} "
        f"fits of {n_samples} samples each)",
        "raise decim, pool with window or faverage, or use picks or indices",
    )


def describe(
    analysis: Analysis, models: Sequence[Model], method: str
) -> dict[str, Any]:
    """Return the attributes that record the sample count and the penalty."""
    counts = [analysis.n_samples(freq) for freq in range(len(models))]
    attrs: dict[str, Any] = {"n_samples": counts}
    if method in WEIGHTED:
        attrs["amplitude"] = [float(model.amplitude) for model in models]
    if method in FITTED:
        attrs["reg"] = [float(model.reg) for model in models]
        attrs |= {"penalty": analysis.model.penalty, "tol": models[0].tol}
    if method in PARTIAL:
        attrs |= {"reg": [model.shrinkage for model in models], "penalty": "ridge"}
    if method in JOINT:
        attrs |= analysis.dimensions.attrs
        attrs["marginals"] = analysis.model.marginals
    return attrs


def check_convergence(
    analysis: Analysis, tol: float, residuals: Iterable[tuple[Block, Array]]
) -> None:
    """Warn of the worst fit, if any did not converge."""
    block, worst = max(residuals, key=lambda x: np.nan_to_num(x[1], nan=np.inf).max())
    if not worst.max() <= tol:
        slot = block.slots[int(np.argmax(worst)) % len(block.slots)]
        warn_residual(worst.max(), analysis.place(block.freq, slot))


def _measure(
    shared: tuple[Analysis, Collection[str], Sequence[Model]], block: Block
) -> Measured:
    analysis, methods, models = shared
    samples = analysis.samples(block, methods)
    return measure(samples, models[block.freq], methods, analysis.layout.edges)


def _fill(
    targets: dict[str, Array],
    analysis: Analysis,
    models: Sequence[Model],
    n_jobs: int | None,
    done: dict[int, Measured],
) -> None:
    """Store each method's values in its target; some frequencies may be ``done``."""
    if not (targets and analysis.layout.shape[1]):
        return
    shared = (analysis, list(targets), models)
    blocks = list(analysis.blocks())
    ready = [(done[block.freq], block) for block in blocks if block.freq in done]
    rest = [block for block in blocks if block.freq not in done]
    results = run_jobs(_measure, shared, rest, n_jobs, "Fitting", small=analysis.small)
    residuals = []
    for (measured, residual), block in chain(ready, zip(results, rest)):
        residuals.append((block, residual))
        for method, target in targets.items():
            block.store(target, measured[method])
    check_convergence(analysis, models[0].tol, residuals)


def compute(
    analysis: Analysis,
    methods: Collection[str],
    models: Sequence[Model],
    n_jobs: int | None,
) -> dict[str, Array]:
    """Return each method's values, in the layout's shape."""
    shape = analysis.layout.shape
    values: dict[str, Array] = {m: np.zeros(shape, MEASURES[m].dtype) for m in methods}
    _fill(values, analysis, models, n_jobs, {})
    return values


def estimate(
    analysis: Analysis, methods: Collection[str], n_jobs: int | None
) -> Estimates:
    """Return each method's values, and each frequency's tuned model.

    All the methods share one pass over the data, and one fit.
    """
    check_size(analysis, sum(1 + (MEASURES[m].dtype is complex) for m in methods))
    logger.info(
        "Estimating %s for %d channels.", ", ".join(methods), len(analysis.layout.nodes)
    )
    layout = analysis.layout
    measured = [*methods, POWER]
    early = partial(measure, methods=measured, edges=layout.edges)
    models, done = tune_and_measure(
        [analysis], measured, n_jobs, early if layout.shape[1] else None
    )
    data: dict[str, Array] = {
        m: np.zeros(layout.shape, MEASURES[m].dtype) for m in methods
    }
    n_rows, _, n_freqs, n_times = layout.shape
    power = np.full((n_rows, len(layout.nodes), n_freqs, n_times), np.nan)
    _fill(data | {POWER: power}, analysis, models, n_jobs, done)
    of_power = power_attrs(
        layout, power, flank_power(analysis.recording, analysis.span)
    )
    estimates = {
        method: layout.holding(
            values, method, **describe(analysis, models, method), **of_power
        )
        for method, values in data.items()
    }
    return estimates, models
