"""Three views of nilearn's glass brain, as plain axes in MNI millimetres."""

from contextlib import suppress
from functools import cache
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pooch
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

from ...core.arrays import Array
from ...files import staged
from ...sources.anatomy import optional

# nilearn's views, and the two MNI axes that each shows.
_VIEWS = {"x": [1, 2], "y": [0, 2], "z": [0, 1]}
# The corners of a box around the MNI brain, with some room.
_BOX = np.array([[-90, -125, -80], [90, 95, 100]])


def in_brain(places: Array) -> bool:
    """Tell whether the places that are known could be MNI coordinates in mm."""
    known = places[np.isfinite(places).all(axis=1)]
    return bool(len(known) and ((known > _BOX[0]) & (known < _BOX[1])).all())


def _traced() -> dict[str, Array]:
    """Return the lines and limits that nilearn draws; its own axes would not follow a layout."""
    scratch = Figure()
    display = optional("nilearn.plotting").plot_glass_brain(
        None,
        display_mode="ortho",
        axes=scratch.add_subplot(),
        figure=scratch,
        annotate=False,
    )
    found: dict[str, Any] = {}
    for view in _VIEWS:
        drawn = display.axes[view].ax
        paths = [
            (x.get_transform() - drawn.transData).transform_path(x.get_path())
            for x in drawn.patches
        ]
        found |= {
            f"{view}_vertices": np.concatenate([x.vertices for x in paths]),
            f"{view}_codes": np.concatenate([x.codes for x in paths]),
            f"{view}_ends": np.cumsum([len(x) for x in paths]),
            f"{view}_colours": np.array([x.get_edgecolor() for x in drawn.patches]),
            f"{view}_widths": np.array([x.get_linewidth() for x in drawn.patches]),
            f"{view}_limits": np.array([drawn.get_xlim(), drawn.get_ylim()]),
        }
    return found


@cache
def _outlines() -> dict[str, Array]:
    """Return those, from the user's cache if they are there, since tracing takes seconds."""
    version = optional("nilearn").__version__
    path = pooch.os_cache("mne-pce") / f"glass-brain-{version}.npz"
    with suppress(OSError, ValueError, EOFError, BadZipFile), np.load(path) as kept:
        return dict(kept)
    traced: dict[str, Any] = _traced()
    with suppress(OSError), staged(path, overwrite=True) as draft:
        np.savez(draft, **traced)
    return traced


def _outline(view: str) -> PathCollection:
    traced = _outlines()
    ends = traced[f"{view}_ends"][:-1]
    vertices, codes = (
        np.split(traced[f"{view}_{x}"], ends) for x in ("vertices", "codes")
    )
    return PathCollection(
        list(map(Path, vertices, codes)),
        edgecolors=traced[f"{view}_colours"],
        linewidths=traced[f"{view}_widths"],
        facecolors="none",
        alpha=0.5,
        zorder=1,
    )


def glass_views(axes: Any) -> list[tuple[Any, list[int]]]:
    """Fill some axes with the three views; return each one's axes and the coordinates it shows."""
    views = []
    for number, (view, columns) in enumerate(_VIEWS.items()):
        panel = axes.inset_axes((number / 3, 0, 1 / 3, 1))
        panel.add_collection(_outline(view), autolim=False)
        across, upward = _outlines()[f"{view}_limits"]
        panel.set(xlim=across, ylim=upward, aspect="equal")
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
