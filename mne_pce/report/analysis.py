"""All that a report computes of one recording."""

from dataclasses import dataclass
from typing import Any

import mne

from ..core.checks import warn
from ..core.inference.influence import MIN_UNITS
from ..core.model.fitting import Model
from ..phases.kernels import Band
from ..pipeline.bands import BandResults, named_bands
from ..pipeline.epoching import Prepared, evoked_setting
from ..pipeline.filters import band_settings
from ..pipeline.margins import margin_of
from ..pipeline.pac import PacBands, PacResults
from ..pipeline.source_level import sensors_for_sources
from ..recording.inputs import read_recording
from ..sources.find import find_sources
from ..sources.head import SourceError
from ..sources.result import Sources


@dataclass(frozen=True, eq=False)
class RecordingResults:
    """Each band's results between sensors, and between its sources or else the ``reasons``."""

    prepared: Prepared
    model: Model
    removal: dict[str, str]
    sensors: list[BandResults]
    sources: list[tuple[Sources, BandResults]]
    reasons: dict[str, str]
    pac: tuple[PacBands, PacResults] | None

    @property
    def epochs(self) -> mne.BaseEpochs:
        """The epochs that were analysed."""
        return self.prepared.epochs


def _find_sources(
    epochs: mne.BaseEpochs, band: Band, n_sources: Any, n_jobs: int | None
) -> Sources:
    picks = sensors_for_sources(epochs.info, n_sources)
    return find_sources(
        epochs,
        fmin=band[0],
        fmax=band[1],
        n_sources=n_sources,
        picks=picks,
        n_jobs=n_jobs,
    )


def analyse(
    prepared: Prepared,
    model: Model,
    bands: Any,
    n_sources: Any,
    pac: Any,
    evoked: str,
    remedy: str,
    n_jobs: int | None,
) -> RecordingResults:
    """Analyse the bands, having checked them all, so that none is computed in vain."""
    epochs = prepared.epochs
    sfreq = epochs.info["sfreq"]
    limits = named_bands(bands, sfreq)
    recording = read_recording(epochs)
    removal = evoked_setting(
        evoked, prepared.around_events and len(epochs) >= MIN_UNITS
    )
    chosen = {
        name: band_settings(recording, x, remedy) | removal
        for name, x in limits.items()
    }
    del recording
    of_pac = None
    if pac is not None:
        both = PacBands.of(pac, sfreq)
        settings = (
            both.filtering_first(sfreq) if prepared.surroundings else both.settings
        )
        settings = settings | removal | {"reg": model.reg, "amplitude": model.amplitude}
        margin = margin_of(settings, sfreq)
        of_pac = (
            both,
            PacResults.run(prepared.widened(margin), n_jobs, margin, **settings),
        )
    sensors = []
    of_sources = []
    reasons = {}
    for name, band in limits.items():
        margin = margin_of(chosen[name], sfreq) if prepared.surroundings else 0
        wide = prepared.widened(margin)
        arguments = name, band, chosen[name], model, n_jobs, margin
        sensors.append(BandResults.run(wide, *arguments))
        if not n_sources:
            continue
        try:
            sources = _find_sources(epochs, band, n_sources, n_jobs)
        except SourceError as error:
            reasons[name] = str(error)
            if n_sources != "auto":
                warn(f"There are no sources for {name}. {error}")
        else:
            of_sources.append(
                (sources, BandResults.run(sources.transform(wide), *arguments))
            )
    return RecordingResults(
        prepared, model, removal, sensors, of_sources, reasons, of_pac
    )
