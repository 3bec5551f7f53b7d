"""Settle one penalty for all the fits of a frequency."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from mne.utils import logger

from ..core.arrays import Array, flatten_samples
from ..core.checks import warn
from ..core.model import ROUGH_TOL, Model
from ..core.pce import N_PROBES, spread, warn_copies
from ..core.selection import settle
from ..jobs import run_jobs
from .grid import Analysis, Block
from .samples import Samples

# A cross-validated penalty is itself known only to some per cent, so long runs of such
# fits stop early, at these residuals.
_MANY_FITS = 100
_MANY_FITS_TOL = {"ridge": 1e-3, "lasso": ROUGH_TOL}


def joined_samples(
    analyses: Sequence[Analysis], block: Block, methods: Sequence[str] = ()
) -> Samples:
    """Return a block's samples, with the epochs of several analyses in turn."""
    first, *others = (analysis.samples(block, methods) for analysis in analyses)
    return first.map(lambda *x: np.concatenate(x, axis=2), *others) if others else first


def _strongest_target(samples: Samples, directed: bool) -> int:
    """Return the target most locked to a source; others may hold no coupling to keep."""
    if not directed:
        return 0
    n_nodes = samples.phasors.shape[1]
    locking = samples.locking(np.divmod(np.arange(n_nodes**2), n_nodes))
    return int(np.abs(locking).argmax() % n_nodes)


def _warn_if_redundant(phasors: Array) -> None:
    """Warn if an unpenalised fit has enough samples only because neighbours repeat."""
    n_nodes, n_epochs, n_points = phasors.shape
    power = (np.abs(np.fft.fft(phasors[:, :10])) ** 2).mean(axis=(0, 1))
    # An epoch is worth as many samples as there are frequencies that share its power.
    n_effective = n_epochs * power.sum() ** 2 / (power**2).sum()
    if n_effective <= n_nodes:
        warn(
            f"A fit's {n_epochs * n_points} samples are worth about {n_effective:.0f} "
            f"independent ones, too few for {n_nodes} signals with reg=0, so the values "
            'will be far too large. Pool more, pick fewer channels, or use reg="auto".'
        )


def _settle_frequency(
    analyses: Sequence[Analysis], freq: int
) -> tuple[Model, list[tuple[int, int]]]:
    """Cross-validate on a few fits, spread evenly over epochs and times."""
    analysis = analyses[0]
    layout, model = analysis.layout, analysis.model
    n_samples = analysis.n_samples(freq)
    if not n_samples:
        return replace(model, reg=0.0), []
    n_rows, _, _, n_slots = layout.shape
    affordable = max(2, 2**22 // (len(layout.nodes) * n_samples))
    count = min(N_PROBES, affordable, n_rows * n_slots)
    chosen = zip(
        np.arange(count) * n_rows // count, np.resize(spread(n_slots, count), count)
    )
    probes, groups, gap = [], [], 0
    for row, slot in chosen:
        rows = range(row, row + 1) if layout.n_rows else None
        samples = joined_samples(analyses, Block(freq, range(slot, slot + 1), rows))
        phasors = samples.joint(
            0, _strongest_target(samples, layout.directed), model.marginals
        )
        _, n_epochs, n_points = phasors.shape
        probes.append(flatten_samples(phasors))
        if n_epochs > 1:
            groups.append(np.repeat(np.arange(n_epochs), n_points))
        else:
            points = analysis.windows.points[slot]
            groups.append(np.arange(n_points))
            share = analysis.edge(freq) / (points[-1] - points[0] + 1)
            gap = int(n_points * min(share, 0.1))
    if model.reg == 0:
        _warn_if_redundant(phasors)
    settled, copies = settle(model, probes, groups, gap)
    if model.reg == "auto" and n_epochs > 1 and count < n_slots:
        # The probes may miss a brief coupling, which a penalty for noise would erase.
        settled = settled.capped(len(phasors), n_epochs)
    return settled, copies


def settle_models(analyses: Sequence[Analysis], n_jobs: int | None) -> list[Model]:
    """Return the model of each frequency, with a numeric penalty."""
    analysis = analyses[0]
    layout, model = analysis.layout, analysis.model
    n_rows, _, n_freqs, n_slots = layout.shape
    n_nodes = len(layout.nodes) + (layout.directed or model.marginals)
    for one in analyses:
        for freq in range(n_freqs):
            if n_samples := one.n_samples(freq):
                model.check_samples(n_nodes, n_samples)
    results = list(
        run_jobs(
            _settle_frequency,
            analyses,
            range(n_freqs),
            n_jobs,
            "Choosing the penalty",
            small=analysis.small,
        )
    )
    names = analysis.recording.node_names + ["a fast rhythm"] * layout.directed
    warn_copies(sorted({pair for _, copies in results for pair in copies}), names)
    models = [settled for settled, _ in results]
    if model.reg != "auto":
        return models
    regs = [float(settled.reg) for settled in models]
    logger.info("Cross-validation chose reg from %.2g to %.2g.", min(regs), max(regs))
    if n_rows * n_slots > _MANY_FITS:
        return [replace(x, tol=_MANY_FITS_TOL[model.penalty]) for x in models]
    return models
