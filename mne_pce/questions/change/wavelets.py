"""Choose the wavelets of a band's map over time, so that they leave a baseline."""

from typing import Any

import mne
import numpy as np

from ...caveats import repeating
from ...core.arrays import Array
from ...engine.same_frequency.options import EpochOptions
from ...phases.kernels import Band
from ...results.baseline import baseline_window, within
from ...stats.between.baseline_times import clean_window

N_FREQS = 5
# Seconds between fits; a wavelet of the alpha band lasts several times as long.
_STEP = 0.05
# The longest wavelets that leave a baseline are taken.
_CYCLES = (5, 4, 3, 2)


def map_settings(
    times: Any, sfreq: float, band: Band, change_from: Any
) -> tuple[dict[str, Any], tuple[float, float]]:
    """Return the estimator's settings for a band's map, and the clean part of the baseline."""
    start, stop = baseline_window(change_from, times[0], 0)
    signals = np.random.default_rng(0).standard_normal((2, 2, len(times)))
    blank = mne.EpochsArray(signals, mne.create_info(2, sfreq, "eeg"), tmin=times[0])
    for n_cycles in _CYCLES:
        settings = {
            "mode": "cwt_morlet",
            "cwt_freqs": np.linspace(*band, N_FREQS).round(2).tolist(),
            "cwt_n_cycles": n_cycles,
            "fmin": band[0] - 0.01,
            "decim": max(round(_STEP * sfreq), 1),
        }
        options = EpochOptions.from_keywords(settings)
        try:
            with repeating():  # These are no data of the user's.
                analysis = options.plan(options.read(blank))
        except ValueError:  # The wavelet is longer than the epochs.
            continue
        if clean := clean_window(analysis):
            window = max(start, clean[0]), min(stop, clean[1])
            if within(np.asarray(analysis.layout.times), window).sum() > 1:
                padding = round(analysis.edge(0) / sfreq + settings["decim"] / sfreq, 3)
                return settings | {"padding": padding}, window
    needed = np.ceil(10 * (3.5 / band[0] + 3 * _STEP)) / 10
    raise ValueError(
        f"The baseline {start:g} to {stop:g} s leaves no times at which a wavelet of {band[0]:g} "
        f"Hz lies between the epochs' start ({times[0]:g} s) and the event; use --tmin {-needed:g} "
        f"--change-from {-needed:g} 0."
    )


def passed_outside(
    freqs: Array, density: Array, freq: float, n_cycles: float, band: Band
) -> tuple[float, float]:
    """Return the share of a wavelet's power that is from outside a band, and where that lies."""
    passed = density * np.exp(-(((freqs - freq) * n_cycles / freq) ** 2))
    outside = passed * ((freqs < band[0]) | (freqs > band[1]))
    return float(outside.sum() / passed.sum()), float(freqs[outside.argmax()])
