"""Read any supported input into a screened ``Recording``."""

from typing import Any

import mne
import numpy as np
from mne.time_frequency import EpochsSpectrum, EpochsTFR

from ..caveats import warn
from ..core.checks import check_number, listing
from ..exceptions import DataWarning
from .annotations import Marks, read_epoch_annotations, read_raw_annotations
from .arrays import are_runs, is_one_run, read_arrays
from .channels import pick_nodes
from .coefficients import read_coefficients
from .marks.unmixed import source_set, warn_if_sets_differ
from .naming import warn_if_not_brain
from .recording import (
    Recording,
    check_copy,
    check_node_count,
    check_not_empty,
    check_sfreq,
    real_signals,
)
from .screening import screen


def _all_are(data: Any, kind: type) -> bool:
    return (
        isinstance(data, list | tuple)
        and bool(data)
        and all(isinstance(x, kind) for x in data)
    )


def is_continuous(data: Any) -> bool:
    """Tell whether the input is one or more runs, rather than epochs."""
    raw = mne.io.BaseRaw
    return (
        isinstance(data, raw)
        or _all_are(data, raw)
        or is_one_run(data)
        or are_runs(data)
    )


def reusable(data: Any) -> Any:
    """Return the input in a form that can be read twice: a generator becomes a list."""
    return (
        list(data) if hasattr(data, "__next__") and not hasattr(data, "info") else data
    )


def read_recording(
    data: Any,
    names: Any = None,
    sfreq: float | None = None,
    picks: Any = None,
    min_nodes: int = 2,
    *,
    times: tuple[float | None, float | None] = (None, None),
    runs_allowed: bool = True,
) -> Recording:
    """Validate the input, and take the model's usable samples between two times."""
    if sfreq is not None:
        check_number("sfreq", sfreq)
    if _all_are(data, mne.io.BaseRaw) or _all_are(data, mne.BaseEpochs):
        data = join_runs(data)
    if isinstance(data, mne.io.BaseRaw | mne.BaseEpochs | EpochsSpectrum | EpochsTFR):
        check_sfreq(sfreq, data.info["sfreq"])
        recording, marks = _from_mne(data, picks, min_nodes)
    else:
        recording = read_arrays(data, names, sfreq, picks, runs_allowed)
        marks = Marks()
    return screen(recording.crop(*times), marks, min_nodes)


def join_runs(runs: Any) -> Any:
    """Join copies of several runs; a channel that is bad in one is bad in all."""
    raw = isinstance(runs[0], mne.io.BaseRaw)
    runs = [run.copy() if raw else _without_joins(run) for run in runs]
    warn_if_sets_differ([source_set(run.info) for run in runs], "The runs")
    bads = sorted({name for run in runs for name in run.info["bads"]})
    for number, run in enumerate(runs):
        if (run.ch_names, run.info["sfreq"]) != (
            runs[0].ch_names,
            runs[0].info["sfreq"],
        ):
            raise ValueError(
                f"Run {number} differs from the first in its channels or sampling rate; use "
                "mne.equalize_channels, or resample."
            )
        run.info["bads"] = bads
    if any(run.info["projs"] != runs[0].info["projs"] for run in runs):
        # MNE joins only runs with the same projectors, so each takes its own first.
        for run in runs:
            run.load_data().apply_proj(verbose="error")
            run.info["projs"].clear()
    if raw:
        return mne.concatenate_raws(runs, preload=True, on_mismatch="warn")
    return mne.concatenate_epochs(runs, on_mismatch="warn")


def _without_joins(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Return a copy without annotations, which concatenation would lose unread."""
    epochs = without_rejected(epochs).copy()
    crossing = read_epoch_annotations(epochs).crossing(epochs.times)
    return epochs.drop(crossing).set_annotations(None)


def _from_mne(data: Any, picks: Any, min_nodes: int) -> tuple[Recording, Marks]:
    nodes = pick_nodes(picks, data.ch_names, data.info)
    check_node_count(len(nodes), min_nodes)
    warn_if_not_brain(data.info, nodes, picks)
    labels = {
        "names": list(data.ch_names),
        "nodes": nodes,
        "sfreq": float(data.info["sfreq"]),
        "info": data.info,
        "times": None if isinstance(data, EpochsSpectrum) else np.array(data.times),
    }
    pending = pending_projectors(data.info, nodes)
    if isinstance(data, mne.io.BaseRaw):
        check_copy(len(nodes), data.n_times)
        # Cutting the recording into Epochs would apply them too.
        projected = data.copy().apply_proj() if pending else data
        values = real_signals(projected.get_data(nodes))[:, np.newaxis]
        good, marks = read_raw_annotations(data)
        return Recording(values, good=good, **labels), marks
    if pending:
        warn(
            f"The projectors {listing(pending)} are not applied to these data, and what "
            "they would remove counts as coupling. Call apply_proj(), or del_proj().",
            DataWarning,
        )
    if isinstance(data, mne.BaseEpochs):
        data = without_rejected(data)
        check_not_empty(len(data))
        check_copy(len(data), len(nodes), len(data.times))
        if data.preload:
            values = real_signals(data.get_data(copy=False).swapaxes(0, 1), nodes)
        else:
            values = real_signals(data.get_data(nodes).swapaxes(0, 1))
        spectra = None
        marks = read_epoch_annotations(data)
    else:
        values, spectra = read_coefficients(data, nodes)
        marks = Marks()
    trials = {key: getattr(data, key) for key in ("events", "event_id", "metadata")}
    if trials["events"] is None:  # Coefficients that were built from an array.
        trials |= {"events": np.array([[i, 0, 1] for i in range(values.shape[1])])}
    trials["event_id"] = trials["event_id"] or {}
    return Recording(
        values,
        spectra=spectra,
        trials=trials,
        selection=getattr(data, "selection", None),
        **labels,
    ), marks


def pending_projectors(info: mne.Info, nodes: Any) -> list[str]:
    """Name the projectors that would change the model's channels, but are not applied."""
    names = {info.ch_names[node] for node in nodes}
    return [
        repr(projector["desc"])
        for projector in info["projs"]
        if not projector["active"]
        and names.intersection(projector["data"]["col_names"])
    ]


def without_rejected(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Return Epochs whose rejections are done, leaving the caller's as they were."""
    return epochs if epochs.preload else epochs.copy().drop_bad()


def check_epoched(recording: Recording) -> None:
    """Refuse input that has no epochs to fit across."""
    if recording.n_epochs < 2:
        raise ValueError(
            "This works across epochs, but the data are continuous or just one epoch. "
            "Cut them into epochs, or fit over time with pce_connectivity_time."
        )
