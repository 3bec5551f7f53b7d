"""How much noise gives recordings, or the times of one, the same signal-to-noise ratio."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats
from scipy.fft import irfft, next_fast_len, rfftfreq
from scipy.ndimage import uniform_filter1d

from ..core.arrays import Array, ratio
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
    get none. All are plain lists, so that a study can name its work by them.
    """

    names: list[str]
    band: Band
    within: Band
    law: list[list[float]]
    rhythmic: list[bool]
    times: list[float]
    factors: list[list[float]]

    @classmethod
    def of(
        cls, spectra: PowerSpectra, rhythmic: Array, times: Array, factors: Array
    ) -> "AddedNoise":
        """Take the background from some spectra."""
        return cls(
            list(spectra.names),
            (float(spectra.band[0]), float(spectra.band[1])),
            (float(spectra.passed[0]), float(spectra.passed[1])),
            spectra.law.tolist(),
            rhythmic.tolist(),
            times.tolist(),
            np.where(rhythmic[:, np.newaxis], factors, 1).round(3).tolist(),
        )

    @property
    def mean_factors(self) -> dict[str, float]:
        """Each channel's factor, over all times."""
        return dict(zip(self.names, np.mean(self.factors, axis=1).tolist()))

    def part(self, share: float) -> "AddedNoise":
        """Return a share of the noise, in dB."""
        return replace(
            self, factors=(np.array(self.factors) ** share).round(3).tolist()
        )

    def draw(
        self, n_epochs: int | None, times: Array, sfreq: float, rng: np.random.Generator
    ) -> Iterator[tuple[str, Array]]:
        """Yield the name and the noise of each channel that gets any, in epochs or continuous."""
        # Twice the length keeps the noise of an epoch from being periodic.
        n_fft = next_fast_len(
            len(times) if n_epochs is None else 2 * len(times), real=True
        )
        freqs = rfftfreq(n_fft, 1 / sfreq)
        passed = (freqs > 0) & (freqs >= self.within[0]) & (freqs <= self.within[1])
        densities = background_density(np.array(self.law), self.band, freqs) * passed
        gains = np.sqrt(densities * sfreq * n_fft / 4)
        for name, gain, factors in zip(self.names, gains, self.factors):
            if max(factors) > 1:
                white = rng.standard_normal((n_epochs or 1, len(freqs), 2)).view(
                    complex
                )[..., 0]
                sizes = (
                    np.interp(times, self.times, factors) if self.times else factors[0]
                )
                yield (
                    name,
                    irfft(white * gain, n_fft)[:, : len(times)] * np.sqrt(sizes - 1),
                )


def noisier(
    recording: Recording, noises: Sequence[AddedNoise], rng: np.random.Generator
) -> Recording:
    """Return a recording with the noise of one or more bands."""
    assert recording.times is not None
    data = recording.data.copy()
    signals = dict(zip(recording.node_names, data))
    n_epochs = None if recording.continuous else recording.n_epochs
    for noise in noises:
        for name, values in noise.draw(n_epochs, recording.times, recording.sfreq, rng):
            signals[name] += values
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


def _topped_up(ratios: pd.DataFrame, factors: pd.DataFrame) -> pd.DataFrame:
    """Scale up each group's noise until, over all times together, it is as noisy as the noisiest.

    That one gets noise too, wherever another's course lies lower. It does so outside a burst that
    also raises the flanks, where the background is overrated. Some of the difference in power would
    then outlast the matching. Times that need no noise still get none.
    """
    before = ratios.mean(axis=1)
    added = factors.mean(axis=1) - 1
    after = before / (1 + added)
    target = after.loc[before.groupby("channel").idxmin()].droplevel("group")
    needed = before.div(target, level="channel") - 1
    scale = np.maximum(ratio(needed.to_numpy(), added.to_numpy()), 1)
    return 1 + (factors - 1).mul(scale, axis=0)


def noise_between(
    spectra: Sequence[PowerSpectra],
    groups: Sequence[Any],
    by_time: bool | Literal["auto"],
    by_name: bool = True,
) -> list[AddedNoise]:
    """Return the noise that brings each group of recordings down to the noisiest one.

    A group's ratio is the geometric mean of its recordings'. Channels are matched ``by_name`` or,
    if names say nothing, the recordings as wholes. With ``by_time``, that holds at each time.
    """
    times = common_times(spectra) if by_time else None
    if times is None or (by_time == "auto" and not _is_unsteady(spectra)):
        times = np.zeros(0)
    tables = []
    for own in spectra:
        ratios = own.snr[:, np.newaxis]
        if len(times):
            ratios = np.array([np.interp(times, own.times, x) for x in own.course])
        table = pd.DataFrame(ratios, own.names).assign(rhythmic=own.has_rhythm)
        if not by_name:
            table = table.median().to_frame().T.assign(rhythmic=own.has_rhythm.any())
        tables.append(table)
    numbers = pd.factorize(np.asarray(groups))[0]
    rows = pd.concat(tables, keys=numbers, names=["group", "channel"])
    rhythmic = rows.pop("rhythmic").groupby("channel").any()
    levels = np.log(rows.clip(lower=LEAST_SNR)).groupby(["group", "channel"]).mean()
    factors = np.exp(levels - levels.groupby("channel").transform("min"))
    factors = _topped_up(np.exp(levels), factors)
    noises = []
    for own, number in zip(spectra, numbers):
        channels = own.names if by_name else [0] * len(own.names)
        own_factors = factors.loc[number].loc[channels].to_numpy()
        noises.append(
            AddedNoise.of(own, rhythmic[channels].to_numpy(), times, own_factors)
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
