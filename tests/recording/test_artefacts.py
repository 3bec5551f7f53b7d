"""Artefacts and references that would pass for coupling, and clean data that must not."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import ALPHA, flagged
from preparation import as_mne, noise, one_edge

import mne_pce
from mne_pce import pce_connectivity_epochs, simulation, stats


def n_found(result):
    return result.to_data_frame().significant.sum()


def values(con):
    return mne_pce.to_data_frame(con)["value"].to_numpy()


@pytest.fixture(scope="module")
def loud():
    """Epochs of one edge, without and with three that hold a common artefact."""
    data = simulation.simulate_epochs(one_edge(8), 100, rng=0).get_data()
    data[:3] += 50 * data.std() * noise(3, 1, 256, seed=2)
    return as_mne(data[3:]), as_mne(data)


@pytest.mark.parametrize(
    "options",
    [{"method": "pcoh"}, {"amplitude": 1}, {"amplitude": 0.5}, {"amplitude": "auto"}],
)
def test_loud_epochs_rule_no_estimate(loud, options):
    clean, spoilt = (
        values(pce_connectivity_epochs(x, reg=0.01, **ALPHA, **options)) for x in loud
    )
    assert_allclose(spoilt, clean, atol=0.12 * clean[0])


def test_loud_epochs_rule_no_test(loud):
    for epochs in loud:
        result = stats.edge_test(epochs, amplitude=1, reg=1, **ALPHA)
        assert flagged(result)[0]
        assert n_found(result) == 1
        assert result.estimate.attrs["rank"] == 8


def test_a_loud_stretch_of_raw_rules_no_estimate():
    raw = simulation.simulate_raw(one_edge(5), 100, rng=0)
    data = raw.get_data()
    data[:, 3000:3100] += 50 * data.std() * noise(100)
    clean, spoilt = (
        values(
            mne_pce.pce_connectivity_time(
                x, method="pcoh", mode="hilbert", fmin=8, fmax=12
            )
        )
        for x in (raw, mne.io.RawArray(data, raw.info))
    )
    assert_allclose(spoilt, clean, atol=0.08)


@pytest.mark.parametrize("line", [50, 60])
def test_mains_in_the_band_is_named(line):
    times = np.arange(60 * 256) / 256
    phases = np.array([[0], [0.7], [1.5], [2.3]])
    raw = as_mne(
        noise(4, len(times)) + np.sin(2 * np.pi * (line - 0.03) * times + phases), 256
    )
    epochs = mne.make_fixed_length_epochs(raw, 2)
    options = ALPHA | {"reg": 1}
    with pytest.warns(RuntimeWarning, match=f"line at {line} Hz.*notch_filter"):
        pce_connectivity_epochs(epochs, **options | {"fmin": 40, "fmax": 70})
    pce_connectivity_epochs(epochs, **options)


def test_a_noisy_reference_couples_nothing():
    data = noise(150, 17, 256)
    data[:, 16] *= 2
    data[:, 1] += 0.6 * np.roll(data[:, 0], 3, axis=-1)
    epochs = as_mne(data).set_eeg_reference(["S16"]).drop_channels("S16")
    result = stats.edge_test(epochs, reg=1, **ALPHA)
    assert flagged(result)[0]
    assert n_found(result) <= 2
    assert (
        n_found(
            stats.edge_test(epochs, reg=1, rank="full", null="conditional", **ALPHA)
        )
        > 30
    )


@pytest.mark.parametrize(
    ("kind", "kappa"), [("gaussian", 0.3), ("phase", 0.7), ("phase", 2)]
)
def test_a_dense_network_is_no_reference(kind, kappa):
    epochs = simulation.simulate_realistic(
        kappa * (1 - np.eye(8)), 40, kind=kind, snr=None, rng=0
    )
    assert pce_connectivity_epochs(epochs, reg=1, **ALPHA).attrs["n_refilled"] == 0


def test_a_shaft_laplacian_is_recognised():
    data = noise(60, 10, 256)
    epochs = as_mne(data[:, 1:-1] - (data[:, :-2] + data[:, 2:]) / 2, kind="seeg")
    with pytest.warns(RuntimeWarning, match="share contacts"):
        stats.edge_test(epochs, reg=1, **ALPHA)


@pytest.mark.parametrize("sizes", [(80, 80), (30, 90, 50)])
def test_runs_cleaned_separately(sizes):
    runs = []
    for seed, size in enumerate(sizes):
        basis = np.linalg.qr(noise(24, 4 - len(sizes) + 1, seed=10 + seed))[0]
        data = noise(size, 24, 256, seed=seed)
        data[:, 1] += 0.8 * np.roll(data[:, 0], 3, axis=-1)
        runs += [data - basis @ basis.T @ data]
    result = stats.edge_test(as_mne(np.concatenate(runs)), reg=1, **ALPHA)
    assert flagged(result)[0]
    assert n_found(result) <= 2


def test_spike_trains_are_not_called_flat():
    counts = np.random.default_rng(0).poisson(2 / 128, (60, 4, 256)).astype(float)
    with pytest.raises(ValueError, match="sparse counts.*Smooth them"):
        pce_connectivity_epochs(counts, sfreq=128, **ALPHA)


def test_clean_recordings_give_no_warning(eeg, eegmmidb):
    raw = mne.io.read_raw(eegmmidb / "S001R02.edf", preload=True).crop(0, 58)
    for epochs in (eeg, mne.make_fixed_length_epochs(raw.pick(range(0, 64, 3)), 2)):
        result = stats.edge_test(epochs, fmin=8, fmax=13, faverage=True, reg=1)
        assert n_found(result) > 10
        assert result.estimate.attrs["n_refilled"] == 0
