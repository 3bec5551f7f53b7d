"""The paragraph that says what was done, ready to edit into a paper."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from ...core.model.fitting import Model
from ...pipeline.change import in_methods
from ...pipeline.epoching import dropped_in_words
from ...pipeline.pages.methods import BandProcedure, Procedure
from ...pipeline.pages.wording import counted, joined, span
from ..stages.fitting import FittedStudy
from .findings import tests_made
from .hypotheses import Hypothesis
from .power import peaks_in_words
from .questions import Answer

_CORRECTIONS = {
    "fdr": "by the false discovery rate",
    "max": "by the largest statistic",
    "bonferroni": "by Bonferroni's rule",
}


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
    yield from study.epoching.cleaning.steps
    causes = Counter[str]()
    for cause, count in (x for own in surveys for x in own.dropped.items()):
        causes["above the peak-to-peak limit" if "peak" in cause else cause] += count
    if causes:
        yield f"In all, these epochs were dropped: {dropped_in_words(causes)}."
    if any(len(peers) > 1 for peers in study.usable.peers()):
        yield "Recordings that were compared gave equally many epochs, taken evenly."
        if study.epoching.filter_first:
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


def _statistic(hypothesis: Hypothesis) -> str:
    how = "a paired t" if hypothesis.paired else "Welch's t"
    if hypothesis.kind == "covariate":
        how = "the t of Pearson's correlation"
    if not hypothesis.simple:
        how = "the t or F of a linear model"
        if hypothesis.kind == "model":
            how += f", {hypothesis.formula}"
        how += " (Winkler et al., 2014)"
    return f"the {hypothesis.title[0].lower()}{hypothesis.title[1:]} by {how}"


def _comparisons(
    study: FittedStudy, answers: Sequence[Answer], options: dict[str, Any]
) -> Iterator[str]:
    if study.plan.cohort.several_implants:
        yield "Contacts were not matched across patients; each recording gave its mean edge."
    else:
        yield (
            "An edge or an arrow counted as present if more subjects had it than a binomial test "
            "allows, again at a false discovery rate of 0.05."
        )
    tested = {
        x.hypothesis.title: x.hypothesis
        for answer in answers
        for x in answer.comparisons.values()
    }
    if tested:
        how = _CORRECTIONS.get(options["correction"]) or (
            f"by the mass of clusters of edges that share a node, formed at p < "
            f"{options['threshold']:g} (Maris and Oostenveld, 2007; Zalesky et al., 2010)"
        )
        how = (
            f"corrected {how}"
            if options["correction"]
            else "tested one by one, without correction"
        )
        yield (
            f"Across subjects, we tested {joined(list(map(_statistic, tested.values())))}, "
            f"two-sided, with up to {options['n_permutations']} permutations (seed "
            f"{options['rng']}). Edges were {how}, at a level of 0.05."
        )
    if any(x.matched for answer in answers for x in answer.comparisons.values()):
        yield (
            "To tell coupling from power, we fitted a power law beside the band of each source or "
            "contact, added noise of that spectrum until the sides of the contrast had one "
            "signal-to-noise ratio, and repeated the test. An effect counted as beyond power if "
            "both tests found it in the same direction (mne-pce's own method; for the confound, "
            "see Bastos and Schoffelen, 2016)."
        )
    yield tests_made(answers)


def procedure(
    study: FittedStudy,
    answers: Sequence[Answer],
    model: Model,
    options: dict[str, Any],
    changes: bool,
) -> Procedure:
    """Return what the methods paragraph says."""
    analyses = study.plan.analyses
    comparisons = list(_comparisons(study, answers, options))
    if changes:
        comparisons.append(in_methods(across_subjects=True))
    return Procedure(
        data=[*_data(study), *peaks_in_words(x for x in analyses if not x.common)],
        evoked_removed=any("evoked" in x.settings for x in analyses),
        refilled=any(x.quality["n_refilled"] for x in study.all_fits),
        bands=[
            BandProcedure(
                x.title,
                x.settings,
                len(x.common.sources.names) if x.common else None,
                study.plan.widens(x),
            )
            for x in analyses
        ],
        common_sources=True,
        tuning=list(_tuning(model)),
        edges_tested=True,
        local=any(x.quality["conditioning"] == "local" for x in study.all_fits),
        arrows_tested=any(x.kind == "direction" for x in answers),
        comparisons=comparisons,
    )
