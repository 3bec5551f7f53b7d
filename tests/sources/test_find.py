import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from preparation import prepared
from scalp import score

from mne_pce import (
    find_sources,
    pce_connectivity_epochs,
    simulation,
    stats,
    to_data_frame,
)
from mne_pce.pipeline.positions import place_channels
from mne_pce.sources.head import HeadModel, sphere_forward
from mne_pce.sources.lobes import place_names

BAND = {"fmin": 8, "fmax": 13}
LAGGED = BAND | {"method": "pce_imag", "faverage": True, "reg": 0.01}


def assert_recovered(epochs, truth, sources, least=0.9):
    signals = sources.transform(epochs)
    pairs = truth.match(signals)
    assert len(sources.names) == len(truth.positions)
    assert min(r for _, r in pairs.values()) > least
    found = score(stats.edge_test(signals, **LAGGED), truth, pairs)
    assert found["found"] == 1
    assert found["false"] <= 1


def test_a_network_in_a_real_head(real_head, eeg_raw):
    info, forward = real_head
    options = {"sensors": info, "forward": forward, "courses": eeg_raw}
    epochs, truth = simulation.simulate_scalp(rng=0, **options)
    assert_recovered(epochs, truth, find_sources(epochs, **BAND), 0.8)
    known = find_sources(epochs, forward=forward, **BAND)
    assert_recovered(epochs, truth, known, 0.8)
    order = [n for n, _ in truth.match(known.transform(epochs)).values()]
    assert (
        np.linalg.norm(known.positions - truth.positions[order], axis=1).mean() < 0.008
    )
    for count in (4, 14):
        epochs, _ = simulation.simulate_scalp([], n_sources=count, rng=count, **options)
        sources = find_sources(epochs, **BAND)
        assert abs(len(sources.names) - count) <= 1
        assert (
            not stats.edge_test(sources.transform(epochs), **LAGGED)
            .significant.get_data()
            .any()
        )


def test_the_turned_meridian_is_the_sphere_of_mne(scalp):
    head = HeadModel.of_sensors(info := scalp[0].info)
    sphere = mne.make_sphere_model(head.centre, head.radius)
    expected = sphere_forward(info, head.points[::97], sphere)["sol"]["data"]
    assert_allclose(
        head.fields[:, ::97].reshape(32, -1), expected, atol=2e-3 * abs(expected).max()
    )


def test_the_span_is_that_of_the_ssd_of_mne(scalp):
    epochs, _, sources = scalp
    signal, flanks = (
        {"l_freq": a, "h_freq": b, "l_trans_bandwidth": 1, "h_trans_bandwidth": 1}
        for a, b in [(8, 13), (3, 30)]
    )
    ssd = mne.decoding.SSD(epochs.info, signal, flanks, sort_by_spectral_ratio=False)
    theirs = ssd.fit(np.hstack(epochs.get_data())).patterns_[:4]
    bases = [
        np.linalg.qr((x - x.mean(axis=1)[:, None]).T)[0]
        for x in (theirs, sources.patterns)
    ]
    assert np.linalg.svd(bases[0].T @ bases[1])[1].min() > 0.99


def test_what_a_source_says_of_itself(scalp):
    epochs, truth, sources = scalp
    assert_recovered(*scalp)
    assert_allclose(sources.filters @ sources.patterns.T, np.eye(4), atol=1e-8)
    table = sources.to_data_frame()
    assert (table[["gof", "stability"]] > 0.9).all(axis=None)
    order = [n for n, _ in truth.match(sources.transform(epochs)).values()]
    assert (
        np.linalg.norm(sources.positions - truth.positions[order], axis=1).max() < 0.02
    )
    # A source that is there in one half only cannot be stable.
    data = epochs.get_data()
    data[40:] -= truth.patterns[3][:, None] * truth.courses[40:, [3]]
    halved = find_sources(mne.EpochsArray(data, epochs.info), **BAND)
    assert list(halved.stability < 0.8) == [
        n == 3 for n, _ in truth.match(halved.transform(epochs)).values()
    ]


def test_names_follow_the_electrodes_above():
    places = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    expected = {
        "F3": "left frontal",
        "AF3": "left frontal 2",
        "C4": "right central",
        "Pz": "midline parietal",
        "T7": "left temporal",
        "O2": "right occipital",
    }
    assert place_names(np.array([7 * places[x] for x in expected])) == list(
        expected.values()
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.set_eeg_reference(),
        lambda x: x.set_eeg_reference(["T7", "T8"]),
        lambda x: x.set_eeg_reference(projection=True),
        lambda x: x.reorder_channels(x.ch_names[::-1]),
        lambda x: x.apply_function(lambda y: 1e6 * y + 3),
    ],
)
def test_reference_order_and_unit_change_nothing(scalp, change):
    epochs, _, sources = scalp
    other = find_sources(changed := change(epochs.copy()), n_jobs=2, **BAND)
    assert other.names == sources.names
    first = sources.transform(epochs).get_data()
    second = other.transform(changed).get_data()
    assert_allclose(second, first, atol=1e-4 * first.std())


@pytest.mark.parametrize(
    "steps", ["reference+interpolate+16bit", "project", "reference+drop"]
)
def test_cleaned_recordings(scalp, steps):
    epochs = prepared(scalp[0], steps, np.random.default_rng(0))
    assert_recovered(epochs, scalp[1], find_sources(epochs, **BAND), 0.85)


def test_a_loud_epoch_and_a_bad_channel_make_no_source(scalp):
    epochs, truth, _ = scalp
    data = epochs.get_data()
    rng = np.random.default_rng(0)
    data[7] += 1e-3 * rng.standard_normal((32, 1)) * np.sin(60 * epochs.times)
    data[:, 5] = np.nan
    spoilt = mne.EpochsArray(data, epochs.info)
    spoilt.info["bads"] = [spoilt.ch_names[5]]
    sources = find_sources(spoilt, **BAND)
    assert min(r for _, r in truth.match(sources.transform(epochs)).values()) > 0.9


@pytest.mark.skipif(
    not hasattr(mne.channels, "read_meg_canonical_info"),
    reason="needs the sensors of a newer MNE",
)
@pytest.mark.slow
def test_meg_before_and_after_maxwell_filtering():
    epochs, truth = simulation.simulate_scalp(
        [(0, 1, 0.02)], 50, n_sources=3, sensors="neuromag", rng=0
    )
    assert_recovered(epochs, truth, find_sources(epochs, **BAND))
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info)
    raw = mne.preprocessing.maxwell_filter(raw, origin=(0, 0, 0.04), verbose="error")
    sources = find_sources(raw, **BAND)
    assert sources.dataset.attrs["rank"] <= 80
    assert_recovered(mne.make_fixed_length_epochs(raw, 2), truth, sources)
    assert len(sources.plot(ch_type="grad").axes) == 6


def test_a_list_gives_one_set_in_which_all_count_equally(scalp):
    epochs, truth, _ = scalp
    data = epochs.get_data()
    data[:40] -= truth.patterns[3][:, None] * truth.courses[:40, [3]]
    parts = [
        mne.EpochsArray(x * (1 + 99 * (n < 2)), epochs.info)
        for n, x in enumerate(np.split(data, 5))
    ]
    parts[0].info["bads"] = ["Cz"]
    parts[1].drop_channels(["Pz"])
    sources = find_sources(parts, **BAND)
    assert sources.ch_names == epochs.ch_names
    assert_recovered(epochs, truth, sources)
    assert "Cz" not in find_sources(parts[::2], **BAND).ch_names


def test_real_networks_repeat_in_unseen_data(eeg_raw, eegmmidb):
    closed = mne.io.read_raw(eegmmidb / "S002R02.edf").crop(0, 60)
    with pytest.warns(RuntimeWarning, match="standard names"):
        place_channels(closed, None)
    for raw in (eeg_raw, closed):
        epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
        halves = epochs[: len(epochs) // 2], epochs[len(epochs) // 2 :]
        sources = find_sources(halves[0], **BAND)
        cons = [pce_connectivity_epochs(sources.transform(x), **LAGGED) for x in halves]
        assert np.corrcoef([to_data_frame(x)["value"] for x in cons])[0, 1] > 0.7
        assert (
            stats.edge_test(sources.transform(epochs), **LAGGED)
            .significant.get_data()
            .sum()
            > 3
        )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            lambda x: x,
            {"fmin": 20, "fmax": 26},
            "stands out in 20 to 26 Hz.*around a peak",
        ),
        (lambda x: x.set_montage(None), {}, "set_montage"),
        (
            lambda x: x.set_channel_types(dict.fromkeys(x.ch_names, "seeg")),
            {},
            "intracranial",
        ),
        (lambda x: x.pick(range(0, 32, 4)), {}, "8 sensors are too few"),
        (lambda x: x, {"n_sources": 31}, "too few for 31 sources"),
        (lambda x: x, {"n_sources": 1}, "n_sources must be"),
        (lambda x: x.filter(8, 13, method="iir"), {}, "hold only 8 to 13 Hz"),
        (lambda x: x.crop(0, 0.2), {}, "use epochs of at least"),
        (lambda x: x[:3], {}, "use more data"),
        (mne.preprocessing.compute_current_source_density, {}, "Laplacian"),
        (lambda x: find_sources(x, **BAND).transform(x), {}, "sources already"),
    ],
)
def test_limits_are_named(scalp, change, options, message):
    with pytest.raises(ValueError, match=message):
        find_sources(change(scalp[0]), **BAND | options)


def test_doubtful_sources_get_a_warning(scalp):
    with pytest.warns(match="are doubtful"), pytest.warns(match="mostly background"):
        find_sources(scalp[0], fmin=20, fmax=26, n_sources=3)
    crowded, _ = simulation.simulate_scalp([], n_sources=14, sensors="biosemi16", rng=0)
    with pytest.warns(RuntimeWarning, match="too few sensors for the sources"):
        find_sources(crowded, **BAND)
    with pytest.raises(TypeError, match="EpochsArray"):
        find_sources(crowded.get_data(), **BAND)


def test_an_empty_room_has_no_sources(meg_path):
    with pytest.raises(ValueError, match="stands out"):
        find_sources(mne.io.read_raw(meg_path, allow_maxshield="yes"), **BAND)


def test_the_callers_data_stay_as_they_were(scalp):
    epochs = scalp[0].set_eeg_reference(projection=True)
    before = epochs.copy()
    find_sources(epochs, tmin=0.2, **BAND).transform(epochs)
    assert_array_equal(epochs.get_data(), before.get_data())
    assert not mne.utils.object_diff(epochs.info, before.info)
