"""Turn the fitted recordings into the study's tables, tests and report."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from string import ascii_lowercase
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...core.checks import warn
from ...core.model.fitting import Model
from ...files import Files
from ...pipeline.bands import SHOWN
from ...pipeline.pac import PAC
from ...pipeline.pages.figures import usable_info
from ...pipeline.pages.text import recorded_warnings, write_csv
from ...results.layout import Container
from ...results.reading import unpack
from ..entries import Entry
from ..stages.fitting import FittedStudy
from ..stages.plan import OF_SOURCES, BandPlan
from .findings import finding
from .hypotheses import hypotheses
from .page import build
from .paragraph import procedure
from .quality import quality_table, warn_unlike_cleaning
from .questions import Answer, Level, ask

_KINDS = ("model", "covariate", "contrast", "presence", "direction")


def _group_info(study: FittedStudy) -> mne.Info | None:
    """Return the positions of the recording with the most channels; others' are unknown."""
    surveys = [study.plan.cohort.surveys[entry] for entry in study.fits]
    fullest = max(surveys, key=lambda x: len(x.channels))
    info = fullest.read_info(study.folder)
    portions = [study.plan.portions[entry] for entry in study.fits]
    names = list(dict.fromkeys(name for x in portions for name in x.channels))
    if absent := [name for name in names if name not in info.ch_names]:
        kind = info.get_channel_types(fullest.channels[:1])[0]
        own, more = (
            mne.EvokedArray(np.zeros((x["nchan"], 1)), x)
            for x in (info, mne.create_info(absent, info["sfreq"], kind))
        )
        info = own.add_channels([more], force_update_info=True).info
    return usable_info(info, names)


def _mean_over_edges(con: Container) -> Container:
    """Return a recording's mean over its edges, which needs no matching of contacts."""
    layout, values = unpack(con)
    only = np.zeros(1, int)
    layout = replace(layout, names=["all contacts"], nodes=only, indices=(only, only))
    return layout.container(values.mean(axis=1, keepdims=True), con.method)


def _level(study: FittedStudy, analysis: BandPlan) -> Level:
    """Return what is tested of one analysis."""
    methods: Sequence[str] = SHOWN
    if analysis.is_pac:
        methods = [PAC]
    elif analysis.common:
        # Some mixing remains between sources, and only the lagged part is free of it.
        methods = ["pce_imag"]

    def read(entry: Entry, result: str) -> Container | None:
        if not study.plan.cohort.several_implants:
            return study.read(analysis, entry, result)
        con = (
            study.read(analysis, entry, result)
            if result in ("plv", "pce", PAC)
            else None
        )
        return None if con is None else _mean_over_edges(con)

    sources = analysis.common.sources if analysis.common else None
    return Level(analysis.band, analysis.title, methods, read, sources)


def _answers(
    study: FittedStudy, analysis: BandPlan, options: dict[str, Any]
) -> list[Answer]:
    answers = ask(
        study.design, hypotheses(study.design), _level(study, analysis), options
    )
    compared = [x for x in answers if x.kind != "presence"]
    return compared if study.plan.cohort.several_implants and compared else answers


def _letters(number: int) -> str:
    """Return a, b and so on to z, and then aa, bb and so on."""
    repeats, place = divmod(number, len(ascii_lowercase))
    return ascii_lowercase[place] * (1 + repeats)


def _named(answers: list[Answer]) -> dict[str, Answer]:
    """Name the answers for their files; several of one kind get a letter."""
    stems = [f"{x.level.name}_{x.kind}" for x in answers]
    named = {}
    for number, (stem, answer) in enumerate(zip(stems, answers)):
        if stems.count(stem) > 1:
            named[f"{stem}_{_letters(stems[:number].count(stem))}"] = answer
        else:
            named[stem] = answer
    return named


def _files(answers: dict[str, Answer]) -> Files:
    """Name the tables and the saved tests; each level's leading question has the main table."""
    files: Files = {}
    for level in ("", OF_SOURCES):
        own = [x for x in answers.values() if bool(x.level.sources) == bool(level)]
        for number, kind in enumerate(dict.fromkeys(x.kind for x in own)):
            table = pd.concat(
                [x.table() for x in own if x.kind == kind], ignore_index=True
            )
            files[f"{kind if number else 'group'}_{level}edges.csv"] = partial(
                write_csv, table
            )
    for name, answer in answers.items():
        for method, test in answer.tests.items():
            files[
                f"tests/{name.replace(f'_{answer.kind}', f'_{method}_{answer.kind}')}.nc"
            ] = test.save
    return files


def summarise(
    study: FittedStudy,
    model: Model,
    options: dict[str, Any],
    title: str,
    earlier: list[str],
    key: str,
) -> dict[str, Any]:
    """Write the group results under a key, and return their files, findings and warnings."""
    unmatched = study.plan.cohort.several_implants
    with mne.use_log_level("warning"), recorded_warnings() as messages:
        warn_unlike_cleaning(study)
        if unmatched:
            warn(
                "Intracranial contacts lie elsewhere in each patient, so they are not matched by "
                "name. Only each recording's mean over its edges is compared; its own edges are in "
                "the folder subjects."
            )
        answers = [
            x for own in study.plan.analyses for x in _answers(study, own, options)
        ]
        answers.sort(key=lambda x: (not x.level.sources, _KINDS.index(x.kind)))
        n_bands = Counter((x.title, bool(x.level.sources)) for x in answers if x.tests)
        for answer in answers:
            answer.correct_over(n_bands[answer.title, bool(answer.level.sources)] or 1)
        quality = quality_table(study)
        named = _named(answers)
        info = None if unmatched else _group_info(study)
        page = build(title, named, quality, info, study.plan.no_sources, not unmatched)
        page.html("Methods", procedure(study, answers, model, options).html())
        page.warnings(said := list(dict.fromkeys([*earlier, *messages()])))
        texts = quality.assign(warnings=quality["warnings"].map(" ".join))
        files = (
            _files(named) | {"quality.csv": partial(write_csv, texts)} | page.files()
        )
        note = {
            "files": list(files),
            "warnings": said,
            "findings": list(map(finding, answers)),
        }
        return study.folder.remember(key, note, files)
