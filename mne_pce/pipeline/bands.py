"""Estimate and test the edges of one band in one recording."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..caveats import warn
from ..core.checks import check_option
from ..engine.estimation import estimate
from ..engine.grid import Analysis
from ..engine.same_frequency.options import EpochOptions
from ..exceptions import TooFewDataError, TooFewDataWarning
from ..phases.kernels import Band, check_band
from ..phases.settings import slope_spectrum
from ..results.fields.tested import Tested
from ..results.layout import EdgeValues
from ..stats.common.inference import Inference
from ..stats.within.arrows import find_arrows
from ..stats.within.presence import PresenceTest, run_together
from .margins import read_wide
from .rhythms import BANDS

SHOWN = ("plv", "pce", "pce_imag")
ARROWS = "arrows"
_NULLS = {"pce": "direct", "pce_imag": "direct", "plv": "rayleigh"}
INFERENCE = Inference.of("fdr", 0.05, 1000, 0)


def named_bands(bands: Any, sfreq: float) -> dict[str, Band]:
    """Return each band's edges, under a name that can be part of a file name."""
    single = isinstance(bands, str) or not any(np.iterable(band) for band in bands)
    named = {}
    for band in [bands] if single else bands:
        if isinstance(band, str):
            check_option("A band's name", band, BANDS)
            named[band] = check_band(BANDS[band], sfreq, f"The {band} band")
        else:
            edges = check_band(band, sfreq, "The band")
            named["{:g}-{:g}Hz".format(*edges)] = edges
    # A band that is given twice, by its name and its edges, is analysed once.
    return {
        name: edges
        for name, edges in named.items()
        if name == next(x for x in named if named[x] == edges)
    }


@dataclass(frozen=True, eq=False)
class LevelFit:
    """One recording's ``estimates`` and, where the data allow, its ``tests``, by method.

    ``settings`` are the estimator's, with the penalty that it chose. ``margin`` counts the samples
    by which the epochs were widened. ``shapes`` is the check of the waves that seem to drive PAC.
    """

    estimates: dict[str, EdgeValues]
    tests: dict[str, Tested]
    settings: dict[str, Any]
    margin: int
    shapes: pd.DataFrame | None = None

    @property
    def attrs(self) -> dict[str, Any]:
        """What the fitted estimate records."""
        return next(x.attrs for x in self.estimates.values() if "reg" in x.attrs)

    @property
    def conditioning(self) -> str:
        """What the direct tests conditioned on."""
        found = (
            x.attrs["conditioning"]
            for x in self.tests.values()
            if "conditioning" in x.attrs
        )
        return next(found, "untested")


def as_chosen(settings: dict[str, Any], estimate: EdgeValues) -> dict[str, Any]:
    """Return the settings with the numbers that an estimate has for its model."""
    return settings | {key: estimate.attrs[key][0] for key in ("reg", "amplitude")}


def plan_band(
    epochs: mne.BaseEpochs, band: Band, settings: dict[str, Any], margin: int
) -> Analysis:
    """Return the analysis of one band, in epochs that may be widened by a ``margin``."""
    options = EpochOptions.from_keywords(settings)
    analysis = options.plan(read_wide(options, epochs, margin))
    analysis.layout.attrs["band"] = list(band)
    return analysis


def fit_band(
    analysis: Analysis,
    name: str,
    settings: dict[str, Any],
    margin: int,
    n_jobs: int | None,
) -> LevelFit:
    """Estimate a planned band, and test its edges and who leads them if the data are enough."""
    estimates, models = estimate(analysis, [*SHOWN, "isolated", "empirical"], n_jobs)
    settings = as_chosen(settings, estimates["pce"])
    try:
        planned = [
            PresenceTest.of(analysis, x, INFERENCE, null) for x, null in _NULLS.items()
        ]
        tests = dict(zip(_NULLS, run_together(planned, (estimates, models), "auto", 1)))
    except TooFewDataError as error:
        warn(f"No edges were tested in {name}. {error}", TooFewDataWarning)
        return LevelFit(estimates, {}, settings, margin)
    estimates |= {method: test.estimate for method, test in tests.items()}
    recording = analysis.recording
    if recording.chains is not None:  # Tapers need no margins.
        recording = recording.between(slice(margin, recording.n_times - margin))
        analysis = replace(analysis, recording=recording)
    with suppress(TooFewDataError):  # The band is too narrow for a slope.
        spectra = [slope_spectrum(recording, settings)]
        tests[ARROWS] = find_arrows(analysis, tests["pce_imag"], spectra, INFERENCE)
    return LevelFit(estimates, tests, settings, margin)
