"""Settle one penalty for all the fits of a frequency."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from mne.utils import logger

from ..core.arrays import flatten_samples
from ..core.model import ROUGH_TOL, Model, settle
from ..core.pce import N_PROBES, spread, warn_copies
from ..jobs import run_jobs
from .analysis import Analysis, Block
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


def _settle_frequency(
    analyses: Sequence[Analysis], freq: int
) -> tuple[Model, list[tuple[int, int]]]:
    """Cross-validate on a few fits, spread evenly over epochs, times and targets."""
    analysis = analyses[0]
    layout, model = analysis.layout, analysis.model
    n_samples = analysis.n_samples(freq)
    if not n_samples:
        return replace(model, reg=0.0), []
    n_rows, _, _, n_slots = layout.shape
    n_targets = len(layout.nodes) if layout.directed else 1
    affordable = max(2, 2**22 // (len(layout.nodes) * n_samples))
    count = min(N_PROBES, affordable, n_rows * n_slots * n_targets)
    chosen = zip(
        np.arange(count) * n_rows // count,
        np.resize(spread(n_slots, count), count),
        np.resize(spread(n_targets, count), count),
    )
    probes, groups, gap = [], [], 0
    extracted: dict[Block, Samples] = {}
    for row, slot, target in chosen:
        block = Block(
            freq, range(slot, slot + 1), range(row, row + 1) if layout.n_rows else None
        )
        if block not in extracted:
            extracted[block] = joined_samples(analyses, block)
        phasors = extracted[block].joint(0, target, model.marginals)
        _, n_epochs, n_points = phasors.shape
        probes.append(flatten_samples(phasors))
        if n_epochs > 1:
            groups.append(np.repeat(np.arange(n_epochs), n_points))
        else:
            points = analysis.windows.points[slot]
            groups.append(np.arange(n_points))
            share = analysis.edge(freq) / (points[-1] - points[0] + 1)
            gap = int(n_points * min(share, 0.1))
    return settle(model, probes, groups, gap)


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
