"""What annotations say about the samples that may be used."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import mne

from ..core.arrays import Array

Span = tuple[int, int]


@dataclass(frozen=True)
class Marks:
    """Annotations that screening weighs, with their times in seconds.

    ``joins`` are each an epoch and a time within it. ``bad`` spans are each a channel's
    name, an onset and an end.
    """

    joins: list[tuple[int, float]] = field(default_factory=list)
    bad: list[tuple[str, float, float]] = field(default_factory=list)

    def crossing(self, times: Array) -> list[int]:
        """Return the epochs that have a join between the first and last of some times."""
        slack = (times[-1] - times[0]) / len(times) / 10
        inside = (n for n, time in self.joins if times[0] < time - slack < times[-1])
        return sorted(set(inside))


def is_join(description: str) -> bool:
    """Tell whether two recordings meet here; any duration is of what was cut out.

    These are the words of MNE, of EEGLAB and of BrainVision.
    """
    return description.lower().startswith(("edge", "boundary", "new segment"))


def is_bad(description: str) -> bool:
    """Tell whether an annotation rejects its span."""
    return description.lower().startswith("bad")


def spans_between(cuts: Iterable[Span], n_times: int) -> list[Span]:
    """Return the sample ranges that some cuts leave; a cut may have no length."""
    spans = []
    start = 0
    for onset, end in [*sorted(cuts), (n_times, 0)]:
        if min(onset, n_times) > start:
            spans.append((start, min(onset, n_times)))
        start = max(start, end)
    return spans


def read_raw_annotations(raw: mne.io.BaseRaw) -> tuple[list[Span], Marks]:
    """Return the spans between joins and BAD annotations, and those that name channels."""
    notes = raw.annotations
    sfreq = raw.info["sfreq"]
    cuts = []
    marks = Marks()
    for onset, duration, text, channels in zip(
        notes.onset - raw.first_time, notes.duration, notes.description, notes.ch_names
    ):
        end = onset if is_join(text) else onset + duration
        if is_bad(text) and channels:
            marks.bad.extend((channel, onset, end) for channel in channels)
        elif is_bad(text) or is_join(text):
            cuts.append((max(round(onset * sfreq), 0), round(end * sfreq)))
    if not (spans := spans_between(cuts, int(raw.n_times))):
        raise ValueError(
            "The whole recording is annotated BAD; nothing is left to use."
        )
    return spans, marks


def read_epoch_annotations(epochs: mne.BaseEpochs) -> Marks:
    """Return the joins in or near each epoch, which MNE does not reject."""
    if not epochs.annotations or not any(map(is_join, epochs.annotations.description)):
        return Marks()
    return Marks(
        [
            (number, onset)
            for number, notes in enumerate(epochs.get_annotations_per_epoch())
            for onset, _, text in notes
            if is_join(text)
        ]
    )


def good_in_all_channels(raw: mne.io.BaseRaw) -> list[Span]:
    """Return the spans that no join or BAD annotation cuts, whichever channels it names."""
    spans, marks = read_raw_annotations(raw)
    edges = [0, *(x for span in spans for x in span), int(raw.n_times)]
    cuts = list(zip(edges[::2], edges[1::2]))
    sfreq = raw.info["sfreq"]
    cuts += [(max(round(a * sfreq), 0), round(b * sfreq)) for _, a, b in marks.bad]
    return spans_between(cuts, int(raw.n_times))
