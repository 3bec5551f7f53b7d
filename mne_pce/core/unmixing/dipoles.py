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


def _best(rows: Array, grams: Array, span: Array, taken: Array) -> tuple[int, Array]:
    """Return the point, and its moment, that is nearest a span once some fields are taken out.

    The score is the squared cosine between the two: the largest eigenvalue of ``inv(G) H``, with
    ``G`` the Gram matrix of what is left of the point's fields and ``H`` that of their part in
    what is left of the span.
    """
    n_points, n_moments, size = rows.shape
    n_taken = taken.shape[1]
    known = np.linalg.qr(taken)[0]
    rest = np.linalg.svd(span - known @ (known.T @ span), full_matrices=False)[0]
    axes = np.c_[known, rest[:, : span.shape[1] - n_taken]]
    parts = (rows.reshape(-1, size) @ axes).reshape(n_points, n_moments, -1)
    gone, inside = (x @ x.swapaxes(1, 2) for x in np.split(parts, [n_taken], axis=2))
    left = grams - gone
    # A high power of a matrix is ruled by its largest eigenvalue.
    rough = np.einsum(
        "pii->p", np.linalg.matrix_power(np.linalg.solve(left, inside), 32)
    )
    shortlist = np.argsort(-rough, kind="stable")[:_SHORTLIST]
    exact = [eigh(inside[point], left[point]) for point in shortlist]
    best = int(np.argmax([values[-1] for values, _ in exact]))
    return int(shortlist[best]), exact[best][1][:, -1]


def scan_dipoles(fields: Array, patterns: Array) -> tuple[Array, Array]:
    """Return a point and a ``(n_patterns, n_orientations)`` moment for each column of patterns.

    ``fields`` has the shape ``(n_channels, n_points, n_orientations)``.
    """
    rows = np.ascontiguousarray(fields.transpose(1, 2, 0))
    grams = rows @ rows.swapaxes(1, 2)
    powers = np.einsum("pii->p", grams)
    grams += _SILENT * np.multiply.outer(
        powers + 1e-12 * powers.max(), np.eye(rows.shape[1])
    )
    span = np.linalg.qr(patterns)[0]
    count = patterns.shape[1]
    points = np.zeros(count, int)
    moments = np.zeros((count, rows.shape[1]))
    chosen = np.zeros_like(span)
    for step in range(2 * count):
        own = step % count
        others = [k for k in range(min(step, count)) if k != own]
        points[own], moments[own] = _best(rows, grams, span, chosen[:, others])
        chosen[:, own] = moments[own] @ rows[points[own]]
    return points, moments
