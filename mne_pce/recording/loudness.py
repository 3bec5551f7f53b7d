"""Name the channels that are far louder than the rest of their type, as broken ones are."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array, spread
from ..core.checks import listing
from .marks.unmixed import source_set
from .naming import not_brain
from .recording import Recording

# Times the median channel's amplitude. Blinks make a frontal electrode up to five times as loud.
_LOUD = 8
_FEWEST_PEERS = 6
# The others come in no common unit.
_TYPES = ("eeg", "csd", "mag", "grad", "seeg", "ecog", "dbs")
# Amplitudes are measured on up to this many pieces of up to a second.
_MOST_PIECES = 60


def far_louder(sizes: Array, types: Sequence[str]) -> Array:
    """Mark the amplitudes that dwarf the median of their type."""
    loud = np.zeros(len(sizes), bool)
    for kind in _TYPES:
        if (own := np.array(types) == kind).sum() >= _FEWEST_PEERS:
            loud[own] = sizes[own] > _LOUD * np.median(sizes[own])
    return loud


def loud_channels(recording: Recording) -> list[str]:
    """Name the loud channels of a recording. Offsets and slow drifts do not count."""
    info = recording.info
    if info is None or recording.spectra or source_set(info):
        return []
    length = min(
        max(b - a for a, b in recording.spans), max(round(recording.sfreq), 16)
    )
    places = [
        (epoch, start)
        for epoch in range(recording.n_epochs)
        for first, last in recording.spans
        for start in range(first, last - length + 1, length)
    ]
    pieces = (places[n] for n in spread(len(places), _MOST_PIECES))
    power = np.mean(
        [recording.data[:, e, s : s + length].var(axis=1) for e, s in pieces], axis=0
    )
    loud = far_louder(np.sqrt(power), info.get_channel_types(recording.nodes))
    names = [name for name, own in zip(recording.node_names, loud) if own]
    # Those that are no brain signal by their names have a warning of their own.
    return [name for name in names if name not in not_brain(info)]


def loud_in_words(names: Sequence[str]) -> str:
    """Say that some channels may be broken, and the remedy."""
    verb = "is" if len(names) == 1 else "are"
    return (
        f"{listing(names)} {verb} over {_LOUD} times as loud as the median channel. Mark a broken "
        "channel as bad, in info['bads'] or with --exclude."
    )
