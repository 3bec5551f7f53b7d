"""Fit each recording over time and frequency, for the change from a baseline."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...core.model.fitting import Model
from ...files import Files
from ...pipeline.wavelets import map_settings
from ...results.containers.classes import Container
from .. import recordings
from .fitting import FittedStudy, result_name, writers
from .plan import BandPlan, Plan, shortest_epoch
from .runner import Job, Note, Runner
from .tuning import tune

OVER_TIME = "over_time"


@dataclass(frozen=True, eq=False)
class ChangeMap:
    """An analysis whose recordings were fitted over time, its baseline, and the work's names."""

    analysis: BandPlan
    baseline: tuple[float, float]
    keys: list[str]


def plan_maps(
    plan: Plan, change_from: Any
) -> list[tuple[BandPlan, tuple[float, float]]]:
    """Return each band's map and baseline, between its sources or else its channels."""
    sfreq, duration = shortest_epoch(plan.cohort)
    start = max(x.tmin for x in plan.cohort.surveys.values())
    times = start + np.arange(round(duration * sfreq)) / sfreq
    maps = []
    for analysis in {x.band: x for x in plan.analyses if not x.is_pac}.values():
        settings, baseline = map_settings(times, sfreq, analysis.edges, change_from)
        # Every recording is resampled, so that all have the same times.
        settings["sfreq"] = sfreq
        if "evoked" in analysis.settings:
            settings["evoked"] = analysis.settings["evoked"]
        maps.append((replace(analysis, settings=settings, shifts={}), baseline))
    return maps


def _store(
    study: FittedStudy, names: dict[Job, str], job: Job, con: Container
) -> tuple[Note, Files]:
    return {}, writers(study.held, {result_name(job.entry, names[job], OVER_TIME): con})


def fit_changes(
    runner: Runner, study: FittedStudy, model: Model, change_from: Any
) -> list[ChangeMap]:
    """Fit all recordings under one penalty for each band's whole map."""
    maps = [] if change_from is None else plan_maps(study.plan, change_from)
    plan = replace(study.plan, analyses=[analysis for analysis, _ in maps])
    if maps:
        plan = tune(runner, plan, model)
    names = {
        plan.job("change", entry, x): x.name for entry, x in plan.pairs(study.fits)
    }
    runner.folder.keep_only("change", {job.key for job in names})
    done = runner.run(
        "Fitting over time",
        recordings.fit_over_time,
        list(names),
        plan.portions,
        partial(_store, study, names),
    )
    return [
        ChangeMap(
            analysis, baseline, [job.key for job in done if names[job] == analysis.name]
        )
        for analysis, (_, baseline) in zip(plan.analyses, maps)
    ]
