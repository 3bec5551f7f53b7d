"""What was done to a recording: the table of settings, and the methods paragraph."""

from ..phases.settings import passband, seconds_used
from ..pipeline.bands import LevelFit
from ..pipeline.epoching import dropped_in_words
from ..pipeline.pages.methods import BandProcedure, Procedure
from ..pipeline.pages.text import versions
from ..pipeline.pages.wording import span
from ..questions.common.given import OneRecording
from ..questions.common.levels import Level
from ..questions.loop import Answers


def _of_channels(recording: OneRecording) -> dict[Level, LevelFit]:
    return {x: fit for x, fit in recording.fits.items() if not (x.sources or x.is_pac)}


def channel_names(recording: OneRecording) -> list[str]:
    """Name the channels of the model."""
    return (
        next(iter(_of_channels(recording).values())).estimates["pce"].layout.node_names
    )


def removes_evoked(recording: OneRecording) -> bool:
    """Tell whether evoked responses were taken out."""
    return any("evoked" in level.settings for level in recording.fits)


def data_in_words(recording: OneRecording) -> str:
    """Say which epochs were analysed."""
    prepared = recording.prepared
    epochs = prepared.epochs
    epoching = recording.settings.epoching
    events = " and ".join(epoching.names)
    seconds = len(epochs.times) / epochs.info["sfreq"]
    which = f"of {seconds:.3g} s"
    if prepared.tiled:
        which += f" from the blocks of {events}"
    if prepared.around_events:
        which = f"from {epochs.tmin:.3g} to {epochs.tmax:.3g} s around {events or 'the events'}"
    text = (
        f"We analysed {len(epochs)} epochs {which}, with "
        f"{len(channel_names(recording))} channels sampled at "
        f"{epochs.info['sfreq']:g} Hz."
    )
    each = [
        seconds_used(seconds, x.settings, bool(x.margin))
        for x in _of_channels(recording).values()
    ]
    used = [round(min(len(epochs) * x, prepared.seconds)) for x in each]
    text += (
        f" The phases cover {span(used)} s of the recording's {prepared.seconds:.0f} s."
    )
    if prepared.dropped:
        text += f" Further epochs were dropped: {dropped_in_words(prepared.dropped)}."
    return text


def procedure(recording: OneRecording, answers: Answers) -> Procedure:
    """Return what the methods paragraph says."""
    fits = sorted(
        recording.fits.items(), key=lambda x: (x[0].is_pac, x[0].sources is not None)
    )
    tuning = []
    if recording.settings.model.reg == "auto":
        tuning.append("Each penalty was chosen by cross-validation.")
    return Procedure(
        data=[data_in_words(recording), *recording.settings.epoching.cleaning.steps],
        evoked_removed=removes_evoked(recording),
        refilled=bool(fits[0][1].attrs["n_refilled"]),
        bands=[
            BandProcedure(
                level.title,
                fit.settings,
                len(level.sources.names) if level.sources else None,
                bool(fit.margin),
            )
            for level, fit in fits
        ],
        tuning=tuning,
        tests=answers.methods(),
    )


def settings_used(title: str, recording: OneRecording) -> dict[str, str]:
    """Return all that it takes to repeat the analysis."""
    epochs = recording.prepared.epochs
    of_channels = _of_channels(recording)
    first = next(iter(of_channels.values())).attrs
    picks = channel_names(recording)
    rank = f"{first['rank']} of {len(picks)}"
    if first["n_refilled"]:
        rank += (
            f"; lost or nearly lost dimensions ({first['n_refilled']}) were kept from reading as "
            "coupling"
        )
    rows = {
        "Data": title,
        "Epochs": f"{len(epochs)} used, {epochs.tmin:.3g} to {epochs.tmax:.3g} s at "
        f"{epochs.info['sfreq']:g} Hz",
        "Epochs dropped": dropped_in_words(recording.prepared.dropped),
        "Events": ", ".join(epochs.event_id),
        f"Channels in the model ({len(picks)})": ", ".join(picks),
        "Rank": rank,
        "Channels left out": ", ".join(n for n in epochs.ch_names if n not in picks)
        or "none",
    }
    for level, fit in of_channels.items():
        chosen = fit.settings | {"penalty": fit.attrs["penalty"]}
        arguments = ", ".join(f"{key}={value!r}" for key, value in chosen.items())
        rows[f"Passband, {level.band}"] = passband(fit.settings)
        rows[f"Estimator, {level.band}"] = (
            f"{arguments}; {fit.attrs['n_samples'][0]} samples"
        )
    for level, fit in recording.fits.items():
        if sources := level.sources:
            rows[f"Sources, {level.band}"] = (
                f"{len(sources.names)} from {len(sources.ch_names)} sensors, "
                f"head={sources.dataset.attrs['head']!r}; reg={fit.settings['reg']!r}, "
                f"amplitude={fit.settings['amplitude']!r}"
            )
    if any(fit.conditioning == "local" for fit in of_channels.values()):
        rows["Conditioning"] = (
            "Too few data for all channels; each edge is conditioned on its likeliest relays"
        )
    return rows | {"Versions": versions()}
