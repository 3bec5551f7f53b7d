"""Studentised differences between two groups of epochs, under many relabellings."""

import numpy as np

from ..arrays import Array, ratio, unit
from .wald import weighted_sums


class GroupDifference:
    """The change of some estimates from one group to the other, and its covariance.

    ``values`` are ``(n_epochs, n_edges)`` influences, which sum to zero. Each row of
    ``members`` marks the first group by ones. Each group has its own variance, as in
    Welch's test, so that a permutation test keeps its level when the groups differ in size
    and in noise (Janssen, 1997, Stat Probab Lett 36:9).

    That holds less well for the largest of many statistics. With ``counts``, all the ``members``
    are the same, and each group's epochs are drawn that often, about its mean: a bootstrap.

    If ``paired``, the first and the second half of the epochs go together, and the draws swap
    pairs. The covariance is then that of the pairs' differences.
    """

    def __init__(
        self,
        values: Array,
        members: Array,
        counts: Array | None = None,
        paired: bool = False,
    ) -> None:
        n_epochs = len(values)
        n_first = int(members[0].sum())
        n_second = n_epochs - n_first
        members = members.astype(values.real.dtype)
        total = weighted_sums(members, values)
        totals = moved = [total, -total]
        second_members = None
        if counts is not None:
            values = values - np.outer(
                members[0] / n_first - (1 - members[0]) / n_second, total[0]
            )
            second_members = counts * (1 - members)
            members = counts * members
            moved = [weighted_sums(own, values) for own in (members, second_members)]
            totals = [np.vstack([x[:1], y[1:]]) for x, y in zip(totals, moved)]
        # To first order, this is the first group's own estimate less the pooled one.
        self.first = totals[0] * (n_epochs / n_first)
        self.difference = self.first - totals[1] * (n_epochs / n_second)
        self.covariance = []
        traces = []
        for x, y in [(np.real, np.real), (np.real, np.imag), (np.imag, np.imag)]:
            products = x(values) * y(values)
            own = members @ products
            other = (
                products.sum(axis=0) - own
                if second_members is None
                else second_members @ products
            )
            first, second = (
                (sums - x(shift) * y(shift) / n) * (n_epochs**2 / (n * (n - 1)))
                for sums, shift, n in zip((own, other), moved, (n_first, n_second))
            )
            if paired:
                # Each side's part is its covariance with the difference.
                shared = x(values[:n_first]) * y(values[n_first:])
                shared = (shared + y(values[:n_first]) * x(values[n_first:])).sum(
                    axis=0
                ) / 2
                shared = (
                    (shared + x(total) * y(total) / n_first)
                    * 4
                    * n_first
                    / (n_first - 1)
                )
                first = first - shared
                second = second - shared
            self.covariance.append(first + second)
            traces.append(first)
        self._share = ratio(
            traces[0] + traces[2], self.covariance[0] + self.covariance[2]
        )

    def direction(self, pooled: Array) -> Array:
        """Return the direction of the two groups' mean, weighted by their precision.

        That mean alone is independent of the difference. Along any other, an absent edge
        would seem stronger in the noisier group.
        """
        mean = (
            pooled.astype(self.first.dtype) + self.first - self._share * self.difference
        )
        return unit(np.nan_to_num(mean))

    def error(self, direction: Array) -> Array:
        """Return the standard error of the difference along a direction."""
        first, shared, second = self.covariance
        x = direction.real
        y = direction.imag
        return np.sqrt(np.maximum(first * x**2 + 2 * shared * x * y + second * y**2, 0))

    def along(self, direction: Array) -> Array:
        """Return Welch's t of the difference along a direction."""
        return ratio((self.difference * direction.conj()).real, self.error(direction))

    def distance(self) -> Array:
        """Return the root of Hotelling's statistic, for a change in any direction."""
        first, shared, second = self.covariance
        change = self.difference
        form = change.real**2 * second + change.imag**2 * first
        form -= 2 * change.real * change.imag * shared
        return np.sqrt(np.maximum(ratio(form, first * second - shared**2), 0))
