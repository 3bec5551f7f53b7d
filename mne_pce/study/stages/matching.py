"""Fit the sides of a contrast again, with noise that gives them one signal-to-noise ratio."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from zlib import crc32

import numpy as np
import pandas as pd

from ...files import Files
from ...power.matching import noise_factors
from ...power.spectra import PowerSpectra
from ...results.containers.classes import Container
from .. import recordings
from ..design import StudyDesign
from ..entries import Entry
from .fitting import FittedStudy, result_name, writers
from .plan import BandPlan
from .runner import Job, Note, Runner

MATCHED = "_matched"
Factors = dict[Entry, dict[str, float]]


@dataclass(frozen=True, eq=False)
class Matching:
    """The factor by which each recording's background was raised in each channel.

    ``keys`` name the work. If there are no factors, ``reason`` says why.
    """

    factors: Factors = field(default_factory=dict)
    keys: list[str] = field(default_factory=list)
    reason: str = ""


def _sets(
    design: StudyDesign, spectra: dict[Entry, PowerSpectra]
) -> Iterator[dict[Entry, str]]:
    """Yield the recordings that are matched with each other, each with its side."""
    sides = {
        x: name
        for name, side in design.sides.items()
        for own in side.values()
        for x in own
    }
    for peers in design.peers():
        if own := {entry: sides[entry] for entry in peers if entry in spectra}:
            yield own


def _factors(
    sides: dict[Entry, str], spectra: dict[Entry, PowerSpectra], by_name: bool
) -> Factors:
    """Match some recordings channel by channel or, if names say nothing, as wholes."""
    own = [spectra[entry] for entry in sides]
    if by_name:
        snr = pd.DataFrame([dict(zip(x.names, x.snr)) for x in own])
        rhythmic = pd.DataFrame([dict(zip(x.names, x.has_rhythm)) for x in own])
    else:
        snr = pd.DataFrame([np.median(x.snr) for x in own])
        rhythmic = pd.DataFrame([x.has_rhythm.any() for x in own])
    factors = noise_factors(snr, rhythmic, list(sides.values())).round(3)
    return {
        entry: {
            name: float(row[name if by_name else 0]) for name in spectra[entry].names
        }
        for entry, (_, row) in zip(sides, factors.iterrows())
    }


def _planned(study: FittedStudy, analysis: BandPlan) -> Matching:
    spectra = study.spectra(analysis)
    if lacking := [x for x in spectra.values() if not x.has_flanks]:
        return Matching(reason=lacking[0].no_flanks)
    design = study.usable
    with_rhythm = [np.mean(x.has_rhythm) for x in spectra.values()]
    if np.quantile(with_rhythm, 0.75) < 0.5:
        return Matching(
            reason="No rhythm stands out from the background in most channels; choose a band "
            "around a peak of the spectrum."
        )
    by_name = design.paired or not study.plan.cohort.several_implants
    factors: Factors = {}
    for sides in _sets(design, spectra):
        factors |= _factors(sides, spectra, by_name)
    return Matching(factors)


def _store(
    study: FittedStudy, names: dict[Job, str], job: Job, cons: dict[str, Container]
) -> tuple[Note, Files]:
    name = partial(result_name, job.entry, names[job])
    return {}, writers(study.held, {name(x + MATCHED): con for x, con in cons.items()})


def match(runner: Runner, study: FittedStudy, seed: int) -> dict[str, Matching]:
    """Return a matching for each analysis of a contrast between sources or contacts, by name."""
    matchings = {}
    if len(study.design.sides) > 1 and study.design.formula is None:
        for analysis in study.plan.analyses:
            if study.nodes(analysis) != "sensors" and not analysis.is_pac:
                matchings[analysis] = _planned(study, analysis)
    names = {
        study.plan.job(
            "match",
            entry,
            analysis,
            edges=analysis.edges_of(entry),
            methods=study.methods(analysis),
            factors=factors,
            seed=[seed, crc32(entry.folder.encode())],
        ): analysis.name
        for analysis, matching in matchings.items()
        for entry, factors in matching.factors.items()
    }
    runner.folder.keep_only("match", {job.key for job in names})
    done = runner.run(
        "Matching noise",
        recordings.fit_matched,
        list(names),
        study.plan.portions,
        partial(_store, study, names),
    )
    found = {}
    for analysis, matching in matchings.items():
        keys = [job.key for job in done if names[job] == analysis.name]
        if len(keys) < len(matching.factors):
            found[analysis.name] = Matching(reason=f"A fit failed. {runner.failures()}")
        else:
            found[analysis.name] = Matching(matching.factors, keys, matching.reason)
    return found
