import matplotlib
import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from matplotlib.patches import FancyArrowPatch, PathPatch
from matplotlib.text import Annotation, Text
from mne_connectivity import (
    Connectivity,
    TemporalConnectivity,
    spectral_connectivity_epochs,
)
from numpy.testing import assert_allclose
from oracles import ALPHA, angle_between
from scipy.stats import vonmises

import mne_pce
from mne_pce import simulation, stats, viz
from mne_pce.simulation.sensors import cap_info

INFO = cap_info(16, 100.0)
NAMES = INFO.ch_names
ODD = "<b>$x_1$"
EDGE_PLOTS = {
    "circle": viz.plot_circle,
    "connectome": viz.plot_connectome,
    "topomap": viz.plot_topomap,
    "matrix": lambda con, info, **k: viz.plot_matrix(con, **k),
}


def network(edges, **attrs):
    matrix = np.zeros((16, 16))
    for (source, target), value in edges.items():
        matrix[NAMES.index(source), NAMES.index(target)] = value
    return Connectivity(matrix.ravel(), 16, NAMES, method="pce", **attrs)


def circle_name(axes, angle):
    labels = [text for text in axes.texts if text.get_text()]
    return min(
        labels, key=lambda t: angle_between(t.get_position()[0], angle)
    ).get_text()


def circle_edges(figure):
    axes = figure.axes[0]
    ends = (
        p.get_path().vertices[[0, -1], 0]
        for p in axes.patches
        if isinstance(p, PathPatch)
    )
    return {tuple(circle_name(axes, angle) for angle in pair) for pair in ends}


def head_name(point):
    axes = viz.plot_connectome(network({}), INFO).axes[0]
    return min(axes.texts, key=lambda t: np.hypot(*(np.array(t.xy) - point))).get_text()


def test_only_kept_edges_are_drawn():
    con = network({("O1", "Fp1"): 1, ("C4", "C3"): 2, ("O2", "O1"): 0.5})
    mask = network({("O1", "Fp1"): 1, ("O2", "O1"): 1, ("Cz", "Fz"): 1})
    expected = {("O1", "Fp1"), ("O2", "O1")}
    assert circle_edges(viz.plot_circle(con, INFO, mask=mask)) == expected
    assert circle_edges(viz.plot_circle(con, n_lines=1)) == {("C4", "C3")}
    lines = viz.plot_connectome(con, INFO, mask=mask).axes[0].collections[0]
    assert {tuple(map(head_name, ends)) for ends in lines.get_segments()} == expected
    image = viz.plot_matrix(con, mask=mask).axes[0].images[0].get_array()
    assert (image.count(), image.sum()) == (6, 3)


def test_nodes_follow_the_scalp():
    labels = viz.plot_circle(network({}), INFO).axes[0].texts
    place = {text.get_text(): np.exp(1j * text.get_position()[0]) for text in labels}
    assert place["C3"].real < 0 < place["C4"].real
    assert place["O1"].imag < 0 < place["Fp1"].imag
    labels = viz.plot_connectome(network({}), INFO).axes[0].texts
    place = {text.get_text(): text.xy for text in labels}
    assert place["C3"][0] < place["C4"][0]
    assert place["O1"][1] < place["Fp1"][1]


@pytest.mark.parametrize("edge", [("Fz", "O2"), ("O2", "Fz")])
def test_arrows_point_at_the_target(edge):
    con = network({edge: 1}, directed=1)
    axes = viz.plot_circle(con, INFO).axes[0]
    (arrow,) = (text for text in axes.texts if isinstance(text, Annotation))
    assert circle_name(axes, arrow.xy[0]) == edge[1]
    assert arrow.xy[1] > arrow.xyann[1]
    (patch,) = viz.plot_connectome(con, INFO).axes[0].patches
    assert isinstance(patch, FancyArrowPatch)
    shaft = patch.get_path().vertices
    assert (head_name(shaft[0]), head_name(shaft[2])) == edge


@pytest.mark.parametrize(("seed", "peak"), [(None, "C3"), ("Fz", "P4")])
def test_topomap_peak(seed, peak):
    con = network({("C3", "Fp2"): 2, ("O2", "C3"): 2, ("P4", "Fz"): 1})
    axes = viz.plot_topomap(con, INFO, seed).axes[0]
    image = axes.images[0]
    values = image.get_array()
    left, right, bottom, top = image.get_extent()
    row, column = np.unravel_index(np.nanargmax(values), values.shape) / np.array(
        values.shape
    )
    assert (
        head_name([left + column * (right - left), bottom + row * (top - bottom)])
        == peak
    )
    marks = [line.get_xydata()[0] for line in axes.lines if line.get_gid() == "seed"]
    assert list(map(head_name, marks)) == ([seed] if seed else [])


@pytest.mark.parametrize("plot", EDGE_PLOTS)
@pytest.mark.filterwarnings("ignore:There were no Annotations")
def test_plots_of_upstream_results(plot):
    epochs = simulation.simulate_epochs(np.zeros((16, 16)), 5, rng=0)
    epochs.rename_channels({"Cz": ODD}).info["bads"] = ["Oz"]
    con = spectral_connectivity_epochs(epochs, method="plv", fmin=9, fmax=11)
    with pytest.raises(ValueError, match="5 values of freq"):
        EDGE_PLOTS[plot](con, epochs.info)
    state = dict(matplotlib.rcParams)
    figure, axes = plt.subplots(subplot_kw={"polar": plot == "circle"})
    seed = {"seed": ODD} if plot == "topomap" else {}
    assert EDGE_PLOTS[plot](con, epochs.info, freq=10, axes=axes, **seed) is figure
    figure.canvas.draw()
    assert dict(matplotlib.rcParams) == state
    assert plt.get_fignums() == [figure.number]
    assert axes.get_xlabel()
    assert "Phase-locking value" in figure.axes[-1].get_ylabel()
    texts = figure.findobj(Text)
    assert "Oz" not in [text.get_text() for text in texts]
    assert {t.get_parse_math() for t in texts if ODD in t.get_text()} == {False}


@pytest.mark.parametrize("plot", EDGE_PLOTS)
def test_no_surviving_edge_and_full_meg(plot, meg_path):
    figure = EDGE_PLOTS[plot](network({("C4", "C3"): 1}), INFO, mask=network({}))
    figure.canvas.draw()
    assert not [p for p in figure.axes[0].patches if isinstance(p, PathPatch)]
    raw = mne.io.read_raw_fif(meg_path, verbose="error")
    con = mne_pce.pce_connectivity_time(raw, [10], "plv")
    lines = {"n_lines": 50} if plot in ("circle", "connectome") else {}
    assert len(EDGE_PLOTS[plot](con, raw.info, **lines).axes) == 2


@pytest.mark.parametrize("plot", ["circle", "connectome", "topomap"])
def test_missing_montage(plot):
    with pytest.raises(ValueError, match="set_montage"):
        EDGE_PLOTS[plot](network({}), mne.create_info(NAMES, 100, "eeg"))


def test_offsets_get_a_cyclic_map_and_tests_mask_themselves(chain):
    offsets = mne_pce.pce_connectivity_epochs(chain, method="pce_offset", **ALPHA)
    image = viz.plot_matrix(offsets).axes[0].images[0]
    assert_allclose(image.to_rgba(-np.pi), image.to_rgba(np.pi), atol=0.02)
    assert (
        image.get_array()[0, 1]
        == -image.get_array()[1, 0]
        == pytest.approx(0.8, abs=0.2)
    )
    result = stats.edge_test(chain, alpha=1e-4, **ALPHA)
    a, b, c, _ = chain.ch_names
    assert circle_edges(viz.plot_circle(result)) == {(b, a), (c, b)}
    with pytest.raises(ValueError, match="not p-values"):
        viz.plot_circle(result.estimate, mask=result.pvalue)


def test_time_course():
    times = np.arange(10) / 10
    values = np.zeros((9, 10))
    marks = np.zeros((9, 10))
    values[3] = times
    values[7] = 2
    marks[3, 4:7] = 1
    con, mask = (
        TemporalConnectivity(
            x, times, 3, ["_a", ODD, "c"], method="pce_imag", picks=["_a", ODD, "c"]
        )
        for x in (values, marks)
    )
    axes = viz.plot_time_course(con, [("_a", ODD), ("c", ODD)], mask=mask).axes[0]
    assert_allclose([line.get_ydata() for line in axes.lines], [-times, values[7]])
    (span,) = axes.patches
    assert_allclose([span.get_x(), span.get_width()], [0.35, 0.3])
    assert axes.get_legend().get_texts()[0].get_text() == f"_a \N{EN DASH} {ODD}"
    assert_allclose(
        viz.plot_time_course(con).axes[0].lines[0].get_ydata(), (times + 2) / 3
    )


def test_distributions(chain):
    methods = ["empirical", "isolated", "network"]
    cons = mne_pce.pce_connectivity_epochs(chain, method=methods, **ALPHA)
    flat, polar = viz.plot_distributions(
        cons, 0, 2, differences=[0.1, 7], surrogates=[0.2]
    ).axes
    for con, curve, vector in zip(cons, flat.lines, polar.lines):
        value = mne_pce.to_matrix(con)[0, 2]
        angles, heights = curve.get_data()
        assert_allclose(heights, vonmises.pdf(angles, abs(value), np.angle(value)))
        assert_allclose(vector.get_xydata()[1], [np.angle(value), abs(value)])
    assert len(flat.get_legend().get_texts()) == 5


def test_comodulogram():
    grid = mne_pce.comodulogram(
        simulation.simulate_pac(n_epochs=15, rng=0),
        phase_freqs=[9, 6, 4],
        amp_freqs=[60, 90],
        method="plv",
    )
    with pytest.raises(ValueError, match="source="):
        viz.plot_comodulogram(grid)
    axes = viz.plot_comodulogram(grid, 0, 2).axes[0]
    assert np.unravel_index(axes.collections[0].get_array().argmax(), (2, 3)) == (0, 1)
    assert axes.get_xlabel() == "Phase frequency (Hz)"


def test_coupling_function_plots():
    phases = simulation.simulate_driven_phases(lambda s, *_: np.cos(s - 4.7), 40, rng=0)
    functions = mne_pce.fit_coupling_functions(phases, 200)
    contours = (
        viz.plot_coupling_function(functions, 0, 1, component="direct")
        .axes[0]
        .collections[0]
    )
    highest = [path for path in contours.get_paths() if len(path.vertices)][-1]
    assert highest.vertices[:, 0].mean() == pytest.approx(4.7, abs=0.2)
    assert (
        viz.plot_coupling_function(functions, 0, 1, kind="surface").axes[0].name == "3d"
    )
    ((angle, radius),) = (
        viz.plot_polar_similarity([functions], 0, 1)
        .axes[0]
        .collections[0]
        .get_offsets()
    )
    assert angle_between(angle, 4.7) < 0.15
    assert radius > 0.9
