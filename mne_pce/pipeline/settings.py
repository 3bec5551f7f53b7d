"""The arguments that a report and a study share, checked once."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import check_number, listing
from ..core.model.fitting import Model
from ..networks.subject import MNI
from ..sources.atlas.regions import Regions, read_atlas
from ..stats.common.inference import Inference
from .bands import named_bands
from .epoching import Epoching, evoked_setting
from .pac import PacBands


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """How recordings are prepared and fitted, and what is asked of them.

    ``n_sources`` is ``"auto"``, a number or False. ``inference`` is that of the comparisons, and
    ``seed`` that of any added noise. ``regions`` names a column of the contacts, or MNI points.
    """

    epoching: Epoching
    model: Model
    bands: Any
    n_sources: Any
    evoked: str
    atlas: Any
    pac: Any
    change_from: tuple[float | None, float | None] | None
    contrast: Sequence[str] | None
    inference: Inference
    seed: int = 0
    regions: str | dict[str, Any] | None = None
    min_distance: float = 0.0

    def __post_init__(self) -> None:
        """Refuse what no recording could make right, before anything is computed in vain."""
        self.band_names()
        evoked_setting(self.evoked, False)
        check_number("min_distance", self.min_distance, zero=True)
        known = [
            "name",
            *(["region"] if self.atlas_regions else []),
            *self._further_columns,
        ]
        if isinstance(self.regions, str) and self.regions not in known:
            raise ValueError(
                f"regions={self.regions!r} is no column of the contacts, which have "
                f"{listing(known)}. "
                "Give a table of electrodes that has it, an atlas, or a table of named MNI points."
            )

    @cached_property
    def atlas_regions(self) -> Regions | None:
        """The points of each of the atlas's regions."""
        if self.atlas is None:
            return None
        regions, subject = read_atlas(self.atlas)
        if subject is not None:
            raise ValueError(
                f"The atlas lies in the MRI of {subject!r}, but contacts and a command's sources "
                "are placed in MNI space; take that of fsaverage."
            )
        return regions

    @property
    def _further_columns(self) -> list[str]:
        electrodes = self.epoching.implant.electrodes
        columns = [] if electrodes is None else electrodes.table.columns
        return [x for x in columns if x not in ("name", "subject", *MNI)]

    @property
    def regions_of_contacts(self) -> str | dict[str, Any] | None:
        """The regions as they were given, or else those of an atlas or of a column ``region``."""
        implied = self.atlas is not None or "region" in self._further_columns
        return self.regions or ("region" if implied else None)

    def contacts(self, places: pd.DataFrame, subject: str | None) -> pd.DataFrame:
        """Add all that is known of them to some contacts' names and places."""
        return self.epoching.implant.nodes(places, subject, self.atlas_regions)

    def asked(self) -> dict[str, Any]:
        """Return what a study's answers depend on, besides its recordings' fits and sources."""
        inference = self.inference
        of_tests = {"inference": [inference.attrs, inference.draws]}
        electrodes = self.epoching.implant.electrodes
        labels = {
            "epoching": electrodes and electrodes.table.to_csv(),
            "atlas": {name: x.sum() for name, x in (self.atlas_regions or {}).items()},
        }
        return {x.name: getattr(self, x.name) for x in fields(self)} | labels | of_tests

    def band_names(self) -> list[str]:
        """Return the names with which the files of each band start."""
        names = list(named_bands(self.bands, np.inf))
        return (
            names if self.pac is None else [*names, PacBands.of(self.pac, np.inf).name]
        )
