"""What every fit of coupling functions needs, and what it gives back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array, mean_of_fitted
from ...core.checks import check_count, check_number
from ...core.dynamics.basis import Basis
from ...core.dynamics.cycles import shuffle_cycles
from ...core.dynamics.window_means import midpoints
from ...phases.timing import slide
from ...results.functions import OF_SOURCE, component_strength, polar_similarity
from .options import Phases


@dataclass(frozen=True)
class Settings:
    """How the functions are inferred."""

    window: float
    overlap: float
    order: int
    propagation: float
    n_surrogates: int
    conditional: bool

    def __post_init__(self) -> None:
        check_number("window", self.window)
        check_number("overlap", self.overlap, zero=True)
        check_count("order", self.order)
        check_number("propagation", self.propagation, zero=True)
        check_count("n_surrogates, if not 0,", self.n_surrogates or 2, 2)
        if self.conditional not in (False, True):
            raise ValueError(
                f"conditional must be True or False; got {self.conditional!r}."
            )


def windows_of(phases: Phases, window: float, overlap: float = 0.0) -> list[slice]:
    """Cut the unbroken runs into windows."""
    return [
        slice(x[0], x[-1] + 1)
        for x in slide(phases.runs, phases.sfreq, window, overlap)
    ]


@dataclass(frozen=True, eq=False)
class Job:
    """The phases with their nodes' ``names``, and how they are fitted."""

    phases: Phases
    names: list[str]
    windows: list[slice]
    settings: Settings
    seed: int

    @cached_property
    def basis(self) -> Basis:
        """The terms of one pair."""
        return Basis.up_to(self.settings.order, len(self.phases.given))

    @cached_property
    def phasors(self) -> Array:
        """The sources and then the given phases, halfway through each step."""
        return midpoints(
            np.vstack([self.phases.sources, *(x.phase for x in self.phases.given)])
        )

    @property
    def components(self) -> list[str]:
        """The components that surrogates can judge."""
        return [*OF_SOURCE, "joint"] if self.phases.given else list(OF_SOURCE)

    @property
    def timing(self) -> tuple[int, float, float]:
        """The last arguments of ``infer``."""
        n_times = self.windows[0].stop - self.windows[0].start
        return n_times, self.phases.sfreq, self.settings.propagation

    def strengths(self, coefficients: Array) -> Array:
        """Replace the last axis, of terms, by the strengths of those components."""
        return np.stack(
            [component_strength(coefficients, self.basis, x) for x in self.components],
            axis=-1,
        )

    def similarity(self, coefficients: Array) -> Array:
        """Return the similarity's modulus of the mean of ``(n, n_windows, n_terms)`` functions."""
        return np.abs(
            polar_similarity(mean_of_fitted(coefficients, 1)[:, 0], self.basis)
        )

    def sources(self, nodes: Array, surrogate: int) -> Array:
        """Return some sources' phases; from surrogate 1 on, with shuffled cycles.

        The targets stay as they are. Shuffling a driven target would erase its
        modulation, and every source of about the driver's frequency would then pass.
        """
        phases = self.phases.sources[nodes]
        for node, phase in zip(nodes, phases if surrogate else []):
            rng = np.random.default_rng([self.seed, surrogate, node])
            for run in self.phases.runs:
                phase[run] = shuffle_cycles(phase[run], rng)
        return phases


@dataclass(frozen=True, eq=False)
class Fits:
    """Each pair's inference in each window, and its surrogates' figures; NaN until filled."""

    values: Array
    deviations: Array
    noise: Array
    surrogates: Array
    similarities: Array

    @classmethod
    def blank(cls, job: Job, n_pairs: int) -> "Fits":
        """Make room for some pairs."""
        shape = (n_pairs, len(job.windows), len(job.basis.sine))
        null = (n_pairs, job.settings.n_surrogates, len(job.components))
        return cls(
            *(np.full(x, np.nan) for x in (shape, shape, shape[:2], null, null[:2]))
        )
