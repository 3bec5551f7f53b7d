"""Find the pairs of places between which many people have an edge, and test that they do.

Each person's clear edges are points in the space of pairs of places. The edge that the others'
edges crowd around most is taken, its members are removed, and the search repeats. It is related to
hyperedge bundling (Wang et al., 2018, NeuroImage 173:610).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from .members import REACH, WIDTH, Candidates, nearness

# A person's further edges are weak, and would only slow the search.
_MOST_EDGES = 32
_N_MOVES = 4
# A place's popularity is measured at a finer scale than nearness, and squared, since noise in the
# places blurs it. ``benchmarks.groups`` has the level that results.
_POPULAR_WITHIN = 12.0
# The copies of a split source's edges stayed below this score there.
_LOW_SCORE = 0.2
# People with the same places and other edges stayed far below this one.
_HIGH_SCORE = 0.35


@dataclass(frozen=True, eq=False)
class _Pool:
    """Everyone's nodes, with their ``owners``, and everyone's clear edges, in order of person."""

    n_subjects: int
    places: Array
    owners: Array
    near: Array
    ends: Array
    weights: Array

    @classmethod
    def of(cls, people: Sequence[Candidates]) -> "_Pool":
        counts = [len(x.places) for x in people]
        places = np.concatenate([x.places for x in people])
        ends = []
        weights = []
        for own, start in zip(people, np.cumsum([0, *counts])):
            kept = np.argsort(-own.weights, kind="stable")[:_MOST_EDGES]
            kept = kept[own.weights[kept] > 0]
            ends.append(start + own.ends[:, kept])
            weights.append(own.weights[kept])
        owners = np.repeat(np.arange(len(people)), counts)
        near = nearness(places, places).astype(np.float32)
        return cls(
            len(people), places, owners, near, np.hstack(ends), np.concatenate(weights)
        )

    @property
    def _starts(self) -> Array:
        return np.flatnonzero(np.diff(self.owners[self.ends[0]], prepend=-1))

    def scores(self, moved: Array | None = None) -> Array:
        """Return, for each edge, the mean over the people of their best match to it."""
        first, second = self.ends if moved is None else moved[self.ends]
        of_first, of_second = self.near[first], self.near[second]
        matches = np.maximum(
            of_first[:, first] * of_second[:, second],
            of_first[:, second] * of_second[:, first],
        )
        best = np.maximum.reduceat(matches * self.weights, self._starts, axis=1)
        return best.sum(axis=1) / self.n_subjects

    def popularity(self, level: bool) -> Array:
        """Return odds for each node, by how many ends of other people's edges lie there.

        With ``level``, the likeliest nodes get equal odds, and are one more than a person's edges
        need. Otherwise a lone edge that everyone has could lie nowhere else.
        """
        linked = np.unique(self.ends)
        near = self.near[:, linked] ** ((WIDTH / _POPULAR_WITHIN) ** 2)
        counts = (near * (self.owners[:, np.newaxis] != self.owners[linked])).sum(
            axis=1
        )
        for person, n_linked in enumerate(
            np.bincount(self.owners[linked]) if level else []
        ):
            own = self.owners == person
            counts[own] = np.minimum(
                counts[own], np.sort(counts[own])[-n_linked - 1 :][0]
            )
        return (counts + 1e-3) ** 2

    def null(self, odds: Array, count: int, rng: np.random.Generator) -> Array:
        """Return the best scores once each person's network is laid anew on their own nodes.

        The nodes are drawn with some ``odds``.
        """
        linked = np.isin(np.arange(len(odds)), self.ends)
        best = np.empty(count)
        for number in range(count):
            drawn = np.lexsort([rng.exponential(size=len(odds)) / odds, self.owners])
            order = np.lexsort([rng.random(len(odds)), ~linked, self.owners])
            moved = np.empty_like(drawn)
            moved[order] = drawn
            best[number] = self.scores(moved).max()
        return best

    def bundle(self, edge: int) -> tuple[Array, Array]:
        """Move an edge's two places to the middle of its members; return both, and the members."""
        places = self.places[self.ends[:, edge]]
        stops = [*self._starts[1:], len(self.weights)]
        for _ in range(_N_MOVES):
            first, second = nearness(places, self.places)
            straight = first[self.ends[0]] * second[self.ends[1]]
            turned = first[self.ends[1]] * second[self.ends[0]]
            ends = np.where(straight >= turned, self.ends, self.ends[::-1])
            scores = np.maximum(straight, turned) * self.weights
            members = np.array(
                [a + scores[a:b].argmax() for a, b in zip(self._starts, stops)]
            )
            places = np.average(
                self.places[ends[:, members]], axis=1, weights=scores[members]
            )
        gaps = np.linalg.norm(
            self.places[ends[:, members]] - places[:, np.newaxis], axis=-1
        )
        return places, np.union1d(members[gaps.max(axis=0) <= REACH], [edge])

    def without(self, edges: Array) -> "_Pool":
        return replace(
            self,
            ends=np.delete(self.ends, edges, axis=1),
            weights=np.delete(self.weights, edges),
        )


def recurring_edges(
    people: Sequence[Candidates],
    alpha: float,
    n_permutations: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return the ``(n_edges, 2, 3)`` places of the edges that recur, and their corrected p-values.

    People may use the same places, each for other edges. So the null lays each person's remaining
    edges anew on their own nodes, and prefers the nodes at which other people's edges end.

    A source that is split in two leaves weak copies of its edges, which recur as well. So a low
    score must also beat the best that all the edges reach on any nodes.
    """
    pool = _Pool.of(people)
    found = []
    pvalues = [0.0]
    if len(pool.weights):
        anywhere = pool.null(np.ones(len(pool.owners)), n_permutations, rng)
        least = min(np.quantile(anywhere, 1 - alpha), _LOW_SCORE)
    while len(pool.weights) and (scores := pool.scores()).max() >= least:
        null = pool.null(
            pool.popularity(scores.max() > _HIGH_SCORE), n_permutations, rng
        )
        pvalue = max(
            (1 + np.sum(null >= scores.max() - 1e-6)) / (1 + len(null)), pvalues[-1]
        )
        if pvalue > alpha:
            break
        places, members = pool.bundle(int(scores.argmax()))
        found.append(places)
        pvalues.append(pvalue)
        pool = pool.without(members)
    return np.reshape(found, (-1, 2, 3)), np.array(pvalues[1:])
