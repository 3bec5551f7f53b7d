"""Plan phase-amplitude coupling."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...caveats import warn
from ...core.checks import check_memory
from ...exceptions import BandWarning
from ...phases.bands import Bands, warn_overlap
from ...phases.kernels import Band, band_list, check_band
from ...recording.evoked import less_mean
from ...recording.rank.dimensions import Dimensions
from ...recording.recording import Recording
from .analysis import CrossAnalysis
from .options import CrossOptions
from .samples import ANTISYMMETRIC, OF_AMPLITUDE

PAC_METHODS = (
    "pce",
    "isolated",
    "network",
    "empirical",
    "plv",
    *OF_AMPLITUDE,
    ANTISYMMETRIC,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class PacOptions(CrossOptions):
    """The arguments of ``pac_connectivity``."""

    ESTIMATOR: ClassVar[str] = "pac_connectivity"

    phase_band: ArrayLike
    amp_band: Band

    def plan(self, recording: Recording) -> CrossAnalysis:
        """Plan the fits of every slow band with one amplitude band."""
        slow = band_list(self.phase_band, recording.sfreq, "phase_band")
        fast = check_band(self.amp_band, recording.sfreq, "amp_band")
        return PacPlanner(recording, self, slow, [fast]).analysis(0)


class PerEpochPacOptions(PacOptions):
    """The same, with a fit for each epoch."""

    PER_EPOCH: ClassVar[bool] = True


class PacPlanner:
    """Analyses of several amplitude bands, which share their slow phases and times."""

    def __init__(
        self,
        recording: Recording,
        options: CrossOptions,
        slow: list[Band],
        fast: list[Band],
        sweep: bool = False,
    ) -> None:
        self._recording = recording = options.induced(recording)
        self._slow = [options.filter(recording, band, "phase_band") for band in slow]
        self._fast = [options.filter(recording, band, "amp_band") for band in fast]
        warn_overlap(slow, fast)
        fastest = np.mean(slow, axis=1).max()
        narrowest = np.diff(fast).min()
        if narrowest < 2 * fastest - 1e-9:
            warn(
                f"An amplitude band {narrowest:g} Hz wide cannot hold the sidebands of a "
                f"{fastest:g} Hz modulation; widen it to at least {2 * fastest:g} Hz.",
                BandWarning,
            )
        # The envelope is filtered twice, so the two edges add.
        edge = max(x.edge for x in self._slow) + max(x.edge for x in self._fast)
        attrs = {"coupling": "phase-amplitude", "amp_band": np.ravel(fast).tolist()}
        self.layout, self._windows = options.lay_out(recording, self._slow, edge, attrs)
        self._strides = options.strides(recording.sfreq, [top for _, top in slow])
        self._model = options.model
        self._phases = Bands(recording, self._slow).checked(sweep)
        self._amplitudes = Bands(recording, self._fast).checked(sweep)
        self.dimensions = Dimensions(recording, options.rank)

    def keep_phases(self, thinned: bool, modelled: bool) -> None:
        """Filter the slow bands now, so that no amplitude band does it again."""
        analytic = modelled and (
            self._model.weighted or self.dimensions.lost is not None
        )
        (points,) = self._windows.points
        kept = [points[:: stride if thinned else 1] for stride in self._strides]
        check_memory(
            8.0
            * (1 + analytic)
            * self._recording.data[..., 0].size
            * sum(map(len, kept)),
            f"The phases of {len(kept)} slow bands",
            "raise decim, or use fewer channels or frequencies",
        )
        for band, some in enumerate(kept):
            self._phases.keep(band, some, analytic)

    def __iter__(self) -> Iterator[CrossAnalysis]:
        return map(self.analysis, range(len(self._fast)))

    def analysis(self, amp_band: int) -> CrossAnalysis:
        """Filter one amplitude band, and return its analysis."""
        amplitude = self._amplitudes.amplitude(amp_band)
        if (
            self._recording.with_evoked
        ):  # A burst's own phase need not repeat, but its envelope does.
            amplitude = less_mean(amplitude, self._recording) + amplitude.mean(
                (1, 2), keepdims=True
            )
        envelopes = Bands(replace(self._recording, data=amplitude), self._slow)
        return CrossAnalysis(
            self._recording,
            self.layout,
            self._windows,
            self._model,
            self._phases,
            envelopes,
            self._strides,
            amplitude=amplitude,
            carrier=Bands(self._recording, [self._fast[amp_band]]),
            dimensions=self.dimensions,
        )
