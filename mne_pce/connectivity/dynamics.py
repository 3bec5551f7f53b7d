"""Infer coupling functions from phases, or from a recording."""

from collections.abc import Sequence
from typing import Any

import mne
from numpy.typing import ArrayLike

from ..caveats import issues_caveats
from ..core.arrays import Seed
from ..engine.dynamics.inference import analyse
from ..engine.dynamics.job import Settings
from ..engine.dynamics.options import DynamicsOptions, ready_phases
from ..phases.kernels import Transition
from ..results.functions import CouplingFunctions


@issues_caveats
@mne.verbose
def fit_coupling_functions(
    phases: ArrayLike,
    sfreq: float,
    *,
    conditional: bool = False,
    given: ArrayLike | None = None,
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
    conditional : bool
        Fit each row on all the other rows together.
    given : array-like, shape (n_given, n_times) | None
        The phases of further oscillators, which join every model.
    window, overlap : float
        The length of each window, and its overlap with the next, in seconds.
    order : int
        The highest harmonic of each phase.
    propagation : float
        How fast the functions may change from one window to the next; 0 takes them to be constant.
    n_surrogates : int
        The number of surrogates, made by shuffling the whole cycles of each source.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    functions : CouplingFunctions
        Its channels are named by row number. A row with itself holds NaN.

    References
    ----------
    Stankovski and colleagues (2017). Frontiers in Systems Neuroscience 11:33.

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
    settings = Settings(window, overlap, order, propagation, n_surrogates, conditional)
    return analyse(*ready_phases(phases, sfreq, given), settings, rng, n_jobs)


@issues_caveats
@mne.verbose
def coupling_functions(
    data: Any,
    *,
    source_band: tuple[float, float] = (0.8, 4),
    target_band: tuple[float, float] = (7.5, 14),
    indices: Any = None,
    conditional: bool = False,
    given: Any = None,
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
    transition: Transition = "auto",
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
    conditional : bool
        Fit each target on all the sources together, so that a strength is that source's own
        share. The sources are those of ``picks``; ``indices`` only chooses what is reported.
        The model has 5 terms and 20 more for each source at order 2, and needs a window to
        match. Surrogates refit it for each source, so choose the pairs with ``indices``.
    given : list of tuple | None
        Further oscillators that join every model, each as ``(channel, (low, high))``. Any
        channel will do, such as respiration. A heart's phase is taken from its beats, and its
        band is the range of its rate. A channel is a heart if its type or name is ECG, or if
        it has no particular type and holds regular spikes.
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
        The source of randomness; give a seed to repeat a result exactly.
    names : list of str | None
        Names for the signals of an array. MNE objects keep their own.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    picks : str | list | slice | None
        The channels to use, by type, name or number. By default, the good data channels.
    tmin, tmax : float | None
        Crop, after filtering.
    transition : float | tuple of float | "auto" | None
        In Hilbert mode, the width in Hz of the filter's transitions, which lie outside the band; a
        pair gives the lower and the upper one. The filter lasts ``3.3 / transition`` seconds. None
        is MNE's default filter. ``"auto"`` narrows its transitions to the band's own width, as far
        as the data's length allows.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    functions : CouplingFunctions
        The functions of every pair, in every window.

    Notes
    -----
    By default the fit is pairwise, and credits a channel that only shares the driver's
    rhythm; ``conditional=True`` tells them apart.

    References
    ----------
    Stankovski and colleagues (2017). Frontiers in Systems Neuroscience 11:33.
    """
    settings = Settings(window, overlap, order, propagation, n_surrogates, conditional)
    options = DynamicsOptions(
        source_band=source_band,
        target_band=target_band,
        indices=indices,
        given=given,
        names=names,
        sfreq=sfreq,
        picks=picks,
        tmin=tmin,
        tmax=tmax,
        transition=transition,
    )
    return analyse(*options.plan(data), settings, rng, n_jobs)
