"""The conditional test: that an edge is absent, whatever the other edges are."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, chunks, unit
from ..core.checks import warn
from ..core.influence import (
    MIN_UNITS,
    Influences,
    flipped_wald,
    influences,
    wald,
    wald_pvalue,
)
from ..engine.grid import Analysis
from ..engine.samples import Samples
from ..results.conventions import Edges
from .evidence import Evidence
from .result import Inference

# Entries of a null distribution that are held at a time.
NULL_ENTRIES = 2**20


class TooFewDataError(ValueError):
    """The data are too few for the test to be valid."""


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
    n_freqs = analysis.layout.shape[2]
    phased = np.array([analysis.n_samples(freq) > 0 for freq in range(n_freqs)])
    untested = np.isnan(evidence.pvalue[0]).all(axis=0)
    advice = (
        "A fit needs about three independent samples per channel, and more if coupling "
        "is strong. Pool more samples (faverage, window), pick fewer channels, or add "
        "epochs."
    )
    counts = _counts(analysis, n_units)
    if untested.all():
        raise TooFewDataError(f"Too few data for a valid test: {counts}. {advice}")
    if n_failed := (untested & phased[:, np.newaxis]).sum():
        warn(
            f"Too few data for a valid test in {n_failed} of {untested.size} fits, whose "
            f"p-values are NaN: {counts}. {advice}"
        )


@dataclass(frozen=True, eq=False)
class Conditional:
    """The conditional test of one fit's edges; ``lagged`` tests Im K alone."""

    edges: Edges
    directed: bool
    marginals: bool
    lagged: bool
    inference: Inference

    @classmethod
    def of(cls, analysis: Analysis, method: str, inference: Inference) -> "Conditional":
        """Set the test up for an analysis's edges."""
        layout, lagged = analysis.layout, method == "pce_imag"
        return cls(
            layout.edges, layout.directed, analysis.model.marginals, lagged, inference
        )

    def influences(self, samples: Samples) -> Influences:
        """Return the edges' unpenalised coupling, and each epoch's influence on it."""
        rows, columns = self.edges
        if not self.directed:
            marginals = self.marginals and samples.phasors.size > 0
            return influences(samples.joint(0, 0, marginals), rows, columns)
        _, n_nodes, n_epochs, _ = samples.phasors.shape
        coupling = np.empty(len(rows), complex)
        values = np.empty((n_epochs, len(rows)), np.complex64)
        for target in np.unique(columns):
            own = columns == target
            last = np.full(own.sum(), n_nodes)
            found = influences(samples.joint(0, target, False), rows[own], last)
            coupling[own], values[:, own] = found.coupling, found.values
        return Influences(coupling, values)

    def direction(self, found: Influences) -> Array:
        """Return the direction in the complex plane along which the measure grows."""
        return np.array(1j) if self.lagged else unit(np.nan_to_num(found.coupling))

    def null_max(self, values: Array) -> Array:
        """Return the null distribution of these edges' largest Wald statistic."""
        signs = self.inference.signs(len(values))
        largest = np.full(len(signs), -np.inf)
        for part in chunks(values.shape[1], len(signs), NULL_ENTRIES):
            null = flipped_wald(signs, values[:, part], self.lagged)
            largest = np.fmax(largest, np.fmax.reduce(null, axis=1))
        return largest

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        """Test each edge."""
        found = self.influences(samples)
        n_epochs, along = len(found.values), self.direction(found).conj()
        score = wald(found.coupling, found.values, self.lagged)
        size = (found.coupling * along).real
        error = np.sqrt(n_epochs) * (found.values * along).real.std(axis=0, ddof=1)
        return Evidence(
            statistic=size / error
            if self.lagged
            else score * (n_epochs - 1) / n_epochs,
            pvalue=wald_pvalue(score, n_epochs, self.lagged),
            score=score,
            null_max=self.null_max(found.values)
            if self.inference.correction == "max"
            else None,
            extras={"unpenalized": size, "standard_error": error},
        )
