"""A recording's spectra around a band, split into background and rhythm."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.fft import rfft, rfftfreq
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from ..core.arrays import Array, runs
from ..files import NamedArrays
from ..phases.flanks import (
    FEWEST_BINS,
    LOWER,
    UPPER,
    flank_bins,
    passband,
    segment_length,
    segment_taper,
    segments,
)
from ..phases.kernels import Band
from ..phases.lines import shared_lines
from ..recording.recording import Recording
from .course import FEWEST_EPOCHS, background_course, rhythm_course, without_outliers

# A rhythm or a peak must exceed its background by this many standard errors, and by this share.
_CLEAR = 3.0
LEAST_SNR = 0.1
# Bins this many times above the line hold a peak of their own, as in ``core.unmixing.subspace``.
_PEAK = 1.5


def _density(recording: Recording, length: int, used: Array) -> tuple[Array, int]:
    """Return each channel's mean density in some bins, and the number of whole segments."""
    taper = segment_taper(length)
    power = np.concatenate(
        [
            np.abs(rfft(x * taper)[..., used]) ** 2
            for x in segments(recording, length, to_the_end=True)
        ],
        axis=1,
    )
    mean = (
        np.einsum("csf,cs->cf", power, without_outliers(power.sum(axis=-1)))
        / power.shape[1]
    )
    n_whole = recording.n_epochs * sum((b - a) // length for a, b in recording.spans)
    return 2 * mean / (recording.sfreq * (taper @ taper)), n_whole


def fit_power_law(
    freqs: Array, density: Array, flanks: list[Array], error: float
) -> Array:
    """Return each channel's ``(offset, slope)`` of log density against log frequency.

    Each flank counts equally. Bins that lie above the line by more than a peak's margin, or far
    below it as a notch does, are left out in turn. ``error`` is that of a bin's logarithm.
    """
    design = np.c_[np.ones(len(freqs)), np.log(freqs)]
    logs = np.log(np.maximum(density, 1e-300))
    margin = max(np.log(_PEAK), _CLEAR * error)
    kept = np.ones(density.shape, bool)
    for _ in range(4):
        # A flank whose bins are all left out still anchors the line.
        sides = [
            np.where((kept & x).any(1, keepdims=True), kept & x, x)
            for x in flanks
            if x.any()
        ]
        weights: Any = sum(x / x.sum(axis=1, keepdims=True) for x in sides)
        normal = np.einsum("cf,fi,fj->cij", weights, design, design)
        law = (np.linalg.pinv(normal) @ ((weights * logs) @ design)[..., np.newaxis])[
            ..., 0
        ]
        residuals = logs - law @ design.T
        kept = (residuals < margin) & (residuals > -3 * margin)
    return law


def background_density(law: Array, band: Band, freqs: Array) -> Array:
    """Return the power law's density, level below the lower flank and above the upper."""
    within = np.clip(freqs, LOWER[0] * band[0], UPPER[1] * band[1])
    return np.exp(law[:, :1] + law[:, 1:] * np.log(within))


@dataclass(frozen=True, eq=False)
class PowerSpectra(NamedArrays):
    """The ``(n_channels, n_freqs)`` density around a band, averaged over ``n_segments``.

    ``law`` holds each channel's background (see :func:`fit_power_law`). It is NaN if the range that
    the filters ``passed`` leaves no flank. If the rhythm was followed through the epochs,
    ``course`` has its ratio to the mean background at some ``times``, and ``background_course`` the
    background's own ratio to that. ``unsteadiness`` has each channel's chi-square against a steady
    rhythm, with its degrees of freedom. Otherwise these are empty. ``lines`` has the frequencies of
    a device's lines in the band, if they were looked for.
    """

    names: list[str]
    band: Band
    passed: Band
    freqs: Array
    density: Array
    law: Array
    n_segments: int
    times: Array = field(default_factory=lambda: np.zeros(0))
    course: Array = field(default_factory=lambda: np.zeros((0, 0)))
    background_course: Array = field(default_factory=lambda: np.zeros((0, 0)))
    unsteadiness: Array = field(default_factory=lambda: np.zeros((0, 2)))
    lines: Array = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, recording: Recording, band: Band) -> "PowerSpectra":
        """Average the periodograms of tapered segments."""
        if recording.spectra:
            raise ValueError(
                "Power is measured on the signals; pass Raw or Epochs, not coefficients."
            )
        length = segment_length(recording, band)
        freqs = rfftfreq(length, 1 / recording.sfreq)
        used = (freqs > 0) & (freqs <= UPPER[1] * band[1])
        if not ((freqs >= band[0]) & (freqs <= band[1])).any():
            raise ValueError(
                f"Stretches of {length / recording.sfreq:.2g} s cannot resolve {band[0]:g} to "
                f"{band[1]:g} Hz; use epochs of at least {1 / (band[1] - band[0]):.2g} s."
            )
        density, n_segments = _density(recording, length, used)
        passed = passband(recording, band)
        flanks = [x[used] for x in flank_bins(freqs, band, passed)]
        law = np.full((len(density), 2), np.nan)
        if sum(x.sum() for x in flanks) >= FEWEST_BINS:
            law = fit_power_law(freqs[used], density, flanks, n_segments**-0.5)
        return cls(
            recording.node_names, band, passed, freqs[used], density, law, n_segments
        )

    @classmethod
    def over_time(
        cls, recording: Recording, band: Band, margin: int = 0
    ) -> "PowerSpectra":
        """Also follow the rhythm through the epochs. Their ``margin`` is no part of the means."""
        inner = slice(margin, recording.n_times - margin)
        spectra = cls.of(recording.between(inner) if margin else recording, band)
        spectra = replace(spectra, lines=np.array(shared_lines(recording, [band])))
        if (
            recording.continuous
            or recording.n_epochs < FEWEST_EPOCHS
            or not spectra.has_flanks
        ):
            return spectra
        times, course, unsteadiness = rhythm_course(
            recording, band, spectra.background_at, inner
        )
        return replace(
            spectra,
            times=times,
            course=course,
            background_course=background_course(
                recording, band, spectra._flanks, spectra._density_at, spectra._whitener
            ),
            unsteadiness=unsteadiness,
        )

    @property
    def _flanks(self) -> list[Band]:
        """The limits of the flanks that the data hold."""
        freqs = np.r_[0, self.freqs]
        half = freqs[1] / 2
        sides = [freqs[x] for x in flank_bins(freqs, self.band, self.passed)]
        return [(x[0] - half, x[-1] + half) for x in sides if len(x)]

    def _density_at(self, freqs: Array) -> Array:
        return np.array([np.interp(freqs, self.freqs, x) for x in self.density])

    def _whitener(self, freqs: Array) -> Array:
        """Return gains under which all frequencies count alike, and another rhythm's hardly."""
        background = self.background_at(freqs)
        peaks = np.maximum(self._density_at(freqs) / background / _PEAK, 1)
        return background**-0.5 / peaks

    @property
    def has_flanks(self) -> bool:
        """Whether the background is known."""
        return bool(np.isfinite(self.law).all())

    @property
    def no_flanks(self) -> str:
        """Why it is not, and the remedy."""
        low, high = self.band
        return (
            f"The background of {low:g} to {high:g} Hz is foretold from the frequencies beside it, "
            f"but the data hold only {self.passed[0]:.3g} to {self.passed[1]:.3g} Hz, in steps of "
            f"{self.freqs[0]:.2g} Hz. Use data that keep {LOWER[0] * low:.2g} to "
            f"{UPPER[1] * high:.2g} Hz, in epochs of 1 s or more; the estimators filter for "
            "themselves."
        )

    def background_at(self, freqs: Array) -> Array:
        """Return the background's density."""
        return background_density(self.law, self.band, freqs)

    @property
    def _inside(self) -> Array:
        """The share of each bin that lies within the band."""
        step = self.freqs[0]
        ends = np.clip(self.freqs + np.array([[-0.5], [0.5]]) * step, *self.band)
        return (ends[1] - ends[0]) / step

    def _integral(self, density: Array) -> Array:
        return density @ self._inside * self.freqs[0]

    @property
    def power(self) -> Array:
        """Each channel's variance within the band."""
        return self._integral(self.density)

    @property
    def background(self) -> Array:
        """The part of it that the flanks foretell."""
        return self._integral(self.background_at(self.freqs))

    @property
    def snr(self) -> Array:
        """The rest over the background, which is near zero or below without a rhythm."""
        return self.power / self.background - 1

    @property
    def has_rhythm(self) -> Array:
        """Which channels have more power than their background, beyond chance."""
        # Tapering halves the independent bins, and the background is about as uncertain again.
        error = np.sqrt(4 / (self.n_segments * self._inside.sum()))
        return self.snr > max(LEAST_SNR, _CLEAR * error)

    @property
    def relative(self) -> Array:
        """The density over the background's."""
        return self.density / self.background_at(self.freqs)

    def peaks(self) -> Array:
        """Return each channel's peak frequency within the band, or NaN."""
        return np.array(
            [
                find_peak(self.freqs, x, self.band, self.n_segments)
                for x in self.relative
            ]
        )

    def table(self) -> pd.DataFrame:
        """Return a row for each channel."""
        with np.errstate(divide="ignore"):
            decibels = 10 * np.log10(np.maximum(self.snr, 0))
        return pd.DataFrame(
            {
                "channel": self.names,
                "power": self.power,
                "background": self.background,
                "snr": decibels,
                "peak": self.peaks(),
            }
        )


def find_peak(freqs: Array, relative: Array, within: Band, n_segments: int) -> float:
    """Return the centre of the highest clear peak of a spectrum over its background, or NaN."""
    if not np.isfinite(relative).all():
        return np.nan
    step = freqs[1] - freqs[0]
    width = max((within[1] - within[0]) / 15 / step, 0.5)
    excess = gaussian_filter1d(relative - 1, width, mode="nearest")
    # The smoothing averages 2 sqrt(pi) widths of bins, of which every second is independent.
    error = (n_segments * max(np.sqrt(np.pi) * width, 1)) ** -0.5
    least = max(_PEAK - 1, (_CLEAR + 1) * error)
    found = find_peaks(excess, height=least, prominence=least)[0]
    found = found[(freqs[found] >= within[0]) & (freqs[found] <= within[1])]
    if not len(found):
        return np.nan
    top = found[excess[found].argmax()]
    above = excess - excess[top] / 2
    near = np.abs(freqs - freqs[top]) <= (within[1] - within[0]) / 2
    start, stop = next((a, b) for a, b in runs((above > 0) & near) if a <= top < b)
    return float(
        np.clip(np.average(freqs[start:stop], weights=above[start:stop]), *within)
    )


def search_range(band: Band) -> Band:
    """Return where a band's rhythm may peak: 6.6 to 13.7 Hz for alpha, which slows with age."""
    low, high = band
    return max(0.8 * low, (low + high) / 2 / 1.6), 1.05 * high


def common_peak(spectra: Sequence[PowerSpectra], within: Band) -> float:
    """Return the peak of the mean over some recordings' channels, or NaN if there is none."""
    freqs = spectra[0].freqs
    relative = np.mean(
        [np.interp(freqs, x.freqs, x.relative.mean(axis=0)) for x in spectra], axis=0
    )
    return find_peak(freqs, relative, within, sum(x.n_segments for x in spectra))
