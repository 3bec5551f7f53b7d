"""Phase locking between rhythms whose frequencies stand in a ratio."""

from collections.abc import Sequence
from typing import Any, Literal

import mne

from ..engine.cross_frequency.nm import NM_METHODS, NmOptions
from ..engine.estimation import estimate
from ..phases.kernels import Transition
from ..phases.timing import Window
from .method_argument import method_list, one_or_list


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
        Names for the signals of an array.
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
    mode, window, tmin, tmax, picks, decim, padding, n_jobs, verbose
        As in :func:`~mne_pce.pac_connectivity`.
    reg, penalty, amplitude, rank, transition, evoked
        As in :func:`~mne_pce.pac_connectivity`.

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
