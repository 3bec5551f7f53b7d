"""What the pages of a recording and of a study show of contacts."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .findings import along_electrodes
from .page import Page
from .wording import MEASURES, capital

_N_BINS = 10


def _against_distance(edges: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    bins = pd.cut(np.log(edges["distance"]), _N_BINS)
    for axes, method in zip(figure.subplots(1, 2, sharex=True), ("pce", "pce_imag")):
        sizes = edges[method].abs()
        found = edges[f"{method}_significant"]
        for marks, colour, label in [
            (~found, "0.75", "other pairs"),
            (found, "#d55e00", "significant"),
        ]:
            axes.plot(
                edges["distance"][marks],
                sizes[marks],
                ".",
                color=colour,
                ms=4,
                label=label,
                rasterized=True,
            )
        means = (
            pd.DataFrame({"x": edges["distance"], "y": sizes})
            .groupby(bins, observed=True)
            .mean()
        )
        axes.plot(means["x"], means["y"], color="0.1", label="mean")
        axes.set(xlabel="Distance (mm)", ylabel=capital(MEASURES[method]))
        axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure


def add_distances(page: Page, name: str, edges: pd.DataFrame) -> None:
    """Add each pair's coupling against its distance, if the contacts have places."""
    if len(placed := edges[edges["distance"] > 0]):
        caption = f"Each dot is a pair of contacts. {along_electrodes(edges)}"
        page.figure(
            f"{name}_distance",
            "Coupling against distance",
            partial(_against_distance, placed),
            caption.strip(),
        )
