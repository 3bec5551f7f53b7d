"""The pictures of people's own networks, and of the edges that they share."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...core.arrays import Array
from ...networks.subject import MNI
from ...pipeline.pages.contacts import add_distances
from ...pipeline.pages.findings import with_findings
from ...pipeline.pages.page import Page
from ...pipeline.pages.sources import add_brain
from ...pipeline.pages.text import html_table
from ...pipeline.pages.wording import MEASURES, capital, p_value
from ...viz.parts.glass import in_brain
from ...viz.parts.style import LITERAL
from ..contrast.pictures import COLOURS, draw_values
from .shared import Shared, SharedCompared
from .whole import WholeNetworks

_MOST_PANELS = 8
_MOST_ROWS = 20
# With more regions than this, the matrix of coverage has no numbers.
_MOST_WRITTEN = 16
_HEADINGS = {
    "source": "One end",
    "target": "Other end",
    "source_region": "Its nearest region",
    "target_region": "That of the other",
    "n_subjects": "Cover it",
    "n_clear": "Have it",
    "pvalue_corrected": "Corrected p",
    "source_leads": "Share in whom the first leads",
}


def _dots(axes: Any, place: int, values: Array, summary: Array) -> None:
    """Draw each subject's value, and beside them the mean with its interval."""
    mean, low, high = summary
    axes.plot(
        place + np.linspace(-0.15, 0.05, len(values)),
        values,
        "o",
        color=COLOURS[0],
        alpha=0.6,
    )
    axes.plot([place + 0.2] * 2, [low, high], color="0.1")
    axes.plot(place + 0.2, mean, "D", color="0.1")


def _whole(answer: WholeNetworks) -> Figure:
    paired = len(answer.patterns) > 0
    figure = Figure(figsize=(9 if paired else 4.5, 3.6), layout="constrained")
    grid = figure.subplots(1, 2 if paired else 1, squeeze=False)[0]
    draw_values(grid[-1], answer.hypothesis, answer.strengths)
    grid[-1].set_ylabel("Strength of the lagged network")
    if paired:
        row = answer.results.loc["pattern"]
        labels = ["between the conditions"]
        _dots(
            grid[0],
            0,
            answer.patterns,
            row[["estimate", "ci_low", "ci_high"]].to_numpy(float),
        )
        if len(answer.drifts):
            labels.append("drift within one")
            _dots(
                grid[0],
                1,
                answer.drifts,
                row[["drift", "drift_ci_low", "drift_ci_high"]].to_numpy(float),
            )
        grid[0].axhline(0, color="0.6", linewidth=0.8)
        grid[0].set_xticks(range(len(labels)), labels)
        grid[0].set(xlim=(-0.5, len(labels) - 0.5), ylabel="Change of pattern")
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def show_whole(page: Page, name: str, answer: WholeNetworks) -> None:
    """Add each subject's strength and change of pattern."""
    caption = "Each dot is one subject. Strength is the root mean square of their lagged edges."
    if len(answer.patterns):
        caption += (
            " The change of pattern is how much more alike their network is within a condition "
            "than "
            "between two, as a cosine; a diamond is its mean, with the 95% interval."
        )
    page.figure(
        f"{name}_subjects", "Each subject's network", partial(_whole, answer), caption
    )


def _coverage(answer: Shared) -> Figure:
    """Draw how many subjects have an edge between each two regions, of those who cover both."""
    names = list(next(iter(answer.edges.values())).nodes["name"])
    side = float(np.clip(2.4 + 0.42 * len(names), 4.4, 9))
    figure = Figure(figsize=(side * len(answer.edges) + 1, side), layout="constrained")
    for axes, method in zip(
        figure.subplots(1, len(answer.edges), squeeze=False)[0], answer.edges
    ):
        table = answer.rows(method)
        columns, rows = answer.edges[method].matching.edges
        matrix = np.full((len(names),) * 2, np.nan)
        matrix[rows, columns] = table["n_subjects"]
        image = axes.imshow(
            matrix[1:, :-1],
            "Blues",
            vmin=0,
            vmax=1.3 * max(table["n_subjects"].max(), 1),
        )
        for row, column, x in zip(rows, columns, table.itertuples()):
            text = f"{x.n_clear}/{x.n_subjects}" if len(names) <= _MOST_WRITTEN else ""
            weight = "bold" if x.significant else "normal"
            axes.text(
                column,
                row - 1,
                text + "*" * x.significant,
                ha="center",
                va="center",
                weight=weight,
            )
        size = "medium" if len(names) <= _MOST_WRITTEN else "x-small"
        axes.set_xticks(
            range(len(names) - 1),
            names[:-1],
            rotation=45,
            ha="right",
            size=size,
            **LITERAL,
        )
        axes.set_yticks(range(len(names) - 1), names[1:], size=size, **LITERAL)
        axes.set(title=capital(MEASURES[method]), frame_on=False)
    figure.colorbar(
        image, ax=figure.axes, shrink=0.6, label="Subjects who cover both", format="%g"
    )
    return figure


def _has_places(answer: Shared) -> bool:
    nodes = answer.edges["pce_imag"].nodes
    return in_brain(nodes[MNI].to_numpy(float))


def show_shared(page: Page, name: str, answer: Shared) -> None:
    """Add the shared edges, their coverage and their table."""
    if len(answer.edges.get("pce_imag", [])):
        if _has_places(answer):
            caption = "The lagged edges that people share significantly, at their mean places."
            add_brain(page, name, None, answer.edges["pce_imag"], caption)
        if not answer.discovered:
            page.figure(
                f"{name}_coverage",
                "Coverage",
                partial(_coverage, answer),
                "Of the subjects who cover two regions, how many have an edge between them. A star "
                "marks more than chance allows.",
            )
        table = (
            answer.table()
            .dropna(subset="pvalue_corrected")
            .sort_values("pvalue_corrected", kind="stable")
        )
        shown = table.filter(list(_HEADINGS)).rename(columns=_HEADINGS)
        if len(answer.edges) > 1:
            shown.insert(0, "Measure", table["method"].map(MEASURES))
        note = (
            "All are in shared_edges.csv, and each subject's own in shared_values.csv."
        )
        page.html(
            "Table of edges", f"<p>{note}</p>{html_table(shown.head(_MOST_ROWS))}"
        )
    if answer.people.of_contacts:
        add_distances(page, name, answer.contact_edges())


def _edge_values(answer: SharedCompared, chosen: pd.DataFrame) -> Figure:
    n_columns = min(len(chosen), 4)
    n_rows = -(-len(chosen) // n_columns)
    figure = Figure(figsize=(0.5 + 2.8 * n_columns, 3 * n_rows), layout="constrained")
    for place, x in enumerate(chosen.itertuples(), 1):
        axes = figure.add_subplot(n_rows, n_columns, place)
        draw_values(axes, answer.hypothesis, answer.values[x.method][:, x.Index])
        title = f"{x.source} \N{EN DASH}\n{x.target}\ncorrected {p_value(x.pvalue_corrected)}"
        axes.set_title(
            title,
            fontsize="medium",
            weight="bold" if x.significant else "normal",
            **LITERAL,
        )
        axes.set_ylabel(capital(MEASURES[x.method]))
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def show_compared(page: Page, name: str, answer: SharedCompared) -> None:
    """Add the edges that differ, and every subject's values in the clearest."""
    found = with_findings(answer.tests)
    if found and _has_places(answer.shared):
        method = next(reversed(found))
        caption = (
            f"The effect on {MEASURES[method]}, in the edges that the finding counts."
        )
        add_brain(
            page, name, answer.leading(method), answer.shared.edges[method], caption
        )
    table = pd.concat(test.table().assign(method=x) for x, test in answer.tests.items())
    chosen = (
        table.dropna(subset="pvalue")
        .sort_values(["pvalue_corrected", "pvalue"])
        .head(_MOST_PANELS)
    )
    page.figure(
        f"{name}_subjects",
        "Each subject's values",
        partial(_edge_values, answer, chosen),
        f"Each dot is one subject. These are the clearest {len(chosen)} of "
        f"{table['pvalue'].count()} "
        f"tests; all are in {answer.table_name}.",
    )
