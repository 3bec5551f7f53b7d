"""The phases behind a batch of fits, and the measures that they give."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeVar

import numpy as np

from ..core.arrays import Array, flatten_samples, mean_outer
from ..core.bivariate import locking_by_epoch, tapered_locking
from ..core.event import with_event
from ..core.model import Model, fit
from ..core.vonmises import concentration_to_plv, empirical_parameter
from .layout import Edges

Self = TypeVar("Self", bound="Samples")

# Measures that are functions of the fitted coupling alone.
OF_COUPLING: dict[str, Callable[[Array], Array]] = {
    "pce": np.abs,
    "pce_offset": np.angle,
    "pce_imag": np.imag,
    "pce_plv": lambda coupling: concentration_to_plv(np.abs(coupling)),
    "isolated": np.asarray,
}
FITTED = (*OF_COUPLING, "network")
COMPLEX = ("isolated", "network", "empirical", "locking")


class Samples(ABC):
    """Arrays whose first axes are ``(n_fits, n_nodes, n_epochs, n_points)``.

    An epoch's points run through time first, with ``per_time`` of them (frequency bins
    and tapers) at each time.
    """

    ARRAYS: ClassVar[tuple[str, ...]]
    phasors: Array
    per_time: int

    @abstractmethod
    def joint(self, fit: int, target: int, marginals: bool) -> Array:
        """Return the ``(n_nodes, n_epochs, n_points)`` phasors of one model."""

    @abstractmethod
    def coupling(self, model: Model, edges: Edges) -> tuple[Array, Array]:
        """Return the ``(n_fits, n_edges)`` coupling and each fit's residual."""

    @abstractmethod
    def locking(self, edges: Edges) -> Array:
        """Return the ``(n_fits, n_edges)`` mean phasors of the phase differences."""

    @abstractmethod
    def locking_by_epoch(self, edges: Edges) -> Array:
        """Return the first fit's mean phasors, as ``(n_epochs, n_edges)``."""

    @abstractmethod
    def scrambled(self, move: Callable[[Array], Array]) -> "Samples":
        """Return surrogates of one fit, made by a function that moves whole nodes."""

    @abstractmethod
    def bivariate(self, method: str, edges: Edges) -> Array:
        """Return a ``(n_fits, n_edges)`` measure that needs no model."""

    def measure(
        self, methods: Collection[str], model: Model, edges: Edges
    ) -> tuple[dict[str, Array], Array]:
        """Return each method's ``(n_fits, n_edges)`` values, and the fits' residuals."""
        n_fits = len(self.phasors)
        coupling = locking = empirical = np.zeros((n_fits, len(edges[0])), complex)
        residuals = np.zeros(n_fits)
        if self.phasors.size and not set(methods).isdisjoint(FITTED):
            coupling, residuals = self.coupling(model, edges)
        if self.phasors.size and {"locking", "network", "empirical"} & set(methods):
            locking = self.locking(edges)
        if self.phasors.size and {"network", "empirical"} & set(methods):
            empirical = empirical_parameter(locking)
        ready = {
            "locking": locking,
            "empirical": empirical,
            "network": empirical - coupling,
        }
        values = {}
        for method in methods:
            if method in OF_COUPLING:
                values[method] = OF_COUPLING[method](coupling)
            elif method in ready:
                values[method] = ready[method]
            else:
                values[method] = self.bivariate(method, edges)
        return values, residuals

    def arrays(self) -> list[Array]:
        """Return the arrays that are present."""
        return [x for name in self.ARRAYS if (x := getattr(self, name)) is not None]

    def map(self: Self, function: Callable[..., Array], *others: Self) -> Self:
        """Apply a function to each array, together with the same array of others."""
        changes = {
            name: function(*(getattr(samples, name) for samples in (self, *others)))
            for name in self.ARRAYS
            if getattr(self, name) is not None
        }
        instance: Any = self
        return replace(instance, **changes)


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
