"""The mark that tells the signals of sources from those of sensors, and one set from another.

It is each channel's logical number, ``logno``. MNE keeps that with the channel through renaming,
picking, cropping, joining, anonymising and saving, and has no other use for it. The high bits say
that the channel is a source, and the rest name the set.
"""

import re
from collections.abc import Iterable
from hashlib import sha256
from typing import Any

import mne

from ...core.arrays import Array
from ...core.checks import warn

# What a result records in ``attrs["sources"]``: the label of a set, or that it is of an inverse.
_LABEL = "Sources found by mne-pce, set {:07x}"
OF_INVERSE = "inverse"
# Acquisition systems number their channels far below this.
_SOURCE = 0x5000_0000
_SET = 0x0FFF_FFFF


def _number(patterns: Array) -> int:
    return int(sha256(patterns.astype("<f4").tobytes()).hexdigest()[:7], 16)


def _parsed(label: Any) -> int | None:
    """Return the number in a label. That of release 0.2 has an eighth digit."""
    match = re.match(r"Sources found by mne-pce, set ([0-9a-f]{7})", str(label))
    return int(match[1], 16) if match else None


def set_label(patterns: Array) -> str:
    """Return the label of the set of sources that has these patterns."""
    return _LABEL.format(_number(patterns))


def mark_as_sources(info: mne.Info, patterns: Array) -> None:
    """Mark every channel as one of the sources that have these patterns."""
    for channel in info["chs"]:
        channel["logno"] = _SOURCE | _number(patterns)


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
            "even where their names are; use one set, which find_sources can find in a list."
        )
