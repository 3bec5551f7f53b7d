"""What every question does, and what every answer has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import ClassVar

import mne
import pandas as pd

from ...caveats import Caveat
from ...exceptions import PowerWarning
from ...files import Files
from ...pipeline.contacts import with_distances
from ...pipeline.pages.page import Page
from ...recording.recording import Recording
from ...results.fields.tested import Tested
from ...stats.common.beyond_power import MatchedTests
from ...stats.common.checks.repetition import NoiseLevels, Repetition
from .design import Entry
from .given import OneRecording, Outline, Study
from .levels import OF_SOURCES, Level


@dataclass(frozen=True)
class Planned:
    """What will be asked, and any ``problem`` with it. One that is ``fatal`` stops the command."""

    text: str
    problem: str = ""
    fatal: bool = False


@dataclass(eq=False, kw_only=True)
class Answer(ABC):
    """One question's result at one level, with its ``tests`` by method.

    ``kind`` names its files. Some tests were repeated with ``matched`` noise, or else ``unmatched``
    may say why not. An effect that this reversed has ``noise_levels``. In a study, ``noise_added``
    has the factor by which each node's background rose. ``n_bands`` counts the bands over which the
    tests are corrected.
    """

    # Whether it describes the networks, rather than answering what a user asked of them.
    DESCRIBES: ClassVar[bool] = False
    # Whether its table can be a study's main one.
    LEADS: ClassVar[bool] = False
    # Whether it rests on each person's own network.
    OWN: ClassVar[bool] = False

    kind: str
    title: str
    level: Level
    tests: dict[str, Tested] = field(default_factory=dict)
    matched: dict[str, MatchedTests] = field(default_factory=dict)
    noise_levels: dict[str, NoiseLevels] = field(default_factory=dict)
    unmatched: str = ""
    noise_added: dict[Entry, dict[str, float]] = field(default_factory=dict)
    n_bands: int = 1

    @abstractmethod
    def finding(self) -> str:
        """Say what was asked, and what was found."""

    @abstractmethod
    def table(self) -> pd.DataFrame:
        """Return its rows of the table of its kind."""

    @abstractmethod
    def methods(self) -> list[str]:
        """Return its sentences of the methods paragraph."""

    @abstractmethod
    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Add its pictures to a page, under file names that start with ``name``."""

    @property
    def heading(self) -> str:
        """The question and its band."""
        return f"{self.title}; {self.level.title_as_fitted}"

    @property
    def name(self) -> str:
        """The start of its files' names, unless another answer has the same."""
        return f"{self.level.name}_{self.kind}"

    @property
    def table_name(self) -> str:
        """The file that its table goes into."""
        return f"{self.kind}_{OF_SOURCES if self.level.sources else ''}edges.csv"

    @property
    def family(self) -> Hashable:
        """What the answers have in common over whose bands a study corrects."""
        return self.title, self.level.sources is not None

    @property
    def n_tests(self) -> int:
        """How many tests it made."""
        return len(self.tests)

    @property
    def power_differs(self) -> bool:
        """Whether the rhythm's power clearly goes with what is tested."""
        return False

    def beyond_power(self, method: str) -> Tested | None:
        """Return what also holds with matched noise, if that was tried."""
        if (matched := self.matched.get(method)) is None:
            return None
        return matched.beyond(self.tests[method])

    def leading(self, method: str) -> Tested:
        """Return the test to report: that beyond power if it finds anything, or else the plain."""
        beyond = self.beyond_power(method)
        return beyond if beyond and beyond.n_significant else self.tests[method]

    def match_noise(
        self,
        method: str,
        planned: Repetition,
        test: Callable[[list[Recording]], Tested],
        seed: int,
    ) -> None:
        """Repeat one recording's test with matched noise, where that can be done."""
        plain = self.tests[method]
        if not planned.covered.any() or (plain.significant & ~planned.covered).any():
            self.unmatched = " ".join(planned.faults)
        if planned.covered.any():
            self.matched[method], levels = planned.repeat(plain, test, seed)
            if levels:
                self.noise_levels[method] = levels

    def correct_over(self, n_bands: int) -> None:
        """Apply Bonferroni's rule over the bands to all its tests."""
        self.n_bands = n_bands
        self.tests = {k: x.corrected_over(n_bands) for k, x in self.tests.items()}
        self.matched = {k: x.corrected_over(n_bands) for k, x in self.matched.items()}

    def test_name(self, name: str, method: str) -> str:
        """Return the name of a test's file."""
        return name

    def saved_tests(self, name: str) -> dict[str, Tested]:
        """Return the tests that go into the folder ``tests``, by their files' names."""
        saved = {}
        for method, test in self.tests.items():
            saved[stem := self.test_name(name, method)] = test
            if beyond := self.beyond_power(method):
                saved[f"{stem}_beyond_power"] = beyond
        return saved

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return its rows of each table. Pairs of one person's contacts get their distance."""
        table = self.table()
        if self.level.contacts is not None:
            table = with_distances(table, self.level.contacts)
        return {self.table_name: table}

    def files(self) -> Files:
        """Return a writer for each further file."""
        return {}

    def caveats(self) -> list[Caveat]:
        """Return what its checks found. The finding speaks of power itself."""
        return [
            x
            for test in self.tests.values()
            for x in test.caveats
            if x.category is not PowerWarning
        ]


class Question(ABC):
    """Something that both commands can ask. If it is not asked for, each method returns nothing."""

    @abstractmethod
    def check(self, outline: Outline) -> list[Planned]:
        """Say what would be asked, and what is wrong with it, without fitting anything."""

    @abstractmethod
    def of_recording(self, recording: OneRecording) -> Iterable[Answer]:
        """Answer for one recording."""

    @abstractmethod
    def of_study(self, study: Study) -> Iterable[Answer]:
        """Have the study do any further work on its recordings, and combine the subjects."""
