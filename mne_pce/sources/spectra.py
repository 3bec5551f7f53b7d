"""The real cross-spectra from which sources are found: inside a band, and beside it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import rfft, rfftfreq

from ..core.arrays import Array, ratio
from ..core.unmixing.subspace import flank_weights
from ..exceptions import SourceError
from ..files import NamedArrays
from ..phases.flanks import (
    FEWEST_BINS,
    LOWER,
    UPPER,
    flank_bins,
    passband,
    segment_length,
    segment_taper,
    segments,
)
from ..phases.kernels import Band
from ..recording.recording import Recording

# A segment counts as no louder than this many times the median one.
_LOUDEST = 3.0
_FEWEST_SEGMENTS = 4


@dataclass(frozen=True, eq=False)
class CrossSpectra(NamedArrays):
    """One recording's ``band`` and ``flanks``, each ``(2, n_channels, n_channels)`` by half.

    ``counts`` are the numbers of independent real samples in the two, and ``n_flanks`` tells
    whether filters left one flank or both. ``coarse`` has the cross-spectrum at each of
    ``freqs``, for pictures.
    """

    names: list[str]
    band: Array
    flanks: Array
    counts: Array
    n_flanks: int
    freqs: Array
    coarse: Array

    @classmethod
    def of(
        cls, recording: Recording, band: Band, shown: Band | None = None
    ) -> "CrossSpectra":
        """Average over tapered segments, of which no few loud ones can rule.

        Recordings with bands of their own can be pooled if their ``coarse`` bins are those of one
        band that is ``shown``.
        """
        length = segment_length(recording, band)
        freqs = rfftfreq(length, 1 / recording.sfreq)
        taper = segment_taper(length)
        inside, flanks = _bins(recording, freqs, band)
        used = slice(1, np.flatnonzero(inside | flanks[1])[-1] + 1)
        freqs = freqs[used]
        inside = inside[used]
        flanks = [x[used] for x in flanks]
        values = np.concatenate(
            [rfft(x * taper)[..., used] for x in segments(recording, length)], axis=1
        )
        if (n_segments := values.shape[1]) < _FEWEST_SEGMENTS:
            raise SourceError(
                f"The data hold {n_segments} stretches of {length / recording.sfreq:.2g} s, and "
                f"sources need at least {_FEWEST_SEGMENTS}; use more data."
            )
        values *= np.sqrt(2 / (recording.sfreq * (taper @ taper) * n_segments))
        power = values.real**2 + values.imag**2
        power /= power[..., inside].sum(axis=(1, 2), keepdims=True)
        loudness = power[..., inside | flanks[0] | flanks[1]].sum(axis=(0, 2))
        shares = np.minimum(ratio(_LOUDEST * np.median(loudness), loudness), 1)
        values *= np.sqrt(shares)[:, np.newaxis]
        weights = [
            inside / inside.sum(),
            flank_weights(freqs, shares @ power.sum(axis=0), inside, flanks),
        ]
        halves = np.array_split(values, 2, axis=1)
        own, beside = (np.array([_real_outer(x, w) for x in halves]) for w in weights)
        # Tapering ties neighbouring bins together.
        worth = 2 * n_segments * (taper @ taper) ** 2 / (length * (taper**4).sum())
        centres, shapes = _coarse_bins(freqs, shown or band)
        return cls(
            recording.node_names,
            own,
            beside,
            np.array([worth / (w @ w) for w in weights]),
            sum(bool(x.any()) for x in flanks),
            centres,
            np.array([_real_outer(values, w) for w in shapes]),
        )

    @property
    def total(self) -> Array:
        """The cross-spectrum of all the samples, whose directions say nothing of the band's ratio.

        Directions chosen with more weight on the band would seem to hold a rhythm by chance.
        """
        return (self.counts[0] * self.band + self.counts[1] * self.flanks).sum(axis=0)

    def mapped(self, matrix: Array) -> "CrossSpectra":
        """Return the cross-spectra of weighted sums of the channels, one for each row."""
        band, flanks, coarse = (
            matrix @ x @ matrix.T for x in (self.band, self.flanks, self.coarse)
        )
        return replace(self, band=band, flanks=flanks, coarse=coarse)


def _bins(recording: Recording, freqs: Array, band: Band) -> tuple[Array, list[Array]]:
    """Mark the band's bins, and those of its flanks that the recording's filters passed."""
    low, high = band
    inside = (freqs >= low) & (freqs <= high)
    if not inside.any() or low < 2 * freqs[1]:
        raise SourceError(
            f"Stretches of {1 / freqs[1]:.2g} s cannot resolve {low:g} to {high:g} Hz; use "
            f"epochs of at least {max(3 / low, 1 / (high - low)):.2g} s."
        )
    highpass, lowpass = passed = passband(recording, band)
    flanks = flank_bins(freqs, band, passed)
    if sum(x.sum() for x in flanks) < FEWEST_BINS or highpass > high or lowpass < low:
        raise SourceError(
            f"Sources are found by comparing {low:g} to {high:g} Hz with the frequencies beside "
            f"it, but the data hold only {highpass:.3g} to {lowpass:.3g} Hz. Find them in data "
            f"that keep {LOWER[0] * low:.2g} to {UPPER[1] * high:.2g} Hz; transform then takes any."
        )
    return inside, flanks


def _real_outer(values: Array, weights: Array) -> Array:
    """Return the weighted sum over bins, and the sum over segments, of ``Re(x x^H)``."""
    rows = values[..., weights > 0] * np.sqrt(weights[weights > 0])
    rows = np.ascontiguousarray(rows).reshape(len(rows), -1).view(float)
    return rows @ rows.T


def _coarse_bins(freqs: Array, band: Band) -> tuple[Array, Array]:
    """Return 24 frequencies that depend on the band alone, and the weights of bins for each."""
    centres = np.geomspace(LOWER[0] * band[0], UPPER[1] * band[1], 24)
    widths = np.maximum(np.gradient(centres), freqs[0])[:, np.newaxis]
    shapes = np.maximum(1 - np.abs(freqs - centres[:, np.newaxis]) / widths, 0)
    return centres, ratio(shapes, shapes.sum(axis=1, keepdims=True))
