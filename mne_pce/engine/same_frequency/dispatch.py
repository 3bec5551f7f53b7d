"""Divide the methods of one call between our engine and mne-connectivity."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.checks import check_count
from ...recording.inputs import reusable
from ...results.layout import EdgeValues
from ..estimation import estimate
from ..measures import MODELLED, OF_LAG
from ..turning import GLANCE, turnings_of, warn_if_cancelled, with_turning
from .analysis import SameFrequencyAnalysis
from .options import SameFrequencyOptions
from .subbands import mean_of_parts
from .upstream import beyond_upstream, from_upstream

OWN_METHODS = (*MODELLED, "plv")


def estimate_all(
    data: Any,
    options: SameFrequencyOptions,
    methods: list[str],
    subbands: int,
    n_jobs: int | None,
) -> dict[str, EdgeValues]:
    """Return each method's values, wherever it is computed."""
    data = reusable(data)
    methods = list(dict.fromkeys(methods))
    analysis = options.plan(options.read(data))
    check_count("subbands", subbands)
    if subbands > 1:
        return mean_of_parts(analysis, methods, subbands, n_jobs)
    layout = analysis.layout
    pairwise = [m for m in methods if m not in MODELLED]
    widened = pairwise if len(layout.outside) else []
    results = _dispatch(
        analysis, options, [m for m in methods if m not in widened], n_jobs
    )
    if widened:
        # Like mne-connectivity, give pairwise values for any channel that is named.
        picks = np.union1d(layout.nodes, layout.outside)
        options = replace(options, picks=picks, indices=None)
        wider = options.plan(options.read(data))
        wider.layout = replace(wider.layout, indices=layout.indices)
        results |= _dispatch(wider, options, widened, n_jobs)
    return results


def _dispatch(
    analysis: SameFrequencyAnalysis,
    options: SameFrequencyOptions,
    methods: list[str],
    n_jobs: int | None,
) -> dict[str, EdgeValues]:
    own = OWN_METHODS if options.plain_plv else MODELLED
    if options.plain_plv and beyond_upstream(analysis, options):
        own += OF_LAG
    others = [method for method in methods if method not in own]
    results = from_upstream(analysis, options, others, n_jobs) if others else {}
    ours = [method for method in methods if method in own]
    if ours:
        results |= _check_pooling(analysis, estimate(analysis, ours, n_jobs)[0])
    return results


def _check_pooling(
    analysis: SameFrequencyAnalysis, results: dict[str, EdgeValues]
) -> dict[str, EdgeValues]:
    """Record how much of each clear edge pooling keeps, and warn of those that it cancels."""
    # The bins of the PLV are averaged by their size, so only a filter's band can cancel it.
    pooled = [x for x in results if x != "plv" or analysis.spectrum.filters]
    turnings = turnings_of(analysis, pooled, GLANCE)
    warn_if_cancelled(analysis, turnings)
    return results | {
        method: with_turning(results[method], analysis, own)
        for method, own in turnings.items()
    }
