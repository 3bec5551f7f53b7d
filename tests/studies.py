"""Simulated studies on disk."""

import mne
import numpy as np
import pandas as pd

from mne_pce import simulation


def network(kappa):
    """Return a chain of five of six nodes; the two middle edges have a given strength."""
    edges = [(0, 1, 2, 0.5), (1, 2, kappa, 0.8), (2, 3, kappa, 0.6), (3, 4, 2, 0)]
    return simulation.network_from_edges(edges, 6)


def write_study(
    folder,
    kappas,
    n_epochs=(30, 30),
    names=None,
    conditions=("rest", "task"),
    kind="gaussian",
):
    """Write Epochs files and their table; ``kappas`` has a pair for each subject."""
    folder.mkdir(exist_ok=True)
    rng, rows = np.random.default_rng(0), []
    for subject, pair in enumerate(kappas):
        for number, (condition, kappa, count) in enumerate(
            zip(conditions, pair, n_epochs)
        ):
            epochs = simulation.simulate_realistic(
                network(kappa), count, kind=kind, snr=15, sfreq=64, rng=rng
            )
            mne.rename_channels(epochs.info, names or {})
            epochs.save(
                folder / (file := f"s{subject}_{number}-epo.fif"), overwrite=True
            )
            group = "ab"[subject % 2]
            rows.append((f"{subject:02}", condition, file, group, pair[1]))
    table = pd.DataFrame(
        rows, columns=["subject", "condition", "file", "group", "score"]
    )
    table.to_csv(folder / "study.csv", index=False)
    return folder / "study.csv"
