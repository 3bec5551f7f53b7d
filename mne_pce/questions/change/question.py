"""The question that ``change_from`` asks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import mne

from ...caveats import warn
from ...engine.estimation import estimate
from ...engine.same_frequency.options import EpochOptions
from ...exceptions import ComparabilityWarning, TooFewDataError, TooFewDataWarning
from ...pipeline.filters import at_rate
from ...pipeline.pages.wording import joined
from ...results.averaging import average
from ...results.baseline import from_baseline
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues
from ...stats.across.group import across_subjects
from ...stats.between.baseline import THRESHOLD, change_from_baseline
from ...stats.common.inference import Inference
from ..common.design import Entry, Side
from ..common.given import OneRecording, Outline, Study, Work
from ..common.levels import Level, least_mixed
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


def fit_over_time(epochs: mne.BaseEpochs, **settings: Any) -> Work:
    """Return one recording's lagged coupling at each time and frequency."""
    options = EpochOptions.from_keywords(settings)
    analysis = options.plan(options.read(at_rate(epochs, options.sfreq)))
    return Work({_OVER_TIME: estimate(analysis, [METHOD], 1)[0][METHOD]})


class BaselineChange(Question):
    """When, where and at which frequency the lagged coupling departs from its baseline."""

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
            return [Planned(text, str(error), fatal=True)]
        return [Planned(text)]

    def of_recording(self, recording: OneRecording) -> Iterator[Answer]:
        """Test each band's epochs, under one penalty for its whole map."""
        if recording.settings.change_from is None:
            return
        model = recording.settings.model
        reg = "shared" if model.reg == "auto" else model.reg
        for level in least_mixed(list(recording.fits)):
            mapped, baseline = _mapped(recording.outline, level)
            options = EpochOptions.from_keywords(
                mapped.settings | {"reg": reg, "amplitude": model.amplitude}
            )
            analysis = options.plan(options.read(recording.signals(level)))
            try:
                test, found = change_from_baseline(
                    analysis,
                    baseline,
                    METHOD,
                    _OF_ONE_RECORDING,
                    n_jobs=recording.n_jobs,
                )
            except TooFewDataError as error:
                warn(
                    f"{_TITLE}; {level.title} was not tested. {error}",
                    TooFewDataWarning,
                )
                continue
            yield BandChange(
                title=_TITLE,
                level=level,
                tests={METHOD: test},
                estimate=found,
                unit="epoch's influence",
            )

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
            for number, (name, side) in enumerate(sides.items(), 1):
                title = f"{_TITLE} in {name}" if len(sides) > 1 else _TITLE
                try:
                    test, mean = _of_side(study, level, side, baseline)
                except TooFewDataError as error:
                    warn(
                        f"{title}; {level.title} was not tested. {error}",
                        TooFewDataWarning,
                    )
                    continue
                yield BandChange(
                    title=title,
                    level=level,
                    tests={METHOD: test},
                    estimate=mean,
                    unit="subject's change",
                    side=number if len(sides) > 1 else None,
                )


def _of_side(
    study: Study, level: Level, side: Side, baseline: tuple[float, float]
) -> tuple[Tested, EdgeValues]:
    """Return the test of some subjects' changes, and their mean map."""
    of_subjects = (
        merged(study.read(level, x, _OVER_TIME) for x in own) for own in side.values()
    )
    if not (maps := [x for x in of_subjects if x is not None]):
        raise TooFewDataError("No recording could be fitted.")
    changes = [from_baseline(x, baseline) for x in maps]
    return across_subjects([changes], study.outline.settings.inference), average(maps)
