"""Plan and run same-frequency analyses, across epochs or over time."""

from collections.abc import Callable
from dataclasses import replace

import mne_connectivity
import numpy as np

from ..core.model import Model
from ..phases.recording import Recording
from ..phases.spectral import SpectralOptions, Spectrum
from ..phases.timing import Timing, Windows
from .analysis import SameFrequencyAnalysis
from .arguments import Arguments, check_epoched, gather, read_arguments, shared_attrs
from .estimate import check_size, estimate
from .layout import Container, Layout
from .samples import FITTED

OWN_METHODS = (*FITTED, "empirical", "plv")


def _analysis(
    recording: Recording,
    options: SpectralOptions,
    spectrum: Spectrum,
    windows: Windows,
    arguments: Arguments,
    n_rows: int | None = None,
) -> SameFrequencyAnalysis:
    attrs = shared_attrs(recording, arguments) | {
        "spec_method": spectrum.method,
        "freqs_used": spectrum.limits or spectrum.bins.tolist(),
        "faverage": bool(options.faverage),
        "n_tapers": spectrum.transform.weights.shape[1],
    }
    if options.cwt_freqs is not None:
        attrs["n_cycles"] = np.ravel(options.cwt_n_cycles).tolist()
    if recording.times is not None and not recording.continuous:
        attrs["times_used"] = recording.times
    layout = Layout.of(
        recording,
        arguments["indices"],
        directed=False,
        freqs=spectrum.freqs,
        times=windows.times,
        n_rows=n_rows,
        attrs=attrs,
    )
    model = gather(Model, arguments)
    return SameFrequencyAnalysis(recording, layout, windows, model, spectrum)


def plan_epochs(
    arguments: Arguments, recording: Recording | None = None
) -> SameFrequencyAnalysis:
    """Plan the fits across epochs that ``pce_connectivity_epochs`` makes."""
    options, timing = gather(SpectralOptions, arguments), gather(Timing, arguments)
    recording = recording or read_arguments(arguments)
    check_epoched(arguments["data"], recording.n_epochs)
    recording = recording.crop(arguments["tmin"], arguments["tmax"])
    spectrum = options.spectrum(recording)
    if spectrum.timed:
        windows = timing.centred(recording, timing.usable(recording))
    else:
        windows = timing.untimed()
    return _analysis(recording, options, spectrum, windows, arguments)


def plan_time(arguments: Arguments) -> SameFrequencyAnalysis:
    """Plan the fits over time that ``pce_connectivity_time`` makes."""
    options = gather(
        SpectralOptions,
        arguments,
        cwt_freqs=arguments["freqs"],
        cwt_n_cycles=arguments["n_cycles"],
        per_epoch=True,
        prefix="",
    )
    timing, recording = gather(Timing, arguments), read_arguments(arguments)
    if recording.times is None:
        raise ValueError(
            "A spectrum has no time points to fit over; pass Epochs or a complex "
            "EpochsTFR, or use pce_connectivity_epochs."
        )
    recording = recording.crop(arguments["tmin"], arguments["tmax"])
    spectrum = options.spectrum(recording)
    edge, n_rows = 0, None
    if recording.continuous:
        edge = spectrum.transform.edge(np.arange(len(spectrum.bins)))
    else:
        n_rows = recording.n_epochs
    windows = timing.sliding(recording, timing.usable(recording, edge))
    return _analysis(recording, options, spectrum, windows, arguments, n_rows)


def _from_upstream(
    analysis: SameFrequencyAnalysis, methods: list[str], arguments: Arguments
) -> dict[str, Container]:
    """Get measures from mne-connectivity, which sees only a copy of the caller's data."""
    recording, layout, spectrum = analysis.recording, analysis.layout, analysis.spectrum
    per_epoch = "freqs" in arguments
    pooled = arguments["window"] not in ((None, "all") if per_epoch else (None,))
    if (
        spectrum.method == "hilbert"
        or recording.continuous
        or (pooled and spectrum.timed)
    ):
        raise ValueError(
            f"{methods[0]!r} comes from mne-connectivity with these settings, which "
            'has no mode="hilbert", window or continuous data; ask for it in a call '
            "without them."
        )
    check_size(analysis, 2 * len(methods))
    keys = ["mode", "fmin", "fmax", "fdecim", "mt_bandwidth", "n_jobs"]
    if per_epoch:
        function = mne_connectivity.spectral_connectivity_time
        keys += ["freqs", "n_cycles", "sm_times", "sm_freqs", "sm_kernel"]
        keys += ["padding", "decim"]
    else:
        function = mne_connectivity.spectral_connectivity_epochs
        keys += [
            "mt_adaptive",
            "mt_low_bias",
            "cwt_freqs",
            "cwt_n_cycles",
            "block_size",
        ]
    options = {key: arguments[key] for key in keys if arguments[key] is not None}
    if "cwt_freqs" in options:
        options["cwt_freqs"] = np.ravel(options["cwt_freqs"])
        options.setdefault("fmin", spectrum.bins.min())
    data = recording.data.swapaxes(0, 1)
    if recording.spectra:
        data = recording.spectra.source.copy().pick(recording.nodes)
        if recording.times is not None:
            data.crop(
                *recording.times[[0, -1]], spectrum.bins.min(), spectrum.bins.max()
            )
    results = function(
        data, method=methods, indices=layout.edges, sfreq=recording.sfreq, **options
    )
    containers = {}
    for method, result in zip(methods, results if len(methods) > 1 else [results]):
        values = result.get_data("raveled")
        values = values if per_epoch else values[np.newaxis]
        values = values.reshape(*values.shape[:3], -1)
        if not per_epoch:
            values = values[..., np.concatenate(analysis.windows.points)]
        bands = [values[:, :, group].mean(axis=2) for group in spectrum.groups]
        containers[method] = layout.container(np.stack(bands, axis=2), method)
    return containers


def estimate_all(
    plan: Callable[[Arguments], SameFrequencyAnalysis],
    arguments: Arguments,
    methods: list[str],
    own: tuple[str, ...],
) -> dict[str, Container]:
    """Compute the methods in ``own`` here, and hand the others to mne-connectivity."""
    analysis, methods = plan(arguments), list(dict.fromkeys(methods))
    layout = analysis.layout
    pairwise = [m for m in methods if m == "plv" or m not in OWN_METHODS]
    widened = pairwise if len(layout.outside) else []
    results = _dispatch(
        analysis, arguments, [m for m in methods if m not in widened], own
    )
    if widened:
        # Like mne-connectivity, give pairwise values for any channel that is named.
        picks = np.union1d(layout.nodes, layout.outside)
        wider = plan({**arguments, "picks": picks, "indices": None})
        wider.layout = replace(wider.layout, indices=layout.indices)
        results |= _dispatch(wider, arguments, widened, own)
    return results


def _dispatch(
    analysis: SameFrequencyAnalysis,
    arguments: Arguments,
    methods: list[str],
    own: tuple[str, ...],
) -> dict[str, Container]:
    others = [method for method in methods if method not in own]
    results = _from_upstream(analysis, others, arguments) if others else {}
    ours = [method for method in methods if method in own]
    return results | (estimate(analysis, ours, arguments["n_jobs"]) if ours else {})
