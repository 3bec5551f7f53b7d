"""How power and peak frequency go with a study's design."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.checks import warn
from ...pipeline.pages.findings import Nodes
from ...pipeline.pages.text import recorded_warnings
from ...pipeline.pages.wording import p_value, span
from ...power.spectra import PowerSpectra
from ...stats.across.confounds import change_with
from ...stats.common.power import LEAST_CHANGE, LEVEL, decibels
from ..entries import Entry
from ..stages.fitting import FittedStudy
from ..stages.matching import Matching
from ..stages.peaks import common_peak
from ..stages.plan import BandPlan
from .hypotheses import ENTRIES, Hypothesis

# Peaks that differ by less than this share of the band's width leave its power nearly as it is.
_LEAST_SHIFT = 0.1
_ALL_CONTACTS = "all contacts"


@dataclass(frozen=True, eq=False)
class BandPower:
    """The spectra of one analysis's recordings; ``pooled`` if their channels cannot be matched."""

    analysis: BandPlan
    nodes: Nodes
    spectra: dict[Entry, PowerSpectra]
    pooled: bool

    @classmethod
    def of(cls, study: FittedStudy, analysis: BandPlan) -> "BandPower":
        """Read the spectra."""
        pooled = study.plan.cohort.several_implants
        return cls(analysis, study.nodes(analysis), study.spectra(analysis), pooled)

    def levels(self, rows: pd.Series, relative: bool = False) -> pd.DataFrame:
        """Return each channel's power in dB, or that over its background, for each row."""
        found = {}
        for entry, own in self.spectra.items():
            levels = decibels(own.power / own.background if relative else own.power)
            found[entry] = pd.Series(levels, own.names)
            if self.pooled:
                found[entry] = pd.Series({_ALL_CONTACTS: levels.mean()})
        means = [
            pd.DataFrame([found[x] for x in own if x in found]).mean() for own in rows
        ]
        return pd.DataFrame(means, rows.index)

    def table(self, matching: Matching | None) -> pd.DataFrame:
        """Return the rows of ``power.csv``."""
        tables = []
        for entry, own in self.spectra.items():
            labels = {
                "subject": entry.subject,
                "condition": entry.condition,
                "band": self.analysis.band,
                "level": self.nodes,
                "fmin": float(own.band[0]),
                "fmax": float(own.band[1]),
            }
            table = pd.DataFrame(labels | dict(own.table()))
            factors = matching.factors.get(entry, {}) if matching else {}
            table["noise_added"] = decibels(
                np.array([factors.get(x, np.nan) for x in own.names])
            )
            tables.append(table)
        return pd.concat(tables, ignore_index=True)


@dataclass(frozen=True, eq=False)
class PowerChange:
    """The power of a hypothesis's rows in dB, and how it goes with the term.

    ``overall`` is the range in dB that the term gives to the mean over the channels, and ``sizes``
    that of each channel; they are 0 unless the change is clear. A channel also counts if only its
    power over the background changes.
    """

    levels: pd.DataFrame
    overall: float
    sizes: Array

    @classmethod
    def of(cls, power: BandPower, hypothesis: Hypothesis) -> "PowerChange":
        """Test the mean, and each channel with Bonferroni's rule."""
        with (
            recorded_warnings()
        ):  # The test itself has named the rows that it leaves out.
            design, rows = hypothesis.design()

        def clear(levels: pd.DataFrame, n_tests: int) -> Array:
            change = change_with(design, levels.to_numpy(float))
            found = (change.pvalue < LEVEL / n_tests) & (change.size >= LEAST_CHANGE)
            return np.where(found, change.size, 0)

        levels = power.levels(rows[ENTRIES])
        n_tests = 4 * levels.shape[1]
        own = clear(levels, n_tests)
        relative = clear(power.levels(rows[ENTRIES], relative=True), n_tests)
        overall = clear(levels.mean(axis=1).to_frame(), 2)[0]
        return cls(levels, overall, np.where(own > 0, own, relative))

    @property
    def differs(self) -> bool:
        """Whether any change is clear."""
        return bool(self.overall or self.sizes.any())


def warn_if_peaks_differ(power: BandPower, hypothesis: Hypothesis) -> None:
    """Warn if the rhythm's place within the band goes with the term."""
    analysis = power.analysis
    with recorded_warnings():
        design, rows = hypothesis.design()
    offsets = np.full((len(rows), 1), np.nan)
    for number, entries in enumerate(rows[ENTRIES]):
        if own := [power.spectra[x] for x in entries if x in power.spectra]:
            offsets[number] = common_peak(own, analysis.edges) - np.mean(own[0].band)
    change = change_with(design, offsets)
    if change.pvalue[0] < LEVEL and change.size[0] >= _LEAST_SHIFT * np.ptp(
        analysis.edges
    ):
        remedy = (
            "Centre the band on each subject's peak with own_peak=True "
            "(--own-peak), or widen it"
        )
        if design.within or analysis.peaks or analysis.is_pac:
            remedy = "Choose a band that holds all the peaks"
        warn(
            f"{hypothesis.title}, {analysis.title}: the rhythm's peak frequency goes with the "
            f"design, by {change.size[0]:.2g} Hz ({p_value(change.pvalue[0])}). A band that holds "
            f"less of a rhythm shows less of its coupling. {remedy}."
        )


def power_table(
    powers: list[BandPower], matchings: Mapping[str, Matching]
) -> pd.DataFrame:
    """Return a row for each recording, band and channel or source."""
    return pd.concat(
        [x.table(matchings.get(x.analysis.name)) for x in powers], ignore_index=True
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


def peaks_in_words(analyses: Iterable[BandPlan]) -> list[str]:
    """Say where the subjects' own bands lie, and name those who have no peak."""
    texts = []
    for analysis in analyses:
        found = [x for x in analysis.peaks.values() if np.isfinite(x)]
        sentences = []
        if found:
            sentences.append(
                f"For {analysis.title}, the band was centred on each subject's own peak, which was "
                f"found without regard to condition and lay at {span(np.round(found, 1).tolist())} "
                "Hz."
            )
        if lacking := [name for name, x in analysis.peaks.items() if np.isnan(x)]:
            sentences.append(
                f"These subjects have no peak near {analysis.title}, and keep that band: "
                f"{', '.join(lacking)}."
            )
        if sentences:
            texts.append(" ".join(sentences))
    return texts
