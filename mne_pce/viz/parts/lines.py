"""The edges that are drawn as lines, and how each looks."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle, FancyArrowPatch

from ...core.arrays import Array
from .look import Look
from .selection import Selection

UNLED: dict[str, Any] = {
    "color": "0.55",
    "linewidth": 1.0,
    "linestyle": (0, (1.5, 1.5)),
}


def _arrow(
    start: Array, end: Array, radius: float, gap: float, style: dict[str, Any]
) -> Any:
    if np.allclose(start, end):
        return Circle(tuple(start), 0.06 * radius, fill=False, zorder=2, **style)
    # The bend keeps the two directions of a pair apart.
    style = style | {
        "arrowstyle": "-|>",
        "connectionstyle": "arc3,rad=0.12",
        "zorder": 2,
    }
    return FancyArrowPatch(
        tuple(start), tuple(end), mutation_scale=10 + 1.25 * gap, shrinkB=gap, **style
    )


@dataclass(frozen=True, eq=False)
class Lines:
    """Edges, weakest first. Width repeats the colour's message, and dashes the sign's."""

    shown: Selection
    look: Look
    sources: Array
    targets: Array
    values: Array
    scale: ScalarMappable

    @classmethod
    def of(cls, shown: Selection, n_lines: int | None, look: Look) -> "Lines":
        """Choose the edges, and fit the colours to them."""
        sources, targets, values = shown.edges(n_lines)
        scale = look.scale(
            values, cyclic=shown.cyclic, fitted=True, lines=True, centre=shown.centre
        )
        return cls(shown, look, sources, targets, values, scale)

    @property
    def dashed(self) -> bool:
        """Whether dashes are needed, to tell negative lines from positive ones."""
        mixed = (self.values < 0).any() and (self.values > 0).any()
        return bool(mixed) and not self.shown.cyclic

    def styles(self) -> list[dict[str, Any]]:
        """Return each line's colour, width and dashes."""
        low, high = self.scale.get_clim()
        sizes = (
            np.abs(self.values) / max(-low, high)
            if low < 0
            else self.scale.norm(self.values)
        )
        widest = 2.2 if len(self.values) <= 60 else 1.5
        return [
            {
                "color": tuple(colour),
                "linewidth": 0.7 + (widest - 0.7) * size,
                "linestyle": (0, (3, 1.2)) if value < 0 and self.dashed else "-",
            }
            for value, size, colour in zip(
                self.values,
                np.clip(sizes, 0, 1),
                self.scale.to_rgba(self.values).reshape(-1, 4),
            )
        ]

    def draw_between(
        self, axes: Any, places: Array, radius: float, gap: float = 4
    ) -> None:
        """Join places on a head of some radius; an arrow ends ``gap`` points before its target."""
        segments = np.stack([places[self.sources], places[self.targets]], axis=1)
        placed = np.isfinite(segments).all(axis=(1, 2))
        styles = list(compress(self.styles(), placed))
        for pair in self.shown.unled:
            axes.plot(*places[pair].T, zorder=1.5, gid="unled", **UNLED)
        if self.shown.directed:
            for (start, end), style in zip(segments[placed], styles):
                axes.add_patch(_arrow(start, end, radius, gap, style))
        else:
            keys = ("color", "linewidth", "linestyle") if styles else ()
            joined: dict[str, Any] = {
                f"{key}s": [style[key] for style in styles] for key in keys
            }
            axes.add_collection(LineCollection(list(segments[placed]), **joined))

    def ranked_nodes(self) -> list[int]:
        """Return the nodes that have a line, those of the strongest first."""
        pairs = np.r_[np.c_[self.sources, self.targets][::-1], self.shown.unled]
        return list(dict.fromkeys(pairs.ravel().tolist()))

    def finish(self, axes: Any, show: bool, nodes: str = "channels") -> Any:
        """Add the key, the colour bar and the title, and return the figure."""
        key = [f"{len(self.shown.names)} {nodes}"]
        if self.shown.directed:
            key.append(
                f"arrows point at the {'follower' if self.shown.arrows else 'target'}"
            )
        if len(self.shown.unled):
            key.append("dotted: direct, no clear leader")
        if self.dashed:
            key.append("dashed: negative")
        axes.set_xlabel("; ".join(key), fontsize="x-small", color="0.35")
        if len(self.values) or not len(self.shown.unled):
            self.look.bar(axes, self.scale, self.shown.label, shrink=0.6)
        return self.look.finish(axes, self.shown.edge_titles(len(self.values)), show)
