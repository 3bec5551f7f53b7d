"""Studentised differences between two groups of epochs, under many relabellings."""

import numpy as np

from .arrays import Array, ratio, unit
from .wald import weighted_sums


class GroupDifference:
    """The change of some estimates from one group to the other, and its covariance.

    ``values`` are ``(n_epochs, n_edges)`` influences, which sum to zero. Each row of
    ``members`` marks the first group by ones. Each group has its own variance, as in
    Welch's test, so that a permutation test keeps its level when the groups differ in size
    and in noise (Janssen, 1997, Stat Probab Lett 36:9).
    """

    def __init__(self, values: Array, members: Array) -> None:
        n_epochs, n_first = len(values), int(members[0].sum())
        n_second = n_epochs - n_first
        total = weighted_sums(members, values)
        # To first order, these are the two groups' own estimates less the pooled one.
        self.first, self.second = (
            total * (n_epochs / n_first),
            total * (-n_epochs / n_second),
        )
        self.difference = self.first - self.second
        scales = [n_epochs**2 / (n * (n - 1)) for n in (n_first, n_second)]
        weights = np.where(members, *scales).astype(values.real.dtype)
        centring = scales[0] / n_first + scales[1] / n_second
        self.covariance = [
            weights @ (x(values) * y(values)) - centring * x(total) * y(total)
            for x, y in [(np.real, np.real), (np.real, np.imag), (np.imag, np.imag)]
        ]

    def error(self, direction: Array) -> Array:
        """Return the standard error of the difference along a direction."""
        (first, shared, second), x, y = self.covariance, direction.real, direction.imag
        return np.sqrt(np.maximum(first * x**2 + 2 * shared * x * y + second * y**2, 0))

    def along(self, direction: Array) -> Array:
        """Return Welch's t of the difference along a direction."""
        return ratio((self.difference * direction.conj()).real, self.error(direction))

    def strength(self, pooled: Array) -> Array:
        """Return a t for the difference in modulus.

        Along the groups' bisector a mere turn has no effect, but a weak edge is biased by
        the smaller group. Along the pooled estimate it is the other way round. The smaller
        of the two is free of both faults.
        """
        pooled = np.nan_to_num(pooled).astype(self.first.dtype)
        plain = self.along(unit(pooled))
        bisecting = self.along(
            unit(np.nan_to_num(2 * pooled + self.first + self.second))
        )
        return np.clip(bisecting, np.minimum(plain, 0), np.maximum(plain, 0))

    def distance(self) -> Array:
        """Return the root of Hotelling's statistic, for a change in any direction."""
        (first, shared, second), change = self.covariance, self.difference
        form = change.real**2 * second + change.imag**2 * first
        form -= 2 * change.real * change.imag * shared
        return np.sqrt(np.maximum(ratio(form, first * second - shared**2), 0))
