"""Directed results in which an edge's two directions hold one number, with opposite signs.

They have the attribute ``arrows``. The positive direction is the one in which the source leads.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from .containers.classes import Container
from .layout import Layout
from .reading import unpack
from .stats_result import StatsResult

# What a test's fields hold against the direction of its statistic.
_AGAINST = {"pvalue": 1, "pvalue_corrected": 1, "significant": 0, "cluster": 0}
# The fields that, turned round, are minus a field.
_NEGATED = {x: x for x in ("estimate", "statistic", "delay")}
_NEGATED |= {"delay_low": "delay_high", "delay_high": "delay_low"}


def holds_arrows(con: Container) -> bool:
    """Tell whether a result is of this kind."""
    attrs = getattr(con, "attrs", {})
    return bool(attrs.get("arrows") and attrs.get("directed"))


def folded(con: Container) -> Container:
    """Return the lower triangle, as an undirected result whose sign turns with the channels."""
    layout, values = unpack(con)
    rows, columns = (
        layout.nodes[side][np.greater(*layout.edges)] for side in layout.edges
    )
    half = replace(layout, directed=False, indices=layout.indices and (rows, columns))
    return half.container(
        values[:, np.greater(*layout.edges)], con.method, antisymmetric=True
    )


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


def as_arrows(result: StatsResult) -> StatsResult:
    """Turn a two-sided test of each pair into one that is significant only from the leader."""
    cons = result.containers()
    return arrows_from({name: (*unpack(x), x.method) for name, x in cons.items()})


def arrows_from(fields: dict[str, tuple[Layout, Array, str]]) -> StatsResult:
    """Do the same, given each field's layout, values and method."""
    layout, statistic, _ = fields["statistic"]
    _, places, signs = _both_ways(layout)
    against = signs * statistic[:, places] < 0
    cons = {}
    for name, (layout, values, method) in fields.items():
        values = values[:, places]
        if name in _NEGATED:
            values = np.where(signs < 0, -fields[_NEGATED[name]][1][:, places], values)
        fill = np.nan if name.startswith(("pvalue", "delay")) else 0
        if name in _AGAINST:
            values = np.where(against, _AGAINST[name], values)
        values = np.where(signs, values, fill)
        cons[name] = _both_ways(layout)[0].pending(
            values, method, fill, antisymmetric=False
        )
    return StatsResult(**cons)
