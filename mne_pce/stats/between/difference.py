"""Measure the difference between two conditions, against the relabellings of their epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from mne.utils import logger

from ...caveats import Caveat, repeating
from ...core.arrays import Array, mean_of_fitted, ratio, spread, unit
from ...core.model.fitting import Model
from ...engine.estimation import compute, describe
from ...engine.grid import Analysis, Block
from ...engine.measures import FITTED, MODULI, OF_LAG, SLOPE_INDEX
from ...engine.options import Options
from ...engine.penalty import joined_samples, tune_models
from ...phases.kernels import Band
from ...power.noise import noise_between
from ...recording.rank.dimensions import in_common
from ...recording.recording import Recording
from ...recording.screening import screened_alike
from ...results.conventions import changes_sign
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues, Layout, same_axis
from ..common.checks.delay import check_delays
from ..common.checks.drift import check_drift
from ..common.checks.evoked import check_evoked
from ..common.checks.power import Change, check_power
from ..common.checks.repetition import Repetition, bands_of
from ..common.driver import Check, Measurement, run_test
from ..common.evidence import Evidence
from ..common.inference import Inference
from ..common.nulls.blocks import Blocks
from ..common.nulls.relabelling import Labels
from ..common.nulls.resampling import Relabelling, base_measure, resample, tested_values
from ..common.nulls.unequal_noise import noise_follows
from ..common.planning import TESTED, plan
from ..common.sizes import with_sizes
from ..common.units import Units, independent_epochs
from ..common.validity import UntestableError
from ..common.wald import Mixing, WaldTest, resolve_mixing, warn_if_no_allowance
from ..common.walk import walk
from .alike import check_alike, check_counts
from .contrasts import Difference
from .pairs import whole_pairs
from .rivals import RivalDifference

RIVALS = (*OF_LAG, SLOPE_INDEX)
# Epochs in a condition; fewer do not stand for its distribution.
_FEWEST_TO_BOOTSTRAP = 10


def _same_grid(first: Analysis, second: Analysis) -> bool:
    return (
        same_axis(first.layout.freqs, second.layout.freqs)
        and first.layout.shape == second.layout.shape
        and first.n_points(0) == second.n_points(0)
    )


def _scatter(analyses: list[Analysis], units: Units, in_first: Array) -> Array:
    """Return the log of each epoch's scatter about its condition's locking, in a middle fit."""
    _, n_edges, n_freqs, n_times = analyses[0].layout.shape
    block = Block(n_freqs // 2, range(n_times // 2, n_times // 2 + 1))
    samples = units.arrange(joined_samples(analyses, block))
    if not samples.phasors.size:
        return np.zeros(units.count)
    rows, columns = (ends[spread(n_edges, 500)] for ends in analyses[0].layout.edges)
    values = samples.locking_by_epoch((rows, columns))
    for own in (in_first, ~in_first):
        values[own] = (values[own] - values[own].mean(axis=0)) / np.sqrt(
            1 - 1 / own.sum()
        )
    return np.log(np.mean(np.abs(values) ** 2, axis=1) + 1e-12)


def _drawn_within(in_first: Array, inference: Inference) -> Array:
    """Return ones, and then how often each epoch is drawn from its own condition."""
    counts = np.ones((1 + inference.draws.count, len(in_first)), np.float32)
    for number, own in enumerate((in_first, ~in_first)):
        shares = np.full(own.sum(), 1 / own.sum())
        counts[1:, own] = inference.draws.generator(number).multinomial(
            own.sum(), shares, len(counts) - 1
        )
    return counts


@dataclass(frozen=True, eq=False)
class _Conditions:
    """Two planned analyses, their independent epochs, and the layout of their difference."""

    analyses: list[Analysis]
    units: Units
    labels: Labels
    layout: Layout
    blocks: Blocks | None

    def locking(self, edge: int, freq: int, slot: int) -> Array:
        """Return each epoch's locking in one entry, or its size's mean if that is all edges."""
        samples = joined_samples(self.analyses, Block(freq, range(slot, slot + 1)))
        rows, columns = self.analyses[0].layout.edges
        whole = self.layout.shape[1] < len(rows)
        used = spread(len(rows), 500) if whole else [edge]
        values = self.units.arrange(samples).locking_by_epoch(
            (rows[used], columns[used])
        )
        return (values * unit(values.mean(axis=0)).conj()).mean(axis=1)

    def change(self, levels: Array) -> Change:
        """Test the first condition's levels against the second's."""
        n_first = self.analyses[0].n_epochs
        if self.labels.paired:
            return Change.of_differences(levels[:n_first] - levels[n_first:])
        return Change.along((np.arange(len(levels)) < n_first).astype(float), levels)


@dataclass(frozen=True, eq=False)
class ConditionTest:
    """The arguments of :func:`~mne_pce.stats.condition_test`, other than its data."""

    options: Options
    method: str
    inference: Inference
    contrast: str = "strength"
    paired: bool = False
    leak: float = 1.0
    mixing: Mixing = "auto"
    refit: bool = False
    n_jobs: int | None = 1

    def repetition(
        self, recordings: Sequence[Recording], band: Band | None = None
    ) -> Repetition:
        """Plan the noise that makes the two alike, in some ``band`` or in those of the test."""
        with repeating():
            recordings = screened_alike(*recordings)
            analysis = plan(self.options, recordings[0])
        layout = analysis.layout
        # Where each time is tested by itself, no steadiness can be taken on trust.
        by_time: Any = "auto" if layout.times is None else True
        planned = Repetition.of(
            recordings,
            layout,
            bands_of(analysis) if band is None else [(band, [0])],
            self.options.timing.n_padded(recordings[0].sfreq),
            partial(noise_between, groups=[0, 1], by_time=by_time),
        )
        if self.contrast == "mean":
            return replace(planned, covered=planned.covered.max(axis=1, keepdims=True))
        return planned

    def run(self, recordings: Sequence[Recording], checked: bool = True) -> Tested:
        """Test the first recording against the second; a repetition need not be ``checked``."""
        both = self._plan(recordings)
        analyses = both.analyses
        mixing = resolve_mixing(self.mixing, analyses[0])
        checks: list[Check] = [partial(check_drift, both.blocks, both.locking)]
        if self.contrast != "mean":
            checks.append(partial(check_evoked, analyses, self.method))
        if self.method in RIVALS:
            checks.append(partial(self._check_power_of_rival, both))
            return run_test(
                both.layout,
                lambda _: self._of_rival(both),
                self.inference,
                checks if checked else [],
            )
        models = tune_models(analyses, [self.method], self.n_jobs)
        keep_offset = self.contrast == "complex"
        name = base_measure(self.method, keep_offset)
        first, second = (
            tested_values(compute(x, [name], models, self.n_jobs)[name], keep_offset)
            for x in analyses
        )
        difference = first - second
        stronger = np.abs(first) - np.abs(second)
        spread_of_edges = np.sqrt(mean_of_fitted(np.abs(difference) ** 2, 1))
        if self.contrast == "mean":
            stronger = difference = difference.mean(axis=1, keepdims=True)
        estimate = both.layout.holding(
            difference,
            f"{self.method}_difference",
            antisymmetric=changes_sign(self.method),
            **describe(analyses[0], models, self.method),
        )
        if self.contrast == "strength":
            checks.append(partial(check_delays, analyses, self.method))
        checks.append(
            lambda x: check_power(analyses, x.significant, stronger, both.change)
        )
        return run_test(
            both.layout,
            lambda _: self._measure(both, estimate, spread_of_edges, models, mixing),
            self.inference,
            checks if checked else [],
        )

    def _plan(self, recordings: Sequence[Recording]) -> _Conditions:
        first, second = analyses = [
            plan(self.options, x) for x in screened_alike(*recordings)
        ]
        check_alike(first.recording, second.recording, _same_grid(first, second))
        if self.method in FITTED:
            first.dimensions, second.dimensions = in_common(
                first.dimensions, second.dimensions
            )
        units = independent_epochs(analyses)
        if self.paired:
            units = whole_pairs(units, first.n_epochs)
        in_first = units.select(
            np.arange(first.n_epochs + second.n_epochs) < first.n_epochs
        )
        blocks = None
        if not self.paired:
            blocks = Blocks.of([x.recording for x in analyses], units.kept)
        permuted = blocks and blocks.enough and self.inference.resampling == "auto"
        labels = Labels(in_first, self.paired, blocks if permuted else None)
        check_counts(*labels.counts, self.inference.alpha, self.paired)
        layout = replace(first.layout, trials={}).with_attrs(
            contrast=self.contrast, n_epochs_used=[x.n_epochs for x in analyses]
        )
        if self.contrast == "mean":
            layout = layout.of_one_node("network")
        return _Conditions(analyses, units, labels, layout, blocks)

    def _measure(
        self,
        both: _Conditions,
        estimate: EdgeValues,
        spread_of_edges: Array,
        models: Sequence[Model],
        mixing: float,
    ) -> Measurement:
        """Permute the epochs' influences or, where that cannot be done, refit."""
        evidence = None
        if not self.refit and self.method in TESTED:
            evidence = self._by_influences(both, models, mixing)
        refit = evidence is None
        if evidence is None:
            refits = Relabelling(
                self.method,
                both.analyses[0].layout.edges,
                self.inference,
                both.labels.members_of_refits(self.inference.draws),
                self.contrast,
            )
            evidence = resample(
                both.analyses, refits, models, both.units, self.n_jobs, both.layout
            )
        # The influences know no penalty, which shrinks the estimate and its error alike.
        scale = ratio(spread_of_edges, evidence.extras.pop("spread", spread_of_edges))
        evidence = self._with_sizes(both, evidence, estimate, scale)
        settings: dict[str, Any] = {"refit": refit, "paired": self.paired or None}
        if self.method != "plv" and self.contrast != "mean" and not refit:
            settings |= {"leak": self.leak, "mixing": mixing}
        else:
            warn_if_no_allowance(
                self.leak,
                self.mixing,
                "pairwise measures, means and refits allow for no relays",
            )
        return Measurement(
            estimate, evidence, "condition", settings | {"n_units": both.units.count}
        )

    def _with_sizes(
        self,
        both: _Conditions,
        evidence: Evidence,
        estimate: EdgeValues,
        scale: Array | float,
    ) -> Evidence:
        counts = np.array(both.labels.independent)
        degrees_of_freedom = int((counts - 1).sum())
        if both.labels.blocks:
            evidence = replace(evidence, resampling="blocks")
        return with_sizes(
            evidence,
            estimate.values,
            degrees_of_freedom,
            self.inference.alpha,
            np.sqrt((1 / counts).sum()),
            scale,
        )

    def _by_influences(
        self, both: _Conditions, models: Sequence[Model], mixing: float
    ) -> Evidence | None:
        """Relabel the epochs or, if the conditions differ in noise, draw within each."""
        inference = self.inference
        labels = both.labels
        wald = WaldTest.of(
            both.analyses[0],
            models,
            self.method,
            inference,
            self.leak,
            both.units,
            mixing,
        )
        members = labels.members(inference.draws)
        counts = None
        if (
            not (self.paired or labels.blocks)
            and inference.resampling == "auto"
            and min(labels.counts) >= _FEWEST_TO_BOOTSTRAP
            and noise_follows(
                _scatter(both.analyses, both.units, labels.in_first), members[0]
            )
        ):
            counts = _drawn_within(labels.in_first, inference)
            members = np.broadcast_to(members[0], members.shape)
        test = Difference(
            wald,
            members,
            self.contrast,
            self.method == "plv",
            counts,
            self.paired,
            labels.blocks,
        )
        name = base_measure(self.method, self.contrast == "complex")
        try:
            evidence = walk(
                both.analyses, test, both.units, self.n_jobs, [name], both.layout
            )
        except UntestableError:
            logger.info(
                "The data are too few for influences, so each permutation is refitted."
            )
            return None
        return evidence if counts is None else replace(evidence, resampling="bootstrap")

    def _rival(self, both: _Conditions) -> RivalDifference:
        return RivalDifference(
            self.method,
            both.analyses[0].layout.edges,
            both.labels.members(self.inference.draws),
            self.contrast,
            self.inference.threshold,
        )

    def _of_rival(self, both: _Conditions) -> Measurement:
        """Compute a pairwise measure of lag anew for each relabelling."""
        warn_if_no_allowance(
            self.leak, self.mixing, "a pairwise measure allows for no relays"
        )
        evidence = walk(
            both.analyses,
            self._rival(both),
            both.units,
            self.n_jobs,
            [MODULI],
            both.layout,
        )
        estimate = both.layout.holding(
            evidence.extras.pop("estimate"),
            f"{self.method}_difference",
            antisymmetric=self.method != "wpli",
        )
        settings = {"paired": self.paired or None, "n_units": both.units.count}
        evidence = self._with_sizes(both, evidence, estimate, 1.0)
        return Measurement(estimate, evidence, "condition", settings)

    def _check_power_of_rival(self, both: _Conditions, tested: Tested) -> list[Caveat]:
        stronger = tested["estimate"]
        if tested.estimate.antisymmetric and tested.n_significant:
            # Which way a signed measure grows is the sign that it has in both conditions together.
            pooled = walk(
                both.analyses,
                self._rival(both).pooled,
                both.units,
                self.n_jobs,
                [MODULI],
            )
            stronger = stronger * np.sign(pooled.statistic)
        return check_power(both.analyses, tested.significant, stronger, both.change)
