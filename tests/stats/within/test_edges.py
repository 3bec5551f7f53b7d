import numpy as np
import pytest
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ALPHA, as_spectrum, lower, pvalues
from scipy.stats import false_discovery_control

from mne_pce import pce_connectivity_epochs, simulation, stats, to_matrix

BAND = {"fmin": 8, "fmax": 12, "faverage": True}


def test_a_lagged_edge_is_found_through_volume_conduction():
    truth = simulation.network_from_edges([(12, 2, 2, np.pi / 2)], 16)
    epochs = simulation.simulate_epochs(truth, 80, mixing=True, rng=0)
    result = stats.edge_test(epochs, method="pce_imag", **BAND)
    assert to_matrix(result.significant)[12, 2]
    assert to_matrix(result.statistic).argmax() == 12 * 16 + 2


@pytest.mark.parametrize("null", [None, "time_shift", "rayleigh"])
def test_plv_flags_the_relayed_edge_and_pce_does_not(chain, null):
    options = {"alpha": 0.01, "correction": None, "rng": 0, **ALPHA}
    plv = stats.edge_test(chain, method="plv", null=null, n_permutations=300, **options)
    assert_array_equal(lower(to_matrix(plv.significant))[:3], [1, 1, 1])
    pce = stats.edge_test(chain, **options)
    assert_array_equal(lower(to_matrix(pce.significant))[:3], [1, 0, 1])


@pytest.mark.parametrize(
    ("method", "null"),
    [
        ("pce", "trial_shuffle"),
        ("pce_imag", "trial_shuffle"),
        ("plv", None),
        ("plv", "rayleigh"),
    ],
)
def test_papers_nulls_hold_for_independent_channels(method, null):
    data = as_spectrum(np.random.default_rng(0).uniform(0, 7, (30, 100)))
    result = stats.edge_test(
        data, method=method, null=null, n_permutations=99, rng=0, reg=1
    )
    assert 0.02 <= np.mean(pvalues(result) <= 0.05) <= 0.08


def test_time_shift_holds_its_level_in_short_epochs():
    epochs = simulation.simulate_epochs(np.zeros((48, 48)), 30, diffusion=0.5, rng=0)
    result = stats.edge_test(
        epochs, method="plv", null="time_shift", n_permutations=99, rng=0, **ALPHA
    )
    assert 0.02 <= np.mean(pvalues(result) <= 0.05) <= 0.08


def test_result_layout_and_corrections(chain, tmp_path):
    chain.info["bads"] = [chain.ch_names[3]]
    options = {"mode": "cwt_morlet", "cwt_freqs": [10, 25], "decim": 64, "padding": 0.5}
    results = {
        name: stats.edge_test(chain, correction=name, rng=0, **options)
        for name in ("fdr", "bonferroni", "max", None)
    }
    tables = {name: result.to_data_frame() for name, result in results.items()}
    plain = tables[None].pvalue
    assert len(plain) == 3 * 2 * 4
    assert_allclose(tables[None].pvalue_corrected, plain)
    assert_allclose(tables["fdr"].pvalue_corrected, false_discovery_control(plain))
    assert_allclose(tables["bonferroni"].pvalue_corrected, np.minimum(24 * plain, 1))
    assert (tables["max"].pvalue_corrected >= plain).all()
    result = results["fdr"]
    expected = pce_connectivity_epochs(chain, **options).get_data()
    assert_array_equal(result.estimate.get_data(), expected)
    assert_array_equal(np.isnan(result.pvalue.get_data()), expected == 0)
    assert not result.significant.get_data()[expected == 0].any()
    for name, con in vars(result).items():
        if con is not None:
            con.save(tmp_path / f"{name}.nc")
            assert_array_equal(
                read_connectivity(tmp_path / f"{name}.nc").get_data(), con.get_data()
            )


@pytest.mark.parametrize("options", [{}, {"null": "trial_shuffle"}, {"method": "plv"}])
def test_untestable_entries_are_nan(chain, options):
    result = stats.edge_test(
        chain,
        fmin=63.5,
        indices=([0, 1], [0, 0]),
        n_permutations=19,
        marginals=True,
        **options,
    )
    assert_array_equal(
        np.isnan(result.pvalue.get_data()), [[True, True], [False, True]]
    )


def test_too_few_data_are_refused(chain):
    with pytest.raises(ValueError, match="8 epochs.*4 channels.*at least 12"):
        stats.edge_test(chain[:8], **ALPHA)
    many = simulation.simulate_epochs(simulation.random_network(32, rng=0), 30, rng=0)
    for window in (None, 0.1):  # Neighbouring time points are no new samples.
        with pytest.raises(ValueError, match="30 epochs.*32 channels.*Pool more"):
            stats.edge_test(
                many,
                mode="cwt_morlet",
                cwt_freqs=[10],
                window=window,
                decim=128,
                padding=0.5,
                reg=1,
                conditioning="all",
                indices=([0], [1]),
                tmax=1.2,
            )


@pytest.mark.parametrize(
    "run",
    [
        lambda x, **k: stats.edge_test(x, correction="max", **k),
        lambda x, **k: stats.edge_test(x, null="trial_shuffle", **k),
        lambda x, **k: stats.condition_test(x[:30], x[30:], **k),
        lambda x, **k: stats.region_test(x, {"a": [0], "b": [2, 3]}, **k),
        lambda x, **k: stats.covariate_test(x, np.arange(60), **k),
    ],
)
def test_result_does_not_depend_on_n_jobs(chain, run):
    options = {
        "fmin": (8, 20),
        "fmax": (9, 21),
        "faverage": True,
        "n_permutations": 150,
    }
    one, two = (run(chain, rng=1, n_jobs=n, **options).to_data_frame() for n in (1, 2))
    assert one.equals(two)
    assert not one.equals(run(chain, rng=2, **options).to_data_frame())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"null": "rayleigh"}, "For method='pce', null"),
        ({"method": "plv", "null": "conditional"}, "For method='plv', null"),
        ({"null": "time_shift"}, "pool time points"),
        ({"correction": "holm"}, "correction must be"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"fmn": 8}, "fmn.*pce_connectivity_epochs"),
    ],
)
def test_bad_arguments(chain, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stats.edge_test(chain, **options)
