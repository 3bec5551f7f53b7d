"""Lay people's edges together: where they recur, near given points, or between regions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.cluster.hierarchy import fcluster, linkage

from ..core.arrays import Array
from ..core.checks import listing
from ..sources.anatomy import mni_names
from .discovery import recurring_edges
from .members import Candidates, Member, nearest_members, nearness, region_members
from .subject import MNI, SubjectNetwork, checked_nodes

# A person has an edge if its p-value is at most this.
CLEAR = 0.05


@dataclass(frozen=True, eq=False)
class Matching:
    """The group's ``nodes`` and ``(2, n_edges)`` ``edges``, with each one's ``members``.

    Regions have a table of all the ``contacts`` in them, with their region as ``name``.
    """

    nodes: pd.DataFrame
    edges: Array
    members: list[list[Member | None]]
    pvalues: Array
    contacts: pd.DataFrame | None = None


def _table(names: Sequence[str], places: Array) -> pd.DataFrame:
    return pd.DataFrame(
        {"name": list(names), **dict(zip(MNI, np.reshape(places, (-1, 3)).T))}
    )


def _by_edge(by_person: Sequence[list[Member | None]]) -> list[list[Member | None]]:
    return [list(x) for x in zip(*by_person)]


def _all_pairs(n_nodes: int) -> Array:
    return np.array(list(combinations(range(n_nodes), 2)), int).reshape(-1, 2).T


def leads(network: SubjectNetwork, member: Member) -> float:
    """Return the phase slope index from a member's source to its target."""
    return float(
        network.dataset["lead"].values[member.edge]
        * np.sign(member.source - member.target)
    )


def _led_by_source(
    networks: Sequence[SubjectNetwork], places: Array, members: list[Member | None]
) -> tuple[Array, list[Member | None]]:
    votes = [
        np.sign(leads(x, m))
        for x, m in zip(networks, members)
        if m and m.pvalue <= CLEAR
    ]
    if np.nansum(votes) >= 0:
        return places, members
    return places[::-1], [x and x.turned() for x in members]


def _merged_ends(members: list[list[Member | None]]) -> Array:
    """Return the node of each edge's ends; two are one if they are one source in most people."""
    own = np.array(
        [
            [getattr(x, end, np.nan) for x in row]
            for row in members
            for end in ("source", "target")
        ],
        float,
    )
    unlike = []
    for first, second in combinations(own, 2):
        both = np.isfinite(first + second)
        unlike.append(np.mean(first[both] != second[both]) if both.any() else 1.0)
    return pd.factorize(fcluster(linkage(unlike, "complete"), 0.499, "distance"))[0]


def by_discovery(
    networks: Sequence[SubjectNetwork],
    people: Sequence[Candidates],
    alpha: float,
    n_permutations: int,
    rng: np.random.Generator,
) -> Matching:
    """Find the edges that recur. Each starts at the end that leads in most people."""
    places, pvalues = recurring_edges(people, alpha, n_permutations, rng)
    if not len(places):
        return Matching(_table([], places), np.zeros((2, 0), int), [], pvalues)
    ends = places.reshape(-1, 3)
    pairs = np.arange(len(ends)).reshape(-1, 2).T
    members = _by_edge(
        [nearest_members(x, nearness(ends, x.places), pairs) for x in people]
    )
    turned = [_led_by_source(networks, *x) for x in zip(places, members)]
    members = [own for _, own in turned]
    numbers = _merged_ends(members)
    middles = (
        pd.DataFrame(np.concatenate([x for x, _ in turned]))
        .groupby(numbers)
        .mean()
        .to_numpy()
    )
    return Matching(
        _table(mni_names(middles), middles), numbers.reshape(-1, 2).T, members, pvalues
    )


def _counted(members: list[list[Member | None]], alpha: float) -> Array:
    """Test whether more people have each edge than their own tests' level allows.

    Bonferroni's rule leaves out the pairs that too few cover to ever be significant (Tarone, 1990,
    Biometrics 46:515).
    """
    covered = np.array([sum(x is not None for x in row) for row in members])
    clear = np.array(
        [sum(x is not None and x.pvalue <= CLEAR for x in row) for row in members]
    )
    least = CLEAR**covered
    n_tests = next(
        n for n in range(1, len(members) + 1) if np.sum(least <= alpha / n) <= n
    )
    pvalues = np.minimum(n_tests * stats.binom.sf(clear - 1, covered, CLEAR), 1)
    # One person is no group.
    return np.where(covered > 1, pvalues, np.nan)


def by_points(
    people: Sequence[Candidates], regions: Mapping[Any, Any], alpha: float
) -> Matching:
    """Take each person's edge between every two of some named MNI points."""
    try:
        points = np.array([np.asarray(x, float) for x in regions.values()])
    except (TypeError, ValueError):
        points = np.zeros(0)
    if (
        points.shape != (len(regions), 3)
        or len(points) < 2
        or not np.isfinite(points).all()
    ):
        raise ValueError(
            "regions must give two or more names an MNI point each, such as "
            f"{{'left': (-38, -22, 56), 'right': (38, -22, 56)}}; got {regions!r}."
        )
    if np.abs(points).max() < 1:
        raise ValueError(
            "The points of regions seem to be in metres; give MNI coordinates in mm."
        )
    pairs = _all_pairs(len(points))
    by_person = []
    for own in people:
        near = nearness(points, own.places)
        # A node belongs to the point that it is nearest.
        by_person.append(nearest_members(own, near * (near == near.max(axis=0)), pairs))
    members = _by_edge(by_person)
    return Matching(
        _table(list(map(str, regions)), points),
        pairs,
        members,
        _counted(members, alpha),
    )


def by_column(
    networks: Sequence[SubjectNetwork],
    people: Sequence[Candidates],
    column: str,
    alpha: float,
) -> Matching:
    """Take each person's edges between every two regions that a column of the nodes names."""
    tables = [checked_nodes(x) for x in networks]
    if lacking := [n for n, x in enumerate(tables) if column not in x]:
        raise ValueError(
            f"regions={column!r} is no column of the nodes of network {lacking[0]}, which has "
            f"{listing(tables[lacking[0]].columns)}. Add it, as in network.nodes[{column!r}] = ..."
        )
    labels = [
        x[column].map(str, na_action="ignore").replace("", np.nan) for x in tables
    ]
    placed = (
        x.reindex(columns=MNI).astype(float).assign(name=y)
        for x, y in zip(tables, labels)
    )
    places = pd.concat(placed, ignore_index=True)
    # The mean of a region that lies in both hemispheres would be on the midline.
    side = np.sign(places["mni_x"]).groupby(places["name"]).transform("sum")
    mirrored = places.assign(mni_x=places["mni_x"].abs() * np.where(side > 0, 1, -1))
    nodes = mirrored.groupby("name").mean().reset_index()
    if len(nodes) < 2:
        raise ValueError(
            f"The column {column!r} names {len(nodes)} regions; an edge needs two."
        )
    pairs = _all_pairs(len(nodes))
    numbers = (pd.Index(nodes["name"]).get_indexer(x) for x in labels)
    members = _by_edge(
        [region_members(x, own, pairs) for x, own in zip(people, numbers)]
    )
    return Matching(nodes, pairs, members, _counted(members, alpha), places.dropna())
