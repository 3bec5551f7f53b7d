"""Inter-trial phase coherence, plain and weighted by behaviour."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from mne.time_frequency import AverageTFRArray
from numpy.typing import ArrayLike

from ...caveats import issues_caveats
from ...core.arrays import Array, Seed, chunks, ratio
from ...core.checks import check_memory
from ...core.inference.wald import weighted_sums
from ...jobs import run_jobs
from ...recording.recording import Recording
from ..common.covariates import as_weights, read_covariate
from ..common.evidence import exceedance
from ..common.inference import Inference
from ..common.nulls.drift import covariate_draws
from ..common.wavelets import ChannelPhases, WaveletOptions


@dataclass(frozen=True, kw_only=True, eq=False)
class _Options(WaveletOptions):
    return_pvalue: bool


def _coherence(
    shared: tuple[ChannelPhases, Array | None, bool], task: tuple[int, Array]
) -> Array:
    """Return a value and its p-value, as ``(2, n_nodes, n_points)``.

    Only epochs that share no samples count as evidence.
    """
    phases, weights, tested = shared
    phasors = phases(*task)
    kept = phases.independent
    independent = phasors if len(kept) == phasors.shape[1] else phasors[:, kept]
    n_nodes, n_epochs, _ = independent.shape
    if weights is None:
        length, tested_length = (np.abs(x.mean(axis=1)) for x in (phasors, independent))
        return np.array([length, np.exp(-n_epochs * tested_length**2)])
    columns = independent.astype(np.complex64).swapaxes(0, 1).reshape(n_epochs, -1)
    out = np.full((2, columns.shape[1]), np.nan)
    mean = np.full(len(weights), 1 / len(weights), np.float32)
    for part in chunks(columns.shape[1], len(weights), 2**17):
        lengths = np.abs(weighted_sums(weights, columns[:, part]))
        lengths -= mean @ lengths
        excess = lengths[0].copy()
        squares = np.square(lengths, out=lengths)
        out[0, part] = ratio(excess, np.sqrt(mean @ squares))
        if tested:  # The margin keeps ties that single precision would break.
            out[1, part] = exceedance(squares[1:], squares[0], tie=1e-4)
    return out.reshape(2, n_nodes, -1)


def _tfr(
    recording: Recording,
    options: _Options,
    weigh: Callable[[Array], Array] | None,
    name: str,
    n_jobs: int | None,
) -> Any:
    phases = options.phases(recording)
    spectrum = phases.spectrum
    points = phases.points
    assert recording.times is not None
    weights = None if weigh is None else weigh(phases.independent)
    shape = (len(recording.nodes), len(spectrum.bins), len(points))
    check_memory(32.0 * np.prod(shape), f"A result of shape {shape}", "raise decim")
    parts = list(chunks(len(points), recording.data[:, :, 0].size, 2**20))
    tasks = [(freq, points[part]) for freq in range(shape[1]) for part in parts]
    shared = (phases, weights, options.return_pvalue)
    results = list(run_jobs(_coherence, shared, tasks, n_jobs, "Phase coherence"))
    values, pvalues = (
        AverageTFRArray(
            _info(recording, options.decim),
            array.reshape(shape),
            recording.times[points],
            spectrum.bins,
            nave=recording.n_epochs,
            comment=comment,
            method="morlet-itc",
        )
        for array, comment in zip(
            np.concatenate(results, axis=-1), [name, f"{name} p-value"]
        )
    )
    return (values, pvalues) if options.return_pvalue else values


def _info(recording: Recording, decim: int) -> mne.Info:
    """Return the info of the model's channels, at the decimated rate."""
    if recording.info is None:
        return mne.create_info(recording.node_names, recording.sfreq / decim, "eeg")
    info = mne.pick_info(recording.info, recording.nodes, verbose="error")
    blank = mne.EvokedArray(np.zeros((info["nchan"], 2 * decim)), info, verbose="error")
    return blank.decimate(decim, verbose="error").info


@issues_caveats
@mne.verbose
def itpc(
    data: Any,
    freqs: ArrayLike | None = None,
    *,
    n_cycles: ArrayLike = 7.0,
    return_pvalue: bool = False,
    names: Sequence[str] | None = None,
    sfreq: float | None = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    padding: float = 0.0,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
) -> Any:
    """Measure how alike each channel's phase is across epochs.

    Parameters
    ----------
    data : Epochs | EpochsTFR | array-like
        Epoched signals, or their complex Morlet coefficients.
    freqs : array-like | None
        The wavelets' frequencies, in Hz. An EpochsTFR needs none.
    n_cycles : float | array-like
        The wavelets' numbers of cycles.
    return_pvalue : bool
        Also return Rayleigh's uncorrected p-values, ``exp(-n * itpc**2)``.
    names : list of str | None
        Names for the signals of an array. MNE objects keep their own.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    picks : str | list | slice | None
        The channels to use, by type, name or number. By default, the good data channels.
    tmin, tmax : float | None
        The first and the last time to use, in seconds.
    decim : int
        Use every ``decim``-th time point.
    padding : float
        Drop this many seconds from each end after the transform, where it reaches beyond the data.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    itpc : mne.time_frequency.AverageTFR
        Values from 0 to 1.
    pvalue : mne.time_frequency.AverageTFR
        Only with ``return_pvalue``.

    References
    ----------
    Cohen and Voytek. Linking nonlinear neural dynamics to single-trial human behavior.
    """
    options = _Options(
        freqs=freqs,
        n_cycles=n_cycles,
        return_pvalue=return_pvalue,
        names=names,
        sfreq=sfreq,
        picks=picks,
        tmin=tmin,
        tmax=tmax,
        decim=decim,
        padding=padding,
    )
    return _tfr(options.read(data), options, None, "ITPC", n_jobs)


@issues_caveats
@mne.verbose
def weighted_itpc(
    data: Any,
    covariate: Any,
    *,
    freqs: ArrayLike | None = None,
    n_cycles: ArrayLike = 7.0,
    n_permutations: int = 1000,
    rng: Seed = None,
    resampling: str = "auto",
    return_pvalue: bool = False,
    names: Sequence[str] | None = None,
    sfreq: float | None = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    padding: float = 0.0,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
) -> Any:
    """Measure how each channel's phase relates to a covariate, such as reaction time.

    ``|mean(w exp(i theta))|`` is given as a z score against permutations of the weights
    ``w``, which are first shifted if any is negative. The phases need not be alike
    across epochs (Cohen and Voytek, "Linking nonlinear neural dynamics to single-trial
    human behavior").

    Parameters
    ----------
    data : Epochs | EpochsTFR | array-like
        Epoched signals, or their complex Morlet coefficients.
    covariate : str | array-like
        A column of ``epochs.metadata``, or one value per epoch; see
        :func:`~mne_pce.stats.covariate_test`.
    freqs : array-like | None
        The wavelets' frequencies, in Hz. An EpochsTFR needs none.
    n_cycles : float | array-like
        The wavelets' numbers of cycles.
    n_permutations : int
        The number of random draws that make the null distribution.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    resampling : "auto" | "permute"
        How a covariate that drifts is treated; see :func:`~mne_pce.stats.covariate_test`.
    return_pvalue : bool
        Also return the uncorrected, two-sided permutation p-values.
    names : list of str | None
        Names for the signals of an array. MNE objects keep their own.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    picks : str | list | slice | None
        The channels to use, by type, name or number. By default, the good data channels.
    tmin, tmax : float | None
        The first and the last time to use, in seconds.
    decim : int
        Use every ``decim``-th time point.
    padding : float
        Drop this many seconds from each end after the transform, where it reaches beyond the data.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    z : mne.time_frequency.AverageTFR
        The z scores.
    pvalue : mne.time_frequency.AverageTFR
        Only with ``return_pvalue``.

    References
    ----------
    Cohen and Voytek. Linking nonlinear neural dynamics to single-trial human behavior.
    """
    options = _Options(
        freqs=freqs,
        n_cycles=n_cycles,
        return_pvalue=return_pvalue,
        names=names,
        sfreq=sfreq,
        picks=picks,
        tmin=tmin,
        tmax=tmax,
        decim=decim,
        padding=padding,
    )
    inference = Inference.of(None, 0.05, n_permutations, rng, resampling)
    values, recording = read_covariate(covariate, data, options.read(data))

    def weigh(kept: Array) -> Array:
        return as_weights(covariate_draws(values[kept], inference)[0]).astype(
            np.float32
        )

    return _tfr(recording, options, weigh, "Weighted ITPC (z)", n_jobs)
