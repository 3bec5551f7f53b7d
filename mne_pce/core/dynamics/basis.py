"""The Fourier terms in which a phase's velocity is expanded."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array


def count_terms(order: int, n_sources: int, n_given: int) -> int:
    """Return the size of a model, without building it."""
    harmonics = 2 * order
    return (1 + harmonics) * (1 + harmonics * n_given) * (1 + harmonics * n_sources)


@dataclass(frozen=True, eq=False)
class Basis:
    """Terms ``cos(a phi_source + b phi_target + c phi_given)``, or the sine.

    ``which`` numbers each term's given phase, and is -1 where ``c`` is 0. The constant is
    first, and then come the other terms without the source. With several sources those are
    shared, and each source has its own copy of the rest (Stankovski et al., 2015, New J Phys
    17:035002).
    """

    source: Array
    target: Array
    sine: Array
    given: Array
    which: Array

    @classmethod
    def up_to(cls, order: int, n_given: int = 0) -> "Basis":
        """Return the terms with ``|a|, |b|, |c| <= order``."""
        steps = range(-order, order + 1)
        thirds = [(0, -1), *((c, k) for k in range(n_given) for c in steps if c)]
        terms = [
            (a, b, sine, c, k)
            for a in range(order + 1)
            for c, k in thirds
            for b in steps
            for sine in (0, 1)
            if (a, b, c) > (0, 0, 0)
        ]
        return cls(*np.transpose([(0, 0, 0, 0, -1), *terms]))

    @property
    def order(self) -> int:
        """The highest harmonic."""
        return int(self.source.max())

    def __call__(
        self, source: Array, target: Array, given: Array | None = None
    ) -> Array:
        """Evaluate the terms along a new last axis, averaged over the given phases if None."""
        angles = np.multiply.outer(source, self.source) + np.multiply.outer(
            target, self.target
        )
        if given is None:
            return np.cos(angles - self.sine * np.pi / 2) * (self.given == 0)
        return np.cos(angles + self.given * given[self.which] - self.sine * np.pi / 2)

    def component(self, name: str) -> Array:
        """Return which terms make up a component of the target's equation."""
        source = self.source != 0
        target = self.target != 0
        given = self.given != 0
        return {
            "self": target & ~source & ~given,
            "direct": source & ~target & ~given,
            "common": source & target & ~given,
            "joint": source & given,
            "given": given & ~source,
            "net": source | (target & ~given),
        }[name]

    def places(self, n_sources: int) -> Array:
        """Return where each source's terms lie among those of a model of several."""
        own = self.source != 0
        return np.arange(len(own)) + np.outer(np.arange(n_sources), own * own.sum())

    def waves(self, n_sources: int) -> Array:
        """Return each such term's multiple of each phase: sources, given ones, and target."""
        places = self.places(n_sources)
        n_given = self.which.max() + 1
        waves = np.zeros((places.max() + 1, n_sources + n_given + 1), int)
        waves[places, np.arange(n_sources)[:, np.newaxis]] = self.source
        waves[places, n_sources + self.which.clip(0)] = self.given
        waves[places, -1] = self.target
        return waves
