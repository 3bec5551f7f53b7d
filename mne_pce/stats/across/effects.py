"""A term's t or F, and the size of its effect with an interval."""

import numpy as np
from scipy import stats

from ...core.arrays import Array, ratio
from .design import Design, Regression, residualize

# The roots of the noncentralities between which an effect size's limits are interpolated.
_ROOTS = np.r_[np.linspace(0, 8, 81), np.geomspace(8.2, 300, 40)]


def _limit(f: Array, n_terms: int, degrees_of_freedom: int, share: float) -> Array:
    """Return the partial eta squared at which a share of F lies below the observed one.

    Steiger (2004, Psychol Methods 9:164).
    """
    with np.errstate(
        invalid="ignore"
    ):  # Older SciPy raises the flag on its way to the answer.
        grid = np.sqrt(
            stats.ncf.ppf(
                share, n_terms, degrees_of_freedom, np.maximum(_ROOTS**2, 1e-9)
            )
        )
    roots = np.interp(np.sqrt(f), grid, _ROOTS) * np.maximum(np.sqrt(f) / grid[-1], 1)
    return roots**2 / (roots**2 + n_terms + degrees_of_freedom + 1)


def _margin(fit: Regression, errors: Array, alpha: float) -> Array:
    """Return half the interval of one coefficient, where each subject has their own variance."""
    weights = (np.unique(fit.subjects)[:, np.newaxis] == fit.subjects) * fit.estimator[
        0
    ]
    sizes = (weights**2).sum(axis=1)
    residual_share = sizes - ((weights @ fit.model) ** 2).sum(axis=1)
    factors = ratio(sizes, residual_share * (residual_share > 1e-8 * sizes.max()))
    alone = (
        sizes[factors == 0].sum() / fit.degrees_of_freedom
    )  # These take the pooled variance.
    variance = factors @ (weights @ errors) ** 2 + alone * (errors**2).sum(axis=0)
    degrees_of_freedom = min(
        sizes.sum() ** 2 / (factors @ sizes**2 + alone**2 * fit.degrees_of_freedom),
        fit.degrees_of_freedom,
    )
    return stats.t.isf(alpha / 2, degrees_of_freedom) * np.sqrt(variance)


def _describe(
    design: Design, fit: Regression, values: Array, alpha: float
) -> dict[str, Array]:
    rest = fit.residuals(values)
    n_terms = design.term.shape[1]
    errors = residualize(rest, fit.effect)
    coefficients = fit.estimator @ rest
    explained = ((fit.effect.T @ rest) ** 2).sum(axis=0)
    left = np.maximum((errors**2).sum(axis=0), 1e-14 * explained)
    variance = left / fit.degrees_of_freedom
    f = ratio(explained / n_terms, variance)
    fields = {
        "effect_size": ratio(explained, explained + left),
        "df": np.full(len(f), fit.degrees_of_freedom),
    }
    if n_terms > 1:
        levels = np.unique(design.term, axis=0) @ coefficients
        return fields | {"statistic": f, "estimate": np.ptp(levels, axis=0)}
    if design.categorical or not np.ptp(design.term):
        # Within subjects, a difference has twice the variance of a reduced row.
        fields["cohens_d"] = ratio(
            coefficients[0], np.sqrt((1 + design.within) * variance)
        )
    return fields | {
        "statistic": np.sign(coefficients[0]) * np.sqrt(f),
        "estimate": coefficients[0],
        "margin": _margin(fit, errors, alpha),
    }


def effects(
    design: Design, parts: list[tuple[Regression, Array]], values: Array, alpha: float
) -> dict[str, Array]:
    """Return the fields of a result that need no permutation; NaN where there is no estimate."""
    fields: dict[str, Array] = {}
    for fit, entries in parts:
        if fit.degrees_of_freedom < 1 or fit.confounded:
            continue
        for name, own in _describe(
            design, fit, np.nan_to_num(values[:, entries]), alpha
        ).items():
            fields.setdefault(name, np.full(values.shape[1], np.nan))[entries] = own
    return fields


def effect_size_limits(
    fields: dict[str, Array], n_terms: int, alpha: float
) -> dict[str, Array]:
    """Return the ends of the interval of each effect size."""
    f = fields["statistic"] ** (2 if n_terms == 1 else 1)
    low, high = np.full((2, len(f)), np.nan)
    for degrees_of_freedom in np.unique(fields["df"][np.isfinite(f)]):
        own = fields["df"] == degrees_of_freedom
        low[own] = _limit(f[own], n_terms, degrees_of_freedom, 1 - alpha / 2)
        high[own] = _limit(f[own], n_terms, degrees_of_freedom, alpha / 2)
    return {"effect_size_low": low, "effect_size_high": high}
