"""The mark that tells the signals of sources from those of sensors, and one set from another.

It is each channel's logical number, ``logno``. MNE keeps that with the channel through renaming,
picking, cropping, joining, anonymising and saving, and has no other use for it. The high bits say
that the channel is a source, and the rest name the set.
"""

import re
from collections.abc import Iterable, Sequence
from hashlib import sha256
from typing import Any

import mne
import numpy as np

from ...caveats import warn
from ...core.arrays import Array
from ...exceptions import ComparabilityWarning

# What a result records in ``attrs["sources"]``: the label of a set, or that it is of an inverse.
_LABEL = "Sources found by mne-pce, set {:07x}"
OF_INVERSE = "inverse"
# Acquisition systems number their channels far below this.
_SOURCE = 0x5000_0000
_SET = 0x0FFF_FFFF
# A source's doubt is its number here, in a place of ``loc`` that EEG does not use. Add only at the
# end.
DOUBTS = (
    "",
    "unstable",
    "not dipolar",
    "no peak",
    "muscle",
    "eyes",
    "one channel",
    "one subject",
)
_DOUBT = 11


def set_number(patterns: Array) -> int:
    """Return the number of the set of sources that has these patterns."""
    return int(sha256(patterns.astype("<f4").tobytes()).hexdigest()[:7], 16)


def _parsed(label: Any) -> int | None:
    """Return the number in a label. That of release 0.2 has an eighth digit."""
    match = re.match(r"Sources found by mne-pce, set ([0-9a-f]{7})", str(label))
    return int(match[1], 16) if match else None


def set_label(number: int) -> str:
    """Return the label of a set."""
    return _LABEL.format(number)


def mark_as_sources(info: mne.Info, number: int, doubts: Sequence[str]) -> None:
    """Mark every channel as one of a set of sources, with the reason not to trust it, if any."""
    for channel, doubt in zip(info["chs"], doubts):
        channel["logno"] = _SOURCE | number
        channel["loc"][_DOUBT] = DOUBTS.index(doubt)


def doubts_of(info: mne.Info | None, nodes: Array) -> list[str]:
    """Return the doubt of each of some channels, or nothing if none has one."""
    if info is None or not source_set(info):
        return []
    numbers = np.nan_to_num(
        [info["chs"][node]["loc"][_DOUBT] for node in nodes]
    ).astype(int)
    return [DOUBTS[x % len(DOUBTS)] for x in numbers] if numbers.any() else []


def source_set(info: mne.Info | None) -> str | None:
    """Return the label of the set, if any channels came from ``Sources.transform``."""
    if info is None:
        return None
    for channel in info["chs"]:
        if int(channel["logno"]) & ~_SET == _SOURCE:
            return _LABEL.format(int(channel["logno"]) & _SET)
    # Signals that release 0.2 saved have only its description, and its reference.
    number = _parsed(info["description"])
    if number is None or not info["custom_ref_applied"]:
        return None
    return _LABEL.format(number)


def warn_if_sets_differ(labels: Iterable[Any], what: str) -> None:
    """Warn if names of sources are being matched between different sets."""
    if len(set(map(_parsed, labels)) - {None}) > 1:
        warn(
            f"{what} are of different sets of sources, which need not be alike in place or sign "
            "even where their names are; use one set, which find_sources can find in a list.",
            ComparabilityWarning,
        )
