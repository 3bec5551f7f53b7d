"""Coupling functions of pairs that are each fitted alone."""

from typing import Any

import numpy as np

from ...caveats import warn
from ...core.arrays import Array, chunks, mean_of_fitted
from ...core.checks import check_memory, listing
from ...core.dynamics.bayesian import infer
from ...core.dynamics.window_means import pair_means
from ...exceptions import FitWarning
from ...jobs import run_jobs
from ...results.conventions import Edges
from .job import Fits, Job

_PAIRS_PER_TASK = 192


def _infer_pairs(job: Job, task: tuple[int, Array, Array]) -> Any:
    """Return some pairs' full inference or, for a surrogate, their strengths and similarity."""
    surrogate, *edges = task
    (first, rows), (second, columns) = (
        np.unique(x, return_inverse=True) for x in edges
    )
    sources = job.sources(first, surrogate)
    targets = job.phases.targets[second]
    step = 1 / job.phases.sfreq
    means = (
        pair_means(sources[:, x], targets[:, x], (rows, columns), step, job.basis)
        for x in job.windows
    )
    result = infer(means, *job.timing)
    if not surrogate:
        return result
    return mean_of_fitted(job.strengths(result[0]), 1)[:, 0], job.similarity(result[0])


def fit_pairs(
    job: Job, edges: Edges, places: Array, fits: Fits, n_jobs: int | None
) -> None:
    """Fit the edges, and store each at its place."""
    rows, columns = edges
    n_terms = len(job.basis.sine)
    check_memory(
        200.0 * min(len(rows), _PAIRS_PER_TASK) * n_terms**2,
        f"Models of {n_terms} terms",
        "lower the order",
    )
    parts = list(chunks(len(rows), 1, _PAIRS_PER_TASK))
    grid = [
        (number, part)
        for number in range(job.settings.n_surrogates + 1)
        for part in parts
    ]
    tasks = [(number, rows[part], columns[part]) for number, part in grid]
    results = run_jobs(_infer_pairs, job, tasks, n_jobs, "Inferring coupling functions")
    for result, (number, part) in zip(results, grid):
        at = places[part]
        if number:
            fits.surrogates[at, number - 1], fits.similarities[at, number - 1] = result
        else:
            fits.values[at], fits.deviations[at], fits.noise[at] = result
    failed = np.isnan(fits.noise[places]).any(axis=1)
    if job.phases.sources is job.phases.targets:
        failed &= rows != columns
    if failed.any():
        pairs = (
            f"{job.names[s]} to {job.names[t]}"
            for s, t in zip(rows[failed], columns[failed])
        )
        warn(
            f"The phases of {listing(pairs)} are so locked that the fit is ill-posed; the windows "
            "concerned hold NaN. Use longer windows, a lower order, or bands that are "
            "further apart.",
            FitWarning,
        )
