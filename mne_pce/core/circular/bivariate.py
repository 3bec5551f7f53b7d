"""Pairwise measures, for every source (row) and target (column) at once.

Phases and amplitudes have shape ``(..., n_signals, n_samples)``.
"""

import numpy as np

from ..arrays import Array, adjoint, chunks, flatten_samples, mean_outer, ratio, unit

N_PHASE_BINS = 18


def locking_by_epoch(left: Array, right: Array, rows: Array, columns: Array) -> Array:
    """Return each epoch's mean phasor of left minus right, as ``(n_epochs, n_edges)``.

    The phasors have shape ``(n_signals, n_epochs, n_points)``.
    """
    n_signals, n_epochs, _ = left.shape
    means = np.empty((n_epochs, len(rows)), left.dtype)
    for part in chunks(n_epochs, n_signals**2, 2**18):
        first, second = (
            np.ascontiguousarray(x[:, part].swapaxes(0, 1)) for x in (left, right)
        )
        means[part] = mean_outer(first, second)[:, rows, columns]
    return means


def tapered_locking(spectra: Array, rows: Array, columns: Array) -> Array:
    """Return the mean phasor of cross-spectra that are first summed over tapers.

    ``spectra`` has shape ``(n_signals, n_samples, n_tapers)``, and is weighted.
    """
    n_signals, n_samples, _ = spectra.shape
    total = np.zeros(len(rows), complex)
    for part in chunks(n_samples, n_signals**2, 2**16):
        samples = np.ascontiguousarray(spectra[:, part].swapaxes(0, 1))
        cross = (samples @ adjoint(samples)).reshape(len(samples), -1)
        total += unit(cross.take(rows * n_signals + columns, axis=1)).sum(axis=0)
    return total / n_samples


def lag_sums(spectra: Array, rows: Array, columns: Array) -> Array:
    """Sum ``Im S``, its size and its sign within each epoch, as ``(3, n_epochs, n_edges)``.

    ``spectra`` has shape ``(n_signals, n_epochs, n_times, n_tapers)``, and is weighted. ``S`` is
    the cross-spectrum at one time, summed over the tapers.
    """
    n_signals, n_epochs, n_times, _ = spectra.shape
    samples = np.moveaxis(spectra, 0, 2).reshape(n_epochs * n_times, n_signals, -1)
    sums = np.zeros((3, n_epochs, len(rows)))
    epochs = np.arange(len(samples)) // n_times
    for part in chunks(len(samples), n_signals**2, 2**18):
        half = samples[part].imag @ samples[part].real.swapaxes(1, 2)
        lagged = half[:, rows, columns] - half[:, columns, rows]
        own, starts = np.unique(epochs[part], return_index=True)
        sums[:, own] += np.add.reduceat(
            [lagged, np.abs(lagged), np.sign(lagged)], starts, axis=1
        )
    return sums


def mean_vector_length(angles: Array, amplitudes: Array) -> Array:
    """Return ``|mean(a exp(i theta))|`` (Canolty et al., 2006, Science 313:1626)."""
    columns = amplitudes.swapaxes(-1, -2)
    lengths = np.hypot(np.cos(angles) @ columns, np.sin(angles) @ columns)
    return lengths / angles.shape[-1]


def modulation_index(angles: Array, amplitudes: Array) -> Array:
    """Return ``1 - H(p) / log(18)``, where ``p`` is mean amplitude over 18 phase bins.

    This is the index of Tort et al. (2010), J Neurophysiol 104:1195.
    """
    edges = np.linspace(-np.pi, np.pi, N_PHASE_BINS + 1)[1:-1]
    labels = np.arange(N_PHASE_BINS)[:, np.newaxis]
    index = np.empty((*angles.shape[:-1], amplitudes.shape[-2]))
    for source in range(angles.shape[-2]):
        member = np.digitize(angles[..., [source], :], edges) == labels
        sums = member.astype(float) @ amplitudes.swapaxes(-1, -2)
        means = ratio(sums, member.sum(axis=-1, keepdims=True))
        shares = ratio(means, means.sum(axis=-2, keepdims=True))
        entropy = -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=-2)
        index[..., source, :] = 1 - entropy / np.log(N_PHASE_BINS)
    return index


def _standardize(values: Array) -> Array:
    centred = values - values.mean(axis=-1, keepdims=True)
    centred *= ratio(np.ones(1), np.linalg.norm(centred, axis=-1, keepdims=True))
    return centred


def circular_linear_correlation(angles: Array, amplitudes: Array) -> Array:
    """Return the multiple correlation of amplitude with the phase's cosine and sine.

    Across trials, this is the ERPAC of Voytek et al. (2013), NeuroImage 64:416.
    """
    cosines = _standardize(np.cos(angles))
    sines = _standardize(np.sin(angles))
    columns = _standardize(amplitudes).swapaxes(-1, -2)
    first = cosines @ columns
    second = sines @ columns
    shared = np.einsum("...i,...i->...", cosines, sines)[..., np.newaxis]
    explained = first**2 + second**2 - 2 * first * second * shared
    return np.sqrt(np.clip(ratio(explained, 1 - shared**2), 0, 1))


def antisymmetric_terms(slow: Array, fast: Array) -> Array:
    """Return each epoch's part of the antisymmetric cross-bispectrum, as ``(n_epochs, n, n)``.

    With the analytic signals ``s`` and ``g`` of shape ``(n, n_epochs, n_points)``, the parts sum to

        cov(s_i, |g_j|^2) - cov(s_j, Re(g_i conj(g_j))),

    over ``rms(s_i) mean(|g_j|^2)``. One source adds the same to both terms, so the difference is
    zero for any mixture of independent sources (Chella et al., 2014, NeuroImage 91:146).
    """
    n_signals, n_epochs, _ = slow.shape
    terms = np.zeros((n_epochs, n_signals, n_signals), complex)
    if not slow.size:
        return terms
    slow = slow - slow.mean(axis=(1, 2), keepdims=True)
    shared = mean_outer(flatten_samples(fast), flatten_samples(fast)).real
    power = np.diag(shared)
    for own, s, g in zip(terms, slow.swapaxes(0, 1), fast.swapaxes(0, 1)):
        own += s @ (np.abs(g) ** 2 - power[:, np.newaxis]).T
        own -= g.real @ (s * g.real).T + g.imag @ (s * g.imag).T
        own += shared * s.sum(axis=1)
        np.fill_diagonal(own, 0)
    size = np.sqrt(np.mean(np.abs(slow) ** 2, axis=(1, 2)))
    return terms * ratio(np.ones(1), slow[0].size * np.outer(size, power))
