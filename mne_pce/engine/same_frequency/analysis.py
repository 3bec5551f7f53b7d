"""The grid of same-frequency fits."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array, make_unit, unit
from ...core.caching import cached
from ...phases.kernels import Band
from ...phases.spectral import Spectrum
from ...recording.rank.lost import Lost
from ..grid import Analysis, Block, refilled
from ..measures import POWER, needs_moduli
from .samples import SameFrequency

_MOST_KEPT = 2**23  # Bytes.


@dataclass(eq=False)
class SameFrequencyAnalysis(Analysis):
    """Fits of all nodes within one band."""

    spectrum: Spectrum

    def n_points(self, freq: int) -> int:
        """Count times, bins that have a phase, and tapers."""
        n_bins = self.spectrum.phased[self.spectrum.groups[freq]].sum()
        n_tapers = self.spectrum.transform.weights.shape[1]
        return int(len(self.windows.points[0]) * n_bins * n_tapers)

    def edge(self, freq: int) -> int:
        """Return the edge of the band's longest filter."""
        return self.spectrum.transform.edge(self.spectrum.groups[freq])

    @property
    def span(self) -> Band:
        """Bands give their limits, and single frequencies their own."""
        freqs = np.ravel(self.spectrum.limits or self.spectrum.bins)
        return float(freqs.min()), float(freqs.max())

    @property
    def stretch(self) -> float:
        """Only FIR filters are sharpened."""
        return max((one.stretch for one in self.spectrum.filters), default=1.0)

    @property
    def reach(self) -> float:
        """Tapers cover the whole epoch, and stored coefficients are of unknown reach."""
        if not self.spectrum.timed:
            return np.inf
        return super().reach if not self.recording.spectra else self.recording.n_times

    def pooled_band(self, freq: int) -> Band | None:
        """Return a filter's passband, or the range of several bins."""
        if not self.spectrum.limits:
            return None
        low, high = self.spectrum.limits[freq]
        return (float(low), float(high)) if high > low else None

    def split(self, freq: int, parts: Sequence[Band]) -> "SameFrequencyAnalysis | None":
        """Keep the model, the channels and the times of the fits."""
        spectrum = self.spectrum.split(self.recording, freq, parts)
        if spectrum is None:
            return None
        windows = self.windows
        if spectrum.filters:
            # A narrower band changes more slowly; two points for each independent one remain.
            points = windows.points[0]
            step = self.recording.sfreq / (2 * max(np.ptp(x) for x in parts))
            stride = int(
                min(
                    step / np.diff(points).min(initial=np.iinfo(int).max),
                    len(points) / 4,
                )
            )
            windows = replace(
                windows, points=[x[:: max(stride, 1)] for x in windows.points]
            )
        layout = replace(self.layout, freqs=spectrum.freqs)
        return replace(self, layout=layout, windows=windows, spectrum=spectrum)

    def samples(self, block: Block, methods: Collection[str] = ()) -> SameFrequency:
        """Transform just the block's bins and time points."""
        bins = self.spectrum.groups[block.freq]
        transform = self.spectrum.transform
        tapered = "plv" in methods and transform.weights.shape[1] > 1
        with_moduli = needs_moduli(methods, self.model)
        lost = self.lost_for(methods)
        whole = tapered or with_moduli or lost is not None

        def as_points(values: Array) -> Array:
            values = values if phased.all() else values[..., phased, :]
            return values.reshape(*values.shape[:3], math.prod(values.shape[3:]))

        values = self._coefficients(block)
        power = self._power(block, values) if POWER in methods else None
        values = self._arranged(block, values if whole else make_unit(values))
        phased = self.spectrum.phased[bins]
        phasors = unit(values) if whole else values
        spectra = values * transform.weights[bins] if tapered else phasors
        filled = None
        if lost is not None:
            noise = self._arranged(block, self._coefficients(block, lost))
            filled = as_points(refilled(values, lost, noise))
        return SameFrequency(
            as_points(phasors),
            per_time=int(phased.sum()) * values.shape[-1],
            moduli=as_points(np.abs(values)) if with_moduli else None,
            filled=filled,
            lost=None if lost is None else lost.sums,
            spectra=spectra if "plv" in methods else None,
            tapers=transform.weights[bins][phased],
            smooth=self._overlapping(block),
            power=power,
        )

    @cached
    def _kept(self) -> dict[str, Array]:
        """The coefficients of a single small fit, which its tests and checks need again."""
        return {}

    def _coefficients(self, block: Block, lost: Lost | None = None) -> Array:
        """Transform the data, or the noise of some lost dimensions, into a new array."""
        kind = "data" if lost is None else "noise"
        if kind in self._kept:
            return self._kept[kind].copy()
        transform = self.spectrum.transform
        if lost is not None:
            transform = transform.of(lost.noise)
        values = transform(self.spectrum.groups[block.freq], *self._points(block))
        if self.n_fits == 1 and values.nbytes <= _MOST_KEPT:
            self._kept[kind] = values.copy()
        return values

    def _power(self, block: Block, values: Array) -> Array:
        """Return each epoch's density, from the coefficients at the block's distinct points."""
        energy = self.spectrum.transform.energy(self.spectrum.groups[block.freq])
        scales = 2 / (self.recording.sfreq * energy * len(energy) * values.shape[-1])
        parts = np.ascontiguousarray(values).view(values.real.dtype)
        squares = (parts**2).reshape(-1, len(scales) * parts.shape[-1]) @ scales.repeat(
            parts.shape[-1]
        )
        return self._arranged(block, squares.reshape(values.shape[:3])).mean(axis=-1)

    def _overlapping(self, block: Block) -> bool:
        """Tell whether successive fits see nearly the same phases."""
        if block.rows or len(block.slots) < 2:
            return False
        first, second = (self.windows.points[slot] for slot in block.slots[:2])
        return bool(second[0] - first[0] < (self.edge(block.freq) + len(first)) / 4)
