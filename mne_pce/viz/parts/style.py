"""The names of measures, and the frame around every plot."""

from typing import Any

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ...core.arrays import Array

# Users' text must not be read as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False}

_LABELS = {
    "pce": "Direct coupling κ",
    "pce_offset": "Phase offset μ (rad)",
    "pce_imag": "Lagged coupling Im K",
    "pce_strength": "Strength of direct coupling",
    "pce_imag_strength": "Strength of lagged coupling",
    "pce_plv": "Direct coupling (PLV scale)",
    "isolated": "Isolated concentration",
    "network": "Network concentration",
    "empirical": "Empirical concentration",
    "plv": "Phase-locking value",
    "weighted_plv": "Weighted phase-locking value",
    "mvl": "Mean vector length",
    "mi": "Modulation index",
    "antisymmetric": "Antisymmetric coupling",
    "erpac": "Circular-linear correlation",
    "strength": "Coupling strength (Hz)",
    "strength_above_surrogates": "Strength above surrogates (Hz)",
    "similarity": "Polar similarity",
    "statistic": "Test statistic",
    "pvalue": "p-value",
    "pvalue_corrected": "Corrected p-value",
    "count": "Number of subjects",
    "count_b": "Number of subjects",
    "pcoh": "Partial coherence",
    "pcohy": "Partial coherency",
    "leak_needed": "Leak needed",
    "pvalue_conditional": "Conditional p-value",
    "phase-slope-index": "Phase slope index",
    "delay": "Delay (s)",
    "dpli": "Directed phase lag index",
    "coh": "Coherence",
    "imcoh": "Imaginary coherence",
    "wpli": "Weighted phase lag index",
}
_SUFFIXES = {"_difference": "difference", "_slope": "slope", "_effect": "effect"}
_PI_LABELS = {
    -2: "\N{MINUS SIGN}π",
    -1: "\N{MINUS SIGN}π/2",
    0: "0",
    1: "π/2",
    2: "π",
    3: "3π/2",
    4: "2π",
}


def measure_label(method: Any) -> str:
    """Return the words for a method's values."""
    name = str(method or "Connectivity")
    for suffix, words in _SUFFIXES.items():
        if name.endswith(suffix):
            return f"{measure_label(name.removesuffix(suffix))}, {words}"
    return _LABELS.get(name, name)


def axes_for(
    axes: Any, size: tuple[float, float], projection: str | None = None
) -> Any:
    """Return the caller's axes, or those of a new figure."""
    if axes is None:
        options = {"projection": projection}
        return plt.subplots(figsize=size, layout="constrained", subplot_kw=options)[1]
    if getattr(axes, "name", None) != (projection or "rectilinear"):
        raise ValueError(
            f"axes must be one Matplotlib axes with projection={projection!r}; got {axes!r}."
        )
    return axes


def radian_ticks(axis: Any, start: int, step: int = 1) -> None:
    """Mark one turn in multiples of pi / 2, from ``start`` such multiples on."""
    places = range(start, start + 5, step)
    axis.set_ticks(
        [place * np.pi / 2 for place in places], [_PI_LABELS[p] for p in places]
    )


def add_legend(
    axes: Any, handles: list[Any], labels: list[str], **options: Any
) -> None:
    """Add a legend whose labels are shown exactly as they are."""
    legend = axes.legend(
        handles, ["x"] * len(labels), frameon=False, fontsize="small", **options
    )
    for text, label in zip(legend.get_texts(), labels):
        text.set(text=label, **LITERAL)


def finish(axes: Any, title: str, show: bool) -> Any:
    """Title the axes, show their figure if asked, and return it."""
    axes.set_title(title, fontsize="small", **LITERAL)
    if show and matplotlib.get_backend().lower() != "agg":
        plt.show()
    return axes.figure.figure


def polar_ticks(axes: Any) -> None:
    """Mark polar axes in radians, with few and quiet rings."""
    axes.set_xticks(np.arange(4) * np.pi / 2, [_PI_LABELS[place] for place in range(4)])
    axes.yaxis.set_major_locator(MaxNLocator(3, prune="lower"))
    axes.tick_params(axis="y", labelsize="x-small", labelcolor="0.35")
    axes.set_rlabel_position(67)
    axes.grid(color="0.88")


def outline_cells(axes: Any, mesh: Any, marked: Array) -> None:
    """Draw the border of the marked cells of a mesh, visibly on any colour."""
    corners = mesh.get_coordinates()
    padded = np.pad(marked.astype(bool), 1)
    across = np.argwhere(padded[1:, 1:-1] != padded[:-1, 1:-1])
    upward = np.argwhere(padded[1:-1, 1:] != padded[1:-1, :-1])
    segments = [corners[row, column : column + 2] for row, column in across]
    segments += [corners[row : row + 2, column] for row, column in upward]
    for colour, width in [("white", 2.5), ("black", 1.0)]:
        style: dict[str, Any] = {
            "colors": colour,
            "linewidths": width,
            "capstyle": "projecting",
        }
        axes.add_collection(LineCollection(segments, **style), autolim=False)
