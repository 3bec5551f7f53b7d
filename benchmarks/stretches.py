"""The level and the power of a report's tests, when neighbouring epochs share their filters.

Run as ``python -m benchmarks.stretches``.
"""

import mne
import numpy as np

from mne_pce.phases.settings import band_settings
from mne_pce.pipeline.bands import fit_band, plan_band
from mne_pce.pipeline.epoching import Epoching
from mne_pce.pipeline.margins import margin_of
from mne_pce.pipeline.pac import PacBands, fit_pac
from mne_pce.recording.inputs import read_recording

SFREQ = 128.0
N_CHANNELS = 8
N_RUNS = 100


def _coloured(rng, n_times, centre, width):
    freqs = np.fft.rfftfreq(n_times, 1 / SFREQ)
    white = rng.standard_normal((N_CHANNELS, n_times))
    signals = np.fft.irfft(
        np.fft.rfft(white) / (1 + 2j * (freqs - centre) / width), n_times
    )
    return signals / signals.std()


def drifting(seconds, width, seed, link=0.0, centre=10):
    """Return rhythms of a given half-power width in Hz, whose amplitudes drift together."""
    rng = np.random.default_rng(seed)
    n_times = round(seconds * SFREQ)
    rhythms = _coloured(rng, n_times, centre, width)
    rhythms[1::2] += link * np.roll(rhythms[::2], 3, axis=1)
    drift = np.exp(0.5 * _coloured(rng, n_times, 0, 0.05)[0])
    values = rhythms * drift + rng.standard_normal(rhythms.shape)
    return mne.io.RawArray(1e-5 * values, mne.create_info(N_CHANNELS, SFREQ, "ecog"))


def pvalues(raw, filter_first):
    """Return each measure's uncorrected p-values, as a matrix."""
    prepared = Epoching(None, None, None, 2.0, None, ()).prepare(raw)
    settings = band_settings(read_recording(prepared.epochs), (8, 13), "")
    margin = margin_of(settings, SFREQ) if filter_first else 0
    settings |= {"reg": 0.1}
    analysis = plan_band(prepared.widened(margin), (8, 13), settings, margin)
    found = fit_band(analysis, "alpha", settings, margin, 1)
    return {
        name: x.fields["pvalue"].container().get_data("dense")[..., 0]
        for name, x in found.tests.items()
        if name != "arrows"
    }


def pac_pvalues(raw):
    """Return the uncorrected p-values of theta's phase with gamma's amplitude."""
    prepared = Epoching(None, None, None, 2.0, None, ()).prepare(raw)
    settings = PacBands.of(["theta", (30, 50)], SFREQ).filtering_first(SFREQ)
    margin = margin_of(settings, SFREQ)
    found = fit_pac(prepared.widened(margin), settings | {"reg": 0.1}, margin, 1)
    return found.tests["pac"]["pvalue"].ravel()


def main():
    """Print the share of uncoupled edges, and of weak true ones, with p < 0.05."""
    pairs = np.tril_indices(N_CHANNELS, -1)
    linked = np.arange(1, N_CHANNELS, 2), np.arange(0, N_CHANNELS, 2)
    for seconds in (40, 60, 180):
        rate = np.mean(
            [pac_pvalues(drifting(seconds, 0.5, x, centre=6)) < 0.05 for x in range(20)]
        )
        print(f"{seconds} s, phase-amplitude: {rate:.3f}")
        for width, link in [(0.5, 0), (2, 0), (2, 0.2)]:
            for first in (False, True):
                runs = [
                    pvalues(drifting(seconds, width, seed, link), first)
                    for seed in range(N_RUNS)
                ]
                edges = linked if link else pairs
                rates = {
                    x: np.mean([run[x][edges] < 0.05 for run in runs]) for x in runs[0]
                }
                shown = ", ".join(f"{name} {rate:.3f}" for name, rate in rates.items())
                print(
                    f"{seconds} s, {width} Hz wide, link {link}, filter_first={first}: {shown}"
                )


if __name__ == "__main__":
    mne.set_log_level("error")
    main()
