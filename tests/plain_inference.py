"""Dynamical Bayesian inference of one pair, one window at a time, as it is written down."""

import numpy as np


def plain_inference(phases, sfreq, size, order, propagation):
    steps = range(-order, order + 1)
    waves = np.array([(a, b) for a in steps for b in steps if (a, b) > (0, 0)])
    n_terms, h = 1 + 2 * len(waves), 1 / sfreq
    precision, prior = np.zeros((2 * n_terms, 2 * n_terms)), np.zeros(2 * n_terms)
    results = []
    for start in range(0, phases.shape[1] - size + 1, size):
        window = phases[:, start : start + size]
        speed = np.diff(window) / h
        angles = waves @ (window[:, 1:] + window[:, :-1]) / 2
        terms = np.ones((n_terms, size - 1))
        terms[1::2], terms[2::2] = np.cos(angles), np.sin(angles)
        slopes = np.zeros((2, n_terms))
        slopes[:, 1::2] = -waves.T * terms[2::2].sum(axis=1)
        slopes[:, 2::2] = waves.T * terms[1::2].sum(axis=1)
        gram, drive, c = terms @ terms.T, speed @ terms.T, prior
        for _ in range(200):
            residual = speed - c.reshape(2, -1) @ terms
            noise = h / (size - 1) * residual @ residual.T
            inverse = np.linalg.inv(noise)
            total = precision + h * np.kron(inverse, gram)
            target = precision @ prior + h * (inverse @ drive - slopes / 2).ravel()
            c, last = np.linalg.solve(total, target), c
            if abs(c - last).max() < 1e-8:
                break
        covariance = np.linalg.inv(total)
        variance = covariance.diagonal()
        widened = covariance + (propagation * size * h) ** 2 * np.diag(variance)
        precision, prior = np.linalg.inv(widened), c
        in_hertz = np.array([c, variance**0.5])[:, n_terms:] / (2 * np.pi)
        results.append((*in_hertz, noise[1, 1]))
    return [np.array(x) for x in zip(*results)]
