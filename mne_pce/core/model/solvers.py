"""Iterative solvers for batches of ridge and lasso problems.

Each returns the solutions and their relative residuals. A fit stops moving when it
has converged, whatever else is in its batch.
"""

from functools import cache

import numpy as np

from ..arrays import Array, Linear, inner, norm, ratio
from .preconditioner import Lyapunov

MAX_ITERATIONS = 1000
MAX_LASSO_ITERATIONS = 20_000
# The reduction of the residual that one pass in single precision can aim for.
_SINGLE_REACH = 3e-7
# Single precision's drift for each unit of step and gain: under 5e-7 in fits to real and
# simulated recordings, also with AVX-512. An unknown drift is taken to be large.
_ROUNDING = 5e-7
_UNKNOWN = 1e9
# The share of the tolerance that drift may take. The rest then costs one more iteration at most.
_MOST_DRIFT = 0.8
# The preconditioner is approximate anyway, so it need not tell eigenvalues this near apart.
_BLUR = 2.0


def conjugate_gradients(
    system: Linear, precondition: Linear, target: Array, goal: Array
) -> tuple[Array, Array]:
    """Iterate from zero until each residual's norm is below its ``goal``."""
    solution = np.zeros_like(target)
    residual = target.copy()
    direction = solution.copy()
    previous = np.zeros_like(norm(target))
    active = norm(residual) > goal
    for _ in range(MAX_ITERATIONS):
        if not active.any():
            break
        step = precondition(residual)
        current = inner(residual, step) * active
        direction *= ratio(current, previous)
        direction += step
        image = system(direction)
        length = ratio(current, inner(direction, image))
        solution += np.multiply(direction, length, out=step)
        residual -= np.multiply(image, length, out=image)
        previous = current
        active &= (norm(residual) > goal) & (length > 0)
    return solution, residual


def solve_ridge(
    operator: Linear,
    target: Array,
    lyapunov: Lyapunov,
    reg: float | Array,
    tol: float,
    start: Array | None = None,
    gain: Array | None = None,
) -> tuple[Array, Array]:
    """Solve ``operator(K) + reg * K = target`` by preconditioned conjugate gradients.

    Iterations run in single precision. If ``target`` is in double precision, so is the
    residual that checks and corrects them, and the iterations follow it into double
    precision when they stop making progress.

    Rounding moves the residual that the iterations track from the true one, in proportion
    to the length of their step. A check measures that drift, and the operator's ``gain``, if
    known, foretells it. A pass whose drift is within ``tol`` leaves room for it and needs no
    check; any other stops half-way, so that the next one's step is short.
    """

    def system(coupling: Array) -> Array:
        image = operator(coupling)
        image += coupling * np.asarray(reg, coupling.real.dtype)
        return image

    @cache
    def preconditioner(dtype: type) -> Linear:
        return lyapunov.at(float(np.max(reg)), dtype, _BLUR)

    def iterate(dtype: type, wanted: Array | float) -> tuple[Array, Array]:
        reach = _SINGLE_REACH if dtype is np.complex64 else 1e-14
        goal = np.where(error > tol, np.maximum(wanted, reach * error) * scale, np.inf)
        with np.errstate(over="ignore", invalid="ignore"):
            return conjugate_gradients(
                system, preconditioner(dtype), residual.astype(dtype), goal
            )

    scale = norm(target)
    solution = np.zeros_like(target) if start is None else start.copy()
    residual = target if start is None else target - system(start)
    error = ratio(norm(residual), scale)
    if target.dtype == np.complex64:
        step, left = iterate(np.complex64, 0.95 * tol)
        return solution + step, ratio(norm(left), scale).ravel()
    dtype: type = np.complex64
    rate = _UNKNOWN if gain is None else _ROUNDING * (gain + np.max(reg))
    while (error > tol).any():
        wanted: Array | float = 0.85 * tol
        if dtype is np.complex64:
            length = norm(preconditioner(dtype)(residual.astype(dtype)))
            drift = ratio(rate * length, scale)
            room = 0.97 * np.sqrt(np.maximum(tol**2 - drift**2, 0))
            half_way = np.minimum(error / 30, np.sqrt(tol * error))
            wanted = np.where(
                drift < _MOST_DRIFT * tol,
                np.minimum(wanted, room),
                np.maximum(wanted, half_way),
            )
        step, tracked = iterate(dtype, wanted)
        trial = solution + np.nan_to_num(step, nan=0, posinf=0, neginf=0, copy=False)
        drift = ratio(rate * norm(step), scale)
        bound = np.hypot(ratio(norm(tracked), scale), drift)
        if (
            dtype is np.complex64
            and ((drift < _MOST_DRIFT * tol) & (bound <= tol)).all()
        ):
            return trial, bound.ravel()
        left = target - system(trial)
        rate = 3 * ratio(norm(left - tracked), norm(step))
        new_error = ratio(norm(left), scale)
        stalled = ((new_error > tol) & (new_error > error / 10)).any()
        worse = (new_error > error).ravel()
        trial[worse] = solution[worse]
        left[worse] = residual[worse]
        solution = trial
        residual = left
        error = np.minimum(error, new_error)
        if stalled and dtype is np.complex128:
            break
        if stalled:
            dtype = np.complex128
    return solution, error.ravel()


def solve_lasso(
    operator: Linear,
    target: Array,
    bound: Array,
    reg: float | Array,
    tol: float,
    start: Array | None = None,
    max_iterations: int = MAX_LASSO_ITERATIONS,
) -> tuple[Array, Array]:
    """Minimise the loss plus ``reg`` times the sum of kappa over edges.

    Accelerated proximal gradient (Beck and Teboulle, 2009), restarted whenever the
    momentum points uphill. ``bound`` is at least each operator's largest eigenvalue.
    """
    threshold = (reg / bound).astype(bound.dtype)
    scale = norm(target)
    solution = np.zeros_like(target) if start is None else start
    ahead = solution
    age = np.zeros_like(scale)
    error = np.full_like(scale, np.inf)
    for _ in range(max_iterations):
        active = error > tol
        if not active.any():
            break
        moved = ahead + (target - operator(ahead)) * (1 / bound)
        modulus = np.abs(moved)
        moved *= ratio(np.maximum(modulus - threshold, 0), modulus)
        moved = np.where(active, moved, solution)
        slope = ahead - moved
        step = moved - solution
        error = np.where(active, ratio(bound * norm(slope), scale), error)
        age = (age + 1) * (inner(slope, step) <= 0)
        solution = moved
        ahead = moved + age / (age + 3) * step
    return solution, error.ravel()
