"""Signals that leak into each other, as regions of an inverse do, get a warning."""

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from mne_pce import stats

OPTIONS = {
    "sfreq": 128.0,
    "method": "pce_imag",
    "fmin": 8,
    "fmax": 13,
    "faverage": True,
}


def regions(link, leak):
    """Return six noisy rhythms, of which 0 drives 1, and each leaks into the one after next."""
    rng = np.random.default_rng(0)
    own, noise = rng.standard_normal((2, 200, 6, 256))
    own = 4 * sosfiltfilt(butter(2, (8, 13), "band", fs=128, output="sos"), own)
    own[:, 1] += link * np.roll(own[:, 0], 3, axis=-1)
    return (np.eye(6) + leak * np.roll(np.eye(6), 2, axis=0)) @ (own + noise / 4)


def found(signals, **options):
    table = stats.edge_test(signals, **OPTIONS, **options).to_data_frame()
    return {x.source + x.target for x in table.query("significant").itertuples()}


def test_ghosts_get_a_warning_and_its_remedy_removes_them():
    assert found(regions(2, 0)) == {"10"}
    with pytest.warns(RuntimeWarning, match="ghosts of the strong ones"):
        assert found(regions(2, 0.2)) > {"10"}
    assert found(regions(2, 0.2), mixing=0.2) == {"10"}


def test_finding_nothing_among_mixtures_says_little():
    assert not found(regions(0, 0))
    with pytest.warns(RuntimeWarning, match="finding none says little"):
        assert not found(regions(0, 0.8))
