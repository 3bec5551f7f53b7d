"""Where MNE draws the sensors and the head."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import mne
import numpy as np
from matplotlib.figure import Figure
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from ...caveats import warn
from ...core.arrays import Array
from ...core.checks import listing
from ...exceptions import MontageError, PositionWarning

_MEG = ["mag", "grad"]
_KINDS = [*_MEG, "eeg", "csd", "ecog", "seeg", "dbs", "hbo", "hbr", "fnirs_od"]
_KINDS += ["fnirs_cw_amplitude", "fnirs_fd_ac_amplitude", "fnirs_fd_phase"]


def _inside(places: Array) -> Array:
    """Bring sensors that lie outside the unit circle into it, all together."""
    if np.hypot(*places.T).max() <= 1:
        return places
    low = places.min(axis=0)
    high = places.max(axis=0)
    surrounds = (low < 0).all() and (high > 0).all()
    places = places - [0, surrounds * (low[1] + high[1]) / 2]
    return 0.95 * places / np.hypot(*places.T).max()


def located_picks(info: mne.Info, names: Sequence[str]) -> tuple[Array, Array]:
    """Return the numbers of some channels, and mark all those of the info that have a place."""
    if not isinstance(info, mne.Info):
        raise TypeError(f"info must be an mne.Info, such as epochs.info; got {info!r}.")
    if absent := [name for name in names if name not in info.ch_names]:
        raise ValueError(
            f"info lacks {listing(absent)}; pass that of the analysed data."
        )
    kinds = np.array(info.get_channel_types())
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    placed = (
        np.isfinite(places).all(axis=1) & places.any(axis=1) & np.isin(kinds, _KINDS)
    )
    picks = np.array([info.ch_names.index(name) for name in names])
    if not placed[picks].any():
        raise MontageError(
            "The channels have no positions; set a montage first, for example with "
            'epochs.set_montage("biosemi64").'
        )
    if not placed[picks].all():
        warn(
            f"No position is known for {listing(np.array(names)[~placed[picks]])}.",
            PositionWarning,
        )
    return picks, placed


@dataclass(frozen=True, eq=False)
class Head:
    """Flat ``positions`` of some channels, NaN if unknown, and the head's outline."""

    positions: Array
    outline: list[Array]

    @classmethod
    def of(cls, info: mne.Info, names: Sequence[str]) -> "Head":
        """Project the named channels, leaving out with a warning any that has no place."""
        picks, placed = located_picks(info, names)
        kinds = np.array(info.get_channel_types())
        relative = np.full((len(kinds), 2), np.nan)
        for kind in np.unique(kinds[picks][placed[picks]]):
            own = placed & (kinds == kind)
            picked = mne.pick_info(info, np.flatnonzero(own), verbose="error")
            head = cls._of_kind(pickle.dumps(picked), kind)
            relative[own] = head.relative
        helmet = np.isin(kinds, _MEG) & np.isfinite(relative[:, 0])
        if helmet.any():
            relative[helmet] = _inside(relative[helmet])
        *centre, _, radius = head.sphere
        return cls(centre + radius * relative[picks], head.outline)

    @classmethod
    @lru_cache(8)
    def _of_kind(cls, pickled: bytes, kind: str) -> "Head":
        """Ask MNE, once for all pictures of a cap. An Info cannot be a key, but its bytes can."""
        info = pickle.loads(pickled)
        scratch = Figure().add_subplot()
        options = {}
        if kind in _MEG:
            # The helmet is symmetric, however the head lay in it.
            info["dev_head_t"] = mne.Transform("meg", "head")
            options = {"sphere": 0.095}
        mne.viz.plot_sensors(
            info, ch_type=kind, axes=scratch, show=False, verbose="error", **options
        )
        outline = [np.array(line.get_xydata()) for line in scratch.lines]
        return cls(np.array(scratch.collections[0].get_offsets()), outline)

    @property
    def relative(self) -> Array:
        """The positions from the head's centre, in its radii."""
        *centre, _, radius = self.sphere
        return (self.positions - centre) / radius

    @property
    def sites(self) -> Array:
        """A number for each channel, shared by those in one place."""
        return connected_components(cdist(self.relative, self.relative) < 0.01)[1]

    def inside(self) -> "Head":
        """Return the head with all its sensors within the outline."""
        relative = self.relative
        relative[self.located] = _inside(relative[self.located])
        *centre, _, radius = self.sphere
        return Head(centre + radius * relative, self.outline)

    def spread(self) -> Array:
        """Return the positions, with the channels of each site on a small circle round it."""
        positions = self.positions.copy()
        sites = self.sites
        for site in np.flatnonzero(np.bincount(sites) > 1):
            own = np.flatnonzero(sites == site)
            turns = 2 * np.pi * np.arange(len(own)) / len(own)
            positions[own] += (
                0.028 * self.sphere[3] * np.c_[np.sin(turns), np.cos(turns)]
            )
        return positions

    @property
    def located(self) -> Array:
        """Which channels have a position."""
        return np.isfinite(self.positions[:, 0])

    @property
    def sphere(self) -> tuple[float, float, float, float]:
        """The centre and radius of the outline's circle."""
        low = self.outline[0].min(axis=0)
        high = self.outline[0].max(axis=0)
        x, y = (low + high) / 2
        return x, y, 0.0, (high - low).max() / 2
