"""Simulated studies on disk."""

import pickle
from functools import cache

import mne
import mne_bids
import numpy as np
import pandas as pd

from mne_pce import simulation
from mne_pce.study.entries import Problems
from mne_pce.study.reading.arrangement import Request, read_design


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
    rng = np.random.default_rng(0)
    rows = []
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


def design_of(source, contrast=None, covariate=None, formula=None, **selection):
    design = read_design(
        source,
        Request(contrast, covariate, formula, None, selection),
        problems := Problems(source),
    )
    problems.check()
    return design


@cache
def _simulated(seconds, seed):
    return simulation.simulate_raw(network(2), seconds, sfreq=64, rng=seed)


def recording(seed=0, kinds=("go",), n_events=14, seconds=0):
    """Return continuous data with an event every 2 s, or in blocks of some seconds."""
    step = seconds or 2
    raw = _simulated(step * n_events + 2, seed).copy()
    onsets = 1 + step * np.arange(n_events)
    return raw.set_annotations(
        mne.Annotations(onsets, seconds, np.resize(kinds, n_events))
    )


def write_bids(root, raw, subject, task="rest", **entities):
    kind = "ieeg" if "seeg" in raw else "eeg"
    path = mne_bids.BIDSPath(subject, task=task, root=root, datatype=kind, **entities)
    return mne_bids.write_raw_bids(
        raw,
        path,
        format="BrainVision",
        allow_preload=True,
        overwrite=True,
        verbose="error",
    )


def set_participants(root, **columns):
    path = root / "participants.tsv"
    pd.read_csv(path, sep="\t").assign(**columns).to_csv(path, sep="\t", index=False)


def save_quickly(con, path):
    path.write_bytes(pickle.dumps(con))


def read_quickly(path):
    return pickle.loads(path.read_bytes())
