"""Measures of a whole network, from the fits of two halves of its data.

The halves' errors are independent, so their product has no floor of noise, whatever the number of
trials or a source's sign. Arrays end in ``(2, n_edges)``, and are real or complex.
"""

import numpy as np

from ..core.arrays import Array, mean_of_fitted, ratio

# The dB by which each condition's background is also raised, so that groups can be made alike.
LADDER = (3.0, 6.0, 10.0, 15.0)


def signed_root(squares: Array) -> Array:
    """Take the root of an estimate of a square, which noise can make negative."""
    return np.sign(squares) * np.sqrt(np.abs(squares))


def products(halves: Array) -> Array:
    """Return each edge's squared size."""
    return (halves[..., 0, :] * halves[..., 1, :].conj()).real


def strength(halves: Array) -> Array:
    """Return the root mean square of the edges."""
    return signed_root(products(halves).mean(axis=-1))


def cosine(first: Array, second: Array) -> Array:
    """Return how alike two networks are, whatever their size."""
    sizes = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
    return ratio((first * second.conj()).real.sum(axis=-1), sizes)


def likeness(first: Array, second: Array) -> Array:
    """Return the cosine within each of two conditions and that between them, on a last axis."""
    within = [cosine(x[..., 0, :], x[..., 1, :]) for x in (first, second)]
    between = cosine(first[..., np.newaxis, :], second[..., np.newaxis, :, :])
    return np.stack([*within, between.mean(axis=(-2, -1))], axis=-1)


def pattern_change(likenesses: Array) -> Array:
    """Return each subject's change of pattern, from their ``(n_subjects, 3)`` likenesses.

    If a network only got weaker or noisier, its cosine between the conditions is the geometric mean
    of those within them. That mean is taken of the group, whose values are precise enough for a
    root, and each subject gets their share of it to first order.
    """
    means = np.fmax(mean_of_fitted(likenesses[:, :2], 0)[0], 0.02)
    return likenesses[:, :2] @ np.sqrt(means[::-1] / means) / 2 - likenesses[:, 2]


def along_ladder(values: Array, decibels: Array) -> Array:
    """Interpolate ``(1 + n_steps, ...)`` values to some added dB, which may be a little below 0."""
    steps = np.array([0, *LADDER])
    decibels = np.broadcast_to(
        np.clip(decibels, -steps[1], steps[-1]), values.shape[1:]
    )
    lower = np.clip(np.searchsorted(steps, decibels) - 1, 0, len(steps) - 2)
    share = (decibels - steps[lower]) / np.diff(steps)[lower]
    below, above = (
        np.take_along_axis(values, x[np.newaxis], 0)[0] for x in (lower, lower + 1)
    )
    return below + share * (above - below)
