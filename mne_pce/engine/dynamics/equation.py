"""One target's equation in several phases, and whether the data can determine it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...core.dynamics.basis import count_terms
from ...core.dynamics.bayesian import well_posed
from ...core.dynamics.window_means import Means, midpoints, network_means
from .job import Job, windows_of

# Two terms that are this coherent over the whole recording are one term.
_LOCKED = 0.97
_MOST_POINTS = 1000
# How many independent values a window must hold for each term.
_MARGIN = 1.1


@dataclass(frozen=True, eq=False)
class Equation:
    """The velocity of a target, in terms of some sources and the given oscillators."""

    sources: tuple[int, ...]
    target: int

    def means(
        self,
        job: Job,
        windows: Sequence[slice],
        shuffled: Sequence[tuple[int, int]] = (),
    ) -> Iterator[Iterator[Means]]:
        """Yield each window's means: of the data, or for each ``shuffled`` source and surrogate."""
        phasors = job.phasors
        target = job.phases.targets[self.target]
        rows = [*self.sources, *range(len(job.phases.sources), len(phasors))]
        others = [
            (rows.index(x), job.sources(np.array([x]), number)[0])
            for x, number in shuffled
        ]
        for window in windows:
            own = np.vstack(
                [
                    phasors[rows, window.start : window.stop - 1],
                    midpoints(target[window]),
                ]
            )
            speed = np.diff(target[window]) * job.phases.sfreq
            stand_ins = [(place, midpoints(phase[window])) for place, phase in others]
            yield network_means(own, speed, len(self.sources), job.basis, stand_ins)

    def _angles(self, job: Job, points: Array) -> Array:
        phases = job.phases
        rows = [
            *(phases.sources[n] for n in self.sources),
            *(x.phase for x in phases.given),
        ]
        return np.array([row[points] for row in [*rows, phases.targets[self.target]]])

    def names(self, job: Job) -> list[str]:
        """Name the phases: the sources, the given ones and the target."""
        given = (f"the given {x.name}" for x in job.phases.given)
        return [
            *(job.names[n] for n in self.sources),
            *given,
            f"the target {job.names[self.target]}",
        ]

    def locked(self, job: Job) -> list[tuple[int, ...]]:
        """Return the sets of phases, by place in ``names``, that are locked throughout.

        Two terms coincide when the difference of their waves is constant, so its phases are those.
        """
        n_times = len(job.phases.times)
        points = np.random.default_rng(0).choice(
            n_times, min(n_times, _MOST_POINTS), replace=False
        )
        waves = job.basis.waves(len(self.sources))[::2]
        values = np.exp(1j * (waves @ self._angles(job, points))).astype(np.complex64)
        found = set()
        for sign, other in [(-1, values.conj()), (1, values)]:
            rows, columns = np.nonzero(np.abs(values @ other.T) > _LOCKED * len(points))
            found |= {
                tuple(np.flatnonzero(x).tolist())
                for x in waves[rows] + sign * waves[columns]
            }
        return sorted(found - {()}, key=lambda x: (len(x), x))

    def without(self, place: int) -> "Equation":
        """Take out one source."""
        return replace(self, sources=self.sources[:place] + self.sources[place + 1 :])

    def n_terms(self, job: Job) -> int:
        """Return the size of the model."""
        return count_terms(job.settings.order, len(self.sources), len(job.phases.given))

    def least_window(self, job: Job) -> float:
        """Return the seconds that hold as many independent values as the terms need.

        The terms reach up to ``order`` times the sum of a source's, a given and the target's
        frequency, and a second holds two values for each Hz of that.
        """
        run = job.phases.longest_run
        sfreq = job.phases.sfreq
        turns = np.ptp(self._angles(job, run[[0, -1]]), axis=1) / (2 * np.pi)
        sources, given, target = np.split(
            turns * sfreq / (len(run) - 1), [len(self.sources), -1]
        )
        highest = job.settings.order * (
            sources.max() + given.max(initial=0) + target[0]
        )
        return _MARGIN * self.n_terms(job) / float(np.clip(2 * highest, 1e-9, sfreq))

    def window_that_would_do(self, job: Job, least: float) -> float | None:
        """Search upward for a length at which every window is well-posed."""
        longest = len(job.phases.longest_run) / job.phases.sfreq
        while (length := min(np.ceil(least), np.floor(10 * longest) / 10)) >= least:
            if all(
                well_posed(next(x).gram)[0]
                for x in self.means(job, windows_of(job.phases, length))
            ):
                return float(length)
            least = (
                1.5 * length
                if 1.5 * length < longest
                else max(longest - 0.1, length + 0.05)
            )
        return None
