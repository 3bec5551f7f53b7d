"""A band's change from its baseline, as reports and studies compute and describe it."""

from collections.abc import Hashable
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from ...pipeline.pages.findings import corrected_p, where
from ...pipeline.pages.page import Page
from ...pipeline.pages.wording import counted
from ...results.baseline import within
from ...results.layout import EdgeValues
from ..common.question import Answer
from ..common.verdicts import without_matched_noise
from .wavelets import N_FREQS

METHOD = "pce_imag"
_MOST_CLUSTERS = 3


@dataclass(eq=False, kw_only=True)
class BandChange(Answer):
    """The test of a change in the lagged coupling, and the ``estimate`` that changed.

    ``side`` numbers the side of a contrast, if there are several. ``unit`` names what got a random
    sign.
    """

    kind: str = "change"
    estimate: EdgeValues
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
        layout, values = self.estimate.layout, self.estimate.values
        inside = within(np.asarray(layout.times), self.baseline)
        before = values[..., inside].mean(axis=-1, keepdims=True)
        return layout.holding(
            np.abs(values) - np.abs(before),
            METHOD,
            antisymmetric=False,
            baseline_mode="mean",
        )

    def table(self) -> pd.DataFrame:
        """Return a row for each edge, frequency and time."""
        table = self.tests[METHOD].table().assign(growth=self.growth().values.ravel())
        table.insert(0, "question", self.heading)
        return table

    def _clusters(self) -> list[pd.DataFrame]:
        """Return the entries of the largest clusters or, without clusters, all that are found."""
        found = self.table().query("significant")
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
        text = (
            f"Direct lagged coupling {'rose' if peak['growth'] > 0 else 'fell'} from about "
            f"{own['time'].min():.2f} to {own['time'].max():.2f} s, "
            f"{where(peak, self.level.nodes)} (at {peak['freq']:.3g} Hz and {peak['time']:.2f} s, "
            f"by {abs(peak['estimate']):.2g}, {corrected_p(peak, self.tests[METHOD])})."
        )
        if n_others := len(entries.drop_duplicates(["source", "target"])) - 1:
            others = counted(n_others, "other edge")
            if "cluster" in entries:
                return f"{text} Its cluster, which is significant as a whole, touches {others}."
            return f"{text} It also changed in {others}."
        return text

    def finding(self) -> str:
        """Say when, at which frequency and where the coupling changed."""
        start, stop = self.baseline
        head = f"{self.heading}, between {self.level.nodes}, against {start:.2f} to {stop:.2f} s."
        sentences = list(map(self._cluster_in_words, self._clusters()))
        if not sentences:
            return f"{head} No change was significant, which does not show that there is none."
        return " ".join(filter(None, [head, *sentences, without_matched_noise(self)]))

    def methods(self) -> list[str]:
        """Say how changes were tested."""
        return [
            f"Lagged coupling was also fitted over time, with {N_FREQS} Morlet wavelets across "
            "each band and one penalty for all, and set against the part of the baseline whose "
            f"wavelets end before the event. The null gave each {self.unit} a random sign (Maris "
            "and Oostenveld, 2007)."
        ]

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Add the map, and the edges that changed."""
        from .pictures import show_change

        page.section = f"{self.heading}, {self.level.nodes}"
        page.paragraphs("Finding", [self.finding()])
        show_change(
            page, name, self.growth(), self.tests[METHOD], self.level.sources, info
        )
