"""A test of the difference between two conditions."""

from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ...caveats import issues_caveats
from ...core.arrays import Seed
from ...core.checks import check_flag, check_number, check_option
from ...engine.measures import SLOPE_INDEX
from ...engine.same_frequency.options import EpochOptions
from ...results.conventions import changes_sign
from ...results.stats_result import StatsResult, published
from ..common.inference import Inference
from ..common.planning import contrast_options
from ..common.wald import Mixing
from .alike import read_conditions
from .difference import RIVALS, ConditionTest
from .pairs import in_pairs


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


@issues_caveats
@mne.verbose
def condition_test(
    data_a: Any,
    data_b: Any,
    *,
    method: str = "pce",
    contrast: str = "strength",
    paired: bool = False,
    match_power: bool = False,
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
    match_power : bool
        Also repeat the test with added noise, until the rhythms stand equally far above their
        background in both conditions, and keep only what both find;
        see :func:`beyond_power`. The noise follows each rhythm through the epochs, in each band of
        the test. It is drawn 3 times, or 15 if the verdict is close, and
        ``result.pvalue.attrs["n_noise_draws"]`` tells. It is for sources and contacts.
    leak : float
        For PCE, how much of the two-step paths beside an edge may remain in it. 1 covers relays
        seen at 5 dB, and 0 allows for none.

        With 0, a relayed edge is flagged whenever the edges that relay it, or the noise, change
        enough.
    mixing : float | "auto"
        The share of one signal that may remain in another, as it does after unmixing. ``"auto"`` is
        0.08 for the signals of :meth:`mne_pce.Sources.transform`, and else 0;
        ``result.pvalue.attrs["mixing"]`` tells.
    refit : bool
        By default the epochs' influences on one pooled fit are permuted, and each
        condition has its own variance. ``True`` fits both conditions again for every
        permutation, which is slow and allows for no ``leak``. That is also done for
        measures of amplitude, and where the data are too few for influences;
        ``result.pvalue.attrs["refit"]`` tells.
    correction : "fdr" | "max" | "bonferroni" | "cluster" | None
        How to allow for the many edges, frequencies and times: by Benjamini and Hochberg's false
        discovery rate, by the distribution of the largest statistic, or by Bonferroni's rule. The
        last two control the chance of any false finding.

        A cluster joins neighbouring entries, and finds weak and widespread effects. The claim is
        then about each of ``result.clusters`` as a whole, never about one edge or time in it.
    threshold : float
        For clusters, the uncorrected p-value at which an entry joins one.
    resampling : "auto" | "permute"
        If the epochs' events show six blocks or more of each condition, ``"auto"`` permutes whole
        blocks. Otherwise, if the conditions differ in noise, it draws the epochs within each.
        ``attrs["resampling"]`` says so. ``"permute"`` always permutes single epochs.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of random draws that make the null distribution.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.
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
    inference = Inference.of_contrast(
        correction, alpha, n_permutations, rng, threshold, resampling
    )
    options, methods = contrast_options(estimator_arguments)
    method = SLOPE_INDEX if method == "psi" else method
    if isinstance(options, EpochOptions):
        methods = (*methods, *RIVALS)
        options = _for_slope(options) if method == SLOPE_INDEX else options
    check_option("method", method, methods)
    check_number("leak", leak, zero=True)
    check_flag("paired", paired)
    check_flag("refit", refit)
    check_flag("match_power", match_power)
    contrasts = ["strength", "mean"]
    if method in ("pce", "plv"):
        contrasts.append("complex")
    check_option(f"For method={method!r}, contrast", contrast, contrasts)
    if contrast == "mean" and (changes_sign(method) or method == "dpli"):
        raise ValueError(
            "The mean of a signed measure depends on channel order; use 'pce'."
        )
    recordings = read_conditions(options, data_a, data_b)
    if paired:
        recordings = in_pairs(recordings[0], recordings[1], (data_a, data_b))
    test = ConditionTest(
        options, method, inference, contrast, paired, leak, mixing, refit, n_jobs
    )
    if not match_power:
        return published(test.run(recordings))
    planned = test.repetition(recordings)
    repeat = partial(test.run, checked=False)
    return published(
        planned.beyond_power(test.run(recordings), repeat, inference.draws.seed)
    )
