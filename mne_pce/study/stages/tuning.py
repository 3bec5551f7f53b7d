"""Choose each band's weight of amplitude, and then its penalty, blind to condition."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import spread
from ...core.model.fitting import Model
from .. import recordings
from .plan import BandPlan, Plan
from .runner import Runner

_TUNED_SUBJECTS = 6
# The penalty is one of these times a power of ten. It is known no better, and one changed
# file then seldom changes it, which would mean fitting everything again.
_ROUND = np.array([1.0, 2.0, 5.0, 10.0])


def _rounded(reg: float) -> float:
    power = 10.0 ** np.floor(np.log10(reg))
    nearest = np.abs(np.log(_ROUND * power / reg)).argmin()
    return float(f"{power * _ROUND[nearest]:.1g}")


def _with(analysis: BandPlan, **settings: Any) -> BandPlan:
    return replace(analysis, settings=analysis.settings | settings)


def _medians(runner: Runner, plan: Plan, name: str, **extra: Any) -> list[float]:
    """Return for each analysis the median of what a few subjects' recordings would choose."""
    entries = plan.cohort.design.without(runner.failed).entries
    subjects = sorted({entry.subject for entry in entries})
    chosen = {subjects[n] for n in spread(len(subjects), _TUNED_SUBJECTS)}
    jobs = {
        plan.job("tune", entry, analysis, **extra): analysis
        for entry, analysis in plan.pairs(x for x in entries if x.subject in chosen)
    }
    notes = runner.run(f"Choosing {name}", recordings.tune, list(jobs), plan.portions)
    medians = []
    for analysis in plan.analyses:
        values = sorted(
            note[name] for job, note in notes.items() if jobs[job] is analysis
        )
        if not values:
            raise ValueError(f"No recording can be fitted. {runner.failures()}")
        medians.append(values[len(values) // 2])
    return medians


def tune(runner: Runner, plan: Plan, model: Model) -> Plan:
    """Return the plan with a number for each analysis's ``amplitude`` and ``reg``."""
    analyses = [
        _with(x, reg=model.reg, amplitude=model.amplitude) for x in plan.analyses
    ]
    if model.amplitude == "auto":
        # The weight does not depend on the penalty, so none need be chosen with it.
        weights = _medians(
            runner, replace(plan, analyses=analyses), "amplitude", reg=1.0
        )
        analyses = [_with(x, amplitude=weight) for x, weight in zip(analyses, weights)]
    if model.reg == "auto":
        penalties = _medians(runner, replace(plan, analyses=analyses), "reg")
        analyses = [_with(x, reg=_rounded(reg)) for x, reg in zip(analyses, penalties)]
    return replace(plan, analyses=analyses)
