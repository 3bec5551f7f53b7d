"""Phase coupling across epochs."""

from collections.abc import Sequence
from typing import Any, Literal

import mne
import numpy as np
from numpy.typing import ArrayLike

from ..caveats import issues_caveats
from ..engine.same_frequency.dispatch import OWN_METHODS, estimate_all
from ..engine.same_frequency.options import EpochOptions
from ..phases.kernels import Transition
from ..phases.timing import Window
from .method_argument import method_list, one_or_list

_UPSTREAM_METHODS = (
    *("coh", "cohy", "imcoh", "ciplv", "ppc", "pli", "pli2_unbiased", "dpli"),
    *("wpli", "wpli2_debiased"),
)


@issues_caveats
@mne.verbose
def pce_connectivity_epochs(
    data: Any,
    names: Sequence[str] | None = None,
    method: str | Sequence[str] = "pce",
    indices: Any = None,
    sfreq: float | None = None,
    *,
    mode: str = "multitaper",
    fmin: ArrayLike | None = None,
    fmax: ArrayLike = np.inf,
    fdecim: int = 1,
    faverage: bool = False,
    tmin: float | None = None,
    tmax: float | None = None,
    mt_bandwidth: float | None = None,
    mt_adaptive: bool = False,
    mt_low_bias: bool = True,
    cwt_freqs: ArrayLike | None = None,
    cwt_n_cycles: ArrayLike = 7,
    block_size: int = 1000,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
    picks: Any = None,
    window: Window = None,
    decim: int = 1,
    padding: float = 0.0,
    reg: float | Literal["auto", "shared"] = "auto",
    penalty: str = "ridge",
    amplitude: float | Literal["auto"] = 0.0,
    rank: str | None = "auto",
    transition: Transition = "auto",
    evoked: str = "keep",
    marginals: bool = False,
    subbands: int = 1,
    gc_n_lags: int = 40,
    n_components: int | None = 1,
) -> Any:
    """Estimate direct phase coupling across epochs.

    A drop-in for ``mne_connectivity.spectral_connectivity_epochs``. All channels are
    fitted at once, so a link that is only relayed by a third channel is not reported as
    direct (Canolty et al., 2012, J Neurophysiol 107:2020).

    Parameters
    ----------
    data : Epochs | EpochsSpectrum | EpochsTFR | array-like | iterable
        Epochs, their complex coefficients, an array of shape ``(n_epochs, n_signals,
        n_times)``, or a list or generator of arrays or source estimates.
    names : list of str | None
        Names for the signals of an array. MNE objects keep their own.
    method : str | list of str
        One or more of:

        - ``"pce"``: direct coupling strength, kappa (0 or more).
        - ``"pce_offset"``: its phase offset, row minus column, in radians.
        - ``"pce_imag"``: the lagged part, Im K, which mixing of independent sources
          cannot produce.
        - ``"pce_plv"``: direct coupling on the 0 to 1 scale of the PLV.
        - ``"isolated"``, ``"network"``, ``"empirical"``: the complex von Mises
          parameter of the direct, indirect and total distribution.
        - ``"pcoh"``, ``"pcohy"``: partial coherence (0 to 1) and its complex form, from
          the same samples with their full amplitude. ``reg`` is added to the diagonal of
          their correlation matrix; ``penalty`` and ``amplitude`` do not apply.
        - ``"plv"``: mne-connectivity's phase-locking value.
        - any other bivariate method of mne-connectivity, which computes it.
    indices : tuple of array-like | "lower" | "upper" | None
        ``(sources, targets)``, as names or numbers: the edges to report. It does not
        change the model, or any edge's value.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    mode : "multitaper" | "fourier" | "cwt_morlet" | "hilbert"
        How phases are extracted. The last two are resolved in time. ``"hilbert"``
        filters each ``fmin`` to ``fmax`` band with zero phase.
    fmin, fmax : float | tuple of float
        The edges of one or more bands, in Hz.
    fdecim : int
        Keep every ``fdecim``-th frequency.
    faverage : bool
        Pool the frequencies of each band into one fit. Pairwise methods average their
        scores instead.
    tmin, tmax : float | None
        Crop the epochs, before the transform.
    mt_bandwidth : float | None
        The bandwidth of the tapers, in Hz.
    mt_adaptive : bool
        Weight the tapers adaptively in pairwise methods. The fit takes each taper's
        phase as a sample, and uses no weights.
    mt_low_bias : bool
        Keep only the tapers with over 0.9 of their energy in the band.
    cwt_freqs : array-like | None
        The wavelets' frequencies, in Hz.
    cwt_n_cycles : float | array-like
        The wavelets' numbers of cycles.
    block_size : int
        Edges per block, for the methods that mne-connectivity computes.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.
    picks : str | list | slice | None
        The channels to use, by type, name or number. By default, the good data channels.
    window : float | "all" | None
        In a time-resolved mode, pool the time points in this many seconds around each
        fit; near the ends the window moves inward, so that all fits have equally many
        samples. ``"all"`` makes one fit of them all.
    decim : int
        Use every ``decim``-th time point.

        This is for the time-resolved modes.
    padding : float
        Drop this many seconds from each end after the transform, where it reaches beyond the data.

        This is for the time-resolved modes.
    reg : float | "auto" | "shared"
        The strength of the penalty. ``"auto"`` cross-validates over whole epochs, with
        one value for all the times of a frequency. ``"shared"`` takes the median of those
        for all frequencies, so that the rows of a map can be compared. 0 is the estimator of the
        papers.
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
    marginals : bool
        Add a node locked to the event, so that stimulus locking does not read as
        coupling.
    subbands : int
        Cut each pooled band into this many parts, and give the mean of their values. A delay makes
        an edge's offset turn within a wide band, where one fit cancels it; a warning says when that
        has happened. It is for ``"pce"``, ``"pce_plv"``, ``"pcoh"`` and ``"plv"``.
    gc_n_lags, n_components : int
        Accepted so that calls of mne-connectivity run unchanged. They belong to its multivariate
        methods, and have no effect here.

    Returns
    -------
    con : SpectralConnectivity | SpectroTemporalConnectivity | list
        One result for each method. Every input channel is a node, the lower triangle
        is filled and the rest is 0. ``con.attrs`` records the settings, the sample
        counts and the penalties.

    See Also
    --------
    to_matrix, to_data_frame, mne_pce.stats.edge_test

    Notes
    -----
    In multitaper mode ``"plv"`` sums the tapers before it takes a phase, so it is not
    the PLV of the samples that are fitted. Compare PCE with ``"empirical"``, which is.

    Fourier coefficients at 0 Hz and at the Nyquist frequency have no phase. They are
    left out of a pooled fit, and a fit of such a frequency alone is 0.

    References
    ----------
    Cadieu and Koepsell (2010). Phase coupling estimation from multivariate phase statistics.
    Neural Computation 22:3107.

    Canolty and colleagues (2012). Journal of Neurophysiology 107:2020.

    Lachaux and colleagues (1999). Human Brain Mapping 8:194.

    Examples
    --------
    >>> from mne_pce import pce_connectivity_epochs, simulation, to_matrix
    >>> K = simulation.example_network("spurious")  # 0 - 2 - 1, and no edge 0 - 1
    >>> epochs = simulation.simulate_epochs(K, 300, rng=0)
    >>> pce, plv = pce_connectivity_epochs(
    ...     epochs, method=["pce_plv", "plv"], mode="hilbert", fmin=8, fmax=12,
    ...     window="all", padding=0.4, verbose=False)
    >>> print(to_matrix(pce)[0, 1] < 0.1 < to_matrix(plv)[0, 1])
    True
    """
    methods = method_list(method, (*OWN_METHODS, *_UPSTREAM_METHODS))
    options = EpochOptions(
        names=names,
        indices=indices,
        sfreq=sfreq,
        mode=mode,
        fmin=fmin,
        fmax=fmax,
        fdecim=fdecim,
        faverage=faverage,
        tmin=tmin,
        tmax=tmax,
        mt_bandwidth=mt_bandwidth,
        mt_adaptive=mt_adaptive,
        mt_low_bias=mt_low_bias,
        cwt_freqs=cwt_freqs,
        cwt_n_cycles=cwt_n_cycles,
        block_size=block_size,
        gc_n_lags=gc_n_lags,
        n_components=n_components,
        picks=picks,
        window=window,
        decim=decim,
        padding=padding,
        reg=reg,
        penalty=penalty,
        amplitude=amplitude,
        rank=rank,
        transition=transition,
        evoked=evoked,
        marginals=marginals,
    )
    return one_or_list(estimate_all(data, options, methods, subbands, n_jobs), methods)
