"""A quick look at whether offsets turn within a pooled band, so that one fit cancels them.

A delay ``tau`` makes the offset turn with frequency, as ``2 pi f tau``. The look takes the locking
of plain Fourier coefficients in the whole band and in its halves, quarters and finer parts. It fits
nothing and finds no edge: it says which parts are worth a test or a warning, and which edges
pooling made.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import stats
from scipy.fft import rfftfreq

from ..caveats import warn
from ..core.arrays import Array, adjoint, ratio, spread, unit
from ..core.checks import listing
from ..exceptions import DelayWarning
from ..phases.flanks import project_segments, segment_length, segment_taper
from ..phases.kernels import Band
from ..recording.recording import Recording
from ..results.conventions import Edges
from ..results.layout import EdgeValues
from .grid import Analysis
from .measures import JOINT, OF_LAG

SPLITS = (2, 4, 8, 16)
# Only a band that has this many bins is cut into sixteenths, and no more of them are taken.
_MOST_BINS = 64
# The share of the bins that are independent under the taper.
_WORTH = 0.8
# Below this share of the parts' mean size, pooling costs an edge half of its Wald statistic.
_CANCELS = 0.7
# An estimate is worth a warning below this share, if the edge is this many standard errors from
# zero and its locking this strong. The same clarity makes a share precise to about 0.1.
_CANCELLED = 0.35
_CLEAR = 8.0
_STRONG = 0.25
# An edge turns enough to spoil the conditioning on its ends once pooling keeps less than this of
# it.
_TURNS = 0.9
# A joint fit needs this many independent samples for each node, besides the one that it uses up.
_SAMPLES_PER_NODE = 2
# Estimators look at no more epochs than these, which keeps the cost near a twentieth of a fit.
GLANCE = 32


def is_lagged(method: str) -> bool:
    """Tell whether a method measures only the imaginary part."""
    return method == "pce_imag" or method in OF_LAG


def parts_of(band: Band, n_parts: int) -> list[Band]:
    """Cut a band into equal parts."""
    limits = np.linspace(*band, n_parts + 1).tolist()
    return list(pairwise(limits))


def part_numbers(freqs: Array, band: Band, n_parts: int) -> Array:
    """Return the part in which each of a band's frequencies lies."""
    places = (freqs - band[0]) / (band[1] - band[0]) * n_parts
    return np.clip(places + 1e-9, 0, n_parts - 1).astype(int)


def _coefficients(
    recording: Recording, band: Band, most: int | None
) -> tuple[Array, Array]:
    """Return some of a band's frequencies, and ``(n_freqs, n_nodes, n_segments)`` phasors."""
    if recording.spectra:
        freqs = recording.spectra.freqs
    else:
        length = segment_length(recording, band)
        freqs = rfftfreq(length, 1 / recording.sfreq)
    bins = np.flatnonzero((freqs >= band[0] - 1e-9) & (freqs <= band[1] + 1e-9))
    if len(bins) > _MOST_BINS:
        bins = bins[spread(len(bins), _MOST_BINS)]
    if recording.spectra:
        values = recording.data[:, :, recording.n_times // 2, bins, 0]
    else:
        values = project_segments(recording, segment_taper(length), bins, most)
    return freqs[bins], np.ascontiguousarray(
        np.moveaxis(unit(values), 2, 0), np.complex64
    )


def _partial(locking: Array, counts: Array) -> Array:
    """Return the partial coherency, under a ridge that covers scarce samples and lost rank."""
    n_nodes = locking.shape[-1]
    ridge = np.maximum(0.02, 0.25 * n_nodes / counts)[:, np.newaxis, np.newaxis]
    inverse = np.linalg.inv(locking + ridge * np.eye(n_nodes))
    scales = np.einsum("pnn->pn", inverse).real ** -0.5
    return -inverse * scales[:, :, np.newaxis] * scales[:, np.newaxis]


@dataclass(frozen=True, eq=False)
class Turning:
    """The ``(n_parts, n_edges)`` locking in each split of a band, and its standard error.

    The split into one part is the pooled band.
    """

    band: Band
    values: dict[int, Array]
    errors: dict[int, Array]
    n_nodes: int

    @classmethod
    def of(
        cls,
        recording: Recording,
        band: Band,
        edges: Edges,
        partial: bool,
        most: int | None = None,
    ) -> "Turning | None":
        """Look at all epochs, or at ``most`` of them; a band of few bins gives None.

        With ``partial``, each edge is conditioned on the other nodes. A glance at some epochs takes
        only the finest split.
        """
        freqs, phasors = _coefficients(recording, band, most)
        splits = [x for x in SPLITS if len(set(part_numbers(freqs, band, x))) == x]
        if len(freqs) < _MOST_BINS:
            splits = [x for x in splits if x < SPLITS[-1]]
        if not splits or len(freqs) < 4:
            return None
        numbers = part_numbers(freqs, band, splits[-1])
        sums = []
        for number in range(splits[-1]):
            own = np.hstack(phasors[numbers == number])
            sums.append(own @ adjoint(own))
        values = {}
        errors = {}
        for n_parts in [1, *(splits[-1:] if most else splits)]:
            counts = (
                np.bincount(numbers).reshape(n_parts, -1).sum(axis=1) * phasors.shape[2]
            )
            locking = np.reshape(sums, (n_parts, -1, *sums[0].shape)).sum(axis=1)
            locking /= counts[:, np.newaxis, np.newaxis]
            independent = _WORTH * counts
            if partial:
                locking = _partial(locking, counts)
                independent = np.maximum(
                    independent - phasors.shape[1], independent / 4
                )
            values[n_parts] = locking[:, edges[0], edges[1]] * np.not_equal(*edges)
            errors[n_parts] = (2 * independent[:, np.newaxis]) ** -0.5
        return cls(band, values, errors, phasors.shape[1])

    def scores(self, n_parts: int, lagged: bool) -> Array:
        """Return how many standard errors each part's value lies from zero."""
        values = self.values[n_parts]
        return np.abs(values.imag if lagged else values) / self.errors[n_parts]

    @property
    def joint_splits(self) -> list[int]:
        """The splits whose parts have enough samples to condition on all the nodes."""
        fewest = _SAMPLES_PER_NODE * self.n_nodes
        return [
            x for x, errors in self.errors.items() if errors.max() ** -2 / 2 >= fewest
        ]

    def made_by_pooling(self, n_parts: int, lagged: bool) -> Array:
        """Mark the ``(n_parts, n_edges)`` partial coherencies that vanish in the finest parts.

        One fit cannot account for a relay whose edges turn within it, and links the relay's ends.
        """
        finest = max(self.joint_splits, default=1)
        own = self.values[n_parts]
        if finest <= n_parts or not (self.pooled_share(False) < _TURNS).any():
            return np.zeros(own.shape, bool)
        finer = self.values[finest].reshape(n_parts, -1, own.shape[1]).mean(axis=1)
        if lagged:
            own = own.imag
            finer = finer.imag
        kept = ratio((finer * own.conj()).real, np.abs(own) ** 2)
        return (kept < 0.5) & (self.scores(n_parts, lagged) > 1)

    def cancelled(self, lagged: bool) -> Array:
        """Mark the edges that some part shows beyond chance, and of which pooling loses much."""
        found = np.zeros(self.values[1].shape[1], bool)
        tail = 0.05 / (len(found) * sum(self.values))
        critical = stats.norm.isf(tail / 2) if lagged else np.sqrt(-2 * np.log(tail))
        for n_parts in list(self.values)[1:]:
            scores = self.scores(n_parts, lagged)
            values = self.values[n_parts].imag if lagged else self.values[n_parts]
            # Parts that hold only noise would seem to cancel each other.
            values = np.where(scores > 2.5, values, 0)
            share = ratio(np.abs(values.sum(axis=0)), np.abs(values).sum(axis=0))
            found |= (scores.max(axis=0) > critical) & (share < _CANCELS)
        return found

    @property
    def size(self) -> Array:
        """Each edge's mean locking over the finest parts, without the bias of noise."""
        finest = max(self.values)
        squares = np.abs(self.values[finest]) ** 2 - 2 * self.errors[finest] ** 2
        return np.sqrt(np.maximum(squares, 0)).mean(axis=0)

    def pooled_share(self, lagged: bool) -> Array:
        """Return the share of that which the pooled measure keeps, or NaN for unclear edges."""
        pooled = self.values[1][0]
        finest = max(self.values)
        clear = self.size > np.maximum(
            _CLEAR * self.errors[1][0], 1.5 * self.errors[finest].mean()
        )
        share = ratio(pooled.imag if lagged else np.abs(pooled), self.size)
        return np.where(clear, share, np.nan)

    def clearly_cancelled(self, lagged: bool) -> Array:
        """Mark the strong edges of which the pooled measure keeps little, though parts show it."""
        lost = np.abs(self.pooled_share(lagged)) < _CANCELLED
        return lost & (self.size > _STRONG) & self.cancelled(lagged)


def find_turning(
    analysis: Analysis, method: str, most: int | None = None
) -> list[Turning | None]:
    """Look at each of an analysis's frequencies that is a pooled band."""
    layout = analysis.layout
    bands = [analysis.pooled_band(freq) for freq in range(layout.shape[2])]
    recording = analysis.recording
    if most is None and any(bands) and recording.chains is None and analysis.overlap:
        # Repeated samples would make chance look clear.
        kept = analysis.overlap.independent(analysis.reach)
        recording = replace(recording, data=recording.data[:, kept])
    return [
        Turning.of(recording, band, layout.edges, method in JOINT, most)
        if band and layout.shape[1]
        else None
        for band in bands
    ]


def pooled_shares(
    analysis: Analysis, turnings: list[Turning | None], method: str
) -> Array:
    """Return the ``(n_edges, n_freqs)`` shares of :meth:`Turning.pooled_share`."""
    blank = np.full(analysis.layout.shape[1], np.nan)
    return np.transpose(
        [x.pooled_share(is_lagged(method)) if x else blank for x in turnings]
    )


def with_turning(
    con: EdgeValues, analysis: Analysis, turnings: list[Turning | None]
) -> EdgeValues:
    """Give an estimate of whole bands the attribute ``pooled_share``, if any edge is clear."""
    n_rows, _, _, n_times = analysis.layout.shape
    shares = pooled_shares(analysis, turnings, con.method)
    if n_rows * n_times == 1 and np.isfinite(shares).any():
        return con.with_values(con.values, pooled_share=shares.astype(np.float32))
    return con


def turnings_of(
    analysis: Analysis, methods: Iterable[str], most: int | None = None
) -> dict[str, list[Turning | None]]:
    """Look once for all the joint methods, and once for all the pairwise ones."""
    looks: dict[bool, list[Turning | None]] = {}
    turnings = {}
    for method in methods:
        if (method in JOINT) not in looks:
            looks[method in JOINT] = find_turning(analysis, method, most)
        turnings[method] = looks[method in JOINT]
    return turnings


def warn_if_cancelled(
    analysis: Analysis, turnings: dict[str, list[Turning | None]]
) -> None:
    """Warn once of the clear edges that pooling has cancelled in any of some methods."""
    names = analysis.recording.node_names
    rows, columns = analysis.layout.edges
    for method, own in turnings.items():
        for turning in filter(None, own):
            if (lost := turning.clearly_cancelled(is_lagged(method))).any():
                edges = listing(
                    (
                        f"{names[m]} - {names[n]}"
                        for m, n in zip(rows[lost], columns[lost])
                    ),
                    3,
                )
                low, high = turning.band
                warn(
                    f"Pooling {low:.3g} to {high:.3g} Hz has cancelled most of {method!r} in "
                    f"{edges}: the lag turns within the band, as a delay makes it do. For the mean "
                    'strength of its parts, give method="pce" and subbands=4 or 8. edge_test and '
                    "direction_test look at the parts by themselves.",
                    DelayWarning,
                )
                return
