"""The pictures that the pages of a recording and of a study share."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ... import viz
from ...caveats import repeating, warn
from ...exceptions import MontageError, PositionWarning
from ...results.fields.tested import Tested
from ...sources.result import Sources
from ...viz.parts.contacts import Contacts, are_contacts
from ...viz.parts.sensors import Head
from ...viz.parts.style import LITERAL
from ..contacts import places_of
from .page import Drawable, Page, for_plots
from .sources import network
from .wording import MEASURES, capital

MOST_LINES = 40
_MOST_INTERVALS = 15
# No head is this small or this large, in metres from its middle to its farthest sensor.
_HEADS = (0.005, 1.0)


def usable_info(info: mne.Info, names: Sequence[str]) -> mne.Info | None:
    """Return the info if it can place the channels: on a head, or as contacts."""
    if are_contacts(info, names):
        return info if np.isfinite(places_of(info, names)["mni_x"]).sum() > 1 else None
    places = np.array([x["loc"][:3] for x in info["chs"] if x["ch_name"] in names])
    reach = np.linalg.norm(np.nan_to_num(places), axis=1).max(initial=0)
    if reach and not _HEADS[0] < reach < _HEADS[1]:
        warn(
            f"The channels' positions lie up to {reach:.2g} m from the head's middle, so they are "
            f"in the wrong unit, and there are no head maps; give them in metres, or give a "
            f"montage.",
            PositionWarning,
        )
        return None
    try:
        Head.of(info, names)
    except MontageError:
        warn(
            "The channels have no positions, so there are no head maps; give a montage.",
            PositionWarning,
        )
        return None
    except Exception as error:  # MNE fails in many ways on positions that fit no head.
        warn(
            f"The channels' positions cannot be drawn, so there are no head maps. {error}",
            PositionWarning,
        )
        return None
    return info


def panels(
    plot: Callable[..., Any],
    results: Mapping[str, Drawable],
    polar: bool = False,
    wide: bool = False,
) -> Figure:
    """Draw one kind of plot for each measure, in a row or, if they are ``wide``, in a column."""
    count = len(results)
    size, shape = (
        ((11, 5 * count), (count, 1))
        if wide
        else ((0.8 + 4.4 * count, 4.8), (1, count))
    )
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(*shape, squeeze=False, subplot_kw={"polar": polar})
    for axes, (method, result) in zip(grid.flat, results.items()):
        with repeating():  # What positions lack was said when they were read.
            plot(for_plots(result), axes=axes, show=False)
        name = capital(MEASURES.get(method, "who leads"))
        axes.set_title(f"{name}\n{axes.get_title()}", fontsize="medium")
    return figure


def _in_brain(info: mne.Info | None, result: Drawable) -> bool:
    """Tell whether a result's channels are drawn in a glass brain."""
    names = result.layout.node_names
    with repeating():
        return are_contacts(info, names) and Contacts.of(info, names).need_brain


def circles(results: Mapping[str, Drawable], info: mne.Info | None) -> Figure:
    """Draw each measure's strongest edges, side by side."""
    return panels(
        partial(viz.plot_circle, info=info, n_lines=MOST_LINES), results, True
    )


def significant_edges(tests: Mapping[str, Drawable], info: mne.Info | None) -> Figure:
    """Draw each test's significant edges, on the head if there is one."""
    if info is None:
        return circles(tests, None)
    plot = partial(viz.plot_connectome, info=info, n_lines=MOST_LINES)
    return panels(plot, tests, wide=_in_brain(info, next(iter(tests.values()))))


def add_maps(
    page: Page, name: str, tests: Mapping[str, Tested], info: mne.Info | None
) -> None:
    """Map where the significant edges gather: on a grid, or if they are too many to draw."""
    if (
        info is None
        or not tests
        or _in_brain(info, first := next(iter(tests.values())))
    ):
        return
    kinds = set(info.get_channel_types(first.layout.node_names))
    families = sorted({"meg" if kind in ("mag", "grad") else kind for kind in kinds})
    inside = are_contacts(info, first.layout.node_names)
    crowded = {
        method: x
        for method, x in tests.items()
        if inside or x.n_significant > MOST_LINES
    }
    for kind in (["contacts"] if inside else families) if crowded else []:
        page.figure(
            f"{name}_{kind}_map",
            "Where the edges gather"
            if inside
            else f"Where the edges gather, {kind.upper()}",
            partial(
                panels, partial(viz.plot_topomap, info=info, ch_type=kind), crowded
            ),
            f"Each {'contact' if inside else 'sensor'}'s colour is the sum of its significant "
            "edges.",
        )


def _intervals(rows: pd.DataFrame, measure: str) -> Figure:
    figure = Figure(figsize=(6, 1.2 + 0.24 * len(rows)), layout="constrained")
    axes = figure.add_subplot()
    places = -np.arange(len(rows))
    axes.axvline(0, color="0.6", linewidth=0.8)
    if "ci_low" in rows:
        axes.hlines(places, rows["ci_low"], rows["ci_high"])
    axes.plot(rows["estimate"], places, "o")
    labels = [f"{x.source} \N{EN DASH} {x.target}" for x in rows.itertuples()]
    axes.set_yticks(places, labels, **LITERAL)
    axes.locator_params("x", nbins=5)
    axes.set_xlabel(f"Effect on {measure}")
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def add_intervals(page: Page, name: str, test: Tested, measure: str) -> None:
    """Show how large the effects of a test that found nothing could be."""
    table = test.table().dropna(subset="pvalue")
    if len(rows := table.nsmallest(_MOST_INTERVALS, "pvalue")):
        page.figure(
            f"{name}_intervals",
            "How large the effects could be",
            partial(_intervals, rows, measure),
            f"The {len(rows)} of {len(table)} edges that came closest, each with its 95% interval "
            "where the test gives one. These are not corrected, and the edges were chosen for "
            "their effect, so some miss zero by chance.",
        )


def network_drawer(
    sources: Sources | None, info: mne.Info | None
) -> Callable[..., Figure]:
    """Return a function that draws one result between sources, on a head, or else in a circle."""
    if sources is not None:
        return partial(network, sources=sources)

    def draw(result: Drawable, **options: Any) -> Figure:
        figure = Figure(
            figsize=(11, 5) if _in_brain(info, result) else (6, 5), layout="constrained"
        )
        plot = viz.plot_circle if info is None else viz.plot_connectome
        axes = figure.add_subplot(polar=info is None)
        return plot(
            for_plots(result),
            info,
            n_lines=MOST_LINES,
            axes=axes,
            show=False,
            **options,
        )

    return draw
