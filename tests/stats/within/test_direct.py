"""The direct null, on signals that do not follow the model."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import ALPHA, flagged
from trees import check_trees

from mne_pce import simulation, stats, to_matrix
from mne_pce.simulation import simulate_realistic

CHAIN = simulation.network_from_edges([(0, 1, 2.5, 0.8), (1, 2, 2.5, 0.5)], 4)


@pytest.fixture(scope="module")
def noisy():
    return simulate_realistic(CHAIN, 300, snr=5, rng=0)


def test_relayed_edges_of_real_rhythms_are_not_direct(eeg_raw):
    check_trees(eeg_raw, snr=5)


@pytest.mark.parametrize("correction", ["fdr", "max", "bonferroni", None])
@pytest.mark.parametrize(
    "options",
    [{}, {"method": "pce_imag"}, {"marginals": True}, {"amplitude": 1}, {"raw": True}],
)
def test_every_variant_drops_only_the_relayed_edge(noisy, correction, options):
    options = {"correction": correction, "rng": 0, "reg": 1, **ALPHA, **options}
    if options.pop("raw", False):
        noisy = mne.io.RawArray(np.concatenate(noisy.get_data(), axis=1), noisy.info)
    direct, conditional = (
        stats.edge_test(noisy, null=null, **options).to_data_frame()
        for null in (None, "conditional")
    )
    assert list(conditional.significant[:3]) == [True, True, True]
    assert list(direct.significant[:3]) == [True, False, True]
    assert_allclose(direct.pvalue_conditional, conditional.pvalue, atol=1e-300)
    assert (direct.pvalue >= conditional.pvalue).all()
    assert 0 < direct.leak_needed[1] < 1 < direct.leak_needed[[0, 2]].min()
    assert "leak_needed" not in conditional


@pytest.mark.parametrize(
    "run",
    [
        stats.edge_test,
        lambda x, **k: stats.edge_test(x, method="pce_imag", **k),
        lambda x, **k: stats.region_test(
            x, {"a": [1], "b": [0, 3], "c": [2]}, rng=0, **k
        ),
    ],
)
def test_leak_needed_is_where_significance_ends(noisy, run):
    def table(leak):
        return run(noisy, leak=leak, alpha=0.02, reg=1, **ALPHA).to_data_frame()

    plain = table(0)
    needed = table(1).leak_needed
    assert_allclose(plain.pvalue, plain.pvalue_conditional)
    edge = needed[needed > 0].idxmin()
    assert (
        table(0.99 * needed[edge]).pvalue[edge]
        <= 0.02
        < table(1.01 * needed[edge]).pvalue[edge]
    )


@pytest.mark.parametrize("seed", range(3))
def test_invariances(noisy, seed):
    rng = np.random.default_rng(seed)
    order = rng.permutation(4)
    data = noisy.get_data()[:80]
    options = {"sfreq": 128, "reg": 1, **ALPHA}
    expected = to_matrix(stats.edge_test(data, **options).statistic)
    changed = (data * rng.choice([-3, 0.1], (4, 1)))[rng.permutation(80)][:, order]
    found = to_matrix(stats.edge_test(changed, **options).statistic)
    assert_allclose(found, expected[np.ix_(order, order)], rtol=5e-3, atol=1e-2)
    some = stats.edge_test(data, indices=([0, 2], [2, 1]), **options)
    assert_allclose(
        some.statistic.get_data()[:, 0], expected[[0, 2], [2, 1]], atol=1e-6
    )


@pytest.mark.parametrize("change", ["noise", "edge"])
@pytest.mark.parametrize("test", ["strength", "complex", "covariate"])
@pytest.mark.filterwarnings("ignore:A change in power")
def test_a_change_elsewhere_is_not_a_change_of_a_relayed_edge(change, test):
    cut = CHAIN * np.outer([0, 1, 1, 1], [0, 1, 1, 1])
    first = simulate_realistic(CHAIN, 500, kind="phase", snr=5, duration=2, rng=0)
    truth, snr = (CHAIN, None) if change == "noise" else (cut, 5)
    second = simulate_realistic(truth, 500, kind="phase", snr=snr, duration=2, rng=1)

    def found(leak):
        options = {"leak": leak, "rng": 0, "n_permutations": 199, "reg": 1, **ALPHA}
        if test != "covariate":
            return flagged(
                stats.condition_test(first, second, contrast=test, **options)
            )
        both = np.concatenate([first.get_data(), second.get_data()])
        return flagged(
            stats.covariate_test(both, np.arange(1000) < 500, sfreq=128, **options)
        )

    assert list(found(0)[:2]) == [True, True]
    assert list(found(1)[:2]) == [True, False]


@pytest.mark.parametrize("leak", [-1, np.nan, "auto", None])
def test_a_bad_leak_is_refused(chain, leak):
    for run in (
        lambda **k: stats.edge_test(chain, **k),
        lambda **k: stats.region_test(chain, {"a": [0], "b": [1]}, **k),
        lambda **k: stats.condition_test(chain[:30], chain[30:], **k),
        lambda **k: stats.covariate_test(chain, range(60), **k),
    ):
        with pytest.raises(ValueError, match="leak must be a finite number >= 0"):
            run(leak=leak)
