"""Forward solutions in a real head and in variants of it, which find_sources does not know.

The head is that of MNE's sample subject, in ``MNE_PCE_DATA/head``. Solutions are kept in a cache.
"""

import os
import shutil
from functools import cache
from pathlib import Path
from tempfile import gettempdir

import mne
import numpy as np
from joblib import Memory
from mne.transforms import apply_trans, invert_transform, rotation, translation
from scipy.spatial import ConvexHull, cKDTree

STORE = Memory(Path(gettempdir(), "mne-pce-heads"), verbose=0)
TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905


def _surfaces():
    """Return the scalp, the outer and the inner skull, in head coordinates."""
    folder = Path(os.environ["MNE_PCE_DATA"], "head")
    to_head = invert_transform(mne.read_trans(folder / "sample_audvis_trunc-trans.fif"))
    surfaces = mne.read_bem_surfaces(folder / "sample-1280-1280-1280-bem.fif")
    for surface in surfaces:
        surface["rr"] = apply_trans(to_head, surface["rr"])
    return surfaces


def _cortex(inner_skull, spacing):
    """Return grid points from 8 to 28 mm under the vault of the skull."""
    axis = np.arange(-0.1, 0.14, spacing)
    points = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    points = points[points[:, 2] > 0.035]
    planes = ConvexHull(inner_skull).equations
    depth = -(points @ planes[:, :3].T + planes[:, 3]).max(axis=1)
    clear = cKDTree(inner_skull).query(points)[0] > 0.008
    return points[(depth > 0.008) & (depth < 0.028) & clear]


def _cap(name, scalp, centre, turn):
    """Return a cap's nominal info, and one with the electrodes where they lie on the scalp."""
    montage = mne.channels.make_standard_montage(name.replace("10-20", "biosemi64"))
    names = TEN_TWENTY if name == "10-20" else montage.ch_names
    nominal = mne.create_info(names, 128.0, "eeg").set_montage(montage)
    given = montage.get_positions()["ch_pos"]
    outward = apply_trans(turn, np.array([given[x] for x in names]))
    planes = ConvexHull(scalp).equations
    slopes = outward @ planes[:, :3].T
    reach = -(planes[:, :3] @ centre + planes[:, 3]) / np.where(
        slopes > 0, slopes, np.nan
    )
    places = centre + np.nanmin(reach, axis=1)[:, None] * outward
    worn = mne.channels.make_dig_montage(dict(zip(names, places)), coord_frame="head")
    return nominal, nominal.copy().set_montage(worn)


@STORE.cache
def _solve(sensors, variant):
    rng = np.random.default_rng(variant)
    surfaces = _surfaces()
    varied = variant > 0
    centre = np.array([0, 0.012, 0.045])
    points = _cortex(surfaces[2]["rr"], 0.007)
    stretch = 1 + varied * rng.uniform(-0.08, 0.08, 3)
    points = centre + (points - centre) * stretch
    for surface in surfaces:
        surface["rr"] = centre + (surface["rr"] - centre) * stretch
        mne.surface.complete_surface_info(surface, copy=False, verbose="error")
    surfaces[1]["sigma"] *= 2.0 ** (varied * rng.uniform(-1, 1))
    turn = rotation(*np.radians(varied * rng.normal(0, 3, 3)))
    if sensors == "neuromag":
        blank = mne.channels.read_meg_canonical_info("neuromag")
        nominal = worn = (
            mne.io.RawArray(np.zeros((306, 1000)), blank).resample(128).info
        )
        worn["dev_head_t"] = mne.Transform(
            "meg", "head", translation(0, 0.008, 0.05) @ turn
        )
        surfaces = surfaces[2:]
    else:
        nominal, worn = _cap(sensors, surfaces[0]["rr"], centre, turn)
    normals = np.tile([0, 0, 1.0], (len(points), 1))
    space = mne.setup_volume_source_space(pos={"rr": points, "nn": normals})
    bem = mne.make_bem_solution(surfaces)
    return nominal, mne.make_forward_solution(worn, None, space, bem)


@cache
def real_head(sensors, variant=0):
    """Return the sensors as a user would describe them, and their true forward solution.

    A variant above 0 is stretched by up to 8% along each axis, has a skull of half to twice
    the conductivity, and wears its cap about 3 degrees askew.
    """
    with mne.use_log_level("error"):
        return _solve(sensors, variant)


def digitise(epochs, shape=True):
    """Give a simulation the electrodes' true places and, if wanted, the scalp's ``shape``."""
    scalp = _surfaces()[0]["rr"]
    places = {}
    if "eeg" in epochs:
        worn = _cap("biosemi64", scalp, np.array([0, 0.012, 0.045]), np.eye(4))[1]
        places = worn.get_montage().get_positions()["ch_pos"]
    points = scalp[scalp[:, 2] > 0] if shape else None
    montage = mne.channels.make_dig_montage(places, hsp=points, coord_frame="head")
    with mne.use_log_level("error"):
        return epochs.set_montage(montage)


def as_subject(folder):
    """Make the real head a FreeSurfer subject in a folder; return the arguments that name it."""
    data = Path(os.environ["MNE_PCE_DATA"], "head").resolve()
    (folder / "sample/mri/transforms").mkdir(parents=True, exist_ok=True)
    shutil.copyfile(data / "T1.mgz", folder / "sample/mri/T1.mgz")
    shutil.copyfile(
        data / "talairach.xfm", folder / "sample/mri/transforms/talairach.xfm"
    )
    return {
        "subject": "sample",
        "subjects_dir": folder,
        "trans": mne.read_trans(data / "sample_audvis_trunc-trans.fif"),
    }


def true_mni(points, folder):
    own = as_subject(folder)
    return mne.head_to_mni(points, "sample", own["trans"], subjects_dir=folder)
