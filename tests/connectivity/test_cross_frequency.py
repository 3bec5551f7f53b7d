import warnings

import mne
import numpy as np
import pytest
import xarray as xr
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose, assert_array_equal
from oracles import angle_between, explicit_fit

from mne_pce import (
    comodulogram,
    nm_connectivity,
    pac_connectivity,
    simulation,
    stats,
    to_matrix,
)
from mne_pce.core.model.fitting import Model
from mne_pce.engine.cross_frequency.pac import PAC_METHODS
from mne_pce.engine.cross_frequency.samples import OF_AMPLITUDE, CrossFrequency
from mne_pce.phases.transforms import Convolution

PAC = {"phase_band": (4, 8), "amp_band": (45, 75)}


@pytest.fixture(scope="module")
def relayed():
    return simulation.simulate_pac("relayed", preferred_phase=2.0, rng=0)


@pytest.mark.parametrize(("n_samples", "reg"), [(300, 0), (8, 0.3)])
def test_shared_moments_equal_separate_explicit_fits(n_samples, reg):
    slow, fast = np.random.default_rng(0).vonmises(0, 1, (2, 5, n_samples))
    samples = CrossFrequency(*(np.exp(1j * x)[None, :, None] for x in (slow, fast)))
    found, _ = samples.coupling(Model(reg, tol=1e-10), np.divmod(np.arange(25), 5))
    expected = [explicit_fit(np.r_[slow, [one]], reg)[:-1, -1] for one in fast]
    assert_allclose(found.reshape(5, 5).T, expected, atol=1e-7)


def test_amplitude_measures_equal_tensorpac():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from tensorpac import methods
    rng = np.random.default_rng(0)
    angles = rng.uniform(-np.pi, np.pi, (3, 1, 500))
    amplitudes = rng.gamma(2, size=(3, 1, 500)) + np.cos(angles) ** 3 + 1
    theirs = {
        "mvl": methods.mean_vector_length,
        "mi": methods.modulation_index,
        "erpac": lambda *x: methods.erpac(*x)[0],
    }
    for name, function in theirs.items():
        ours = OF_AMPLITUDE[name](angles[:, 0], amplitudes[:, 0])
        for row, column in np.ndindex(3, 3):
            expected = function(angles[[row]], amplitudes[[column]]).item()
            assert ours[row, column] == pytest.approx(expected, rel=1e-6)


def test_mvl_equals_filtering_by_hand(relayed):
    con = pac_connectivity(relayed, method="mvl", tmin=-0.9, tmax=0.9, **PAC)
    slow, fast = (
        relayed.copy().filter(*band).apply_hilbert().crop(-0.9, 0.9).get_data()
        for band in PAC.values()
    )
    expected = abs(np.mean(abs(fast[:, 2]) * np.exp(1j * np.angle(slow[:, 0]))))
    assert to_matrix(con)[0, 2] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("mode", ["hilbert", "cwt_morlet"])
def test_figure_4(relayed, mode):
    options = {"mode": mode, "alpha": 0.01, "correction": None, "rng": 0, **PAC}
    direct = stats.pac_test(relayed, **options)
    assert_array_equal(to_matrix(direct.significant)[:, 2], [1, 0, 0])
    for method, null in [("plv", "time_shift"), ("plv", None), ("mi", None)]:
        pairwise = stats.pac_test(
            relayed, method=method, null=null, n_permutations=100, **options
        )
        assert_array_equal(to_matrix(pairwise.significant)[:2, 2], [1, 1])
    isolated = to_matrix(pac_connectivity(relayed, method="isolated", mode=mode, **PAC))
    assert angle_between(np.angle(isolated[0, 2]), 2.0) < 0.2


def test_a_methods_value_does_not_depend_on_the_others(relayed):
    together = pac_connectivity(relayed, method=list(PAC_METHODS), **PAC)
    for con in together:
        alone = pac_connectivity(
            relayed, method=con.method, indices=([1, 0], [2, 2]), **PAC
        )
        assert_allclose(alone.get_data()[:, 0], to_matrix(con)[[1, 0], 2], rtol=1e-4)


@pytest.mark.parametrize("method", ["pce", "plv", "mi"])
def test_comodulogram_peak(relayed, method, tmp_path):
    grid = comodulogram(
        relayed,
        phase_freqs=[4, 6, 8, 10],
        amp_freqs=[40, 50, 60, 70, 80],
        method=method,
    )
    peak = grid.isel(grid.argmax(...))
    assert (peak.source, peak.target) == (relayed.ch_names[0], relayed.ch_names[2])
    assert (peak.phase_freq, peak.amp_freq) == (6, 60)
    grid.to_netcdf(tmp_path / "grid.nc", engine="h5netcdf")
    assert xr.load_dataarray(tmp_path / "grid.nc", engine="h5netcdf").equals(grid)


def test_comodulogram_filters_each_band_once(relayed, monkeypatch):
    calls = []
    original = Convolution.__call__
    monkeypatch.setattr(
        Convolution, "__call__", lambda *x: calls.append(1) or original(*x)
    )
    comodulogram(relayed, phase_freqs=[4, 6, 8], amp_freqs=[50, 60], method="mvl")
    assert len(calls) == 3 + 2


def test_one_link_among_many_channels_keeps_its_size(relayed):
    data = np.random.default_rng(0).normal(0, 1e-5, (50, 16, 1024))
    data[:, [0, 2]] = relayed.get_data([0, 2])
    auto, plain = (
        to_matrix(pac_connectivity(data, sfreq=256, reg=r, **PAC)) for r in ("auto", 0)
    )
    assert auto[0, 2] > 0.7 * plain[0, 2]


def test_erpac_finds_a_burst():
    epochs = simulation.simulate_pac("event_related", 150, depth=0.8, rng=0)
    options = {
        "method": "erpac",
        "window": None,
        "decim": 16,
        "indices": ([0], [2]),
        **PAC,
    }
    options |= {"correction": "max", "n_permutations": 200, "rng": 0}
    table = stats.pac_test(epochs, **options).to_data_frame()
    assert 0.25 <= table.time[table.estimate.idxmax()] <= 0.5
    assert table.significant[table.time.between(0.28, 0.47)].all()
    assert not table.significant[~table.time.between(0.15, 0.6)].any()
    control = simulation.simulate_pac("direct", 150, depth=0, rng=1)
    table = stats.condition_test(epochs, control, **options).to_data_frame()
    assert table.significant[table.time.between(0.3, 0.45)].all()
    assert not table.significant[table.time < 0].any()


def test_conditions_differ_in_direct_pac(relayed):
    control = simulation.simulate_pac("relayed", depth=0, rng=1)
    result = stats.condition_test(
        relayed, control, correction="max", n_permutations=50, rng=0, **PAC
    )
    assert to_matrix(result.significant)[0, 2]
    assert to_matrix(result.estimate).argmax() == 2


@pytest.mark.parametrize("planted", [(2, 1), (3, 2)])
def test_nm_finds_only_the_planted_ratio(planted):
    epochs = simulation.simulate_nm(planted, slow_freq=12, rng=0)
    bands = {"slow_band": (11, 13), "fast_band": (17, 26)}
    for ratio in [(2, 1), (3, 2), (3, 1), (4, 3)]:
        locking = to_matrix(nm_connectivity(epochs, ratio=ratio, **bands))[0, 2]
        assert locking > 0.5 if ratio == planted else locking < 0.05
    options = {"ratio": planted, "alpha": 0.01, "correction": None, "rng": 0, **bands}
    for method, expected in [("plv", [1, 1]), ("pce", [1, 0])]:
        result = stats.nm_test(epochs, method=method, n_permutations=200, **options)
        assert_array_equal(to_matrix(result.significant)[:2, 2], expected)


# Without a correction, some pair is found by chance.
@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.MixingWarning")
def test_bad_spans_do_not_reach_the_estimate():
    epochs = simulation.simulate_pac(n_epochs=1, duration=80, rng=0)
    raw = mne.io.RawArray(epochs.get_data()[0], epochs.info, first_samp=999)
    raw.set_annotations(mne.Annotations([20, 24.5], [4, 3], "bad_jump"))
    clean = pac_connectivity(raw, method=["pce", "mvl"], **PAC)
    raw[:, 20 * 256 : 24 * 256] = np.nan
    for first, second in zip(
        clean, pac_connectivity(raw, method=["pce", "mvl"], **PAC)
    ):
        assert_array_equal(first.get_data(), second.get_data())
    for method in ("pce", "plv"):
        result = stats.pac_test(
            raw, method=method, correction=None, n_permutations=50, rng=0, **PAC
        )
        assert to_matrix(result.significant)[0, 2]


def test_filter_edges_are_left_out(relayed):
    before = to_matrix(pac_connectivity(relayed, method="plv", **PAC))
    data = relayed.get_data()
    data[..., [0, -1]] += 1e-3  # A hundred times the signal.
    after = to_matrix(pac_connectivity(data, method="plv", sfreq=256, **PAC))
    assert_allclose(after, before, atol=0.05)


def test_warnings_and_errors(relayed):
    for options, message in [
        ({"phase_band": (4, 12), "amp_band": (10, 40)}, "overlap"),
        ({"phase_band": (4, 8), "amp_band": (55, 65)}, "sidebands.*12 Hz"),
    ]:
        with pytest.warns(RuntimeWarning, match=message):
            pac_connectivity(relayed, method="plv", **options)
    with pytest.warns(RuntimeWarning, match=r"only \d+ cycles"):
        pac_connectivity(relayed[:1], method="plv", **PAC)
    with pytest.warns(RuntimeWarning, match=r"ratio=\(2, 1\)"):
        nm_connectivity(relayed, slow_band=(4, 8), fast_band=(10, 14), ratio=(1, 2))
    with pytest.raises(ValueError, match="only filter edges"):
        pac_connectivity(relayed, tmax=-1.9, **PAC)
    with pytest.raises(ValueError, match="several epochs"):
        pac_connectivity(relayed[:1], window=None, **PAC)


@pytest.mark.slow
def test_real_eeg_saves_and_reads(eeg_raw, eeg, tmp_path):
    bands = {"phase_band": [(4, 8), (8, 12)], "amp_band": (25, 50)}
    results = [
        *pac_connectivity(eeg_raw, method=list(PAC_METHODS), **bands),
        pac_connectivity(eeg, method="erpac", window=None, decim=8, **bands),
        nm_connectivity(eeg, slow_band=(8, 12), fast_band=(16, 24), ratio=(2, 1)),
    ]
    for number, con in enumerate(results):
        con.save(tmp_path / f"{number}.nc")
        read = read_connectivity(tmp_path / f"{number}.nc")
        assert read.attrs["directed"]
        assert np.isfinite(read.get_data()).all()
        assert_array_equal(read.get_data(), con.get_data())
