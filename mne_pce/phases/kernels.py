"""Complex filters, as arrays of shape ``(n_tapers, length)`` centred in time."""

from typing import Any

import numpy as np
from mne.filter import create_filter
from mne.time_frequency import morlet, tfr_array_multitaper
from scipy.signal import hilbert

from ..core.arrays import Array
from ..core.checks import check_option
from .recording import Recording

Band = tuple[float, float]

# The share of a filter's energy that may lie beyond what counts as its edge.
_TAIL = 1e-3
_HALF_AMPLITUDE_WIDTH = 2 * np.sqrt(2 * np.log(2))


def edge_length(kernel: Array) -> int:
    """Return how many samples from each end of the data a filter spoils."""
    energy = (np.abs(kernel) ** 2).sum(axis=0)
    outside = np.cumsum(energy + energy[::-1]) / energy.sum()
    return len(energy) // 2 - int(np.searchsorted(outside, _TAIL))


def _longest(recording: Recording) -> tuple[int, str]:
    n_times = max(stop - start for start, stop in recording.spans)
    what = "the longest good span lasts" if recording.continuous else "the epochs last"
    return n_times, f"{what} {n_times / recording.sfreq:.2f} s"


def check_band(band: Any, sfreq: float, name: str) -> Band:
    """Return a band's two edges, refusing one that cannot be filtered."""
    try:
        low, high = (float(edge) for edge in band)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be (low, high) in Hz; got {band!r}.") from None
    if not 0 < low < high:
        raise ValueError(f"{name} {low:g} to {high:g} Hz is empty; use 0 < low < high.")
    if high >= sfreq / 2:
        raise ValueError(
            f"{name} {low:g} to {high:g} Hz reaches the Nyquist frequency; keep it "
            f"below {sfreq / 2:g} Hz."
        )
    return low, high


def band_kernel(recording: Recording, band: Band, mode: str, name: str) -> Array:
    """Return the filter that gives a band's analytic signal, at unit gain.

    ``"hilbert"`` is MNE's default zero-phase FIR filter followed by the Hilbert
    transform. ``"cwt_morlet"`` is the wavelet whose gain is one half at the band's
    edges.
    """
    check_option("mode", mode, ["hilbert", "cwt_morlet"])
    sfreq = recording.sfreq
    low, high = check_band(band, sfreq, name)
    centre = (low + high) / 2
    if mode == "hilbert":
        taps = create_filter(None, sfreq, low, high, verbose="error")
        kernel = hilbert(taps, 4 * len(taps))[: len(taps)]
    else:
        n_cycles = centre * _HALF_AMPLITUDE_WIDTH / (high - low)
        kernel = morlet(sfreq, centre, n_cycles, zero_mean=True)
    n_times, extent = _longest(recording)
    if len(kernel) > n_times:
        # MNE's transition bands are a quarter of the edge frequency, and at least 2 Hz.
        needed = 3.3 * sfreq / n_times
        if mode == "cwt_morlet":
            fix = f"a band {(high - low) * len(kernel) / n_times:.1f} Hz wide or more"
        else:
            lowest = needed if needed <= 2 else 4 * needed
            fix = (
                f"a band between {lowest:.1f} and {sfreq / 2 - needed:.1f} Hz, "
                'mode="cwt_morlet"'
            )
        raise ValueError(
            f"The filter for {low:g} to {high:g} Hz needs {len(kernel) / sfreq:.2f} s "
            f"but {extent}; use {fix}, or longer data."
        )
    carrier = np.exp(-2j * np.pi * centre * np.arange(len(kernel)) / sfreq)
    return kernel[np.newaxis] * (2 / abs(kernel @ carrier))


def _check_wavelet(
    recording: Recording, length: int, freq: float, n_cycles: float, name: str
) -> None:
    n_times, extent = _longest(recording)
    if length > n_times:
        most = np.floor(10 * n_cycles * (n_times - 2) / (length + 1)) / 10
        raise ValueError(
            f"A {n_cycles:g}-cycle wavelet at {freq:g} Hz needs "
            f"{length / recording.sfreq:.2f} s but {extent}; use {name} <= {most:g} or "
            "longer data."
        )


def morlet_kernel(
    recording: Recording, freq: float, n_cycles: float, zero_mean: bool, name: str
) -> Array:
    """Return MNE's Morlet wavelet."""
    kernel = morlet(recording.sfreq, freq, n_cycles, zero_mean=zero_mean)
    _check_wavelet(recording, len(kernel), freq, n_cycles, name)
    return kernel[np.newaxis]


def multitaper_kernel(
    recording: Recording, freq: float, n_cycles: float, time_bandwidth: float
) -> tuple[Array, Array]:
    """Return MNE's tapered wavelets, as their impulse response, and their weights."""
    length = int(np.ceil(n_cycles / freq * recording.sfreq))
    _check_wavelet(recording, length, freq, n_cycles, "n_cycles")
    impulse = np.zeros((1, 1, length + 3 - length % 2))
    impulse[..., impulse.size // 2] = 1
    response, weights = tfr_array_multitaper(
        impulse,
        recording.sfreq,
        np.array([freq]),
        n_cycles,
        time_bandwidth=time_bandwidth,
        return_weights=True,
        verbose="error",
    )
    return response[0, 0, :, 0], weights[:, 0]


def band_list(bands: Any, sfreq: float, name: str) -> list[Band]:
    """Return one band, or several, as a list."""
    several = hasattr(bands, "__len__") and len(bands) and np.iterable(bands[0])
    return [check_band(band, sfreq, name) for band in (bands if several else [bands])]
