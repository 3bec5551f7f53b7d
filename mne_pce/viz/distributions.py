"""The distributions of one pair's phase difference."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..core.circular.vonmises import density
from ..recording.channels import channel_numbers
from ..results.export import to_matrix
from ..results.reading import unpack
from ..results.selection import Place
from .parts.look import Look
from .parts.plotted import Plotted
from .parts.style import LITERAL, add_legend, axes_for, polar_ticks, radian_ticks

_STYLES = {
    "empirical": ("Empirical (total)", "black", "-"),
    "isolated": ("Isolated (direct)", "#d55e00", "-"),
    "network": ("Network (indirect)", "#0072b2", "--"),
}


def _parameters(
    cons: Any, pair: Sequence[Any], freq: Place, time: Place
) -> tuple[dict[str, complex], list[str], str]:
    found = {
        con.method: con for con in (cons if isinstance(cons, list | tuple) else [cons])
    }
    if not {"isolated", "empirical"} <= set(found):
        raise ValueError(
            'The distributions need the results of method=["isolated", "empirical"]; got '
            f"{list(found)}."
        )
    plotted = Plotted.of(found["isolated"], None)
    layout = unpack(plotted.con)[0]
    row, column = channel_numbers(pair, layout.names, "The pair")
    names = [layout.names[row], layout.names[column]]
    total, direct = (
        to_matrix(found[k], freq, time)[row, column] for k in ("empirical", "isolated")
    )
    if not (np.isfinite(total) and total):
        raise ValueError(
            f"The edge {tuple(names)} is not in this result; check picks and indices."
        )
    parameters = {"empirical": total, "isolated": direct, "network": total - direct}
    return parameters, names, plotted.heading(freq, time)


def plot_distributions(
    cons: Sequence[Any],
    source: str | int,
    target: str | int,
    *,
    freq: Place = None,
    time: Place = None,
    differences: ArrayLike | None = None,
    surrogates: ArrayLike | None = None,
    title: str | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot a pair's empirical, isolated and network densities, and their polar vectors.

    Parameters
    ----------
    cons : list of Connectivity
        Results that include the methods ``"isolated"`` and ``"empirical"``.
    source, target : str | int
        The pair, by name or number. The angle is the source's phase minus the target's.
    freq, time : float | tuple | None
        The frequency and time to show, if the result has several. A tuple is a range to average.
    differences : array-like | None
        Observed phase differences in radians, for a histogram.
    surrogates : array-like | None
        The pair's complex coupling, or its modulus, in surrogate data. Their range is
        shaded.
    title : str | None
        The title; by default the frequency, time and penalty.
    axes : pair of matplotlib.axes.Axes | None
        Ordinary axes for the densities, and polar ones for the vectors.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    parameters, names, heading = _parameters(cons, [source, target], freq, time)
    if axes is None:
        figure = plt.figure(figsize=(8, 3.4), layout="constrained")
        axes = (
            figure.add_subplot(1, 5, (1, 3)),
            figure.add_subplot(1, 5, (4, 5), polar=True),
        )
    if np.shape(axes) != (2,):
        raise ValueError("axes must be a pair: ordinary axes, and polar ones.")
    flat = axes_for(axes[0], (0, 0))
    polar = axes_for(axes[1], (0, 0), "polar")
    angles = np.linspace(-np.pi, np.pi, 361)
    entries = {}
    reach = 0.0
    for name, (label, colour, dashes) in _STYLES.items():
        value = parameters[name]
        (entries[label],) = flat.plot(
            angles, density(value, angles), dashes, color=colour
        )
        polar.plot(
            [np.angle(value)] * 2,
            [0, abs(value)],
            dashes,
            color=colour,
            marker="o",
            markevery=[1],
        )
    if differences is not None:
        wrapped = np.angle(np.exp(1j * np.ravel(differences)))
        bars = flat.hist(
            wrapped, 24, range=(-np.pi, np.pi), density=True, color="0.88", zorder=0
        )
        entries["Observed"] = bars[2][0]
    if surrogates is not None:
        reach = float(np.abs(surrogates).max())
        high, low = density(reach, np.array([0, np.pi]))
        shade = {"color": "#009e73", "alpha": 0.25, "lw": 0}
        entries["Surrogate range"] = flat.axhspan(low, high, **shade)
        polar.fill_between(angles, 0, reach, **shade)
    flat.set(
        xlim=(-np.pi, np.pi),
        ylim=(0, 1.4 * flat.get_ylim()[1]),
        ylabel="Density (1/rad)",
    )
    flat.set_xlabel(
        "Phase difference, {} \N{MINUS SIGN} {} (rad)".format(*names), **LITERAL
    )
    flat.spines[["top", "right"]].set_visible(False)
    radian_ticks(flat.xaxis, -2)
    add_legend(flat, list(entries.values()), list(entries), loc="upper center", ncols=2)
    polar.set(
        ylim=(0, 1.1 * max(reach, *map(abs, parameters.values()))),
        xlabel="Mean angle and concentration",
    )
    polar_ticks(polar)
    return Look(title=title).finish(flat, [heading], show)
