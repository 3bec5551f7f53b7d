"""The phases behind a batch of same-frequency fits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Array, flatten_samples, mean_outer, ratio
from ...core.circular.bivariate import lag_sums, locking_by_epoch, tapered_locking
from ...core.model.amplitude import weights, without_artefacts
from ...core.model.event import with_event
from ...core.model.fitting import Model, fit
from ...core.model.partial_coherence import partial_coherency
from ...results.conventions import Edges
from ..samples import Samples, weighted


@dataclass(eq=False)
class SameFrequency(Samples):
    """Phases of all nodes in one band.

    ``spectra`` serves ``"plv"`` alone. It keeps bins and tapers as axes of their own,
    and holds weighted coefficients if there are several tapers, else unit phasors. ``tapers`` are
    the weights of the bins and tapers in a time point.
    """

    ARRAYS = ("phasors", "moduli", "filled", "spectra")
    phasors: Array
    per_time: int
    moduli: Array | None = None
    filled: Array | None = None
    lost: Array | None = None
    spectra: Array | None = None
    smooth: bool = False
    tapers: Any = None
    power: Array | None = None

    def _modelled(self, model: Model, fits: slice = slice(None)) -> Array:
        """Return some fits' samples as the model takes them, with the event if it has one."""
        phasors, moduli = self.for_model(fits)
        if not (model.marginals and phasors.size):
            return weighted(phasors, moduli, model.amplitude)
        if moduli is None or not model.weighted:
            return with_event(phasors)
        # Amplitude that follows the event is evened out over the points, as locking is.
        return with_event(
            phasors, weights(without_artefacts(moduli), float(model.amplitude), -2)
        )

    def joint(self, fit: int, target: int, model: Model) -> Array:
        """Return the samples of all nodes, which serve every target."""
        return self._modelled(model, slice(fit, fit + 1))[0]

    def coupling(self, model: Model, edges: Edges) -> tuple[Array, Array]:
        """Fit all nodes together."""
        coupling, residuals = fit(
            flatten_samples(self._modelled(model)), model, self.smooth
        )
        return self.identified(coupling)[:, edges[0], edges[1]], residuals

    def pairs(self, gamma: float) -> tuple[Array, Array]:
        """Return the same nodes twice."""
        samples = flatten_samples(weighted(self.phasors, self.moduli, gamma))
        return samples, samples

    def partial(self, model: Model, edges: Edges) -> Array:
        """Invert the covariance of the samples with their full amplitude."""
        samples = flatten_samples(self._modelled(replace(model, amplitude=1.0)))
        return partial_coherency(
            samples, model.shrinkage, self.lost_basis(samples.shape[1])
        )[:, edges[0], edges[1]]

    def locking(self, edges: Edges) -> Array:
        """Average over the samples of the fit; a node with itself gets zero."""
        phasors = flatten_samples(self.phasors)
        return mean_outer(phasors, phasors)[:, edges[0], edges[1]] * np.not_equal(
            *edges
        )

    def locking_by_epoch(self, edges: Edges) -> Array:
        """Average within each epoch."""
        return locking_by_epoch(self.phasors[0], self.phasors[0], *edges)

    def coefficients(self, fit: int = 0) -> Array:
        """Return one fit's weighted ``(n_nodes, n_epochs, n_times, n_bins, n_tapers)`` values."""
        assert self.moduli is not None
        values = self.phasors[fit] * self.moduli[fit]
        return values.reshape(*values.shape[:2], -1, *self.tapers.shape) * self.tapers

    def lag_by_epoch(self, method: str, edges: Edges, fit: int = 0) -> Array:
        """Return ``(n_bins, n_epochs, n_edges)`` terms, whose sum is a signed measure of lag."""
        terms = []
        for spectra in np.moveaxis(self.coefficients(fit), 3, 0):
            lagged, size, sign = lag_sums(spectra, *edges)
            if method == "dpli":
                terms.append(sign / (2 * spectra[0, ..., 0].size))
            elif method == "wpli":
                terms.append(ratio(lagged, size.sum(axis=0)))
            else:
                rms = np.linalg.norm(spectra.reshape(len(spectra), -1), axis=1)
                terms.append(ratio(lagged, rms[edges[0]] * rms[edges[1]]))
        return np.array(terms)

    def lag(self, method: str, edges: Edges) -> Array:
        """Return a measure of lag as mne-connectivity defines it: per bin, then averaged."""
        fits = range(len(self.phasors))
        values = np.array(
            [self.lag_by_epoch(method, edges, fit).sum(axis=1) for fit in fits]
        )
        return (np.abs(values) if method == "wpli" else values).mean(axis=1) + (
            method == "dpli"
        ) / 2

    def scrambled(self, move: Callable[[Array], Array]) -> "SameFrequency":
        """Move every node against every other."""
        return replace(self, spectra=None).map(move)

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
