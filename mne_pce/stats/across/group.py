"""Tests across subjects."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import mne
import numpy as np
from scipy import stats

from ...caveats import issue, issues_caveats
from ...core.arrays import Array, Seed, ratio
from ...core.checks import check_flag, check_option
from ...results.alignment import mean_baseline
from ...results.fields.arrows import as_arrows, folded, holds_arrows
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues
from ...results.maps import as_tested_map, is_map, read_map
from ...results.reading import read_values
from ...results.stats_result import StatsResult, published
from ..common.covariates import as_numbers, present
from ..common.driver import Measurement, run_test
from ..common.evidence import Evidence
from ..common.inference import Inference
from ..common.planning import warn_unused
from .comparability import check_comparable, check_signed, stacked
from .confounds import check_confounds, ghost_attrs, with_valid_matching
from .design import Design
from .effects import effects
from .permutations import permutation_test, signed_rank_test, testable
from .phases import shared_phase


def _read(result: Any) -> tuple[EdgeValues, EdgeValues | None]:
    """Return a subject's estimate and, if the result says, which edges are significant."""
    wanted = ("estimate", "pvalue", "significant")
    if isinstance(result, StatsResult):
        tested = Tested({x: read_values(getattr(result, x)) for x in wanted})
        return tested.estimate, tested.marks
    if is_map(result):
        if "significant" not in getattr(result, "data_vars", ()):
            return read_map(result), None
        tested = Tested({x: read_map(result, x) for x in wanted})
        return tested.estimate, tested.marks
    con = read_values(result)
    return con, con if con.method == "significant" else None


@issues_caveats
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
) -> Any:
    """Test each edge across subjects.

    For more conditions or groups, an interaction, or an adjustment, see :func:`model_test`.
    With two lists, the hypothesis is that they do not differ. With one list of a signed
    measure, it is that the values are symmetric about zero. With one list of test
    results, it is that no subject has the edge, and the number in whom it is
    significant is compared with a binomial distribution at the subjects' own level.

    Parameters
    ----------
    cons_a, cons_b : list of Connectivity | list of StatsResult | list of xarray.DataArray
        One result for each subject, with channels matched by name. An edge is
        tested in the subjects who have both its channels. Bands may be centred on each
        subject's own peak, and epochs may differ by a sample. Test results, and the
        containers of ``CouplingFunctions.significant``, are also counted. Of
        ``CouplingFunctions.similarity``, the modulus is compared. Comodulograms are tested cell by
        cell, and a cluster joins neighbouring frequencies.
    paired : bool
        Whether the two lists hold the same subjects, in the same order.
    covariate : array-like | None
        One number for each subject, or NaN. Then the test is of each edge's correlation
        with it, or that of A minus B: Pearson's, or with ``"wilcoxon"`` Spearman's.
    test : "permutation" | "wilcoxon" | "rayleigh"
        Permute a t statistic (Welch's if not paired), or use ranks: Wilcoxon's
        signed-rank test, or if not paired a studentised rank-sum test. Both are
        two-sided. Rayleigh's test is of whether one list's angles, such as the preferred phases of
        ``"empirical"`` coupling, agree; the estimate is their circular mean.
    correction : "fdr" | "max" | "bonferroni" | "cluster" | None
        How to allow for the many edges, frequencies and times: by Benjamini and Hochberg's false
        discovery rate, by the distribution of the largest statistic, or by Bonferroni's rule. The
        last two control the chance of any false finding.

        A cluster joins neighbouring entries, and finds weak and widespread effects. The claim is
        then about each of ``result.clusters`` as a whole, never about one edge or time in it.
    threshold : float
        For clusters, the uncorrected p-value at which an entry joins one.
    resampling : "auto" | "permute"
        Permuting holds the level only if the noise does not go with the groups or the covariate.
        Where it does, ``"auto"`` first brings the subjects to one level of noise, and
        ``attrs["resampling"]`` says so. ``"permute"`` never does.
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
    result : StatsResult | xarray.Dataset
        ``estimate`` is the mean of A, or of A minus B, or its slope per unit of the
        covariate. ``count`` and ``count_b`` are the numbers of subjects in whom the edge
        is significant. Comodulograms give these as a dataset, as :func:`comodulogram_test` does.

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
    inference = Inference.of_contrast(
        correction, alpha, n_permutations, rng, threshold, resampling
    )
    check_option("test", test, ["permutation", "wilcoxon", "rayleigh"])
    groups = [_subjects(cons) for cons in (cons_a, cons_b) if cons is not None]
    if len(groups) == 2 and paired and len(groups[0]) != len(groups[1]):
        raise ValueError(
            f"A paired test needs the same subjects twice; got {len(groups[0])} and "
            f"{len(groups[1])} results. For different subjects use paired=False."
        )
    if covariate is not None:
        covariate, groups = _with_covariate(covariate, groups, paired)
    check_flag("paired", paired)
    tested = _test_lists(groups, inference, paired, covariate, test)
    if not is_map(groups[0][0]):
        return published(tested)
    issue(tested.caveats)
    return as_tested_map(tested)


def _test_lists(
    groups: list[list[Any]],
    inference: Inference,
    paired: bool,
    covariate: Array | None,
    test: str,
) -> Tested:
    """Choose the test that suits the kind of results."""
    read = [[_read(result) for result in group] for group in groups]
    cons = [[con for con, _ in group] for group in read]
    if test == "rayleigh":
        if len(cons) > 1 or covariate is not None:
            raise ValueError("Rayleigh's test takes one list, and no covariate.")
        return shared_phase(cons[0], inference)
    marks = [x for group in read for _, x in group if x is not None]
    if len(marks) < sum(map(len, cons)):
        marks = []
    if marks and len(cons) == 1 and covariate is None:
        warn_unused(
            "subjects' own tests are counted, and not ranked", test=test == "wilcoxon"
        )
        return count_subjects(cons[0], marks, inference)
    if all(holds_arrows(con) for group in cons for con in group):
        pairs = [[folded(con) for con in group] for group in cons]
        return as_arrows(across_subjects(pairs, inference, paired, covariate, test))
    return across_subjects(cons, inference, paired, covariate, test, marks)


def count_subjects(
    cons: Sequence[EdgeValues], marks: Sequence[EdgeValues], inference: Inference
) -> Tested:
    """Test whether more subjects have each edge than the level of their own tests allows."""
    if inference.correction in ("max", "cluster"):
        raise ValueError(
            'A count of subjects has no permutations for this correction; use "bonferroni".'
        )
    layout, values = stacked(cons)
    check_comparable(cons, None)
    found = stacked(marks)[1]
    level = max(x.attrs["alpha"] for x in marks)
    count = np.nansum(found, axis=0)
    n_tested = np.isfinite(found).sum(axis=0)
    pvalue = np.where(n_tested, stats.binom.sf(count - 1, n_tested, level), np.nan)
    estimate = layout.holding(
        _mean(values),
        cons[0].method,
        antisymmetric=cons[0].antisymmetric,
        n_subjects=[len(cons)],
    )
    evidence = Evidence(count, pvalue, count, extras={"count": count})
    measured = Measurement(estimate, evidence, "binomial", floor=level ** len(cons))
    return run_test(layout, lambda _: measured, inference)


def across_subjects(
    cons: Sequence[Sequence[EdgeValues]],
    inference: Inference,
    paired: bool = True,
    covariate: Array | None = None,
    test: str = "permutation",
    marks: Sequence[EdgeValues] = (),
) -> Tested:
    """Test one or two lists of estimates. ``marks`` may hold each one's significant edges."""
    everyone = [con for group in cons for con in group]
    sizes = [len(group) for group in cons]
    layout, values = stacked(everyone)
    design = _design(sizes, paired, covariate)
    layout = with_valid_matching(layout, design)
    compares = len(cons) == 2 or covariate is not None
    check_comparable(everyone, design if compares else None)
    if not compares:
        check_signed(everyone[0], values)
    method = everyone[0].method
    if len(cons) == 2:
        method += "_difference"
    if covariate is not None:
        method += "_slope"
    estimate = layout.holding(
        _effect(np.split(values, sizes[:-1]), paired, covariate),
        method,
        antisymmetric=everyone[0].antisymmetric,
        n_subjects=sizes,
        **(
            ghost_attrs(everyone, layout, values, design)
            if compares
            else mean_baseline(everyone)
        ),
    )

    def measure(_: str) -> Measurement:
        if test == "wilcoxon":
            evidence, floor = _ranked(design, values, covariate, inference)
        else:
            evidence, floor = _permuted(design, values, inference)
        found = effects(design, design.split(values), values, inference.alpha)
        evidence.extras.update(
            {x: found[x] for x in ("margin", "effect_size", "cohens_d") if x in found}
        )
        if marks:
            by_list = np.split(stacked(marks)[1], sizes[:-1])
            for name, own in zip(("count", "count_b"), by_list):
                evidence.extras[name] = np.nansum(own, axis=0)
        return Measurement(estimate, evidence, test, floor=floor)

    checks = []
    if compares or "baseline_mode" in layout.attrs:
        checks.append(
            partial(check_confounds, everyone, layout, values, design, slice(None))
        )
    return run_test(layout, measure, inference, checks)


def _mean(values: Array) -> Array:
    """Average the subjects who have each entry."""
    return ratio(np.nansum(values, axis=0), np.isfinite(values).sum(axis=0))


def _effect(lists: list[Array], paired: bool, covariate: Array | None) -> Array:
    """Return the mean, the difference of the means, or the slope of either."""
    if len(lists) == 2 and not paired:
        return _mean(lists[0]) - _mean(lists[1])
    values = np.subtract.reduce(lists)
    if covariate is None:
        return _mean(values)
    centred = np.where(np.isfinite(values), covariate[:, np.newaxis], np.nan)
    centred -= _mean(centred)
    return ratio(_mean(centred * values), _mean(centred**2))


def _design(sizes: list[int], paired: bool, covariate: Array | None) -> Design:
    """Return the design over the results of all the lists."""
    if len(sizes) == 1:
        return (
            Design.of_mean(sizes[0])
            if covariate is None
            else Design.along(covariate, False)
        )
    sides = np.repeat([0.5, -0.5], sizes)[:, np.newaxis]
    if not paired:
        return Design.along(sides[:, 0], True)
    subjects = np.tile(np.arange(sizes[0]), 2)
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


def _ranked(
    design: Design, values: Array, covariate: Array | None, inference: Inference
) -> tuple[Evidence, float]:
    """Do the same for ranks, which paired lists take of their differences."""
    if design.within:
        values = np.subtract(*np.split(values, 2))
    if covariate is not None:
        design = Design.along(stats.rankdata(covariate), False)
    elif not design.permutable:
        parts, floor = testable(Design.of_mean(len(values)), values, inference)
        entries = np.concatenate([own for _, own in parts])
        if inference.correction in ("max", "cluster"):
            floor = max(floor, inference.draws.least_pvalue)
        return signed_rank_test(values, entries, inference), floor
    return _permuted(
        design, stats.rankdata(values, axis=0, nan_policy="omit"), inference
    )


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
