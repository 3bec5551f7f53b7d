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


def _fit(samples: Array, nodes: Array) -> tuple[Array, Array]:
    """Fit each row of ``nodes``: two ends and then their relays.

    ``samples`` has shape ``(n_nodes, n_epochs, n_points)``. Return the coupling of each end
    to the other nodes, as ``(n_edges, 2, n_others)``, and every epoch's influence on it.
    Both are NaN where the leverage is too high for a test.
    """
    n_edges, n_own = nodes.shape
    _, n_epochs, n_points = samples.shape
    size = 2 * (n_own - 1)
    own = np.moveaxis(flatten_samples(samples)[nodes], 1, -1)
    products = np.stack(
        [own[..., [end]].conj() * np.delete(own, end, axis=-1) for end in (0, 1)],
        axis=1,
    )
    # Seen from the second end the shared edge is conjugate, which turns the sign of Im K.
    features, targets = (
        np.ascontiguousarray(x).view(np.float32) for x in (products, 1j * products)
    )
    features[:, 1, :, 0] *= -1
    targets[:, 1, :, 0] *= -1
    places = np.array([np.arange(size), np.r_[0, 1, size : 2 * size - 2]])
    gram = np.zeros((n_edges, 2 * size - 2, 2 * size - 2))
    for end, place in enumerate(places):
        gram[:, place[:, np.newaxis], place] += (
            features[:, end].swapaxes(1, 2) @ features[:, end]
        )
    gram += 1e-7 * gram[:, :1, :1] * np.eye(len(gram[0]))
    inverse = np.linalg.inv(gram).astype(np.float32)

    def by_epoch(values: Array) -> Array:
        """Add ``(n_edges, 2, n_samples, size)`` terms over each epoch's points and both ends."""
        values = values.reshape(n_edges, 2, n_epochs, n_points, size).sum(axis=3)
        total = np.concatenate([values[:, 0], values[:, 1, :, 2:]], axis=-1)
        total[..., :2] += values[:, 1, :, :2]
        return total

    estimate = (by_epoch(targets).sum(axis=1, keepdims=True) @ inverse)[:, 0]
    scores = by_epoch(targets - features * (features @ estimate[:, places, np.newaxis]))
    influence = scores @ inverse
    # Each epoch's leverage along its own influence gives the scale of HC2.
    at_ends = influence[..., places].swapaxes(1, 2)
    grouped = features.reshape(n_edges, 2, n_epochs, n_points, size)
    fitted = np.einsum("eakps,eaks->eakp", grouped, at_ends)
    curvature = np.einsum("eakp,eakp->ek", fitted, fitted)
    sandwich = (influence * scores).sum(-1)
    leverage = np.minimum(ratio(curvature, sandwich), 0.99)
    at_ends = at_ends / np.sqrt(1 - leverage)[:, np.newaxis, :, np.newaxis]
    valid = sandwich.sum(1) >= (1 - MAX_LEVERAGE) * (sandwich / (1 - leverage)).sum(1)
    estimate[~valid] = np.nan
    at_ends[~valid] = np.nan
    coupling, values = (
        x[..., 1::2] + 1j * x[..., ::2] for x in (estimate[:, places], at_ends)
    )
    return coupling, values - values.mean(axis=2, keepdims=True)


def _paths(coupling: Array, influence: Array, covariance: Array, nodes: Array) -> Array:
    """Return the path through each node but the two ends, from the results of ``_fit``."""
    legs = credible(coupling, (np.abs(influence) ** 2).sum(axis=2))[..., 1:]
    own = covariance[nodes[:, :, np.newaxis], nodes[:, np.newaxis]]
    inverse = np.linalg.inv(own + 1e-9 * np.eye(nodes.shape[1]))
    return (
        legs[:, 0] * legs[:, 1].conj() / (2 * np.einsum("eii->ei", inverse).real[:, 2:])
    )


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
    coupling = np.full(len(rows), complex(np.nan, np.nan))
    values = np.full((n_epochs, len(rows)), complex(np.nan, np.nan), np.complex64)
    paths = np.zeros((len(rows), max(count, 1)), complex)
    tested = np.flatnonzero(usable[rows] & usable[columns] & (rows != columns))
    if n_epochs < MIN_UNITS or not n_points:
        return Influences(coupling, values, paths)
    covariance = mean_outer(pooled, pooled)
    power = covariance.diagonal().real.mean()  # Below one if some samples are absent.
    partial = (
        (relay_ranking(samples) if ranking is None else ranking) + 1e-9
    ) * candidates
    samples = samples.astype(np.complex64)
    always = np.arange(n_nodes - forced, n_nodes)
    while len(tested):
        for part in chunks(len(tested), max(pooled.shape[1], n_nodes // 8), 2**13):
            edges = tested[part]
            relays = likeliest_relays(partial, rows[edges], columns[edges], count)
            nodes = np.c_[
                rows[edges], columns[edges], relays, np.tile(always, (len(edges), 1))
            ]
            fitted, influence = _fit(samples, nodes)
            coupling[edges] = fitted[:, 0, 0]
            values[:, edges] = influence[:, 0, :, 0].T
            paths[edges, :count] = _paths(fitted, influence, covariance / power, nodes)[
                :, :count
            ]
        # An edge whose leverage is too high gets a smaller model.
        tested = tested[np.isnan(coupling[tested]) & (count > 0)]
        count = 2 * count // 3
    return Influences(coupling, values, paths)
