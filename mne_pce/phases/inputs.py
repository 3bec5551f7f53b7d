"""Read Epochs, Raw, spectra, arrays and source estimates into a ``Recording``."""

from collections.abc import Iterable
from typing import Any

import mne
import numpy as np
from mne.time_frequency import EpochsSpectrum, EpochsTFR

from ..core.arrays import Array
from ..core.checks import check_number, listing
from .channels import pick_nodes
from .recording import Recording, Spectra, check_copy, check_node_count, screen


def is_continuous(data: Any) -> bool:
    """Tell whether the input is Raw, or an array of ``(n_signals, n_times)``."""
    return isinstance(data, mne.io.BaseRaw) or getattr(data, "ndim", 0) == 2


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
) -> Recording:
    """Validate any supported input and copy the model's channels out of it."""
    if sfreq is not None:
        check_number("sfreq", sfreq)
    if not isinstance(
        data, mne.io.BaseRaw | mne.BaseEpochs | EpochsSpectrum | EpochsTFR
    ):
        return screen(_from_arrays(data, names, sfreq, picks), min_nodes)
    _check_sfreq(sfreq, data.info["sfreq"])
    nodes = pick_nodes(picks, data.ch_names, data.info)
    check_node_count(len(nodes), min_nodes)
    labels = {
        "names": list(data.ch_names),
        "nodes": nodes,
        "sfreq": float(data.info["sfreq"]),
        "info": data.info,
        "times": None if isinstance(data, EpochsSpectrum) else np.array(data.times),
    }
    if isinstance(data, mne.io.BaseRaw):
        check_copy(len(nodes), data.n_times)
        values = _real(data.get_data(nodes))[:, np.newaxis]
        return screen(Recording(values, good=good_spans(data), **labels), min_nodes)
    if isinstance(data, mne.BaseEpochs):
        data = settled(data)
        _check_not_empty(len(data))
        check_copy(len(data), len(nodes), len(data.times))
        values, spectra = _real(data.get_data(nodes).swapaxes(0, 1)), None
    else:
        values, spectra = _coefficients(data, nodes)
    trials = {key: getattr(data, key) for key in ("events", "event_id", "metadata")}
    if trials["events"] is None:  # Coefficients that were built from an array.
        trials |= {"events": np.array([[i, 0, 1] for i in range(values.shape[1])])}
    trials["event_id"] = trials["event_id"] or {}
    recording = Recording(values, spectra=spectra, trials=trials, **labels)
    return screen(recording, min_nodes)


def settled(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Return Epochs whose rejections are done, leaving the caller's as they were."""
    return epochs if epochs.preload else epochs.copy().drop_bad()


def good_spans(raw: mne.io.BaseRaw) -> list[tuple[int, int]]:
    """Return the sample ranges between BAD annotations and joins of recordings."""
    notes = raw.annotations
    onsets = (notes.onset - raw.first_time) * raw.info["sfreq"]
    ends = onsets + notes.duration * raw.info["sfreq"]
    cuts = [
        (max(round(onset), 0), round(end))
        for onset, end, text in zip(onsets, ends, notes.description)
        if text.lower().startswith(("bad", "edge", "boundary"))
    ]
    spans, start = [], 0
    for onset, end in [*sorted(cuts), (int(raw.n_times), 0)]:
        if min(onset, raw.n_times) > start:
            spans.append((start, min(onset, int(raw.n_times))))
        start = max(start, end)
    if not spans:
        raise ValueError(
            "The whole recording is annotated BAD; nothing is left to use."
        )
    return spans


def _check_sfreq(given: float | None, actual: float) -> None:
    if given is not None and not np.isclose(given, actual, rtol=1e-6):
        raise ValueError(
            f"sfreq={given} contradicts the data's own {actual:g} Hz; leave sfreq out."
        )


def _check_not_empty(n_epochs: int) -> None:
    if not n_epochs:
        raise ValueError(
            "There are no epochs: all were dropped, or a generator was already used up."
        )


def _real(values: Array) -> Array:
    if values.dtype.kind not in "fiu":
        raise ValueError(
            f"The signals must be real numbers; got {values.dtype}. Pass them before "
            "any Hilbert transform, or give ready-made phases to fit_pce."
        )
    return np.ascontiguousarray(values, dtype=float)


def _coefficients(data: Any, nodes: Array) -> tuple[Array, Spectra]:
    """Arrange coefficients as nodes, epochs, times, frequencies and tapers."""
    values = data.get_data(picks=nodes, exclude=())
    if not np.iscomplexobj(values):
        raise ValueError(
            "The data hold power, which has no phase; compute them with "
            'output="complex".'
        )
    if isinstance(data, EpochsSpectrum):
        values = values[..., np.newaxis]
    if values.ndim == 4:
        values, weights = values[:, :, np.newaxis], np.ones(1)
    elif data.weights is None:
        raise ValueError(
            "The coefficients have an axis of segments, or of tapers without weights; "
            'compute them again with method="multitaper", or average the segments.'
        )
    else:
        weights = np.asarray(data.weights)
    n_tapers, n_freqs = values.shape[2:4]
    weights = np.broadcast_to(weights.reshape(n_tapers, -1).T, (n_freqs, n_tapers))
    spectra = Spectra(np.array(data.freqs), weights, data.method, data)
    return values.transpose(1, 0, 4, 3, 2).astype(complex, copy=False), spectra


def _from_arrays(data: Any, names: Any, sfreq: float | None, picks: Any) -> Recording:
    continuous, estimate = is_continuous(data), None
    if not isinstance(data, np.ndarray):
        data, estimate = _stack(data)
    if data.ndim not in (2, 3) or 0 in data.shape[-2:]:
        raise ValueError(
            "An array must have shape (n_epochs, n_signals, n_times), or (n_signals, "
            f"n_times) if it is continuous; got {data.shape}."
        )
    data = data.reshape(-1, *data.shape[-2:])
    n_epochs, n_signals, n_times = data.shape
    _check_not_empty(n_epochs)
    if estimate is not None:
        _check_sfreq(sfreq, estimate.sfreq)
        sfreq, times = estimate.sfreq, np.array(estimate.times)
    elif sfreq is None:
        raise ValueError("An array has no sampling rate of its own; give sfreq in Hz.")
    else:
        times = np.arange(n_times) / sfreq
    names = [str(name) for name in (range(n_signals) if names is None else names)]
    if len(names) != n_signals or len(set(names)) != n_signals:
        raise ValueError(
            f"names needs a different name for each of the {n_signals} signals; got "
            f"{len(names)}: {listing(names)}."
        )
    nodes = pick_nodes(picks, names, None)
    check_copy(n_epochs, len(nodes), n_times)
    values = _real(data.swapaxes(0, 1)[nodes])
    good = [(0, n_times)] if continuous else None
    return Recording(values, names, nodes, float(sfreq), times, good=good)


def _stack(epochs: Any) -> tuple[Array, Any]:
    """Stack epochs that are arrays, source estimates or tuples of them."""
    if not isinstance(epochs, Iterable) or isinstance(epochs, str | bytes):
        raise TypeError(
            "data must be Epochs, Raw, complex EpochsSpectrum or EpochsTFR, an array, "
            f"or a sequence of arrays or source estimates; got {type(epochs).__name__}."
        )
    stack: list[Array] = []
    estimate = None
    for number, epoch in enumerate(epochs):
        parts = list(epoch) if isinstance(epoch, list | tuple) else [epoch]
        for index, part in enumerate(parts):
            if hasattr(part, "tstep"):
                estimate = part if estimate is None else estimate
                parts[index] = part.data
        parts = [np.atleast_2d(part) for part in parts]
        shape = (sum(map(len, parts)), *parts[0].shape[1:])
        expected = stack[0].shape if stack else (shape[0], shape[-1])
        if shape != expected or any(part.shape[1:] != shape[1:] for part in parts):
            raise ValueError(
                f"Every epoch must have one shape (n_signals, n_times) = {expected}; "
                f"epoch {number} has {listing(part.shape for part in parts)}."
            )
        stack.append(np.concatenate(parts))
    _check_not_empty(len(stack))
    return np.stack(stack), estimate


def check_epoched(recording: Recording) -> None:
    """Refuse input that has no epochs to fit across."""
    if recording.n_epochs < 2:
        raise ValueError(
            "This works across epochs, but the data are continuous or just one epoch. "
            "Cut them into epochs, or fit over time with pce_connectivity_time."
        )
