"""Choose a model's penalty and amplitude weight on held-out samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Array, mean_outer, unit
from ..caching import cached
from ..model.fitting import LARGE, Model
from ..model.partial_coherence import shrinkage_losses
from .splits import SpannedSplit, Split, divide, stacked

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


def _minimum(
    loss: Callable[[int], float], start: int, length: int
) -> tuple[float, float]:
    """Walk downhill over ``range(length)``; return the lowest place, interpolated, and loss."""
    losses = {start: loss(start)}
    best = start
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
    affordable = int(2 * LARGE / (n_nodes**2 * max(n_samples, n_nodes)))
    n_splits = min(max(affordable, least, len(probes) // 2), 10, n_folds * len(probes))
    owners = np.arange(n_splits) * len(probes) // n_splits
    path = _PATHS[model.penalty]
    ridge = model.penalty == "ridge"
    # With scarce samples the fits differ too much along the path to share a small span.
    spanned = ridge and affordable < 2 and n_samples >= 2 * n_nodes
    kind = SpannedSplit if spanned else Split
    divisions = (
        divide(probes[owner], folds[owner] == index % n_folds, gap, np.complex64)
        for index, owner in enumerate(owners)
    )
    # Only small ridge fits gain from a batch: the lasso's take very unequal times.
    batches = (
        stacked(divisions)
        if ridge and affordable >= 2
        else ((training[np.newaxis], held[np.newaxis]) for training, held in divisions)
    )
    splits = [kind(training, held_out, model) for training, held_out in batches]

    def loss(place: int) -> float:
        return sum(split.loss(replace(model, reg=path[place])) for split in splits)

    # The lasso is cheapest from the sparse end. The best ridge is seldom far below N / n.
    start = max(int((path > n_nodes / n_samples).sum()) - 1, 0) if ridge else 0
    place, lowest = _minimum(loss, start, len(path))
    if spanned:  # Judge the neighbours alike, in the final span.
        place, lowest = _minimum(loss, round(place), len(path))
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


def tune_amplitude(model: Model, probes: Probes) -> Model:
    """Give the model the amplitude weight that best predicts held-out phases.

    The loss scores the same phases under every weight. Each weight is judged at its own
    best ridge penalty, so the choice does not depend on the model's penalty.
    """
    if model.amplitude != "auto":
        return model
    if len((first := probes.distinct(0.0))[0]) < 2:
        return replace(model, amplitude=0.0)

    def loss(place: int, least: int) -> float:
        trial = replace(model, penalty="ridge", amplitude=_AMPLITUDES[place])
        return _cross_validate(
            probes.distinct(_AMPLITUDES[place]), probes.folds, trial, probes.gap, least
        )[1]

    if len(first[0]) * first[0].size <= LARGE:
        best = int(
            np.argmin([loss(place, N_FOLDS) for place in range(len(_AMPLITUDES))])
        )
    else:  # A large fit's loss is precise enough in two folds, and smooth enough to walk down.
        best = round(
            _minimum(partial(loss, least=2), len(_AMPLITUDES) - 2, len(_AMPLITUDES))[0]
        )
    return replace(model, amplitude=_AMPLITUDES[best])


def tune(model: Model, probes: Probes) -> Model:
    """Give the model a numeric amplitude weight and penalty."""
    model = tune_amplitude(model, probes)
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
        shrinkage_losses(*divide(samples, fold == index, probes.gap), _SHRINKAGES)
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
