"""The arguments that a report and a study share, checked once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.model.fitting import Model
from ..sources.anatomy import read_atlas
from ..stats.common.inference import Inference
from .bands import named_bands
from .epoching import Epoching, evoked_setting
from .pac import PacBands


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """How recordings are prepared and fitted, and what is asked of them.

    ``n_sources`` is ``"auto"``, a number or False. ``inference`` is that of the comparisons, and
    ``seed`` that of any added noise.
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

    def __post_init__(self) -> None:
        """Refuse what no recording could make right, before anything is computed in vain."""
        self.band_names()
        evoked_setting(self.evoked, False)
        if self.atlas is not None:
            read_atlas(self.atlas)

    def asked(self) -> dict[str, Any]:
        """Return what a study's answers depend on, besides its recordings' fits and sources."""
        inference = self.inference
        of_tests = {"inference": [inference.attrs, inference.draws]}
        return vars(self) | {"epoching": None, "atlas": None} | of_tests

    def band_names(self) -> list[str]:
        """Return the names with which the files of each band start."""
        names = list(named_bands(self.bands, np.inf))
        return (
            names if self.pac is None else [*names, PacBands.of(self.pac, np.inf).name]
        )
