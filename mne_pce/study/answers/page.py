"""Lay a study's answers out as a page, with the findings first."""

from collections.abc import Sequence
from html import escape

import mne
import pandas as pd

from ...pipeline.pages.findings import reasons_in_words, with_findings
from ...pipeline.pages.page import Page
from ...pipeline.pages.sources import add_brain, add_sources
from ...pipeline.pages.text import html_list, html_table
from ...pipeline.pages.wording import guide
from ...questions.common.levels import Level
from ...questions.common.question import Answer
from ...questions.common.subjects import ALL_CONTACTS
from ...questions.loop import Answers
from ..stages.fitting import FittedStudy
from ..stages.peaks import peaks_in_words
from .paragraph import study_procedure

_COMMON = "Common sources: one set of filters for everyone"
_MEANS = "The mean over each patient's contacts"
_MIXING = "Edges that the sensors share (mostly mixing at the scalp)"
_WHEN_COMMON_FAIL = (
    "These work only if people's sources lie within about 4 mm of each other, and are tilted "
    "alike. "
    "Real brains differ more, above all among many rhythms; common sources then lose edges and "
    "changes that everyone has. So finding nothing here says little."
)
_QUALITY = {
    "subject": "Subject",
    "condition": "Condition",
    "band": "Band",
    "epochs_dropped": "Epochs dropped",
    "epochs_kept": "Epochs kept",
    "epochs_used": "Epochs used",
    "seconds": "Seconds",
    "seconds_tested": "Seconds tested",
    "seconds_compared": "Seconds compared",
    "channels_left_out": "Channels left out",
    "rank": "Rank",
    "split_half_pce": "Repeats: direct",
    "split_half_pce_imag": "Repeats: lagged",
    "split_half_source_pce_imag": "Repeats: sources",
    "remarks": "Warnings",
}


def _quality(table: pd.DataFrame) -> str:
    """Tabulate the recordings, with each distinct warning written out once."""
    messages = list(dict.fromkeys(x for own in table["warnings"] for x in own))
    remarks = [
        ", ".join(str(1 + messages.index(x)) for x in own) for own in table["warnings"]
    ]
    shown = table.assign(remarks=remarks).query("error == ''").filter(list(_QUALITY))
    notes = "".join(f"<li>{escape(message)}</li>" for message in messages)
    return (
        '<p>"Repeats" is the correlation between the edges of the first and the second half of a '
        "recording. "
        f"Near 0, its edges are mostly "
        f"noise.</p>{html_table(shown.rename(columns=_QUALITY))}<ol>{notes}</ol>"
    )


def _data_used(quality: pd.DataFrame, compared: bool) -> str:
    used = quality.query("error == ''").drop_duplicates(["subject", "condition"])
    whole, tested, equal = used[["seconds", "seconds_tested", "seconds_compared"]].sum()
    text = f"Of {whole:.0f} s of recordings, {tested:.0f} s were used"
    if compared and equal < tested:
        text += f"; the comparisons use {equal:.0f} s, so that their sides have equally much"
    return f"{text}."


def _rank(answer: Answer) -> int:
    """Rank how much an answer says of the brain: own networks, common sources, or the channels."""
    return 2 if answer.OWN else int(answer.level.sources is not None)


def _folded(answers: Sequence[Answer]) -> dict[str, list[Answer]]:
    """Return what better answers have replaced, by the title of the part that it is folded into."""
    own = {x.level.band for x in answers if x.OWN}
    replaced = [
        x for x in answers if x.level.band in own and not x.OWN and x.kind != "change"
    ]
    sensors = [x for x in answers if x.DESCRIBES and x.level.nodes == "sensors"]
    return {
        _COMMON: [x for x in replaced if x.level.sources],
        _MEANS: [
            x
            for x in replaced
            if x.LEADS and ALL_CONTACTS in x.table()["source"].tolist()
        ],
        _MIXING: sensors if len(sensors) < len(answers) else [],
    }


def _findings(answers: Sequence[Answer], remarks: Sequence[str]) -> str:
    """Lead with the questions that were asked, each where it is best answered."""
    asked = [x for x in answers if not x.DESCRIBES]
    best: dict[tuple[str, str], int] = {}
    for answer in sorted(asked, key=_rank):
        best[answer.title, answer.level.band] = _rank(answer)
    leading = [x for x in asked if _rank(x) == best[x.title, x.level.band]]
    rest = [x for x in asked if x not in leading]
    parts = {
        "": leading,
        "The networks themselves": [x for x in answers if x.DESCRIBES],
        f"The same between {rest[0].level.nodes if rest else ''}": rest,
    }
    html = ""
    for heading, own in parts.items():
        if own:
            own = sorted(
                own, key=lambda x: (not x.OWN, not (x.OWN or with_findings(x.tests)))
            )
            html += f"<p><b>{heading}</b></p>" if html else ""
            html += html_list(x.finding() for x in own)
    return html + "".join(f"<p>{escape(x)}</p>" for x in remarks)


def _show_common_sources(page: Page, levels: Sequence[Level]) -> None:
    for level in levels:
        if level.sources:
            page.section = f"The common sources of {level.title}"
            add_brain(page, level.name, None, level.sources)
            add_sources(page, level.band, level.sources)


def study_page(
    title: str,
    study: FittedStudy,
    answers: Answers,
    quality: pd.DataFrame,
    info: mne.Info | None,
) -> Page:
    """Return the page, with a place for the warnings."""
    page = Page(title)
    folded = _folded(list(answers))
    aside = [x for own in folded.values() for x in own]
    remarks = [
        *reasons_in_words(study.plan.no_sources, common=any(x.OWN for x in answers)),
        _data_used(quality, study.design.compares),
        answers.count_in_words(),
    ]
    page.html("Findings", _findings([x for x in answers if x not in aside], remarks))
    if len(failed := quality.query("error != ''")):
        causes = (f"{x.subject}, {x.condition}: {x.error}" for x in failed.itertuples())
        page.html("Recordings that failed, and are left out", html_list(causes))
    page.warnings([])
    if peaks := peaks_in_words(x for x in study.levels if not x.sources):
        page.paragraphs("Each subject's own band", peaks)
    page.html("How to read this", guide(study.levels[0].nodes == "contacts"))

    def show(chosen: Sequence[Answer]) -> None:
        for name, answer in answers.named.items():
            if answer in chosen:
                answer.show(page, name, info)

    show([x for x in answers if x not in aside])
    if not folded[_COMMON]:
        _show_common_sources(page, study.levels)
    for title, own in folded.items():
        if not own:
            continue
        with page.folded(title):
            if title == _COMMON:
                page.paragraphs("When they fail", [_WHEN_COMMON_FAIL])
            page.html("Findings", html_list(x.finding() for x in own))
            show(own)
            if title == _COMMON:
                _show_common_sources(page, study.levels)
    page.section = ""
    page.html("Quality of each recording", _quality(quality))
    page.html("Methods", study_procedure(study, answers).html())
    return page
