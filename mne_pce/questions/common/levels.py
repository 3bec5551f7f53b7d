"""A band between one kind of nodes: what a question is asked of."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from ...phases.kernels import Band
from ...phases.settings import band_settings
from ...pipeline.bands import named_bands
from ...pipeline.epoching import evoked_setting
from ...pipeline.pac import PacBands
from ...pipeline.pages.findings import Nodes
from ...pipeline.pages.wording import band_title
from ...pipeline.settings import Settings
from ...recording.recording import Recording
from ...sources.result import Sources

# A level is named after its band, with this in front if it is of sources.
OF_SOURCES = "source_"


@dataclass(frozen=True, eq=False)
class Level:
    """A band with its estimator's ``settings``, between some ``nodes``.

    If the band is centred on each subject's own peak, ``peaks`` has these, or NaN, and ``shifts``
    the Hz by which that moves it. One person's ``contacts`` have a table of their places.
    """

    band: str
    edges: Band
    title: str
    settings: dict[str, Any]
    nodes: Nodes
    sources: Sources | None = None
    peaks: dict[str, float] = field(default_factory=dict)
    shifts: dict[str, float] = field(default_factory=dict)
    contacts: pd.DataFrame | None = None

    @property
    def name(self) -> str:
        """The name of its results."""
        return OF_SOURCES + self.band if self.sources else self.band

    @property
    def title_as_fitted(self) -> str:
        """Its title, with the bands that were used if these are the subjects' own."""
        if not any(self.shifts.values()):
            return self.title
        lows, highs = zip(*map(self.edges_of, self.peaks))
        return (
            f"{self.title}, moved to each subject's peak within {min(lows):g} to {max(highs):g} "
            "Hz"
        )

    @property
    def is_pac(self) -> bool:
        """Whether it is of phase-amplitude coupling."""
        return "phase_band" in self.settings

    def between(self, sources: Sources) -> "Level":
        """Return the same band between sources."""
        return replace(self, nodes="sources", sources=sources)

    def with_settings(self, **settings: Any) -> "Level":
        """Return the level with further settings of its estimator."""
        return replace(self, settings=self.settings | settings)

    def edges_of(self, subject: str) -> Band:
        """Return one subject's band."""
        shift = self.shifts.get(subject, 0)
        return self.edges[0] + shift, self.edges[1] + shift

    def settings_of(self, subject: str) -> dict[str, Any]:
        """Return the estimator's settings for one subject."""
        settings = dict(self.settings)
        if shift := self.shifts.get(subject):
            settings["fmin"] += shift
            settings["fmax"] += shift
        return settings


def channel_levels(
    settings: Settings,
    epochs: Recording,
    nodes: Nodes,
    around_events: bool,
    widened: bool,
    remedy: str,
) -> list[Level]:
    """Choose each band's filters, for epochs of some length that may be ``widened``.

    ``remedy`` says how the user can get longer epochs.
    """
    sfreq = epochs.sfreq
    removal = evoked_setting(settings.evoked, around_events)
    levels = [
        Level(
            name,
            x,
            band_title(name, x),
            band_settings(epochs, x, remedy) | removal,
            nodes,
        )
        for name, x in named_bands(settings.bands, sfreq).items()
    ]
    if settings.pac is not None:
        both = PacBands.of(settings.pac, sfreq)
        own = both.filtering_first(epochs) if widened else both.within(epochs, remedy)
        levels.append(
            Level(both.name, own["phase_band"], both.title, own | removal, nodes)
        )
    return levels


def least_mixed(levels: Sequence[Level]) -> list[Level]:
    """Return each band's sources or, if it has none, its channels."""
    ordered = sorted(levels, key=lambda x: x.sources is not None)
    return list({x.band: x for x in ordered if not x.is_pac}.values())
