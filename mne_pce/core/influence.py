"""Each epoch's influence on the unpenalised coupling, and the tests built on it.

An epoch's score is ``s = (2 C_e - A_e(K)) / n_epochs``, and its influence solves
``A(x) = s``. The influences' scatter is the sandwich covariance of ``K``, which is too
small when epochs are few. Solving with the epoch left out of ``A`` gives the jackknife's
``y``, whose scatter is too large. We scale each ``x`` by ``sqrt(<y, s> / <x, s>)``. That
is the ``1 / sqrt(1 - leverage)`` of HC2 (MacKinnon and White, 1985, J Econom 29:305).
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from .arrays import Array, chunks, flatten_samples, inner
from .model import Model, solve
from .operators import MAX_MOMENTS, MomentOperator, SampleOperator
from .selection import find_copies
from .solvers import Lyapunov, solve_ridge

# The limits within which benchmarks/calibration.py shows the test to be valid.
MIN_UNITS = 12
MAX_LEVERAGE = 0.6
_UNTESTED = complex(np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Influences:
    """Some edges' unpenalised ``coupling`` and ``(n_epochs, n_edges)`` influences.

    Both are NaN where the data do not allow a test.
    """

    coupling: Array
    values: Array


def influences(phasors: Array, rows: Array, columns: Array) -> Influences:
    """Fit ``(n_nodes, n_epochs, n_points)`` phasors, and return some edges' influences."""
    n_nodes, n_epochs, n_points = phasors.shape
    coupling = np.full(len(rows), _UNTESTED)
    values = np.full((n_epochs, len(rows)), _UNTESTED, np.complex64)
    if n_epochs >= MIN_UNITS and n_epochs * n_points >= 2 * n_nodes:
        copies = [later for _, later in find_copies([flatten_samples(phasors)])]
        kept = np.setdiff1d(np.arange(n_nodes), copies)
        tested = np.isin(rows, kept) & np.isin(columns, kept) & (rows != columns)
        edges = (np.searchsorted(kept, side[tested]) for side in (rows, columns))
        if tested.any() and (found := _solve(phasors[kept], *edges)):
            coupling[tested], values[:, tested] = found
    return Influences(coupling, values)


def _solve(phasors: Array, rows: Array, columns: Array) -> tuple[Array, Array] | None:
    n_nodes, n_epochs, _ = phasors.shape
    pooled = flatten_samples(phasors)
    direct = SampleOperator(pooled[np.newaxis])
    lyapunov = Lyapunov(direct.covariance)
    coupling, residual = solve(direct, Model(0.0), lyapunov=lyapunov)
    if not residual[0] < 1e-5:
        return None
    stored = n_nodes**3 <= MAX_MOMENTS
    operator = MomentOperator(pooled.astype(np.complex64)) if stored else direct
    values = np.empty((n_epochs, len(rows)), np.complex64)
    sandwich, jackknife = np.zeros((2, n_epochs))
    for part in chunks(n_epochs, n_nodes**2, 2**19 if stored else 2**18):
        own = SampleOperator(phasors[:, part].swapaxes(0, 1))
        scores = ((own.target - own(coupling)) / n_epochs).astype(np.complex64)
        influence, residual = solve_ridge(operator, scores, lyapunov, 0.0, 1e-4)
        sandwich[part] = inner(influence, scores).ravel()

        def without(matrices: Array, own: SampleOperator = own) -> Array:
            return operator(matrices) - own(matrices) * (1 / n_epochs)

        # A lower bound on the leverage spares a jackknife that would not converge.
        bound = 1 - inner(influence, without(influence)).sum() / sandwich[part].sum()
        if not (residual.max() < 1e-3 and bound < (1 + MAX_LEVERAGE) / 2):
            return None
        left_out, residual = solve_ridge(
            without, scores, lyapunov, 0.0, 3e-3, influence
        )
        if not residual.max() < 1e-2:
            return None
        jackknife[part] = inner(left_out, scores).ravel()
        values[part] = influence[:, rows, columns]
    if not 1 - sandwich.sum() / jackknife.sum() <= MAX_LEVERAGE:
        return None
    values *= np.sqrt(jackknife / sandwich)[:, np.newaxis]
    return coupling[0, rows, columns], values - values.mean(axis=0)


def wald(
    estimate: Array, values: Array, lagged: bool, weights: Array | None = None
) -> Array:
    """Return ``k^T V^-1 k`` for each edge's real and imaginary part, or the latter alone.

    ``V`` is the scatter of the influences, under each row of ``weights`` if given.
    """
    squares = np.ones(len(values)) if weights is None else weights**2
    real, imag = values.real.astype(float), values.imag.astype(float)
    second = squares @ imag**2
    if lagged:
        return estimate.imag**2 / second
    first, shared = squares @ real**2, squares @ (real * imag)
    form = estimate.real**2 * second + estimate.imag**2 * first
    return (form - 2 * estimate.real * estimate.imag * shared) / (
        first * second - shared**2
    )


def wald_pvalue(statistic: Array, n_epochs: int, lagged: bool) -> Array:
    """Refer a Wald statistic to Hotelling's distribution."""
    n_parts = 1 if lagged else 2
    rest = n_epochs - n_parts
    return stats.f.sf(statistic * rest / (n_parts * n_epochs), n_parts, rest)


def flipped_wald(signs: Array, values: Array, lagged: bool) -> Array:
    """Return ``(n_draws, n_edges)`` null statistics, from a random sign for each epoch."""
    statistic = wald(weighted_sums(signs, values), values, lagged)
    # The flipped influences have a mean, which the scatter must lose.
    return statistic / np.maximum(1 - statistic / len(values), 1e-9)


def weighted_sums(weights: Array, values: Array) -> Array:
    """Return ``weights @ values`` for real weights, as one real matrix product."""
    parts = np.ascontiguousarray(values).view(values.real.dtype)
    return (weights.astype(parts.dtype) @ parts).view(values.dtype)
