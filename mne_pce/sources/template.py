"""The fields of dipoles in fsaverage's head, built from the two surfaces that come with MNE.

It takes some seconds to solve, and tells a crowd of sources apart better than a sphere does.
"""

from functools import lru_cache
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans, invert_transform
from scipy.spatial import ConvexHull

from ..core.arrays import Array
from .head import ORIGIN, RADIUS, HeadModel, fit_sphere, head_sphere, sensor_positions

FOLDER = Path(mne.__file__).parent / "data" / "fsaverage"
_N_VERTICES = 642
# In metres: the grid's step, its least depth under the skull, and its lowest height; the least
# distance from the inner skull to the scalp, and the most thickness of the skull.
_STEP = 0.008
_DEPTH = 0.006
_FLOOR = 0.01
_COVER = 0.008
_SKULL = 0.007
# MNE's own conductivities, from the scalp inward.
_LAYERS = {
    FIFF.FIFFV_BEM_SURF_ID_HEAD: 0.3,
    FIFF.FIFFV_BEM_SURF_ID_SKULL: 0.006,
    FIFF.FIFFV_BEM_SURF_ID_BRAIN: 0.3,
}


def _sphere_mesh() -> tuple[Array, Array]:
    """Return evenly spread directions, and their triangles with the normals outward."""
    turns = np.arange(_N_VERTICES) + 0.5
    height = 1 - 2 * turns / _N_VERTICES
    ring = np.sqrt(1 - height**2) * np.exp(1j * np.pi * (1 + 5**0.5) * turns)
    directions = np.c_[ring.real, ring.imag, height]
    triangles = ConvexHull(directions).simplices
    inward = np.linalg.det(directions[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    return directions, triangles


def _reach(points: Array, directions: Array) -> Array:
    """Return how far the points' convex hull lies from the head's centre, in each direction."""
    planes = ConvexHull(points - ORIGIN).equations
    slopes = directions @ planes[:, :3].T
    return np.nanmin(-planes[:, 3] / np.where(slopes > 0, slopes, np.nan), axis=1)


@lru_cache(1)
def _solved() -> tuple[Any, Array, Array]:
    """Return the model of three layers, its scalp, and a grid within its brain."""
    to_head = invert_transform(mne.read_trans(FOLDER / "fsaverage-trans.fif"))
    directions, triangles = _sphere_mesh()
    brain, scalp = (
        _reach(
            apply_trans(to_head, mne.read_bem_surfaces(FOLDER / name)[0]["rr"]),
            directions,
        )
        for name in ("fsaverage-inner_skull-bem.fif", "fsaverage-head.fif")
    )
    scalp = np.maximum(scalp, brain + _COVER)
    skull = brain + np.minimum(0.45 * (scalp - brain), _SKULL)
    surfaces = [
        mne.surface.complete_surface_info(
            {
                "id": kind,
                "sigma": sigma,
                "rr": ORIGIN + directions * reach[:, np.newaxis],
                "tris": triangles,
                "np": len(directions),
                "ntri": len(triangles),
                "coord_frame": FIFF.FIFFV_COORD_MRI,
            }
        )
        for (kind, sigma), reach in zip(_LAYERS.items(), (scalp, skull, brain))
    ]
    axis = np.arange(-0.1, 0.14, _STEP)
    grid = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    grid = grid[
        (grid[:, 2] > _FLOOR) & (np.linalg.norm(grid - ORIGIN, axis=1) < brain.max())
    ]
    planes = ConvexHull(surfaces[2]["rr"]).equations
    depth = -(grid @ planes[:, :3].T + planes[:, 3]).max(axis=1)
    return mne.make_bem_solution(surfaces), surfaces[0]["rr"], grid[depth > _DEPTH]


@lru_cache(2)
def _fields(directions: tuple[tuple[float, ...], ...]) -> tuple[Array, Array]:
    with mne.use_log_level("error"):
        model, scalp, grid = _solved()
        outward = np.array(directions)
        info = mne.create_info(len(outward), 100.0, "eeg")
        for channel, place in zip(
            info["chs"], ORIGIN + outward * _reach(scalp, outward)[:, np.newaxis]
        ):
            channel["loc"][:6] = *place, 0, 0, 0
        dipoles = {"rr": grid, "nn": np.tile([0, 0, 1.0], (len(grid), 1))}
        forward = mne.make_forward_solution(
            info, None, mne.setup_volume_source_space(pos=dipoles), model
        )
    return forward["sol"]["data"].reshape(len(outward), -1, 3), forward["source_rr"]


def template_head(info: mne.Info) -> HeadModel:
    """Put each electrode on fsaverage's scalp, in its direction from their sphere's middle."""
    places = sensor_positions(info)
    outward = places - fit_sphere(places)[0]
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    fields, points = _fields(tuple(map(tuple, outward.round(4).tolist())))
    centre, radius = head_sphere(info)
    return HeadModel(
        fields, centre + (points - ORIGIN) * radius / RADIUS, centre, radius
    )
