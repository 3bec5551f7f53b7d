"""Lay a study's answers out as a page, with the findings first."""

from collections.abc import Mapping, Sequence
from functools import partial
from html import escape
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...core.checks import listing
from ...pipeline.change import BandChange
from ...pipeline.pages.figures import (
    add_intervals,
    add_maps,
    network_drawer,
    significant_edges,
    with_findings,
)
from ...pipeline.pages.page import Page
from ...pipeline.pages.sources import add_brain, add_sources, network, reasons_in_words
from ...pipeline.pages.text import html_list, html_table
from ...pipeline.pages.wording import GUIDE, MEASURES, capital, counted, p_value
from ...results.stats_result import StatsResult
from ...viz.parts.style import LITERAL
from ..stages.changes import ChangeMap
from .effects import Effect, effects
from .findings import factors, finding, tests_made
from .hypotheses import SUBJECT, Hypothesis
from .power import peaks_in_words
from .power_figure import power_figure
from .questions import Answer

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
_BLUE = "#0072b2"
_OF_NETWORKS = ("presence", "direction")


def _draw_values(axes: Any, hypothesis: Hypothesis, effect: Effect) -> None:
    """Draw each subject's values against the term's levels, or against its number."""
    table = hypothesis.table.assign(**{"`value": effect.values})
    levelled = factors(hypothesis)
    numbers = [x for x in hypothesis.columns if x not in levelled]
    cells = table.groupby(levelled or np.zeros(len(table)), observed=True)
    labels = ["\n".join(map(str, key)) if levelled else "" for key, _ in cells]
    if numbers:
        for _, own in cells:
            axes.plot(own[numbers[0]], own["`value"], "o", label=" ")
        axes.set_xlabel(hypothesis.names.get(numbers[0], numbers[0]), **LITERAL)
        if levelled:
            for text, label in zip(axes.legend(frameon=False).get_texts(), labels):
                text.set(text=label, **LITERAL)
        return
    table["`cell"] = cells.ngroup()
    for _, own in table.groupby(SUBJECT):
        means = own.groupby("`cell")["`value"].mean()
        axes.plot(means.index, means, "o-", color=_BLUE, alpha=0.6, linewidth=0.8)
    axes.set_xticks(range(len(labels)), labels, **LITERAL)
    axes.set_xlim(-0.4, len(labels) - 0.6)


def _subject_values(answer: Answer, found: Sequence[tuple[str, Effect]]) -> Figure:
    n_columns = min(len(found), 3)
    n_rows = -(-len(found) // 3)
    figure = Figure(figsize=(0.5 + 3.8 * n_columns, 3.4 * n_rows), layout="constrained")
    for place, (method, effect) in enumerate(found, 1):
        axes = figure.add_subplot(n_rows, n_columns, place)
        _draw_values(axes, answer.comparisons[method].hypothesis, effect)
        axes.set_title(
            f"{counted(effect.n_edges, 'edge')}, {p_value(effect.peak['pvalue_corrected'])}",
            fontsize="medium",
        )
        axes.set_ylabel(capital(MEASURES[method]))
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _cluster_table(tests: Mapping[str, StatsResult]) -> str:
    rows = [
        (
            capital(MEASURES[method]),
            x.Index,
            x.size,
            x.pvalue,
            listing(" \N{EN DASH} ".join(edge[:2]) for edge in x.members),
        )
        for method, test in tests.items()
        if (clusters := test.clusters) is not None
        for x in clusters.query("significant").itertuples()
    ]
    return html_table(
        pd.DataFrame(
            rows, columns=["Measure", "Cluster", "Edges", "Corrected p", "Members"]
        )
    )


def _add_answer(
    page: Page, name: str, answer: Answer, info: mne.Info | None, drawable: bool
) -> None:
    """Add a section, if the answer has anything to show."""
    found = with_findings(answer.tests)
    if not (found or answer.comparisons):
        return
    sources = answer.level.sources
    page.section = f"{answer.title}; {answer.level.title}, {answer.level.nodes}"
    page.paragraphs("Finding", [finding(answer)])
    if answer.kind == "contrast" and answer.power is not None:
        page.figure(
            f"{name}_power",
            "Power",
            partial(power_figure, answer),
            "Left: each condition's spectrum, as the mean over subjects and channels, with the "
            "band shaded. Right: the change in the band's power, with its 95% interval. A quieter "
            "rhythm has a noisier phase, which lowers every measure of coupling.",
        )
    if not found:
        method = next(reversed(answer.tests))
        hypothesis = answer.comparisons[method].hypothesis
        df = None
        if hypothesis.simple and answer.kind == "contrast":
            df = answer.n_subjects - (1 if hypothesis.paired else 2)
        add_intervals(page, name, answer.tests[method], MEASURES[method], df)
        return
    if drawable:
        draw = (
            partial(network, answer.leading(next(iter(found))), sources)
            if sources
            else partial(significant_edges, found, info)
        )
        caption = "The colour is the mean over the subjects."
        if answer.comparisons:
            caption = "The colour is the effect in each edge: a difference, a slope or a range."
        if sources and answer.leading(next(iter(found))) is not next(
            iter(found.values())
        ):
            caption += " Only the edges that hold with matched noise are drawn."
        page.figure(f"{name}_edges", "Significant edges", draw, caption)
        if sources and answer.comparisons:
            add_brain(page, name, answer.leading(next(iter(found))), sources)
        add_maps(page, name, found, None if sources else info)
    if not answer.comparisons:
        return
    if any(test.cluster is not None for test in found.values()):
        page.html("Largest clusters", _cluster_table(found))
    own = [(method, x) for method in reversed(found) for x in effects(answer, method)]
    page.figure(
        f"{name}_subjects",
        "Each subject's values",
        partial(_subject_values, answer, own),
        "Each dot is one subject's mean over the significant edges. They were chosen for their "
        "effect, so these values overstate it. A cluster is significant as a whole, never in one "
        "of its edges.",
    )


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


def _findings(answers: Sequence[Answer], remarks: Sequence[str]) -> str:
    """Lead with the questions that were asked, of the sources where there are any."""
    asked = [x for x in answers if x.kind not in _OF_NETWORKS]
    of_sources = {(x.title, x.level.band) for x in asked if x.level.sources}
    parts = {
        "": [
            x
            for x in asked
            if x.level.sources or (x.title, x.level.band) not in of_sources
        ]
    }
    parts["The same between sensors"] = [x for x in asked if x not in parts[""]]
    parts["The networks themselves"] = [x for x in answers if x not in asked]
    html = ""
    for heading, own in parts.items():
        if own:
            own = sorted(own, key=lambda x: not with_findings(x.tests))
            html += f"<p><b>{heading}</b></p>" if html else ""
            html += html_list(map(finding, own))
    return html + "".join(f"<p>{escape(x)}</p>" for x in remarks)


def _set_aside(answers: Sequence[Answer]) -> list[Answer]:
    """Return what sensors share, which mixing decides, unless the study has nothing else."""
    aside = [
        x for x in answers if x.kind in _OF_NETWORKS and x.level.nodes == "sensors"
    ]
    return aside if len(aside) < len(answers) else []


def build(
    title: str,
    answers: Mapping[str, Answer],
    changed: Sequence[tuple[BandChange, ChangeMap]],
    quality: pd.DataFrame,
    info: mne.Info | None,
    no_sources: dict[str, str],
    drawable: bool,
) -> Page:
    """Return the page, up to its methods. The answers come by the names of their files."""
    page = Page(title)
    of_changes = html_list(x.finding() for x, _ in changed) if changed else ""
    every = list(answers.values())
    aside = _set_aside(every)
    remarks = [
        *reasons_in_words(no_sources),
        _data_used(quality, any(x.comparisons for x in every)),
        tests_made(every),
    ]
    page.html(
        "Findings",
        of_changes + _findings([x for x in every if x not in aside], remarks),
    )
    if len(failed := quality.query("error != ''")):
        causes = (f"{x.subject}, {x.condition}: {x.error}" for x in failed.itertuples())
        page.html("Recordings that failed, and are left out", html_list(causes))
    page.warnings([])
    if peaks := peaks_in_words(
        {x.level.band: x.level.power.analysis for x in answers.values()}.values()
    ):
        page.paragraphs("Each subject's own band", peaks)
    page.html("How to read this", GUIDE)
    for change, own in changed:
        common = own.analysis.common
        change.add_to(page, network_drawer(common.sources if common else None, info))
    for name, answer in answers.items():
        if answer not in aside:
            _add_answer(page, name, answer, info, drawable)
    for level in {
        x.level.band: x.level for x in answers.values() if x.level.sources
    }.values():
        assert level.sources is not None
        page.section = f"The common sources of {level.title}"
        add_brain(page, level.name, None, level.sources)
        add_sources(page, level.band, level.sources)
    if aside:
        with page.folded("Edges that the sensors share (mostly mixing at the scalp)"):
            page.html("Findings", html_list(map(finding, aside)))
            for name, answer in answers.items():
                if answer in aside:
                    _add_answer(page, name, answer, info, drawable)
    page.section = ""
    page.html("Quality of each recording", _quality(quality))
    return page
