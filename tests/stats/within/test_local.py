import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import ALPHA, flagged, gaussian_chain
from preparation import prepared, unequal_channels

from mne_pce import simulation, stats, to_matrix
from mne_pce.core.inference.local import local_influences


@pytest.mark.parametrize("n_points", [1, 3])
def test_equals_the_explicit_scores_of_the_two_ends(n_points):
    values = gaussian_chain(4, 60 * n_points, 0)
    values /= values.std(axis=1, keepdims=True)
    angles = np.angle(values)
    moduli = abs(values)
    pairs = [(2, 0), (2, 1), (2, 3), (0, 1), (0, 3)]
    sizes = np.array([moduli[m] * moduli[n] for m, n in 2 * pairs])
    differences = np.array([angles[m] - angles[n] for m, n in pairs])
    statistics = np.r_[np.cos(differences), np.sin(differences)] * sizes
    slopes = np.r_[-np.sin(differences), np.cos(differences)] * sizes
    grams = 0
    targets = 0
    for end in (2, 0):
        signs = np.array([(m == end) - (n == end) for m, n in 2 * pairs])[:, None]
        features = (slopes * signs).reshape(10, 60, n_points)
        grams = grams + np.einsum("iep,jep->eij", features, features)
        targets = (
            targets + (statistics * abs(signs)).reshape(10, 60, n_points).sum(axis=2).T
        )
    estimate = np.linalg.solve(grams.sum(axis=0), targets.sum(axis=0))
    scores = targets - grams @ estimate
    influence = np.linalg.solve(grams.sum(axis=0), scores.T).T
    leverage = np.einsum("ei,eij,ej->e", influence, grams, influence) / (
        influence * scores
    ).sum(1)
    expected = influence[:, [0, 5]] @ [1, 1j] / np.sqrt(1 - leverage)
    found = local_influences(
        values.reshape(4, 60, -1), np.array([2]), np.array([0]), 4, 0, None
    )
    assert_allclose(found.coupling, estimate[[0, 5]] @ [1, 1j], atol=1e-4)
    assert_allclose(found.values[:, 0], expected - expected.mean(), atol=1e-4)


@pytest.mark.parametrize(
    "options", [{}, {"method": "pce_imag"}, {"amplitude": 1}, {"marginals": True}]
)
def test_a_noisy_relay_is_allowed_for(options):
    chain = simulation.network_from_edges([(0, 1, 2.5, 0.8), (1, 2, 2.5, 0.5)], 12)
    epochs = simulation.simulate_realistic(chain, 200, snr=5, rng=0)
    result = stats.edge_test(epochs, conditioning="local", reg=1, **ALPHA, **options)
    assert list(flagged(result)[:3]) == [True, False, True]
    assert flagged(result, "pvalue_conditional")[1]


def test_one_result_never_mixes_the_two():
    epochs = simulation.simulate_epochs(simulation.random_network(20, rng=0), 30, rng=0)
    options = {"mode": "fourier", "faverage": True, "reg": 1}
    wide = stats.edge_test(epochs, fmin=15, fmax=30, **options)
    assert wide.pvalue.attrs["conditioning"] == "all"
    options |= {"fmin": (15, 10), "fmax": (30, 10)}
    auto, local = (
        stats.edge_test(epochs, conditioning=x, **options) for x in ("auto", "local")
    )
    assert auto.to_data_frame().equals(local.to_data_frame())
    with pytest.warns(RuntimeWarning, match="1 of 2 fits"):
        stats.edge_test(epochs, conditioning="all", **options)


@pytest.mark.parametrize("seed", range(2))
def test_invariances(seed):
    rng = np.random.default_rng(seed)
    data = simulation.simulate_epochs(
        simulation.random_network(24, rng=rng), 40, rng=rng
    ).get_data()
    options = {"sfreq": 128, "mode": "fourier", "fmin": 10, "fmax": 10, "reg": 1}
    order = rng.permutation(24)
    expected = to_matrix(stats.edge_test(data, **options).statistic)
    found = to_matrix(stats.edge_test(data[::-1, order], **options).statistic)
    assert_allclose(found, expected[np.ix_(order, order)], rtol=1e-2, atol=1e-2)
    some = stats.edge_test(data, indices=([0, 9], [5, 2]), **options)
    assert_allclose(
        some.statistic.get_data()[:, 0], expected[[0, 9], [5, 2]], rtol=1e-2, atol=1e-2
    )


def test_lost_rank():
    rng = np.random.default_rng(0)
    epochs = prepared(unequal_channels(rng), "interpolate+reference+ica", rng)
    result = stats.edge_test(epochs, conditioning="local", reg=1, **ALPHA)
    assert flagged(result)[0]
    assert flagged(result)[1:].mean() <= 0.08


def test_cross_frequency():
    epochs = simulation.simulate_pac("relayed", rng=0)
    options = {
        "phase_band": (4, 8),
        "amp_band": (45, 75),
        "conditioning": "local",
        "alpha": 0.01,
    }
    assert list(to_matrix(stats.pac_test(epochs, **options).significant)[:, 2]) == [
        1,
        0,
        0,
    ]


def test_every_time_point_of_real_eeg_is_tested(eeg):
    result = stats.edge_test(
        eeg, mode="cwt_morlet", cwt_freqs=[10], decim=32, padding=0.5
    )
    table = result.to_data_frame()
    assert table.pvalue.notna().all()
    assert table.significant.groupby(table.time).any().mean() > 0.5


def test_other_nulls_have_no_conditioning(chain):
    with pytest.raises(ValueError, match="belongs to the direct"):
        stats.edge_test(chain, method="plv", conditioning="local")
    with pytest.raises(ValueError, match="conditioning must be one of"):
        stats.edge_test(chain, conditioning="some")
