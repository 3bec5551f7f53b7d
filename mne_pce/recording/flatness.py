"""Find the samples that have no phase, because the signal stands still."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..core.arrays import Array
from .recording import Recording

# Filtering or referencing a constant leaves rounding errors of about this relative size.
_ROUNDING = 1e-11


def _still(channel: Array, length: int) -> Array | None:
    """Mark the runs of at least ``length`` equal samples in ``(n_epochs, n_times)``."""
    length = min(length, channel.shape[1])
    if length < 2:
        return None
    stride = max(length // 3, 1)
    steps = np.abs(np.diff(channel[:, ::stride]))
    tolerance = _ROUNDING * steps.max(initial=0, where=np.isfinite(steps))
    equal = steps <= tolerance
    # A run shows in sparse samples too, which settles most channels at little cost.
    suspects = (equal[:, 1:] & equal[:, :-1] if length > 2 else equal).any(axis=1)
    if not suspects.any():
        return None
    same = np.abs(np.diff(channel[suspects])) <= tolerance
    size = length - 1 - length % 2  # The largest odd number of steps in a run.
    if same.sum(axis=1).max() < size:
        return None
    runs = maximum_filter1d(minimum_filter1d(same, size, mode="constant"), size)
    if not runs.any():
        return None
    mask = np.zeros(channel.shape, bool)
    mask[suspects, :-1] = runs
    mask[suspects, 1:] |= runs
    return mask


def _vanishing(channel: Array) -> Array | None:
    sizes = np.abs(channel).max(axis=(2, 3))
    mask = sizes <= _ROUNDING * sizes.max()
    return mask if mask.any() else None


def flat_samples(recording: Recording) -> dict[int, Array]:
    """Return an ``(n_epochs, n_times)`` mask for each node that is flat anywhere.

    A stretch counts from half a second. Padding, which all channels have at one end of
    an epoch, counts from a twentieth.
    """
    with np.errstate(invalid="ignore"):  # BAD spans may hold NaN or infinity.
        if recording.spectra:
            masks = [_vanishing(channel) for channel in recording.data]
        else:
            length = max(20, round(recording.sfreq / 2))
            masks = [_still(channel, length) for channel in recording.data]
            if (padding := _padding(recording)) is not None:
                masks = [padding if x is None else x | padding for x in masks]
    return {node: mask for node, mask in enumerate(masks) if mask is not None}


def _padding(recording: Recording) -> Array | None:
    data = recording.data
    length = max(8, round(recording.sfreq / 20))
    if len(data) < 2 or recording.n_times <= length:
        return None
    mask = np.zeros(data.shape[1:], bool)
    for way in (slice(None), slice(None, None, -1)):
        ends = data[..., way]
        for epoch in np.flatnonzero(
            (ends[..., :length] == ends[..., :1]).all(axis=(0, 2))
        ):
            same = (ends[:, epoch] == ends[:, epoch, :1]).all(axis=0)
            mask[epoch, way] |= np.logical_and.accumulate(same)
    return mask if mask.any() else None


def sparse_counts(recording: Recording) -> list[str]:
    """Name the channels that are zero but for brief counts, as binned spike trains are."""

    def is_sparse(channel: Array) -> bool:
        counts = channel[channel != 0]
        few = 0 < len(counts) < channel.size / 2 and len(np.unique(counts)) <= 30
        brief = np.count_nonzero(np.diff(channel != 0)) > len(counts) / 2
        return bool(few and brief and counts.min() > 0)

    return [
        name for name, x in zip(recording.node_names, recording.data) if is_sparse(x)
    ]
