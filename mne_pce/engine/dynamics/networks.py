"""Coupling functions that are fitted together with other sources, or with given oscillators."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...caveats import warn
from ...core.arrays import Array, chunks, mean_of_fitted
from ...core.checks import listing
from ...core.dynamics.large import Tracker
from ...exceptions import FitWarning, TooFewDataWarning
from ...jobs import run_jobs
from ...results.conventions import Edges
from .equation import Equation
from .job import Fits, Job

_LABEL = "Inferring coupling functions"
# Surrogates share a window's terms: at most this many, while they hold so many numbers in all.
_MOST_TOGETHER = 40
_HELD = 2**23


@dataclass(frozen=True, eq=False)
class _Outcome:
    """The equation that was fitted, and by source its values, deviations and noise.

    ``locked`` names the sets of phases that stood in the way.
    """

    equation: Equation
    found: dict[int, tuple[Array, Array, Array]]
    locked: list[str]
    too_short: bool


def _infer(job: Job, equation: Equation) -> dict[int, tuple[Array, Array, Array]]:
    tracker = Tracker(equation.n_terms(job), *job.timing)
    found = (tracker.update(next(means)) for means in equation.means(job, job.windows))
    values, deviations, noise = map(np.array, zip(*found))
    places = job.basis.places(len(equation.sources))
    return {
        source: (values[:, own], deviations[:, own], noise)
        for source, own in zip(equation.sources, places)
    }


def _fit(job: Job, equation: Equation) -> _Outcome:
    """Fit an equation. Locked sources get no function, but one stays to speak for them all."""
    locked = list[str]()
    unknown = set[int]()
    while True:
        found = _infer(job, equation)
        failed = bool(np.isnan(found[equation.sources[0]][2]).any())
        sets = equation.locked(job) if failed else []
        if not sets:
            return _Outcome(
                equation,
                {k: v for k, v in found.items() if k not in unknown},
                locked,
                failed,
            )
        names = equation.names(job)
        n_sources = len(equation.sources)
        smallest = [x for x in sets if not any(set(y) < set(x) for y in sets)]
        locked += [" with ".join(names[n] for n in phases) for phases in smallest]
        among = [[n for n in phases if n < n_sources] for phases in smallest]
        unknown |= {equation.sources[n] for own in among for n in own}
        if not all(among) or unknown >= set(equation.sources):
            return _Outcome(equation, {}, locked, False)
        for place in sorted({own[-1] for own in among}, reverse=True):
            equation = equation.without(place)


def _surrogates(
    job: Job, task: tuple[Equation, Array, list[tuple[int, int]]]
) -> list[tuple[Array, float]]:
    """Return shuffled sources' strengths in each window, in deviations, and their similarity."""
    equation, noises, shuffled = task
    places = dict(zip(equation.sources, job.basis.places(len(equation.sources))))
    trackers = [Tracker(equation.n_terms(job), *job.timing) for _ in shuffled]
    found = np.empty((2, len(shuffled), len(noises), len(job.basis.sine)))
    for window, means in enumerate(equation.means(job, job.windows, shuffled)):
        for number, (tracker, own, (source, _)) in enumerate(
            zip(trackers, means, shuffled)
        ):
            found[:, number, window] = np.array(
                tracker.update(own, noises[window])[:2]
            )[:, places[source]]
    ratios = job.strengths(found[0]) / job.strengths(found[1])
    return list(zip(ratios, job.similarity(found[0])))


def _shortness(job: Job, equation: Equation) -> str:
    n_terms = equation.n_terms(job)
    longest = len(job.phases.longest_run) / job.phases.sfreq
    least = max(equation.least_window(job), 1.25 * job.settings.window)
    length = equation.window_that_would_do(job, least)
    remedy = (
        f"use window={length:g} s or more"
        if length
        else f"it needs over {max(least, longest):.0f} s, so use a longer recording"
    )
    return (
        f"A window of {job.settings.window:g} s is too short to tell the model's {n_terms} terms "
        f"apart; {remedy}, or fewer channels or a lower order."
    )


def _equations(job: Job, edges: Edges) -> dict[Equation, dict[int, list[int]]]:
    """Return the equations that the edges need, each with the numbers of its sources' edges."""
    same = job.phases.sources is job.phases.targets
    nodes = range(len(job.names))
    wanted: dict[tuple[tuple[int, ...], int], dict[int, list[int]]] = {}
    for number, (row, column) in enumerate(zip(*(x.tolist() for x in edges))):
        sources = nodes if job.settings.conditional else [row]
        if not (same and row == column):
            key = tuple(x for x in sources if not (same and x == column)), column
            wanted.setdefault(key, {}).setdefault(row, []).append(number)
    return {Equation(*key): own for key, own in wanted.items()}


def _report(job: Job, outcomes: list[_Outcome]) -> None:
    """Say what could not be fitted, and refuse if short windows left nothing at all."""
    short = [x for x in outcomes if x.too_short]
    fitted = (np.isfinite(own[2]).any() for x in outcomes for own in x.found.values())
    if short and not any(fitted):
        raise ValueError(_shortness(job, short[0].equation))
    if locked := dict.fromkeys(words for x in outcomes for words in x.locked):
        warn(
            f"These phases are so locked that their drives cannot be told apart: "
            f"{listing(locked)}. Their functions hold NaN; leave one of each set out.",
            FitWarning,
        )
    if short:
        targets = dict.fromkeys(job.names[x.equation.target] for x in short)
        warn(
            f"Some windows of the targets {listing(targets)} hold NaN. "
            + _shortness(job, short[0].equation),
            TooFewDataWarning,
        )


def fit_networks(
    job: Job, edges: Edges, places: Array, fits: Fits, n_jobs: int | None
) -> None:
    """Fit the edges, and store each at its place."""
    wanted = _equations(job, edges)
    if not wanted:
        return
    neediest = max(wanted, key=lambda x: x.least_window(job))
    if neediest.least_window(job) > job.settings.window:
        raise ValueError(_shortness(job, neediest))
    outcomes = list(run_jobs(_fit, job, list(wanted), n_jobs, _LABEL))
    _report(job, outcomes)
    tasks = []
    slots = []
    for outcome, own in zip(outcomes, wanted.values()):
        shuffled = []
        for source in sorted(own.keys() & outcome.found.keys()):
            at = places[own[source]]
            fits.values[at], fits.deviations[at], fits.noise[at] = outcome.found[source]
            shuffled += [
                (source, number + 1) for number in range(job.settings.n_surrogates)
            ]
            slots += [(at, number) for number in range(job.settings.n_surrogates)]
        size = max(
            outcome.equation.n_terms(job) ** 2 + len(job.phases.times),
            _HELD / _MOST_TOGETHER,
        )
        for some in chunks(len(shuffled), size, _HELD):
            tasks.append((outcome.equation, fits.noise[at[0]].copy(), shuffled[some]))
    results = run_jobs(_surrogates, job, tasks, n_jobs, "Surrogates")
    for (ratios, similarity), (at, number) in zip(chain.from_iterable(results), slots):
        fits.similarities[at, number] = similarity
        # A source that resembles another is less certain than its shuffled copy, which does
        # not. So the surrogates are brought to the source's own uncertainty.
        fits.surrogates[at, number] = mean_of_fitted(
            ratios * job.strengths(fits.deviations[at]), 1
        )[:, 0]
