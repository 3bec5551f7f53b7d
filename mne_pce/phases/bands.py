"""The phase and amplitude of whole bands, for cross-frequency measures."""

from collections.abc import Callable, Sequence

import numpy as np

from ..caveats import warn
from ..core.arrays import Array, chunks
from ..exceptions import BandWarning
from ..recording.recording import Recording
from .kernels import Band, BandFilter
from .passband import check_passband
from .transforms import ALL, Convolution


class Bands:
    """A recording filtered in several bands, a few channels at a time."""

    def __init__(self, recording: Recording, filters: Sequence[BandFilter]) -> None:
        self.filters = filters
        self._recording = recording
        self._shape = recording.data.shape
        self._transform = Convolution(recording, [one.kernel for one in filters])
        self._kept: dict[int, tuple[Array, Array]] = {}

    def checked(self, sweep: bool = False) -> "Bands":
        """Warn if the filters pass mostly something other than their bands."""
        groups = list(np.arange(len(self.filters))[:, np.newaxis])
        limits = [one.band for one in self.filters]
        stated = bool(self.filters[0].transition)
        sweep = sweep and len(limits) > 1
        check_passband(
            self._recording, self._transform, groups, limits, stated=stated, sweep=sweep
        )
        return self

    def edge(self, band: int) -> int:
        """Return how many samples at each end of the data a band's filter spoils."""
        return self._transform.edge(np.array([band]))

    def density(self, band: int, moduli: Array) -> Array:
        """Return the spectral density that a band's amplitudes stand for, over their last axis."""
        energy = self._transform.energy(np.array([band]))[0]
        return 2 * np.mean(moduli**2, axis=-1) / (self._recording.sfreq * energy)

    def _filtered(
        self,
        part: Callable[[Array], Array],
        band: int,
        points: Array,
        epochs: slice = ALL,
        dtype: type = float,
    ) -> Array:
        n_nodes, n_epochs, _ = self._shape
        out: Array = np.empty(
            (n_nodes, len(range(n_epochs)[epochs]), len(points)), dtype
        )
        for nodes in chunks(n_nodes, out[0].size, 2**22):
            out[nodes] = part(self._transform(np.array([band]), points, epochs, nodes))[
                ..., 0, 0
            ]
        return out

    def amplitude(self, band: int) -> Array:
        """Return a band's envelope, with the shape of the recording's data."""
        return self._filtered(np.abs, band, np.arange(self._shape[-1]))

    def angles(self, band: int, points: Array, epochs: slice = ALL) -> Array:
        """Return a band's phase, as ``(n_nodes, n_epochs, n_points)``."""
        if band not in self._kept:
            return self._filtered(np.angle, band, points, epochs)
        values = self._recall(band, points)[:, epochs]
        return np.angle(values) if np.iscomplexobj(values) else values

    def analytic(self, band: int, points: Array, epochs: slice = ALL) -> Array:
        """Return a band's complex signal, in the same shape."""
        if band in self._kept and np.iscomplexobj(self._kept[band][1]):
            return self._recall(band, points)[:, epochs]
        return self._filtered(np.asarray, band, points, epochs, complex)

    def _recall(self, band: int, points: Array) -> Array:
        kept, values = self._kept[band]
        return values[..., np.searchsorted(kept, points)]

    def keep(self, band: int, points: Array, analytic: bool = False) -> None:
        """Filter a band once, for repeated use at some of these points."""
        self._kept[band] = (
            points,
            (self.analytic if analytic else self.angles)(band, points),
        )


def warn_overlap(slow: Sequence[Band], fast: Sequence[Band]) -> None:
    """Warn if two bands share frequencies, and so share part of their signal."""
    for first in slow:
        for second in fast:
            if max(first[0], second[0]) < min(first[1], second[1]):
                warn(
                    "The bands {:g} to {:g} Hz and {:g} to {:g} Hz overlap, so one "
                    "rhythm can seem coupled to itself; separate them.".format(
                        *first, *second
                    ),
                    BandWarning,
                )
                return
