"""What a question is given: an outline before any fit, and then one recording or a study."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import mne
import numpy as np

from ...caveats import Caveat
from ...core.arrays import Array
from ...networks.subject import SubjectNetwork
from ...pipeline.bands import LevelFit
from ...pipeline.epoching import Prepared
from ...pipeline.pages.wording import joined
from ...pipeline.settings import Settings
from ...power.spectra import PowerSpectra
from ...results.layout import EdgeValues
from .design import Entry, StudyDesign
from .levels import Level


@dataclass(frozen=True, eq=False)
class Outline:
    """What is known before any fit. Until the data are read, there are no ``levels`` or ``times``.

    A study has a ``design``, of whose recordings some may be ``unreadable``.
    """

    settings: Settings
    design: StudyDesign | None = None
    unreadable: Collection[Entry] = ()
    levels: Sequence[Level] = ()
    times: Array = field(default_factory=lambda: np.zeros(0))
    sfreq: float = 0.0
    around_events: bool = False

    @property
    def bands_in_words(self) -> str:
        """Name the bands."""
        return joined([x.title for x in self.levels]) or "each band"


@dataclass(frozen=True, eq=False)
class OneRecording:
    """A report's recording, with the fit of each of its levels."""

    outline: Outline
    prepared: Prepared
    fits: dict[Level, LevelFit]
    n_jobs: int | None

    @property
    def settings(self) -> Settings:
        """What was asked for."""
        return self.outline.settings

    def signals(self, level: Level, margin: int = 0) -> mne.BaseEpochs:
        """Return the epochs of a level's nodes, widened by some samples."""
        epochs = self.prepared.widened(margin)
        return level.sources.transform(epochs) if level.sources else epochs


@dataclass(frozen=True, eq=False)
class Work:
    """What a function of one recording gives a study.

    The ``results`` are kept by name in the recording's folder, as are the ``spectra``. The ``note``
    holds what JSON can.
    """

    results: dict[str, EdgeValues]
    note: dict[str, Any] = field(default_factory=dict)
    spectra: PowerSpectra | None = None


@dataclass(frozen=True, eq=False)
class OwnNetwork:
    """A subject's ``network`` in one band, or the ``reason`` why they have none."""

    network: SubjectNetwork | None
    reason: str = ""
    caveats: list[Caveat] = field(default_factory=list)


class Study(Protocol):
    """A study whose recordings have been fitted at each level."""

    @property
    def outline(self) -> Outline:
        """What was known before the fits."""

    @property
    def design(self) -> StudyDesign:
        """The design as it was asked for."""

    @property
    def usable(self) -> StudyDesign:
        """The design without the recordings that failed."""

    @property
    def levels(self) -> list[Level]:
        """The levels, each with the penalty that was chosen."""

    @property
    def several_implants(self) -> bool:
        """Whether several patients have contacts, whose names say nothing about each other's."""

    def entries(self, level: Level) -> list[Entry]:
        """Return the recordings that take part in a level."""

    def spectra(self, level: Level) -> dict[Entry, PowerSpectra]:
        """Return these recordings' spectra."""

    def read(self, level: Level, entry: Entry, result: str) -> EdgeValues | None:
        """Return one of a recording's results, if it has it."""

    def tuned(self, levels: list[Level]) -> list[Level]:
        """Choose the penalty of some further levels, blind to condition."""

    def work(
        self,
        kind: str,
        label: str,
        function: Callable[..., Work],
        arguments: Mapping[tuple[Level, Entry], dict[str, Any]],
    ) -> dict[tuple[Level, Entry], str]:
        """Call ``function(epochs, **level.settings, **arguments)`` on the workers.

        Work that the folder remembers under its ``kind`` is not done again. Return the error of
        each call that failed.
        """

    def networks(
        self, function: Callable[..., SubjectNetwork | str], levels: Sequence[Level]
    ) -> dict[Level, dict[str, OwnNetwork]]:
        """Have the workers make each subject's network, if the sensors allow any sources.

        They call ``function(conditions, **arguments)`` with those of ``subject_network``. It
        returns a network, or the reason why there is none.
        """
