"""Read an atlas, and find the regions that lie near some places."""

import re
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.transforms import apply_trans
from scipy.spatial.distance import cdist

from ...caveats import warn
from ...core.arrays import Array
from ...exceptions import PositionWarning
from ...files import as_path
from ..anatomy import optional
from .names import names_by_number

# Points in mm, by the name of their region.
Regions = dict[str, Array]
# What is no grey matter, by the names of FreeSurfer's and of nilearn's atlases.
_NOT_GREY = re.compile(
    r"unknown|background|\?\?\?|medial.?wall|white.?matter|^wm|corpus.?callosum|^cc_|ventricle|"
    r"lat-vent|csf|plexus|vessel|chiasm",
    re.IGNORECASE,
)
_FSAVERAGE_VERTICES = (10_242, 40_962, 163_842)
_FSAVERAGE = re.compile(r"fsaverage(\d|_sym)?")
_SIDES = {"lh": "left", "rh": "right"}
# The volumes that FreeSurfer makes of one person.
_OF_A_PERSON = re.compile(r"aseg|aparc|wmparc")
# A surface is fsaverage's if its vertices lie within these mm of that one's, on average.
_SAME_SURFACE = 1.5


def _merged(parts: Iterable[tuple[str, Array]]) -> Regions:
    """Make one region of all the parts that share a name."""
    named: dict[str, list[Array]] = {}
    for name, points in parts:
        named.setdefault(name, []).append(points)
    return {name: np.concatenate(own) for name, own in named.items()}


def _of_labels(labels: list[Any]) -> tuple[Regions, str | None]:
    regions = _merged(
        (str(label.name), 1e3 * half.pos)
        for label in labels
        for half in (
            [label.lh, label.rh] if isinstance(label, mne.BiHemiLabel) else [label]
        )
    )
    if not any(points.any() for points in regions.values()):
        raise ValueError(
            "These labels have no positions; read them with mne.read_labels_from_annot, which "
            "takes them from the white surface, or give the .annot file itself."
        )
    return regions, labels[0].subject


def _template_surface(side: str) -> Array:
    """Return the vertices of fsaverage5, which are the first of every finer fsaverage."""
    meshes = optional("nilearn.datasets").fetch_surf_fsaverage("fsaverage5")
    return (
        optional("nibabel").load(meshes[f"white_{_SIDES[side]}"]).agg_data("pointset")
    )


def _surface(annot: Path, side: str, n_vertices: int) -> tuple[Array, str | None]:
    """Return an annotation's vertices, and their subject unless they are fsaverage's."""
    white = annot.resolve().parent.parent / "surf" / f"{side}.white"
    like_fsaverage = n_vertices in _FSAVERAGE_VERTICES
    if not white.is_file():
        if not like_fsaverage:
            raise FileNotFoundError(
                f"{annot} needs its surface, {white}; keep FreeSurfer's folders together."
            )
        return _template_surface(side), None
    points = mne.read_surface(white)[0]
    if like_fsaverage:  # A scaled copy has as many vertices.
        template = _template_surface(side)
        if (
            np.linalg.norm(points[: len(template)] - template, axis=1).mean()
            < _SAME_SURFACE
        ):
            return points, None
    return points, white.parent.parent.name


def _on_surface(
    points: Array, numbers: Array, names: Mapping[int, str], side: str
) -> Regions:
    numbers = numbers[: len(points)]
    return _merged((f"{x}-{side}", points[numbers == n]) for n, x in names.items())


def _rows_in_use(annot: Path, table: Array, n_names: int) -> list[int]:
    """Return the rows of a colour table that have names. nibabel fills the others with zeros."""
    if len(table) == n_names:
        return list(range(n_names))
    rows = np.flatnonzero(table.any(axis=1)).tolist()
    if len(rows) == n_names - 1 and 0 not in rows:  # The unknown region may be black.
        rows.insert(0, 0)
    if len(rows) != n_names:
        raise ValueError(
            f"The names in {annot} cannot be matched with its colours; give the labels of "
            "mne.read_labels_from_annot instead."
        )
    return rows


def _of_annot(path: Path) -> tuple[Regions, str | None]:
    """Read both hemispheres, whichever file is named."""
    regions: Regions = {}
    for side in _SIDES:
        if not (annot := path.with_name(side + path.name[2:])).is_file():
            raise FileNotFoundError(
                f"{annot} is missing; an annotation needs both hemispheres."
            )
        numbers, table, names = optional("nibabel.freesurfer").read_annot(annot)
        points, subject = _surface(annot, side, len(numbers))
        rows = _rows_in_use(annot, table, len(names))
        known = {row: name.decode() for row, name in zip(rows, names)}
        regions |= _on_surface(points, numbers, known, side)
    return regions, subject


def _of_surface_maps(atlas: Mapping[str, Any], names: Any) -> Regions:
    """Read a number for each vertex of fsaverage, as nilearn fetches them."""
    maps = {side: np.asarray(atlas[f"map_{x}"], int) for side, x in _SIDES.items()}
    if any(len(x) not in _FSAVERAGE_VERTICES for x in maps.values()):
        raise ValueError(
            "The atlas's maps are not on fsaverage; give MNE's labels instead."
        )
    numbers = np.unique(np.concatenate(list(maps.values())))
    known = names_by_number(atlas["labels"] if names is None else names, numbers)
    regions: Regions = {}
    for side, own in maps.items():
        regions |= _on_surface(_template_surface(side), own, known, side)
    return regions


def _own_space(image: Any) -> tuple[Array, str | None]:
    """Return what to subtract from a volume's coordinates, and its subject if it is one's own.

    FreeSurfer keeps a person's volumes in the scanner's space, and measures all else from their
    centre.
    """
    path = Path(image.get_filename() or "").absolute()
    centre = apply_trans(image.affine, np.array(image.shape[:3]) / 2)
    if not _OF_A_PERSON.search(path.name) or "mni" in path.name.casefold():
        return np.zeros(3), None
    if path.parent.name == "mri" and "mni" not in path.parent.parent.name.casefold():
        return centre, path.parent.parent.name
    if path.suffix == ".mgz" and np.abs(centre).max() > 1:
        warn(
            f"{path.name} is taken to be in MNI space, but its centre is not fsaverage's. If it is "
            "a subject's own, keep it in that subject's folder mri.",
            PositionWarning,
        )
    return np.zeros(3), None


def _of_volume(image: Any, names: Any) -> tuple[Regions, str | None]:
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
    known = {} if names is None else names_by_number(names, numbers)
    centre, subject = _own_space(image)
    points = apply_trans(image.affine, voxels) - centre
    parts = (
        (known.get(x, f"region {x}"), points[of_voxels == x]) for x in numbers.tolist()
    )
    return _merged(parts), subject


def read_atlas(atlas: Any, names: Any = None) -> tuple[Regions, str | None]:
    """Return the grey regions, and the subject in whose MRI they lie unless that is MNI space."""
    subject = None
    if isinstance(atlas, str | PathLike) and not (atlas := as_path(atlas)).is_file():
        raise FileNotFoundError(
            f"The atlas {atlas} is not a file; check the name and the folder."
        )
    if isinstance(atlas, str | PathLike) and Path(atlas).suffix == ".annot":
        regions, subject = _of_annot(Path(atlas))
    elif isinstance(atlas, Mapping) and "map_left" in atlas:
        regions = _of_surface_maps(atlas, names)
    elif isinstance(atlas, Mapping) and "maps" in atlas:  # As nilearn fetches one.
        labels: Any = atlas.get("labels") if names is None else names
        if names is None and "indices" in atlas:
            labels = dict(zip(map(int, atlas["indices"]), labels))
        regions, subject = _of_volume(atlas["maps"], labels)
    elif isinstance(atlas, str | PathLike) or hasattr(atlas, "affine"):
        regions, subject = _of_volume(atlas, names)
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
    return regions, None if _FSAVERAGE.fullmatch(str(subject)) else subject


def nearest_regions(places: Array, regions: Regions, count: int) -> tuple[Array, Array]:
    """Return the ``(n_places, count)`` names of the nearest regions, and their distances."""
    distances = np.array(
        [cdist(places, points).min(axis=1) for points in regions.values()]
    ).T
    order = np.argsort(distances, axis=1, kind="stable")[:, :count]
    return np.array(list(regions), object)[order], np.take_along_axis(
        distances, order, axis=1
    )
