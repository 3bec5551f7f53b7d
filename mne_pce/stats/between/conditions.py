"""A test of the difference between two conditions."""

from dataclasses import replace
from functools import partial
from math import comb
from typing import Any

import mne
import numpy as np
from mne.utils import logger

from ...core.arrays import Array, Seed, spread
from ...core.checks import check_number, check_option, listing
from ...engine.estimation import compute, describe
from ...engine.grid import Analysis, Block
from ...engine.measures import FITTED, MODULI, OF_LAG, SLOPE_INDEX
from ...engine.penalty import joined_samples, tune_models
from ...engine.same_frequency.options import EpochOptions
from ...recording.inputs import check_epoched
from ...recording.marks.unmixed import source_set, warn_if_sets_differ
from ...recording.rank.dimensions import in_common
from ...recording.recording import Recording
from ...recording.screening import screened_alike
from ...results.conventions import changes_sign
from ...results.layout import Layout, same_axis
from ...results.reading import unpack
from ...results.stats_result import StatsResult
from ..common.corrections.clusters import check_cluster_memory
from ..common.corrections.result import build_result
from ..common.delay import check_delays
from ..common.evoked import check_evoked
from ..common.inference import Inference
from ..common.nulls.resampling import Relabelling, base_measure, resample, tested_values
from ..common.nulls.unequal_noise import noise_follows
from ..common.planning import TESTED, contrast_options, plan
from ..common.power import Change, check_epochs
from ..common.units import Units, independent_epochs
from ..common.validity import TooFewDataError, UntestableError
from ..common.wald import Mixing, WaldTest, resolve_mixing
from ..common.walk import walk
from .contrasts import Difference
from .pairs import in_pairs, swaps, whole_pairs
from .rivals import RivalDifference

_RIVALS = (*OF_LAG, SLOPE_INDEX)
# Epochs in a condition; fewer do not stand for its distribution.
_FEWEST_TO_BOOTSTRAP = 10


def check_alike(a: Recording, b: Recording, same_grid: bool) -> None:
    """Refuse conditions that differ in their channels, or in what is fitted when."""
    if a.names != b.names or a.node_names != b.node_names:
        odd = {*a.names} ^ {*b.names} or {*a.node_names} ^ {*b.node_names}
        raise ValueError(
            f"The conditions differ in their usable channels ({listing(sorted(odd)) or 'the order'}"
            "); use mne.equalize_channels, and mark the same channels as bad in both."
        )
    if not (same_axis(a.times, b.times) and same_grid):
        raise ValueError(
            "The conditions differ in their times, sampling rate or frequencies; crop, "
            "shift_time or resample them to match."
        )
    warn_if_sets_differ([source_set(a.info), source_set(b.info)], "The conditions")


def _same_grid(first: Analysis, second: Analysis) -> bool:
    return (
        same_axis(first.layout.freqs, second.layout.freqs)
        and first.layout.shape == second.layout.shape
        and first.n_points(0) == second.n_points(0)
    )


def check_counts(
    n_first: int, n_second: int, alpha: float, paired: bool = False
) -> None:
    """Refuse epochs that are too few to reach a level."""
    ways = 2**n_first if paired else comb(n_first + n_second, n_first)
    if min(n_first, n_second) < 2 or ways < 2 / alpha:
        raise TooFewDataError(
            f"Too few data for a valid test: {n_first} and {n_second} epochs have "
            f"too few permutations to reach alpha={alpha:g}; record more trials."
        )


def _scatter(analyses: list[Analysis], units: Units, in_first: Array) -> Array:
    """Return the log of each epoch's scatter about its condition's locking, in a middle fit."""
    _, n_edges, n_freqs, n_times = analyses[0].layout.shape
    block = Block(n_freqs // 2, range(n_times // 2, n_times // 2 + 1))
    samples = units.arrange(joined_samples(analyses, block))
    if not samples.phasors.size:
        return np.zeros(units.count)
    rows, columns = (ends[spread(n_edges, 500)] for ends in analyses[0].layout.edges)
    values = samples.locking_by_epoch((rows, columns))
    for own in (in_first, ~in_first):
        values[own] = (values[own] - values[own].mean(axis=0)) / np.sqrt(
            1 - 1 / own.sum()
        )
    return np.log(np.mean(np.abs(values) ** 2, axis=1) + 1e-12)


def _drawn_within(in_first: Array, inference: Inference) -> Array:
    """Return ones, and then how often each epoch is drawn from its own condition."""
    counts = np.ones((1 + inference.draws.count, len(in_first)), np.float32)
    for number, own in enumerate((in_first, ~in_first)):
        shares = np.full(own.sum(), 1 / own.sum())
        counts[1:, own] = inference.draws.generator(number).multinomial(
            own.sum(), shares, len(counts) - 1
        )
    return counts


def _difference_test(
    analyses: list[Analysis],
    conditional: WaldTest,
    in_first: Array,
    method: str,
    contrast: str,
    paired: bool,
) -> Difference:
    """Swap pairs, permute the epochs or, if the conditions differ in noise, draw within each."""
    inference = conditional.inference
    units = conditional.units
    members = inference.draws.shuffles(1.0 * in_first)
    counts = None
    if paired:
        members = swaps(units.count // 2, inference)
    elif (
        inference.resampling == "auto"
        and min(in_first.sum(), (~in_first).sum()) >= _FEWEST_TO_BOOTSTRAP
        and noise_follows(_scatter(analyses, units, in_first), 1.0 * in_first)
    ):
        counts = _drawn_within(in_first, inference)
        members = np.broadcast_to(members[0], members.shape)
    return Difference(conditional, members, contrast, method == "plv", counts, paired)


def _change(n_first: int, paired: bool, levels: Array) -> Change:
    """Test the first condition's levels against the second's."""
    if paired:
        return Change.of_differences(levels[:n_first] - levels[n_first:])
    return Change.along((np.arange(len(levels)) < n_first).astype(float), levels)


def _layout(analyses: list[Analysis], contrast: str) -> Layout:
    attrs = {"contrast": contrast, "n_epochs_used": [x.n_epochs for x in analyses]}
    layout = replace(
        analyses[0].layout, trials={}, attrs=analyses[0].layout.attrs | attrs
    )
    if contrast != "mean":
        return layout
    only = np.zeros(1, int)
    return replace(layout, names=["network"], nodes=only, indices=(only, only))


def _for_slope(options: EpochOptions) -> EpochOptions:
    """Pool the bins strictly inside each band, as mne-connectivity's slope index does."""
    low, high = (np.asarray(x, float) for x in (options.fmin, options.fmax))
    if options.mode == "hilbert" or not (
        np.isfinite(low).all() and np.isfinite(high).all()
    ):
        raise ValueError(
            "The slope index needs several frequencies within a band; give fmin and fmax, and a "
            'mode other than "hilbert".'
        )
    return replace(
        options,
        faverage=True,
        fmin=low + 1e-9,
        fmax=high - 1e-9,
    )


def _rival_test(
    analyses: list[Analysis],
    layout: Layout,
    units: Units,
    in_first: Array,
    method: str,
    paired: bool,
    inference: Inference,
    n_jobs: int | None,
) -> StatsResult:
    """Permute the epochs, or swap their pairs, under a pairwise measure of lag."""
    contrast = layout.attrs["contrast"]
    members = (
        swaps(units.count // 2, inference)
        if paired
        else inference.draws.shuffles(1.0 * in_first)
    )
    test = RivalDifference(
        method, analyses[0].layout.edges, members, contrast, inference.threshold
    )
    evidence = walk(analyses, test, units, n_jobs, [MODULI], layout)
    difference = evidence.extras.pop("estimate")
    signed = method != "wpli"
    estimate = layout.container(
        difference, f"{method}_difference", antisymmetric=signed
    )
    result = build_result(
        inference,
        layout,
        estimate,
        evidence,
        "condition",
        paired=paired or None,
        n_units=units.count,
    )
    significant = unpack(result.significant)[1]
    if contrast != "mean":
        check_evoked(analyses, significant, "imcoh")
    if signed and significant.any():
        # Which way a signed measure grows is the sign that it has in both conditions together.
        difference = difference * np.sign(
            walk(analyses, test.pooled, units, n_jobs, [MODULI]).statistic
        )
    check_epochs(
        analyses,
        significant,
        difference,
        partial(_change, analyses[0].n_epochs, paired),
    )
    return result


@mne.verbose
def condition_test(
    data_a: Any,
    data_b: Any,
    *,
    method: str = "pce",
    contrast: str = "strength",
    paired: bool = False,
    leak: float = 1.0,
    mixing: Mixing = "auto",
    refit: bool = False,
    correction: str | None = "fdr",
    threshold: float = 0.05,
    resampling: str = "auto",
    alpha: float = 0.05,
    n_permutations: int = 1000,
    rng: Seed = None,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
    **estimator_arguments: Any,
) -> StatsResult:
    """Test whether coupling differs between two conditions, by permuting their epochs.

    The hypothesis is that the edge is the same in both. Both are fitted under one penalty,
    which is chosen without regard to the labels.

    Parameters
    ----------
    data_a, data_b : Epochs | array-like
        Different epochs, with the same channels and times. Their numbers may differ.
    method : str
        ``"pce"``, ``"pce_imag"`` or ``"plv"``; for cross-frequency coupling, a method of
        :func:`pac_test` or :func:`nm_test`. The pairwise rivals ``"imcoh"``, ``"wpli"``, ``"dpli"``
        and ``"phase-slope-index"`` (or ``"psi"``) are computed anew for each permutation.
    contrast : "strength" | "complex" | "mean"
        Test each edge's value; or its complex coupling, which also finds a pure shift
        of offset; or the mean value over all the edges.
    paired : bool
        Epoch i of A goes with epoch i of B, as a window does with its own baseline, and only such
        pairs are swapped. The two need one length, but not the same times; the result has A's.
    leak : float
        For PCE, how much of a change in the two-step paths beside an edge may show in the
        edge itself; see :func:`edge_test`. With 0, a relayed edge is flagged whenever the
        edges that relay it, or the noise, change enough.
    mixing : float | "auto"
        The share of a neighbouring edge that imperfect unmixing may leave in this one. ``"auto"``
        allows for that between the signals of :func:`~mne_pce.find_sources`, and nowhere else.
    refit : bool
        By default the epochs' influences on one pooled fit are permuted, and each
        condition has its own variance. ``True`` fits both conditions again for every
        permutation, which is slow and allows for no ``leak``. That is also done for
        measures of amplitude, and where the data are too few for influences;
        ``result.pvalue.attrs["refit"]`` tells.
    correction : "fdr" | "max" | "bonferroni" | "cluster" | None
        How to allow for the many entries: by the false discovery rate, the largest statistic or
        Bonferroni's rule; or by clusters over edges, frequency and time, which find
        weak and widespread effects. The claim is then about each of ``result.clusters`` as
        a whole, never about one edge in it.
    threshold : float
        For clusters, the uncorrected p-value at which an entry joins one.
    resampling : "auto" | "permute"
        If the conditions differ in noise, ``"auto"`` draws the epochs within each condition
        instead of permuting them, and ``attrs["resampling"]`` says so. ``"permute"`` never does.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of rearrangements that make the null distribution.
    rng : int | numpy.random.Generator | None
        Their seed; give one to repeat a result exactly.
    n_jobs : int | None
        The number of workers.
    verbose : bool | str | int | None
        MNE's logging level.
    **estimator_arguments
        Those of :func:`~mne_pce.pce_connectivity_epochs`. With ``phase_band`` they are
        those of :func:`~mne_pce.pac_connectivity`, and with ``slow_band`` those of
        :func:`~mne_pce.nm_connectivity`.

    Returns
    -------
    result : StatsResult
        ``estimate`` is A minus B. ``statistic`` is Welch's or the paired t, or for ``"complex"``
        the root of Hotelling's T²; after refits it is a z score against the permutations.
        With ``"mean"`` there is one node, ``"network"``. The PLV is that of the pooled samples.

    Notes
    -----
    Strength is biased upward by few trials, so with unequal numbers ``estimate`` is not
    centred on zero under the null. ``statistic`` is free of that bias: read the direction
    of a change from there.

    References
    ----------
    Janssen (1997). Statistics and Probability Letters 36:9.

    Maris and Oostenveld (2007). Journal of Neuroscience Methods 164:177.
    """
    inference = Inference.of(
        correction, alpha, n_permutations, rng, threshold, resampling
    )
    options, methods = contrast_options(estimator_arguments)
    method = SLOPE_INDEX if method == "psi" else method
    if isinstance(options, EpochOptions):
        methods = (*methods, *_RIVALS)
        options = _for_slope(options) if method == SLOPE_INDEX else options
    check_option("method", method, methods)
    check_number("leak", leak, zero=True)
    contrasts = ["strength", "mean"]
    if method in ("pce", "plv"):
        contrasts.append("complex")
    check_option(f"For method={method!r}, contrast", contrast, contrasts)
    if contrast == "mean" and (changes_sign(method) or method == "dpli"):
        raise ValueError(
            "The mean of a signed measure depends on channel order; use 'pce'."
        )
    recordings = []
    for data in (data_a, data_b):
        check_epoched(recording := options.read(data))
        recordings.append(recording)
    if paired:
        recordings = in_pairs(recordings[0], recordings[1], (data_a, data_b))
    first, second = analyses = [
        plan(options, one) for one in screened_alike(*recordings)
    ]
    check_alike(first.recording, second.recording, _same_grid(first, second))
    if method in FITTED:
        first.dimensions, second.dimensions = in_common(
            first.dimensions, second.dimensions
        )
    units = independent_epochs(analyses)
    if paired:
        units = whole_pairs(units, first.n_epochs)
    in_first = units.select(
        np.arange(first.n_epochs + second.n_epochs) < first.n_epochs
    )
    check_counts(int(in_first.sum()), int((~in_first).sum()), alpha, paired)
    layout = _layout(analyses, contrast)
    check_cluster_memory(layout, inference)
    if method in _RIVALS:
        return _rival_test(
            analyses, layout, units, in_first, method, paired, inference, n_jobs
        )
    mixing = resolve_mixing(mixing, first)
    models = tune_models(analyses, [method], n_jobs)
    keep_offset = contrast == "complex"
    measure = base_measure(method, keep_offset)
    values = [
        tested_values(compute(one, [measure], models, n_jobs)[measure], keep_offset)
        for one in analyses
    ]
    difference = values[0] - values[1]
    if contrast == "mean":
        difference = difference.mean(axis=1, keepdims=True)
    refit = refit or method not in TESTED
    if not refit:
        conditional = WaldTest.of(first, models, method, inference, leak, units, mixing)
        test = _difference_test(
            analyses, conditional, in_first, method, contrast, paired
        )
        try:
            evidence = walk(analyses, test, units, n_jobs, [measure], layout)
            if test.counts is not None:
                evidence = replace(evidence, resampling="bootstrap")
        except UntestableError:
            logger.info(
                "The data are too few for influences, so each permutation is refitted."
            )
            refit = True
    if refit:
        relabelling = Relabelling(
            method, first.layout.edges, inference, int(in_first.sum()), contrast, paired
        )
        evidence = resample(analyses, relabelling, models, units, n_jobs, layout)
    leaky = method != "plv" and contrast != "mean" and not refit
    estimate = layout.container(
        difference,
        f"{method}_difference",
        antisymmetric=changes_sign(method),
        **describe(first, models, method),
    )
    result = build_result(
        inference,
        layout,
        estimate,
        evidence,
        "condition",
        refit=refit,
        paired=paired or None,
        leak=leak if leaky else None,
        mixing=mixing if leaky else None,
        n_units=units.count,
    )
    significant = unpack(result.significant)[1]
    if contrast != "mean":
        check_evoked(analyses, significant, method)
    if contrast == "strength":
        check_delays(analyses, method, significant, difference)
    stronger = np.abs(values[0]) - np.abs(values[1])
    if contrast == "mean":
        stronger = difference
    check_epochs(
        analyses, significant, stronger, partial(_change, first.n_epochs, paired)
    )
    return result
