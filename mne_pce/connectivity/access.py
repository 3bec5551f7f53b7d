"""Read values back out of containers, our own or mne-connectivity's."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.checks import listing
from .layout import ANTISYMMETRIC, Container, Layout

# Attributes that a container builds for itself from a layout.
_STRUCTURAL = {
    *("node_names", "method", "indices", "n_nodes", "events", "directed", "picks"),
    *("antisymmetric", "metadata", "event_id_keys", "event_id_vals", "data_structure"),
}


def unpack(con: Container) -> tuple[Layout, Array]:
    """Return a container's layout, and its edges' values in that layout's shape."""
    if not hasattr(con, "xarray") or not hasattr(con, "n_nodes"):
        raise TypeError(
            f"Expected one connectivity result; got {type(con).__name__}. Take one item "
            "of a list, or a field such as .estimate of a test result."
        )
    tupled = isinstance(con.indices, tuple)
    if "components" in con.dims or (tupled and np.ndim(con.indices[0][0])):
        raise ValueError(
            "Results between groups of channels have no channel-pair edges."
        )
    names = [str(name) for name in np.atleast_1d(con.names)]
    freqs, times = (
        np.array(con.coords[axis]) if axis in con.dims else None
        for axis in ("freqs", "times")
    )
    values = con.get_data("raveled" if tupled else "dense")
    shape = [1 if axis is None else len(axis) for axis in (freqs, times)]
    values = values.reshape(con.n_epochs or 1, -1, *shape)
    trials = {key: getattr(con, key) for key in ("events", "event_id", "metadata")}
    layout = Layout(
        names,
        _nodes(con, values, names, tupled),
        (np.array(con.indices[0]), np.array(con.indices[1])) if tupled else None,
        _is_directed(con, values, len(names), tupled),
        freqs,
        times,
        con.n_epochs,
        trials if len(con.events) else {},
        {key: value for key, value in con.attrs.items() if key not in _STRUCTURAL},
    )
    return layout, values[:, layout.entries]


def _nodes(con: Container, values: Array, names: list[str], tupled: bool) -> Array:
    """Return the channels that were in the model."""
    everything = np.arange(len(names))
    if "picks" in con.attrs:
        picks = np.atleast_1d(con.attrs["picks"])
        # After rename_nodes the recorded picks are stale, and the values must tell.
        if np.isin(picks, names).all():
            return np.flatnonzero(np.isin(names, picks))
    if tupled:
        return everything
    # mne-connectivity marks a bad channel only by zeros. A sparse network has zeros
    # too, but then also among the other channels.
    filled = values.any(axis=(0, 2, 3)).reshape(len(names), -1)
    filled = filled | filled.T
    live = np.flatnonzero(filled.any(axis=1))
    complete = (filled | np.eye(len(names), dtype=bool))[np.ix_(live, live)].all()
    return live if complete and len(live) > max(2, len(names) / 2) else everything


def _is_directed(con: Container, values: Array, n_nodes: int, tupled: bool) -> bool:
    """Read the attribute or, for mne-connectivity's own results, the filled entries."""
    if "directed" in con.attrs:
        return bool(con.attrs["directed"])
    if tupled:
        return str(con.method).startswith("gc")
    dense = np.nan_to_num(values.reshape(len(values), n_nodes, n_nodes, -1))
    rows, columns = np.triu_indices(n_nodes, 1)
    upper, lower = dense[:, rows, columns], dense[:, columns, rows]
    return bool(upper.any() and not np.allclose(upper, lower.conj(), atol=0))


def is_antisymmetric(con: Container) -> bool:
    """Tell whether the values change sign when the two channels swap."""
    return bool(con.attrs.get("antisymmetric", con.method in ANTISYMMETRIC))


def choose(axis: Array | None, value: float | None, name: str, extent: Any = ()) -> int:
    """Return the place of the frequency or time nearest ``value``, never guessing."""
    if axis is None:
        if value is not None:
            raise ValueError(f"This result has no {name} axis; leave {name} out.")
        return 0
    choices = listing(f"{x:.4g}" for x in axis)
    if value is None:
        if len(axis) > 1:
            raise ValueError(
                f"This result has {len(axis)} values of {name} ({choices}); choose one "
                f"with {name}=."
            )
        return 0
    low, high = np.min([*axis, *np.ravel(extent)]), np.max([*axis, *np.ravel(extent)])
    slack = np.ptp(axis) / (len(axis) - 1) / 2 if len(axis) > 1 else 0.05 * abs(high)
    if not low - slack - 1e-9 <= value <= high + slack + 1e-9:
        raise ValueError(f"{name}={value} is outside this result, which has {choices}.")
    return int(np.argmin(np.abs(axis - value)))


def choose_freq(layout: Layout, freq: float | None) -> int:
    """Return the place of the frequency, or band, nearest ``freq``."""
    used = layout.attrs.get("freqs_used")
    return choose(layout.freqs, freq, "freq", () if used is None else used)


def to_matrix(
    con: Container, freq: float | None = None, time: float | None = None
) -> Array:
    """Return the full matrix of a result at one frequency and time.

    Parameters
    ----------
    con : Connectivity
        A result of this package or of mne-connectivity.
    freq, time : float | None
        The frequency in Hz and time in seconds; the nearest ones are taken. Each is
        needed only if the result has several.

    Returns
    -------
    matrix : ndarray, shape ([n_epochs,] n_nodes, n_nodes)
        An undirected result is completed: symmetric for strengths, antisymmetric for
        offsets and imaginary parts, and Hermitian for complex values. Edges that
        ``indices`` left out are NaN.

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
    values = values[:, :, choose_freq(layout, freq), choose(layout.times, time, "time")]
    n_nodes = len(layout.names)
    untested = layout.indices is not None or str(con.method).startswith("pvalue")
    dtype = np.result_type(values.dtype, float)
    matrix = np.full((len(values), n_nodes, n_nodes), np.nan if untested else 0, dtype)
    rows, columns = (layout.nodes[side] for side in layout.edges)
    if not layout.directed:
        mirrored = -values if is_antisymmetric(con) else values.conj()
        matrix[:, columns, rows] = 1 - values if con.method == "dpli" else mirrored
    matrix[:, rows, columns] = values
    return matrix if layout.n_rows else matrix[0]


def to_data_frame(con: Container) -> pd.DataFrame:
    """Return a result as a tidy table, with one row per edge, frequency and time.

    Parameters
    ----------
    con : Connectivity
        A result of this package or of mne-connectivity.

    Returns
    -------
    table : pandas.DataFrame
        The columns are ``source``, ``target`` and ``value``, with ``epoch``, ``freq``
        and ``time`` where the result has them. An undirected edge appears once, and
        channels outside the model do not appear.
    """
    layout, values = unpack(con)
    row, edge, freq, time = np.indices(values.shape).reshape(4, -1)
    names = np.array(layout.names, dtype=object)[layout.nodes]
    columns = {
        "epoch": row if layout.n_rows else None,
        "source": names[layout.edges[0][edge]],
        "target": names[layout.edges[1][edge]],
        "freq": None if layout.freqs is None else layout.freqs[freq],
        "time": None if layout.times is None else layout.times[time],
        "value": values.ravel(),
    }
    return pd.DataFrame({k: v for k, v in columns.items() if v is not None})
