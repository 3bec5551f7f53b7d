"""The short cuts of large fits, against the explicit linear system."""

import numpy as np
import pytest
from oracles import explicit_system, gaussian_chain, lower, unit_power

from mne_pce import fit_pce
from mne_pce.core.model import fitting as model
from mne_pce.core.model.fitting import Model, fit
from mne_pce.core.tuning import cross_validation as selection
from mne_pce.core.tuning import splits


@pytest.fixture(autouse=True)
def all_fits_are_large(monkeypatch):
    for module in (model, selection):
        monkeypatch.setattr(module, "LARGE", 1.0)


def mixed(n_signals, n_samples, spread, seed=0):
    """Return Gaussian signals, whose conditioning worsens with the spread of the mixing."""
    distance = np.abs(np.subtract.outer(*[np.arange(n_signals)] * 2))
    return np.exp(-distance / spread) @ gaussian_chain(n_signals, n_samples, seed, 0.3j)


def as_parameters(coupling):
    return np.r_[lower(coupling).real, lower(coupling).imag]


@pytest.mark.parametrize("spread", [0.3, 3, 20])
@pytest.mark.parametrize("reg", [0.0, 0.01, 3.0])
@pytest.mark.parametrize("amplitude", [0, 1])
@pytest.mark.parametrize("n_samples", [100, 3000])
def test_the_true_residual_is_within_the_tolerance(spread, reg, amplitude, n_samples):
    values = mixed(12, n_samples, spread)
    moduli = unit_power(np.abs(values) ** amplitude)
    samples = moduli * np.exp(1j * np.angle(values))
    (coupling,), (reported,) = fit(samples[np.newaxis], Model(reg, amplitude=amplitude))
    gram, target = explicit_system(np.angle(values), moduli)
    found = as_parameters(coupling)
    true = np.linalg.norm(gram @ found + reg * found - target) / np.linalg.norm(target)
    assert true <= 1e-6
    assert true <= 1.1 * reported + 1e-12


@pytest.mark.parametrize(
    ("n_samples", "spread"), [(60, 0.3), (200, 1), (200, 8), (1500, 3)]
)
@pytest.mark.parametrize("amplitude", [0, 1])
@pytest.mark.parametrize("room", [60, 2])
def test_the_penalty_is_that_of_exact_cross_validation(
    n_samples, spread, amplitude, room, monkeypatch
):
    monkeypatch.setattr(splits, "_MAX_DIRECTIONS", room)
    values = mixed(14, n_samples, spread)
    angles = np.angle(values)
    moduli = unit_power(np.abs(values) ** amplitude)
    folds = np.arange(n_samples) * 5 // n_samples
    regs = 30 / 3.0 ** np.arange(15)
    losses = 0
    for held in (folds == 0, folds == 1):
        gram, target = explicit_system(angles[:, ~held], moduli[:, ~held])
        sizes, vectors = np.linalg.eigh(gram)
        fits = vectors.T @ target / (sizes + regs[:, np.newaxis]) @ vectors.T
        gram, target = explicit_system(angles[:, held], moduli[:, held])
        losses += ((fits @ gram / 2 - target) * fits).sum(axis=1)
    probes = selection.Probes(lambda _: [moduli * np.exp(1j * angles)], [folds])
    chosen = selection.tune(Model(amplitude=amplitude), probes).reg
    near = np.argmin(losses) + np.arange(-1, 2)
    bend, slope, _ = np.polyfit(np.log(regs[near]), losses[near], 2)
    # The final fit has a quarter more samples than the training fits had.
    assert chosen == pytest.approx(0.8 * np.exp(-slope / bend / 2), rel=0.1)


@pytest.mark.parametrize("options", [{"marginals": True}, {"amplitude": "auto"}])
def test_size_does_not_change_the_fit(options, monkeypatch):
    values = mixed(10, 400, 2) + 0.5 * ("marginals" in options)
    large = fit_pce(values, reg="auto", **options)
    monkeypatch.setattr(selection, "SpannedSplit", selection.Split)
    plain = fit_pce(values, reg="auto", **options)
    assert np.linalg.norm(large - plain) < 0.03 * np.linalg.norm(plain)
