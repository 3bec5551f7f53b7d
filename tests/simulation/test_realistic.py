import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import angle_between, lower, random_tree
from scipy.signal import hilbert
from scipy.stats import kurtosis

from mne_pce import simulation
from mne_pce.simulation import simulate_realistic

KINDS = ["phase", "waxing", "bursting", "stuart_landau", "gaussian", "recording"]
PAIR = simulation.network_from_edges([(1, 0, 2, 1.0)], 3)


@pytest.fixture
def kind(request):
    return (
        request.getfixturevalue("eeg_raw")
        if request.param == "recording"
        else request.param
    )


def analytic(epochs):
    values = hilbert(epochs.copy().filter(8, 12).get_data())[..., 64:-64]
    return np.concatenate(values, axis=1)


@pytest.mark.parametrize("kind", KINDS, indirect=True)
def test_offset_noise_and_seed(kind):
    clean, again, noisy = (
        simulate_realistic(PAIR, 100, kind=kind, snr=snr, rng=0)
        for snr in (None, None, 5)
    )
    assert_array_equal(clean.get_data(), again.get_data())
    signal = analytic(clean)
    noise = analytic(noisy) - signal
    assert_allclose(10 * np.log10(signal.var(axis=1) / noise.var(axis=1)), 5, atol=0.7)
    locking = np.exp(1j * np.angle(signal * signal[0].conj())).mean(axis=1)
    assert 0.55 < abs(locking[1]) < 0.85
    assert abs(locking[2]) < 0.15
    assert angle_between(np.angle(locking[1]), 1.0) < 0.15


@pytest.mark.parametrize("kind", ["gaussian", "recording"], indirect=True)
def test_absent_edges_have_no_partial_correlation(kind):
    truth = random_tree(np.random.default_rng(0), 6)
    precision = np.linalg.inv(
        np.cov(analytic(simulate_realistic(truth, 400, kind=kind, rng=0)))
    )
    scale = np.sqrt(precision.diagonal().real)
    partial = lower(abs(precision) / np.outer(scale, scale))
    assert (
        partial[lower(truth) == 0].max()
        < 0.06
        < 0.25
        < partial[lower(truth) != 0].min()
    )


def test_the_kinds_differ_in_their_envelopes():
    phase, waxing, bursting, limit_cycle, gaussian = (
        analytic(simulate_realistic(PAIR, 60, kind=kind, rng=0))[0]
        for kind in KINDS[:5]
    )
    variation = [
        abs(x).std() / abs(x).mean() for x in (phase, limit_cycle, waxing, bursting)
    ]
    assert variation == sorted(variation)
    assert variation[0] < 0.1 < 0.4 < variation[2]
    assert kurtosis(gaussian.real) == pytest.approx(0, abs=0.3)


def test_bad_arguments(eeg_raw):
    for options, message in [
        ({"kind": "pink"}, "'gaussian'; got 'pink'"),
        ({"snr": np.nan}, "in dB"),
        ({"kind": eeg_raw, "sfreq": 100}, "resample"),
        ({"kind": eeg_raw, "duration": 100}, "2 good stretches"),
    ]:
        with pytest.raises(ValueError, match=message):
            simulate_realistic(PAIR, **options)
