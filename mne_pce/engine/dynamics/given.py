"""Further oscillators, each with its own channel and band."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ...caveats import warn
from ...core.arrays import Array
from ...core.dynamics.beats import beat_phase, can_hold_beats, find_beats, spikes
from ...exceptions import DataWarning
from ...phases.kernels import Band
from ...recording.naming import named_type
from ...recording.recording import Recording

# In Hz; no heart is faster.
_FASTEST = 4.0
# A beat stands this far above the median envelope; the peaks of noise reach about two.
_SPIKY = 4.0
_REGULAR = 0.9


@dataclass(frozen=True, eq=False)
class Given:
    """An oscillator's unwrapped phase, and the ``method`` by which it was found."""

    name: str
    phase: Array
    method: str = "as given"
    band: Band = (np.nan, np.nan)


def check_given(given: Any) -> list[tuple[Any, Any]]:
    """Return the channels and bands of ``given``; one may stand without a list."""

    def is_one(x: Any) -> bool:
        return (
            isinstance(x, list | tuple)
            and len(x) == 2
            and isinstance(x[0], str | int | np.integer)
            and np.iterable(x[1])
            and not isinstance(x[1], str)
        )

    given = [] if given is None else [given] if is_one(given) else given
    if not (isinstance(given, list | tuple) and all(map(is_one, given))):
        raise ValueError(
            'given must be a list of (channel, (low, high)), such as [("ECG", (0.7, 2))]; got '
            f"{given!r}."
        )
    return [(channel, band) for channel, band in given]


def kind_of(name: str, info: mne.Info | None) -> str:
    """Return a channel's type, by its name where that tells more; ``"misc"`` if unknown."""
    return named_type(name) or (
        "misc" if info is None else info.get_channel_types([name])[0]
    )


def heart_phase(recording: Recording, row: int, band: Band) -> Array | None:
    """Return the phase of a channel's beats, as ``(n_epochs, n_times)``, if it is a heart.

    An ECG channel is one. A channel of no stated kind is one if it holds regular spikes.
    """
    name = recording.node_names[row]
    sfreq = recording.sfreq
    kind = kind_of(name, recording.info)
    if kind not in ("ecg", "misc", "bio") or (kind != "ecg" and band[0] > _FASTEST):
        return None
    beats = {}
    heights = [np.zeros(0)]
    for epoch, signal in enumerate(recording.data[row]):
        for start, stop in recording.spans:
            found = np.zeros(0)
            if can_hold_beats(stop - start, sfreq):
                envelope = spikes(signal[start:stop], sfreq)
                found = find_beats(envelope, sfreq, band)
                heights.append(
                    envelope[found.astype(int)] / (np.median(envelope) or 1e-300)
                )
            beats[epoch, start, stop] = found
    gaps = np.concatenate([np.diff(x) for x in beats.values()])
    if len(gaps) < 3 or np.median(np.concatenate(heights)) < _SPIKY:
        if kind == "ecg":
            warn(
                f"No heartbeats stand out in {name}, so its phase is that of its band; "
                "check the channel.",
                DataWarning,
            )
        return None
    period = float(np.median(gaps))
    regular = np.mean((gaps > 0.6 * period) & (gaps < 1.5 * period))
    if regular < _REGULAR or not band[0] <= sfreq / period <= band[1]:
        if kind != "ecg":
            return None
        warn(
            f"The beats found in {name} come at {sfreq / period:.2g} Hz, and {1 - regular:.0%} of "
            f"their intervals are irregular; check the channel, and that its band ({band[0]:g} to "
            f"{band[1]:g} Hz) holds the heart rate.",
            DataWarning,
        )
    phase = np.zeros(recording.data.shape[1:])
    for (epoch, start, stop), found in beats.items():
        phase[epoch, start:stop] = beat_phase(found, stop - start, period)
    return phase
