"""The measures, each a function of quantities that are computed once for all of them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.model import Model
from ..core.vonmises import concentration_to_plv, empirical_parameter
from ..results.conventions import Edges
from .samples import Samples


class Quantities:
    """The ``(n_fits, n_edges)`` building blocks of a batch; zero if it has no phases."""

    def __init__(self, samples: Samples, model: Model, edges: Edges) -> None:
        self._samples, self._model, self._edges = samples, model, edges
        self.residuals = np.zeros(len(samples.phasors))

    def _zeros(self) -> Array:
        return np.zeros((len(self.residuals), len(self._edges[0])), complex)

    @cached_property
    def coupling(self) -> Array:
        """The entries of ``K``; fitting them sets ``residuals``."""
        if not self._samples.phasors.size:
            return self._zeros()
        coupling, self.residuals = self._samples.coupling(self._model, self._edges)
        return coupling

    @cached_property
    def locking(self) -> Array:
        """The mean phasor of each phase difference."""
        if not self._samples.phasors.size:
            return self._zeros()
        return self._samples.locking(self._edges)

    @cached_property
    def empirical(self) -> Array:
        """The coupling that each pair would have if it were fitted alone."""
        return empirical_parameter(self.locking)

    def bivariate(self, method: str) -> Array:
        """Return a measure that each family of samples defines for itself."""
        return self._samples.bivariate(method, self._edges)


@dataclass(frozen=True)
class Measure:
    """How to get a method's values, whether that needs the fit, and their type."""

    of: Callable[[Quantities], Array]
    fitted: bool = False
    dtype: type = float


MEASURES = {
    "pce": Measure(lambda q: np.abs(q.coupling), fitted=True),
    "pce_offset": Measure(lambda q: np.angle(q.coupling), fitted=True),
    "pce_imag": Measure(lambda q: q.coupling.imag, fitted=True),
    "pce_plv": Measure(lambda q: concentration_to_plv(np.abs(q.coupling)), fitted=True),
    "isolated": Measure(lambda q: q.coupling, fitted=True, dtype=complex),
    "network": Measure(lambda q: q.empirical - q.coupling, fitted=True, dtype=complex),
    "empirical": Measure(lambda q: q.empirical, dtype=complex),
    "locking": Measure(lambda q: q.locking, dtype=complex),
    "plv": Measure(lambda q: q.bivariate("plv")),
    "mvl": Measure(lambda q: q.bivariate("mvl")),
    "mi": Measure(lambda q: q.bivariate("mi")),
    "erpac": Measure(lambda q: q.bivariate("erpac")),
}
FITTED = tuple(name for name, entry in MEASURES.items() if entry.fitted)


def measure(
    samples: Samples, methods: Collection[str], model: Model, edges: Edges
) -> tuple[dict[str, Array], Array]:
    """Return each method's ``(n_fits, n_edges)`` values, and the fits' residuals."""
    quantities = Quantities(samples, model, edges)
    values = {method: MEASURES[method].of(quantities) for method in methods}
    return values, quantities.residuals
