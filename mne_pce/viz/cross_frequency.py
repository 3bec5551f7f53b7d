"""Comodulograms and coupling functions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..core.arrays import Array
from ..core.checks import check_option, listing
from ..recording.channels import channel_numbers
from ..results.export import to_matrix
from ..results.functions import CouplingFunctions
from .parts.labels import name_dots
from .parts.look import Look
from .parts.plotted import penalty, significance
from .parts.style import (
    LITERAL,
    axes_for,
    measure_label,
    outline_cells,
    polar_ticks,
    radian_ticks,
)

_MOST_NAMES = 25


def plot_comodulogram(
    values: xr.DataArray | xr.Dataset,
    source: str | int | None = None,
    target: str | int | None = None,
    *,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Any = None,
    title: str | None = None,
    colorbar: bool = True,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Show one pair's phase-amplitude coupling over the two frequencies.

    Parameters
    ----------
    values : xarray.DataArray | xarray.Dataset
        From :func:`~mne_pce.comodulogram`, or a selection or mean of it; or from
        :func:`~mne_pce.stats.comodulogram_test`, whose significant cells are outlined.
    source, target : str | int | None
        The phase and the amplitude channel, by name or by place in ``values``. Each is
        needed if there are several.
    vmin, vmax : float | None
        The ends of the colour scale; by default it includes 0.
    cmap : str | matplotlib.colors.Colormap | None
        The colour map.
    title : str | None
        The title; by default it says what is shown.
    colorbar : bool
        Draw the colour bar.
    axes : matplotlib.axes.Axes | None
        The axes to draw in.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    for dim, channel in {"source": source, "target": target}.items():
        if dim in values.dims:
            names = [str(name) for name in values[dim].values]
            if channel is None and len(names) > 1:
                raise ValueError(
                    f"There are several channels ({listing(names)}); choose one with {dim}=."
                )
            values = values.isel({dim: channel_numbers(channel or 0, names, dim)[0]})
    values = values.transpose("amp_freq", "phase_freq").sortby(
        ["amp_freq", "phase_freq"]
    )
    tested = isinstance(values, xr.Dataset)
    grid = values["estimate"] if tested else values
    assert isinstance(grid, xr.DataArray)
    look = Look(vmin, vmax, cmap, title, colorbar)
    scale = look.scale(grid.values)
    axes = axes_for(axes, (5, 4))
    mesh = axes.pcolormesh(
        grid["phase_freq"],
        grid["amp_freq"],
        grid,
        cmap=scale.get_cmap(),
        norm=scale.norm,
    )
    axes.set(xlabel="Phase frequency (Hz)", ylabel="Amplitude frequency (Hz)")
    look.bar(
        axes,
        scale,
        measure_label(values.attrs["method"] if tested else grid.name),
        shrink=1,
    )
    words = {"source": "phase", "target": "amplitude"}
    pair = " → ".join(
        f"{grid[dim].item()} {words[dim]}" for dim in words if dim in grid.coords
    )
    status = "not thresholded"
    if tested:
        marked = values["significant"].values
        outline_cells(axes, mesh, marked)
        status = f"{'outlined:' if marked.any() else 'no cell is'} {significance(values.attrs)}"
    cells = {"reg": values["reg"].values} if tested and "reg" in values else {}
    return look.finish(axes, [pair, penalty(values.attrs | cells), status], show)


def plot_coupling_function(
    functions: CouplingFunctions,
    source: str | int,
    target: str | int,
    *,
    component: str = "net",
    time: float | None = None,
    given_phase: Any = None,
    kind: str = "contour",
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Any = None,
    title: str | None = None,
    colorbar: bool = True,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Show how the two phases change the target's frequency.

    Parameters
    ----------
    functions : CouplingFunctions
        The result.
    source, target : str | int
        The pair, by name or number.
    component : "net" | "direct" | "self" | "common" | "joint" | "given"
        The group of terms.
    time : float | None
        Show the window nearest this time. By default, the mean over windows.
    given_phase : float | list of float | None
        The phase of each given oscillator, in radians. By default, the mean over them.
    kind : "contour" | "surface"
        Filled contours, or a surface in perspective.
    vmin, vmax : float | None
        The ends of the colour scale; by default it includes 0.
    cmap : str | matplotlib.colors.Colormap | None
        The colour map.
    title : str | None
        The title; by default it says what is shown.
    colorbar : bool
        Draw the colour bar.
    axes : matplotlib.axes.Axes | None
        The axes to draw in; ``projection="3d"`` for a surface.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    check_option("kind", kind, ["contour", "surface"])
    surface = functions.evaluate(
        source, target, component, time, given_phase=given_phase
    )
    heights = np.pad(surface.values.T, (0, 1), mode="wrap")
    grid = np.linspace(0, 2 * np.pi, len(heights))
    look = Look(vmin, vmax, cmap, title, colorbar)
    scale = look.scale(heights)
    label = "Frequency change (Hz)"
    colours = {"cmap": scale.get_cmap(), "norm": scale.norm}
    axes = axes_for(axes, (5.4, 4.2), "3d" if kind == "surface" else None)
    if kind == "surface":
        axes.plot_surface(
            *np.meshgrid(grid, grid),
            heights,
            rstride=1,
            cstride=1,
            antialiased=False,
            **colours,
        )
        axes.set_box_aspect(None, zoom=0.88)
    else:
        axes.contourf(
            grid,
            grid,
            heights,
            np.linspace(*scale.get_clim(), 21),
            extend="both",
            **colours,
        )
        axes.set_aspect("equal")
    for axis, role in [(axes.xaxis, "source"), (axes.yaxis, "target")]:
        radian_ticks(axis, 0, 2 if kind == "surface" else 1)
        axis.set_label_text(
            f"{role.title()} phase, {surface.attrs[role]} (rad)", **LITERAL
        )
    look.bar(axes, scale, label)
    when = "mean over time" if time is None else f"window at {time:g} s"
    thirds = [f"mean over the phase of {name}" for name in functions.given]
    if given_phase is not None:
        thirds = [
            f"{name} at {x:.3g} rad"
            for name, x in zip(functions.given, np.ravel(given_phase))
        ]
    others = []
    if functions.dataset.attrs.get("conditional"):
        others.append("given the other sources")
    lines = [
        f"{component.title()} coupling function, {when}",
        ", ".join(others + thirds),
    ]
    return look.finish(axes, lines, show)


def _similarities(
    functions: Any, source: Any, target: Any
) -> tuple[list[str], Array, str]:
    """Return the dots' names and values, and a heading for them all."""
    names = []
    values = []
    heading = "All pairs"
    for key, result in functions.items():
        matrix = to_matrix(result.similarity())
        pairs = list(np.ndindex(matrix.shape))
        if source is not None:
            pairs = [tuple(channel_numbers([source, target], result.names, "The pair"))]
        for pair in pairs:
            name = " → ".join(result.names[n] for n in pair)
            heading = heading if source is None else name
            if np.isfinite(matrix[pair]) and matrix[pair]:
                whole = f"{key}: {name}" if source is None else str(key)
                names.append(whole if len(functions) > 1 else name)
                values.append(matrix[pair])
    return names, np.array(values), heading


def _surrogate_similarities(functions: Any, source: Any, target: Any) -> Array:
    """Return the similarities of the surrogates of the pairs that are shown."""
    found = [np.zeros(0)]
    for result in functions.values():
        data = result.dataset
        if "surrogate_similarity" not in data:
            continue
        if source is not None:
            row, column = channel_numbers([source, target], result.names, "The pair")
            data = data.isel(pair=(data["source"] == row) & (data["target"] == column))
        found.append(data["surrogate_similarity"].values.ravel())
    values = np.concatenate(found)
    return values[np.isfinite(values)]


def _draw_chance(axes: Any, surrogates: Array) -> str:
    """Shade the radii that surrogates reach, and return the words for that."""
    if not len(surrogates):
        return "chance is unknown without surrogates, and often near 0.5"
    middle, most = np.quantile(surrogates, [0.5, 0.95])
    turn = np.linspace(0, 2 * np.pi, 181)
    axes.fill_between(turn, 0, most, color="0.88", linewidth=0, zorder=0)
    axes.plot(
        turn, np.full_like(turn, middle), color="0.4", linestyle="--", linewidth=1
    )
    return f"grey: 95% of surrogates (to {most:.2f}); dashed: their median"


def plot_polar_similarity(
    functions: Any,
    source: str | int | None = None,
    target: str | int | None = None,
    *,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Any = None,
    title: str | None = None,
    colorbar: bool = True,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Show polar similarity indices as dots, with an arrow for their mean.

    The angle is the source phase at which the target runs fastest, and the radius says
    how nearly the function is a pure wave in the source's phase. Noise alone gives radii near 0.5,
    so the level of the results' surrogates is shaded.

    Parameters
    ----------
    functions : CouplingFunctions | list | dict
        One result, or one for each subject. Dots are labelled with their pair, and with the
        subject's key or place from 1; of many, only the 25 farthest out.
    source, target : str | int | None
        The pair, by name or number. By default every pair gets a dot.
    vmin, vmax : float | None
        The ends of the colour scale; by default 0 and 1.
    cmap : str | matplotlib.colors.Colormap | None
        The colour map.
    title : str | None
        The title; by default it says what is shown.
    colorbar : bool
        Draw the colour bar.
    axes : matplotlib.axes.Axes | None
        Polar axes to draw in.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    if (source is None) != (target is None):
        raise ValueError("Give both source and target, or neither.")
    look = Look(vmin, 1.0 if vmax is None else vmax, cmap, title, colorbar)
    if isinstance(functions, CouplingFunctions):
        functions = [functions]
    if not isinstance(functions, Mapping):
        functions = dict(enumerate(functions, 1))
    names, values, heading = _similarities(functions, source, target)
    scale = look.scale(np.abs(values))
    axes = axes_for(axes, (5, 4), "polar")
    chance = _draw_chance(axes, _surrogate_similarities(functions, source, target))
    colours = scale.to_rgba(np.abs(values))
    axes.scatter(
        np.angle(values),
        np.abs(values),
        22,
        colours,
        edgecolors="0.3",
        linewidths=0.3,
        clip_on=False,
        zorder=3,
    )
    if len(values):
        tip = values.mean()
        style = {"arrowstyle": "-|>", "color": "#0072b2", "lw": 2}
        axes.annotate("", (np.angle(tip), abs(tip)), (0, 0), arrowprops=style, zorder=4)
    axes.set(ylim=(0, 1.05), xlabel="Source phase of the ridge (rad)")
    polar_ticks(axes)
    places = np.c_[np.angle(values), np.abs(values)]
    named = np.argsort(-np.abs(values), kind="stable")[:_MOST_NAMES]
    name_dots(axes, [names[n] for n in named], places[named], places)
    look.bar(axes, scale, measure_label("similarity"), pad=0.1)
    return look.finish(axes, [f"{heading}; the arrow is the mean", chance], show)
