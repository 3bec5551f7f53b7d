"""What a figure claims, and whether it can be read."""

from itertools import combinations

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from matplotlib.patches import PathPatch
from mne_connectivity import Connectivity, SpectroTemporalConnectivity
from numpy.testing import assert_allclose
from oracles import ALPHA
from scipy.spatial.distance import cdist, pdist

import mne_pce
from mne_pce import simulation, stats, viz
from mne_pce.simulation.sensors import cap_info

INFO = cap_info(64, 100.0)
PLOTS = [
    viz.plot_circle,
    viz.plot_connectome,
    viz.plot_topomap,
    lambda c, i, **k: viz.plot_matrix(c, **k),
]


def network(edges, info=INFO, method="plv"):
    names = info.ch_names
    matrix = np.zeros((len(names), len(names)))
    for pair, value in edges.items():
        matrix[tuple(sorted(map(names.index, pair), reverse=True))] = value
    return Connectivity(matrix.ravel(), len(names), names, method=method)


def column(polar=False):
    options = {"layout": "constrained", "subplot_kw": {"polar": polar}}
    return plt.subplots(figsize=(3.5, 3.3), **options)[1]


def mirror(name):
    stem = name.rstrip("0123456789")
    number = int(name[len(stem) :] or 0)
    return f"{stem}{number + (1 if number % 2 else -1)}" if number else name


def ink(figure):
    vertices = [
        p.get_path().vertices
        for p in figure.axes[0].patches
        if isinstance(p, PathPatch)
    ]
    angle, radius = np.concatenate(vertices).T
    return np.c_[radius * np.cos(angle), radius * np.sin(angle)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n_channels", [16, 64])
def test_a_symmetric_network_looks_symmetric(seed, n_channels):
    info = cap_info(n_channels, 100.0)
    rng = np.random.default_rng(seed)
    lateral = [name for name in info.ch_names if not name.endswith("z")]
    pairs = [rng.choice(lateral, 2, False) for _ in range(9)]
    edges = {pair: 1 for a, b in pairs for pair in [(a, b), (mirror(a), mirror(b))]}
    info = mne.pick_info(info, rng.permutation(n_channels))
    points = ink(viz.plot_circle(network(edges, info), info))
    assert cdist(points, points * [-1, 1]).min(axis=1).max() < 1e-4


def test_the_midline_has_places_of_its_own():
    info = cap_info(64, 100.0)
    texts = viz.plot_circle(network({}, info), info).axes[0].texts
    angles, radii = np.transpose([x.get_position() for x in texts])
    assert np.ptp(radii) == 0
    assert_allclose(np.diff(np.sort(angles)), 2 * np.pi / 64)
    heights = {x.get_text(): np.sin(angle) for x, angle in zip(texts, angles)}
    assert heights["Fz"] > 0.9 > -0.9 > heights["Pz"]


def test_a_missing_channel_leaves_a_gap_and_one_hemisphere_fills_the_circle():
    def sides(names):
        info = mne.pick_info(INFO, [INFO.ch_names.index(name) for name in names])
        texts = viz.plot_circle(network({}, info), info).axes[0].texts
        return {t.get_text(): np.exp(1j * t.get_position()[0]) for t in texts}

    place = sides([name for name in INFO.ch_names if name != "F4"])
    assert_allclose(place["C3"], -place["C4"].conj())
    assert abs(sum(sides(["F3", "C3", "P3", "T7", "F7"]).values())) < 1e-9


@pytest.mark.parametrize("plot", PLOTS[:2])
def test_the_scale_fits_the_drawn_edges(plot):
    con = network({("C3", "C4"): 0.95, ("O1", "O2"): 0.9, ("Fz", "Cz"): 0.2})

    def limits(**options):
        return plot(con, INFO, n_lines=2, **options).axes[-1].get_ylim()

    assert_allclose(limits(), [0.9, 0.95])
    assert_allclose(limits(vmax=2), [0, 2])
    assert_allclose(limits(vmin=0.5), [0.5, 0.95])
    con = network({("C3", "C4"): 0.5, ("O1", "O2"): -2})
    assert_allclose(limits(), [-2, 2])


@pytest.mark.parametrize("plot", PLOTS)
def test_the_look_can_be_chosen(plot):
    con = network({("C3", "C4"): 1, ("O1", "O2"): 2})
    figure = plot(con, INFO, title="$a_$", colorbar=False, cmap="viridis")
    figure.canvas.draw()
    assert [axes.get_title() for axes in figure.axes] == ["$a_$"]
    bar = plot(con, INFO, vmin=1, vmax=3, cmap="viridis").axes[-1]
    assert (bar.get_ylim(), bar.collections[-1].get_cmap().name) == ((1, 3), "viridis")
    with pytest.raises(ValueError, match="vmin below vmax"):
        plot(con, INFO, vmin=2, vmax=1)
    with pytest.raises(ValueError, match="finite number"):
        plot(con, INFO, vmin=np.nan)


def test_lines_survive_greyscale():
    pairs = list(combinations(["C3", "C4", "O1", "O2"], 2))
    lines = (
        viz.plot_connectome(network(dict(zip(pairs, range(1, 7)))), INFO)
        .axes[0]
        .collections[0]
    )
    grey = lines.get_colors()[:, :3] @ [0.3, 0.59, 0.11]
    assert (np.diff(grey) < -0.05).all()
    assert grey.max() < 0.8
    signed = (
        viz.plot_connectome(network(dict(zip(pairs, [1, -2]))), INFO)
        .axes[0]
        .collections[0]
    )
    assert [dashes is None for _, dashes in signed.get_linestyles()] == [True, False]


@pytest.mark.parametrize("plot", PLOTS)
def test_titles_say_how_certain_a_picture_is(plot, chain):
    result = stats.edge_test(
        chain, reg=0.25, alpha=0.01, correction="bonferroni", **ALPHA
    )

    def title(con, **options):
        return plot(con, chain.info, **options).axes[0].get_title()

    assert "\nsignificant at 0.01, Bonferroni" in title(result)
    assert title(result.estimate, mask=result.significant) == title(result)
    assert "ridge penalty 0.25\nnot thresholded" in title(result.estimate)
    result.significant.xarray.values[:] = 0
    assert "nothing significant at 0.01" in title(result)


def test_meg_sensors_lie_apart_inside_the_head_and_no_name_is_covered(meg_path):
    info = mne.io.read_raw_fif(meg_path, verbose="error").pick("meg").info
    rng = np.random.default_rng(0)
    for own in (info, INFO):
        edges = {tuple(rng.choice(own.ch_names, 2, False)): x for x in range(1, 40)}
        axes = viz.plot_connectome(network(edges, own), own, axes=column()).axes[0]
        axes.figure.canvas.draw()
        dots = axes.collections[1].get_offsets()
        outline = axes.lines[0].get_xydata()
        radius = np.ptp(outline[:, 0]) / 2
        assert pdist(dots).min() > 0.03 * radius
        assert 0.8 < np.hypot(*(dots - outline.mean(axis=0)).T).max() / radius < 1.05
        names = [text for text in axes.texts if text.get_visible()]
        assert set(list(edges)[-1]) <= {text.get_text() for text in names}
        assert min(text.zorder for text in names) > axes.collections[0].zorder
        boxes = [text.get_window_extent() for text in names]
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize("plot", PLOTS[:3])
def test_fnirs_has_positions(plot, chain):
    con = mne_pce.pce_connectivity_epochs(chain, **ALPHA)
    chain.set_channel_types(
        dict.fromkeys(chain.ch_names, "hbo"), on_unit_change="ignore"
    )
    assert plot(con, chain.info).axes[0].get_xlabel() == "4 channels"


def test_a_list_shows_its_grand_average():
    cons = [network({("C3", "C4"): x}) for x in (1, 2, 6)]
    axes = viz.plot_matrix(cons).axes[0]
    assert axes.images[0].get_array().max() == 3
    assert axes.get_title() == "mean of 3\nnot thresholded"


@pytest.fixture(scope="module")
def change():
    """Edge b-a rises by 5 at 10 and 12 Hz from time 0 on, and edge d-c falls by 5 before it."""
    values = np.random.default_rng(0).normal(0, 0.1, (2, 10, 16, 3, 5))
    values *= np.tri(4, k=-1).reshape(16, 1, 1)
    values[0, :, 4, 1:, 2:] += 5
    values[0, :, 14, 0, :2] -= 5
    axes = [8, 10, 12], np.arange(-2, 3) / 10, 4, list("abcd")
    a, b = (
        [SpectroTemporalConnectivity(x, *axes, method="pce") for x in y] for y in values
    )
    return stats.group_test(a, b, correction="cluster", threshold=1e-4, rng=0)


def test_one_cluster(change):
    for number, place, value in [(1, (1, 0), 5), (2, (3, 2), -5)]:
        axes = viz.plot_matrix(change, cluster=number).axes[0]
        image = axes.images[0].get_array()
        assert (image.count(), image[place]) == (2, pytest.approx(value, abs=0.1))
        assert f"cluster {number}, p = " in axes.get_title()
    assert (
        not viz.plot_matrix(change, cluster=1, time=-0.2)
        .axes[0]
        .images[0]
        .get_array()
        .count()
    )
    course = (
        viz.plot_time_course(change, cluster=1, freq=10).axes[0].lines[0].get_ydata()
    )
    assert_allclose(course, [0, 0, 5, 5, 5], atol=0.2)
    with pytest.raises(ValueError, match="no cluster 9"):
        viz.plot_circle(change, cluster=9)
    with pytest.raises(ValueError, match='correction="cluster"'):
        viz.plot_circle(change.estimate, cluster=1)


def test_time_frequency_map(change):
    axes = viz.plot_time_frequency(change, "a", "b").axes[0]
    assert_allclose(axes.collections[0].get_array()[1], [0, 0, 5, 5, 5], atol=0.2)
    border = np.concatenate(axes.collections[1].get_segments())
    assert_allclose([border.min(axis=0), border.max(axis=0)], [[-0.05, 9], [0.25, 13]])
    assert [line.get_xdata()[0] for line in axes.lines] == [0]
    assert (
        "nothing significant"
        in viz.plot_time_frequency(change, "a", "c").axes[0].get_title()
    )


def test_polar_dots_are_labelled():
    phases = simulation.simulate_driven_phases(lambda s, *_: np.cos(s), 30, rng=0)
    functions = mne_pce.fit_coupling_functions(phases, 200)

    def labels(*arguments):
        return {
            text.get_text()
            for text in viz.plot_polar_similarity(*arguments).axes[0].texts
        } - {""}

    assert labels(functions) == {"0 → 1", "1 → 0"}
    assert labels({"s1": functions, "s2": functions}, 0, 1) == {"s1", "s2"}
