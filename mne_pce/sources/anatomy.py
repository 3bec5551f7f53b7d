"""Places in MNI coordinates."""

from functools import cache
from importlib import import_module
from typing import Any

import mne
import numpy as np
from mne.transforms import apply_trans, invert_transform

from ..core.arrays import Array
from .head import ORIGIN, RADIUS, sensor_positions
from .lobes import place_names
from .template import FOLDER

_FEWEST_POINTS = 20


def optional(module: str) -> Any:
    """Import a module of the extra ``brain``."""
    try:
        return import_module(module)
    except ImportError:
        raise ImportError(
            f'This needs {module.partition(".")[0]}; install the "brain" extra '
            '(pip install ".[brain]" in the checkout).'
        ) from None


@cache
def _head_to_fsaverage() -> mne.Transform:
    return mne.read_trans(FOLDER / "fsaverage-trans.fif")


def digitised_sphere(info: mne.Info) -> tuple[Array, float] | None:
    """Return the sphere of a digitised head shape, which covers more than a cap does."""
    extra = mne.io.constants.FIFF.FIFFV_POINT_EXTRA
    if sum(point["kind"] == extra for point in info["dig"] or []) < _FEWEST_POINTS:
        return None
    try:
        radius, centre, _ = mne.bem.fit_sphere_to_headshape(
            info, ["extra"], verbose="error"
        )
    except (ValueError, RuntimeError):  # The points are not in head coordinates.
        return None
    return (centre, float(radius)) if 0.05 < radius < 0.12 else None


def template_mni(points: Array, centre: Array, radius: float) -> Array:
    """Scale points from a head's sphere to that of fsaverage; return MNI coordinates in mm."""
    scaled = (points - centre) * RADIUS / radius + ORIGIN
    return 1e3 * apply_trans(_head_to_fsaverage(), scaled)


def mni_names(places: Array) -> list[str]:
    """Name MNI points by their side and lobe."""
    in_head = apply_trans(invert_transform(_head_to_fsaverage()), places / 1e3)
    return place_names((in_head - ORIGIN) / RADIUS)


def contacts_mni(info: mne.Info) -> Array:
    """Return the channels' MNI coordinates in mm, or NaN.

    MNE moves a montage that has fiducials into head coordinates. Any other keeps its numbers, and
    may be given made-up fiducials, all equally far from the origin.
    """
    places = sensor_positions(info)
    cardinal = mne.io.constants.FIFF.FIFFV_POINT_CARDINAL
    radii = [np.linalg.norm(x["r"]) for x in info["dig"] or [] if x["kind"] == cardinal]
    if len(radii) == 3 and np.ptp(radii) > 1e-6:
        places = apply_trans(_head_to_fsaverage(), places)
    return 1e3 * places


def head_to_mri(trans: Any) -> mne.Transform:
    """Return a coregistration, given as a transform or its file, from the head to the MRI."""
    if trans is None:
        raise ValueError(
            "subject needs the coregistration too; give trans, or a forward solution."
        )
    if isinstance(trans, str) and trans == "fsaverage":
        return _head_to_fsaverage()
    trans = trans if isinstance(trans, mne.Transform) else mne.read_trans(trans)
    from_head = trans["from"] == mne.io.constants.FIFF.FIFFV_COORD_HEAD
    return trans if from_head else invert_transform(trans)


def own_mni(
    points: Array, subject: str, trans: mne.Transform, subjects_dir: Any
) -> Array:
    """Return MNI coordinates in mm, through a subject's FreeSurfer reconstruction."""
    if subject == "fsaverage":
        return 1e3 * apply_trans(trans, points)
    optional("nibabel")
    return mne.head_to_mni(points, subject, trans, subjects_dir=subjects_dir)
