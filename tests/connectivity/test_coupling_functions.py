from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import angle_between
from plain_inference import plain_inference

from mne_pce import (
    CouplingFunctions,
    average_coupling_functions,
    coupling_functions,
    fit_coupling_functions,
    read_coupling_functions,
    simulation,
    stats,
    to_matrix,
)
from mne_pce.core.dynamics.cycles import protophase_to_phase, shuffle_cycles


def drive(source, target, time):
    return 0.8 * np.cos(source - 4.7)


@pytest.fixture(scope="module")
def phases():
    return simulation.simulate_driven_phases(drive, rng=0)


@pytest.fixture(scope="module")
def raw():
    return simulation.simulate_driven_raw(drive, rng=0)


@pytest.mark.parametrize("order", [1, 2])
def test_equals_the_plain_version(phases, order):
    data = fit_coupling_functions(phases[:, :8000], 200, order=order).dataset
    for pair, both in [(1, phases), (2, phases[::-1])]:
        expected = plain_inference(both[:, :8000], 200, 2000, order, 0.2)
        for name, values in zip(("coefficients", "deviations", "noise"), expected):
            assert_allclose(data[name][pair], values, rtol=1e-6, atol=1e-7)


def test_planted_drive_from_phases(phases):
    functions = fit_coupling_functions(np.exp(1j * phases), 200)
    strength = to_matrix(functions.strength())
    index = to_matrix(functions.similarity())
    assert strength[0, 1] == pytest.approx(0.8, rel=0.1)
    assert strength[1, 0] < 0.15
    assert abs(index[0, 1]) > 0.9
    assert angle_between(np.angle(index[0, 1]), 4.7) < 0.15
    surface = functions.evaluate(0, 1)
    template = np.cos(surface.source_phase - np.angle(index[0, 1])) + 0 * surface
    correlation = np.corrcoef(surface.values.ravel(), template.values.ravel())[0, 1]
    assert correlation == pytest.approx(abs(index[0, 1]))


def test_planted_drive_from_signals(raw):
    functions = coupling_functions(raw, n_surrogates=8, rng=0)
    strength = to_matrix(functions.strength())
    assert strength[0, 1] == pytest.approx(0.8, rel=0.2)
    assert np.delete(to_matrix(functions.average().strength()), 1).max() < 0.2
    assert angle_between(np.angle(to_matrix(functions.similarity())[0, 1]), 4.7) < 0.3
    assert to_matrix(functions.significant())[0, 1]
    assert 0.2 < to_matrix(functions.strength(above_surrogates=True))[0, 1] < 0.8
    pair = coupling_functions(raw, indices=([0], [1]), n_surrogates=8, rng=0, n_jobs=2)
    assert_allclose(pair.dataset.surrogates[0], functions.dataset.surrogates[1])


def test_terms_land_in_their_own_components():
    def function(source, target, time):
        return 0.6 * np.sin(target) + 0.4 * np.cos(source - target)

    phases = simulation.simulate_driven_phases(function, 120, rng=0)
    mean = fit_coupling_functions(phases, 200).average()
    for component, size in [
        ("self", 0.6),
        ("common", 0.4),
        ("direct", 0),
        ("net", 0.72),
    ]:
        assert to_matrix(mean.strength(component))[0, 1] == pytest.approx(
            size, abs=0.06
        )
    surface = mean.evaluate("0", "1")
    assert (
        abs(surface - function(surface.source_phase, surface.target_phase, 0)).max()
        < 0.25
    )


def test_a_moving_ridge_is_tracked():
    phases = simulation.simulate_driven_phases(
        lambda s, _, t: 0.8 * np.cos(s - t / 80), rng=0
    )
    functions = fit_coupling_functions(phases, 200)
    ridge = np.angle(functions.similarity(average=False).get_data()[0, 1])
    assert angle_between(ridge, functions.times / 80).max() < 0.25
    peak = functions.evaluate(0, 1, "direct", time=163)[:, 0].idxmax()
    assert angle_between(float(peak), 2.06) < 0.3


def test_other_sources_of_the_drivers_frequency_do_not_pass():
    raw = simulation.simulate_driven_raw(drive, 100, n_signals=16, sfreq=100, rng=0)
    functions = coupling_functions(
        raw, indices=(range(16), [1] * 16), n_surrogates=20, rng=0
    )
    passed = functions.significant().get_data()
    assert passed[0]
    assert passed[1:].sum() <= 3


def test_phase_conversion_and_cycle_shuffle():
    true = np.arange(20000) * 0.1234
    assert_allclose(protophase_to_phase(true + 0.3 * np.sin(true)), true, atol=0.01)
    phase = np.cumsum(np.random.default_rng(0).gamma(5, 0.05, 2000))
    shuffled = shuffle_cycles(phase, np.random.default_rng(0))
    assert_allclose(
        np.sort(shuffled % (2 * np.pi)), np.sort(phase % (2 * np.pi)), atol=1e-9
    )
    assert (np.diff(shuffled) > 0).all()
    assert abs(np.exp(1j * (shuffled - phase)).mean()) < 0.7


def test_windows_avoid_bad_spans_and_joins(raw):
    raw = raw.copy().crop(0, 60).set_annotations(mne.Annotations([24], [3], ["BAD"]))
    raw[:, 24 * 200 : 27 * 200] = np.nan
    functions = coupling_functions(raw)
    assert np.isfinite(functions.dataset.coefficients).all()
    assert not ((functions.times > 19) & (functions.times < 32)).any()
    epochs = mne.make_fixed_length_epochs(raw.crop(30), 14.9)
    assert_array_equal(coupling_functions(epochs).times // 14.9, [0, 1])
    with pytest.raises(ValueError, match="window <= 1"):
        coupling_functions(epochs, window=20)


def test_a_locked_pair_does_not_stop_the_rest(phases):
    three = np.r_[phases, phases[1:] + 0.5][:, :8000]
    with pytest.warns(RuntimeWarning, match="1 to 2, 2 to 1 are so locked"):
        strength = to_matrix(fit_coupling_functions(three, 200).strength())
    assert np.isnan(strength[1, 2])
    assert strength[0, 2] == pytest.approx(0.8, rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 2.5}, "fewer than 6"),
        ({"source_band": (1, 8)}, "overlap"),
        ({"source_band": (8, 12), "target_band": (1, 4)}, "faster"),
    ],
)
@pytest.mark.filterwarnings("ignore:The phases of")
def test_warnings(raw, options, message):
    with pytest.warns(RuntimeWarning, match=message):
        coupling_functions(raw, tmax=30, **options)


def test_subjects_in_two_states():
    rng = np.random.default_rng(0)
    closed, opened = (
        [
            fit_coupling_functions(
                simulation.simulate_driven_phases(function, 40, sfreq=100, rng=rng),
                100,
                n_surrogates=10,
                rng=rng,
            )
            for _ in range(7)
        ]
        for function in (drive, lambda *_: 0.0)
    )
    strengths = [
        [x.strength(above_surrogates=True) for x in state] for state in (closed, opened)
    ]
    assert (
        to_matrix(stats.group_test(*strengths, test="wilcoxon").pvalue)[0, 1]
        == 2 / 2**7
    )
    assert (
        to_matrix(stats.group_test([x.significant() for x in closed]).count)[0, 1] == 7
    )
    mean = average_coupling_functions(closed)
    assert_allclose(mean.evaluate(0, 1), np.mean([x.evaluate(0, 1) for x in closed], 0))
    expected = np.corrcoef(
        *(x.evaluate(0, 1).values.ravel() for x in (mean, closed[0]))
    )
    assert to_matrix(mean.correlation(closed[0]))[0, 1] == pytest.approx(expected[0, 1])


@pytest.mark.parametrize("n_surrogates", [0, 3])
@pytest.mark.filterwarnings("ignore:The phases of")
def test_real_eeg_saves_and_reads(eeg_raw, tmp_path, n_surrogates):
    eeg_raw.rename_channels({"Fz": "Fzé"})
    functions = coupling_functions(
        eeg_raw, picks=["Fzé", "Cz", "Oz"], n_surrogates=n_surrogates, rng=0
    )
    path = tmp_path / "my functions.nc"
    functions.save(path)
    read = read_coupling_functions(path)
    assert read.dataset.identical(functions.dataset)
    assert_array_equal(read.strength().get_data(), functions.strength().get_data())
    read.similarity().save(tmp_path / "similarity.nc")
    with pytest.raises(FileExistsError):
        functions.save(path)
    with pytest.raises(ValueError, match="read_connectivity"):
        read_coupling_functions(tmp_path / "similarity.nc")
    CouplingFunctions(read.dataset.assign_attrs(format_version=99)).save(
        path, overwrite=True
    )
    with pytest.raises(ValueError, match="version 99.*upgrade"):
        read_coupling_functions(path)


def test_format_version_1_still_opens():
    functions = read_coupling_functions(
        Path(__file__).parents[1] / "data" / "functions-v1.nc"
    )
    assert to_matrix(functions.strength())[0, 1] == pytest.approx(0.8, rel=0.1)
    assert to_matrix(functions.significant())[0, 1]
