"""Clusters of entries over edges, frequency and time, and their p-values.

Entries of one sign are neighbours if their edges share a node, or if they are one edge at
adjacent frequencies or times (Maris and Oostenveld, 2007; Zalesky et al., 2010). Each entry
is linked to its two nodes rather than to every neighbour, which keeps the graph as small as
the number of entries that pass. Entries of single channels are neighbours if the channels are.
"""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from ....core.arrays import Array, chunks
from ....core.checks import check_memory
from ....results.layout import Layout
from ..evidence import Evidence, exceedance
from ..inference import Inference

# Vertices of the graph that joins several draws.
_VERTICES = 2**18


def _next_places(axis: Array | None) -> Array:
    """Return how far along an axis the next higher value lies; 0 for the highest."""
    order = np.zeros(1, int) if axis is None else np.argsort(axis, kind="stable")
    steps = np.zeros(len(order), int)
    steps[order[:-1]] = np.diff(order)
    return steps


def _hubs(layout: Layout, neighbours: Array | None) -> Any:
    """Return what each edge touches: its two nodes, or for a channel its pairs of neighbours."""
    edges = np.tile(np.arange(layout.shape[1]), 2)
    hubs = np.concatenate(layout.edges)
    if neighbours is not None:
        edges = neighbours.ravel()
        hubs = np.tile(np.arange(neighbours.shape[1]), 2)
    shape = layout.shape[1], hubs.max(initial=0) + 1
    return csr_array((np.ones(len(edges), bool), (edges, hubs)), shape)


def _label(layout: Layout, hubs: Any, maps: Array, entries: Array) -> Array:
    """Label the clusters of entries, given by their place in a result, in several maps."""
    _, n_edges, n_freqs, n_times = layout.shape
    count = len(entries)
    n_fits = n_freqs * n_times
    n_hubs = hubs.shape[1]
    edges, fits = np.divmod(entries, n_fits)
    own = np.arange(count)
    touched = hubs[edges].tocoo()
    links = [
        (
            touched.row,
            count + (maps * n_fits + fits)[touched.row] * n_hubs + touched.col,
        )
    ]
    keys = maps * n_edges * n_fits + entries
    order = np.argsort(keys) if n_fits > 1 else own
    freqs, times = np.divmod(fits, n_times)
    for steps in (
        _next_places(layout.freqs)[freqs] * n_times,
        _next_places(layout.times)[times],
    ):
        if steps.any():
            found = order[
                np.minimum(np.searchsorted(keys[order], keys + steps), count - 1)
            ]
            there = keys[found] == keys + steps
            links.append((own[there], found[there]))
    pairs = np.concatenate(links, axis=1)
    size = count + (maps.max(initial=0) + 1) * n_fits * n_hubs
    graph = coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (size, size))
    return connected_components(graph, directed=False)[1][:count]


def find_clusters(
    layout: Layout, evidence: Evidence, signed: bool, neighbours: Array | None = None
) -> tuple[Array, Array]:
    """Return each entry's cluster, counted from 1 by falling mass, and that one's p-value.

    An entry in no cluster gets 0, and a p-value of 1. Unless the scores are ``signed``,
    their signs tell only which channel of a pair comes first, and are ignored.
    """
    assert evidence.columns is not None
    entry_of = np.argsort(evidence.columns.ravel())
    by_draw = evidence.excursions.tocsr()
    hubs = _hubs(layout, neighbours)
    n_draws = by_draw.shape[0]
    n_fits = layout.shape[2] * layout.shape[3]
    largest = np.zeros(n_draws)
    numbers = np.zeros(len(entry_of))
    masses = np.zeros(len(entry_of))
    for part in chunks(
        n_draws, by_draw.nnz / n_draws + 2 * n_fits * hubs.shape[1], _VERTICES
    ):
        some = by_draw[part].tocoo()
        draws = some.row.astype(int)
        entries = entry_of[some.col]
        labels = _label(layout, hubs, 2 * draws + signed * (some.data < 0), entries)
        mass = np.bincount(labels, np.abs(some.data))[labels]
        np.maximum.at(largest, part.start + draws, mass)
        if part.start == 0:
            observed = draws == 0
            masses[entries[draws == 0]] = mass[draws == 0]
            _, first, labels = np.unique(
                labels[observed], return_index=True, return_inverse=True
            )
            ranks = np.argsort(np.argsort(-mass[observed][first], kind="stable"))
            numbers[entries[observed]] = 1 + ranks[labels]
    pvalue = np.where(
        np.isnan(evidence.pvalue).ravel(), np.nan, exceedance(largest[1:], masses)
    )
    return numbers.reshape(layout.shape), pvalue.reshape(layout.shape)


def check_cluster_memory(layout: Layout, inference: Inference) -> None:
    """Refuse clusters whose draws would not fit in memory."""
    if inference.threshold is None:
        return
    n_entries = np.prod(layout.shape, dtype=float)
    check_memory(
        24 * inference.threshold * inference.draws.count * n_entries,
        f"The clusters of {n_entries:.0f} entries in {inference.draws.count} permutations",
        "lower threshold or n_permutations, or use fewer times and frequencies",
    )
