"""Results come back as they were, from wherever a user saves them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from planted import contact_epochs

import mne_pce
from mne_pce import stats

HILBERT = {"fmin": 8, "fmax": 13, "mode": "hilbert", "reg": 0.1}


def test_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    epochs = contact_epochs(0)
    results = {
        mne_pce.read_connectivity: mne_pce.pce_connectivity_time(
            epochs, method="pce_offset", **HILBERT
        ),
        stats.read_stats: stats.edge_test(epochs, **HILBERT),
        mne_pce.read_network: mne_pce.subject_network({"a": epochs}, fmin=8, fmax=13),
    }
    for number, (read, result) in enumerate(results.items()):
        result.save(f"~/{number}.nc")
        assert type(read(f"~/{number}.nc")) is type(result)
    assert len(list(tmp_path.glob("*.nc"))) == 3
    assert not list(work.iterdir())


def test_metadata_keep_their_digits_and_types(tmp_path):
    epochs = contact_epochs(0, n_epochs=4)
    epochs.metadata = pd.DataFrame(
        {
            "field": [2.5e-13, np.nan, 1 / 3, 1e300],
            "day": pd.to_datetime(["2020-01-01", None, "2020-01-03", "2021-05-05"]),
            "clock": pd.date_range("2020", periods=4, freq="1500ms", tz="Europe/Paris"),
            "wait": pd.to_timedelta([1, 2.5, 3, 4], "s"),
            "level": pd.Categorical(list("lhlh"), ["l", "h"], ordered=True),
            "count": pd.array([1, None, 3, 4], "Int64"),
            "hit": [True, False, True, True],
        }
    )
    con = mne_pce.pce_connectivity_time(epochs, method="pce_offset", **HILBERT)
    con.save(tmp_path / "con.nc")
    read = mne_pce.read_connectivity(tmp_path / "con.nc")
    pd.testing.assert_frame_equal(read.metadata, con.metadata, check_exact=True)
    # The manual names this engine.
    assert xr.load_dataarray(tmp_path / "con.nc", engine="h5netcdf").shape[0] == 4


@pytest.mark.parametrize("method", ["pce", "pce_offset"])
def test_one_epoch_is_combined_and_appended(tmp_path, method):
    epochs = contact_epochs(0, n_epochs=5)
    whole, many, one = (
        mne_pce.pce_connectivity_time(x, method=method, **HILBERT)
        for x in (epochs, epochs[:4], epochs[4])
    )
    one.combine().save(tmp_path / "mean.nc")
    mean = mne_pce.read_connectivity(tmp_path / "mean.nc")
    np.testing.assert_allclose(mean.get_data(), one.get_data()[0])
    np.testing.assert_allclose(many.append(one).get_data(), whole.get_data(), atol=1e-4)
