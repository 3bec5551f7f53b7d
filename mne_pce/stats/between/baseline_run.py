"""Run the test of each time against the baseline, on one recording."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from ...caveats import Caveat, repeating
from ...core.arrays import Array
from ...core.checks import check_memory
from ...engine.estimation import estimate
from ...engine.grid import Analysis, Block
from ...engine.options import Options
from ...exceptions import TooFewDataError
from ...phases.kernels import Band
from ...power.noise import noise_over_time
from ...recording.recording import Recording
from ...results.baseline import from_baseline
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues
from ..common.checks.evoked import check_evoked
from ..common.checks.power import Change, check_power, epoch_levels
from ..common.checks.repetition import Repetition, bands_of
from ..common.corrections.clusters import check_cluster_memory
from ..common.driver import Check, Measurement, run_test
from ..common.inference import Inference
from ..common.planning import plan, warn_unused
from ..common.units import independent_epochs
from ..common.validity import check_units
from ..common.wald import Mixing, WaldTest, resolve_mixing, warn_if_no_allowance
from .baseline_change import ChangeTest, change_evidence
from .baseline_times import BaselineTimes, baseline_times

# At 0.05, chance entries of a dense grid join across the whole head, and bury a single edge.
THRESHOLD = 0.005


def _check_power(
    analysis: Analysis, times: BaselineTimes, con: EdgeValues, tested: Tested
) -> list[Caveat]:
    sizes = np.abs(con.values)
    weights = times.inside / times.inside.sum(axis=1, keepdims=True)
    stronger = sizes - (sizes * weights).sum(axis=-1, keepdims=True)

    @cache
    def reference(freq: int) -> Array:
        blocks = (
            Block(freq, range(x, x + 1)) for x in np.flatnonzero(times.inside[freq])
        )
        return np.mean([epoch_levels(analysis, block) for block in blocks], axis=0)

    return check_power(
        [analysis], tested.significant, stronger, Change.of_differences, reference
    )


@dataclass(frozen=True, eq=False)
class BaselineTest:
    """The arguments of :func:`~mne_pce.stats.baseline_test`, other than its data."""

    options: Options
    baseline: Any
    method: str
    inference: Inference
    leak: float = 1.0
    mixing: Mixing = "auto"
    conditioning: str = "auto"
    n_jobs: int | None = 1

    def repetition(self, recording: Recording, band: Band | None = None) -> Repetition:
        """Plan the noise that makes all times alike, in some ``band`` or in those of the test."""
        with repeating():
            analysis = plan(self.options, recording)
        layout = analysis.layout
        assert layout.times is not None
        tested = layout.times[0], layout.times[-1]
        return Repetition.of(
            [recording],
            layout,
            bands_of(analysis)
            if band is None
            else [(band, list(range(layout.shape[2])))],
            0,
            lambda spectra: [noise_over_time(spectra[0], tested)],
        )

    def repeated_like(self, plain: Tested) -> Callable[[list[Recording]], Tested]:
        """Return the test for copies with noise, under the conditioning that the plain one got."""
        local = plain.attrs.get("conditioning") == "local"
        test = replace(self, conditioning="local") if local else self
        return lambda recordings: test.run(recordings[0], checked=False)

    def run(self, recording: Recording, checked: bool = True) -> Tested:
        """Test each time and frequency; a repetition need not be ``checked``."""
        analysis = plan(self.options, recording)
        layout = analysis.layout
        method = self.method
        inference = self.inference
        times = baseline_times(analysis, self.baseline)
        units = independent_epochs([analysis])
        check_units(analysis, units.count)
        n_held = times.inside.sum(axis=1).max() + 4
        check_memory(
            8.0 * inference.draws.count * layout.shape[1] * n_held,
            f"{inference.draws.count} permutations of {layout.shape[1]} edges over the baseline",
            "raise decim, or use indices, picks or fewer permutations",
        )
        check_cluster_memory(layout, inference)
        mixing = resolve_mixing(self.mixing, analysis)
        if method == "plv":
            warn_if_no_allowance(
                self.leak, self.mixing, "a pairwise measure allows for no relays"
            )
            warn_unused(
                "the PLV conditions on nothing",
                conditioning=self.conditioning == "local",
            )
        cons, models = estimate(analysis, [method], self.n_jobs)
        change = from_baseline(cons[method], times.window)
        wald = WaldTest.of(
            analysis, models, method, inference, self.leak, units, mixing
        )

        def measure(conditioning: str) -> Measurement:
            local = conditioning == "local"
            test = ChangeTest(
                analysis,
                method,
                replace(wald, local=local),
                times,
                conditioning == "auto",
            )
            evidence = change_evidence(test, self.n_jobs)
            if np.isnan(evidence.pvalue).all():
                raise TooFewDataError(
                    f"Too few data for a valid test: {units.count} epochs of {len(layout.nodes)} "
                    "channels. Pool times with window, pick fewer channels, or use "
                    'conditioning="auto".'
                )
            settings: dict[str, Any] = {
                "baseline": list(times.window),
                "n_units": units.count,
            }
            if method != "plv":
                settings |= {
                    "leak": self.leak,
                    "mixing": mixing,
                    "conditioning": "local" if local else "all",
                }
            return Measurement(change, evidence, "baseline", settings)

        checks: list[Check] = [
            partial(check_evoked, [analysis], method),
            partial(_check_power, analysis, times, cons[method]),
        ]
        return run_test(
            layout, measure, inference, checks if checked else [], self.conditioning
        )
