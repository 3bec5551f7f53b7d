"""Warn when what a kernel passes is not the band that was asked for."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import rfft

from ..caveats import is_repeating, warn
from ..core.arrays import Array, ratio
from ..core.checks import listing
from ..exceptions import BandWarning, LineNoiseWarning
from ..recording.recording import Recording
from .kernels import Band
from .lines import lines_in_words, shared_lines
from .transforms import Transform

# A kernel without a stated band has the one in which it passes this share of its peak power.
_MAIN_LOBE = 0.01
# Mains within this many Hz of a harmonic is a line if it is this many times as strong as the
# frequencies around it, coherent between two channels, and a share of what the kernel passes.
_NEAR = 0.3
_LINE = 5.0
_COHERENT = 0.9
_SHARE = 0.02
_MOST_CHANNELS = 16
_MOST_SEGMENTS = 16


def _evenly(length: int, most: int) -> Array:
    return np.unique(np.linspace(0, length - 1, most).astype(int))


def _spectra(recording: Recording, length: int) -> Array:
    """Return some ``(n_segments, n_channels, length + 1)`` coefficients, up to Nyquist."""
    places = [
        (epoch, start)
        for epoch in range(recording.n_epochs)
        for first, last in recording.spans
        for start in range(first, last - length + 1, length)
    ]
    nodes = _evenly(len(recording.nodes), _MOST_CHANNELS)
    chosen = (places[index] for index in _evenly(len(places), _MOST_SEGMENTS))
    segments = np.array([recording.data[nodes, e, s : s + length] for e, s in chosen])
    segments -= segments.mean(axis=-1, keepdims=True)
    return rfft(segments * np.hanning(length), 2 * length)


def check_passband(
    recording: Recording,
    transform: Transform,
    groups: Sequence[Array],
    limits: Sequence[Band],
    *,
    stated: bool,
    sweep: bool,
) -> None:
    """Warn of bands that the recording's filters removed, or that hold mostly a leak.

    Each group of bins has its ``limits``, which if ``stated`` are its kernel's whole band.
    In a ``sweep`` over frequency, a peak is seen for what it is, and so are a few empty
    frequencies at the ends.
    """
    if is_repeating():
        return
    removed = _removed(recording, limits)
    if removed.all() or (removed.any() and not sweep):
        assert recording.info is not None
        warn(
            f"The recording was filtered to {recording.info['highpass']:g} to "
            f"{recording.info['lowpass']:g} Hz, which removed "
            f"{_described(np.array(limits)[removed], sweep)}. What is left there is leakage "
            "and rounding; use data that were filtered less.",
            BandWarning,
        )
    elif not recording.spectra:
        length = min(
            max(stop - start for start, stop in recording.spans),
            max(4 * transform.length, round(4 * recording.sfreq)),
        )
        spectra = _spectra(recording, length)
        gains = transform.gains(2 * length)
        freqs = np.linspace(0, recording.sfreq / 2, length + 1)
        passed = [gains[group].sum(axis=0) for group in groups]
        peaks = _leaks(spectra, freqs, passed, limits if stated else None)
        if sweep:
            peaks[(peaks >= np.min(limits)) & (peaks <= np.max(limits))] = np.nan
        if (leaky := np.isfinite(peaks)).mean() > 0.5 * sweep:
            found = listing(dict.fromkeys(f"{x:.3g}" for x in peaks[leaky]), 3)
            warn(
                f"Most of what passes the filter for {_described(np.array(limits)[leaky], sweep)} "
                f"lies outside it, at {found} Hz, so the coupling is mostly of that frequency. "
                "Filter it out first, or use a narrower transition, more cycles or longer epochs.",
                BandWarning,
            )
        elif not sweep and (
            lines := _mains(spectra, freqs, passed) or shared_lines(recording, limits)
        ):
            warn(lines_in_words(lines), LineNoiseWarning)


def _described(limits: Array, sweep: bool) -> str:
    bands = [(limits.min(), limits.max())] if sweep else limits
    return (
        listing(" to ".join(dict.fromkeys(f"{x:.3g}" for x in band)) for band in bands)
        + " Hz"
    )


def _removed(recording: Recording, limits: Sequence[Band]) -> Array:
    low, high = np.transpose(limits)
    if (info := recording.info) is None:
        return np.zeros(len(low), bool)
    # The default low-pass is the Nyquist frequency, and is no filter.
    lowpass = info["lowpass"] if info["lowpass"] < recording.sfreq / 2 else np.inf
    return ((low >= lowpass) & (high > lowpass)) | (
        (high <= info["highpass"]) & (low < info["highpass"])
    )


def _mains(spectra: Array, freqs: Array, gains: Sequence[Array]) -> list[float]:
    """Return the harmonics of 50 and 60 Hz that stand as shared lines in any kernel's band."""
    power = (np.abs(spectra) ** 2).mean(axis=0)
    lines: list[float] = []
    passed = np.array(gains) * (ratio(np.ones(1), np.array(gains) @ power.T) @ power)
    for line in sorted(
        {*range(50, int(freqs[-1]), 50), *range(60, int(freqs[-1]), 60)}
    ):
        steps = np.abs(freqs - line) / max(freqs[1], _NEAR)
        near = steps <= 1
        beside = (steps > 5) & (steps <= 14)
        if len(spectra) < 8 or not beside.any():
            continue
        sharp = power[:, near].max(axis=1) > _LINE * power[:, beside].mean(axis=1)
        if (
            sharp.sum() > 1
            and (passed[:, steps <= 3].sum(axis=1) > _SHARE * passed.sum(axis=1)).any()
        ):
            values = spectra[
                :,
                sharp,
                np.flatnonzero(near)[power[sharp][:, near].sum(axis=0).argmax()],
            ]
            values = values / np.linalg.norm(values, axis=0)
            if np.triu(np.abs(values.conj().T @ values), 1).max() > _COHERENT:
                lines.append(line)
    return lines


def _leaks(
    spectra: Array, freqs: Array, gains: Sequence[Array], limits: Sequence[Band] | None
) -> Array:
    """Return the frequency outside each band that dominates it, or NaN."""
    power = (np.abs(spectra) ** 2).mean(axis=0)
    peaks = np.full(len(gains), np.nan)
    for number, gain in enumerate(gains):
        low, high = (
            limits[number] if limits else freqs[gain > _MAIN_LOBE * gain.max()][[0, -1]]
        )
        inside = (freqs >= low - freqs[1]) & (freqs <= high + freqs[1])
        mean = ratio(np.ones(1), power @ gain) @ power
        passed = gain * mean
        # Wide transitions pass much of a flat spectrum too, but make no peak of it.
        if (
            passed[inside].sum() < passed.sum() / 2
            and passed.max() > 1.5 * passed[inside].max()
        ):
            # The gain's slope moves the peak, so name the data's own.
            near = np.flatnonzero(np.abs(np.arange(len(freqs)) - passed.argmax()) <= 2)
            peaks[number] = freqs[near[mean[near].argmax()]]
    return peaks
