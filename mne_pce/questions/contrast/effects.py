"""Where a test across subjects found an effect and how large it is, or could have been."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, stats

from ...core.arrays import Array, mean_of_fitted, ratio
from ...pipeline.pages.findings import RELIABLE
from ...results.fields.tested import Tested
from .hypotheses import SIDE, SUBJECT, Hypothesis

_MOST_EFFECTS = 3


@dataclass(frozen=True, eq=False)
class Effect:
    """A significant cluster, or else the significant edges that go one way.

    ``peak`` is the table's row of the clearest edge. ``rises`` says whether a positive term makes
    it stronger. ``values`` holds each row's mean over the edges, turned so that stronger is larger.
    """

    n_edges: int
    peak: pd.Series
    rises: bool
    values: Array


def leading_effects(test: Tested, values: Array, signed: bool) -> list[Effect]:
    """Return the largest effects of a test of some ``(n_rows, n_entries)`` values."""
    table = test.table()
    # The sign of a lag only says which end comes first; stronger is further from zero.
    turns = np.sign(mean_of_fitted(values, 0)[0]) if signed else np.ones(len(table))
    table = table.assign(
        rises=turns * table["statistic"] > 0, size=table["statistic"].abs()
    )
    parts = table.query("significant").groupby(
        "cluster" if "cluster" in table else "rises"
    )
    found = []
    for _, own in sorted(parts, key=lambda x: -x[1]["size"].sum())[:_MOST_EFFECTS]:
        peak = own.loc[own["size"].idxmax()]
        alike = own.index[own["rises"] == peak["rises"]]
        means = mean_of_fitted((values * turns)[:, alike], 1)[:, 0]
        found.append(Effect(len(own), peak, bool(peak["rises"]), means))
    return found


def _degrees_of_freedom(
    test: Tested, hypothesis: Hypothesis, peak: pd.Series | None
) -> tuple[int, float]:
    if "df" in test:
        own = np.nanmax(test["df"]) if peak is None else peak["df"]
        return test.estimate.attrs["df_term"], own
    return 1, hypothesis.table[SUBJECT].nunique() - 2 + (
        hypothesis.paired and hypothesis.kind == "contrast"
    )


def size_in_words(
    test: Tested, hypothesis: Hypothesis, root: float, peak: pd.Series | None = None
) -> str:
    """Give the effect size that goes with a t, or with the root of a term's whole F."""
    _, degrees_of_freedom = _degrees_of_freedom(test, hypothesis, peak)
    share = root**2 / (root**2 + degrees_of_freedom)
    if not hypothesis.simple:
        return f"partial η² = {share:.2f}"
    if hypothesis.kind == "covariate":
        return f"|r| = {share**0.5:.2f}"
    sizes = (
        hypothesis.table[SIDE]
        .value_counts()
        .to_numpy()[: 1 if hypothesis.paired else 2]
    )
    name = "dz" if hypothesis.paired else "d"
    return f"Cohen's {name} = {abs(root) * (1 / sizes).sum() ** 0.5:.2g}"


def found_size(test: Tested, hypothesis: Hypothesis, peak: pd.Series) -> str:
    """Give an edge's effect size."""
    if hypothesis.simple and "cohens_d" in peak:
        return f"Cohen's {'dz' if hypothesis.paired else 'd'} = {abs(peak['cohens_d']):.2g}"
    n_terms, _ = _degrees_of_freedom(test, hypothesis, peak)
    root = peak["statistic"] if n_terms == 1 else (n_terms * peak["statistic"]) ** 0.5
    return size_in_words(test, hypothesis, root, peak)


def detectable(test: Tested, hypothesis: Hypothesis, n_bands: int) -> str:
    """Give the effect in one edge that four studies of five find, by Bonferroni's rule."""
    table = test.table().dropna(subset="pvalue")
    n_terms, degrees_of_freedom = _degrees_of_freedom(test, hypothesis, None)
    critical = stats.f.isf(
        test.attrs["alpha"] / len(table) / n_bands, n_terms, degrees_of_freedom
    )
    root = optimize.brentq(
        lambda x: stats.ncf.sf(critical, n_terms, degrees_of_freedom, x**2) - RELIABLE,
        0.01,
        10 + 3 * (n_terms * critical) ** 0.5,
    )
    size = size_in_words(test, hypothesis, root)
    if n_terms > 1 or hypothesis.kind != "contrast":
        return size
    errors = ratio(
        table["estimate"].abs().to_numpy(), table["statistic"].abs().to_numpy()
    )
    return f"{size} (a difference of about {root * np.median(errors):.2g})"
