"""Slow, plain versions of the mathematics, written from the definitions."""

import mne
import numpy as np

from mne_pce import sample_pce

ALPHA = {"mode": "hilbert", "fmin": 8, "fmax": 12, "window": "all", "padding": 0.4}
ALPHA["decim"] = 4


def explicit_system(angles):
    """Return each sample's gradient features and sufficient statistics.

    The log density is ``sum_edges a cos(d) + b sin(d)`` with ``d = theta_m - theta_n``.
    """
    n_signals, n_samples = angles.shape
    rows, columns = np.tril_indices(n_signals, -1)
    differences = angles[rows] - angles[columns]
    statistics = np.r_[np.cos(differences), np.sin(differences)]
    slopes = np.r_[-np.sin(differences), np.cos(differences)]
    gram = np.zeros((len(slopes), len(slopes)))
    for node in range(n_signals):
        signs = np.tile((rows == node) * 1 - (columns == node), 2)
        used = np.flatnonzero(signs)
        features = slopes[used] * signs[used, None]
        gram[np.ix_(used, used)] += features @ features.T / n_samples
    return gram, 2 * statistics.mean(axis=1)


def as_matrix(parameters, n_signals):
    real, imaginary = np.split(parameters, 2)
    coupling = np.zeros((n_signals, n_signals), complex)
    coupling[np.tril_indices(n_signals, -1)] = real + 1j * imaginary
    return coupling + coupling.conj().T


def explicit_fit(angles, reg=0.0):
    gram, target = explicit_system(angles)
    solution = np.linalg.solve(gram + reg * np.eye(len(gram)), target)
    return as_matrix(solution, len(angles))


def relative_error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def angle_between(first, second):
    return np.abs(np.angle(np.exp(1j * (first - second))))


def lower(matrix):
    return matrix[np.tril_indices(len(matrix), -1)]


def as_spectrum(angles):
    """Wrap ``(n_signals, n_trials)`` phases so that the estimators use them as they are."""
    info = mne.create_info(len(angles), 100.0, "eeg")
    values = np.exp(1j * angles).T[..., None]
    return mne.time_frequency.EpochsSpectrumArray(values, info, np.array([10.0]))


def draw_trials(coupling, n_trials, rng):
    return as_spectrum(sample_pce(coupling, n_trials, rng=rng, n_sweeps=20))
