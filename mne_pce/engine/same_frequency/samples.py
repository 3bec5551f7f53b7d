"""The phases behind a batch of same-frequency fits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, flatten_samples, mean_outer
from ...core.bivariate import locking_by_epoch, tapered_locking
from ...core.event import with_event
from ...core.model import Model, fit
from ...results.conventions import Edges
from ..samples import Samples


@dataclass(eq=False)
class SameFrequency(Samples):
    """Phases of all nodes in one band.

    ``spectra`` serves ``"plv"`` alone. It keeps bins and tapers as axes of their own,
    and holds weighted coefficients if there are several tapers, else unit phasors.
    """

    ARRAYS = ("phasors", "spectra")
    phasors: Array
    per_time: int
    spectra: Array | None = None
    smooth: bool = False

    def joint(self, fit: int, target: int, marginals: bool) -> Array:
        """Return the phasors of all nodes, which serve every target."""
        return with_event(self.phasors[fit]) if marginals else self.phasors[fit]

    def coupling(self, model: Model, edges: Edges) -> tuple[Array, Array]:
        """Fit all nodes together."""
        phasors = with_event(self.phasors) if model.marginals else self.phasors
        coupling, residuals = fit(flatten_samples(phasors), model, self.smooth)
        return coupling[:, edges[0], edges[1]], residuals

    def locking(self, edges: Edges) -> Array:
        """Average over the samples of the fit; a node with itself gets zero."""
        phasors = flatten_samples(self.phasors)
        return mean_outer(phasors, phasors)[:, edges[0], edges[1]] * np.not_equal(
            *edges
        )

    def locking_by_epoch(self, edges: Edges) -> Array:
        """Average within each epoch."""
        return locking_by_epoch(self.phasors[0], self.phasors[0], *edges)

    def scrambled(self, move: Callable[[Array], Array]) -> "SameFrequency":
        """Move every node against every other."""
        return SameFrequency(move(self.phasors), self.per_time)

    def bivariate(self, method: str, edges: Edges) -> Array:
        """Return the PLV as mne-connectivity defines it: per bin, then averaged."""
        assert method == "plv" and self.spectra is not None
        n_fits, n_nodes, _, _, n_bins, n_tapers = self.spectra.shape
        total = np.zeros((n_fits, len(edges[0])))
        for index in range(n_bins):
            spectra = self.spectra[..., index, :].reshape(n_fits, n_nodes, -1, n_tapers)
            if n_tapers > 1:
                total += np.abs([tapered_locking(one, *edges) for one in spectra])
            else:
                phasors = np.ascontiguousarray(spectra[..., 0])
                total += np.abs(mean_outer(phasors, phasors)[:, edges[0], edges[1]])
        return total / n_bins
