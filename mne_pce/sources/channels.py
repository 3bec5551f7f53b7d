"""Give a recording one channel for each source, in place of its sensors."""

from itertools import compress
from typing import Any

import mne
import numpy as np

from ..core.arrays import Array, chunks
from ..recording.annotations import is_bad, read_raw_annotations, spans_between
from ..recording.marks.unmixed import mark_as_sources, set_label
from ..recording.recording import Recording


def as_sources(
    inst: Any,
    recording: Recording,
    filters: Array,
    names: list[str],
    positions: Array,
    number: int,
    doubts: list[str],
) -> Any:
    """Filter the sensors that screening kept, and carry over all that is not a sensor's."""
    info = mne.create_info(names, inst.info["sfreq"], "eeg")
    nodes = recording.nodes
    mark_as_sources(info, number, doubts)
    for channel, position in zip(info["chs"], positions):
        channel["loc"][:6] = *position, 0, 0, 0
    out = inst.copy().load_data() if isinstance(inst, mne.BaseEpochs) else inst.copy()
    if isinstance(out, mne.BaseEpochs):
        if recording.kept is not None:
            out.drop(~recording.kept, "no phase")
        signals = mne.EpochsArray(filters @ out.get_data(nodes), info, tmin=out.tmin)
        kept = []
    else:
        values = np.empty((len(names), out.n_times))
        for part in chunks(int(out.n_times), len(nodes), 2**22):
            values[:, part] = filters @ recording.data[:, 0, part]
        signals = mne.io.RawArray(values, info, out.first_samp)
        kept = [out.ch_names[n] for n in mne.pick_types(out.info, stim=True)]
        out.set_annotations(_annotations(out, recording))
    # MNE keeps events, metadata and times only for an object that keeps a channel throughout.
    out.info["projs"].clear()  # They are applied, and del_proj refuses those.
    anchor = out.ch_names[nodes[0]]
    out.pick([anchor, *kept]).load_data().add_channels(
        [signals], force_update_info=True
    )
    out.pick([*names, *kept])
    out.info["description"] = set_label(number)
    return out.set_eeg_reference([])


def _annotations(raw: mne.io.BaseRaw, recording: Recording) -> mne.Annotations:
    """Keep the annotations of all channels, and mark as BAD what screening left out."""
    old = raw.annotations
    sfreq = recording.sfreq
    # Onsets without a clock count from the first sample.
    start = 0 if old.orig_time is None else raw.first_time
    kept = np.array(
        [not (x and is_bad(text)) for x, text in zip(old.ch_names, old.description)],
        bool,
    )
    onsets = old.onset[kept] - raw.first_time + start
    notes = mne.Annotations(
        onsets,
        old.duration[kept],
        old.description[kept],
        old.orig_time,
        extras=list(compress(old.extras, kept)),
    )
    marked = spans_between(read_raw_annotations(raw)[0], recording.n_times)
    for first, last in spans_between([*recording.spans, *marked], recording.n_times):
        notes.append(start + first / sfreq, (last - first) / sfreq, "BAD_sensor")
    return notes
