"""The grid of same-frequency fits."""

from collections.abc import Collection
from dataclasses import dataclass

from ...core.arrays import Array, unit
from ...phases.spectral import Spectrum
from ..grid import Analysis, Block
from .samples import SameFrequency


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

    def samples(self, block: Block, methods: Collection[str] = ()) -> SameFrequency:
        """Transform just the block's bins and time points."""
        bins, transform = self.spectrum.groups[block.freq], self.spectrum.transform
        tapered = "plv" in methods and transform.weights.shape[1] > 1

        def extract(points: Array, epochs: slice) -> Array:
            values = transform(bins, points, epochs)
            return values if tapered else unit(values)

        spectra = phasors = self._pooled(block, extract)
        if tapered:
            spectra, phasors = spectra * transform.weights[bins], unit(spectra)
        phased = self.spectrum.phased[bins]
        if not phased.all():
            phasors = phasors[..., phased, :]
        *shape, n_times, n_bins, n_tapers = phasors.shape
        return SameFrequency(
            phasors.reshape(*shape, n_times * n_bins * n_tapers),
            per_time=n_bins * n_tapers,
            spectra=spectra if "plv" in methods else None,
            smooth=self._overlapping(block),
        )

    def _overlapping(self, block: Block) -> bool:
        """Tell whether successive fits see nearly the same phases."""
        if block.rows or len(block.slots) < 2:
            return False
        first, second = (self.windows.points[slot] for slot in block.slots[:2])
        return bool(second[0] - first[0] < (self.edge(block.freq) + len(first)) / 4)
