"""The realistic signals that the calibrations share."""

from functools import cache

import mne_pce
from mne_pce import simulation

KINDS = ("phase", "waxing", "bursting", "stuart_landau", "gaussian", "eeg")


@cache
def eeg():
    return mne_pce.datasets.read_eeglab(download=False).pick("eeg").load_data()


def signals(truth, n_epochs, kind, snr, rng, **options):
    kind = eeg() if kind == "eeg" else kind
    return simulation.simulate_realistic(
        truth, n_epochs, kind=kind, snr=snr, rng=rng, **options
    )
