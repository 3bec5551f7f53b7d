"""What the pages of a recording and of a study say and show of their sources."""

from functools import partial
from importlib.util import find_spec
from typing import Any

from matplotlib.figure import Figure

from ...results.fields.tested import Tested
from ...sources.doubts import UNSTABLE
from ...sources.result import Sources
from ...viz.brain import plot_brain
from ...viz.sources import plot_sources
from .page import Drawable, Page, for_plots
from .text import html_table

_COLUMNS = {
    "name": "Source",
    "doubt": "Doubt",
    "mni_x": "MNI x",
    "mni_y": "MNI y",
    "mni_z": "MNI z",
    "region": "Nearest region",
    "region_distance": "Distance (mm)",
    "nearby": "Also near",
    "peak": "Peak (Hz)",
    "gof": "Fit",
    "stability": "Stability",
    "ratio": "Power over that beside the band",
}


def network(result: Drawable, sources: Sources, **options: Any) -> Figure:
    """Draw a test's edges between sources."""
    figure = Figure(figsize=(9, 7.5), layout="constrained")
    return plot_sources(
        for_plots(result), sources, axes=figure.add_subplot(), show=False, **options
    )


def add_sources(page: Page, name: str, sources: Sources) -> None:
    """Add the sources' maps, spectra and table."""
    caption = (
        "Each source's pattern on the scalp, and its spectrum. Fit is how well one dipole explains "
        "the pattern, from 0 to 1. Stability is how alike the source comes out of the two halves "
        f"of the data; below {UNSTABLE} it is a blend, and its place is uncertain."
    )
    page.figure(
        f"{name}_sources", "The sources", partial(sources.plot, show=False), caption
    )
    table = sources.to_data_frame().round(
        dict.fromkeys(["mni_x", "mni_y", "mni_z", "region_distance"], 0)
    )
    table = table.filter(list(_COLUMNS)).rename(columns=_COLUMNS)
    note = "MNI coordinates are in mm, and often 10 to 20 mm off."
    if "Nearest region" in table:
        note += " So report a region with its neighbours."
    page.html("Table of sources", f"<p>{note}</p>{html_table(table)}")


def add_brain(
    page: Page, name: str, result: Tested | None, nodes: Any, caption: str = ""
) -> None:
    """Add a test's edges, or with None the nodes alone, in a glass brain if nilearn is there."""

    def draw() -> Figure:
        figure = Figure(figsize=(11, 5), layout="constrained")
        return plot_brain(
            result and for_plots(result), nodes, axes=figure.add_subplot(), show=False
        )

    if find_spec("nilearn"):
        caption = caption or "A hollow source is doubtful."
        page.figure(
            f"{name}_brain",
            "In the brain",
            draw,
            f"From the side, from behind and from above. {caption}",
        )
