"""The pictures of a comparison across subjects: its power, its edges and its subjects."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...core.arrays import Array
from ...core.checks import listing
from ...pipeline.pages.figures import add_intervals
from ...pipeline.pages.findings import with_findings
from ...pipeline.pages.page import Page
from ...pipeline.pages.sources import add_brain
from ...pipeline.pages.text import html_table
from ...pipeline.pages.wording import MEASURES, capital, counted, p_value
from ...results.fields.tested import Tested
from ...viz.parts.style import LITERAL
from .direction import factors
from .effects import Effect
from .hypotheses import ENTRIES, SIDE, SUBJECT, Hypothesis
from .power import BandPower, PowerChange, mean_spectrum
from .subjects import Compared

# Okabe and Ito's, which readers with any colour vision tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MOST_NAMES = 32


def _draw_spectra(axes: Any, power: BandPower, table: pd.DataFrame) -> None:
    lines = {}
    for number, (side, rows) in enumerate(table.groupby(SIDE, observed=True)):
        if spectrum := mean_spectrum(power, [x for own in rows[ENTRIES] for x in own]):
            (lines[side],) = axes.plot(*spectrum, color=COLOURS[number % len(COLOURS)])
    axes.axvspan(*power.level.edges, color="0.9", zorder=0)
    axes.set(xlabel="Frequency (Hz)", ylabel="Spectral density (dB)")
    legend = axes.legend(list(lines.values()), [" "] * len(lines), frameon=False)
    for text, side in zip(legend.get_texts(), lines):
        text.set(text=side, **LITERAL)


def _draw_changes(axes: Any, change: PowerChange) -> None:
    """Set each side against the last, in the mean and in each channel."""
    for number, own in enumerate(change.differences.values()):
        nudge = 0.6 * (number + 0.5) / len(change.differences) - 0.3
        axes.errorbar(
            np.arange(len(own)) + nudge,
            own["mean"],
            own["margin"],
            fmt="o",
            markersize=4,
            linewidth=1,
            color=COLOURS[number % len(COLOURS)],
        )
    axes.axhline(0, color="0.5", linewidth=0.8)
    (first, last), *others = change.differences
    axes.set_ylabel(
        f"Power, {'each' if others else first} minus {last} (dB)", **LITERAL
    )
    names = list(own.index if len(own) <= _MOST_NAMES else own.index[:1])
    axes.set_xticks(
        range(len(names)),
        names,
        rotation=60,
        ha="right",
        rotation_mode="anchor",
        fontsize="small",
        **LITERAL,
    )
    if len(names) < len(own):
        axes.set_xlabel("Channel")


def _power_figure(answer: Compared) -> Figure:
    """Draw each side's spectrum, and the change in each channel's power."""
    assert answer.change is not None
    figure = Figure(figsize=(11, 4), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    _draw_spectra(left, answer.spectra, answer.hypothesis.table)
    _draw_changes(right, answer.change)
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def draw_values(axes: Any, hypothesis: Hypothesis, values: Array) -> None:
    """Draw each subject's values against the term's levels, or against its number."""
    table = hypothesis.table.assign(**{"`value": values})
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
        axes.plot(means.index, means, "o-", color=COLOURS[0], alpha=0.6, linewidth=0.8)
    axes.set_xticks(range(len(labels)), labels, **LITERAL)
    axes.set_xlim(-0.4, len(labels) - 0.6)


def _subject_values(answer: Compared, found: Sequence[tuple[str, Effect]]) -> Figure:
    n_columns = min(len(found), 3)
    n_rows = -(-len(found) // 3)
    figure = Figure(figsize=(0.5 + 3.8 * n_columns, 3.4 * n_rows), layout="constrained")
    for place, (method, effect) in enumerate(found, 1):
        axes = figure.add_subplot(n_rows, n_columns, place)
        draw_values(axes, answer.hypothesis, effect.values)
        axes.set_title(
            f"{counted(effect.n_edges, 'edge')}, {p_value(effect.peak['pvalue_corrected'])}",
            fontsize="medium",
        )
        axes.set_ylabel(capital(MEASURES[method]))
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _cluster_table(tests: Mapping[str, Tested]) -> str:
    rows = [
        (
            capital(MEASURES[method]),
            x.Index,
            x.size,
            x.pvalue,
            listing(" \N{EN DASH} ".join(edge[:2]) for edge in x.members),
        )
        for method, test in tests.items()
        if (clusters := test.clusters()) is not None
        for x in clusters.query("significant").itertuples()
    ]
    return html_table(
        pd.DataFrame(
            rows, columns=["Measure", "Cluster", "Edges", "Corrected p", "Members"]
        )
    )


def show_comparison(
    page: Page, name: str, answer: Compared, info: mne.Info | None
) -> None:
    """Add the power, and then the effects or how large they could be."""
    hypothesis = answer.hypothesis
    contrast = hypothesis.kind == "contrast"
    if contrast:
        page.figure(
            f"{name}_power",
            "Power",
            partial(_power_figure, answer),
            "Left: each condition's spectrum, as the mean over subjects and channels, with the "
            "band shaded. Right: the change in the band's power, with intervals that hold "
            "together at 95%. A quieter "
            "rhythm has a noisier phase, which lowers every measure of coupling.",
        )
    if not (found := with_findings(answer.tests)):
        method = next(reversed(answer.tests))
        add_intervals(page, name, answer.tests[method], MEASURES[method])
        return
    caption = "The colour is the effect in each edge: a difference, a slope or a range."
    answer.show_edges(page, name, info, caption)
    if sources := answer.level.sources:
        add_brain(page, name, answer.leading(next(iter(found))), sources)
    if any("cluster" in test for test in found.values()):
        page.html("Largest clusters", _cluster_table(found))
    own = [(method, x) for method in reversed(found) for x in answer.effects(method)]
    page.figure(
        f"{name}_subjects",
        "Each subject's values",
        partial(_subject_values, answer, own),
        "Each dot is one subject's mean over the significant edges. They were chosen for their "
        "effect, so these values overstate it. A cluster is significant as a whole, never in one "
        "of its edges.",
    )
