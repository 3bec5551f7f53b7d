"""Regions across real patients: ``python -m benchmarks.contacts [N]``.

The sixteen patients of the MNI Open iEEG Atlas in ``MNE_PCE_DATA`` are compared between N2 sleep
and wake, from 11 to 16 Hz and between lobes. In a "mixed" study, each lobe of a patient comes from
another person, so no two are coupled. In a "planted" one, a random frontal and a random temporal
contact of everyone who has both share a rhythm with a lag, which has as much power as the band had.
"""

import os
import sys
import warnings
from functools import cache
from importlib import import_module
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import mne_pce
from mne_pce import stats
from tests.planted import coloured

BAND = {"fmin": 11, "fmax": 16}
STATES = ("N2", "wake")
PLANTED = ("Frontal", "Temporal")
N_EPOCHS = 27


@cache
def patients():
    """Return each patient's lobes, and their epochs in each state."""
    folder = Path(os.environ["MNE_PCE_DATA"], "ieeg", "sleep")
    found = []
    for subject, rows in pd.read_csv(folder / "electrodes.tsv", sep="\t").groupby(
        "subject"
    ):
        data = {}
        for state in STATES:
            raw = mne.io.read_raw(folder / f"{subject}_{state}.edf").pick(
                list(rows["name"])
            )
            epochs = mne.make_fixed_length_epochs(raw, 2).get_data()
            usable = (np.abs(np.diff(epochs)).sum(axis=1) > 0).mean(axis=1) > 0.98
            data[state] = epochs[usable][:N_EPOCHS]
        found.append((rows["lobe"].to_numpy(), data))
    return found


def mixed(rng):
    """Yield patients whose lobes are those of different people."""
    for lobes, _ in patients():
        free = list(rng.permutation(len(patients())))
        parts = {}
        for lobe in np.unique(lobes):
            free.remove(donor := next(n for n in free if lobe in patients()[n][0]))
            own, data = patients()[donor]
            parts[lobe] = {state: x[:, own == lobe] for state, x in data.items()}
        labels = np.concatenate(
            [[lobe] * x["N2"].shape[1] for lobe, x in parts.items()]
        )
        yield (
            labels,
            {state: np.hstack([x[state] for x in parts.values()]) for state in STATES},
        )


def planted(rng, states):
    """Yield the real patients, with the rhythm in some states."""
    for lobes, data in patients():
        data = {state: x.copy() for state, x in data.items()}
        if set(PLANTED) <= set(lobes):
            ends = [rng.choice(np.flatnonzero(lobes == x)) for x in PLANTED]
            for state in states:
                own = coloured(
                    rng,
                    2,
                    N_EPOCHS * 400,
                    lambda f: np.exp(-((f - 13.5) ** 2) / 3),
                    200,
                )
                own[1] = 0.8 * np.roll(own[0], 4) + 0.6 * own[1]
                sizes = mne.filter.filter_data(data[state][:, ends], 200, 11, 16).std(
                    axis=(0, 2)
                )
                data[state][:, ends] += (
                    (sizes[:, None] * own).reshape(2, N_EPOCHS, -1).swapaxes(0, 1)
                )
        yield lobes, data


def network(lobes, data):
    info = mne.create_info(len(lobes), 200.0, "seeg")
    found = mne_pce.subject_network(
        {k: mne.EpochsArray(x, info) for k, x in data.items()}, **BAND
    )
    found.nodes["lobe"] = lobes
    return found


def study(cell, seed):
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([48, seed])
    people = (
        mixed(rng)
        if cell == "mixed"
        else planted(rng, STATES[: 1 + (cell == "planted in both")])
    )
    shared = mne_pce.shared_edges([network(*x) for x in people], regions="lobe")
    table = shared.to_data_frame()
    test = stats.group_test(
        *map(shared.connectivity, STATES), correction="max", rng=seed
    )
    marks = {
        "coupled": table["pvalue_corrected"].to_numpy() <= 0.05,
        "differs": test.to_data_frame()["significant"].to_numpy(),
    }
    chosen = (
        (table["source"] == PLANTED[0])
        & (table["target"] == PLANTED[1])
        & (cell != "mixed")
    )
    figures = {f"that pair {name}": x[chosen].any() for name, x in marks.items()}
    return figures | {f"another {name}": x[~chosen].any() for name, x in marks.items()}


def main(count=20):
    seeds = range(int(count))
    for cell in ("mixed", "planted in both", "planted in N2"):
        rows = Parallel(-1)(delayed(study)(cell, x) for x in seeds)
        print(cell, pd.DataFrame(rows).mean().round(2).to_dict(), flush=True)


if __name__ == "__main__":
    # The workers cannot unpickle a cached function of __main__.
    import_module("benchmarks.contacts").main(*sys.argv[1:])
