"""Tests that measure the coupling again on rearranged phases."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....core.arrays import Array, chunks, unit
from ....core.checks import check_memory
from ....core.model.fitting import ROUGH_TOL, Model
from ....core.pce import warn_residual
from ....engine.grid import Analysis
from ....engine.measures import measure
from ....engine.samples import Samples
from ....jobs import run_jobs
from ....results.conventions import Edges
from ....results.layout import Layout
from ..evidence import Evidence, from_draws
from ..inference import Inference
from ..units import Units
from ..walk import walk

# Phasors that are rearranged at a time, and the most draws in one task.
_BATCH = 2**19
_MOST_DRAWS = 100


def base_measure(method: str, keep_offset: bool = False) -> str:
    """Name the measure that a test computes; the PLV is that of the fit's own samples."""
    if method == "plv":
        return "locking"
    return "isolated" if keep_offset else method


def tested_values(values: Array, keep_offset: bool = False) -> Array:
    """Reduce a complex measure to its size, unless its offset is tested too."""
    return np.abs(values) if np.iscomplexobj(values) and not keep_offset else values


@dataclass(frozen=True, eq=False)
class Resampler(ABC):
    """A measure under numbered rearrangements of one fit; number 0 changes nothing.

    A number means the same rearrangement at every frequency and time.
    """

    method: str
    edges: Edges
    inference: Inference

    @property
    @abstractmethod
    def two_sided(self) -> bool:
        """Whether small values count against the null as well as large ones."""

    @abstractmethod
    def draw(
        self, samples: Samples, model: Model, numbers: range
    ) -> tuple[Array, float]:
        """Return ``(n_draws, n_entries)`` values, and the fits' largest residual."""

    def measure(
        self, samples: Samples, model: Model, keep_offset: bool = False
    ) -> tuple[Array, float]:
        """Return the tested value of each fit's edges, and the largest residual."""
        name = base_measure(self.method, keep_offset)
        values, residuals = measure(samples, model, [name], self.edges)
        return tested_values(values[name], keep_offset), residuals.max()


def _shifted(values: Array, shares: Array) -> Array:
    """Shift ``(1, n_nodes, n_epochs, n_times, n_bins)`` values circularly in time.

    Phasors are turned so that they run on smoothly where the end meets the start. A jump
    there would weaken the surrogates of short epochs, and make the test too bold.
    """
    n_times = values.shape[3]
    again = values
    if np.iscomplexobj(values):
        step = unit(
            (values[..., 1:, :] * values[..., :-1, :].conj()).sum(3, keepdims=True)
        )
        again = values * unit(values[..., -1:, :] * step * values[..., :1, :].conj())
    places = np.arange(n_times) + (shares[..., np.newaxis] * n_times).astype(int)
    twice = np.concatenate([values, again], axis=3)
    return np.take_along_axis(twice, places[..., np.newaxis], axis=3)


@dataclass(frozen=True, eq=False)
class Surrogates(Resampler):
    """Channels moved against each other, by ``"trial_shuffle"`` or ``"time_shift"``."""

    null: str
    fisher: bool = False

    @property
    def two_sided(self) -> bool:
        """Only the lagged part has a sign."""
        return self.method == "pce_imag"

    def draw(
        self, samples: Samples, model: Model, numbers: range
    ) -> tuple[Array, float]:
        """Measure the surrogates."""
        _, n_nodes, n_epochs, _ = samples.phasors.shape
        uniform = np.zeros((len(numbers), n_nodes, n_epochs))
        for index, number in enumerate(numbers):
            if number:
                uniform[index] = self.inference.draws.generator(number).random(
                    (n_nodes, n_epochs)
                )

        def move(values: Array) -> Array:
            if self.null == "trial_shuffle":
                order = np.argsort(uniform, kind="stable")
                return values[0][np.arange(n_nodes)[:, np.newaxis], order]
            by_time = values.reshape(1, n_nodes, n_epochs, -1, samples.per_time)
            return _shifted(by_time, uniform).reshape(*uniform.shape, -1)

        values, residual = self.measure(samples.scrambled(move), model)
        if self.fisher:
            values = np.arctanh(np.minimum(values, 1 - 1e-7))
        return values, residual


@dataclass(frozen=True, eq=False)
class Relabelling(Resampler):
    """The difference between the epochs that each row of ``members`` marks, and the rest."""

    members: Array
    contrast: str

    @property
    def two_sided(self) -> bool:
        """A change may go either way."""
        return True

    def draw(
        self, samples: Samples, model: Model, numbers: range
    ) -> tuple[Array, float]:
        """Measure both groups under each relabelling, and subtract."""
        members = self.members[numbers.start : numbers.stop]
        results = []
        for side in (1, 0):
            epochs = np.nonzero(members == side)[1].reshape(len(members), -1)
            group = samples.map(lambda x, epochs=epochs: x[0][:, epochs].swapaxes(0, 1))
            results.append(self.measure(group, model, self.contrast == "complex"))
        (first, second), residuals = zip(*results)
        difference = first - second
        if self.contrast == "mean":
            difference = difference.mean(axis=1, keepdims=True)
        return difference, max(residuals)


def _draw(
    shared: tuple[Resampler, Samples, Model], numbers: range
) -> tuple[Array, float]:
    resampler, samples, model = shared
    return resampler.draw(samples, model, numbers)


@dataclass(eq=False)
class _ResamplingTest:
    resampler: Resampler
    models: Sequence[Model]
    freqs: Any
    directed: bool
    n_jobs: int | None

    def _judged(self, draws: Array) -> Evidence:
        resampler = self.resampler
        evidence = from_draws(
            draws, resampler.two_sided, threshold=resampler.inference.threshold
        )
        if isinstance(resampler, Relabelling):
            return replace(evidence, extras={"error": draws.std(axis=0)})
        return evidence

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        resampler = self.resampler
        model = replace(self.models[freq], tol=ROUGH_TOL)
        rows, columns = resampler.edges
        whole = getattr(resampler, "contrast", None) == "mean"
        n_draws = 1 + resampler.inference.draws.count
        if not samples.phasors.size:
            return self._judged(np.full((n_draws, 1 if whole else len(rows)), np.nan))
        samples = samples.map(
            lambda x: x.astype(np.complex64) if np.iscomplexobj(x) else x
        )
        n_nodes = samples.phasors.shape[1]
        size = max(
            *(x.size for x in samples.arrays()), n_nodes**2, _BATCH / _MOST_DRAWS
        )
        tasks = [range(n_draws)[part] for part in chunks(n_draws, size, _BATCH)]
        shared = (resampler, samples, model)
        results = run_jobs(_draw, shared, tasks, self.n_jobs, "Resampling")
        values, residuals = zip(*results)
        if not max(residuals) <= model.tol:
            warn_residual(max(residuals), f"a permutation at {self.freqs[freq]:.3g} Hz")
        draws = np.concatenate(values)
        if not (self.directed or whole):
            draws[:, rows == columns] = np.nan
        return self._judged(draws)


def resample(
    analyses: Sequence[Analysis],
    resampler: Resampler,
    models: Sequence[Model],
    units: Units,
    n_jobs: int | None,
    layout: Layout | None = None,
) -> Evidence:
    """Test every fit in turn, with the draws as the parallel tasks."""
    edges = analyses[0].layout
    n_draws = resampler.inference.draws.count
    check_memory(
        48.0 * n_draws * edges.shape[1],
        f"{n_draws} permutations of {edges.shape[1]} edges",
        "use indices, picks or fewer permutations",
    )
    test = _ResamplingTest(resampler, models, edges.freqs, edges.directed, n_jobs)
    methods = [base_measure(resampler.method)]
    return walk(analyses, test, units, 1, methods, layout, single_threaded=True)
