"""Phase-amplitude coupling in a report or a study."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import mne

from ..caveats import warn
from ..core.checks import listing
from ..engine.cross_frequency.pac import PacOptions
from ..engine.estimation import estimate
from ..engine.grid import Analysis
from ..exceptions import TooFewDataError, TooFewDataWarning, WaveformWarning
from ..phases.kernels import band_filter
from ..recording.recording import Recording
from ..stats.common.planning import plan
from ..stats.within.presence import PresenceTest
from ..stats.within.waveform import waveform_check
from .bands import INFERENCE, LevelFit, as_chosen, named_bands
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


def plan_pac(epochs: mne.BaseEpochs, settings: dict[str, Any], margin: int) -> Analysis:
    """Return the analysis of all pairs, in epochs that may be widened by a ``margin``."""
    options = PacOptions.from_keywords(settings)
    return plan(options, read_wide(options, epochs, margin))


def fit_pac(
    epochs: mne.BaseEpochs, settings: dict[str, Any], margin: int, n_jobs: int | None
) -> LevelFit:
    """Estimate and test; check the shape of the waves in the channels that seem to drive."""
    analysis = plan_pac(epochs, settings, margin)
    try:
        test = PresenceTest.of(analysis, "pce", INFERENCE).run("auto", n_jobs)
    except TooFewDataError as error:
        warn(f"Phase-amplitude coupling was not tested. {error}", TooFewDataWarning)
        found = estimate(analysis, ["pce"], n_jobs)[0]["pce"]
        return LevelFit({PAC: found}, {}, as_chosen(settings, found), margin)
    drivers = list(test.table().query("significant")["source"].unique())
    shapes = None
    if drivers:
        with suppress(TooFewDataError):
            bands = {key: settings[key] for key in _BANDS}
            shapes = waveform_check(narrowed(epochs, margin), picks=drivers, **bands)
    if shapes is not None and shapes["marked"].any():
        warn(
            f"The slow waves of {listing(shapes.query('marked')['channel'])} are sharp, which "
            "looks like phase-amplitude coupling even without a fast rhythm.",
            WaveformWarning,
        )
    chosen = as_chosen(settings, test.estimate)
    return LevelFit({PAC: test.estimate}, {PAC: test}, chosen, margin, shapes)
