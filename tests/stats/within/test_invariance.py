"""Tables, arrows and delays depend on neither the channels' order nor a signal's sign."""

import mne
import numpy as np
import pandas as pd
import pytest
from planted import contact_epochs

import mne_pce
from mne_pce import stats
from mne_pce.exceptions import ComparabilityWarning

BAND = {"fmin": 8, "fmax": 13}
FIT = BAND | {"faverage": True, "reg": 0.1}
TESTS = {
    "arrows": lambda a, _: stats.direction_test(a, rng=0, **BAND),
    "direct": lambda a, _: stats.edge_test(a, rng=0, **FIT),
    "lagged": lambda a, _: stats.edge_test(a, method="pce_imag", rng=0, **FIT),
    "change": lambda a, b: stats.condition_test(a, b, rng=0, **FIT),
}


def by_pair(result, directed):
    table = result.to_data_frame()
    ends = map(tuple if directed else sorted, table[["source", "target"]].to_numpy())
    table.index = list(map("".join, ends))
    if directed:
        table = table.query("significant")
    columns = ["estimate", "statistic", "pvalue", "significant", "delay"]
    return table.filter(columns).astype(float).abs().sort_index()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", TESTS)
def test_order_and_sign(name, seed):
    rng = np.random.default_rng(seed)
    both = [contact_epochs([seed, n], x, n_epochs=60) for n, x in enumerate((0.9, 0.4))]
    order = list(rng.permutation(both[0].ch_names))
    turned = list(rng.choice(order, 2, replace=False))
    changed = [
        x.copy().reorder_channels(order).apply_function(lambda v: -v, turned)
        for x in both
    ]
    first, second = (
        by_pair(TESTS[name](*x), name == "arrows") for x in (both, changed)
    )
    assert first["significant"]["S0S1"]
    pd.testing.assert_frame_equal(first, second, rtol=1e-3, atol=1e-5)


def test_runs_of_two_sets_of_sources_are_warned_of(scalp):
    runs = [scalp[0][:40], scalp[0][40:]]
    runs = mne.equalize_channels(
        [mne_pce.find_sources(x, **BAND).transform(x) for x in runs]
    )
    with pytest.warns(ComparabilityWarning, match="runs are of different sets"):
        mne_pce.pce_connectivity_epochs(runs, method="pce_imag", **FIT)
