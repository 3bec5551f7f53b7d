"""The questions that ``contrast``, ``covariate`` and ``formula`` ask."""

from collections.abc import Iterator

from ...caveats import warn
from ...exceptions import TooFewDataError, TooFewDataWarning
from ...pipeline.pages.wording import counted
from ...stats.across.formula import TestedTerm
from ..common.given import OneRecording, Outline, Study
from ..common.levels import least_mixed
from ..common.question import Answer, Planned, Question
from .events import EventContrast
from .hypotheses import ENTRIES, SUBJECT, Hypothesis, hypotheses
from .matching import SideMatching
from .power import BandPower
from .subjects import Compared

_KINDS = ("model", "covariate", "contrast")


def _planned(outline: Outline, hypothesis: Hypothesis) -> Planned:
    usable = hypothesis.on(
        [
            any(x not in outline.unreadable for x in own)
            for own in hypothesis.table[ENTRIES]
        ]
    )
    subjects = counted(usable.table[SUBJECT].nunique(), "subject")
    text = f"{hypothesis.title}, {subjects}, in {outline.bands_in_words}."
    problem = f"{hypothesis.title} cannot be tested."
    try:
        usable.check(outline.settings.inference)
    except TooFewDataError as error:  # The study would still give its estimates.
        return Planned(f"{text} These are too few for a test.", f"{problem} {error}")
    except ValueError as error:
        # A model that the table itself confounds is a mistake; lost recordings are bad luck.
        fatal = hypothesis.kind == "model" and not outline.unreadable
        return Planned(text, f"{problem} {error}", fatal)
    return Planned(text)


class Comparisons(Question):
    """Two kinds of event in a recording; or a study's contrast, covariate and model."""

    def check(self, outline: Outline) -> list[Planned]:
        """Each hypothesis needs enough subjects, and a design that can tell its term."""
        if outline.design is None:
            return []
        return [
            _planned(outline, x)
            for x in hypotheses(outline.design)
            # Reading the design has noted a column that is absent, or empty.
            if len(x.table)
            and set(TestedTerm.parse(x.formula, x.term).columns) <= set(x.table)
        ]

    def of_recording(self, recording: OneRecording) -> Iterator[Answer]:
        """Compare the events in each band; data that are too few cost only a warning."""
        if (events := recording.settings.contrast) is None:
            return
        for level in least_mixed(list(recording.fits)):
            try:
                yield EventContrast.of(recording, level, events)
            except TooFewDataError as error:
                warn(
                    f"The contrast could not be tested in {level.band}. {error}",
                    TooFewDataWarning,
                )

    def of_study(self, study: Study) -> list[Answer]:
        """Test each hypothesis at each level; a contrast again with matched noise."""
        matching = SideMatching.of(study)
        answers = []
        for level in study.levels if study.design.compares else []:
            spectra = BandPower.of(study, level)
            for hypothesis in hypotheses(study.design):
                own = matching if hypothesis.kind == "contrast" else None
                answers.append(Compared.of(study, spectra, hypothesis, own))
        return sorted(
            (x for x in answers if x.estimates), key=lambda x: _KINDS.index(x.kind)
        )
