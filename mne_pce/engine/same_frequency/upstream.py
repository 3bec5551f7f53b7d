"""Have mne-connectivity compute its own measures, in our layout."""

import mne_connectivity
import numpy as np

from ...results.layout import Container
from ..estimation import check_size
from .analysis import SameFrequencyAnalysis
from .options import SameFrequencyOptions, TimeOptions


def from_upstream(
    analysis: SameFrequencyAnalysis,
    options: SameFrequencyOptions,
    methods: list[str],
    n_jobs: int | None,
) -> dict[str, Container]:
    """Get measures from mne-connectivity, which sees only a copy of the caller's data."""
    recording, layout, spectrum = analysis.recording, analysis.layout, analysis.spectrum
    per_epoch = isinstance(options, TimeOptions)
    pooled = options.window not in ((None, "all") if per_epoch else (None,))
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
    function = mne_connectivity.spectral_connectivity_epochs
    if per_epoch:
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
    data = recording.data.swapaxes(0, 1)
    if recording.spectra:
        data = recording.spectra.source.copy().pick(recording.nodes)
        if recording.times is not None:
            data.crop(
                *recording.times[[0, -1]], spectrum.bins.min(), spectrum.bins.max()
            )
    results = function(
        data, method=methods, indices=layout.edges, sfreq=recording.sfreq, **keywords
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
