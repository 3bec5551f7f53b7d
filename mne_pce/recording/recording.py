"""One validated form for every kind of input."""

from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np

from ..caveats import warn
from ..core.arrays import Array
from ..core.checks import check_memory
from ..exceptions import ArgumentWarning


@dataclass(frozen=True, eq=False)
class Spectra:
    """The axes of coefficients that the caller computed."""

    freqs: Array
    weights: Array  # (n_freqs, n_tapers)
    method: str


@dataclass(frozen=True, eq=False)
class Recording:
    """The model's channels, which may be a view of the caller's, with all channels' labels.

    ``data`` has shape ``(n_nodes, n_epochs, n_times)``, with two more axes,
    frequencies and tapers, if it holds ``spectra``. Continuous data are one epoch,
    and ``good`` holds the sample ranges of it that may be used. Spectra have no
    ``times``; their third axis holds Welch's segments. ``kept`` marks the input's epochs
    that remain, ``flat`` lists the channels that screening took out of the model, and
    ``trimmed`` says whether it cropped the epochs. ``selection`` numbers the epochs as MNE does.
    ``with_evoked`` is the recording as it was, if its evoked responses were taken out.
    ``chains`` labels the runs of epochs whose filters reach into each other, if that is known.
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
    kept: Array | None = None
    flat: tuple[int, ...] = ()
    trimmed: bool = False
    selection: Array | None = None
    of_inverse: bool = False  # Whether the signals are source estimates.
    with_evoked: "Recording | None" = None
    chains: Array | None = None

    @classmethod
    def blank(cls, seconds: float, sfreq: float) -> "Recording":
        """Return one epoch without channels, for which filters can be designed."""
        data = np.empty((0, 1, round(seconds * sfreq)))
        return cls(data, [], np.zeros(0, int), sfreq, None)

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
        low = first if tmin is None else tmin
        high = last if tmax is None else tmax
        samples = self.times * self.sfreq
        inside = np.flatnonzero(
            (samples >= np.round(low * self.sfreq) - 0.5)
            & (samples <= np.round(high * self.sfreq) + 0.5)
        )
        extent = f"the data run from {first:.3f} to {last:.3f} s"
        if not len(inside):
            raise ValueError(f"tmin={tmin} and tmax={tmax} leave no samples; {extent}.")
        if low < first - 1 / self.sfreq or high > last + 1.001 / self.sfreq:
            warn(
                f"tmin={tmin} and tmax={tmax} reach outside the data; {extent}.",
                ArgumentWarning,
            )
        return slice(int(inside[0]), int(inside[-1]) + 1)

    def crop(self, tmin: float | None, tmax: float | None) -> "Recording":
        """Return the part between two times."""
        keep = self.time_range(tmin, tmax)
        if self.good and not any(
            a < keep.stop and b > keep.start for a, b in self.good
        ):
            raise ValueError(
                f"Everything from tmin={tmin} to tmax={tmax} is marked BAD."
            )
        return self.between(keep)

    def between(self, keep: slice) -> "Recording":
        """Return a range of samples."""
        if self.times is None:
            return self
        good = self.good and [
            (max(start, keep.start) - keep.start, min(stop, keep.stop) - keep.start)
            for start, stop in self.good
            if start < keep.stop and stop > keep.start
        ]
        data = self.data[:, :, keep]
        times = self.times[keep]
        return replace(self, data=data, times=times, good=good)

    def take(self, epochs: Array) -> "Recording":
        """Return some of the epochs, given by number in rising order."""
        trials = dict(self.trials)
        if trials:
            trials["events"] = trials["events"][epochs]
            if trials["metadata"] is not None:
                trials["metadata"] = trials["metadata"].iloc[epochs]
        kept = np.ones(self.n_epochs, bool) if self.kept is None else self.kept.copy()
        kept[np.delete(np.flatnonzero(kept), epochs)] = False
        selection = (
            np.arange(self.n_epochs) if self.selection is None else self.selection
        )[epochs]
        return replace(
            self,
            data=self.data[:, epochs],
            trials=trials,
            kept=kept,
            selection=selection,
        )

    def tiled(self, length: int) -> "Recording":
        """Cut continuous data into epochs of some samples, within each good span."""
        starts = np.array(
            [x for a, b in self.spans for x in range(a, b - length + 1, length)], int
        )
        data = self.data[:, 0][:, starts[:, np.newaxis] + np.arange(length)]
        return replace(self, data=data, times=np.arange(length) / self.sfreq, good=None)

    def without(self, channels: Any) -> "Recording":
        """Take some channels, given by number, out of the model as flat."""
        gone = np.isin(self.nodes, channels)
        if not gone.any():
            return self
        flat = (*self.flat, *self.nodes[gone].tolist())
        return replace(self, data=self.data[~gone], nodes=self.nodes[~gone], flat=flat)


def check_copy(*shape: int) -> None:
    """Refuse data whose working copy would not fit in memory."""
    what = f"Data of shape {shape}"
    check_memory(16 * np.prod(shape, dtype=float), what, "pick, crop or resample")


def check_node_count(n_nodes: int, min_nodes: int) -> None:
    """Refuse a model with too few channels."""
    if n_nodes < min_nodes:
        raise ValueError(
            f"At least {min_nodes} usable channels are needed; got {n_nodes}. Bad, flat "
            "and non-data channels are left out: check info['bads'] and the channel "
            "types, or name the channels in picks."
        )


def check_sfreq(given: float | None, actual: float) -> None:
    """Refuse a sampling rate that contradicts the data."""
    if given is not None and not np.isclose(given, actual, rtol=1e-6):
        raise ValueError(
            f"sfreq={given} contradicts the data's own {actual:g} Hz; leave sfreq out."
        )


def check_not_empty(n_epochs: int) -> None:
    """Refuse data without epochs."""
    if not n_epochs:
        raise ValueError(
            "There are no epochs: all were dropped, or a generator was already used up."
        )


def real_signals(values: Array, nodes: Array | None = None) -> Array:
    """Return some or all signals, read-only and in double precision, refusing complex ones.

    They are copied only if they have to be gathered or converted.
    """
    if values.dtype.kind not in "fiu":
        raise ValueError(
            f"The signals must be real numbers; got {values.dtype}. Pass them before "
            "any Hilbert transform, or give ready-made phases to fit_pce."
        )
    if nodes is not None:
        in_a_row = len(nodes) and (np.diff(nodes) == 1).all()
        values = values[nodes[0] : nodes[-1] + 1] if in_a_row else values[nodes]
    *across, along = values.strides
    in_rows = along == values.itemsize and min(across) >= along * values.shape[-1]
    if values.dtype != float or not in_rows:
        values = np.ascontiguousarray(values, dtype=float)
    values = np.asarray(values).view()
    values.flags.writeable = False
    return values
