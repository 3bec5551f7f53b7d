"""Find the dimensions that referencing and cleaning took from a recording, and refill them.

A lost dimension makes some channel an exact sum of the others, so that each seems to
predict every other directly. ``info`` often does not know of it, and files of 16 bits blur
it, so it is found by a gap in the spectrum of the channels' correlations.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.fft import irfft, rfft

from ...core.arrays import Array, ratio
from ..recording import Recording

# Each is a gap, as the ratio of two successive eigenvalues, and the most that the lower one
# may be. In ``benchmarks.thresholds rank``, data that lost nothing have gaps up to 1.4, and a
# lost dimension in 16 bits over 1e5. A ceiling of 2e-3 is a residue of 4% in amplitude, and one
# of 1e-6 is 16-bit rounding. Most dimensions may lie below one strong common signal, so losing
# most of them takes the wider gap.
_LOST = (30, 2e-3)
_MOSTLY_LOST = (1e4, 1e-6)
# Dropping a channel afterwards leaves a nearly lost dimension: there, a gap of 11 to 64 above
# 0.01 to 0.07. A gap just clear of 1.4 is believed in data that have plainly lost others.
_NEARLY_LOST = (4, 0.2)
_ALSO_NEARLY_LOST = (2, 0.3)
# A strong edge spreads over two channels and a relay over three, so a lost sum needs four.
_SPREAD = 4
_FLOOR = 1e-13  # The rounding of eigenvalues in double precision, for 500 channels.
_N_TYPICAL = 8  # The mean of so many spectra is within 1 / sqrt(8) even for one epoch.
_PIECES = 24  # A run needs three to be sure of two whole ones, so this tells eight runs apart.
# Far from the small seeds of users' own simulations, whose noise it must not repeat.
_STREAM = 0x9E3779B9


@dataclass(frozen=True, eq=False)
class Lost:
    """The sums of channels that vanish, and the noise that stands in for them.

    ``sums.T @ data`` is about zero, and ``data + mixing @ noise.data`` has full rank. Both
    matrices have a row for each node. ``n_nearly`` of the sums are small, but not rounding. If
    ``referenced``, the last of the noise is the channels' own mean, which is thereby taken out.
    """

    sums: Array
    mixing: Array
    noise: Recording
    n_nearly: int = 0
    referenced: bool = False


def union(recording: Recording, sums: list[Array]) -> Array:
    """Return a basis of several sets of sums; those within 25 degrees count as one."""
    scale = np.linalg.norm(_samples(recording), axis=1, keepdims=True)
    bases = np.hstack([np.linalg.qr(x * scale)[0] for x in sums])
    vectors, sizes, _ = np.linalg.svd(bases, full_matrices=False)
    return vectors[:, sizes > 0.3] / scale


def without_sums(
    recording: Recording, sums: list[Array], own: Array | None
) -> Recording:
    """Regress some sums out of a recording, but for those near the ones that it has lost itself."""
    if not sums:
        return recording
    samples = _samples(recording)
    scale = np.linalg.norm(samples, axis=1, keepdims=True)
    basis = np.linalg.qr(union(recording, sums) * scale)[0]
    if own is not None:
        lost = np.linalg.qr(own * scale)[0]
        vectors, sizes, _ = np.linalg.svd(
            basis - lost @ (lost.T @ basis), full_matrices=False
        )
        basis = vectors[:, sizes > np.sin(np.radians(25))]
    filters = (basis / scale).T
    patterns = samples @ np.linalg.pinv(filters @ samples)
    matrix = np.eye(len(samples)) - patterns @ filters
    return replace(recording, data=np.tensordot(matrix, recording.data, 1))


def widened(lost: Lost | None, sums: Array, recording: Recording) -> Lost:
    """Let further sums be undetermined, although the recording has them and needs no noise."""
    if lost is None:
        noise = replace(recording, data=np.zeros_like(recording.data[:1]))
        return Lost(sums, np.zeros((len(sums), 1)), noise, sums.shape[1])
    return replace(
        lost, sums=sums, n_nearly=sums.shape[1] - lost.sums.shape[1] + lost.n_nearly
    )


def lost_in_runs(recording: Recording) -> list[Array]:
    """Return the sums that vanish in some stretch of the data, as in runs cleaned separately.

    The data are cut into pieces, and a sum counts if it vanishes in two in a row.
    """
    if recording.spectra or (n_nodes := len(recording.nodes)) < 4:
        return []
    samples = _samples(recording, _PIECES * 4 * n_nodes)
    scale = samples.std(axis=1, keepdims=True)
    count = min(_PIECES, samples.shape[1] // max(4 * n_nodes, 100))
    if count < 4 or not scale.all():
        return []
    pieces = [
        x @ x.T / x.shape[1] for x in np.array_split(samples / scale, count, axis=1)
    ]
    found = list[Array]()
    for piece, following in pairwise(pieces):
        if found and np.trace(found[-1].T @ piece @ found[-1]) < _LOST[1]:
            continue
        values = np.linalg.eigvalsh(piece)
        if not (n_lost := _last_gap(np.maximum(values, _FLOOR), _LOST, n_nodes // 2)):
            continue
        basis = np.linalg.eigh(piece)[1][:, :n_lost]
        if np.trace(basis.T @ following @ basis) < values[n_lost] / 10:
            sizes = np.sqrt(np.maximum(piece.diagonal(), _FLOOR))
            found.append(
                _without_pairs(
                    basis, piece / np.outer(sizes, sizes), values[n_lost - 1]
                )
            )
            found = found[: len(found) - (not found[-1].size)]
    return [basis / scale for basis in found]


def _samples(recording: Recording, fewest: int = 0) -> Array:
    """Return enough real ``(n_nodes, n_samples)`` values, without their means."""
    data = recording.data
    n_nodes = len(recording.nodes)
    wanted = max(4000, 40 * n_nodes, fewest)
    if recording.spectra:
        size = data[0].size
        chosen = np.random.default_rng(0).choice(size, min(wanted, size), replace=False)
        values = np.moveaxis(data, 0, -1)[np.unravel_index(chosen, data.shape[1:])].T
        return np.c_[values.real, values.imag]
    stride = max(1, min(data[0].size // wanted, recording.n_times // 4))
    parts = [data[..., start:stop:stride] for start, stop in recording.spans]
    parts = [part - part.mean(axis=-1, keepdims=True) for part in parts]
    return np.concatenate(parts, axis=-1).reshape(n_nodes, -1)


def is_singular(recording: Recording) -> bool:
    """Tell whether some sum of the channels vanishes but for rounding."""
    samples = _samples(recording)
    samples = ratio(samples, np.linalg.norm(samples, axis=1, keepdims=True))
    return bool(np.linalg.eigvalsh(samples @ samples.T)[0] < _MOSTLY_LOST[1])


def _last_gap(values: Array, rule: tuple[float, float], most: int) -> int:
    """Count the eigenvalues below the highest gap that a rule accepts."""
    gap, ceiling = rule
    accepted = (values[1:] >= gap * values[:-1]) & (values[:-1] <= ceiling)
    return int(np.flatnonzero(np.r_[True, accepted[:most]])[-1])


def _lost_vectors(values: Array, vectors: Array) -> tuple[list[int], list[int]]:
    """List the eigenvectors that are lost, and those that nearly are."""
    n_nodes = len(values)
    n_lost = max(
        _last_gap(values, _LOST, n_nodes // 2), _last_gap(values, _MOSTLY_LOST, n_nodes)
    )
    rule = _ALSO_NEARLY_LOST if n_lost else _NEARLY_LOST
    n_nearly = _last_gap(values, rule, n_lost + n_nodes // 8)
    spread = 1 / (vectors**4).sum(axis=0)
    nearly = [
        k
        for k in range(n_lost, n_nearly)
        if spread[k] >= _SPREAD / (2 if n_lost else 1)
    ]
    # In data that have lost nothing else, narrow ones show a cluster of strong edges.
    return list(range(n_lost)), nearly if n_lost or len(nearly) == n_nearly else []


def _without_pairs(basis: Array, correlation: Array, level: float) -> Array:
    """Leave out the differences of two channels: these are copies, or one strong edge."""
    rows, columns = np.nonzero(np.tril(1 - np.abs(correlation) < 3 * level + 1e-9, -1))
    signs = np.sign(correlation[rows, columns])[:, np.newaxis]
    pairs = (basis[rows] - signs * basis[columns]) / np.sqrt(2)
    pairs = pairs[(pairs**2).sum(axis=1) > 0.8]
    overlaps, turned = np.linalg.eigh(pairs.T @ pairs)
    return basis @ turned[:, overlaps < 0.1]


def _canonical(basis: Array, labels: Array) -> Array:
    """Turn a basis to one that depends neither on rounding nor on the channels' order."""
    basis = basis @ np.linalg.eigh((basis.T * labels) @ basis)[1]
    return basis * np.where(labels @ basis < 0, -1, 1)


def find_lost(recording: Recording, seed: int = 0) -> Lost | None:
    """Find the dimensions that the whole recording lacks."""
    samples = _samples(recording)
    n_nodes = len(recording.nodes)
    if samples.shape[1] < 3 * n_nodes // 2 or n_nodes < 3:
        return None
    scale = np.sqrt(np.einsum("ij,ij->i", samples, samples))[:, np.newaxis]
    if not scale.all():
        return None
    correlation = samples @ samples.T / (scale * scale.T)
    values, vectors = np.linalg.eigh(correlation)
    values = np.maximum(values, _FLOOR)
    wholly, nearly = _lost_vectors(values, vectors)
    if not (lost := wholly + nearly):
        return None
    basis = _without_pairs(vectors[:, lost], correlation, values[lost[-1]])
    if not basis.size:
        return None
    basis = _canonical(basis, (correlation**2).sum(axis=1))
    # The middle of the spectrum is neither a common signal nor nearly lost.
    rest = np.arange(lost[-1] + 1, n_nodes)
    first = max((len(rest) - _N_TYPICAL) // 2, 0)
    typical = (
        vectors[:, rest[first : first + min(_N_TYPICAL, (len(rest) + 1) // 2)]] / scale
    )
    noise = _noise_like(
        recording, np.tensordot(typical.T, recording.data, 1), basis.shape[1], seed
    )
    return Lost(
        basis / scale,
        basis * scale,
        replace(recording, data=noise),
        min(len(nearly), basis.shape[1]),
    )


def _noise_like(
    recording: Recording, typical: Array, n_signals: int, seed: int
) -> Array:
    """Draw independent noise with the mean spectrum of some signals; always the same."""
    rng = np.random.default_rng([_STREAM, seed])
    shape = (n_signals, *typical.shape[1:])
    if recording.spectra:
        power = np.mean(np.abs(typical) ** 2, axis=(0, 1, 2, 4))[:, np.newaxis]
        return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(
            power / 2
        )
    noise = rng.standard_normal(shape)
    for start, stop in recording.spans:
        part = typical[..., start:stop]
        taper = np.hanning(stop - start + 2)[1:-1]
        spectra = rfft((part - part.mean(axis=-1, keepdims=True)) * taper)
        gain = np.sqrt(np.mean(np.abs(spectra) ** 2, axis=(0, 1)) / (taper @ taper))
        noise[..., start:stop] = irfft(
            rfft(noise[..., start:stop]) * gain, stop - start
        )
    return noise
