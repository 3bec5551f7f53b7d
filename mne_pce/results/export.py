"""Turn a container into a matrix or a table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from .containers.classes import Container
from .layout import EdgeValues, Layout
from .reading import read_values, symmetry_of, unpack
from .selection import Place, choose_freqs, choose_range, mean_over


def to_matrix(
    con: Container,
    freq: Place = None,
    time: Place = None,
    *,
    fill: float = 0.0,
) -> Array:
    """Return the full matrix of a result at one frequency and time.

    Parameters
    ----------
    con : Connectivity
        A result of this package or of mne-connectivity.
    freq, time : float | tuple | None
        The frequency in Hz and time in seconds; the nearest ones are taken. Each is
        needed only if the result has several. ``(low, high)`` gives the mean over that range.
    fill : float
        The value for edges that were not estimated, such as those of a bad channel. The
        default of 0 is mne-connectivity's, and biases a mean over subjects: for that, give
        ``np.nan`` and use ``np.nanmean``, or use :func:`~mne_pce.grand_average`.

    Returns
    -------
    matrix : ndarray, shape ([n_epochs,] n_nodes, n_nodes)
        An undirected result is completed: symmetric for strengths, antisymmetric for
        offsets and imaginary parts, and Hermitian for complex values. With the default
        ``fill``, edges that ``indices`` left out and p-values of untested edges are NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_connectivity import Connectivity
    >>> from mne_pce import to_matrix
    >>> to_matrix(Connectivity(np.array([0, 0, 0.5, 0]), 2, method="pce_imag"))
    array([[ 0. , -0.5],
           [ 0.5,  0. ]])
    """
    layout, values = unpack(con)
    angles = con.method == "pce_offset"
    values = mean_over(values, choose_range(layout.times, time, "time"), 3, angles)
    values = mean_over(values, choose_freqs(layout, freq), 2, angles)
    n_nodes = len(layout.names)
    untested = layout.indices is not None or str(con.method).startswith("pvalue")
    dtype = np.result_type(values.dtype, float)
    matrix = np.full(
        (len(values), n_nodes, n_nodes), fill or (np.nan if untested else 0), dtype
    )
    if not untested:
        matrix[:, layout.nodes, layout.nodes] = 0
    rows, columns = (layout.nodes[side] for side in layout.edges)
    if not layout.directed:
        matrix[:, columns, rows] = symmetry_of(con).mirror(values)
    matrix[:, rows, columns] = values
    return matrix if layout.n_rows else matrix[0]


def _doubts(layout: Layout, edges: Array) -> Array | None:
    """Return why not to trust the sources at the ends of some edges, if any source has a doubt."""
    doubts = layout.attrs.get("doubts", [])
    if len(doubts) != len(layout.nodes):
        return None
    ends = ({doubts[m], doubts[n]} - {"none"} for m, n in zip(*layout.edges))
    return np.array([", ".join(sorted(x)) for x in ends], object)[edges]


def to_data_frame(con: Any) -> pd.DataFrame:
    """Return a result as a tidy table, with one row per edge, frequency and time.

    Parameters
    ----------
    con : Connectivity | StatsResult | list | dict
        A result of this package or of mne-connectivity, or several.

    Returns
    -------
    table : pandas.DataFrame
        The columns are ``source``, ``target`` and ``value``, with ``epoch``, ``freq``
        and ``time`` where the result has them. An undirected edge appears once, and
        channels outside the model do not appear. ``epoch`` counts as ``epochs.selection`` does,
        and comes with the epoch's ``condition`` and metadata. Between sources, ``doubt``
        says why not to trust an edge's ends, if any source has one. Several results get two more
        columns: ``result``, with each one's key or place, and ``method``. A test's result gives its
        own table.
    """
    if isinstance(con, list | tuple | Mapping):
        return _several(dict(con if isinstance(con, Mapping) else enumerate(con)))
    if hasattr(con, "estimate"):
        return con.to_data_frame()
    return edge_table(read_values(con))


def edge_table(con: EdgeValues) -> pd.DataFrame:
    """Return a row for each value."""
    layout, values = con.layout, con.values
    row, edge, freq, time = np.indices(values.shape).reshape(4, -1)
    names = np.array(layout.names, dtype=object)[layout.nodes]
    columns = {
        "epoch": _epoch_numbers(layout)[row] if layout.n_rows else None,
        "source": names[layout.edges[0][edge]],
        "target": names[layout.edges[1][edge]],
        "freq": None if layout.freqs is None else layout.freqs[freq],
        "time": None if layout.times is None else layout.times[time],
        "value": values.ravel(),
        "doubt": _doubts(layout, edge),
    }
    table = pd.DataFrame({k: v for k, v in columns.items() if v is not None})
    for name, own in _trial_columns(layout).items():
        while name in (*table, "result", "method"):
            name = f"metadata_{name}"
        table[name] = own.take(row)
    return table


def _epoch_numbers(layout: Layout) -> Array:
    """Return ``epochs.selection`` if the result knows it, and else the epochs' places."""
    selection = np.atleast_1d(layout.attrs.get("selection", []))
    return selection if len(selection) == layout.n_rows else np.arange(layout.shape[0])


def _trial_columns(layout: Layout) -> dict[str, Any]:
    """Return each epoch's metadata and, unless all are one unnamed event, its condition."""
    trials = layout.trials
    columns = {}
    if len(trials.get("events", [])) != layout.n_rows:
        return {}
    names = {code: name for name, code in (trials["event_id"] or {}).items()}
    if names and names != {1: "1"}:
        columns["condition"] = pd.array(
            [names.get(x) for x in trials["events"][:, 2]], object
        )
    if (metadata := trials["metadata"]) is not None and len(metadata) == layout.n_rows:
        for name, own in metadata.items():
            columns[f"metadata_{name}" if name in columns else str(name)] = own.array
    return columns


def _several(cons: dict[Any, Any]) -> pd.DataFrame:
    if not cons:
        raise ValueError("There is nothing to tabulate; give at least one result.")
    tables = []
    for key, con in cons.items():
        if isinstance(con, list | tuple | Mapping):
            raise TypeError(
                f"Result {key!r} is itself several results; give a flat list or dict."
            )
        table = to_data_frame(con)
        table.insert(0, "method", getattr(con, "estimate", con).method)
        table.insert(0, "result", [key] * len(table))
        tables.append(table)
    return pd.concat(tables, ignore_index=True)
