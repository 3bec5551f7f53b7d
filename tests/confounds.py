"""Data in which something other than coupling links the signals, or goes with the design."""

import mne
import numpy as np
from mne_connectivity import Connectivity
from scipy.signal import lfilter

from mne_pce import simulation, stats

FOURIER = {"mode": "fourier", "fmin": 8, "fmax": 13, "faverage": True}
_HILBERT = {
    "mode": "hilbert",
    "fmin": 8,
    "fmax": 13,
    "window": "all",
    "padding": 0.4,
    "decim": 4,
}


def burst(times, centre, width, freq):
    lag = times - centre
    return np.exp(-0.5 * (lag / width) ** 2) * np.cos(2 * np.pi * freq * lag)


def _same_frequency(rng, coupled):
    truth = simulation.network_from_edges([(1, 0, 0.45 * coupled, 1.2)], 5)
    data = simulation.simulate_realistic(
        truth, 60, snr=5, duration=2, rng=rng
    ).get_data()
    waves = [burst(np.arange(256) / 128, 0.9 + 0.015 * n, 0.3, 10) for n in range(5)]
    return (
        data / data.std(),
        2 * np.array(waves),
        {"sfreq": 128, "method": "pce_imag", **_HILBERT},
    )


def _pac(rng, coupled):
    data = simulation.simulate_pac(
        "direct", 60, duration=3, depth=0.03 * coupled, rng=rng
    ).get_data()
    times = np.arange(768) / 256
    waves = [burst(times, 1.5, 0.3, 6), *[burst(times, 1.5, 0.04, 60)] * 2]
    options = {"indices": ([0, 0], [2, 1]), "phase_band": (4, 8), "amp_band": (40, 80)}
    return data / data.std(), 2 * np.array(waves), {"sfreq": 256, "decim": 4, **options}


def _nm(rng, coupled):
    times = np.arange(512) / 128
    data = rng.standard_normal((60, 3, 512))
    phases = 2 * np.pi * (6 * times + rng.random((60, 1)))
    data[:, 0] += np.cos(phases)
    data[:, 2] += 0.04 * coupled * np.cos(3 * phases)
    waves = [burst(times, 2, 0.4, freq) for freq in (6, 18, 18)]
    options = {
        "slow_band": (5, 7),
        "fast_band": (16, 20),
        "ratio": (3, 1),
        "method": "pce",
    }
    return (
        data,
        5 * np.array(waves),
        {"sfreq": 128, "decim": 4, "indices": ([0, 0], [2, 1]), **options},
    )


# Each gives a test, and its data, an evoked response and its arguments. Only the first edge is ever
# coupled, and never in step with the event.
EVOKED = {
    "same": (stats.edge_test, _same_frequency),
    "pac": (stats.pac_test, _pac),
    "nm": (stats.nm_test, _nm),
}


def slow_series(rng, count, n_trials, memory=1.0):
    """Return standardised autoregressions; a memory of 1 gives random walks."""
    values = lfilter([1], [1, -memory], rng.standard_normal((count, n_trials)))
    return (values - values.mean(1, keepdims=True)) / values.std(1, keepdims=True)


def drifting(rng, n_pairs, memory=1.0, effect=0.0, n_trials=100):
    """Return pairs whose coupling drifts, a covariate that drifts by itself, and the arguments.

    With an ``effect``, both also follow one value that is new in each trial.
    """
    series = slow_series(rng, n_pairs + 1, n_trials, memory)
    shared = rng.standard_normal(n_trials)
    gains = 0.6 + 0.2 * series[1:] + effect * shared
    data = rng.standard_normal((n_trials, 2 * n_pairs, 128))
    data[:, 1::2] += gains.T[..., np.newaxis] * data[:, ::2]
    indices = (np.arange(1, 2 * n_pairs, 2), np.arange(0, 2 * n_pairs, 2))
    options = {"indices": indices, "n_permutations": 199, "rng": rng, **FOURIER}
    epochs = mne.EpochsArray(data, mne.create_info(2 * n_pairs, 128.0, "eeg"))
    return epochs, series[0] + bool(effect) * shared, options


def subjects(rng, scales, lacking=(), n_nodes=8):
    """Return results of skewed noise with these deviations; some lack the last channel."""
    values = 3 + (
        rng.rayleigh(size=(len(scales), n_nodes, n_nodes)) - np.sqrt(np.pi / 2)
    ) * (np.reshape(scales, (-1, 1, 1)))
    cons = []
    for number, own in enumerate(values):
        size = n_nodes - (number in lacking)
        names = [f"C{n}" for n in range(size)]
        cons += [
            Connectivity(
                np.tril(own[:size, :size], -1).ravel(), size, names, method="plv"
            )
        ]
    return cons
