"""Have mne-connectivity compute its own measures, in our layout."""

import mne_connectivity
import numpy as np

from ...recording.coefficients import as_mne_coefficients
from ...results.layout import EdgeValues
from ..estimation import check_size
from .analysis import SameFrequencyAnalysis
from .options import SameFrequencyOptions, TimeOptions


def _check_smoothing(options: TimeOptions, sfreq: float) -> None:
    """Refuse a Hann window of two points: both are zero, and every value would be NaN."""
    if options.sm_kernel != "hanning":
        return
    n_times = np.round(np.round(np.multiply(options.sm_times, sfreq)) / options.decim)
    if np.any(n_times == 2):
        raise ValueError(
            f"sm_times={options.sm_times} s is two time points, where a Hann window has no "
            f'weight; use at least {4 * options.decim / sfreq:.3g} s, or sm_kernel="square".'
        )
    if np.any(np.round(options.sm_freqs) == 2):
        raise ValueError(
            "sm_freqs=2 is two frequencies, where a Hann window has no weight; use at least "
            '4, or sm_kernel="square".'
        )


def beyond_upstream(
    analysis: SameFrequencyAnalysis, options: SameFrequencyOptions
) -> bool:
    """Tell whether the settings are ones that mne-connectivity does not have."""
    spectrum = analysis.spectrum
    per_epoch = isinstance(options, TimeOptions)
    pooled = options.window not in ((None, "all") if per_epoch else (None,))
    return (
        spectrum.method == "hilbert"
        or analysis.recording.continuous
        or (pooled and spectrum.timed)
    )


def from_upstream(
    analysis: SameFrequencyAnalysis,
    options: SameFrequencyOptions,
    methods: list[str],
    n_jobs: int | None,
) -> dict[str, EdgeValues]:
    """Get measures from mne-connectivity, which sees only a copy of the caller's data."""
    recording = analysis.recording
    layout = analysis.layout
    spectrum = analysis.spectrum
    per_epoch = isinstance(options, TimeOptions)
    if beyond_upstream(analysis, options):
        raise ValueError(
            f"{methods[0]!r} comes from mne-connectivity with these settings, which "
            'has no mode="hilbert", window or continuous data; ask for it in a call '
            "without them."
        )
    check_size(analysis, 2 * len(methods))
    function = mne_connectivity.spectral_connectivity_epochs
    if isinstance(options, TimeOptions):
        _check_smoothing(options, recording.sfreq)
        function = mne_connectivity.spectral_connectivity_time
    given = options.upstream_keywords() | {
        "mode": options.mode,
        "fmin": options.fmin,
        "fmax": options.fmax,
        "fdecim": options.fdecim,
        "mt_bandwidth": options.mt_bandwidth,
        "n_jobs": n_jobs,
    }
    keywords = {key: value for key, value in given.items() if value is not None}
    if "cwt_freqs" in keywords:
        keywords["cwt_freqs"] = np.ravel(keywords["cwt_freqs"])
        keywords.setdefault("fmin", spectrum.bins.min())
    if recording.spectra:
        data = as_mne_coefficients(recording, spectrum.bins)
    else:
        data = recording.data.swapaxes(0, 1).copy()
    results = function(
        data, method=methods, indices=layout.edges, sfreq=recording.sfreq, **keywords
    )
    found = {}
    for method, result in zip(methods, results if len(methods) > 1 else [results]):
        values = result.get_data("raveled")
        values = values if per_epoch else values[np.newaxis]
        values = values.reshape(*values.shape[:3], -1)
        if spectrum.timed and not per_epoch:
            values = values[..., np.concatenate(analysis.windows.points)]
        bands = [values[:, :, group].mean(axis=2) for group in spectrum.groups]
        found[method] = layout.holding(np.stack(bands, axis=2), method)
    return found
