"""The phases behind a batch of fits."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import numpy as np

from ..core.arrays import Array, unit
from ..core.model.amplitude import weights, without_artefacts
from ..core.model.fitting import Model
from ..core.model.lost_rank import Undetermined, deflate, identifiable
from ..results.conventions import Edges

Self = TypeVar("Self", bound="Samples")


def weighted(phasors: Array, moduli: Array | None, gamma: float | str) -> Array:
    """Weight phasors by a power of their amplitude, over all their epochs and points."""
    if not gamma or not phasors.size:
        return phasors
    assert moduli is not None
    return phasors * weights(without_artefacts(moduli), float(gamma), (-2, -1)).astype(
        phasors.real.dtype
    )


class Samples(ABC):
    """Arrays whose first axes are ``(n_fits, n_nodes, n_epochs, n_points)``.

    An epoch's points run through time first, with ``per_time`` of them (frequency bins
    and tapers) at each time. ``moduli`` are the phasors' amplitudes, if these are needed.
    If the signals have ``lost`` dimensions, as ``(n_nodes, n_lost)`` sums that vanish, joint
    fits take the ``filled`` complex samples instead. ``power`` is each epoch's spectral density, as
    ``(n_fits, n_nodes, n_epochs)``, if that was asked for.
    """

    ARRAYS: ClassVar[tuple[str, ...]]
    phasors: Array
    moduli: Array | None
    filled: Array | None
    lost: Array | None
    power: Array | None
    per_time: int

    @abstractmethod
    def joint(self, fit: int, target: int, model: Model) -> Array:
        """Return the ``(n_nodes, n_epochs, n_points)`` samples that one model is fitted to."""

    @abstractmethod
    def coupling(self, model: Model, edges: Edges) -> tuple[Array, Array]:
        """Return the ``(n_fits, n_edges)`` coupling and each fit's residual."""

    @abstractmethod
    def pairs(self, gamma: float) -> tuple[Array, Array]:
        """Return the ``(n_fits, n_nodes, n_samples)`` weighted samples of rows and columns."""

    def partial(self, model: Model, edges: Edges) -> Array:
        """Return the ``(n_fits, n_edges)`` partial coherency, in families that have it."""
        raise NotImplementedError

    def lag(self, method: str, edges: Edges) -> Array:
        """Return a ``(n_fits, n_edges)`` pairwise measure of lag, in families that have them."""
        raise NotImplementedError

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

    def for_model(self, fits: slice = slice(None)) -> tuple[Array, Array | None]:
        """Return some fits' phasors and moduli, as joint fits take them."""
        if self.filled is not None:
            return unit(self.filled[fits]), np.abs(self.filled[fits])
        return self.phasors[fits], None if self.moduli is None else self.moduli[fits]

    def lost_basis(
        self, n_nodes: int, fits: slice = slice(None)
    ) -> Undetermined | None:
        """Return the lost dimensions of fits that may have further nodes, at unit power."""
        if self.lost is None or self.filled is None or not self.filled.size:
            return None
        if not identifiable(len(self.lost), len(self.lost) - self.lost.shape[1]):
            return None
        power = np.mean(
            without_artefacts(np.abs(self.filled[fits]).astype(float)) ** 2, axis=(2, 3)
        )
        return Undetermined.of(self.lost, power, n_nodes)

    def identified(self, coupling: Array, fits: slice = slice(None)) -> Array:
        """Take out of fitted matrices what is undetermined; the lasso's zeros stay."""
        basis = self.lost_basis(coupling.shape[-1], fits)
        return (
            coupling if basis is None else deflate(coupling, basis)[0] * (coupling != 0)
        )

    def with_power_of(self: Self, other: Self) -> Self:
        """Match each node's power to other samples', as fitting the two apart would."""
        changes = {}
        for name in {"moduli", "target_moduli", "filled"}.intersection(self.ARRAYS):
            own, goal = getattr(self, name), getattr(other, name)
            if own is not None and own.size:
                powers = [
                    np.mean(without_artefacts(np.abs(x)) ** 2, (2, 3), keepdims=True)
                    for x in (goal, own)
                ]
                changes[name] = own * np.sqrt(powers[0] / powers[1])
        instance: Any = self
        return replace(instance, **changes)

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
