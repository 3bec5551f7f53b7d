"""Random signs, permutations and bootstrap samples, the same on any worker and in every fit."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array, Seed
from ....core.checks import check_count
from ....exceptions import MemoryLimitError

# Enough for Bonferroni's rule over all the edges of 1000 channels.
MOST_DRAWS = 10**7


@dataclass(frozen=True)
class Randomization:
    """A ``count`` of draws from one ``seed``."""

    count: int
    seed: int
    block: int = 0

    @classmethod
    def of(cls, n_permutations: int, rng: Seed) -> "Randomization":
        """Take the seed from a test's source of randomness."""
        check_count("n_permutations", n_permutations)
        if n_permutations > MOST_DRAWS:
            raise MemoryLimitError(
                f"n_permutations={n_permutations} could not be held or finished; use at most "
                f'{MOST_DRAWS}. With correction="max", 1000 do for any number of edges.'
            )
        return cls(n_permutations, int(np.random.default_rng(rng).integers(2**62)))

    @property
    def least_pvalue(self) -> float:
        """The least p-value that so many draws can give."""
        return 1 / (1 + self.count)

    def generator(self, stream: int = 0) -> np.random.Generator:
        """Return one of the seed's independent streams, from its start."""
        return np.random.default_rng(
            [self.seed, stream, self.block] if self.block else [self.seed, stream]
        )

    def blocks(self, size: int) -> list["Randomization"]:
        """Cut the draws into independent blocks of at most some size."""
        starts = range(0, self.count, size)
        return [
            Randomization(min(size, self.count - x), self.seed, n)
            for n, x in enumerate(starts)
        ]

    def signs(self, n_units: int) -> Array:
        """Return ``(count, n_units)`` random signs."""
        return self.generator().choice([-1.0, 1.0], (self.count, n_units))

    def normals(self, n_units: int) -> Array:
        """Return those signs, each with the size of a normal variable."""
        return self.signs(n_units) * np.abs(
            self.generator(2).standard_normal((self.count, n_units))
        )

    def shuffles(self, values: Array) -> Array:
        """Return the values, followed by ``count`` permutations of them."""
        shuffled = self.generator().permuted(np.tile(values, (self.count, 1)), axis=1)
        return np.vstack([values, shuffled])

    def picks(self, n_units: int) -> Array:
        """Return ``count`` draws of the units, with replacement."""
        return self.generator(1).integers(n_units, size=(self.count, n_units))
