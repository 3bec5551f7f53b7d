"""Gaussian rhythms around an event, with a link that switches on at unchanged power."""

import mne
import numpy as np

GRID = {
    "mode": "cwt_morlet",
    "cwt_freqs": [8, 10, 12],
    "cwt_n_cycles": 4,
    "decim": 12,
    "reg": 0.1,
}
TIMES = np.arange(-128, 192) / 128


def switching(
    seed,
    link=0.6,
    steady=0.0,
    evoked=0.0,
    n_signals=6,
    n_epochs=100,
    louder=1.0,
    relayed=False,
):
    """Return epochs in which 0 leads 1 from 0.3 to 0.7 s; the others form a ``steady`` chain.

    If it is ``relayed``, the chain starts at 1. Those two signals may get ``louder`` meanwhile.
    """
    rng = np.random.default_rng([36, seed])
    freqs = np.fft.rfftfreq(len(TIMES), 1 / 128)
    shape = np.exp(-(((freqs - 10) / 3) ** 2))

    def later(signals):
        return np.roll(signals, 3, axis=-1)

    data = np.fft.irfft(
        np.fft.rfft(rng.standard_normal((n_epochs, n_signals, len(TIMES)))) * shape
    )
    during = (TIMES >= 0.3) & (TIMES < 0.7)
    data[:, 1] = np.sqrt(1 - link**2 * during) * data[:, 1] - link * during * later(
        data[:, 0]
    )
    for node in range(2 if relayed else 3, n_signals):
        data[:, node] = np.sqrt(1 - steady**2) * data[:, node] + steady * later(
            data[:, node - 1]
        )
    data[:, :2] *= np.where(during, louder, 1)
    data /= data.std()
    latencies = 0.25 + 0.02 * (np.arange(n_signals) % 4)[:, np.newaxis]
    data += (
        evoked
        * np.exp(-(((TIMES - latencies) / 0.1) ** 2))
        * np.cos(20 * np.pi * (TIMES - latencies))
    )
    data += 0.7 * rng.standard_normal(data.shape)
    return mne.EpochsArray(
        1e-5 * data, mne.create_info(n_signals, 128.0, "eeg"), tmin=-1
    )
