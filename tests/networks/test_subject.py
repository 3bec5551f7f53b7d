"""One person's network."""

import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from planted import as_raw, background, contact_epochs, contacts_of, rhythm

import mne_pce
from mne_pce import simulation, subject_network

BAND = {"fmin": 8, "fmax": 13}
TAPERS = {"fmin": 8.99, "fmax": 12.01, "faverage": True, "mt_bandwidth": 2, "reg": 0.1}


def values(con):
    return mne_pce.to_data_frame(con)["value"].to_numpy()


@pytest.mark.parametrize("method", ["pce_imag", "pce"])
def test_the_values_are_the_estimators(method):
    epochs = contact_epochs(0)
    network = subject_network({"rest": epochs}, method=method, **BAND)
    whole = mne_pce.pce_connectivity_epochs(epochs, method=method, **TAPERS)
    assert_allclose(values(network["rest"]), values(whole), atol=1e-6)
    first, second = (
        values(mne_pce.pce_connectivity_epochs(x, method="isolated", **TAPERS))
        for x in (epochs[:15], epochs[15:])
    )
    if method == "pce_imag":
        first, second = first.imag, second.imag
    product = np.vdot(first, second).real
    row = network.to_data_frame().iloc[0]
    assert row["strength"] == pytest.approx(np.sqrt(product / 6), rel=1e-4)
    assert row["reliability"] == pytest.approx(
        product / np.linalg.norm(first) / np.linalg.norm(second), rel=1e-4
    )
    assert row["seconds"] == 60


@pytest.mark.slow
def test_noise_adds_nothing_to_a_strength():
    networks = [contacts_of(n, rest={"link": 0.0, "n_epochs": 12}) for n in range(30)]
    strengths = np.array([x.to_data_frame()["strength"][0] for x in networks])
    sizes = np.mean([np.abs(values(x["rest"])) for x in networks])
    assert abs(strengths.mean()) < 0.35 * sizes


def test_the_nodes_of_an_edge_are_the_strong_ones():
    table = contacts_of(0, rest={"n_epochs": 60}).node_strength()
    assert table["strength"][:2].min() > 3 * table["strength"][2:].abs().max()
    assert list(table["region"]) == list("abcc")


def test_neither_order_nor_sign_nor_scale_matters():
    epochs = contact_epochs(1)
    changed = epochs.copy().reorder_channels(epochs.ch_names[::-1])
    changed.apply_function(lambda x: -7 * x, picks=[0, 2])
    first, second = (
        subject_network(x, **BAND).to_data_frame() for x in (epochs, changed)
    )
    assert_allclose(
        first[["strength", "reliability"]], second[["strength", "reliability"]], 1e-4
    )


def test_conditions_give_equally_much_of_the_same_channels():
    rng = np.random.default_rng(0)
    rest, task = (
        as_raw(rhythm(rng, n, 0.8) + background(rng, 3, n)) for n in (25600, 7680)
    )
    task.info["bads"] = ["S2"]
    before = rest.get_data()
    network = subject_network({"rest": rest, "task": task}, **BAND)
    assert list(network.to_data_frame()["seconds"]) == [60, 60]
    assert list(network.nodes["name"]) == ["S0", "S1"]
    assert network.sources is None
    assert np.array_equal(rest.get_data(), before)


def test_what_one_condition_lost_is_taken_out_of_all():
    epochs, truth = simulation.simulate_scalp(
        [(0, 1, 0.02), (2, 3, 0.02)], 120, n_sources=5, rng=0
    )
    # ICA takes one linked source out of the task alone.
    data = epochs.set_eeg_reference().get_data()
    pattern = truth.patterns[3] - truth.patterns[3].mean()
    weights = np.linalg.pinv(np.cov(np.hstack(data)), 1e-10, hermitian=True) @ pattern
    cleaned = data - np.outer(pattern, weights / (weights @ pattern)) @ data
    task = mne.EpochsArray(cleaned, epochs.info)[1::2]
    network = subject_network({"rest": epochs[::2], "task": task}, **BAND)
    strength = network.to_data_frame()["strength"]
    assert strength[0] / strength[1] == pytest.approx(1, abs=0.15)
    assert np.corrcoef(values(network["rest"]), values(network["task"]))[0, 1] > 0.9


def test_evoked_responses_are_no_coupling():
    times = np.arange(-0.5, 1.5, 1 / 128)
    waves = (
        2e-5
        * np.sin(2 * np.pi * 10 * (times - [[0], [0.02], [0], [0]]))
        * [[1], [1], [0], [0]]
    )
    quiet = contact_epochs(0, link=0.0, n_epochs=40)
    epochs = mne.EpochsArray(
        quiet.get_data() + waves * (times > 0), quiet.info, tmin=-0.5
    )
    removed = subject_network(epochs, tmin=0, tmax=1, **BAND)
    with pytest.warns(mne_pce.exceptions.EvokedWarning):
        kept = subject_network(epochs, tmin=0, tmax=1, evoked="keep", **BAND)
    assert abs(values(removed["all"])[0]) < 0.2 * abs(values(kept["all"])[0])


def test_a_file_holds_all_and_the_network_no_recording(people, tmp_path):
    network = pickle.loads(pickle.dumps(people[0][0]))
    assert len(pickle.dumps(network)) < 200_000
    network.nodes["lobe"] = ["Ä", None, *["x"] * (len(network.nodes) - 2)]
    network.save(tmp_path / "network.nc")
    with pytest.raises(FileExistsError):
        network.save(tmp_path / "network.nc")
    again = mne_pce.read_network(tmp_path / "network.nc")
    pd.testing.assert_frame_equal(again.to_data_frame(), network.to_data_frame())
    pd.testing.assert_frame_equal(
        again.node_strength(), network.node_strength(), check_dtype=False
    )
    assert_allclose(again["task"].get_data(), network["task"].get_data())
    assert_allclose(again.sources.filters, network.sources.filters)
    with pytest.raises(ValueError, match="read_network"):
        mne_pce.read_sources(tmp_path / "network.nc")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (lambda x: [x, x], {}, "a dict of them by condition"),
        (lambda x: {"a": x, "b": x[:3]}, {}, "3 usable epochs"),
        (lambda x: {"a": x, "b": x.copy().resample(64)}, {}, "resample"),
        (lambda x: x, {"reg": "auto"}, "one number for everyone"),
        (lambda x: x, {"method": "plv"}, "method"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        subject_network(data(contact_epochs(0)), **BAND, **options)
