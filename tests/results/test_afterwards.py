"""Results stay right when they are renamed, saved or averaged."""

import copy
import gc
import pickle
import weakref
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import SpectralConnectivity, read_connectivity
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ALPHA, angle_between
from preparation import as_mne, noise, one_edge

import mne_pce
from mne_pce import (
    pce_connectivity_epochs,
    pce_connectivity_time,
    simulation,
    stats,
    to_data_frame,
    to_matrix,
)

BAND = {"mode": "hilbert", "fmin": 8, "fmax": 13}
RELEASED = Path(__file__).parents[1] / "release" / "data"


def assert_renaming_changes_nothing(con, good, bad):
    for mapping in ({good: "new"}, {good: bad, bad: good}, lambda name: name + "!"):
        renamed = con.copy()
        renamed.rename_nodes(mapping)
        assert_array_equal(to_data_frame(renamed)["value"], to_data_frame(con)["value"])


@pytest.mark.parametrize(
    "options", [{}, {"penalty": "lasso", "reg": 1}, {"indices": ([1, 2], [0, 0])}]
)
def test_renaming(chain, options):
    chain.info["bads"] = chain.ch_names[3:]
    result = stats.edge_test(chain, **ALPHA, **options)
    for con in (result.estimate, result.pvalue, result.significant):
        assert_renaming_changes_nothing(con, chain.ch_names[0], chain.ch_names[3])


@pytest.mark.parametrize("name", ["multitaper", "hilbert", "pac", "edge_test"])
def test_renaming_a_released_result(name):
    assert_renaming_changes_nothing(
        read_connectivity(RELEASED / f"{name}.nc"), "Fz", "T7"
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda x: pce_connectivity_time(x[:1], **BAND),
        lambda x: pce_connectivity_epochs(x, indices=([1], [0]), tmin=-0.5, **ALPHA),
        lambda x: mne_pce.pac_connectivity(
            x, picks=[0], phase_band=(8, 12), amp_band=(25, 55)
        ),
        lambda x: (
            stats.condition_test(x[:30], x[30:], contrast="mean", **ALPHA).estimate
        ),
    ],
)
def test_attributes_keep_their_shape(chain, make, tmp_path):
    con = make(chain)
    before = copy.deepcopy(con.attrs)
    for number, same in enumerate([con, con.copy(), pickle.loads(pickle.dumps(con))]):
        same.save(tmp_path / f"{number}.nc")
        read = mne_pce.read_connectivity(tmp_path / f"{number}.nc")
        stock = read_connectivity(tmp_path / f"{number}.nc")
        assert_array_equal(to_matrix(stock), to_matrix(con))
        assert_array_equal(stock.events, con.events)
        assert same.attrs.keys() == before.keys()
        for key, value in before.items():
            assert (
                np.shape(read.attrs[key])
                == np.shape(same.attrs[key])
                == np.shape(value)
            ), key
        assert_array_equal(to_matrix(read), to_matrix(con))
        assert_array_equal(read.events, con.events)


def test_a_copy_saves_itself(tmp_path):
    con = pce_connectivity_epochs(as_mne(noise(20, 3, 256)), **ALPHA)
    other = con.copy()
    other.xarray.values[:] = 7
    other.save(tmp_path / "other.nc")
    assert (read_connectivity(tmp_path / "other.nc").get_data() == 7).all()
    assert type(con) is SpectralConnectivity


@pytest.mark.parametrize("method", ["pce", "pce_offset"])
def test_a_shallow_copy_saves_its_own_values(chain, method, tmp_path):
    con = pce_connectivity_time(chain[:3], method=method, **BAND)
    other = copy.copy(con)
    other._obj = con.xarray.copy(data=np.full(con.xarray.shape, 0.7))
    other.save(tmp_path / "other.nc")
    assert (read_connectivity(tmp_path / "other.nc").get_data() == 0.7).all()
    assert not any(map(callable, vars(con).values()))


def test_a_result_is_freed_without_the_collector(chain):
    con = pce_connectivity_epochs(chain, **ALPHA)
    cons = [con, con.copy(), pickle.loads(pickle.dumps(con))]
    parts = [weakref.ref(part) for x in cons for part in (x, x.xarray)]
    gc.collect()
    gc.disable()
    try:
        del con, cons
        assert not any(part() is not None for part in parts)
    finally:
        gc.enable()


def test_a_result_that_nothing_holds_saves_its_last_state(chain, tmp_path):
    def make():
        con = pce_connectivity_time(chain[:2], **BAND)
        con.metadata = pd.DataFrame({"rt": [1.0, 2.0]})
        return con

    make().save(tmp_path / "con.nc")
    read = mne_pce.read_connectivity(tmp_path / "con.nc")
    assert (list(read.metadata["rt"]), np.shape(read.attrs["reg"])) == ([1, 2], (1,))


def test_offsets_get_a_circular_mean():
    epochs = simulation.simulate_epochs(one_edge(3, np.pi), 40, duration=4, rng=0)
    each, mean = (
        pce_connectivity_time(epochs, method="pce_offset", average=x, **BAND)
        for x in (False, True)
    )
    assert angle_between(to_matrix(mean)[1, 0], np.pi) < 0.3
    for found in (each.combine(), mne_pce.grand_average(each)):
        assert_allclose(to_matrix(found), to_matrix(mean))
    with pytest.raises(ValueError, match="grand_average") as caught:
        mne_pce.viz.plot_matrix(each)
    assert "combine" not in str(caught.value)


def test_fill(chain):
    chain.info["bads"] = chain.ch_names[3:]
    con = pce_connectivity_epochs(chain, **ALPHA)
    plain, filled = to_matrix(con), to_matrix(con, fill=np.nan)
    assert not plain[3].any()
    assert np.isnan([filled[3], filled[:, 3]]).all()
    assert_array_equal(filled[:3, :3], plain[:3, :3])


def test_a_table_numbers_epochs_as_mne_does(tmp_path):
    raw = simulation.simulate_raw(
        simulation.network_from_edges([(1, 0, 2, 0)], 3), 16, rng=0
    )
    raw.set_annotations(
        mne.Annotations(np.arange(1, 14, 2), 0, np.resize(["left", "right"], 7))
    )
    metadata = pd.DataFrame({"rt": np.arange(7) / 10, "value": list("abcdefg")})
    epochs = mne.Epochs(
        raw, None, None, -1, 2, None, metadata=metadata, preload=True
    ).drop([0, 3])
    con = mne_pce.pce_connectivity_time(
        epochs, mode="hilbert", fmin=8, fmax=13, reg=0.1
    )
    rows = mne_pce.to_data_frame(con).drop_duplicates("epoch")
    assert list(rows.epoch) == list(epochs.selection) == [1, 2, 4, 5, 6]
    assert list(rows.condition) == ["right", "left", "left", "right", "left"]
    assert list(rows.rt) == list(epochs.metadata.rt)
    assert list(rows.metadata_value) == list("bcefg")
    con.save(tmp_path / "each.nc")
    again = mne_pce.to_data_frame(read_connectivity(tmp_path / "each.nc"))
    assert list(again.epoch.unique()) == list(epochs.selection)
