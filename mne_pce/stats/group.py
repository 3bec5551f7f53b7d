"""Tests across subjects."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from math import comb
from typing import Any

import mne
import numpy as np
from scipy import stats

from ..core.arrays import Array, Seed, chunks, ratio
from ..core.checks import check_option, warn
from ..results.layout import Container, Layout, same_axis
from ..results.outcome import StatsResult
from ..results.reading import is_antisymmetric, unpack
from .evidence import NULL_ENTRIES, Evidence, from_draws, join
from .result import Inference
from .validity import TooFewDataError

# Measures that noise alone makes positive, so that a test against zero means nothing.
_UNSIGNED = (
    *("pce", "pce_plv", "plv", "weighted_plv", "mvl", "mi", "erpac", "strength"),
    *("coh", "ciplv", "pli", "dpli", "wpli", "pcoh", "unpenalized"),
)


def _common_layout(cons: Sequence[Container]) -> Layout:
    """Return the subjects' shared layout, with every channel that any of them has."""
    layouts = [unpack(con)[0] for con in cons]
    first = layouts[0]
    for number, (con, layout) in enumerate(zip(cons, layouts)):
        same = {
            "method": con.method == cons[0].method
            and layout.directed == first.directed,
            "channels": layout.names == first.names,
            "indices": np.array_equal(layout.indices or [], first.indices or []),
            "frequencies": same_axis(layout.freqs, first.freqs),
            "times": same_axis(layout.times, first.times),
        }
        if layout.n_rows:
            raise ValueError(
                "These results are per epoch; average each subject's first."
            )
        for what in (key for key in same if not same[key]):
            raise ValueError(
                f"Result {number} differs from the first in its {what}; compute all with "
                "the same settings, and mark channels as bad instead of dropping them."
            )
    nodes = np.unique(np.concatenate([layout.nodes for layout in layouts]))
    attrs = {k: v for k, v in first.attrs.items() if k in ("freqs_used", "coupling")}
    return replace(first, nodes=nodes, trials={}, attrs=attrs)


def _stack(cons: Sequence[Container], layout: Layout) -> Array:
    """Return ``(n_subjects, n_entries)`` values, NaN where a subject lacks a channel."""
    stack = np.full((len(cons), *layout.shape[1:]), np.nan)
    for values, con in zip(stack, cons):
        own, found = unpack(con)
        if np.iscomplexobj(found) or con.method == "pce_offset":
            raise ValueError(
                "Complex values and angles cannot be ranked; test a real measure such as "
                "'pce' or 'pce_imag'."
            )
        values[np.searchsorted(layout.entries, own.entries)] = found[0]
    return stack.reshape(len(cons), -1)


def _mean(values: Array) -> Array:
    return ratio(np.nansum(values, axis=0), np.isfinite(values).sum(axis=0))


def _ranks(values: Array) -> Array:
    return stats.rankdata(values, axis=0, nan_policy="omit")


def _signed(values: Array, ranked: bool, inference: Inference) -> Evidence:
    """Flip the subjects' signs, in every way if that takes no more than the draws."""
    n_subjects, count = len(values), np.isfinite(values).sum(axis=0)
    if 2**n_subjects <= inference.n_permutations + 1:
        signs = np.array(list(product([1.0, -1.0], repeat=n_subjects)))
    else:
        signs = np.vstack([np.ones(n_subjects), inference.signs(n_subjects)])
    used = values
    if ranked:
        used = np.sign(values) * _ranks(np.where(values == 0, np.nan, np.abs(values)))
    used = np.nan_to_num(used)
    draws = signs @ ratio(used, np.linalg.norm(used, axis=0))
    evidence = from_draws(draws, two_sided=True, standardize=False)
    if not ranked:
        z = evidence.statistic
        t = z * np.sqrt(np.maximum(count - 1, 0) / np.maximum(count - z**2, 1e-12))
        return replace(evidence, statistic=t)
    # Without ties or gaps, Wilcoxon's exact distribution has no floor of 1 / n_draws.
    plain = (np.arange(1, n_subjects + 1) == np.sort(np.abs(used), axis=0).T).all(
        axis=1
    )
    if plain.any():
        evidence.pvalue[plain] = stats.wilcoxon(values[:, plain]).pvalue
    return evidence


def _unpaired(
    values: Array, n_first: int, ranked: bool, inference: Inference
) -> Evidence:
    """Permute the group labels, and compare Welch's t of the values or their ranks."""
    used = _ranks(values) if ranked else values
    present, centred = np.isfinite(used), np.nan_to_num(used - _mean(used))
    member = inference.shuffles(1.0 * (np.arange(len(values)) < n_first))
    means, variance = [], 1e-12 * _mean(centred**2)
    for group in (member, 1 - member):
        count = group @ present
        means.append(ratio(group @ centred, count))
        spread = ratio(group @ centred**2, count) - means[-1] ** 2
        variance = variance + ratio(np.maximum(spread, 0), count - 1)
    draws = ratio(means[0] - means[1], np.sqrt(variance))
    return from_draws(draws, two_sided=True, standardize=False)


def _marks(results: Sequence[Any], layout: Layout) -> Array | None:
    """Return who has each edge significant, if the results say."""
    if isinstance(results[0], StatsResult):
        marks = _stack([result.significant for result in results], layout)
        return marks + 0 * _stack([result.pvalue for result in results], layout)
    return _stack(results, layout) if results[0].method == "significant" else None


@mne.verbose
def group_test(
    cons_a: Sequence[Any],
    cons_b: Sequence[Any] | None = None,
    *,
    paired: bool = True,
    test: str = "permutation",
    correction: str | None = "fdr",
    alpha: float = 0.05,
    n_permutations: int = 1000,
    rng: Seed = None,
    verbose: bool | str | int | None = None,
) -> StatsResult:
    """Test each edge across subjects.

    With two lists, the hypothesis is that they do not differ. With one list of a signed
    measure, it is that the values are symmetric about zero. With one list of test
    results, it is that no subject has the edge, and the number in whom it is
    significant is compared with a binomial distribution at the subjects' own level.

    Parameters
    ----------
    cons_a, cons_b : list of Connectivity | list of StatsResult
        One result for each subject, all with the same channels and axes. An edge is
        tested in the subjects who have both its channels. Test results, and the
        containers of ``CouplingFunctions.significant``, are also counted.
    paired : bool
        Whether the two lists hold the same subjects, in the same order.
    test : "permutation" | "wilcoxon"
        Permute a t statistic (Welch's if not paired), or use ranks: Wilcoxon's
        signed-rank test, or if not paired a studentised rank-sum test. Both are
        two-sided.
    correction, alpha, n_permutations, rng, verbose
        As in :func:`edge_test`.

    Returns
    -------
    result : StatsResult
        ``estimate`` is the mean of A, or of A minus B. ``count`` and ``count_b`` are the
        numbers of subjects in whom the edge is significant.

    Notes
    -----
    Shrinkage and bias depend on the penalty and the number of trials. Give all subjects
    and conditions one numeric ``reg``, and similar numbers of trials.
    """
    inference = Inference(correction, alpha, n_permutations, rng)
    check_option("test", test, ["permutation", "wilcoxon"])
    groups = [_subjects(cons) for cons in (cons_a, cons_b) if cons is not None]
    cons = [[getattr(x, "estimate", x) for x in group] for group in groups]
    everyone, n_first = [con for group in cons for con in group], len(cons[0])
    layout, method = _common_layout(everyone), everyone[0].method
    values = [_stack(group, layout) for group in cons]
    marks = [_marks(group, layout) for group in groups]
    if len(groups) == 1 and marks[0] is not None:
        level = max(getattr(x, "significant", x).attrs["alpha"] for x in groups[0])
        estimate, evidence = _mean(values[0]), _binomial(marks[0], level, inference)
        test = "binomial"
    else:
        _check_design(everyone, values, paired)
        estimate, evidence = _compare(values, paired, test == "wilcoxon", inference)
        method += "_difference" * (len(groups) == 2)
    for name, mark in zip(("count", "count_b"), marks):
        if mark is not None:
            evidence.extras[name] = np.nansum(mark, axis=0)
    con = layout.container(
        estimate.reshape(layout.shape),
        method,
        antisymmetric=is_antisymmetric(everyone[0]),
        n_subjects=[n_first, *map(len, cons[1:])],
    )
    return inference.result(layout, con, evidence, test)


def _subjects(cons: Any) -> list[Any]:
    if not np.iterable(cons) or not (cons := list(cons)):
        raise ValueError("group_test takes a list with one result for each subject.")
    return cons


def _binomial(marks: Array, level: float, inference: Inference) -> Evidence:
    if inference.correction == "max":
        raise ValueError(
            'A count of subjects has no maximum statistic; use "bonferroni".'
        )
    count, n_tested = np.nansum(marks, axis=0), np.isfinite(marks).sum(axis=0)
    pvalue = np.where(n_tested, stats.binom.sf(count - 1, n_tested, level), np.nan)
    return Evidence(count, pvalue, count)


def _check_design(cons: Sequence[Container], values: list[Array], paired: bool) -> None:
    method = cons[0].method
    if len(values) == 1 and method in _UNSIGNED and not (values[0] < 0).any():
        raise ValueError(
            f"{method!r} is positive even without coupling, so a test against zero would "
            "flag every edge. Compare two conditions, or pass each subject's edge_test "
            "result to count them."
        )
    if len(values) == 2 and paired and len(values[0]) != len(values[1]):
        raise ValueError(
            f"A paired test needs the same subjects twice; got {len(values[0])} and "
            f"{len(values[1])} results. For different subjects use paired=False."
        )
    penalties = {tuple(np.ravel(con.attrs.get("reg", []))) for con in cons}
    if len(values) == 2 and len(penalties) > 1:
        warn(
            "The results were fitted with different penalties, which shrink them by "
            "different amounts; compute them all with one numeric reg."
        )


def _compare(
    values: list[Array], paired: bool, ranked: bool, inference: Inference
) -> tuple[Array, Evidence]:
    """Return the mean difference and its evidence, for entries with enough subjects."""
    n_first, flip = len(values[0]), paired or len(values) == 1
    if flip:
        data = values[0] - sum(values[1:])
        estimate, counts = _mean(data), [np.isfinite(data).sum(axis=0)]
        floor = 2.0 ** (1 - counts[0])
    else:
        data, estimate = np.concatenate(values), _mean(values[0]) - _mean(values[1])
        counts = [np.isfinite(group).sum(axis=0) for group in values]
        ways = np.vectorize(comb, otypes=[float])(counts[0] + counts[1], counts[0])
        floor = np.where(
            np.minimum(*counts) < 2, 1, (1 + (counts[0] == counts[1])) / ways
        )
    enough = floor <= inference.alpha
    if not enough.any():
        raise TooFewDataError(
            f"Too few subjects: with {' and '.join(str(n.max()) for n in counts)}, the "
            f"smallest possible p-value is {min(floor.min(), 1):.2g}, above "
            f"alpha={inference.alpha:g}; add subjects."
        )
    data = np.where(enough, data, np.nan)
    evidence = join(
        [
            _signed(data[:, part], ranked, inference)
            if flip
            else _unpaired(data[:, part], n_first, ranked, inference)
            for part in chunks(data.shape[1], inference.n_permutations, NULL_ENTRIES)
        ]
    )
    for array in (evidence.statistic, evidence.pvalue, evidence.score):
        array[~enough] = np.nan
    return estimate, evidence
