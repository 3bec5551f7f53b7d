"""A page says what changed, which way, and in which band."""

import mne
import numpy as np
import pandas as pd
import pytest
from planted import as_raw, background, page_text, rhythm, with_events, write_conditions

from mne_pce import apply_baseline, pce_connectivity_epochs, viz
from mne_pce.exceptions import DelayWarning
from mne_pce.report import make_report
from mne_pce.study import run_study

pytestmark = pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PositionWarning")
AROUND = {"events": "B", "tmin": -1.5, "tmax": 1.5, "change_from": (-1, 0)}


def test_opposite_lags_are_not_called_stronger(tmp_path, no_figures):
    raw = with_events(0, 120, (-0.5, 1.5), lag=(3, -3))
    with pytest.warns(DelayWarning):
        make_report(raw, tmp_path, contrast=["A", "B"])
    text = page_text(tmp_path)
    assert "opposite" in text and "lagged coupling was stronger" not in text


@pytest.mark.slow
def test_a_reversed_lag_is_no_rise(tmp_path, no_figures):
    make_report(with_events(0, 120, (0.2, 1), (0.9, 0.9), (3, -3)), tmp_path, **AROUND)
    text = page_text(tmp_path)
    assert "coupling reversed its lag from" in text
    assert "coupling rose" not in text and "coupling fell" not in text


@pytest.mark.slow
def test_wavelets_that_reach_into_alpha_say_so(tmp_path, no_figures):
    raw = with_events(0, 200, (0.2, 1), link=(0, 0.9))
    make_report(raw, tmp_path, bands=["theta", "beta"], **AROUND)
    text = page_text(tmp_path)
    assert text.count("coupling rose from") == text.count("reach into alpha") > 0


def drawn(link):
    raw = with_events(1, 120, (0.2, 1), link=link)
    epochs = mne.Epochs(raw, event_id="B", tmin=-1.5, tmax=1.5, baseline=None)
    grid = {"cwt_freqs": [8, 10, 12], "cwt_n_cycles": 3, "decim": 16, "padding": 0.2}
    con = pce_connectivity_epochs(
        epochs, method="pce_imag", mode="cwt_morlet", reg="shared", **grid
    )
    figure = viz.plot_time_frequency(apply_baseline(con, (-1.1, -0.4)), show=False)
    axes = figure.axes[0]
    values = np.reshape([*axes.collections, *axes.images][0].get_array(), (3, -1))
    return values[:, np.abs(np.array(con.times) - 0.6) < 0.3].mean()


def test_a_map_shows_a_fall_as_a_fall_and_nothing_as_zero():
    fall, nothing, rise = map(drawn, [(0.9, 0), (0, 0), (0, 0.9)])
    assert fall < -0.1 and rise > 0.1
    assert abs(nothing) < 0.2 * rise


def test_an_own_beta_peak_leaves_alpha_out(tmp_path, quick_study):
    rows = []
    for number in range(14):
        rng = np.random.default_rng(number)
        signals = rhythm(rng, 5120, (0.8, 0.0)[number % 2]) + background(rng, 3, 5120)
        raw = as_raw(signals + 0.5 * rhythm(rng, 5120, freq=17), "eeg")
        rows.append((number // 2, "AB"[number % 2], raw))
    options = {"contrast": ["A", "B"], "reg": 0.1, "n_permutations": 200}
    table = write_conditions(tmp_path, rows)
    result = run_study(table, tmp_path / "out", bands="beta", own_peak=True, **options)
    assert result.power["fmin"].min() >= 12
    assert not pd.read_csv(tmp_path / "out/group_edges.csv")["significant"].any()
