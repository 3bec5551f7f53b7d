"""From signals or angles to the unwrapped phases whose dynamics are fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...caveats import warn
from ...core.arrays import Array
from ...core.checks import check_number, check_phases, listing
from ...core.dynamics.cycles import protophase_to_phase
from ...exceptions import BandWarning
from ...phases.bands import Bands, warn_overlap
from ...phases.kernels import (
    Band,
    Transition,
    band_filter,
    check_band,
    check_transition,
)
from ...phases.timing import Timing
from ...recording.arrays import read_arrays
from ...recording.channels import channel_numbers, pick_nodes
from ...recording.inputs import reusable
from ...recording.naming import named_type, warn_if_not_brain
from ...recording.recording import Recording, check_node_count
from ...results.layout import Layout
from ..options import SignalOptions
from .given import Given, check_given, heart_phase


@dataclass(frozen=True, eq=False)
class Phases:
    """Unwrapped ``(n_nodes, n_times)`` phases, with their unbroken runs end to end."""

    sources: Array
    targets: Array
    runs: list[Array]
    times: Array
    sfreq: float
    given: Sequence[Given] = ()

    @property
    def longest_run(self) -> Array:
        """The points of the longest unbroken run."""
        return max(self.runs, key=len)


def _unwrapped(angles: Array) -> Array:
    return np.unwrap(
        np.angle(angles) if np.iscomplexobj(angles) else angles.astype(float)
    )


def ready_phases(phases: ArrayLike, sfreq: float, given: Any) -> tuple[Phases, Layout]:
    """Take the rows of an array as both the sources and the targets."""
    check_number("sfreq", sfreq)
    angles = check_phases(phases)
    if angles.ndim != 2:
        raise ValueError(
            f"phases must have shape (n_signals, n_times); got {angles.shape}."
        )
    angles = _unwrapped(angles)
    thirds = []
    nodes, points = (np.arange(size) for size in angles.shape)
    if given is not None and len(given):
        try:
            rows = np.atleast_2d(given)
        except ValueError:  # Rows of several lengths, or channels with bands.
            rows = np.zeros(0)
        if rows.shape[1:] != points.shape or rows.dtype.kind not in "fiuc":
            raise ValueError(
                f"given must hold phases, with shape (n_given, {len(points)}); got shape "
                f"{rows.shape}. For channels and bands, use coupling_functions."
            )
        check_phases(np.r_[rows, rows])
        thirds = [Given(f"phase {n}", row) for n, row in enumerate(_unwrapped(rows))]
    layout = Layout([str(node) for node in nodes], nodes, None, directed=True)
    return Phases(
        angles, angles, [points], points / sfreq, float(sfreq), thirds
    ), layout


def _only(recording: Recording, nodes: Any) -> Recording:
    kept = np.isin(recording.nodes, nodes)
    if kept.all():
        return recording
    return replace(recording, data=recording.data[kept], nodes=recording.nodes[kept])


def _band_phases(bands: Bands, band: int, points: Array) -> Array:
    angles = bands.angles(band, points)
    return np.array([protophase_to_phase(np.unwrap(x.ravel())) for x in angles])


@dataclass(frozen=True, kw_only=True, eq=False)
class DynamicsOptions(SignalOptions):
    """The arguments of ``coupling_functions`` that say which phases are fitted."""

    FILTERS_FIRST: ClassVar[bool] = True

    source_band: Band
    target_band: Band
    indices: Any = None
    transition: Transition = "auto"
    given: Any = None

    def _read_all(self, data: Any) -> tuple[Recording, list[tuple[Recording, Any]]]:
        """Read the model's channels, and each given one with its band, screened together."""
        given = check_given(self.given)
        if not given or hasattr(data, "freqs"):
            return self.read(data), []
        data = reusable(data)
        info = getattr(
            data[0] if isinstance(data, list | tuple) else data, "info", None
        )
        names = (
            info.ch_names
            if info
            else read_arrays(data, self.names, self.sfreq, None, True).names
        )
        nodes = pick_nodes(self.picks, names, info)
        thirds = channel_numbers([channel for channel, _ in given], names, "given")
        if self.picks is None:
            nodes = np.setdiff1d(nodes, [n for n in thirds if named_type(names[n])])
        if info:
            warn_if_not_brain(info, nodes, self.picks)
        whole = replace(self, picks=[names[n] for n in np.union1d(nodes, thirds)]).read(
            data
        )
        if flat := [names[n] for n in thirds if n not in whole.nodes]:
            raise ValueError(
                f"given names {listing(flat)}, which is flat; choose another channel."
            )
        check_node_count(int(np.isin(nodes, whole.nodes).sum()), 1)
        return _only(whole, nodes), [
            (_only(whole, n), band) for n, (_, band) in zip(thirds, given)
        ]

    def _bands(self, recording: Recording, **bands: Any) -> Bands:
        filters = [
            band_filter(recording, x, "hilbert", name, self.transition)
            for name, x in bands.items()
        ]
        return Bands(recording, filters).checked()

    def plan(self, data: Any) -> tuple[Phases, Layout]:
        """Read the input, find all the phases, and lay out the pairs."""
        check_transition(self.transition)
        recording, thirds = self._read_all(data)
        bands = self._bands(
            recording, source_band=self.source_band, target_band=self.target_band
        )
        slow, fast = (x.band for x in bands.filters)
        warn_overlap([slow], [fast])
        if sum(slow) > sum(fast):
            warn(
                "source_band is faster than target_band. A narrow slow band cannot hold a "
                "fast modulation, so little will be found; check their order.",
                BandWarning,
            )
        edges = [bands.edge(0), bands.edge(1)]
        pending = []
        for third, band in thirds:
            band = check_band(band, recording.sfreq, "A given band")
            found: Any = heart_phase(third, 0, band)
            if found is None:
                found = self._bands(third, given=band)
                edges.append(found.edge(0))
            pending.append((third.node_names[0], band, found))
        points = Timing().usable(recording, max(edges), self.tmin, self.tmax)
        assert recording.times is not None
        starts = np.arange(recording.n_epochs)[:, np.newaxis] * recording.n_times
        laid_out = (starts + points).ravel()
        runs = np.split(
            np.arange(len(laid_out)), np.flatnonzero(np.diff(laid_out) > 1) + 1
        )
        given = [
            Given(name, _band_phases(found, 0, points)[0], "band", band)
            if isinstance(found, Bands)
            else Given(name, found[:, points].ravel(), "beats", band)
            for name, band, found in pending
        ]
        times = recording.times[0] + laid_out / recording.sfreq
        sources, targets = (_band_phases(bands, band, points) for band in (0, 1))
        attrs = {"source_band": np.array(slow), "target_band": np.array(fast)}
        layout = Layout.of(recording, self.indices, directed=True, attrs=attrs)
        return Phases(sources, targets, runs, times, recording.sfreq, given), layout
