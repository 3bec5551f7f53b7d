"""Two kinds of event within one recording, compared in one band."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..connectivity.epochs import pce_connectivity_epochs
from ..core.arrays import spread
from ..core.checks import warn
from ..phases.kernels import Band
from ..pipeline.bands import BandResults
from ..pipeline.events import marked
from ..pipeline.margins import narrowed
from ..pipeline.pages.figures import count
from ..pipeline.pages.findings import (
    HOLDS,
    MAY_BE_POWER,
    SENSORS_MAY_BE_POWER,
    Nodes,
    corrected_p,
    where,
)
from ..pipeline.pages.page import Page
from ..pipeline.pages.text import pass_on, recorded_warnings
from ..pipeline.pages.wording import counted
from ..power.bands import band_power
from ..power.matching import match_noise
from ..results.export import to_data_frame
from ..results.stats_result import StatsResult
from ..stats.between.conditions import condition_test
from ..stats.common.beyond_power import beyond_power
from ..stats.common.power import LEAST_CHANGE, PowerWarning

_METHOD = "pce_imag"
IN_METHODS = (
    "The two kinds of event gave equally many epochs, and their lagged coupling was compared by "
    "permuting these, corrected by the largest statistic. Between sources or contacts the test was "
    "repeated with noise that gave both one signal-to-noise ratio (mne-pce's own method)."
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


def _beyond(
    sides: list[mne.BaseEpochs],
    band: Band,
    plain: StatsResult,
    test: Callable[..., StatsResult],
) -> StatsResult | None:
    try:
        with recorded_warnings():  # They would repeat those of the plain test.
            return beyond_power(
                plain, test(*match_noise(sides, fmin=band[0], fmax=band[1], rng=0))
            )
    except ValueError as error:
        warn(f"Noise could not be matched. {error}")
        return None


@dataclass(frozen=True, eq=False)
class EventContrast:
    """The ``test`` of the first kind less the second, and what of it is ``beyond`` power.

    ``larger`` marks the edges whose size is larger in the first. ``power`` is each node's change in
    dB.
    """

    name: str
    title: str
    kinds: Sequence[str]
    nodes: Nodes
    test: StatsResult
    beyond: StatsResult | None
    larger: pd.Series
    power: pd.Series
    like_power: bool

    @classmethod
    def of(
        cls,
        epochs: mne.BaseEpochs,
        kinds: Sequence[str],
        band: BandResults,
        name: str,
        nodes: Nodes,
        n_jobs: int | None,
    ) -> "EventContrast":
        """Compare under the settings of the band's own results."""
        sides = sides_of(epochs, kinds)
        settings = band.settings | {"method": _METHOD, "n_jobs": n_jobs}
        test = partial(condition_test, correction="max", rng=0, **settings)
        with recorded_warnings() as messages:
            plain = test(*sides)
        pass_on(messages, but=PowerWarning)
        with recorded_warnings():
            sizes = [
                to_data_frame(pce_connectivity_epochs(x, **settings))["value"].abs()
                for x in sides
            ]
            first, second = (
                band_power(
                    narrowed(x, band.margin), fmin=band.band[0], fmax=band.band[1]
                ).set_index("channel")["power"]
                for x in sides
            )
        return cls(
            name,
            f"Contrast of {kinds[0]} minus {kinds[1]}; {band.title}",
            kinds,
            nodes,
            plain,
            None if nodes == "sensors" else _beyond(sides, band.band, plain, test),
            sizes[0] > sizes[1],
            10 * np.log10(first / second),
            bool(messages(PowerWarning)),
        )

    @property
    def holds(self) -> bool:
        """Whether any edge holds with matched noise."""
        return self.beyond is not None and bool(count(self.beyond.significant))

    def table(self) -> pd.DataFrame:
        """Return a row for each edge."""
        table = self.test.to_data_frame().drop(columns="freq")
        table.insert(0, "question", self.title)
        verdicts = (
            pd.NA if self.beyond is None else self.beyond.to_data_frame()["significant"]
        )
        return table.assign(beyond_power=verdicts)

    def _verdict(self) -> str:
        if self.beyond is not None:
            return HOLDS if self.holds else MAY_BE_POWER
        if self.nodes == "sensors" and (
            self.like_power or abs(self.power.mean()) > LEAST_CHANGE
        ):
            return SENSORS_MAY_BE_POWER
        return "Power could explain this effect." if self.like_power else ""

    def finding(self) -> str:
        """Say where the two kinds differ, and whether power could explain it."""
        table = self.table()
        found = table[table["beyond_power" if self.holds else "significant"]]
        change = self.power.mean()
        louder = self.kinds[0] if change > 0 else self.kinds[1]
        power = f"The rhythm's power was {abs(change):.1f} dB higher in {louder}."
        head = f"{self.title}, between {self.nodes}."
        if found.empty:
            return (
                f"{head} No edge's direct lagged coupling differed significantly, which does not "
                f"show that none does. {power}"
            )
        peak = found.loc[found["statistic"].abs().idxmax()]
        more, less = self.kinds if self.larger[peak.name] else self.kinds[::-1]
        verdict = self._verdict()
        verb = "was stronger" if verdict in (HOLDS, "") else "measured higher"
        others = (
            f", and differed in {counted(len(found) - 1, 'other edge')}"
            if len(found) > 1
            else ""
        )
        claim = (
            f"Direct lagged coupling {verb} in {more} than in {less} {where(peak, self.nodes)} (by "
            f"{abs(peak['estimate']):.2g}, {corrected_p(peak)}){others}."
        )
        return " ".join(filter(None, [head, claim, power, verdict]))

    def add_to(self, page: Page, network: Callable[..., Figure]) -> None:
        """Add a section with the edges that differ or, if none does, all the estimates."""
        page.section = f"{self.title}, {self.nodes}"
        page.paragraphs("Finding", [self.finding()])
        shown = self.beyond if self.holds else self.test
        caption = "The size of the difference, in the edges that the finding counts."
        if not count(self.test.significant):
            shown = self.test.estimate
            caption = "The size of the difference in each edge. None is significant."
        page.figure(
            f"{self.name}_edges", "Differences", partial(network, shown), caption
        )
