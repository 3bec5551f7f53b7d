"""From signals or angles to the unwrapped phases whose dynamics are fitted."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.checks import check_number, check_phases, warn
from ...core.cycles import protophase_to_phase
from ...phases.bands import Bands, warn_overlap
from ...phases.kernels import (
    Band,
    Transition,
    band_filter,
    check_band,
    check_transition,
)
from ...phases.recording import Recording
from ...phases.timing import Timing
from ...results.layout import Layout
from ..options import SignalOptions


@dataclass(frozen=True, eq=False)
class Phases:
    """Unwrapped ``(n_nodes, n_times)`` phases, with their unbroken runs end to end."""

    sources: Array
    targets: Array
    runs: list[Array]
    times: Array
    sfreq: float


def given_phases(phases: ArrayLike, sfreq: float) -> tuple[Phases, Layout]:
    """Take the rows of an array as both the sources and the targets."""
    check_number("sfreq", sfreq)
    angles = check_phases(phases)
    if angles.ndim != 2:
        raise ValueError(
            f"phases must have shape (n_signals, n_times); got {angles.shape}."
        )
    angles = np.unwrap(
        np.angle(angles) if np.iscomplexobj(angles) else angles.astype(float)
    )
    nodes, points = (np.arange(size) for size in angles.shape)
    layout = Layout([str(node) for node in nodes], nodes, None, directed=True)
    return Phases(angles, angles, [points], points / sfreq, float(sfreq)), layout


@dataclass(frozen=True, kw_only=True, eq=False)
class DynamicsOptions(SignalOptions):
    """The arguments of ``coupling_functions`` that say which phases are fitted."""

    FILTERS_FIRST: ClassVar[bool] = True

    source_band: Band
    target_band: Band
    indices: Any = None
    transition: Transition = "auto"

    def plan(self, recording: Recording) -> tuple[Phases, Layout]:
        """Filter both bands, and lay out the pairs."""
        check_transition(self.transition)
        given = {"source_band": self.source_band, "target_band": self.target_band}
        slow, fast = (check_band(x, recording.sfreq, name) for name, x in given.items())
        filters = [
            band_filter(recording, x, "hilbert", name, self.transition)
            for name, x in given.items()
        ]
        bands = Bands(recording, filters).checked()
        warn_overlap([slow], [fast])
        if sum(slow) > sum(fast):
            warn(
                "source_band is faster than target_band. A narrow slow band cannot hold a "
                "fast modulation, so little will be found; check their order."
            )
        points = Timing().usable(
            recording, max(bands.edge(0), bands.edge(1)), self.tmin, self.tmax
        )
        assert recording.times is not None
        starts = np.arange(recording.n_epochs)[:, np.newaxis] * recording.n_times
        laid_out = (starts + points).ravel()
        runs = np.split(
            np.arange(len(laid_out)), np.flatnonzero(np.diff(laid_out) > 1) + 1
        )

        def phases_of(band: int) -> Array:
            angles = bands.angles(band, points).reshape(len(recording.nodes), -1)
            return np.array([protophase_to_phase(np.unwrap(angle)) for angle in angles])

        times = recording.times[0] + laid_out / recording.sfreq
        phases = Phases(phases_of(0), phases_of(1), runs, times, recording.sfreq)
        attrs = {"source_band": np.array(slow), "target_band": np.array(fast)}
        return phases, Layout.of(recording, self.indices, directed=True, attrs=attrs)
