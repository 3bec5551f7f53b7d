"""A linear model's design, reduced to what bears on one term.

Each subject's rows become their mean or, for a term that varies within subjects, their contrasts.
What remains is an ordinary regression, in which different subjects are independent.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array

from ...core.arrays import Array, ratio

# Columns are scaled to about one, so a direction that is shorter than this is rounding.
ROUNDING = 1e-8


def basis(columns: Array) -> Array:
    """Return orthonormal columns with the same span; a single one keeps its sign."""
    if columns.shape[1] == 1 and (size := np.linalg.norm(columns)) > ROUNDING:
        return columns / size
    if not columns.size:
        return np.zeros((len(columns), 0))
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > ROUNDING]


def residualize(values: Array, span: Array) -> Array:
    """Take out of some columns their part in the span of orthonormal ones."""
    return values - span @ (span.T @ values)


def _scaled(columns: Array) -> Array:
    return ratio(columns, np.abs(columns).max(axis=0, initial=0))


@dataclass(frozen=True, eq=False)
class Regression:
    """The reduced columns of a ``term`` and of the ``others``, with each row's subject.

    ``reduction`` takes values from the design's rows to these.
    """

    reduction: Any
    subjects: Array
    term: Array
    others: Array

    def weighted(self, scales: Array) -> "Regression":
        """Divide each row by its subject's level of noise."""
        factors = 1 / scales[self.subjects, np.newaxis]
        reduction = csr_array(self.reduction.multiply(factors))
        return Regression(
            reduction, self.subjects, self.term * factors, self.others * factors
        )

    @cached_property
    def nuisance(self) -> Array:
        """An orthonormal basis of the other terms."""
        return basis(self.others)

    @cached_property
    def effect(self) -> Array:
        """An orthonormal basis of what the term adds to them."""
        return basis(residualize(_scaled(self.term), self.nuisance))

    @cached_property
    def model(self) -> Array:
        """Both bases, the term's first."""
        return np.c_[self.effect, self.nuisance]

    @property
    def confounded(self) -> bool:
        """Whether the other terms explain some of the term entirely."""
        return self.effect.shape[1] < self.term.shape[1]

    @property
    def degrees_of_freedom(self) -> int:
        """The residuals' degrees of freedom."""
        return len(self.model) - self.model.shape[1]

    @cached_property
    def residual_share(self) -> Array:
        """The share of each row's variance that stays in its residual."""
        residual_share = 1 - (self.model**2).sum(axis=1)
        return residual_share * (residual_share > ROUNDING)

    @cached_property
    def variance_weights(self) -> Array:
        """The weights of the squared residuals that give the term's variance under the null.

        Each row stands for its own variance (MacKinnon and White, 1985, J Econom 29:305), or if it
        has no residual, takes the pooled one. For two groups this gives Welch's t.
        """
        influence = (self.effect**2).mean(axis=1)
        return (
            ratio(influence, self.residual_share)
            + influence[self.residual_share == 0].sum() / self.degrees_of_freedom
        )

    @cached_property
    def estimator(self) -> Array:
        """The matrix that takes reduced values to the term's coefficients."""
        return np.linalg.solve(self.effect.T @ self.term, self.effect.T)

    def residuals(self, values: Array) -> Array:
        """Reduce the design's ``(n_rows, n_entries)`` values, and take the other terms out."""
        rest = residualize(self.reduction @ values, self.nuisance)
        return rest * (np.abs(rest).max(axis=0) > 1e-12 * np.abs(values).max(axis=0))


@dataclass(frozen=True, eq=False)
class Design:
    """The ``(n_rows, n_columns)`` of a ``term``, and of the ``others`` with the intercept.

    ``subjects`` numbers each row's subject from zero. A ``categorical`` term compares levels. If it
    varies ``within`` subjects, ``contrasts`` may say in which way; its error is then how those vary
    between subjects, as in a repeated-measures analysis of variance. ``surrogates`` of shape
    ``(n_draws, n_rows, n_columns)`` stand in for permutations of a term that drifts.
    """

    term: Array
    others: Array
    subjects: Array
    categorical: bool
    within: bool = False
    contrasts: Array | None = None
    surrogates: Array | None = None
    _blocks: dict[bytes, Array] = field(default_factory=dict, init=False)

    @classmethod
    def along(cls, column: Array, categorical: bool) -> "Design":
        """Regress one value of each subject on a column."""
        ones = np.ones((len(column), 1))
        return cls(column[:, np.newaxis], ones, np.arange(len(column)), categorical)

    @classmethod
    def of_mean(cls, n_subjects: int) -> "Design":
        """Set the mean of one value of each subject against zero."""
        ones = np.ones((n_subjects, 1))
        return cls(ones, ones[:, :0], np.arange(n_subjects), False)

    @property
    def n_subjects(self) -> int:
        """The number of subjects."""
        return int(self.subjects.max()) + 1

    def _block(self, rows: Array) -> Array:
        """Return the matrix that reduces some rows of one subject."""
        if not self.within:
            return np.full((1, len(rows)), 1 / len(rows))
        if (key := rows.tobytes()) not in self._blocks:
            columns = (
                np.eye(len(rows)) if self.contrasts is None else self.contrasts[rows]
            )
            self._blocks[key] = basis(columns - columns.mean(axis=0)).T
        return self._blocks[key]

    def reduced(self, present: Array) -> Regression:
        """Return the regression on the rows that a mask marks."""
        rows = np.flatnonzero(present)
        rows = rows[np.argsort(self.subjects[rows], kind="stable")]
        subjects, starts = np.unique(self.subjects[rows], return_index=True)
        reduction = csr_array(
            (np.ones(len(rows)), (np.arange(len(rows)), rows)),
            (len(rows), len(present)),
        )
        if len(rows) and (self.within or len(subjects) < len(rows)):
            blocks = [self._block(own) for own in np.split(rows, starts[1:])]
            reduction = csr_array(block_diag(blocks) @ reduction)
            subjects = np.repeat(subjects, [len(block) for block in blocks])
        term = reduction @ self.term
        term *= np.abs(term) > ROUNDING * np.abs(self.term).max(axis=0)
        return Regression(reduction, subjects, term, reduction @ _scaled(self.others))

    @cached_property
    def whole(self) -> Regression:
        """The regression on all the rows."""
        return self.reduced(np.ones(len(self.term), bool))

    @cached_property
    def permutable(self) -> bool:
        """Whether subjects can change places: each has one row, and their mean is no effect."""
        subjects = self.whole.subjects
        ones = np.ones((len(self.whole.subjects), 1))
        centred = np.abs(residualize(ones, self.whole.nuisance)).max(initial=0) < 1e-6
        return centred and len(np.unique(subjects)) == len(subjects)

    def explains(self, values: Array) -> tuple[Array, Array]:
        """Return the range that the term gives to each column of values, and their correlation."""
        if self.whole.confounded:
            return np.zeros(values.shape[1]), np.zeros(values.shape[1])
        rest = self.whole.residuals(values)
        fitted = self.term @ (self.whole.estimator @ rest)
        sizes = (np.linalg.norm(x, axis=0) for x in (self.whole.effect.T @ rest, rest))
        return np.ptp(fitted, axis=0), ratio(*sizes)

    def split(self, values: Array) -> list[tuple[Regression, Array]]:
        """Return the entries that have the same rows, each set with its regression."""
        present = np.isfinite(values)
        if present.all():
            return [(self.whole, np.arange(values.shape[1]))]
        _, first, kinds = np.unique(
            np.packbits(present, axis=0), axis=1, return_index=True, return_inverse=True
        )
        return [
            (self.reduced(present[:, entry]), np.flatnonzero(kinds.ravel() == kind))
            for kind, entry in enumerate(first)
        ]
