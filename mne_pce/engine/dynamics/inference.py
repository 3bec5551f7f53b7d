"""Infer the coupling functions of a layout's edges, and label them."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from ...caveats import warn
from ...core.arrays import Array, Seed
from ...core.checks import check_memory
from ...core.dynamics.basis import count_terms
from ...exceptions import TooFewDataWarning
from ...results.functions import FORMAT_VERSION, CouplingFunctions
from ...results.layout import Layout
from .job import Fits, Job, Settings, windows_of
from .networks import fit_networks
from .options import Phases
from .pairs import fit_pairs

_MIN_CYCLES = 6


def _check_size(job: Job, n_pairs: int) -> None:
    order = job.settings.order
    n_given = len(job.phases.given)
    n_terms = count_terms(
        order, len(job.names) if job.settings.conditional else 1, n_given
    )
    check_memory(
        80.0 * n_terms**2,
        f"A model of {n_terms} terms",
        "pick fewer channels, or lower the order",
    )
    check_memory(
        32.0 * n_pairs * len(job.windows) * count_terms(order, 1, n_given),
        f"The functions of {n_pairs} pairs in {len(job.windows)} windows",
        "use picks or indices, or less overlap",
    )


def analyse(
    phases: Phases, layout: Layout, settings: Settings, rng: Seed, n_jobs: int | None
) -> CouplingFunctions:
    """Infer the function of every edge of a layout, and the strengths of surrogates."""
    job = Job(
        phases,
        [layout.names[node] for node in layout.nodes],
        windows_of(phases, settings.window, settings.overlap),
        settings,
        int(np.random.default_rng(rng).integers(2**62)),
    )
    if layout.indices is None:
        pairs = layout.nodes[np.array(layout.edges)]
        places = np.arange(layout.shape[1])
    else:
        pairs = np.array(layout.indices)
        places = layout.entries
    _check_size(job, pairs.shape[1])
    fits = Fits.blank(job, pairs.shape[1])
    fit = fit_networks if settings.conditional or phases.given else fit_pairs
    fit(job, layout.edges, places, fits, n_jobs)
    _warn_few_cycles(phases, settings.window)
    return CouplingFunctions(_dataset(job, layout, pairs, fits))


def _given_coords(job: Job) -> dict[str, Any]:
    given = job.phases.given
    if not given:
        return {}
    return {
        "given_order": ("term", job.basis.given),
        "given_index": ("term", job.basis.which),
        "given_name": ("given", [x.name for x in given]),
        "given_method": ("given", [x.method for x in given]),
        "given_low": ("given", [x.band[0] for x in given]),
        "given_high": ("given", [x.band[1] for x in given]),
    }


def _dataset(job: Job, layout: Layout, pairs: Array, fits: Fits) -> xr.Dataset:
    phases = job.phases
    basis = job.basis
    settings = job.settings
    in_hertz = {"units": "Hz"}
    return xr.Dataset(
        {
            "coefficients": (("pair", "time", "term"), fits.values, in_hertz),
            "deviations": (("pair", "time", "term"), fits.deviations, in_hertz),
            "noise": (("pair", "time"), fits.noise, {"units": "rad^2/s"}),
            "surrogates": (
                ("pair", "surrogate", "component"),
                fits.surrogates,
                in_hertz,
            ),
            "surrogate_similarity": (("pair", "surrogate"), fits.similarities),
        },
        coords={
            "channel": layout.names,
            "picked": ("channel", np.isin(range(len(layout.names)), layout.nodes)),
            "source": ("pair", pairs[0]),
            "target": ("pair", pairs[1]),
            "time": [phases.times[window].mean() for window in job.windows],
            "source_order": ("term", basis.source),
            "target_order": ("term", basis.target),
            "sine": ("term", basis.sine),
            "component": job.components,
            **_given_coords(job),
        },
        attrs={
            "format_version": FORMAT_VERSION,
            "all_pairs": int(layout.indices is None),
            "sfreq": phases.sfreq,
            **asdict(settings),
            "conditional": int(settings.conditional),
            "n_given": len(phases.given),
            **layout.attrs,
        },
    )


def _warn_few_cycles(phases: Phases, window: float) -> None:
    run = phases.longest_run
    turns = np.concatenate(
        [x[:, run[-1]] - x[:, run[0]] for x in (phases.sources, phases.targets)]
    )
    freq = np.abs(turns).min() / (2 * np.pi) * phases.sfreq / (len(run) - 1)
    if freq * window < _MIN_CYCLES:
        warn(
            f"A window of {window:g} s holds {freq * window:.1f} cycles of the slowest "
            f"rhythm ({freq:.2g} Hz), fewer than {_MIN_CYCLES}; lengthen it.",
            TooFewDataWarning,
        )
