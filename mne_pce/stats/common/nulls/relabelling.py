"""The ways to share epochs out between two conditions that the null allows."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array
from .randomization import Randomization


@dataclass(frozen=True, eq=False)
class Labels:
    """Which epochs are ``in_first``. If ``paired``, the two lists go epoch by epoch."""

    in_first: Array
    paired: bool = False

    @property
    def counts(self) -> tuple[int, int]:
        """The number of epochs in each condition."""
        return int(self.in_first.sum()), int((~self.in_first).sum())

    def members(self, draws: Randomization) -> Array:
        """Mark the first condition's epochs as they are, and then in each draw."""
        if self.paired:
            return self._swapped(draws.signs(self.counts[0]) > 0)
        return draws.shuffles(1.0 * self.in_first)

    def members_of_refits(self, draws: Randomization) -> Array:
        """Do the same with a stream for each draw, as refits always have."""
        streams = map(draws.generator, range(1, 1 + draws.count))
        n_first = self.counts[0]
        if self.paired:
            sides = np.tile([[True], [False]], n_first)
            return self._swapped(
                np.array([x.permuted(sides, axis=0)[0] for x in streams])
            )
        orders = [x.permutation(len(self.in_first)) for x in streams]
        return np.vstack([self.in_first, np.argsort(orders, axis=1) < n_first]).astype(
            float
        )

    def _swapped(self, stays: Array) -> Array:
        return np.vstack([self.in_first, np.c_[stays, ~stays]]).astype(float)
