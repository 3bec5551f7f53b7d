"""Read and survey one recording, and hand it to some work, on whichever worker has it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from threading import Lock
from typing import Any

import mne
import numpy as np

from ..caveats import Caveat, once_each, warn
from ..core.arrays import spread
from ..core.checks import listing, with_remedy
from ..core.inference.influence import MIN_UNITS
from ..exceptions import DesignWarning, MissingEventError
from ..pipeline.epoching import Epoching, Prepared
from ..pipeline.libraries import gathered_with_libraries
from ..pipeline.margins import LESS_MEMORY, narrowed
from ..pipeline.reading.delimited import is_nothing
from ..pipeline.reading.sidecars import Run, read_run
from ..questions.common.design import Entry
from ..recording.channels import are_intracranial, pick_nodes
from ..recording.inputs import join_runs
from .folder import fingerprint

# A worker holds one recording at a time, however many threads it has. Python's record of
# warnings, too, is one for the whole process.
ONE_AT_A_TIME = Lock()


@dataclass(frozen=True)
class Portion:
    """The part of a recording that is fitted: some epochs, channels and times."""

    n_epochs: int
    channels: tuple[str, ...]
    n_times: int


@dataclass(frozen=True)
class Task:
    """A function of a recording's epochs, to be applied to each set of ``settings``.

    If a set has ``sources``, the function gets their signals instead of the sensors'. Without a
    ``portion``, it gets all the epochs, and how they came about. If a set has a ``margin``, the
    epochs are widened by that many samples. With some ``others`` of the same subject, it gets a
    dict of them all by condition.
    """

    work: Callable[..., Any]
    entry: Entry
    epoching: Epoching
    portion: Portion | None = None
    settings: tuple[dict[str, Any], ...] = ({},)
    others: dict[Entry, Portion] | None = None


@dataclass(frozen=True)
class Outcome:
    """The value and the caveats for each set of settings, or the error that ended the task."""

    values: list[tuple[Any, list[Caveat]]]
    error: str | None = None


def _on_all_conditions(
    task: Task, epochs: mne.BaseEpochs, others: dict[Entry, Portion]
) -> Outcome:
    conditions = {task.entry.condition: epochs}
    with gathered_with_libraries():  # The survey has remarked on these.
        for entry, portion in others.items():
            conditions[entry.condition] = _restricted(
                _load(entry, task.epoching)[0], portion, 0
            )
    values = []
    for settings in task.settings:
        with gathered_with_libraries() as caveats:
            values.append((task.work(conditions, **settings), once_each(caveats)))
    return Outcome(values)


def perform(_: None, task: Task) -> Outcome:
    """Read a recording and work on it; no failure of its own goes further."""
    values = []
    with ONE_AT_A_TIME, mne.use_log_level("warning"):
        try:
            widest = max(x.get("margin", 0) for x in task.settings)
            with gathered_with_libraries() as of_loading:
                epochs, history = _load(task.entry, task.epoching, widest)
            if task.portion is None:
                return Outcome([(task.work(epochs, history), once_each(of_loading))])
            epochs = _restricted(epochs, task.portion, widest)
            if task.others is not None:
                return _on_all_conditions(task, epochs, task.others)
            for settings in task.settings:
                with gathered_with_libraries() as caveats:
                    own = dict(settings)
                    data = narrowed(epochs, widest - own.get("margin", 0))
                    if "sources" in own:
                        data = own.pop("sources").transform(data)
                    values.append((task.work(data, **own), once_each(caveats)))
        except MemoryError as error:
            return Outcome([], str(with_remedy(error, LESS_MEMORY)))
        except Exception as error:  # A damaged file can raise anything.
            return Outcome([], " ".join(str(error).split()) or type(error).__name__)
    return Outcome(values)


def _prepare(run: Run, epoching: Epoching, subject: str) -> tuple[Prepared, list[str]]:
    """Return a run's epochs, and the files that its reader names."""
    own = replace(epoching, events=run.events or epoching.events)
    data = read_run(run, own.names)
    own = replace(
        own, exclude=[name for name in epoching.exclude if name in data.ch_names]
    )
    files = [str(x) for x in getattr(data, "filenames", []) if x]
    try:
        return own.prepare(data, True, subject), files
    except MissingEventError:
        if not (run.events and all(map(is_nothing, run.events))):
            raise
        return replace(own, events=epoching.events).prepare(data, True, subject), files


def _load(
    entry: Entry, epoching: Epoching, margin: int = 0
) -> tuple[mne.BaseEpochs, dict[str, Any]]:
    """Return the epochs of all a recording's runs, and how they came about."""
    prepared = list[Prepared]()
    files = list[str]()
    missing = {}
    wanted = set[str]()
    for run in entry.runs:
        wanted.update(
            x
            for x in run.events or epoching.names
            if x in epoching.names or not is_nothing(x)
        )
        try:
            one, own = _prepare(run, epoching, entry.subject)
            prepared = [*prepared, one]
            files = files + own
        except MissingEventError as error:
            missing[run.path.name] = error
    if not prepared:
        raise next(iter(missing.values()))
    if missing:
        warn(
            f"The runs {listing(missing)} have none of the events, and are not used.",
            DesignWarning,
        )
    if absent := sorted(wanted.difference(*(x.found for x in prepared))):
        warn(
            f"No run has the event {listing(absent)}; the others are used.",
            DesignWarning,
        )
    history = {
        "read": fingerprint(map(Path, files)),
        "dropped": dict(sum((Counter(x.dropped) for x in prepared), Counter())),
        "around_events": any(x.around_events for x in prepared),
        "tiled": any(x.tiled for x in prepared),
        "seconds": sum(x.seconds for x in prepared),
        "surroundings": [x.surroundings for x in prepared],
    }
    return _joined([x.widened(margin) for x in prepared]), history


def _joined(runs: list[mne.BaseEpochs]) -> mne.BaseEpochs:
    if len(runs) == 1:
        return runs[0]
    tmin = max(run.tmin for run in runs)
    tmax = min(run.tmax for run in runs)
    # Each kind of event keeps a code of its own, for its evoked response.
    codes = {
        x: n for n, x in enumerate(sorted({x for run in runs for x in run.event_id}), 1)
    }
    for run in runs:
        names = {code: name for name, code in run.event_id.items()}
        run.events[:, 2] = [codes[names[code]] for code in run.events[:, 2]]
        run.event_id = dict(codes)
        run.metadata = None
    return join_runs(
        mne.equalize_channels([run.crop(tmin, tmax) for run in runs], copy=False)
    )


def _restricted(
    epochs: mne.BaseEpochs, portion: Portion, margin: int
) -> mne.BaseEpochs:
    """Keep epochs from all through the recording, and mark the other channels as bad."""
    if portion.n_epochs < len(epochs):
        epochs = epochs[spread(len(epochs), portion.n_epochs)]
    epochs.info["bads"] = [
        name for name in epochs.ch_names if name not in portion.channels
    ]
    last = epochs.times[portion.n_times + 2 * margin - 1]
    return epochs.crop(tmax=last) if last < epochs.tmax else epochs


def survey(
    epochs: mne.BaseEpochs, history: dict[str, Any]
) -> tuple[dict[str, Any], mne.Info]:
    """Return what the study must know before any fit, and the channels' positions."""
    if len(epochs) < MIN_UNITS:
        raise ValueError(
            f"Only {len(epochs)} epochs are left, where {MIN_UNITS} are needed; that would also "
            "limit every recording that it is compared with."
        )
    nodes = pick_nodes(None, epochs.ch_names, epochs.info)
    digest = sha256()
    for epoch in epochs.get_data(copy=False):
        digest.update(epoch[nodes].data)
    digest.update(np.array([x["loc"] for x in epochs.info["chs"]]).data)
    digest.update(np.ascontiguousarray(epochs.events[:, [0, 2]]).data)
    filters = [epochs.info["highpass"], epochs.info["lowpass"]]
    digest.update(
        repr(
            [epochs.ch_names, epochs.get_channel_types(), epochs.tmin, filters]
        ).encode()
    )
    history = dict(history)
    surroundings = history.pop("surroundings")
    for own in filter(None, surroundings):
        digest.update(own.digest())
    facts = {
        "surrounded": all(surroundings),
        "digest": digest.hexdigest(),
        "sfreq": epochs.info["sfreq"],
        "n_times": len(epochs.times),
        "tmin": epochs.tmin,
        "n_epochs": len(epochs),
        "channels": [epochs.ch_names[node] for node in nodes],
        "names": epochs.ch_names,
        "intracranial": are_intracranial(epochs.info),
    }
    return facts | history, epochs.info
