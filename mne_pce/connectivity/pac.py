"""Phase-amplitude coupling, within and between channels."""

from collections.abc import Sequence
from typing import Any, Literal

import mne
import xarray as xr
from numpy.typing import ArrayLike

from ..caveats import issues_caveats
from ..core.checks import check_option
from ..engine.cross_frequency.comodulogram import ComodulogramOptions, map_coupling
from ..engine.cross_frequency.pac import PAC_METHODS, PacOptions, PerEpochPacOptions
from ..engine.cross_frequency.samples import OF_AMPLITUDE
from ..engine.estimation import estimate
from ..phases.kernels import Transition
from ..phases.timing import Window
from .method_argument import method_list, one_or_list


@issues_caveats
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
    reg: float | Literal["auto", "shared"] = "auto",
    penalty: str = "ridge",
    amplitude: float | Literal["auto"] = 0.0,
    rank: str = "auto",
    transition: Transition = "auto",
    evoked: str = "keep",
    average: bool = True,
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
        Names for the signals of an array. MNE objects keep their own.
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
        - ``"antisymmetric"``: coupling between two sites that mixing cannot make, from the
          antisymmetric cross-bispectrum. It is 0 within a channel.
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
        The channels to use, by type, name or number. By default, the good data channels.
    decim : int
        Use every ``decim``-th time point.
    padding : float
        Drop this many seconds from each end after the transform, where it reaches beyond the data.

        The filters' own edges are dropped in any case.
    reg : float | "auto"
        The strength of the penalty; see :func:`~mne_pce.pce_connectivity_epochs`.
    penalty : "ridge" | "lasso"
        ``"ridge"`` shrinks all the edges, and ``"lasso"`` sets the weak ones to exactly zero.
    amplitude : float | "auto"
        The weight of amplitude, from 0 (the papers' model of phases alone) to 1. Loud moments then
        couple more strongly and count for more, which suits real rhythms. Compare values only under
        one weight.

        It applies to the slow rhythms and to the envelope's own slow component.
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

        A slow response beside a burst looks like coupling too, so the envelopes then also lose
        their mean.
    average : bool
        ``False`` fits each epoch by itself, over its time points. Such values are noisy and biased
        upward: compare them, as with :func:`~mne_pce.stats.model_test`, but do not report their
        size.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    con : SpectralConnectivity | SpectroTemporalConnectivity | list
        Directed: rows give the phase, and columns the amplitude. With ``average=False``, epoched
        data give the ``Epoch`` class of each, with their events and metadata.

    References
    ----------
    Canolty and colleagues (2012). IEEE Transactions on Biomedical Engineering 59:8.

    Tort and colleagues (2010). Journal of Neurophysiology 104:1195.

    Examples
    --------
    >>> from mne_pce import pac_connectivity, simulation, to_matrix
    >>> epochs = simulation.simulate_pac("relayed", rng=0)  # 0 drives the gamma of 2
    >>> con = pac_connectivity(epochs, phase_band=(4, 8), amp_band=(45, 75), verbose=False)
    >>> print(to_matrix(con)[:, 2].argmax())
    0
    """
    methods = method_list(method, PAC_METHODS)
    family = PacOptions if average else PerEpochPacOptions
    options = family(
        names=names,
        indices=indices,
        sfreq=sfreq,
        phase_band=phase_band,
        amp_band=amp_band,
        mode=mode,
        window=window,
        tmin=tmin,
        tmax=tmax,
        picks=picks,
        decim=decim,
        padding=padding,
        reg=reg,
        penalty=penalty,
        amplitude=amplitude,
        rank=rank,
        transition=transition,
        evoked=evoked,
    )
    results, _ = estimate(options.plan(options.read(data)), methods, n_jobs)
    return one_or_list(results, methods)


@issues_caveats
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
    reg: float | Literal["auto", "shared"] = "auto",
    penalty: str = "ridge",
    amplitude: float | Literal["auto"] = 0.0,
    rank: str = "auto",
    transition: Transition = "auto",
    evoked: str = "keep",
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
    names : list of str | None
        Names for the signals of an array. MNE objects keep their own.
    indices : tuple of array-like | None
        ``(phase channels, amplitude channels)``, as names or numbers: the pairs to map.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    tmin, tmax : float | None
        Crop, after filtering.
    picks : str | list | slice | None
        The channels to use, by type, name or number. By default, the good data channels.
    decim : int
        Use every ``decim``-th time point.
    padding : float
        Drop this many seconds from each end after the transform, where it reaches beyond the data.

        The filters' own edges are dropped in any case.
    reg : float | "auto" | "shared"
        The strength of the penalty. ``"auto"`` cross-validates one for each cell, and
        ``"shared"`` one for all the slow bands.
    penalty : "ridge" | "lasso"
        ``"ridge"`` shrinks all the edges, and ``"lasso"`` sets the weak ones to exactly zero.
    amplitude : float | "auto"
        The weight of amplitude, from 0 (the papers' model of phases alone) to 1. Loud moments then
        couple more strongly and count for more, which suits real rhythms. Compare values only under
        one weight.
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
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    values : xarray.DataArray
        Its dimensions are ``source`` (the phase channel), ``target`` (the amplitude
        channel), ``phase_freq`` and ``amp_freq``. Pairs that ``indices`` leaves out are
        NaN. For ``"pce"``, the coordinate ``reg`` holds each cell's penalty, and
        ``amplitude`` its weight of amplitude, if that is not 0 throughout.

    References
    ----------
    Canolty and colleagues (2012). IEEE Transactions on Biomedical Engineering 59:8.

    Tort and colleagues (2010). Journal of Neurophysiology 104:1195.
    """
    check_option("method", method, ["pce", "plv", *OF_AMPLITUDE])
    options = ComodulogramOptions(
        phase_freqs=phase_freqs,
        amp_freqs=amp_freqs,
        phase_width=phase_width,
        amp_width=amp_width,
        mode=mode,
        names=names,
        indices=indices,
        sfreq=sfreq,
        tmin=tmin,
        tmax=tmax,
        picks=picks,
        decim=decim,
        padding=padding,
        reg=reg,
        penalty=penalty,
        amplitude=amplitude,
        rank=rank,
        transition=transition,
        evoked=evoked,
    )
    return map_coupling(options.read(data), options, method, n_jobs)
