"""What the pages of a recording and of a study say and show of their sources."""

from functools import partial
from typing import Any

from matplotlib.figure import Figure

from ...sources.result import Sources
from ...viz.sources import UNSTABLE, plot_sources
from .page import Page
from .text import html_table


def network(result: Any, sources: Sources, **options: Any) -> Figure:
    """Draw a test's edges between sources."""
    figure = Figure(figsize=(9, 7.5), layout="constrained")
    return plot_sources(
        result, sources, axes=figure.add_subplot(), show=False, **options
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
    table = sources.to_data_frame()
    table[list("xyz")] = (1e3 * table[list("xyz")]).round().astype(int)
    table.columns = [
        "Source",
        "Right (mm)",
        "Front (mm)",
        "Up (mm)",
        "Fit",
        "Stability",
        "Power over that beside the band",
    ]
    page.html("Table of sources", html_table(table))


def reasons_in_words(reasons: dict[str, str]) -> list[str]:
    """Say why some bands have no sources."""
    bands = {
        x: " and ".join(k for k in reasons if reasons[k] == x) for x in reasons.values()
    }
    return [
        f"There are no sources for {names}. {reason}" for reason, names in bands.items()
    ]
