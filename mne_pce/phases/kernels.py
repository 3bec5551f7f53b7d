"""Complex filters, as arrays of shape ``(n_tapers, length)`` centred in time."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
from mne.filter import create_filter
from mne.time_frequency import morlet, tfr_array_multitaper
from scipy.signal import firwin, hilbert

from ..core.arrays import Array
from ..core.checks import check_number, check_option
from ..exceptions import FilterLengthError
from ..recording.recording import Recording

Band: TypeAlias = tuple[float, float]
Transition: TypeAlias = float | tuple[float, float] | Literal["auto"] | None

# The length in seconds of MNE's FIR filter, times its narrower transition in Hz.
HAMMING = 3.3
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


def _in_hertz(transition: Any) -> bool:
    return not (transition is None or isinstance(transition, str))


def check_transition(transition: Any) -> None:
    """Refuse anything but ``"auto"``, None, a width in Hz, or a lower and an upper one."""
    if not _in_hertz(transition):
        check_option("transition, if not in Hz,", transition, ["auto", None])
    else:
        for width in transition if np.shape(transition) == (2,) else [transition]:
            check_number("transition", width)


@dataclass(frozen=True, eq=False)
class BandFilter:
    """The ``kernel`` that gives a band's analytic signal, at unit gain.

    A FIR filter has a lower and an upper ``transition`` width, and is ``stretch`` times as
    long as it would be without automatic sharpening.
    """

    band: Band
    kernel: Array
    transition: tuple[float, ...] = ()
    stretch: float = 1.0

    @property
    def edge(self) -> int:
        """The number of samples that it spoils at each end of the data."""
        return edge_length(self.kernel)


def _transitions(
    recording: Recording, band: Band, transition: Transition, room: float
) -> tuple[Array, float]:
    """Return the two transition widths, and how much ``"auto"`` lengthened the filter."""
    most = np.array([band[0], recording.sfreq / 2 - band[1]])
    if _in_hertz(transition):
        return np.minimum(np.asarray(transition, float), most), 1.0
    usual = np.minimum(np.maximum(np.divide(band, 4), 2), most)  # MNE's default
    if transition is None:
        return usual, 1.0
    fitting = HAMMING * recording.sfreq / max(room * _longest(recording)[0] - 2, 1)
    widths = np.minimum(usual, max(band[1] - band[0], min(fitting, usual.min())))
    return widths, usual.min() / widths.min()


@lru_cache(64)  # A study asks for the same few filters in every recording.
def _analytic_fir(
    sfreq: float, low: float, high: float, lower: float, upper: float
) -> Array:
    """Return MNE's band-pass with these transitions, followed by the Hilbert transform."""
    taps = create_filter(
        None,
        sfreq,
        low,
        high,
        l_trans_bandwidth=lower,
        h_trans_bandwidth=upper,
        verbose="error",
    )
    return hilbert(taps, 4 * len(taps))[: len(taps)]


def band_filter(
    recording: Recording,
    band: Band,
    mode: str,
    name: str,
    transition: Transition = "auto",
    room: float = 0.25,
) -> BandFilter:
    """Design the filter of a band.

    ``"hilbert"`` is MNE's zero-phase FIR filter followed by the Hilbert transform. By
    default a transition is no wider than the band, as far as a filter that takes a share
    ``room`` of the data allows. ``"cwt_morlet"`` is the wavelet whose gain is one half at
    the band's edges.
    """
    check_option("mode", mode, ["hilbert", "cwt_morlet"])
    check_transition_applies(transition, mode)
    sfreq = recording.sfreq
    low, high = band = check_band(band, sfreq, name)
    centre = (low + high) / 2
    widths = np.zeros(0)
    stretch = 1.0
    if mode == "hilbert":
        widths, stretch = _transitions(recording, band, transition, room)
        kernel = _analytic_fir(sfreq, low, high, *widths)
    else:
        n_cycles = centre * _HALF_AMPLITUDE_WIDTH / (high - low)
        kernel = morlet(sfreq, centre, n_cycles, zero_mean=True)
    _check_length(recording, band, mode, transition, len(kernel))
    carrier = np.exp(-2j * np.pi * centre * np.arange(len(kernel)) / sfreq)
    kernel = kernel[np.newaxis] * (2 / abs(kernel @ carrier))
    return BandFilter(band, kernel, tuple(widths.tolist()), stretch)


def part_filter(whole: BandFilter, part: Band, sfreq: float) -> BandFilter:
    """Design the filter of a part of a band, no longer than that of the whole.

    So it spoils no more of the data, but neighbouring parts may overlap.
    """
    length = whole.kernel.shape[1]
    taps = firwin(length, (part[1] - part[0]) / 2, fs=sfreq)
    times = (np.arange(length) - (length - 1) / 2) / sfreq
    kernel = 2 * taps * np.exp(2j * np.pi * np.mean(part) * times)
    return replace(whole, band=part, kernel=kernel[np.newaxis])


def check_transition_applies(transition: Transition, mode: str) -> None:
    """Refuse a transition width where there is no FIR filter to have it."""
    if mode != "hilbert" and _in_hertz(transition):
        raise ValueError(
            f'transition belongs to the filter of mode="hilbert", and {mode!r} has none; '
            "leave it out."
        )


def _check_length(
    recording: Recording, band: Band, mode: str, transition: Transition, length: int
) -> None:
    n_times, extent = _longest(recording)
    sfreq = recording.sfreq
    low, high = band
    if length <= n_times:
        return
    needed = HAMMING * sfreq / n_times
    if mode == "cwt_morlet":
        fix = f"a band {(high - low) * length / n_times:.1f} Hz wide or more"
    elif _in_hertz(transition) and needed < min(low, sfreq / 2 - high):
        fix = f"transition >= {np.ceil(101 * needed) / 100:g}"
    else:
        # MNE's transition bands are a quarter of the edge frequency, and at least 2 Hz.
        lowest = needed if needed <= 2 else 4 * needed
        fix = f'a band between {lowest:.1f} and {sfreq / 2 - needed:.1f} Hz, mode="cwt_morlet"'
    raise FilterLengthError(
        f"The filter for {low:g} to {high:g} Hz needs {length / sfreq:.2f} s but {extent}; "
        f"use {fix}, or longer data."
    )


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
