"""Recognise, from the data, references that couple channels although no dimension is lost.

Both act alike at every frequency, which a network of rhythms does not. So each sign must show in
the signals and also in their fastest part.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from ...core.arrays import Array, ratio
from ..recording import Recording

_ELECTRODES = {"eeg", "seeg", "ecog", "dbs"}
# Fewer channels have too few pairs to show a pattern.
_FEWEST = 5
# Hjorth's complexity is 1 for one narrow band, whose fastest part is no second witness, and at
# least 1.22 for noise.
_BROAD = 1.15
# A reference adds one covariance to every pair. Fields in a head fall off with distance instead,
# so their covariances scatter far more (``benchmarks.thresholds references``).
_EQUAL = 0.2
_LEAST_SHARED = 0.1
# Neighbours correlate at -1/2 in a bipolar chain and at -2/3 in a shaft Laplacian, and at no less
# than -1/4 under an average reference. Pairs from two shafts are the minority that do not.
_OPPOSED = -0.38
_MOST_PAIRS = 0.6
_SOME_PAIRS = 0.2


def _covariance(values: Array) -> Array:
    """Pool ``(n_nodes, n_epochs, n_times)`` values so that no epoch is louder than the median."""
    values = values - values.mean(axis=-1, keepdims=True)
    sizes = values.std(axis=(0, 2))[:, np.newaxis]
    values *= ratio(np.minimum(sizes, np.median(sizes)), sizes)
    return np.cov(values.reshape(len(values), -1))


def _is_shared(covariance: Array) -> bool:
    pairs = covariance[np.tril_indices(len(covariance), -1)]
    middle = np.median(pairs)
    alike = np.quantile(np.abs(pairs - middle), 0.75) < _EQUAL * middle
    return bool(alike and middle > _LEAST_SHARED * np.median(covariance.diagonal()))


def _opposed(covariance: Array) -> Array:
    sizes = np.sqrt(covariance.diagonal())
    return covariance < _OPPOSED * np.outer(sizes, sizes)


def _is_opposed(covariance: Array) -> bool:
    """Tell whether most neighbours are opposed or, in chains with gaps, some and no others."""
    opposed = _opposed(covariance)
    neighbours = opposed.diagonal(1)
    others = opposed[np.triu_indices(len(opposed), 2)]
    only = neighbours.sum() > 1 and neighbours.mean() > max(
        _SOME_PAIRS, 20 * others.mean()
    )
    return bool(neighbours.mean() > _MOST_PAIRS or only)


def covariances(recording: Recording) -> list[Array]:
    """Return those of the electrodes' signals and second differences, if these show a sign."""
    info = recording.info
    n_nodes = len(recording.nodes)
    kinds = set(info.get_channel_types(recording.nodes)) if info else set()
    if (
        recording.spectra
        or n_nodes < _FEWEST
        or len(kinds) != 1
        or not kinds <= _ELECTRODES
    ):
        return []
    starts = np.concatenate([np.arange(a, b - 2) for a, b in recording.spans])
    starts = starts[:: 1 + len(starts) * recording.n_epochs // 4000]
    if len(starts) * recording.n_epochs < 100:
        return []
    middle = recording.data[..., starts + 1]
    signals = _covariance(middle)
    if not (_is_shared(signals) or _is_opposed(signals)):
        return []
    first, last = (recording.data[..., starts + k] for k in (0, 2))
    slopes = _covariance(last - middle)
    bends = _covariance(first - 2 * middle + last)
    broad = np.trace(signals) * np.trace(bends) > (_BROAD * np.trace(slopes)) ** 2
    return [signals, bends] if broad else []


def _whitened(recording: Recording) -> Array:
    """Return a covariance in which every frequency counts alike."""
    start, stop = max(recording.spans, key=lambda span: span[1] - span[0])
    length = min(stop - start, 256)
    pieces = sliding_window_view(recording.data[..., start:stop], length, axis=-1)[
        :, :64, ::length
    ][:, :, :64]
    spectra = rfft((pieces - pieces.mean(axis=-1, keepdims=True)) * np.hanning(length))
    spectra = ratio(spectra, np.linalg.norm(spectra, axis=0)).reshape(len(spectra), -1)
    return (spectra @ spectra.conj().T).real


def has_noisy_reference(recording: Recording, found: list[Array]) -> bool:
    """Tell whether all channels share one signal in equal measure, and little else."""
    # A network in near synchrony passes too, if its rhythm rules even the fastest part.
    return (
        bool(found) and all(map(_is_shared, found)) and _is_shared(_whitened(recording))
    )


def shares_contacts(found: list[Array]) -> bool:
    """Tell whether each channel has part of its neighbours subtracted."""
    return bool(found) and all(map(_is_opposed, found))


def opposed_pairs(found: list[Array]) -> Array | bool:
    """Mark the ``(n, n)`` pairs that, by the data, hold one contact with opposite signs."""
    return shares_contacts(found) and _opposed(found[0]) | _opposed(found[1])
