from pathlib import Path

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_pce
from mne_pce import read_sources, stats, viz

LAGGED = {"method": "pce_imag", "fmin": 8, "fmax": 13, "faverage": True}


def test_epochs_keep_all_but_their_sensors(scalp, tmp_path):
    raw = mne.io.RawArray(np.hstack(scalp[0].get_data()), scalp[0].info, 500)
    raw.set_annotations(mne.Annotations([4.5], [0.1], ["blink"]))
    events = np.c_[500 + 256 * np.arange(1, 9), np.zeros(8, int), [1, 2] * 4]
    table = pd.DataFrame({"rt": np.arange(8.0)})
    sources = scalp[2]
    lazy = mne.Epochs(raw, events, {"a": 1, "b": 2}, -0.5, 1, metadata=table).drop([3])
    out = sources.transform(lazy)
    assert not lazy.preload
    assert (out.ch_names, out.event_id, out.drop_log) == (
        sources.names,
        lazy.event_id,
        lazy.drop_log,
    )
    assert_array_equal(out.events, lazy.events)
    assert_array_equal(out.times, lazy.times)
    pd.testing.assert_frame_equal(out.metadata, lazy.metadata)
    assert out.get_annotations_per_epoch() == lazy.get_annotations_per_epoch()
    assert_allclose(out.get_data(), sources.filters @ lazy.get_data())
    out.save(tmp_path / "sources-epo.fif")
    assert mne.read_epochs(tmp_path / "sources-epo.fif").ch_names == sources.names


@pytest.mark.parametrize("date", [None, 1e9])
def test_raw_keeps_its_events_and_annotations(scalp, date):
    epochs, _, sources = scalp
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info, 500).set_meas_date(
        date
    )
    stim = mne.create_info(["STI"], 128, "stim")
    raw.add_channels(
        [mne.io.RawArray([np.arange(raw.n_times) % 999 == 9], stim, 500)], True
    )
    names = [(), ("Cz",), ("Cz",)]
    raw.set_annotations(
        mne.Annotations(
            [3, 20, 40], [1, 0, 2], ["BAD", "spike", "BAD_pop"], None, names
        )
    )
    out = sources.transform(raw)
    assert out.ch_names == [*sources.names, "STI"]
    assert_array_equal(mne.find_events(out), mne.find_events(raw))
    assert list(out.annotations.description) == ["BAD", "spike", "BAD_sensor"]
    assert_allclose(out.annotations.onset, raw.annotations.onset)
    assert_allclose(out.annotations.duration, raw.annotations.duration)
    assert_allclose(out.get_data(sources.names), sources.filters @ raw.get_data("eeg"))


def test_other_bad_and_absent_channels(scalp):
    epochs, truth, sources = scalp
    whole = sources.transform(epochs).get_data()
    peaks = list(
        dict.fromkeys(epochs.ch_names[n] for n in abs(sources.patterns).argmax(axis=1))
    )
    other = epochs.copy().apply_function(lambda x: 1e3 * x[::-1], peaks[:1])
    other.info["bads"] = peaks[:1]
    other.drop_channels(peaks[1]).reorder_channels(other.ch_names[::-1])
    out = sources.transform(other)
    assert min(r for _, r in truth.match(out).values()) > 0.9
    assert_allclose(
        (out.get_data() * whole).sum(axis=(0, 2)) / (whole**2).sum(axis=(0, 2)),
        1,
        atol=0.1,
    )
    with pytest.raises(ValueError, match="Only 10 of the sources' 32 sensors"):
        sources.transform(epochs.pick(range(10)))


def test_filters_are_not_applied_to_another_montage(scalp):
    epochs, _, sources = scalp
    laplacian = mne.preprocessing.compute_current_source_density(epochs[:2])
    with pytest.raises(ValueError, match="before any surface Laplacian"):
        sources.transform(laplacian)


def test_another_set_with_the_same_names_is_noticed(scalp):
    epochs, _, sources = scalp
    turned = sources.dataset.copy(deep=True)
    for key in ("patterns", "filters"):
        turned[key] *= -1
    turned = mne_pce.Sources(turned, sources.info)
    signals = [x.transform(epochs[:20]) for x in (sources, turned)]
    cons = [mne_pce.pce_connectivity_epochs(x, reg=0.1, **LAGGED) for x in signals]
    options = {"correction": "max", "n_permutations": 39, "reg": 0.1, **LAGGED}
    for call in (
        lambda: mne_pce.grand_average(cons),
        lambda: stats.condition_test(*signals, **options),
        lambda: viz.plot_sources(cons[0], turned, show=False),
    ):
        with pytest.warns(RuntimeWarning, match="different sets of sources"):
            call()


def test_the_ghost_of_a_strong_edge_is_allowed_for(scalp):
    signals = scalp[2].transform(scalp[0])
    courses = mne_pce.simulation.simulate_scalp(
        [(0, 1, 0.025)], 1500, n_sources=4, strength=0.85, sensors="biosemi16", rng=0
    )[1].courses
    courses[:, 1] += 0.04 * courses[:, 2]
    options = LAGGED | {"reg": 0.1}
    plain = stats.edge_test(courses, sfreq=128, **options)
    unmixed = stats.edge_test(mne.EpochsArray(courses, signals.info), **options)
    assert list(plain.to_data_frame().significant[:2]) == [True, True]
    assert list(unmixed.to_data_frame().significant[:2]) == [True, False]
    assert unmixed.pvalue.attrs["sources"]


def test_saving(scalp, tmp_path):
    epochs, _, sources = scalp
    sources.save(path := tmp_path / "sources.nc")
    assert list(tmp_path.iterdir()) == [path]
    read = read_sources(path)
    epochs.info["bads"] = ["Cz"]
    assert read.dataset.identical(sources.dataset)
    assert_array_equal(
        read.transform(epochs).get_data(), sources.transform(epochs).get_data()
    )
    with pytest.raises(FileExistsError):
        sources.save(path)
    with pytest.raises(ValueError, match="read_sources"):
        stats.read_stats(path)
    whole = path.read_bytes()
    path.write_bytes(whole.replace(sources.filters[1, 1].tobytes(), bytes(8)))
    with pytest.raises(ValueError, match="damaged"):
        read_sources(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(ValueError, match="version 3.*upgrade"):
        read_sources(path)


def test_format_version_1_still_opens():
    sources = read_sources(Path(__file__).parents[1] / "data" / "sources-v1.nc")
    assert repr(sources) == "<Sources | 3 sources of 8 to 13 Hz, from 16 sensors>"
    assert_allclose(sources.filters @ sources.patterns.T, np.eye(3), atol=1e-8)


def test_pictures(scalp):
    epochs, _, sources = scalp
    result = stats.edge_test(signals := sources.transform(epochs), **LAGGED)
    axes = viz.plot_sources(result, sources).axes[0]
    assert len(axes.child_axes) == 4
    lines, nodes = axes.collections
    places = np.array(nodes.get_offsets())
    assert_array_equal(np.sign(places[:, 0]), np.sign(sources.positions[:, 0]))
    drawn = {
        frozenset(np.abs(places - end).sum(axis=1).argmin() for end in x)
        for x in lines.get_segments()
    }
    assert drawn == set(
        map(frozenset, np.argwhere(mne_pce.to_matrix(result.significant)))
    )
    assert all(
        name in "".join(x.get_text() for x in sources.plot().texts)
        for name in sources.names[:1]
    )
    for plot in (viz.plot_circle, viz.plot_connectome, viz.plot_topomap):
        assert plot(result, signals.info).axes
    with pytest.raises(ValueError, match="not among the sources"):
        viz.plot_sources(mne_pce.pce_connectivity_epochs(epochs, **LAGGED), sources)
