import tracemalloc

import bct
import mne
import numpy as np
import pytest
import scipy.stats
from mne_connectivity import Connectivity, SpectroTemporalConnectivity
from numpy.testing import assert_allclose
from oracles import ALPHA, draw_trials, lower

from mne_pce import simulation, stats, to_matrix


def subjects(values, method="pce"):
    """Wrap ``(n_subjects, n_nodes, n_nodes[, n_freqs, n_times])`` values."""
    n_nodes, grid = values.shape[1], values.shape[3:]
    values = (values.T * np.tril(np.ones((n_nodes, n_nodes)), -1).T[..., None]).T
    flat = values.reshape(len(values), -1, *grid)
    if not grid:
        return [Connectivity(x, n_nodes, method=method) for x in flat]
    freqs = 8.0 + np.arange(grid[0])
    times = np.arange(grid[1]) / 10
    return [
        SpectroTemporalConnectivity(x, freqs, times, n_nodes, method=method)
        for x in flat
    ]


@pytest.mark.parametrize("grid", [(1, 1), (3, 4)])
def test_equals_mne(grid):
    a, b = np.random.default_rng(0).standard_normal((2, 9, 12, 12, *grid))
    a[:, 1:5, 0] += 1.5
    result = stats.group_test(subjects(a), subjects(b), correction="cluster")
    rows, columns = np.tril_indices(12, -1)
    shared = sum(np.equal.outer(x, y) for x in (rows, columns) for y in (rows, columns))
    t, clusters, pvalues, _ = mne.stats.permutation_cluster_1samp_test(
        (a - b)[:, rows, columns].reshape(9, -1),
        scipy.stats.t.isf(0.025, 8),
        "all",
        adjacency=mne.stats.combine_adjacency(shared > 0, *grid),
        out_type="indices",
    )
    masses = np.array([t[cluster].sum() for cluster in clusters])
    order = np.argsort(-abs(masses))
    table = result.clusters
    assert_allclose(table["mass"], masses[order])
    assert_allclose(table["size"], [len(clusters[x][0]) for x in order])
    assert_allclose(table["pvalue"], pvalues[order], atol=1.01 / 256)
    entries = result.to_data_frame()
    assert list(np.flatnonzero(entries.cluster == 1)) == sorted(clusters[order[0]][0])
    assert table["members"][1][0] == tuple(entries[entries.cluster == 1].iloc[0, :4])
    assert (entries.pvalue_corrected[entries.cluster == 0] == 1).all()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_finds_the_components_of_the_network_based_statistic():
    a, b = np.random.default_rng(0).standard_normal((2, 12, 20, 20))
    a[:, 1:7, 0] += 2
    x, y = (np.tril(v, -1).T + np.tril(v, -1).T.swapaxes(0, 1) for v in (a, b))
    pvalues, components, _ = bct.nbs_bct(
        x, y, scipy.stats.t.isf(0.005, 22), k=100, tail="both", seed=0
    )
    options = {"paired": False, "correction": "cluster", "threshold": 0.01, "rng": 0}
    result = stats.group_test(subjects(a), subjects(b), **options)
    assert_allclose(to_matrix(result.significant), components == 1 + pvalues.argmin())
    assert max(pvalues.min(), result.clusters["pvalue"][1]) <= 0.03


@pytest.mark.filterwarnings("ignore:There are too few")
def test_beats_fdr_on_a_diffuse_effect():
    rng = np.random.default_rng(0)
    found = {"fdr": 0, "cluster": 0}
    for _ in range(10):
        a, b = rng.standard_normal((2, 14, 20, 20))
        a[:, :10, :10] += 0.55
        for correction in found:
            result = stats.group_test(
                subjects(a), subjects(b), correction=correction, rng=rng
            )
            found[correction] += result.significant.get_data().any()
    assert found["cluster"] >= 9 > 6 >= found["fdr"]


def test_a_signed_measure_does_not_depend_on_the_order_of_channels():
    rng = np.random.default_rng(0)
    values = np.tril(rng.standard_normal((9, 10, 10)) + 0.3, -1)
    order = rng.permutation(10)
    values = values - values.swapaxes(1, 2)
    first, second = (
        stats.group_test(subjects(x, "pce_imag"), correction="cluster").clusters
        for x in (values, values[:, order][:, :, order])
    )
    assert_allclose(
        first[["size", "mass", "pvalue"]], second[["size", "mass", "pvalue"]]
    )


@pytest.mark.slow
def test_memory_follows_the_result():
    a, b = map(subjects, np.random.default_rng(0).standard_normal((2, 10, 306, 306)))
    tracemalloc.start()
    stats.group_test(a, b, correction="cluster", n_permutations=200, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6  # An adjacency of edges would hold 28 million pairs.


@pytest.mark.parametrize(
    "run",
    [
        lambda a, b, **k: stats.condition_test(a, b, **k),
        lambda a, b, **k: stats.condition_test(a, b, method="plv", **k),
        lambda a, b, **k: stats.condition_test(a, b, refit=True, **k),
        lambda a, b, **k: stats.covariate_test(
            mne.concatenate_epochs([a, b]), np.arange(160) < 80, **k
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:A change in power")
def test_a_change_within_the_trial(run):
    star = simulation.network_from_edges([(0, 1, 2.5, 0.5), (0, 2, 2.5, 0)], 5)
    trial = {"duration": 3, "tmin": -1.5, "diffusion": 8}
    held = simulation.simulate_epochs(star, 80, rng=0, **trial)
    let_go = simulation.simulate_epochs(lambda t: star * (t < 0), 80, rng=1, **trial)
    options = {
        "mode": "cwt_morlet",
        "cwt_freqs": [10, 11],
        "decim": 32,
        "padding": 0.5,
        "reg": 0.1,
    }
    result = run(
        held, let_go, correction="cluster", n_permutations=99, rng=0, **options
    )
    table = result.to_data_frame().query("cluster == 1")
    assert result.clusters["pvalue"][1] == 0.01
    assert result.clusters["mass"][1] == pytest.approx(table.statistic.sum())
    assert (table.time >= 0).mean() > 0.8
    assert (table.freq.nunique(), len(table.query("time == time.max()"))) >= (2, 4)


def test_too_little_resolution_is_warned_of():
    a, b = np.random.default_rng(0).standard_normal((2, 8, 10, 10))
    a[:, 1, 0] += 50
    with pytest.warns(
        RuntimeWarning, match='too few subjects.* 0.0078.* 45 .*"cluster"'
    ):
        stats.group_test(subjects(a), subjects(b))
    assert lower(
        to_matrix(
            stats.group_test(subjects(a), subjects(b), correction="max").significant
        )
    )[0]
    data = [draw_trials(np.zeros((3, 3)), 30, seed) for seed in range(2)]
    with pytest.warns(RuntimeWarning, match="raise n_permutations to 20"):
        stats.condition_test(*data, correction="cluster", n_permutations=10)


def test_bad_arguments(chain):
    with pytest.raises(ValueError, match="is for .*condition_test"):
        stats.edge_test(chain, correction="cluster", **ALPHA)
    with pytest.raises(ValueError, match="threshold is the p-value"):
        stats.condition_test(chain, chain, correction="cluster", threshold=2.5)
