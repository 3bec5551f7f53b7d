import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ALPHA, flagged
from preparation import as_mne, noise, one_edge

import mne_pce
from mne_pce import pce_connectivity_epochs, simulation, stats
from mne_pce.recording.inputs import read_recording
from mne_pce.recording.overlap import find_overlap

BAND = {"fmin": 8, "fmax": 13, "faverage": True, "reg": 0}


def sliding(share, seed=0, n_signals=10, duration=80):
    raw = as_mne(noise(n_signals, duration * 128, seed=seed))
    return mne.make_fixed_length_epochs(raw, 2, overlap=2 * share, preload=True)


def steps(data, **options):
    overlap = find_overlap(read_recording(data, **options))
    return overlap and np.diff(np.sort(overlap.starts)) / overlap.length


FORMS = {
    "epochs": lambda x: x,
    "shuffled array": lambda x: np.random.default_rng(0).permutation(x.get_data()),
    "baseline, single precision": lambda x: (
        x.apply_baseline((None, None)).get_data().astype(np.float32)
    ),
    "filtered": lambda x: x.filter(4, 30),
    "resampled": lambda x: x.resample(90),
    "decimated": lambda x: x.filter(None, 12).decimate(3),
    "wavelets": lambda x: x.compute_tfr(
        "morlet", [10.0, 20], output="complex", n_cycles=3
    ),
    "spectra": lambda x: x.compute_psd(output="complex", fmax=20),
}


@pytest.mark.parametrize("form", FORMS)
def test_overlap_is_found_in_every_form(form):
    def found(share):
        data = FORMS[form](sliding(share, duration=30))
        return steps(data, sfreq=128 if isinstance(data, np.ndarray) else None)

    assert_allclose(found(0.75), 0.25, atol=0.01)
    assert found(0) is None


def test_made_up_events_and_evoked_responses_are_no_overlap():
    data = noise(40, 4, 256) + 20 * noise(4, 256, seed=1)
    events = np.c_[10 * np.arange(40), np.zeros(40, int), np.ones(40, int)]
    assert steps(mne.EpochsArray(data, as_mne(data).info, events)) is None
    assert steps(as_mne(np.round(noise(200, 2, 256)))) is None


def test_real_epochs_share_what_is_found(eeg):
    # The recording was itself put together from epochs, so its events do not tell all.
    data = np.diff(eeg.get_data())
    starts = find_overlap(read_recording(eeg)).starts
    lags = np.diff(starts).astype(int)
    assert lags[0] == np.diff(eeg.events[:, 0])[0] == 89
    for epoch in np.flatnonzero((lags > 0) & (lags < 360)):
        lag = lags[epoch]
        assert_allclose(
            data[epoch, :, lag : lag + 20], data[epoch + 1, :, :20], atol=1e-10
        )


@pytest.mark.parametrize(("share", "duration"), [(0.4, 240), (0.75, 80), (0.9, 80)])
def test_the_level_holds(share, duration):
    results = [
        stats.edge_test(sliding(share, seed, 12, duration), **BAND) for seed in range(5)
    ]
    assert 0.02 <= np.mean([flagged(x, "pvalue_conditional") for x in results]) <= 0.085
    assert 20 <= results[0].pvalue.attrs["n_units"] <= duration / 1.8


@pytest.mark.parametrize("overlap", [0.8, 1.8])
def test_a_planted_edge_is_found(overlap):
    raw = simulation.simulate_raw(one_edge(4), 200, rng=0)
    epochs = mne.make_fixed_length_epochs(raw, 2, overlap=overlap)
    for options in (
        {},
        {"method": "plv", "null": "rayleigh"},
        {"amplitude": 1, "marginals": True},
    ):
        result = stats.edge_test(epochs, alpha=0.001, **BAND, **options)
        assert list(np.flatnonzero(result.to_data_frame().significant)) == [0]


@pytest.mark.parametrize(
    "run",
    [
        lambda x, n: stats.edge_test(x, **BAND).pvalue,
        lambda x, n: (
            stats.edge_test(x, method="plv", rng=0, n_permutations=50, **BAND).pvalue
        ),
        lambda x, n: stats.region_test(x, {"a": [0], "b": [3]}, rng=0, **BAND).pvalue,
        lambda x, n: (
            stats.covariate_test(x, np.arange(60 * n) % 60, rng=0, **BAND).pvalue
        ),
        lambda x, n: stats.condition_test(x[::2], x[1::2], rng=0, **BAND).pvalue,
        lambda x, n: mne_pce.itpc(x, [10], decim=50, return_pvalue=True)[1],
        lambda x, n: mne_pce.weighted_itpc(
            x, np.arange(60 * n) % 60, freqs=[10], decim=50, rng=0
        ),
    ],
)
def test_repeated_epochs_add_no_evidence(chain, run):
    thrice = mne.EpochsArray(np.tile(chain.get_data(), (3, 1, 1)), chain.info, tmin=-1)
    assert_allclose(run(thrice, 3).get_data(), run(chain, 1).get_data(), rtol=1e-3)


@pytest.mark.filterwarnings("ignore:The penalty")
def test_repeats_stay_out_of_the_validation():
    data = noise(20, 12, 256)
    once, repeated = (
        pce_connectivity_epochs(x, sfreq=128, mode="fourier", fmin=10, fmax=10).attrs[
            "reg"
        ][0]
        for x in (data, np.tile(data, (5, 1, 1)))
    )
    assert repeated == pytest.approx(once, rel=0.5)


def test_only_the_analysed_times_count():
    epochs = sliding(0.5)
    counts = [
        stats.edge_test(epochs, **ALPHA | {"padding": x}).pvalue.attrs["n_units"]
        for x in (0, 0.7)
    ]
    assert_array_equal(counts, [40, 79])
