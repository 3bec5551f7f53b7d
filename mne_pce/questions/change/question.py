"""The question that ``change_from`` asks."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import mne
import numpy as np

from ...caveats import repeating, warn
from ...core.arrays import Array
from ...engine.estimation import estimate
from ...engine.same_frequency.options import EpochOptions
from ...exceptions import ComparabilityWarning, TooFewDataError, TooFewDataWarning
from ...phases.settings import at_rate
from ...pipeline.epoching import NAME_EVENTS
from ...pipeline.pages.wording import joined
from ...power.noise import AddedNoise, noise_over_time
from ...power.spectra import PowerSpectra
from ...results.baseline import from_baseline
from ...results.fields.tested import Tested
from ...stats.across.group import across_subjects
from ...stats.between.baseline_run import THRESHOLD, BaselineTest
from ...stats.common.beyond_power import MatchedTests
from ...stats.common.checks.repetition import SHARES, NoiseLevels, until_settled
from ...stats.common.inference import Inference
from ..common.design import Entry, Side
from ..common.given import OneRecording, Outline, Study, Work
from ..common.levels import Level, least_mixed
from ..common.matching import (
    Draw,
    MatchingError,
    fit_with_noise,
    seed_of,
    why_unmatchable,
)
from ..common.question import Answer, Planned, Question
from ..common.subjects import merged
from .answer import METHOD, BandChange
from .wavelets import map_settings

_TITLE = "Change from the baseline"
_OVER_TIME = "over_time"
_OF_ONE_RECORDING = Inference.of_contrast("cluster", 0.05, 1000, 0, THRESHOLD)


def _mapped(outline: Outline, level: Level) -> tuple[Level, tuple[float, float]]:
    """Return a level with the settings of its map over time, and the map's baseline."""
    settings, baseline = map_settings(
        outline.times, outline.sfreq, level.edges, outline.settings.change_from
    )
    if "evoked" in level.settings:
        settings["evoked"] = level.settings["evoked"]
    return replace(level, settings=settings, shifts={}), baseline


def _mean_spectrum(spectra: Collection[PowerSpectra]) -> tuple[Array, Array]:
    freqs = min((x.freqs for x in spectra), key=np.max)
    each = [np.interp(freqs, x.freqs, np.log(x.density).mean(axis=0)) for x in spectra]
    return freqs, np.exp(np.mean(each, axis=0))


def fit_over_time(epochs: mne.BaseEpochs, **settings: Any) -> Work:
    """Return one recording's lagged coupling at each time and frequency."""
    options = EpochOptions.from_keywords(settings)
    analysis = options.plan(options.read(at_rate(epochs, options.sfreq)))
    return Work({_OVER_TIME: estimate(analysis, [METHOD], 1)[0][METHOD]})


def fit_over_time_matched(
    epochs: mne.BaseEpochs,
    noise: AddedNoise,
    draws: list[Draw],
    seed: list[int],
    **settings: Any,
) -> Work:
    """Do the same with noise that gives all its times one signal-to-noise ratio."""
    options = EpochOptions.from_keywords(settings)
    with repeating():
        recording = options.read(at_rate(epochs, options.sfreq))
        return Work(
            fit_with_noise(options, recording, noise, {METHOD: _OVER_TIME}, draws, seed)
        )


@dataclass(frozen=True, eq=False)
class _Side:
    """The subjects of one side, whose maps at one level are set against their ``baseline``."""

    study: Study
    level: Level
    side: Side
    baseline: tuple[float, float]

    def test(self, result: str) -> Tested:
        """Test the changes in one of the results."""
        study = self.study
        maps = (
            merged(study.read(self.level, x, result) for x in own)
            for own in self.side.values()
        )
        if not (
            changes := [from_baseline(x, self.baseline) for x in maps if x is not None]
        ):
            raise TooFewDataError("No recording could be fitted.")
        return across_subjects([changes], study.outline.settings.inference)

    def repeat(self, answer: BandChange, spectra: dict[Entry, PowerSpectra]) -> None:
        """Give an answer the tests with matched noise, or the reason why it has none."""
        plain = answer.tests[METHOD]
        answer.unmatched = why_unmatchable(spectra.values())
        if answer.unmatched:
            return
        times = np.asarray(plain.layout.times)
        entries = {x for own in self.side.values() for x in own}
        noises = {
            x: noise_over_time(own, (times[0], times[-1]))
            for x, own in spectra.items()
            if x in entries
        }

        @cache
        def tests_of(*draws: Draw) -> list[Tested]:
            calls = {
                (self.level, x): {
                    "noise": noise,
                    "draws": list(draws),
                    "seed": seed_of(self.study, x),
                }
                for x, noise in noises.items()
            }
            kind = draws[0].name(answer.name)
            for (_, entry), error in self.study.work(
                kind, "Matching noise", fit_over_time_matched, calls
            ).items():
                raise MatchingError(f"A fit failed. {entry.label}: {error}")
            with repeating():
                return [self.test(x.name(_OVER_TIME)) for x in draws]

        def effect_under(share: float) -> Array:
            return tests_of(*(Draw(0, x) for x in SHARES))[SHARES.index(share)][
                "estimate"
            ]

        try:
            matched = until_settled(
                plain,
                lambda numbers: MatchedTests.of(plain, tests_of(*map(Draw, numbers))),
            )
            if levels := NoiseLevels.of(
                plain, matched, list(noises.values()), effect_under
            ):
                answer.noise_levels[METHOD] = levels
            answer.matched[METHOD] = matched
        except MatchingError as error:
            answer.unmatched = str(error)


class BaselineChange(Question):
    """When, where and at which frequency the lagged coupling departs from its baseline.

    Between sources or contacts, a change that is found is tested again with matched noise.
    """

    def check(self, outline: Outline) -> list[Planned]:
        """Each band needs wavelets that fit between the epochs' start and the event."""
        if outline.settings.change_from is None:
            return []
        levels = least_mixed(outline.levels)
        text = f"{_TITLE}, in {joined([x.title for x in levels]) or 'each band'}."
        try:
            for level in levels:
                _mapped(outline, level)
        except ValueError as error:
            uncut = f"change_from compares with the time before an event. {NAME_EVENTS}"
            return [
                Planned(
                    text, str(error) if outline.around_events else uncut, fatal=True
                )
            ]
        return [Planned(text)]

    def of_recording(self, recording: OneRecording) -> Iterator[Answer]:
        """Test each band's epochs, under one penalty for its whole map."""
        settings = recording.settings
        if settings.change_from is None:
            return
        model = settings.model
        reg = "shared" if model.reg == "auto" else model.reg
        for level in least_mixed(list(recording.fits)):
            mapped, baseline = _mapped(recording.outline, level)
            options = EpochOptions.from_keywords(
                mapped.settings | {"reg": reg, "amplitude": model.amplitude}
            )
            signals = options.read(recording.signals(level))
            test = BaselineTest(
                options, baseline, METHOD, _OF_ONE_RECORDING, n_jobs=recording.n_jobs
            )
            try:
                plain = test.run(signals)
            except TooFewDataError as error:
                warn(
                    f"{_TITLE}; {level.title} was not tested. {error}",
                    TooFewDataWarning,
                )
                continue
            answer = BandChange(
                title=_TITLE,
                level=level,
                tests={METHOD: plain},
                spectrum=_mean_spectrum([PowerSpectra.of(signals, level.edges)]),
                unit="epoch's influence",
            )
            if plain.n_significant and level.nodes != "sensors":
                planned = test.repetition(signals, level.edges)
                answer.match_noise(
                    METHOD, planned, test.repeated_like(plain), settings.seed
                )
            yield answer

    def of_study(self, study: Study) -> Iterator[Answer]:
        """Set the changes of each side's subjects against zero."""
        outline = study.outline
        if outline.settings.change_from is None:
            return
        planned = [_mapped(outline, x) for x in least_mixed(study.levels)]
        # Every recording is resampled, so that all have the same times.
        levels = study.tuned([x.with_settings(sfreq=outline.sfreq) for x, _ in planned])
        calls: dict[tuple[Level, Entry], dict[str, Any]] = {
            (level, entry): {} for level in levels for entry in study.entries(level)
        }
        study.work("change", "Fitting over time", fit_over_time, calls)
        if study.several_implants:
            warn(
                "Contacts are not matched across patients, so the change from the baseline is not "
                "tested across them; use mne-pce run on each.",
                ComparabilityWarning,
            )
            return
        sides = study.usable.sides
        for level, (_, baseline) in zip(levels, planned):
            spectra = study.spectra(level)
            for number, (name, subjects) in enumerate(sides.items(), 1):
                title = f"{_TITLE} in {name}" if len(sides) > 1 else _TITLE
                side = _Side(study, level, subjects, baseline)
                try:
                    plain = side.test(_OVER_TIME)
                except TooFewDataError as error:
                    warn(
                        f"{title}; {level.title} was not tested. {error}",
                        TooFewDataWarning,
                    )
                    continue
                answer = BandChange(
                    title=title,
                    level=level,
                    tests={METHOD: plain},
                    spectrum=_mean_spectrum(spectra.values()),
                    unit="subject's change",
                    side=number if len(sides) > 1 else None,
                )
                if plain.n_significant and level.nodes != "sensors":
                    side.repeat(answer, spectra)
                yield answer
