"""One validated form for every kind of input."""

from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np

from ..core.arrays import Array
from ..core.checks import check_memory, listing, warn


@dataclass(frozen=True, eq=False)
class Spectra:
    """The axes of coefficients that the caller computed, and the caller's object."""

    freqs: Array
    weights: Array  # (n_freqs, n_tapers)
    method: str
    source: Any


@dataclass(frozen=True, eq=False)
class Recording:
    """A private copy of the model's channels, with the labels of all channels.

    ``data`` has shape ``(n_nodes, n_epochs, n_times)``, with two more axes,
    frequencies and tapers, if it holds ``spectra``. Continuous data are one epoch,
    and ``good`` holds the sample ranges of it that may be used.
    """

    data: Array
    names: list[str]
    nodes: Array
    sfreq: float
    times: Array | None
    info: mne.Info | None = None
    good: list[tuple[int, int]] | None = None
    spectra: Spectra | None = None
    trials: dict[str, Any] = field(default_factory=dict)  # events, event_id, metadata

    @property
    def n_epochs(self) -> int:
        """The number of epochs."""
        return self.data.shape[1]

    @property
    def n_times(self) -> int:
        """The number of time points in an epoch."""
        return self.data.shape[2]

    @property
    def continuous(self) -> bool:
        """Whether this is one unbroken recording rather than epochs."""
        return self.good is not None

    @property
    def spans(self) -> list[tuple[int, int]]:
        """The sample ranges that no filter may reach beyond."""
        return [(0, self.n_times)] if self.good is None else self.good

    @property
    def node_names(self) -> list[str]:
        """The names of the model's channels."""
        return [self.names[node] for node in self.nodes]

    def time_range(self, tmin: float | None, tmax: float | None) -> slice:
        """Return the samples nearest ``tmin`` to nearest ``tmax``, both included."""
        if tmin is None and tmax is None:
            return slice(0, self.n_times)
        if self.times is None:
            raise ValueError(
                "tmin and tmax cannot crop a spectrum; give them to compute_psd."
            )
        first, last = self.times[[0, -1]]
        low, high = first if tmin is None else tmin, last if tmax is None else tmax
        samples = self.times * self.sfreq
        inside = np.flatnonzero(
            (samples >= np.round(low * self.sfreq) - 0.5)
            & (samples <= np.round(high * self.sfreq) + 0.5)
        )
        extent = f"the data run from {first:.3f} to {last:.3f} s"
        if not len(inside):
            raise ValueError(f"tmin={tmin} and tmax={tmax} leave no samples; {extent}.")
        if low < first - 1 / self.sfreq or high > last + 1.001 / self.sfreq:
            warn(f"tmin={tmin} and tmax={tmax} reach outside the data; {extent}.")
        return slice(int(inside[0]), int(inside[-1]) + 1)

    def crop(self, tmin: float | None, tmax: float | None) -> "Recording":
        """Return the part between two times."""
        keep = self.time_range(tmin, tmax)
        if self.times is None:
            return self
        good = self.good and [
            (max(start, keep.start) - keep.start, min(stop, keep.stop) - keep.start)
            for start, stop in self.good
            if start < keep.stop and stop > keep.start
        ]
        if good == []:
            raise ValueError(
                f"Everything from tmin={tmin} to tmax={tmax} is marked BAD."
            )
        data, times = self.data[:, :, keep], self.times[keep]
        return replace(self, data=data, times=times, good=good)

    def take(self, epochs: Array) -> "Recording":
        """Return some of the epochs."""
        trials = dict(self.trials)
        if trials:
            trials["events"] = trials["events"][epochs]
            if trials["metadata"] is not None:
                trials["metadata"] = trials["metadata"].iloc[epochs]
        return replace(self, data=self.data[:, epochs], trials=trials)


def check_copy(*shape: int) -> None:
    """Refuse data whose working copy would not fit in memory."""
    what = f"Data of shape {shape}"
    check_memory(16 * np.prod(shape, dtype=float), what, "pick, crop or resample")


def screen(recording: Recording, min_nodes: int) -> Recording:
    """Refuse samples that have no phase, and leave out channels that are flat."""
    flat = np.zeros(len(recording.nodes), dtype=bool)
    for node, name in enumerate(recording.node_names):
        flat[node] = _is_flat(recording, recording.data[node], name)
    if flat.any():
        names = listing(np.array(recording.node_names)[flat])
        warn(f"Flat channels have no phase and are left out: {names}.")
        data, nodes = recording.data[~flat], recording.nodes[~flat]
        recording = replace(recording, data=data, nodes=nodes)
    check_node_count(len(recording.nodes), min_nodes)
    return recording


def check_node_count(n_nodes: int, min_nodes: int) -> None:
    """Refuse a model with too few channels."""
    if n_nodes < min_nodes:
        raise ValueError(
            f"At least {min_nodes} usable channels are needed; got {n_nodes}. Bad, flat "
            "and non-data channels are left out: check info['bads'] and the channel "
            "types, or name the channels in picks."
        )


def _is_flat(recording: Recording, channel: Array, name: str) -> bool:
    """Tell whether a channel is flat throughout; object if it is so only in part."""
    parts = [channel[:, start:stop] for start, stop in recording.spans]
    values = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
    values = values.reshape(len(values), -1)
    finite = np.isfinite(values).all(axis=1)
    remedy = "or mark the channel as bad"
    if not finite.all():
        if recording.continuous:
            where, remedy = "the recording", f"annotate them as BAD, {remedy}"
        else:
            where, remedy = f"epoch {np.argmin(finite)}", f"drop the epoch, {remedy}"
        raise ValueError(
            f"Channel {name} has NaN or infinite samples in {where}; {remedy}."
        )
    level = 0 if recording.spectra else values[:, :1]
    flat = (values == level).all(axis=1)
    if flat.any() and not flat.all():
        raise ValueError(
            f"Channel {name} is flat in epoch {listing(np.flatnonzero(flat))}, where "
            f"it has no phase; drop those epochs, {remedy}."
        )
    if recording.continuous and not flat.all():
        size = max(20, round(recording.sfreq))
        seconds = values[0, : values.size // size * size].reshape(-1, size)
        if n_flat := (seconds == seconds[:, :1]).all(axis=1).sum():
            warn(
                f"Channel {name} is flat for about {n_flat * size / recording.sfreq:.0f}"
                f" s, where its phase means nothing; annotate that as BAD, {remedy}."
            )
    return bool(flat.all())
