"""Keep a table of the epochs' metadata as JSON, with every digit and with its columns' types.

The rows are in the form that mne-connectivity reads. JSON has no dates, so the types go apart.
"""

import json
from typing import Any

import numpy as np
import pandas as pd

_KEPT = ("float64", "int64", "bool", "str", "object")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value)


def _type_of(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {
            "categories": column.cat.categories.tolist(),
            "ordered": column.cat.ordered,
        }
    return str(column.dtype)


def encode(metadata: pd.DataFrame) -> dict[str, str]:
    """Return the rows, and any types that JSON does not keep. The index is the first column."""
    table = metadata.reset_index()
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    parts: dict[str, Any] = {"metadata": rows}
    if types := {k: _type_of(x) for k, x in table.items() if str(x.dtype) not in _KEPT}:
        parts["metadata_types"] = types
    return {name: json.dumps(x, default=_plain) for name, x in parts.items()}


def _restored(column: pd.Series, kind: Any) -> pd.Series:
    if isinstance(kind, dict):
        return column.astype(pd.CategoricalDtype(**kind))
    if kind.startswith("datetime64"):
        column = pd.to_datetime(column, format="ISO8601", utc="," in kind)
    return column.astype(kind)


def decode(rows: str, types: str) -> pd.DataFrame | None:
    """Undo :func:`encode`. A file of mne-connectivity has no types."""
    if not (records := json.loads(rows)):
        return None
    metadata = pd.DataFrame.from_records(records)
    for name, kind in json.loads(types).items():
        metadata[name] = _restored(metadata[name], kind)
    if len(metadata.columns) > 1:  # Early versions of MNE did not store the index.
        metadata = metadata.set_index(metadata.columns[0])
    if metadata.index.name == "index":
        metadata.index.name = None
    return metadata
