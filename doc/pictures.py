"""Draw the pictures in ``_static``; those of the guide are in ``ideas.py``."""

import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from mne_pce import datasets, find_sources, stats, study, viz

STATIC = Path(__file__).parent / "_static"
# From the bottom up; each row may import those below it.
LAYERS = [
    {
        "core": "array mathematics: model, tuning, inference, unmixing, circular, dynamics"
    },
    {"jobs": "parallel tasks", "files": "safe writing", "columns": "numbers as text"},
    {"recording": "MNE objects and arrays in, one checked Recording out"},
    {"phases": "complex coefficients", "results": "containers: build, read, average"},
    {
        "sources": "spatial filters, from the sensors' positions",
        "power": "rhythm, background and matched noise",
    },
    {"engine": "options, fits, samples, values", "simulation": "", "datasets": ""},
    {"networks": "a person's network, and the edges that people share"},
    {"stats": "tests within a recording, between conditions and across subjects"},
    {
        "connectivity": "public estimators",
        "viz": "plots; no engine",
        "decoding": "for scikit-learn",
    },
    {"pipeline": "opening, events, cleaning, positions, bands and parts of pages"},
    {"questions": "what both commands ask, and the loop that writes the answers"},
    {"report": "one recording to a folder", "study": "many to a group result"},
    {"cli": "the mne-pce command"},
]


def network():
    raw = datasets.read_eeglab()
    events, ids = mne.events_from_annotations(raw)
    epochs = mne.Epochs(raw, events, ids["square"], -1, 2, baseline=None, preload=True)
    sources = find_sources(epochs, fmin=8, fmax=13)
    arrows = stats.direction_test(
        sources.transform(epochs), method="pce_imag", fmin=8, fmax=13, evoked="remove"
    )
    viz.plot_sources(arrows, sources, show=False).savefig(
        STATIC / "network.png", dpi=80
    )


def arithmetic():
    """Run the study of mental arithmetic, whose files are in ``MNE_PCE_DATA``."""
    files = Path(os.environ["MNE_PCE_DATA"], "eegmat").resolve()
    rows = [
        f"{subject},{condition},{files / f'Subject{subject:02}_{number}.edf'}"
        for subject in range(10)
        for number, condition in [(1, "rest"), (2, "task")]
    ]
    with TemporaryDirectory() as scratch:
        table = Path(scratch, "arithmetic.csv")
        table.write_text("\n".join(["subject,condition,file", *rows]))
        out = Path(scratch, "arithmetic")
        study.run_study(table, out, contrast=("task", "rest"))
        shutil.copy(
            out / "figures/alpha_network_subjects.png",
            STATIC / "arithmetic_subjects.png",
        )
        browser = ["chromium", "--headless", "--no-sandbox", "--hide-scrollbars"]
        shot = [
            f"--screenshot={STATIC / 'arithmetic_page.png'}",
            "--window-size=1100,620",
        ]
        subprocess.run([*browser, *shot, (out / "report.html").as_uri()], check=True)


def architecture():
    figure = Figure(figsize=(8, 6.6), layout="constrained")
    axes = figure.add_subplot(xlim=(-0.06, 1.01), ylim=(-0.1, len(LAYERS)))
    style = {"facecolor": "#e8f0fa", "edgecolor": "#0072b2"}
    for level, row in enumerate(LAYERS):
        width = 1 / len(row)
        for place, (name, job) in enumerate(row.items()):
            axes.add_patch(
                Rectangle((place * width, level), width - 0.01, 0.88, **style)
            )
            middle = (place + 0.5) * width
            height = level + (0.6 if job else 0.44)
            axes.text(middle, height, name, ha="center", va="center", weight="bold")
            axes.text(middle, level + 0.22, job, ha="center", va="center", size=9)
    axes.annotate(
        "", (-0.02, 0), (-0.02, len(LAYERS) - 0.1), arrowprops={"arrowstyle": "->"}
    )
    axes.text(
        -0.045, len(LAYERS) / 2, "may import", rotation=90, ha="center", va="center"
    )
    axes.set_axis_off()
    figure.savefig(STATIC / "architecture.png", dpi=110)


if __name__ == "__main__":
    mne.set_log_level("warning")
    network()
    arithmetic()
    architecture()
