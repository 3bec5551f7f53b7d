"""Phase-amplitude coupling, within and between channels."""

from collections.abc import Sequence
from typing import Any, Literal

import mne
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.checks import check_number, check_option
from ..jobs import run_jobs
from ..phases.timing import Window
from .arguments import read_time_series
from .cross_frequency import (
    PAC_METHODS,
    PacPlanner,
    band_list,
    plan_pac,
)
from .cross_samples import OF_AMPLITUDE
from .estimate import (
    check_size,
    compute,
    estimate,
    method_list,
    one_or_list,
    prepare_models,
)


@mne.verbose
def pac_connectivity(
    data: Any,
    names: Sequence[str] | None = None,
    method: str | Sequence[str] = "pce",
    indices: Any = None,
    sfreq: float | None = None,
    *,
    phase_band: ArrayLike,
    amp_band: tuple[float, float],
    mode: str = "hilbert",
    window: Window = "all",
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Any = None,
    decim: int = 1,
    padding: float = 0.0,
    reg: float | Literal["auto"] = "auto",
    penalty: str = "ridge",
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
) -> Any:
    """Estimate how each channel's slow phase modulates each channel's fast amplitude.

    The multivariate form fits the phase of one channel's envelope together with all
    the slow phases, so a channel that merely shares the driver's rhythm is not taken
    for a driver (Canolty et al., 2012, IEEE Trans Biomed Eng 59:8).

    Parameters
    ----------
    data : Epochs | Raw | array-like
        Epoched or continuous signals. No filter crosses the end of an epoch or a BAD
        span, and the filters' edges are left out.
    names : list of str | None
        Names for the signals of an array.
    method : str | list of str
        One or more of:

        - ``"pce"``: direct coupling strength, kappa.
        - ``"isolated"``, ``"network"``, ``"empirical"``: the complex von Mises
          parameter of the direct, indirect and total distribution. Its angle is the
          slow phase at which the amplitude peaks.
        - ``"plv"``: locking of the slow phase to the envelope's phase, 0 to 1.
        - ``"mvl"``: mean vector length, in the units of the data.
        - ``"mi"``: Tort's modulation index, 0 to 1.
        - ``"erpac"``: circular-linear correlation, 0 to 1. Use it with ``window=None``.
    indices : tuple of array-like | None
        ``(phase channels, amplitude channels)``, as names or numbers: the edges to
        report.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    phase_band : tuple of float | list of tuple
        The slow band in Hz, or several, which become the frequency axis.
    amp_band : tuple of float
        The fast band in Hz, at least twice as wide as the slow frequency.
    mode : "hilbert" | "cwt_morlet"
        A zero-phase FIR filter, or the wavelet with half gain at the band's edges.
    window : float | "all" | None
        ``"all"`` pools over time. None fits each time point across epochs, and a number
        pools that many seconds around each.
    tmin, tmax : float | None
        Crop, after filtering.
    picks : str | list | slice | None
        The channels of the model. By default, the good data channels.
    decim : int
        Use every ``decim``-th time point.
    padding : float
        Drop this many seconds from each end, if that is more than the filters' edges.
    reg : float | "auto"
        The strength of the penalty; see :func:`~mne_pce.pce_connectivity_epochs`.
    penalty : "ridge" | "lasso"
        The kind of penalty.
    n_jobs : int | None
        The number of workers; -1 uses all cores.
    verbose : bool | str | int | None
        MNE's logging level.

    Returns
    -------
    con : SpectralConnectivity | SpectroTemporalConnectivity | list
        Directed: rows give the phase, and columns the amplitude.

    Examples
    --------
    >>> from mne_pce import pac_connectivity, simulation, to_matrix
    >>> epochs = simulation.simulate_pac("relayed", rng=0)  # 0 drives the gamma of 2
    >>> con = pac_connectivity(epochs, phase_band=(4, 8), amp_band=(45, 75), verbose=False)
    >>> print(to_matrix(con)[:, 2].argmax())
    0
    """
    arguments = dict(locals())
    methods = method_list(method, PAC_METHODS)
    return one_or_list(estimate(plan_pac(arguments), methods, n_jobs), methods)


def _amplitude_band(
    shared: tuple[PacPlanner, str], band: int
) -> tuple[Array, list[Any]]:
    planner, method = shared
    analysis = planner.analysis(band)
    check_size(analysis, 1)
    models = prepare_models([analysis], [method], 1)
    values = compute(analysis, [method], models, 1)[method]
    return values[0, :, :, 0], [model.reg for model in models]


@mne.verbose
def comodulogram(
    data: Any,
    *,
    phase_freqs: ArrayLike,
    amp_freqs: ArrayLike,
    method: str = "pce",
    phase_width: float = 2.0,
    amp_width: float | None = None,
    mode: str = "cwt_morlet",
    names: Sequence[str] | None = None,
    indices: Any = None,
    sfreq: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Any = None,
    decim: int = 1,
    padding: float = 0.0,
    reg: float | Literal["auto"] = "auto",
    penalty: str = "ridge",
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
) -> xr.DataArray:
    """Map phase-amplitude coupling over a grid of slow and fast frequencies.

    Parameters
    ----------
    data : Epochs | Raw | array-like
        Epoched or continuous signals.
    phase_freqs, amp_freqs : array-like
        The centres of the slow and the fast bands, in Hz.
    method : "pce" | "plv" | "mvl" | "mi" | "erpac"
        The measure; see :func:`~mne_pce.pac_connectivity`.
    phase_width : float
        The width of each slow band, in Hz.
    amp_width : float | None
        The width of each fast band, in Hz. By default, twice the highest slow
        frequency, so that it holds the sidebands.
    mode : "cwt_morlet" | "hilbert"
        The filter. A wavelet's gain peaks at its centre, which locates a rhythm better
        than the flat top of the FIR filter.
    names, indices, sfreq, tmin, tmax, picks, decim, padding, reg, penalty, n_jobs, verbose
        As in :func:`~mne_pce.pac_connectivity`.

    Returns
    -------
    values : xarray.DataArray
        Its dimensions are ``source`` (the phase channel), ``target`` (the amplitude
        channel), ``phase_freq`` and ``amp_freq``. Pairs that ``indices`` leaves out are
        NaN. For ``"pce"``, the coordinate ``reg`` holds each cell's penalty.
    """
    arguments = {**locals(), "window": "all"}
    check_option("method", method, ["pce", "plv", *OF_AMPLITUDE])
    recording = read_time_series(arguments)
    slow, fast = (np.ravel(x).astype(float) for x in (phase_freqs, amp_freqs))
    amp_width = 2 * slow.max(initial=0) if amp_width is None else amp_width
    bands = []
    for kind, centres, width in [
        ("phase", slow, phase_width),
        ("amp", fast, amp_width),
    ]:
        check_number(f"{kind}_width", width)
        edges = centres[:, np.newaxis] + [-width / 2, width / 2]
        bands.append(band_list(edges, recording.sfreq, f"The {kind}_freqs band"))
    planner = PacPlanner(recording, arguments, *bands)
    planner.keep_phases(thinned=method not in OF_AMPLITUDE)
    shared = (planner, method)
    jobs = run_jobs(
        _amplitude_band, shared, range(len(fast)), n_jobs, "Amplitude bands"
    )
    columns, regs = zip(*jobs)
    (sources, rows), (targets, places) = (
        np.unique(side, return_inverse=True) for side in planner.fields["layout"].edges
    )
    values = np.full((len(sources), len(targets), len(slow), len(fast)), np.nan)
    values[rows, places] = np.stack(columns, axis=-1)
    labels = np.array(recording.node_names)
    grid = xr.DataArray(
        values,
        name=method,
        coords={
            "source": labels[sources],
            "target": labels[targets],
            "phase_freq": (
                "phase_freq",
                slow,
                {"long_name": "Phase frequency", "units": "Hz"},
            ),
            "amp_freq": (
                "amp_freq",
                fast,
                {"long_name": "Amplitude frequency", "units": "Hz"},
            ),
        },
        dims=("source", "target", "phase_freq", "amp_freq"),
        attrs={
            "method": method,
            "mode": mode,
            "phase_width": phase_width,
            "amp_width": amp_width,
        },
    )
    if method == "pce":
        grid.coords["reg"] = ("amp_freq", "phase_freq"), np.array(regs)
    return grid
