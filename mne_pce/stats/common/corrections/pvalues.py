"""Correct p-values for the number of tests, and say when none could have been small enough."""

import numpy as np
from mne.utils import logger
from scipy import stats

from ....caveats import warn
from ....core.arrays import Array
from ....exceptions import TooFewDataWarning
from ..evidence import Evidence, exceedance
from ..inference import Inference

# A result this small is read p-value by p-value, so its resolution is only logged.
_FEW_ENTRIES = 12


def _positive(pvalue: Array) -> Array:
    return np.maximum(pvalue, np.finfo(float).tiny)


def corrected_pvalues(evidence: Evidence, correction: str | None) -> Array:
    """Apply any correction but that by clusters; an untested entry stays NaN."""
    pvalue = _positive(evidence.pvalue)
    tested = np.isfinite(pvalue)
    if correction == "max":
        assert evidence.null_max is not None
        corrected = exceedance(evidence.null_max, evidence.score)
        if evidence.family_wise is not None:
            corrected = np.where(
                np.isnan(evidence.family_wise), corrected, evidence.family_wise
            )
        return np.maximum(corrected, pvalue)
    if correction == "bonferroni":
        return np.minimum(pvalue * tested.sum(), 1)
    if correction == "fdr":
        pvalue[tested] = stats.false_discovery_control(pvalue[tested])
    return pvalue


def result_fields(
    evidence: Evidence,
    corrected: Array,
    inference: Inference,
    floor: float | None = None,
) -> dict[str, Array]:
    """Return the arrays of a result. ``floor`` is the least p-value that the subjects allow."""
    pvalue = _positive(evidence.pvalue)
    significant = corrected <= inference.alpha
    if not significant.any():
        _check_resolution(pvalue, inference, floor)
    return {
        "statistic": evidence.statistic,
        "pvalue": pvalue,
        "pvalue_corrected": corrected,
        "significant": significant,
        **evidence.extras,
    }


def _check_resolution(pvalue: Array, inference: Inference, floor: float | None) -> None:
    """Say so if finding nothing may only show that the p-values cannot get small enough."""
    by_draws = inference.draws.least_pvalue
    n_tested = int(np.isfinite(pvalue).sum())
    needed = inference.alpha
    if inference.correction in ("fdr", "bonferroni"):
        needed /= max(n_tested, 1)
    least = by_draws if floor is None else floor
    if least <= needed:
        return
    if np.isclose(least, by_draws):
        lacking = "permutations"
        remedy = f"raise n_permutations to {int(1 / needed)}"
    else:
        lacking = "subjects"
        remedy = "add subjects"
    if needed < inference.alpha:
        remedy += ', or use correction="max"'
        if inference.contrast:
            remedy += ' or "cluster"'
    message = (
        f"There are too few {lacking} to flag a single strong edge: no p-value can fall below "
        f"{least:.2g}, but one among {n_tested} needs {needed:.2g}. That nothing is significant "
        f"says little; {remedy}."
    )
    if inference.contrast and (n_tested > _FEW_ENTRIES or least > inference.alpha):
        warn(message, TooFewDataWarning)
    elif inference.contrast or np.isclose(pvalue, by_draws).any():
        logger.warning(message)
