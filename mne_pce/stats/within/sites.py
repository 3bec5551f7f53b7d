"""Whether phase-amplitude coupling between two channels is more than one source seen twice."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import false_discovery_control

from ...caveats import Caveat
from ...core.arrays import Array
from ...core.checks import listing
from ...engine.cross_frequency.samples import ANTISYMMETRIC
from ...engine.grid import Analysis
from ...exceptions import MixingWarning, TooFewDataError
from ...results.fields.tested import Tested
from ...results.layout import Layout
from ..common.inference import Inference
from .presence import PresenceTest, pooled_evidence


def of_two_channels(layout: Layout, marks: Array) -> Array:
    """Keep the marks of edges whose phase and amplitude are of different channels."""
    return marks & np.not_equal(*layout.edges)[:, np.newaxis, np.newaxis]


def mixture_pvalues(
    analysis: Analysis,
    findings: Array,
    block_duration: float | None,
    n_jobs: int | None,
) -> Array:
    """Return the antisymmetric test's p-values of some findings, and NaN elsewhere."""
    if not findings.any():
        return np.full(findings.shape, np.nan)
    # The seed is fixed, since a test that needs no rng must not come to depend on one.
    inference = Inference.of(None, 0.05, 2000, 0)
    try:
        test = PresenceTest.of(
            analysis, ANTISYMMETRIC, inference, block_duration=block_duration
        )
    except TooFewDataError:
        return np.where(findings, 1, np.nan)
    (evidence,) = pooled_evidence([test], [], "all", n_jobs)
    return np.where(findings, np.nan_to_num(evidence.pvalue, nan=1), np.nan)


def between_sites(
    layout: Layout, pvalue: Array, alpha: float
) -> tuple[Array, Sequence[Caveat]]:
    """Mark the findings that pass, at a false discovery rate among them, and name the rest."""
    findings = np.isfinite(pvalue)
    passed = np.zeros(pvalue.shape, bool)
    if findings.any():
        passed[findings] = false_discovery_control(pvalue[findings]) <= alpha
    failed = findings.any(axis=(0, 2, 3)) & ~passed.any(axis=(0, 2, 3))
    if not failed.any():
        return passed, ()
    names = np.array(layout.node_names)[np.array(layout.edges)[:, failed]]
    message = (
        f"The coupling of {listing(map(' to '.join, names.T), 5)} may be one source with "
        "coupling of its own that both channels see: it does not pass the antisymmetric test. "
        "Report as coupling between two sites only what between_sites marks."
    )
    return passed, (Caveat(message, MixingWarning),)


def with_sites(
    analysis: Analysis, tested: Tested, block_duration: float | None, n_jobs: int | None
) -> Tested:
    """Add ``between_sites`` to a test of phase-amplitude coupling."""
    findings = of_two_channels(analysis.layout, tested.significant)
    if tested.attrs["tested"] == ANTISYMMETRIC:
        return tested.with_fields({}, between_sites=findings)
    pvalue = mixture_pvalues(analysis, findings, block_duration, n_jobs)
    passed, caveats = between_sites(analysis.layout, pvalue, tested.attrs["alpha"])
    tested = replace(tested, caveats=(*tested.caveats, *caveats))
    return tested.with_fields({}, between_sites=passed)
