"""Add noise to recordings, until their rhythms stand equally far above the background."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy.fft import irfft, next_fast_len, rfftfreq

from ..caveats import about, issues_caveats, warn
from ..core.arrays import Array, Seed
from ..core.checks import listing
from ..exceptions import MixingWarning, PowerWarning
from ..phases.kernels import check_band
from ..recording.inputs import read_recording
from ..recording.marks.matched import mark_as_matched
from ..recording.marks.mixing import are_scalp_sensors
from .spectra import LEAST_SNR, PowerSpectra


def noise_factors(
    snr: pd.DataFrame, rhythmic: pd.DataFrame, groups: Sequence[Any]
) -> pd.DataFrame:
    """Return the factor by which each recording's background must grow, in each channel.

    The tables have a row for each recording, with NaN for a channel that it lacks. A group's SNR is
    the geometric mean of its recordings'. A channel in which no recording has a rhythm gets 1.
    """
    levels = (
        np.log(snr.clip(lower=LEAST_SNR)).groupby(np.asarray(groups)).transform("mean")
    )
    factors = np.exp(levels - levels.min())
    factors.loc[:, ~rhythmic.eq(True).any()] = 1.0
    return factors.where(snr.notna())


def with_noise(
    inst: Any, spectra: PowerSpectra, factors: Array, rng: np.random.Generator
) -> Any:
    """Return a copy in which each channel's background is some factor stronger."""
    out = inst.copy().load_data()
    sfreq = out.info["sfreq"]
    n_times = len(out.times)
    # Twice the length keeps the noise of an epoch from being periodic.
    n_fft = next_fast_len(
        2 * n_times if isinstance(out, mne.BaseEpochs) else n_times, real=True
    )
    freqs = rfftfreq(n_fft, 1 / sfreq)
    low, high = spectra.passed
    passed = (freqs > 0) & (freqs >= low) & (freqs <= high)
    densities = (factors[:, np.newaxis] - 1) * spectra.background_at(freqs) * passed
    gains = dict(zip(spectra.names, np.sqrt(densities * sfreq * n_fft / 4)))
    noisier = [name for name, factor in zip(spectra.names, factors) if factor > 1]

    def add(signals: Array) -> Array:
        for name in noisier:
            number = out.ch_names.index(name)
            white = rng.standard_normal((*signals.shape[:-2], len(freqs), 2)).view(
                complex
            )[..., 0]
            signals[..., number, :] += irfft(white * gains[name], n_fft)[..., :n_times]
        return signals

    if noisier:
        # Older versions of MNE hand over all the channels, whichever are picked.
        out.apply_function(add, np.arange(len(out.ch_names)), channel_wise=False)
    mark_as_matched(out.info, spectra.band, dict(zip(spectra.names, factors)))
    return out


def _checked(data: Any, groups: Any) -> tuple[list[Any], Array]:
    """Return the recordings, and the number of each one's group."""
    kinds = mne.io.BaseRaw | mne.BaseEpochs
    if isinstance(data, kinds | dict) or not np.iterable(data):
        raise TypeError(
            f"match_noise takes a list of Raw or Epochs, one for each condition; got "
            f"{type(data).__name__}."
        )
    data = list(data)
    if odd := [type(x).__name__ for x in data if not isinstance(x, kinds)]:
        raise TypeError(
            f"match_noise takes a list of Raw or Epochs; got {odd[0]} in it. Wrap arrays in "
            "mne.EpochsArray."
        )
    labels = list(range(len(data)) if groups is None else groups)
    if len(labels) != len(data):
        raise ValueError(
            f"groups needs one label for each of the {len(data)} recordings; got {len(labels)}."
        )
    numbers = pd.factorize(pd.Series(labels, dtype=object))[0]
    if (numbers < 0).any():
        raise ValueError(
            f"groups has no label for recording {numbers.argmin()}; give one, or leave it out."
        )
    if len(set(numbers)) < 2:
        what = "recordings" if groups is None else "groups"
        raise ValueError(f"There is nothing to match; give two or more {what}.")
    return data, numbers


def _check_rhythms(snr: pd.DataFrame, rhythmic: pd.DataFrame, words: str) -> None:
    """Refuse or warn where there is no rhythm whose SNR could be matched."""
    if (snr.count() < 2).all():
        raise ValueError(
            "The recordings share no channel; give the same channels the same names."
        )
    remedy = "Choose a band around a peak of the spectrum, which band_power reports"
    absent = ~rhythmic.eq(True).any()
    if absent.all():
        raise ValueError(
            f"No rhythm stands out from the background in {words}, so there is no signal-to-noise "
            f"ratio to match. {remedy}."
        )
    if absent.any():
        warn(
            f"No rhythm stands out in {words} in {listing(snr.columns[absent])}, so these get no "
            f"noise, and power may still explain their edges. {remedy}, or leave them out.",
            PowerWarning,
        )


@issues_caveats
@mne.verbose
def match_noise(
    data: Sequence[Any],
    *,
    fmin: float,
    fmax: float,
    groups: Sequence[Any] | None = None,
    rng: Seed = None,
    verbose: bool | str | int | None = None,
) -> list[Any]:
    r"""Add noise to the cleaner recordings, so that each channel has one signal-to-noise ratio.

    A quieter rhythm has a noisier phase, which lowers every measure of coupling. Run a comparison
    on the data and on these copies, and give both results to :func:`~mne_pce.stats.beyond_power`.
    The method is mne-pce's own. It works for sources and for intracranial contacts, but not for
    scalp sensors.

    Parameters
    ----------
    data : list of Raw | list of Epochs
        One subject's conditions or, with ``groups``, everyone's recordings. They must keep the
        frequencies beside the band. Channels are matched by name, and bad ones stay as they are.
    fmin, fmax : float
        The band, in Hz.
    groups : list | None
        A label for each recording. All the recordings of a cleaner group are then degraded by one
        factor for each channel, so that the groups' geometric mean ratios agree.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    matched : list of Raw | list of Epochs
        Copies, with independent noise that has the spectrum of each channel's background. A line in
        ``info["description"]`` records by how many dB that background was raised.

    Notes
    -----
    With the ratios :math:`s_c` of :func:`band_power` and the background :math:`n_c`, recording
    :math:`c` gets noise of power :math:`n_c (s_c / \min_d s_d - 1)` in the band. A ratio counts as
    at least -10 dB.

    References
    ----------
    Bastos and Schoffelen (2016). Frontiers in Systems Neuroscience 9:175. They describe the
    confound; the remedy is not theirs.

    Examples
    --------
    >>> from mne_pce import band_power, match_noise, simulation
    >>> network = simulation.network_from_edges([(0, 1, 2.0, 1.0)], 2)
    >>> data = [simulation.simulate_realistic(network, 200, snr=x, rng=x) for x in (12, 6)]
    >>> matched = match_noise(data, fmin=8, fmax=13, rng=0)
    >>> first, second = (band_power(x, fmin=8, fmax=13)["snr"] for x in matched)
    >>> bool((abs(first - second) < 1).all())
    True
    """
    data, numbers = _checked(data, groups)
    spectra = []
    scalp = False
    for number, inst in enumerate(data):
        with about(f"recording {number}"):
            recording = read_recording(inst, min_nodes=1)
        band = check_band((fmin, fmax), recording.sfreq, "The band")
        spectra.append(PowerSpectra.of(recording, band))
        scalp = scalp or are_scalp_sensors(recording)
        if not spectra[-1].has_flanks:
            raise ValueError(spectra[-1].no_flanks)
    snr = pd.DataFrame([dict(zip(x.names, x.snr)) for x in spectra])
    rhythmic = pd.DataFrame([dict(zip(x.names, x.has_rhythm)) for x in spectra])
    _check_rhythms(snr, rhythmic, f"{fmin:g} to {fmax:g} Hz")
    if scalp:
        warn(
            "These are scalp sensors, between which a change in the sources' power survives "
            "matched noise. Match the signals of sources instead, from find_sources.",
            MixingWarning,
        )
    factors = noise_factors(snr, rhythmic, numbers.tolist())
    generators = np.random.default_rng(rng).spawn(len(data))
    return [
        with_noise(
            inst,
            own,
            factors.loc[number, own.names].to_numpy(float),
            generators[number],
        )
        for number, (inst, own) in enumerate(zip(data, spectra))
    ]
