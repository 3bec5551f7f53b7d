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

from ..arrays import Array, chunks, flatten_samples, inner
from ..model.moments import MAX_MOMENTS, MomentOperator
from ..model.operators import SampleOperator, ScoreOperator
from ..model.preconditioner import Lyapunov
from ..model.solvers import solve_ridge
from ..tuning.cross_validation import find_copies

# The limits within which benchmarks/calibration.py shows the test to be valid.
MIN_UNITS = 12
MAX_LEVERAGE = 0.6
# A further node raises the leverage, but for chance. Among many it could lower it by this at most.
_ONE_NODE = 0.05
_JACKKNIFE_TOL = 0.05
# The influences' relative residual. The rough one moves a standard error by under 1%.
_TOL = 1e-4
_ROUGH_TOL = 1e-2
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

    @classmethod
    def untested(cls, n_epochs: int, n_edges: int, n_paths: int = 0) -> "Influences":
        """Return arrays in which no edge has a test."""
        values = np.full((n_epochs, n_edges), _UNTESTED, np.complex64)
        return cls(
            np.full(n_edges, _UNTESTED), values, np.zeros((n_edges, n_paths), complex)
        )


def influences(
    phasors: Array,
    rows: Array,
    columns: Array,
    weighted: bool = False,
    rough: bool = False,
) -> Influences:
    """Fit ``(n_nodes, n_epochs, n_points)`` phasors, and return some edges' influences."""
    n_nodes, n_epochs, n_points = phasors.shape
    found = None
    if n_epochs >= MIN_UNITS and n_epochs * n_points >= 2 * n_nodes:
        copies = [later for _, later in find_copies([flatten_samples(phasors)])]
        kept = np.setdiff1d(np.arange(n_nodes), copies)
        tested = np.isin(rows, kept) & np.isin(columns, kept) & (rows != columns)
        edges = (np.searchsorted(kept, side[tested]) for side in (rows, columns))
        if tested.any():
            found = _solve(
                phasors[kept] if copies else phasors,
                weighted,
                _ROUGH_TOL if rough else _TOL,
                *edges,
            )
    coupling = np.full(len(rows), _UNTESTED)
    values = np.full((n_epochs, len(rows)), _UNTESTED, np.complex64)
    if found:
        coupling[tested], values[:, tested] = found
    return Influences(coupling, values)


def beyond_reach(phasors: Array, weighted: bool) -> bool:
    """Tell whether the leverage is so high that no model with one more node can be tested."""
    if phasors.shape[1] < MIN_UNITS or find_copies([flatten_samples(phasors)]):
        return False  # Such models are declined, or mended, at no cost.
    edge = np.ones(1, int), np.zeros(1, int)
    return (
        _solve(phasors, weighted, _ROUGH_TOL, *edge, MAX_LEVERAGE + _ONE_NODE) is None
    )


def _together(n_nodes: int) -> int:
    """Return how many epochs to solve at once: enough to repay reading any stored moments."""
    return max(2**18 // n_nodes**2, 13 if n_nodes**3 <= MAX_MOMENTS else 1)


def _fit(
    samples: Array, weighted: bool
) -> tuple[Array, ScoreOperator, Lyapunov] | None:
    """Return the unpenalised coupling and the means for further solves, if it converges."""
    direct = SampleOperator(samples[np.newaxis])
    lyapunov = Lyapunov(direct.covariance)
    stored = len(samples) ** 3 <= MAX_MOMENTS
    operator = (
        MomentOperator(samples.astype(np.complex64, copy=False), weighted)
        if stored
        else direct
    )

    def either(matrices: Array) -> Array:
        return (operator if matrices.dtype == np.complex64 else direct)(matrices)

    coupling, residual = solve_ridge(either, direct.target, lyapunov, 0.0, 1e-6)
    return (coupling, operator, lyapunov) if residual[0] < 1e-5 else None


def _left_out(
    operator: ScoreOperator,
    own: ScoreOperator,
    lyapunov: Lyapunov,
    influence: Array,
    n_epochs: int,
    sandwich: float,
) -> Array | None:
    """Return ``<y, s> - <x, s>`` of some epochs, or None if their leverage is too high.

    With ``r = A_e(x) / n_epochs``, it is ``<x, r> + <y - x, r>``. Conjugate gradients give the
    last term with an error of the second order in their residual, and so can stop early.
    """

    def without(matrices: Array) -> Array:
        image = operator(matrices)
        image -= own(matrices * (1 / n_epochs))
        return image

    rest = own(influence * (1 / n_epochs))
    first = inner(influence, rest).ravel()
    # A lower bound on the leverage spares a jackknife that would not converge.
    if not first.sum() / sandwich < (1 + MAX_LEVERAGE) / 2:
        return None
    change, residual = solve_ridge(without, rest, lyapunov, 0.0, _JACKKNIFE_TOL)
    if not residual.max() < 2 * _JACKKNIFE_TOL:
        return None
    return first + inner(change, rest).ravel()


def _solve(
    phasors: Array,
    weighted: bool,
    tol: float,
    rows: Array,
    columns: Array,
    most_leverage: float = MAX_LEVERAGE,
) -> tuple[Array, Array] | None:
    n_nodes, n_epochs, _ = phasors.shape
    if not (fitted := _fit(flatten_samples(phasors), weighted)):
        return None
    coupling, operator, lyapunov = fitted
    values = np.empty((n_epochs, len(rows)), np.complex64)
    sandwich, jackknife = np.zeros((2, n_epochs))
    for part in chunks(n_epochs, 1, _together(n_nodes)):
        own = SampleOperator(phasors[:, part].swapaxes(0, 1))
        scores = ((own.target - own(coupling)) / n_epochs).astype(np.complex64)
        influence, residual = solve_ridge(operator, scores, lyapunov, 0.0, tol)
        sandwich[part] = inner(influence, scores).ravel()
        added = _left_out(
            operator, own, lyapunov, influence, n_epochs, sandwich[part].sum()
        )
        if added is None or not residual.max() < 10 * tol:
            return None
        jackknife[part] = sandwich[part] + added
        values[part] = influence[:, rows, columns]
    if not 1 - sandwich.sum() / jackknife.sum() <= most_leverage:
        return None
    values *= np.sqrt(jackknife / sandwich)[:, np.newaxis]
    values -= values.mean(axis=0)
    return coupling[0, rows, columns], values
