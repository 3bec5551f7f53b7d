"""A band's change from its baseline, as reports and studies compute and describe it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import viz
from ..engine.same_frequency.options import EpochOptions
from ..phases.kernels import Band
from ..results.baseline import within
from ..results.containers.classes import Container
from ..results.reading import unpack
from ..results.stats_result import StatsResult
from ..stats.between.baseline import THRESHOLD, change_from_baseline
from ..stats.common.inference import Inference
from ..stats.common.power import PowerWarning
from .pages.findings import Nodes, corrected_p, where
from .pages.page import Page
from .pages.text import pass_on, recorded_warnings
from .pages.wording import counted
from .wavelets import N_FREQS, map_settings

METHOD = "pce_imag"
_MOST_CLUSTERS = 3
_INFERENCE = Inference.of("cluster", 0.05, 1000, 0, THRESHOLD)


@dataclass(frozen=True, eq=False)
class BandChange:
    """The ``test`` of a change in the lagged coupling, and the ``estimate`` that changed.

    ``title`` says whose change it is, and ``name`` starts the names of its files.
    """

    name: str
    title: str
    nodes: Nodes
    test: StatsResult
    estimate: Container
    like_power: bool

    @classmethod
    def tested(
        cls,
        name: str,
        title: str,
        nodes: Nodes,
        run: Callable[[], tuple[StatsResult, Container]],
    ) -> "BandChange":
        """Run a test, whose warning of power becomes a part of the finding."""
        with recorded_warnings() as messages:
            test, estimate = run()
        pass_on(messages, but=PowerWarning)
        return cls(name, title, nodes, test, estimate, bool(messages(PowerWarning)))

    @classmethod
    def of_recording(
        cls,
        epochs: mne.BaseEpochs,
        name: str,
        title: str,
        nodes: Nodes,
        band: Band,
        change_from: Any,
        n_jobs: int | None,
        **model: Any,
    ) -> "BandChange":
        """Test one recording, under one penalty for the whole map."""
        settings, window = map_settings(
            epochs.times, epochs.info["sfreq"], band, change_from
        )
        options = EpochOptions.from_keywords(settings | model)
        analysis = options.plan(options.read(epochs))
        run = partial(
            change_from_baseline, analysis, window, METHOD, _INFERENCE, n_jobs=n_jobs
        )
        return cls.tested(name, title, nodes, run)

    @property
    def baseline(self) -> tuple[float, float]:
        """The times that the change is from."""
        start, stop = self.test.estimate.attrs["baseline"]
        return start, stop

    def growth(self) -> Container:
        """Return the change in the size of each edge, whose own sign only says who is first."""
        layout, values = unpack(self.estimate)
        before = values[..., within(np.asarray(layout.times), self.baseline)].mean(
            axis=-1, keepdims=True
        )
        attrs: dict[str, Any] = {"baseline_mode": "mean", "antisymmetric": False}
        return layout.container(np.abs(values) - np.abs(before), METHOD, **attrs)

    def table(self) -> pd.DataFrame:
        """Return a row for each edge, frequency and time."""
        table = self.test.to_data_frame().assign(
            growth=unpack(self.growth())[1].ravel()
        )
        table.insert(0, "question", self.title)
        return table

    def _leading(self) -> list[pd.DataFrame]:
        """Return the entries of the largest clusters or, without clusters, all that are found."""
        found = self.table().query("significant")
        if "cluster" not in found:
            return [found] if len(found) else []
        return [own for _, own in found.groupby("cluster")][:_MOST_CLUSTERS]

    def _cluster_in_words(self, entries: pd.DataFrame) -> str:
        peak = entries.loc[entries["statistic"].abs().idxmax()]
        n_edges = len(entries.drop_duplicates(["source", "target"]))
        place = where(peak, self.nodes)
        if n_edges > 1:
            place = f"in {counted(n_edges, 'edge')}, most clearly {place}"
        return (
            f"Direct lagged coupling {'rose' if peak['growth'] > 0 else 'fell'} from about "
            f"{entries['time'].min():.2f} to {entries['time'].max():.2f} s, {place} (at "
            f"{peak['freq']:.3g} Hz and {peak['time']:.2f} s, by {abs(peak['estimate']):.2g}, "
            f"{corrected_p(peak, self.test)})."
        )

    def finding(self) -> str:
        """Say when, at which frequency and where the coupling changed."""
        start, stop = self.baseline
        head = (
            f"{self.title}, between {self.nodes}, against {start:.2f} to {stop:.2f} s."
        )
        sentences = list(map(self._cluster_in_words, self._leading()))
        if not sentences:
            return f"{head} No change was significant, which does not show that there is none."
        if self.like_power:
            sentences.append(
                "The rhythm's power changed at the same times and ends, and could explain this."
            )
        return " ".join([head, *sentences])

    def _map(self) -> Figure:
        figure = Figure(figsize=(8, 4.2), layout="constrained")
        clusters = self.test.clusters
        largest = 1 if clusters is not None and clusters["significant"].any() else None
        return viz.plot_time_frequency(
            self.growth(),
            mask=self.test,
            cluster=largest,
            axes=figure.add_subplot(),
            show=False,
        )

    def add_to(self, page: Page, network: Callable[..., Figure] | None) -> None:
        """Add a section with the map and, if a ``network`` can be drawn, the edges that changed."""
        page.section = f"{self.title}, {self.nodes}"
        page.paragraphs("Finding", [self.finding()])
        page.figure(
            f"{self.name}_map",
            "When, and at which frequency",
            self._map,
            "The change in the size of the lagged coupling: red is stronger than in the baseline. "
            "It is the mean over the largest significant cluster's edges, or else over all. A "
            "cluster is significant as a whole, so its outline does not date the change exactly.",
        )
        if network and self._leading() and self.test.cluster is not None:
            page.figure(
                f"{self.name}_edges",
                "Where",
                partial(network, self.growth(), mask=self.test, cluster=1),
                "The edges of the largest cluster, each with its mean change within it.",
            )


def in_methods(across_subjects: bool) -> str:
    """Return the sentence on how changes were tested."""
    unit = "subject's change" if across_subjects else "epoch's influence"
    return (
        f"Lagged coupling was also fitted over time, with {N_FREQS} Morlet wavelets across each "
        "band and one penalty for all, and set against the part of the baseline whose wavelets end "
        f"before the event. The null gave each {unit} a random sign (Maris and Oostenveld, 2007)."
    )
