"""Choose each band's weight of amplitude, and then its penalty, blind to condition."""

from dataclasses import replace
from statistics import median_low
from typing import Any

import mne
import numpy as np

from ...connectivity.epochs import pce_connectivity_epochs
from ...connectivity.pac import pac_connectivity
from ...core.arrays import spread
from ...core.model.fitting import Model
from ...phases.settings import at_rate
from ...recording.channels import pick_nodes
from .plan import Plan
from .runner import Runner

_TUNED_SUBJECTS = 6
# The penalty is one of these times a power of ten. It is known no better, and one changed
# file then seldom changes it, which would mean fitting everything again.
_ROUND = np.array([1.0, 2.0, 5.0, 10.0])


def choose_model(epochs: mne.BaseEpochs, **settings: Any) -> dict[str, float]:
    """Return the penalty and the weight of amplitude that this recording would choose."""
    settings.pop("margin", None)
    if "phase_band" in settings:  # One target tunes the model for all.
        first = int(pick_nodes(None, epochs.ch_names, epochs.info)[0])
        attrs = pac_connectivity(epochs, indices=([first], [first]), **settings).attrs
    else:
        attrs = pce_connectivity_epochs(
            at_rate(epochs, settings.get("sfreq")), **settings
        ).attrs
    return {key: median_low(attrs[key]) for key in ("reg", "amplitude")}


def _rounded(reg: float) -> float:
    power = 10.0 ** np.floor(np.log10(reg))
    nearest = np.abs(np.log(_ROUND * power / reg)).argmin()
    return float(f"{power * _ROUND[nearest]:.1g}")


def _medians(runner: Runner, plan: Plan, name: str, **extra: Any) -> list[float]:
    """Return for each level the median of what a few subjects' recordings would choose."""
    entries = plan.cohort.design.without(runner.failed).entries
    subjects = sorted({entry.subject for entry in entries})
    chosen = {subjects[n] for n in spread(len(subjects), _TUNED_SUBJECTS)}
    jobs = {
        plan.job("tune", entry, level, **extra): level
        for level, entry in plan.pairs(x for x in entries if x.subject in chosen)
    }
    notes = runner.run(f"Choosing {name}", choose_model, list(jobs), plan.portions)
    medians = []
    for level in plan.levels:
        values = sorted(note[name] for job, note in notes.items() if jobs[job] is level)
        if not values:
            raise ValueError(f"No recording can be fitted. {runner.failures()}")
        medians.append(values[len(values) // 2])
    return medians


def tune(runner: Runner, plan: Plan, model: Model) -> Plan:
    """Return the plan with a number for each level's ``amplitude`` and ``reg``."""
    levels = [
        x.with_settings(reg=model.reg, amplitude=model.amplitude) for x in plan.levels
    ]
    if model.amplitude == "auto":
        # The weight does not depend on the penalty, so none need be chosen with it.
        weights = _medians(runner, replace(plan, levels=levels), "amplitude", reg=1.0)
        levels = [
            x.with_settings(amplitude=weight) for x, weight in zip(levels, weights)
        ]
    if model.reg == "auto":
        penalties = _medians(runner, replace(plan, levels=levels), "reg")
        levels = [
            x.with_settings(reg=_rounded(reg)) for x, reg in zip(levels, penalties)
        ]
    return replace(plan, levels=levels)
