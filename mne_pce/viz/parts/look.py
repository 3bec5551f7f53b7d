"""The colours, colour bar and title that a caller may choose."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize

from ...core.arrays import Array
from .style import LITERAL, finish, radian_ticks

# A line needs contrast with white paper, so its scales have no pale part.
_SIGNED_LINES = LinearSegmentedColormap.from_list(
    "signed_lines", ["#053061", "#4393c3", "#b8b8b8", "#d6604d", "#67001f"]
)


def _sequential(palest: float) -> ListedColormap:
    return ListedColormap(
        matplotlib.colormaps["magma_r"](np.linspace(palest, 0.95, 256))
    )


@dataclass(frozen=True, eq=False)
class Look:
    """What the caller asked for; None leaves the choice to the plot."""

    vmin: float | None = None
    vmax: float | None = None
    cmap: Any = None
    title: str | None = None
    colorbar: bool = True

    def __post_init__(self) -> None:
        for name, value in {"vmin": self.vmin, "vmax": self.vmax}.items():
            if isinstance(value, np.ndarray):
                value = value.item()
            if not (
                value is None or (isinstance(value, Real) and np.isfinite(float(value)))
            ):
                raise ValueError(
                    f"{name} must be a finite number or None; got {value!r}."
                )

    def _limits(self, values: Array, fitted: bool) -> tuple[float, float]:
        top = float(np.abs(values).max(initial=0)) or 1.0
        high = (
            top
            if self.vmax is None or (self.vmin is None and not self.vmax)
            else self.vmax
        )
        if self.vmin is not None:
            # A scale meant for several plots may start above all of this one's values.
            above = self.vmax is None and self.vmin >= high
            return self.vmin, self.vmin + top if above else high
        if (values < 0).any():
            return -high, high
        # An end that was given is meant for several plots, which then share the start too.
        fitted = fitted and self.vmax is None and values.min(initial=top) < 0.999 * top
        return float(values.min()) if fitted else 0.0, high

    def scale(
        self,
        values: Array,
        *,
        cyclic: bool = False,
        fitted: bool = False,
        lines: bool = False,
        centre: float | None = None,
    ) -> ScalarMappable:
        """Choose a cyclic, a diverging or a sequential scale for the values.

        A sequential one starts at zero or, if ``fitted``, at the least value. A change
        has a ``centre``, around which its scale diverges whatever the values are.
        """
        values = values[np.isfinite(values)]
        cmap: Any
        if cyclic:
            low = -np.pi if self.vmin is None else self.vmin
            high = np.pi if self.vmax is None else self.vmax
            cmap = "twilight_shifted"
        elif centre is not None:
            reach = float(np.abs(values - centre).max(initial=0)) or 1.0
            high = centre + reach if self.vmax is None else self.vmax
            low = 2 * centre - high if self.vmin is None else self.vmin
            cmap = _SIGNED_LINES if lines else "RdBu_r"
        else:
            low, high = self._limits(values, fitted)
            cmap = _sequential(0.2 if lines else 0.04)
            if low < 0 < high and ((values < 0).any() or low == -high):
                cmap = _SIGNED_LINES if lines else "RdBu_r"
        if not low < high:
            raise ValueError(
                f"The colour scale would run from {low:g} to {high:g}; give a vmin below vmax."
            )
        return ScalarMappable(
            Normalize(low, high), cmap if self.cmap is None else self.cmap
        )

    def bar(self, axes: Any, scale: ScalarMappable, label: str, **options: Any) -> None:
        """Put a labelled colour bar beside the axes, if one is wanted."""
        if not self.colorbar:
            return
        bar = axes.figure.colorbar(scale, ax=axes, **{"shrink": 0.7, **options})
        bar.set_label(label, fontsize="small", **LITERAL)
        bar.ax.tick_params(labelsize="small")
        if scale.get_clim() == (-np.pi, np.pi):
            radian_ticks(bar.ax.yaxis, -2)

    def finish(self, axes: Any, lines: list[str], show: bool) -> Any:
        """Title the axes, by default with these lines, and return their figure."""
        title = (
            "\n".join(filter(None, lines)) if self.title is None else str(self.title)
        )
        return finish(axes, title, show)
