"""Refuse, or warn of, data that are too few for a valid test."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from mne.utils import logger

from ...caveats import warn
from ...core.arrays import Array
from ...core.inference.influence import MIN_UNITS
from ...engine.grid import Analysis
from ...engine.samples import Samples
from ...exceptions import TooFewDataError, TooFewDataWarning
from .evidence import Evidence

Outcome = TypeVar("Outcome")
# Six epochs have 720 orders; fewer leave a permutation test almost no resolution.
MIN_SHUFFLED = 6


class UntestableError(Exception):
    """A fit could not be tested, and the caller has another way."""


def check_testable(
    samples: Samples, evidence: Evidence, targets: Array | None
) -> Evidence:
    """Give up at a fit, or one of its edges' ``targets``, that could not be tested."""
    tested = np.isfinite(evidence.pvalue)
    failed = not tested.any()
    if targets is not None and len(targets) == len(tested):
        failed = not np.isin(targets, targets[tested]).all()
    if failed and samples.phasors.size:
        raise UntestableError
    return evidence


def _counts(analysis: Analysis, n_units: int) -> str:
    units = "blocks" if analysis.recording.continuous else "epochs"
    n_samples = analysis.most_samples
    return f"{n_units} {units} ({n_samples} samples) of {len(analysis.layout.nodes)} channels"


def check_units(analysis: Analysis, n_units: int, minimum: int = MIN_UNITS) -> None:
    """Refuse to test fewer independent units than the test needs."""
    if n_units < minimum:
        remedy = "record more trials"
        if analysis.recording.continuous:
            remedy = "use a longer recording or a shorter block_duration"
        raise TooFewDataError(
            f"Too few data for a valid test: {_counts(analysis, n_units)}, where at "
            f"least {minimum} independent units are needed; {remedy}."
        )


def check_validity(analysis: Analysis, n_units: int, evidence: Evidence) -> None:
    """Refuse a result in which no fit could be tested, and warn if only some could."""
    phased = [analysis.n_samples(freq) > 0 for freq in range(analysis.layout.shape[2])]
    untested = (
        np.isnan(evidence.pvalue[0]).all(axis=0) & np.array(phased)[:, np.newaxis]
    )
    advice = (
        "A fit needs about three independent samples per channel, and more if coupling "
        "is strong. Pool more samples (faverage, window), pick fewer channels, or add "
        'epochs. edge_test, pac_test and nm_test need fewer with conditioning="local".'
    )
    counts = _counts(analysis, n_units)
    if np.isnan(evidence.pvalue).all():
        raise TooFewDataError(f"Too few data for a valid test: {counts}. {advice}")
    if n_failed := untested.sum():
        warn(
            f"Too few data for a valid test in {n_failed} of {untested.size} fits, whose "
            f"p-values are NaN: {counts}. {advice}",
            TooFewDataWarning,
        )


def conditioned(run: Callable[[str], Outcome], conditioning: str) -> Outcome:
    """Call ``run(conditioning)``, and again with ``"local"`` if the data are too few for that.

    All the fits are tested again, so that one result never mixes the two kinds.
    """
    try:
        return run(conditioning)
    except UntestableError:
        logger.info(
            "The data are too few to condition on all channels, so each edge is "
            "conditioned on its likeliest relays."
        )
        return run("local")
