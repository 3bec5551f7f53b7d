"""Error rates and power over many simulated runs: ``pytest benchmarks/test_levels.py``.

They take too long for the tests, which keep quicker cases. CI runs both.
"""

import numpy as np
import pytest
from confounds import subjects
from designs import as_results
from oracles import (
    ALPHA,
    as_spectrum,
    draw_trials,
    flagged,
    lower,
    pair_classes,
    pvalues,
    random_tree,
    relative_error,
    shares,
    short_chain,
)
from sklearn.metrics import roc_auc_score
from trees import check_trees

from mne_pce import (
    coupling_functions,
    fit_pce,
    sample_pce,
    simulation,
    stats,
    to_matrix,
)
from mne_pce.simulation import simulate_realistic

POOLED = {"fmin": 8, "fmax": 12, "faverage": True}


@pytest.mark.parametrize(
    ("n_signals", "n_trials", "kappa", "power"),
    [(10, 200, (2, 4), 0.9), (20, 80, (0.5, 1.5), 0.5), (20, 80, (2, 4), 0.4)],
)
def test_conditional_level_and_power(n_signals, n_trials, kappa, power):
    rng = np.random.default_rng(0)
    absent = []
    present = []
    family = []
    for _ in range(30):
        truth = simulation.random_network(n_signals, kappa=kappa, rng=rng)
        data = draw_trials(truth, n_trials, rng)
        result = stats.edge_test(
            data,
            null="conditional",
            correction="max",
            n_permutations=200,
            rng=rng,
            reg=1,
        )
        there = lower(truth) != 0
        absent.extend(pvalues(result)[~there])
        present.extend(pvalues(result)[there])
        family.append(lower(to_matrix(result.significant))[~there].any())
    assert 0.02 <= np.mean(np.less(absent, 0.05)) <= 0.08
    assert np.mean(np.less(present, 0.05)) >= power
    assert sum(family) <= 4


@pytest.mark.parametrize("method", ["pce", "pce_imag"])
def test_standard_error_matches_the_scatter_of_repeats(method):
    rng = np.random.default_rng(0)
    truth = simulation.network_from_edges([(1, 0, 1.5, 1), (2, 1, 1, 0)], 3)
    tables = [
        stats.edge_test(
            draw_trials(truth, 200, rng), method=method, reg=1, null="conditional"
        ).to_data_frame()
        for _ in range(100)
    ]
    sizes, errors = (
        np.array([t[k][0] for t in tables]) for k in ("unpenalized", "standard_error")
    )
    assert errors.mean() == pytest.approx(sizes.std(), rel=0.2)


@pytest.mark.parametrize("null", ["direct", "conditional"])
def test_level_and_power_with_64_channels_and_80_trials(null):
    rng = np.random.default_rng(0)
    rates = []
    for _ in range(6):
        truth = simulation.random_network(64, rng=rng)
        result = stats.edge_test(draw_trials(truth, 80, rng), null=null, reg=1)
        rates.append(list(shares(flagged(result), truth).values()))
    edges, *absent = np.mean(rates, axis=0)
    assert edges >= 0.55
    assert 0.02 <= min(absent) <= max(absent) <= 0.07
    assert result.pvalue.attrs["conditioning"] == "local"
    assert "(local)" in repr(result)


def test_dense_networks_without_offsets_keep_their_edges():
    rng = np.random.default_rng(0)
    found = []
    for _ in range(20):
        truth = np.abs(simulation.random_network(10, degree=5, rng=rng))
        result = stats.edge_test(draw_trials(truth, 1000, rng), reg=1)
        found.extend(flagged(result)[pair_classes(truth)["edges"]])
    assert np.mean(found) >= 0.85


def test_relayed_gaussian_pac():
    rng = np.random.default_rng(0)
    tables = []
    options = {
        "phase_band": (4, 8),
        "amp_band": (45, 75),
        "indices": ([0, 1], [2, 2]),
        "reg": 1,
    }
    for _ in range(30):
        result = stats.pac_test(
            simulation.simulate_pac("relayed", rhythm="gaussian", rng=rng), **options
        )
        tables.append([*flagged(result), flagged(result, "pvalue_conditional")[1]])
    direct, relayed, conditional = np.mean(tables, axis=0)
    assert direct == 1
    assert relayed <= 0.1 < 0.6 < conditional


@pytest.mark.parametrize("contrast", ["strength", "complex", "mean"])
def test_conditions_hold_their_level_with_unequal_counts(contrast):
    rng = np.random.default_rng(0)
    found = []
    for _ in range(40):
        data = [draw_trials(short_chain(1, 0), n, rng) for n in (40, 160)]
        result = stats.condition_test(
            *data, contrast=contrast, n_permutations=39, rng=rng
        )
        found.extend(result.to_data_frame().pvalue <= 0.05)
    assert np.mean(found) <= (0.125 if contrast == "mean" else 0.08)


def test_a_turn_is_no_change_of_strength_with_unequal_counts():
    rng = np.random.default_rng(0)
    found = []
    for _ in range(30):
        data = (
            draw_trials(short_chain(2, 0), 60, rng),
            draw_trials(short_chain(2, 1.2), 240, rng),
        )
        found.append(
            flagged(stats.condition_test(*data, n_permutations=199, reg=0, rng=rng))[0]
        )
    assert np.mean(found) <= 0.15


@pytest.mark.parametrize(
    "options",
    [{}, {"paired": False}, {"test": "wilcoxon"}, {"covariate": np.arange(12)}],
)
def test_clusters_hold_the_family_wise_error(options):
    rng = np.random.default_rng(0)
    errors = 0
    for _ in range(60):
        a, b = (as_results(x, "pce") for x in rng.exponential(1, (2, 12, 28)))
        result = stats.group_test(
            a, b, correction="cluster", n_permutations=99, rng=rng, **options
        )
        errors += result.significant.get_data().any()
    assert errors <= 7


def test_noise_rarely_has_a_coupling_function():
    noise = np.random.default_rng(0).standard_normal((12, 6400))
    functions = coupling_functions(noise, sfreq=100, n_surrogates=15, rng=0)
    assert to_matrix(functions.significant()).mean() <= 0.1


@pytest.mark.parametrize("correction", ["max", "cluster"])
@pytest.mark.parametrize(
    ("sizes", "scale", "lacking"), [((12, 12), 1, range(10)), ((8, 24), 3, ())]
)
def test_unlike_groups_hold_the_family_wise_error(correction, sizes, scale, lacking):
    rng = np.random.default_rng(0)
    pools = (
        subjects(rng, [scale] * 300, range(150 * bool(lacking))),
        subjects(rng, [1] * 300),
    )
    errors = []
    for _ in range(60):
        first = [
            *rng.choice(150, len(lacking), False),
            *150 + rng.choice(150, sizes[0] - len(lacking), False),
        ]
        groups = (
            [pools[0][n] for n in first],
            [pools[1][n] for n in rng.choice(300, sizes[1], False)],
        )
        result = stats.group_test(
            *groups, paired=False, correction=correction, n_permutations=99, rng=rng
        )
        errors += [result.to_data_frame().significant.any()]
    assert np.mean(errors) <= 0.12


def test_bursts_need_both_models():
    rng = np.random.default_rng(0)
    rates = []
    for _ in range(4):
        truth = random_tree(rng)
        epochs = simulate_realistic(truth, 300, kind="bursting", snr=5, rng=rng)
        both, one = (
            stats.edge_test(epochs, null=x, reg=1, **ALPHA) for x in (None, "one_model")
        )
        rates += [[list(shares(flagged(x), truth).values())[:2] for x in (both, one)]]
        assert (both.to_data_frame().pvalue >= one.to_data_frame().pvalue).all()
    (edges, two_step), (_, earlier) = np.mean(rates, axis=0)
    assert edges >= 0.95
    assert two_step <= 0.08 < earlier


@pytest.mark.parametrize(
    ("kind", "snr"), [("gaussian", 5), ("waxing", 10), ("stuart_landau", 5)]
)
def test_relayed_edges_are_not_direct(kind, snr):
    check_trees(kind, snr)


@pytest.mark.parametrize(("penalty", "limit"), [("ridge", 0.9), ("lasso", 0.6)])
def test_few_trials(penalty, limit):
    scores = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        truth = simulation.random_network(64, rng=rng)
        angles = sample_pce(truth, 80, rng=rng)
        fitted = fit_pce(angles, reg="auto", penalty=penalty)
        scores.append(roc_auc_score(lower(truth) != 0, abs(lower(fitted))))
        assert relative_error(fitted, truth) < limit
    assert np.mean(scores) >= 0.96


def test_pooled_time_points_are_not_taken_as_independent():
    rng = np.random.default_rng(0)
    absent = []
    for _ in range(20):
        truth = simulation.random_network(10, rng=rng)
        result = stats.edge_test(
            simulation.simulate_epochs(truth, 40, rng=rng), **ALPHA
        )
        absent.extend(pvalues(result)[lower(truth) == 0])
    assert np.mean(np.less(absent, 0.05)) <= 0.08


def test_lagged_test_ignores_volume_conduction():
    rng = np.random.default_rng(0)
    rates = {"pce": [], "pce_imag": []}
    for _ in range(6):
        epochs = simulation.simulate_epochs(
            np.zeros((16, 16)), 80, mixing=True, rng=rng
        )
        for method, own in rates.items():
            own.append(
                np.mean(
                    pvalues(stats.edge_test(epochs, method=method, **POOLED)) < 0.05
                )
            )
    assert np.mean(rates["pce_imag"]) <= 0.08 < 0.2 < np.mean(rates["pce"])
    truth = simulation.network_from_edges([(12, 2, 2, np.pi / 2)], 16)
    epochs = simulation.simulate_epochs(truth, 80, mixing=True, rng=rng)
    result = stats.edge_test(epochs, method="pce_imag", **POOLED)
    assert to_matrix(result.significant)[12, 2]
    assert to_matrix(result.statistic).argmax() == 12 * 16 + 2


def test_regions():
    truth = simulation.network_from_edges(
        [(0, 1, 2, 0), (1, 2, 1.5, 1), (3, 4, 1.5, 0), (2, 3, 1, 0)], 6
    )
    regions = {"a": [0, "1"], "b": [2, 3], "c": [4, 5]}
    rng = np.random.default_rng(0)
    found = [
        pvalues(
            stats.region_test(draw_trials(truth, 150, rng), regions, rng=rng, reg=1)
        )
        < 0.05
        for _ in range(60)
    ]
    first, relayed, second = np.mean(found, axis=0)
    assert min(first, second) > 0.9
    assert relayed <= 0.1


def test_only_the_direct_edge_follows_the_covariate():
    rng = np.random.default_rng(0)
    found = {"pce": [], "plv": []}
    for _ in range(60):
        kappa, middle = rng.uniform(0, 2.5, 600), rng.uniform(0, 7, 600)
        data = as_spectrum(
            np.add(
                middle, [rng.vonmises(0, kappa), 0 * middle, rng.vonmises(0, 2.5, 600)]
            )
        )
        for method, runs in found.items():
            result = stats.covariate_test(
                data, kappa, method=method, n_permutations=199, rng=rng
            )
            table = result.to_data_frame()
            runs.append(table.pvalue <= 0.05)
            if method == "pce":
                assert 0.3 < table.estimate[0] < 1.5
    pce, plv = (np.mean(runs, axis=0) for runs in found.values())
    assert pce[0] >= 0.9
    assert pce[1:].mean() <= 0.08
    assert plv[1] > 0.8


def test_edge_test_on_raw_by_blocks():
    rng = np.random.default_rng(0)
    absent = []
    present = []
    for _ in range(5):
        truth = simulation.random_network(12, rng=rng)
        raw = simulation.simulate_raw(truth, 200, sfreq=40, rng=rng)
        found = lower(to_matrix(stats.edge_test(raw, fmin=8, fmax=12).pvalue)) < 0.05
        absent.extend(found[lower(truth) == 0])
        present.extend(found[lower(truth) != 0])
    assert np.mean(absent) <= 0.08 < 0.9 < np.mean(present)
