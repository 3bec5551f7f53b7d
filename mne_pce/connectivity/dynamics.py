"""Infer coupling functions from phases, or from a recording."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import mne
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.arrays import Array, Seed, chunks
from ..core.checks import (
    check_count,
    check_memory,
    check_number,
    check_phases,
    listing,
    warn,
)
from ..core.cycles import protophase_to_phase, shuffle_cycles
from ..core.dbi import Basis, infer
from ..jobs import run_jobs
from ..phases.bands import Bands, warn_overlap
from ..phases.kernels import band_kernel, check_band
from ..phases.timing import Timing, slide
from .arguments import gather, read_time_series
from .functions import (
    FORMAT_VERSION,
    OF_SOURCE,
    CouplingFunctions,
    component_strength,
    mean_of_fitted,
)
from .layout import Layout

_MIN_CYCLES = 6
_PAIRS_PER_TASK = 192


@dataclass(frozen=True)
class _Settings:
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
class _Phases:
    """Unwrapped ``(n_nodes, n_times)`` phases, with their unbroken runs end to end."""

    sources: Array
    targets: Array
    runs: list[Array]
    times: Array
    sfreq: float


@dataclass(frozen=True, eq=False)
class _Job:
    phases: _Phases
    windows: list[slice]
    settings: _Settings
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


def _analyse(
    phases: _Phases, layout: Layout, settings: _Settings, rng: Seed, n_jobs: int | None
) -> CouplingFunctions:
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


def _warn_few_cycles(phases: _Phases, window: float) -> None:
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


@mne.verbose
def fit_coupling_functions(
    phases: ArrayLike,
    sfreq: float,
    *,
    window: float = 10.0,
    overlap: float = 0.0,
    order: int = 2,
    propagation: float = 0.2,
    n_surrogates: int = 0,
    rng: Seed = None,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
) -> CouplingFunctions:
    """Infer the coupling function of every ordered pair of phases.

    Parameters
    ----------
    phases : array-like, shape (n_signals, n_times)
        Angles in radians, wrapped or not, or complex numbers. They are used as given,
        with no conversion from protophase.
    sfreq : float
        The sampling rate, in Hz.
    window, overlap, order, propagation, n_surrogates, rng, n_jobs, verbose
        As in :func:`~mne_pce.coupling_functions`.

    Returns
    -------
    functions : CouplingFunctions
        Its channels are named by row number. A row with itself holds NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_pce import fit_coupling_functions, simulation, to_matrix
    >>> phases = simulation.simulate_driven_phases(
    ...     lambda source, target, time: 0.8 * np.cos(source - 4.7), 120, rng=0)
    >>> functions = fit_coupling_functions(phases, 200)
    >>> print(to_matrix(functions.strength())[0, 1].round(1))
    0.8
    """
    settings = gather(_Settings, locals())
    check_number("sfreq", sfreq)
    angles = check_phases(phases)
    if angles.ndim != 2:
        raise ValueError(
            f"phases must have shape (n_signals, n_times); got {angles.shape}."
        )
    angles = np.unwrap(
        np.angle(angles) if np.iscomplexobj(angles) else angles.astype(float)
    )
    nodes, points = (np.arange(size) for size in angles.shape)
    layout = Layout([str(node) for node in nodes], nodes, None, directed=True)
    both = _Phases(angles, angles, [points], points / sfreq, float(sfreq))
    return _analyse(both, layout, settings, rng, n_jobs)


@mne.verbose
def coupling_functions(
    data: Any,
    *,
    source_band: tuple[float, float] = (0.8, 4),
    target_band: tuple[float, float] = (7.5, 14),
    indices: Any = None,
    window: float = 10.0,
    overlap: float = 0.0,
    order: int = 2,
    propagation: float = 0.2,
    n_surrogates: int = 0,
    rng: Seed = None,
    names: Sequence[str] | None = None,
    sfreq: float | None = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
) -> CouplingFunctions:
    """Infer how one band's phase speeds and slows another band's rhythm.

    Each band is filtered with zero phase, its Hilbert phase is made uniform, and each
    pair's phase dynamics are fitted in windows by dynamical Bayesian inference
    (Stankovski et al., 2017, Front Syst Neurosci 11:33).

    Parameters
    ----------
    data : Raw | Epochs | array-like
        Continuous signals, or long epochs. No filter or window crosses the end of an
        epoch or a BAD span, and the filters' edges are left out.
    source_band, target_band : tuple of float
        The driving (slow) and the driven (fast) band, in Hz.
    indices : tuple of array-like | None
        ``(sources, targets)``, as names or numbers. By default every pair, each channel
        with itself included.
    window : float
        The length of each window, in seconds.
    overlap : float
        The overlap of successive windows, in seconds.
    order : int
        The highest harmonic of each phase.
    propagation : float
        How fast the functions may change. Each window's prior is the last posterior,
        with deviations widened by ``propagation * window`` times themselves.
    n_surrogates : int
        The number of surrogates, made by shuffling the whole cycles of each source.
    rng : int | numpy.random.Generator | None
        The source of randomness.
    names : list of str | None
        Names for the signals of an array.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    picks : str | list | slice | None
        The channels to use. By default, the good data channels.
    tmin, tmax : float | None
        Crop, after filtering.
    n_jobs : int | None
        The number of workers; -1 uses all cores.
    verbose : bool | str | int | None
        MNE's logging level, which also governs the progress bar.

    Returns
    -------
    functions : CouplingFunctions
        The functions of every pair, in every window.

    Notes
    -----
    The fit is pairwise. Unlike PCE, it does not tell a driver from a channel that
    shares the driver's rhythm.
    """
    arguments = dict(locals())
    settings, recording = gather(_Settings, arguments), read_time_series(arguments)
    keys = ("source_band", "target_band")
    slow, fast = (check_band(arguments[key], recording.sfreq, key) for key in keys)
    bands = Bands(
        recording, [band_kernel(recording, arguments[k], "hilbert", k) for k in keys]
    )
    warn_overlap([slow], [fast])
    if sum(slow) > sum(fast):
        warn(
            "source_band is faster than target_band. A narrow slow band cannot hold a "
            "fast modulation, so little will be found; check their order."
        )
    points = Timing().usable(recording, max(bands.edge(0), bands.edge(1)), tmin, tmax)
    assert recording.times is not None
    starts = np.arange(recording.n_epochs)[:, np.newaxis] * recording.n_times
    laid_out = (starts + points).ravel()
    runs = np.split(np.arange(len(laid_out)), np.flatnonzero(np.diff(laid_out) > 1) + 1)

    def phases_of(band: int) -> Array:
        angles = bands.angles(band, points).reshape(len(recording.nodes), -1)
        return np.array([protophase_to_phase(np.unwrap(angle)) for angle in angles])

    times = recording.times[0] + laid_out / recording.sfreq
    phases = _Phases(phases_of(0), phases_of(1), runs, times, recording.sfreq)
    attrs = {"source_band": np.array(slow), "target_band": np.array(fast)}
    layout = Layout.of(recording, indices, directed=True, attrs=attrs)
    return _analyse(phases, layout, settings, rng, n_jobs)
