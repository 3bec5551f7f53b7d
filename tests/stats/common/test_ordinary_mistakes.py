"""Formulas that mean something else, requests that cannot finish, and false findings."""

import tracemalloc

import mne
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import Connectivity

from mne_pce import stats

RNG = np.random.default_rng(0)
PEOPLE = pd.DataFrame({"group": ["a", "b"] * 20, "age": RNG.uniform(20, 70, 40)})
CONS = [
    Connectivity(np.array([0, 0, x, 0]), 2, method="plv")
    for x in 0.3 + 0.002 * PEOPLE["age"] + 0.02 * RNG.standard_normal(40)
]


def test_nested_slopes_are_not_called_a_difference():
    with pytest.warns(RuntimeWarning, match="not whether the levels differ"):
        stats.model_test(CONS, PEOPLE, "group + group:age", term="group:age", rng=0)


def test_a_square_does_not_vanish():
    with pytest.raises(ValueError, match="column"):
        stats.model_test(CONS, PEOPLE, "age + age**2", term="age", rng=0)


def test_numbers_with_units_are_no_levels():
    table = PEOPLE.assign(age=[f"{x:.0f}y" for x in PEOPLE["age"]])
    with pytest.raises(ValueError, match="age"):
        stats.model_test(CONS, table, "group + age", term="age", rng=0)


def test_too_many_terms_or_permutations_are_refused():
    names = list("abcdefghijklmn")
    table = pd.DataFrame(RNG.standard_normal((40, len(names))), columns=names)
    with pytest.raises(ValueError, match="terms"):
        stats.model_test(CONS, table, "*".join(names), term="a")
    with pytest.raises((ValueError, MemoryError), match="n_permutations"):
        stats.model_test(
            CONS, PEOPLE, "group + age", term="group", n_permutations=10**9
        )


def test_permutations_take_little_memory():
    tracemalloc.start()
    stats.model_test(
        CONS, PEOPLE, "group + age", term="group", n_permutations=10**5, rng=0
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e3 * 10**5


@pytest.mark.parametrize("size", [0.03, 0.08, 0.5])
@pytest.mark.parametrize("turn", [np.pi / 2, np.pi])
def test_equal_locking_at_other_phases_is_no_difference(size, turn):
    angles = 2 * np.pi * 10 * np.arange(128) / 128
    values = np.random.default_rng(1).standard_normal((2, 60, 200, 128))
    result = stats.itpc_test(
        values[0] + size * np.cos(angles),
        values[1] + size * np.cos(angles + turn),
        [10],
        sfreq=128,
        n_cycles=4,
        decim=64,
        correction=None,
        n_permutations=200,
        rng=0,
    )
    assert np.mean(result.pvalue.get_data()[..., 1] < 0.05) < 0.1


def test_overlapping_epochs_of_noise_have_no_sharp_waves():
    values = np.random.default_rng(2).standard_normal((30, 6000))
    raw = mne.io.RawArray(values, mne.create_info(30, 500.0, "eeg"))
    epochs = mne.make_fixed_length_epochs(raw, 4, overlap=3.5, preload=True)
    table = stats.waveform_check(epochs, phase_band=(4, 8), amp_band=(40, 80))
    assert table["marked"].sum() <= 1
