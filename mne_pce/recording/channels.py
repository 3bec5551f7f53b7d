"""Turn ``picks`` and ``indices`` into channel numbers."""

from collections.abc import Sequence
from difflib import get_close_matches
from numbers import Integral
from typing import Any

import mne
import numpy as np

from ..core.arrays import Array
from ..core.checks import listing

CONTACTS = ("seeg", "ecog", "dbs")
# The logical number of a channel that belongs in the model although it is no data channel.
_PICKED = 0x60000000


def channel_numbers(channels: Any, names: Sequence[str], argument: str) -> Array:
    """Return the numbers of channels that are given by name or by number."""
    lookup = {name: number for number, name in enumerate(names)}
    numbers = []
    for channel in np.atleast_1d(np.asarray(channels, dtype=object)):
        if isinstance(channel, str) and channel in lookup:
            numbers.append(lookup[channel])
        elif isinstance(channel, str):
            close = get_close_matches(channel, names) or names
            raise ValueError(
                f"{argument} names {channel!r}, which is not a channel; choose from "
                f"{listing(close)}."
            )
        elif (
            isinstance(channel, Integral)
            and not isinstance(channel, bool)
            and -len(names) <= int(channel) < len(names)
        ):
            numbers.append(int(channel) % len(names))
        else:
            raise ValueError(
                f"{argument} holds {channel!r}; use channel names, or numbers from 0 "
                f"to {len(names) - 1}."
            )
    return np.array(numbers, dtype=int)


def pick_nodes(picks: Any, names: Sequence[str], info: mne.Info | None) -> Array:
    """Return the sorted channels of the model; by default, the good data channels."""
    if isinstance(picks, slice):
        return np.sort(np.arange(len(names))[picks])
    if picks is None and info is None:
        return np.arange(len(names))
    wanted = ["data"] if picks is None else np.atleast_1d(np.asarray(picks, object))
    types = np.array(info.get_channel_types() if info else [])
    kinds = {"all", "data", "meg", *types}
    by_type = all(isinstance(x, str) and x in kinds and x not in names for x in wanted)
    if info is None or not by_type:
        return np.unique(channel_numbers(picks, names, "picks"))
    chosen = np.isin(types, wanted) | ("all" in wanted)
    if "meg" in wanted:
        chosen |= np.isin(types, ["mag", "grad"])
    if "data" in wanted:
        chosen |= np.isin(types, _data_types(info))
        chosen |= np.array([channel["logno"] == _PICKED for channel in info["chs"]])
    return np.flatnonzero(chosen & ~np.isin(names, info["bads"]))


def _data_types(info: mne.Info) -> list[str]:
    try:
        types = info.get_channel_types(unique=True, only_data_chs=True)
    except ValueError:  # MNE's answer when there are none.
        return []
    return [kind for kind in types if kind != "ref_meg"]


def mark_as_picked(info: mne.Info, channels: Sequence[int]) -> None:
    """Have some channels, such as an EMG, count among the data channels from now on."""
    for number in channels:
        if info.get_channel_types([number])[0] not in _data_types(info):
            info["chs"][number]["logno"] = _PICKED


def are_intracranial(info: mne.Info) -> bool:
    """Tell whether any good data channel lies inside the skull."""
    types = info.get_channel_types(pick_nodes(None, info.ch_names, info))
    return not set(CONTACTS).isdisjoint(types)


def contact_places(info: mne.Info | None, nodes: Array) -> Array | None:
    """Return some channels' places in mm, if they are contacts and all have one."""
    if info is None or not set(info.get_channel_types(nodes)) <= set(CONTACTS):
        return None
    places = np.array([info["chs"][node]["loc"][:3] for node in nodes])
    return (
        (1e3 * places).round(1) if np.isfinite(places).all() and places.any() else None
    )
