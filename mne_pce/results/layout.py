"""The axes and labels of a result, and the way from values to a container."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..caveats import warn
from ..core.arrays import Array
from ..core.checks import listing
from ..exceptions import ArgumentWarning
from ..recording.recording import Recording
from .containers.classes import Container, from_parts
from .containers.parts import Parts
from .conventions import Edges, Symmetry, changes_sign, known_symmetry, pick_edges

_KINDS: dict[tuple[str, ...], str] = {
    (): "",
    ("freqs",): "Spectral",
    ("times",): "Temporal",
    ("freqs", "times"): "SpectroTemporal",
}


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
                "NaN where the model is needed; name the channels in picks to fit them.",
                ArgumentWarning,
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

    @property
    def node_names(self) -> list[str]:
        """The names of the model's channels."""
        return [self.names[node] for node in self.nodes]

    def with_attrs(self, **attrs: Any) -> "Layout":
        """Return the layout with further attributes."""
        return replace(self, attrs=self.attrs | attrs)

    def of_one_node(self, name: str) -> "Layout":
        """Return the layout of one value for all the edges together."""
        only = np.zeros(1, int)
        return replace(self, names=[name], nodes=only, indices=(only, only))

    def holding(
        self,
        values: Array,
        method: str,
        fill: float | None = None,
        antisymmetric: bool | None = None,
        **attrs: Any,
    ) -> "EdgeValues":
        """Label some values. By default, the method's name says if they are antisymmetric."""
        if antisymmetric is None:
            antisymmetric = changes_sign(method)
        values = values.astype(np.result_type(values, float), copy=False)
        return EdgeValues(
            self.with_attrs(**attrs),
            values.reshape(self.shape),
            method,
            antisymmetric,
            fill,
        )

    def container(
        self, values: Array, method: str, fill: float | None = None, **attrs: Any
    ) -> Container:
        """Wrap values in a container at once."""
        return self.holding(values, method, fill, **attrs).container()


@dataclass(frozen=True, eq=False)
class EdgeValues:
    """One method's ``values``, in the shape of their ``layout``: what the layers pass on.

    In a container, the entries that were not computed hold ``fill``: by default 0, as in
    mne-connectivity, or NaN if ``indices`` asked for them.
    """

    layout: Layout
    values: Array
    method: str
    antisymmetric: bool
    fill: float | None = None

    @property
    def attrs(self) -> dict[str, Any]:
        """The settings, and what is known of the data."""
        return self.layout.attrs

    @property
    def symmetry(self) -> Symmetry:
        """What becomes of a value when its two channels swap."""
        if self.layout.directed:
            return Symmetry.DIRECTED
        if self.antisymmetric:
            return Symmetry.ANTISYMMETRIC
        if known_symmetry(self.method) is Symmetry.COMPLEMENTARY:
            return Symmetry.COMPLEMENTARY
        return Symmetry.HERMITIAN

    def with_values(self, values: Array, **attrs: Any) -> "EdgeValues":
        """Return other values of the same kind, perhaps with further attributes."""
        return self.layout.holding(
            values, self.method, self.fill, self.antisymmetric, **attrs
        )

    def container(self) -> Container:
        """Build the class of mne-connectivity that has the layout's axes."""
        layout = self.layout
        axes = {"freqs": layout.freqs, "times": layout.times}
        axes = {name: axis for name, axis in axes.items() if axis is not None}
        kind = _KINDS[tuple(axes)]
        prefix = "" if layout.n_rows is None else "Epoch"
        attrs = {
            "directed": layout.directed,
            "antisymmetric": self.antisymmetric,
            "picks": layout.node_names,
            "picks_index": layout.nodes.tolist(),
            **layout.attrs,
        }
        stored = {key: _storable(value) for key, value in attrs.items()}
        stored["node_names"] = list(layout.names)
        stored["n_nodes"] = len(layout.names)
        stored["indices"] = "all" if layout.indices is None else layout.indices
        stored["method"] = self.method
        name = f"{prefix}{kind}Connectivity"
        return from_parts(
            Parts(name, self._raveled(), axes, stored, _own_trials(layout))
        )

    def _raveled(self) -> Array:
        """Return the container's array, without the axes that the result lacks."""
        layout = self.layout
        fill = self.fill
        if fill is None:
            fill = 0 if layout.indices is None else np.nan
        n_rows, _, n_freqs, n_times = layout.shape
        shape = (n_rows, layout.n_entries, n_freqs, n_times)
        dtype = self.values.dtype
        data = np.full(shape, fill, dtype) if fill else np.zeros(shape, dtype)
        data[:, layout.entries] = self.values
        axes = (layout.n_rows, layout.entries, layout.freqs, layout.times)
        return data.squeeze(tuple(n for n, axis in enumerate(axes) if axis is None))


def _own_trials(layout: Layout) -> dict[str, Any]:
    """Copy the caller's events and metadata, naming only the events that are there."""
    trials = deepcopy(layout.trials)
    if "events" in trials:
        present = set(trials["events"][:, 2])
        codes = trials["event_id"].items()
        trials["event_id"] = {str(k): v for k, v in codes if v in present} or None
    return trials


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
