"""Lay a recording's results out as a page, with the answer first."""

import mne
import pandas as pd

from ..pipeline.epoching import REMOVED
from ..pipeline.pages.findings import reasons_in_words
from ..pipeline.pages.page import Page
from ..pipeline.pages.text import html_table
from ..pipeline.pages.wording import guide
from ..questions.common.given import OneRecording
from ..questions.loop import Answers
from .description import data_in_words, procedure, removes_evoked, settings_used


def build_page(
    title: str,
    recording: OneRecording,
    answers: Answers,
    no_sources: dict[str, str],
    info: mne.Info | None,
) -> Page:
    """Return the page, with a place for the warnings."""
    page = Page(title)
    data = data_in_words(recording)
    page.paragraphs(
        "What was found",
        [
            *(x.finding() for x in answers),
            *reasons_in_words(no_sources),
            f"{data} {REMOVED}" if removes_evoked(recording) else data,
        ],
    )
    page.warnings([])
    page.html(
        "How to read this", guide(recording.outline.levels[0].nodes == "contacts")
    )
    for name, answer in answers.named.items():
        answer.show(page, name, info)
    page.section = ""
    page.html("Methods", procedure(recording, answers).html())
    rows = pd.DataFrame(list(settings_used(title, recording).items()))
    page.html("Settings", html_table(rows, header=False))
    return page
