"""The grid of cross-frequency fits."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ...core.arrays import Array
from ...core.pce import as_phasors
from ...phases.bands import Bands
from ..grid import Analysis, Block
from .samples import OF_AMPLITUDE, CrossFrequency


@dataclass(eq=False)
class CrossAnalysis(Analysis):
    """Fits of ``ratio[0]`` times the slow phases with ``ratio[1]`` times a fast phase.

    For phase-amplitude coupling, ``fast`` filters the ``amplitude`` in the slow bands.
    """

    slow: Bands
    fast: Bands
    strides: list[int]
    ratio: tuple[int, int] = (1, 1)
    amplitude: Any = None

    def n_points(self, freq: int) -> int:
        """Count the time points that remain after thinning."""
        return len(self.windows.points[0][:: self.strides[freq]])

    def edge(self, freq: int) -> int:
        """Return the edge of the slow filter."""
        return self.slow.edge(freq)

    def samples(self, block: Block, methods: Collection[str] = ()) -> CrossFrequency:
        """Filter just the block's band, at its time points."""

        def angles(bands: Bands, stride: int) -> Array:
            return self._pooled(
                block, lambda at, _: bands.angles(block.freq, at), stride
            )

        stride, extra = self.strides[block.freq], dict[str, Any]()
        if set(methods).isdisjoint(OF_AMPLITUDE):
            slow = angles(self.slow, stride)
        else:
            extra["angles"] = angles(self.slow, 1)
            extra["amplitudes"] = self._pooled(
                block, lambda at, _: self.amplitude[..., at]
            )
            slow = extra["angles"][..., ::stride]
        if not methods or set(methods) - set(OF_AMPLITUDE):
            extra["targets"] = as_phasors(self.ratio[1] * angles(self.fast, stride))
        return CrossFrequency(as_phasors(self.ratio[0] * slow), **extra)
