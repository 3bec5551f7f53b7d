"""The tests that an edge is absent, or is only a leak, whatever the other edges are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np

from ...core.arrays import Array, unit
from ...core.caching import cached
from ...core.checks import check_number
from ...core.inference.influence import Influences, beyond_reach
from ...core.inference.leak import beyond_leak
from ...core.inference.local import local_influences
from ...core.inference.relays import with_relays
from ...core.inference.wald import (
    critical_wald,
    largest_flipped,
    wald,
    wald_pvalue,
    whitening,
)
from ...core.model.fitting import Model
from ...engine.grid import Analysis
from ...engine.samples import Samples
from ...recording.marks.unmixed import source_set
from ...results.conventions import Edges
from .evidence import Evidence
from .inference import Inference
from .planning import warn_unused
from .units import Units
from .validity import check_testable

Mixing: TypeAlias = float | Literal["auto"]
Leak: TypeAlias = float | tuple[float, float]

# With its opposite this covers a ghost of a tenth. In ``benchmarks.scalp`` that halves the false
# edges, and costs no true one.
_MIXING = 0.08
# Release 0.2 gave the second model this share of the leak.
_EARLIER_SHARE = 0.7
# From this many slow phases, a target changes too little of its model to make it testable.
_MANY = 24


def split_leak(leak: Leak, earlier: bool = False) -> tuple[float, float]:
    """Return the first model's leak, and the share of it that the second allows.

    One number serves both models, except in the ``earlier`` test.
    """
    if not isinstance(leak, tuple | list):
        check_number("leak", leak, zero=True)
        return leak, _EARLIER_SHARE if earlier else 1.0
    if len(leak) != 2:
        raise ValueError(
            f"leak is a number, or one for each of the two models; got {leak!r}."
        )
    for value in leak:
        check_number("Each of a pair of leaks", value)
    return leak[0], leak[1] / leak[0]


def warn_if_no_allowance(leak: Leak, mixing: Mixing, reason: str) -> None:
    """Warn if allowances were given to a test that makes none."""
    warn_unused(
        reason,
        leak=bool(np.any(np.isin(leak, (0, 1), invert=True))),
        mixing=mixing not in ("auto", 0),
    )


def resolve_mixing(mixing: Mixing, analysis: Analysis) -> float:
    """Return the share of one signal that may remain in another; by default, only in sources."""
    if isinstance(mixing, str) and mixing == "auto":
        unmixed = source_set(analysis.recording.info) and not analysis.layout.directed
        return _MIXING if unmixed else 0.0
    if isinstance(mixing, bool) or not (isinstance(mixing, Real) and 0 <= mixing < 1):
        raise ValueError(
            'mixing is the share of one signal that may remain in another: "auto", or a number '
            f"from 0 to below 1, such as {_MIXING}; got {mixing!r}."
        )
    if mixing and analysis.layout.directed:
        raise ValueError("mixing is for coupling within one band; leave it out here.")
    return float(mixing)


@dataclass(frozen=True, eq=False)
class WaldTest:
    """The Wald test of one fit's edges.

    ``lagged`` tests Im K alone. With a ``leak``, the null is the direct one. A ``local`` test
    conditions each edge on its likeliest relays only.
    """

    edges: Edges
    directed: bool
    models: Sequence[Model]
    lagged: bool
    inference: Inference
    leak: float | None
    units: Units
    mixed: Array  # The nodes whose edges must also be locked pairwise.
    mixing: float  # The share of one source that unmixing may have left in another.
    local: bool = False
    ranking: Array | None = None  # Of the relays, if local fits must share them.
    second_share: float = 1.0  # Of the leak, for the other model.
    second: bool = False  # Whether this is the other model, of two that must agree.

    @classmethod
    def of(
        cls,
        analysis: Analysis,
        models: Sequence[Model],
        method: str,
        inference: Inference,
        leak: float | None,
        units: Units,
        mixing: float,
    ) -> "WaldTest":
        """Set the test up for an analysis's edges."""
        layout = analysis.layout
        lagged = method == "pce_imag"
        return cls(
            layout.edges,
            layout.directed,
            models,
            lagged,
            inference,
            leak,
            units,
            analysis.dimensions.mixed,
            mixing,
        )

    def influences(
        self, samples: Samples, freq: int, contrast: Array | None = None
    ) -> Influences:
        """Return the edges' unpenalised coupling, the epochs' influences and the paths."""
        rows, columns = self.edges
        model = self.models[freq]
        n_nodes = samples.phasors.shape[1]
        n_epochs = self.units.count
        hopeless = None

        def fit(target: int, rows: Array, columns: Array) -> Influences:
            nonlocal hopeless
            joint = self.units.grouped(samples.joint(0, target, model))
            lost = samples.lost_basis(len(joint))
            if not self.local:
                found = Influences.untested(n_epochs, len(rows))
                if not hopeless:
                    found = with_relays(
                        joint,
                        rows,
                        columns,
                        model.weighted,
                        n_nodes,
                        contrast,
                        lost,
                        self.mixing,
                        self.second,
                    )
                tested = np.isfinite(found.coupling).any()
                if (
                    not tested
                    and hopeless is None
                    and self.directed
                    and n_nodes >= _MANY
                ):
                    # All targets share the slow phases, so one look at these settles it for all.
                    hopeless = beyond_reach(joint[:-1], model.weighted)
                # The first model has settled that the test is made, so the second never declines.
                if tested or not self.second:
                    return found
            return local_influences(
                joint, rows, columns, n_nodes, model.marginals, lost, self.ranking
            )

        if not self.directed:
            return fit(0, rows, columns)
        coupling = np.empty(len(rows), complex)
        values = np.empty((n_epochs, len(rows)), np.complex64)
        paths = np.zeros((len(rows), 0), np.complex64)
        for target in np.unique(columns):
            own = columns == target
            found = fit(target, rows[own], np.full(own.sum(), n_nodes))
            coupling[own] = found.coupling
            values[:, own] = found.values
            own_paths = found.paths[:]
            paths = np.pad(
                paths, [(0, 0), (0, max(own_paths.shape[1] - paths.shape[1], 0))]
            )
            paths[own, : own_paths.shape[1]] = own_paths
        return Influences(coupling, values, paths)

    def other_model(self) -> "WaldTest":
        """Return the test with the opposite weight of amplitude: all of it, or none.

        Where amplitude is unsteady each model leaks, but into other edges.
        """
        models = [
            replace(x, amplitude=float(float(x.amplitude) < 0.5)) for x in self.models
        ]
        return replace(self, models=models, second=True)

    def direction(self, found: Influences) -> Array:
        """Return the direction in the complex plane along which the measure grows."""
        return np.array(1j) if self.lagged else unit(np.nan_to_num(found.coupling))

    def null_max(self, values: Array) -> Array:
        """Return the null distribution of these edges' largest Wald statistic."""
        return largest_flipped(
            self.inference.draws.signs(len(values)), values, self.lagged
        )

    def beyond_leak(
        self, samples: Samples, found: Influences, critical: float | Array
    ) -> tuple[Array, Array]:
        """Return the share of each Wald statistic that the direct null leaves, and more.

        The second array is the leak that would bring the statistic down to ``critical``.
        """
        factors = whitening(found.values, self.lagged)
        scale = self.second_share if self.second else 1.0
        share, needed = beyond_leak(
            found, factors, scale * (self.leak or 0.0), critical
        )
        needed /= scale
        share = share**2
        mixed = self.mixed[self.edges[0]] | self.mixed[self.edges[1]]
        if self.leak and mixed.any() and samples.phasors.size:
            locking = self.units.summed(samples.locking_by_epoch(self.edges))
            with np.errstate(all="ignore"):  # A node with itself has no scatter.
                pairwise = wald(
                    locking.sum(axis=0), locking - locking.mean(axis=0), self.lagged
                )
            most = np.where(mixed, pairwise, np.inf)
            share = np.minimum(
                share, most / wald(found.coupling, found.values, self.lagged)
            )
            needed[(most <= critical) & ~np.isnan(needed)] = 0
        return share, needed

    def judge(self, samples: Samples, found: Influences) -> Evidence:
        """Test each edge of a fit that is already made."""
        n_epochs = len(found.values)
        along = self.direction(found).conj()
        score = wald(found.coupling, found.values, self.lagged)
        size = (found.coupling * along).real
        error = np.sqrt(n_epochs) * (found.values * along).real.std(axis=0, ddof=1)
        extras = {"unpenalized": size, "standard_error": error}
        if self.leak is not None:
            extras["pvalue_conditional"] = wald_pvalue(score, n_epochs, self.lagged)
            critical = critical_wald(self.inference.alpha, n_epochs, self.lagged)
            share, extras["leak_needed"] = self.beyond_leak(samples, found, critical)
            score = score * share
        statistic = score * (n_epochs - 1) / n_epochs
        wants_max = self.inference.correction == "max" and not self.second
        return Evidence(
            statistic=np.sign(size) * np.sqrt(statistic) if self.lagged else statistic,
            pvalue=wald_pvalue(score, n_epochs, self.lagged),
            score=score,
            null_max=self.null_max(found.values) if wants_max else None,
            extras=extras,
        )


def under_both(first: Evidence, second: Evidence, enough: float = 0.0) -> Evidence:
    """Keep each edge's weaker evidence, and none for lags of opposite sign.

    A second p-value that is ``enough`` only confirms the first.
    """
    weaker = (second.score < first.score) & (second.pvalue >= enough)
    opposed = first.statistic * second.statistic < 0
    statistic, score, pvalue = (
        np.where(
            opposed, none, np.where(weaker, getattr(second, key), getattr(first, key))
        )
        for key, none in [("statistic", 0), ("score", 0), ("pvalue", 1)]
    )
    needed = first.extras["leak_needed"]
    needed = np.where(
        second.extras["leak_needed"] < needed, second.extras["leak_needed"], needed
    )
    extras = first.extras | {"leak_needed": np.where(opposed, 0, needed)}
    return replace(
        first, statistic=statistic, score=score, pvalue=pvalue, extras=extras
    )


@dataclass(eq=False)
class Fits:
    """One set of samples under a test's two models. Each is fitted when it is first needed."""

    test: WaldTest
    samples: Samples
    freq: int

    @cached
    def first(self) -> Influences:
        """The fit under the estimator's own weight of amplitude."""
        return self.test.influences(self.samples, self.freq)

    @cached
    def second(self) -> Influences:
        """The fit under the opposite weight."""
        return self.test.other_model().influences(self.samples, self.freq)


@dataclass(frozen=True, eq=False)
class DirectTest:
    """A Wald test of each edge, which may have to hold under ``both_models``.

    With ``give_up``, data that are too few for the full model raise ``UntestableError``.
    """

    wald: WaldTest
    both_models: bool
    give_up: bool

    def judge(self, fits: Fits) -> Evidence:
        """Test each edge of some fits, which the tests of strength and of lag can share."""
        test = self.wald
        evidence = test.judge(fits.samples, fits.first)
        if self.give_up:
            check_testable(
                fits.samples, evidence, test.edges[1] if test.directed else None
            )
        if not self.both_models:
            return evidence
        other = test.other_model().judge(fits.samples, fits.second)
        # Local fits have so few samples that real EEG never passes two corrected tests.
        return under_both(evidence, other, test.inference.alpha if test.local else 0.0)
