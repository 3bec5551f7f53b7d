"""Read the layout and values back out of a container, our own or mne-connectivity's."""

import numpy as np

from ..core.arrays import Array
from .containers.classes import Container
from .containers.parts import DERIVED, as_listed, trials_of
from .conventions import Symmetry, known_symmetry, stored_edges
from .layout import EdgeValues, Layout

# Attributes that a container builds for itself from a layout.
_STRUCTURAL = {
    *("node_names", "method", "indices", "n_nodes"),
    *("directed", "picks", "picks_index", "antisymmetric"),
    *DERIVED,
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
        np.array(con.coords.variables[axis].values) if axis in con.dims else None
        for axis in ("freqs", "times")
    )
    symmetry = symmetry_of(con)
    directed = symmetry is Symmetry.DIRECTED
    values = _stored(con) if tupled else _square(con)
    if not (tupled or directed) and _only_upper(con, values):
        values = values.swapaxes(1, 2)
        values = np.where(values == 0, 0, symmetry.mirror(values))
    layout = Layout(
        names,
        _nodes(con, names, None if tupled else values, directed),
        (np.array(con.indices[0]), np.array(con.indices[1])) if tupled else None,
        directed,
        freqs,
        times,
        con.n_epochs if con.is_epoched else None,
        trials_of(con),
        {k: as_listed(k, v) for k, v in con.attrs.items() if k not in _STRUCTURAL},
    )
    values = values.reshape(len(values), layout.n_entries, *layout.shape[2:])
    return layout, values[:, layout.entries]


def read_values(con: Container) -> EdgeValues:
    """Return what the layers pass on, from a container that a user gave."""
    layout, values = unpack(con)
    return layout.holding(values, con.method, antisymmetric=is_antisymmetric(con))


def _stored(con: Container) -> Array:
    """Return the values as ``(n_rows, n_stored_edges, n_freqs * n_times)``."""
    values = con.get_data("raveled")
    if not con.is_epoched:
        values = values[np.newaxis]
    return values.reshape(*values.shape[:2], -1)


def _square(con: Container) -> Array:
    """Return the values as ``(n_rows, n_nodes, n_nodes, n_freqs * n_times)``."""
    values = _stored(con)
    n_nodes = int(con.n_nodes)
    shape = (len(values), n_nodes, n_nodes, values.shape[-1])
    edges = stored_edges(con.indices, n_nodes)
    if edges is None or values.shape[1] == n_nodes**2:
        return values.reshape(shape)
    square = np.zeros(shape, values.dtype)
    square[:, edges[0], edges[1]] = values
    if con.indices == "symmetric":
        square[:, edges[1], edges[0]] = values
    return square


def _triangles(square: Array) -> tuple[Array, Array]:
    """Return the lower triangle, and the upper one in matching order; NaN becomes 0."""
    rows, columns = np.tril_indices(square.shape[1], -1)
    return np.nan_to_num(square[:, rows, columns]), np.nan_to_num(
        square[:, columns, rows]
    )


def _only_upper(con: Container, square: Array) -> bool:
    if "directed" in con.attrs:  # Our own results always fill the lower triangle.
        return False
    lower, upper = _triangles(square)
    return bool(upper.any() and not lower.any())


def symmetry_of(con: Container) -> Symmetry:
    """Tell how a result's triangles relate, by its attributes, method and values.

    A filled upper triangle makes a result directed only if it holds something that the
    lower one does not.
    """
    known = known_symmetry(con.method)
    if "antisymmetric" in con.attrs:
        unsigned = Symmetry.HERMITIAN if known is Symmetry.ANTISYMMETRIC else known
        known = Symmetry.ANTISYMMETRIC if con.attrs["antisymmetric"] else unsigned
    if con.attrs.get("directed", known is Symmetry.DIRECTED):
        return Symmetry.DIRECTED
    if "directed" in con.attrs or isinstance(con.indices, tuple):
        return known or Symmetry.HERMITIAN
    lower, upper = _triangles(_square(con))
    halved = stored_edges(con.indices, 1) is not None
    if halved or not upper.any() or (known and not lower.any()):
        return known or Symmetry.HERMITIAN
    present = (lower != 0) | (upper != 0)
    for symmetry in (known, Symmetry.HERMITIAN, Symmetry.ANTISYMMETRIC):
        if symmetry and np.allclose(
            upper[present], symmetry.mirror(lower[present]), atol=0
        ):
            return symmetry
    return Symmetry.DIRECTED


def is_antisymmetric(con: Container) -> bool:
    """Tell whether the values change sign when the two channels swap."""
    return symmetry_of(con) is Symmetry.ANTISYMMETRIC


def _nodes_by_name(
    picks: Array, names: list[str], con: Container, square: Array | None
) -> Array:
    """Read a result that records only the names, which ``rename_nodes`` leaves stale."""
    named = np.isin(names, picks)
    if square is None:
        absent = np.isnan(_stored(con)).all(axis=(0, 2))
        live = np.isin(np.arange(len(names)), np.array(con.indices)[:, ~absent])
    else:
        filled = np.asarray(np.nan_to_num(square).any(axis=(0, 3)))
        live = np.asarray((filled | filled.T).any(axis=1))
    # Channels with values were in the model, and then those that are still named.
    return np.sort(np.lexsort([~named, ~live])[: max(len(picks), live.sum())])


def _nodes(
    con: Container, names: list[str], square: Array | None, directed: bool
) -> Array:
    """Return the channels that were in the model."""
    everything = np.arange(len(names))
    if "picks_index" in con.attrs:
        return np.atleast_1d(con.attrs["picks_index"])
    if "picks" in con.attrs:
        return _nodes_by_name(np.atleast_1d(con.attrs["picks"]), names, con, square)
    if square is None:
        return everything
    # mne-connectivity marks a bad channel only by zeros. A sparse network has zeros
    # too, but then also among the other channels.
    filled = np.asarray(square.any(axis=(0, 3)))
    filled = filled if directed else np.tril(filled, -1)
    filled = filled | filled.T
    live = np.flatnonzero(filled.any(axis=1))
    complete = (filled | np.eye(len(names), dtype=bool))[np.ix_(live, live)].all()
    return live if complete and len(live) > max(2, len(names) / 2) else everything
