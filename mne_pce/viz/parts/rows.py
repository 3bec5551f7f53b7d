"""Draw one kind of plot at several times, side by side and on one colour scale."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .style import LITERAL

Plot = TypeVar("Plot", bound=Callable[..., Figure])
_WIDTH = 3.3


def _limits(draw: Callable[..., Figure], time: Any, polar: bool) -> tuple[float, float]:
    """Return the ends of the colour bar that one plot would choose for itself."""
    figure = Figure()
    draw(time=time, axes=figure.add_subplot(polar=polar), colorbar=True, show=False)
    return figure.axes[-1].get_ylim()


def _row(
    plot: Callable[..., Figure], args: Any, options: dict[str, Any], polar: bool
) -> Figure:
    times = list(options.pop("time"))
    axes = options.pop("axes", None)
    title = options.pop("title", None)
    colorbar = options.pop("colorbar", True)
    show = options.pop("show", True)
    if not times or (axes is not None and np.size(axes) != len(times)):
        raise ValueError(
            f"A row needs one or more times, and as many axes if any; got {len(times)} times."
        )

    def draw(**own: Any) -> Figure:
        return plot(*args, **options | own)

    limits = np.array([_limits(draw, time, polar) for time in times])
    # A plot without edges has the scale that ends at one, which says nothing of the others.
    empty = (limits[:, 1] == 1) & np.isin(limits[:, 0], [-1, 0])
    limits = limits if empty.all() else limits[~empty]
    low, high = limits[:, 0].min(), limits[:, 1].max()
    if low < 0 < high and options.get("vmin") is None:
        high = max(high, -low)
        low = -high
    if axes is None:
        size = (1 + _WIDTH * len(times), _WIDTH + 1)
        axes = plt.subplots(
            1,
            len(times),
            figsize=size,
            layout="constrained",
            subplot_kw={"polar": polar},
        )[1]
    for number, (time, panel) in enumerate(zip(times, np.ravel(axes)), 1):
        last = number == len(times)
        figure = draw(
            time=time,
            axes=panel,
            vmin=low,
            vmax=high,
            colorbar=colorbar and last,
            show=False,
        )
        panel.title.set_fontsize("small")
    if title is not None:
        figure.suptitle(str(title), **LITERAL)
    if show:
        plt.show()
    return figure


def row_over_time(polar: bool = False) -> Callable[[Plot], Plot]:
    """Let a plot take a list of times, or of ranges."""

    def decorate(plot: Plot) -> Plot:
        @wraps(plot)
        def one_or_row(*args: Any, **options: Any) -> Figure:
            time = options.get("time")
            if isinstance(time, list) or (isinstance(time, np.ndarray) and time.ndim):
                return _row(plot, args, options, polar)
            return plot(*args, **options)

        return cast(Plot, one_or_row)

    return decorate
