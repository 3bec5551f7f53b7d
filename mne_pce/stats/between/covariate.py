"""A test of which edges change with a covariate."""

from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ...caveats import Caveat, issues_caveats
from ...core.arrays import Array, Seed
from ...core.checks import check_number, check_option
from ...core.inference.influence import MIN_UNITS
from ...engine.grid import Analysis, Block
from ...engine.penalty import tune_models
from ...results.fields.tested import Tested
from ...results.stats_result import StatsResult, published
from ..common.checks.power import Change, check_power
from ..common.covariates import as_weights, read_covariate
from ..common.driver import Measurement, run_test
from ..common.inference import Inference
from ..common.nulls.drift import covariate_draws
from ..common.planning import TESTED, contrast_options, plan
from ..common.sizes import with_sizes
from ..common.units import independent_epochs
from ..common.validity import MIN_SHUFFLED, check_units, check_validity
from ..common.wald import Mixing, WaldTest, resolve_mixing, warn_if_no_allowance
from ..common.walk import walk
from .contrasts import Slope, WeightedLocking


def _check_power(
    analysis: Analysis, covariate: Array, method: str, tested: Tested
) -> list[Caveat]:
    """Check whether power rises with the covariate where the significant edges' locking does."""
    significant = tested.significant
    slopes = np.zeros(significant.shape)
    for freq, slot in np.argwhere(significant[0].any(axis=0)):
        block = Block(freq, range(slot, slot + 1))
        locking = analysis.samples(block).locking_by_epoch(analysis.layout.edges)
        if method == "pce_imag":
            locking = locking.imag
        along = (locking * locking.mean(axis=0).conj()).real
        slopes[0, :, freq, slot] = (covariate - covariate.mean()) @ along
    return check_power(
        [analysis], significant, slopes, partial(Change.along, covariate)
    )


def _measure(
    analysis: Analysis,
    wald: WaldTest,
    covariate: Array,
    method: str,
    n_jobs: int | None,
) -> Measurement:
    """Set each edge's weighted PLV, or its slope, against those of unrelated covariates."""
    layout = analysis.layout
    units = wald.units
    draws, drawn_by = covariate_draws(covariate, wald.inference)
    settings: dict[str, Any] = {"resampling": drawn_by, "n_units": units.count}
    if method == "plv":
        evidence = walk(
            [analysis], WeightedLocking(wald, as_weights(draws)), units, n_jobs
        )
        estimate = layout.holding(evidence.extras.pop("estimate"), "weighted_plv")
        evidence = with_sizes(
            evidence, estimate.values, units.count - 2, wald.inference.alpha
        )
        return Measurement(estimate, evidence, "covariate", settings)
    weights = (draws - covariate.mean()) / draws[0].std()
    evidence = walk([analysis], Slope(wald, weights), units, n_jobs, [method])
    check_validity(analysis, units.count, evidence)
    estimate = layout.holding(
        evidence.extras.pop("estimate") / draws[0].std(),
        f"{method}_slope",
        antisymmetric=method == "pce_imag",
        amplitude=[float(model.amplitude) for model in wald.models],
        **analysis.dimensions.attrs,
    )
    evidence.extras["error"] /= draws[0].std()
    evidence = with_sizes(
        evidence, estimate.values, units.count - 2, wald.inference.alpha
    )
    settings |= {"leak": wald.leak, "mixing": wald.mixing}
    return Measurement(estimate, evidence, "covariate", settings)


@issues_caveats
@mne.verbose
def covariate_test(
    data: Any,
    covariate: Any,
    *,
    method: str = "pce",
    leak: float = 1.0,
    mixing: Mixing = "auto",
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
    """Test which edges change, from trial to trial, with a covariate.

    The hypothesis is that the edge does not depend on the covariate, and the null comes
    from permuting the covariate over epochs. Nothing is refitted.

    Parameters
    ----------
    data : Epochs | array-like
        Whatever :func:`~mne_pce.pce_connectivity_epochs` takes.
    covariate : str | array-like
        A column of ``epochs.metadata``, or one value per epoch: numbers (also as text),
        booleans, or two levels of text. Epochs with NaN, None, ``"n/a"`` or empty text
        are left out.
    method : "pce" | "pce_imag" | "plv"
        ``"pce"`` asks which direct edges change, in strength or in offset, and
        ``"pce_imag"`` whose lagged part does. ``"plv"`` is the weighted inter-channel
        phase synchrony of Cohen and Voytek, which relayed edges share.
    leak : float
        For PCE, how much of the two-step paths beside an edge may remain in it. 1 covers relays
        seen at 5 dB, and 0 allows for none.

        With 0, a relayed edge is flagged whenever the edges that relay it, or the noise, change
        enough.
    mixing : float | "auto"
        The share of one signal that may remain in another, as it does after unmixing. ``"auto"`` is
        0.08 for the signals of :meth:`mne_pce.Sources.transform`, and else 0;
        ``result.pvalue.attrs["mixing"]`` tells.
    correction : "fdr" | "max" | "bonferroni" | "cluster" | None
        How to allow for the many edges, frequencies and times: by Benjamini and Hochberg's false
        discovery rate, by the distribution of the largest statistic, or by Bonferroni's rule. The
        last two control the chance of any false finding.

        A cluster joins neighbouring entries, and finds weak and widespread effects. The claim is
        then about each of ``result.clusters`` as a whole, never about one edge or time in it.
    threshold : float
        For clusters, the uncorrected p-value at which an entry joins one.
    resampling : "auto" | "permute"
        If the covariate drifts over the epochs, as reaction times do, a drift of the coupling would
        pass for its effect. ``"auto"`` then tests only its changes within about 24 trials, against
        surrogates that drift alike, and ``attrs["resampling"]`` says so. ``"permute"`` never does.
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
        :func:`~mne_pce.nm_connectivity`. The fit is not penalised.

    Returns
    -------
    result : StatsResult
        ``statistic`` is a z score against the permutations. For PCE, ``estimate`` is
        the first-order change of kappa, or of Im K, per unit of the covariate. For the
        PLV it is the weighted PLV, and the test is two-sided.

    References
    ----------
    Cohen and Voytek. Linking nonlinear neural dynamics to single-trial human behavior. It has the
    weighted PLV; the test of PCE is mne-pce's own.
    """
    inference = Inference.of_contrast(
        correction, alpha, n_permutations, rng, threshold, resampling
    )
    options, methods = contrast_options(estimator_arguments)
    check_option("method", method, [name for name in methods if name in TESTED])
    check_number("leak", leak, zero=True)
    values, recording = read_covariate(covariate, data, options.read(data))
    analysis = plan(options, recording)
    units = independent_epochs([analysis])
    share = resolve_mixing(mixing, analysis)
    if method == "plv":
        warn_if_no_allowance(leak, mixing, "a pairwise measure allows for no relays")
    check_units(analysis, units.count, MIN_SHUFFLED if method == "plv" else MIN_UNITS)
    # Any fixed penalty will do: the models serve only for their weight of amplitude.
    fixed = replace(analysis, model=replace(analysis.model, reg=1.0))
    models = tune_models([fixed], [method], n_jobs)
    wald = WaldTest.of(analysis, models, method, inference, leak, units, share)
    return published(
        run_test(
            analysis.layout,
            lambda _: _measure(analysis, wald, units.select(values), method, n_jobs),
            inference,
            [partial(_check_power, analysis, values, method)],
        )
    )
