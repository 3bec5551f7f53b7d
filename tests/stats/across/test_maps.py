"""Comodulograms, preferred phases and similarities across subjects."""

import nested
import numpy as np
import pytest
import xarray as xr
from mne_connectivity import Connectivity
from scipy.stats import circmean, ttest_rel

import mne_pce
from mne_pce import stats, viz


@pytest.fixture(scope="module")
def maps():
    def one(seed, depth):
        rng = np.random.default_rng(seed)
        signal = 2 * sum(nested.nested(rng, 30, depth=depth))
        raw = nested.recorded(rng, [signal, 0 * signal])
        return mne_pce.comodulogram(
            raw, phase_freqs=[3, 6, 7, 11], amp_freqs=[30, 55, 65], method="plv"
        )

    return [[one([n, int(10 * depth)], depth) for n in range(8)] for depth in (0.9, 0)]


def test_the_average_matches_channels_by_name(maps):
    turned = maps[0][1].isel(source=[1, 0])
    mean = mne_pce.grand_average([maps[0][0], turned])
    xr.testing.assert_allclose(mean, (maps[0][0] + maps[0][1]) / 2)
    assert mean.attrs["n_subjects"] == 2


def test_a_cluster_lies_at_the_planted_frequencies(maps):
    result = stats.group_test(*maps, correction="cluster", rng=0)
    expected = ttest_rel(*(np.array(x) for x in maps)).statistic
    np.testing.assert_allclose(result["statistic"], expected, rtol=1e-4)
    own = result["significant"].sel(source="S0", target="S0")
    assert own.sel(phase_freq=[6, 7], amp_freq=[55, 65]).all()
    assert not result["significant"].sel(target="S1", source="S1").any()
    assert (
        "outlined"
        in viz.plot_comodulogram(result, 0, 0, show=False).axes[0].get_title()
    )


def test_one_pair_can_be_selected_first(maps):
    pairs = [[x.sel(source="S0", target="S0") for x in own] for own in maps]
    assert stats.group_test(*pairs, correction="max", rng=0)["significant"].any()


def test_a_map_is_not_tested_against_zero(maps):
    with pytest.raises(ValueError, match="positive even without coupling"):
        stats.group_test(maps[0])


def directed(values, method):
    return Connectivity(np.asarray(values), 2, method=method, directed=1)


def test_rayleigh_finds_a_shared_phase_and_keeps_its_level():
    rng = np.random.default_rng(0)
    angles = rng.uniform(-np.pi, np.pi, (8, 900))
    angles[:, 1] = rng.normal(3, 0.3, 8)
    sizes = rng.lognormal(size=angles.shape)
    cons = [
        Connectivity(x, 30, method="empirical", directed=1)
        for x in sizes * np.exp(1j * angles)
    ]
    table = stats.group_test(cons, test="rayleigh").to_data_frame()
    assert table["estimate"][1] == pytest.approx(circmean(angles[:, 1], np.pi, -np.pi))
    assert table["pvalue"][1] < 0.001
    assert 0.03 < (table["pvalue"] < 0.05).mean() < 0.07


def test_similarities_are_compared_by_their_modulus():
    rng = np.random.default_rng(0)
    sizes = rng.uniform(0, 0.4, (2, 8, 4))
    sizes[0, :, 1] += 0.5
    values = sizes * np.exp(2j * np.pi * rng.random(sizes.shape))
    table = stats.group_test(
        *([directed(x, "similarity") for x in state] for state in values)
    ).to_data_frame()
    np.testing.assert_allclose(table["estimate"], (sizes[0] - sizes[1]).mean(axis=0))
    assert table["significant"].tolist() == [False, True, False, False]


def test_the_surrogates_similarity_is_that_of_unrelated_signals():
    rng = np.random.default_rng(0)
    data = np.array([nested.coloured(rng, 200) for _ in range(5)])
    functions = mne_pce.coupling_functions(
        data[np.newaxis],
        sfreq=200,
        source_band=(1, 4),
        target_band=(8, 12),
        window=20,
        n_surrogates=8,
        rng=0,
    )
    observed = np.abs(functions.similarity().get_data())
    surrogates = functions.dataset["surrogate_similarity"]
    assert observed.mean() == pytest.approx(surrogates.mean().item(), abs=0.08)
    title = viz.plot_polar_similarity(functions, show=False).axes[0].get_title()
    assert f"{surrogates.quantile(0.95).item():.2f}" in title
