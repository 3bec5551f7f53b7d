"""Find a recording's events by name, and tile those that are blocks."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import mne
import numpy as np

from ..caveats import warn
from ..core.arrays import Array
from ..core.checks import listing
from ..exceptions import DataWarning, DesignWarning, MissingEventError

# Events are blocks if they last this many seconds, or two epochs; a stimulus seldom does.
_BLOCK = 3.0


def tagged(name: str, texts: Iterable[str]) -> list[str]:
    """Return the texts that a name selects, as in MNE: ``auditory`` takes ``auditory/left``."""
    return sorted({x for x in texts if set(name.split("/")) <= set(x.split("/"))})


def warn_of_near_misses(names: Collection[str], known: Iterable[str]) -> None:
    """Warn of events that are left out, but differ from a name only as a slip of typing would."""

    def plain(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold().strip(" .,;")

    wanted = set(map(plain, names))
    if near := sorted({x for x in known if x not in names and plain(x) in wanted}):
        warn(
            f"The events {listing(map(repr, near))} are spelled almost as those that were asked "
            "for, and are left out; name them too if they are the same.",
            DesignWarning,
        )


def _check_found(
    names: Sequence[str], found: Collection[str], known: Sequence[str], some: bool
) -> None:
    """Refuse names that were not found; if ``some`` may be lacking, only if all are."""
    if (absent := [name for name in names if name not in found]) and not (
        some and found
    ):
        raise MissingEventError(
            f"There is no event {absent[0]!r}; the events are: {listing(known, 20) or 'none'}."
        )
    warn_of_near_misses(names, known)


def marked(epochs: mne.BaseEpochs, name: str) -> Array:
    """Mark the epochs of an event, or those whose metadata have ``column=value``."""
    column, _, value = name.partition("=")
    metadata = (
        {}
        if epochs.metadata is None
        else {str(k).casefold(): x for k, x in epochs.metadata.items()}
    )
    if value and (cells := metadata.get(column.casefold())) is not None:
        return (
            np.array([f"{x:g}" if isinstance(x, float) else str(x) for x in cells])
            == value
        )
    kinds = tagged(name, epochs.event_id) or tagged(
        name.removeprefix("trial_type="), epochs.event_id
    )
    return np.isin(epochs.events[:, 2], [epochs.event_id[kind] for kind in kinds])


def select_epochs(
    epochs: mne.BaseEpochs, names: Sequence[str], some: bool
) -> tuple[mne.BaseEpochs, list[str]]:
    """Return the epochs of some events, and the names that had any."""
    marks = {name: own for name in names if (own := marked(epochs, name)).any()}
    tags = {tag for name in epochs.event_id for tag in name.split("/")}
    _check_found(names, marks, sorted({*epochs.event_id, *tags}), some)
    return epochs[np.logical_or.reduce(list(marks.values()))], list(marks)


def _without_passing_codes(events: Array) -> tuple[Array, int]:
    """Let a code that gains bits a sample later be one event, at the first onset."""
    onsets, _, codes = events.T
    passing = np.flatnonzero((np.diff(onsets) == 1) & (codes[:-1] & ~codes[1:] == 0))
    events = events.copy()
    for number in passing:
        events[number + 1, :2] = events[number, :2]
    return np.delete(events, passing, axis=0), len(passing)


def _triggers(raw: mne.io.BaseRaw) -> Array:
    """Return the stim channel's events; a code may be on from the start.

    A code may also follow a higher one without a return to zero. But one that merely shows again,
    when a further bit such as a button's goes off, is no new event. Nor is one that lasts a single
    sample while a port's bits rise or fall, since they do not switch at once.
    """
    events = mne.find_events(
        raw, consecutive=True, shortest_event=1, initial_event=True
    )
    ends = mne.find_events(
        raw, output="offset", consecutive=True, shortest_event=1, initial_event=True
    )
    brief = np.isin(events[:, 0], ends[:, 0])
    falling = (events[:, 1] > 0) & (events[:, 2] & ~events[:, 1] == 0)
    events = events[~(brief & falling)]
    events, n_passing = _without_passing_codes(events)
    if n_passing:
        warn(
            f"The trigger's bits rise one sample apart {n_passing} times, so only the code that "
            "they settle on counts as an event.",
            DataWarning,
        )
    is_new = np.ones(len(events), bool)
    held: list[int] = []
    for number, (_, before, code) in enumerate(events.tolist()):
        if not before:
            held = []
        if code in held and code < before:
            is_new[number] = False
        held = [x for x in held if x < code] + [code]
    return events[is_new]


@dataclass(frozen=True, eq=False)
class Events:
    """MNE's ``events`` and their ``ids``, each one's seconds, and the names that were ``found``."""

    events: Array
    ids: dict[str, int]
    seconds: Array
    found: list[str]

    @classmethod
    def of(cls, raw: mne.io.BaseRaw, names: Sequence[str], some: bool) -> "Events":
        """Look among the annotations, and then among the stim channel's codes."""
        notes = raw.annotations
        kinds = {name: tagged(name, map(str, notes.description)) for name in names}
        triggers = np.empty((0, 3), int)
        if "stim" in raw.get_channel_types() and not all(kinds.values()):
            triggers = _triggers(raw)
        codes = list(map(str, np.unique(triggers[:, 2])))
        found = [name for name in names if kinds[name] or name in codes]
        _check_found(names, found, [*sorted(set(notes.description)), *codes], some)
        ids = {name: int(name) for name in found if not kinds[name]}
        events = triggers[np.isin(triggers[:, 2], list(ids.values()))]
        seconds = np.zeros(len(events))
        for kind in dict.fromkeys(x for own in kinds.values() for x in own):
            ids[kind] = max(ids.values(), default=0) + 1
            own = mne.events_from_annotations(raw, {kind: ids[kind]}, regexp=None)[0]
            events = np.r_[events, own]
            seconds = np.r_[seconds, notes.duration[notes.description == kind]]
        order = np.argsort(events[:, 0], kind="stable")
        return cls(events[order], ids, seconds[order], found)

    def are_blocks(self, duration: float) -> bool:
        """Tell whether the events last long enough to be tiled with epochs."""
        return bool(np.median(self.seconds) >= max(duration, min(_BLOCK, 2 * duration)))

    def tiles(self, n_samples: int, sfreq: float) -> Array:
        """Return an event for each whole epoch that fits into a block."""
        counts = (np.round(self.seconds * sfreq) // n_samples).astype(int)
        tiles = np.repeat(self.events, counts, axis=0)
        tiles[:, 0] += n_samples * np.concatenate(
            [np.arange(count) for count in counts]
        )
        return tiles[np.argsort(tiles[:, 0], kind="stable")]
