"""Draws of a regression's statistic under the null, by Freedman and Lane's scheme.

The residuals of the model without the term are rearranged, and fitted again (Winkler and
colleagues, 2014, NeuroImage 92:381). Rearranging the few columns of the design instead comes to the
same, and makes all the draws a few matrix products.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ...core.arrays import Array
from ..common.inference import Inference
from .design import Design, Regression, residualize
from .noise import LEAST_RESIDUAL_SHARE

# Takes a row's weights in a fit to its ``(n_draws, n_rows)`` weights on the unmoved residuals.
Move = Callable[[Array], Array]


def sign_flips(n_subjects: int, inference: Inference) -> Array:
    """Return ones, and then draws of the subjects' signs: all of them, if they are few enough."""
    if 2**n_subjects <= inference.draws.count + 1:
        return np.array(list(product([1.0, -1.0], repeat=n_subjects)))
    return np.vstack([np.ones(n_subjects), inference.draws.signs(n_subjects)])


def _unmoved(weights: Array) -> Array:
    return weights[np.newaxis]


def _root(terms: Array, variance: Array, rest: Array) -> Array:
    """Return t, or the root of F, from the projections on a term's basis."""
    size = (
        terms[0]
        if len(terms) == 1
        else np.sqrt(np.einsum("k...,k...", terms, terms) / len(terms))
    )
    np.maximum(
        variance, 1e-14 * (rest**2).mean(axis=0) + np.finfo(float).tiny, out=variance
    )
    return np.divide(size, np.sqrt(variance, out=variance), out=variance)


def _statistic(
    fit: Regression, studentised: bool, move: Move, move_squares: Move
) -> Callable[[Array], Array]:
    """Return the function from residuals to draws.

    The variance is ``sum(w e^2)`` of the full model's residuals ``e = r - B c``, with
    ``c = B' r``. That is ``sum(w r^2) + c' (B' W B B' - 2 B' W) r``. Unless ``studentised``,
    the weights are equal.
    """
    model = fit.model
    n_terms = fit.effect.shape[1]
    weights = (
        fit.variance_weights
        if studentised
        else np.ones(len(model)) / fit.degrees_of_freedom
    )
    even = np.ptp(weights) <= 1e-12 * weights[0]
    weighted = weights[:, np.newaxis] * model
    first = np.array([move(column) for column in model.T])
    second = (
        None
        if even
        else np.array(
            [move(column) for column in (model @ (model.T @ weighted) - 2 * weighted).T]
        )
    )
    squares = move_squares(weights)
    if np.ptp(squares, axis=0).max() <= 1e-12 * weights.max():
        squares = squares[:1]

    def draws(rest: Array) -> Array:
        fitted = first @ rest
        variance = np.einsum(
            "k...,k...", fitted, fitted if second is None else second @ rest
        )
        if even:
            variance *= -weights[0]
        variance += squares @ rest**2
        return _root(fitted[:n_terms], variance, rest)

    return draws


@dataclass(frozen=True, eq=False)
class Draws:
    """One set of rearrangements of a design's subjects, which all entries follow.

    That keeps neighbouring entries alike under the null, even where some lack a subject.
    """

    design: Design
    inference: Inference
    scales: Array | None

    @cached_property
    def _signs(self) -> Array:
        return sign_flips(self.design.n_subjects, self.inference)

    @cached_property
    def _orders(self) -> Array:
        return self.inference.draws.shuffles(np.arange(self.design.n_subjects))

    @cached_property
    def _picks(self) -> Array:
        return self.inference.draws.picks(self.design.n_subjects)

    def _among(self, subjects: Array) -> Array:
        """Return the permutations of some subjects alone."""
        if len(subjects) == self.design.n_subjects:
            return self._orders
        return self._orders[:, subjects].argsort(axis=1).argsort(axis=1)

    def of(self, fit: Regression) -> Callable[[Array], Array]:
        """Return the function from the design's values to the statistic, and then its draws."""
        if self.design.surrogates is not None:
            return self._from_surrogates(fit, self.design.surrogates)
        if self.scales is not None:
            return self._bootstrapped(fit.weighted(self.scales))
        if self.design.permutable:
            orders = self._among(fit.subjects)
            draws = _statistic(fit, self.design.categorical, *[lambda x: x[orders]] * 2)
        else:
            signs = self._signs[:, fit.subjects]
            draws = _statistic(fit, self.design.categorical, signs.__mul__, _unmoved)
        return lambda values: draws(fit.residuals(values))

    def _bootstrapped(self, fit: Regression) -> Callable[[Array], Array]:
        """Draw with replacement among subjects who were brought to one level of noise.

        Unlike flipped signs, that keeps the values' skew.
        """
        places = np.full(self.design.n_subjects, -1)
        places[fit.subjects] = np.arange(len(fit.subjects))
        # A permutation supplies a stand-in for a subject who is picked but absent.
        chosen = places[self._picks[:, fit.subjects]]
        chosen = np.where(chosen < 0, self._among(fit.subjects)[1:], chosen)
        cells = (
            chosen + chosen.shape[1] * np.arange(len(chosen))[:, np.newaxis]
        ).ravel()

        def move(weights: Array) -> Array:
            return np.bincount(
                cells, np.tile(weights, len(chosen)), chosen.size
            ).reshape(chosen.shape)

        observed = _statistic(fit, True, _unmoved, _unmoved)
        null = _statistic(fit, True, move, move)
        residual_share = np.maximum(
            1 - (fit.nuisance**2).sum(axis=1, keepdims=True), LEAST_RESIDUAL_SHARE
        )

        def draws(values: Array) -> Array:
            rest = fit.residuals(values)
            free = rest / np.sqrt(residual_share)
            return np.vstack([observed(rest), null(free - free.mean(axis=0))])

        return draws

    @staticmethod
    def _from_surrogates(
        fit: Regression, surrogates: Array
    ) -> Callable[[Array], Array]:
        """Fit the same residuals to each surrogate of the term."""
        bases = np.linalg.qr(residualize(surrogates[:, fit.subjects], fit.nuisance))[0]
        bases[0] = fit.effect
        weights = np.ascontiguousarray(np.moveaxis(bases, 2, 0))

        def draws(values: Array) -> Array:
            terms = weights @ (rest := fit.residuals(values))
            variance = (rest**2).sum(axis=0) - (terms**2).sum(axis=0)
            return _root(terms, variance / fit.degrees_of_freedom, rest)

        return draws
