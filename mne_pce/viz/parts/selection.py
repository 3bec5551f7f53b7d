"""Pick the matrix that a plot shows out of a result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.checks import check_count
from ...results.containers.classes import Container
from ...results.export import to_matrix
from ...results.fields.arrows import holds_arrows
from ...results.layout import Layout
from ...results.reading import is_antisymmetric, unpack
from ...results.selection import Place, choose_freqs, choose_range, is_range
from .plotted import Plotted


@dataclass(frozen=True, eq=False)
class Selection:
    """The real-valued matrix of a result's usable channels, at one frequency and time.

    With ``arrows``, a positive value is a lead, and ``unled`` pairs are direct without a leader.
    """

    names: list[str]
    matrix: Array
    kept: Array
    directed: bool
    antisymmetric: bool
    cyclic: bool
    label: str
    titles: list[str]
    all_names: list[str]
    arrows: bool
    unled: Array
    centre: float | None

    @classmethod
    def of(
        cls,
        con: Any,
        freq: Place,
        time: Place,
        mask: Any,
        cluster: int | None,
        growth: bool = False,
    ) -> "Selection":
        """Select from a container or a test result; complex values give their modulus."""
        direct = getattr(con if mask is None else mask, "direct", None)
        plotted = Plotted.of(con, mask, cluster)
        if growth:
            plotted = plotted.as_growth()
        if cluster is not None:
            plotted = plotted.pooled(freq, time)
        con = plotted.con
        mask = plotted.mask
        layout, _ = unpack(con)
        matrix = to_matrix(con, freq, time)
        nodes = layout.nodes
        kept = np.isfinite(matrix)
        if not layout.directed:
            np.fill_diagonal(kept, False)
        if mask is not None:
            kept &= _mask_matrix(mask, layout, freq, time)
        unled = np.zeros_like(kept)
        if direct is not None:
            unled = _mask_matrix(direct, layout, freq, time) & ~kept & ~kept.T
        among = np.ix_(nodes, nodes)
        modulus = np.iscomplexobj(matrix)
        label = plotted.label
        if con.method in ("cohy", "pcohy"):
            label += ", modulus"
        return cls(
            [layout.names[node] for node in nodes],
            np.abs(matrix[among]) if modulus else matrix[among],
            kept[among],
            layout.directed,
            is_antisymmetric(con),
            con.method == "pce_offset",
            label,
            [plotted.heading(freq, time), plotted.verdict(kept[among].any())],
            layout.names,
            holds_arrows(con),
            np.argwhere(np.tril(unled[among])),
            plotted.centre,
        )

    @classmethod
    def of_sizes(
        cls, con: Any, freq: Place, time: Place, mask: Any, cluster: int | None
    ) -> "Selection":
        """Select for a plot whose lines have no first and second end."""
        return cls.of(con, freq, time, mask, cluster, growth=True).unsigned()

    def unsigned(self) -> "Selection":
        """Drop a sign that only says which of the two channels comes first."""
        if self.arrows:
            return replace(self, kept=self.kept & (self.matrix > 0))
        if not self.antisymmetric:
            return self
        label = f"{self.label}, size"
        return replace(
            self, matrix=np.abs(self.matrix), cyclic=False, label=label, centre=None
        )

    def edges(self, n_lines: int | None) -> tuple[Array, Array, Array]:
        """Return the sources, targets and values of the edges to draw, weakest first."""
        drawn = self.kept & (self.matrix != 0)
        rows, columns = np.nonzero(drawn if self.directed else np.tril(drawn))
        order = np.argsort(np.abs(self.matrix[rows, columns]), kind="stable")
        if n_lines is not None:
            check_count("n_lines", n_lines)
            order = order[-n_lines:]
        return rows[order], columns[order], self.matrix[rows, columns][order]

    def edge_titles(self, n_drawn: int) -> list[str]:
        """Return the title's lines, with a word on edges that are not drawn."""
        n_edges = len(self.edges(None)[0])
        note = f"strongest {n_drawn} of {n_edges} edges" if n_drawn < n_edges else ""
        return [
            *self.titles,
            note if n_edges or len(self.unled) else "no edges to show",
        ]


def _mask_matrix(mask: Container, layout: Layout, freq: Place, time: Place) -> Array:
    own = unpack(mask)[0]
    if own.names != layout.names:
        raise ValueError(
            "The mask has other channels than the result; test the same data."
        )
    if own.freqs is not None and layout.freqs is not None and not is_range(freq):
        freq = layout.freqs[choose_freqs(layout, freq)[0]]
    if own.times is not None and layout.times is not None and not is_range(time):
        time = layout.times[choose_range(layout.times, time, "time")[0]]
    place = (
        None if axis is None else x
        for axis, x in [(own.freqs, freq), (own.times, time)]
    )
    return np.nan_to_num(to_matrix(mask, *place)) != 0
