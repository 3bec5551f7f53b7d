"""The pictures of a change from the baseline."""

from functools import partial

import mne
from matplotlib.figure import Figure

from ... import viz
from ...pipeline.pages.figures import network_drawer
from ...pipeline.pages.page import Page
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues
from ...results.stats_result import as_result
from ...sources.result import Sources


def _map(growth: EdgeValues, test: Tested) -> Figure:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    return viz.plot_time_frequency(
        growth.container(),
        mask=as_result(test),
        cluster=1 if "cluster" in test and test.n_significant else None,
        axes=figure.add_subplot(),
        show=False,
    )


def show_change(
    page: Page,
    name: str,
    growth: EdgeValues,
    test: Tested,
    sources: Sources | None,
    info: mne.Info | None,
) -> None:
    """Add the map over time and frequency, and the edges of the largest cluster."""
    page.figure(
        f"{name}_map",
        "When, and at which frequency",
        partial(_map, growth, test),
        "The change in the size of the lagged coupling: red is stronger than in the baseline. "
        "It is the mean over the largest significant cluster's edges, or else over all. A "
        "cluster is significant as a whole, so its outline does not date the change exactly.",
    )
    if "cluster" in test and test.n_significant:
        page.figure(
            f"{name}_edges",
            "Where",
            partial(
                network_drawer(sources, info), growth, mask=as_result(test), cluster=1
            ),
            "The edges of the largest cluster, each with its mean change within it.",
        )
