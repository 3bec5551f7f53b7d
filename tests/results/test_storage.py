import json
import pickle
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from oracles import ALPHA

from mne_pce import pce_connectivity_epochs, stats
from mne_pce.results.containers.classes import write_connectivity
from mne_pce.stats import StatsResult, read_stats

MORLET = {"mode": "cwt_morlet", "cwt_freqs": [9, 11], "decim": 64, "padding": 0.5}
TESTS = {
    "edges": lambda x: stats.edge_test(x, method="pce_imag", **MORLET),
    "one edge": lambda x: stats.edge_test(x, indices=([1], [0]), **ALPHA),
    "pac": lambda x: stats.pac_test(x, phase_band=(8, 12), amp_band=(25, 55)),
    "clusters": lambda x: stats.condition_test(
        x[:30],
        x[30:],
        contrast="complex",
        correction="cluster",
        threshold=0.3,
        rng=0,
        **MORLET,
    ),
    "mean": lambda x: stats.condition_test(x[:30], x[30:], contrast="mean", **ALPHA),
    "regions": lambda x: stats.region_test(x, {"é": [0], "n/a": [1]}, **ALPHA),
    "group": lambda x: stats.group_test(
        [stats.edge_test(x[n::4], **ALPHA) for n in range(4)]
    ),
}


@pytest.mark.parametrize("name", TESTS)
def test_round_trip(chain, name, tmp_path):
    chain.rename_channels({chain.ch_names[0]: "<b>=é"}).info["bads"] = chain.ch_names[
        3:
    ]
    chain.metadata = pd.DataFrame({"rt": np.linspace(0, 1, 60), "id": "01"})
    result = TESTS[name](chain)
    result.save(tmp_path / "test.nc")
    read = read_stats(tmp_path / "test.nc")
    assert repr(read) == repr(result)
    assert read.to_data_frame().equals(result.to_data_frame())
    assert result.clusters is None or read.clusters.equals(result.clusters)
    for field, con in vars(result).items():
        found = getattr(read, field)
        assert type(found) is type(con)
        if con is not None:
            assert_array_equal(found.get_data("dense"), con.get_data("dense"))
            for key, value in con.attrs.items():
                assert_array_equal(found.attrs[key], value, key)
            if len(con.metadata):
                pd.testing.assert_frame_equal(found.metadata, con.metadata)


def test_format_version_1_still_opens():
    result = read_stats(Path(__file__).parents[1] / "data" / "stats-v1.nc")
    assert (
        repr(result)
        == "<StatsResult | pce, direct: 2 of 3 significant at 0.05, correction fdr>"
    )


def test_nothing_is_overwritten_or_left_half_written(chain, tmp_path, monkeypatch):
    result = stats.edge_test(chain, **ALPHA)
    path = tmp_path / "test.nc"
    path.write_text("mine")
    with pytest.raises(FileExistsError):
        result.save(path)

    def fail(self, draft, **_):
        draft.write_text("half")
        raise OSError("disk full")

    with monkeypatch.context() as patch:
        patch.setattr(xr.Dataset, "to_netcdf", fail)
        with pytest.raises(OSError, match="disk full"):
            result.save(path, overwrite=True)
    assert [x.read_text() for x in tmp_path.iterdir()] == ["mine"]


def test_damaged_foreign_and_newer_files(chain, tmp_path):
    result = stats.edge_test(chain, **ALPHA)
    path = tmp_path / "test.nc"
    result.save(path)
    whole = path.read_bytes()
    value = result.estimate.get_data()[1, 0].tobytes()
    for content in (
        b"",
        b"text",
        whole[: len(whole) // 2],
        whole.replace(value, bytes(8)),
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            read_stats(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(ValueError, match="version 3.*upgrade"):
        read_stats(path)
    pce_connectivity_epochs(chain, **ALPHA).save(path)
    with pytest.raises(ValueError, match="read_connectivity"):
        read_stats(path)


@pytest.mark.filterwarnings("ignore:You are writing invalid netcdf")
@pytest.mark.parametrize("method", ["pce", "isolated"])
def test_our_netcdf_holds_what_xarray_writes(chain, method, tmp_path):
    chain.rename_channels({chain.ch_names[0]: "<b>=é"})
    chain.metadata = pd.DataFrame({"rt": np.linspace(0, 1, 60)})
    con = pce_connectivity_epochs(chain, method=method, **MORLET)
    con.attrs["long"] = np.arange(20_000.0)
    write_connectivity(con, tmp_path / "ours.nc")
    con.save(tmp_path / "theirs.nc")
    ours, theirs = (
        xr.load_dataarray(tmp_path / f"{x}.nc", engine="h5netcdf")
        for x in ("ours", "theirs")
    )
    xr.testing.assert_equal(ours, theirs)
    assert ours.name == theirs.name and ours.attrs.keys() == theirs.attrs.keys()
    # Theirs are rounded to ten decimals.
    rows = (pd.DataFrame(json.loads(x.attrs.pop("metadata"))) for x in (ours, theirs))
    pd.testing.assert_frame_equal(*rows, atol=1e-10)
    for key, value in theirs.attrs.items():
        assert_array_equal(np.ravel(ours.attrs[key]), np.ravel(value), key)


def test_fields_are_whole_however_they_are_first_reached(chain):
    chain.metadata = pd.DataFrame({"rt": np.linspace(0, 1, 60)})
    results = [stats.edge_test(chain, **ALPHA) for _ in range(4)]
    expected = results[0].to_data_frame()
    chain.metadata.loc[0, "rt"] = 7
    chain.events[:, 2] = 9
    pickled = pickle.dumps(results[1])
    assert b"Pending" not in pickled
    for found in (
        pickle.loads(pickled),
        StatsResult(**vars(results[2])),
        replace(results[3]),
    ):
        assert {type(x) for x in vars(found).values()} == {
            type(found.estimate),
            type(None),
        }
        assert found.to_data_frame().equals(expected)
        assert found.pvalue is found.pvalue
        assert_array_equal(found.pvalue.attrs["events"], found.estimate.attrs["events"])
