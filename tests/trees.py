"""The direct test on trees of noisy rhythms, over several runs."""

import numpy as np
from oracles import ALPHA, flagged, random_tree, shares

from mne_pce import stats
from mne_pce.simulation import simulate_realistic


def check_trees(kind, snr):
    """Assert that edges are found, and that only the conditional test flags relayed pairs."""
    rng = np.random.default_rng(0)
    direct = []
    conditional = []
    for _ in range(8):
        truth = random_tree(rng)
        epochs = simulate_realistic(truth, 100, kind=kind, snr=snr, rng=rng)
        result = stats.edge_test(epochs, reg=1, **ALPHA)
        direct.append(list(shares(flagged(result), truth).values()))
        conditional.append(
            shares(flagged(result, "pvalue_conditional"), truth)["two-step"]
        )
    edges, two_step, distant = np.mean(direct, axis=0)
    assert edges >= 0.95, edges
    assert max(two_step, distant) <= 0.1 < 0.2 < np.mean(conditional), (
        direct,
        conditional,
    )
