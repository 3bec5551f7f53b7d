"""Gather an estimator's many arguments into the few objects that do its work."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np

from ..phases.inputs import is_continuous, read_recording
from ..phases.recording import Recording
from ..phases.timing import Timing

Arguments: TypeAlias = Mapping[str, Any]


def gather(kind: Any, arguments: Mapping[str, Any], **extra: Any) -> Any:
    """Build a dataclass from the arguments that have its fields' names."""
    given = {f.name: arguments[f.name] for f in fields(kind) if f.name in arguments}
    return kind(**{**given, **extra})


def read_arguments(arguments: Arguments, min_nodes: int = 2) -> Recording:
    """Read the recording that an estimator's arguments describe."""
    keys = ("data", "names", "sfreq", "picks")
    data, names, sfreq, picks = (arguments.get(key) for key in keys)
    return read_recording(data, names, sfreq, picks, min_nodes)


def shared_attrs(recording: Recording, arguments: Arguments) -> dict[str, Any]:
    """Return the settings that every result records."""
    timing = gather(Timing, arguments)
    return {
        "n_epochs_used": recording.n_epochs,
        "sfreq": recording.sfreq,
        "window": timing.window,
        "decim": timing.decim,
        "padding": timing.padding,
        **{
            key: np.ravel(arguments[key]).tolist()
            for key in ("fmin", "fmax", "tmin", "tmax", "mt_bandwidth")
            if arguments.get(key) is not None
        },
    }


def read_time_series(arguments: Arguments) -> Recording:
    """Read a recording that can be filtered; one channel is enough."""
    if hasattr(arguments["data"], "freqs"):
        raise ValueError(
            "Cross-frequency measures filter the signals themselves; pass Epochs, Raw "
            "or an array instead of their coefficients."
        )
    return read_arguments(arguments, min_nodes=1)


def check_epoched(data: Any, n_epochs: int = 2) -> None:
    """Refuse input that has no epochs to fit across."""
    if is_continuous(data) or n_epochs < 2:
        raise ValueError(
            "This works across epochs, but the data are continuous or just one epoch. "
            "Cut them into epochs, or fit over time with pce_connectivity_time."
        )
