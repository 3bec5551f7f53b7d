"""Conditions in blocks: ``python -m benchmarks.blocks [N]``.

240 epochs of three contacts alternate between two conditions, in blocks of some length. One link
is steady, wanders over minutes, takes a random step in each block, or really differs. Each figure
is the share of runs with a difference; "unwarned" counts those without a DriftWarning.
"""

import sys
import warnings

import mne
import pandas as pd
from joblib import Parallel, delayed

from mne_pce import stats
from mne_pce.exceptions import DriftWarning
from tests.planted import in_blocks

LINKS = {
    "steady": {},
    "wanders": {"wander": 0.2},
    "steps": {"steps": 0.15},
    "differs": {"effect": 0.3},
}
FIT = {"fmin": 8, "fmax": 13, "faverage": True, "reg": 0.1, "correction": "max"}


def run(link, length, seed):
    mne.set_log_level("error")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        both = in_blocks(seed, length, **LINKS[link])
        result = stats.condition_test(*both, n_permutations=200, rng=seed, **FIT)
    found = result.to_data_frame()["significant"].any()
    warned = any(x.category is DriftWarning for x in caught)
    return {"found": found, "unwarned": found and not warned}


def main(count=100):
    for link in LINKS:
        for length in (1, 10, 20, 30, 120):
            seeds = range(100, 100 + int(count))
            rows = Parallel(-1)(delayed(run)(link, length, x) for x in seeds)
            shares = pd.DataFrame(rows).mean().to_dict()
            print(f"{link}, {240 // length} blocks: {shares}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
