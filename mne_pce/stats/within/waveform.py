"""A check of whether phase-amplitude coupling is only the shape of a slow wave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import mne
import numpy as np
import pandas as pd

from ...caveats import issues_caveats
from ...core.arrays import Array
from ...core.circular.waveform import (
    cycle_peaks,
    repetition,
    share_of_coupling,
    transients,
)
from ...engine.options import SignalOptions
from ...exceptions import TooFewDataError
from ...phases.bands import Bands, warn_overlap
from ...phases.kernels import Band, BandFilter, band_filter
from ...phases.timing import Timing
from ...recording.overlap import find_overlap
from ...recording.recording import Recording

# A channel is marked if its length is above this, and as unlikely by chance as this. Long real
# recordings pass any level with lengths of 0.05, which explain little of their coupling.
_LEAST = 0.15
_LEVEL = 0.01
_FEWEST_CYCLES = 30
# Coupling rests on transients if they hold this share of it.
_MOST_SHARE = 0.5
_COLUMNS = [
    "channel",
    "n_cycles",
    "consistency",
    "chance",
    "n_transients",
    "transient_percent",
    "spikes",
]


@dataclass(frozen=True, kw_only=True, eq=False)
class _Options(SignalOptions):
    FILTERS_FIRST: ClassVar[bool] = True


def _analytic(recording: Recording, signal: Array, band: BandFilter) -> Array:
    """Filter one ``(n_epochs, n_times)`` signal of a recording."""
    bands = Bands(replace(recording, data=signal[np.newaxis]), [band])
    return bands.analytic(0, np.arange(recording.n_times)).reshape(signal.shape)


def _usable(
    recording: Recording,
    edge: int,
    tmin: float | None = None,
    tmax: float | None = None,
) -> Array:
    """Mark the ``(n_epochs, n_times)`` samples that are clear of an edge."""
    usable = np.zeros(recording.data.shape[1:], bool)
    usable[:, Timing().usable(recording, edge, tmin, tmax)] = True
    return usable


def _spikes(
    recording: Recording,
    signal: Array,
    slow: Array,
    fast: Array,
    usable: Array,
    band: Band,
    half: int,
) -> tuple[int, int, bool]:
    """Count the transients in a band, and return their percent of the coupling, and a verdict."""
    above = _analytic(
        recording, signal, band_filter(recording, band, "hilbert", "amp_band")
    )
    peaks = transients(above.real.ravel(), usable, half // 2)
    if not len(peaks):
        return 0, 0, False
    near = np.zeros(len(usable), bool)
    near[peaks[:, np.newaxis] + np.arange(-half // 2, half // 2 + 1)] = True
    share = share_of_coupling(slow, fast, usable, near)
    length, chance = repetition(fast[peaks])
    alike = np.exp(-((length / chance) ** 2)) < _LEVEL
    return len(peaks), round(100 * share), bool(alike and share >= _MOST_SHARE)


def check_waves(
    recording: Recording,
    phase_band: Band,
    amp_band: Band,
    tmin: float | None = None,
    tmax: float | None = None,
    margin: int = 0,
) -> pd.DataFrame:
    """Return the table of :func:`waveform_check`. Cycles may reach into a ``margin`` of samples."""
    filters = [
        band_filter(recording, band, "hilbert", name)
        for name, band in [("phase_band", phase_band), ("amp_band", amp_band)]
    ]
    slow_band, fast_band = (x.band for x in filters)
    warn_overlap([slow_band], [fast_band])
    half = round(recording.sfreq / np.mean(slow_band))
    edge = max(half, filters[0].edge, 2 * filters[1].edge, margin)
    usable = _usable(recording, edge, tmin, tmax)
    if (overlap := find_overlap(recording)) is not None:
        # A cycle that several epochs hold would seem to repeat.
        kept = overlap.independent(recording.n_times - 2 * edge)
        usable[np.delete(np.arange(len(usable)), kept)] = False
    usable = usable.ravel()
    whole = _usable(recording, 1).ravel() if margin else usable
    rows = []
    waves = {}
    for name, signal in zip(recording.node_names, recording.data):
        slow, fast = (_analytic(recording, signal, x) for x in filters)
        # What one pass leaves of the slow wave ripples the envelope, and moves its peaks in step.
        slow, fast = slow.ravel(), _analytic(recording, fast.real, filters[1]).ravel()
        values, peaks = cycle_peaks(slow, fast, whole)
        values, peaks = values[usable[peaks]], peaks[usable[peaks]]
        if len(peaks) < _FEWEST_CYCLES:
            raise TooFewDataError(
                f"{name} has {len(peaks)} whole slow cycles clear of the filters' edges, and "
                f"{_FEWEST_CYCLES} are needed; use longer data."
            )
        above = min(slow_band[1], fast_band[0]), fast_band[1]
        spikes = _spikes(recording, signal, slow, fast, usable, above, half)
        rows.append((name, len(peaks), *repetition(values), *spikes))
        wave = signal.ravel()[peaks[:, np.newaxis] + np.arange(-half, half + 1)].mean(
            axis=0
        )
        waves[name] = (wave - wave.mean()).tolist()
    table = pd.DataFrame(rows, columns=_COLUMNS)
    table.insert(4, "pvalue", np.exp(-((table["consistency"] / table["chance"]) ** 2)))
    table["chance"] *= np.sqrt(-np.log(_LEVEL))
    sharp = table["consistency"] > np.maximum(table["chance"], _LEAST)
    table.insert(5, "marked", sharp | table["spikes"])
    table.attrs = {"waveforms": waves, "sfreq": recording.sfreq}
    return table


@issues_caveats
@mne.verbose
def waveform_check(
    data: Any,
    *,
    phase_band: tuple[float, float],
    amp_band: tuple[float, float],
    names: Sequence[str] | None = None,
    sfreq: float | None = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    verbose: bool | str | int | None = None,
) -> pd.DataFrame:
    """Check whether each channel's phase-amplitude coupling may be the shape of its slow wave.

    A sharp slow wave has harmonics in the fast band, which look like coupling. Their phase is the
    same in every cycle, and that of a true fast rhythm is not. This measures how far the fast
    phase repeats at the envelope's peak. Epileptic spikes do the same now and then, so it also
    looks for large, lone peaks of one shape, and measures how much of the coupling lies at them.

    Parameters
    ----------
    data : Epochs | Raw | array-like
        Epoched or continuous signals.
    phase_band, amp_band : tuple of float
        The slow and the fast band, in Hz, as for :func:`~mne_pce.pac_connectivity`.
    names : list of str | None
        Names for the signals of an array. MNE objects keep their own.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    picks : str | list | slice | None
        The channels to use, by type, name or number. By default, the good data channels.
    tmin, tmax : float | None
        Crop to these times, after filtering.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    table : pandas.DataFrame
        A row for each ``channel``, with its ``n_cycles``. ``consistency`` runs from 0 to 1, where
        every cycle has the same fast phase; ``chance`` is what a true rhythm exceeds once in 100
        recordings, and ``pvalue`` is Rayleigh's. ``transient_percent`` is the part of the coupling
        that lies within half a slow cycle of the ``n_transients``, and ``spikes`` says that this is
        half or more and that they have one polarity. ``marked`` says that there are such spikes, or
        that the consistency is above both chance and 0.15.
        :func:`~mne_pce.viz.plot_waveform` draws the table's mean waves.

    Notes
    -----
    This is a diagnostic, and no verdict: a rhythm can be sharp and also drive a true fast one.

    References
    ----------
    Cole and colleagues (2017). Journal of Neuroscience 37:4830.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import sawtooth
    >>> from mne_pce import stats
    >>> wave = sawtooth(2 * np.pi * 6.1 * np.arange(10_000) / 500)[np.newaxis]
    >>> table = stats.waveform_check(wave, sfreq=500, phase_band=(4, 8), amp_band=(40, 80))
    >>> print(table["marked"].item())
    True
    """
    recording = _Options(
        names=names, sfreq=sfreq, picks=picks, tmin=tmin, tmax=tmax
    ).read(data)
    return check_waves(recording, phase_band, amp_band, tmin, tmax)
