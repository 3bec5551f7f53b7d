"""Conditions that were recorded in blocks, within which epochs are not exchangeable.

Coupling wanders by chance, so neighbouring epochs are alike. That does no harm where the conditions
are interleaved. Otherwise whole blocks are permuted, if there are enough of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np
from mne.utils import logger

from ....core.arrays import Array
from ....recording.recording import Recording
from .randomization import Randomization

# Labels come in blocks if they make this many standard deviations fewer runs than random ones do
# (Wald and Wolfowitz, 1940, Ann Math Stat 11:147). That befalls one random order in 4000.
_FEWER_RUNS = 3.5
# Six blocks of each condition have this many orders, about as many as a test draws.
_ENOUGH_ORDERS = comb(12, 6)
# Events are of different recordings if two lie this much closer than any within a condition.
_TOO_CLOSE = 0.25


def _onsets(recordings: Sequence[Recording]) -> Array | None:
    """Return all the epochs' onsets, if they are on one clock."""
    if not all(x.trials for x in recordings):
        return None
    own = [x.trials["events"][:, 0] for x in recordings]
    onsets = np.concatenate(own)
    within = min(np.diff(np.sort(x)).min(initial=onsets.max()) for x in own)
    return onsets if np.diff(np.sort(onsets)).min() > _TOO_CLOSE * within else None


def _interleaved(n_runs: int, n_first: int, n_second: int) -> bool:
    total = n_first + n_second
    mean = 2 * n_first * n_second / total + 1
    return n_runs >= mean - _FEWER_RUNS * np.sqrt((mean - 1) * (mean - 2) / (total - 1))


@dataclass(frozen=True, eq=False)
class Blocks:
    """The ``numbers`` of the epochs' blocks, and which are ``in_first`` of two conditions."""

    numbers: Array
    in_first: Array

    @classmethod
    def of(
        cls, recordings: Sequence[Recording], kept: Array | None = None
    ) -> "Blocks | None":
        """Find the blocks of the ``kept`` epochs of two conditions, or None if they interleave.

        Separate recordings are a block each.
        """
        used = slice(None) if kept is None else kept
        in_first = np.repeat([True, False], [x.n_epochs for x in recordings])[used]
        if (onsets := _onsets(recordings)) is None:
            return cls(np.where(in_first, 0, 1), in_first)
        order = np.argsort(onsets[used], kind="stable")
        numbers = np.empty(len(order), int)
        numbers[order] = np.cumsum(np.r_[0, np.diff(in_first[order])])
        if _interleaved(numbers.max() + 1, in_first.sum(), (~in_first).sum()):
            return None
        return cls(numbers, in_first)

    @property
    def counts(self) -> tuple[int, int]:
        """The number of blocks in each condition."""
        first = len(np.unique(self.numbers[self.in_first]))
        return first, int(self.numbers.max()) + 1 - first

    @property
    def enough(self) -> bool:
        """Whether they can be permuted."""
        return comb(sum(self.counts), self.counts[0]) >= _ENOUGH_ORDERS

    def members(self, draws: Randomization) -> Array:
        """Mark the first condition's epochs as they are, and then in each order of the blocks.

        A draw takes blocks until it has as many epochs as the condition, so it may split one.
        """
        logger.info(
            "The conditions come in %d and %d blocks, which are permuted.", *self.counts
        )
        places = draws.shuffles(np.arange(sum(self.counts)))[1:, self.numbers]
        ranks = np.argsort(np.argsort(places, axis=1, kind="stable"), axis=1)
        return np.vstack([self.in_first, ranks < self.in_first.sum()]).astype(float)

    def error(self, values: Array) -> Array:
        """Return the standard error, over blocks, of a difference of ``(n_epochs, n)`` means."""
        variance = np.zeros(values.shape[1])
        for own, count in zip((self.in_first, ~self.in_first), self.counts):
            in_block = np.equal.outer(np.unique(self.numbers[own]), self.numbers[own])
            sums = in_block @ (values[own] - values[own].mean(axis=0)) / own.sum()
            variance += (sums**2).sum(axis=0) * count / (count - 1)
        return np.sqrt(variance)
