"""The grid of cross-frequency fits."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Array, as_phasors, unit
from ...phases.bands import Bands
from ...phases.kernels import Band
from ..grid import Analysis, Block, refilled
from ..measures import POWER, any_of, needs_moduli
from .samples import ANTISYMMETRIC, OF_AMPLITUDE, CrossFrequency


@dataclass(eq=False)
class CrossAnalysis(Analysis):
    """Fits of ``ratio[0]`` times the slow phases with ``ratio[1]`` times a fast phase.

    For phase-amplitude coupling, ``fast`` filters the ``amplitude`` in the slow bands, and
    ``carrier`` is the band that has this amplitude.
    """

    slow: Bands
    fast: Bands
    strides: list[int]
    ratio: tuple[int, int] = (1, 1)
    amplitude: Any = None
    carrier: Any = None

    def n_points(self, freq: int) -> int:
        """Count the time points that remain after thinning."""
        return len(self.windows.points[0][:: self.strides[freq]])

    def edge(self, freq: int) -> int:
        """Return the edge of the slow filter."""
        return self.slow.edge(freq)

    @property
    def span(self) -> Band:
        """Take all the slow bands."""
        freqs = np.ravel([one.band for one in self.slow.filters])
        return float(freqs.min()), float(freqs.max())

    @property
    def stretch(self) -> float:
        """The slow filters are the longest."""
        return max(one.stretch for one in self.slow.filters)

    def samples(self, block: Block, methods: Collection[str] = ()) -> CrossFrequency:
        """Filter just the block's band, at its time points."""
        stride = self.strides[block.freq]
        weighted = needs_moduli(methods, self.model)
        extra = dict[str, Any]()

        def analytic(bands: Bands, stride: int) -> Array:
            return self._pooled(block, partial(bands.analytic, block.freq), stride)

        def polar(bands: Bands, stride: int) -> tuple[Array, Array | None]:
            if not (weighted or (bands is self.slow and POWER in methods)):
                return self._pooled(
                    block, partial(bands.angles, block.freq), stride
                ), None
            values = analytic(bands, stride)
            return np.angle(values), np.abs(values)

        if not any_of(methods, OF_AMPLITUDE):
            slow, moduli = polar(self.slow, stride)
        else:
            extra["angles"], moduli = polar(self.slow, 1)
            extra["amplitudes"] = self._pooled(
                block, lambda at, epochs: self.amplitude[:, epochs][..., at]
            )
            slow = extra["angles"][..., ::stride]
            moduli = None if moduli is None else moduli[..., ::stride]
        if moduli is not None and POWER in methods:
            extra["power"] = self.slow.density(block.freq, moduli)
        if ANTISYMMETRIC in methods:
            extra["slow"] = analytic(self.slow, 1)
            extra["fast"] = self._pooled(block, partial(self.carrier.analytic, 0))
        if not methods or set(methods) - {*OF_AMPLITUDE, ANTISYMMETRIC, POWER}:
            fast, extra["target_moduli"] = polar(self.fast, stride)
            extra["targets"] = as_phasors(self.ratio[1] * fast)
        if (lost := self.lost_for(methods)) is not None:
            noise = Bands(lost.noise, self.slow.filters)
            values = refilled(
                analytic(self.slow, stride), lost, analytic(noise, stride)
            )
            extra["filled"] = np.abs(values) * unit(values) ** self.ratio[0]
            # A multiple of a phase is no sum of the signals, and keeps no trace of one.
            extra["lost"] = lost.sums if self.ratio[0] == 1 else None
        return CrossFrequency(
            as_phasors(self.ratio[0] * slow),
            moduli=moduli if weighted else None,
            **extra,
        )
