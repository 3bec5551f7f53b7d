"""Cut a recording into the epochs that a report analyses."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np

from ..caveats import warn
from ..core.checks import check_number, check_option, listing
from ..exceptions import DataWarning
from ..recording.annotations import is_bad
from ..recording.channels import channel_numbers
from ..recording.inputs import read_recording
from ..recording.naming import not_brain
from .cleaning import Cleaning
from .contacts import Implant
from .events import Events, select_epochs
from .margins import Surroundings, check_room
from .positions import place_channels

_AROUND_EVENTS = (-0.5, 1.5)
# A file of up to this many values is read at once, which is faster than an epoch at a time.
_MOST_LOADED = 2**24
_CAUSES = {
    **dict.fromkeys(["NO_DATA", "TOO_SHORT"], "beyond the ends of the recording"),
    "DROP DUPLICATE": "at the time of another event",
}
SCREENED = "flat, or across a join"
NAME_EVENTS = (
    "A continuous recording needs events (--events) to be cut around; name them."
)
REMOVED = (
    "What is locked to the event, the mean over each kind of epoch, was removed first, so that "
    "evoked responses do not count as coupling."
)


def evoked_setting(evoked: str, around_events: bool) -> dict[str, str]:
    """Return the estimator's argument; ``"auto"`` removes what epochs around events share."""
    check_option("evoked", evoked, ["auto", "keep", "remove"])
    return (
        {"evoked": "remove"}
        if evoked == "remove" or (evoked == "auto" and around_events)
        else {}
    )


@dataclass(frozen=True, eq=False)
class Prepared:
    """Loaded ``epochs``, and how they came about.

    ``dropped`` counts the epochs that were lost, by cause. ``found`` names the events that had any.
    ``seconds`` is the length of the data as they came. Epochs that were cut here have
    ``surroundings``, unless the filters are to see each alone.
    """

    epochs: mne.BaseEpochs
    dropped: dict[str, int]
    found: list[str]
    around_events: bool
    tiled: bool
    seconds: float
    surroundings: Surroundings | None

    def widened(self, margin: int) -> mne.BaseEpochs:
        """Return the epochs with some samples of their surroundings at each end."""
        if not margin:
            return self.epochs
        assert self.surroundings is not None
        return self.surroundings.widen(self.epochs, margin)


def dropped_in_words(dropped: dict[str, int]) -> str:
    """Say how many epochs were lost, and why."""
    return "; ".join(f"{count} {cause}" for cause, count in dropped.items()) or "none"


@dataclass(frozen=True)
class Epoching:
    """The arguments that say which channels and times are analysed."""

    events: str | Sequence[str] | None
    tmin: float | None
    tmax: float | None
    duration: float
    montage: Any
    exclude: Sequence[str]
    cleaning: Cleaning = field(default_factory=Cleaning)
    filter_first: bool = True
    implant: Implant = field(default_factory=Implant)

    def prepare(
        self, data: Any, some_events: bool = False, subject: str | None = None
    ) -> Prepared:
        """Cut and clean a copy of a subject's data. With ``some_events``, not all need be there."""
        if not isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
            raise TypeError(
                f"data must be Raw, Epochs or a file name; got {type(data).__name__}."
            )
        data = data.copy()
        found = list[str]()
        tiled = False
        seconds = len(data.times) / data.info["sfreq"]
        self._prepare_channels(data, subject)
        if isinstance(data, mne.BaseEpochs):
            seconds *= len(data.events)
            if self.names:
                data, found = select_epochs(data, self.names, some_events)
            epochs = data.load_data().crop(self.tmin, self.tmax)
            causes = []
        else:
            if len(data.ch_names) * int(data.n_times) <= _MOST_LOADED:
                data.load_data()
            _apply_channel_annotations(data)
            if self.names:
                events = Events.of(data, self.names, some_events)
                epochs, tiled = self._cut(data, events)
                found = events.found
            elif self.tmin is not None and self.tmin < 0:
                raise ValueError(
                    f"tmin={self.tmin:g} lies before an event. {NAME_EVENTS}"
                )
            else:
                epochs = self._fixed_length(data.crop(self.tmin or 0, self.tmax))
            causes = [
                _CAUSES.get(x[0], "annotated as bad")
                for x in epochs.drop_log
                if x and x[0] != "IGNORED"
            ]
        n_cut, n_screened = len(epochs), len(_screened(epochs))
        surroundings = None
        if self.filter_first and isinstance(data, mne.io.BaseRaw):
            surroundings = Surroundings(data, list(epochs.info["bads"]), self.cleaning)
        limits = self.cleaning.apply(epochs)
        causes += [SCREENED] * (n_cut - n_screened)
        causes += [f"above {limits} from peak to peak"] * (n_screened - len(epochs))
        locked = bool(self.names and not tiled) or epochs.tmin < 0
        return Prepared(
            epochs,
            dict(Counter(causes)),
            found,
            bool(locked),
            tiled,
            seconds,
            surroundings,
        )

    def _cut(self, raw: mne.io.BaseRaw, found: Events) -> tuple[mne.BaseEpochs, bool]:
        """Cut an epoch around each event or, unless times are given, many out of each block."""
        check_number("duration", self.duration)
        events = found.events
        sfreq = raw.info["sfreq"]
        tmin, tmax = (
            default if given is None else given
            for given, default in zip((self.tmin, self.tmax), _AROUND_EVENTS)
        )
        if (
            tiled := self.tmin is None
            and self.tmax is None
            and found.are_blocks(self.duration)
        ):
            n_samples = round(self.duration * sfreq)
            events = found.tiles(n_samples, sfreq)
            tmin = 0
            tmax = (n_samples - 1) / sfreq
        check_room(len(events), len(raw.ch_names), round((tmax - tmin) * sfreq))
        options = {
            "baseline": None,
            "preload": True,
            "event_repeated": "drop",
            "on_missing": "ignore",
        }
        return mne.Epochs(raw, events, found.ids, tmin, tmax, **options), tiled

    @property
    def names(self) -> list[str]:
        """The events to pool."""
        given: Any = [] if self.events is None else np.ravel(self.events)
        return list(dict.fromkeys(map(str, given)))

    def remedy(self, data: Any, tiled: bool) -> str:
        """Say how to get longer epochs."""
        if isinstance(data, mne.BaseEpochs):
            return "cut longer epochs"
        return (
            "widen tmin and tmax (--tmin, --tmax)"
            if self.names and not tiled
            else "raise duration (--duration)"
        )

    def _prepare_channels(self, data: Any, subject: str | None) -> None:
        excluded = channel_numbers(list(self.exclude), data.ch_names, "exclude")
        _mark_bad(data, excluded)
        self.implant.describe(data, subject)
        if others := not_brain(data.info):
            data.set_channel_types(others, on_unit_change="ignore")
            warn(
                f"By their names, {listing(others)} are not EEG from over the brain; they are left "
                f"out.",
                DataWarning,
            )
        place_channels(data, self.montage)
        self.cleaning.apply_before_cutting(data)

    def _fixed_length(self, raw: mne.io.BaseRaw) -> mne.BaseEpochs:
        check_number("duration", self.duration)
        length = raw.n_times / raw.info["sfreq"]
        if length < 2 * self.duration:
            raise ValueError(
                f"{length:.1f} s of data hold fewer than two epochs of {self.duration:g} s; "
                "use a shorter duration."
            )
        return mne.make_fixed_length_epochs(raw, self.duration, preload=True)


def _mark_bad(data: Any, channels: Any) -> None:
    data.info["bads"] = sorted(
        {*data.info["bads"], *(data.ch_names[n] for n in channels)}
    )


def _apply_channel_annotations(raw: mne.io.BaseRaw) -> None:
    """Keep BAD annotations of channels outside the model from costing any epochs."""
    notes = raw.annotations
    named = [
        n
        for n, text in enumerate(notes.description)
        if is_bad(text) and notes.ch_names[n]
    ]
    if named:
        recording = read_recording(raw)
        _mark_bad(raw, recording.flat)
        notes.delete(
            [
                n
                for n in named
                if set(notes.ch_names[n]).isdisjoint(recording.node_names)
            ]
        )


def _screened(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Leave out, once for all the analyses, what the estimators would leave out."""
    recording = read_recording(epochs)
    _mark_bad(epochs, recording.flat)
    if recording.trimmed and recording.times is not None:
        epochs.crop(*recording.times[[0, -1]])
    return epochs if recording.kept is None else epochs.drop(~recording.kept)
