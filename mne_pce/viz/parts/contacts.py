"""Where intracranial contacts are drawn: in a glass brain, or flat in their own plane."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import mne
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.tri import Triangulation
from scipy.spatial import KDTree

from ...core.arrays import Array
from ...recording.channels import CONTACTS
from ...sources.anatomy import contacts_mni
from .glass import in_brain
from .sensors import located_picks

# Contacts that span fewer mm would be one dot in a whole brain.
_SMALLEST_IN_BRAIN = 20.0
# A sheet is flat enough if it is this much thinner than it is long.
_FLAT = 0.25
# Contacts are neighbours up to this many times their usual spacing, which takes in a diagonal.
_NEIGHBOURS = 2.2


def are_contacts(info: Any, names: Sequence[str]) -> bool:
    """Tell whether any of some channels lies inside the skull."""
    if not isinstance(info, mne.Info):
        return False
    kinds = dict(zip(info.ch_names, info.get_channel_types()))
    return any(kinds.get(name) in CONTACTS for name in names)


@dataclass(frozen=True, eq=False)
class Contacts:
    """Some contacts' ``places`` in mm, NaN if unknown, and whether any is ``deep``."""

    places: Array
    deep: bool

    @classmethod
    def of(cls, info: mne.Info, names: Sequence[str]) -> "Contacts":
        """Take the named channels, leaving out with a warning any that has no place."""
        picks, _ = located_picks(info, names)
        kinds = set(info.get_channel_types(picks))
        return cls(contacts_mni(info)[picks], bool(kinds & {"seeg", "dbs"}))

    @property
    def located(self) -> Array:
        """Which have a place."""
        return np.isfinite(self.places[:, 0])

    def _axes(self) -> tuple[Array, Array]:
        known = self.places[self.located]
        sizes, directions = np.linalg.eigh(np.cov(np.vstack([known, known]).T))
        return np.sqrt(np.maximum(sizes[::-1], 0)), directions[:, ::-1].T

    @property
    def need_brain(self) -> bool:
        """Whether they are spread through the brain, and so are best seen in one."""
        sizes, _ = self._axes()
        wide = np.ptp(self.places[self.located], axis=0).max() > _SMALLEST_IN_BRAIN
        solid = self.deep or sizes[2] > _FLAT * sizes[0]
        return bool(wide and solid and in_brain(self.places) and find_spec("nilearn"))

    @property
    def flat(self) -> Array:
        """The places in their best plane, seen from outside, with up or front at the top."""
        sizes, (first, second, normal) = self._axes()
        middle = self.places[self.located].mean(axis=0)
        if sizes[1] <= 0.05 * sizes[0]:  # A single strip lies across the picture.
            return (self.places - middle) @ np.c_[first, second]
        normal = normal * (np.sign(normal @ middle) or np.sign(normal[2]) or 1)
        top = np.eye(3)[2 if abs(normal[2]) < 0.9 else 1]
        top -= (top @ normal) * normal
        top /= np.linalg.norm(top)
        return (self.places - middle) @ np.c_[np.cross(top, normal), top]

    @property
    def radius(self) -> float:
        """How far they reach from their middle."""
        return float(np.nanmax(np.hypot(*self.flat.T))) or 1.0

    def draw_scale(self, axes: Any) -> None:
        """Frame the flat picture, with a bar of a round length under it."""
        low, high = np.nanmin(self.flat, axis=0), np.nanmax(self.flat, axis=0)
        room = 0.15 * self.radius
        length = float(f"{0.5 * self.radius:.1g}")
        height = low[1] - 1.2 * room
        axes.plot(
            [low[0], low[0] + length],
            [height] * 2,
            color="0.2",
            linewidth=2,
            gid="scale",
        )
        axes.text(
            low[0] + length + room / 3,
            height,
            f"{length:g} mm",
            va="center",
            size="small",
        )
        axes.set(
            xlim=(low[0] - room, high[0] + room),
            ylim=(height - room / 2, high[1] + room),
        )

    def colour_between(
        self, axes: Any, used: Array, values: Array, scale: ScalarMappable
    ) -> None:
        """Colour the triangles of neighbouring contacts, and nothing beyond them."""
        flat, first = np.unique(self.flat[used].round(6), axis=0, return_index=True)
        if (
            len(flat) < 3
            or np.linalg.matrix_rank(flat - flat[0], 0.02 * self.radius) < 2
        ):
            return
        places = self.places[used][first]
        mesh = Triangulation(*flat.T)
        corners = places[mesh.triangles]
        sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1)
        spacing = np.median(KDTree(places).query(places, 2)[0][:, 1])
        mesh.set_mask(sides.max(axis=1) > _NEIGHBOURS * spacing)
        if len(mesh.get_masked_triangles()):
            colours = {"cmap": scale.get_cmap(), "norm": scale.norm}
            axes.tripcolor(
                mesh, values[first], shading="gouraud", rasterized=True, **colours
            )
