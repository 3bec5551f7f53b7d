"""Choose one penalty and one weight of amplitude for all the fits of a frequency."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from mne.utils import logger

from ..caveats import warn
from ..core.arrays import Array, flatten_samples, mean_outer, spread
from ..core.model.fitting import ROUGH_TOL, Model
from ..core.pce import N_PROBES, warn_copies
from ..core.tuning.cross_validation import (
    N_FOLDS,
    Probes,
    choose_shrinkage,
    tune,
    tune_amplitude,
)
from ..exceptions import FitWarning, TooFewDataWarning
from ..jobs import run_jobs
from .grid import Analysis, Block
from .measures import FITTED, JOINT, MODELLED, PARTIAL, WEIGHTED, any_of
from .samples import Samples

# Long runs of cross-validated fits stop early. In ``benchmarks.thresholds penalty`` that changes
# K by 4e-4, a twentieth of what 10% more penalty does. Below 100 fits it would save little.
_MANY_FITS = 100
_MANY_FITS_TOL = {"ridge": 1e-3, "lasso": ROUGH_TOL}
# There too, a ridge this many times the spread of the covariance correlates 0.99 with the PLV.
_DOMINANT = 3.0


class _Tuned(NamedTuple):
    model: Model
    copies: Sequence[tuple[int, int]] = ()
    scaled_plv: bool = False
    measured: Any = None


def joined_samples(
    analyses: Sequence[Analysis], block: Block, methods: Sequence[str] = ()
) -> Samples:
    """Return a block's samples, with the epochs of several analyses in turn."""
    first, *others = (analysis.samples(block, methods) for analysis in analyses)
    if not others:
        return first
    if analyses[0].model.weighted:
        others = [other.with_power_of(first) for other in others]
    return first.map(lambda *x: np.concatenate(x, axis=2), *others)


def _strongest_target(samples: Samples, directed: bool) -> int:
    """Return the target most locked to a source; others may hold no coupling to keep."""
    if not directed:
        return 0
    n_nodes = samples.phasors.shape[1]
    locking = samples.locking(np.divmod(np.arange(n_nodes**2), n_nodes))
    return int(np.abs(locking).argmax() % n_nodes)


def _n_independent(phasors: Array) -> float:
    """Count an epoch as worth as many samples as there are frequencies that share its power."""
    power = (np.abs(np.fft.fft(phasors[:16, :10])) ** 2).mean(axis=(0, 1))
    return phasors.shape[1] * power.sum() ** 2 / (power**2).sum()


def _warn_if_redundant(phasors: Array) -> None:
    """Warn if an unpenalised fit has enough samples only because neighbours repeat."""
    n_nodes, n_epochs, n_points = phasors.shape
    if (n_effective := _n_independent(phasors)) <= n_nodes:
        warn(
            f"A fit's {n_epochs * n_points} samples are worth about {n_effective:.0f} "
            f"independent ones, too few for {n_nodes} signals with reg=0, so the values "
            'will be far too large. Pool more, pick fewer channels, or use reg="auto".',
            TooFewDataWarning,
        )


def _is_scaled_plv(phasors: Array, model: Model) -> bool:
    """Tell whether the ridge swamps the conditioning, in data that may hold relays.

    A strong penalty is also the right answer to ample data without any coupling.
    """
    if model.penalty != "ridge" or float(model.reg) < _DOMINANT:
        return False
    samples = flatten_samples(phasors)
    n_nodes = len(phasors)
    samples = samples[:, :: 1 + samples.shape[1] // (200 * n_nodes)]
    largest = np.linalg.eigvalsh(mean_outer(samples, samples))[-1]
    share = n_nodes / min(_n_independent(phasors), samples.shape[1])
    # A single epoch is always short of samples, as its estimator says.
    scarce = share > 1 and phasors.shape[1] > 1
    # Noise alone stays within the edge of Marchenko and Pastur (1967); 30% is for finite sizes.
    coupled = largest > 1.3 * (1 + share**0.5) ** 2
    return float(model.reg) > _DOMINANT * largest**0.5 and (scarce or coupled)


def _epoch_groups(analyses: Sequence[Analysis]) -> Array:
    """Label the epochs for cross-validation, so that those that overlap share a fold."""
    places: list[int] = []
    for analysis in analyses:
        own = np.arange(analysis.n_epochs)
        if analysis.overlap is not None:
            blocks = analysis.overlap.blocks(analysis.reach)
            own = np.searchsorted(np.sort(blocks), blocks)
        places.extend(len(places) + own)
    folds = np.array(places) * min(N_FOLDS, len(places)) // len(places)
    return folds if np.ptp(folds) else np.arange(len(places))


def _probes(
    analyses: Sequence[Analysis], methods: Sequence[str], freq: int
) -> tuple[Probes, Samples]:
    """Extract a few fits, spread evenly over epochs and times; the last is returned too."""
    analysis = analyses[0]
    layout = analysis.layout
    model = analysis.model
    n_rows, _, _, n_slots = layout.shape
    affordable = max(2, 2**22 // (len(layout.nodes) * analysis.n_samples(freq)))
    count = min(N_PROBES, affordable, n_rows * n_slots)
    chosen = zip(
        np.arange(count) * n_rows // count, np.resize(spread(n_slots, count), count)
    )
    fits = []
    groups = []
    gap = 0
    for row, slot in chosen:
        rows = range(row, row + 1) if layout.n_rows else None
        samples = joined_samples(
            analyses, Block(freq, range(slot, slot + 1), rows), methods
        )
        fits.append((samples, _strongest_target(samples, layout.directed)))
        n_epochs, n_points = samples.phasors.shape[2:]
        if n_epochs > 1:
            groups.append(np.repeat(_epoch_groups(analyses), n_points))
        else:
            points = analysis.windows.points[slot]
            groups.append(np.arange(n_points))
            share = analysis.edge(freq) / (points[-1] - points[0] + 1)
            gap = int(n_points * min(share, 0.1))

    @lru_cache(1)
    def at(gamma: float) -> list[Array]:
        weighted = replace(model, amplitude=gamma)
        return [flatten_samples(x.joint(0, target, weighted)) for x, target in fits]

    return Probes(at, groups, gap), samples


class _Request(NamedTuple):
    analyses: Sequence[Analysis]
    methods: Sequence[str]
    then: Callable[[Samples, Model], Any] | None


def _tune_frequency(request: _Request, freq: int) -> _Tuned:
    analyses, methods, then = request
    model = analyses[0].model
    if not analyses[0].n_samples(freq):
        gamma = 0.0 if model.amplitude == "auto" else model.amplitude
        return _Tuned(replace(model, reg=0.0, amplitude=gamma))
    extracted = [method for method in methods if then or method in MODELLED]
    probes, samples = _probes(analyses, extracted, freq)
    tuned = _choose(analyses, methods, probes)
    del probes
    return tuned._replace(measured=then and then(samples, tuned.model))


def _choose(
    analyses: Sequence[Analysis], methods: Sequence[str], probes: Probes
) -> _Tuned:
    """Choose what the methods need of one frequency's model, and find the copies."""
    model = analyses[0].model
    n_slots = analyses[0].layout.shape[3]
    if not any_of(methods, JOINT):
        return _Tuned(tune_amplitude(model, probes))
    n_nodes = len(probes.at(0.0)[-1])
    n_epochs = sum(x.n_epochs for x in analyses)
    copies = probes.copies
    tuned = model
    phasors = probes.at(0.0)[-1].reshape(n_nodes, n_epochs, -1)
    if model.reg == 0:
        _warn_if_redundant(phasors)
    if any_of(methods, FITTED):
        tuned = tune(model, probes)
        if model.reg == "auto" and n_epochs > 1 and len(probes.groups) < n_slots:
            # The probes may miss a brief coupling, which a penalty for noise would erase.
            tuned = tuned.capped(n_nodes, n_epochs)
    elif any_of(methods, WEIGHTED):
        tuned = tune_amplitude(model, probes)
    if any_of(methods, PARTIAL):
        tuned = replace(tuned, shrinkage=choose_shrinkage(model.reg, probes))
    return _Tuned(
        tuned, copies, any_of(methods, FITTED) and _is_scaled_plv(phasors, tuned)
    )


def _with_one_penalty(models: list[Model]) -> list[Model]:
    """Give every frequency the median penalty; the lower of two, which erases less."""
    changes: dict[str, Any] = {}
    for name in ("reg", "shrinkage"):
        values = sorted(
            x for model in models if (x := getattr(model, name)) and x != "auto"
        )
        if values:
            changes[name] = values[(len(values) - 1) // 2]
    return [replace(model, **changes) for model in models]


def tune_models(
    analyses: Sequence[Analysis], methods: Collection[str], n_jobs: int | None
) -> list[Model]:
    """Return each frequency's model, with numbers for all that the methods need of it."""
    return tune_and_measure(analyses, methods, n_jobs, None)[0]


def tune_and_measure(
    analyses: Sequence[Analysis],
    methods: Collection[str],
    n_jobs: int | None,
    measure: Callable[[Samples, Model], Any] | None,
) -> tuple[list[Model], dict[int, Any]]:
    """Choose the models, and ``measure`` the frequencies whose only fit is then at hand."""
    analysis = analyses[0]
    layout = analysis.layout
    model = analysis.model
    n_rows, _, n_freqs, n_slots = layout.shape
    if any_of(methods, JOINT):
        n_nodes = len(layout.nodes) + (layout.directed or model.marginals)
        for one in analyses:
            one.dimensions.check()
            for n_samples in filter(None, map(one.n_samples, range(n_freqs))):
                model.check_samples(n_nodes, n_samples)
    elif not (model.amplitude == "auto" and any_of(methods, WEIGHTED)):
        return [model] * n_freqs, {}
    then = measure if n_rows * n_slots == 1 and not model.shared else None
    results = list(
        run_jobs(
            _tune_frequency,
            _Request(analyses, list(methods), then),
            range(n_freqs),
            n_jobs,
            "Fitting" if then else "Choosing the penalty",
            small=analysis.small,
        )
    )
    names = list(analysis.recording.node_names)
    if layout.directed:
        names.append("a fast rhythm")
    warn_copies(sorted({pair for one in results for pair in one.copies}), names)
    models = [one.model for one in results]
    if model.shared:
        models = _with_one_penalty(models)
    if np.mean([one.scaled_plv for one in results]) > 0.5:
        reg = np.median([float(tuned.reg) for tuned in models])
        warn(
            f"The penalty (reg={reg:.2g}) is so strong that PCE is little more than a scaled "
            "PLV, and does not tell direct from relayed links. Add epochs, pool more "
            "samples, pick fewer channels or lower reg.",
            FitWarning,
        )
    measured = {k: x.measured for k, x in enumerate(results) if x.measured is not None}
    if model.reg != "auto" or not any_of(methods, FITTED):
        return models, measured
    regs = [float(tuned.reg) for tuned in models]
    logger.info("Cross-validation chose reg from %.2g to %.2g.", min(regs), max(regs))
    if n_rows * n_slots > _MANY_FITS:
        models = [replace(x, tol=_MANY_FITS_TOL[model.penalty]) for x in models]
    return models, measured
