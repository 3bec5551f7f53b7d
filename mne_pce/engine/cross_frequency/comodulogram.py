"""Phase-amplitude coupling over a grid of slow and fast frequencies."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.checks import check_number
from ...core.model.fitting import Model
from ...jobs import run_jobs
from ...phases.kernels import Band, band_list
from ...recording.recording import Recording
from ...results.layout import Layout
from ...results.maps import label_map
from ..estimation import check_size, compute
from ..penalty import tune_models
from .analysis import CrossAnalysis
from .options import CrossOptions
from .pac import PacPlanner
from .samples import OF_AMPLITUDE


@dataclass(frozen=True, kw_only=True, eq=False)
class ComodulogramOptions(CrossOptions):
    """The arguments of ``comodulogram``."""

    ESTIMATOR: ClassVar[str] = "comodulogram"

    phase_freqs: ArrayLike
    amp_freqs: ArrayLike
    phase_width: float = 2.0
    amp_width: float | None = None
    mode: str = "cwt_morlet"

    @property
    def centres(self) -> tuple[Array, Array]:
        """The slow and the fast frequencies."""
        slow, fast = (
            np.ravel(x).astype(float) for x in (self.phase_freqs, self.amp_freqs)
        )
        return slow, fast

    @property
    def widths(self) -> tuple[float, float]:
        """The width of the slow and of the fast bands."""
        sidebands = 2 * self.centres[0].max(initial=0)
        return self.phase_width, sidebands if self.amp_width is None else self.amp_width

    def planner(self, recording: Recording) -> PacPlanner:
        """Prepare the analyses of all the amplitude bands."""
        if self.window != "all":
            raise ValueError("A comodulogram pools over time; leave window out.")
        bands: list[list[Band]] = []
        for kind, centres, width in zip(("phase", "amp"), self.centres, self.widths):
            check_number(f"{kind}_width", width)
            edges = centres[:, np.newaxis] + [-width / 2, width / 2]
            bands.append(band_list(edges, recording.sfreq, f"The {kind}_freqs band"))
        return PacPlanner(recording, self, bands[0], bands[1], sweep=True)

    def plan(self, recording: Recording) -> CrossAnalysis:
        """Plan the first amplitude band; the others differ only in their envelopes."""
        return self.planner(recording).analysis(0)

    def label(self, values: Array, layout: Layout, method: str) -> xr.DataArray:
        """Label ``(n_edges, n_slow, n_fast)`` values; pairs that are absent get NaN."""
        slow, fast = self.centres
        attrs = {
            "mode": self.mode,
            "phase_width": self.widths[0],
            "amp_width": self.widths[1],
        }
        return label_map(values, replace(layout, freqs=slow, times=fast), method, attrs)


def _amplitude_band(
    shared: tuple[PacPlanner, str], band: int
) -> tuple[Array, list[Model]]:
    planner, method = shared
    analysis = planner.analysis(band)
    check_size(analysis, 1)
    models = tune_models([analysis], [method], 1)
    return compute(analysis, [method], models, 1)[method][0, :, :, 0], models


def map_coupling(
    recording: Recording, options: ComodulogramOptions, method: str, n_jobs: int | None
) -> xr.DataArray:
    """Return one measure over the whole grid, with the amplitude bands as the tasks."""
    planner = options.planner(recording)
    bands = range(len(options.centres[1]))
    planner.keep_phases(thinned=method not in OF_AMPLITUDE, modelled=method == "pce")
    jobs = run_jobs(
        _amplitude_band, (planner, method), bands, n_jobs, "Amplitude bands"
    )
    columns, models = zip(*jobs)
    grid = options.label(np.stack(columns, axis=-1), planner.layout, method)
    if method == "pce":
        grid.attrs |= planner.dimensions.attrs
        for name in ("reg", "amplitude")[: 1 + options.model.weighted]:
            chosen = [[getattr(model, name) for model in column] for column in models]
            grid.coords[name] = ("amp_freq", "phase_freq"), np.array(chosen)
    return grid
