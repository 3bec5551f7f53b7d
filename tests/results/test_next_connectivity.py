"""Work with mne-connectivity as it is, and with mocks of what its next release changes."""

import inspect
import sys

import mne_connectivity
import numpy as np
import pytest
from mne_connectivity.base import BaseConnectivity, EpochMixin
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ALPHA, angle_between
from preparation import one_edge

import mne_pce
from mne_pce import simulation, stats, to_matrix

BAND = {"mode": "hilbert", "fmin": 8, "fmax": 13, "reg": 0.01}


@pytest.fixture
def no_events_without_epochs(monkeypatch):
    """Take ``events``, ``event_id`` and ``n_epochs`` from containers that have no epochs."""

    def only_epoched(name, getter):
        def get(con):
            if not con.is_epoched and "mne_pce" in sys._getframe(1).f_code.co_filename:
                raise AttributeError(name)
            return getter(con)

        return property(get, lambda con, value: vars(con).update({name: value}))

    getters = {
        "n_epochs": BaseConnectivity.n_epochs.fget,
        "events": lambda con: vars(con)["events"],
        "event_id": lambda con: vars(con)["event_id"],
    }
    for name, getter in getters.items():
        monkeypatch.setattr(
            BaseConnectivity, name, only_epoched(name, getter), raising=False
        )


@pytest.fixture
def offsets():
    """Each epoch's offset lies near pi, on either side."""
    epochs = simulation.simulate_epochs(one_edge(3, np.pi), 30, duration=4, rng=0)
    return mne_pce.pce_connectivity_time(epochs, method="pce_offset", **BAND)


def test_containers_without_events(chain, no_events_without_epochs, tmp_path):
    result = stats.edge_test(chain, **ALPHA)
    result.save(tmp_path / "test.nc")
    con = stats.read_stats(tmp_path / "test.nc").estimate
    assert_allclose(
        mne_pce.to_data_frame(mne_pce.grand_average([con, con]))["value"],
        result.to_data_frame()["estimate"],
    )


def test_combine_epochs_is_circular(offsets, monkeypatch):
    monkeypatch.setattr(EpochMixin, "combine_epochs", EpochMixin.combine, raising=False)
    for mean in (offsets.combine_epochs(), offsets.combine()):
        assert angle_between(to_matrix(mean)[1, 0], np.pi) < 0.3


def test_offsets_that_are_read_back_keep_their_circular_mean(offsets, tmp_path):
    offsets.save(tmp_path / "offsets.nc")
    own = mne_pce.read_connectivity(tmp_path / "offsets.nc")
    stock = mne_connectivity.read_connectivity(tmp_path / "offsets.nc")
    assert type(stock) is mne_connectivity.EpochSpectralConnectivity
    for mean in (own.combine(), mne_pce.grand_average(stock)):
        assert_allclose(to_matrix(mean), to_matrix(offsets.combine()))


def test_netcdf_is_read_without_mne_connectivity(chain, tmp_path, monkeypatch):
    con = mne_pce.pce_connectivity_epochs(chain, **ALPHA)
    con.save(tmp_path / "con.nc")
    monkeypatch.delattr(mne_connectivity, "read_connectivity")
    read = mne_pce.read_connectivity(tmp_path / "con.nc")
    assert_array_equal(read.get_data(), con.get_data())
    assert read.attrs["reg"] == con.attrs["reg"]


@pytest.mark.parametrize(
    ("theirs", "ours", "needed"),
    [
        (
            "spectral_connectivity_epochs",
            "pce_connectivity_epochs",
            {"fmin": 8, "fmax": 13},
        ),
        ("spectral_connectivity_time", "pce_connectivity_time", {"freqs": [10.0]}),
    ],
)
def test_every_upstream_default_is_accepted(chain, theirs, ours, needed):
    parameters = inspect.signature(getattr(mne_connectivity, theirs)).parameters
    defaults = {k: x.default for k, x in parameters.items() if x.default is not x.empty}
    arguments = defaults | needed | {"method": "plv"}
    found = getattr(mne_pce, ours)(chain[:10], **arguments)
    plain = getattr(mne_pce, ours)(
        chain[:10], method="plv", mode=defaults["mode"], **needed
    )
    assert_allclose(found.get_data(), plain.get_data())
