"""Choose the estimator settings that keep bands apart."""

from typing import Any

import mne
import numpy as np

from ..caveats import warn
from ..exceptions import BandWarning
from ..recording.recording import Recording
from .kernels import HAMMING, Band, band_filter
from .spectral import SpectralOptions

# The range of transition widths, in Hz. A sharper filter would cost most of an epoch.
_SHARPEST = 1.5
_BLUNTEST = 4.0
_FEWEST_CYCLES = 3


def band_settings(recording: Recording, band: Band, remedy: str) -> dict[str, Any]:
    """Pool the band's Hilbert phase over time or, in epochs too short, its tapers.

    ``remedy`` says how the user can get longer epochs.
    """
    return _hilbert_settings(recording, band) or taper_settings(recording, band, remedy)


def decimation(sfreq: float, band: Band) -> int:
    """Return the step that leaves about four time points for each independent one."""
    return max(1, int(sfreq / (4 * (band[1] - band[0]))))


def _hilbert_settings(recording: Recording, band: Band) -> dict[str, Any] | None:
    """Design a filter whose gain is one half at the band's edges, if the epochs allow it.

    MNE's own transitions lie outside the band, and pass a quarter of the next one.
    """
    sfreq = recording.sfreq
    low, high = band
    fitting = HAMMING * sfreq / max(recording.n_times - 2, 1)
    width = float(
        np.ceil(100 * max(fitting, min(_SHARPEST, (high - low) / 3, low))) / 100
    )
    inner = (round(low + width / 2, 3), round(high - width / 2, 3))
    if width > min(_BLUNTEST, 2 * low, sfreq - 2 * high) or inner[0] >= inner[1]:
        return None
    edge = band_filter(recording, inner, "hilbert", "The band", width).edge
    decim = decimation(sfreq, band)
    return {
        "mode": "hilbert",
        "fmin": inner[0],
        "fmax": inner[1],
        "transition": width,
        "window": "all",
        "padding": round((edge + decim) / sfreq, 3),
        "decim": decim,
    }


def taper_settings(recording: Recording, band: Band, remedy: str) -> dict[str, Any]:
    """Pool three tapers, at the frequencies whose main lobe lies in the band if any does."""
    step = recording.sfreq / recording.n_times
    low, high = band
    freqs = np.arange(recording.n_times // 2) * step
    if not ((freqs >= max(low, _FEWEST_CYCLES * step)) & (freqs <= high)).any():
        raise ValueError(
            f"Epochs of {1 / step:.3g} s are too short for {low:g} to {high:g} Hz; {remedy} to "
            f"at least {np.ceil(max(5 / low, 2 / (high - low))):g} s."
        )
    if low < 5 * step:
        warn(
            f"Epochs of {1 / step:.3g} s hold fewer than 5 cycles of {low:g} Hz, so its phase is "
            f"unreliable; {remedy} to at least {np.ceil(5 / low):g} s.",
            BandWarning,
        )
    for margin in (2 * step, step, 0):
        inner = freqs[(freqs >= low + margin - 1e-9) & (freqs <= high - margin + 1e-9)]
        if len(inner):
            break
    return {
        "mode": "multitaper",
        "fmin": float(inner[0] - 1e-6),
        "fmax": float(inner[-1] + 1e-6),
        "faverage": True,
        "mt_bandwidth": 4 * step,
    }


def slope_spectrum(recording: Recording, settings: dict[str, Any]) -> SpectralOptions:
    """Return three tapers over all that the settings pass at half gain or more."""
    step = recording.sfreq / recording.n_times
    half = settings.get("transition", 2 * step) / 2
    low = max(settings["fmin"] - half, 5 * step)
    high = min(settings["fmax"] + half, recording.sfreq / 2)
    return SpectralOptions(fmin=low, fmax=high, mt_bandwidth=4 * step)


def passband(settings: dict[str, Any]) -> str:
    """Describe what the settings really pass."""
    low, high = settings["fmin"], settings["fmax"]
    if settings["mode"] == "multitaper":
        half = settings["mt_bandwidth"] / 2
        return (
            f"{max(low - half, 0):.3g} to {high + half:.3g} Hz (the tapers' main lobes)"
        )
    width = settings["transition"]
    half, none = (
        f"{max(low - x, 0):.3g} and {high + x:.3g} Hz" for x in (width / 2, width)
    )
    return (
        f"full gain from {low:.3g} to {high:.3g} Hz, half at {half}, none beyond {none}"
    )


def seconds_used(duration: float, settings: dict[str, Any], wide: bool) -> float:
    """Return how much of an epoch gives phases; unless ``wide``, it loses the filter's edges."""
    return duration if wide else duration - 2 * settings.get("padding", 0)


def at_rate(epochs: mne.BaseEpochs, sfreq: float | None) -> mne.BaseEpochs:
    """Return the epochs at a sampling rate, if one is given."""
    if sfreq in (None, epochs.info["sfreq"]):
        return epochs
    return epochs.copy().resample(sfreq)
