"""Tests of whole networks across people."""

import warnings

import numpy as np
import pytest
from planted import contacts_of
from scipy import stats as scipy_stats

from mne_pce import stats
from mne_pce.exceptions import ComparabilityWarning, DesignWarning

PAIRED = {"contrast": ("task", "rest"), "rng": 0}


def test_a_weaker_network_keeps_its_pattern(patients):
    table = stats.network_test(patients, **PAIRED)
    strengths = np.array([x.to_data_frame()["strength"] for x in patients])
    expected = scipy_stats.ttest_rel(strengths[:, 1], strengths[:, 0])
    row = table.loc["strength"]
    assert (row["ci_low"], row["ci_high"]) == pytest.approx(
        expected.confidence_interval()
    )
    assert row["cohens_d"] == pytest.approx(expected.statistic / np.sqrt(10))
    assert row["effect_size"] == pytest.approx(1 / (1 + 9 / expected.statistic**2))
    assert row["beyond_power"] and row["pvalue"] < 0.01 and row["n_subjects"] == 10
    assert table.loc["pattern", "pvalue"] > 0.05
    assert not table["time_controlled"].any() and table["drift"].isna().all()


def test_a_network_that_vanishes_has_no_new_pattern():
    networks = [contacts_of(n, rest={}, task={"link": 0.0}) for n in range(10)]
    assert stats.network_test(networks, **PAIRED).loc["pattern", "pvalue"] > 0.05


def test_an_edge_that_moves_changes_the_pattern_and_drift_is_shown():
    orders = [(0, 2, 1, 3), (0, 3, 1, 2), (2, 3, 0, 1)]
    networks = [
        contacts_of(n, rest={"n_epochs": 70}, task={"order": orders[n % 3]})
        for n in range(8)
    ]
    table = stats.network_test(networks, **PAIRED)
    pattern = table.loc["pattern"]
    assert pattern["beyond_power"] and pattern["ci_low"] > 0.7
    assert (
        abs(pattern["drift"]) < 0.05
        and pattern["drift_ci_low"] < pattern["drift_ci_high"]
    )
    assert table.loc["strength", "pvalue"] > 0.05


@pytest.mark.slow
def test_loudness_is_not_beyond_power():
    paired = [contacts_of(n, rest={}, task={"gain": 0.4}) for n in range(12)]
    apart = [contacts_of(n, rest={"gain": 1.0 if n % 2 else 0.4}) for n in range(16)]
    for table in (
        stats.network_test(paired, **PAIRED),
        stats.network_test(apart, groups=["quiet", "loud"] * 8, rng=0),
        stats.network_test(
            apart, covariate=[0.4, 1.0] * 8 + np.arange(16) / 100, rng=0
        ),
    ):
        assert table.loc["strength", "pvalue"] < 0.01
        assert not table["beyond_power"].any()


def test_groups_and_covariates():
    links = np.linspace(0.3, 0.9, 12)
    networks = [contacts_of(n, rest={"link": x}) for n, x in enumerate(links)]
    groups = ["low"] * 6 + ["high"] * 6
    table = stats.network_test(networks, groups=groups, rng=0)
    assert list(table.index) == ["strength"]
    assert table["beyond_power"].all() and (table["estimate"] < 0).all()
    turned = stats.network_test(
        networks, groups=groups, contrast=("high", "low"), rng=0
    )
    assert turned["estimate"].item() == pytest.approx(-table["estimate"].item())
    with pytest.warns(DesignWarning, match="missing"):
        slope = stats.network_test(
            networks, covariate=[np.nan, *links[1:]], rng=0
        ).iloc[0]
    strengths = [x.to_data_frame()["strength"][0] for x in networks]
    assert slope["estimate"] == pytest.approx(
        np.polyfit(links[1:], strengths[1:], 1)[0]
    )
    assert slope["beyond_power"] and slope["n_subjects"] == 11


def test_amounts_of_data_that_go_with_the_design_are_warned_of():
    networks = [
        contacts_of(n, rest={"n_epochs": count}, task={"n_epochs": count})
        for n, count in enumerate([20] * 4 + [40] * 4)
    ]
    for design in ({"groups": list("aaaabbbb")}, {"covariate": range(8)}):
        with pytest.warns(ComparabilityWarning, match="the same n_epochs"):
            stats.network_test(networks, rng=0, **design)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        stats.network_test(networks, groups=list("abababab"), rng=0)
        stats.network_test(networks, **PAIRED)


def test_conditions_that_take_turns_control_time(people):
    table = stats.network_test([x for x, _ in people], **PAIRED)
    assert table["time_controlled"].all()


def test_a_person_without_a_condition_is_named(patients):
    with pytest.warns(DesignWarning, match="networks 10 lack one condition"):
        table = stats.network_test([*patients, contacts_of(0, rest={})], **PAIRED)
    assert (table["n_subjects"] == 10).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to test"),
        ({"contrast": "task"}, "two names"),
        ({"contrast": ("task", "sleep")}, "no network has both"),
        ({"groups": "ab"}, "one value for each"),
        ({"groups": ["a"] * 10}, "two or more labels"),
    ],
)
def test_bad_input(patients, options, message):
    with pytest.raises(ValueError, match=message):
        stats.network_test(patients, **options)
