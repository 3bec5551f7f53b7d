import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import (
    explicit_fit,
    explicit_system,
    gaussian_chain,
    lower,
    relative_error,
    unit_power,
)

from mne_pce import fit_pce, sample_pce
from mne_pce.core.inference import influence
from mne_pce.core.model.amplitude import pairwise_fit
from mne_pce.core.model.fitting import Model
from mne_pce.engine.cross_frequency.samples import CrossFrequency


def polar(values, gamma):
    return np.angle(values), unit_power(np.abs(values) ** gamma)


@pytest.mark.parametrize("gamma", [0.3, 1])
@pytest.mark.parametrize(("n_samples", "reg"), [(400, 0), (400, 0.1), (5, 0.5)])
def test_equals_explicit_system(gamma, n_samples, reg):
    values = gaussian_chain(6, n_samples, 0)
    angles, moduli = polar(values, gamma)
    found = fit_pce(values, amplitude=gamma, reg=reg, tol=1e-9)
    assert relative_error(found, explicit_fit(angles, reg, moduli)) < 1e-7


@pytest.mark.parametrize("n_samples", [20, 400])
def test_lasso_meets_its_optimality_conditions_with_heavy_tails(n_samples):
    values = gaussian_chain(6, n_samples, 0)
    values *= np.random.default_rng(1).lognormal(0, 0.8, n_samples)
    found = lower(fit_pce(values, amplitude=1, reg=1.0, penalty="lasso", tol=1e-9))
    gram, target = explicit_system(*polar(values, 1))
    slope = [1, 1j] @ (target - gram @ np.r_[found.real, found.imag]).reshape(2, -1)
    active = found != 0
    assert 0 < active.sum() < len(found)
    assert_allclose(slope[active], found[active] / abs(found[active]), atol=1e-6)
    assert abs(slope[~active]).max() <= 1


def test_full_weight_gives_the_gaussian_precision():
    values = gaussian_chain(4, 100_000, 0)
    scaled = values / values.std(axis=1, keepdims=True)
    expected = -2 * np.linalg.inv(np.cov(scaled))
    assert_allclose(lower(fit_pce(values, amplitude=1)), lower(expected), atol=0.04)
    assert abs(fit_pce(values)[2, 0]) > 0.08  # Phases alone leave a relayed edge.


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "options", [{}, {"penalty": "lasso", "reg": 0.1}, {"marginals": True}]
)
def test_invariances(seed, options):
    rng = np.random.default_rng(seed)
    values = gaussian_chain(5, 300, rng)
    order = rng.permutation(5)
    turns = np.exp(1j * rng.uniform(0, 7, (5, 1)))
    options = {"amplitude": rng.uniform(0.2, 1), **options}
    changed = (values * turns * 10.0 ** rng.integers(-15, 5, (5, 1)))[order]
    expected = (turns * fit_pce(values, **options) * turns.conj().T)[
        np.ix_(order, order)
    ]
    assert_allclose(fit_pce(changed, **options), expected, atol=1e-4)


def test_auto_follows_the_data():
    values = gaussian_chain(5, 3000, 0)
    assert_allclose(fit_pce(values, amplitude="auto"), fit_pce(values, amplitude=1))
    phases = sample_pce(2 * (np.eye(5, k=1) + np.eye(5, k=-1)), 3000, rng=0)
    unrelated = np.abs(values) * np.exp(1j * phases)
    assert_allclose(fit_pce(unrelated, amplitude="auto"), fit_pce(phases), atol=1e-5)


def test_pairwise_fit_is_the_fit_of_two():
    angles, moduli = polar(gaussian_chain(3, 200, 0), 0.7)
    samples = moduli * np.exp(1j * angles)
    expected = explicit_fit(angles[::2], 0, moduli[::2])[1, 0]
    assert pairwise_fit(samples, samples)[2, 0] == pytest.approx(expected)


@pytest.mark.parametrize(("n_samples", "reg"), [(300, 0), (7, 0.3)])
def test_cross_frequency_fits_equal_explicit_ones(n_samples, reg):
    values = gaussian_chain(8, n_samples, 0)
    angles, moduli = polar(values, 0.6)
    slow, fast = values[None, ::2, None], values[None, 1::2, None]
    samples = CrossFrequency(
        slow / abs(slow), fast / abs(fast), moduli=abs(slow), target_moduli=abs(fast)
    )
    model = Model(reg, tol=1e-10, amplitude=0.6)
    found, _ = samples.coupling(model, np.divmod(np.arange(16), 4))
    for target, column in enumerate(found.reshape(4, 4).T):
        nodes = [0, 2, 4, 6, 2 * target + 1]
        assert_allclose(
            column, explicit_fit(angles[nodes], reg, moduli[nodes])[:-1, -1], atol=1e-7
        )


@pytest.mark.parametrize("moments", [True, False])
def test_influences_equal_the_explicit_ones(moments, monkeypatch):
    monkeypatch.setattr(influence, "MAX_MOMENTS", 10**6 * moments)
    angles, moduli = (x.reshape(4, 30, 4) for x in polar(gaussian_chain(4, 120, 0), 1))
    systems = map(explicit_system, angles.swapaxes(0, 1), moduli.swapaxes(0, 1))
    grams, targets = map(np.array, zip(*systems))
    gram = grams.mean(axis=0)
    scores = (targets - grams @ np.linalg.solve(gram, targets.mean(axis=0))) / 30
    sandwich = np.linalg.solve(gram, scores.T).T
    jackknife = np.linalg.solve(gram - grams / 30, scores[..., None])[..., 0]
    scale = np.sqrt((jackknife * scores).sum(1) / (sandwich * scores).sum(1))
    expected = scale[:, None] * (sandwich[:, :6] + 1j * sandwich[:, 6:])
    found = influence.influences(
        moduli * np.exp(1j * angles), *np.tril_indices(4, -1), True
    )
    assert_allclose(found.values, expected - expected.mean(axis=0), atol=5e-4)


@pytest.mark.parametrize("amplitude", [-0.1, 1.5, np.nan, True, "full", None, [1]])
def test_a_bad_weight_is_refused(amplitude):
    with pytest.raises(ValueError, match="amplitude must be a number from 0"):
        fit_pce(gaussian_chain(3, 50, 0), amplitude=amplitude)


@pytest.mark.parametrize("amplitude", [0.5, "auto"])
def test_phases_alone_are_refused(amplitude):
    angles = np.angle(gaussian_chain(3, 50, 0))
    for phases in (
        angles,
        np.exp(1j * angles),
        3 * np.exp(1j * angles).astype(np.complex64),
    ):
        with pytest.raises(ValueError, match="holds only phases.*amplitude=0"):
            fit_pce(phases, amplitude=amplitude)
