import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ALPHA, flagged, lower, random_tree
from preparation import as_mne, noise, prepared, unequal_channels

import mne_pce
from mne_pce import pce_connectivity_epochs, simulation, stats, to_matrix
from mne_pce.recording.inputs import read_recording
from mne_pce.recording.naming import sharing_a_contact
from mne_pce.recording.rank.dimensions import Dimensions


def rank(data):
    return Dimensions(read_recording(data), "auto").rank


@pytest.fixture(scope="module")
def referenced():
    return unequal_channels(np.random.default_rng(0), 16).set_eeg_reference()


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ("reference", 31),
        ("reference+drop", 31),
        ("ica", 29),
        ("interpolate", 31),
        ("project+16bit", 29),
        ("interpolate+reference+ica", 27),
        ("ica+interpolate+reference+16bit", [28, 29]),
    ],
)
def test_absent_edges_stay_absent(steps, expected):
    rng = np.random.default_rng(0)
    rates = []
    for _ in range(2):
        result = stats.edge_test(
            prepared(unequal_channels(rng), steps, rng), reg=0, **ALPHA
        )
        assert result.estimate.attrs["rank"] in np.ravel(expected)
        assert to_matrix(result.significant)[1, 0]
        rates.append(flagged(result, "pvalue_conditional")[1:].mean())
    assert np.mean(rates) <= 0.08


def test_mne_ica():
    spikes = np.random.default_rng(2).standard_t(2, (100, 1, 256))
    epochs = as_mne(noise(100, 16, 256) + spikes * np.linspace(3, 0.2, 16)[:, None])
    ica = mne.preprocessing.ICA(2, verbose="error").fit(epochs, verbose="error")
    ica.apply(epochs, exclude=[0], verbose="error")
    handled, ignored = (
        stats.edge_test(epochs, reg=0, rank=x, **ALPHA) for x in ("auto", "full")
    )
    assert (
        flagged(handled).mean()
        <= 0.1
        < 0.5
        < flagged(ignored, "pvalue_conditional").mean()
    )
    assert (handled.estimate.attrs["rank"], ignored.estimate.attrs["rank"]) == (15, 16)


@pytest.mark.parametrize(
    "estimate",
    [
        lambda x: pce_connectivity_epochs(x, fmin=8, fmax=12, faverage=True),
        lambda x: pce_connectivity_epochs(x, penalty="lasso", **ALPHA),
        lambda x: pce_connectivity_epochs(x, amplitude=1, reg=0, **ALPHA),
        lambda x: pce_connectivity_epochs(x, marginals=True, **ALPHA),
        lambda x: pce_connectivity_epochs(x, method="pcoh", reg=0, **ALPHA),
        lambda x: pce_connectivity_epochs(
            x.compute_psd(fmin=8, fmax=12, output="complex"), faverage=True
        ),
        lambda x: pce_connectivity_epochs(
            x.compute_tfr("morlet", [10.0], output="complex", decim=8), window="all"
        ),
        lambda x: mne_pce.pce_connectivity_time(
            np.hstack(x.get_data()), sfreq=128, **ALPHA
        ),
    ],
)
def test_every_estimate_leaves_only_the_planted_edge(referenced, estimate):
    con = estimate(referenced)
    planted, *absent = lower(to_matrix(con))
    assert con.attrs["rank"] == 15
    assert np.median(absent) < 0.1 * planted
    assert max(absent) < 0.4 * planted


def test_pairwise_measures_see_the_data_as_they_are(referenced):
    options = {"method": ["pce", "plv", "empirical"], **ALPHA}
    handled, ignored = (
        pce_connectivity_epochs(referenced, rank=x, **options) for x in ("auto", "full")
    )
    for first, second in zip(handled[1:], ignored[1:]):
        assert_allclose(first.get_data(), second.get_data(), atol=1e-12)


def test_pac_keeps_its_driver():
    rng = np.random.default_rng(0)
    others = simulation.simulate_realistic(
        np.zeros((13, 13)), 50, band=(4, 8), duration=4, sfreq=256, snr=10, rng=rng
    )
    data = np.concatenate(
        [
            simulation.simulate_pac(rhythm="gaussian", rng=rng).get_data(),
            others.get_data(),
        ],
        axis=1,
    )
    options = {
        "phase_band": (4, 8),
        "amp_band": (45, 75),
        "indices": (range(16), [2] * 16),
    }
    result = stats.pac_test(as_mne(data, 256).set_eeg_reference(), reg=0, **options)
    assert result.estimate.attrs["rank"] == 15
    assert list(np.flatnonzero(result.significant.get_data())) == [0]


def test_conditions_that_were_cleaned_differently():
    rng = np.random.default_rng(0)
    epochs = unequal_channels(rng, n_epochs=160)
    first = prepared(epochs[:80], "ica", rng)
    second = prepared(epochs[80:], "interpolate", rng)
    result = stats.condition_test(
        first, second, reg=0.1, correction="max", n_permutations=199, rng=0, **ALPHA
    )
    assert flagged(result).mean() <= 0.08


@pytest.mark.parametrize("seed", range(2))
def test_results_repeat_whatever_the_order_and_units(seed):
    rng = np.random.default_rng(seed)
    data = prepared(
        unequal_channels(rng, 24, n_epochs=30), "reference+ica", rng
    ).get_data()
    order = rng.permutation(24)
    options = {"sfreq": 128, "reg": 0.1, **ALPHA}
    expected = to_matrix(pce_connectivity_epochs(data, **options))
    assert_array_equal(to_matrix(pce_connectivity_epochs(data, **options)), expected)
    found = to_matrix(pce_connectivity_epochs(1e6 * data[:, order], **options))
    assert_allclose(found, expected[np.ix_(order, order)], atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_strong_coupling_and_common_signals_are_not_lost_rank(seed):
    rng = np.random.default_rng(seed)
    tree = np.pad(20 * random_tree(rng, 5), (0, 11))
    mains = 30 * np.sin(np.arange(256) * 2.45 + rng.uniform(0, 7, (40, 1, 1)))
    for epochs in (
        simulation.simulate_realistic(tree, 40, rng=rng),
        simulation.simulate_realistic(np.abs(tree), 40, rng=rng),
        simulation.simulate_realistic(
            simulation.random_network(16, kappa=(2, 4), rng=rng), 40, rng=rng
        ),
        simulation.simulate_epochs(np.zeros((16, 16)), 40, mixing=True, rng=rng),
        as_mne(noise(40, 16, 256, seed=seed) + mains),
    ):
        assert Dimensions(read_recording(epochs), "auto").lost is None


def test_real_recordings(eeg, eegmat):
    assert rank(eeg) == 30
    assert rank(mne.preprocessing.compute_current_source_density(eeg)) == 29
    raw = mne.io.read_raw(eegmat / "Subject01_1.edf").pick(range(19)).crop(0, 170)
    # Three eigenvalues lie at the level of 16-bit rounding.
    assert 14 <= rank(raw) <= 16


def test_a_bridge_is_still_named_under_an_average_reference():
    data = noise(30, 16, 256)
    data[:, 5] = data[:, 4]
    with pytest.warns(RuntimeWarning, match="S4 and S5 are locked"):
        con = pce_connectivity_epochs(as_mne(data).set_eeg_reference(), **ALPHA)
    assert con.attrs["rank"] == 15


def test_few_channels_and_the_laplacian_are_remarked_on(eeg, capsys):
    pce_connectivity_epochs(eeg.copy().pick(range(6)).set_eeg_reference(), **ALPHA)
    assert "6 channels have rank 5" in capsys.readouterr().out
    pce_connectivity_epochs(
        mne.preprocessing.compute_current_source_density(eeg), **ALPHA
    )
    assert "Laplacian itself couples" in capsys.readouterr().out


def test_bipolar_chains():
    epochs = as_mne(noise(200, 7, 256), kind="seeg")
    epochs = mne.set_bipolar_reference(
        epochs, epochs.ch_names[:-1], epochs.ch_names[1:]
    )
    with pytest.warns(RuntimeWarning, match="S0-S1, .* share contacts"):
        result = stats.edge_test(epochs, reg=0, alpha=0.001, **ALPHA)
    assert_array_equal(to_matrix(result.significant), np.eye(6, k=1) + np.eye(6, k=-1))
    names = [
        "LA1-2",
        "LA2-3",
        "LB1-LB2",
        "LB3-LB4",
        "EEG Fp1-F7",
        "EEG F7-T3",
        "a-lh",
        "b-lh",
    ]
    assert list(np.flatnonzero(sharing_a_contact(names))) == [0, 1, 4, 5]
    assert not sharing_a_contact([*(f"C{n}-A1" for n in range(8)), "A1-A2"]).any()


def test_an_average_reference_of_eight_channels():
    rng = np.random.default_rng(0)
    found = []
    for _ in range(8):
        found += [
            flagged(
                stats.edge_test(
                    unequal_channels(rng, 8).set_eeg_reference(), reg=1, **ALPHA
                )
            )
        ]
    planted, *absent = np.mean(found, axis=0)
    assert planted == 1
    assert np.mean(absent) <= 0.06
