import mne
import numpy as np
import pytest
from delayed import arrows, delayed_tree, judged, oscillators, random_edges
from mne_connectivity import (
    phase_slope_index,
    read_connectivity,
    spectral_connectivity_epochs,
)
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ALPHA, flagged
from preparation import as_mne

import mne_pce
from mne_pce import simulation, stats, to_data_frame, to_matrix, viz

BAND = {"fmin": 8, "fmax": 13, "reg": 0.01}
CHAIN = [(2, 0, 0.03), (0, 1, 0.02)]


def direction(signals, **options):
    return stats.direction_test(signals, sfreq=128, **BAND | options)


@pytest.fixture(scope="module")
def signals():
    """The chain 2 -> 0 -> 1, and 3 linked to 1 without a delay."""
    return delayed_tree(0, [*CHAIN, (1, 3, 0)], strength=0.8)


@pytest.fixture(scope="module")
def result(signals):
    return direction(signals)


@pytest.mark.parametrize("options", [{}, {"mode": "fourier"}, {"mt_bandwidth": 2}])
def test_the_index_is_that_of_mne_connectivity(signals, options):
    bands = {"fmin": (8, 14), "fmax": (13, 20.2), **options}
    pairs = np.nonzero(1 - np.eye(4))
    theirs = phase_slope_index(
        signals[:30], sfreq=128, indices=pairs, **bands
    ).get_data()
    ours = direction(signals[:30], **bands).estimate.get_data("dense")[pairs]
    assert_allclose(ours, theirs, atol=1e-10)


def test_arrows_delays_and_an_edge_without_a_leader(result):
    assert arrows(result) == {(m, n): pytest.approx(d, rel=0.2) for m, n, d in CHAIN}
    table = result.to_data_frame().set_index(["source", "target"])
    for source, target, delay in CHAIN:
        row, back = (
            table.loc[str(m), str(n)] for m, n in [(source, target), (target, source)]
        )
        assert 0 < row.delay_low < delay < row.delay_high
        assert (back.delay_low, back.delay, back.pvalue) == (
            -row.delay_high,
            -row.delay,
            1,
        )
    assert table.direct.sum() == 6
    assert table.direct["1", "3"]
    assert table.estimate["2", "1"] > 0.5 * table.estimate["0", "1"]
    assert np.isnan(table.delay["2", "1"])


def test_trees_of_real_eeg_and_of_oscillators(eeg_raw):
    rng = np.random.default_rng(0)
    pulls = np.zeros((10, 10))
    edges = random_edges(rng)
    pulls[tuple(np.array([x[:2] for x in edges]).T)] = 10
    for data in (delayed_tree(rng, edges, eeg_raw), oscillators(rng, pulls)):
        shares = judged(arrows(direction(data)), edges, 10)
        assert shares["found"] >= 0.8
        assert shares["relayed"] <= 0.1
        assert not shares["reversed"]


def test_mixing_and_mutual_pulls_give_no_arrows():
    rng = np.random.default_rng(0)
    runs = []
    for _ in range(5):
        mixed = simulation.simulate_epochs(np.zeros((8, 8)), 60, mixing=True, rng=rng)
        runs += [direction(mixed)]
    runs += [
        direction(
            oscillators(rng, np.kron(np.eye(4), [[0, 5], [5, 0]]), noise=[0.1, 1] * 4)
        )
    ]
    assert sum(x.direct.get_data().sum() for x in runs) >= 20
    assert sum(x.significant.get_data().sum() for x in runs) <= 1


def test_sign_scale_order_and_time_reversal(signals, result):
    expected = to_matrix(result.delay)
    assert_allclose(
        to_matrix(direction(signals * [[-1e-6], [3], [1], [-1]]).delay),
        expected,
        atol=1e-6,
    )
    assert_allclose(
        to_matrix(direction(signals[:, ::-1]).delay)[::-1, ::-1], expected, atol=1e-3
    )
    assert_allclose(
        to_matrix(direction(signals[..., ::-1]).delay), -expected, atol=1e-3
    )


@pytest.mark.parametrize(
    "options",
    [
        {"correction": "max", "rng": 0},
        {"correction": "bonferroni", "method": "pce_imag"},
        {"mode": "hilbert", "padding": 0.3, "decim": 4},
        {"indices": ([0, 0, 1, 1], [2, 1, 0, 2])},
    ],
)
def test_other_settings_give_the_same_arrows(signals, options):
    assert set(arrows(direction(signals, **options))) == {(2, 0), (0, 1)}


def test_raw_overlapping_epochs_and_sources(signals, scalp):
    raw = as_mne(np.hstack(signals))
    raw.set_annotations(mne.Annotations([11], [3], ["BAD"]))
    raw.info["bads"] = ["S3"]
    for data in (raw, mne.make_fixed_length_epochs(raw, 2, overlap=1)):
        found = arrows(direction(data), lambda x: int(x[1]))
        assert found == {(m, n): pytest.approx(d, rel=0.2) for m, n, d in CHAIN}
    epochs, truth, sources = scalp
    pairs = truth.match(unmixed := sources.transform(epochs))
    assert set(
        arrows(direction(unmixed, method="pce_imag"), lambda x: pairs[x][0])
    ) == {(0, 1), (1, 2)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"fmin": 9, "fmax": 10},
            "give 1 between 9 and 10 Hz; use epochs of at least 4 s, or a band at least 2 Hz",
        ),
        ({"faverage": False}, "leave faverage out"),
        ({"method": "plv"}, "method must be"),
        ({"block_duration": 2}, "for continuous data"),
        ({"correction": "cluster"}, "here use"),
    ],
)
def test_refusals(signals, options, message):
    with pytest.raises(ValueError, match=message):
        direction(signals, **options)


def test_groups_keep_the_direction(signals):
    def subject(n, way=1):
        epochs = as_mne(signals[n::6, :, ::way])
        return direction(epochs.reorder_channels(list(np.roll(epochs.ch_names, n))))

    tests, backward = ([subject(n, way) for n in range(6)] for way in (1, -1))
    mean = to_matrix(mne_pce.grand_average(tests))
    assert mean[2, 0] == -mean[0, 2] > 0
    counted = stats.group_test(tests).to_data_frame().query("significant")
    assert set(zip(counted.source, counted.target)) == {("S2", "S0"), ("S0", "S1")}
    for lists in ([[x.estimate for x in tests]], [tests, backward]):
        group = stats.group_test(*lists, correction="max")
        marks = to_matrix(group.significant)
        assert marks[2, 0] == marks[0, 1] == 1
        assert (to_matrix(group.estimate)[marks == 1] > 0).all()


def test_saving(result, tmp_path):
    result.save(tmp_path / "test.nc")
    assert (
        stats.read_stats(tmp_path / "test.nc")
        .to_data_frame()
        .equals(result.to_data_frame())
    )
    result.estimate.save(tmp_path / "index.nc")
    assert to_data_frame(read_connectivity(tmp_path / "index.nc")).equals(
        to_data_frame(result.estimate)
    )


def test_pictures_point_from_the_leader(signals):
    info = simulation.sensors.cap_info(4, 128)
    result = direction(mne.EpochsArray(signals, info))
    axes = viz.plot_connectome(result, info).axes[0]
    places = np.array(axes.collections[-1].get_offsets())
    ends = [x.get_path().vertices[0] for x in axes.patches]
    assert sorted(np.abs(places - x).sum(axis=1).argmin() for x in ends) == [0, 2]
    for drawn in (axes, viz.plot_circle(result, info).axes[0]):
        assert len(drawn.findobj(lambda x: x.get_gid() == "unled")) == 1
        assert "no clear leader" in drawn.get_xlabel()
    assert len(viz.plot_connectome(result.estimate, info).axes[0].patches) == 6
    matrix = viz.plot_matrix(result).axes[0]
    assert matrix.get_ylabel() == "Source (leads)"
    assert_array_equal(
        np.argwhere(~matrix.images[0].get_array().mask), [[0, 1], [2, 0]]
    )


@pytest.mark.parametrize("method", ["imcoh", "wpli", "dpli"])
def test_the_rivals(signals, method):
    for options in ({"faverage": True}, {"mode": "fourier"}):
        options = {"method": method, "fmin": 8, "fmax": 12, "sfreq": 128, **options}
        found = stats.edge_test(signals[:40], **options).estimate
        assert_allclose(
            found.get_data("raveled"),
            spectral_connectivity_epochs(signals[:40], **options).get_data(),
            atol=1e-10,
        )
    for data, options in [
        (signals, ALPHA),
        (np.hstack(signals), {"fmin": 8, "fmax": 12}),
    ]:
        result = stats.edge_test(
            data, sfreq=128, method=method, correction="max", rng=0, **options
        )
        marks = to_matrix(result.significant)
        t = to_matrix(result.statistic)
        assert (marks[2, 0], marks[2, 1], marks[1, 3]) == (1, 1, 0)
        assert t[2, 0] == t[0, 2] * (1 if method == "wpli" else -1) > 0
    mixed = simulation.simulate_epochs(np.zeros((16, 16)), 60, mixing=True, rng=0)
    assert flagged(stats.edge_test(mixed, method=method, **ALPHA)).mean() < 0.12
