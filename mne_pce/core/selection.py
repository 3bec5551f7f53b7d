"""Choose a model's penalty by cross-validation, and find signals that are copies."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d

from .arrays import Array, mean_outer, norm
from .model import Model, operator_for
from .operators import score_loss
from .solvers import Lyapunov, conjugate_gradients, solve_lasso

N_FOLDS = 5
# Phase locking above which two signals count as copies of each other.
_COPY_LOCKING = 0.999
# Copies have infinite coupling; this penalty keeps it finite.
_COPY_REG = 1e-4
_PATHS = {
    "ridge": 30.0 * 3.0 ** -np.arange(15.0),
    "lasso": 2.0 * 1.5 ** -np.arange(22.0),
}


def contiguous_folds(groups: Array) -> Array:
    """Assign samples to folds of neighbouring groups, never splitting a group."""
    labels, index = np.unique(groups, return_inverse=True)
    if len(labels) < 2:
        raise ValueError(
            'reg="auto" cross-validates, which needs at least two epochs or groups of '
            f"samples; got {len(labels)}. Give reg a number instead."
        )
    return index * min(N_FOLDS, len(labels)) // len(labels)


def find_copies(probes: Sequence[Array]) -> list[tuple[int, int]]:
    """List the pairs of signals whose phase difference never varies."""
    locking = np.ones(1)
    for probe in probes:
        if probe.shape[-1] < 8:  # So few samples can agree by chance.
            return []
        sparse = probe[:, :: max(1, probe.shape[-1] // 250)]
        locking = np.minimum(locking, np.abs(mean_outer(sparse, sparse)))
    return [(m, n) for m, n in np.argwhere(np.triu(locking, 1) > _COPY_LOCKING)]


class _Split:
    """One fit's training and held-out samples, walked along the penalty path.

    The loss is flat near its minimum, so rough fits rank the penalties well.
    """

    def __init__(self, phasors: Array, held_out: Array, gap: int, model: Model) -> None:
        near = maximum_filter1d(held_out, 2 * gap + 1, mode="constant")
        phasors = phasors.astype(np.complex64)[np.newaxis]
        self._operator = operator_for(phasors.compress(~near, axis=-1), model)
        self._held_out = phasors.compress(held_out, axis=-1)
        self._target = self._operator.target
        self._coupling = np.zeros_like(self._target)
        self._slope = self._target  # The unpenalised residual, 2 C - A(K).

    @cached_property
    def _lyapunov(self) -> Lyapunov:
        return Lyapunov(self._operator.covariance)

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
                operator, target, operator.covariance, reg, 2e-3, self._coupling, 500
            )
        loss = float(score_loss(self._coupling, self._held_out)[0])
        return loss if np.isfinite(loss) else np.inf


def _minimum(loss: Callable[[int], float], start: int, length: int) -> float:
    """Walk downhill over ``range(length)``, and interpolate around the lowest place."""
    losses, best = {start: loss(start)}, start
    for step in (-1, 1):
        while 0 <= best + step < length and best + step not in losses:
            losses[best + step] = loss(best + step)
            if losses[best + step] <= losses[best]:
                best += step
    before, middle, after = (losses.get(best + step, np.inf) for step in (-1, 0, 1))
    curvature = before - 2 * middle + after
    return best + (before - after) / (2 * curvature) if 0 < curvature < np.inf else best


def _cross_validate(
    probes: Sequence[Array], folds: Sequence[Array], model: Model, gap: int
) -> float:
    """Return the penalty with the lowest held-out loss."""
    n_folds = min(fold.max() for fold in folds) + 1
    n_nodes, n_samples = probes[0].shape
    # Large fits give a precise loss from a few splits; small ones can afford them all.
    affordable = int(1e7 / (n_nodes**2 * max(n_samples, n_nodes)))
    n_splits = min(max(affordable, 2, len(probes) // 2), 10, n_folds * len(probes))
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
    reg = path[0] * (path[1] / path[0]) ** _minimum(loss, start, len(path))
    # The best ridge penalty falls as 1 / n and the best lasso one as 1 / sqrt(n), and
    # the final fit has more samples than the training fits had.
    return float(f"{reg * (1 - 1 / n_folds) ** (1 if ridge else 0.5):.2g}")


def settle(
    model: Model, probes: Sequence[Array], groups: Sequence[Array], gap: int = 0
) -> tuple[Model, list[tuple[int, int]]]:
    """Give the model a numeric penalty, and list the signals that are copies.

    ``probes`` are the ``(n_nodes, n_samples)`` phasors of some of the fits that will
    share the penalty, and ``groups`` label their samples by independent unit. Where the
    units are mere stretches of time, training keeps ``gap`` samples away from the
    held-out ones.
    """
    copies = find_copies(probes)
    if model.reg != "auto":
        return replace(model, reg=model.reg or _COPY_REG * bool(copies)), copies
    if copies:
        # A copy's loss falls without limit as the penalty goes, hiding all the rest.
        later = [n for _, n in copies]
        probes = [np.delete(probe, later, axis=0) for probe in probes]
    if len(probes[0]) < 2:
        return replace(model, reg=_COPY_REG), copies
    folds = [contiguous_folds(labels) for labels in groups]
    return replace(model, reg=_cross_validate(probes, folds, model, gap)), copies
