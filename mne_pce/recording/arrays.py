"""Read arrays, source estimates and sequences of them into a ``Recording``."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ..caveats import warn
from ..core.arrays import Array
from ..core.checks import listing
from ..exceptions import DataWarning
from .channels import pick_nodes
from .recording import Recording, check_copy, check_not_empty, check_sfreq, real_signals


def _is_estimate(data: Any) -> bool:
    return hasattr(data, "tstep")


def _is_row(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return bool(data) and np.isscalar(data[0])
    return getattr(data, "ndim", 0) == 1


def is_one_run(data: Any) -> bool:
    """Tell whether the input is one ``(n_signals, n_times)`` array, in any form."""
    if isinstance(data, list | tuple):
        return bool(data) and all(map(_is_row, data))
    return _is_estimate(data) or getattr(data, "ndim", 0) == 2


def are_runs(data: Any) -> bool:
    """Tell whether the input is a list of continuous arrays that differ in length."""
    return (
        isinstance(data, list | tuple)
        and all(getattr(run, "ndim", 0) == 2 for run in data)
        and len({len(run) for run in data}) == 1
        and len({run.shape for run in data}) > 1
    )


def read_arrays(
    data: Any, names: Any, sfreq: float | None, picks: Any, runs_allowed: bool
) -> Recording:
    """Read epochs, one continuous run or, if allowed, runs of several lengths."""
    lengths = None
    estimate = None
    if runs_allowed and are_runs(data):
        lengths = [run.shape[1] for run in data]
        data = np.concatenate(data, axis=1)
    elif is_one_run(data) and not isinstance(data, np.ndarray):
        data, estimate = _stack([data])
        data = data[0]
    elif not isinstance(data, np.ndarray):
        data, estimate = _stack(data)
    if data.ndim not in (2, 3) or 0 in data.shape[-2:]:
        raise ValueError(
            "An array must have shape (n_epochs, n_signals, n_times), or (n_signals, "
            f"n_times) if it is continuous; got {data.shape}."
        )
    good = None
    if data.ndim == 2:
        good = list(pairwise(np.cumsum([0, *(lengths or data.shape[1:])]).tolist()))
    data = data.reshape(-1, *data.shape[-2:])
    n_epochs, n_signals, n_times = data.shape
    check_not_empty(n_epochs)
    if estimate is not None:
        check_sfreq(sfreq, estimate.sfreq)
        sfreq = estimate.sfreq
        times = np.array(estimate.times)
    elif sfreq is None:
        raise ValueError("An array has no sampling rate of its own; give sfreq in Hz.")
    else:
        times = np.arange(n_times) / sfreq
    names = _signal_names(names, n_signals)
    nodes = pick_nodes(picks, names, None)
    check_copy(n_epochs, len(nodes), n_times)
    values = real_signals(data.swapaxes(0, 1), nodes)
    _warn_if_magnitudes(values, estimate is not None)
    return Recording(
        values,
        names,
        nodes,
        float(sfreq),
        times,
        good=good,
        of_inverse=estimate is not None,
    )


def _signal_names(names: Any, n_signals: int) -> list[str]:
    """Return the names as text; a Label gives its own."""
    given = range(n_signals) if names is None else names
    names = [str(getattr(name, "name", name)) for name in given]
    if len(names) != n_signals or len(set(names)) != n_signals:
        raise ValueError(
            f"names needs a different name for each of the {n_signals} signals; got "
            f"{len(names)}: {listing(names)}."
        )
    return names


def _warn_if_magnitudes(values: Array, of_sources: bool) -> None:
    """Warn of signals that are never negative, unless an offset can explain that."""
    if values.size < 100 or (values[0] < 0).any() or not values.min() >= 0:
        return
    if (
        np.count_nonzero(values[0]) < values[0].size / 2
    ):  # Sparse counts get their own error.
        return
    if (
        of_sources
        or np.median(values.mean(axis=(1, 2)) - 3 * values.std(axis=(1, 2))) < 0
    ):
        warn(
            "The signals are never negative, so they seem to be magnitudes, as from an "
            "inverse with free orientations. A magnitude has lost its phase, and the result "
            'will be wrong. Use pick_ori="normal", or "max-power" for a beamformer.',
            DataWarning,
        )


def _check_estimate(estimate: Any, first: Any, number: int) -> None:
    if estimate.data.ndim == 3:
        raise ValueError(
            "Vector source estimates have three orientations at each source, and a node "
            'needs one. Use pick_ori="normal" in the inverse, or stc.project("pca").'
        )
    own = estimate.vertices
    expected = first.vertices
    same = {
        "vertices": len(own) == len(expected)
        and all(map(np.array_equal, own, expected)),
        "sampling rate": np.isclose(estimate.tstep, first.tstep, rtol=1e-6, atol=0),
        "start time": abs(estimate.tmin - first.tmin) < first.tstep / 2,
    }
    if differing := [what for what in same if not same[what]]:
        raise ValueError(
            f"Source estimate {number} differs from the first in its {listing(differing)}; "
            "morph, resample or crop them to match."
        )


def _stack(epochs: Any) -> tuple[Array, Any]:
    """Stack epochs that are arrays, source estimates or tuples of them."""
    if not isinstance(epochs, Iterable) or isinstance(epochs, str | bytes):
        raise TypeError(
            "data must be Epochs, Raw, complex EpochsSpectrum or EpochsTFR, an array, "
            f"or a sequence of arrays or source estimates; got {type(epochs).__name__}."
        )
    stack: list[Array] = []
    firsts: dict[int, Any] = {}
    for number, epoch in enumerate(epochs):
        parts = list(epoch) if isinstance(epoch, list | tuple) else [epoch]
        for index, part in enumerate(parts):
            if _is_estimate(part):
                _check_estimate(part, firsts.setdefault(index, part), number)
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
    check_not_empty(len(stack))
    return np.stack(stack), next(iter(firsts.values()), None)
