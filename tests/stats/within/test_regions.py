import numpy as np
import pytest
from oracles import draw_trials, pvalues

from mne_pce import simulation, stats


def test_regions():
    truth = simulation.network_from_edges(
        [(0, 1, 2, 0), (1, 2, 1.5, 1), (3, 4, 1.5, 0), (2, 3, 1, 0)], 6
    )
    data = draw_trials(truth, 400, np.random.default_rng(0))
    regions = {"a": [0, "1"], "b": [2, 3], "c": [4, 5]}
    result = stats.region_test(data, regions, rng=0, reg=1)
    assert list(pvalues(result) < 0.05) == [True, False, True]
    with pytest.raises(ValueError, match="1 is in more than one"):
        stats.region_test(data, {"a": [0, 1], "b": [1]})
