"""The phases behind cross-frequency fits, and the measures that they give."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Array, chunks, flatten_samples, mean_outer
from ...core.circular import bivariate
from ...core.model.fitting import Model, solve
from ...core.model.moments import bordered
from ...results.conventions import Edges
from ..samples import Samples, weighted

OF_AMPLITUDE = {
    "mvl": bivariate.mean_vector_length,
    "mi": bivariate.modulation_index,
    "erpac": bivariate.circular_linear_correlation,
}
ANTISYMMETRIC = "antisymmetric"


@dataclass(eq=False)
class CrossFrequency(Samples):
    """The slow ``phasors`` of all nodes, and each node's fast ``targets``.

    ``angles`` and ``amplitudes`` serve the measures of amplitude, and the analytic signals ``slow``
    and ``fast`` the antisymmetric one. These four are not thinned.
    """

    ARRAYS = (
        "phasors",
        "targets",
        "angles",
        "amplitudes",
        "moduli",
        "target_moduli",
        "filled",
        "slow",
        "fast",
    )
    phasors: Array
    targets: Any = None
    angles: Any = None
    amplitudes: Any = None
    moduli: Any = None
    target_moduli: Any = None
    filled: Any = None
    slow: Any = None
    fast: Any = None
    lost: Any = None
    power: Array | None = None
    per_time: int = 1

    def pairs(self, gamma: float) -> tuple[Array, Array]:
        """Return the slow samples, and the targets'."""
        slow = weighted(self.phasors, self.moduli, gamma)
        fast = weighted(self.targets, self.target_moduli, gamma)
        return flatten_samples(slow), flatten_samples(fast)

    def joint(self, fit: int, target: int, model: Model) -> Array:
        """Return all the slow samples, and then one target's."""
        slow = weighted(*self.for_model(slice(fit, fit + 1)), model.amplitude)[0]
        moduli = self.target_moduli[fit, [target]] if model.weighted else None
        return np.concatenate(
            [slow, weighted(self.targets[fit, [target]], moduli, model.amplitude)]
        )

    def coupling(self, model: Model, edges: Edges) -> tuple[Array, Array]:
        """Fit each wanted target together with all the slow phases."""
        wanted, columns = np.unique(edges[1], return_inverse=True)
        slow = flatten_samples(weighted(*self.for_model(), model.amplitude))
        fast = flatten_samples(
            weighted(self.targets, self.target_moduli, model.amplitude)
        )
        n_fits, n_nodes, n_samples = slow.shape
        coupling = np.empty((n_fits, len(wanted), n_nodes), complex)
        residuals = np.zeros(n_fits)
        for fit in range(n_fits):
            operator = bordered(
                slow[fit].astype(model.dtype, copy=False), model.weighted
            )
            for part in chunks(len(wanted), n_nodes * max(n_nodes, n_samples), 2**22):
                targets = fast[fit, wanted[part]].astype(model.dtype, copy=False)
                matrices, errors = solve(operator(targets), model)
                coupling[fit, part] = self.identified(matrices, slice(fit, fit + 1))[
                    :, :-1, -1
                ]
                residuals[fit] = np.maximum(residuals[fit], errors.max())
        return coupling[:, columns, edges[0]], residuals

    def locking(self, edges: Edges) -> Array:
        """Average the phasors of slow phase minus target phase."""
        slow = flatten_samples(self.phasors)
        fast = flatten_samples(self.targets)
        return mean_outer(slow, fast)[:, edges[0], edges[1]]

    def locking_by_epoch(self, edges: Edges) -> Array:
        """Average the same phasors within each epoch."""
        return bivariate.locking_by_epoch(self.phasors[0], self.targets[0], *edges)

    def antisymmetric_by_epoch(self, edges: Edges, fit: int = 0) -> Array:
        """Return each epoch's part of the antisymmetric measure, as ``(n_epochs, n_edges)``."""
        terms = bivariate.antisymmetric_terms(self.slow[fit], self.fast[fit])
        return terms[:, edges[0], edges[1]]

    def bivariate(self, method: str, edges: Edges) -> Array:
        """Return the PLV, or a measure of amplitude."""
        if method == "plv":
            return np.abs(self.locking(edges))
        if method == ANTISYMMETRIC:
            fits = range(len(self.slow))
            return np.abs(
                [self.antisymmetric_by_epoch(edges, x).sum(axis=0) for x in fits]
            )
        angles = flatten_samples(self.angles)
        amplitudes = flatten_samples(self.amplitudes)
        parts = chunks(angles.shape[1], angles[:, 0].size, 2**22)
        rows = [OF_AMPLITUDE[method](angles[:, part], amplitudes) for part in parts]
        return np.concatenate(rows, axis=1)[:, edges[0], edges[1]]

    def scrambled(self, move: Any) -> "CrossFrequency":
        """Move each fast rhythm against all the slow phases, which stay together."""
        moved = {
            name: move(getattr(self, name))
            for name in ("targets", "target_moduli", "amplitudes")
            if getattr(self, name) is not None
        }
        n_fits = len(next(iter(moved.values())))
        repeated = self.map(lambda x: np.broadcast_to(x, (n_fits, *x.shape[1:])))
        return replace(repeated, **moved)
