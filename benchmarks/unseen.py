"""The headline figures on a generator that tuned nothing: ``python -m benchmarks.unseen``.

Each node is a cortical column of Jansen and Rit (1995, Biological Cybernetics 73:357), whose alpha
rhythm comes from its own dynamics. A link adds its driver's delayed firing to a column's input.
"""

import warnings
from dataclasses import replace

import mne
import numpy as np
import pandas as pd

from mne_pce import find_sources, simulation
from tests.heads import real_head
from tests.scalp import score

from .scalp import BAND, lagged

N_RUNS = 20
N_EPOCHS = 120
N_NODES = 9
SFREQ = 128
TREE = [(0, 1, 0.012), (1, 2, 0.02), (1, 3, 0.016), (0, 4, 0.028), (4, 5, 0.024)]
RELAYED = [(2, 0), (3, 0), (3, 2), (4, 1), (5, 0)]
_RATE = 1024
_LINK = 15.0


def _firing(voltage):
    return 5 / (1 + np.exp(0.56 * (6 - voltage)))


def columns(rng):
    """Return each run's ``(n_epochs, n_nodes, n_times)`` potentials, with unit variance."""
    shape = (N_RUNS, N_NODES)
    gains = np.array([3.25, 3.25, 22])[:, None, None]
    rates = np.array([100, 100, 50])[:, None, None] * rng.uniform(0.95, 1.05, shape)
    gains = gains * rates / np.array([100, 100, 50])[:, None, None]
    drivers, targets, delays = np.array(TREE).T
    drivers, targets, delays = (
        drivers.astype(int),
        targets.astype(int),
        (delays * _RATE).astype(int),
    )
    y, slope = np.zeros((2, 3, *shape))
    past = np.zeros((64, *shape))
    kept = []
    for step in range((2 * N_EPOCHS + 4) * _RATE):
        past[step % 64] = firing = _firing(y[1] - y[2])
        drive = 220 + 400 * rng.standard_normal(shape)
        drive[:, targets] += _LINK * past[(step - delays) % 64, :, drivers].T
        inputs = [
            firing,
            drive + 108 * _firing(135 * y[0]),
            33.75 * _firing(33.75 * y[0]),
        ]
        slope += (gains * rates * inputs - 2 * rates * slope - rates**2 * y) / _RATE
        y += slope / _RATE
        if step % (_RATE // SFREQ) == 0:
            kept.append(y[1] - y[2])
    signals = np.array(kept[4 * SFREQ :])
    signals = (signals - signals.mean(axis=0)) / signals.std(axis=0)
    return signals.reshape(N_EPOCHS, 2 * SFREQ, *shape).transpose(2, 0, 3, 1)


def at_contacts(signals, rng):
    """Score the tests on the columns themselves, with noise at 5 dB."""
    noisy = signals + 10 ** (-5 / 20) * rng.standard_normal(signals.shape)
    epochs = mne.EpochsArray(noisy, mne.create_info(N_NODES, SFREQ, "ecog"))
    row = {}
    for method in ("pce", "pce_imag", "plv"):
        pvalue = lagged(epochs, method, rng=0).pvalue.get_data("dense")[..., 0]
        row[f"{method} found"] = np.mean([pvalue[n, m] < 0.05 for m, n, _ in TREE])
        row[f"{method} relayed"] = np.mean([pvalue[x] < 0.05 for x in RELAYED])
    return row


def under_the_scalp(signals, rng):
    """Put the columns in the place of a simulated head's sources, and find them again."""
    info, forward = real_head("biosemi64")
    epochs, truth = simulation.simulate_scalp(
        [], N_EPOCHS, sensors=info, forward=forward, rng=rng
    )
    own = np.hstack(truth.courses)
    patterns = np.linalg.lstsq(own.T, np.hstack(epochs.get_data()).T, rcond=None)[0].T
    signals = signals * own.std(axis=1)[:, None]
    epochs = mne.EpochsArray(
        epochs.get_data() + patterns @ (signals - truth.courses), epochs.info
    )
    truth = replace(truth, edges=TREE, courses=signals)
    found = find_sources(epochs, **BAND).transform(epochs)
    return {
        f"scalp {k}": x
        for k, x in score(lagged(found), truth, truth.match(found)).items()
    }


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    rows = [at_contacts(x, rng) | under_the_scalp(x, rng) for x in columns(rng)]
    print(pd.DataFrame(rows).mean().round(2).to_string())
