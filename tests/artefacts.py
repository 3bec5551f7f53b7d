"""Sources that are not in the brain."""

import mne
import numpy as np

KINDS = ("muscle", "eyes", "one channel")


def with_artefact(epochs, kind, rng):
    """Return EEG with one loud artefact that reaches into alpha or beta, and that one's course."""
    data = epochs.get_data()
    places = np.array([x["loc"][:3] for x in epochs.info["chs"]])
    freqs = np.fft.rfftfreq(data[:, 0].size, 1 / epochs.info["sfreq"])
    if kind == "muscle":  # Just under a low electrode, and broad around 25 Hz.
        under = places[
            rng.choice(np.flatnonzero(places[:, 2] <= np.quantile(places[:, 2], 0.3)))
        ]
        gaps = places - under * [0.88, 0.88, 1] - rng.normal(0, 0.008, 3)
        pattern = gaps @ rng.standard_normal(3) / np.linalg.norm(gaps, axis=1) ** 3
        shape = np.exp(-0.5 * (np.log((freqs + 0.1) / 26) / 0.5) ** 2)
    elif kind == "eyes":  # Both eyelids flutter.
        gaps = places[:, np.newaxis] - [[-0.03, 0.075, 0.0], [0.03, 0.075, 0.0]]
        pattern = (gaps @ [0, 0.6, 0.8] / np.linalg.norm(gaps, axis=2) ** 3).sum(axis=1)
        shape = np.exp(-(((freqs - 9.5) / 2) ** 2)) + 0.5 / np.maximum(freqs, 1)
    else:
        pattern = np.eye(len(places))[rng.integers(len(places))]
        shape = np.exp(-(((freqs - 11) / 2) ** 2))
    course = np.fft.irfft(np.fft.rfft(rng.standard_normal(data[:, 0].size)) * shape)
    course *= 3 * data.std() / course.std()
    added = (pattern / np.abs(pattern).max())[:, np.newaxis] * course.reshape(
        len(data), 1, -1
    )
    return mne.EpochsArray(data + added, epochs.info), course
