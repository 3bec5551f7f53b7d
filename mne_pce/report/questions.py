"""What a report is asked beyond its networks: a change from the baseline, and a contrast."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import mne

from ..core.checks import warn
from ..pipeline.bands import BandResults
from ..pipeline.change import BandChange
from ..pipeline.pages.findings import Nodes
from ..recording.channels import are_intracranial
from ..sources.result import Sources
from ..stats.common.validity import TooFewDataError
from .analysis import RecordingResults
from .contrast import EventContrast


@dataclass(frozen=True, eq=False)
class Asked:
    """One answer, and the sources that its edges join, if any."""

    answer: BandChange | EventContrast
    sources: Sources | None

    @property
    def table_name(self) -> str:
        """The file that its table goes into."""
        kind = "change" if isinstance(self.answer, BandChange) else "contrast"
        return f"{kind}_source_edges.csv" if self.sources else f"{kind}_edges.csv"


def _levels(
    analysis: RecordingResults,
) -> Iterator[tuple[BandResults, Sources | None, Nodes]]:
    """Yield each band's sources or, if it has none, its channels."""
    with_sources = {band.name: (band, sources) for sources, band in analysis.sources}
    nodes: Nodes = "contacts" if are_intracranial(analysis.epochs.info) else "sensors"
    for band in analysis.sensors:
        if band.name in with_sources:
            yield *with_sources[band.name], "sources"
        else:
            yield band, None, nodes


def _signals(epochs: mne.BaseEpochs, sources: Sources | None) -> mne.BaseEpochs:
    return sources.transform(epochs) if sources else epochs


def ask(
    analysis: RecordingResults,
    change_from: Any,
    contrast: Sequence[str] | None,
    n_jobs: int | None,
) -> list[Asked]:
    """Answer the questions in each band; data that are too few cost only a warning."""
    if change_from is None and contrast is None:
        return []
    model = analysis.model
    settings: dict[str, Any] = {
        "reg": "shared" if model.reg == "auto" else model.reg,
        "amplitude": model.amplitude,
    }
    answers = []
    for band, sources, nodes in _levels(analysis):
        stem = f"source_{band.name}" if sources else band.name
        try:
            if contrast is not None:
                wide = _signals(analysis.prepared.widened(band.margin), sources)
                compared = EventContrast.of(
                    wide, contrast, band, f"{stem}_contrast", nodes, n_jobs
                )
                answers.append(Asked(compared, sources))
            if change_from is not None:
                title = f"Change from the baseline; {band.title}"
                change = BandChange.of_recording(
                    _signals(analysis.epochs, sources),
                    f"{stem}_change",
                    title,
                    nodes,
                    band.band,
                    change_from,
                    n_jobs,
                    **settings,
                    **analysis.removal,
                )
                answers.append(Asked(change, sources))
        except TooFewDataError as error:
            warn(f"The question could not be tested in {band.name}. {error}")
    return answers
