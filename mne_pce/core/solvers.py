"""Iterative solvers for batches of ridge and lasso problems.

Each returns the solutions and their relative residuals. A fit stops moving when it
has converged, whatever else is in its batch.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .arrays import Array, adjoint, inner, norm, ratio, zero_diagonal

Linear: TypeAlias = Callable[[Array], Array]

MAX_ITERATIONS = 1000
MAX_LASSO_ITERATIONS = 20_000
# The reduction of the residual that one pass in single precision can aim for.
_SINGLE_REACH = 3e-7
# The preconditioner is approximate anyway, so it need not tell eigenvalues this near apart.
_BLUR = 2.0


def _from_samples(samples: Array) -> tuple[Array, Array]:
    """Decompose the covariance of few samples by their smaller Gram matrix.

    The null space gets zeros for vectors, since its eigenvalues always count as one.
    """
    samples, missing = samples.astype(complex), samples.shape[1] - samples.shape[2]
    powers, right = np.linalg.eigh(adjoint(samples) @ samples)
    vectors = samples @ right * np.maximum(powers, 1e-9)[:, np.newaxis] ** -0.5
    padding = [(0, 0), (missing, 0)]
    return np.pad(powers / samples.shape[2], padding), np.pad(
        vectors, [(0, 0), *padding]
    )


class Lyapunov:
    """The inverse of ``K -> (K C + C K) / 2 + reg K``, which is close to ``A + reg``."""

    def __init__(self, covariance: Array, samples: Array | None = None) -> None:
        if samples is not None and samples.shape[2] < 0.8 * samples.shape[1]:
            values, self._vectors = _from_samples(samples)
        else:
            values, self._vectors = np.linalg.eigh(covariance)
        # The floor keeps the inverse finite when signals are linearly dependent.
        self._values, self._covariance = np.maximum(values, 1e-6), covariance

    def suits(self, covariance: Array) -> bool:
        """Tell whether another batch is alike enough to share this decomposition."""
        return covariance.shape == self._covariance.shape and bool(
            norm(covariance - self._covariance).max()
            < 0.25 * covariance.shape[-1] ** 0.5
        )

    def at(self, reg: float, dtype: type, blur: float = 1.001) -> Linear:
        """Return the preconditioner for one penalty and precision.

        The least eigenvalues, as far as the penalty brings them within a factor ``blur``,
        count as one. Then only the other eigenvectors take part in the products.
        """
        values = self._values + reg
        n_alike = int((values <= blur * values[:, :1]).sum(axis=1).min())
        n_alike *= n_alike >= values.shape[1] / 8
        vectors: Array = self._vectors[..., n_alike:].astype(dtype)
        inverse = np.ascontiguousarray(adjoint(vectors))
        own = values[:, n_alike:, np.newaxis]
        scale = 1 / (own + own.swapaxes(1, 2))
        if n_alike:
            rest = values[:, :n_alike].mean(axis=1).reshape(-1, 1, 1)
            mixed, plain = 1 / (own + rest), 0.5 / rest
            scale = scale + plain - mixed - mixed.swapaxes(1, 2)
            mixed, plain = (2 * (mixed - plain)).astype(dtype), plain.astype(dtype)
        scale = scale.astype(dtype)

        def precondition(residual: Array) -> Array:
            projected = inverse @ residual
            rotated = projected @ vectors
            rotated *= scale
            back = rotated @ inverse
            if n_alike:
                back += np.multiply(projected, mixed, out=projected)
            half = vectors @ back
            if n_alike:
                half += plain * residual
            half += adjoint(half)
            return zero_diagonal(half)

        return precondition


def conjugate_gradients(
    system: Linear, precondition: Linear, target: Array, goal: Array
) -> tuple[Array, Array]:
    """Iterate from zero until each residual's norm is below its ``goal``."""
    solution, residual = np.zeros_like(target), target.copy()
    direction, previous = solution.copy(), np.zeros_like(norm(target))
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
) -> tuple[Array, Array]:
    """Solve ``operator(K) + reg * K = target`` by preconditioned conjugate gradients.

    Iterations run in single precision. If ``target`` is in double precision, so is
    the residual that checks and corrects them, and the iterations follow it into
    double precision when they stop making progress.
    """

    def system(coupling: Array) -> Array:
        image = operator(coupling)
        image += coupling * np.asarray(reg, coupling.real.dtype)
        return image

    scale = norm(target)
    solution = np.zeros_like(target) if start is None else start.copy()
    residual = target if start is None else target - system(start)
    error = ratio(norm(residual), scale)
    dtype: type = np.complex64
    while (error > tol).any():
        reach = _SINGLE_REACH if dtype is np.complex64 else 1e-14
        goal = np.maximum(0.95 * tol, reach * error) * scale
        goal[error <= tol] = np.inf
        with np.errstate(over="ignore", invalid="ignore"):
            precondition = lyapunov.at(float(np.max(reg)), dtype, _BLUR)
            step, left = conjugate_gradients(
                system, precondition, residual.astype(dtype), goal
            )
        if target.dtype == np.complex64:
            return solution + step, ratio(norm(left), scale).ravel()
        trial = solution + np.nan_to_num(step, nan=0, posinf=0, neginf=0, copy=False)
        left = target - system(trial)
        new_error = ratio(norm(left), scale)
        stalled = ((new_error > tol) & (new_error > error / 10)).any()
        worse = (new_error > error).ravel()
        trial[worse], left[worse] = solution[worse], residual[worse]
        solution, residual, error = trial, left, np.minimum(error, new_error)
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
    ahead, age, error = solution, np.zeros_like(scale), np.full_like(scale, np.inf)
    for _ in range(max_iterations):
        active = error > tol
        if not active.any():
            break
        moved = ahead + (target - operator(ahead)) * (1 / bound)
        modulus = np.abs(moved)
        moved *= ratio(np.maximum(modulus - threshold, 0), modulus)
        moved = np.where(active, moved, solution)
        slope, step = ahead - moved, moved - solution
        error = np.where(active, ratio(bound * norm(slope), scale), error)
        age = (age + 1) * (inner(slope, step) <= 0)
        solution, ahead = moved, moved + age / (age + 3) * step
    return solution, error.ravel()
