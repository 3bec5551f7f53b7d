"""Atlases as people have them give the right regions, or an error."""

import struct

import mne
import nibabel
import numpy as np
import pytest
from nilearn.datasets import fetch_surf_fsaverage

from mne_pce.sources.atlas.regions import nearest_regions, read_atlas

PLACES = np.array([(-40.0, -60, 32), (-20, 56, 8), (12, -56, 40)])
NAMES = ["Left Angular Gyrus", "Left Frontal Pole", "Area 7"]


def volume(numbers=(1, 2, 3), centre=(0, 0, 0), kind=nibabel.Nifti1Image):
    values = np.zeros((50, 50, 50), np.int32)
    values[tuple((PLACES.T / 4 + 25).astype(int))] = numbers
    affine = nibabel.affines.from_matvec(4 * np.eye(3), np.subtract(centre, 100))
    return kind(values, affine)


def named(*atlas):
    regions, subject = read_atlas(*atlas)
    names, distances = nearest_regions(PLACES, regions, 1)
    return names[:, 0].tolist(), distances.max(), subject


@pytest.mark.parametrize(
    ("suffix", "header", "row"),
    [
        ("tsv", "index\tname", "{0}\t{1}"),
        ("tsv", "name\tcolor\tindex", "{1}\t#ff0000\t{0}"),
        ("csv", "id,abbreviation,name", '{0},X{0},"{1}"'),
        ("txt", "", "{0} {1}"),
        ("txt", "# No. Name R G B A", "{0}  {1}  20 30 40 0"),
        ("txt", "# ITK-SNAP", '{0} 255 0 0 1 1 1 "{1}"'),
    ],
)
def test_names_are_read_whole(tmp_path, suffix, header, row):
    volume().to_filename(tmp_path / "atlas_dseg.nii.gz")
    rows = [header, *(row.format(*x) for x in enumerate(NAMES, 1))]
    (tmp_path / f"atlas_dseg.{suffix}").write_text("\n".join(rows))
    assert named(tmp_path / "atlas_dseg.nii.gz") == (NAMES, 0, None)


def test_parcels_may_share_a_name():
    names = ["Default", "Default", "Visual"]
    assert named(volume(), dict(enumerate(names, 1))) == (names, 0, None)


def test_a_persons_own_volume_lies_in_their_mri(tmp_path):
    (folder := tmp_path / "own" / "mri").mkdir(parents=True)
    image = volume((1031, 1028, 2025), (2, 30, 10), nibabel.MGHImage)
    image.to_filename(folder / "aparc+aseg.mgz")
    names = ["ctx-lh-supramarginal", "ctx-lh-superiorfrontal", "ctx-rh-precuneus"]
    assert named(folder / "aparc+aseg.mgz") == (names, 0, "own")


def write_subject(folder, scale, indices):
    """Write fsaverage5 at some scale, and an annotation whose regions are front and back."""
    for name in ("surf", "label"):
        (folder / name).mkdir(parents=True)
    for side, key in [("lh", "white_left"), ("rh", "white_right")]:
        points, triangles = nibabel.load(fetch_surf_fsaverage()[key]).agg_data()
        mne.write_surface(folder / "surf" / f"{side}.white", scale * points, triangles)
        colours = np.c_[np.arange(len(points)), 1 + (points[:, 1] > 0)]
        content = struct.pack(">i", len(points)) + colours.astype(">i4").tobytes()
        content += struct.pack(">4i2si", 1, -2, max(indices) + 1, 2, b"t", 2)
        for red, index, name in zip((1, 2), indices, (b"back", b"front")):
            content += struct.pack(">2i8s4i", index, 8, name, red, 0, 0, 0)
        (folder / "label" / f"{side}.two.annot").write_bytes(content)
    return folder / "label" / "lh.two.annot"


@pytest.mark.parametrize("indices", [(0, 1), (2, 7)])
@pytest.mark.parametrize(("scale", "subject"), [(1, None), (0.85, "fsaverage_small")])
def test_annotations_with_gaps_or_of_a_scaled_head(tmp_path, indices, scale, subject):
    found = named(write_subject(tmp_path / "fsaverage_small", scale, indices))
    assert found[::2] == (["back-lh", "front-lh", "back-rh"], subject)


def test_nilearns_surface_atlas():
    meshes = fetch_surf_fsaverage()
    atlas = {"labels": [b"Unknown", b"back", b"front"]}
    for side in ("left", "right"):
        points = nibabel.load(meshes[f"white_{side}"]).agg_data("pointset")
        atlas[f"map_{side}"] = 1 + (points[:, 1] > 0)
    assert named(atlas)[0] == ["back-lh", "front-lh", "back-rh"]
