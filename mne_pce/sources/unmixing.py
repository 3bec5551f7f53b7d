"""From cross-spectra and a head to the patterns and filters of sources.

All is in scaled units, in which each type of sensor has the same power.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..core.arrays import Array
from ..core.unmixing.dipoles import scan_dipoles
from ..core.unmixing.subspace import chance_ratio, decompose, leading_directions
from .spectra import CrossSpectra

# The principal directions that are kept: at most so many, and one for so many samples.
_MOST_DIRECTIONS = 90
_SAMPLES_PER_DIRECTION = 6
# A background between white and 1 / f, or a little bent, exceeds its flanks' forecast by this much.
_SLACK = 1.1
# The scan is whitened by the flanks, plus this share of their mean power for the head's error.
# In ``benchmarks.scalp``, any share from 0.01 to 0.3 does about as well.
_HEAD_ERROR = 0.05


@dataclass(frozen=True, eq=False)
class Unmixed:
    """Filters as rows, each of unit power in the band, and their dipoles' points and fields."""

    filters: Array
    points: Array
    fields: Array


@dataclass(frozen=True, eq=False)
class Subspace:
    """Cross-spectra, their principal directions, and the band's falling ratios to its flanks.

    The first ``n_rhythmic`` of these stand out, and the data have ``rank`` dimensions.
    """

    spectra: CrossSpectra
    basis: Array
    rank: int
    ratios: Array
    n_rhythmic: int

    @classmethod
    def of(cls, spectra: CrossSpectra) -> "Subspace":
        """Count the directions in which the band has more than background alone could give."""
        band = spectra.band.sum(axis=0)
        flanks = spectra.flanks.sum(axis=0)
        most = min(_MOST_DIRECTIONS, int(spectra.counts.min() / _SAMPLES_PER_DIRECTION))
        basis, rank = leading_directions(spectra.total, max(most, 1))
        ratios = decompose(band, flanks, basis)[0]
        # One flank cannot foretell the background's level, so most directions must show it.
        level = _SLACK * (1 if spectra.n_flanks == 2 else np.median(ratios))
        limit = level * chance_ratio(basis.shape[1], *spectra.counts)
        return cls(spectra, basis, rank, ratios, int((ratios > limit).sum()))

    def left_out(self, count: int) -> float:
        """Return the share of the rhythm's excess over its flanks that some sources miss."""
        excess = self.ratios[: self.n_rhythmic] - 1
        return float(excess[count:].sum() / excess.sum()) if len(excess) else 0.0

    def unmix(self, fields: Array, count: int, half: int | None = None) -> Unmixed:
        """Turn the leading components, of all the data or of one half, into dipoles.

        The dipoles only choose directions in the components' span, so a rough head will do.
        """
        band, flanks = (
            x.sum(axis=0) if half is None else x[half]
            for x in (self.spectra.band, self.spectra.flanks)
        )
        filters = decompose(band, flanks, self.basis)[1][:, :count]
        powers, turn = np.linalg.eigh(self.basis.T @ flanks @ self.basis)
        whitener = (self.basis @ turn / np.sqrt(powers + _HEAD_ERROR * powers.mean())).T
        patterns = whitener @ band @ filters
        points, moments = scan_dipoles(np.tensordot(whitener, fields, 1), patterns)
        dipoles = np.einsum("cko,ko->ck", fields[:, points], moments)
        mixing = np.linalg.lstsq(patterns, whitener @ dipoles, rcond=None)[0]
        unmixing = np.linalg.inv(mixing)
        unmixing /= np.linalg.norm(unmixing, axis=1, keepdims=True)
        return Unmixed(unmixing @ filters.T, points, dipoles)


def stability(whole: Unmixed, halves: list[Unmixed], band: Array) -> Array:
    """Correlate each source's two signals, as the filters of the two halves give them."""

    def likeness(first: Array, second: Array) -> Array:
        sizes = (np.einsum("kc,kc->k", x @ band, x) for x in (first, second))
        return np.abs(first @ band @ second.T) / np.sqrt(np.outer(*sizes))

    first, second = (
        x.filters[
            linear_sum_assignment(likeness(whole.filters, x.filters), maximize=True)[1]
        ]
        for x in halves
    )
    return np.minimum(likeness(first, second).diagonal(), 1)
