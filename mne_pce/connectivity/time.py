"""Phase coupling over time, within each epoch or in continuous data."""

from collections.abc import Sequence
from typing import Any, Literal

import mne
from numpy.typing import ArrayLike

from ..caveats import issues_caveats, warn
from ..engine.measures import MODELLED
from ..engine.same_frequency.dispatch import OWN_METHODS, estimate_all
from ..engine.same_frequency.options import TimeOptions
from ..exceptions import ArgumentWarning
from ..phases.kernels import Transition
from ..phases.timing import Window
from ..results.averaging import average_epochs
from .method_argument import method_list, one_or_list

_UPSTREAM_METHODS = ("coh", "cohy", "imcoh", "ciplv", "pli", "wpli")


@issues_caveats
@mne.verbose
def pce_connectivity_time(
    data: Any,
    freqs: ArrayLike | None = None,
    method: str | Sequence[str] = "pce",
    average: bool = False,
    indices: Any = None,
    sfreq: float | None = None,
    *,
    fmin: ArrayLike | None = None,
    fmax: ArrayLike | None = None,
    fdecim: int = 1,
    faverage: bool = False,
    sm_times: float = 0.0,
    sm_freqs: int = 1,
    sm_kernel: str = "hanning",
    padding: float = 0.0,
    mode: str = "cwt_morlet",
    mt_bandwidth: float | None = None,
    n_cycles: ArrayLike = 7.0,
    decim: int = 1,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
    names: Sequence[str] | None = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    window: Window = None,
    overlap: float = 0.0,
    reg: float | Literal["auto", "shared"] = "auto",
    penalty: str = "ridge",
    amplitude: float | Literal["auto"] = 0.0,
    rank: str | None = "auto",
    transition: Transition = "auto",
    evoked: str = "keep",
    subbands: int = 1,
    gc_n_lags: int = 40,
    n_components: int | None = 1,
) -> Any:
    """Estimate direct phase coupling over time, in each epoch or in continuous data.

    A drop-in for ``mne_connectivity.spectral_connectivity_time``. The samples of a fit
    are time points. In continuous data, BAD spans and the filter's edges beside them
    are left out.

    Parameters
    ----------
    data : Epochs | EpochsTFR | Raw | array-like
        Epoched data as for :func:`~mne_pce.pce_connectivity_epochs`, or continuous
        data: Raw, one source estimate, an array of shape ``(n_signals, n_times)``, or a list
        of runs (Raw, or arrays that differ in length).
    freqs : array-like | None
        The wavelets' frequencies, in Hz. ``mode="hilbert"`` and EpochsTFR need none.
    method : str | list of str
        The measure, or several: ``"pce"`` for direct coupling, ``"pce_imag"`` for its lagged part,
        ``"plv"``, or any other of :func:`~mne_pce.pce_connectivity_epochs`.
    average : bool
        Average the epochs' results.
    indices : tuple of array-like | "lower" | "upper" | None
        ``(sources, targets)``, as names or numbers: the edges to report.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    fmin, fmax : float | tuple of float | None
        The edges of one or more bands, in Hz.
    fdecim : int
        Keep every ``fdecim``-th frequency.
    faverage : bool
        Pool the frequencies of each band into one fit. Pairwise methods average their
        scores instead.
    sm_times, sm_freqs, sm_kernel : float, int, str
        Smoothing of the cross-spectra, for the pairwise methods of mne-connectivity.
    padding : float
        Drop this many seconds from each end after the transform, where it reaches beyond the data.
    mode : "cwt_morlet" | "multitaper" | "hilbert"
        How phases are extracted.
    mt_bandwidth : float | None
        The tapers' time-bandwidth product, as in mne-connectivity; 4 by default.
    n_cycles : float | array-like
        The wavelets' numbers of cycles.
    decim : int
        Use every ``decim``-th time point.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.
    names : list of str | None
        Names for the signals of an array. MNE objects keep their own.
    picks : str | list | slice | None
        The channels to use, by type, name or number. By default, the good data channels.
    tmin, tmax : float | None
        Crop the data, before the transform.
    window : float | "all" | None
        The length of sliding windows, in seconds. By default there is one fit.
    overlap : float
        The overlap of successive windows, in seconds.
    reg : float | "auto"
        The strength of the penalty. ``"auto"`` validates on contiguous blocks of time,
        with one value for all the epochs and windows of a frequency.
    penalty : "ridge" | "lasso"
        ``"ridge"`` shrinks all the edges, and ``"lasso"`` sets the weak ones to exactly zero.
    amplitude : float | "auto"
        The weight of amplitude, from 0 (the papers' model of phases alone) to 1. Loud moments then
        couple more strongly and count for more, which suits real rhythms. Compare values only under
        one weight.

        ``"auto"`` chooses in steps of 0.25 on held-out data, for each frequency, and
        ``con.attrs["amplitude"]`` records it.
    rank : "auto" | "full" | None
        ``"auto"`` finds the dimensions that referencing, ICA, projectors or interpolation took from
        the data, and keeps them from reading as direct coupling; a result's ``attrs["rank"]``
        records what is left. ``"full"`` fits the data as they are. None means ``"auto"``. Pairwise
        methods are not affected.
    transition : float | tuple of float | "auto" | None
        In Hilbert mode, the width in Hz of the filter's transitions, which lie outside the band; a
        pair gives the lower and the upper one. The filter lasts ``3.3 / transition`` seconds. None
        is MNE's default filter. ``"auto"`` narrows its transitions to the band's own width, as far
        as the data's length allows.
    evoked : "keep" | "remove"
        Channels that each respond to an event are locked to each other, with a lag if their
        latencies differ. ``"remove"`` first subtracts the mean over epochs, for each kind of event.
    subbands : int
        Cut each pooled band into this many parts, and give the mean of their values. A delay makes
        an edge's offset turn within a wide band, where one fit cancels it; a warning says when that
        has happened. It is for ``"pce"``, ``"pce_plv"``, ``"pcoh"`` and ``"plv"``.
    gc_n_lags, n_components : int
        Accepted so that calls of mne-connectivity run unchanged. They belong to its multivariate
        methods, and have no effect here.

    Returns
    -------
    con : Connectivity | list
        For epochs, ``EpochSpectralConnectivity`` with their events and metadata; for
        continuous data or with ``average``, ``SpectralConnectivity``. With ``window``,
        the ``SpectroTemporal`` class of each, whose times are the windows' centres.

    Notes
    -----
    An epoch holds only about its duration times the bandwidth in independent samples.
    Single-epoch values are therefore noisy and biased upward: use them as features or
    in contrasts, not as absolute strengths.

    References
    ----------
    Cadieu and Koepsell (2010). Phase coupling estimation from multivariate phase statistics.
    Neural Computation 22:3107.

    Canolty and colleagues (2012). Journal of Neurophysiology 107:2020.

    Examples
    --------
    >>> from mne_pce import pce_connectivity_time, simulation
    >>> raw = simulation.simulate_raw(simulation.example_network("spurious"), 60, rng=0)
    >>> pce_connectivity_time(raw, [10], window=20, overlap=10, verbose=False).shape
    (9, 1, 4)
    """
    methods = method_list(method, (*OWN_METHODS, *_UPSTREAM_METHODS))
    options = TimeOptions(
        freqs=freqs,
        average=average,
        indices=indices,
        sfreq=sfreq,
        fmin=fmin,
        fmax=fmax,
        fdecim=fdecim,
        faverage=faverage,
        sm_times=sm_times,
        sm_freqs=sm_freqs,
        sm_kernel=sm_kernel,
        padding=padding,
        mode=mode,
        mt_bandwidth=mt_bandwidth,
        n_cycles=n_cycles,
        decim=decim,
        names=names,
        picks=picks,
        tmin=tmin,
        tmax=tmax,
        window=window,
        overlap=overlap,
        gc_n_lags=gc_n_lags,
        n_components=n_components,
        reg=reg,
        penalty=penalty,
        amplitude=amplitude,
        rank=rank,
        transition=transition,
        evoked=evoked,
    )
    if not options.plain_plv and not set(methods).isdisjoint(MODELLED):
        warn(
            "sm_times and sm_freqs smooth only the pairwise methods, not PCE.",
            ArgumentWarning,
        )
    results = estimate_all(data, options, methods, subbands, n_jobs)
    if options.average:
        results = {name: average_epochs(con) for name, con in results.items()}
    return one_or_list(results, methods)
