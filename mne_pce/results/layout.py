"""The axes and labels of a result, and the way from values to a container."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.checks import listing, warn
from ..recording.recording import Recording
from .containers.classes import Container, from_parts
from .containers.parts import Parts
from .conventions import Edges, changes_sign, pick_edges


@dataclass(frozen=True, eq=False)
class Layout:
    """The axes and labels of a result.

    Values are handed over as ``(n_rows, n_edges, n_freqs, n_times)``, where the rows
    are epochs and an axis that the result lacks has length one.
    """

    names: list[str]
    nodes: Array
    indices: Edges | None
    directed: bool
    freqs: Array | None = None
    times: Array | None = None
    n_rows: int | None = None
    trials: dict[str, Any] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, recording: Recording, indices: Any, directed: bool, **axes: Any
    ) -> "Layout":
        """Lay out a recording's edges, warning of any that lie outside its model."""
        names = recording.names
        nodes = recording.nodes
        edges = pick_edges(indices, names, nodes, directed)
        layout = cls(names, nodes, edges, directed, trials=recording.trials, **axes)
        if len(layout.outside):
            warn(
                f"indices includes {listing(names[n] for n in layout.outside)}, left "
                "out of the model as bad, flat, non-data or not picked. Those edges get "
                "NaN where the model is needed; name the channels in picks to fit them."
            )
        return layout

    @property
    def outside(self) -> Array:
        """The channels that ``indices`` names but the model lacks."""
        return np.setdiff1d(np.ravel(self.indices or []).astype(int), self.nodes)

    @cached_property
    def entries(self) -> Array:
        """The places of the computed edges along the container's edge axis."""
        if self.indices is not None:
            return np.flatnonzero(np.isin(self.indices, self.nodes).all(axis=0))
        rows, columns = self.edges
        return self.nodes[rows] * len(self.names) + self.nodes[columns]

    @cached_property
    def edges(self) -> Edges:
        """The rows and columns, in the model's matrix, of the edges to compute."""
        n_nodes = len(self.nodes)
        if self.indices is not None:
            rows, columns = np.searchsorted(self.nodes, self.indices)[:, self.entries]
        elif self.directed:
            rows, columns = np.divmod(np.arange(n_nodes**2), n_nodes)
        else:
            rows, columns = np.tril_indices(n_nodes, -1)
        return rows, columns

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The shape of the values."""
        n_freqs, n_times = (
            1 if x is None else len(x) for x in (self.freqs, self.times)
        )
        return self.n_rows or 1, len(self.entries), n_freqs, n_times

    @property
    def n_entries(self) -> int:
        """The length of the container's edge axis."""
        return len(self.names) ** 2 if self.indices is None else len(self.indices[0])

    def blank(self, dtype: Any, fill: float | None = None) -> Array:
        """Return a container's array, in which the values belong at ``[:, entries]``.

        It holds ``fill``: by default 0, as in mne-connectivity, or NaN if ``indices`` asked
        for the entries.
        """
        if fill is None:
            fill = 0 if self.indices is None else np.nan
        n_rows, _, n_freqs, n_times = self.shape
        shape = (n_rows, self.n_entries, n_freqs, n_times)
        dtype = np.result_type(dtype, float)
        return np.full(shape, fill, dtype) if fill else np.zeros(shape, dtype)

    def container(
        self, values: Array, method: str, fill: float | None = None, **attrs: Any
    ) -> Container:
        """Wrap values in a container, with ``fill`` where nothing was computed."""
        data = self.blank(values.dtype, fill)
        data[:, self.entries] = values
        return self.wrap(data, method, **attrs)

    def pending(
        self, values: Array, method: str, fill: float | None = None, **attrs: Any
    ) -> "Pending":
        """Return the same container unbuilt, for a field of a test's result."""
        # The events and metadata are the caller's, who may change them meanwhile.
        own = replace(self, trials=deepcopy(self.trials))
        return Pending(
            values, partial(own.container, method=method, fill=fill, **attrs)
        )

    def wrap(self, data: Array, method: str, **attrs: Any) -> Container:
        """Wrap a filled-in blank in the class that has this layout's axes."""
        axes = {"freqs": self.freqs, "times": self.times}
        absent = [x is None for x in (self.n_rows, self.entries, *axes.values())]
        axes = {name: axis for name, axis in axes.items() if axis is not None}
        kind = {
            (): "",
            ("freqs",): "Spectral",
            ("times",): "Temporal",
            ("freqs", "times"): "SpectroTemporal",
        }[tuple(axes)]
        prefix = "" if self.n_rows is None else "Epoch"
        attrs = {
            "directed": self.directed,
            "antisymmetric": changes_sign(method),
            "picks": [self.names[node] for node in self.nodes],
            "picks_index": self.nodes.tolist(),
            **self.attrs,
            **attrs,
        }
        stored = {key: _storable(value) for key, value in attrs.items()}
        stored["node_names"] = list(self.names)
        stored["n_nodes"] = len(self.names)
        stored["indices"] = "all" if self.indices is None else self.indices
        stored["method"] = method
        values = data.squeeze(axis=tuple(np.flatnonzero(absent)))
        return from_parts(
            Parts(f"{prefix}{kind}Connectivity", values, axes, stored, self._trials())
        )

    def _trials(self) -> dict[str, Any]:
        trials = deepcopy(self.trials)
        if "events" in trials:
            present = set(trials["events"][:, 2])
            codes = trials["event_id"].items()
            trials["event_id"] = {str(k): v for k, v in codes if v in present} or None
        return trials


@dataclass(frozen=True, eq=False)
class Pending:
    """The values of a container, and the function that builds it from them."""

    values: Array
    build: Callable[[Array], Container]


def same_axis(first: Array | None, second: Array | None) -> bool:
    """Tell whether two axes of frequency or time agree, or are both absent."""
    if first is None or second is None:
        return first is second
    return len(first) == len(second) and np.allclose(first, second, atol=1e-6)


def _storable(value: Any) -> Any:
    """Return a value in a form that netCDF can store, which rules out booleans."""
    if isinstance(value, list) and value and np.isscalar(value[0]):
        return value.copy()  # A deep copy of a long list of times is slow.
    return int(value) if isinstance(value, bool | np.bool_) else deepcopy(value)
