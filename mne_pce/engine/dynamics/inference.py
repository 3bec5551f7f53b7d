"""Infer the coupling functions of many pairs, in windows and against surrogates."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Array, Seed, chunks, mean_of_fitted
from ...core.checks import check_count, check_memory, check_number, listing, warn
from ...core.cycles import shuffle_cycles
from ...core.dbi import Basis, infer
from ...jobs import run_jobs
from ...phases.timing import slide
from ...results.functions import (
    FORMAT_VERSION,
    OF_SOURCE,
    CouplingFunctions,
    component_strength,
)
from ...results.layout import Layout
from .options import Phases

_MIN_CYCLES = 6
_PAIRS_PER_TASK = 192


@dataclass(frozen=True)
class Settings:
    """How the functions are inferred."""

    window: float
    overlap: float
    order: int
    propagation: float
    n_surrogates: int

    def __post_init__(self) -> None:
        check_number("window", self.window)
        check_number("overlap", self.overlap, zero=True)
        check_count("order", self.order)
        check_number("propagation", self.propagation, zero=True)
        check_count("n_surrogates, if not 0,", self.n_surrogates or 2, 2)


@dataclass(frozen=True, eq=False)
class _Job:
    phases: Phases
    windows: list[slice]
    settings: Settings
    seed: int

    def sources(self, nodes: Array, surrogate: int) -> Array:
        """Return some sources' phases; from surrogate 1 on, with shuffled cycles.

        The targets stay as they are. Shuffling a driven target would erase its
        modulation, and every source of about the driver's frequency would then pass.
        """
        phases = self.phases.sources[nodes]
        for node, phase in zip(nodes, phases if surrogate else []):
            rng = np.random.default_rng([self.seed, surrogate, node])
            for run in self.phases.runs:
                phase[run] = shuffle_cycles(phase[run], rng)
        return phases


def _infer_pairs(job: _Job, task: tuple[int, Array, Array]) -> Any:
    """Return some pairs' full inference or, for a surrogate, their mean strengths."""
    surrogate, *edges = task
    (sources, rows), (targets, columns) = (
        np.unique(x, return_inverse=True) for x in edges
    )
    basis = Basis.up_to(job.settings.order)
    result = infer(
        job.sources(sources, surrogate),
        job.phases.targets[targets],
        (rows, columns),
        job.windows,
        job.phases.sfreq,
        basis,
        job.settings.propagation,
    )
    if not surrogate:
        return result
    strengths = [component_strength(result[0], basis, name) for name in OF_SOURCE]
    return mean_of_fitted(np.stack(strengths, axis=-1), 1)[:, 0]


def analyse(
    phases: Phases, layout: Layout, settings: Settings, rng: Seed, n_jobs: int | None
) -> CouplingFunctions:
    """Infer the function of every edge of a layout, and the strengths of surrogates."""
    pooled = slide(phases.runs, phases.sfreq, settings.window, settings.overlap)
    windows = [slice(points[0], points[-1] + 1) for points in pooled]
    _warn_few_cycles(phases, settings.window)
    basis, (rows, columns) = Basis.up_to(settings.order), layout.edges
    if layout.indices is None:
        pairs, places = layout.nodes[np.array(layout.edges)], np.arange(len(rows))
    else:
        pairs, places = np.array(layout.indices), layout.entries
    shape = (pairs.shape[1], len(windows), len(basis.sine))
    check_memory(
        16.0 * np.prod(shape, dtype=float),
        f"The functions of {shape[0]} pairs in {shape[1]} windows",
        "use picks or indices, or less overlap",
    )
    values, deviations = np.full((2, *shape), np.nan)
    noise = np.full(shape[:2], np.nan)
    surrogates = np.full((shape[0], settings.n_surrogates, len(OF_SOURCE)), np.nan)
    parts = list(chunks(len(rows), 1, _PAIRS_PER_TASK))
    grid = [
        (number, part) for number in range(settings.n_surrogates + 1) for part in parts
    ]
    tasks = [(number, rows[part], columns[part]) for number, part in grid]
    job = _Job(
        phases, windows, settings, int(np.random.default_rng(rng).integers(2**62))
    )
    results = run_jobs(_infer_pairs, job, tasks, n_jobs, "Inferring coupling functions")
    for result, (number, part) in zip(results, grid):
        at = places[part]
        if number:
            surrogates[at, number - 1] = result
        else:
            values[at], deviations[at], noise[at] = result
    failed = np.isnan(noise[places]).any(axis=1)
    if phases.sources is phases.targets:
        failed &= rows != columns
    _warn_ill_posed(np.array(layout.names)[pairs[:, places[failed]]])
    in_hertz = {"units": "Hz"}
    dataset = xr.Dataset(
        {
            "coefficients": (("pair", "time", "term"), values, in_hertz),
            "deviations": (("pair", "time", "term"), deviations, in_hertz),
            "noise": (("pair", "time"), noise, {"units": "rad^2/s"}),
            "surrogates": (("pair", "surrogate", "component"), surrogates, in_hertz),
        },
        coords={
            "channel": layout.names,
            "picked": ("channel", np.isin(range(len(layout.names)), layout.nodes)),
            "source": ("pair", pairs[0]),
            "target": ("pair", pairs[1]),
            "time": [phases.times[window].mean() for window in windows],
            "source_order": ("term", basis.source),
            "target_order": ("term", basis.target),
            "sine": ("term", basis.sine),
            "component": list(OF_SOURCE),
        },
        attrs={
            "format_version": FORMAT_VERSION,
            "all_pairs": int(layout.indices is None),
            "sfreq": phases.sfreq,
            **asdict(settings),
            **layout.attrs,
        },
    )
    return CouplingFunctions(dataset)


def _warn_few_cycles(phases: Phases, window: float) -> None:
    run = max(phases.runs, key=len)
    turns = np.concatenate(
        [x[:, run[-1]] - x[:, run[0]] for x in (phases.sources, phases.targets)]
    )
    freq = np.abs(turns).min() / (2 * np.pi) * phases.sfreq / (len(run) - 1)
    if freq * window < _MIN_CYCLES:
        warn(
            f"A window of {window:g} s holds {freq * window:.1f} cycles of the slowest "
            f"rhythm ({freq:.2g} Hz), fewer than {_MIN_CYCLES}; lengthen it."
        )


def _warn_ill_posed(pairs: Array) -> None:
    if pairs.size:
        warn(
            f"The phases of {listing(f'{s} to {t}' for s, t in pairs.T)} are so locked "
            "that the fit is ill-posed; the windows concerned hold NaN. Use longer "
            "windows, a lower order, or bands that are further apart."
        )
