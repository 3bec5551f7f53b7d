"""Three views of nilearn's glass brain, as plain axes in MNI millimetres."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from ...core.arrays import Array
from ...sources.anatomy import optional

# nilearn's views, and the two MNI axes that each shows.
_VIEWS = {"x": [1, 2], "y": [0, 2], "z": [0, 1]}
# The corners of a box around the MNI brain, with some room.
_BOX = np.array([[-90, -125, -80], [90, 95, 100]])


def in_brain(places: Array) -> bool:
    """Tell whether the places that are known could be MNI coordinates in mm."""
    known = places[np.isfinite(places).all(axis=1)]
    return bool(len(known) and ((known > _BOX[0]) & (known < _BOX[1])).all())


@cache
def _outlines() -> dict[str, tuple[dict[str, Any], dict[str, Any]]]:
    """Return nilearn's lines and limits; its own axes would not follow the figure's layout."""
    scratch = Figure()
    display = optional("nilearn.plotting").plot_glass_brain(
        None,
        display_mode="ortho",
        axes=scratch.add_subplot(),
        figure=scratch,
        annotate=False,
    )
    found = {}
    for view in _VIEWS:
        drawn = display.axes[view].ax
        lines = {
            "paths": [
                (x.get_transform() - drawn.transData).transform_path(x.get_path())
                for x in drawn.patches
            ],
            "edgecolors": [x.get_edgecolor() for x in drawn.patches],
            "linewidths": [x.get_linewidth() for x in drawn.patches],
        }
        found[view] = lines, {"xlim": drawn.get_xlim(), "ylim": drawn.get_ylim()}
    return found


def glass_views(axes: Any) -> list[tuple[Any, list[int]]]:
    """Fill some axes with the three views; return each one's axes and the coordinates it shows."""
    views = []
    for number, (view, columns) in enumerate(_VIEWS.items()):
        panel = axes.inset_axes((number / 3, 0, 1 / 3, 1))
        lines, limits = _outlines()[view]
        outline = PathCollection(**lines, facecolors="none", alpha=0.5, zorder=1)
        panel.add_collection(outline, autolim=False)
        panel.set(**limits, aspect="equal")
        panel.set_axis_off()
        for place, word in zip(
            (0.03, 0.97), ("back", "front") if view == "x" else "LR"
        ):
            panel.text(
                place,
                0.02,
                word,
                transform=panel.transAxes,
                ha="center",
                size="small",
                color="0.35",
            )
        views.append((panel, columns))
    axes.set(xticks=[], yticks=[], frame_on=False)
    return views
