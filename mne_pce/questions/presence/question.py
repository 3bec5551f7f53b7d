"""The question that is always asked."""

from collections.abc import Iterator

from ...pipeline.bands import ARROWS
from ..common.given import OneRecording, Outline, Study
from ..common.question import Answer, Planned, Question
from ..common.subjects import compared_methods
from .pac import PacEdges, SharedPhase
from .recording import Edges
from .subjects import Counted


class Presence(Question):
    """Which edges a recording has, or the subjects of each side share, and who leads them."""

    def check(self, outline: Outline) -> list[Planned]:
        """Any data that can be fitted will do."""
        return [
            Planned(
                f"Which edges are present, and who leads, in {outline.bands_in_words}."
            )
        ]

    def of_recording(self, recording: OneRecording) -> Iterator[Answer]:
        """Describe each level's own tests."""
        for level, fit in recording.fits.items():
            if level.is_pac:
                yield PacEdges.of(recording, level)
                continue
            yield Edges(
                kind="presence",
                title="Edges present",
                level=level,
                tests=fit.tests,
                fit=fit,
            )

    def of_study(self, study: Study) -> list[Answer]:
        """Count the subjects of each side. Implants give their mean, if nothing is compared."""
        sides = study.design.sides
        titles = {name: f" in {name}" if len(sides) > 1 else "" for name in sides}
        shared = (
            SharedPhase.of(study, level, side, f"Preferred phase{titles[name]}")
            for level in study.levels
            if level.is_pac
            for name, side in sides.items()
        )
        phases: list[Answer] = [x for x in shared if x]
        if study.several_implants and study.design.compares:
            return phases
        present = []
        leading = []
        for level in study.levels:
            for name, side in sides.items():
                where = titles[name]
                present.append(
                    Counted(kind="presence", title=f"Edges present{where}", level=level)
                )
                for method in compared_methods(study, level):
                    present[-1].count(study, side, method)
                if not study.several_implants:
                    leading.append(
                        Counted(
                            kind="direction", title=f"Who leads{where}", level=level
                        )
                    )
                    leading[-1].count(study, side, ARROWS)
        return [*(x for x in present + leading if x.estimates), *phases]
