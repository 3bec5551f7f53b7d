"""Phase-amplitude coupling in a report or a study."""

from dataclasses import dataclass
from typing import Any

import mne
import pandas as pd

from ..connectivity.pac import pac_connectivity
from ..core.checks import listing, warn
from ..engine.cross_frequency.pac import PacOptions
from ..phases.kernels import band_filter
from ..recording.recording import Recording
from ..results.containers.classes import Container
from ..results.export import to_data_frame
from ..results.stats_result import StatsResult
from ..stats.common.planning import plan
from ..stats.common.validity import TooFewDataError
from ..stats.within.presence import PresenceTest
from ..stats.within.waveform import waveform_check
from .bands import INFERENCE, named_bands
from .margins import narrowed, read_wide
from .pages.wording import band_title

PAC = "pac"
_BANDS = ("phase_band", "amp_band")
# Seconds of data that shorten no filter.
_AMPLE = 600


@dataclass(frozen=True)
class PacBands:
    """The ``name`` of the files, the ``title`` of the page, and the estimator's two bands."""

    name: str
    title: str
    settings: dict[str, Any]

    @classmethod
    def of(cls, pac: Any, sfreq: float) -> "PacBands":
        """Read two bands, each a name or a pair of frequencies."""
        bands = named_bands(pac, sfreq)
        if len(bands) != 2 or (edges := list(bands.values()))[0][1] > edges[1][0]:
            raise ValueError(
                f"pac takes a slow band and then a faster one, such as theta and gamma; got "
                f"{pac!r}."
            )
        title = "{} phase with {} amplitude".format(
            *(band_title(*x) for x in bands.items())
        )
        return cls("-".join(bands), title, dict(zip(_BANDS, edges)))

    def filtering_first(self, sfreq: float) -> dict[str, Any]:
        """Return the settings for widened epochs, whose padding covers both filters' edges."""
        ample = Recording.blank(_AMPLE, sfreq)
        edge = sum(
            band_filter(ample, self.settings[x], "hilbert", x).edge for x in _BANDS
        )
        # Half a sample more keeps rounding from taking one.
        return self.settings | {
            "mode": "hilbert",
            "padding": (edge + 0.5) / sfreq,
        }


@dataclass(frozen=True, eq=False)
class PacResults:
    """The estimate and, where the data allow, its test and the check of the waves' shape."""

    estimate: Container
    test: StatsResult | None
    shapes: pd.DataFrame | None

    @classmethod
    def run(
        cls,
        epochs: mne.BaseEpochs,
        n_jobs: int | None = 1,
        margin: int = 0,
        **settings: Any,
    ) -> "PacResults":
        """Estimate and test; warn of sharp waves in the channels that seem to drive."""
        options = PacOptions.from_keywords(settings)
        try:
            analysis = plan(options, read_wide(options, epochs, margin))
            test = PresenceTest.of(analysis, "pce", INFERENCE).run("auto", n_jobs)
        except TooFewDataError as error:
            warn(f"Phase-amplitude coupling was not tested. {error}")
            return cls(pac_connectivity(epochs, n_jobs=n_jobs, **settings), None, None)
        drivers = list(test.to_data_frame().query("significant")["source"].unique())
        bands = {key: settings[key] for key in _BANDS}
        try:
            shapes = (
                waveform_check(narrowed(epochs, margin), picks=drivers, **bands)
                if drivers
                else None
            )
        except TooFewDataError:
            shapes = None
        if shapes is not None and shapes["marked"].any():
            warn(
                f"The slow waves of {listing(shapes.query('marked')['channel'])} are sharp, which "
                "looks like phase-amplitude coupling even without a fast rhythm."
            )
        return cls(test.estimate, test, shapes)

    def table(self) -> pd.DataFrame:
        """Return a row for each pair, from the channel of the phase to that of the amplitude."""
        if self.test is None:
            return (
                to_data_frame(self.estimate)
                .drop(columns="freq")
                .rename(columns={"value": "estimate"})
            )
        columns = [
            "source",
            "target",
            "estimate",
            "pvalue_corrected",
            "significant",
            "leak_needed",
        ]
        return self.test.to_data_frame()[columns]
