"""Fit the sides of a contrast again, with noise that gives them one signal-to-noise ratio."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import mne

from ...caveats import repeating
from ...engine.same_frequency.options import EpochOptions
from ...power.noise import AddedNoise, noise_between
from ...power.spectra import PowerSpectra
from ...stats.common.checks.repetition import ROUNDS
from ..common.design import Entry, StudyDesign
from ..common.given import Study, Work
from ..common.levels import Level
from ..common.matching import (
    Draw,
    MatchingError,
    fit_with_noise,
    seed_of,
    why_unmatchable,
)
from ..common.subjects import compared_methods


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


def fit_matched(
    epochs: mne.BaseEpochs,
    methods: list[str],
    noise: AddedNoise,
    draws: list[Draw],
    seed: list[int],
    margin: int = 0,
    **settings: Any,
) -> Work:
    """Return some estimates of one recording, after raising each channel's background."""
    options = EpochOptions.from_keywords(settings)
    with repeating():
        names = dict(zip(methods, methods))
        return Work(
            fit_with_noise(options, options.read(epochs), noise, names, draws, seed)
        )


@dataclass(eq=False)
class SideMatching:
    """The ``noises`` of each level's recordings, or else the ``reasons`` why it has none."""

    study: Study
    noises: dict[Level, dict[Entry, AddedNoise]] = field(default_factory=dict)
    reasons: dict[Level, str] = field(default_factory=dict)
    _fitted: set[tuple[Level, Draw]] = field(default_factory=set)

    @classmethod
    def of(cls, study: Study) -> "SideMatching":
        """Plan the noise of a contrast between sources or contacts, and fit its first draws."""
        matching = cls(study)
        design = study.usable
        if len(design.sides) < 2 or design.formula is not None:
            return matching
        by_name = design.paired or not study.several_implants
        for level in (x for x in study.levels if x.nodes != "sensors" and not x.is_pac):
            spectra = study.spectra(level)
            if reason := why_unmatchable(spectra.values()):
                matching.reasons[level] = reason
                continue
            noises = matching.noises[level] = {}
            for sides in _sets(design, spectra):
                own = [spectra[entry] for entry in sides]
                noises |= zip(
                    sides, noise_between(own, list(sides.values()), "auto", by_name)
                )
        matching._fit("match", list(matching.noises), list(map(Draw, ROUNDS[0])))
        return matching

    def _fit(self, kind: str, levels: list[Level], draws: list[Draw]) -> None:
        study = self.study
        calls = {
            (level, entry): {
                "methods": compared_methods(study, level),
                "noise": noise,
                "draws": draws,
                "seed": seed_of(study, entry),
            }
            for level in levels
            for entry, noise in self.noises[level].items()
        }
        for (level, entry), error in study.work(
            kind, "Matching noise", fit_matched, calls
        ).items():
            self.reasons[level] = f"A fit failed. {entry.label}: {error}"
        self._fitted.update(product(levels, draws))

    def need(self, level: Level, draws: list[Draw]) -> None:
        """Fit some draws of a level, unless that is done."""
        if (level, draws[0]) not in self._fitted:
            self._fit(draws[0].name(level.name), [level], draws)
        if level in self.reasons:
            raise MatchingError(self.reasons[level])
