"""Features for scikit-learn."""

import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from preparation import noise, one_edge
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mne_pce import pce_connectivity_time, simulation, to_data_frame
from mne_pce.decoding import PhaseCoupling

BAND = {"fmin": 8, "fmax": 13}


@pytest.fixture(scope="module")
def epochs():
    return simulation.simulate_epochs(one_edge(6), 12, duration=4, rng=0)


@pytest.mark.parametrize("method", ["pce", "pce_imag", "pcoh", "plv", "wpli"])
def test_features_are_the_estimators_values(epochs, method):
    coupling = PhaseCoupling(128, method=method, **BAND).set_output(transform="pandas")
    features = coupling.fit_transform(epochs)
    table = to_data_frame(
        pce_connectivity_time(epochs, method=method, mode="hilbert", **BAND)
    )
    expected = table.assign(edge=table.source + "-" + table.target).pivot(
        index="epoch", columns="edge", values="value"
    )
    assert_allclose(features[expected.columns], expected, atol=1e-4)


@pytest.mark.parametrize("reference", ["own", "average", "noisy"])
@pytest.mark.parametrize("options", [{}, {"amplitude": "auto"}, {"method": "pcoh"}])
def test_an_epochs_features_are_its_own(reference, options):
    data = noise(24, 16, 256)
    data -= {
        "own": 0,
        "average": data.mean(axis=1, keepdims=True),
        "noisy": noise(24, 1, 256, seed=1),
    }[reference]
    coupling = PhaseCoupling(128, decim=4, **BAND | options).fit(data[:20])
    alone = coupling.transform(data[20:21])
    batch = np.concatenate([1e3 * data[21:], 0 * data[:1], data[20:21]])
    with pytest.warns(RuntimeWarning, match="Epoch 3 of X is flat"):
        features = pickle.loads(pickle.dumps(coupling)).transform(batch)
    assert_array_equal(features[-1:], alone)
    assert not features[3].any()


def test_bands_names_and_flat_channels(epochs):
    data = epochs.get_data()
    data[:, 2] = 0
    coupling = PhaseCoupling(
        128, fmin=(8, 9), fmax=(13, 12), reg=0.1, names=list("ABCDEF")
    )
    with pytest.warns(RuntimeWarning, match="Flat channels"):
        features = coupling.fit_transform(data)
    names = list(coupling.get_feature_names_out())
    assert len(set(names)) == features.shape[1] == 20
    assert names[features[:, 10:].mean(axis=0).argmax() + 10] == "B-A 9-12 Hz"


def test_bad_input(epochs):
    coupling = PhaseCoupling(128, reg=0.1, **BAND)
    data = epochs.get_data()
    with pytest.raises(NotFittedError):
        coupling.transform(data)
    assert clone(coupling.fit(epochs)).get_params() == coupling.get_params()
    for bad, message in [
        (data[0], "needs shape"),
        (data[:, 1:], "5 channels and 512 samples"),
        (data * np.nan, "NaN"),
        (epochs.copy().reorder_channels(epochs.ch_names[::-1]), "their order"),
    ]:
        with pytest.raises(ValueError, match=message):
            coupling.transform(bad)


def test_eyes_open_from_closed(eegmmidb):
    raws = [mne.io.read_raw(eegmmidb / f"S001R0{n}.edf").crop(0, 60) for n in (1, 2)]
    data = np.concatenate(
        [mne.make_fixed_length_epochs(x, 2).get_data()[:, ::3] for x in raws]
    )
    labels = np.repeat([0, 1], 30)
    coupling = PhaseCoupling(160, decim=4, reg=1.0, **BAND)
    model = make_pipeline(coupling, StandardScaler(), LogisticRegression())
    search = GridSearchCV(
        model, {"phasecoupling__reg": ["auto", 1.0]}, cv=3, refit=False
    ).fit(data, labels)
    assert search.cv_results_["mean_test_score"].min() > 0.75
    features = coupling.fit_transform(data)
    rng = np.random.default_rng(0)
    shuffled = [
        cross_val_score(model[1:], features, rng.permutation(labels), cv=3)
        for _ in range(10)
    ]
    assert 0.4 < np.mean(shuffled) < 0.6


def test_folds_use_the_channels_that_a_fit_does():
    values = noise(30, 6, 256)
    info = mne.create_info(6, 128.0, ["eeg"] * 4 + ["eog", "stim"])
    info["bads"] = ["3"]
    model = make_pipeline(
        PhaseCoupling(128, reg=0.1, decim=4, **BAND), LogisticRegression()
    )
    epochs, labels = mne.EpochsArray(values, info), np.arange(30) % 2
    folds = cross_validate(model, epochs, labels, cv=2, return_estimator=True)
    assert [x[-1].n_features_in_ for x in folds["estimator"]] == [3, 3]
