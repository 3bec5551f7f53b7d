"""Three signals whose coupling, loudness and peak can each be set by itself."""

import mne
import numpy as np
import pandas as pd

FREQS = np.fft.rfftfreq(256, 1 / 128)
BAND = {"fmin": 8, "fmax": 13}
FIT = BAND | {"mode": "fourier", "faverage": True, "reg": 0.01}


def rhythms(rng, gain=1.0, link=0.7, peak=10.5, n_epochs=40, noise=1.0, kind="seeg"):
    """Return epochs in which 0 leads 1, over a pink background; at a gain of 1 the SNR is 7 dB."""
    rng = np.random.default_rng(rng)
    own, background = rng.standard_normal((2, n_epochs, 3, len(FREQS), 2)).view(
        complex
    )[..., 0]
    own *= np.exp(-(((FREQS - peak) / 2) ** 2))
    own[:, 1] = np.sqrt(1 - link**2) * own[:, 1] - 1j * link * own[:, 0]
    spectra = np.reshape(gain, (-1, 1, 1)) * own + noise * background / np.sqrt(
        np.maximum(FREQS, 1)
    )
    return mne.EpochsArray(
        1e-4 * np.fft.irfft(spectra), mne.create_info(3, 128.0, kind)
    )


def write_recordings(folder, rows):
    """Write ``(subject, condition, epochs)`` and their table, with a score for each subject."""
    table = []
    for subject, condition, epochs in rows:
        epochs.save(folder / (file := f"{subject}_{condition}-epo.fif"))
        table.append((f"s{subject}", condition, file, subject))
    columns = ["subject", "condition", "file", "score"]
    pd.DataFrame(table, columns=columns).to_csv(folder / "study.csv", index=False)
    return folder / "study.csv"
