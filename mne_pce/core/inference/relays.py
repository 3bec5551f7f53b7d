"""The two-step paths that run beside each edge.

``path[m, n, k] = K[m, k] K[k, n] v[k] / 2``, with ``v[k] = 1 / inv(C)[k, k]``, is about what
``K[m, n]`` would gain if node ``k`` were left out of the model. A relay that is seen through
noise is left out in part, so a share of its path stays in ``K[m, n]``.

Sources are never unmixed perfectly. If ``n`` holds a share of ``k``, then ``K[m, n]`` holds about
that share of ``K[m, k]``, with either sign. Such a ghost counts as two more paths. An average
reference of ``N`` channels mixes too, by a share of ``1 / N``, and so does each other lost
dimension.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, adjoint, chunks, flatten_samples, ratio
from ..model.lost_rank import Undetermined, deflate, deflate_changes
from ..model.partial_coherence import precision
from .influence import Influences, influences
from .wald import weighted_sums

# An estimate counts for nothing below this squared ratio to its standard error.
_CREDIBLE = 4.0
# That of an average reference of 8 channels. With more lost, no share would make edges safe.
_MOST_SPREAD = 1 / 8


def credible(estimate: Array, variance: Array) -> Array:
    """Shrink estimates by the non-negative garrote, so that noise makes no paths."""
    power = np.abs(estimate) ** 2
    return np.nan_to_num(
        estimate * ratio(np.maximum(power - _CREDIBLE * variance, 0), power)
    )


@dataclass(frozen=True, eq=False)
class _Paths:
    """Sums of ``left[m, k] right[k, n]``, formed for only a few edges at a time."""

    factors: list[tuple[Array, Array]]
    rows: Array
    columns: Array
    # Each edge's sizes of a bias whose sign is unknown, as complex numbers.
    either_way: list[Array]

    def __getitem__(self, edges: slice | Array) -> Array:
        rows = self.rows[edges]
        columns = self.columns[edges]
        paths = np.sum(
            [left[rows] * right.T[columns] for left, right in self.factors], axis=0
        )
        return np.column_stack(
            [paths, *(s * x[rows, columns] for x in self.either_way for s in (1, -1))]
        )


def largest_beside(sizes: Array) -> Array:
    """Return for each edge the largest of the others that share a node with it."""
    ordered = np.sort(sizes, axis=-1)
    second, first = ordered[..., -2:-1], ordered[..., -1:]
    others = np.where(sizes == first, second, first)
    return np.maximum(others, others.swapaxes(-1, -2))


def _square(values: Array, n_nodes: int) -> Array:
    """Complete the lower triangles on the last axis to Hermitian matrices."""
    matrix = np.zeros((*values.shape[:-1], n_nodes, n_nodes), values.dtype)
    matrix[(..., *np.tril_indices(n_nodes, -1))] = values
    return matrix + adjoint(matrix)


def _deflated(found: Influences, basis: Undetermined) -> Influences:
    """Take the lost dimensions out of a whole model's edges, and of their influences."""
    n_nodes = basis.lost.shape[1]
    tested = np.isfinite(found.coupling)
    lower = (..., *np.tril_indices(n_nodes, -1))
    matrix = _square(np.nan_to_num(found.coupling), n_nodes)[np.newaxis]
    matrix, weights = deflate(matrix, basis, _square(1.0 * tested, n_nodes) > 0)
    # An edge that the regression all but fits has a tiny residual and a tiny scatter. Their
    # ratio means nothing, so the scatter is given back what the leverage took.
    free = np.maximum(1 - (basis.lost[0] ** 2).sum(axis=1), 1e-3)
    values = found.values
    scale = np.outer(free, free)[lower] ** -0.5
    for part in chunks(len(values), n_nodes**2, 2**17):
        changes = deflate_changes(
            _square(np.nan_to_num(values[part]), n_nodes), basis, weights
        )
        values[part] = np.where(tested, changes[lower] * scale, values[part])
    return Influences(np.where(tested, matrix[0][lower], found.coupling), values)


def _pick(found: Influences, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Return some edges' coupling and influences, from those of the lower triangle."""
    high = np.maximum(rows, columns)
    low = np.minimum(rows, columns)
    places = np.where(high > low, high * (high - 1) // 2 + low, 0)
    if (
        np.array_equal(places, np.arange(len(found.coupling)))
        and (rows > columns).all()
    ):
        return found.coupling, found.values
    picked = [x[..., places] for x in (found.coupling, found.values)]
    for values in picked:
        values.imag *= np.sign(rows - columns)
        values[..., rows == columns] = complex(np.nan, np.nan)
    return picked[0], picked[1]


def with_relays(
    samples: Array,
    rows: Array,
    columns: Array,
    weighted: bool,
    n_relays: int,
    contrast: Array | None = None,
    lost: Undetermined | None = None,
    mixing: float = 0.0,
    second: bool = False,
) -> Influences:
    """Fit ``(n_nodes, n_epochs, n_points)`` samples; return some edges with their paths.

    The first ``n_relays`` nodes can relay. With a ``contrast`` over the epochs, the paths
    are replaced by their first-order change along it. ``lost`` is a basis of lost
    dimensions. Each node may hold a share ``mixing`` of another; in the ``second`` model of a test,
    also the share that the lost dimensions gave it. Samples of zero are absent.
    """
    n_nodes = len(samples)
    either_way = list[Array]()
    found = influences(samples, *np.tril_indices(n_nodes, -1), weighted, rough=second)
    if lost is not None and np.isfinite(found.coupling).any():
        found = _deflated(found, lost)
    squares = np.abs(found.values) ** 2
    coupling = _square(credible(found.coupling, squares.sum(axis=0)), n_nodes)
    share = np.zeros((n_nodes, 1))
    # An untested copy is left out, or it would explain its twin away.
    kept = np.flatnonzero(
        _square(1.0 * np.isfinite(found.coupling), n_nodes).any(axis=0)
    )
    if len(kept):
        inverse = precision(flatten_samples(samples[kept]), 0.0)
        present = np.count_nonzero(samples[0]) / samples[0].size
        share[kept, 0] = (kept < n_relays) / (2 * present * inverse.diagonal().real)
    factors = [(coupling, share * coupling)]
    if contrast is not None:
        change = credible(weighted_sums(contrast, found.values), contrast**2 @ squares)
        change = _square(change, n_nodes)
        factors = [(change, share * coupling), (coupling, share * change)]
    if mixing:
        either_way.append(1j * mixing * largest_beside(np.abs(factors[0][0].imag)))
    if second and lost is not None:
        ghosts = min(lost.lost.shape[-1] / n_nodes, _MOST_SPREAD) * largest_beside(
            np.abs(factors[0][0])
        )
        either_way += [ghosts, 1j * ghosts]
    return Influences(
        *_pick(found, rows, columns), _Paths(factors, rows, columns, either_way)
    )
