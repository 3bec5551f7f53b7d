"""EEG that carries a known same-frequency network."""

from typing import Any

import mne
import numpy as np

from ..core.arrays import Array, Seed
from .networks import Network, simulate_oscillators
from .sensors import as_epochs, as_raw, cap_info, lead_field


def _signals(
    K: Network, duration: float, noise: float, mixing: bool, rng: Seed, **options: Any
) -> Array:
    rng = np.random.default_rng(rng)
    sfreq = options["sfreq"]
    signals = np.cos(
        simulate_oscillators(K, round(duration * sfreq), rng=rng, **options)
    )
    if mixing:
        signals = lead_field(cap_info(signals.shape[1], sfreq)) @ signals
    return signals + rng.normal(0, noise, signals.shape)


def simulate_epochs(
    K: Network,
    n_epochs: int = 100,
    *,
    duration: float = 2.0,
    sfreq: float = 128.0,
    freq: float = 10.0,
    tmin: float = 0.0,
    diffusion: float = 2.0,
    noise: float = 0.2,
    mixing: bool = False,
    rng: Seed = None,
) -> mne.EpochsArray:
    """Simulate EEG epochs, with a montage, whose rhythms have a known coupling.

    Parameters
    ----------
    K : array-like | callable
        The coupling matrix, or a function that gives it at a time within the trial.
    n_epochs : int
        The number of epochs.
    duration : float
        Their length, in seconds.
    sfreq : float
        The sampling rate, in Hz.
    freq : float
        The rhythm's frequency, in Hz.
    tmin : float
        The time of the first sample.
    diffusion : float
        How fast the phases wander; see :func:`simulate_oscillators`.
    noise : float
        The deviation of white sensor noise, relative to the rhythm's amplitude.
    mixing : bool
        The share of one signal that may remain in another, as it does after unmixing. ``"auto"`` is
        0.08 for the signals of :meth:`mne_pce.Sources.transform`, and else 0;
        ``result.pvalue.attrs["mixing"]`` tells.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.

    Returns
    -------
    epochs : mne.EpochsArray
        One channel for each node.
    """
    options = {"sfreq": sfreq, "freq": freq, "diffusion": diffusion, "tmin": tmin}
    signals = _signals(K, duration, noise, mixing, rng, n_epochs=n_epochs, **options)
    return as_epochs(signals, sfreq, tmin)


def simulate_raw(
    K: Network,
    duration: float = 120.0,
    *,
    sfreq: float = 128.0,
    freq: float = 10.0,
    diffusion: float = 2.0,
    noise: float = 0.2,
    mixing: bool = False,
    rng: Seed = None,
) -> mne.io.RawArray:
    """Simulate continuous EEG, with a montage, whose rhythms have a known coupling.

    Parameters
    ----------
    K : array-like | callable
        The coupling matrix, or a function that gives it at a time in seconds.
    duration : float
        The length of the recording, in seconds.
    sfreq : float
        The sampling rate, in Hz.
    freq : float
        The rhythm's frequency, in Hz.
    diffusion : float
        How fast the phases wander; see :func:`simulate_oscillators`.
    noise : float
        The deviation of white sensor noise, relative to the rhythm's amplitude.
    mixing : bool
        The share of one signal that may remain in another, as it does after unmixing. ``"auto"`` is
        0.08 for the signals of :meth:`mne_pce.Sources.transform`, and else 0;
        ``result.pvalue.attrs["mixing"]`` tells.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.

    Returns
    -------
    raw : mne.io.RawArray
        One channel for each node.
    """
    options = {"sfreq": sfreq, "freq": freq, "diffusion": diffusion}
    return as_raw(_signals(K, duration, noise, mixing, rng, **options)[0], sfreq)
