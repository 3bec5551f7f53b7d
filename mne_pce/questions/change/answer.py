"""A band's change from its baseline, as reports and studies compute and describe it."""

from collections.abc import Hashable
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...pipeline.pages.findings import corrected_p, where
from ...pipeline.pages.page import Page
from ...pipeline.pages.wording import counted
from ...pipeline.rhythms import BANDS
from ...results.baseline import as_growth
from ...results.layout import EdgeValues
from ..common.question import Answer
from ..common.verdicts import (
    MATCHING_IN_METHODS,
    lag_reversed,
    show_noise_levels,
    verdict_columns,
    with_matched_noise,
    without_matched_noise,
)
from .wavelets import N_FREQS, passed_outside

METHOD = "pce_imag"
_MOST_CLUSTERS = 3
# A wavelet on the edge of a band passes half of a flat spectrum from outside; this is clearly more.
_FOREIGN = 0.6


@dataclass(eq=False, kw_only=True)
class BandChange(Answer):
    """The test of a change in the lagged coupling, and the nodes' mean ``spectrum``.

    ``side`` numbers the side of a contrast, if there are several. ``unit`` names what got a random
    weight.
    """

    kind: str = "change"
    spectrum: tuple[Array, Array]
    unit: str
    side: int | None = None

    @property
    def name(self) -> str:
        """Each side has its number."""
        return super().name if self.side is None else f"{super().name}_{self.side}"

    @property
    def family(self) -> Hashable:
        """Each band is tested at one level only, so sources and channels count together."""
        return self.title

    @property
    def baseline(self) -> tuple[float, float]:
        """The times that the change is from."""
        start, stop = self.tests[METHOD].estimate.attrs["baseline"]
        return start, stop

    def growth(self) -> EdgeValues:
        """Return the change in the size of each edge, whose own sign only says who is first."""
        change = self.tests[METHOD].estimate
        return as_growth(change) or change

    def table(self) -> pd.DataFrame:
        """Return a row for each edge, frequency and time."""
        table = self.tests[METHOD].table().assign(growth=self.growth().values.ravel())
        table.insert(0, "question", self.heading)
        return table.assign(**verdict_columns(self.beyond_power(METHOD)))

    def _clusters(self) -> list[pd.DataFrame]:
        """Return the entries of the largest clusters, or all that are found if there are none.

        If any hold with matched noise, only these count.
        """
        change = self.tests[METHOD].estimate
        before = np.broadcast_to(
            change.attrs["baseline_level"][..., None], change.layout.shape
        )
        found = self.table().assign(before=before.ravel())[
            self.leading(METHOD).significant.ravel()
        ]
        if "cluster" not in found:
            return [found] if len(found) else []
        return [own for _, own in found.groupby("cluster")][:_MOST_CLUSTERS]

    def _cluster_in_words(self, entries: pd.DataFrame) -> str:
        """Speak of the clearest edge. Others may have joined its cluster by chance."""
        peak = entries.loc[entries["statistic"].abs().idxmax()]
        own = entries[
            (entries["source"] == peak["source"])
            & (entries["target"] == peak["target"])
        ]
        before, change, growth = own[["before", "estimate", "growth"]].mean()
        verb = "rose" if growth > 0 else "fell"
        amount = f"by {abs(growth):.2g} on average"
        if lag_reversed(before, before + change):
            verb = "reversed its lag"
            amount = f"from {before:.2g} to {before + change:.2g} on average"
        sentences = [
            f"Direct lagged coupling {verb} from about {own['time'].min():.2f} to "
            f"{own['time'].max():.2f} s, {where(peak, self.level.nodes)} ({amount}; most clearly "
            "at "
            f"{peak['freq']:.3g} Hz and {peak['time']:.2f} s, "
            f"{corrected_p(peak, self.tests[METHOD])}).",
            self._reach(peak["freq"]),
        ]
        if n_others := len(entries.drop_duplicates(["source", "target"])) - 1:
            others = counted(n_others, "other edge")
            sentences.append(
                f"Its cluster, which is significant as a whole, touches {others}."
                if "cluster" in entries
                else f"It also changed in {others}."
            )
        return " ".join(filter(None, sentences))

    def _reach(self, freq: float) -> str:
        """Say so if much of what a wavelet passes is of another rhythm."""
        n_cycles = self.tests[METHOD].attrs["n_cycles"][0]
        share, centre = passed_outside(*self.spectrum, freq, n_cycles, self.level.edges)
        if share < _FOREIGN:
            return ""
        named = [name for name, (low, high) in BANDS.items() if low <= centre < high]
        return (
            f"But such short wavelets reach into {named[0] if named else 'other frequencies'}: "
            f"{share:.0%} of what they pass lies outside {self.level.title}, around {centre:.3g} "
            "Hz, "
            "so the change may be of that rhythm."
        )

    def finding(self) -> str:
        """Say when, at which frequency and where the coupling changed."""
        start, stop = self.baseline
        head = f"{self.heading}, between {self.level.nodes}, against {start:.2f} to {stop:.2f} s."
        sentences = list(map(self._cluster_in_words, self._clusters()))
        if not sentences:
            return f"{head} No change was significant, which does not show that there is none."
        verdicts = with_matched_noise(self, METHOD), without_matched_noise(self)
        return " ".join(filter(None, [head, *sentences, *verdicts]))

    def methods(self) -> list[str]:
        """Say how changes were tested."""
        sentences = [
            f"Lagged coupling was also fitted over time, with {N_FREQS} Morlet wavelets across "
            "each band and one penalty for all, and set against the part of the baseline whose "
            f"wavelets end before the event. The null gave each {self.unit} a random weight (Maris "
            "and Oostenveld, 2007)."
        ]
        return [*sentences, MATCHING_IN_METHODS] if self.matched else sentences

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Add the map, and the edges that changed."""
        from .pictures import show_change

        page.section = f"{self.heading}, {self.level.nodes}"
        page.paragraphs("Finding", [self.finding()])
        show_change(
            page, name, self.growth(), self.tests[METHOD], self.level.sources, info
        )
        show_noise_levels(page, name, self)
