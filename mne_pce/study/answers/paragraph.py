"""The paragraph that says what was done, ready to edit into a paper."""

from collections import Counter
from collections.abc import Iterator

from ...core.model.fitting import Model
from ...pipeline.epoching import dropped_in_words
from ...pipeline.pages.methods import BandProcedure, Procedure
from ...pipeline.pages.wording import counted, span
from ...questions.loop import Answers
from ...questions.presence.methods import edges_in_methods
from ..stages.fitting import FittedStudy
from ..stages.peaks import peaks_in_words


def _data(study: FittedStudy) -> Iterator[str]:
    portions = [study.plan.portions[entry] for entry in study.fits]
    surveys = [study.plan.cohort.surveys[entry] for entry in study.fits]
    yield (
        f"We analysed {counted(len(portions), 'recording')} of "
        f"{counted(len({x.subject for x in study.fits}), 'subject')}, each with "
        f"{span([len(x.channels) for x in portions])} channels sampled at "
        f"{span([x.sfreq for x in surveys])} Hz and {span([x.n_epochs for x in portions])} epochs "
        f"of {portions[0].n_times / surveys[0].sfreq:.3g} s."
    )
    if any(x.tiled for x in surveys):
        yield "Events that were long blocks were tiled with these epochs."
    yield from study.runner.epoching.cleaning.steps
    causes = Counter[str]()
    for cause, count in (x for own in surveys for x in own.dropped.items()):
        causes["above the peak-to-peak limit" if "peak" in cause else cause] += count
    if causes:
        yield f"In all, these epochs were dropped: {dropped_in_words(causes)}."
    if any(len(peers) > 1 for peers in study.usable.peers()):
        yield "Recordings that were compared gave equally many epochs, taken evenly."
        if study.runner.epoching.filter_first:
            yield "Which edges a recording has was tested on all its epochs."
    if study.design.formula is None and any(
        len(x) > 1 for own in study.usable.sides.values() for x in own.values()
    ):
        yield "A subject's conditions that the question does not tell apart were averaged."


def _tuning(model: Model) -> Iterator[str]:
    settings = {"penalty": model.reg, "weight": model.amplitude}
    if chosen := [name for name, value in settings.items() if value == "auto"]:
        yield (
            f"The {' and the '.join(chosen)} came from cross-validation in up to six subjects, "
            "as a rounded median over their recordings, without regard to condition."
        )


def study_procedure(study: FittedStudy, answers: Answers) -> Procedure:
    """Return what the methods paragraph says."""
    levels = study.levels
    tests = edges_in_methods({x.quality["conditioning"] for x in study.all_fits})
    if study.several_implants:
        tests.append("Each recording also gave the mean over all its edges.")
    return Procedure(
        data=[*_data(study), *peaks_in_words(x for x in levels if not x.sources)],
        evoked_removed=any("evoked" in x.settings for x in levels),
        refilled=any(x.quality["n_refilled"] for x in study.all_fits),
        bands=[
            BandProcedure(
                x.title,
                x.settings,
                len(x.sources.names) if x.sources else None,
                study.plan.widens(x),
            )
            for x in levels
        ],
        common_sources=True,
        tuning=list(_tuning(study.outline.settings.model)),
        tests=[*tests, *answers.methods(), answers.count_in_words()],
    )
