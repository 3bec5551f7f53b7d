"""An edge is found whatever its delay, and a delay is not taken for a strength."""

import warnings

import numpy as np
import pandas as pd
import pytest
from delayed import arrows, judged, mixed_tree
from loudness import rhythms, write_recordings
from numpy.testing import assert_allclose, assert_array_equal
from preparation import as_mne, noise

from mne_pce import pce_connectivity_epochs, stats, to_matrix
from mne_pce.report import make_report
from mne_pce.study import run_study

BETA = {"sfreq": 256, "fmin": 13, "fmax": 30, "reg": 0.01}
WIDE = {"sfreq": 250, "fmin": 30, "fmax": 80, "faverage": True, "reg": 0.01}


def repeated(samples, seed=0, gain=1.0, n_epochs=40):
    """Return epochs at 250 Hz in which 1 repeats 0 some samples later, and 2 is alone."""
    drive = gain * noise(n_epochs, 250 + samples, seed=seed)
    data = 0.5 * noise(n_epochs, 3, 250, seed=100 + seed)
    data[:, 0] += drive[:, samples:]
    data[:, 1] += drive[:, :250]
    return data


@pytest.mark.parametrize(
    ("band", "delay", "options"),
    [
        ((13, 30), 0.023, {}),
        ((13, 30), 0.04, {}),
        ((30, 80), 0.009, {"mode": "hilbert", "padding": 0.3, "decim": 4}),
        ((30, 80), 0.04, {"mode": "fourier", "correction": "max", "rng": 0}),
        (
            (13, 30),
            0.023,
            {"mode": "cwt_morlet", "cwt_freqs": np.arange(14, 30, 2), "decim": 32},
        ),
    ],
)
def test_a_tree_at_any_delay(band, delay, options):
    data, edges = mixed_tree(0, band, delay, n_epochs=60)
    options = BETA | {"fmin": band[0], "fmax": band[1]} | options
    found = arrows(stats.direction_test(data, method="pce_imag", **options))
    shares = judged(found, edges, 6)
    assert shares["found"] >= 0.8 and shares["reversed"] == shares["relayed"] == 0
    assert_allclose(list(found.values()), delay, rtol=0.2)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"subbands": 4},
        {"method": "plv", "n_permutations": 99, "rng": 0},
        {"method": "plv", "null": "rayleigh"},
        {"method": "imcoh"},
    ],
)
def test_a_whole_turn_is_found_in_parts(options):
    result = stats.edge_test(repeated(5), **WIDE | options)
    table = result.to_data_frame()
    assert list(table["significant"]) == list(table["in_parts"]) == [True, False, False]
    assert 30 < table["part_freq"][0] < 80
    assert abs(to_matrix(result.best_estimate)[1, 0]) > 0.4


@pytest.mark.parametrize(
    "options", [{"subbands": 1}, {"null": "conditional"}, {"null": "one_model"}]
)
def test_the_pooled_test_remains(options):
    result = stats.edge_test(repeated(5), **WIDE | options)
    assert result.in_parts is None and not result.significant.get_data().any()


def test_regions_and_continuous_data():
    drive = noise(15005)
    data = np.array([drive[5:], drive[:-5], noise(15000, seed=1)]) + noise(
        3, 15000, seed=2
    )
    options = {"fmin": 30, "fmax": 80, "reg": 0.01, "rng": 0}
    result = stats.region_test(
        as_mne(data, 250.0), {"a": [0], "b": [1], "c": [2]}, **options
    )
    table = result.to_data_frame()
    assert list(table["significant"]) == [True, False, False]
    assert table["part_estimate"][0] > 3 * table["estimate"][0]


def test_nothing_changes_where_nothing_turns():
    data = mixed_tree(0, (13, 30), 0.008, n_epochs=40)[0]
    auto, pooled = (
        stats.edge_test(data, faverage=True, subbands=x, leak=(1, 1), **BETA)
        for x in ("auto", 1)
    )
    assert_array_equal(auto.pvalue.get_data(), pooled.pvalue.get_data())


def test_the_second_model_has_the_whole_leak():
    data = mixed_tree(0, (13, 30), 0.008, n_epochs=40)[0]
    whole, earlier, pair = (
        stats.edge_test(data, faverage=True, **BETA | x).pvalue.get_data("raveled")
        for x in ({}, {"subbands": 1}, {"leak": (1, 0.7)})
    )
    assert_array_equal(earlier, pair)
    assert np.nanmin(whole - earlier) >= 0 < np.nanmax(whole - earlier)


def test_estimates_warn_and_offer_the_parts():
    with pytest.warns(
        RuntimeWarning, match="cancelled most of 'pce' in 1 - 0"
    ) as caught:
        pooled = pce_connectivity_epochs(
            repeated(5), method=["pce", "pce_plv"], **WIDE
        )[0]
    assert len(caught) == 1 and to_matrix(pooled)[1, 0] < 0.2
    mean = pce_connectivity_epochs(repeated(5), subbands=5, **WIDE)
    lows = np.arange(30, 80, 10)
    parts = pce_connectivity_epochs(
        repeated(5), **WIDE | {"fmin": lows, "fmax": [39, 49, 59, 69, 80]}
    )
    assert_allclose(
        mean.get_data("raveled")[:, 0], parts.get_data("raveled").mean(axis=1)
    )
    assert mean.attrs["subbands"] == 5
    with pytest.raises(ValueError, match="averages magnitudes"):
        pce_connectivity_epochs(repeated(5), method="pce_imag", subbands=2, **WIDE)
    with pytest.raises(ValueError, match="too few frequencies"):
        pce_connectivity_epochs(repeated(5), subbands=60, **WIDE)


@pytest.mark.filterwarnings("ignore:Pooling", "ignore:A change in power")
@pytest.mark.parametrize(("samples", "gain", "warned"), [(4, 1, True), (1, 0.5, False)])
def test_a_change_of_delay_is_named(samples, gain, warned):
    first = [repeated(1, n) for n in range(7)]
    second = [repeated(samples, 10 + n, gain) for n in range(7)]
    cons = (
        [pce_connectivity_epochs(x, **WIDE) for x in side] for side in (first, second)
    )
    for test in [
        lambda: stats.condition_test(first[0], second[0], rng=0, **WIDE),
        lambda: stats.group_test(*cons, correction="max"),
    ]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", ".*the lag changed")
            assert test().to_data_frame()["significant"][0]
        assert len(caught) == warned


def test_a_report_gives_the_size_of_the_part(tmp_path, no_figures):
    with pytest.warns(RuntimeWarning, match="no positions"):
        make_report(as_mne(1e-5 * repeated(5), 250.0), tmp_path / "out", bands=(30, 80))
    row = pd.read_csv(tmp_path / "out/edges.csv").iloc[0]
    assert (
        row["pce_significant"] and row["pce_imag_significant"] and row["leader"] == "S0"
    )
    assert min(row["plv"], row["pce"], abs(row["pce_imag"])) > 0.5


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_study_does_not_read_the_sign_of_noise(tmp_path, quick_study):
    rows = [
        (n, name, rhythms([n, k], link=link, n_epochs=16, kind="eeg"))
        for n in range(7)
        for k, (name, link) in enumerate([("task", 0.8), ("rest", -0.05)])
    ]
    table = write_recordings(tmp_path, rows)
    result = run_study(
        table, tmp_path / "out", contrast=["task", "rest"], reg=0.1, correction="max"
    )
    assert (
        "Direct lagged coupling was stronger in task than in rest" in result.findings[0]
    )
