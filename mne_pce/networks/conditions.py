"""Make one person's conditions alike in all but their coupling."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from itertools import combinations
from typing import Any

import mne
import numpy as np

from ..caveats import about, warn
from ..core.arrays import Array
from ..core.checks import check_option, listing
from ..core.inference.influence import MIN_UNITS
from ..exceptions import ComparabilityWarning, TooFewDataError
from ..recording.evoked import without_evoked
from ..recording.inputs import read_recording
from ..recording.rank.dimensions import Dimensions
from ..recording.rank.lost import without_sums
from ..recording.recording import Recording
from ..sources.sensors import average_reference, check_instance, with_projectors

ONLY_CONDITION = "all"
# Conditions alternate if they follow each other at least this often.
_FEWEST_SWITCHES = 4


def by_condition(data: Any) -> dict[str, Any]:
    """Return the Raw or Epochs of each condition."""
    if isinstance(data, list | tuple):
        raise TypeError(
            "data must be Raw or Epochs, or a dict of them by condition, such as dict(rest=a, "
            "task=b); got a list. Join the runs of one condition with MNE's concatenate functions."
        )
    given = data if isinstance(data, Mapping) else {ONLY_CONDITION: data}
    named = {str(name): x for name, x in given.items()}
    if not named or len(named) < len(given):
        raise ValueError(
            f"data needs one or more conditions of distinct names; got {list(given)}."
        )
    for inst in named.values():
        check_instance(inst)
    return named


def _as_epochs(
    inst: Any,
    picks: Any,
    times: tuple[float | None, float | None],
    duration: float,
    evoked: str,
) -> Recording:
    recording = read_recording(with_projectors(inst), picks=picks, times=times)
    if recording.continuous:
        recording = recording.tiled(round(duration * recording.sfreq))
    if recording.n_epochs < MIN_UNITS:
        raise TooFewDataError(
            f"There are {recording.n_epochs} usable epochs, and a network needs {MIN_UNITS}; give "
            "more data, or leave the condition out."
        )
    around_events = isinstance(inst, mne.BaseEpochs) and inst.tmin < 0
    if evoked == "remove" or (evoked == "auto" and around_events):
        return without_evoked(recording)
    return recording


def _on_common_axes(recordings: dict[str, Recording]) -> dict[str, Recording]:
    """Keep the channels that are good in all conditions, and the length of the shortest epochs."""
    rates = {x.sfreq for x in recordings.values()}
    if np.ptp(list(rates)) > 1e-6 * max(rates):
        raise ValueError(
            f"The conditions are sampled at {listing(f'{x:g}' for x in sorted(rates))} Hz; "
            "resample them to one rate."
        )
    first = next(iter(recordings.values()))
    names = [
        x
        for x in first.node_names
        if all(x in r.node_names for r in recordings.values())
    ]
    if len(names) < 2:
        raise ValueError(
            f"The conditions have {len(names)} good channels in common; give the same channels the "
            "same names."
        )
    lengths = [x.n_times for x in recordings.values()]
    if np.ptp(lengths) > 1:
        warn(
            f"The epochs last {min(lengths) / first.sfreq:.3g} to {max(lengths) / first.sfreq:.3g} "
            "s; all are cut to the shortest.",
            ComparabilityWarning,
        )
    common = {}
    for condition, own in recordings.items():
        assert own.info is not None
        rows = [own.node_names.index(name) for name in names]
        common[condition] = replace(
            own.between(slice(min(lengths))),
            data=own.data[rows, :, : min(lengths)],
            names=names,
            nodes=np.arange(len(names)),
            info=mne.pick_info(own.info, own.nodes[rows], verbose="error"),
        )
    return common


def read_conditions(
    data: Mapping[str, Any],
    picks: Any,
    times: tuple[float | None, float | None],
    duration: float,
    evoked: str,
) -> dict[str, Recording]:
    """Return each condition as epochs of the same channels and length."""
    check_option("evoked", evoked, ["auto", "keep", "remove"])
    recordings = {}
    for name, inst in data.items():
        with about(name) if len(data) > 1 else nullcontext():
            recordings[name] = _as_epochs(inst, picks, times, duration, evoked)
    return _on_common_axes(recordings)


def with_average_reference(recording: Recording) -> Recording:
    """Give any EEG the reference that sources are found in."""
    assert recording.info is not None
    matrix = average_reference(recording.info.get_channel_types())
    return replace(recording, data=np.tensordot(matrix, recording.data, 1))


def cleaned_alike(recordings: dict[str, Recording]) -> dict[str, Recording]:
    """Take out of every condition the dimensions that any has lost, as to ICA or interpolation."""
    if len(recordings) < 2:
        return recordings
    found = {name: Dimensions(x, "auto").lost for name, x in recordings.items()}
    sums = {
        name: x.sums for name, x in found.items() if x is not None and not x.referenced
    }
    return {
        name: without_sums(
            x, [y for other, y in sums.items() if other != name], sums.get(name)
        )
        for name, x in recordings.items()
    }


def as_mne(recording: Recording) -> mne.EpochsArray:
    """Return the epochs of a recording that has no other channels."""
    assert recording.times is not None and recording.info is not None
    info = recording.info.copy()
    info["bads"] = []
    return mne.EpochsArray(
        recording.data.swapaxes(0, 1),
        info,
        tmin=recording.times[0],
        proj=False,
        verbose="error",
    )


def _alternate(first: Recording, second: Recording) -> bool:
    if not (first.trials and second.trials):
        return False
    assert first.info is not None and second.info is not None
    assert first.times is not None and second.times is not None
    if first.info["meas_date"] != second.info["meas_date"]:
        return False
    onsets = [np.sort(x.trials["events"][:, 0]) for x in (first, second)]
    if np.array_equal(onsets[0], onsets[1]):
        # These are two windows of the same trials, or two files that start alike.
        return abs(first.times[0] - second.times[0]) > np.ptp(first.times) / 2
    order = np.argsort(np.concatenate(onsets))
    switches = np.diff(order < len(onsets[0]))
    # The events of two files also interleave, but some then fall close together by chance.
    gaps = np.diff(np.concatenate(onsets)[order])[switches]
    least = min(np.diff(x).min() for x in onsets)
    return bool(switches.sum() >= _FEWEST_SWITCHES and gaps.min() >= 0.4 * least)


def alternating(recordings: Mapping[str, Recording]) -> Array:
    """Mark the pairs of conditions that take turns in one recording, so that time is controlled."""
    marks = np.zeros((len(recordings),) * 2, bool)
    for (row, first), (column, second) in combinations(
        enumerate(recordings.values()), 2
    ):
        marks[row, column] = marks[column, row] = _alternate(first, second)
    return marks
