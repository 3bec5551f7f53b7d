"""A person's edges as candidates for an edge of the group, and the choice among them."""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ..core.arrays import Array, ratio
from .subject import (
    MNI,
    SubjectNetwork,
    checked_nodes,
    coupling,
    edge_pvalues,
    edges_of,
)

# The width, in mm, of the Gaussian that says how near two places are. A source is found some 15 mm
# from where it is in another person.
WIDTH = 20.0
# A node further away than this does not cover a place.
REACH = 35.0
# An edge's weight rises from nothing to its full size between these z scores of its own test.
_CLEAR = (1.5, 3.5)
# The weight of any other edge, which lets the nearest pair of nodes stand in where a person has
# none.
_LEAST_WEIGHT = 0.1


def nearness(first: Array, second: Array) -> Array:
    """Return a Gaussian of the distance between two sets of places; 0 where one is unknown."""
    return np.nan_to_num(np.exp(-cdist(first, second, "sqeuclidean") / (2 * WIDTH**2)))


@dataclass(frozen=True, eq=False)
class Candidates:
    """Some of one network's edges, by their ``numbers``, with their ``(2, n)`` ``ends``.

    Their ``weights`` and ``pvalues`` are of all the conditions together. ``places`` are the nodes'.
    """

    places: Array
    numbers: Array
    ends: Array
    weights: Array
    pvalues: Array

    @classmethod
    def of(cls, network: SubjectNetwork, min_distance: float) -> "Candidates":
        """Take the edges whose ends lie far enough apart, and share no contact."""
        places = checked_nodes(network).reindex(columns=MNI).to_numpy(float)
        ends = np.array(edges_of(network))
        close = np.linalg.norm(np.subtract(*places[ends]), axis=1) < min_distance
        numbers = np.flatnonzero(
            ~close & (network.dataset["common_contact"].values == 0)
        )
        sizes = np.abs(coupling(network, "pooled"))[numbers]
        pvalues = edge_pvalues(network)[numbers]
        clearness = np.interp(
            stats.norm.isf(np.maximum(pvalues, 1e-9) / 2), _CLEAR, (0, 1)
        )
        weights = clearness * np.sqrt(ratio(sizes, sizes.max(initial=0)))
        return cls(places, numbers, ends[:, numbers], weights, pvalues)


@dataclass(frozen=True, eq=False)
class Member:
    """One person's part in an edge of the group: their ``edge``, from ``source`` to ``target``.

    If the group's edge joins two regions, ``between`` has all the edges that do, and ``edge`` is
    the clearest. ``pvalue`` is that of their having any such edge.
    """

    edge: int
    source: int
    target: int
    pvalue: float
    between: Array | None = None

    def turned(self) -> "Member":
        """Swap its ends."""
        return Member(self.edge, self.target, self.source, self.pvalue, self.between)


def simes(pvalues: Array) -> float:
    """Return the p-value of any of several tests (Simes, 1986, Biometrika 73:751)."""
    return float(stats.false_discovery_control(pvalues).min())


def nearest_members(own: Candidates, near: Array, pairs: Array) -> list[Member | None]:
    """Give each of ``(2, n)`` pairs of places one edge, or None if the person does not cover both.

    ``near`` is the ``(n_places, n_nodes)`` nearness, which is 0 for a node that must not be taken.
    No edge is given twice.
    """
    near = near * (near >= np.exp(-((REACH / WIDTH) ** 2) / 2))
    first, second = near[pairs]
    rows, columns = own.ends
    straight = first[:, rows] * second[:, columns]
    turned = first[:, columns] * second[:, rows]
    scores = np.maximum(straight, turned) * np.maximum(own.weights, _LEAST_WEIGHT)
    members: list[Member | None] = [None] * len(scores)
    for pair, edge in zip(*linear_sum_assignment(scores, maximize=True)):
        if scores[pair, edge] > 0:
            pvalue = min(own.pvalues[edge] * np.count_nonzero(scores[pair]), 1)
            member = Member(own.numbers[edge], rows[edge], columns[edge], pvalue)
            members[pair] = (
                member.turned() if turned[pair, edge] > straight[pair, edge] else member
            )
    return members


def region_members(
    own: Candidates, regions: Array, pairs: Array
) -> list[Member | None]:
    """Give each of ``(2, n)`` pairs of regions the edges between them; each node has a number."""
    of_ends = regions[own.ends]
    members: list[Member | None] = []
    for pair in pairs.T[..., np.newaxis]:
        straight = (of_ends == pair).all(axis=0)
        inside = np.flatnonzero(straight | (of_ends[::-1] == pair).all(axis=0))
        if not len(inside):
            members.append(None)
            continue
        best = inside[np.lexsort([-own.weights[inside], own.pvalues[inside]])[0]]
        source, target = own.ends[:, best]
        member = Member(
            own.numbers[best],
            source,
            target,
            simes(own.pvalues[inside]),
            own.numbers[inside],
        )
        members.append(member if straight[best] else member.turned())
    return members
