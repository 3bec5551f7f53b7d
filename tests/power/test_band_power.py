"""Power, background and peak, against planted spectra and SciPy."""

import numpy as np
import pytest
from loudness import BAND, rhythms
from numpy.testing import assert_allclose
from preparation import as_mne, noise
from scipy.signal import welch

from mne_pce import (
    band_power,
    grand_average,
    pac_connectivity,
    pce_connectivity_epochs,
    pce_connectivity_time,
)


def test_a_sine_in_white_noise():
    data = noise(2, 128 * 300)
    data[0] += np.sqrt(2) * np.sin(2 * np.pi * 9.7 * np.arange(data.shape[1]) / 128)
    table = band_power(as_mne(data), **BAND)
    background = 5 / 64  # The band's share of a unit variance spread over 64 Hz.
    assert_allclose(table["power"], [1 + background, background], rtol=0.08)
    assert_allclose(table["background"], background, rtol=0.08)
    assert table["snr"][0] == pytest.approx(-10 * np.log10(background), abs=0.4)
    assert table["snr"][1] < -9
    assert table["peak"][0] == pytest.approx(9.7, abs=0.15)
    assert np.isnan(table["peak"][1])


def test_scale_and_a_second_rhythm_leave_the_snr_alone():
    epochs = rhythms(0, n_epochs=100)
    beta = rhythms(1, gain=0.7, peak=20, n_epochs=100, noise=0).get_data()
    plain = band_power(epochs, **BAND)
    other = band_power(as_mne(1e3 * (epochs.get_data() + beta)), **BAND)
    assert_allclose(other["snr"], plain["snr"], atol=0.5)
    assert_allclose(other["power"], 1e6 * plain["power"], rtol=0.01)


@pytest.mark.parametrize("recorded", [True, False])
def test_a_filter_that_leaves_no_flank_is_named(recorded):
    raw = as_mne(noise(2, 128 * 100)).filter(8, 13)
    with pytest.warns(RuntimeWarning, match="Use data that keep 3 to 30 Hz"):
        table = band_power(raw if recorded else as_mne(raw.get_data()), **BAND)
    assert table["snr"].isna().all() and (table["power"] > 0).all()


def test_an_unrecorded_low_pass_makes_no_rhythm():
    raw = as_mne(noise(4, 256 * 100), 256.0).filter(1, 40)
    assert (
        band_power(as_mne(raw.get_data(), 256.0), fmin=13, fmax=30)["snr"] < -6
    ).all()


def test_real_alpha_is_occipital(eeg_raw):
    table = band_power(eeg_raw, **BAND).set_index("channel")
    assert table["snr"]["POz"] > table["snr"]["FPz"] + 5
    assert 9.5 < table["peak"]["POz"] < 10.5


@pytest.mark.parametrize(
    "options",
    [
        {"mode": "fourier", "faverage": True},
        {"mode": "multitaper", "faverage": True},
        {"mode": "hilbert", "window": "all", "padding": 1},
        {"mode": "cwt_morlet", "cwt_freqs": [9, 11], "decim": 50, "padding": 1},
    ],
)
def test_a_result_records_the_spectral_density(options):
    data = noise(60, 3, 512) * [[1], [2], [3]]
    con = pce_connectivity_epochs(data, sfreq=128, reg=1, **BAND, **options)
    density = welch(data, 128)[1].mean(axis=(0, 2))
    assert con.attrs["power"].shape == (3, *con.shape[1:])
    assert_allclose(con.attrs["power"].reshape(3, -1).mean(axis=1), density, rtol=0.15)
    assert_allclose(con.attrs["flank_power"], density, rtol=0.3)


def test_power_follows_epochs_channels_and_rhythms():
    epochs = rhythms(0, gain=np.repeat([1, 3], 10), n_epochs=20, noise=0.01)
    each = pce_connectivity_time(epochs, mode="hilbert", reg=1, **BAND)
    power = each.attrs["power"]
    assert power[10:].mean() / power[:10].mean() == pytest.approx(9, rel=0.3)
    turned = epochs.copy().reorder_channels(["2", "0", "1"])
    mean = grand_average(
        [each, pce_connectivity_time(turned, mode="hilbert", reg=1, **BAND)]
    )
    assert_allclose(mean.attrs["power"], power.mean(axis=0))
    pac = pac_connectivity(epochs, phase_band=(8, 13), amp_band=(30, 58), reg=1)
    assert_allclose(pac.attrs["power"], power.mean(axis=0), rtol=0.4)
