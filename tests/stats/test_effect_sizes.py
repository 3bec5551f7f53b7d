"""Comparisons give an interval and an effect size."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from planted import contact_epochs
from scipy import stats as scipy_stats

import mne_pce
from mne_pce import stats

FIT = {"fmin": 8, "fmax": 13, "faverage": True, "reg": 0.3}
pytestmark = pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PCEWarning")


@pytest.fixture(scope="module")
def sides():
    return [
        [
            mne_pce.pce_connectivity_epochs(
                contact_epochs([n, k], link, n_epochs=10), **FIT
            )
            for n in range(8)
        ]
        for k, link in enumerate([0.8, 0.5])
    ]


def as_array(cons):
    return np.array([mne_pce.to_data_frame(x)["value"] for x in cons])


def test_across_subjects(sides):
    first, second = map(as_array, sides)
    table = stats.group_test(*sides, rng=0).to_data_frame()
    expected = scipy_stats.ttest_rel(first, second)
    assert_allclose(table[["ci_low", "ci_high"]].T, expected.confidence_interval())
    assert_allclose(table["cohens_d"], expected.statistic / np.sqrt(8))
    table = stats.group_test(*sides, paired=False, rng=0).to_data_frame()
    expected = scipy_stats.ttest_ind(first, second)
    assert_allclose(table[["ci_low", "ci_high"]].T, expected.confidence_interval())
    assert_allclose(table["cohens_d"], expected.statistic / 2)
    table = stats.group_test(sides[0], covariate=np.arange(8), rng=0).to_data_frame()
    assert_allclose(
        table["effect_size"], np.corrcoef(np.arange(8), first.T)[0, 1:] ** 2
    )
    assert "cohens_d" not in table


@pytest.mark.parametrize(
    "options",
    [
        {"method": "pce_imag"},
        {"method": "pce"},
        {"method": "plv"},
        {"method": "imcoh"},
        {"method": "pce_imag", "refit": True},
        {"method": "pce", "contrast": "mean"},
    ],
)
def test_an_interval_between_conditions_is_as_wide_as_the_estimates_scatter(options):
    tables = [
        stats.condition_test(
            contact_epochs([n, 0], 0.7),
            contact_epochs([n, 1], 0.6),
            n_permutations=60,
            rng=0,
            **FIT,
            **options,
        )
        .to_data_frame()
        .iloc[0]
        for n in range(25)
    ]
    scatter = np.std([x["estimate"] for x in tables], ddof=1)
    error = np.mean([x["ci_high"] - x["ci_low"] for x in tables]) / 4
    assert 0.7 < error / scatter < 1.5
    assert all(0 <= x["effect_size"] < 1 for x in tables)


def test_so_is_that_of_a_slope():
    rows = []
    for seed in range(25):
        epochs = contact_epochs(seed, n_epochs=40)
        covariate = np.random.default_rng(seed).normal(0, 3, 40)
        result = stats.covariate_test(
            epochs, covariate, method="pce_imag", n_permutations=50, rng=0, **FIT
        )
        rows.append(result.to_data_frame().iloc[0])
    error = np.mean([x["ci_high"] - x["ci_low"] for x in rows]) / 4
    assert 0.7 < error / np.std([x["estimate"] for x in rows], ddof=1) < 1.4
