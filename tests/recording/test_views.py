"""The caller's samples are read in place, whatever their layout in memory."""

import tracemalloc

import joblib
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_pce import pce_connectivity_epochs

MODES = {
    "multitaper": {"fmin": 8, "fmax": 11},
    "cwt_morlet": {"cwt_freqs": [20.0, 30.0], "decim": 32},
    "hilbert": {"fmin": 15, "fmax": 30, "window": "all", "tmin": 0.1},
}


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def estimate(data, mode="multitaper", **options):
    options = {
        "method": ["pce", "plv", "coh"][: 3 - (mode == "hilbert")],
        "reg": 0.1,
        **options,
    }
    found = pce_connectivity_epochs(
        data, sfreq=128, mode=mode, **MODES[mode], **options
    )
    return np.array([con.get_data() for con in found])


def as_memmap(data, folder):
    np.save(folder / "data.npy", data)
    return np.load(folder / "data.npy", mmap_mode="r")


LAYOUTS = {
    "plain": lambda x, _: x,
    "fortran": lambda x, _: np.asfortranarray(x),
    "channels first": lambda x, _: x.swapaxes(0, 1).copy().swapaxes(0, 1),
    "backwards": lambda x, _: x[::-1, ::-1].copy()[::-1, ::-1],
    "cut out": lambda x, _: np.pad(x, 1)[1:-1, 1:-1, 1:-1],
    "big-endian": lambda x, _: x.astype(">f8"),
    "memmap": as_memmap,
    "epochs": lambda x, _: mne.EpochsArray(x, mne.create_info(5, 128, "eeg")),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("mode", MODES)
def test_the_layout_changes_nothing(layout, mode, tmp_path):
    data = noise(20, 5, 256)
    given = LAYOUTS[layout](data, tmp_path)
    for picks in ([1, 2, 3], [0, 2, 4]):
        expected = estimate(data[:, picks].copy(), mode)
        found = estimate(given, mode, picks=picks)
        found = found.reshape(len(found), 5, 5, -1)[:, picks][:, :, picks]
        assert_allclose(found.ravel(), expected.ravel(), atol=1e-5)
    assert_array_equal(data, noise(20, 5, 256))
    assert data.flags.writeable


@pytest.mark.slow
def test_other_processes_see_the_same_part_of_a_memmap(tmp_path):
    data = noise(20, 5, 256)
    options = {"picks": [1, 2, 3], "method": ["pce", "plv"]}
    with joblib.parallel_config(backend="loky"):
        found = estimate(as_memmap(data, tmp_path), n_jobs=2, **options)
    assert_allclose(found, estimate(data, **options), atol=1e-5)


@pytest.mark.parametrize("mode", ["multitaper", "cwt_morlet"])
def test_many_channels_beside_an_unused_one(mode):
    data = noise(40, 34, 256)
    options = {"method": ["pce", "plv"]}
    found = estimate(data, mode, picks=np.arange(33), **options).reshape(2, 34, 34, -1)
    expected = estimate(data[:, :33].copy(), mode, **options)
    assert_allclose(found[:, :33, :33].ravel(), expected.ravel(), atol=1e-5)


@pytest.mark.parametrize("layout", ["plain", "epochs"])
def test_no_copy_is_made(layout):
    data = noise(100, 32, 1024)
    given = (
        data
        if layout == "plain"
        else mne.EpochsArray(data, mne.create_info(32, 128, "eeg"))
    )
    options = {
        "sfreq": 128,
        "mode": "fourier",
        "fmin": 10,
        "fmax": 11,
        "faverage": True,
    }
    pce_connectivity_epochs(given, **options)  # The first call imports modules.
    tracemalloc.start()
    try:
        pce_connectivity_epochs(given, **options)
        assert tracemalloc.get_traced_memory()[1] < data.nbytes / 2
    finally:
        tracemalloc.stop()
