"""Each edge's influences given only its likeliest relays, for data too few for more.

An edge's model holds the scores of its two ends, each given the other end and the relays.
With ``u_j = conj(x_a) x_j``, the score of end ``a`` is ``G = sum_j Im(K[a, j] u_j)``, which is
linear in ``(Im K, Re K)`` with the features ``(Re u, Im u)``. The two ends share their own
edge. These are many tiny systems, solved in batches.
"""

import numpy as np

from ..arrays import Array, chunks, flatten_samples, mean_outer, ratio
from ..model.lost_rank import Undetermined
from ..model.partial_coherence import partial_coherency
from ..tuning.cross_validation import find_copies
from .influence import MAX_LEVERAGE, MIN_UNITS, Influences
from .relays import credible

# Fewer relays let more indirect edges through, and more cost power. The ridge is that of the
# partial coherence which ranks them, in units of nodes per epoch. Both were chosen on simulations,
# and ``benchmarks.thresholds`` measures their neighbours.
N_RELAYS = 6
_RIDGE = 0.4
_SAMPLES_PER_RELAY = 10
# A signal with this share in the lost dimensions is little but a sum of others.
_MOSTLY_LOST = 0.4


def likeliest_relays(partial: Array, rows: Array, columns: Array, count: int) -> Array:
    """Return the ``(n_edges, count)`` nodes whose ``partial`` coherence with both ends is largest.

    A node that may not relay has zeros in its column.
    """
    scores = partial[rows] * partial[columns]
    for ends in (rows, columns):
        scores[np.arange(len(ends)), ends] = -1
    best = np.argpartition(-scores, max(count - 1, 0), axis=1)[:, :count]
    order = np.argsort(-np.take_along_axis(scores, best, axis=1), axis=1, kind="stable")
    return np.take_along_axis(best, order, axis=1)


def _joint_inverse(grams: Array) -> Array:
    """Return the matrix from both ends' stacked scores to the changes of their parameters.

    ``grams`` has shape ``(n_edges, 2, size, size)``. The ends share only their first two
    parameters, so each one's others are eliminated by themselves, which leaves a 2 by 2 system.
    """
    n_edges, _, size, _ = grams.shape
    ridge = 1e-7 * grams[:, :, :1, :1].sum(axis=1, keepdims=True)
    own = np.linalg.inv(grams[..., 2:, 2:] + ridge * np.eye(size - 2))
    rows = np.empty((n_edges, 2, 2, size))
    rows[..., :2] = np.eye(2)
    rows[..., 2:] = -grams[..., :2, 2:] @ own
    halves = rows @ grams[..., :2]
    # Seen from the second end the shared edge is conjugate, which turns the sign of Im K.
    rows[:, 1, 0] *= -1
    shared = halves[:, 0] + halves[:, 1] * [[1, -1], [-1, 1]] + ridge[:, 0] * np.eye(2)
    both = rows.swapaxes(1, 2).reshape(n_edges, 2, 2 * size)
    inverse = both.swapaxes(1, 2) @ (np.linalg.inv(shared) @ both)
    inverse[:, 2:size, 2:size] += own[:, 0]
    inverse[:, size + 2 :, size + 2 :] += own[:, 1]
    return inverse.astype(np.float32)


def _fit(samples: Array, nodes: Array) -> tuple[Array, Array, Array]:
    """Fit each row of ``nodes``: two ends and then their relays.

    ``samples`` has shape ``(n_nodes, n_epochs, n_points)``. Return the coupling of each end
    to the other nodes and its variance, as ``(n_edges, 2, n_others)``, and every epoch's influence
    on the edge itself. All are NaN where the leverage is too high for a test.
    """
    n_edges, n_own = nodes.shape
    _, n_epochs, n_points = samples.shape
    # With the epochs last, a sum over their points adds whole rows.
    pooled = samples.swapaxes(1, 2).reshape(len(samples), -1)
    products = pooled[
        np.stack([np.delete(nodes, end, axis=1) for end in (0, 1)], axis=1)
    ]
    products *= pooled[nodes[:, :2, np.newaxis]].conj()
    parts = np.stack([products.real, products.imag], axis=3)
    features = parts.reshape(n_edges, 2, 2 * (n_own - 1), -1)
    inverse = _joint_inverse((features @ features.swapaxes(2, 3)).astype(float))

    def by_epoch(values: Array) -> Array:
        values = values.reshape(n_edges, -1, n_points, n_epochs)
        return values[:, :, 0] if n_points == 1 else values.sum(axis=2)

    # A feature's target is the feature of 1j times its product.
    targets = by_epoch(parts[:, :, :, ::-1] * np.array([[-1], [1]], np.float32))
    estimate = (inverse @ (targets @ np.ones((n_epochs, 1), np.float32))).reshape(
        n_edges, 2, 1, -1
    )
    scores = targets - by_epoch(features * (estimate @ features))
    influence = inverse @ scores
    sandwich = np.einsum("esk,esk->ek", influence, scores)
    influence = influence.reshape(n_edges, 2, -1, n_epochs)
    # Each epoch's leverage along its own influence gives the scale of HC2.
    grouped = features.reshape(n_edges, 2, -1, n_points, n_epochs)
    fitted = np.einsum("easpk,eask->eapk", grouped, influence)
    leverage = np.minimum(
        ratio(np.einsum("eapk,eapk->ek", fitted, fitted), sandwich), 0.99
    )
    valid = sandwich.sum(1) >= (1 - MAX_LEVERAGE) * (sandwich / (1 - leverage)).sum(1)
    estimate[~valid] = leverage[~valid] = np.nan
    influence *= ((1 - leverage) ** -0.5)[:, np.newaxis, np.newaxis]
    influence -= influence @ np.full((n_epochs, 1), 1 / n_epochs, np.float32)
    squares = np.einsum("eask,eask->eas", influence, influence)
    return (
        estimate[:, :, 0, 1::2] + 1j * estimate[:, :, 0, ::2],
        squares[..., ::2] + squares[..., 1::2],
        influence[:, 0, 1] + 1j * influence[:, 0, 0],
    )


def _paths(coupling: Array, variance: Array, covariance: Array, nodes: Array) -> Array:
    """Return the path through each node but the two ends, from the results of ``_fit``."""
    legs = credible(coupling, variance)[..., 1:]
    paths = legs[:, 0] * legs[:, 1].conj()
    credited = paths.any(axis=1)
    own = covariance[nodes[credited, :, np.newaxis], nodes[credited, np.newaxis]]
    inverse = np.linalg.inv(own + 1e-9 * np.eye(nodes.shape[1]))
    paths[credited] /= 2 * np.einsum("eii->ei", inverse).real[:, 2:]
    return paths


def relay_ranking(samples: Array) -> Array:
    """Return the partial coherence of the samples, by which their relays rank."""
    n_nodes, n_epochs, _ = samples.shape
    pooled = flatten_samples(samples)
    power = np.mean(np.abs(pooled) ** 2)  # Below one if some samples are absent.
    return np.abs(partial_coherency(pooled, _RIDGE * power * n_nodes / n_epochs))


def local_influences(
    samples: Array,
    rows: Array,
    columns: Array,
    n_relays: int,
    forced: int,
    lost: Undetermined | None,
    ranking: Array | None = None,
) -> Influences:
    """Test some edges of ``(n_nodes, n_epochs, n_points)`` samples, each in a model of its own.

    The first ``n_relays`` nodes can relay, and the last ``forced`` are in every model. Fits
    that are to be compared share a ``ranking`` of their relays.
    """
    n_nodes, n_epochs, n_points = samples.shape
    pooled = flatten_samples(samples)
    usable = np.ones(n_nodes, bool)
    usable[[later for _, later in find_copies([pooled])]] = False
    if lost is not None:
        usable &= (lost.lost[0] ** 2).sum(axis=1) < _MOSTLY_LOST
    candidates = usable & (np.arange(n_nodes) < n_relays)
    n_candidates = candidates.sum() - (2 if columns.max() < n_relays else 1)
    count = max(
        min(N_RELAYS, n_candidates, n_epochs * n_points // _SAMPLES_PER_RELAY), 0
    )
    found = Influences.untested(n_epochs, len(rows), max(count, 1))
    coupling, values, paths = found.coupling, found.values, found.paths
    tested = np.flatnonzero(usable[rows] & usable[columns] & (rows != columns))
    if n_epochs < MIN_UNITS or not n_points:
        return found
    covariance = mean_outer(pooled, pooled)
    power = covariance.diagonal().real.mean()  # Below one if some samples are absent.
    partial = (
        (relay_ranking(samples) if ranking is None else ranking) + 1e-9
    ) * candidates
    samples = samples.astype(np.complex64)
    always = np.arange(n_nodes - forced, n_nodes)
    while len(tested):
        for part in chunks(len(tested), max(pooled.shape[1], n_nodes // 8), 2**14):
            edges = tested[part]
            relays = likeliest_relays(partial, rows[edges], columns[edges], count)
            nodes = np.c_[
                rows[edges], columns[edges], relays, np.tile(always, (len(edges), 1))
            ]
            fitted, variance, influence = _fit(samples, nodes)
            coupling[edges] = fitted[:, 0, 0]
            values[:, edges] = influence.T
            paths[edges, :count] = _paths(fitted, variance, covariance / power, nodes)[
                :, :count
            ]
        # An edge whose leverage is too high gets a smaller model.
        tested = tested[np.isnan(coupling[tested]) & (count > 0)]
        count = 2 * count // 3
    return found
