"""The arguments that phase-amplitude and n:m analyses share, and the times they give."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...caveats import warn
from ...exceptions import TooFewDataWarning
from ...phases.kernels import Band, BandFilter, band_filter
from ...phases.timing import Window, Windows
from ...recording.recording import Recording
from ...results.layout import Layout
from ..options import Options

# Pooled phases are thinned to about this many points per cycle of the band's top.
_POINTS_PER_CYCLE = 8
_FEW_CYCLES = 30


@dataclass(frozen=True, kw_only=True, eq=False)
class CrossOptions(Options):
    """What phase-amplitude and n:m fits have in common."""

    FILTERS_FIRST: ClassVar[bool] = True
    PER_EPOCH: ClassVar[bool] = False

    mode: str = "hilbert"
    window: Window = "all"

    def filter(self, recording: Recording, band: Band, name: str) -> BandFilter:
        """Design the filter of the band that an argument gives."""
        return band_filter(recording, band, self.mode, name, self.transition)

    def lay_out(
        self,
        recording: Recording,
        filters: Sequence[BandFilter],
        edge: int,
        attrs: dict[str, Any],
    ) -> tuple[Layout, Windows]:
        """Return the axes of the result, and the time points of each fit."""
        slow = [one.band for one in filters]
        windows = self._windows(recording, slow, edge)
        attrs = attrs | self.attrs(recording, windows)
        attrs |= {"spec_method": self.mode, "freqs_used": [list(x) for x in slow]}
        if self.mode == "hilbert":
            attrs["transition"] = [list(one.transition) for one in filters]
        n_rows = (
            recording.n_epochs if self.PER_EPOCH and not recording.continuous else None
        )
        if n_rows and recording.selection is not None:
            attrs["selection"] = recording.selection.tolist()
        layout = Layout.of(
            recording,
            self.indices,
            directed=True,
            freqs=np.mean(slow, axis=1),
            times=windows.times,
            n_rows=n_rows,
            attrs=attrs | {"filter_edge": edge / recording.sfreq},
        )
        return layout, windows

    def strides(self, sfreq: float, tops: Sequence[float]) -> list[int]:
        """Return how far to thin the phases of rhythms up to each of some frequencies."""
        rate = sfreq / (self.decim if self.window == "all" else 1)
        return [max(1, int(rate / (_POINTS_PER_CYCLE * top))) for top in tops]

    def _windows(self, recording: Recording, slow: list[Band], edge: int) -> Windows:
        """Crop after filtering, without the filters' edges, and pool what is left."""
        timing = self.timing
        sfreq = recording.sfreq
        if recording.n_epochs < 2 and timing.window != "all":
            raise ValueError(
                "Event-related coupling needs several epochs; for continuous data or one "
                'epoch, use window="all".'
            )
        if self.PER_EPOCH and timing.window is None:
            raise ValueError(
                'average=False pools over time; give window="all", or seconds.'
            )
        points = timing.usable(recording, edge, self.tmin, self.tmax)
        slowest = min(np.mean(band) for band in slow)
        n_cycles = recording.n_epochs * max(1, slowest * len(points) / sfreq)
        if n_cycles < _FEW_CYCLES:
            warn(
                f"The data hold only {n_cycles:.0f} cycles of {slowest:g} Hz clear of the "
                f"filter edges, so chance coupling will be large; use {_FEW_CYCLES} or more.",
                TooFewDataWarning,
            )
        return timing.centred(recording, points)
