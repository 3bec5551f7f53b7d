"""A test of which edges change with a covariate."""

from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ...core.arrays import Array, Seed
from ...core.checks import check_number, check_option
from ...core.inference.influence import MIN_UNITS
from ...engine.grid import Analysis, Block
from ...engine.penalty import tune_models
from ...results.reading import unpack
from ...results.stats_result import StatsResult
from ..common.corrections.clusters import check_cluster_memory
from ..common.corrections.result import build_result
from ..common.covariates import as_weights, read_covariate
from ..common.inference import Inference
from ..common.nulls.drift import covariate_draws
from ..common.planning import TESTED, contrast_options, plan
from ..common.power import Change, check_epochs
from ..common.units import independent_epochs
from ..common.validity import MIN_SHUFFLED, check_units, check_validity
from ..common.wald import Mixing, WaldTest, resolve_mixing
from ..common.walk import walk
from .contrasts import Slope, WeightedLocking


def _checked_for_power(
    result: StatsResult, analysis: Analysis, covariate: Array, method: str
) -> StatsResult:
    """Warn if power rises with the covariate where the significant edges' locking does."""
    significant = unpack(result.significant)[1]
    slopes = np.zeros(significant.shape)
    for freq, slot in np.argwhere(significant[0].any(axis=0)):
        block = Block(freq, range(slot, slot + 1))
        locking = analysis.samples(block).locking_by_epoch(analysis.layout.edges)
        if method == "pce_imag":
            locking = locking.imag
        along = (locking * locking.mean(axis=0).conj()).real
        slopes[0, :, freq, slot] = (covariate - covariate.mean()) @ along
    check_epochs([analysis], significant, slopes, partial(Change.along, covariate))
    return result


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
        For PCE, how much of a change in the two-step paths beside an edge may show in the
        edge itself; see :func:`edge_test`. With 0, a relayed edge is flagged whenever the
        edges that relay it, or the noise, change enough.
    mixing : float | "auto"
        The share of a neighbouring edge that imperfect unmixing may leave in this one. ``"auto"``
        allows for that between the signals of :func:`~mne_pce.find_sources`, and nowhere else.
    correction : "fdr" | "max" | "bonferroni" | "cluster" | None
        How to allow for the many entries: by the false discovery rate, the largest statistic or
        Bonferroni's rule; or by clusters over edges, frequency and time, which find
        weak and widespread effects. The claim is then about each of ``result.clusters`` as
        a whole, never about one edge in it.
    threshold : float
        For clusters, the uncorrected p-value at which an entry joins one.
    resampling : "auto" | "permute"
        If the covariate drifts over the epochs, as reaction times do, a drift of the coupling would
        pass for its effect. ``"auto"`` then tests only its changes within about 24 trials, against
        surrogates that drift alike, and ``attrs["resampling"]`` says so. ``"permute"`` never does.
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
    inference = Inference.of(
        correction, alpha, n_permutations, rng, threshold, resampling
    )
    options, methods = contrast_options(estimator_arguments)
    check_option("method", method, [name for name in methods if name in TESTED])
    check_number("leak", leak, zero=True)
    values, recording = read_covariate(covariate, data, options.read(data))
    analysis = plan(options, recording)
    layout = analysis.layout
    units = independent_epochs([analysis])
    check_cluster_memory(layout, inference)
    mixing = resolve_mixing(mixing, analysis)
    of_epochs = values
    values = units.select(values)
    check_units(analysis, units.count, MIN_SHUFFLED if method == "plv" else MIN_UNITS)
    # Any fixed penalty will do: the models serve only for their weight of amplitude.
    fixed = replace(analysis, model=replace(analysis.model, reg=1.0))
    models = tune_models([fixed], [method], n_jobs)
    conditional = WaldTest.of(analysis, models, method, inference, leak, units, mixing)
    draws, drawn_by = covariate_draws(values, inference)
    if method == "plv":
        test = WeightedLocking(conditional, as_weights(draws))
        evidence = walk([analysis], test, units, n_jobs)
        con = layout.container(evidence.extras.pop("estimate"), "weighted_plv")
        result = build_result(
            inference,
            layout,
            con,
            evidence,
            "covariate",
            resampling=drawn_by,
            n_units=units.count,
        )
        return _checked_for_power(result, analysis, of_epochs, method)
    weights = (draws - values.mean()) / draws[0].std()
    evidence = walk([analysis], Slope(conditional, weights), units, n_jobs, [method])
    check_validity(analysis, units.count, evidence)
    con = layout.container(
        evidence.extras.pop("estimate") / draws[0].std(),
        f"{method}_slope",
        antisymmetric=method == "pce_imag",
        amplitude=[float(model.amplitude) for model in models],
        **analysis.dimensions.attrs,
    )
    result = build_result(
        inference,
        layout,
        con,
        evidence,
        "covariate",
        resampling=drawn_by,
        leak=leak,
        mixing=mixing,
        n_units=units.count,
    )
    return _checked_for_power(result, analysis, of_epochs, method)
