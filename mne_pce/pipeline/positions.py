"""Give EEG channels their positions, however their names are spelled."""

from functools import cache
from typing import Any

import mne
import numpy as np

from ..caveats import warn
from ..core.checks import listing
from ..exceptions import PositionWarning
from ..recording.naming import electrode_names


def _default_montage() -> str:
    known = mne.channels.get_builtin_montages()
    return "colin27_1005" if "colin27_1005" in known else "standard_1005"


@cache
def _standard(name: str) -> mne.channels.DigMontage:
    """Return a montage that is shared, and so must not be changed."""
    return mne.channels.make_standard_montage(name)


def _matched(montage: Any, names: list[str]) -> Any:
    """Return the montage's positions under the recording's own names."""
    if isinstance(montage, str):
        montage = _standard(montage)
    positions = montage.get_positions()
    given = positions["ch_pos"]
    known = dict(zip(electrode_names(list(given)), given.values()))
    positions["ch_pos"] = {
        name: given[name] if name in given else known[electrode]
        for name, electrode in zip(names, electrode_names(names))
        if name in given or electrode in known
    }
    return mne.channels.make_dig_montage(**positions)


def place_channels(data: Any, montage: Any) -> None:
    """Set a montage in place. With none, standard names get their standard positions."""
    picks = mne.pick_types(
        data.info, eeg=True, seeg=True, ecog=True, dbs=True, exclude=()
    )
    names = [data.ch_names[pick] for pick in picks]
    if montage is not None:
        matched = _matched(montage, names)
        if not matched.ch_names:
            warn(
                f"The montage has none of the channels {listing(names)}, and is not used.",
                PositionWarning,
            )
        else:
            data.set_montage(matched, on_missing="warn")
        return
    places = [channel["loc"][:3] for channel in data.info["chs"]]
    if np.nan_to_num(places).any() or set(
        data.get_channel_types(picks if names else None)
    ) != {"eeg"}:
        return
    matched = _matched(name := _default_montage(), names)
    # Names that only count, such as C1 to C6, are not those of a standard.
    sites = {x.rstrip("0123456789") for x in electrode_names(matched.ch_names)}
    if len(matched.ch_names) >= 0.75 * len(names) and len(sites) > 1:
        data.set_montage(matched, on_missing="ignore")
        warn(
            f"The channels have no positions but standard names, so the maps use the montage "
            f"{name}. If that is not the cap's layout, give a montage.",
            PositionWarning,
        )
