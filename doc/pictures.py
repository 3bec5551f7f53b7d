"""Draw the pictures in ``_static``."""

from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
from matplotlib.figure import Figure
from mne_connectivity import Connectivity

from mne_pce import simulation, stats, viz

STATIC = Path(__file__).parent / "_static"
LAYERS = {
    "core": "array\nmathematics",
    "phases": "Recording,\ntransforms",
    "connectivity": "Analysis,\ncontainers",
    "stats": "tests,\ncorrections",
    "viz": "plots",
    "report": "one folder\nof results",
    "cli": "mne-pce",
}
BESIDE = {0.5: "jobs, files", 2: "simulation,\ndatasets"}


def plv_and_pce():
    chain = [2, 6, 10, 13, 12, 8]
    truth = simulation.network_from_edges(
        [(m, n, 2.5, 0.4) for m, n in pairwise(chain)], 16
    )
    epochs = simulation.simulate_epochs(truth, 100, duration=3, rng=0)
    options = {
        "mode": "hilbert",
        "fmin": 8,
        "fmax": 12,
        "window": "all",
        "padding": 0.4,
    }
    options |= {"correction": "max", "decim": 4, "rng": 0}
    panels = {
        "The true network": Connectivity(
            np.abs(truth).ravel(), 16, epochs.ch_names, method="pce"
        ),
        "Significant PLV": stats.edge_test(epochs, method="plv", **options),
        "Significant PCE": stats.edge_test(epochs, method="pce", **options),
    }
    figure = Figure(figsize=(12, 3.5), layout="constrained")
    for axes, (title, con) in zip(figure.subplots(1, 3), panels.items()):
        vmax = 1 if "PLV" in title else 3
        viz.plot_connectome(con, epochs.info, vmax=vmax, axes=axes, show=False)
        axes.set_title(title)
    figure.savefig(STATIC / "plv_and_pce.png", dpi=110)


def architecture():
    figure = Figure(figsize=(10, 2), layout="constrained")
    axes = figure.add_subplot(xlim=(-0.5, 6.5), ylim=(-1.1, 0.8))
    box = {"boxstyle": "round,pad=0.4", "facecolor": "#e8f0fa", "edgecolor": "#0072b2"}
    for place, (name, job) in enumerate(LAYERS.items()):
        axes.text(place, 0.5, name, ha="center", va="center", bbox=box, size=10)
        axes.text(place, 0.2, job, ha="center", va="top", size=9, color="0.3")
        if place:
            arrow = {"arrowstyle": "->"}
            axes.annotate(
                "", (place - 0.62, 0.5), (place - 0.38, 0.5), arrowprops=arrow
            )
    for place, name in BESIDE.items():
        axes.text(place, -0.7, name, ha="center", va="center", bbox=box, size=10)
    axes.text(6.4, -0.9, "An arrow means: may import", ha="right", size=9, color="0.3")
    axes.set_axis_off()
    figure.savefig(STATIC / "architecture.png", dpi=110)


if __name__ == "__main__":
    mne.set_log_level("warning")
    plv_and_pce()
    architecture()
