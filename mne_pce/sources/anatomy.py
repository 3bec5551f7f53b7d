"""Places in MNI coordinates, and the regions of an atlas that lie near them."""

import re
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.transforms import apply_trans, invert_transform
from scipy.spatial.distance import cdist

from ..core.arrays import Array
from .head import ORIGIN, RADIUS, sensor_positions
from .lobes import place_names
from .template import FOLDER

# Points in mm, by the name of their region.
Regions = dict[str, Array]
# What is no grey matter, by the names of FreeSurfer's and of nilearn's atlases.
_NOT_GREY = re.compile(
    r"unknown|background|\?\?\?|medial.?wall|white.?matter|^wm|corpus.?callosum|^cc_|ventricle|"
    r"lat-vent|csf|plexus|vessel|chiasm",
    re.IGNORECASE,
)
_FEWEST_POINTS = 20
_FSAVERAGE_VERTICES = (10_242, 40_962, 163_842)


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


def _of_labels(labels: list[Any]) -> tuple[Regions, str | None]:
    regions = {}
    for label in labels:
        halves = [label.lh, label.rh] if isinstance(label, mne.BiHemiLabel) else [label]
        regions[str(label.name)] = 1e3 * np.concatenate([half.pos for half in halves])
    if not any(points.any() for points in regions.values()):
        raise ValueError(
            "These labels have no positions; read them with mne.read_labels_from_annot, which "
            "takes them from the white surface, or give the .annot file itself."
        )
    return regions, labels[0].subject


def _surface(annot: Path, side: str, n_vertices: int) -> Array:
    """Return the vertices of the surface beside an annotation or, for fsaverage, nilearn's."""
    if (white := annot.parent.parent / "surf" / f"{side}.white").is_file():
        return mne.read_surface(white)[0]
    if n_vertices not in _FSAVERAGE_VERTICES:
        raise FileNotFoundError(
            f"{annot} needs its surface, {white}; keep FreeSurfer's folders together."
        )
    # The vertices of fsaverage5 are the first of every finer fsaverage.
    meshes = optional("nilearn.datasets").fetch_surf_fsaverage("fsaverage5")
    gifti = optional("nibabel").load(
        meshes["white_left" if side == "lh" else "white_right"]
    )
    return gifti.agg_data("pointset")


def _of_annot(path: Path) -> tuple[Regions, str | None]:
    """Read both hemispheres, whichever file is named."""
    regions = {}
    subject = None
    for side in ("lh", "rh"):
        if not (annot := path.with_name(side + path.name[2:])).is_file():
            raise FileNotFoundError(
                f"{annot} is missing; an annotation needs both hemispheres."
            )
        numbers, _, names = optional("nibabel.freesurfer").read_annot(annot)
        points = _surface(annot, side, len(numbers))
        if len(numbers) not in _FSAVERAGE_VERTICES:
            subject = annot.resolve().parent.parent.name
        for number, name in enumerate(names):
            regions[f"{name.decode()}-{side}"] = points[
                numbers[: len(points)] == number
            ]
    return regions, subject


def _names_by_number(names: Any, numbers: Array) -> Mapping[int, str]:
    if isinstance(names, str | PathLike):
        rows = (
            line.replace(",", " ").split()
            for line in Path(names).read_text("utf-8-sig").splitlines()
        )
        return {int(x[0]): x[1] for x in rows if len(x) > 1 and x[0].isdecimal()}
    if isinstance(names, Mapping):
        if all(isinstance(key, str) and not key.isdecimal() for key in names):
            return {int(number): name for name, number in names.items()}
        return {int(number): str(name) for number, name in names.items()}
    names = list(map(str, names))
    if len(names) > numbers.max():
        return dict(enumerate(names))
    if len(names) not in (len(numbers), len(numbers) + 1):
        raise ValueError(
            f"The atlas has {len(numbers)} regions, but there are {len(names)} names; give a dict "
            "from each number to its name."
        )
    return dict(zip(numbers.tolist(), names[-len(numbers) :]))


def _of_volume(image: Any, names: Any) -> Regions:
    nibabel = optional("nibabel")
    if isinstance(image, str | PathLike):
        stem = Path(image).with_name(Path(image).name.partition(".")[0])
        beside = (stem.with_suffix(x) for x in (".txt", ".tsv", ".csv"))
        names = (
            next((x for x in beside if x.is_file()), None) if names is None else names
        )
        try:
            image = nibabel.load(image)
        except nibabel.filebasedimages.ImageFileError:
            raise ValueError(
                f"{image} is no atlas; give a .mgz, .nii, .nii.gz or .annot file."
            ) from None
    values = np.squeeze(np.asarray(image.dataobj))
    if values.ndim != 3 or (values != np.round(values)).any():
        raise ValueError(
            "The atlas must give each voxel one region's number; probabilistic maps do not."
        )
    voxels = np.argwhere(values > 0)
    of_voxels = values[values > 0].astype(int)
    numbers = np.unique(of_voxels)
    if names is None and isinstance(image, nibabel.MGHImage):
        names = mne.read_freesurfer_lut()[0]
    known = {} if names is None else _names_by_number(names, numbers)
    points = apply_trans(image.affine, voxels)
    return {
        known.get(x, f"region {x}"): points[of_voxels == x] for x in numbers.tolist()
    }


def read_atlas(atlas: Any, names: Any = None) -> tuple[Regions, str | None]:
    """Return the grey regions, and the subject in whose MRI they lie unless that is MNI space."""
    subject = None
    if isinstance(atlas, str | PathLike) and not Path(atlas).is_file():
        raise FileNotFoundError(
            f"The atlas {atlas} is not a file; check the name and the folder."
        )
    if isinstance(atlas, str | PathLike) and Path(atlas).suffix == ".annot":
        regions, subject = _of_annot(Path(atlas))
    elif isinstance(atlas, Mapping) and "maps" in atlas:  # As nilearn fetches one.
        labels: Any = atlas.get("labels") if names is None else names
        if names is None and "indices" in atlas:
            labels = dict(zip(map(int, atlas["indices"]), labels))
        regions = _of_volume(atlas["maps"], labels)
    elif isinstance(atlas, str | PathLike) or hasattr(atlas, "affine"):
        regions = _of_volume(atlas, names)
    elif (
        np.iterable(atlas)
        and (labels := list(atlas))
        and all(isinstance(x, mne.Label | mne.BiHemiLabel) for x in labels)
    ):
        regions, subject = _of_labels(labels)
    else:
        raise TypeError(
            "atlas must be a list of MNE labels, a volume or its file, a .annot file, or an atlas "
            f"from nilearn; got {type(atlas).__name__}."
        )
    regions = {
        name: x for name, x in regions.items() if len(x) and not _NOT_GREY.search(name)
    }
    if not regions:
        raise ValueError("The atlas has no region of grey matter; check its names.")
    return regions, None if str(subject).startswith("fsaverage") else subject


def nearest_regions(places: Array, regions: Regions, count: int) -> tuple[Array, Array]:
    """Return the ``(n_places, count)`` names of the nearest regions, and their distances."""
    distances = np.array(
        [cdist(places, points).min(axis=1) for points in regions.values()]
    ).T
    order = np.argsort(distances, axis=1, kind="stable")[:, :count]
    return np.array(list(regions), object)[order], np.take_along_axis(
        distances, order, axis=1
    )
