import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import (
    angle_between,
    as_matrix,
    explicit_fit,
    explicit_system,
    lower,
    relative_error,
)
from scipy.integrate import quad

from mne_pce import (
    concentration_to_plv,
    fit_pce,
    plv_to_concentration,
    sample_pce,
    simulation,
)
from mne_pce.core.model import solvers
from mne_pce.core.tuning.cross_validation import contiguous_folds


def draw(n_signals, n_samples, seed):
    rng = np.random.default_rng(seed)
    coupling = simulation.random_network(n_signals, rng=rng)
    return coupling, sample_pce(coupling, n_samples, rng=rng)


@pytest.mark.parametrize(("n_samples", "reg"), [(400, 0), (30, 0), (400, 0.1), (5, 1)])
def test_equals_explicit_system(n_samples, reg):
    _, angles = draw(12, n_samples, 0)
    fitted = fit_pce(angles, reg=reg, tol=1e-10)
    assert relative_error(fitted, explicit_fit(angles, reg)) < 1e-6


@pytest.mark.parametrize("reg", [0, 0.01])
def test_equals_explicit_system_on_eeg(eeg, reg):
    values = mne.time_frequency.tfr_array_morlet(eeg.get_data(), 128, [10.0], decim=6)
    values = np.concatenate(values[:, :, 0], axis=1)
    fitted = fit_pce(values, reg=reg, tol=1e-10)
    assert relative_error(fitted, explicit_fit(np.angle(values), reg)) < 1e-6


def test_lasso_meets_its_optimality_conditions():
    _, angles = draw(10, 150, 1)
    fitted = lower(fit_pce(angles, reg=0.2, penalty="lasso", tol=1e-9))
    gram, target = explicit_system(angles)
    slope = lower(as_matrix(target - gram @ np.r_[fitted.real, fitted.imag], 10))
    kept = fitted != 0
    assert 5 < kept.sum() < 40
    assert_allclose(slope[kept], 0.2 * fitted[kept] / abs(fitted[kept]), atol=1e-6)
    assert (abs(slope[~kept]) <= 0.2).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "options", [{}, {"reg": "auto"}, {"reg": 0.1, "penalty": "lasso"}]
)
def test_invariances(seed, options):
    _, angles = draw(7, 200, seed)
    rng = np.random.default_rng(seed)
    fitted = fit_pce(angles, **options)
    order = rng.permutation(7)
    turn = rng.uniform(0, 7, (7, 1))
    pairs = [
        (angles[order], fitted[np.ix_(order, order)]),
        (angles + turn, fitted * np.exp(1j * (turn - turn.T))),
        (angles + rng.uniform(0, 7, 200), fitted),
        (-angles, fitted.conj()),
        (np.exp(1j * angles) * rng.uniform(1e-14, 1e-12, angles.shape), fitted),
    ]
    for changed, expected in pairs:
        assert_allclose(fit_pce(changed, **options), expected, atol=1e-4)
    assert_allclose(fitted, fitted.conj().T, atol=1e-12)
    assert not fitted.diagonal().any()


def test_batch_equals_single_fits():
    angles = np.array([draw(5, 60, seed)[1] for seed in range(6)])
    batch = fit_pce(angles.reshape(2, 3, 5, 60), reg=0.05)
    singles = [explicit_fit(one, 0.05) for one in angles]
    assert_allclose(batch.reshape(6, 5, 5), singles, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "plv", "concentration", "mean"),
    [
        ("spurious", 0.197, 0.402, 0),
        ("missing", 0.001, 0.002, None),
        ("wrong_offset", 0.142, 0.287, -138),
    ],
)
def test_figure_2_from_oscillators(name, plv, concentration, mean):
    truth = simulation.example_network(name)
    phases = simulation.simulate_oscillators(
        truth, 400, n_epochs=6000, sfreq=100, rng=0
    )
    angles = np.concatenate(phases[..., 200::25], axis=1)
    assert_allclose(fit_pce(angles), truth, atol=0.07)
    locking = np.exp(1j * (angles[0] - angles[1])).mean()
    assert abs(locking) == pytest.approx(plv, abs=0.02)
    assert plv_to_concentration(abs(locking)) == pytest.approx(concentration, abs=0.04)
    if mean is not None:
        assert angle_between(np.angle(locking), np.radians(mean)) < 0.15


def test_sampling_a_fit_reproduces_the_moments():
    _, angles = draw(8, 8000, 2)
    again = sample_pce(fit_pce(angles), 8000, rng=3)
    first, second = (np.exp(1j * x) @ np.exp(-1j * x).T / 8000 for x in (angles, again))
    assert_allclose(first, second, atol=0.04)


def test_sampler_matches_the_closed_form_of_a_strong_chain():
    coupling = simulation.network_from_edges([(i, i + 1, 8, 0.3) for i in range(7)], 8)
    angles = sample_pce(coupling, 5000, rng=0)
    expected = (concentration_to_plv(8) * np.exp(0.3j)) ** 7
    assert abs(np.exp(1j * (angles[0] - angles[7])).mean() - expected) < 0.03


def test_auto_vanishes_with_many_trials():
    _, angles = draw(8, 2000, 0)
    assert relative_error(fit_pce(angles, reg="auto"), fit_pce(angles)) < 0.1


def test_groups_keep_repeats_out_of_the_validation():
    truth, angles = draw(20, 30, 0)
    repeated, groups = np.tile(angles, 5), np.tile(np.arange(30), 5)
    assert relative_error(fit_pce(repeated, reg="auto", groups=groups), truth) < 1
    folds = contiguous_folds(groups)
    assert (folds.reshape(5, 30) == folds[:30]).all()


def test_marginals_absorb_locking_to_the_event():
    angles = np.random.default_rng(0).vonmises(1.0, 2.0, (3, 2000))
    assert abs(fit_pce(angles)[0, 1]) > 0.5
    fitted = fit_pce(angles, marginals=True, tol=1e-10)
    assert_allclose(fitted, explicit_fit(np.r_[angles, [np.zeros(2000)]])[:3, :3])
    assert abs(fitted).max() < 0.2


@pytest.mark.parametrize("kappa", [1e-10, 0.01, 0.5, 2, 5, 40])
def test_concentration_by_quadrature(kappa):
    def moment(order):
        return quad(lambda x: np.cos(order * x) * np.exp(kappa * np.cos(x)), 0, np.pi)[
            0
        ]

    assert concentration_to_plv(kappa) == pytest.approx(moment(1) / moment(0), abs=1e-9)


def test_concentration_round_trip():
    kappa = np.r_[0, np.logspace(-12, 7, 200), np.inf]
    assert_allclose(plv_to_concentration(concentration_to_plv(kappa)), kappa, rtol=1e-7)


@pytest.mark.parametrize("reg", [0, "auto", 0.1])
def test_copies_give_a_finite_fit(reg):
    _, angles = draw(5, 500, 0)
    with pytest.warns(RuntimeWarning, match="signal 1 and signal 5"):
        fitted = fit_pce(np.r_[angles, angles[1:2]], reg=reg)
    assert np.isfinite(fitted).all()
    assert_allclose(fitted[2:5, 2:5], fit_pce(angles, reg=reg)[2:, 2:], atol=0.2)


def test_failure_to_converge_is_reported(monkeypatch):
    monkeypatch.setattr(solvers, "MAX_ITERATIONS", 1)
    with pytest.warns(RuntimeWarning, match=r"relative residual is \d"):
        fit_pce(draw(12, 30, 0)[1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: fit_pce(x[:, :4]), "4 samples of 4 signals.*Pool"),
        (lambda x: fit_pce(x[0]), "shape"),
        (lambda x: fit_pce(np.where(x == x[2, 7], np.nan, x)), "signal 2, sample 7"),
        (lambda x: fit_pce(x * 0j), "no angle"),
        (lambda x: fit_pce(x, reg=-1), "reg must be"),
        (lambda x: fit_pce(x, reg="best"), "'auto'"),
        (lambda x: fit_pce(x, penalty="l1"), "'ridge', 'lasso'"),
        (lambda x: fit_pce(x, groups=[1, 2]), "one label for each"),
        (lambda x: fit_pce(x, reg="auto", groups=[0] * 20), "at least two"),
        (lambda x: sample_pce(np.tri(3, k=-1), 5), "Hermitian"),
        (lambda x: sample_pce(np.eye(3), 5), "zero diagonal"),
        (lambda x: plv_to_concentration(1.5), "from 0 to 1"),
        (lambda x: concentration_to_plv(1j), "real"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.random.default_rng(0).uniform(0, 7, (4, 20)))
