"""Leave out the channels, epochs and times that have no phase, and say so once."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..caveats import is_repeating, warn
from ..core.arrays import Array, runs
from ..core.checks import listing
from ..exceptions import DataWarning, DroppedEpochsWarning
from .annotations import Marks, spans_between
from .flatness import flat_samples, sparse_counts
from .loudness import loud_channels, loud_in_words
from .recording import Recording, check_node_count

# The share of the epochs, or of the time, that may go so as to keep a channel or a time.
_AFFORDABLE = 0.25
# An offset counts once it is this many times the signal's fluctuation, or its drift from
# epoch to epoch. Leaving smaller means alone keeps the PLV equal to mne-connectivity's.
_OFFSET = 5.0


def screen(recording: Recording, marks: Marks, min_nodes: int) -> Recording:
    """Return what can be used of a recording, with one warning of all that cannot."""
    said: list[str] = []
    flat = flat_samples(recording)
    if (
        flat
        and not recording.spectra
        and len(sparse := sparse_counts(recording)) > len(flat) / 2
    ):
        raise ValueError(
            f"{listing(sparse)} are sparse counts, such as binned spike trains, and have no "
            "phase between the counts. Smooth them into rates and band-pass filter those, "
            "or leave them out with picks."
        )
    screened = _screen_run if recording.continuous else _screen_epochs
    recording = screened(recording, flat, marks, min_nodes, said)
    if len(said) == 1 and recording.kept is not None:
        warn(said[0], DroppedEpochsWarning)
    elif said:
        warn(" ".join(said), DataWarning)
    check_node_count(len(recording.nodes), min_nodes)
    _check_finite(recording)
    if not is_repeating() and (loud := loud_channels(recording)):
        warn(loud_in_words(loud), DataWarning)
    return recording if recording.spectra else _without_offsets(recording)


def _check_finite(recording: Recording) -> None:
    for channel, name in zip(recording.data, recording.node_names):
        for start, stop in recording.spans:
            finite = (
                np.isfinite(channel[:, start:stop])
                .reshape(len(channel), -1)
                .all(axis=1)
            )
            if finite.all():
                continue
            where = f"epoch {_numbers(recording)[np.argmin(finite)]}; drop the epoch"
            if recording.continuous:
                where = "the recording; annotate them as BAD"
            raise ValueError(
                f"Channel {name} has NaN or infinite samples in {where}, or mark the "
                "channel as bad."
            )


def _numbers(recording: Recording) -> Array:
    """Return the epochs' numbers in the input."""
    kept = recording.kept
    return np.arange(recording.n_epochs) if kept is None else np.flatnonzero(kept)


def _without_offsets(recording: Recording) -> Recording:
    """Subtract large means, which a wavelet would see as a step at each end of an epoch."""
    if recording.continuous:  # Every transform takes the mean out of each span.
        return recording
    data = recording.data
    spread = np.sqrt(
        data[..., :: max(1, recording.n_times // 32)].var(axis=2).mean(axis=1)
    )
    means = data.mean(axis=2)
    common = means.mean(axis=1, keepdims=True)
    drift = means.std(axis=1)
    usual = np.clip(drift, spread / 25, spread) if recording.n_epochs >= 10 else spread
    varying = (drift > _OFFSET * spread).any()
    if not (varying or (np.abs(common[:, 0]) > _OFFSET * usual).any()):
        return recording
    # All channels are treated alike, so that sums of them stay what they were.
    return replace(
        recording, data=data - (means if varying else common)[..., np.newaxis]
    )


def _too_costly(faults: dict[int, Array], n_expendable: int) -> list[int]:
    """Choose nodes to give up, worst first, until the others spoil few enough places."""
    order = sorted(faults, key=lambda node: -faults[node].mean())
    for count in range(len(order)):
        spoiled = np.logical_or.reduce([faults[node] for node in order[count:]]).mean()
        if spoiled <= _AFFORDABLE or (count >= n_expendable and spoiled < 1):
            return order[:count]
    return order


def _shared(faults: dict[int, Array], recording: Recording) -> Array:
    """Mark the samples at which every channel is at fault, unless that is all of them."""
    shared = np.zeros(recording.data.shape[1:3], bool)
    if len(faults) == len(recording.nodes):
        shared = np.logical_and.reduce(list(faults.values()))
    return shared & (not shared.all())


def _drop_nodes(
    recording: Recording, faults: dict[int, Array], min_nodes: int, said: list[str]
) -> tuple[Recording, dict[str, Array]]:
    """Take out the channels that are at fault too often; return the others' faults."""
    faults = {node: mask for node, mask in faults.items() if mask.any()}
    gone = _too_costly(faults, len(recording.nodes) - min_nodes)
    names = recording.node_names
    if gone:
        described = (
            names[node]
            if faults[node].all()
            else f"{names[node]} ({faults[node].mean():.0%} of the data)"
            for node in sorted(gone)
        )
        unusable = "Flat channels"
        if recording.continuous:
            unusable += ", or ones annotated BAD,"
        said.append(f"{unusable} have no phase and are left out: {listing(described)}.")
    rest = {names[node]: mask for node, mask in faults.items() if node not in gone}
    return recording.without(recording.nodes[gone]), rest


def _screen_run(
    recording: Recording,
    flat: dict[int, Array],
    marks: Marks,
    min_nodes: int,
    said: list[str],
) -> Recording:
    assert recording.times is not None
    names = recording.node_names
    faults = {node: mask.copy() for node, mask in flat.items()}
    cuts = []
    for name, *times in marks.bad:
        if name in names:
            start, stop = np.maximum(
                np.round((times - recording.times[0]) * recording.sfreq), 0
            ).astype(int)
            blank = np.zeros((1, recording.n_times), bool)
            faults.setdefault(names.index(name), blank)[0, start:stop] = True
    if not faults:
        return recording
    good = np.zeros(recording.n_times, bool)
    for start, stop in recording.spans:
        good[start:stop] = True
        cuts += [(start, start), (stop, stop)]
    usable = good & ~_shared(faults, recording)[0]
    usable = usable if usable.any() else good
    own = {node: mask[0, usable] for node, mask in faults.items()}
    recording, rest = _drop_nodes(recording, own, min_nodes, said)
    if rest:
        usable[usable] = ~np.logical_or.reduce(list(rest.values()))
    still = {
        names[n]: x[0] & good
        for n, x in flat.items()
        if names[n] in recording.node_names
    }
    if where := [name for name in still if still[name].any()]:
        seconds = np.logical_or.reduce(list(still.values())).sum() / recording.sfreq
        said.append(
            f"{seconds:.3g} s have no phase and are left out, being flat in "
            f"{listing(where) if len(where) < len(recording.nodes) else 'all channels'}."
        )
    cuts += runs(~usable)
    return replace(recording, good=spans_between(cuts, recording.n_times))


def _best_times(flat: Array) -> slice:
    """Return the range of samples that leaves the most data in epochs without a flat one."""
    n_epochs, n_times = flat.shape
    if flat.any(axis=1).mean() <= _AFFORDABLE:
        return slice(0, n_times)
    places = np.where(flat, np.arange(n_times), n_times)
    next_flat = np.minimum.accumulate(places[:, ::-1], axis=1)[:, ::-1]
    starts = np.r_[0, 1 + np.flatnonzero((flat[:, :-1] & ~flat[:, 1:]).any(axis=0))]
    stops = -np.sort(-next_flat[:, starts], axis=0)
    areas = (stops - starts) * np.arange(1, n_epochs + 1)[:, np.newaxis]
    count, start = np.unravel_index(areas.argmax(), areas.shape)
    return slice(int(starts[start]), int(stops[count, start]))


def _screen_epochs(
    recording: Recording,
    flat: dict[int, Array],
    marks: Marks,
    min_nodes: int,
    said: list[str],
) -> Recording:
    times = slice(0, recording.n_times)
    if not (flat or marks.joins):
        return recording
    shared = _shared(flat, recording)
    if recording.times is not None:
        times = _best_times(shared)
    if times != slice(0, recording.n_times):
        recording = replace(recording.between(times), trimmed=True)
        assert recording.times is not None
        said.append(
            "The epochs have flat stretches, such as padding, which have no phase; only "
            f"{recording.times[0]:.3f} to {recording.times[-1]:.3f} s is used."
        )
    crossing = marks.crossing(recording.times) if recording.times is not None else []
    reasons = {
        "flat in all channels": np.flatnonzero(shared[:, times].any(axis=1)),
        "across a join of recordings": np.array(crossing, int),
    }
    left = np.setdiff1d(
        np.arange(recording.n_epochs), np.concatenate(list(reasons.values()))
    )
    own: dict[int, Any] = {
        node: mask[left, times].any(axis=1) for node, mask in flat.items()
    }
    recording, rest = _drop_nodes(recording, own, min_nodes, said)
    if rest:
        reasons[f"flat in {listing(rest)}"] = left[
            np.logical_or.reduce(list(rest.values()))
        ]
    gone = np.concatenate(list(reasons.values()))
    if not len(gone):
        return recording
    causes = "; ".join(f"{listing(x)} ({why})" for why, x in reasons.items() if len(x))
    kept = np.setdiff1d(np.arange(recording.n_epochs), gone)
    if not len(kept):
        raise ValueError(
            f"No epoch can be used: {causes}. Cut shorter epochs, or crop them."
        )
    said.append(
        f"{recording.n_epochs - len(kept)} of {recording.n_epochs} epochs are left out: {causes}."
    )
    return recording.take(kept)


def screened_alike(first: Recording, second: Recording) -> list[Recording]:
    """Leave out of each recording the channels and times that screening took from the other."""
    both = [first.without(second.flat), second.without(first.flat)]
    if (
        first.times is None
        or second.times is None
        or not (first.trimmed or second.trimmed)
    ):
        return both
    tmin = max(first.times[0], second.times[0])
    tmax = min(first.times[-1], second.times[-1])
    return [recording.crop(tmin, tmax) for recording in both]
