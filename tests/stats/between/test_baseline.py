"""A change from the baseline: its test, its containers, its plots and its reports."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from events import GRID, switching
from loudness import write_recordings
from mne_connectivity import phase_slope_index, spectral_connectivity_epochs
from numpy.testing import assert_allclose, assert_array_equal

import mne_pce
from mne_pce import apply_baseline, pce_connectivity_epochs, stats, to_matrix, viz
from mne_pce.report import make_report
from mne_pce.study import run_study

BASELINE = (-0.7, -0.25)
QUICK = GRID | {"baseline": BASELINE, "n_permutations": 199, "rng": 0}


@pytest.fixture(scope="module")
def result():
    return stats.baseline_test(switching(0, n_signals=4), **QUICK)


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "pce_imag"}, {"method": "plv"}, {"conditioning": "local"}],
)
def test_a_link_that_switches_on(options):
    data = switching(1, n_signals=4)
    result = stats.baseline_test(data, **QUICK | options)
    table = result.to_data_frame().query(
        "cluster == 1 and source == '1' and target == '0'"
    )
    assert table["significant"].all() and (table["estimate"] > 0).all()
    assert 0.15 < table["time"].min() < 0.45 and 0.55 < table["time"].max() < 0.85
    plain = pce_connectivity_epochs(data, method=options.get("method", "pce"), **GRID)
    assert_allclose(
        result.estimate.get_data(), apply_baseline(plain, BASELINE).get_data()
    )


def test_a_relayed_pair_is_not_flagged():
    data = switching(0, 0.9, 0.9, n_signals=3, n_epochs=300, relayed=True)
    flagged = {
        method: set(
            stats.baseline_test(data, method=method, **QUICK | {"correction": "max"})
            .to_data_frame()
            .query("significant")["source"]
        )
        for method in ("pce", "plv")
    }
    assert flagged == {"pce": {"1"}, "plv": {"1", "2"}}


@pytest.mark.parametrize("method", ["pce", "plv"])
def test_level_beside_a_steady_network_and_a_response(method):
    data = switching(0, link=0, steady=0.85, evoked=2, n_signals=7)
    table = stats.baseline_test(
        data, method=method, evoked="remove", **QUICK
    ).to_data_frame()
    assert 0.01 < (table.query("time > 0")["pvalue"].dropna() < 0.05).mean() < 0.08
    assert not table["significant"].any()


def test_power_and_evoked_responses_are_named():
    with pytest.warns(RuntimeWarning, match="change in power"):
        stats.baseline_test(switching(0, louder=2, n_signals=3), **QUICK)
    with pytest.warns(RuntimeWarning) as caught:
        stats.baseline_test(
            switching(0, link=0, evoked=3, n_signals=3), method="plv", **QUICK
        )
    assert any('evoked="remove"' in str(x.message) for x in caught)


def test_a_bad_baseline_gets_one_that_would_do():
    data = switching(0, link=0, n_signals=3, n_epochs=30)
    with pytest.raises(ValueError, match="outside the epochs") as caught:
        stats.baseline_test(data, **QUICK | {"baseline": (-2, 0)})
    advice = str(caught.value).split("baseline=(")[1].rstrip(").")
    stats.baseline_test(
        data, **QUICK | {"baseline": tuple(map(float, advice.split(",")))}
    )
    with pytest.warns(RuntimeWarning, match=f"past the event.*{advice}"):
        stats.baseline_test(data, **QUICK | {"baseline": (-0.5, 0)})
    with pytest.warns(RuntimeWarning, match="start them at"):
        stats.baseline_test(data.crop(-0.2), **QUICK | {"baseline": (None, 0)})


@pytest.mark.parametrize(
    "mode", ["mean", "ratio", "logratio", "percent", "zscore", "zlogratio"]
)
def test_modes_are_those_of_mne_on_upstream_results(mode, tmp_path):
    data = switching(0, n_signals=3, n_epochs=20).get_data()
    con = spectral_connectivity_epochs(
        data, sfreq=128, method="plv", mode="cwt_morlet", cwt_freqs=np.array([9.0, 11])
    )
    before = con.get_data().copy()
    change = apply_baseline(con, (0.2, 0.8), mode)
    expected = mne.baseline.rescale(
        con.get_data("dense")[1, 0], np.array(con.times), (0.203, 0.79), mode
    )
    assert type(change) is type(con)
    assert_allclose(change.get_data("dense")[1, 0], expected, atol=0.1 * expected.std())
    assert_array_equal(con.get_data(), before)
    change.save(tmp_path / "change.nc")
    figure = viz.plot_time_frequency(
        mne_pce.read_connectivity(tmp_path / "change.nc"), show=False
    )
    assert np.mean(figure.axes[0].collections[0].get_clim()) == pytest.approx(
        float(mode == "ratio")
    )
    plt.close(figure)


def test_what_has_no_ratio():
    lagged = pce_connectivity_epochs(
        switching(0, n_signals=3, n_epochs=20), method="pce_imag", **GRID
    )
    with pytest.raises(ValueError, match="has a direction or a sign"):
        apply_baseline(lagged, BASELINE, "ratio")
    with pytest.raises(ValueError, match="use one such as"):
        apply_baseline(lagged, (-5, -4))
    with pytest.raises(ValueError, match="already"):
        apply_baseline(apply_baseline(lagged, BASELINE), BASELINE)


def test_changes_across_subjects():
    def changes(louder):
        data = (switching(n, n_signals=3, n_epochs=30, louder=louder) for n in range(9))
        return [
            apply_baseline(pce_connectivity_epochs(x, padding=0.3, **GRID), BASELINE)
            for x in data
        ]

    table = stats.group_test(changes(1), correction="cluster", rng=0).to_data_frame()
    assert 0.35 < table.query("significant")["time"].mean() < 0.65
    with pytest.warns(RuntimeWarning, match="change in power"):
        stats.group_test(changes(2), correction="cluster", rng=0)


def test_one_penalty_for_a_map():
    options = GRID | {"cwt_freqs": [10, 11, 30], "decim": 40}
    data = switching(0, steady=0.8, n_epochs=40)
    each, shared = (
        pce_connectivity_epochs(data, **options | {"reg": x})
        for x in ("auto", "shared")
    )
    assert len(set(each.attrs["reg"])) > 1
    assert shared.attrs["reg"] == [np.median(each.attrs["reg"])] * 3


def test_ranges_and_rows(result):
    con = result.estimate
    times = np.array(con.times)
    expected = con.get_data("dense")[1, 0, 1:][
        :, (times >= 0.3) & (times <= 0.7)
    ].mean()
    assert to_matrix(con, (9, 13), (0.3, 0.7))[0, 1] == pytest.approx(expected)
    info = mne.create_info(["Fz", "C3", "C4", "Pz"], 128, "eeg").set_montage(
        "biosemi32"
    )
    mne.rename_channels(info, dict(zip(info.ch_names, con.names)))
    figure = viz.plot_topomap(
        con, info, "0", freq=(8, 12), time=[(-0.6, -0.3), (0.3, 0.7)], show=False
    )
    first, second = (axes.images[0].get_clim() for axes in figure.axes[:2])
    assert first == second and first[0] == -first[1]
    assert "8\N{EN DASH}12 Hz, 0.31 to 0.69 s" in figure.axes[1].get_title()
    figure = viz.plot_time_frequency(result, cluster=1, show=False)
    assert "cluster 1" in figure.axes[0].get_title()
    plt.close("all")


@pytest.mark.parametrize("method", ["imcoh", "wpli", "dpli", "psi"])
def test_rivals_in_condition_test(method):
    first, second = (
        switching(n, x, n_signals=3, n_epochs=60).crop(0.3, 0.7).get_data()
        for n, x in enumerate([0.8, 0])
    )
    band = {"sfreq": 128, "fmin": 7, "fmax": 15, "mode": "fourier"}
    with pytest.warns(RuntimeWarning, match="5 cycles"):
        result = stats.condition_test(
            first, second, method=method, faverage=True, correction="max", rng=0, **band
        )
        if method == "psi":
            cons = [phase_slope_index(x, **band) for x in (first, second)]
        else:
            cons = [
                spectral_connectivity_epochs(x, method=method, faverage=True, **band)
                for x in (first, second)
            ]
    expected = cons[0].get_data("dense") - cons[1].get_data("dense")
    assert_allclose(result.estimate.get_data("dense"), expected, atol=0.01)
    assert list(result.to_data_frame()["significant"]) == [True, False, False]


@pytest.mark.filterwarnings("ignore:The channels have no positions")
@pytest.mark.slow
def test_a_report_answers_both_questions(tmp_path, quick_figures):
    kinds = [switching(n, x, n_signals=3, n_epochs=60) for n, x in enumerate([0.9, 0])]
    for code, (name, epochs) in enumerate(zip(["go", "stop"], kinds), 1):
        epochs.events[:, 2] = code
        epochs.event_id = {name: code}
    make_report(
        mne.concatenate_epochs(kinds),
        tmp_path,
        contrast=["go", "stop"],
        change_from=(-1, 0),
    )
    page = (tmp_path / "report.html").read_text("utf-8")
    assert (
        "Direct lagged coupling was stronger in go than in stop between 1 and 0" in page
    )
    assert "Direct lagged coupling rose from about 0." in page
    found = pd.read_csv(tmp_path / "change_edges.csv").query("significant")
    assert 0.35 < found["time"].mean() < 0.65
    assert (tmp_path / "figures/alpha_change_map.png").is_file()


@pytest.mark.filterwarnings("ignore:The channels have no positions")
def test_a_study_tests_the_change(tmp_path, quick_study):
    rows = [(n, "go", switching(n, 0.8, n_signals=3, n_epochs=20)) for n in range(7)]
    result = run_study(
        write_recordings(tmp_path, rows), tmp_path / "out", change_from=(-1, 0), reg=0.1
    )
    assert "Direct lagged coupling rose from about 0." in result.findings[0]
    assert (
        0.35
        < result.tests["alpha_change"]
        .to_data_frame()
        .query("significant")["time"]
        .mean()
        < 0.65
    )


@pytest.mark.slow
def test_a_source_that_switches_on_without_lag_is_no_lagged_change():
    times = np.arange(-1.2, 1.2, 1 / 250)
    grid = {"cwt_freqs": [45, 55], "decim": 24, "padding": 0.2, "n_permutations": 200}
    hits = 0
    for seed in range(4):
        rng = np.random.default_rng(seed)
        source = mne.filter.filter_data(rng.normal(size=(100, 1, 600)), 250, 44, 56)
        gains = np.outer(rng.normal(2, 0.2, 16), np.clip(times / 0.1, 0, 1))
        data = rng.normal(size=(100, 16, 600)) + gains * source / source.std()
        info = mne.create_info(16, 250.0, "ecog")
        result = stats.baseline_test(
            mne.EpochsArray(1e-5 * data, info, tmin=-1.2),
            baseline=(-0.9, -0.3),
            method="pce_imag",
            reg=0.1,
            rng=0,
            **grid,
        )
        hits += result.significant.get_data().any()
    assert hits <= 1
