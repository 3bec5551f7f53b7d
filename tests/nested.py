"""Signals with phase-amplitude coupling, or with what only looks like it."""

import mne
import numpy as np
from scipy.signal import hilbert

SFREQ = 200.0
THETA_GAMMA = {"phase_band": (4, 8), "amp_band": (45, 75)}
DELTA_GAMMA = {"phase_band": (1, 4), "amp_band": (30, 80)}


def coloured(rng, seconds, band=None):
    """Return noise of unit variance, in a band or with a spectrum of 1 / f."""
    n_times = round(seconds * SFREQ)
    freqs = np.fft.rfftfreq(n_times, 1 / SFREQ)
    gain = np.maximum(freqs, 0.5) ** -0.5
    if band:
        gain = (freqs >= band[0]) & (freqs <= band[1])
    signal = np.fft.irfft(gain * np.fft.rfft(rng.standard_normal(n_times)), n_times)
    return signal / signal.std()


def nested(rng, seconds, slow=(5, 7), fast=(50, 70), depth=0.8, phase=0.0):
    """Return a slow rhythm, and a fast one that is largest at some phase of it."""
    wave = coloured(rng, seconds, slow)
    envelope = 1 + depth * np.cos(np.angle(hilbert(wave)) - phase)
    return wave, 0.35 * envelope * coloured(rng, seconds, fast)


def recorded(rng, signals, kind="seeg"):
    """Add a background to each signal."""
    data = [x + coloured(rng, len(x) / SFREQ) for x in signals]
    info = mne.create_info([f"S{n}" for n in range(len(data))], SFREQ, kind)
    return mne.io.RawArray(1e-5 * np.array(data), info, verbose="error")


def cut(raw, seconds=4):
    return mne.make_fixed_length_epochs(raw, seconds, preload=True, verbose="error")


def mixed(rng, n_sources, seconds=120):
    """Three contacts see sources that each have coupling of their own."""
    sources = [sum(nested(rng, seconds)) for _ in range(n_sources)]
    gains = rng.uniform(0.5, 1, (3, n_sources)) * rng.choice([-1, 1], (3, n_sources))
    return recorded(rng, gains @ sources)


def between(rng, mixing=0.0, seconds=120):
    """The first contact's phase drives the second's amplitude."""
    slow, fast = nested(rng, seconds)
    own = fast + coloured(rng, seconds, (5, 7))
    return recorded(rng, [slow + mixing * own, own + mixing * slow, 0 * slow])


def spikes(rng, seconds=240):
    """Return sharp waves of unlike size and width at random times, each before a slow wave."""
    times = np.arange(round(seconds * SFREQ)) / SFREQ
    signal = np.zeros(len(times))
    size, width = rng.uniform(6, 15) * rng.choice([-1, 1]), rng.uniform(0.005, 0.012)
    for onset in rng.uniform(0, seconds, round(seconds * rng.uniform(0.2, 1))):
        near = slice(*np.searchsorted(times, [onset - 0.2, onset + 0.6]))
        since = times[near] - onset
        sharp = np.exp(-((since / (width * rng.uniform(0.8, 1.2))) ** 2) / 2)
        slow = np.exp(-(((since - 0.16) / 0.07) ** 2) / 2)
        signal[near] += size * rng.lognormal(0, 0.3) * (sharp - 0.5 * slow)
    return signal
