"""Fit the sides of a contrast again, with noise that gives them one signal-to-noise ratio."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from zlib import crc32

import mne
import numpy as np
import pandas as pd

from ...caveats import repeating
from ...engine.same_frequency.dispatch import estimate_all
from ...engine.same_frequency.options import EpochOptions
from ...phases.kernels import Band
from ...pipeline.margins import narrowed
from ...power.matching import noise_factors, with_noise
from ...power.spectra import PowerSpectra
from ...recording.inputs import read_recording
from ..common.design import Entry, StudyDesign
from ..common.given import Study, Work
from ..common.levels import Level
from ..common.subjects import compared_methods

MATCHED = "_matched"
Factors = dict[Entry, dict[str, float]]


@dataclass(frozen=True, eq=False)
class Matching:
    """The factor by which each recording's background was raised in each channel.

    If there are no factors, ``reason`` says why.
    """

    factors: Factors = field(default_factory=dict)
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


def _planned(study: Study, level: Level) -> Matching:
    spectra = study.spectra(level)
    if lacking := [x for x in spectra.values() if not x.has_flanks]:
        return Matching(reason=lacking[0].no_flanks)
    design = study.usable
    with_rhythm = [np.mean(x.has_rhythm) for x in spectra.values()]
    if np.quantile(with_rhythm, 0.75) < 0.5:
        return Matching(
            reason="No rhythm stands out from the background in most channels; choose a band "
            "around a peak of the spectrum."
        )
    by_name = design.paired or not study.several_implants
    factors: Factors = {}
    for sides in _sets(design, spectra):
        factors |= _factors(sides, spectra, by_name)
    return Matching(factors)


def fit_matched(
    epochs: mne.BaseEpochs,
    edges: Band,
    methods: list[str],
    factors: dict[str, float],
    seed: list[int],
    margin: int = 0,
    **settings: Any,
) -> Work:
    """Return some estimates of one recording, after raising each channel's background."""
    with repeating():
        own = PowerSpectra.of(read_recording(narrowed(epochs, margin)), edges)
        raised = np.array([factors[name] for name in own.names])
        noisier = with_noise(epochs, own, raised, np.random.default_rng(seed))
        cons = estimate_all(
            noisier, EpochOptions.from_keywords(settings), methods, 1, 1
        )
    return Work({method + MATCHED: con for method, con in cons.items()})


def match_sides(study: Study) -> dict[Level, Matching]:
    """Fit a contrast between sources or contacts with matched noise, and say what was added."""
    if len(study.design.sides) < 2 or study.design.formula is not None:
        return {}
    matchings = {
        x: _planned(study, x)
        for x in study.levels
        if x.nodes != "sensors" and not x.is_pac
    }
    calls = {
        (level, entry): {
            "edges": level.edges_of(entry.subject),
            "methods": compared_methods(study, level),
            "factors": factors,
            "seed": [study.outline.settings.seed, crc32(entry.folder.encode())],
        }
        for level, matching in matchings.items()
        for entry, factors in matching.factors.items()
    }
    for (level, entry), error in study.work(
        "match", "Matching noise", fit_matched, calls
    ).items():
        matchings[level] = Matching(reason=f"A fit failed. {entry.label}: {error}")
    return matchings
