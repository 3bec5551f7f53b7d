"""Turn a covariate, as users have it, into one number for each usable epoch."""

from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.utils import logger

from ...columns import read_numbers
from ...core.arrays import Array
from ...core.checks import listing
from ...recording.inputs import check_epoched, without_rejected
from ...recording.recording import Recording

_MISSING = {"", "n/a", "na", "nan"}


def is_missing(value: Any) -> bool:
    """Tell whether a table's cell has no value."""
    return pd.isna(value) is True or str(value).strip().lower() in _MISSING


def _column(name: str, recording: Recording) -> Any:
    metadata = recording.trials.get("metadata")
    if metadata is None:
        raise ValueError(
            f"covariate={name!r} names a metadata column, but the data have no metadata; "
            "set epochs.metadata, or pass one value per epoch."
        )
    if name not in metadata.columns:
        raise ValueError(
            f"The metadata have no column {name!r}; the columns are "
            f"{listing(metadata.columns, 50)}."
        )
    return metadata[name]


def _aligned(values: Any, data: Any, n_epochs: int, label: str) -> Array:
    """Return one value per epoch, following any rejection that loading brought about."""
    values = np.asarray(values, dtype=object)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if isinstance(data, mne.BaseEpochs) and values.shape == data.selection.shape != (
        n_epochs,
    ):
        values = values[np.isin(data.selection, without_rejected(data).selection)]
    if values.shape != (n_epochs,):
        raise ValueError(
            f"{label} has shape {values.shape}, but there are {n_epochs} epochs. Give one "
            "value for each; a column of epochs.metadata stays aligned when epochs are "
            "dropped."
        )
    return values


def as_numbers(values: Array, label: str, unit: str = "epoch") -> Array:
    """Read numbers, booleans, numbers as text or two levels of text; missing is NaN."""
    texts = {
        n: str(int(x) if isinstance(x, bool | np.bool_) else x).strip()
        for n, x in enumerate(values)
        if not is_missing(x)
    }
    numbers, problems = read_numbers(texts)
    if problems:
        place = min(problems)
        raise ValueError(
            f"{label} holds {values[place]!r} at {unit} {place}, which is not a finite "
            "number. Use numbers with a decimal point or just two levels of text, and "
            "mark missing values as n/a."
        )
    if len(coding := {texts[n]: x for n, x in numbers.items()}) == 2:
        logger.info("%s is coded as %s.", label, coding)
    return np.array([numbers.get(n, np.nan) for n in range(len(values))])


def read_covariate(
    covariate: Any, data: Any, recording: Recording
) -> tuple[Array, Recording]:
    """Return the covariate and the recording, both without epochs that lack a value."""
    check_epoched(recording)
    label = "The covariate"
    if isinstance(covariate, str):
        label = f"The covariate {covariate!r}"
        covariate = _column(covariate, recording)
    else:
        screened = (
            np.ones(recording.n_epochs, bool)
            if recording.kept is None
            else recording.kept
        )
        covariate = _aligned(covariate, data, len(screened), label)[screened]
    values = as_numbers(np.asarray(covariate, dtype=object), label)
    kept = present(values, label)
    return values[kept], recording if len(kept) == len(values) else recording.take(kept)


def present(values: Array, label: str, unit: str = "epoch") -> Array:
    """Return the places that have a value, refusing a covariate that does not vary."""
    kept = np.flatnonzero(~np.isnan(values))
    if len(np.unique(values[kept])) < 2:
        state = "is constant" if len(kept) else "is missing"
        raise ValueError(
            f"{label} {state} in all {unit}s; it must vary to explain anything."
        )
    if n_missing := len(values) - len(kept):
        logger.info(
            "%s is missing in %d of %d %ss, which are left out.",
            label,
            n_missing,
            len(values),
            unit,
        )
    return kept


def as_weights(values: Array) -> Array:
    """Shift negative values up to zero, and scale them to sum to one along the last axis."""
    shifted = values - min(values.min(), 0)
    return shifted / shifted.sum(axis=-1, keepdims=True)
