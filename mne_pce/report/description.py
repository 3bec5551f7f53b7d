"""What was done to a recording: the table of settings, and the methods paragraph."""

from collections.abc import Sequence

from ..pipeline.change import BandChange, in_methods
from ..pipeline.epoching import Epoching, dropped_in_words
from ..pipeline.filters import passband, seconds_used
from ..pipeline.pages.methods import BandProcedure, Procedure
from ..pipeline.pages.text import versions
from ..pipeline.pages.wording import span
from .analysis import RecordingResults
from .contrast import IN_METHODS
from .questions import Asked


def _is_local(analysis: RecordingResults) -> bool:
    tests = (x.tests["pce"] for x in analysis.sensors if x.tests)
    return any(test.pvalue.attrs["conditioning"] == "local" for test in tests)


def data_in_words(analysis: RecordingResults, epoching: Epoching) -> str:
    """Say which epochs were analysed."""
    prepared = analysis.prepared
    epochs = analysis.epochs
    events = " and ".join(epoching.names)
    seconds = len(epochs.times) / epochs.info["sfreq"]
    which = f"of {seconds:.3g} s"
    if prepared.tiled:
        which += f" from the blocks of {events}"
    if prepared.around_events:
        which = f"from {epochs.tmin:.3g} to {epochs.tmax:.3g} s around {events or 'the events'}"
    text = (
        f"We analysed {len(epochs)} epochs {which}, with "
        f"{len(analysis.sensors[0].results['pce'].attrs['picks'])} channels sampled at "
        f"{epochs.info['sfreq']:g} Hz."
    )
    each = [seconds_used(seconds, x.settings, bool(x.margin)) for x in analysis.sensors]
    used = [round(min(len(epochs) * x, prepared.seconds)) for x in each]
    text += (
        f" The phases cover {span(used)} s of the recording's {prepared.seconds:.0f} s."
    )
    if prepared.dropped:
        text += f" Further epochs were dropped: {dropped_in_words(prepared.dropped)}."
    return text


def procedure(
    analysis: RecordingResults, asked: Sequence[Asked], epoching: Epoching
) -> Procedure:
    """Return what the methods paragraph says."""
    levels = [*analysis.sensors, *(band for _, band in analysis.sources)]
    bands = [
        BandProcedure(x.title, x.settings, wide=bool(x.margin))
        for x in analysis.sensors
    ]
    bands += [
        BandProcedure(x.title, x.settings, len(own.names))
        for own, x in analysis.sources
    ]
    if analysis.pac:
        both, results = analysis.pac
        model = {key: results.estimate.attrs[key][0] for key in ("reg", "amplitude")}
        bands.append(
            BandProcedure(
                both.title,
                both.settings | model,
                wide=bool(analysis.prepared.surroundings),
            )
        )
    tuning = []
    if analysis.model.reg == "auto":
        tuning.append("Each penalty was chosen by cross-validation.")
    return Procedure(
        data=[data_in_words(analysis, epoching), *epoching.cleaning.steps],
        evoked_removed=bool(analysis.removal),
        refilled=bool(levels[0].results["pce"].attrs["n_refilled"]),
        bands=bands,
        tuning=tuning,
        edges_tested=any(x.tests for x in levels),
        local=_is_local(analysis),
        arrows_tested=any(x.arrows is not None for x in levels),
        comparisons=list(
            dict.fromkeys(
                in_methods(False) if isinstance(x.answer, BandChange) else IN_METHODS
                for x in asked
            )
        ),
    )


def settings(title: str, analysis: RecordingResults) -> dict[str, str]:
    """Return all that it takes to repeat the analysis."""
    epochs = analysis.epochs
    first = analysis.sensors[0].results["pce"].attrs
    picks = first["picks"]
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
        "Epochs dropped": dropped_in_words(analysis.prepared.dropped),
        "Events": ", ".join(epochs.event_id),
        f"Channels in the model ({len(picks)})": ", ".join(picks),
        "Rank": rank,
        "Channels left out": ", ".join(n for n in epochs.ch_names if n not in picks)
        or "none",
    }
    for band in analysis.sensors:
        attrs = band.results["pce"].attrs
        chosen = band.settings | {"penalty": attrs["penalty"]}
        arguments = ", ".join(f"{key}={value!r}" for key, value in chosen.items())
        rows[f"Passband, {band.name}"] = passband(band.settings)
        rows[f"Estimator, {band.name}"] = (
            f"{arguments}; {attrs['n_samples'][0]} samples"
        )
    for sources, band in analysis.sources:
        rows[f"Sources, {band.name}"] = (
            f"{len(sources.names)} from {len(sources.ch_names)} sensors, "
            f"head={sources.dataset.attrs['head']!r}; reg={band.settings['reg']!r}, "
            f"amplitude={band.settings['amplitude']!r}"
        )
    if _is_local(analysis):
        rows["Conditioning"] = (
            "Too few data for all channels; each edge is conditioned on its likeliest relays"
        )
    return rows | {"Versions": versions()}
