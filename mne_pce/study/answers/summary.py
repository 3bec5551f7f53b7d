"""Turn the fitted recordings into the study's tables, tests and report."""

import mne
import numpy as np
import pandas as pd

from ...caveats import Caveat, issue, once_each, warn
from ...exceptions import ComparabilityWarning
from ...files import Files
from ...pipeline.libraries import gathered_with_libraries
from ...pipeline.pages.figures import usable_info
from ...questions.loop import Answers
from ..result import Summary
from ..stages.fitting import FittedStudy
from .page import study_page
from .quality import (
    caveats_of_recordings,
    power_table,
    quality_table,
    warn_unlike_cleaning,
)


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


def _with_main_tables(answers: Answers) -> dict[str, pd.DataFrame]:
    """Return the tables, with the leading question's as the main one of channels and of sources."""
    tables = answers.tables()
    for of_sources, name in [
        (False, "group_edges.csv"),
        (True, "group_source_edges.csv"),
    ]:
        leading = [
            x for x in answers if x.LEADS and bool(x.level.sources) == of_sources
        ]
        if leading:
            tables[name] = tables.pop(leading[0].table_name)
    return tables


def _ask(study: FittedStudy) -> Answers:
    if study.several_implants and study.outline.settings.regions_of_contacts is None:
        warn(
            "Intracranial contacts lie elsewhere in each patient, so they are not matched by "
            "name. Only their whole networks are compared; for single edges, give regions.",
            ComparabilityWarning,
        )
    answers = Answers.of_study(study)
    warn_unlike_cleaning(study, answers)
    issue(answers.caveats())
    return answers


def summarise(
    study: FittedStudy, title: str, earlier: list[Caveat]
) -> tuple[Summary, Files]:
    """Ask the questions. Return what they found, and a writer for each of the group's files."""
    with gathered_with_libraries() as caveats:
        answers = _ask(study)
        with mne.use_log_level("warning"):
            quality = quality_table(study)
            info = None if study.several_implants else _group_info(study)
            page = study_page(title, study, answers, quality, info)
    said = once_each([*earlier, *caveats])
    page.warnings(said + caveats_of_recordings(study))
    tables = _with_main_tables(answers) | {"power.csv": power_table(study, answers)}
    tables["quality.csv"] = quality.assign(warnings=quality["warnings"].map(" ".join))
    for level in study.levels:
        if level.sources:
            tables[f"sources/{level.band}_sources.csv"] = level.sources.to_data_frame()
    tests = answers.tests()
    summary = Summary([x.finding() for x in answers], tables, tests, said)
    return summary, answers.files(tables, tests) | page.files()
