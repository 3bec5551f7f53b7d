"""Choose the time points that each fit pools."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..core.arrays import Array
from ..core.checks import check_count, check_number, check_option
from ..recording.recording import Recording
from .transforms import inner_points

Window: TypeAlias = float | Literal["all"] | None


@dataclass(frozen=True, eq=False)
class Windows:
    """Each fit's equally many samples, and its time (None if there is one fit)."""

    points: list[Array]
    times: Array | None = None


@dataclass(frozen=True)
class Timing:
    """The arguments that say which time points are used, and how they are pooled."""

    window: Window = None
    decim: int = 1
    padding: float = 0.0
    overlap: float = 0.0

    def __post_init__(self) -> None:
        if isinstance(self.window, str):
            check_option("window, if not in seconds,", self.window, ["all", None])
        elif self.window is not None:
            check_number("window", self.window)
        check_count("decim", self.decim)
        check_number("padding", self.padding, zero=True)
        check_number("overlap", self.overlap, zero=True)

    def untimed(self, n_segments: int) -> Windows:
        """Return the one window of a transform that has no time axis."""
        if self.window not in (None, "all") or self.decim != 1 or self.padding:
            raise ValueError(
                "window, decim and padding need a time-resolved transform; use "
                'mode="cwt_morlet" or mode="hilbert", or leave them out.'
            )
        return Windows([np.arange(n_segments)])

    def n_padded(self, sfreq: float) -> int:
        """Return the samples that the padding takes from each end, in whole steps of ``decim``."""
        return int(np.floor(self.padding * sfreq / self.decim)) * self.decim

    def usable(
        self,
        recording: Recording,
        edge: int = 0,
        tmin: float | None = None,
        tmax: float | None = None,
    ) -> Array:
        """Return the samples between two times, less the padding and a filter's edge."""
        margin = max(self.n_padded(recording.sfreq), edge)
        points = inner_points(recording, margin)
        if not len(points):
            longest = max(stop - start for start, stop in recording.spans)
            raise ValueError(
                f"Nothing is left of {longest / recording.sfreq:.2f} s of data once "
                f"{margin / recording.sfreq:.2f} s of padding or filter edge goes from "
                "each end; use less padding, a shorter filter or longer data."
            )
        keep = recording.time_range(tmin, tmax)
        cropped = points[(points >= keep.start) & (points < keep.stop)]
        if not len(cropped):
            assert recording.times is not None
            first, last = recording.times[points[[0, -1]]]
            raise ValueError(
                "tmin and tmax leave only filter edges or BAD spans; the usable times "
                f"lie from {first:.3f} to {last:.3f} s."
            )
        return cropped

    def centred(self, recording: Recording, points: Array) -> Windows:
        """Pool around every ``decim``-th point.

        Near the two ends a window moves inward instead of shrinking. Fewer samples would
        raise the estimate, and look like a change of coupling.
        """
        centres = points[:: self.decim]
        if self.window == "all":
            return Windows([centres])
        assert recording.times is not None
        half = int((self.window or 0) * recording.sfreq / 2 + 1e-9)
        size = 2 * half + 1
        if size > len(points) + 1:
            raise ValueError(
                f"window={self.window} s is longer than the {len(points) / recording.sfreq:.2f}"
                ' s that are usable; shorten it, or use window="all".'
            )
        starts = np.clip(centres - points[0] - half, 0, max(len(points) - size, 0))
        pooled = [points[start : start + size] for start in starts]
        return Windows(pooled, recording.times[centres])

    def sliding(self, recording: Recording, points: Array) -> Windows:
        """Pool in whole windows that step along each unbroken run of points."""
        if self.window is None or self.window == "all":
            if self.overlap:
                raise ValueError("overlap needs a window, given in seconds.")
            return Windows([points[:: self.decim]])
        assert recording.times is not None
        cuts = np.searchsorted(points, [start for start, _ in recording.spans[1:]])
        runs = np.split(points, cuts.astype(int))
        pooled = slide(runs, recording.sfreq, self.window, self.overlap)
        times = np.array([recording.times[window[[0, -1]]].mean() for window in pooled])
        return Windows([window[:: self.decim] for window in pooled], times)


def slide(
    runs: list[Array], sfreq: float, window: float, overlap: float
) -> list[Array]:
    """Cut each run of samples into whole windows, with lengths given in seconds."""
    size = round(window * sfreq)
    step = round((window - overlap) * sfreq)
    if step < 1 or size < 2:
        raise ValueError(
            f"window={window} s must span at least two samples and exceed "
            f"overlap={overlap} s by at least one; both are in seconds."
        )
    longest = max(map(len, runs))
    if size > longest:
        raise ValueError(
            f"window={window} s is longer than the longest usable stretch of data; use "
            f"window <= {np.floor(100 * longest / sfreq) / 100:g} s."
        )
    return [
        run[start : start + size]
        for run in runs
        for start in range(0, len(run) - size + 1, step)
    ]
