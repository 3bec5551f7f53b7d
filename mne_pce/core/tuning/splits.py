"""The held-out loss of divisions of a fit's samples, along the path of penalties."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..arrays import Array, inner, norm, runs
from ..caching import cached
from ..model.fitting import Model, operator_for, upper_bound
from ..model.operators import score_loss, score_terms
from ..model.preconditioner import Lyapunov
from ..model.solvers import conjugate_gradients, solve_lasso

# A ridge fit is near enough when its error is this share of what the penalty changes.
_SHARE = 0.2
# An error with this share of the fit's energy is lost in the rounding of the loss.
_FLOOR = 1e-8
_MAX_DIRECTIONS = 60


def _gathered(samples: Array, mask: Array, dtype: type | None) -> Array:
    """Copy the marked samples, which mostly come in long runs."""
    parts = [samples[..., start:stop] for start, stop in runs(mask)]
    shape = (*samples.shape[:-1], mask.sum())
    out = np.empty(shape, dtype or samples.dtype)
    return np.concatenate(parts, axis=-1, out=out) if parts else out


def divide(
    samples: Array, held_out: Array, gap: int, dtype: type | None = None
) -> tuple[Array, Array]:
    """Return the training samples, ``gap`` away from the held-out ones, and these."""
    near = maximum_filter1d(held_out, 2 * gap + 1, mode="constant")
    return _gathered(samples, ~near, dtype), _gathered(samples, held_out, dtype)


def stacked(divisions: Iterable[tuple[Array, Array]]) -> Iterator[tuple[Array, Array]]:
    """Stack the divisions that are alike in shape, so that they are solved together."""
    alike = defaultdict(list)
    for training, held_out in divisions:
        alike[training.shape, held_out.shape].append((training, held_out))
    for batch in alike.values():
        yield np.stack([x for x, _ in batch]), np.stack([x for _, x in batch])


class Split:
    """A batch of training and held-out samples, walked along the penalty path.

    The loss is flat near its minimum, so rough fits rank the penalties well.
    """

    def __init__(self, training: Array, held_out: Array, model: Model) -> None:
        self._held_out = held_out
        self._operator = operator_for(training, model)
        self._model = model
        self._few = training if training.shape[2] < training.shape[1] else None
        self._target = self._operator.target
        self._coupling = np.zeros_like(self._target)
        self._slope = self._target  # The unpenalised residual, 2 C - A(K).

    @cached
    def _lyapunov(self) -> Lyapunov:
        return Lyapunov(self._operator.covariance, self._few)

    @cached
    def _bound(self) -> Array:
        return upper_bound(self._operator, self._model)

    def _ridge_step(self, reg: Array) -> None:
        residual = self._slope - reg * self._coupling
        # From zero the fit has far to go; from the last penalty's, only a little.
        share = 0.1 if self._coupling.any() else 0.03 * min(1, reg.max()) ** 0.5
        step, left = conjugate_gradients(
            lambda coupling: self._operator(coupling) + reg * coupling,
            self._lyapunov.at(reg.max(), np.complex64),
            residual,
            share * norm(residual),
        )
        self._coupling += step
        self._slope = left + reg * self._coupling

    def loss(self, model: Model) -> float:
        """Move the fits to a model's penalty, and return their total held-out loss."""
        operator = self._operator
        target = self._target
        reg = np.asarray(model.weights(target.shape[-1]), np.float32)
        if model.penalty == "ridge":
            self._ridge_step(reg)
        else:
            self._coupling, _ = solve_lasso(
                operator, target, self._bound, reg, 2e-3, self._coupling, 500
            )
        loss = float(score_loss(self._coupling, self._held_out).sum())
        return loss if np.isfinite(loss) else np.inf


def _real(values: Array) -> Array:
    return values.reshape(-1).view(np.float32)


class SpannedSplit(Split):
    """The ridge path of one division, fitted in the span of the directions tried so far.

    Each direction costs one application of the operator, and then serves every penalty. That
    takes a third as many as conjugate gradients do, for more bookkeeping. If the span fills up,
    as it can when a few samples are very loud, conjugate gradients take over.
    """

    def __init__(self, training: Array, held_out: Array, model: Model) -> None:
        super().__init__(training, held_out, model)
        self._penalised = np.float32(
            replace(model, reg=1.0).weights(self._target.shape[-1])
        )
        # Each direction's image, penalised part and held-out torques.
        self._parts: list[tuple[Array, Array, Array]] = []
        # In the span: the training loss, the penalty and the held-out loss are quadratic
        # forms, and the two losses have linear terms.
        self._forms = np.zeros((3, _MAX_DIRECTIONS, _MAX_DIRECTIONS))
        self._linear = np.zeros((2, _MAX_DIRECTIONS))
        self._visited: set[float] = set()

    def _add(self, direction: Array) -> None:
        direction *= 1 / norm(direction)
        torques, field = score_terms(direction, self._held_out)
        torques *= self._held_out.shape[-1] ** -0.5
        new = len(self._parts)
        self._parts.append(
            (self._operator(direction), direction * self._penalised, torques)
        )
        for index, parts in enumerate(self._parts):
            products = [
                _real(x) @ _real(y)
                for x, y in zip(parts, (direction, direction, torques))
            ]
            self._forms[:, new, index] = self._forms[:, index, new] = products
        self._linear[:, new] = _real(self._target) @ _real(direction), field[0]

    def _project(self, reg: float) -> tuple[Array, float]:
        """Return the best fit's coordinates, and the energy of the penalty's effect on it."""
        size = len(self._parts)
        training, penalty, _ = self._forms[:, :size, :size]
        inverse = np.linalg.inv(training + reg * penalty)
        weights = inverse @ self._linear[0, :size]
        pull = reg * penalty @ weights
        return weights, pull @ inverse @ pull

    def _extend(self, reg: float) -> None:
        precondition = self._lyapunov.at(reg, np.complex64)
        while len(self._parts) < _MAX_DIRECTIONS:
            weights, effect = self._project(reg)
            residual = self._target.copy()
            for weight, (image, penalised, _) in zip(weights.tolist(), self._parts):
                residual -= weight * image + weight * reg * penalised
            step = precondition(residual)
            floor = _FLOOR * (weights @ self._linear[0, : len(weights)])
            if not inner(residual, step) > max(_SHARE**2 * effect, floor):
                break
            self._add(step)

    def loss(self, model: Model) -> float:
        """Extend the span at a new penalty, and return the held-out loss of its best fit."""
        reg = float(model.reg)
        if reg not in self._visited:
            self._visited.add(reg)
            self._extend(reg)
        if len(self._parts) == _MAX_DIRECTIONS:
            return super().loss(model)
        weights = self._project(reg)[0]
        size = len(weights)
        loss = (
            self._forms[2, :size, :size] @ weights / 2 - self._linear[1, :size]
        ) @ weights
        return float(loss) if np.isfinite(loss) else np.inf
