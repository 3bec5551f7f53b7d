"""The estimates and tests that a report shows for one band."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from ..core.checks import check_option, warn
from ..core.circular.vonmises import concentration_to_plv
from ..core.model.fitting import Model
from ..engine.estimation import estimate
from ..engine.grid import Analysis
from ..engine.same_frequency.options import EpochOptions
from ..phases.kernels import Band, check_band
from ..results.containers.classes import Container
from ..results.export import to_data_frame
from ..results.reading import unpack
from ..results.stats_result import StatsResult
from ..stats.common.inference import Inference
from ..stats.common.validity import TooFewDataError
from ..stats.within.arrows import find_arrows
from ..stats.within.together import presence_together
from .filters import slope_spectrum
from .margins import read_wide
from .pages.wording import band_title
from .rhythms import BANDS

SHOWN = ("plv", "pce", "pce_imag")
ARROWS = "arrows"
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


def plan_band(
    epochs: mne.BaseEpochs,
    band: Band,
    settings: dict[str, Any],
    model: Model,
    margin: int,
) -> Analysis:
    """Return the analysis of one band, in epochs that may be widened by a ``margin``."""
    options = EpochOptions.from_keywords(
        settings | {"reg": model.reg, "amplitude": model.amplitude}
    )
    analysis = options.plan(read_wide(options, epochs, margin))
    analysis.layout.attrs["band"] = list(band)
    return analysis


@dataclass(frozen=True, eq=False)
class BandResults:
    """One band's estimator settings, results by method, and tests by method.

    ``arrows`` says who leads the lagged edges, where the data allow. ``margin`` counts the samples
    by which the epochs were widened.
    """

    name: str
    band: Band
    settings: dict[str, Any]
    results: dict[str, Container]
    tests: dict[str, StatsResult]
    arrows: StatsResult | None
    margin: int

    @classmethod
    def run(
        cls,
        epochs: mne.BaseEpochs,
        name: str,
        band: Band,
        settings: dict[str, Any],
        model: Model,
        n_jobs: int | None,
        margin: int = 0,
    ) -> "BandResults":
        """Estimate, and test if the data are enough. The epochs may be widened by a ``margin``."""
        analysis = plan_band(epochs, band, settings, model, margin)
        return cls.of(analysis, name, band, settings, n_jobs, margin)

    @classmethod
    def of(
        cls,
        analysis: Analysis,
        name: str,
        band: Band,
        settings: dict[str, Any],
        n_jobs: int | None,
        margin: int,
    ) -> "BandResults":
        """Do the same for the analysis that ``plan_band`` gives."""
        recording = analysis.recording
        results, models = estimate(analysis, [*SHOWN, "isolated", "empirical"], n_jobs)
        settings = settings | {
            key: results["pce"].attrs[key][0] for key in ("reg", "amplitude")
        }
        try:
            tests = presence_together(analysis, (results, models), INFERENCE)
        except TooFewDataError as error:
            warn(f"No edges were tested in {name}. {error}")
            tests = {}
        arrows = None
        if tests:
            with suppress(TooFewDataError):  # The band is too narrow for a slope.
                own = analysis
                if recording.chains is not None:  # Tapers need no margins.
                    inner = slice(margin, recording.n_times - margin)
                    own = replace(analysis, recording=recording.between(inner))
                spectra = [slope_spectrum(own.recording, settings)]
                arrows = find_arrows(own, tests["pce_imag"], spectra, INFERENCE)
        return cls(name, band, settings, results, tests, arrows, margin)

    @property
    def title(self) -> str:
        """The band, as it was asked for."""
        return band_title(self.name, self.band)

    def doubtful(self, method: str) -> Container:
        """Mark the edges that differ from zero, but by no more than a relay could leave."""
        test = self.tests[method]
        layout, pvalue = unpack(test.pvalue_conditional)
        tested = np.isfinite(pvalue)
        marks = np.zeros(pvalue.shape, bool)
        marks[tested] = false_discovery_control(pvalue[tested]) <= layout.attrs["alpha"]
        return layout.container(marks & (unpack(test.significant)[1] == 0), "doubtful")

    def table(self) -> pd.DataFrame:
        """Return every edge's values and, if tested, its corrected p-values.

        An edge that a part of the band shows best has that part's value, and its frequency.
        """
        table = to_data_frame(self.results["pce"]).filter(["source", "target", "doubt"])
        table.insert(0, "band", self.name)
        for method in SHOWN:
            shown = (
                self.tests[method].best_estimate if self.tests else self.results[method]
            )
            table[method] = to_data_frame(shown)["value"]
        for method in SHOWN if self.tests else []:
            tested = self.tests[method].to_data_frame()
            table[f"{method}_p_fdr"] = tested["pvalue_corrected"]
            table[f"{method}_significant"] = tested["significant"]
        for method in ("pce", "pce_imag") if self.tests else []:
            table[f"{method}_leak_needed"] = to_data_frame(
                self.tests[method].leak_needed
            )["value"]
        if not self.tests:
            return table
        table = table.assign(**self._leaders(table))
        for method, test in self.tests.items():
            centres = (
                np.nan
                if test.part_freq is None
                else to_data_frame(test.part_freq)["value"]
            )
            table[f"{method}_part_freq"] = np.where(
                table[f"{method}_significant"], centres, np.nan
            )
        return table

    def _leaders(self, table: pd.DataFrame) -> dict[str, Any]:
        """Name each pair's leader, if it has one, and give the seconds by which it leads."""
        columns = ["source", "delay", "delay_low", "delay_high"]
        found = pd.DataFrame(columns=[*columns, "target"])
        if self.arrows is not None:
            found = self.arrows.to_data_frame().query("significant")
        rows = {frozenset((x.source, x.target)): x for x in found.itertuples()}
        own = [
            rows.get(frozenset(pair)) for pair in zip(table["source"], table["target"])
        ]
        return {
            key.replace("source", "leader"): [getattr(x, key, np.nan) for x in own]
            for key in columns
        }

    def direct_edges(self) -> pd.DataFrame:
        """Return the edges that PCE or lagged PCE finds, strongest first."""
        table = self.table()
        found = table.filter(["pce_significant", "pce_imag_significant"]).any(axis=1)
        return table[found].sort_values("pce", ascending=False)

    def disagreements(self, count: int) -> list[tuple[str, str]]:
        """Return the pairs whose total and direct locking differ most."""
        total, direct = (
            to_data_frame(self.results[m]) for m in ("empirical", "isolated")
        )
        first, second = (
            concentration_to_plv(np.abs(x["value"])) for x in (total, direct)
        )
        worst = total.iloc[np.argsort(-np.abs(first - second))[:count]]
        return list(zip(worst["source"], worst["target"]))
