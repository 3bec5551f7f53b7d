"""Tell whether the units' noise goes with a design, under which permuting them is not valid."""

import numpy as np
from mne.utils import logger
from scipy import stats

from ....core.arrays import Array

# Noise counts as unequal at this p-value. Fewer units than this cannot show it.
_LEVEL = 0.01
_FEWEST_UNITS = 12


def _regression_pvalue(values: Array, columns: Array) -> float:
    """Return the p-value of the regression of some values on an intercept and some columns."""
    design = np.c_[np.ones(len(values)), columns]
    coefficients, _, rank, _ = np.linalg.lstsq(design, values, rcond=1e-8)
    if not 1 < rank < len(values):
        return 1.0
    unexplained = np.var(values - design @ coefficients) / np.var(values)
    return float(stats.beta.cdf(unexplained, (len(values) - rank) / 2, (rank - 1) / 2))


def noise_follows(log_variances: Array, columns: Array) -> bool:
    """Tell whether the logarithm of each unit's variance goes with some columns of a design."""
    if len(log_variances) < _FEWEST_UNITS or np.ptp(log_variances) <= 1e-9:
        return False
    if not _regression_pvalue(log_variances, columns) < _LEVEL:
        return False
    logger.info("The noise goes with what is tested; the resampling allows for that.")
    return True
