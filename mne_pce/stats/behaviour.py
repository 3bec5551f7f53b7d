"""A test of which edges change with a covariate."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from ..core.arrays import Array, Seed, chunks
from ..core.checks import check_option
from ..core.influence import wald, weighted_sums
from ..engine.estimation import prepare_models
from ..engine.same_frequency.options import EpochOptions
from ..engine.samples import Samples
from ..results.conventions import Edges
from ..results.outcome import StatsResult
from .conditional import NULL_ENTRIES, Conditional, check_units, check_validity
from .covariates import as_weights, read_covariate
from .driver import walk
from .edges import MIN_SHUFFLED
from .evidence import Evidence, from_draws, join
from .planning import plan
from .result import Inference


@dataclass(frozen=True, eq=False)
class _WeightedLocking:
    edges: Edges
    weights: Array  # The observed weights, and then their permutations.

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        phasors = np.full((self.weights.shape[1], len(self.edges[0])), np.nan, complex)
        if samples.phasors.size:
            phasors = samples.locking_by_epoch(self.edges)
            phasors[:, np.equal(*self.edges)] = np.nan
        parts = chunks(phasors.shape[1], len(self.weights), NULL_ENTRIES)
        lengths = (
            np.abs(weighted_sums(self.weights, phasors[:, part])) for part in parts
        )
        evidence = join([from_draws(draws, two_sided=True) for draws in lengths])
        return replace(evidence, extras={"estimate": np.abs(self.weights[0] @ phasors)})


@dataclass(frozen=True, eq=False)
class _WeightedInfluence:
    conditional: Conditional
    weights: Array  # The centred covariate, and then its permutations.

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        test, weights = self.conditional, self.weights
        found, parts = test.influences(samples), []
        for part in chunks(len(found.coupling), len(weights), NULL_ENTRIES):
            values = found.values[:, part]
            # Studentising keeps the level where an edge's noise changes with the covariate.
            draws = wald(weighted_sums(weights, values), values, test.lagged, weights)
            parts.append(from_draws(np.sqrt(draws)))
        slope = (
            weights[0] @ found.values * len(found.values) / (weights[0] @ weights[0])
        )
        return replace(
            join(parts),
            extras={"estimate": (slope * test.direction(found).conj()).real},
        )


@mne.verbose
def covariate_test(
    data: Any,
    covariate: Any,
    *,
    method: str = "pce",
    correction: str | None = "fdr",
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
    correction, alpha, n_permutations, rng, n_jobs, verbose
        As in :func:`edge_test`.
    **estimator_arguments
        Those of :func:`~mne_pce.pce_connectivity_epochs`. The fit is not penalised.

    Returns
    -------
    result : StatsResult
        ``statistic`` is a z score against the permutations. For PCE, ``estimate`` is
        the first-order change of kappa, or of Im K, per unit of the covariate. For the
        PLV it is the weighted PLV, and the test is two-sided.
    """
    inference = Inference(correction, alpha, n_permutations, rng)
    check_option("method", method, ["pce", "pce_imag", "plv"])
    options = EpochOptions.from_keywords(estimator_arguments)
    values, recording = read_covariate(covariate, data, options.read(data))
    analysis = plan(options, recording)
    layout, n_units = analysis.layout, recording.n_epochs
    if method == "plv":
        check_units(analysis, n_units, MIN_SHUFFLED)
        test = _WeightedLocking(layout.edges, inference.shuffles(as_weights(values)))
        evidence = walk([analysis], test, n_units, n_jobs)
        estimate, name = evidence.extras.pop("estimate"), "weighted_plv"
    else:
        check_units(analysis, n_units)
        # Settling a fixed penalty only looks for bridged channels, and warns of them.
        prepare_models(
            [replace(analysis, model=replace(analysis.model, reg=1.0))],
            [method],
            n_jobs,
        )
        weights = inference.shuffles((values - values.mean()) / values.std())
        conditional = Conditional.of(analysis, method, inference)
        evidence = walk(
            [analysis], _WeightedInfluence(conditional, weights), n_units, n_jobs
        )
        check_validity(analysis, n_units, evidence)
        estimate, name = (
            evidence.extras.pop("estimate") / values.std(),
            f"{method}_slope",
        )
    con = layout.container(estimate, name, antisymmetric=method == "pce_imag")
    return inference.result(layout, con, evidence, "covariate")
