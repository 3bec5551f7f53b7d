"""Linear models against statsmodels, against group_test, and under the null."""

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from confounds import slow_series
from designs import NULLS, as_epochs, as_results, experiment, skewed
from mne_connectivity import Connectivity, SpectroTemporalConnectivity
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm

import mne_pce
from mne_pce import simulation, stats, to_matrix


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def run(values, table, formula, term, **options):
    options = {"n_permutations": 199, "rng": 0, "correction": None} | options
    return stats.model_test(as_results(values), table, formula, term=term, **options)


def edge(*arguments, **options):
    return run(*arguments, **options).to_data_frame().iloc[0]


def test_between_subjects_equals_statsmodels(rng):
    table = experiment(rng, (7, 12, 9)).assign(
        sex=lambda x: rng.choice(["f", "m"], len(x))
    )
    values = skewed(rng, table, 3)
    fit = ols(
        "y ~ C(group, Sum) * C(sex, Sum) + age", table.assign(y=values[:, 0])
    ).fit()
    anova = anova_lm(fit, typ=3)
    found = {
        x: edge(values, table, "group * sex + age", x)
        for x in ("group", "sex:group", "sex", "age")
    }
    assert_allclose(found["group"].statistic, anova.F["C(group, Sum)"])
    assert_allclose(found["sex:group"].statistic, anova.F["C(group, Sum):C(sex, Sum)"])
    assert_allclose(found["sex"].statistic, fit.tvalues["C(sex, Sum)[S.f]"])
    assert_allclose(found["sex"].estimate, 2 * fit.params["C(sex, Sum)[S.f]"])
    assert_allclose(
        found["age"][["statistic", "estimate", "df"]].tolist(),
        [fit.tvalues.age, fit.params.age, fit.df_resid],
    )
    squares = anova.sum_sq[["C(group, Sum)", "Residual"]]
    assert_allclose(found["group"].effect_size, squares.iloc[0] / squares.sum())


def test_a_main_effect_is_that_at_a_covariates_mean(rng):
    table = experiment(rng, (9, 12))
    values = skewed(rng, table, 3)
    fit = ols("y ~ C(group, Sum) * center(age)", table.assign(y=values[:, 0])).fit()
    assert_allclose(
        edge(values, table, "group * age", "group").statistic, fit.tvalues.iloc[1]
    )


@pytest.mark.parametrize("term", ["load", "side", "load:side"])
@pytest.mark.parametrize("n_runs", [1, 2])
def test_within_subjects_equals_statsmodels(rng, term, n_runs):
    table = experiment(rng, [10], load="xyz", side="lr", run=range(n_runs))
    values = skewed(rng, table, 3)
    anova = AnovaRM(
        table.assign(y=values[:, 0]),
        "y",
        "subject",
        ["load", "side"],
        aggregate_func="mean",
    )
    expected = anova.fit().anova_table.loc[term]
    found = edge(values, table, "load * side", term, subject="subject")
    assert_allclose(found.statistic ** (1 + (term == "side")), expected["F Value"])
    assert found.df == expected["Den DF"]


def test_mixed_designs_equal_statsmodels(rng):
    table = experiment(rng, (7, 11), condition="xyz")
    table["y"] = (values := skewed(rng, table, 3))[:, 0]
    means = ols(
        "y ~ C(group, Sum) + age",
        table.groupby(["subject", "group"]).mean(numeric_only=True).reset_index(),
    )
    found = edge(values, table, "group * condition + age", "group", subject="subject")
    assert_allclose(found.statistic, means.fit().tvalues.iloc[1])
    kept = table.drop(index=[0, 4, 50])
    kept = kept.assign(
        **{f"a{x}": 1.0 * (kept.group + kept.condition == f"a{x}") for x in "xy"}
    )
    residualize, more = (
        ols(f"y ~ C(subject) + condition{x}", kept).fit() for x in ("", " + ax + ay")
    )
    found = edge(
        values[kept.index],
        kept,
        "group * condition + age",
        "group:condition",
        subject="subject",
    )
    assert_allclose(found.statistic, more.compare_f_test(residualize)[0])


@pytest.mark.parametrize("correction", ["max", "cluster"])
def test_group_test_is_the_simplest_case(rng, correction):
    table = experiment(rng, (8, 10), condition="xy")
    values = skewed(rng, table, 10)
    x, y = (as_results(values[start::2]) for start in (0, 1))
    options = {"correction": correction, "n_permutations": 199, "rng": 0}
    for simple, general in [
        (
            stats.group_test(x, y, **options),
            run(values, table, "condition", "condition", subject="subject", **options),
        ),
        (
            stats.group_test(x[:8], x[8:], paired=False, **options),
            run(values[::2], table[::2], "group", "group", **options),
        ),
        (
            stats.group_test(x, covariate=table.age[::2], **options),
            run(values[::2], table[::2], "age", "age", **options),
        ),
        (
            stats.group_test(x, y, covariate=table.age[::2], **options),
            run(
                values,
                table,
                "age * condition",
                "age:condition",
                subject="subject",
                **options,
            ),
        ),
    ]:
        columns = ["estimate", "pvalue", "pvalue_corrected"]
        assert_allclose(
            simple.to_data_frame()[columns], general.to_data_frame()[columns]
        )


def test_intervals(rng):
    table = experiment(rng, (8, 20))
    values = rng.standard_normal((28, 780)) + np.c_[table.group == "a"]
    result = run(values, table, "group", "group", n_permutations=19)
    found = result.to_data_frame()
    assert result.estimate.attrs["meaning"] == "a minus b"
    assert 0.93 < ((found.estimate_low < 1) & (found.estimate_high > 1)).mean() < 0.98
    truth = (8 * 20 / 28) / (8 * 20 / 28 + 28)
    assert (
        0.93
        < ((found.effect_size_low < truth) & (found.effect_size_high > truth)).mean()
        < 0.98
    )
    table = experiment(rng, [14], condition="xy")
    paired = edge(values[:, :3], table, "condition", "condition", subject="subject")
    expected = scipy.stats.ttest_rel(
        values[::2, 0], values[1::2, 0]
    ).confidence_interval()
    assert_allclose([paired.estimate_low, paired.estimate_high], expected)


@pytest.mark.parametrize("name", NULLS)
def test_level_and_power(rng, name):
    values, table, formula, term = NULLS[name](rng, 780)
    effect = np.ones(len(table))
    for column in term.split(":"):
        effect *= (
            table[column] if column == "rt" else table[column] == table[column].min()
        )
    values[:, 0] += 15 * effect
    found = run(
        values, table, formula, term, subject="subject", correction="max"
    ).to_data_frame()
    assert 0.02 < (found.pvalue[1:] <= 0.05).mean() < 0.08
    assert found.significant[0]


def test_the_order_of_rows_and_units_does_not_matter(rng):
    table = experiment(rng, (7, 9), condition="xyz")
    values = skewed(rng, table, 6)
    order = rng.permutation(48)
    for term in ("group", "condition", "age", "group:condition"):
        first, second = (
            run(*x, "group * condition + age", term, subject="subject").to_data_frame()
            for x in [
                (values, table),
                (
                    1e-12 * values[order],
                    table.iloc[order].assign(age=lambda x: 1e6 * x.age + 1e9),
                ),
            ]
        )
        assert_allclose(
            first[["statistic", "effect_size"]],
            second[["statistic", "effect_size"]],
            rtol=1e-6,
        )


def test_an_edge_is_tested_in_those_who_have_it(rng):
    table = experiment(rng, (10, 10))
    values = skewed(rng, table, 6)
    names = list("ABCD")
    lacking = np.isin(range(20), [0, 1, 2, 15])
    cons = [
        as_results(x[None, :3], names=names[:3])[0]
        if lacks
        else as_results(x[None], names=names)[0]
        for x, lacks in zip(values, lacking)
    ]
    found = stats.model_test(
        cons, table, "group + age", term="group", correction="cluster"
    ).to_data_frame()
    alone = run(
        values[~lacking], table[~lacking], "group + age", "group"
    ).to_data_frame()
    assert_array_equal(found.df, [17] * 3 + [13] * 3)
    assert_allclose(found.statistic[3:], alone.statistic[3:])


def test_clusters_over_frequency_and_time_are_saved(rng, tmp_path):
    table = experiment(rng, [10], condition="xyz")
    values = rng.random((30, 3, 4, 5))
    values[::3, 1, 1:3, 2:] += 1
    cons = [
        SpectroTemporalConnectivity(
            x,
            np.arange(4) + 8,
            np.arange(5) / 10,
            4,
            indices=([0, 0, 2], [1, 3, 3]),
            method="coh",
        )
        for x in values
    ]
    result = stats.model_test(
        cons,
        table,
        "condition",
        term="condition",
        subject="subject",
        correction="cluster",
    )
    result.save(tmp_path / "test.nc")
    found = stats.read_stats(tmp_path / "test.nc")
    pd.testing.assert_frame_equal(found.to_data_frame(), result.to_data_frame())
    assert found.significant.get_data()[1, 1:3, 2:].all()
    assert found.clusters.significant.sum() == 1
    means = values.reshape(10, 3, 3, 4, 5).mean(axis=0)
    assert_allclose(found.estimate.get_data(), np.ptp(means, axis=0))
    assert mne_pce.viz.plot_matrix(found, freq=9, time=0.3, show=False)


def test_signed_measures_keep_their_sign(rng):
    table = experiment(rng, (8, 8))
    cons = as_results(rng.standard_normal((16, 3)) + 3, "pce_imag")
    result = stats.model_test(cons, table, "group", term="1")
    estimate = to_matrix(result.estimate)
    margin = to_matrix(result.margin)
    assert_allclose(estimate, -estimate.T)
    assert_allclose(margin, margin.T)
    assert result.to_data_frame().significant.all()


def test_trials_are_adjusted_and_drift_is_no_effect(rng):
    rt, *edges = slow_series(rng, 781, 120)
    values = 20 + np.transpose(edges) + rng.standard_normal((120, 780))
    fast = rng.standard_normal(120)
    table = pd.DataFrame({"rt": rt + fast / 3, "load": fast + rng.standard_normal(120)})
    values[:, 0] += 4 * table.rt
    values[:, 1] += 4 * table.load
    found, permuted = (
        stats.model_test(
            as_epochs(values),
            table,
            "rt + load",
            term="rt",
            resampling=x,
            rng=0,
            correction=None,
        )
        for x in ("auto", "permute")
    )
    assert found.pvalue.attrs["resampling"] == "drift"
    assert list(found.to_data_frame().significant[:2]) == [True, False]
    assert found.to_data_frame().significant[2:].mean() < 0.08
    assert permuted.to_data_frame().significant[2:].mean() > 0.3


def test_pac_of_each_epoch_follows_its_metadata():
    sides = [
        simulation.simulate_pac("direct", 15, duration=3, depth=x, rng=n)
        for n, x in enumerate([0, 0.8])
    ]
    order = np.random.default_rng(0).permutation(30)
    data = np.concatenate([x.get_data() for x in sides])[order]
    data[4] = 0
    epochs = mne.EpochsArray(
        data, sides[0].info, metadata=pd.DataFrame({"deep": order >= 15})
    )
    options = {"phase_band": (4, 8), "amp_band": (45, 75), "reg": 0.1}
    with pytest.warns(RuntimeWarning, match="1 of 30 epochs are left out"):
        cons = mne_pce.pac_connectivity(
            epochs, method=["pce", "mi"], average=False, **options
        )
    for con in cons:
        result = stats.model_test(
            con, epochs.metadata, "deep", term="deep", correction="max", rng=0
        )
        assert result.estimate.attrs["meaning"] == "True minus False"
        assert to_matrix(result.significant)[0, 2] == 1
        assert to_matrix(result.estimate)[0, 2] > 0
        with pytest.warns(RuntimeWarning, match="holds? only"):
            alone = mne_pce.pac_connectivity(epochs[7], method=con.method, **options)
        assert_allclose(con.get_data()[6], alone.get_data(), atol=1e-5)


def test_arrows_keep_their_direction(rng):
    table = experiment(rng, (8, 8))
    cons = []
    for lead in rng.standard_normal(16) + 5 * (table.group == "a"):
        cons.append(
            Connectivity(
                np.array([0, lead, -lead, 0]),
                2,
                ["A", "B"],
                method="phase-slope-index",
                arrows=1,
                directed=1,
            )
        )
    found = (
        stats.model_test(cons, table, "group + age", term="group")
        .to_data_frame()
        .query("significant")
    )
    assert (list(found.source), list(found.target)) == (["A"], ["B"])
    assert found.estimate_low.item() > 3
