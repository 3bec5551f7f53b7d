"""The size of an effect across epochs, and its interval."""

from dataclasses import replace

import numpy as np
from scipy import stats

from ...core.arrays import Array, ratio
from .evidence import Evidence


def with_sizes(
    evidence: Evidence,
    estimate: Array,
    degrees_of_freedom: int,
    alpha: float,
    unit: float | None = None,
    scale: Array | float = 1.0,
) -> Evidence:
    """Turn the standard ``error`` among some evidence's extras into a result's fields.

    That error is of the extra ``change`` or, if there is none, of the ``estimate``. ``scale`` takes
    it to the estimate's units. ``unit`` is Cohen's d for a t of 1, if the effect has one.
    """
    extras = dict(evidence.extras)
    error = extras.pop("error", None)
    change = extras.pop("change", estimate)
    t = evidence.statistic
    if error is not None and not np.iscomplexobj(estimate):
        t = ratio(change, error)
        extras["margin"] = stats.t.isf(alpha / 2, degrees_of_freedom) * error * scale
        if unit is not None:
            extras["cohens_d"] = unit * t
    extras["effect_size"] = t**2 / (t**2 + degrees_of_freedom)
    return replace(evidence, extras=extras)
