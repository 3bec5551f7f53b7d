"""Choose frequencies and their transform from mne-connectivity's arguments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mne.time_frequency import dpss_windows

from ..caveats import warn
from ..core.arrays import Array
from ..core.checks import check_count, check_number, check_option
from ..exceptions import ArgumentWarning, BandWarning
from ..recording.recording import Recording
from .kernels import (
    Band,
    BandFilter,
    Transition,
    band_filter,
    check_transition_applies,
    morlet_kernel,
    multitaper_kernel,
    part_filter,
)
from .passband import check_passband
from .transforms import Convolution, Stored, Tapered, Transform


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A transform, its frequency bins, and the bins behind each frequency of a result."""

    transform: Transform
    method: str
    bins: Array
    groups: list[Array]
    limits: list[list[float]] | None  # Each band's range, if results are for bands.
    timed: bool
    # False at 0 Hz and at the Nyquist frequency, where Fourier coefficients are real.
    phased: Array
    filters: Sequence[BandFilter] = ()

    @property
    def freqs(self) -> Array:
        """The frequencies of the result."""
        return np.array([self.bins[group].mean() for group in self.groups])

    def split(
        self, recording: Recording, freq: int, parts: Sequence[Band]
    ) -> "Spectrum | None":
        """Return the spectrum of some parts of a pooled band, or None if one would hold no bin."""
        limits = [list(part) for part in parts]
        if self.filters:
            filters = [
                part_filter(self.filters[freq], part, recording.sfreq) for part in parts
            ]
            return replace(
                self,
                transform=Convolution(recording, [one.kernel for one in filters]),
                bins=np.mean(parts, axis=1),
                groups=list(np.arange(len(parts))[:, np.newaxis]),
                limits=limits,
                filters=filters,
                phased=np.ones(len(parts), bool),
            )
        own = self.groups[freq]
        # A bin on a border goes to the part above it, unless it is the band's last.
        bins = np.minimum(self.bins[own] + 1e-9, self.bins[own].max() - 1e-9)
        groups = [own[(bins >= low) & (bins < high)] for low, high in parts]
        if not all(self.phased[group].any() for group in groups):
            return None
        return replace(self, groups=groups, limits=limits)


def _five_cycles(recording: Recording) -> float:
    return 5.0 / (recording.n_times / recording.sfreq)


@dataclass(frozen=True, eq=False)
class SpectralOptions:
    """The arguments that say how phases are extracted.

    ``per_epoch`` follows ``spectral_connectivity_time``, whose wavelets keep their mean
    and whose ``"multitaper"`` is resolved in time.
    """

    mode: str = "multitaper"
    fmin: Any = None
    fmax: Any = None
    fdecim: int = 1
    faverage: bool = False
    mt_bandwidth: float | None = None
    mt_low_bias: bool = True
    cwt_freqs: Any = None
    cwt_n_cycles: Any = 7
    per_epoch: bool = False
    prefix: str = "cwt_"  # How the caller spells the wavelet arguments.
    transition: Transition = "auto"

    def __post_init__(self) -> None:
        modes = ["multitaper", "cwt_morlet", "hilbert"]
        check_option(
            "mode", self.mode, modes if self.per_epoch else [*modes, "fourier"]
        )
        check_count("fdecim", self.fdecim)
        if self.mt_bandwidth is not None:
            check_number("mt_bandwidth", self.mt_bandwidth)

    def spectrum(self, recording: Recording) -> Spectrum:
        """Prepare the transform of a recording, and check what it passes."""
        check_transition_applies(
            self.transition,
            recording.spectra.method if recording.spectra else self.mode,
        )
        spectrum = self.choose(recording)
        limits = spectrum.limits or np.c_[spectrum.freqs, spectrum.freqs].tolist()
        check_passband(
            recording,
            spectrum.transform,
            spectrum.groups,
            [(low, high) for low, high in limits],
            stated=bool(spectrum.filters),
            sweep=not spectrum.limits and len(limits) > 1,
        )
        return spectrum

    def choose(self, recording: Recording) -> Spectrum:
        """Prepare the transform alone."""
        if recording.spectra:
            return self._stored(recording)
        if self.mode == "cwt_morlet" or (self.per_epoch and self.mode == "multitaper"):
            return self._wavelets(recording)
        if self.cwt_freqs is not None:
            warn(
                f"{self.prefix}freqs is not used with mode={self.mode!r}; give "
                'mode="cwt_morlet" for wavelets.',
                ArgumentWarning,
            )
        if self.mode == "hilbert":
            return self._hilbert(recording)
        return self._tapered(recording)

    def _bands(self, lowest: float, nyquist: float = np.inf) -> Array:
        low = np.ravel(lowest if self.fmin is None else self.fmin).astype(float)
        high = np.ravel(np.inf if self.fmax is None else self.fmax).astype(float)
        if len(low) != len(high):
            raise ValueError(
                f"fmin and fmax need one value each per band; got {len(low)} and "
                f"{len(high)}."
            )
        bands = np.c_[low, high]
        highest = bands[np.isfinite(bands)].max(initial=0)
        if highest > nyquist:
            raise ValueError(
                f"The band reaches {highest:g} Hz, above the Nyquist frequency; the "
                f"largest fmax that works is {nyquist:g} Hz."
            )
        return bands

    def _select(self, available: Array, bands: Array) -> tuple[Array, dict[str, Any]]:
        """Return the numbers of the bins to use, and how a result groups them."""
        inside = (available >= bands[:, :1]) & (available <= bands[:, 1:])
        used = np.flatnonzero(inside.any(axis=0))
        used = used[(used - used[:1].sum()) % self.fdecim == 0]
        groups = [np.flatnonzero(band[used]) for band in inside]
        for (low, high), group in zip(bands, groups):
            if not len(group):
                nearest = available[np.argmin(np.abs(available - low))]
                raise ValueError(
                    f"The band {low:g} to {high:g} Hz is empty: the nearest frequency "
                    f"is {nearest:g} Hz and the highest {available.max():g} Hz. Widen "
                    "the band, with fmin <= fmax."
                )
        bins = available[used]
        limits = None
        if self.faverage:
            limits = [[bins[group].min(), bins[group].max()] for group in groups]
        else:
            groups = list(np.arange(len(used))[:, np.newaxis])
        return used, {"bins": bins, "groups": groups, "limits": limits}

    def _stored(self, recording: Recording) -> Spectrum:
        spectra = recording.spectra
        assert spectra is not None
        used, axes = self._select(spectra.freqs, self._bands(-np.inf))
        sample = recording.data[:, :, 0, used]
        phased = (np.abs(sample.imag) > 1e-10 * np.abs(sample)).any(axis=(0, 1, 3))
        transform = Stored(recording, used, spectra.weights[used])
        timed = recording.times is not None
        return Spectrum(
            transform, spectra.method, timed=timed, phased=phased | timed, **axes
        )

    def _hilbert(self, recording: Recording) -> Spectrum:
        bands = self._bands(np.inf)
        if not np.isfinite(bands).all():
            raise ValueError('mode="hilbert" needs each band\'s fmin and fmax in Hz.')
        # No edge is dropped from epochs here, so a filter may be as long as they are.
        room = 0.25 if recording.continuous else 1.0
        filters = [
            band_filter(recording, band, "hilbert", "The band", self.transition, room)
            for band in bands
        ]
        return Spectrum(
            Convolution(recording, [one.kernel for one in filters]),
            self.mode,
            bins=bands.mean(axis=1),
            groups=list(np.arange(len(bands))[:, np.newaxis]),
            limits=[list(one.band) for one in filters],
            filters=filters,
            timed=True,
            phased=np.ones(len(bands), bool),
        )

    def _wavelets(self, recording: Recording) -> Spectrum:
        freqs, n_cycles = self._wavelet_freqs(recording.sfreq)
        lowest = _five_cycles(recording)
        # Only spectral_connectivity_epochs starts at five cycles by default.
        if not self.prefix or freqs.max() < lowest:
            lowest = -np.inf
        elif self.fmin is None and freqs.min() < lowest:
            warn(
                f"cwt_freqs below {lowest:.2f} Hz have fewer than 5 cycles in an epoch and "
                "are left out, as in mne-connectivity; give fmin to keep them.",
                BandWarning,
            )
        used, axes = self._select(freqs, self._bands(lowest, recording.sfreq / 2))
        pairs = list(zip(freqs[used], n_cycles[used]))
        weights = None
        if self.mode == "multitaper":
            bandwidth = self.mt_bandwidth or 4.0
            tapered = [multitaper_kernel(recording, *pair, bandwidth) for pair in pairs]
            kernels = [kernel for kernel, _ in tapered]
            weights = np.array([weight for _, weight in tapered])
        else:
            zero_mean = recording.continuous or not self.per_epoch
            name = f"{self.prefix}n_cycles"
            kernels = [
                morlet_kernel(recording, *pair, zero_mean, name) for pair in pairs
            ]
        transform = Convolution(
            recording, kernels, weights, demean=recording.continuous
        )
        phased = freqs[used] < recording.sfreq / 2
        return Spectrum(transform, self.mode, timed=True, phased=phased, **axes)

    def _wavelet_freqs(self, sfreq: float) -> tuple[Array, Array]:
        if self.cwt_freqs is None:
            raise ValueError(
                f"mode={self.mode!r} needs {self.prefix}freqs, the frequencies in Hz; "
                'for a band from fmin to fmax, use mode="hilbert".'
            )
        freqs = np.ravel(self.cwt_freqs).astype(float)
        n_cycles = np.ravel(self.cwt_n_cycles).astype(float)
        if not (len(freqs) and ((freqs > 0) & (freqs <= sfreq / 2)).all()):
            raise ValueError(
                f"{self.prefix}freqs must lie above 0 and not above the Nyquist "
                f"frequency, {sfreq / 2:g} Hz; got {freqs}."
            )
        if len(n_cycles) not in (1, len(freqs)) or not (n_cycles > 0).all():
            raise ValueError(
                f"{self.prefix}n_cycles must be one positive number, or one for each "
                f"of the {len(freqs)} frequencies; got {n_cycles}."
            )
        return freqs, np.broadcast_to(n_cycles, freqs.shape)

    def _tapered(self, recording: Recording) -> Spectrum:
        n_times = recording.n_times
        sfreq = recording.sfreq
        five_cycles = _five_cycles(recording)
        bands = self._bands(five_cycles, sfreq / 2)
        harmonics, axes = self._select(np.fft.rfftfreq(n_times, 1.0 / sfreq), bands)
        if bands.min() < five_cycles:
            warn(
                f"fmin={bands.min():g} Hz gives fewer than 5 cycles in {n_times / sfreq:.2f}"
                f" s, so its phase is unreliable; use fmin >= {five_cycles:.2f} Hz or "
                "longer epochs.",
                BandWarning,
            )
        if self.mode == "fourier":
            tapers = np.hanning(n_times)[np.newaxis]
            weights = np.ones(1)
        else:
            tapers, weights = self._slepians(n_times, sfreq)
        transform = Tapered(recording, tapers, weights, harmonics)
        phased = 2 * harmonics % n_times != 0
        return Spectrum(transform, self.mode, timed=False, phased=phased, **axes)

    def _slepians(self, n_times: int, sfreq: float) -> tuple[Array, Array]:
        bandwidth = self.mt_bandwidth
        half = 4.0 if bandwidth is None else bandwidth * n_times / (2.0 * sfreq)
        if not 0.5 <= half < n_times / 2:
            raise ValueError(
                f"A multitaper bandwidth of {2 * half * sfreq / n_times:g} Hz does not "
                f"suit {n_times} samples; use mt_bandwidth from {sfreq / n_times:.3g} "
                f"to below {sfreq:g} Hz."
            )
        tapers, concentrations = dpss_windows(
            n_times, half, int(2 * half), sym=False, low_bias=self.mt_low_bias
        )
        return tapers, np.sqrt(concentrations)
