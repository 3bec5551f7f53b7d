"""Which times of a grid can serve as its baseline, and which can be tested."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...caveats import warn
from ...core.arrays import Array
from ...engine.grid import Analysis
from ...exceptions import ArgumentWarning
from ...results.baseline import baseline_window, within


@dataclass(frozen=True, eq=False)
class BaselineTimes:
    """The ``window``, and marks of the grid's fits that are ``whole``, and ``inside`` it too.

    A fit is whole if its filter stays within the epoch. Beyond it there are only zeros, which
    change the coupling by themselves.
    """

    window: tuple[float, float]
    whole: Array
    inside: Array


def _spans(analysis: Analysis) -> tuple[Array, Array]:
    """Return the first and the last time that each fit depends on, as ``(n_freqs, n_times)``."""
    recording = analysis.recording
    assert recording.times is not None
    edges = (
        np.array([analysis.edge(x) for x in range(analysis.layout.shape[2])])
        / recording.sfreq
    )
    ends = recording.times[[[x[0], x[-1]] for x in analysis.windows.points]]
    return ends[:, 0] - edges[:, np.newaxis], ends[:, 1] + edges[:, np.newaxis]


def _whole(analysis: Analysis) -> Array:
    assert analysis.recording.times is not None
    first, last = _spans(analysis)
    epoch = analysis.recording.times[0], analysis.recording.times[-1]
    return within(first, epoch) & within(last, epoch)


def clean_window(analysis: Analysis) -> tuple[float, float] | None:
    """Return the times whose fits all lie within the epoch and before the event, if any do."""
    assert analysis.layout.times is not None
    clean = (_whole(analysis) & (_spans(analysis)[1] <= 1e-9)).all(axis=0)
    if not clean.any():
        return None
    start, stop = analysis.layout.times[clean][[0, -1]]
    return float(np.floor(1e3 * start) / 1e3), float(np.ceil(1e3 * stop) / 1e3)


def _remedy(analysis: Analysis) -> str:
    if window := clean_window(analysis):
        return "use baseline=({:g}, {:g})".format(*window)
    first, last = _spans(analysis)
    length = np.ceil(10 * (last - first).max() + 1) / 10
    return (
        f"no window would do in these epochs, so start them at {-length:g} s or earlier, and use "
        f"baseline=(None, {-length / 2:g}); or shorten the filters, as by fewer cycles"
    )


def baseline_times(analysis: Analysis, baseline: Any) -> BaselineTimes:
    """Check a baseline against the epochs and the event at time zero."""
    epoch = analysis.recording.times
    times = analysis.layout.times
    if times is None or epoch is None:
        raise ValueError(
            'A change from a baseline needs a fit at each time; use mode="cwt_morlet" or '
            '"hilbert", with window=None or in seconds.'
        )
    window = baseline_window(baseline, times[0], times[-1])
    whole = _whole(analysis)
    inside = whole & within(times, window)
    slack = 1.01 / analysis.recording.sfreq
    if window[0] < epoch[0] - slack or window[1] > epoch[-1] + slack:
        raise ValueError(
            f"The baseline {tuple(baseline)} reaches outside the epochs, which run from "
            f"{epoch[0]:.3f} to {epoch[-1]:.3f} s; {_remedy(analysis)}."
        )
    if not inside.any(axis=1).all():
        raise ValueError(
            f"The baseline {tuple(baseline)} holds no fit whose filter stays within the epochs, "
            f"which run from {epoch[0]:.3f} to {epoch[-1]:.3f} s; {_remedy(analysis)}."
        )
    first, last = _spans(analysis)
    if epoch[0] < 0 and (across := inside & (first < 0) & (last > slack)).any():
        warn(
            f"The filters of the baseline {tuple(baseline)} reach {last[across].max():.2f} s past "
            f"the event, so its response leaks into the baseline; {_remedy(analysis)}.",
            ArgumentWarning,
        )
    return BaselineTimes(window, whole, inside)
