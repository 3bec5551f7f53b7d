"""The picture of power that stands beside every contrast."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from ...viz.parts.style import LITERAL
from .hypotheses import ENTRIES, SIDE, SUBJECT, Hypothesis
from .power import BandPower, mean_spectrum
from .questions import Answer

# Okabe and Ito's, which readers with any colour vision tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MOST_NAMES = 32


def _draw_spectra(axes: Any, power: BandPower, table: pd.DataFrame) -> None:
    lines = {}
    for number, (side, rows) in enumerate(table.groupby(SIDE, observed=True)):
        if spectrum := mean_spectrum(power, [x for own in rows[ENTRIES] for x in own]):
            (lines[side],) = axes.plot(
                *spectrum, color=_COLOURS[number % len(_COLOURS)]
            )
    axes.axvspan(*power.analysis.edges, color="0.9", zorder=0)
    axes.set(xlabel="Frequency (Hz)", ylabel="Spectral density (dB)")
    legend = axes.legend(list(lines.values()), [" "] * len(lines), frameon=False)
    for text, side in zip(legend.get_texts(), lines):
        text.set(text=side, **LITERAL)


def _difference(
    first: pd.DataFrame, second: pd.DataFrame, paired: bool
) -> tuple[Any, Any]:
    """Return each channel's mean difference, and half its 95% interval."""
    if paired:
        differences = first - second
        return differences.mean(), differences.sem() * stats.t.isf(
            0.025, differences.count() - 1
        )
    error = np.hypot(first.sem(), second.sem())
    fewest = np.minimum(first.count(), second.count())
    return first.mean() - second.mean(), error * stats.t.isf(0.025, fewest - 1)


def _draw_changes(axes: Any, levels: pd.DataFrame, hypothesis: Hypothesis) -> None:
    """Set each side against the last."""
    table = hypothesis.table.loc[levels.index]
    sides = {
        side: levels.loc[rows.index].set_axis(rows[SUBJECT])
        for side, rows in table.groupby(SIDE, observed=True)
    }
    *others, last = sides
    places = np.arange(levels.shape[1])
    for number, side in enumerate(others):
        mean, margin = _difference(sides[side], sides[last], hypothesis.paired)
        nudge = 0.6 * (number + 0.5) / len(others) - 0.3
        axes.errorbar(
            places + nudge,
            mean,
            margin,
            fmt="o",
            markersize=4,
            linewidth=1,
            color=_COLOURS[number % len(_COLOURS)],
        )
    axes.axhline(0, color="0.5", linewidth=0.8)
    first = others[0] if len(others) == 1 else "each"
    axes.set_ylabel(f"Power, {first} minus {last} (dB)", **LITERAL)
    if len(places) <= _MOST_NAMES:
        axes.set_xticks(
            places,
            levels.columns,
            rotation=60,
            ha="right",
            rotation_mode="anchor",
            fontsize="small",
            **LITERAL,
        )
    else:
        axes.set_xlabel("Channel")


def power_figure(answer: Answer) -> Figure:
    """Draw each side's spectrum, and the change in each channel's power."""
    assert answer.power is not None
    hypothesis = next(iter(answer.comparisons.values())).hypothesis
    figure = Figure(figsize=(11, 4), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    _draw_spectra(left, answer.level.power, hypothesis.table)
    _draw_changes(right, answer.power.levels, hypothesis)
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
    return figure
