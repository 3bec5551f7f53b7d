"""A test of one term of a linear model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...caveats import issues_caveats, warn
from ...core.arrays import Seed
from ...exceptions import DesignWarning
from ...results.fields.arrows import as_arrows, folded, holds_arrows
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues
from ...results.reading import read_values
from ...results.stats_result import StatsResult, published
from ..common.driver import Measurement, run_test
from ..common.inference import Inference
from ..common.nulls.drift import slow_terms, surrogates_if_drifting
from .comparability import check_comparable, check_signed, stacked
from .confounds import check_confounds, ghost_attrs, with_valid_matching
from .design import Design, residualize
from .effects import effect_size_limits, effects
from .formula import TestedTerm, build_design, complete_rows
from .permutations import permutation_test, testable

_SUBJECT_COLUMNS = ("subject", "subject_id", "participant", "participant_id")


def _as_list(cons: Any) -> list[EdgeValues]:
    if getattr(cons, "is_epoched", False):
        return [read_values(cons)]
    if (
        isinstance(cons, str | dict)
        or not np.iterable(cons)
        or not (cons := list(cons))
    ):
        raise ValueError(
            "model_test takes a list with one result for each row of the table, or a result that "
            "has a value for each epoch."
        )
    return [read_values(getattr(con, "estimate", con)) for con in cons]


def _matched_table(table: Any, cons: Sequence[EdgeValues], n_rows: int) -> pd.DataFrame:
    """Return the table, less the epochs that a per-epoch result left out."""
    if table is None or isinstance(table, str):
        raise ValueError(
            f"table must be a DataFrame, such as epochs.metadata or pandas.read_csv(...); got "
            f"{table!r}."
        )
    table = pd.DataFrame(table)
    kept = table.index.isin(np.ravel(cons[0].attrs.get("selection", [])))
    if len(cons) == 1 and len(table) > n_rows == kept.sum():
        metadata = cons[0].layout.trials.get("metadata")
        if (
            metadata is not None
            and len(metadata.columns)
            and metadata.index.equals(table.index[kept])
        ):
            table = table[kept]
    if len(table) != n_rows:
        raise ValueError(
            f"The table has {len(table)} rows, but there are {n_rows} "
            f"{'epochs' if cons[0].layout.n_rows else 'results'}; give one row for each, in their "
            f"order."
        )
    return table


def _warn_of_repeats(table: pd.DataFrame, question: TestedTerm, n_epoched: int) -> None:
    """Warn if rows that are taken for independent seem to share subjects."""
    for name, values in table.items():
        named = str(name).lower() in _SUBJECT_COLUMNS and name not in question.columns
        if named and 1 < values.nunique() < values.count():
            warn(
                f"The column {name!r} repeats, but each row counts as a subject of its own, which "
                f"gives wrong p-values; give subject={name!r}.",
                DesignWarning,
            )
            return
    if n_epoched > 1:
        warn(
            "The epochs of several results count as independent; if these are subjects, give "
            "subject.",
            DesignWarning,
        )


def _allowing_for_drift(design: Design, inference: Inference) -> Design:
    """Set the slowest changes aside, if the term drifts over the epochs."""
    surrogates = surrogates_if_drifting(
        design.term, residualize(design.term, design.whole.nuisance), inference
    )
    if surrogates is None:
        return design
    others = np.c_[design.others, slow_terms(len(design.term))]
    return replace(design, others=others, surrogates=surrogates)


def _sizes(design: Design, epoched: bool, repeated: bool) -> dict[str, Any]:
    counts: dict[str, Any] = {"n_rows": len(design.term)}
    return counts | (
        {"n_subjects": [design.n_subjects]} if repeated or not epoched else {}
    )


@issues_caveats
@mne.verbose
def model_test(
    cons: Any,
    table: Any,
    formula: str,
    *,
    term: str,
    subject: str | None = None,
    correction: str | None = "fdr",
    threshold: float = 0.05,
    resampling: str = "auto",
    alpha: float = 0.05,
    n_permutations: int = 1000,
    rng: Seed = None,
    verbose: bool | str | int | None = None,
) -> StatsResult:
    """Test one term of a linear model at each edge, by permutation.

    The hypothesis is that the term adds nothing to the formula's other terms.

    Parameters
    ----------
    cons : list of Connectivity | Connectivity
        Results of this package or of mne-connectivity, with channels matched by name. Each edge is
        tested in the rows that have it. A result with a value for each epoch gives a row for each.
    table : pandas.DataFrame
        One row for each result or epoch, in their order. Rows with a missing value are left out,
        and a warning names them.
    formula : str
        The model, such as ``"group * condition + age"``. ``a:b`` is an interaction, and ``a * b``
        means ``a + b + a:b``. Text gives levels, and numbers a slope. ``C(x)`` takes numbers as
        levels; ``log``, ``sqrt``, ``center`` and ``scale`` transform them. Put backticks around a
        name that has spaces. Nothing else is allowed.
    term : str
        The term to test, such as ``"group:condition"``. Beside an interaction, a main effect is
        the mean over the other factor's levels, or the effect at a covariate's mean. ``"1"`` sets
        the mean of a signed measure against zero.
    subject : str | None
        The column that says which rows come from one subject. Give it whenever any do.
    correction : "cluster" | "max" | "fdr" | "bonferroni" | None
        How to allow for the many edges, frequencies and times: by Benjamini and Hochberg's false
        discovery rate, by the distribution of the largest statistic, or by Bonferroni's rule. The
        last two control the chance of any false finding.

        A cluster joins neighbouring entries, and finds weak and widespread effects. The claim is
        then about each of ``result.clusters`` as a whole, never about one edge or time in it.
    threshold : float
        For clusters, the uncorrected p-value at which an entry joins one.
    resampling : "auto" | "permute"
        ``"auto"`` allows for noise that goes with the design, as in :func:`group_test`, and for a
        term that drifts over one recording's epochs, as in :func:`covariate_test`.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of random draws that make the null distribution.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    result : StatsResult
        For two levels or a slope, ``statistic`` is t. ``estimate`` is then the first level minus
        the second, or the slope, give or take ``margin``; ``estimate.attrs["meaning"]`` spells it
        out. For more levels, ``statistic`` is F, and ``estimate`` is the range of the levels'
        effects. ``effect_size`` is the partial eta squared, and ``df`` the error's degrees of
        freedom; the term's are in ``estimate.attrs["df_term"]``.

    Notes
    -----
    Levels are in alphabetical order, unless the column is categorical. The statistics are those of
    a type III analysis of variance, with repeated measures if ``subject`` is given. The p-values
    assume neither normal values, nor equal variances, nor sphericity.

    References
    ----------
    Winkler and colleagues (2014). NeuroImage 92:381.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_connectivity import Connectivity
    >>> from mne_pce import stats
    >>> table = {"subject": np.repeat(range(8), 3), "load": ["low", "mid", "high"] * 8}
    >>> values = np.random.default_rng(0).random(24) + [0, 1, 2] * 8
    >>> cons = [Connectivity(np.array([0, 0, x, 0]), 2, method="plv") for x in values]
    >>> stats.model_test(cons, table, "load", term="load", subject="subject")
    <StatsResult | plv_effect, model: 1 of 1 significant at 0.05, correction fdr>
    """
    inference = Inference.of_contrast(
        correction, alpha, n_permutations, rng, threshold, resampling
    )
    TestedTerm.parse(formula, term)  # Before the results are read.
    return published(
        model_across_rows(_as_list(cons), table, formula, term, subject, inference)
    )


def model_across_rows(
    cons: Sequence[EdgeValues],
    table: Any,
    formula: str,
    term: str,
    subject: str | None,
    inference: Inference,
) -> Tested:
    """Test one term in the results, which have a row of the table each."""
    question = TestedTerm.parse(formula, term)
    if arrows := all(map(holds_arrows, cons)):
        cons = list(map(folded, cons))
    layout, values = stacked(cons, per_epoch=True)
    table = _matched_table(table, cons, len(values))
    epoched = bool(cons[0].layout.n_rows)
    used = complete_rows(question, table, subject)
    if subject is None:
        _warn_of_repeats(table, question, epoched * len(cons))
    elif epoched and used[subject].nunique() == 1:
        subject = None
    design, meaning = build_design(question, used, subject)
    layout = with_valid_matching(layout, design)
    values = values[used.index]
    n_terms = design.term.shape[1]
    if not question.tested:
        check_signed(cons[0], values)
    if epoched:
        check_comparable(cons, None)
    else:
        check_comparable(
            [cons[row] for row in used.index], design if question.tested else None
        )
    if epoched and subject is None and question.tested:
        design = _allowing_for_drift(design, inference)
    rows = used.index.to_numpy()
    described: dict[str, Any] = {
        "formula": formula,
        "term": question.label(question.tested),
        "meaning": meaning,
    }

    def measure(_: str) -> Measurement:
        parts, floor = testable(design, values, inference)
        evidence = permutation_test(design, parts, values, inference)
        fields = effects(design, parts, values, inference.alpha)
        fields |= effect_size_limits(fields, n_terms, inference.alpha)
        estimate = layout.holding(
            fields.pop("estimate"),
            f"{cons[0].method}_effect",
            antisymmetric=n_terms == 1 and cons[0].antisymmetric,
            df_term=n_terms,
            **ghost_attrs(cons, layout, values, design, rows),
            **described,
            **_sizes(design, epoched, subject is not None),
        )
        evidence = replace(evidence, statistic=fields.pop("statistic"), extras=fields)
        floor = max(floor, inference.draws.least_pvalue)
        return Measurement(estimate, evidence, "model", described, floor)

    checks = []
    if question.tested or "baseline_mode" in layout.attrs:
        checks.append(partial(check_confounds, cons, layout, values, design, rows))
    tested = run_test(layout, measure, inference, checks)
    return as_arrows(tested) if arrows and n_terms == 1 else tested
