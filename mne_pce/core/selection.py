"""Choose a model's penalty and amplitude weight on held-out samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from .arrays import Array, mean_outer, norm, unit
from .caching import cached
from .model import Model, operator_for, upper_bound
from .operators import score_loss
from .partial import shrinkage_losses
from .solvers import Lyapunov, conjugate_gradients, solve_lasso

N_FOLDS = 5
# Phase locking above which two signals count as copies of each other.
_COPY_LOCKING = 0.999
# Copies have infinite coupling; this penalty keeps it finite.
_COPY_REG = 1e-4
_AMPLITUDES = (0.0, 0.25, 0.5, 0.75, 1.0)
_SHRINKAGES = np.logspace(-6, 2, 65)
_PATHS = {
    "ridge": 30.0 * 3.0 ** -np.arange(15.0),
    "lasso": 2.0 * 1.5 ** -np.arange(22.0),
}


def contiguous_folds(groups: Array) -> Array:
    """Assign samples to folds of neighbouring groups, never splitting a group."""
    labels, index = np.unique(groups, return_inverse=True)
    if len(labels) < 2:
        raise ValueError(
            '"auto" cross-validates, which needs at least two epochs or groups of '
            f"samples; got {len(labels)}. Give reg and amplitude numbers instead."
        )
    return index * min(N_FOLDS, len(labels)) // len(labels)


def find_copies(probes: Sequence[Array]) -> list[tuple[int, int]]:
    """List the pairs of signals whose phase difference never varies."""
    locking = np.ones(1)
    for probe in probes:
        if probe.shape[-1] < 8:  # So few samples can agree by chance.
            return []
        sparse = unit(probe[:, :: max(1, probe.shape[-1] // 250)])
        locking = np.minimum(locking, np.abs(mean_outer(sparse, sparse)))
    return [(m, n) for m, n in np.argwhere(np.triu(locking, 1) > _COPY_LOCKING)]


def _divide(samples: Array, held_out: Array, gap: int) -> tuple[Array, Array]:
    """Return the training samples, ``gap`` away from the held-out ones, and these."""
    near = maximum_filter1d(held_out, 2 * gap + 1, mode="constant")
    return samples.compress(~near, axis=-1), samples.compress(held_out, axis=-1)


class _Split:
    """One fit's training and held-out samples, walked along the penalty path.

    The loss is flat near its minimum, so rough fits rank the penalties well.
    """

    def __init__(self, phasors: Array, held_out: Array, gap: int, model: Model) -> None:
        training, self._held_out = _divide(
            phasors.astype(np.complex64)[np.newaxis], held_out, gap
        )
        self._operator, self._model = operator_for(training, model), model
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
        operator, target = self._operator, self._target
        reg = np.asarray(model.weights(target.shape[-1]), np.float32)
        if model.penalty == "ridge":
            self._ridge_step(reg)
        else:
            self._coupling, _ = solve_lasso(
                operator, target, self._bound, reg, 2e-3, self._coupling, 500
            )
        loss = float(score_loss(self._coupling, self._held_out)[0])
        return loss if np.isfinite(loss) else np.inf


def _minimum(
    loss: Callable[[int], float], start: int, length: int
) -> tuple[float, float]:
    """Walk downhill over ``range(length)``; return the lowest place, interpolated, and loss."""
    losses, best = {start: loss(start)}, start
    for step in (-1, 1):
        while 0 <= best + step < length and best + step not in losses:
            losses[best + step] = loss(best + step)
            if losses[best + step] <= losses[best]:
                best += step
    before, middle, after = (losses.get(best + step, np.inf) for step in (-1, 0, 1))
    curvature = before - 2 * middle + after
    if not 0 < curvature < np.inf:
        return best, middle
    shift = (before - after) / (2 * curvature)
    return best + shift, middle - curvature * shift**2 / 2


def _cross_validate(
    probes: Sequence[Array],
    folds: Sequence[Array],
    model: Model,
    gap: int,
    least: int = 2,
) -> tuple[float, float]:
    """Return the penalty with the lowest held-out loss over ``least`` splits, and that loss."""
    n_folds = min(fold.max() for fold in folds) + 1
    n_nodes, n_samples = probes[0].shape
    # Large fits give a precise loss from a few splits; small ones can afford them all.
    affordable = int(1e7 / (n_nodes**2 * max(n_samples, n_nodes)))
    n_splits = min(max(affordable, least, len(probes) // 2), 10, n_folds * len(probes))
    owners = np.arange(n_splits) * len(probes) // n_splits
    splits = [
        _Split(probes[owner], folds[owner] == index % n_folds, gap, model)
        for index, owner in enumerate(owners)
    ]
    path, ridge = _PATHS[model.penalty], model.penalty == "ridge"

    def loss(place: int) -> float:
        return sum(split.loss(replace(model, reg=path[place])) for split in splits)

    # The lasso is cheapest from the sparse end. The best ridge is seldom far below N / n.
    start = max(int((path > n_nodes / n_samples).sum()) - 1, 0) if ridge else 0
    place, lowest = _minimum(loss, start, len(path))
    reg = path[0] * (path[1] / path[0]) ** place
    # The best ridge penalty falls as 1 / n and the best lasso one as 1 / sqrt(n), and
    # the final fit has more samples than the training fits had.
    return float(f"{reg * (1 - 1 / n_folds) ** (1 if ridge else 0.5):.2g}"), lowest


@dataclass(frozen=True, eq=False)
class Probes:
    """Some of the fits that will share a model.

    ``at(gamma)`` gives their ``(n_nodes, n_samples)`` samples under an amplitude weight,
    and ``groups`` label the samples by independent unit. Where the units are mere stretches
    of time, training keeps ``gap`` samples away from the held-out ones.
    """

    at: Callable[[float], Sequence[Array]]
    groups: Sequence[Array]
    gap: int = 0

    @cached
    def copies(self) -> list[tuple[int, int]]:
        """The pairs of signals that are copies."""
        return find_copies(self.at(0.0))

    @cached
    def folds(self) -> list[Array]:
        """The fold of each sample."""
        return [contiguous_folds(labels) for labels in self.groups]

    def distinct(self, gamma: float) -> Sequence[Array]:
        """Leave out copies, whose loss falls without limit and hides all the rest."""
        later = [n for _, n in self.copies]
        return [np.delete(x, later, axis=0) if later else x for x in self.at(gamma)]


def settle_amplitude(model: Model, probes: Probes) -> Model:
    """Give the model the amplitude weight that best predicts held-out phases.

    The loss scores the same phases under every weight. Each weight is judged at its own
    best ridge penalty, so the choice does not depend on the model's penalty.
    """
    if model.amplitude != "auto":
        return model
    losses = []
    for gamma in _AMPLITUDES:
        samples = probes.distinct(gamma)
        trial = replace(model, penalty="ridge", amplitude=gamma)
        found = len(samples[0]) > 1 and _cross_validate(
            samples, probes.folds, trial, probes.gap, N_FOLDS
        )
        losses.append(found[1] if found else 0)
    return replace(model, amplitude=_AMPLITUDES[int(np.argmin(losses))])


def settle(model: Model, probes: Probes) -> Model:
    """Give the model a numeric amplitude weight and penalty."""
    model = settle_amplitude(model, probes)
    if model.reg != "auto":
        return replace(model, reg=model.reg or _COPY_REG * bool(probes.copies))
    samples = probes.distinct(float(model.amplitude))
    if len(samples[0]) < 2:
        return replace(model, reg=_COPY_REG)
    return replace(
        model, reg=_cross_validate(samples, probes.folds, model, probes.gap)[0]
    )


def choose_shrinkage(reg: float | str, probes: Probes) -> float:
    """Return the penalty of partial coherence, by held-out Gaussian likelihood if need be."""
    least = _COPY_REG * bool(probes.copies)
    if reg != "auto":
        return float(reg) or least
    losses = sum(
        shrinkage_losses(*_divide(samples, fold == index, probes.gap), _SHRINKAGES)
        for number, (samples, fold) in enumerate(
            zip(probes.distinct(1.0), probes.folds)
        )
        for index in (
            range(fold.max() + 1)
            if len(probes.folds) < N_FOLDS
            else [number % (fold.max() + 1)]
        )
    )
    best = _SHRINKAGES[np.argmin(losses)] * (1 - 1 / N_FOLDS)
    return max(float(f"{best:.2g}"), least)
