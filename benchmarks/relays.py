"""Calibrations of the direct null and of amplitude, on signals that do not follow the model."""

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from sklearn.metrics import roc_auc_score

from mne_pce import pce_connectivity_epochs, simulation, stats, to_data_frame
from tests.oracles import ALPHA, draw_trials, flagged, pair_classes, random_tree, shares

from .signals import KINDS, eeg, signals

BAND = {"fmin": 8, "fmax": 12, "faverage": True}


def tree(rng, kind, snr, n_epochs, options=None):
    truth = random_tree(rng)
    epochs = signals(truth, n_epochs, kind, snr, rng)
    result = stats.edge_test(epochs, reg=1, **ALPHA, **options or {})
    conditional = shares(flagged(result, "pvalue_conditional"), truth)
    return shares(flagged(result), truth) | {
        "two-step, conditional": conditional["two-step"]
    }


def dense(rng, kind, degree):
    """Offsets are zero, so that true edges lie along their own paths."""
    truth = np.abs(simulation.random_network(10, degree=degree, rng=rng))
    if kind == "model":
        result = stats.edge_test(draw_trials(truth, 1000, rng), reg=1)
    else:
        result = stats.edge_test(signals(truth, 100, kind, None, rng), reg=1, **ALPHA)
    edges = pair_classes(truth)["edges"]
    return {
        "power": flagged(result)[edges].mean(),
        "power, conditional": flagged(result, "pvalue_conditional")[edges].mean(),
        "false positives": flagged(result)[~edges].mean(),
    }


def rivals(rng, kind, snr, n_epochs=100, mixed=False):
    """Rank the edges of a network with loops among its two-step pairs, by each measure."""
    truth = simulation.random_network(16, kappa=(0.5, 2.5), rng=rng)
    epochs = signals(truth, n_epochs, kind, snr, rng)
    if mixed:
        gain = simulation.sensors.lead_field(epochs.info)
        epochs = mne.EpochsArray(gain @ epochs.get_data(), epochs.info)
    plv, pcoh, pce = pce_connectivity_epochs(
        epochs, method=["plv", "pcoh", "pce"], **ALPHA
    )
    cons = {
        "PLV": plv,
        "wPLI": spectral_connectivity_epochs(
            epochs, method="wpli", mt_bandwidth=2, **BAND
        ),
        "partial coherence": pcoh,
        "PCE": pce,
        "PCE, auto": pce_connectivity_epochs(epochs, amplitude="auto", **ALPHA),
    }
    pairs = pair_classes(truth)
    judged = ~pairs["distant"]
    return {
        name: roc_auc_score(pairs["edges"][judged], to_data_frame(con)["value"][judged])
        for name, con in cons.items()
    }


def change(rng, kind, what):
    """Let only the noise differ between two conditions, or only the edge from 1 to 0."""
    truth = random_tree(rng)
    other = truth.copy()
    near = pair_classes(truth)["two-step"]
    if what == "edge":
        other[0, 1] = other[1, 0] = 0
        near &= ~pair_classes(other)["two-step"]
    first = signals(truth, 200, kind, 5, rng)
    second = signals(other, 200, kind, 5 if what == "edge" else None, rng)
    both = np.concatenate([first.get_data(), second.get_data()])
    figures = {}
    for leak in (0, 1):
        options = {"leak": leak, "reg": 0.1, "n_permutations": 199, "rng": rng, **ALPHA}
        results = {
            "condition": stats.condition_test(first, second, **options),
            "covariate": stats.covariate_test(
                both, np.arange(400) < 200, sfreq=128, **options
            ),
        }
        for name, result in results.items():
            figures[f"{name}, leak={leak}: two-step"] = flagged(result)[near].mean()
            figures[f"{name}, leak={leak}: edge 1-0"] = flagged(result)[0]
    return figures


def split_half(rng):
    """Correlate the lagged alpha coupling in random halves of the EEGLAB epochs."""
    events, ids = mne.events_from_annotations(eeg())
    epochs = mne.Epochs(
        eeg(), events, ids["square"], -1, 2, baseline=None, preload=True
    )
    halves = [epochs[np.sort(half)] for half in rng.permutation(80).reshape(2, -1)]

    def agreement(**options):
        cons = (
            pce_connectivity_epochs(x, **ALPHA | {"fmax": 13}, **options)
            for x in halves
        )
        return np.corrcoef([to_data_frame(x)["value"].to_numpy().imag for x in cons])[
            0, 1
        ]

    figures = {
        f"amplitude={x}": agreement(method="isolated", amplitude=x) for x in (0, "auto")
    }
    return figures | {"partial coherency": agreement(method="pcohy")}


# Each is the number of runs, the function and its arguments.
STUDIES = {
    **{
        f"tree_{kind}_{snr or 'no'}_dB_{n_epochs}": (runs, tree, kind, snr, n_epochs)
        for kind in KINDS
        for snr in (None, 10, 5)
        for n_epochs, runs in [(100, 50), (400, 20)]
    },
    "one_model_bursting": (20, tree, "bursting", 5, 400, {"null": "one_model"}),
    **{
        f"dense_{kind}_{degree}": (50, dense, kind, degree)
        for kind in ("model", "phase", "gaussian")
        for degree in (4, 6)
    },
    **{f"rivals_{kind}": (20, rivals, kind, 10) for kind in KINDS},
    "rivals_few_epochs": (20, rivals, "gaussian", 10, 10),
    "rivals_mixed": (20, rivals, "gaussian", 10, 100, True),
    **{
        f"change_{kind}_{what}": (30, change, kind, what)
        for kind in ("phase", "gaussian")
        for what in ("noise", "edge")
    },
    "split_half": (20, split_half),
}
