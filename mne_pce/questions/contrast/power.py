"""How power and peak frequency go with a study's design."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ...caveats import Caveat, repeating
from ...core.arrays import Array
from ...exceptions import BandWarning
from ...pipeline.pages.findings import Nodes
from ...pipeline.pages.wording import p_value
from ...power.spectra import PowerSpectra, common_peak, search_range
from ...stats.across.confounds import change_with
from ...stats.common.checks.power import LEAST_CHANGE, LEVEL, decibels
from ..common.design import Entry
from ..common.given import Study
from ..common.levels import Level
from ..common.subjects import ALL_CONTACTS
from .hypotheses import ENTRIES, SIDE, SUBJECT, Hypothesis

# Peaks that differ by less than this share of the band's width leave its power nearly as it is.
_LEAST_SHIFT = 0.1


@dataclass(frozen=True, eq=False)
class BandPower:
    """The spectra of one level's recordings; ``pooled`` if their channels cannot be matched."""

    level: Level
    spectra: dict[Entry, PowerSpectra]
    pooled: bool

    @classmethod
    def of(cls, study: Study, level: Level) -> "BandPower":
        """Read the spectra."""
        return cls(level, study.spectra(level), study.several_implants)

    def levels(self, rows: pd.Series, relative: bool = False) -> pd.DataFrame:
        """Return each channel's power in dB, or that over its background, for each row."""
        found = {}
        for entry, own in self.spectra.items():
            levels = decibels(own.power / own.background if relative else own.power)
            found[entry] = pd.Series(levels, own.names)
            if self.pooled:
                found[entry] = pd.Series({ALL_CONTACTS: levels.mean()})
        means = [
            pd.DataFrame([found[x] for x in own if x in found]).mean() for own in rows
        ]
        return pd.DataFrame(means, rows.index)


def _difference(
    first: pd.DataFrame, second: pd.DataFrame, paired: bool, levels: Array
) -> pd.DataFrame:
    """Return each column's ``mean`` difference, and the ``margin`` of its interval at a level."""
    if paired:
        differences = first - second
        mean, error, count = differences.mean(), differences.sem(), differences.count()
    else:
        mean, error = first.mean() - second.mean(), np.hypot(first.sem(), second.sem())
        count = np.minimum(first.count(), second.count())
    return pd.DataFrame(
        {"mean": mean, "margin": error * stats.t.isf(levels / 2, count - 1)}
    )


def _between_sides(
    levels: pd.DataFrame, hypothesis: Hypothesis
) -> dict[tuple[str, str], pd.DataFrame]:
    """Set each side against the last. The mean and the channels share the level equally."""
    n_channels = levels.shape[1]
    whole = pd.concat([levels.mean(axis=1).rename("mean of all"), levels], axis=1)
    sides = {
        str(side): whole.loc[rows.index].set_axis(rows[SUBJECT])
        for side, rows in hypothesis.table.loc[levels.index].groupby(
            SIDE, observed=True
        )
    }
    *others, last = sides
    shares = np.r_[1, np.full(n_channels, 1 / n_channels)] / 2 / len(others)
    return {
        (side, last): _difference(
            sides[side], sides[last], hypothesis.paired, 0.05 * shares
        )
        for side in others
    }


@dataclass(frozen=True, eq=False)
class PowerChange:
    """How the power of a hypothesis's rows goes with its term.

    ``overall`` is the range in dB that the term gives to the mean over the channels, and ``sizes``
    that of each channel; they are 0 unless the change is clear. A channel also counts if only its
    power over the background changes. For a contrast, all that is read from the ``differences``
    that its picture shows.
    """

    overall: float
    sizes: Array
    differences: dict[tuple[str, str], pd.DataFrame]

    @classmethod
    def of(cls, power: BandPower, hypothesis: Hypothesis) -> "PowerChange":
        """Test the mean, and each channel with Bonferroni's rule."""
        with repeating():  # The test itself has named the rows that it leaves out.
            design, rows = hypothesis.design()

        def clear(levels: pd.DataFrame, n_tests: int) -> Array:
            change = change_with(design, levels.to_numpy(float))
            found = (change.pvalue < LEVEL / n_tests) & (change.size >= LEAST_CHANGE)
            return np.where(found, change.size, 0)

        levels = power.levels(rows[ENTRIES])
        n_tests = 4 * levels.shape[1]
        relative = clear(power.levels(rows[ENTRIES], relative=True), n_tests)
        differences = {}
        if hypothesis.kind == "contrast":
            differences = _between_sides(levels, hypothesis)
            sizes = [
                x["mean"].abs().where(x["mean"].abs() > x["margin"], 0)
                for x in differences.values()
            ]
            overall, *own = np.max(sizes, axis=0)
        else:
            overall, own = (
                clear(levels.mean(axis=1).to_frame(), 2)[0],
                list(clear(levels, n_tests)),
            )
        return cls(overall, np.where(np.greater(own, 0), own, relative), differences)

    @property
    def differs(self) -> bool:
        """Whether any change is clear, and large enough to matter."""
        return bool(max(self.overall, self.sizes.max()) >= LEAST_CHANGE)

    def in_words(self, nodes: Nodes) -> str:
        """Say how the power changed."""
        if self.overall and self.differences:
            means = {
                side: x["mean"].iloc[0] for (side, _), x in self.differences.items()
            }
            sides = pd.Series(means | {next(iter(self.differences))[1]: 0.0})
            return (
                f"The rhythm's power was {np.ptp(sides):.1f} dB higher in {sides.idxmax()} than in "
                f"{sides.idxmin()}."
            )
        if self.overall:
            return (
                f"The rhythm's power went with the same term, over a range of {self.overall:.1f} "
                "dB."
            )
        if len(sizes := self.sizes[self.sizes > 0]):
            return (
                f"The rhythm's power, or its ratio to the background, differed in {len(sizes)} of "
                f"the {len(self.sizes)} {nodes} (by {np.median(sizes):.1f} dB)."
            )
        return "The rhythm's power did not clearly differ."


def peak_caveats(power: BandPower, hypothesis: Hypothesis) -> Iterator[Caveat]:
    """Check whether the rhythm's place within the band goes with the term."""
    level = power.level
    with repeating():
        design, rows = hypothesis.design()
    offsets = np.full((len(rows), 1), np.nan)
    for number, entries in enumerate(rows[ENTRIES]):
        if own := [power.spectra[x] for x in entries if x in power.spectra]:
            offsets[number] = common_peak(own, search_range(level.edges)) - np.mean(
                own[0].band
            )
    change = change_with(design, offsets)
    if change.pvalue[0] < LEVEL and change.size[0] >= _LEAST_SHIFT * np.ptp(
        level.edges
    ):
        remedy = (
            "Centre the band on each subject's peak with own_peak=True "
            "(--own-peak), or widen it"
        )
        if design.within or level.peaks or level.is_pac:
            remedy = "Choose a band that holds all the peaks"
        yield Caveat(
            f"{hypothesis.title}, {level.title}: the rhythm's peak frequency goes with the "
            f"design, by {change.size[0]:.2g} Hz ({p_value(change.pvalue[0])}). A band that holds "
            f"less of a rhythm shows less of its coupling. {remedy}.",
            BandWarning,
        )


def mean_spectrum(power: BandPower, entries: list[Entry]) -> tuple[Array, Array] | None:
    """Return the frequencies, and the mean in dB over some recordings and their channels."""
    if not (own := [power.spectra[x] for x in entries if x in power.spectra]):
        return None
    freqs = min((x.freqs for x in own), key=np.max)
    return freqs, np.mean(
        [np.interp(freqs, x.freqs, decibels(x.density).mean(axis=0)) for x in own],
        axis=0,
    )
