"""Signals with a known coupling between a slow and a fast rhythm."""

from collections.abc import Callable
from typing import TypeAlias

import mne
import numpy as np
from scipy.signal import hilbert

from ..core.arrays import Array, Seed
from ..core.checks import check_count, check_number, check_option
from .networks import network_from_edges, simulate_oscillators
from .sensors import as_epochs, as_raw

Function: TypeAlias = Callable[[float, float, float], float]


def _gaussian_rhythms(
    shape: tuple[int, ...],
    sfreq: float,
    freq: float,
    relayed: bool,
    rng: np.random.Generator,
) -> Array:
    """Return analytic band-limited noise; if relayed, signal 1 shares most of signal 0."""
    noise = rng.standard_normal(shape)
    if relayed:
        noise[:, 1] = 0.85 * noise[:, 0] + (1 - 0.85**2) ** 0.5 * noise[:, 1]
    inside = np.abs(np.fft.rfftfreq(shape[-1], 1 / sfreq) - freq) <= 1.5
    rhythms = hilbert(np.fft.irfft(np.fft.rfft(noise) * inside, shape[-1]))
    return rhythms / rhythms.std()


def simulate_pac(
    kind: str = "direct",
    n_epochs: int = 50,
    *,
    duration: float = 4.0,
    sfreq: float = 256.0,
    phase_freq: float = 6.0,
    amp_freq: float = 60.0,
    preferred_phase: float = 0.0,
    depth: float = 0.5,
    rhythm: str = "steady",
    noise: float = 0.3,
    rng: Seed = None,
) -> mne.EpochsArray:
    """Simulate three channels in which channel 0's slow rhythm modulates 2's fast one.

    Parameters
    ----------
    kind : "direct" | "relayed" | "event_related"
        In ``"relayed"``, channel 1's slow rhythm is locked to channel 0's, but drives
        nothing. In ``"event_related"``, the modulation lasts from 0.25 to 0.5 s only.
    n_epochs : int
        The number of epochs.
    duration : float
        Their length in seconds, with time 0 in the middle.
    sfreq : float
        The sampling rate, in Hz.
    phase_freq, amp_freq : float
        The slow and the fast frequency, in Hz.
    preferred_phase : float
        The slow phase at which the fast amplitude peaks.
    depth : float
        The depth of the modulation, from 0 to 1.
    rhythm : "steady" | "gaussian"
        Slow oscillators of constant amplitude, or band-limited Gaussian noise. The
        amplitude of the latter fluctuates, and the modulation with it.
    noise : float
        The deviation of white noise, relative to the slow rhythm's amplitude.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.

    Returns
    -------
    epochs : mne.EpochsArray
        Every channel has a slow and a fast rhythm.
    """
    check_option("kind", kind, ["direct", "relayed", "event_related"])
    check_option("rhythm", rhythm, ["steady", "gaussian"])
    rng = np.random.default_rng(rng)
    n_times = round(duration * sfreq)
    times = (np.arange(n_times) - n_times // 2) / sfreq

    def oscillators(freq: float, kappa: float) -> Array:
        coupling = network_from_edges([(0, 1, kappa, 0.5)], 3)
        return simulate_oscillators(
            coupling, n_times, n_epochs=n_epochs, sfreq=sfreq, freq=freq, rng=rng
        )

    fast = 0.3 * np.cos(oscillators(amp_freq, 0))
    if rhythm == "steady":
        slow = np.exp(1j * oscillators(phase_freq, 2.0 * (kind == "relayed")))
    else:
        slow = _gaussian_rhythms(fast.shape, sfreq, phase_freq, kind == "relayed", rng)
    gate = (times >= 0.25) & (times < 0.5) if kind == "event_related" else 1
    fast[:, 2] *= 1 + depth * gate * (slow[:, 0] * np.exp(-1j * preferred_phase)).real
    return as_epochs(
        slow.real + fast + rng.normal(0, noise, fast.shape), sfreq, times[0]
    )


def simulate_nm(
    ratio: tuple[int, int] = (2, 1),
    n_epochs: int = 50,
    *,
    slow_freq: float = 10.0,
    kappa: float = 2.0,
    duration: float = 4.0,
    sfreq: float = 256.0,
    noise: float = 0.3,
    rng: Seed = None,
) -> mne.EpochsArray:
    """Simulate three channels in which 2's fast rhythm is locked n:m to 0's slow one.

    Parameters
    ----------
    ratio : tuple of int
        ``(n, m)``: ``n * slow - m * fast`` is locked, so the fast frequency is
        ``n / m`` times the slow one.
    n_epochs : int
        The number of epochs.
    slow_freq : float
        The slow frequency, in Hz.
    kappa : float
        The concentration of the locking.
    duration : float
        The length of an epoch, in seconds.
    sfreq : float
        The sampling rate, in Hz.
    noise : float
        The deviation of white noise, relative to the slow rhythm's amplitude.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.

    Returns
    -------
    epochs : mne.EpochsArray
        Channels 0 and 1 have slow rhythms, of which 1's is only locked to 0's. Channel
        2 has the fast rhythm.
    """
    n, m = ratio
    rng = np.random.default_rng(rng)
    n_times = round(duration * sfreq)
    coupling = network_from_edges([(0, 1, 4.0, 0.5), (0, 2, kappa, 0)], 3)
    phases = simulate_oscillators(
        coupling, n_times, n_epochs=n_epochs, sfreq=sfreq, freq=n * slow_freq, rng=rng
    )
    # Dividing a phase by k leaves k possible starts, all equally likely.
    phases += 2 * np.pi * rng.integers(n * m, size=(n_epochs, 3, 1))
    signals = np.cos(phases / [[n], [n], [m]]) + rng.normal(0, noise, phases.shape)
    return as_epochs(signals, sfreq, -(n_times // 2) / sfreq)


def simulate_driven_phases(
    function: Function,
    duration: float = 240.0,
    *,
    sfreq: float = 200.0,
    freqs: tuple[float, float] = (2.0, 10.0),
    diffusion: float = 0.5,
    rng: Seed = None,
) -> Array:
    """Simulate two noisy phase oscillators, of which the first drives the second.

    Parameters
    ----------
    function : callable
        ``function(source_phase, target_phase, time)`` gives the change of the target's
        frequency, in Hz.
    duration : float
        The length, in seconds.
    sfreq : float
        The sampling rate, in Hz.
    freqs : tuple of float
        The source's and the target's own frequency, in Hz.
    diffusion : float
        The growth of each phase's variance, in rad² per second.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.

    Returns
    -------
    phases : ndarray, shape (2, n_times)
        The source's and the target's phase, not wrapped.
    """
    check_number("duration", duration)
    rng = np.random.default_rng(rng)
    n_times = round(duration * sfreq)
    scale = 2 * np.pi / sfreq
    steps = rng.normal(
        np.multiply(freqs, scale), (diffusion / sfreq) ** 0.5, (n_times, 2)
    )
    source, target = rng.uniform(0, 2 * np.pi, 2).tolist()
    phases = []
    for index, (source_step, target_step) in enumerate(steps.tolist()):
        phases.append((source, target))
        # The midpoint rule keeps the drive from lagging by half a step.
        half = (target_step + scale * function(source, target, index / sfreq)) / 2
        drive = function(source + source_step / 2, target + half, (index + 0.5) / sfreq)
        source = source + source_step
        target = target + target_step + scale * drive
    return np.transpose(phases)


def simulate_driven_raw(
    function: Function,
    duration: float = 240.0,
    *,
    n_signals: int = 2,
    sfreq: float = 200.0,
    noise: float = 0.3,
    rng: Seed = None,
) -> mne.io.RawArray:
    """Simulate EEG in which channel 0's 2 Hz rhythm drives channel 1's 10 Hz rhythm.

    Parameters
    ----------
    function : callable
        ``function(source_phase, target_phase, time)`` gives the change of the target's
        frequency, in Hz.
    duration : float
        The length, in seconds.
    n_signals : int
        The number of channels. Each has both rhythms.
    sfreq : float
        The sampling rate, in Hz.
    noise : float
        The deviation of white noise, relative to the slow rhythm's amplitude.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.

    Returns
    -------
    raw : mne.io.RawArray
        The recording, with a montage.
    """
    check_count("n_signals", n_signals, 2)
    rng = np.random.default_rng(rng)
    functions = [function, *[lambda *_: 0.0] * (n_signals - 1)]
    phases = [
        simulate_driven_phases(one, duration, sfreq=sfreq, rng=rng) for one in functions
    ]
    slow, fast = np.cos(phases).swapaxes(0, 1)
    return as_raw(
        slow + np.roll(fast, 1, axis=0) + rng.normal(0, noise, slow.shape), sfreq
    )
