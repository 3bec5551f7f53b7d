"""Tests across subjects."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from scipy import stats

from ...core.arrays import Array, Seed, ratio
from ...core.checks import check_option
from ...results.arrows import as_arrows, folded, holds_arrows
from ...results.containers.classes import Container
from ...results.reading import is_antisymmetric
from ...results.stats_result import StatsResult, significant_where_tested
from ..common.corrections.clusters import check_cluster_memory
from ..common.corrections.result import build_result
from ..common.covariates import as_numbers, present
from ..common.evidence import Evidence
from ..common.inference import Inference
from .comparability import check_comparable, check_signed, stacked
from .confounds import check_confounds, ghost_attrs
from .design import Design
from .permutations import permutation_test, signed_rank_test, testable


def _marks(results: Sequence[Any]) -> Sequence[Container]:
    """Return who has each edge significant, if the results say."""
    if all(isinstance(result, StatsResult) for result in results):
        return [significant_where_tested(result) for result in results]
    significant = all(getattr(x, "method", None) == "significant" for x in results)
    return results if significant else []


@mne.verbose
def group_test(
    cons_a: Sequence[Any],
    cons_b: Sequence[Any] | None = None,
    *,
    paired: bool = True,
    covariate: Any = None,
    test: str = "permutation",
    correction: str | None = "fdr",
    threshold: float = 0.05,
    resampling: str = "auto",
    alpha: float = 0.05,
    n_permutations: int = 1000,
    rng: Seed = None,
    verbose: bool | str | int | None = None,
) -> StatsResult:
    """Test each edge across subjects.

    For more conditions or groups, an interaction, or an adjustment, see :func:`model_test`.
    With two lists, the hypothesis is that they do not differ. With one list of a signed
    measure, it is that the values are symmetric about zero. With one list of test
    results, it is that no subject has the edge, and the number in whom it is
    significant is compared with a binomial distribution at the subjects' own level.

    Parameters
    ----------
    cons_a, cons_b : list of Connectivity | list of StatsResult
        One result for each subject, with channels matched by name. An edge is
        tested in the subjects who have both its channels. Bands may be centred on each
        subject's own peak, and epochs may differ by a sample. Test results, and the
        containers of ``CouplingFunctions.significant``, are also counted.
    paired : bool
        Whether the two lists hold the same subjects, in the same order.
    covariate : array-like | None
        One number for each subject, or NaN. Then the test is of each edge's correlation
        with it, or that of A minus B: Pearson's, or with ``"wilcoxon"`` Spearman's.
    test : "permutation" | "wilcoxon"
        Permute a t statistic (Welch's if not paired), or use ranks: Wilcoxon's
        signed-rank test, or if not paired a studentised rank-sum test. Both are
        two-sided.
    correction : "fdr" | "max" | "bonferroni" | "cluster" | None
        How to allow for the many entries: by the false discovery rate, the largest statistic or
        Bonferroni's rule; or by clusters over edges, frequency and time, which find
        weak and widespread effects. The claim is then about each of ``result.clusters`` as
        a whole, never about one edge in it.
    threshold : float
        For clusters, the uncorrected p-value at which an entry joins one.
    resampling : "auto" | "permute"
        Permuting holds the level only if the noise does not go with the groups or the covariate.
        Where it does, ``"auto"`` first brings the subjects to one level of noise, and
        ``attrs["resampling"]`` says so. ``"permute"`` never does.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of rearrangements that make the null distribution.
    rng : int | numpy.random.Generator | None
        Their seed; give one to repeat a result exactly.
    verbose : bool | str | int | None
        MNE's logging level.

    Returns
    -------
    result : StatsResult
        ``estimate`` is the mean of A, or of A minus B, or its slope per unit of the
        covariate. ``count`` and ``count_b`` are the numbers of subjects in whom the edge
        is significant.

    Notes
    -----
    Shrinkage and bias depend on the penalty and the number of trials. Give all subjects
    and conditions one numeric ``reg``, and similar numbers of trials; a warning says
    where they differ.

    Results of :func:`direction_test` are counted, each direction by itself. Their estimates are
    tested once for each pair, and are significant only in the direction of the effect. Those are
    slope indices, which relayed pairs have too.

    References
    ----------
    Maris and Oostenveld (2007). Journal of Neuroscience Methods 164:177.
    """
    inference = Inference.of(
        correction, alpha, n_permutations, rng, threshold, resampling
    )
    check_option("test", test, ["permutation", "wilcoxon"])
    groups = [_subjects(cons) for cons in (cons_a, cons_b) if cons is not None]
    if len(groups) == 2 and paired and len(groups[0]) != len(groups[1]):
        raise ValueError(
            f"A paired test needs the same subjects twice; got {len(groups[0])} and "
            f"{len(groups[1])} results. For different subjects use paired=False."
        )
    if covariate is not None:
        covariate, groups = _with_covariate(covariate, groups, paired)
    cons = [[getattr(x, "estimate", x) for x in group] for group in groups]
    marked = _marks([result for group in groups for result in group])
    counted = marked and len(cons) == 1 and covariate is None
    if all(holds_arrows(con) for group in cons for con in group) and not counted:
        pairs = [[folded(con) for con in group] for group in cons]
        return as_arrows(across_subjects(pairs, [], inference, paired, covariate, test))
    return across_subjects(cons, marked, inference, paired, covariate, test)


def across_subjects(
    cons: Sequence[Sequence[Container]],
    marked: Sequence[Container],
    inference: Inference,
    paired: bool = True,
    covariate: Array | None = None,
    test: str = "permutation",
) -> StatsResult:
    """Test one or two lists of estimates. ``marked`` may hold each one's significant edges."""
    everyone = [con for group in cons for con in group]
    n_first = len(cons[0])
    layout, stack = stacked(everyone)
    method = everyone[0].method
    check_cluster_memory(layout, inference)
    first, second = np.split(stack, [n_first])
    marks = stacked(marked)[1] if marked else None
    design = _comparison(n_first, len(second), paired, covariate)
    check_comparable(everyone, design)
    values = stack if not (paired and len(second)) else first - second
    column = covariate
    if len(values) > n_first:
        estimate = _mean(first) - _mean(second)
        column = (np.arange(len(stack)) < n_first).astype(float)
    else:
        estimate = _mean(values) if covariate is None else _slope(values, covariate)
    if marks is not None and not len(second) and column is None:
        level = max(x.attrs["alpha"] for x in marked)
        evidence = _binomial(marks, level, inference)
        test = "binomial"
        floor = level**n_first
    elif column is None:
        if not len(second):
            check_signed(everyone[0], first)
        evidence, floor = _against_zero(values, test == "wilcoxon", inference)
    else:
        if test == "wilcoxon":
            values = stats.rankdata(values, axis=0, nan_policy="omit")
            column = stats.rankdata(column)
        evidence, floor = _permuted(
            Design.along(column, covariate is None), values, inference
        )
    if marks is not None:
        for name, own in zip(
            ("count", "count_b")[: len(cons)], np.split(marks, [n_first])
        ):
            evidence.extras[name] = np.nansum(own, axis=0)
    if len(cons) == 2:
        method += "_difference"
    if covariate is not None:
        method += "_slope"
    con = layout.container(
        estimate.reshape(layout.shape),
        method,
        antisymmetric=is_antisymmetric(everyone[0]),
        n_subjects=[len(group) for group in cons],
        **({} if design is None else ghost_attrs(everyone, layout, stack, design)),
    )
    result = build_result(inference, layout, con, evidence, test, floor)
    if design is None and test != "binomial" and "baseline_mode" in layout.attrs:
        design = Design.of_mean(n_first)
    if design is not None:
        check_confounds(everyone, layout, stack, design, result)
    return result


def _mean(values: Array) -> Array:
    """Average the subjects who have each entry."""
    return ratio(np.nansum(values, axis=0), np.isfinite(values).sum(axis=0))


def _slope(values: Array, covariate: Array) -> Array:
    centred = np.where(np.isfinite(values), covariate[:, np.newaxis], np.nan)
    centred -= _mean(centred)
    return ratio(_mean(centred * values), _mean(centred**2))


def _comparison(
    n_first: int, n_second: int, paired: bool, covariate: Array | None
) -> Design | None:
    """Return the design over both lists' results, if it compares any."""
    if not n_second:
        return None if covariate is None else Design.along(covariate, False)
    sides = np.repeat([0.5, -0.5], [n_first, n_second])[:, np.newaxis]
    if not paired:
        return Design.along(sides[:, 0], True)
    subjects = np.tile(np.arange(n_first), 2)
    if covariate is None:
        return Design(sides, sides[:, :0], subjects, True, within=True)
    # Its range over the rows is then that of the slope's effect on the differences.
    term = sides * np.tile(covariate - covariate.min(), 2)[:, np.newaxis]
    return Design(term, sides, subjects, False, within=True)


def _permuted(
    design: Design, values: Array, inference: Inference
) -> tuple[Evidence, float]:
    """Return the evidence, and the least p-value that it can reach."""
    parts, floor = testable(design, values, inference)
    return permutation_test(design, parts, values, inference), max(
        floor, inference.draws.least_pvalue
    )


def _against_zero(
    values: Array, ranked: bool, inference: Inference
) -> tuple[Evidence, float]:
    if not ranked:
        return _permuted(Design.of_mean(len(values)), values, inference)
    parts, floor = testable(Design.of_mean(len(values)), values, inference)
    evidence = signed_rank_test(
        values, np.concatenate([own for _, own in parts]), inference
    )
    return evidence, max(
        floor, inference.draws.least_pvalue
    ) if inference.correction in (
        "max",
        "cluster",
    ) else floor


def _with_covariate(
    covariate: Any, groups: list[list[Any]], paired: bool
) -> tuple[Array, list[list[Any]]]:
    """Return the covariate as numbers, and the subjects who have one."""
    if len(groups) == 2 and not paired:
        raise ValueError(
            "A covariate goes with one list, or with the differences of two paired ones; test "
            "each group by itself."
        )
    if np.shape(covariate) != (len(groups[0]),):
        raise ValueError(
            f"covariate needs one number for each of the {len(groups[0])} subjects; got shape "
            f"{np.shape(covariate)}."
        )
    values = as_numbers(np.asarray(covariate, dtype=object), "The covariate", "subject")
    kept = present(values, "The covariate", "subject")
    return values[kept], [[group[number] for number in kept] for group in groups]


def _subjects(cons: Any) -> list[Any]:
    if not np.iterable(cons) or not (cons := list(cons)):
        raise ValueError("group_test takes a list with one result for each subject.")
    return cons


def _binomial(marks: Array, level: float, inference: Inference) -> Evidence:
    if inference.correction in ("max", "cluster"):
        raise ValueError(
            'A count of subjects has no permutations for this correction; use "bonferroni".'
        )
    count = np.nansum(marks, axis=0)
    n_tested = np.isfinite(marks).sum(axis=0)
    pvalue = np.where(n_tested, stats.binom.sf(count - 1, n_tested, level), np.nan)
    return Evidence(count, pvalue, count)
