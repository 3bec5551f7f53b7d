"""Our PLV and our containers, against mne-connectivity's."""

import mne
import numpy as np
import pytest
from mne_connectivity import (
    degree,
    read_connectivity,
    spectral_connectivity_epochs,
    spectral_connectivity_time,
)
from mne_connectivity.viz import plot_connectivity_circle
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ALPHA

from mne_pce import pce_connectivity_epochs, pce_connectivity_time, to_matrix
from mne_pce.engine.same_frequency.dispatch import OWN_METHODS

pytestmark = pytest.mark.filterwarnings("ignore:There were no Annotations")

FREQS = np.array([8.0, 10, 12, 20, 24])
MODES = [
    {"mode": "multitaper"},
    {"mode": "fourier"},
    {"mode": "cwt_morlet", "cwt_freqs": FREQS, "cwt_n_cycles": FREQS / 2},
]
BANDS = {"fmin": (8, 18), "fmax": (13, 25)}
EDGES = (np.array([0, 5, 7, 3]), np.array([4, 2, 7, 1]))


def assert_same(ours, theirs):
    assert type(ours) is type(theirs)
    assert list(ours.names) == [str(name) for name in theirs.names]
    assert_allclose(ours.freqs, theirs.freqs)
    assert_allclose(getattr(ours, "times", 0), getattr(theirs, "times", 0))
    for output in ("raveled", "dense"):
        assert_allclose(
            ours.get_data(output), theirs.get_data(output), atol=1e-8, rtol=0
        )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "options",
    [
        {"fmin": 8, "fmax": 13},
        {**BANDS, "faverage": True, "tmin": -0.203, "tmax": 1.31},
        {**BANDS, "fdecim": 2},
        {"indices": EDGES},
    ],
)
@pytest.mark.parametrize("bads", [[], ["F4", "Pz"]])
@pytest.mark.filterwarnings("ignore:indices includes F4")
def test_plv_on_eeg(eeg, mode, options, bads):
    eeg.pick([*eeg.ch_names[:12], "Pz"]).info["bads"] = bads
    ours = pce_connectivity_epochs(eeg, method="plv", **mode, **options)
    assert_same(
        ours, spectral_connectivity_epochs(eeg, method="plv", **mode, **options)
    )


@pytest.mark.parametrize(
    "options", [{"mt_adaptive": True}, {"mt_bandwidth": 1.7, "mt_low_bias": False}]
)
def test_plv_with_taper_options(chain, options):
    options = {"method": "plv", "fmin": 8, "fmax": 12, **options}
    ours = pce_connectivity_epochs(chain[:10], **options)
    assert_same(ours, spectral_connectivity_epochs(chain[:10], **options))


@pytest.mark.parametrize("mode", MODES)
def test_upstream_methods_mix_with_ours(chain, mode):
    chain.info["bads"] = [chain.ch_names[1]]
    options = {**mode, **BANDS, "faverage": True, "tmin": -0.5}
    methods = ["wpli", "pce", "cohy"]
    ours = pce_connectivity_epochs(chain, method=methods, **options)
    assert [con.method for con in ours] == methods
    assert chain.metadata is None
    theirs = spectral_connectivity_epochs(chain, method=methods[::2], **options)
    for pair in zip(ours[::2], theirs):
        assert_same(*pair)


def test_wavelets_start_at_five_cycles(chain):
    options = {
        "mode": "cwt_morlet",
        "cwt_freqs": np.array([1.5, 10]),
        "cwt_n_cycles": 2,
    }
    with pytest.warns(RuntimeWarning, match="below 1.67 Hz"):
        ours = pce_connectivity_epochs(chain, method="plv", **options)
    assert_same(ours, spectral_connectivity_epochs(chain, method="plv", **options))


def test_large_attributes_save(tmp_path):
    data = np.random.default_rng(0).standard_normal((3000, 3, 40))
    edges = (np.ones(9000, int), np.zeros(9000, int))
    epochs = mne.EpochsArray(data, mne.create_info(3, 100, "eeg"))
    con = pce_connectivity_epochs(epochs, indices=edges, fmin=20, fmax=21)
    con.save(tmp_path / "con.nc")
    assert_array_equal(read_connectivity(tmp_path / "con.nc").events, epochs.events)


def _estimates(epochs):
    vertices = [np.arange(2), np.arange(2)]
    return [mne.SourceEstimate(x, vertices, -1, 1 / 128) for x in epochs.get_data()]


INPUTS = {
    "array": lambda e: e.get_data(),
    "list": lambda e: list(e.get_data()),
    "generator": lambda e: (x for x in e.get_data()),
    "estimates": lambda e: iter(_estimates(e)),
    "tuples": lambda e: zip(e.get_data()[:, :1] ** 2, _estimates(e)),
    "multitaper": lambda e: e.compute_psd("multitaper", output="complex"),
    "welch": lambda e: e.compute_psd("welch", output="complex", n_fft=384),
    "morlet": lambda e: e.compute_tfr("morlet", FREQS, output="complex", decim=4),
    "tapered tfr": lambda e: e.compute_tfr("multitaper", FREQS[:3], output="complex"),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_every_input_type(chain, kind):
    chain = chain[:20]
    make = INPUTS[kind]
    options = {"fmin": 8, "fmax": 12, "faverage": True}
    if not hasattr(make(chain), "info"):
        options["sfreq"] = 128
    methods = ["plv", "coh"]
    *ours, pce = pce_connectivity_epochs(
        make(chain), method=[*methods, "pce"], **options
    )
    theirs = spectral_connectivity_epochs(make(chain), method=methods, **options)
    for pair in zip(ours, theirs):
        assert_same(*pair)
    assert np.isfinite(pce.get_data()).all()


@pytest.mark.parametrize("mode", ["cwt_morlet", "multitaper"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fmin": 8, "fmax": 12, "faverage": True, "padding": 0.3, "decim": 3},
        {"indices": EDGES, "average": True, "n_cycles": FREQS / 2, "mt_bandwidth": 3},
        {"sm_times": 0.2},
    ],
)
def test_plv_over_time(eeg, mode, options):
    epochs = eeg[:4].pick(range(8))
    epochs.info["bads"] = [epochs.ch_names[6]]
    options = {"method": ["plv", "wpli"], "mode": mode, **options}
    ours = pce_connectivity_time(epochs, FREQS, **options)
    for pair in zip(ours, spectral_connectivity_time(epochs, FREQS, **options)):
        assert_same(*pair)


def test_bands_over_time_average_their_own_bins(chain):
    bands = pce_connectivity_time(chain[:3], FREQS, "plv", faverage=True, **BANDS)
    bins = spectral_connectivity_time(chain[:3], FREQS, "plv").get_data("dense")
    expected = np.stack([bins[..., :3].mean(-1), bins[..., 3:].mean(-1)], axis=-1)
    assert_allclose(bands.get_data("dense"), expected, atol=1e-8)


@pytest.mark.parametrize("indices", [None, ([1], [0]), (["Fp1", "C4"], [3, 1])])
@pytest.mark.parametrize("options", [ALPHA, {**MODES[2], "decim": 50}, BANDS])
def test_results_save_and_read(chain, tmp_path, indices, options):
    chain.rename_channels({chain.ch_names[2]: "C4"})
    methods = [*OWN_METHODS]
    for con in pce_connectivity_epochs(chain, None, methods, indices, **options):
        path = tmp_path / f"{con.method} é.nc"
        con.save(path)
        read = read_connectivity(path)
        assert type(read) is type(con)
        assert_array_equal(read.get_data("dense"), con.get_data("dense"))
        for key, value in con.attrs.items():
            assert_array_equal(np.ravel(read.attrs[key]), np.ravel(value), key)
        where = {"freq": 10, "time": 0 if "times" in con.dims else None}
        assert_array_equal(to_matrix(read, **where), to_matrix(con, **where))


def test_results_go_into_upstream_tools(chain):
    con = pce_connectivity_epochs(chain, **ALPHA)
    assert_array_equal(degree(con, 2 / 12), [1, 1, 0, 0])
    _, axes = plot_connectivity_circle(con.get_data()[..., 0], con.names, show=False)
    assert [text.get_text() for text in axes.texts] == chain.ch_names
