"""Lay the studies out as an ``mne.Report``."""

from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import viz
from ..core.checks import warn
from ..viz.sensors import Head, MontageError
from .bands import SHOWN, BandStudy
from .findings import count, findings
from .text import html_list, html_table

_MOST_LINES = 100
_MOST_ROWS = 100
_HEADINGS = {
    "source": "Channel",
    "target": "Other channel",
    "plv": "PLV",
    "pce": "PCE κ",
    "pce_imag": "Im K",
    "pce_p_fdr": "p, PCE",
    "pce_imag_p_fdr": "p, lagged PCE",
    "pce_leak_needed": "Leak needed, PCE",
}
GUIDE = """
<p><b>PLV</b> is a pair's total phase locking, whether direct or relayed by other
channels. <b>PCE</b> is the direct part, with all the other channels accounted for.
<b>Lagged PCE</b> is the part of that with a phase lag. A noisy relay leaves some of its
path behind, so an edge counts as significant only if it is more than that. The larger its
<b>leak needed</b> is beyond 1, the firmer it is.</p>
<p>At the scalp, volume conduction couples neighbouring sensors directly and with no lag.
Only lagged PCE is free of that: where it finds no significant edge, scalp data support no
claim of coupling in the brain. Locking to a stimulus also counts as coupling here.</p>
"""


def usable_info(info: mne.Info, names: Sequence[str]) -> mne.Info | None:
    """Return the info if it can place the channels on a head."""
    try:
        Head.of(info, names)
    except MontageError:
        warn(
            "The channels have no positions, so there are no head maps; give a montage."
        )
        return None
    return info


def panels(
    plot: Callable[..., Any], results: dict[str, Any], polar: bool = False
) -> Figure:
    """Draw one kind of plot for each of the three measures."""
    figure = Figure(figsize=(14, 4.8), layout="constrained")
    for axes, method in zip(figure.subplots(1, 3, subplot_kw={"polar": polar}), SHOWN):
        plot(results[method], axes=axes, show=False)
        axes.set_title(f"{SHOWN[method]}\n{axes.get_title()}", fontsize="medium")
    return figure


def circles(results: dict[str, Any], info: mne.Info | None) -> Figure:
    """Draw the three measures' strongest edges side by side."""
    return panels(
        partial(viz.plot_circle, info=info, n_lines=_MOST_LINES), results, True
    )


def _disagreements(study: BandStudy) -> Figure:
    pairs = study.disagreements(4)
    n_rows = (len(pairs) + 1) // 2
    figure = Figure(figsize=(14, 3.3 * n_rows), layout="constrained")
    grid = figure.add_gridspec(n_rows, 4, width_ratios=[3, 2, 3, 2])
    for number, pair in enumerate(pairs):
        axes = [figure.add_subplot(grid[2 * number + k], polar=bool(k)) for k in (0, 1)]
        viz.plot_distributions(
            list(study.results.values()), *pair, axes=axes, show=False
        )
    return figure


def add_maps(
    report: mne.Report,
    results: dict[str, Any],
    info: mne.Info | None,
    title: str,
    **place: Any,
) -> None:
    """Add a head map of each measure, for each kind of sensor."""
    if info is None:
        return
    picks = getattr(results["pce"], "estimate", results["pce"]).attrs["picks"]
    kinds = set(info.get_channel_types(list(picks)))
    for kind in sorted({"meg" if kind in ("mag", "grad") else kind for kind in kinds}):
        try:
            figure = panels(partial(viz.plot_topomap, info=info, ch_type=kind), results)
        except MontageError as error:
            warn(f"There is no map of {kind.upper()} node strength. {error}")
        else:
            report.add_figure(figure, f"{title}, {kind.upper()}", **place)


def significant_edges(tests: dict[str, Any], info: mne.Info | None) -> Figure:
    """Draw the three tests' significant edges, on the head if there is one."""
    if info is None:
        return circles(tests, None)
    return panels(partial(viz.plot_connectome, info=info, n_lines=_MOST_LINES), tests)


def _firm_and_doubtful(study: BandStudy, info: mne.Info | None) -> Figure:
    """Draw PCE's significant edges beside those that a relay could explain, on one scale."""
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    firm, doubtful = figure.subplots(1, 2, subplot_kw={"polar": info is None})
    test, marks = study.tests["pce"], study.doubtful("pce")
    plot = partial(
        viz.plot_circle if info is None else viz.plot_connectome,
        test,
        info,
        n_lines=_MOST_LINES,
        vmax=float(np.nanmax(test.estimate.get_data("raveled"))),
        show=False,
    )
    plot(axes=firm)
    firm.set_title(f"Firm\n{firm.get_title()}", fontsize="medium")
    drawn = f"; strongest {_MOST_LINES} drawn" * (count(marks) > _MOST_LINES)
    title = f"A relay could explain these {count(marks)}\nnot zero, but not significant{drawn}"
    plot(axes=doubtful, mask=marks, title=title)
    return figure


def _add_tests(
    report: mne.Report, study: BandStudy, info: mne.Info | None, **place: Any
) -> None:
    table, edges = study.table(), study.direct_edges()
    counts = ", ".join(f"{SHOWN[m]} {table[f'{m}_significant'].sum()}" for m in SHOWN)
    caption = f"Of {len(table)} edges, significant at a false discovery rate of 0.05: {counts}."
    figure = significant_edges(study.tests, info)
    report.add_figure(figure, "Significant edges", caption=caption, **place)
    if count(study.doubtful("pce")):
        figure = _firm_and_doubtful(study, info)
        report.add_figure(
            figure, "Firm edges, and those that a relay could explain", **place
        )
    html = "<p>Neither PCE nor lagged PCE finds a significant edge.</p>"
    if len(edges):
        rows = edges[list(_HEADINGS)].rename(columns=_HEADINGS).head(_MOST_ROWS)
        html = (
            f"<p>The strongest {len(rows)} of the {len(edges)} edges that PCE or lagged PCE "
            f"finds, with corrected p-values. All are in significant_edges.csv.</p>"
            + html_table(rows)
        )
    report.add_html(html, "Table of significant edges", **place)
    add_maps(report, study.tests, info, "Node strength", **place)


def add_band(report: mne.Report, study: BandStudy, info: mne.Info | None) -> None:
    """Add one band's section, with what is significant first."""
    place: dict[str, Any] = {"section": study.name, "tags": ("band",)}
    if study.tests:
        _add_tests(report, study, info, **place)
    else:
        html = "<p>The data are too few for a valid test; see the warnings.</p>"
        report.add_html(html, "Table of significant edges", **place)
        add_maps(report, study.results, info, "Node strength", **place)
    caption = (
        "Noise alone also has strongest edges, so claim nothing from this picture."
    )
    figure = circles(study.results, info)
    report.add_figure(
        figure, "Strongest edges, not thresholded", caption=caption, **place
    )
    report.add_figure(_disagreements(study), "Where PLV and PCE disagree most", **place)


def build(
    title: str,
    studies: Sequence[BandStudy],
    info: mne.Info | None,
    settings: dict[str, Any],
    messages: Callable[[], list[str]],
) -> mne.Report:
    """Return the whole report. ``messages`` is read last, to include the plots' own."""
    report = mne.Report(title=title, image_format="png")
    found = escape(" ".join(findings(studies)))
    report.add_html(f"<p>{found}</p>", "What was found", tags=("guide",))
    report.add_html("", "Warnings", tags=("guide",))
    report.add_html(GUIDE, "How to read this", tags=("guide",))
    for study in studies:
        add_band(report, study, info)
    rows = pd.DataFrame(
        {"setting": list(settings), "value": map(str, settings.values())}
    )
    report.add_html(html_table(rows, header=False), "Settings", tags=("guide",))
    report.add_html(html_list(messages()), "Warnings", tags=("guide",), replace=True)
    return report
