"""Read the complex coefficients that a caller computed with MNE, and hand them back."""

from typing import Any

import mne
import numpy as np
from mne.time_frequency import EpochsSpectrum, EpochsSpectrumArray, EpochsTFRArray

from ..core.arrays import Array
from .recording import Recording, Spectra


def read_coefficients(data: Any, nodes: Array) -> tuple[Array, Spectra]:
    """Arrange coefficients as nodes, epochs, times or segments, frequencies and tapers."""
    values = data.get_data(picks=nodes, exclude=())
    if not np.iscomplexobj(values):
        raise ValueError(
            'The data hold power, which has no phase; compute them with output="complex".'
        )
    segmented = values.ndim == 4 and data.weights is None
    if isinstance(data, EpochsSpectrum) and not segmented:
        values = values[..., np.newaxis]
    if values.ndim == 4:
        values = values[:, :, np.newaxis]
        weights = np.ones(1)
    elif data.weights is None:
        raise ValueError(
            "The coefficients have tapers without weights; compute them again with "
            'method="multitaper".'
        )
    else:
        weights = np.asarray(data.weights)
    n_tapers, n_freqs = values.shape[2:4]
    by_freq = weights.reshape(n_tapers, -1).T
    if len(by_freq) != n_freqs:
        # Cropping a TFR leaves its weights whole. They hardly vary with frequency.
        by_freq = np.tile(by_freq.mean(axis=0), (n_freqs, 1))
    spectra = Spectra(np.array(data.freqs), by_freq, data.method)
    return values.transpose(1, 0, 4, 3, 2).astype(complex, copy=False), spectra


def as_mne_coefficients(recording: Recording, freqs: Array) -> Any:
    """Return some frequencies as an MNE object, with segments as epochs of their own."""
    spectra = recording.spectra
    assert spectra is not None
    used = np.flatnonzero(
        (spectra.freqs >= freqs.min()) & (spectra.freqs <= freqs.max())
    )
    info = mne.create_info(recording.node_names, recording.sfreq, "eeg")
    values = recording.data[:, :, :, used]
    weights = spectra.weights[used].T
    tapered = len(weights) > 1
    if recording.times is not None:
        # mne-connectivity 0.9 reads an array of this class only if it has tapers.
        values = values.transpose(1, 0, 4, 3, 2)
        return EpochsTFRArray(
            info, values, recording.times, spectra.freqs[used], weights=weights
        )
    values = values.reshape(len(values), -1, *values.shape[3:]).transpose(1, 0, 3, 2)
    if not tapered:
        return EpochsSpectrumArray(
            values[:, :, 0],
            info,
            spectra.freqs[used],
            dim_names=("epoch", "channel", "freq"),
        )
    return EpochsSpectrumArray(
        values,
        info,
        spectra.freqs[used],
        dim_names=("epoch", "channel", "taper", "freq"),
        weights=weights[np.newaxis, :, :1],
    )
