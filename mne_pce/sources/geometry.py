"""Put right what is wrong with the sensors' positions, and allow for a head that moved."""

from collections.abc import Sequence
from functools import cache

import mne
import numpy as np
from scipy.linalg import orthogonal_procrustes

from ..caveats import warn
from ..core.arrays import Array, spread
from ..exceptions import PositionWarning
from .head import (
    ORIGIN,
    HeadModel,
    fit_sphere,
    meg_fields,
    sensor_positions,
)

# Caps are worn, and templates differ, by far less than this many degrees.
_TURNED = 35.0
# A head that lies within this many metres of the common position counts as lying there.
_MOVED = 0.002
# Beyond this, sensors would have to be foretold where the helmet had none.
_TOO_FAR = 0.03
# The sensor noise that the mapping between positions assumes, as a share of the brain's power.
_NOISE = 1e-4


def _are_meg(info: mne.Info) -> Array:
    return np.isin(info.get_channel_types(), ["mag", "grad"])


@cache
def _standard_directions() -> dict[str, Array]:
    places = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    return {name.casefold(): x / np.linalg.norm(x) for name, x in places.items()}


def _turn_to_names(info: mne.Info) -> None:
    """Turn electrodes whose positions contradict their standard names."""
    eeg = np.flatnonzero(np.array(info.get_channel_types()) == "eeg")
    standard = _standard_directions()
    words = {
        n: info.ch_names[n].casefold().removeprefix("eeg ").rstrip(".") for n in eeg
    }
    named = [n for n in eeg if words[n] in standard]
    places = sensor_positions(info)
    # Caps that number their electrodes C1, C2 and so on share only a few such names.
    if len(named) < max(8, min(len(eeg) / 3, 30)) or not np.isfinite(places[eeg]).all():
        return
    centre, radius = fit_sphere(places[eeg])
    given = (places[named] - centre) / radius
    wanted = np.array([standard[words[n]] for n in named])
    turn = orthogonal_procrustes(given, wanted)[0]
    angle = np.degrees(np.arccos(np.clip((np.trace(turn) - 1) / 2, -1, 1)))
    fits = np.median(np.linalg.norm(given @ turn - wanted, axis=1)) < 0.35
    if fits and (angle > _TURNED or np.linalg.det(turn) < 0):
        how = (
            "mirrored" if np.linalg.det(turn) < 0 else f"turned by {angle:.0f} degrees"
        )
        warn(
            f"The electrodes' positions contradict their names: they are {how}, as when the axes "
            "are not MNE's (x to the right, y to the nose). The sources go by the names; to do "
            "without this guess, set a montage in head coordinates.",
            PositionWarning,
        )
        for n in eeg:
            info["chs"][n]["loc"][:3] = (places[n] - centre) @ turn + ORIGIN


def _in_metres(info: mne.Info) -> None:
    """Scale MEG positions that fit no helmet."""
    places = sensor_positions(info)[_are_meg(info)]
    if not (len(places) and np.isfinite(places).all()):
        return
    size = np.median(np.linalg.norm(places - places.mean(axis=0), axis=1))
    if size > 0.3:
        factor = 10.0 ** np.floor(np.log10(0.25 / size))
        warn(
            f"The MEG sensors lie about {size:.3g} m from their middle, so their positions are not "
            f"in metres; they were multiplied by {factor:g}.",
            PositionWarning,
        )
        for number in np.flatnonzero(_are_meg(info)):
            info["chs"][number]["loc"][:3] *= factor


def with_sound_positions(info: mne.Info) -> mne.Info:
    """Return a copy whose positions are in metres, and in MNE's head coordinates."""
    info = info.copy()
    _turn_to_names(info)
    _in_metres(info)
    return info


def _measured(info: mne.Info) -> Array | None:
    """Return the matrix from the helmet to the head, if the head's position was measured."""
    given = info["dev_head_t"]
    if (
        not _are_meg(info).any()
        or given is None
        or np.allclose(given["trans"], np.eye(4))
    ):
        return None
    return given["trans"]


def _distance(first: Array, second: Array) -> float:
    """Return how far the cortex lies apart, at most, between two positions of the head."""
    cortex = ORIGIN + 0.07 * np.r_[np.eye(3), -np.eye(3)]
    one, other = (
        mne.transforms.apply_trans(np.linalg.inv(x), cortex) for x in (first, second)
    )
    return float(np.linalg.norm(one - other, axis=1).max())


def middle_position(infos: Sequence[mne.Info]) -> mne.Transform | None:
    """Return the mean of the measured positions of the head in the helmet."""
    matrices = [x for x in map(_measured, infos) if x is not None]
    if not matrices:
        return None
    mean = np.mean(matrices, axis=0)
    left, _, right = np.linalg.svd(mean[:3, :3])
    mean[:3, :3] = left @ right
    return mne.Transform(
        "meg", "head", matrices[0] if np.allclose(mean, matrices[0]) else mean
    )


def to_common_position(
    own: mne.Info, common: mne.Info, names: Sequence[str]
) -> Array | None:
    """Return the matrix that takes some sensors' signals to the head's common position.

    Each gets its expected value there, if all dipoles were alike active. None means no change.
    """
    here, there = map(_measured, (own, common))
    if here is None or there is None or (distance := _distance(here, there)) < _MOVED:
        return None
    if distance > _TOO_FAR:
        warn(
            f"The head lay {1e3 * distance:.0f} mm from its position in the sources' other "
            "recordings. That is allowed for only roughly, and can change the coupling; use "
            "maxwell_filter with one destination.",
            PositionWarning,
        )
    info = mne.pick_info(
        common, [common.ch_names.index(x) for x in names], verbose="error"
    )
    meg = np.flatnonzero(_are_meg(info))
    points = HeadModel.grid(common)
    points = points[spread(len(points), 500)]
    given, wanted = (
        meg_fields(info, points, mne.Transform("meg", "head", x)).reshape(len(meg), -1)
        for x in (here, there)
    )
    kinds = np.array(info.get_channel_types(meg))
    scales = np.array([np.sqrt(np.mean(given[kinds == kind] ** 2)) for kind in kinds])[
        :, np.newaxis
    ]
    given /= scales
    wanted /= scales
    covariance = given @ given.T
    ridge = _NOISE * covariance.diagonal().mean() * np.eye(len(meg))
    # What the dipoles cannot explain stays as it is, so that no dimension is lost.
    weights = np.linalg.solve(covariance + ridge, given @ wanted.T + ridge).T
    mapping = np.eye(len(names))
    mapping[np.ix_(meg, meg)] = scales * weights / scales.T
    return mapping
