"""A head, as the fields of dipoles on a grid: a sphere that the sensors give, or the user's own."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import mne
import numpy as np

from ..caveats import warn
from ..core.arrays import Array, ratio
from ..core.checks import listing
from ..exceptions import SourceError, SourceWarning

# An adult head's radius in metres, for sensors that do not tell it.
RADIUS = 0.095
# In radii: the grid's step (8 mm), its reach, and how far it goes below the centre.
_STEP = 0.085
_REACH = 0.82
_FLOOR = -0.4
# The centre of the sphere that fits the scalp of FreeSurfer's average head, in head coordinates.
ORIGIN = (0.0, 0.012, 0.044)
# The distance of the nearest MEG sensor from that centre, in metres.
_SCALP = (0.078, 0.105)
_ANGLES = np.linspace(1e-3, np.pi - 1e-3, 361)


@dataclass(frozen=True, eq=False)
class HeadModel:
    """The ``(n_channels, n_points, n_orientations)`` fields of dipoles at some points.

    ``centre`` and ``radius`` are those of the sphere that is most like the head.
    """

    fields: Array
    points: Array
    centre: Array
    radius: float

    @staticmethod
    def grid(info: mne.Info) -> Array:
        """Return the dipoles' points in the sphere that the sensors give."""
        centre, radius = head_sphere(info)
        return centre + radius * _unit_grid()

    @classmethod
    def of_sensors(cls, info: mne.Info, whole: mne.Info | None = None) -> "HeadModel":
        """Put a grid of dipoles into the sphere that the sensors give.

        The ``whole`` recording's info has the reference sensors, which compensated MEG needs.
        """
        centre, radius = head_sphere(info)
        grid = _unit_grid()
        is_eeg = np.array(info.get_channel_types()) == "eeg"
        fields = np.empty((len(is_eeg), len(grid), 3))
        if is_eeg.any():
            electrodes = sensor_positions(info)[is_eeg]
            fields[is_eeg] = _eeg_fields(electrodes - fit_sphere(electrodes)[0], grid)
        if not is_eeg.all():
            fields[~is_eeg] = meg_fields(
                info, cls.grid(info), device_to_head(info), whole
            )
        return cls(fields, centre + radius * grid, centre, radius)

    @classmethod
    def of_forward(cls, forward: mne.Forward, info: mne.Info) -> "HeadModel":
        """Take the named channels of a forward solution, with free or fixed orientations."""
        if not isinstance(forward, mne.Forward):
            raise TypeError(
                f"forward must be an mne.Forward, as from read_forward_solution; got {forward!r}."
            )
        names = info.ch_names
        rows = forward["sol"]["row_names"]
        if absent := [name for name in names if name not in rows]:
            raise ValueError(
                f"The forward solution lacks {listing(absent)}; make it for these sensors, or "
                "leave them out with picks."
            )
        points = np.array(forward["source_rr"], float)
        gain = forward["sol"]["data"][[rows.index(name) for name in names]]
        fields = np.asarray(gain, float).reshape(len(names), len(points), -1)
        # The points may be only a part of the brain, so the sphere is that of the sensors.
        for sensors in (info, forward["info"]):
            with suppress(SourceError, KeyError, np.linalg.LinAlgError):
                return cls(fields, points, *head_sphere(sensors))
        return cls(fields, points, np.array(ORIGIN), RADIUS)


def compensation_grade(info: mne.Info) -> int:
    """Return the order of the gradients that CTF's reference sensors have taken out."""
    return max(int(channel["coil_type"]) >> 16 for channel in info["chs"])


def meg_fields(
    info: mne.Info,
    points: Array,
    position: mne.Transform,
    whole: mne.Info | None = None,
) -> Array:
    """Return the fields of the MEG sensors; only with reference sensors are they compensated."""
    names = [
        x
        for x, kind in zip(info.ch_names, info.get_channel_types())
        if kind in ("mag", "grad")
    ]
    sphere = mne.make_sphere_model(head_sphere(info)[0], None, verbose="error")
    if whole is not None and compensation_grade(info):
        if whole["comps"] and "ref_meg" in whole.get_channel_types():
            meg = mne.pick_info(
                whole,
                mne.pick_types(whole, meg=True, ref_meg=True, exclude=()),
                verbose="error",
            )
            meg["dev_head_t"] = position
            solution = sphere_forward(meg, points, sphere, ignore_ref=False)["sol"]
            rows = [solution["row_names"].index(name) for name in names]
            return solution["data"][rows].reshape(len(rows), len(points), 3)
        warn(
            "The MEG is compensated, but its reference sensors are gone, so the sources are placed "
            "less well; keep the ref_meg channels, or give a forward solution.",
            SourceWarning,
        )
    meg = mne.pick_info(
        info, [info.ch_names.index(name) for name in names], verbose="error"
    )
    meg["dev_head_t"] = position
    for channel in meg["chs"]:
        channel["coil_type"] = int(channel["coil_type"]) & 0xFFFF
    return _solve(meg, points, sphere)


def sensor_positions(info: mne.Info) -> Array:
    """Return the channels' positions, with NaN where there is none."""
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    return np.where(places.any(axis=1, keepdims=True), places, np.nan)


def head_sphere(info: mne.Info) -> tuple[Array, float]:
    """Return the head's centre and radius, from its electrodes or else its digitised shape."""
    places = sensor_positions(info)
    kinds = np.array(info.get_channel_types())
    if (kinds == "eeg").any():
        centre, radius = fit_sphere(places[kinds == "eeg"])
        # Positions in another unit still give the directions, which are all that is used.
        return (centre, radius) if 0.04 < radius < 0.15 else (np.array(ORIGIN), RADIUS)
    try:
        radius, centre, _ = mne.bem.fit_sphere_to_headshape(info, verbose="error")
    except (ValueError, RuntimeError):  # MNE's answers when too little was digitised.
        return np.array(ORIGIN), RADIUS
    return centre, float(radius)


def fit_sphere(points: Array) -> tuple[Array, float]:
    """Solve ``|p|^2 = 2 p . c + r^2 - |c|^2`` by least squares."""
    sizes = np.linalg.svd(np.nan_to_num(points - points.mean(axis=0)), compute_uv=False)
    if len(points) < 4 or sizes[2] <= 0.05 * sizes[0]:
        raise SourceError(
            "The electrodes are too few, or lie in one plane, so they give no head; set their "
            "positions in three dimensions with set_montage."
        )
    system = np.c_[2 * points, np.ones(len(points))]
    solution = np.linalg.lstsq(system, (points**2).sum(axis=1), rcond=None)[0]
    return solution[:3], float(np.sqrt(solution[3] + solution[:3] @ solution[:3]))


def device_to_head(info: mne.Info) -> mne.Transform:
    """Return the head's place in the helmet; if that was not measured, the middle."""
    given = info["dev_head_t"]
    if given is not None and not np.allclose(given["trans"], np.eye(4)):
        return given
    places = sensor_positions(info)[np.isin(info.get_channel_types(), ["mag", "grad"])]
    centre = head_sphere(info)[0]
    # Sensors that are worn on the head are given in its coordinates, and then all lie just outside.
    if (
        given is not None
        and _SCALP[0] < np.linalg.norm(places - centre, axis=1).min() < _SCALP[1]
    ):
        return given
    shift = centre - fit_sphere(places)[0]
    return mne.Transform("meg", "head", mne.transforms.translation(*shift))


def _unit_grid() -> Array:
    axis = _STEP * (np.arange(-12, 12) + 0.5)
    grid = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    return grid[(np.linalg.norm(grid, axis=1) < _REACH) & (grid[:, 2] > _FLOOR)]


@cache
def _meridian() -> tuple[Array, Array]:
    """Return the grid's radii, and the potential along a meridian of a dipole at each.

    The dipoles lie under the pole of MNE's four-shell sphere. The potentials have the shape
    ``(n_angles, n_radii, 3)``.
    """
    radii = np.unique(np.linalg.norm(_unit_grid(), axis=1).round(9))
    info = mne.create_info(len(_ANGLES), 100.0, "eeg")
    for channel, angle in zip(info["chs"], _ANGLES):
        channel["loc"][:6] = RADIUS * np.sin(angle), 0, RADIUS * np.cos(angle), 0, 0, 0
    sphere = mne.make_sphere_model((0, 0, 0), RADIUS, verbose="error")
    return radii, _solve(info, RADIUS * np.outer(radii, [0, 0, 1]), sphere)


def _eeg_fields(outward: Array, grid: Array) -> Array:
    """Turn the meridian to each dipole and electrode, which is far faster than solving each."""
    radii, table = _meridian()
    lengths = np.linalg.norm(grid, axis=1)
    electrodes = outward / np.linalg.norm(outward, axis=1)[:, None]
    upward = grid / lengths[:, None]
    cosines = np.clip(electrodes @ upward.T, -1, 1)
    toward = electrodes[:, None] - cosines[..., None] * upward
    toward = ratio(toward, np.linalg.norm(toward, axis=-1, keepdims=True))
    angles = np.arccos(cosines)
    fields = np.zeros_like(toward)
    shells = np.abs(lengths[:, None] - radii).argmin(axis=1)
    for shell in range(len(radii)):
        own = shells == shell
        along, radial = (
            np.interp(angles[:, own], _ANGLES, table[:, shell, k]) for k in (0, 2)
        )
        fields[:, own] = (
            along[..., None] * toward[:, own] + radial[..., None] * upward[own]
        )
    return fields


def sphere_forward(
    info: mne.Info, points: Array, sphere: Any, ignore_ref: bool = True
) -> mne.Forward:
    """Return the forward solution of some points in a sphere model."""
    dipoles = {"rr": points, "nn": np.tile([0, 0, 1.0], (len(points), 1))}
    space = mne.setup_volume_source_space(pos=dipoles, verbose="error")
    return mne.make_forward_solution(
        info, None, space, sphere, ignore_ref=ignore_ref, verbose="error"
    )


def _solve(info: mne.Info, points: Array, sphere: Any) -> Array:
    gain = sphere_forward(info, points, sphere)["sol"]["data"]
    return gain.reshape(len(gain), len(points), 3)
