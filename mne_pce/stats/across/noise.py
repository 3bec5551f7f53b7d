"""Noise that differs between subjects in step with the design.

Permuting would then mix noisy and quiet subjects, and the data would not look like their draws.
"""

import numpy as np

from ...core.arrays import Array, ratio
from ..common.nulls.unequal_noise import noise_follows
from .design import Design, Regression, residualize

# Each round fits the effect with the last one's weights, which frees the quiet subjects' residuals
# of the noisy ones' errors.
_ROUNDS = 3
# The scales span at most the square of this, so that no few subjects stand for all.
_MOST = 5.0
# A residual with less than this share of its row's variance says too little about it.
LEAST_RESIDUAL_SHARE = 0.05


def _scatter(
    parts: list[tuple[Regression, Array]], values: Array, scales: Array
) -> Array:
    """Return the logarithm of each subject's variance about the fitted model, or NaN."""
    shares, counts = np.zeros((2, len(scales)))
    for regression, entries in parts:
        fit = regression.weighted(scales)
        counted = fit.residual_share > LEAST_RESIDUAL_SHARE
        rest = residualize(fit.residuals(values[:, entries]), fit.effect)
        squares = rest[counted] ** 2 / fit.residual_share[counted, np.newaxis]
        shares[fit.subjects[counted]] += ratio(squares, squares.mean(axis=0)).sum(
            axis=1
        )
        counts[fit.subjects[counted]] += len(entries)
    return np.log(np.where(shares > 0, ratio(shares, counts) * scales**2, np.nan))


def noise_scales(
    design: Design,
    parts: list[tuple[Regression, Array]],
    values: Array,
) -> Array | None:
    """Return each subject's level of noise as the design predicts it, if it does."""
    scales = np.ones(design.n_subjects)
    subjects = design.whole.subjects
    columns = design.whole.model
    for number in range(_ROUNDS):
        known = np.isfinite(scatter := _scatter(parts, values, scales)[subjects])
        if not number and not noise_follows(scatter[known], columns[known]):
            return None
        if not known.any():
            break
        logs = (
            columns @ np.linalg.lstsq(columns[known], scatter[known], rcond=None)[0] / 2
        )
        scales[subjects] = np.clip(np.exp(logs - logs.mean()), 1 / _MOST, _MOST)
    return scales
