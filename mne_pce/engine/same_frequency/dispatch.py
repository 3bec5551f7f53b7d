"""Divide the methods of one call between our engine and mne-connectivity."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...recording.inputs import reusable
from ...results.layout import Container
from ..estimation import estimate
from ..measures import MODELLED, OF_LAG
from .analysis import SameFrequencyAnalysis
from .options import SameFrequencyOptions
from .upstream import beyond_upstream, from_upstream

OWN_METHODS = (*MODELLED, "plv")


def estimate_all(
    data: Any, options: SameFrequencyOptions, methods: list[str], n_jobs: int | None
) -> dict[str, Container]:
    """Return a container for each method, wherever it is computed."""
    data = reusable(data)
    methods = list(dict.fromkeys(methods))
    analysis = options.plan(options.read(data))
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
) -> dict[str, Container]:
    own = OWN_METHODS if options.plain_plv else MODELLED
    if options.plain_plv and beyond_upstream(analysis, options):
        own += OF_LAG
    others = [method for method in methods if method not in own]
    results = from_upstream(analysis, options, others, n_jobs) if others else {}
    ours = [method for method in methods if method in own]
    return results | (estimate(analysis, ours, n_jobs)[0] if ours else {})
