"""Sources get places and names, doubts where they are due, and survive an odd geometry."""

from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from artefacts import KINDS, with_artefact
from numpy.testing import assert_allclose, assert_array_equal

from mne_pce import (
    find_sources,
    pce_connectivity_epochs,
    read_sources,
    simulation,
    stats,
    viz,
)

BAND = {"fmin": 8, "fmax": 13}
LAGGED = BAND | {"method": "pce_imag", "faverage": True}
PLACES = np.array([(-0.045, -0.02, 0.08), (0.03, 0.04, 0.085), (0.035, -0.04, 0.07)])
ON_THE_LEFT = np.array([(-0.05, -0.02, 0.07), (-0.04, 0.05, 0.07), (-0.03, 0.015, 0.1)])
HEAD = {
    "n_sources": 3,
    "positions": PLACES,
    "orientations": [(0, 1, 0), (1, 0, 0), (0, 1, 0)],
}


def head(sensors="biosemi32", seed=0, **options):
    return simulation.simulate_scalp(
        [(0, 1, 0.025)], 30, sensors=sensors, rng=seed, **HEAD | options
    )


def magnetometers(x=0.0):
    if not hasattr(mne.channels, "read_meg_canonical_info"):
        pytest.skip("This MNE has no helmet to simulate.")
    info = mne.channels.read_meg_canonical_info("neuromag")
    info = mne.pick_info(info, mne.pick_types(info, meg="mag"))
    info["dev_head_t"] = mne.Transform(
        "meg", "head", mne.transforms.translation(x, 0.005, 0.045)
    )
    return info


def worst_error(sources, truth):
    distances = np.linalg.norm(truth.positions[:, None] - sources.positions, axis=2)
    return 1e3 * distances.min(axis=1).max()


@pytest.fixture(scope="module")
def eeg():
    epochs, truth = head()
    return epochs, truth, find_sources(epochs, **BAND)


@pytest.fixture(scope="module")
def meg():
    return head(magnetometers())


def test_curated_sources_keep_their_signals_and_files(eeg, tmp_path):
    epochs, _, sources = eeg
    first, _, last = sources.names
    own = sources.pick([first, last]).rename({last: "μ 右"})
    own.save(tmp_path / "sources.nc")
    read = read_sources(tmp_path / "sources.nc")
    signals = read.transform(epochs)
    assert signals.ch_names == [first, "μ 右"]
    assert_allclose(signals.get_data(), sources.transform(epochs).get_data()[:, [0, 2]])
    assert_array_equal(read.mni, sources.mni[[0, 2]])
    assert len(sources.names) == 3


def test_regions_are_named_on_the_right_side(eeg, data_file):
    table = eeg[2].label(data_file("atlas/lh.aparc.annot")).to_data_frame()
    left = eeg[2].mni[:, 0] < 0
    assert left.sum() == 1
    assert list(table["region"].str.endswith("lh")) == list(left)
    assert table["region_distance"].max() < 20


def test_the_glass_brain_shows_the_network(eeg):
    epochs, _, sources = eeg
    figure = viz.plot_brain(
        stats.edge_test(sources.transform(epochs), **LAGGED), sources, show=False
    )
    assert len(figure.axes[0].child_axes) >= 3
    assert all(x in figure.axes[0].get_xlabel() for x in sources.names)


def test_released_sources_get_coordinates():
    sources = read_sources(
        Path(__file__).parents[1] / "release/data_bee6555/sources.nc"
    )
    assert np.abs(sources.mni).max() < 110
    clear = np.abs(sources.positions[:, 0]) > 0.01
    assert_array_equal(
        np.sign(sources.mni[clear, 0]), np.sign(sources.positions[clear, 0])
    )


@pytest.mark.filterwarnings("ignore:.*are doubtful")
@pytest.mark.parametrize("kind", KINDS)
def test_artefacts_are_doubted_and_their_edges_marked(kind):
    band = (13, 30) if kind == "muscle" else (8, 13)
    epochs, course = with_artefact(
        head("biosemi64", band=band)[0], kind, np.random.default_rng(0)
    )
    sources = find_sources(epochs, fmin=band[0], fmax=band[1])
    signals = sources.transform(epochs)
    planted = np.abs(np.corrcoef(course, np.hstack(signals.get_data()))[0, 1:]).argmax()
    assert sources.doubts[planted]
    doubted = [name for name, doubt in zip(sources.names, sources.doubts) if doubt]
    assert len(doubted) <= 2
    table = stats.edge_test(signals, **LAGGED).to_data_frame()
    touches = table[["source", "target"]].isin(doubted).any(axis=1)
    assert list(table["doubt"] != "") == list(touches)


def test_one_subjects_loose_electrode_is_no_common_source():
    group = [head(seed=seed)[0] for seed in range(6)]
    hum = mne.filter.filter_data(
        np.random.default_rng(0).normal(size=30 * 256), 128, 9, 12
    )
    values = group[0].get_data(copy=False)
    values[:, 6] += 5 * values.std() * hum.reshape(30, 256) / hum.std()
    assert list(find_sources(group, **BAND).doubts).count("") == 3


def test_real_beta_is_mostly_doubtful(data_file):
    raw = mne.io.read_raw_edf(
        data_file("eegmmidb/S001R04.edf"), preload=True, verbose="error"
    )
    mne.datasets.eegbci.standardize(raw)
    raw.set_montage("biosemi64", on_missing="ignore")
    raw.pick([x["ch_name"] for x in raw.info["chs"] if np.isfinite(x["loc"][0])])
    with pytest.warns(RuntimeWarning, match="are doubtful"):
        find_sources(raw.filter(1, None), fmin=13, fmax=30)


def test_a_forgotten_filter_makes_no_rhythm(eeg):
    values = np.random.default_rng(0).standard_normal((32, 20_000)).cumsum(axis=1)
    raw = mne.io.RawArray(
        1e-6 * mne.filter.filter_data(values, 128, 1, 40), eeg[0].info
    )
    with pytest.raises(ValueError, match="No rhythm.*n_sources"):
        find_sources(raw, fmin=13, fmax=30)


def test_turned_electrodes_go_by_their_names(eeg):
    epochs = eeg[0].copy()
    for channel in epochs.info["chs"]:
        channel["loc"][:2] = channel["loc"][1], -channel["loc"][0]
    with pytest.warns(RuntimeWarning, match="contradict their names"):
        assert find_sources(epochs, **BAND).names == eeg[2].names


def test_a_forward_of_one_hemisphere_names_no_right_source():
    epochs, _ = head(positions=ON_THE_LEFT)
    sphere = mne.make_sphere_model("auto", "auto", epochs.info)
    whole = mne.setup_volume_source_space(pos=12.0, sphere=sphere)[0]
    points = whole["rr"][whole["vertno"]]
    points = points[points[:, 0] < 0]
    space = mne.setup_volume_source_space(
        pos={"rr": points, "nn": 0 * points + [0, 0, 1]}
    )
    forward = mne.make_forward_solution(epochs.info, None, space, sphere)
    assert all(
        "left" in x.lower() for x in find_sources(epochs, forward=forward, **BAND).names
    )


def test_raw_keeps_the_extras_of_annotations_whatever_its_dates(eeg):
    raw = mne.io.RawArray(np.hstack(eeg[0].get_data()), eeg[0].info).set_meas_date(0)
    with raw.info._unlock():
        raw.info["file_id"] = {
            "version": 1,
            "machid": np.ones(2, int),
            "secs": 10**9,
            "usecs": 0,
        }
    raw.set_annotations(mne.Annotations([3], [0], ["go"], extras=[{"rt": 0.4}]))
    assert find_sources(raw, **BAND).transform(raw).annotations.extras[0]["rt"] == 0.4


def test_meg_in_centimetres(meg):
    epochs = meg[0].copy()
    for channel in epochs.info["chs"]:
        channel["loc"][:3] *= 100
    with pytest.warns(RuntimeWarning, match="not in metres"):
        assert worst_error(find_sources(epochs, **BAND), meg[1]) < 10


@pytest.mark.filterwarnings("ignore:.*electrodes")
def test_a_few_electrodes_do_not_stop_the_meg(meg):
    info = mne.create_info(["C3", "Cz", "C4"], 128.0, "eeg").set_montage("biosemi64")
    few = mne.EpochsArray(
        1e-5 * np.random.default_rng(0).normal(size=(30, 3, 256)), info
    )
    both = meg[0].copy().add_channels([few], force_update_info=True)
    assert worst_error(find_sources(both, **BAND), meg[1]) < 10


def test_sensors_on_one_side_in_head_coordinates_stay_where_they_are():
    info = magnetometers()
    info = mne.pick_info(
        info, [n for n, x in enumerate(info["chs"]) if x["loc"][0] < 0]
    )
    for channel in info["chs"]:  # Optical sensors lie on the scalp.
        outward = channel["loc"][:3] / np.linalg.norm(channel["loc"][:3])
        channel["loc"][:3] = outward * (0.085, 0.11, 0.1) + (0, 0.012, 0.044)
        channel["coil_type"] = mne.io.constants.FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2
    info["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(1e-5))
    space = mne.setup_volume_source_space(
        pos=12.0, sphere=(0, 0.012, 0.044, 0.075), mindist=0
    )
    sphere = mne.make_sphere_model((0, 0.012, 0.044), None)
    forward = mne.make_forward_solution(info, None, space, sphere)
    epochs, _ = head(info, positions=ON_THE_LEFT, forward=forward)
    near = find_sources(epochs, **BAND)
    epochs.info["dev_head_t"] = mne.Transform("meg", "head")
    assert_allclose(find_sources(epochs, **BAND).positions, near.positions, atol=1e-3)


def test_a_head_that_moved_gives_the_same_signals():
    blocks = [head(magnetometers(x)) for x in (-0.01, 0.01)]
    sources = find_sources([epochs for epochs, _ in blocks], **BAND)
    for epochs, truth in blocks:
        likeness = [x for _, x in truth.match(sources.transform(epochs)).values()]
        assert len(likeness) == 3
        assert min(likeness) > 0.9
    cons = [
        pce_connectivity_epochs(sources.transform(x), reg=0.1, **LAGGED)
        for x, _ in blocks
    ]
    first, second = (x.get_data() for x in cons)
    assert_allclose(first, second, atol=0.1 * np.abs(first).max())


@pytest.mark.slow
def test_ctf_gradients_change_no_place(data_file):
    info = mne.io.read_info(data_file("ctf_raw.fif"), verbose="error")
    raw = mne.io.RawArray(np.zeros((info["nchan"], 1)), info).pick(["mag", "ref_meg"])
    info = raw.apply_gradient_compensation(0).info
    with info._unlock():
        info["sfreq"], info["lowpass"] = 128.0, 64.0
    plain = info.copy()
    with plain._unlock():
        plain["comps"] = []
        for channel in plain["chs"]:  # The reference sensors see the brain too.
            channel["kind"] = mne.io.constants.FIFF.FIFFV_MEG_CH
    space = mne.setup_volume_source_space(pos={"rr": PLACES, "nn": np.eye(3)})
    sphere = mne.make_sphere_model((0, 0, 0.04), None)
    gain = mne.make_forward_solution(plain, None, space, sphere)["sol"]["data"][
        :, [1, 3, 7]
    ]
    rng = np.random.default_rng(0)
    values = (
        1e-8 * gain @ mne.filter.filter_data(rng.normal(size=(3, 8000)), 128, 9, 12)
    )
    own = mne.pick_types(info, meg=True, ref_meg=False)
    values[own] += 0.3 * values[own].std() * rng.normal(size=values[own].shape)
    raw = mne.io.RawArray(values, info).apply_gradient_compensation(3)
    assert (
        worst_error(find_sources(raw, **BAND), SimpleNamespace(positions=PLACES)) < 10
    )


def test_an_inverse_of_many_regions_points_to_sources(eeg):
    mixing = np.random.default_rng(0).standard_normal((68, 32))
    with pytest.warns(RuntimeWarning, match="find_sources"):
        stats.edge_test(mixing @ eeg[0].get_data(), sfreq=128, **LAGGED)
