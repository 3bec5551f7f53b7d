"""Slow, plain versions of the mathematics, written from the definitions."""

import mne
import numpy as np

from mne_pce import sample_pce, to_matrix
from mne_pce.simulation import network_from_edges

ALPHA = {"mode": "hilbert", "fmin": 8, "fmax": 12, "window": "all", "padding": 0.4}
ALPHA["decim"] = 4


def explicit_system(angles, moduli=None):
    """Return each sample's gradient features and sufficient statistics.

    The log density is ``sum_edges a cos(d) + b sin(d)`` with ``d = theta_m - theta_n``,
    each term times the two ``moduli`` if there are any.
    """
    n_signals, n_samples = angles.shape
    rows, columns = np.tril_indices(n_signals, -1)
    differences = angles[rows] - angles[columns]
    statistics = np.r_[np.cos(differences), np.sin(differences)]
    slopes = np.r_[-np.sin(differences), np.cos(differences)]
    if moduli is not None:
        sizes = np.tile(moduli[rows] * moduli[columns], (2, 1))
        statistics = statistics * sizes
        slopes = slopes * sizes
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


def unit_power(moduli):
    return moduli / np.sqrt((moduli**2).mean(axis=1, keepdims=True))


def explicit_fit(angles, reg=0.0, moduli=None):
    gram, target = explicit_system(angles, moduli)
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
    return as_coefficients(np.exp(1j * angles))


def draw_trials(coupling, n_trials, rng):
    return as_spectrum(sample_pce(coupling, n_trials, rng=rng, n_sweeps=20))


def as_coefficients(values):
    """Wrap complex ``(n_signals, n_trials)`` values as the spectra of epochs."""
    info = mne.create_info(len(values), 100.0, "eeg")
    return mne.time_frequency.EpochsSpectrumArray(
        values.T[..., None], info, np.array([10.0])
    )


def gaussian_chain(n_signals, n_samples, rng, link=0.7 + 0.4j):
    """Return complex Gaussian signals, each a multiple of the last plus its own noise."""
    values = np.random.default_rng(rng).standard_normal((n_signals, n_samples, 2)) @ [
        1,
        1j,
    ]
    for node in range(1, n_signals):
        values[node] += link * values[node - 1]
    return values


def short_chain(kappa, offset):
    """Return the chain 0 - 1 - 2 with a given first edge, and node 3 alone."""
    return network_from_edges([(1, 0, kappa, offset), (2, 1, 1, 0)], 4)


def random_tree(rng, n_signals=10):
    """Attach each node to a random earlier one, with kappa from 1.5 to 2.5."""
    edges = [
        (node, rng.integers(node), rng.uniform(1.5, 2.5), rng.uniform(-np.pi, np.pi))
        for node in range(1, n_signals)
    ]
    return network_from_edges(edges, n_signals)


def pair_classes(truth):
    """Return which pairs are edges, which are two steps apart, and which further."""
    linked = (truth != 0).astype(int)
    edges = lower(linked) > 0
    near = lower(linked @ linked) > 0
    return {"edges": edges, "two-step": near & ~edges, "distant": ~near & ~edges}


def pvalues(result):
    return lower(to_matrix(result.pvalue))


def flagged(result, column="pvalue"):
    return result.to_data_frame()[column].to_numpy() <= 0.05


def shares(found, truth):
    return {name: found[pairs].mean() for name, pairs in pair_classes(truth).items()}
