"""Fit each band of one recording, between its channels and between its sources."""

from dataclasses import replace

import mne

from ..caveats import warn
from ..core.inference.influence import MIN_UNITS
from ..exceptions import SourceError, SourceWarning
from ..phases.kernels import Band
from ..pipeline.bands import fit_band, plan_band
from ..pipeline.contacts import places_of
from ..pipeline.epoching import Prepared
from ..pipeline.margins import margin_of
from ..pipeline.pac import fit_pac
from ..pipeline.settings import Settings
from ..pipeline.source_level import sensors_for_sources
from ..questions.common.given import OneRecording, Outline
from ..questions.common.levels import channel_levels
from ..recording.channels import are_intracranial
from ..recording.inputs import read_recording
from ..sources.find import find_sources
from ..sources.result import Sources


def outline_of(prepared: Prepared, settings: Settings, remedy: str) -> Outline:
    """Choose the filters. ``remedy`` says how the user can get longer epochs."""
    epochs = prepared.epochs
    levels = channel_levels(
        settings,
        read_recording(epochs),
        "contacts" if are_intracranial(epochs.info) else "sensors",
        prepared.around_events and len(epochs) >= MIN_UNITS,
        prepared.surroundings is not None,
        remedy,
    )
    model = settings.model
    if are_intracranial(epochs.info):
        contacts = settings.contacts(
            places_of(epochs.info, read_recording(epochs).node_names), None
        )
        levels = [replace(x, contacts=contacts) for x in levels]
    return Outline(
        settings,
        levels=[
            x.with_settings(reg=model.reg, amplitude=model.amplitude) for x in levels
        ],
        times=epochs.times,
        sfreq=epochs.info["sfreq"],
        around_events=prepared.around_events,
    )


def _find_sources(
    epochs: mne.BaseEpochs, band: Band, settings: Settings, n_jobs: int | None
) -> Sources:
    sources = find_sources(
        epochs,
        fmin=band[0],
        fmax=band[1],
        n_sources=settings.n_sources,
        picks=sensors_for_sources(epochs.info, settings.n_sources),
        n_jobs=n_jobs,
    )
    return sources if settings.atlas is None else sources.label(settings.atlas)


def analyse(
    prepared: Prepared, outline: Outline, n_jobs: int | None
) -> tuple[OneRecording, dict[str, str]]:
    """Return the fitted recording, and for each band without sources the reason."""
    settings = outline.settings
    fits = {}
    reasons = {}
    for level in outline.levels:
        margin = (
            margin_of(level.settings, outline.sfreq) if prepared.surroundings else 0
        )
        wide = prepared.widened(margin)
        if level.is_pac:
            fits[level] = fit_pac(wide, level.settings, margin, n_jobs)
            continue
        signals = {level: wide}
        if settings.n_sources and (
            settings.n_sources != "auto" or level.nodes != "contacts"
        ):
            try:
                sources = _find_sources(prepared.epochs, level.edges, settings, n_jobs)
                signals[level.between(sources)] = sources.transform(wide)
            except SourceError as error:
                reasons[level.band] = str(error)
                if settings.n_sources != "auto":
                    warn(
                        f"There are no sources for {level.band}. {error}", SourceWarning
                    )
        for own, epochs in signals.items():
            analysis = plan_band(epochs, own.edges, own.settings, margin)
            fits[own] = fit_band(analysis, own.band, own.settings, margin, n_jobs)
    return OneRecording(outline, prepared, fits, n_jobs), reasons
