"""A contrast warns where power goes with its findings, and nowhere else."""

import warnings

import numpy as np
import pandas as pd
import pytest
from loudness import BAND, FIT, rhythms

from mne_pce import pce_connectivity_epochs, pce_connectivity_time, stats

# The second side's gain, link and background; and whether power could explain the effect.
CASES = {
    "quieter": (0.4, 0.8, 1, True),
    "noisier": (1, 0.8, 2.5, True),
    "weaker": (1, 0.3, 1, False),
    "weaker but louder": (1.5, 0.2, 1, False),
}


def warned(test):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert test().to_data_frame()["significant"][0]
    assert len(caught) <= 1
    return any(
        "change in power" in str(x.message) and "match_noise" in str(x.message)
        for x in caught
    )


@pytest.mark.parametrize("case", CASES)
def test_within_a_recording(case):
    gain, link, noise, expected = CASES[case]
    first, second = (
        rhythms(0, 1, 0.8, n_epochs=80),
        rhythms(1, gain, link, n_epochs=80, noise=noise),
    )
    order = np.random.default_rng(0).permutation(160)
    both = np.concatenate([first.get_data(), second.get_data()])[order]
    options = FIT | {"rng": 0, "correction": "max", "n_permutations": 200}
    for test in [
        lambda: stats.condition_test(first, second, **options),
        lambda: stats.condition_test(
            second, first, method="pce_imag", paired=True, **options
        ),
        lambda: stats.condition_test(
            first, second, method="plv", contrast="mean", **options
        ),
        lambda: stats.covariate_test(both, order < 80, sfreq=128, **options),
    ]:
        assert warned(test) == expected


@pytest.mark.parametrize("case", CASES)
def test_across_subjects(case):
    gain, link, noise, expected = CASES[case]
    first, second = (
        [
            pce_connectivity_epochs(
                rhythms(seed + n, *x, noise=y), method="pce_imag", **FIT
            )
            for n in range(8)
        ]
        for seed, x, y in [(0, (1, 0.8), 1), (10, (gain, link), noise)]
    )
    table = pd.DataFrame({"side": np.repeat(["a", "b"], 8), "subject": [*range(8)] * 2})
    options = {"rng": 0, "correction": "max"}
    for test in [
        lambda: stats.group_test(first, second, **options),
        lambda: stats.group_test(second, first, paired=False, **options),
        lambda: stats.group_test(first + second, covariate=np.arange(16), **options),
        lambda: stats.model_test(
            first + second, table, "side", term="side", subject="subject", **options
        ),
    ]:
        assert warned(test) == expected


def test_a_model_of_epochs():
    gains = np.random.default_rng(0).choice([0.3, 2], 80)
    each = pce_connectivity_time(
        rhythms(0, gains, 0.9, n_epochs=80), mode="hilbert", reg=0.1, **BAND
    )
    assert warned(lambda: stats.model_test(each, {"x": gains}, "x", term="x", rng=0))
