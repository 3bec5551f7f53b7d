"""The weight of amplitude, and partial coherence, through every estimator and test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import (
    ALPHA,
    as_coefficients,
    as_spectrum,
    explicit_fit,
    flagged,
    gaussian_chain,
    lower,
    unit_power,
)

import mne_pce
from mne_pce import pce_connectivity_epochs, simulation, stats, to_data_frame, to_matrix

CHAIN = simulation.network_from_edges([(0, 1, 2, 0.8), (1, 2, 2, 0.5)], 4)
PAC = {"phase_band": (8, 12), "amp_band": (25, 55)}
NM = {"slow_band": (8, 12), "fast_band": (16, 24), "ratio": (2, 1), "method": "pce"}
DRAWS = {"n_permutations": 20, "rng": 0}
CALLS = {
    "epochs": lambda x, **k: pce_connectivity_epochs(x, fmin=9, fmax=10, **k),
    "lasso": lambda x, **k: pce_connectivity_epochs(x, penalty="lasso", **ALPHA, **k),
    "empirical": lambda x, **k: pce_connectivity_epochs(
        x, method="empirical", **ALPHA, **k
    ),
    "time": lambda x, **k: mne_pce.pce_connectivity_time(x[:3], [10], reg=0.1, **k),
    "pac": lambda x, **k: mne_pce.pac_connectivity(
        x, method=["network", "mi"], **PAC, **k
    )[0],
    "nm": lambda x, **k: mne_pce.nm_connectivity(x, **NM, **k),
    "edge_test": lambda x, **k: stats.edge_test(x, marginals=True, **ALPHA, **k),
    "shuffle": lambda x, **k: stats.edge_test(
        x, null="trial_shuffle", **ALPHA, **DRAWS, **k
    ),
    "shift": lambda x, **k: stats.pac_test(x, null="time_shift", **PAC, **DRAWS, **k),
    "pac_test": lambda x, **k: stats.pac_test(x, **PAC, **k),
    "nm_test": lambda x, **k: stats.nm_test(x, **NM, **k),
    "region": lambda x, **k: stats.region_test(
        x, {"a": [0], "b": [1]}, **ALPHA, **DRAWS, **k
    ),
    "condition": lambda x, **k: stats.condition_test(
        x[:20], x[20:], **ALPHA, **DRAWS, **k
    ),
    "refit": lambda x, **k: stats.condition_test(
        x[:20], x[20:], refit=True, **ALPHA, **DRAWS, **k
    ),
    "covariate": lambda x, **k: stats.covariate_test(
        x, range(40), **ALPHA, **DRAWS, **k
    ),
}


@pytest.fixture(scope="module")
def gaussian():
    return simulation.simulate_realistic(CHAIN, 40, snr=20, rng=0)


@pytest.mark.parametrize("name", CALLS)
def test_every_call_uses_and_records_the_weight(gaussian, name):
    def run(amplitude):
        result = CALLS[name](gaussian, amplitude=amplitude)
        con = getattr(result, "estimate", result)
        values = to_data_frame(getattr(result, "statistic", result))["value"]
        return con.attrs["amplitude"], values

    (none, plain), (some, weighted), (chosen, auto) = map(run, [0, 0.6, "auto"])
    assert (set(none), set(some)) == ({0}, {0.6})
    assert np.isfinite(weighted).all()
    assert not np.allclose(plain, weighted, rtol=0.01)
    if len(set(chosen)) == 1:
        assert_allclose(auto, run(chosen[0])[1], rtol=1e-4, atol=1e-6)


def test_comodulogram_has_the_cells_of_pac(gaussian):
    options = {"mode": "hilbert", "amplitude": 1}
    grid = mne_pce.comodulogram(
        gaussian,
        phase_freqs=[10],
        phase_width=4,
        amp_freqs=[40],
        amp_width=30,
        **options,
    )
    assert_allclose(
        grid.squeeze(), to_matrix(mne_pce.pac_connectivity(gaussian, **PAC, **options))
    )
    assert grid.amplitude.item() == 1


def test_methods_follow_their_definitions():
    values = gaussian_chain(4, 300, 0)
    methods = ["isolated", "empirical", "network", "plv"]
    cons = pce_connectivity_epochs(
        as_coefficients(values), method=methods, reg=0, amplitude=0.5
    )
    direct, total, network, plv = map(to_matrix, cons)
    angles = np.angle(values)
    moduli = unit_power(abs(values) ** 0.5)
    assert_allclose(direct, explicit_fit(angles, 0, moduli), atol=1e-5)
    assert total[2, 0] == pytest.approx(explicit_fit(angles[::2], 0, moduli[::2])[1, 0])
    assert_allclose(network, total - direct)
    assert plv[2, 0] == pytest.approx(abs(np.exp(1j * (angles[2] - angles[0])).mean()))


def test_auto_tells_gaussian_from_unrelated_amplitudes():
    for kind, low, high in [("gaussian", 0.75, 1), ("waxing", 0, 0.25)]:
        epochs = simulation.simulate_realistic(CHAIN, 100, kind=kind, rng=0)
        (chosen,) = pce_connectivity_epochs(epochs, amplitude="auto", **ALPHA).attrs[
            "amplitude"
        ]
        assert low <= chosen <= high


def test_amplitude_makes_real_lagged_coupling_more_repeatable(eeg):
    def repeatability(amplitude):
        options = {"method": "pce_imag", "amplitude": amplitude, **ALPHA}
        halves = (pce_connectivity_epochs(x, **options) for x in (eeg[:40], eeg[40:]))
        return np.corrcoef([to_data_frame(con)["value"] for con in halves])[0, 1]

    assert repeatability(0) < 0.3 < 0.4 <= repeatability("auto")


@pytest.mark.parametrize("options", [{"fmin": 8, "fmax": 12, "faverage": True}, ALPHA])
@pytest.mark.filterwarnings("ignore:Responses that are locked")
def test_marginals_absorb_an_evoked_response(options):
    rng = np.random.default_rng(0)
    times = np.arange(256) / 128
    phases = 2 * np.pi * 10.7 * times + rng.vonmises(0, 2, (200, 8, 1))
    data = np.exp(-((times - 1) ** 2) / 0.1) * np.cos(phases) + rng.normal(
        0, 0.5, phases.shape
    )
    options = {"sfreq": 128, "amplitude": 1, "null": "conditional", "reg": 1, **options}
    plain, absorbed = (
        flagged(stats.edge_test(data, marginals=flag, **options)).mean()
        for flag in (False, True)
    )
    assert absorbed <= 0.15 < 0.3 < plain


def test_coefficients_without_amplitude_are_refused():
    with pytest.raises(ValueError, match="holds only phases"):
        stats.edge_test(as_spectrum(np.angle(gaussian_chain(3, 50, 0))), amplitude=1)


def test_partial_coherency_is_that_of_the_residuals():
    values = gaussian_chain(5, 200, 0) * [[1], [1e-12], [3], [1], [1e4]]
    complex_valued, size = (
        to_matrix(con)
        for con in pce_connectivity_epochs(
            as_coefficients(values), method=["pcohy", "pcoh"], reg=0
        )
    )
    values /= abs(values).max(axis=1, keepdims=True)
    for pair in zip(*np.tril_indices(5, -1)):
        rest = np.delete(values, pair, axis=0).T
        own = values[list(pair)].T
        first, second = (own - rest @ np.linalg.lstsq(rest, own, rcond=None)[0]).T
        expected = (
            np.vdot(second, first) / np.linalg.norm(first) / np.linalg.norm(second)
        )
        assert complex_valued[pair] == pytest.approx(expected)
    assert_allclose(size, abs(complex_valued))


def test_shrinkage_helps_with_few_trials():
    def fitted(n_trials, reg):
        data = as_coefficients(gaussian_chain(30, n_trials, 0))
        return lower(to_matrix(pce_connectivity_epochs(data, method="pcohy", reg=reg)))

    truth = fitted(20_000, 0)
    assert np.linalg.norm(fitted(40, "auto") - truth) < 0.5 * np.linalg.norm(
        fitted(40, 0) - truth
    )
    assert_allclose(fitted(20_000, "auto"), truth, atol=0.01)
    with pytest.raises(ValueError, match="more samples than signals"):
        fitted(25, 0)


@pytest.mark.parametrize(
    "estimate",
    [
        lambda x, **k: pce_connectivity_epochs(x, fmin=9, fmax=10, **k),
        lambda x, **k: mne_pce.pce_connectivity_time(x[:4], [10], **k),
    ],
)
def test_partial_coherence_does_not_depend_on_the_other_methods(gaussian, estimate):
    methods = ["pcoh", "pce", "plv"]
    for con, method in zip(estimate(gaussian, method=methods), methods):
        alone = estimate(gaussian, method=method)
        assert_allclose(con.get_data(), alone.get_data(), atol=1e-7)
        assert con.attrs.get("reg") == alone.attrs.get("reg")
    weighted, plain = (estimate(gaussian, method="pcoh", amplitude=x) for x in (0.5, 0))
    assert_array_equal(weighted.get_data(), plain.get_data())
