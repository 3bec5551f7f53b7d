"""The difference between two groups of epochs in a pairwise measure of lag.

Each such measure is a function of sums over epochs, so one product gives it under all relabellings.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Array, chunks, ratio
from ...core.circular.slope import slope_index
from ...results.conventions import Edges
from ..common.evidence import NULL_ENTRIES, Evidence, from_draws


def _measure(method: str, members: Array, left: Array, right: Array) -> Array:
    """Return mne-connectivity's measure in each group, as ``(n_groups, n_edges)``.

    The coefficients of the edges' ends have shape ``(n_edges, n_epochs, n_times, n_bins,
    n_tapers)``.
    """

    def summed(terms: Array) -> Array:
        return np.tensordot(members, terms.sum(axis=2), (1, 1))

    cross = (left * right.conj()).sum(axis=-1)
    if method == "wpli":
        return ratio(np.abs(summed(cross.imag)), summed(np.abs(cross.imag))).mean(
            axis=-1
        )
    if method == "dpli":
        ahead = summed(np.heaviside(cross.imag, 0.5)).mean(axis=-1)
        return ahead / (cross.shape[2] * members.sum(axis=1, keepdims=True))
    first, second = (summed((np.abs(x) ** 2).sum(axis=-1)) for x in (left, right))
    scale = np.sqrt(first * second)
    lagged = ratio(summed(cross.imag), scale)
    if method == "imcoh":
        return lagged.mean(axis=-1)
    return slope_index(ratio(summed(cross.real), scale) + 1j * lagged)


@dataclass(frozen=True, eq=False)
class RivalDifference:
    """The first group less the rest; the first row of ``members`` marks the observed group."""

    method: str
    edges: Edges
    members: Array
    contrast: str
    threshold: float | None

    def _of_groups(self, samples: Any, members: Array) -> Array:
        rows, columns = self.edges
        found = np.full((len(members), len(rows)), np.nan)
        if samples.phasors.size:
            values = samples.coefficients()
            size = max(values[0].size, len(members) * values.shape[3])
            for part in chunks(len(rows), size, NULL_ENTRIES):
                found[:, part] = _measure(
                    self.method, members, values[rows[part]], values[columns[part]]
                )
            found[:, rows == columns] = np.nan
        return found

    def pooled(self, samples: Any, freq: int) -> Evidence:
        """Return as the statistic how far the measure of all epochs lies from that of no lag."""
        values = self._of_groups(samples, np.ones_like(self.members[:1]))[0]
        values -= 0.5 if self.method == "dpli" else 0
        return Evidence(values, values, values)

    def __call__(self, samples: Any, freq: int) -> Evidence:
        """Test each edge, or their mean."""
        first, second = np.split(
            self._of_groups(samples, np.vstack([self.members, 1 - self.members])), 2
        )
        draws = first - second
        if self.contrast == "mean":
            draws = draws[:, np.not_equal(*self.edges)].mean(axis=1, keepdims=True)
        evidence = from_draws(draws, True, threshold=self.threshold)
        return replace(
            evidence, extras={"estimate": draws[0], "error": draws.std(axis=0)}
        )
