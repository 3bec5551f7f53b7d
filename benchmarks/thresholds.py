"""Measure what the empirical thresholds rest on: ``python -m benchmarks.thresholds [NAME ...]``."""

import os
import sys
import warnings
from pathlib import Path
from unittest.mock import patch

import mne
import numpy as np
import pandas as pd

import mne_pce
from mne_pce import simulation, stats, to_matrix
from mne_pce.core.inference import leak as leak_module
from mne_pce.core.inference import local as local_module
from tests.oracles import ALPHA, draw_trials, lower, random_tree
from tests.preparation import prepared, unequal_channels

from . import relays
from .recordings import local as local_rates
from .signals import eeg

SEEDS = range(10)


def _eigenvalues(inst):
    data = inst.get_data()
    data = np.hstack(data) if data.ndim == 3 else data
    return np.maximum(np.linalg.eigvalsh(np.corrcoef(data)), 1e-13)


def _widest_gap(values):
    """Return the widest gap in the lower half of a spectrum, and the eigenvalue below it."""
    gaps = (values[1:] / values[:-1])[: len(values) // 2]
    return gaps.max(), values[gaps.argmax()]


def rank():
    """The gap that each preparation leaves, beside those of data that lost nothing."""
    cases = {
        steps: [
            prepared(unequal_channels(rng), steps, rng)
            for rng in map(np.random.default_rng, SEEDS)
        ]
        for steps in ("reference+16bit", "ica+16bit", "reference+drop")
    }
    cases["trees"] = [
        simulation.simulate_realistic(random_tree(rng, 32), snr=10, rng=rng)
        for rng in map(np.random.default_rng, SEEDS)
    ]
    cases["EEGLAB"] = [eeg()]
    files = sorted(Path(os.environ["MNE_PCE_DATA"], "eegmat").glob("*.edf"))
    cases["eegmat, after ICA"] = [mne.io.read_raw(x).pick(range(19)) for x in files]
    for name, recordings in cases.items():
        gaps, below = np.transpose([_widest_gap(_eigenvalues(x)) for x in recordings])
        print(
            f"{name}: gap {gaps.min():.2g} to {gaps.max():.2g}, above an eigenvalue of "
            f"{below.min():.2g} to {below.max():.2g}"
        )


def references():
    """The scatter of the covariances over their median, where a noisy reference leaves 0.2."""
    folder = Path(os.environ["MNE_PCE_DATA"])
    files = sorted([*folder.glob("eegmat/*.edf"), *folder.glob("eegmmidb/**/*.edf")])
    scatter = []
    for raw in [eeg(), *map(mne.io.read_raw, files)]:
        data = raw.get_data("eeg")
        pairs = [lower(np.cov(x)) for x in (data, np.diff(data, 2))]
        scatter += [max(np.quantile(abs(x / np.median(x) - 1), 0.75) for x in pairs)]
    print(f"{len(scatter)} real recordings: at least {min(scatter):.2f}")


def leak():
    """Two-step edges flagged in 400 epochs, with one allowance taken away."""
    for change in [{"_FAN": 0.1}, {"_FAN": 0}, {"_OPPOSITE": 0}, {"_LEAST_REACH": 1}]:
        with patch.multiple(leak_module, **change):
            rates = {
                f"{kind}, {snr} dB": np.mean(
                    [
                        relays.tree(np.random.default_rng(x), kind, snr, 400)[
                            "two-step"
                        ]
                        for x in SEEDS
                    ]
                ).round(3)
                for kind, snr in [("phase", None), ("waxing", 5), ("gaussian", 5)]
            }
        print(change, {key: float(x) for key, x in rates.items()})


def penalty():
    """How like the PLV a ridge makes PCE, and what stopping early costs."""
    rng = np.random.default_rng(0)
    data = draw_trials(random_tree(rng, 20), 200, rng)
    phasors = data.get_data()[..., 0].T
    locking = phasors @ phasors.conj().T / 200
    spread = np.linalg.eigvalsh(locking)[-1] ** 0.5
    for factor in (0.1, 1, 3, 10):
        con = mne_pce.pce_connectivity_epochs(data, reg=factor * spread)
        r = np.corrcoef(lower(to_matrix(con)), lower(np.abs(locking)))[0, 1]
        print(f"reg = {factor} sqrt(largest eigenvalue): r = {r:.2f} with the PLV")
    epochs = simulation.simulate_realistic(random_tree(rng, 20), snr=10, rng=rng)
    reg = mne_pce.pce_connectivity_epochs(epochs, **ALPHA).attrs["reg"][0]
    phases = np.hstack(epochs.filter(8, 12).apply_hilbert().get_data()[..., 50:-50:4])
    exact = mne_pce.fit_pce(phases, reg=reg)
    for name, options in [
        ("tol=1e-3", {"tol": 1e-3}),
        ("reg + 10%", {"reg": 1.1 * reg}),
    ]:
        error = mne_pce.fit_pce(phases, **{"reg": reg} | options) - exact
        print(
            f"{name} changes K by {np.linalg.norm(error) / np.linalg.norm(exact):.1e}"
        )


def local():
    """Edges flagged among 64 signals in 60 epochs, with other numbers of relays and ridges."""
    changes = [{"N_RELAYS": x} for x in (2, 6, 12)] + [{"_RIDGE": x} for x in (0.04, 4)]
    for change in changes:
        # These epochs allow 6 relays, so the limit by samples is lifted.
        with patch.multiple(local_module, _SAMPLES_PER_RELAY=4, **change):
            runs = [local_rates(np.random.default_rng(x), 64, 60) for x in SEEDS]
        print(change, pd.DataFrame(runs).mean().round(3).to_dict())


def blocks():
    """Uncoupled edges flagged at 0.05 in short continuous data, whose filter was sharpened."""
    for seconds in (40, 60, 90):
        pvalues = []
        for seed in SEEDS:
            noise = np.random.default_rng(seed).standard_normal((8, 128 * seconds))
            result = stats.edge_test(
                noise, sfreq=128, fmin=10, fmax=11.5, null="conditional"
            )
            pvalues.extend(result.to_data_frame()["pvalue"])
        n_blocks = result.pvalue.attrs["n_units"]
        print(f"{seconds} s, {n_blocks} blocks: {np.mean(np.less(pvalues, 0.05)):.3f}")


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or [
        "rank",
        "references",
        "leak",
        "penalty",
        "local",
        "blocks",
    ]:
        print(f"{name}: {globals()[name].__doc__}")
        globals()[name]()
