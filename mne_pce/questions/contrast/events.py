"""Two kinds of event within one recording, compared in one band."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...caveats import repeating
from ...core.arrays import Array, spread
from ...engine.estimation import estimate
from ...engine.same_frequency.options import EpochOptions
from ...exceptions import DriftWarning
from ...pipeline.events import marked
from ...pipeline.margins import narrowed
from ...pipeline.pages.findings import corrected_p, where
from ...pipeline.pages.page import Drawable, Page
from ...pipeline.pages.wording import counted
from ...power.spectra import PowerSpectra
from ...recording.inputs import read_recording
from ...stats.between.difference import ConditionTest
from ...stats.common.checks.power import LEAST_CHANGE, decibels
from ..common.given import OneRecording
from ..common.levels import Level
from ..common.question import Answer
from ..common.verdicts import (
    MATCHING_IN_METHODS,
    in_doubt,
    lag_reversed,
    show_noise_levels,
    verdict_columns,
    with_matched_noise,
    without_matched_noise,
)

_METHOD = "pce_imag"
_IN_METHODS = (
    "The two kinds of event gave equally many epochs, and their lagged coupling was compared by "
    "permuting {}, corrected by the largest statistic."
)


def check_contrast(contrast: Any, events: Any) -> list[str]:
    """Return the two names, which are the events to cut."""
    names = [] if isinstance(contrast, str) else [str(x) for x in contrast]
    if len(names) != 2 or names[0] == names[1]:
        raise ValueError(
            f"contrast takes the names of two kinds of event; got {contrast!r}."
        )
    if events is not None:
        raise ValueError("contrast names the events itself; leave events out.")
    return names


def sides_of(epochs: mne.BaseEpochs, names: Sequence[str]) -> list[mne.BaseEpochs]:
    """Return equally many epochs of each kind, taken evenly."""
    marks = [marked(epochs, name) for name in names]
    if (marks[0] & marks[1]).any():
        raise ValueError(
            f"Some epochs are both {names[0]!r} and {names[1]!r}; name kinds that exclude each "
            "other."
        )
    if not (fewest := min(x.sum() for x in marks)):
        raise ValueError(
            f"No epoch of {names[int(marks[0].any())]!r} is left; check reject and the annotations."
        )
    return [epochs[np.flatnonzero(x)[spread(x.sum(), fewest)]] for x in marks]


@dataclass(eq=False, kw_only=True)
class EventContrast(Answer):
    """The test of the first of two ``events`` less the second.

    ``estimates`` has the values of each. ``power`` is each node's change in dB.
    """

    kind: str = "contrast"
    events: Sequence[str]
    estimates: list[Array]
    power: Array

    @classmethod
    def of(
        cls, recording: OneRecording, level: Level, events: Sequence[str]
    ) -> "EventContrast":
        """Compare under the settings of the level's own fit."""
        fit = recording.fits[level]
        sides = sides_of(recording.signals(level, fit.margin), events)
        options = EpochOptions.from_keywords(fit.settings)
        test = ConditionTest(
            options, _METHOD, recording.settings.inference, n_jobs=recording.n_jobs
        )
        read = [options.read(x) for x in sides]
        plain = test.run(read)
        with repeating():
            estimates = [
                estimate(options.plan(x), [_METHOD], 1)[0][_METHOD].values for x in read
            ]
            first, second = (
                PowerSpectra.of(
                    read_recording(narrowed(x, fit.margin)), level.edges
                ).power
                for x in sides
            )
        answer = cls(
            title=f"Contrast of {events[0]} minus {events[1]}",
            level=level,
            tests={_METHOD: plain},
            events=events,
            estimates=estimates,
            power=decibels(first / second),
        )
        if level.nodes != "sensors":
            planned = test.repetition(read, level.edges)
            repeat = partial(test.run, checked=False)
            answer.match_noise(_METHOD, planned, repeat, recording.settings.seed)
        return answer

    @property
    def power_differs(self) -> bool:
        """Whether the mean over the nodes does."""
        return bool(abs(self.power.mean()) > LEAST_CHANGE)

    def table(self) -> pd.DataFrame:
        """Return a row for each edge."""
        table = self.tests[_METHOD].table().drop(columns="freq")
        table.insert(0, "question", self.heading)
        beyond = self.beyond_power(_METHOD)
        return table.assign(**verdict_columns(beyond))

    def finding(self) -> str:
        """Say where the two kinds differ, and whether power could explain it."""
        found = self.table()[self.leading(_METHOD).significant.ravel()]
        change = self.power.mean()
        louder = self.events[0] if change > 0 else self.events[1]
        power = f"The rhythm's power was {abs(change):.1f} dB higher in {louder}."
        head = f"{self.heading}, between {self.level.nodes}."
        if found.empty:
            return (
                f"{head} No edge's direct lagged coupling differed significantly, which does not "
                f"show that none does. {power}"
            )
        peak = found.loc[found["statistic"].abs().idxmax()]
        first, second = (x.ravel()[peak.name] for x in self.estimates)
        more, less = self.events if abs(first) > abs(second) else self.events[::-1]
        verb = "measured higher" if in_doubt(self, _METHOD) else "was stronger"
        how = f"{verb} in {more} than in {less}"
        if lag_reversed(first, second):
            how = "had opposite lags in {} and in {}".format(*self.events)
        others = ""
        if len(found) > 1:
            others = f", and differed in {counted(len(found) - 1, 'other edge')}"
        claim = (
            f"Direct lagged coupling {how} "
            f"{where(peak, self.level.nodes)} (by {abs(peak['estimate']):.2g}, "
            f"{corrected_p(peak)}){others}."
        )
        verdicts = with_matched_noise(self, _METHOD), without_matched_noise(self)
        drift = (x.message for x in self.caveats() if x.category is DriftWarning)
        return " ".join(filter(None, [head, claim, *drift, power, *verdicts]))

    def methods(self) -> list[str]:
        """Say how the events were compared."""
        in_blocks = self.tests[_METHOD].attrs.get("resampling") == "blocks"
        how = _IN_METHODS.format("whole blocks of these" if in_blocks else "these")
        return [how, MATCHING_IN_METHODS] if self.matched else [how]

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Draw the edges that differ or, if none does, all the estimates."""
        from ...pipeline.pages.figures import network_drawer

        page.section = f"{self.heading}, {self.level.nodes}"
        page.paragraphs("Finding", [self.finding()])
        test = self.leading(_METHOD)
        shown: Drawable = test
        caption = "The size of the difference, in the edges that the finding counts."
        if not test.n_significant:
            shown = test.estimate
            caption = "The size of the difference in each edge. None is significant."
        draw = partial(network_drawer(self.level.sources, info), shown)
        page.figure(f"{name}_edges", "Differences", draw, caption)
        show_noise_levels(page, name, self)
