"""Directed results in which an edge's two directions hold one number, with opposite signs.

They have the attribute ``arrows``. The positive direction is the one in which the source leads.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ..layout import EdgeValues, Layout
from .tested import Tested

# What a test's fields hold against the direction of its statistic.
_AGAINST = {"pvalue": 1, "pvalue_corrected": 1, "significant": 0, "cluster": 0}
# The fields that, turned round, are minus a field.
_NEGATED = {x: x for x in ("estimate", "statistic", "delay", "cohens_d")}
_NEGATED |= {"delay_low": "delay_high", "delay_high": "delay_low"}


def holds_arrows(con: Any) -> bool:
    """Tell whether a container, or some ``EdgeValues``, are of this kind."""
    if isinstance(con, EdgeValues):
        return bool(con.attrs.get("arrows") and con.layout.directed)
    attrs = getattr(con, "attrs", {})
    return bool(attrs.get("arrows") and attrs.get("directed"))


def folded(con: EdgeValues) -> EdgeValues:
    """Return the lower triangle, as an undirected result whose sign turns with the channels."""
    layout = con.layout
    lower = np.greater(*layout.edges)
    rows, columns = (layout.nodes[side][lower] for side in layout.edges)
    half = replace(layout, directed=False, indices=layout.indices and (rows, columns))
    return half.holding(con.values[:, lower], con.method, antisymmetric=True)


def _both_ways(layout: Layout) -> tuple[Layout, Array, Array]:
    """Return the directed layout, and for each of its edges the undirected one and a sign."""
    rows, columns = layout.edges
    indices = None
    if layout.indices is not None:
        pairs = np.c_[np.array(layout.indices), np.array(layout.indices)[::-1]]
        first, second = pairs[
            :, np.sort(np.unique(pairs, axis=1, return_index=True)[1])
        ]
        indices = first, second
    whole = replace(
        layout, directed=True, indices=indices, attrs=layout.attrs | {"arrows": 1}
    )
    places, signs = np.zeros((2, len(layout.nodes), len(layout.nodes)), int)
    places[columns, rows] = np.arange(len(rows))
    signs[columns, rows] = -1
    places[rows, columns] = np.arange(len(rows))
    signs[rows, columns] = 1
    return whole, places[whole.edges], signs[whole.edges][:, np.newaxis, np.newaxis]


def as_arrows(tested: Tested) -> Tested:
    """Turn a two-sided test of each pair into one that is significant only from the leader."""
    _, places, signs = _both_ways(tested.layout)
    against = signs * tested["statistic"][:, places] < 0
    fields = {}
    for name, field in tested.fields.items():
        values = field.values[:, places]
        if name in _NEGATED:
            values = np.where(signs < 0, -tested[_NEGATED[name]][:, places], values)
        fill = np.nan if name.startswith(("pvalue", "delay")) else 0
        if name in _AGAINST:
            values = np.where(against, _AGAINST[name], values)
        values = np.where(signs, values, fill)
        fields[name] = _both_ways(field.layout)[0].holding(
            values, field.method, fill, False
        )
    return replace(tested, fields=fields)
