"""Surrogates of a covariate that changes slowly over the trials.

Two things that drift are correlated by chance far more often than a permutation allows. So the
slowest changes are set aside, and the surrogates keep what dependence remains between trials.
"""

import numpy as np
from mne.utils import logger
from scipy import stats
from scipy.fft import dct, idct
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from ....core.arrays import Array
from ..inference import Inference

# Changes count as drift if a cycle takes over twice this many trials; at most so many terms do.
_TRIALS = 12
_MOST_TERMS = 12
_ORDER = 3
# Independent values are taken to drift about once in a hundred times, by each of two signs.
_LEVEL = 0.005


def _n_slow(n_trials: int) -> int:
    return int(np.clip(n_trials // _TRIALS, 1, _MOST_TERMS))


def slow_terms(n_trials: int) -> Array:
    """Return the changes that count as drift, as columns."""
    return idct(np.eye(1 + _n_slow(n_trials), n_trials)[1:], norm="ortho").T


def drifts(values: Array) -> bool:
    """Tell whether neighbouring trials are alike, or the slowest changes too large, for chance."""
    ranks = stats.zscore(stats.rankdata(values))
    count = _n_slow(len(values))
    if len(values) < _TRIALS:
        return False
    slow, fast = np.split(dct(ranks, norm="ortho")[1:] ** 2, [count])
    neighbours = (ranks[1:] @ ranks[:-1] + 1) / np.sqrt(len(ranks))
    return bool(
        slow.mean() > stats.f.isf(_LEVEL, count, len(fast)) * fast.mean()
        or neighbours > stats.norm.isf(_LEVEL)
    )


def drifting_surrogates(values: Array, orders: Array) -> Array:
    """Return the covariate without its drift, and a like one for each of the further ``orders``.

    They come from an autoregression's permuted residuals (Buhlmann, 1997, Bernoulli 3:123), and
    are then given the covariate's own spectrum. Its chance peaks affect all edges at once, so a
    fitted spectrum would give too many clusters.
    """
    centred = values - values.mean()
    products = np.array(
        [centred[k:] @ centred[: len(values) - k] for k in range(_ORDER + 1)]
    )
    taps = np.r_[1, -solve_toeplitz(products[:-1], products[1:])]
    residuals = lfilter(taps, 1, centred)
    # The first has no past to be foretold from.
    residuals[0] *= np.sqrt(taps @ products / products[0])
    draws = lfilter([1], taps, residuals[orders])
    draws[0] = centred
    terms = dct(draws, norm="ortho")
    terms[:, : 1 + _n_slow(len(values))] = 0
    return values.mean() + idct(np.copysign(terms[0], terms), norm="ortho")


def surrogates_if_drifting(
    columns: Array, adjusted: Array, inference: Inference
) -> Array | None:
    """Return surrogates of some covariates, if they drift once ``adjusted`` for any others."""
    if inference.resampling == "permute" or not any(map(drifts, adjusted.T)):
        return None
    steps = np.diff(columns, axis=0)
    if ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).any():
        logger.warning(
            "The covariate only rises or falls over the epochs, so any slow drift of the "
            "coupling counts as its effect."
        )
        return None
    orders = inference.draws.shuffles(np.arange(len(columns)))
    draws = np.stack([drifting_surrogates(x, orders) for x in adjusted.T], axis=-1)
    share = draws[0].var() / adjusted.var()
    log = logger.info if share > 0.5 else logger.warning
    log(
        "The covariate drifts over the epochs, so only its faster changes are tested: "
        '%.0f%% of its variance. resampling="permute" tests all, drift included.',
        100 * share,
    )
    return draws


def covariate_draws(values: Array, inference: Inference) -> tuple[Array, str | None]:
    """Return a covariate and then unrelated ones like it, and ``"drift"`` if they drift."""
    column = values[:, np.newaxis]
    surrogates = surrogates_if_drifting(column, column, inference)
    if surrogates is None:
        return inference.draws.shuffles(values), None
    return surrogates[..., 0], "drift"
