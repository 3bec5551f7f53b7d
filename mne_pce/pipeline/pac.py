"""Phase-amplitude coupling in a report or a study."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy.stats import binned_statistic

from ..caveats import repeating, warn
from ..core.arrays import Array
from ..core.checks import listing
from ..core.circular.bivariate import N_PHASE_BINS
from ..engine.cross_frequency.pac import PacOptions
from ..engine.estimation import estimate
from ..engine.grid import Analysis
from ..exceptions import (
    FilterLengthError,
    TooFewDataError,
    TooFewDataWarning,
    WaveformWarning,
)
from ..phases.kernels import Transition, band_filter
from ..recording.recording import Recording
from ..results.fields.tested import Tested
from ..stats.common.planning import plan
from ..stats.within.presence import PresenceTest, run_together
from ..stats.within.sites import with_sites
from ..stats.within.waveform import check_waves
from .bands import INFERENCE, LevelFit, as_chosen, named_bands
from .margins import read_wide
from .pages.wording import band_title

PAC = "pac"
# The pair's complex coupling, whose angle is the preferred phase.
PAC_PHASE = "pac_phase"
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

    def _reach(self, sfreq: float, transition: Transition) -> tuple[int, int]:
        """Return the samples that the two filters spoil at each end, and the longer's length."""
        ample = Recording.blank(_AMPLE, sfreq)
        filters = [
            band_filter(ample, self.settings[x], "hilbert", x, transition)
            for x in _BANDS
        ]
        return sum(x.edge for x in filters), max(x.kernel.shape[1] for x in filters)

    def filtering_first(self, epochs: Recording) -> dict[str, Any]:
        """Return the settings for epochs that are widened by as much as the filters need."""
        edge = self._reach(epochs.sfreq, "auto")[0]
        length = self._reach(epochs.sfreq, None)[1]
        margin = max(edge, (length - epochs.n_times) // 2 + 2)
        # Half a sample more keeps rounding from taking one.
        return self.settings | {
            "mode": "hilbert",
            "padding": (margin + 0.5) / epochs.sfreq,
        }

    def within(self, epochs: Recording, remedy: str) -> dict[str, Any]:
        """Return the settings for epochs as they are. ``remedy`` says how to get longer ones."""
        edge, length = self._reach(epochs.sfreq, None)
        if epochs.n_times < (needed := max(length, 2 * edge + 1)):
            raise FilterLengthError(
                f"Epochs of {epochs.n_times / epochs.sfreq:.3g} s are too short for the filters of "
                f"{self.title}; {remedy} to at least {np.ceil(1.25 * needed / epochs.sfreq):g} s, "
                "or give the continuous recording."
            )
        return self.settings


def plan_pac(epochs: mne.BaseEpochs, settings: dict[str, Any], margin: int) -> Analysis:
    """Return the analysis of all pairs, in epochs that may be widened by a ``margin``."""
    options = PacOptions.from_keywords(settings)
    return plan(options, read_wide(options, epochs, margin))


def _check_shapes(
    analysis: Analysis, test: Tested, settings: dict[str, Any], margin: int
) -> pd.DataFrame | None:
    """Check the waves of the channels with coupling. What cannot be checked is only a caveat."""
    recording = analysis.recording
    ends = np.array(analysis.layout.edges)[:, test.significant.ravel()]
    if not len(nodes := np.unique(ends)):
        return None
    coupled = replace(
        recording, data=recording.data[nodes], nodes=recording.nodes[nodes]
    )
    try:
        shapes = check_waves(
            coupled, settings["phase_band"], settings["amp_band"], margin=margin
        )
    except ValueError as error:
        warn(
            "Sharp waves or spikes could explain the phase-amplitude coupling, and that could not "
            f"be checked. {error}",
            WaveformWarning,
        )
        return None
    if len(spiky := shapes.query("spikes")):
        warn(
            f"The phase-amplitude coupling of {listing(spiky['channel'])} rests on a few large "
            "transients, such as epileptic spikes; mark these as bad spans, and test again.",
            WaveformWarning,
        )
    if len(sharp := shapes.query("marked and not spikes")):
        warn(
            f"The slow waves of {listing(sharp['channel'])} are sharp, which looks like "
            "phase-amplitude coupling even without a fast rhythm.",
            WaveformWarning,
        )
    return shapes


def fit_pac(
    epochs: mne.BaseEpochs, settings: dict[str, Any], margin: int, n_jobs: int | None
) -> LevelFit:
    """Estimate and test, and check whether mixing or the waves' shape explains the findings."""
    analysis = plan_pac(epochs, settings, margin)
    estimates, models = estimate(analysis, ["pce", "empirical"], n_jobs)
    found = {PAC: estimates["pce"], PAC_PHASE: estimates["empirical"]}
    chosen = as_chosen(settings, found[PAC])
    try:
        planned = PresenceTest.of(analysis, "pce", INFERENCE)
        (test,) = run_together([planned], (estimates, models), "auto", n_jobs)
    except TooFewDataError as error:
        warn(f"Phase-amplitude coupling was not tested. {error}", TooFewDataWarning)
        return LevelFit(found, {}, chosen, margin)
    test = with_sites(analysis, test, None, n_jobs)
    shapes = _check_shapes(analysis, test, settings, margin)
    return LevelFit(found, {PAC: test}, chosen, margin, shapes)


def amplitude_by_phase(
    epochs: mne.BaseEpochs, fit: LevelFit, source: str, target: str
) -> Array:
    """Return the target's amplitude in each bin of the source's phase, over its mean."""
    with repeating():
        picks = list(dict.fromkeys([source, target]))
        analysis = plan_pac(epochs, fit.settings | {"picks": picks}, fit.margin)
        (block,) = analysis.blocks()
        samples: Any = analysis.samples(block, ["mi"])
    names = analysis.layout.node_names
    angles = samples.angles[0, names.index(source)].ravel()
    amplitudes = samples.amplitudes[0, names.index(target)].ravel()
    means = binned_statistic(
        angles, amplitudes, bins=N_PHASE_BINS, range=(-np.pi, np.pi)
    )[0]
    return means / amplitudes.mean()
