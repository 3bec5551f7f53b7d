"""What a container is made of, under any version of mne-connectivity."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.arrays import Array

AXES = ("components", "freqs", "times")
# What mne-connectivity leaves among the attributes when it builds, saves or combines.
DERIVED = (
    "events",
    "metadata",
    "metadata_types",
    "event_id_keys",
    "event_id_vals",
    "data_structure",
)
# Arrays that describe the data behind one result.
MEASURED = (
    "power",
    "flank_power",
    "pooled_share",
    "ghost",
    "baseline_level",
    "contacts",
    "edge_snr",
)
# Attributes with a value for each frequency, band, node or epoch.
_LISTS = {
    *("reg", "amplitude", "n_samples", "fmin", "fmax", "tmin", "tmax", "n_cycles"),
    *("node_names", "picks", "picks_index", "selection", "flank_power", "doubts"),
    "matched_freqs",
}


def trials_of(con: Any) -> dict[str, Any]:
    """Return ``events``, ``event_id`` and ``metadata``, or nothing if there are no events.

    After mne-connectivity 0.9, only a container with a value for each epoch has them.
    """
    events = getattr(con, "events", None)
    if events is None or not len(events):
        metadata = getattr(con, "metadata", None)
        return {} if metadata is None or metadata.empty else {"metadata": metadata}
    return {"events": events, "event_id": con.event_id, "metadata": con.metadata}


def as_listed(key: str, value: Any) -> Any:
    """Give a list back its axis: netCDF returns a list of one value as that value."""
    if key in _LISTS and value is not None:
        return np.atleast_1d(value).tolist()
    return value


@dataclass(frozen=True, eq=False)
class Parts:
    """The name of a stock class, its raveled values, and its constructor's other arguments."""

    kind: str
    values: Array
    axes: dict[str, Any]
    attrs: dict[str, Any]
    trials: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, con: Any) -> "Parts":
        """Take a container apart; the values are not copied."""
        stock = (
            x for x in type(con).__mro__ if x.__module__.startswith("mne_connectivity")
        )
        return cls(
            next(stock).__name__,
            con.get_data("raveled"),
            {axis: con.coords[axis].values for axis in AXES if axis in con.dims},
            {key: value for key, value in con.attrs.items() if key not in DERIVED},
            trials_of(con),
        )

    def build(self, kind: Any) -> Any:
        """Return an instance of a class of this kind."""
        attrs = dict(self.attrs)
        trials = self.trials if hasattr(kind, "n_epochs") else {}
        # The constructor would turn these large arrays into nested lists.
        arrays = {key: np.asarray(attrs.pop(key)) for key in MEASURED if key in attrs}
        con = kind(
            self.values, names=attrs.pop("node_names"), **self.axes, **attrs, **trials
        )
        con.attrs.update(arrays)
        return con
