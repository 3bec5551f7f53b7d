"""The measures, each a function of quantities that are computed once for all of them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..core.arrays import Array
from ..core.caching import cached
from ..core.circular.vonmises import concentration_to_plv, empirical_parameter
from ..core.model.amplitude import pairwise_fit
from ..core.model.fitting import Model
from ..results.conventions import Edges
from .samples import Samples

Measured: TypeAlias = tuple[dict[str, Array], Array]


class Quantities:
    """The ``(n_fits, n_edges)`` building blocks of a batch; zero if it has no phases."""

    def __init__(self, samples: Samples, model: Model, edges: Edges) -> None:
        self._samples = samples
        self._model = model
        self._edges = edges
        self.residuals = np.zeros(len(samples.phasors))

    def _zeros(self) -> Array:
        return np.zeros((len(self.residuals), len(self._edges[0])), complex)

    @cached
    def coupling(self) -> Array:
        """The entries of ``K``; fitting them sets ``residuals``."""
        if not self._samples.phasors.size:
            return self._zeros()
        coupling, self.residuals = self._samples.coupling(self._model, self._edges)
        return coupling

    @cached
    def locking(self) -> Array:
        """The mean phasor of each phase difference."""
        if not self._samples.phasors.size:
            return self._zeros()
        return self._samples.locking(self._edges)

    @cached
    def empirical(self) -> Array:
        """The coupling that each pair would have if it were fitted alone."""
        if not (self._model.weighted and self._samples.phasors.size):
            return empirical_parameter(self.locking)
        matrices = pairwise_fit(*self._samples.pairs(float(self._model.amplitude)))
        # Locking is zero for a node with itself.
        return matrices[:, self._edges[0], self._edges[1]] * (self.locking != 0)

    @cached
    def partial(self) -> Array:
        """The partial coherency."""
        if not self._samples.phasors.size:
            return self._zeros()
        return self._samples.partial(self._model, self._edges)

    def lag(self, method: str) -> Array:
        """Return a pairwise measure of lag."""
        if not self._samples.phasors.size:
            return self._zeros().real + (method == "dpli") / 2
        return self._samples.lag(method, self._edges)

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
    "pcoh": Measure(lambda q: np.abs(q.partial)),
    "pcohy": Measure(lambda q: q.partial, dtype=complex),
    "locking": Measure(lambda q: q.locking, dtype=complex),
    "plv": Measure(lambda q: q.bivariate("plv")),
    "imcoh": Measure(lambda q: q.lag("imcoh")),
    "wpli": Measure(lambda q: q.lag("wpli")),
    "dpli": Measure(lambda q: q.lag("dpli")),
    "mvl": Measure(lambda q: q.bivariate("mvl")),
    "mi": Measure(lambda q: q.bivariate("mi")),
    "erpac": Measure(lambda q: q.bivariate("erpac")),
    "antisymmetric": Measure(lambda q: q.bivariate("antisymmetric")),
}
FITTED = tuple(name for name, entry in MEASURES.items() if entry.fitted)
OF_LAG = ("imcoh", "wpli", "dpli")
SLOPE_INDEX = "phase-slope-index"
# Not a measure: among the methods, it asks for samples with their amplitudes.
MODULI = "moduli"
# Nor is this one: it asks for each node's power, which has a value for each node and not each edge.
POWER = "power"
PARTIAL = ("pcoh", "pcohy")
# The measures that depend on the weight of amplitude, and all that depend on the model.
WEIGHTED = (*FITTED, "empirical")
MODELLED = (*WEIGHTED, *PARTIAL)
# The measures that condition on all the other channels.
JOINT = (*FITTED, *PARTIAL)


def any_of(methods: Collection[str], group: Collection[str]) -> bool:
    """Tell whether any of the methods is in a group."""
    return not set(methods).isdisjoint(group)


def needs_moduli(methods: Collection[str], model: Model) -> bool:
    """Tell whether the methods' samples must carry their amplitudes."""
    return any_of(methods, (*PARTIAL, *OF_LAG, MODULI)) or (
        model.weighted and any_of(methods, WEIGHTED)
    )


def measure(
    samples: Samples, model: Model, methods: Collection[str], edges: Edges
) -> Measured:
    """Return each method's ``(n_fits, n_edges)`` values, and the fits' residuals."""
    quantities = Quantities(samples, model, edges)
    values = {x: MEASURES[x].of(quantities) for x in methods if x != POWER}
    if POWER in methods:
        assert samples.power is not None
        values[POWER] = samples.power.mean(axis=-1)
    return values, quantities.residuals
