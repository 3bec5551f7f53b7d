"""Gather the evidence that edges are present, under any of the nulls."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mne.utils import logger

from ..core.arrays import unit
from ..core.checks import check_number, check_option
from ..core.influence import MIN_UNITS
from ..core.model import Model
from ..engine.estimation import estimate
from ..engine.grid import Analysis
from ..engine.samples import Samples
from ..results.conventions import Edges
from ..results.layout import Container
from .conditional import Conditional
from .driver import walk
from .evidence import Evidence
from .resampling import Surrogates, resample
from .result import Inference
from .units import Units, find_units
from .validity import (
    MIN_SHUFFLED,
    Insisting,
    UntestableError,
    check_units,
    check_validity,
)

_WALD = ("direct", "conditional")


@dataclass(frozen=True, eq=False)
class Rayleigh:
    """The test that an edge's mean phase difference is uniform over the units."""

    edges: Edges
    directed: bool
    units: Units

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        """Test each edge."""
        rows, columns = self.edges
        statistic = np.full(len(rows), np.nan)
        if samples.phasors.size:
            phasors = unit(self.units.summed(samples.locking_by_epoch(self.edges)))
            statistic = len(phasors) * np.abs(phasors.mean(axis=0)) ** 2
        if not self.directed:
            statistic[rows == columns] = np.nan
        return Evidence(statistic, np.exp(-statistic), statistic)


def _choose_null(null: str | None, method: str, analysis: Analysis) -> str:
    """Return the null asked for, or the default, refusing one that cannot apply."""
    shuffles = ["trial_shuffle", "time_shift"]
    if analysis.recording.continuous or analysis.n_epochs == 1:
        shuffles.reverse()
    options = [*_WALD, *shuffles] if method.startswith("pce") else shuffles
    if method == "plv":
        options = [*options, "rayleigh"]
    null = options[0] if null is None else null
    check_option(f"For method={method!r}, null", null, options)
    if null == "time_shift" and len(analysis.windows.points[0]) < 2:
        raise ValueError(
            'null="time_shift" needs fits that pool time points; use a time-resolved '
            'mode with window, or null="trial_shuffle".'
        )
    return null


@dataclass(frozen=True, eq=False)
class PresenceTest:
    """The arguments that ``edge_test`` shares with the cross-frequency tests.

    With ``fisher``, surrogates are compared after Fisher's z transform.
    """

    method: str
    null: str | None
    leak: float
    conditioning: str
    inference: Inference
    block_duration: float | None
    fisher: bool = False

    def __post_init__(self) -> None:
        check_number("leak", self.leak, zero=True)
        check_option("conditioning", self.conditioning, ["auto", "all", "local"])

    def run(
        self, analyses: Iterable[Analysis], n_jobs: int | None
    ) -> tuple[list[tuple[Container, Evidence]], dict[str, Any]]:
        """Return each analysis's estimate and evidence, and the settings of them all.

        If any fit cannot be conditioned on all channels, ``"auto"`` goes over the analyses
        again, so that one result never mixes the two kinds.
        """
        estimates: list[tuple[Container, list[Model]]] = []
        try:
            return self._run(analyses, estimates, n_jobs)
        except UntestableError:
            logger.info(
                "The data are too few to condition on all channels, so each edge is "
                "conditioned on its likeliest relays."
            )
            return replace(self, conditioning="local")._run(analyses, estimates, n_jobs)

    def _run(
        self,
        analyses: Iterable[Analysis],
        estimates: list[tuple[Container, list[Model]]],
        n_jobs: int | None,
    ) -> tuple[list[tuple[Container, Evidence]], dict[str, Any]]:
        found = []
        for number, analysis in enumerate(analyses):
            null = _choose_null(self.null, self.method, analysis)
            units = self._units(analysis, null)
            if number == len(estimates):
                containers, models = estimate(analysis, [self.method], n_jobs)
                estimates.append((containers[self.method], models))
            con, models = estimates[number]
            found.append((con, self._evidence(analysis, null, units, models, n_jobs)))
        settings: dict[str, Any] = {"test": null, "n_units": units.count}
        if null in _WALD:
            settings["conditioning"] = (
                "local" if self.conditioning == "local" else "all"
            )
        return found, settings | ({"leak": self.leak} if null == "direct" else {})

    def _units(self, analysis: Analysis, null: str) -> Units:
        if null == "rayleigh" and self.inference.correction == "max":
            raise ValueError(
                'The Rayleigh test has no maximum statistic; use "bonferroni".'
            )
        if self.conditioning == "local" and null not in _WALD:
            raise ValueError(
                f'conditioning="local" belongs to the direct and conditional nulls of PCE, and '
                f"the null here is {null!r}; leave it out."
            )
        units = find_units(
            analysis, self.block_duration, grouped=null in (*_WALD, "rayleigh")
        )
        if null == "time_shift":
            return Units(1) if analysis.recording.continuous else units
        check_units(analysis, units.count, MIN_UNITS if null in _WALD else MIN_SHUFFLED)
        return units

    def _evidence(
        self,
        analysis: Analysis,
        null: str,
        units: Units,
        models: list[Model],
        n_jobs: int | None,
    ) -> Evidence:
        layout, inference = analysis.layout, self.inference
        if null == "rayleigh":
            return walk(
                [analysis],
                Rayleigh(layout.edges, layout.directed, units),
                units,
                n_jobs,
            )
        if null not in _WALD:
            surrogates = Surrogates(
                self.method, layout.edges, inference, null, self.fisher
            )
            return resample([analysis], surrogates, models, units, n_jobs)
        leak = self.leak if null == "direct" else None
        wald = Conditional.of(analysis, models, self.method, inference, leak, units)
        test: Callable[[Samples, int], Evidence] = replace(
            wald, local=self.conditioning == "local"
        )
        if self.conditioning == "auto":
            test = Insisting(test, layout.edges[1] if layout.directed else None)
        evidence = walk([analysis], test, units, n_jobs, [self.method])
        check_validity(analysis, units.count, evidence)
        return evidence
