"""The arguments of same-frequency analyses, across epochs and over time."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.checks import check_count, check_option
from ...core.model.amplitude import check_amplitudes
from ...core.model.fitting import Model
from ...phases.spectral import SpectralOptions, Spectrum
from ...phases.timing import Timing, Windows
from ...recording.inputs import check_epoched
from ...recording.marks.matched import matched_in
from ...recording.rank.dimensions import Dimensions
from ...recording.recording import Recording
from ...results.layout import Layout
from ..options import Options, given_as_lists
from .analysis import SameFrequencyAnalysis


@dataclass(frozen=True, kw_only=True, eq=False)
class SameFrequencyOptions(Options):
    """What fits across epochs and fits over time have in common."""

    MIN_NODES: ClassVar[int] = 2

    mode: str
    fmin: ArrayLike | None = None
    fmax: ArrayLike | None = None
    fdecim: int = 1
    faverage: bool = False
    mt_bandwidth: float | None = None
    # mne-connectivity's, for methods that we do not offer.
    gc_n_lags: int = 40
    n_components: int | None = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("gc_n_lags", self.gc_n_lags)
        if self.n_components is not None:
            check_count("n_components", self.n_components)

    @property
    @abstractmethod
    def spectral(self) -> SpectralOptions:
        """How phases are extracted."""

    @property
    @abstractmethod
    def plain_plv(self) -> bool:
        """Whether the PLV is ours to compute, rather than mne-connectivity's."""

    @abstractmethod
    def upstream_keywords(self) -> dict[str, Any]:
        """Return the arguments that only this family passes on to mne-connectivity."""

    @abstractmethod
    def plan(self, recording: Recording) -> SameFrequencyAnalysis:
        """Lay out the grid of fits."""

    def _analysis(
        self,
        recording: Recording,
        spectrum: Spectrum,
        windows: Windows,
        n_rows: int | None = None,
    ) -> SameFrequencyAnalysis:
        if recording.spectra and self.model.weighted:
            check_amplitudes(recording.data, (1, 2))
        attrs: dict[str, Any] = self.attrs(recording, windows)
        attrs |= {
            **given_as_lists(
                fmin=self.fmin, fmax=self.fmax, mt_bandwidth=self.mt_bandwidth
            ),
            "spec_method": spectrum.method,
            "freqs_used": spectrum.limits or spectrum.bins.tolist(),
            "faverage": bool(self.faverage),
            "n_tapers": spectrum.transform.weights.shape[1],
        }
        if "noise_matched" in attrs:
            bands = np.array(spectrum.limits or np.c_[spectrum.bins, spectrum.bins])
            seconds = attrs.get("duration", recording.n_times / recording.sfreq)
            if (
                windows.times is None and spectrum.timed
            ):  # The filters reach into the padding.
                seconds += 2 * self.padding
            attrs["matched_freqs"] = matched_in(recording.info, bands, seconds)
        if spectrum.filters:
            attrs["transition"] = [list(x.transition) for x in spectrum.filters]
        if self.spectral.cwt_freqs is not None:
            attrs["n_cycles"] = np.ravel(self.spectral.cwt_n_cycles).tolist()
        if recording.times is not None and not recording.continuous:
            attrs["times_used"] = recording.times
        if n_rows and recording.selection is not None:
            attrs["selection"] = recording.selection.tolist()
        layout = Layout.of(
            recording,
            self.indices,
            directed=False,
            freqs=spectrum.freqs,
            times=windows.times,
            n_rows=n_rows,
            attrs=attrs,
        )
        return SameFrequencyAnalysis(
            recording,
            layout,
            windows,
            self.model,
            spectrum,
            dimensions=Dimensions(recording, self.rank),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class EpochOptions(SameFrequencyOptions):
    """The arguments of ``pce_connectivity_epochs``."""

    ESTIMATOR: ClassVar[str] = "pce_connectivity_epochs"
    ACROSS_EPOCHS: ClassVar[bool] = True
    OF_UPSTREAM = ("mt_adaptive", "block_size", "gc_n_lags", "n_components")

    mode: str = "multitaper"
    fmax: ArrayLike | None = np.inf
    mt_adaptive: bool = False
    mt_low_bias: bool = True
    cwt_freqs: ArrayLike | None = None
    cwt_n_cycles: ArrayLike = 7
    block_size: int = 1000
    marginals: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("block_size", self.block_size)

    @property
    def model(self) -> Model:
        """Only fits across epochs can have a node for the event."""
        return replace(super().model, marginals=self.marginals)

    @property
    def spectral(self) -> SpectralOptions:
        """Follow ``spectral_connectivity_epochs``."""
        return SpectralOptions(
            self.mode,
            self.fmin,
            self.fmax,
            self.fdecim,
            self.faverage,
            self.mt_bandwidth,
            self.mt_low_bias,
            self.cwt_freqs,
            self.cwt_n_cycles,
            transition=self.transition,
        )

    @property
    def plain_plv(self) -> bool:
        """Adaptive taper weights are not public in MNE."""
        return not (self.mt_adaptive and self.mode == "multitaper")

    def upstream_keywords(self) -> dict[str, Any]:
        """Return the arguments of tapers and wavelets."""
        return {
            "mt_adaptive": self.mt_adaptive,
            "mt_low_bias": self.mt_low_bias,
            "cwt_freqs": self.cwt_freqs,
            "cwt_n_cycles": self.cwt_n_cycles,
            "block_size": self.block_size,
        }

    def plan(self, recording: Recording) -> SameFrequencyAnalysis:
        """Plan one fit across the epochs, for each frequency and time."""
        spectral = self.spectral
        timing = self.timing
        check_epoched(recording)
        spectrum = spectral.spectrum(recording := self.induced(recording))
        if spectrum.timed:
            windows = timing.centred(recording, timing.usable(recording))
        else:
            windows = timing.untimed(recording.n_times if recording.spectra else 1)
        return self._analysis(recording, spectrum, windows)


@dataclass(frozen=True, kw_only=True, eq=False)
class TimeOptions(SameFrequencyOptions):
    """The arguments of ``pce_connectivity_time``."""

    ESTIMATOR: ClassVar[str] = "pce_connectivity_time"
    OF_UPSTREAM = ("sm_times", "sm_freqs", "sm_kernel", "gc_n_lags", "n_components")

    mode: str = "cwt_morlet"
    freqs: ArrayLike | None = None
    n_cycles: ArrayLike = 7.0
    average: bool = False
    sm_times: float = 0.0
    sm_freqs: int = 1
    sm_kernel: str = "hanning"
    overlap: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_option("sm_kernel", self.sm_kernel, ["hanning", "square"])

    @property
    def timing(self) -> Timing:
        """Windows over time can overlap."""
        return replace(super().timing, overlap=self.overlap)

    @property
    def spectral(self) -> SpectralOptions:
        """Follow ``spectral_connectivity_time``."""
        return SpectralOptions(
            self.mode,
            self.fmin,
            self.fmax,
            self.fdecim,
            self.faverage,
            self.mt_bandwidth,
            cwt_freqs=self.freqs,
            cwt_n_cycles=self.n_cycles,
            per_epoch=True,
            prefix="",
            transition=self.transition,
        )

    @property
    def plain_plv(self) -> bool:
        """Smoothing is left to mne-connectivity."""
        return not self.sm_times and self.sm_freqs == 1

    def upstream_keywords(self) -> dict[str, Any]:
        """Return the arguments of wavelets, smoothing and time points."""
        return {
            "freqs": self.freqs,
            "n_cycles": self.n_cycles,
            "sm_times": self.sm_times,
            "sm_freqs": self.sm_freqs,
            "sm_kernel": self.sm_kernel,
            "padding": self.padding,
            "decim": self.decim,
        }

    def plan(self, recording: Recording) -> SameFrequencyAnalysis:
        """Plan one fit over time, for each epoch, frequency and window."""
        spectral = self.spectral
        timing = self.timing
        if recording.times is None:
            raise ValueError(
                "A spectrum has no time points to fit over; pass Epochs or a complex "
                "EpochsTFR, or use pce_connectivity_epochs."
            )
        spectrum = spectral.spectrum(recording := self.induced(recording))
        edge = 0
        n_rows = None
        if recording.continuous:
            edge = spectrum.transform.edge(np.arange(len(spectrum.bins)))
        else:
            n_rows = recording.n_epochs
        windows = timing.sliding(recording, timing.usable(recording, edge))
        return self._analysis(recording, spectrum, windows, n_rows)
