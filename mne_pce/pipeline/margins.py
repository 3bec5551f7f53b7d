"""Widen epochs by the recording around them, so that a filter's edge costs none of their samples.

The estimators filter each epoch and drop its ``padding``. If that padding is the recording's own
neighbouring samples, the phases that remain are those of filtering first and cutting afterwards.
"""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

import mne
import numpy as np

from ..core.arrays import Array, chunks
from ..core.checks import check_memory
from ..engine.options import Options
from ..phases.timing import Timing
from ..recording.annotations import good_in_all_channels
from ..recording.channels import pick_nodes
from ..recording.flatness import flat_samples
from ..recording.recording import Recording
from .cleaning import Cleaning

# Beyond a gap the last value is held, which keeps every lag; a mirror image would reverse them.
# This share of that image is added, so that the stretch is not taken for a dead amplifier.
_ECHO = 0.01
# Cleaning and fitting hold at least this many copies of the epochs at once.
_COPIES = 4
LESS_MEMORY = "resample the recording, or take fewer channels, events or seconds"


def check_room(n_epochs: int, n_channels: int, n_times: int) -> None:
    """Refuse epochs that would not fit in memory with their working copies."""
    check_memory(
        8.0 * _COPIES * n_epochs * n_channels * n_times,
        f"{n_epochs} epochs of {n_channels} channels and {n_times} samples",
        LESS_MEMORY,
    )


def margin_of(settings: dict[str, Any], sfreq: float) -> int:
    """Return the samples that a band's Hilbert phase loses at each end of an epoch."""
    if settings.get("mode") != "hilbert":
        return 0
    timing = Timing(decim=settings.get("decim", 1), padding=settings["padding"])
    return timing.n_padded(sfreq)


def narrowed(epochs: mne.BaseEpochs, n_samples: int) -> mne.BaseEpochs:
    """Return epochs without some samples at each end."""
    if not n_samples:
        return epochs
    return epochs.copy().crop(*epochs.times[[n_samples, -1 - n_samples]])


def neighbour_chains(epochs: mne.BaseEpochs, margin: int) -> Array | None:
    """Label the chains of widened epochs that follow closely, and so are not independent.

    There are none if the epochs overlap even without their margins, which the tests see themselves.
    """
    steps = np.diff(epochs.events[:, 0])
    length = len(epochs.times)
    if (steps < 0.9 * (length - 2 * margin)).any():
        return None
    return np.cumsum(np.r_[0, steps >= length])


def read_wide(options: Options, epochs: mne.BaseEpochs, margin: int) -> Recording:
    """Read epochs that may be widened, and note which of them follow closely."""
    recording = options.read(epochs)
    if not margin:
        return recording
    kept = epochs if recording.kept is None else epochs[recording.kept]
    return replace(recording, chains=neighbour_chains(kept, margin))


def _hold(signals: Array, start: int, stop: int) -> None:
    """Replace the samples of ``(n_channels, n_times)`` outside a range."""
    outside = [(0, 0), (start, signals.shape[1] - stop)]
    held, mirrored = (
        np.pad(signals[:, start:stop], outside, x) for x in ("edge", "reflect")
    )
    signals[:] = held + _ECHO * (mirrored - held)


def _unusable(epochs: mne.BaseEpochs, margin: int) -> Array:
    """Mark the samples that are flat, or in a margin that swings more than any epoch itself."""
    nodes = pick_nodes(None, epochs.ch_names, epochs.info)
    signals = epochs.get_data(copy=False).swapaxes(0, 1)[nodes]
    recording = Recording(
        signals, epochs.ch_names, nodes, epochs.info["sfreq"], epochs.times
    )
    marks = np.zeros(signals.shape[1:], bool)
    for flat in flat_samples(recording).values():
        marks |= flat
    kinds = np.array(epochs.get_channel_types(nodes))
    largest = np.ptp(signals[..., margin:-margin], axis=2).max(axis=1)
    limits = np.array([largest[kinds == kind].max() for kind in kinds])
    for side in (slice(margin), slice(-margin, None)):
        calm = np.ptp(signals[..., side], axis=2) <= limits[:, np.newaxis]
        marks[~calm.all(axis=0), side] = True
    return marks


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The recording that epochs were cut from, their ``bads`` at that time, and their cleaning."""

    raw: mne.io.BaseRaw
    bads: list[str]
    cleaning: Cleaning

    def digest(self) -> bytes:
        """Return a name for all that a margin may hold."""
        raw = self.raw
        nodes = pick_nodes(None, raw.ch_names, raw.info)
        digest = sha256(repr(good_in_all_channels(raw)).encode())
        for part in chunks(int(raw.n_times), len(nodes), 2**22):
            digest.update(raw.get_data(nodes, part.start, part.stop).tobytes())
        return digest.digest()

    def widen(self, epochs: mne.BaseEpochs, margin: int) -> mne.BaseEpochs:
        """Return the epochs with some more samples at each end, which never come from a gap."""
        sfreq = epochs.info["sfreq"]
        check_room(len(epochs), len(self.raw.ch_names), len(epochs.times) + 2 * margin)
        info = self.raw.info.copy()
        info["bads"] = self.bads
        wide = mne.EpochsArray(
            self._signals(epochs, margin),
            info,
            epochs.events,
            epochs.tmin - margin / sfreq,
            epochs.event_id,
            on_missing="ignore",
        )
        replace(self.cleaning, baseline=None, reject=None).apply(wide)
        marks = _unusable(wide, margin)
        for signals, own in zip(wide.get_data(copy=False), marks):
            if own.any():
                before = np.flatnonzero(own[:margin]).max(initial=-1) + 1
                after = np.flatnonzero(own[-margin:]).min(initial=margin)
                _hold(signals, before, len(own) - margin + after)
        return wide

    def _signals(self, epochs: mne.BaseEpochs, margin: int) -> Array:
        """Read each widened epoch as far as its good stretch of the recording goes."""
        raw = self.raw
        n_times = len(epochs.times)
        spans = np.array(good_in_all_channels(raw))
        starts = (
            epochs.events[:, 0]
            - raw.first_samp
            + round(epochs.tmin * raw.info["sfreq"])
        )
        signals = np.empty((len(epochs), len(raw.ch_names), n_times + 2 * margin))
        for own, start in zip(signals, starts):
            span = spans[
                max(np.searchsorted(spans[:, 0], start + n_times // 2, "right") - 1, 0)
            ]
            before = np.clip(start - span[0], 0, margin)
            after = np.clip(span[1] - start - n_times, 0, margin)
            first, last = margin - before, margin + n_times + after
            own[:, first:last] = raw.get_data(
                None, start - before, start + n_times + after
            )
            if min(before, after) < margin:
                _hold(own, first, last)
        return signals
