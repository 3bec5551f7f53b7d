"""The penalised fit of a coupling matrix."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal

import numpy as np

from ..arrays import Array, adjoint, chunks, norm, ratio
from ..checks import check_number, check_option
from .moments import MAX_MOMENTS, MomentOperator
from .operators import SampleOperator, ScoreOperator
from .preconditioner import Lyapunov
from .solvers import solve_lasso, solve_ridge

# A tolerance that single precision reaches without being checked in double.
ROUGH_TOL = 1e-4
# Multiplications in one matrix product of a batch: enough to dwarf Python's overhead.
BATCH = 2**23
# From this many multiplications in one product, arithmetic is all that a fit costs.
LARGE = 5e6
_POWER_STEPS = 20


@dataclass(frozen=True)
class Model:
    """How a coupling matrix is fitted.

    With ``marginals``, the last node is the event. Its edges play the part of an
    intercept and are not penalised. With ``amplitude``, the samples are weighted by that
    power of their modulus. ``shrinkage`` is the penalty of partial coherence, once tuned. A
    ``shared`` model gets one cross-validated penalty for all frequencies.
    """

    reg: float | Literal["auto"] = "auto"
    penalty: str = "ridge"
    marginals: bool = False
    tol: float = 1e-6
    amplitude: float | Literal["auto"] = 0.0
    shrinkage: float = 0.0
    shared: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.reg, str):
            check_option("reg, if not a number,", self.reg, ["auto"])
        else:
            check_number("reg", self.reg, zero=True)
        check_option("penalty", self.penalty, ["ridge", "lasso"])
        check_number("tol", self.tol)
        gamma = self.amplitude
        is_number = isinstance(gamma, Real) and not isinstance(gamma, bool)
        if not (
            0 <= float(gamma) <= 1
            if is_number
            else isinstance(gamma, str) and gamma == "auto"
        ):
            raise ValueError(
                'amplitude must be a number from 0 (phases alone) to 1, or "auto"; got '
                f"{gamma!r}."
            )

    @property
    def weighted(self) -> bool:
        """Whether the samples have amplitudes."""
        return self.amplitude != 0

    @property
    def dtype(self) -> type:
        """The least precision that can reach the tolerance."""
        return np.complex64 if self.tol >= ROUGH_TOL else np.complex128

    def weights(self, n_nodes: int) -> float | Array:
        """Return the penalty on each edge."""
        if not self.marginals:
            return float(self.reg)
        weights = np.zeros((n_nodes, n_nodes))
        weights[:-1, :-1] = self.reg
        return weights

    def capped(self, n_nodes: int, n_epochs: int) -> "Model":
        """Lower the penalty, if need be, to one that is enough to hold noise down."""
        caps = {
            "ridge": 4 * n_nodes / n_epochs,
            "lasso": (8 * np.log(n_nodes) / n_epochs) ** 0.5,
        }
        return replace(
            self, reg=min(float(self.reg), float(f"{caps[self.penalty]:.2g}"))
        )

    def check_samples(self, n_nodes: int, n_samples: int) -> None:
        """Refuse an unpenalised fit that has no unique solution."""
        if self.reg == 0 and n_samples <= n_nodes:
            raise ValueError(
                f"reg=0 needs more samples than signals, but a fit has {n_samples} "
                f"samples of {n_nodes} signals. Pool more samples (window, faverage), "
                'pick fewer channels, or regularise with reg="auto".'
            )


def operator_for(phasors: Array, model: Model) -> ScoreOperator:
    """Store the moments of a long lasso fit, whose many iterations repay them."""
    n_fits, n_nodes, n_samples = phasors.shape
    pays = model.penalty == "lasso" and n_fits == 1 and n_samples > 4 * n_nodes
    if pays and n_nodes**3 <= MAX_MOMENTS:
        return MomentOperator(phasors[0], model.weighted)
    return SampleOperator(phasors)


def lyapunov_for(operator: ScoreOperator, phasors: Array, model: Model) -> Lyapunov:
    """Return the preconditioner, with torques if the operator is far dearer than it."""
    _, n_nodes, n_samples = phasors.shape
    pays = n_samples >= 16 * n_nodes and n_nodes**2 * n_samples > 2 * LARGE
    torque = pays * (1 + 2 * float(model.amplitude) ** 2)
    return Lyapunov(operator.covariance, phasors, torque)


def upper_bound(operator: ScoreOperator, model: Model) -> Array:
    """Bound each fit's operator: by ``2 eig(C)`` for phasors, else by power iteration."""
    if not model.weighted:
        return 2 * np.linalg.eigvalsh(operator.covariance)[:, -1:, np.newaxis]
    rng = np.random.default_rng(0)
    half = rng.standard_normal((*operator.covariance.shape[1:], 2)).view(complex)[
        ..., 0
    ]
    matrices = np.broadcast_to(half + adjoint(half), operator.covariance.shape)
    matrices = matrices.astype(operator.covariance.dtype)
    for _ in range(_POWER_STEPS):
        matrices = operator(ratio(matrices, norm(matrices)))
    # The estimate comes from below.
    return 1.2 * norm(matrices)


def solve(
    operator: ScoreOperator,
    model: Model,
    start: Array | None = None,
    lyapunov: Lyapunov | None = None,
) -> tuple[Array, Array]:
    """Return the coupling matrices of a batch, and their relative residuals."""
    target = operator.target
    covariance = operator.covariance
    weights = model.weights(target.shape[-1])
    if model.penalty == "lasso" and model.reg:
        return solve_lasso(
            operator, target, upper_bound(operator, model), weights, model.tol, start
        )
    lyapunov = lyapunov or Lyapunov(covariance)
    # The root mean square eigenvalue. Loud samples can make the gain far larger.
    gain = None if model.weighted else norm(covariance) / target.shape[-1] ** 0.5
    return solve_ridge(operator, target, lyapunov, weights, model.tol, start, gain)


def fit(phasors: Array, model: Model, smooth: bool = False) -> tuple[Array, Array]:
    """Fit ``(n_fits, n_nodes, n_samples)`` phasors, in batches.

    With ``smooth``, the fits are close neighbours in time. The batch then walks along
    several stretches at once, and each step starts from a damped continuation of the two
    before it.
    """
    n_fits, n_nodes, n_samples = phasors.shape
    phasors = phasors.astype(model.dtype, copy=False)
    coupling: Array = np.empty((n_fits, n_nodes, n_nodes), model.dtype)
    residuals = np.empty(n_fits)
    n_steps = len(list(chunks(n_fits, n_nodes**2 * max(n_samples, n_nodes), BATCH)))
    lyapunov = None
    for step in range(n_steps):
        operator = operator_for(phasors[step::n_steps], model)
        n_lanes = len(operator.covariance)
        start = None
        if smooth and step:
            last, before = (
                coupling[max(step - k, 0) :: n_steps][:n_lanes] for k in (1, 2)
            )
            start = last + 0.7 * (last - before)
        if start is None or not (lyapunov and lyapunov.suits(operator.covariance)):
            lyapunov = lyapunov_for(operator, phasors[step::n_steps], model)
        result = solve(operator, model, start, lyapunov)
        coupling[step::n_steps], residuals[step::n_steps] = result
    return coupling, residuals
