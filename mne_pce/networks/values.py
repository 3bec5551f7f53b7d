"""Each person's value for the edges of a group, as they are and with noise matched."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, mean_of_fitted, unit
from .halves import along_ladder, products, signed_root
from .members import Member
from .subject import SubjectNetwork, coupling, edge_snr

# Across people, each edge is brought to the ratio of signal to noise that this share of them fall
# below. Their own values are extrapolated.
_NOISIEST = 0.25


@dataclass(frozen=True, eq=False)
class MemberValues:
    """One network's ``members``, in the conditions that some ``numbers`` give."""

    network: SubjectNetwork
    members: Sequence[Member | None]
    numbers: list[int]

    @property
    def of_regions(self) -> bool:
        """Whether a member is all the edges between two regions, and so has a strength."""
        return any(x is not None and x.between is not None for x in self.members)

    def _pooled(self, of_edges: Array) -> Array:
        """Take each member's mean of some ``(..., n_edges)`` values."""
        found = np.full((*of_edges.shape[:-1], len(self.members)), np.nan)
        for number, member in enumerate(self.members):
            if member is not None:
                edges = [member.edge] if member.between is None else member.between
                found[..., number] = of_edges[..., edges].mean(axis=-1)
        return found

    def _fits(self, name: str) -> Array:
        return coupling(self.network, name)[self.numbers]

    def _along(self, fits: Array) -> Array:
        """Turn each edge so that its coupling in all the conditions together is positive."""
        return (fits * unit(coupling(self.network, "pooled")).conj()).real

    def _of_halves(self, halves: Array) -> Array:
        if self.of_regions:
            return self._pooled(products(halves))
        # Each half is turned by the other, so that fewer trials do not make a weak edge larger.
        turns = unit(coupling(self.network, "halves").mean(axis=0))[::-1]
        return self._pooled((halves * turns.conj()).real.mean(axis=-2))

    def finished(self, values: Array) -> Array:
        """Take the root of a strength."""
        return signed_root(values) if self.of_regions else values

    def plain(self) -> Array:
        """Return the values without added noise."""
        if self.of_regions:
            return self.finished(self._of_halves(self._fits("halves")).mean(axis=0))
        return self._pooled(self._along(self._fits("whole"))).mean(axis=0)

    def matched_within(self) -> Array:
        """Return the values when the person's conditions have one ratio of signal to noise."""
        return self.finished(self._of_halves(self._fits("matched")).mean(axis=(0, 1)))

    def snr(self) -> Array:
        """Return the ratio of signal to noise at the members' ends, in dB."""
        return self._pooled(edge_snr(self.network)[self.numbers]).mean(axis=0)

    def ladder(self) -> Array:
        """Return the values without added noise, and at each step of it."""
        halves = np.concatenate(
            [self._fits("halves")[:, np.newaxis], self._fits("ladder")], axis=1
        )
        return self._of_halves(halves).mean(axis=0)


def matched_across(
    people: Sequence[MemberValues], level: Sequence[MemberValues]
) -> list[Array]:
    """Return the values that people would have at one ratio of signal to noise, for each edge.

    That ratio is set by the values of ``level``, which must not depend on the condition.
    """
    ratios = np.array([x.snr() for x in level])
    # An edge that nobody covers has no quantile.
    ratios[:, np.isnan(mean_of_fitted(ratios, 0)[0])] = 0
    target = np.nanquantile(ratios, _NOISIEST, axis=0)
    return [
        x.finished(along_ladder(x.ladder(), np.nan_to_num(x.snr() - target)))
        for x in people
    ]
