"""Choose the dipoles whose fields best span a subspace.

This is RAP-MUSIC (Mosher and Leahy, 1999, IEEE Trans Signal Process 47:332), followed by one pass
in which each dipole is chosen again given all the others.
"""

import numpy as np
from scipy.linalg import eigh

from ..arrays import Array

# What is left of a field counts for little below this share of its point's power. That rules out
# a radial dipole in MEG, and a near twin of one already chosen, of which only noise is left. On
# the recordings of ``benchmarks.scalp`` it raised the mean stability from 0.57 to 0.72.
_SILENT = 0.03
# The points whose score is worked out exactly, after a rough ranking.
_SHORTLIST = 30


def _solve(left: Array, right: Array) -> Array:
    """Solve small positive definite systems that lie along the last axis.

    For thousands of three by three, this is several times as fast as a call of LAPACK for each.
    """
    size = len(left)
    both = np.concatenate([left, right], axis=1)
    for row in range(size):
        pivot = both[row] / both[row, row]
        both -= both[:, [row]] * pivot
        both[row] = pivot
    return both[:, size:]


def _best(rows: Array, grams: Array, span: Array, taken: Array) -> tuple[int, Array]:
    """Return the point, and its moment, that is nearest a span once some fields are taken out.

    The score is the squared cosine between the two: the largest eigenvalue of ``inv(G) H``, with
    ``G`` the Gram matrix of what is left of the point's fields and ``H`` that of their part in
    what is left of the span. The points are the last axis of ``rows`` and ``grams``.
    """
    n_taken = taken.shape[1]
    known = np.linalg.qr(taken)[0]
    rest = np.linalg.svd(span - known @ (known.T @ span), full_matrices=False)[0]
    axes = np.c_[known, rest[:, : span.shape[1] - n_taken]]
    gone, inside = map(_grams, np.split(axes.T @ rows, [n_taken], axis=1))
    left = grams - gone
    # A high power of a matrix is ruled by its largest eigenvalue.
    power = _solve(left, inside)
    for _ in range(5):
        power = np.einsum("ijp,jkp->ikp", power, power)
    shortlist = np.argsort(-np.trace(power), kind="stable")[:_SHORTLIST]
    left, inside = (np.moveaxis(x[..., shortlist], -1, 0) for x in (left, inside))
    best = int(
        np.linalg.eigvals(np.linalg.solve(left, inside)).real.max(axis=1).argmax()
    )
    return int(shortlist[best]), eigh(inside[best], left[best])[1][:, -1]


def _grams(rows: Array) -> Array:
    return np.einsum("icp,jcp->ijp", rows, rows)


def scan_dipoles(fields: Array, patterns: Array) -> tuple[Array, Array]:
    """Return a point and a ``(n_patterns, n_orientations)`` moment for each column of patterns.

    ``fields`` has the shape ``(n_channels, n_points, n_orientations)``.
    """
    rows = np.ascontiguousarray(fields.transpose(2, 0, 1))
    grams = _grams(rows)
    powers = np.trace(grams)
    grams += _SILENT * np.multiply.outer(
        np.eye(len(rows)), powers + 1e-12 * powers.max()
    )
    span = np.linalg.qr(patterns)[0]
    count = patterns.shape[1]
    points = np.zeros(count, int)
    moments = np.zeros((count, len(rows)))
    chosen = np.zeros_like(span)
    for step in range(2 * count):
        own = step % count
        others = [k for k in range(min(step, count)) if k != own]
        points[own], moments[own] = _best(rows, grams, span, chosen[:, others])
        chosen[:, own] = moments[own] @ rows[..., points[own]]
    return points, moments
