"""Plan analyses in which all slow phases are related to each channel's fast rhythm."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.checks import check_count, check_memory, warn
from ..core.model import Model
from ..core.pce import as_phasors
from ..phases.bands import Bands, warn_overlap
from ..phases.kernels import Band, band_kernel, check_band, edge_length
from ..phases.recording import Recording
from ..phases.timing import Timing, Windows
from .analysis import Analysis, Block
from .arguments import Arguments, gather, read_time_series, shared_attrs
from .cross_samples import OF_AMPLITUDE, CrossFrequency
from .layout import Layout

PAC_METHODS = ("pce", "isolated", "network", "empirical", "plv", *OF_AMPLITUDE)
NM_METHODS = ("plv", "pce")

# Pooled phases are thinned to about this many points per cycle of the band's top.
_POINTS_PER_CYCLE = 8
_FEW_CYCLES = 30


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


def band_list(bands: Any, sfreq: float, name: str) -> list[Band]:
    """Return one band, or several, as a list."""
    several = hasattr(bands, "__len__") and len(bands) and np.iterable(bands[0])
    return [check_band(band, sfreq, name) for band in (bands if several else [bands])]


def _windows(
    recording: Recording, arguments: Arguments, edge: int, slow: Sequence[Band]
) -> Windows:
    """Crop after filtering, without the filters' edges, and pool what is left."""
    timing, sfreq = gather(Timing, arguments), recording.sfreq
    if recording.n_epochs < 2 and timing.window != "all":
        raise ValueError(
            "Event-related coupling needs several epochs; for continuous data or one "
            'epoch, use window="all".'
        )
    points = timing.usable(recording, edge, arguments["tmin"], arguments["tmax"])
    slowest = min(np.mean(band) for band in slow)
    n_cycles = recording.n_epochs * max(1, slowest * len(points) / sfreq)
    if n_cycles < _FEW_CYCLES:
        warn(
            f"The data hold only {n_cycles:.0f} cycles of {slowest:g} Hz clear of the "
            f"filter edges, so chance coupling will be large; use {_FEW_CYCLES} or more."
        )
    return timing.centred(recording, points)


def _plan(
    recording: Recording,
    arguments: Arguments,
    slow: list[Band],
    edge: int,
    attrs: dict[str, Any],
    multiple: int = 1,
) -> dict[str, Any]:
    """Return the fields that the two kinds of analysis set in the same way."""
    timing = gather(Timing, arguments)
    windows = _windows(recording, arguments, edge, slow)
    attrs = attrs | shared_attrs(recording, arguments)
    attrs |= {"spec_method": arguments["mode"], "freqs_used": [list(x) for x in slow]}
    layout = Layout.of(
        recording,
        arguments["indices"],
        directed=True,
        freqs=np.mean(slow, axis=1),
        times=windows.times,
        attrs=attrs | {"filter_edge": edge / recording.sfreq},
    )
    rate = recording.sfreq / (timing.decim if timing.window == "all" else 1)
    strides = [
        max(1, int(rate / (_POINTS_PER_CYCLE * multiple * top))) for _, top in slow
    ]
    model = gather(Model, arguments)
    return {
        "recording": recording,
        "layout": layout,
        "windows": windows,
        "model": model,
        "strides": strides,
    }


class PacPlanner:
    """Analyses of several amplitude bands, which share their slow phases and times."""

    def __init__(
        self,
        recording: Recording,
        arguments: Arguments,
        slow: list[Band],
        fast: list[Band],
    ) -> None:
        mode = arguments["mode"]
        self._recording = recording
        self._slow = [band_kernel(recording, band, mode, "phase_band") for band in slow]
        self._fast = [band_kernel(recording, band, mode, "amp_band") for band in fast]
        warn_overlap(slow, fast)
        fastest, narrowest = np.mean(slow, axis=1).max(), np.diff(fast).min()
        if narrowest < 2 * fastest - 1e-9:
            warn(
                f"An amplitude band {narrowest:g} Hz wide cannot hold the sidebands of a "
                f"{fastest:g} Hz modulation; widen it to at least {2 * fastest:g} Hz."
            )
        # The envelope is filtered twice, so the two edges add.
        edge = max(map(edge_length, self._slow)) + max(map(edge_length, self._fast))
        attrs = {"coupling": "phase-amplitude", "amp_band": np.ravel(fast).tolist()}
        self.fields = _plan(recording, arguments, slow, edge, attrs)
        self._phases = Bands(recording, self._slow)

    def keep_phases(self, thinned: bool) -> None:
        """Filter the slow bands now, so that no amplitude band does it again."""
        (points,) = self.fields["windows"].points
        kept = [
            points[:: stride if thinned else 1] for stride in self.fields["strides"]
        ]
        check_memory(
            8.0 * self._recording.data[..., 0].size * sum(map(len, kept)),
            f"The phases of {len(kept)} slow bands",
            "raise decim, or use fewer channels or frequencies",
        )
        for band, some in enumerate(kept):
            self._phases.keep(band, some)

    def analysis(self, amp_band: int) -> CrossAnalysis:
        """Filter one amplitude band, and return its analysis."""
        amplitude = Bands(self._recording, self._fast).amplitude(amp_band)
        envelopes = Bands(replace(self._recording, data=amplitude), self._slow)
        return CrossAnalysis(
            slow=self._phases, fast=envelopes, amplitude=amplitude, **self.fields
        )


def plan_pac(arguments: Arguments) -> CrossAnalysis:
    """Plan the fits that ``pac_connectivity`` makes."""
    recording = read_time_series(arguments)
    slow = band_list(arguments["phase_band"], recording.sfreq, "phase_band")
    fast = check_band(arguments["amp_band"], recording.sfreq, "amp_band")
    return PacPlanner(recording, arguments, slow, [fast]).analysis(0)


def plan_nm(arguments: Arguments) -> CrossAnalysis:
    """Plan the fits that ``nm_connectivity`` makes."""
    recording, ratio = read_time_series(arguments), arguments["ratio"]
    if np.shape(ratio) != (2,):
        raise ValueError(f"ratio must be two integers (n, m); got {ratio!r}.")
    for multiple in ratio:
        check_count("Each part of ratio", multiple)
    n, m = map(int, ratio)
    names = ("slow_band", "fast_band")
    slow, fast = (check_band(arguments[name], recording.sfreq, name) for name in names)
    kernels = [
        band_kernel(recording, arguments[name], arguments["mode"], name)
        for name in names
    ]
    warn_overlap([slow], [fast])
    if n < m and slow[1] <= fast[0]:
        warn(
            f"ratio={(n, m)} locks {n} * slow to {m} * fast, which these bands cannot do; "
            f"the larger number multiplies the slow phase, as in ratio={(m, n)}."
        )
    attrs = {"coupling": "n:m", "fast_band": list(fast), "ratio": [n, m]}
    fields = _plan(
        recording, arguments, [slow], max(map(edge_length, kernels)), attrs, n
    )
    first, second = (Bands(recording, [kernel]) for kernel in kernels)
    return CrossAnalysis(slow=first, fast=second, ratio=(n, m), **fields)
