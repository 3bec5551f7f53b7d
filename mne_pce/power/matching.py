"""Add noise to recordings, until their rhythms stand equally far above the background."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd

from ..caveats import about, issues_caveats, warn
from ..core.arrays import Array, Seed
from ..core.checks import check_flag, listing
from ..exceptions import LineNoiseWarning, MixingWarning, PowerWarning
from ..phases.kernels import check_band
from ..phases.lines import lines_in_words
from ..recording.inputs import read_recording
from ..recording.marks.matched import mark_as_matched
from ..recording.marks.mixing import are_scalp_sensors
from .course import FEWEST_EPOCHS
from .noise import AddedNoise, common_times, noise_between
from .spectra import PowerSpectra

_AROUND_A_PEAK = "Choose a band around a peak of the spectrum, which band_power reports"
OF_SCALP_SENSORS = (
    "These are scalp sensors, between which a change in the sources' power survives "
    "matched noise. Match the signals of sources instead, from find_sources."
)


def _with_noise(inst: Any, noise: AddedNoise, rng: np.random.Generator) -> Any:
    """Return a copy of Raw or Epochs with some noise."""
    out = inst.copy().load_data()
    continuous = isinstance(out, mne.io.BaseRaw)

    def add(signals: Array) -> Array:
        views = signals[:, np.newaxis] if continuous else signals.swapaxes(0, 1)
        by_name = dict(zip(out.ch_names, views))
        noise.add_to(by_name, out.times, out.info["sfreq"], continuous, rng)
        return signals

    # Older versions of MNE hand over all the channels, whichever are picked.
    return out.apply_function(add, np.arange(len(out.ch_names)), channel_wise=False)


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


def spoiled_by_lines(spectra: Iterable[PowerSpectra]) -> str:
    """Say so if a device's line, which no noise can match, leaves a band without a verdict."""
    lines = [x for own in spectra for x in own.lines]
    return lines_in_words(lines) if lines else ""


def check_matchable(spectra: Sequence[PowerSpectra]) -> list[str]:
    """Refuse recordings that can get no verdict, and name the channels without a rhythm."""
    if reason := spoiled_by_lines(spectra):
        raise ValueError(reason)
    return _without_rhythm(spectra)


def _without_rhythm(spectra: Sequence[PowerSpectra]) -> list[str]:
    """Refuse recordings that have no ratio to match, and name the channels without a rhythm."""
    for own in spectra:
        if not own.has_flanks:
            raise ValueError(own.no_flanks)
    rhythmic = pd.DataFrame([dict(zip(x.names, x.has_rhythm)) for x in spectra])
    if len(spectra) > 1 and (rhythmic.count() < 2).all():
        raise ValueError(
            "The recordings share no channel; give the same channels the same names."
        )
    absent = ~rhythmic.eq(True).any()
    if absent.all():
        low, high = spectra[0].band
        raise ValueError(
            f"No rhythm stands out from the background in {low:.3g} to {high:.3g} Hz, so there is "
            f"no signal-to-noise ratio to match. {_AROUND_A_PEAK}."
        )
    return list(rhythmic.columns[absent])


@issues_caveats
@mne.verbose
def match_noise(
    data: Sequence[Any],
    *,
    fmin: float,
    fmax: float,
    groups: Sequence[Any] | None = None,
    by_time: bool | Literal["auto"] = "auto",
    rng: Seed = None,
    verbose: bool | str | int | None = None,
) -> list[Any]:
    r"""Add noise to the cleaner recordings, so that each channel has one signal-to-noise ratio.

    A quieter rhythm has a noisier phase, which lowers every measure of coupling. Run a comparison
    on the data and on these copies, and give both results to :func:`~mne_pce.stats.beyond_power`.
    Within one recording, ``match_power=True`` in the test does all that.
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
    by_time : "auto" | bool
        Let the noise follow each rhythm's size through the epochs, so that the ratios agree at
        every time. ``"auto"`` does so if that size varies beyond chance, as it does after an event.
        Where a copy gets noise it is then also scaled down, so that all have one course of
        loudness. False matches only the mean over the epoch.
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
    if by_time != "auto":
        check_flag('by_time, if not "auto",', by_time)
    spectra = []
    scalp = False
    for number, inst in enumerate(data):
        with about(f"recording {number}"):
            recording = read_recording(inst, min_nodes=1)
        band = check_band((fmin, fmax), recording.sfreq, "The band")
        spectra.append(
            (PowerSpectra.over_time if by_time else PowerSpectra.of)(recording, band)
        )
        scalp = scalp or are_scalp_sensors(recording)
    if lines := spoiled_by_lines(spectra):
        warn(lines, LineNoiseWarning)
    if absent := _without_rhythm(spectra):
        warn(
            f"No rhythm stands out in {fmin:g} to {fmax:g} Hz in {listing(absent)}, so these get "
            "no "
            f"noise, and power may still explain their edges. {_AROUND_A_PEAK}, or leave them out.",
            PowerWarning,
        )
    if scalp:
        warn(OF_SCALP_SENSORS, MixingWarning)
    followed = common_times(spectra) is not None
    if by_time and by_time != "auto" and not followed:
        raise ValueError(
            f"by_time=True needs {FEWEST_EPOCHS} or more epochs of the same times in each "
            "recording; "
            'crop them alike, or use by_time="auto".'
        )
    noises = noise_between(spectra, numbers.tolist(), by_time)
    copies = list(
        map(_with_noise, data, noises, np.random.default_rng(rng).spawn(len(data)))
    )
    for copy, noise in zip(copies, noises):
        mean_over = None if followed else (copy.times[0], copy.times[-1])
        mark_as_matched(
            copy.info, noise.band, noise.mean_factors, mean_over, bool(lines)
        )
    return copies
