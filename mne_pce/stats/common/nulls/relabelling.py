"""The ways to share epochs out between two conditions that the null allows."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array
from .blocks import Blocks
from .randomization import Randomization


@dataclass(frozen=True, eq=False)
class Labels:
    """Which epochs are ``in_first``. If ``paired``, the two lists go epoch by epoch.

    If there are ``blocks``, these change sides as wholes.
    """

    in_first: Array
    paired: bool = False
    blocks: Blocks | None = None

    @property
    def counts(self) -> tuple[int, int]:
        """The number of epochs in each condition."""
        return int(self.in_first.sum()), int((~self.in_first).sum())

    @property
    def independent(self) -> tuple[int, ...]:
        """The number of pairs, or of each condition's epochs or blocks."""
        if self.blocks:
            return self.blocks.counts
        return self.counts[: 1 if self.paired else 2]

    def members(self, draws: Randomization) -> Array:
        """Mark the first condition's epochs as they are, and then in each draw."""
        if self.blocks:
            return self.blocks.members(draws)
        if self.paired:
            return self._swapped(draws.signs(self.counts[0]) > 0)
        return draws.shuffles(1.0 * self.in_first)

    def members_of_refits(self, draws: Randomization) -> Array:
        """Do the same with a stream for each draw, as refits always have."""
        if self.blocks:
            return self.members(draws)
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
