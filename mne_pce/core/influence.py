"""Each epoch's influence on the unpenalised coupling.

An epoch's score is ``s = (2 C_e - A_e(K)) / n_epochs``, and its influence solves
``A(x) = s``. The influences' scatter is the sandwich covariance of ``K``, which is too
small when epochs are few. Solving with the epoch left out of ``A`` gives the jackknife's
``y``, whose scatter is too large. We scale each ``x`` by ``sqrt(<y, s> / <x, s>)``. That
is the ``1 / sqrt(1 - leverage)`` of HC2 (MacKinnon and White, 1985, J Econom 29:305).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, chunks, flatten_samples, inner
from .moments import MAX_MOMENTS, MomentOperator
from .operators import SampleOperator, ScoreOperator
from .preconditioner import Lyapunov
from .selection import find_copies
from .solvers import solve_ridge

# The limits within which benchmarks/calibration.py shows the test to be valid.
MIN_UNITS = 12
MAX_LEVERAGE = 0.6
_UNTESTED = complex(np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Influences:
    """Some edges' unpenalised ``coupling`` and ``(n_epochs, n_edges)`` influences.

    Both are NaN where the data do not allow a test. ``paths[edges]``, where it is known,
    gives the ``(n_edges, n_relays)`` two-step paths of some edges.
    """

    coupling: Array
    values: Array
    paths: Any = None


def influences(
    phasors: Array, rows: Array, columns: Array, weighted: bool = False
) -> Influences:
    """Fit ``(n_nodes, n_epochs, n_points)`` phasors, and return some edges' influences."""
    n_nodes, n_epochs, n_points = phasors.shape
    coupling = np.full(len(rows), _UNTESTED)
    values = np.full((n_epochs, len(rows)), _UNTESTED, np.complex64)
    if n_epochs >= MIN_UNITS and n_epochs * n_points >= 2 * n_nodes:
        copies = [later for _, later in find_copies([flatten_samples(phasors)])]
        kept = np.setdiff1d(np.arange(n_nodes), copies)
        tested = np.isin(rows, kept) & np.isin(columns, kept) & (rows != columns)
        edges = (np.searchsorted(kept, side[tested]) for side in (rows, columns))
        if tested.any() and (
            found := _solve(phasors[kept] if copies else phasors, weighted, *edges)
        ):
            coupling[tested], values[:, tested] = found
    return Influences(coupling, values)


def _together(n_nodes: int) -> int:
    """Return how many epochs to solve at once: enough to repay reading the stored moments."""
    return max(2**18 // n_nodes**2, 10)


def _solve(
    phasors: Array, weighted: bool, rows: Array, columns: Array
) -> tuple[Array, Array] | None:
    n_nodes, n_epochs, _ = phasors.shape
    pooled = flatten_samples(phasors)
    direct = SampleOperator(pooled[np.newaxis])
    lyapunov = Lyapunov(direct.covariance)
    stored = n_nodes**3 <= MAX_MOMENTS
    operator = (
        MomentOperator(pooled.astype(np.complex64), weighted) if stored else direct
    )

    def either(matrices: Array) -> Array:
        return (operator if matrices.dtype == np.complex64 else direct)(matrices)

    coupling, residual = solve_ridge(either, direct.target, lyapunov, 0.0, 1e-6)
    if not residual[0] < 1e-5:
        return None
    values = np.empty((n_epochs, len(rows)), np.complex64)
    sandwich, jackknife = np.zeros((2, n_epochs))
    for part in chunks(
        n_epochs, n_nodes**2, _together(n_nodes) * n_nodes**2 if stored else 2**18
    ):
        own = SampleOperator(phasors[:, part].swapaxes(0, 1))
        scores = ((own.target - own(coupling)) / n_epochs).astype(np.complex64)
        influence, residual = solve_ridge(operator, scores, lyapunov, 0.0, 1e-4)
        sandwich[part] = inner(influence, scores).ravel()

        def without(matrices: Array, own: ScoreOperator = own) -> Array:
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
