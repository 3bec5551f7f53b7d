"""Plan n:m phase locking."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...caveats import warn
from ...core.checks import check_count
from ...exceptions import ArgumentWarning
from ...phases.bands import Bands, warn_overlap
from ...phases.kernels import Band, check_band
from ...recording.rank.dimensions import Dimensions
from ...recording.recording import Recording
from .analysis import CrossAnalysis
from .options import CrossOptions

NM_METHODS = ("plv", "pce")


@dataclass(frozen=True, kw_only=True, eq=False)
class NmOptions(CrossOptions):
    """The arguments of ``nm_connectivity``."""

    ESTIMATOR: ClassVar[str] = "nm_connectivity"

    slow_band: Band
    fast_band: Band
    ratio: tuple[int, int]

    def plan(self, recording: Recording) -> CrossAnalysis:
        """Plan the fits of ``n`` times the slow phases with ``m`` times a fast one."""
        if np.shape(self.ratio) != (2,):
            raise ValueError(f"ratio must be two integers (n, m); got {self.ratio!r}.")
        for multiple in self.ratio:
            check_count("Each part of ratio", multiple)
        n, m = map(int, self.ratio)
        recording = self.induced(recording)
        bands = {"slow_band": self.slow_band, "fast_band": self.fast_band}
        slow, fast = (check_band(x, recording.sfreq, name) for name, x in bands.items())
        filters = [self.filter(recording, x, name) for name, x in bands.items()]
        warn_overlap([slow], [fast])
        if n < m and slow[1] <= fast[0]:
            warn(
                f"ratio={(n, m)} locks {n} * slow to {m} * fast, which these bands cannot "
                f"do; the larger number multiplies the slow phase, as in ratio={(m, n)}.",
                ArgumentWarning,
            )
        attrs = {"coupling": "n:m", "fast_band": list(fast), "ratio": [n, m]}
        edge = max(one.edge for one in filters)
        layout, windows = self.lay_out(recording, filters[:1], edge, attrs)
        first, second = (Bands(recording, [one]).checked() for one in filters)
        strides = self.strides(recording.sfreq, [n * slow[1]])
        return CrossAnalysis(
            recording,
            layout,
            windows,
            self.model,
            first,
            second,
            strides,
            (n, m),
            dimensions=Dimensions(recording, self.rank),
        )
