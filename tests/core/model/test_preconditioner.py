import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_sylvester

from mne_pce.core.model.preconditioner import Lyapunov


@pytest.mark.parametrize("n_samples", [6, 18, 60])
def test_it_solves_the_lyapunov_equation_at_any_rank(n_samples):
    rng = np.random.default_rng(0)
    samples = np.exp(2j * np.pi * rng.random((1, 20, n_samples)))
    covariance = samples @ samples.conj().swapaxes(1, 2) / n_samples
    half = rng.standard_normal((20, 20, 2)) @ [1, 1j]
    residual = half + half.conj().T
    side = (covariance[0] + 0.3 * np.eye(20)) / 2
    expected = solve_sylvester(side, side, residual) * (1 - np.eye(20))
    found = Lyapunov(covariance, samples).at(0.3, complex)(residual[np.newaxis])
    assert_allclose(found[0], expected, atol=1e-3)


def test_torques_are_inverted_with_it():
    rng = np.random.default_rng(0)
    samples = np.exp(1j * rng.vonmises(np.arange(4)[:, None], 2, (4, 50)))
    covariance = samples @ samples.conj().T / 50
    half = rng.standard_normal((4, 4, 2)) @ [1, 1j]
    coupling = half + half.conj().T
    field = coupling @ covariance
    field += 3j * field.diagonal().imag[:, None] * covariance
    image = (field + field.conj().T) / 2
    found = Lyapunov(covariance[None], torque=3.0).at(0.0, complex)(image[None])
    assert_allclose(found[0], coupling * (1 - np.eye(4)), atol=1e-9)
