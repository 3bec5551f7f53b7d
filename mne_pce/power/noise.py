"""How much noise gives recordings, or the times of one, the same signal-to-noise ratio."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats
from scipy.fft import dct, idct, irfft, next_fast_len, rfftfreq
from scipy.ndimage import uniform_filter1d

from ..core.arrays import Array
from ..phases.flanks import LOWER
from ..phases.kernels import Band
from ..recording.recording import Recording
from .course import FEWEST_EPOCHS
from .spectra import LEAST_SNR, PowerSpectra, background_density

# The chance that steady rhythms are followed through the epochs all the same, which costs them only
# some further noise.
_UNSTEADY = 0.01
# Against a baseline, all times are brought down to the quietest stretch of this many cycles.
_QUIETEST_CYCLES = 3


@dataclass(frozen=True)
class AddedNoise:
    """The ``factors`` by which each channel's background is to grow, at some ``times``.

    Steady noise has no times, and one factor for each channel. ``law`` is the background around the
    ``band``, and the noise stays ``within`` some frequencies. Channels that are not ``rhythmic``
    get none. If there are ``gains``, they then scale each channel's power at those times. All are
    plain lists, so that a study can name its work by them.
    """

    names: list[str]
    band: Band
    within: Band
    law: list[list[float]]
    rhythmic: list[bool]
    times: list[float]
    factors: list[list[float]]
    gains: list[list[float]]

    @classmethod
    def of(
        cls,
        spectra: PowerSpectra,
        rhythmic: Array,
        times: Array,
        factors: Array,
        gains: Array | None = None,
    ) -> "AddedNoise":
        """Take the background from some spectra."""
        changed = rhythmic[:, np.newaxis]
        return cls(
            list(spectra.names),
            (float(spectra.band[0]), float(spectra.band[1])),
            (float(spectra.passed[0]), float(spectra.passed[1])),
            spectra.law.tolist(),
            rhythmic.tolist(),
            times.tolist(),
            np.where(changed, factors, 1).round(3).tolist(),
            [] if gains is None else np.where(changed, gains, 1).round(5).tolist(),
        )

    @property
    def mean_factors(self) -> dict[str, float]:
        """Each channel's factor, over all times."""
        return dict(zip(self.names, np.mean(self.factors, axis=1).tolist()))

    def part(self, share: float) -> "AddedNoise":
        """Return a share of the noise, in dB."""
        return replace(
            self,
            factors=(np.array(self.factors) ** share).round(3).tolist(),
            gains=(np.array(self.gains) ** share).round(5).tolist(),
        )

    def add_to(
        self,
        signals: Mapping[str, Array],
        times: Array,
        sfreq: float,
        continuous: bool,
        rng: np.random.Generator,
    ) -> None:
        """Change the channels' ``(n_epochs, n_times)`` signals in place."""
        # Twice the length keeps the noise of an epoch from being periodic.
        n_fft = next_fast_len(len(times) if continuous else 2 * len(times), real=True)
        freqs = rfftfreq(n_fft, 1 / sfreq)
        densities = background_density(np.array(self.law), self.band, freqs)
        amplitudes = np.sqrt(densities * self._passes(freqs) * sfreq * n_fft / 4)
        for name, amplitude, factors in zip(self.names, amplitudes, self.factors):
            if max(factors) > 1:
                signal = signals[name]
                white = rng.standard_normal((len(signal), len(freqs), 2)).view(complex)
                noise = irfft(white[..., 0] * amplitude, n_fft)[:, : len(times)]
                signal += noise * np.sqrt(self._at(times, factors) - 1)
        # An offset or a drift is left alone, since changing gains would move it into the band.
        freqs = np.arange(len(times)) * sfreq / (2 * len(times))
        scaled = self._passes(freqs) & (freqs >= LOWER[0] * self.band[0])
        for name, gains in zip(self.names, self.gains):
            signal = signals[name]
            signal += idct(dct(signal) * scaled) * (np.sqrt(self._at(times, gains)) - 1)

    def _passes(self, freqs: Array) -> Array:
        return (freqs > 0) & (freqs >= self.within[0]) & (freqs <= self.within[1])

    def _at(self, times: Array, values: list[float]) -> Array:
        return np.interp(times, self.times, values) if self.times else np.array(values)


def noisier(
    recording: Recording, noises: Sequence[AddedNoise], rng: np.random.Generator
) -> Recording:
    """Return a recording with the noise of one or more bands."""
    assert recording.times is not None
    data = recording.data.copy()
    signals = dict(zip(recording.node_names, data))
    for noise in noises:
        noise.add_to(
            signals, recording.times, recording.sfreq, recording.continuous, rng
        )
    return replace(recording, data=data)


def apart(noises: Sequence[AddedNoise]) -> list[AddedNoise]:
    """Keep each of several bands' noise to the frequencies that lie nearest to that band."""
    ordered = sorted(noises, key=lambda x: sum(x.band))
    limits = [0, *((a.band[1] + b.band[0]) / 2 for a, b in pairwise(ordered)), np.inf]
    return [
        replace(x, within=(max(x.within[0], low + 1e-9), min(x.within[1], high)))
        for x, (low, high) in zip(ordered, pairwise(limits))
    ]


def common_times(spectra: Sequence[PowerSpectra]) -> Array | None:
    """Return the times of the recordings' courses, if all have one over the same stretch."""
    if not all(len(x.times) > 1 for x in spectra):
        return None
    slack = 1.01 * max(x.times[1] - x.times[0] for x in spectra)
    alike = np.ptp([x.times[[0, -1]] for x in spectra], axis=0).max() <= slack
    return spectra[0].times if alike else None


def _is_unsteady(spectra: Sequence[PowerSpectra]) -> bool:
    """Tell whether any one channel's rhythm varies through the epochs, or that of all together."""
    rows = pd.concat(pd.DataFrame(x.unsteadiness, x.names) for x in spectra)
    sums = np.vstack([rows.groupby(level=0).sum(), rows.sum()])
    # Coupled channels vary together by chance, so their sum has fewer degrees of freedom.
    sums[-1] /= np.sqrt(len(sums) - 1)
    return bool(np.nanmin(stats.chi2.sf(*sums.T), initial=1) < _UNSTEADY / len(sums))


def _levels(spectra: PowerSpectra, times: Array, by_name: bool) -> pd.DataFrame:
    """Return each channel's log ratio and log background at the times, or else overall."""
    ratios = spectra.snr[:, np.newaxis]
    background = np.ones_like(ratios)
    if len(times):
        course, background = (
            np.array([np.interp(times, spectra.times, x) for x in courses])
            for courses in (spectra.course, spectra.background_course)
        )
        ratios = (course + 1) / background - 1
    parts = {"ratio": ratios, "background": background}
    table = pd.concat(
        {k: pd.DataFrame(x, spectra.names) for k, x in parts.items()}, axis=1
    )
    if not by_name:
        table = table.median().to_frame().T
    table["ratio"] = table["ratio"].clip(lower=LEAST_SNR)
    return np.log(table)


def _over_least(levels: pd.DataFrame) -> pd.DataFrame:
    """Return how far each group's logarithms lie above the channel's lowest."""
    return levels - levels.groupby("channel").transform("min")


def noise_between(
    spectra: Sequence[PowerSpectra],
    groups: Sequence[Any],
    by_time: bool | Literal["auto"],
    by_name: bool = True,
) -> list[AddedNoise]:
    """Return the noise that brings each group of recordings down to the noisiest one.

    A group's ratio is the geometric mean of its recordings'. Channels are matched ``by_name`` or,
    if names say nothing, the recordings as wholes. With ``by_time``, that holds at each time. The
    groups are then also scaled down to one course of loudness, because a Fourier coefficient of
    the whole epoch is ruled by its loudest times.
    """
    times = common_times(spectra) if by_time else None
    if times is None or (by_time == "auto" and not _is_unsteady(spectra)):
        times = np.zeros(0)
    numbers = pd.factorize(np.asarray(groups))[0]
    rows = [_levels(x, times, by_name) for x in spectra]
    keys = ["group", "channel"]
    levels = pd.concat(rows, keys=numbers, names=keys).groupby(keys).mean()
    raised = _over_least(levels["ratio"])
    louder = _over_least(levels["background"] + raised)
    channels = [x.names if by_name else [0] * len(x.names) for x in spectra]
    rhythmic = pd.concat(map(pd.Series, (x.has_rhythm for x in spectra), channels))
    rhythmic = rhythmic.groupby(level=0).any()
    noises = []
    for own, row, names, number in zip(spectra, rows, channels, numbers):
        background, factors, excess = (
            np.exp(x.loc[names].to_numpy())
            for x in (row["background"], raised.loc[number], louder.loc[number])
        )
        factors = 1 + background * (factors - 1)
        gains = 1 / excess if len(times) else None
        noises.append(
            AddedNoise.of(own, rhythmic[names].to_numpy(), times, factors, gains)
        )
    return noises


def noise_over_time(spectra: PowerSpectra, tested: tuple[float, float]) -> AddedNoise:
    """Return the noise that brings all times down to the quietest of those that are ``tested``."""
    if not len(times := spectra.times):
        raise ValueError(
            f"A rhythm's course needs {FEWEST_EPOCHS} or more epochs; give more."
        )
    length = max(
        round(_QUIETEST_CYCLES / np.mean(spectra.band) / (times[1] - times[0])), 1
    )
    smooth = uniform_filter1d(spectra.course, length, axis=1, mode="nearest")
    first, last = np.abs(times - np.reshape(tested, (2, 1))).argmin(axis=1)
    target = np.maximum(
        smooth[:, first : last + 1].min(axis=1, keepdims=True), LEAST_SNR
    )
    return AddedNoise.of(
        spectra, spectra.has_rhythm, times, np.maximum(spectra.course / target, 1)
    )
