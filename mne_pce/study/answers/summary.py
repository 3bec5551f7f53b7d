"""Turn the fitted recordings into the study's tables, tests and report."""

from collections import Counter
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
from ...pipeline.change import BandChange
from ...pipeline.pages.figures import usable_info
from ...pipeline.pages.text import recorded_warnings, write_csv
from ...results.containers.classes import Container
from ...results.power import mean_attrs, recorded_levels
from ...results.reading import is_antisymmetric, unpack
from ...results.stats_result import StatsResult
from ..entries import Entry, named_warnings
from ..stages.changes import ChangeMap
from ..stages.fitting import FittedStudy
from ..stages.matching import MATCHED, Matching
from ..stages.plan import OF_SOURCES, BandPlan
from .changes import changes
from .findings import finding
from .hypotheses import hypotheses
from .page import build
from .paragraph import procedure
from .power import BandPower, power_table
from .quality import quality_table, warn_unlike_cleaning, warnings_of_recordings
from .questions import Answer, Level, ask
from .verdicts import warn_of_power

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
    levels = recorded_levels(layout)
    only = np.zeros(1, int)
    layout = replace(layout, names=["all contacts"], nodes=only, indices=(only, only))
    attrs = (
        {} if levels is None else mean_attrs(layout, levels.mean(axis=2, keepdims=True))
    )
    return layout.container(values.mean(axis=1, keepdims=True), con.method, **attrs)


def _centred_as_given(con: Container, analysis: BandPlan) -> Container:
    """Label a subject's own band as the given one, so that distant peaks count as one rhythm."""
    layout, values = unpack(con)
    layout = replace(layout, freqs=np.array([np.mean(analysis.edges)]))
    return layout.container(values, con.method, antisymmetric=is_antisymmetric(con))


def _level(study: FittedStudy, power: BandPower, matching: Matching | None) -> Level:
    """Return what is tested of one analysis."""
    analysis = power.analysis
    methods = study.methods(analysis)

    def read(entry: Entry, result: str) -> Container | None:
        if power.pooled and result.removesuffix(MATCHED) not in methods:
            return None
        con = study.read(analysis, entry, result)
        if con is not None and analysis.shifts:
            con = _centred_as_given(con, analysis)
        return _mean_over_edges(con) if con is not None and power.pooled else con

    sources = analysis.common.sources if analysis.common else None
    return Level(analysis.band, analysis.title, methods, read, power, matching, sources)


def _answers(study: FittedStudy, level: Level, options: dict[str, Any]) -> list[Answer]:
    answers = ask(study.design, hypotheses(study.design), level, options)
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
    """Name the tables; each level's leading question has the main table."""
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
    return files


def _tests(
    answers: dict[str, Answer], changed: list[tuple[BandChange, ChangeMap]]
) -> dict[str, StatsResult]:
    """Name the tests that are saved."""
    tests = {}
    for name, answer in answers.items():
        for method, test in answer.tests.items():
            stem = name.replace(f"_{answer.kind}", f"_{method}_{answer.kind}")
            tests[stem] = test
            if (beyond := answer.beyond_power(method)) is not None:
                tests[f"{stem}_beyond_power"] = beyond
    return tests | {x.name: x.test for x, _ in changed}


def _change_files(changed: list[tuple[BandChange, ChangeMap]]) -> Files:
    files: Files = {}
    for name, of_sources in [
        ("change_edges.csv", False),
        ("change_source_edges.csv", True),
    ]:
        if own := [
            x.table() for x, _ in changed if (x.nodes == "sources") == of_sources
        ]:
            files[name] = partial(write_csv, pd.concat(own, ignore_index=True))
    return files


def summarise(
    study: FittedStudy,
    matchings: dict[str, Matching],
    maps: list[ChangeMap],
    model: Model,
    options: dict[str, Any],
    title: str,
    earlier: list[str],
    key: str,
) -> tuple[dict[str, Any], dict[str, StatsResult]]:
    """Write the group results; return their note (files, findings, warnings) and the tests."""
    unmatched = study.plan.cohort.several_implants
    with mne.use_log_level("warning"), recorded_warnings() as messages:
        warn_unlike_cleaning(study)
        if unmatched:
            warn(
                "Intracranial contacts lie elsewhere in each patient, so they are not matched by "
                "name. Only each recording's mean over its edges is compared; its own edges are in "
                "the folder subjects."
            )
        powers = [BandPower.of(study, x) for x in study.plan.analyses]
        levels = [_level(study, x, matchings.get(x.analysis.name)) for x in powers]
        answers = [x for level in levels for x in _answers(study, level, options)]
        answers.sort(
            key=lambda x: (
                x.kind in _KINDS[-2:],
                not x.level.sources,
                _KINDS.index(x.kind),
            )
        )
        n_bands = Counter((x.title, bool(x.level.sources)) for x in answers if x.tests)
        for answer in answers:
            answer.correct_over(n_bands[answer.title, bool(answer.level.sources)] or 1)
        warn_of_power(answers)
        changed = list(changes(study, maps, options))
        quality = quality_table(study)
        named = _named(answers)
        info = None if unmatched else _group_info(study)
        page = build(
            title, named, changed, quality, info, study.plan.no_sources, not unmatched
        )
        page.html(
            "Methods", procedure(study, answers, model, options, bool(changed)).html()
        )
        said = list(dict.fromkeys([*earlier, *messages()]))
        page.warnings(said + named_warnings(warnings_of_recordings(study)))
        texts = quality.assign(warnings=quality["warnings"].map(" ".join))
        files = (
            _files(named) | {"quality.csv": partial(write_csv, texts)} | page.files()
        )
        files["power.csv"] = partial(write_csv, power_table(powers, matchings))
        files |= _change_files(changed)
        tests = _tests(named, changed)
        files |= {f"tests/{name}.nc": test.save for name, test in tests.items()}
        for level in levels:
            if level.sources:
                files[f"sources/{level.band}_sources.csv"] = partial(
                    write_csv, level.sources.to_data_frame()
                )
        note = {
            "files": list(files),
            "warnings": said,
            "findings": [x.finding() for x, _ in changed] + list(map(finding, answers)),
        }
        return study.folder.remember(key, note, files), tests
