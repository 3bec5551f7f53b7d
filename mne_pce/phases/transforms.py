"""Compute any part of a time-frequency array on demand, and never the whole of it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.fft import fft
from scipy.signal import oaconvolve

from ..core.arrays import Array, chunks
from ..recording.recording import Recording
from .kernels import edge_length

ALL = slice(None)
# With this many columns, a product is bound by arithmetic and not by reading the data.
_COLUMNS = 32
# BLAS packs all the rows of a product into a buffer, which it never frees.
_ROWS = 2048


class Transform(ABC):
    """Complex coefficients of a recording, with taper ``weights`` for each bin."""

    weights: Array  # (n_bins, n_tapers)
    length = 0  # Of the longest kernel, in samples.

    @abstractmethod
    def __call__(self, bins: Array, points: Array, epochs: slice = ALL) -> Array:
        """Return a new ``(n_nodes, n_epochs, n_points, n_bins, n_tapers)`` at sorted points."""

    @abstractmethod
    def of(self, recording: Recording) -> "Transform":
        """Return the same transform of other channels."""

    def edge(self, bins: Array) -> int:
        """Return how many samples at each end of the data the transform spoils."""
        return 0

    def energy(self, bins: Array) -> Array:
        """Return each bin's mean squared coefficient for white noise of unit variance."""
        return np.ones(len(bins))

    def gains(self, n_fft: int) -> Array:
        """Return the power that each bin passes of real data, from 0 to Nyquist."""
        raise NotImplementedError


def _power(kernel: Array, n_fft: int) -> Array:
    return (np.abs(fft(kernel, n_fft)) ** 2).sum(axis=0)


def _folded(powers: Array) -> Array:
    """Add the negative frequencies to the positive ones."""
    half = np.arange(powers.shape[1] // 2 + 1)
    return powers[:, half] + powers[:, -half]


class Stored(Transform):
    """Coefficients that already exist, at some or all time points."""

    def __init__(self, recording: Recording, used: Array, weights: Array) -> None:
        self._values = recording.data
        self._used = used
        self.weights = weights

    def of(self, recording: Recording) -> "Stored":
        """Use the same frequencies."""
        return Stored(recording, self._used, self.weights)

    def __call__(self, bins: Array, points: Array, epochs: slice = ALL) -> Array:
        """Look the coefficients up."""
        return self._values[:, epochs, points[:, np.newaxis], self._used[bins]]


def _project(data: Array, basis: Array) -> Array:
    """Multiply real ``(n_nodes, n_epochs, n_times)`` data by a complex matrix.

    The arithmetic is real, and the rows are read in the order in which they lie in memory.
    """
    columns = np.ascontiguousarray(basis).reshape(len(basis), -1).view(float)
    product = np.empty((*data.shape[:2], columns.shape[1]))
    order = (1, 0, 2) if data.strides[0] < data.strides[1] else (0, 1, 2)
    rows = data.transpose(order)
    out = product.transpose(order)
    # Rows that are not evenly spaced are worth gathering only if they come in short runs.
    merge = rows.shape[1] < 32 or rows.strides[0] == rows.shape[1] * rows.strides[1]
    for part in chunks(len(rows), rows.shape[1], _ROWS):
        some = rows[part].reshape(-1, len(basis)) if merge else rows[part]
        out[part] = (some @ columns).reshape(out[part].shape)
    return product.view(complex).reshape(*data.shape[:2], *basis.shape[1:])


class Tapered(Transform):
    """Fourier coefficients of whole epochs, each demeaned and then tapered."""

    def __init__(
        self, recording: Recording, tapers: Array, weights: Array, harmonics: Array
    ) -> None:
        self._data = recording.data
        self._tapers = tapers
        self._harmonics = harmonics
        self.weights = np.broadcast_to(weights, (len(harmonics), len(tapers)))
        self.length = recording.n_times
        self._recent: dict[int, Array] = {}

    def of(self, recording: Recording) -> "Tapered":
        """Use the same tapers and frequencies."""
        return Tapered(recording, self._tapers, self.weights, self._harmonics)

    def energy(self, bins: Array) -> Array:
        """Sum the squares of a taper."""
        return np.full(len(bins), (self._tapers**2).sum(axis=1).mean())

    def gains(self, n_fft: int) -> Array:
        """Move the tapers' response to each bin."""
        shifts = self._harmonics[:, np.newaxis] * n_fft // self.length
        return _folded(_power(self._tapers, n_fft)[np.arange(n_fft) - shifts])

    def _coefficients(self, bins: Array, epochs: slice) -> Array:
        n_times = self._data.shape[-1]
        turns = np.outer(np.arange(n_times), self._harmonics[bins]) % n_times
        waves = np.exp(-2j * np.pi / n_times * turns)
        basis = waves[:, :, np.newaxis] * self._tapers.T[:, np.newaxis]
        basis -= basis.mean(axis=0)
        return _project(self._data[:, epochs], basis)[:, :, np.newaxis]

    def __call__(self, bins: Array, points: Array, epochs: slice = ALL) -> Array:
        """Project on the tapered sinusoids; there is just one time point.

        One bin costs a whole pass over the data, so a few neighbours are computed with it and
        kept, in at most a quarter of the data's memory.
        """
        size = min(_COLUMNS, self.length // 16) // len(self._tapers)
        if len(bins) > 1 or size < 2 or epochs != ALL:
            return self._coefficients(bins, epochs)
        group, place = divmod(int(bins[0]), size)
        # Threads share this object, so the store is replaced and never changed.
        if group not in (recent := self._recent):
            wanted = np.arange(len(self._harmonics))[group * size :][:size]
            kept = dict(list(recent.items())[-1:])
            self._recent = recent = kept | {group: self._coefficients(wanted, ALL)}
        return recent[group][..., place : place + 1, :].copy()


class Convolution(Transform):
    """Convolution with one kernel per bin, inside each span and with zeros beyond it.

    With ``demean``, each span loses its mean first, so that an offset makes no step.
    """

    def __init__(
        self,
        recording: Recording,
        kernels: Sequence[Array],
        weights: Array | None = None,
        *,
        demean: bool = True,
    ) -> None:
        self._data = recording.data
        self._spans = recording.spans
        self._kernels = kernels
        self.weights = np.ones((len(kernels), 1)) if weights is None else weights
        self.length = max(kernel.shape[1] for kernel in kernels)
        self._means = [
            self._data[..., start:stop].mean(axis=-1, keepdims=True) if demean else None
            for start, stop in self._spans
        ]

    def of(self, recording: Recording) -> "Convolution":
        """Use the same kernels."""
        demean = self._means[0] is not None
        return Convolution(recording, self._kernels, self.weights, demean=demean)

    def energy(self, bins: Array) -> Array:
        """Sum the squares of each kernel."""
        return np.array(
            [(np.abs(self._kernels[x]) ** 2).sum(axis=1).mean() for x in bins]
        )

    def gains(self, n_fft: int) -> Array:
        """Transform each kernel."""
        return _folded(np.array([_power(kernel, n_fft) for kernel in self._kernels]))

    def edge(self, bins: Array) -> int:
        """Return the edge length of the longest kernel."""
        return max(edge_length(self._kernels[index]) for index in bins)

    def __call__(
        self, bins: Array, points: Array, epochs: slice = ALL, nodes: slice = ALL
    ) -> Array:
        """Convolve; points outside every span get zero."""
        data = self._data[nodes, epochs]
        shape = (*data.shape[:2], len(points), len(bins), self.weights.shape[1])
        out = np.zeros(shape, complex)
        for (start, stop), mean in zip(self._spans, self._means):
            first, last = np.searchsorted(points, [start, stop])
            for column, index in enumerate(bins if last > first else []):
                _convolve(
                    data[..., start:stop],
                    None if mean is None else mean[nodes, epochs],
                    self._kernels[index],
                    points[first:last] - start,
                    out[:, :, first:last, column],
                )
        return out


def _convolve(
    data: Array, mean: Array | None, kernel: Array, points: Array, out: Array
) -> None:
    """Fill ``out`` by direct products or by FFT, whichever takes fewer operations."""
    length = kernel.shape[1]
    n_rows = data.shape[0] * data.shape[1]
    half = (length - 1) // 2

    def reach(some: Array, nodes: slice = ALL) -> tuple[Array, Array]:
        """Return the data that some points need, and their place in its convolution."""
        start = max(0, some[0] + half - length + 1)
        part = data[nodes, :, start : some[-1] + half + 1]
        return part if mean is None else part - mean[nodes], some + half - start

    extent = points[-1] - points[0] + length
    # Building a direct product's matrix costs about as much as 100 rows of it.
    if len(points) * length * (n_rows + 100) < 250 * extent * n_rows:
        stretch = (points - points[0]) // max(length // 2, 32)
        padded = np.pad(kernel.T, [(1, 1), (0, 0)])
        for group in np.split(
            np.arange(len(points)), np.flatnonzero(np.diff(stretch)) + 1
        ):
            part, places = reach(points[group])
            lags = places - np.arange(part.shape[-1])[:, np.newaxis]
            basis = padded[np.clip(lags + 1, 0, length + 1)]
            out[:, :, group[0] : group[-1] + 1] = _project(part, basis)
        return
    for nodes in chunks(len(data), data.shape[1] * extent, 2**19):
        part, places = reach(points, nodes)
        for taper, taps in enumerate(kernel):
            full = oaconvolve(part, taps[np.newaxis, np.newaxis], axes=-1)
            out[nodes, :, :, taper] = full[..., places]


def inner_points(recording: Recording, margin: int) -> Array:
    """Return the samples that lie at least ``margin`` inside a span."""
    ranges = [
        np.arange(start + margin, stop - margin) for start, stop in recording.spans
    ]
    return np.concatenate(ranges)
