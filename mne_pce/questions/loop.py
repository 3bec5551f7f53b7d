"""The one loop that checks, asks, corrects, counts and writes all the questions."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from string import ascii_lowercase

import pandas as pd

from ..caveats import Caveat, repeating
from ..files import Files
from ..pipeline.pages.text import write_csv
from ..pipeline.pages.wording import counted
from ..results.stats_result import StatsResult, as_result
from . import QUESTIONS
from .common.given import OneRecording, Outline, Study
from .common.question import Answer, Planned


def planned(outline: Outline) -> list[Planned]:
    """Return what would be asked."""
    return [x for question in QUESTIONS for x in question.check(outline)]


def check_questions(outline: Outline) -> None:
    """Refuse what cannot be asked, before anything is computed in vain."""
    with repeating():  # Answering has the same caveats.
        fatal = [x.problem for x in planned(outline) if x.fatal]
    if fatal:
        raise ValueError(fatal[0])


def _letters(number: int) -> str:
    """Return a, b and so on to z, and then aa, bb and so on."""
    repeats, place = divmod(number, len(ascii_lowercase))
    return ascii_lowercase[place] * (1 + repeats)


@dataclass(frozen=True, eq=False)
class Answers:
    """All the answers in order, by the names of their files."""

    named: dict[str, Answer]

    @classmethod
    def of_recording(cls, recording: OneRecording) -> "Answers":
        """Ask every question. Each band is corrected by itself."""
        return cls._of([x.of_recording(recording) for x in QUESTIONS])

    @classmethod
    def of_study(cls, study: Study) -> "Answers":
        """Ask every question, and correct each over its bands."""
        answers = cls._of([x.of_study(study) for x in QUESTIONS])
        n_bands = Counter(x.family for x in answers if x.tests)
        for answer in answers:
            answer.correct_over(n_bands[answer.family] or 1)
        return answers

    @classmethod
    def _of(cls, by_question: list[Iterable[Answer]]) -> "Answers":
        """Put each question's sources first; several answers of one name get a letter."""
        answers = [
            x
            for own in by_question
            for x in sorted(own, key=lambda x: not x.level.sources)
        ]
        names = [x.name for x in answers]
        named = {}
        for number, (name, answer) in enumerate(zip(names, answers)):
            if names.count(name) > 1:
                name = f"{name}_{_letters(names[:number].count(name))}"
            named[name] = answer
        return cls(named)

    def __iter__(self) -> Iterator[Answer]:
        return iter(self.named.values())

    def caveats(self) -> list[Caveat]:
        """Return what the answers' checks found."""
        return [x for answer in self for x in answer.caveats()]

    def methods(self) -> list[str]:
        """Return each sentence of the methods once, with those on the networks first."""
        ordered = sorted(self, key=lambda x: not x.DESCRIBES)
        return list(dict.fromkeys(x for answer in ordered for x in answer.methods()))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables by their files' names."""
        parts: dict[str, list[pd.DataFrame]] = {}
        for answer in self:
            for name, table in answer.tables().items():
                parts.setdefault(name, []).append(table)
        return {
            name: pd.concat([x for x in own if len(x)] or own[:1], ignore_index=True)
            for name, own in parts.items()
        }

    def tests(self) -> dict[str, StatsResult]:
        """Return the tests that are saved, by their files' names."""
        return {
            stem: as_result(test)
            for name, answer in self.named.items()
            for stem, test in answer.saved_tests(name).items()
        }

    def files(
        self, tables: dict[str, pd.DataFrame], tests: dict[str, StatsResult]
    ) -> Files:
        """Return a writer for some tables and tests, and for the answers' further files."""
        files: Files = {name: partial(write_csv, x) for name, x in tables.items()}
        files |= {f"tests/{name}.nc": test.save for name, test in tests.items()}
        for answer in self:
            files |= answer.files()
        return files

    def count_in_words(self) -> str:
        """Say how many tests a study made, and over which of them the correction runs."""
        n_tests = sum(x.n_tests for x in self)
        n_bands = max(x.n_bands for x in self)
        compared = [test for x in self if not x.DESCRIBES for test in x.tests.values()]
        verb = "were" if n_tests > 1 else "was"
        made = f"{counted(n_tests, 'test')} across subjects {verb} made"
        if n_compared := sum(x.n_tests for x in self if not x.DESCRIBES):
            made += f", {n_compared} of them comparisons"
        if any(x.attrs["correction"] == "none" for x in compared):
            return (
                f"In all, {made}. The comparisons are not corrected for the number of edges, so "
                "some will be significant by chance."
            )
        inside = any(x.level.nodes == "contacts" for x in self)
        kinds = "contacts and regions" if inside else "sensors and sources"
        family = "its edges"
        if n_bands > 1:
            family += f" and, by the Bonferroni rule, over {n_bands} bands"
        return (
            f"In all, {made}. Each is corrected over {family}, but not over the measures, the "
            f"questions, or {kinds}."
        )
