"""Unlike things are not compared, and unequal noise is no effect."""

import mne
import numpy as np
import pytest
from confounds import FOURIER, drifting, subjects
from oracles import ALPHA, flagged
from preparation import as_mne, noise, one_edge

import mne_pce
from mne_pce import pce_connectivity_epochs, simulation, stats


def test_windows_of_unequal_length_are_refused():
    epochs = [as_mne(x).shift_time(-1) for x in noise(6, 12, 3, 384)]

    def window(tmin, tmax):
        return [
            pce_connectivity_epochs(x, tmin=tmin, tmax=tmax, reg=0.1, **FOURIER)
            for x in epochs
        ]

    before = window(-0.75, 0)
    for paired in (True, False):
        with pytest.raises(ValueError, match="windows of 0.75.* to 2 s.*one length"):
            stats.group_test(window(0, 1.99), before, paired=paired)
    assert not stats.group_test(window(0.25, 1), before).significant.get_data().any()


def test_a_relay_that_one_group_lacks():
    def fit(bads, method="pce"):
        epochs = as_mne(noise(12, 4, 128, seed=len(cons)))
        epochs.info["bads"] = bads
        cons.append(pce_connectivity_epochs(epochs, method=method, reg=0.1, **FOURIER))

    for method, marked in [("pce", range(6)), ("pce", [0, 1, 6, 7]), ("plv", range(6))]:
        cons = []
        for number in range(12):
            fit(["S1"] if number in marked else [], method)
        with (
            mne.use_log_level("error")
            if method == "plv" or 6 in marked
            else pytest.warns(RuntimeWarning, match="absence of S1")
        ):
            stats.group_test(cons[:6], cons[6:], paired=False, rng=0)


def test_source_estimates_have_arbitrary_signs():
    vertices = [np.arange(3), np.array([], int)]
    cons = []
    for seed in range(7):
        epochs = simulation.simulate_epochs(one_edge(3), 10, rng=seed)
        stcs = [mne.SourceEstimate(x, vertices, 0, 1 / 128) for x in epochs]
        cons += [
            pce_connectivity_epochs(stcs, method=["pce_imag", "pce"], reg=0.1, **ALPHA)
        ]
    signed, unsigned = zip(*cons)
    for combine in (stats.group_test, mne_pce.grand_average):
        with pytest.warns(RuntimeWarning, match="signs are arbitrary"):
            combine(signed)
    mne_pce.grand_average(unsigned)


def test_an_effect_is_found_under_unequal_noise():
    rng = np.random.default_rng(0)
    first, second = subjects(rng, [3] * 12), subjects(rng, [1] * 24)
    for con in first:
        con.xarray.values[8] += 6
    result = stats.group_test(first, second, paired=False, rng=0)
    assert result.pvalue.attrs["resampling"] == "rescaled"
    assert result.to_data_frame().significant[0]
    permuted = stats.group_test(
        first, second, paired=False, resampling="permute", rng=0
    )
    assert "resampling" not in permuted.pvalue.attrs


@pytest.mark.filterwarnings("ignore:A change in power")
def test_drift_is_no_effect():
    rates = {"auto": [], "permute": []}
    for seed in range(15):
        epochs, covariate, options = drifting(np.random.default_rng(seed), 4)
        for how, own in rates.items():
            own += [
                flagged(
                    stats.covariate_test(
                        epochs, covariate, resampling=how, correction=None, **options
                    )
                )
            ]
    assert np.mean(rates["auto"]) <= 0.12
    assert np.mean(rates["permute"]) >= 0.25


@pytest.mark.parametrize("method", ["pce", "plv"])
def test_a_relation_is_found_under_drift(method):
    epochs, covariate, options = drifting(np.random.default_rng(0), 4, effect=0.3)
    assert (
        flagged(
            stats.covariate_test(epochs, covariate, method=method, **options)
        ).mean()
        >= 0.75
    )
