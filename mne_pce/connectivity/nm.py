"""Phase locking between rhythms whose frequencies stand in a ratio."""

from collections.abc import Sequence
from typing import Any, Literal

import mne

from ..caveats import issues_caveats
from ..engine.cross_frequency.nm import NM_METHODS, NmOptions
from ..engine.estimation import estimate
from ..phases.kernels import Transition
from ..phases.timing import Window
from .method_argument import method_list, one_or_list


@issues_caveats
@mne.verbose
def nm_connectivity(
    data: Any,
    names: Sequence[str] | None = None,
    method: str | Sequence[str] = "plv",
    indices: Any = None,
    sfreq: float | None = None,
    *,
    slow_band: tuple[float, float],
    fast_band: tuple[float, float],
    ratio: tuple[int, int],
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
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
) -> Any:
    """Estimate n:m locking of each channel's slow phase to each channel's fast phase.

    Parameters
    ----------
    data : Epochs | Raw | array-like
        Epoched or continuous signals.
    names : list of str | None
        Names for the signals of an array. MNE objects keep their own.
    method : "plv" | "pce" | list of str
        ``"plv"`` is ``|mean exp(i (n slow - m fast))|``. ``"pce"`` is the direct
        strength, from fitting one channel's ``m fast`` with the ``n slow`` of all.
    indices : tuple of array-like | None
        ``(slow channels, fast channels)``, as names or numbers: the edges to report.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    slow_band, fast_band : tuple of float
        The two bands, in Hz.
    ratio : tuple of int
        ``(n, m)`` in ``n * slow - m * fast``. For 6 Hz against 12 Hz it is ``(2, 1)``.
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
    reg : float | "auto" | "shared"
        The strength of the penalty. The last two choose it by cross-validation.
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
    con : SpectralConnectivity | SpectroTemporalConnectivity | list
        Directed: rows give the slow phase, and columns the fast one.

    Notes
    -----
    A rhythm that is not sinusoidal is locked to its own harmonics. That is n:1 locking
    within a channel, but not a sign of two interacting rhythms.

    References
    ----------
    Cohen and Voytek. Linking nonlinear neural dynamics to single-trial human behavior.

    Examples
    --------
    >>> from mne_pce import nm_connectivity, simulation, to_matrix
    >>> epochs = simulation.simulate_nm((2, 1), slow_freq=10, rng=0)
    >>> con = nm_connectivity(
    ...     epochs, slow_band=(8, 12), fast_band=(17, 23), ratio=(2, 1), verbose=False)
    >>> print(to_matrix(con)[0, 2] > 0.5)
    True
    """
    methods = method_list(method, NM_METHODS)
    options = NmOptions(
        names=names,
        indices=indices,
        sfreq=sfreq,
        slow_band=slow_band,
        fast_band=fast_band,
        ratio=ratio,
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
