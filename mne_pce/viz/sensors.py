"""Where MNE draws the sensors and the head."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import Array
from ..core.checks import listing, warn


class MontageError(ValueError):
    """The channels' positions are missing, or do not span a map."""


@dataclass(frozen=True, eq=False)
class Head:
    """Flat ``positions`` of some channels, NaN if unknown, and the head's outline."""

    positions: Array
    outline: list[Array]

    @classmethod
    def of(cls, info: mne.Info, names: Sequence[str]) -> "Head":
        """Project the named channels, leaving out with a warning any that has no place."""
        if not isinstance(info, mne.Info):
            raise TypeError(
                f"info must be an mne.Info, such as epochs.info; got {info!r}."
            )
        if absent := [name for name in names if name not in info.ch_names]:
            raise ValueError(
                f"info lacks {listing(absent)}; pass that of the analysed data."
            )
        picks = np.array([info.ch_names.index(name) for name in names])
        places = np.array([info["chs"][pick]["loc"][:3] for pick in picks])
        kinds = np.array(info.get_channel_types(picks))
        located = np.isfinite(places).all(axis=1) & places.any(axis=1)
        located &= np.isin(kinds, ["mag", "grad", "eeg", "csd", "ecog", "seeg", "dbs"])
        if not located.any():
            raise MontageError(
                "The channels have no positions; set a montage first, for example with "
                'epochs.set_montage("biosemi64").'
            )
        if not located.all():
            warn(f"No position is known for {listing(np.array(names)[~located])}.")
        positions = np.full((len(names), 2), np.nan)
        for kind in np.unique(kinds[located]):
            own, scratch = located & (kinds == kind), Figure().add_subplot()
            part = mne.pick_info(info, picks[own], verbose="error")
            mne.viz.plot_sensors(
                part, ch_type=kind, axes=scratch, show=False, verbose="error"
            )
            positions[own] = scratch.collections[0].get_offsets()
        return cls(positions, [np.array(line.get_xydata()) for line in scratch.lines])

    @property
    def located(self) -> Array:
        """Which channels have a position."""
        return np.isfinite(self.positions[:, 0])

    @property
    def sphere(self) -> tuple[float, float, float, float]:
        """The centre and radius of the outline's circle."""
        low, high = self.outline[0].min(axis=0), self.outline[0].max(axis=0)
        x, y = (low + high) / 2
        return x, y, 0.0, (high - low).max() / 2
