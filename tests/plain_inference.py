"""Dynamical Bayesian inference of one model, one window at a time, as it is written down."""

import numpy as np


def plain_inference(phases, sfreq, size, order, propagation):
    """Infer both equations of a pair, and return the second's."""
    steps = range(-order, order + 1)
    waves = np.array([(a, b) for a in steps for b in steps if (a, b) > (0, 0)])
    return plain_equations(phases, sfreq, size, waves, 2, propagation)


def plain_equations(phases, sfreq, size, waves, n_equations, propagation):
    """Infer the last phases' equations in a constant and each wave's cosine and sine."""
    n_terms = 1 + 2 * len(waves)
    h = 1 / sfreq
    prior = np.zeros(n_equations * n_terms)
    precision = np.zeros((len(prior), len(prior)))
    results = []
    for start in range(0, phases.shape[1] - size + 1, size):
        window = phases[:, start : start + size]
        speed = np.diff(window[-n_equations:]) / h
        angles = waves @ (window[:, 1:] + window[:, :-1]) / 2
        terms = np.ones((n_terms, size - 1))
        terms[1::2] = np.cos(angles)
        terms[2::2] = np.sin(angles)
        slopes = np.zeros((n_equations, n_terms))
        slopes[:, 1::2] = -waves.T[-n_equations:] * terms[2::2].sum(axis=1)
        slopes[:, 2::2] = waves.T[-n_equations:] * terms[1::2].sum(axis=1)
        gram = terms @ terms.T
        drive = speed @ terms.T
        c = prior
        for _ in range(200):
            residual = speed - c.reshape(n_equations, -1) @ terms
            noise = h / (size - 1) * residual @ residual.T
            inverse = np.linalg.inv(noise)
            total = precision + h * np.kron(inverse, gram)
            target = precision @ prior + h * (inverse @ drive - slopes / 2).ravel()
            last = c
            c = np.linalg.solve(total, target)
            if abs(c - last).max() < 1e-8:
                break
        covariance = np.linalg.inv(total)
        variance = covariance.diagonal()
        widened = covariance + (propagation * size * h) ** 2 * np.diag(variance)
        precision = np.linalg.inv(widened)
        prior = c
        in_hertz = np.array([c, variance**0.5])[:, -n_terms:] / (2 * np.pi)
        results.append((*in_hertz, noise[-1, -1]))
    return [np.array(x) for x in zip(*results)]
