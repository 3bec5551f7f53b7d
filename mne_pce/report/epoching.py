"""Open a file that MNE can read, and cut it into epochs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..core.checks import check_number, listing, warn
from ..phases.channels import channel_numbers

# Many formats type every electrode as EEG, and only the name tells these apart.
_NOT_BRAIN = re.compile(r"[HV]?(EOG)|(ECG|EKG)|(EMG)", re.IGNORECASE)
_AROUND_EVENTS = (-0.5, 1.5)


def read_file(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Read continuous data or epochs."""
    if not path.exists():
        raise FileNotFoundError(
            f"{path} does not exist; check the name and the folder."
        )
    is_fif = path.name.lower().endswith((".fif", ".fif.gz"))
    try:
        if is_fif and mne.what(path) == "epochs":
            return mne.read_epochs(path)
        try:
            return mne.io.read_raw(
                path, **({"allow_maxshield": True} if is_fif else {})
            )
        except TypeError:  # How MNE turns down an EEGLAB file that holds epochs.
            if path.suffix.lower() != ".set":
                raise
            return mne.read_epochs_eeglab(path)
    except Exception as error:  # A damaged file can raise anything.
        raise ValueError(f"MNE cannot read {path} as Raw or Epochs: {error}") from error


@dataclass(frozen=True)
class Epoching:
    """The arguments that say which channels and times are analysed."""

    events: str | None
    tmin: float | None
    tmax: float | None
    duration: float
    montage: Any
    exclude: Sequence[str]

    def apply(self, data: Any) -> mne.BaseEpochs:
        """Return loaded epochs, leaving the data as they were."""
        if not isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
            raise TypeError(
                f"data must be Raw, Epochs or a file name; got {type(data).__name__}."
            )
        data = data.copy()
        self._prepare_channels(data)
        if isinstance(data, mne.BaseEpochs):
            if self.events is not None:
                tags = {tag for name in data.event_id for tag in name.split("/")}
                self._check_event(sorted({*data.event_id, *tags}))
                data = data[self.events]
            return data.load_data().crop(self.tmin, self.tmax)
        if self.events is None:
            return self._fixed_length(data.crop(self.tmin or 0, self.tmax))
        tmin, tmax = (
            default if given is None else given
            for given, default in zip((self.tmin, self.tmax), _AROUND_EVENTS)
        )
        events = self._find_events(data)
        return mne.Epochs(
            data,
            events,
            {self.events: events[0, 2]},
            tmin,
            tmax,
            baseline=None,
            preload=True,
            event_repeated="drop",
        )

    def _prepare_channels(self, data: Any) -> None:
        excluded = channel_numbers(list(self.exclude), data.ch_names, "exclude")
        data.info["bads"] = sorted(
            {*data.info["bads"], *(data.ch_names[n] for n in excluded)}
        )
        others = {
            name: ("eog", "ecg", "emg")[(match.lastindex or 1) - 1]
            for name, kind in zip(data.ch_names, data.get_channel_types())
            if kind == "eeg" and (match := _NOT_BRAIN.match(name))
        }
        if others:
            data.set_channel_types(others)
            warn(f"By their names, {listing(others)} are not EEG; they are left out.")
        if self.montage is not None:
            data.set_montage(self.montage, match_case=False, on_missing="warn")

    def _check_event(self, known: Any) -> None:
        if self.events not in known:
            raise ValueError(
                f"There is no event {self.events!r}; the events are: "
                f"{listing(known, 20) or 'none'}."
            )

    def _find_events(self, raw: mne.io.BaseRaw) -> Any:
        """Look among the annotations, and then among the stim channel's codes."""
        descriptions = sorted(set(raw.annotations.description))
        if self.events in descriptions:
            return mne.events_from_annotations(raw, {self.events: 1}, regexp=None)[0]
        events = np.empty((0, 3), int)
        if "stim" in raw.get_channel_types():
            events = mne.find_events(raw, shortest_event=1)
        self._check_event([*descriptions, *map(str, np.unique(events[:, 2]))])
        return events[events[:, 2].astype(str) == self.events]

    def _fixed_length(self, raw: mne.io.BaseRaw) -> mne.BaseEpochs:
        check_number("duration", self.duration)
        length = raw.n_times / raw.info["sfreq"]
        if length < 2 * self.duration:
            raise ValueError(
                f"{length:.1f} s of data hold fewer than two epochs of {self.duration:g} s; "
                "use a shorter duration."
            )
        return mne.make_fixed_length_epochs(raw, self.duration, preload=True)
