"""What is locked to the event is no coupling."""

import mne
import numpy as np
import pytest
from confounds import EVOKED, FOURIER, burst
from numpy.testing import assert_allclose
from oracles import ALPHA, flagged
from preparation import as_mne, noise, one_edge

import mne_pce
from mne_pce import simulation, stats

WARNING = 'locked to the event.*evoked="remove"'
SLOW_FAST = {"phase_band": (4, 8), "amp_band": (40, 80)}


@pytest.mark.parametrize("kind", EVOKED)
def test_a_response_is_warned_of_or_removed(kind):
    test, make = EVOKED[kind]
    data, response, options = make(np.random.default_rng(0), False)
    with pytest.warns(RuntimeWarning, match=WARNING):
        assert test(data + response, reg=1, **options).significant.get_data().any()
    found = []
    for seed in range(6):
        data = make(np.random.default_rng(seed), False)[0]
        removed = test(data + response, evoked="remove", reg=1, **options)
        found += [removed.to_data_frame().significant.mean()]
    assert np.mean(found) <= 0.1
    assert removed.estimate.attrs["evoked"] == "remove"


@pytest.mark.parametrize("kind", EVOKED)
@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.MixingWarning")
def test_coupling_outlives_the_removal(kind):
    test, make = EVOKED[kind]
    data, response, options = make(np.random.default_rng(0), 3)
    plain = test(data, reg=1, **options).to_data_frame()
    removed = test(data + response, evoked="remove", reg=1, **options).to_data_frame()
    assert removed.significant[0]
    assert_allclose(removed.estimate[0], plain.estimate[0], rtol=0.1)


def test_bursts_of_any_phase_are_removed_from_the_envelope():
    times = np.arange(768) / 256
    data = noise(80, 4, 768)
    data[:, 0] += burst(times, 1.5, 0.3, 6)
    data[:, 1:] += (
        2
        * burst(times, 1.5, 0.04, 0)
        * np.cos(2 * np.pi * 60 * times + 9 * noise(80, 3, 1))
    )
    options = {
        "indices": ([0] * 3, [1, 2, 3]),
        "sfreq": 256,
        "reg": 1,
        "decim": 4,
        **SLOW_FAST,
    }
    with pytest.warns(RuntimeWarning, match=WARNING):
        assert flagged(stats.pac_test(data, **options)).all()
    assert (
        not stats.pac_test(data, evoked="remove", **options)
        .significant.get_data()
        .any()
    )


@pytest.mark.parametrize(
    "estimator", [mne_pce.pce_connectivity_epochs, mne_pce.pce_connectivity_time]
)
def test_each_kind_of_event_loses_its_own_response(estimator):
    events = np.c_[np.arange(30) * 300, np.zeros(30, int), np.arange(30) % 2 + 1]
    data = noise(30, 3, 256) + 3 * noise(2, 3, 256, seed=1)[events[:, 2] - 1]
    epochs = mne.EpochsArray(data.copy(), as_mne(data).info, events)
    by_mne = mne.concatenate_epochs([epochs[x].subtract_evoked() for x in "12"])
    options = {"mode": "hilbert", "fmin": 8, "fmax": 12, "padding": 0.4, "reg": 0.1}
    ours, theirs = (
        np.sort(x.get_data(), axis=0)
        for x in (
            estimator(epochs, evoked="remove", **options),
            estimator(by_mne, **options),
        )
    )
    assert_allclose(ours, theirs, atol=1e-3)
    assert np.array_equal(epochs.get_data(), data)


@pytest.mark.filterwarnings("ignore:A change in power")
def test_a_response_in_one_condition_is_no_change_of_coupling():
    rng = np.random.default_rng(0)
    make = EVOKED["same"][1]
    first, response, options = make(rng, False)
    second = make(rng, False)[0]
    options |= {"method": "plv", "rng": 0, "n_permutations": 400}
    with pytest.warns(RuntimeWarning, match=WARNING):
        stats.condition_test(first + response, second, **options)
    removed = stats.condition_test(first + response, second, evoked="remove", **options)
    assert not removed.significant.get_data().any()


def test_too_few_epochs_and_wrong_words():
    epochs = simulation.simulate_epochs(one_edge(3), 3, rng=0)
    with pytest.raises(ValueError, match="needs at least 5"):
        mne_pce.pce_connectivity_epochs(epochs, evoked="remove", **ALPHA)
    with pytest.raises(ValueError, match="evoked"):
        mne_pce.pce_connectivity_epochs(epochs, evoked=True, **FOURIER)


@pytest.mark.filterwarnings("ignore:.*no head maps")
def test_a_report_around_events_removes_it(tmp_path, no_figures):
    times = np.arange(182 * 128) / 128
    waves = [burst((times - 1) % 3, 0.4 + 0.015 * n, 0.15, 10) for n in range(4)]
    raw = as_mne(noise(4, len(times)) + 2 * np.array(waves))
    raw.set_annotations(mne.Annotations(np.arange(1, 180, 3), 0, "tone"))
    for how, found in [("auto", False), ("keep", True)]:
        with (
            pytest.warns(RuntimeWarning, match=WARNING)
            if found
            else mne.use_log_level("warning")
        ):
            mne_pce.report.make_report(
                raw, tmp_path / how, events="tone", evoked=how, reg=1
            )
        edges = np.genfromtxt(
            tmp_path / how / "edges.csv",
            delimiter=",",
            names=True,
            dtype=None,
            encoding="utf-8",
        )
        assert edges["pce_imag_significant"].any() == found
        assert (
            "was removed first" in (tmp_path / how / "report.html").read_text("utf-8")
        ) != found
