"""Places, doubts and crowds of sources: ``python -m benchmarks.anatomy [NAME ...]``."""

import os
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pandas as pd

from mne_pce import find_sources, simulation
from mne_pce.sources.atlas.regions import nearest_regions, read_atlas
from tests.artefacts import KINDS, with_artefact
from tests.heads import digitise, real_head, true_mni
from tests.scalp import score

from .scalp import BAND, lagged, recording

ATLAS = Path(os.environ.get("MNE_PCE_DATA", ""), "atlas/lh.aparc.annot")


def places(n_runs=8):
    """The error of the MNI coordinates in mm, and how often the true region is named."""
    regions = read_atlas(ATLAS)[0]
    rows = []
    for name in (
        "EEG, standard",
        "EEG, digitised",
        "EEG, with head shape",
        "MEG, with head shape",
    ):
        for seed in range(n_runs):
            sensors = "neuromag" if name.startswith("MEG") else "biosemi64"
            epochs, truth = recording(
                np.random.default_rng([37, seed]), sensors, "weak", n_epochs=60
            )
            if name != "EEG, standard":
                digitise(epochs, shape=name.endswith("shape"))
            sources = find_sources(epochs, **BAND).label(ATLAS)
            with TemporaryDirectory() as folder:
                true = true_mni(truth.positions, Path(folder))
            own = nearest_regions(true, regions, 1)[0][:, 0]
            for source, (number, _) in truth.match(sources.transform(epochs)).items():
                row = sources.names.index(source)
                named = list(sources.dataset["regions"].values[row])
                error = np.linalg.norm(sources.mni[row] - true[number])
                rows.append(
                    (name, error, own[number] == named[0], own[number] in named)
                )
    table = pd.DataFrame(rows, columns=["sensors", "error", "first", "among three"])
    return table.groupby("sensors").agg(
        {"error": "median", "first": "mean", "among three": "mean"}
    )


def doubts(n_runs=10):
    """The share of planted sources that get any doubt, in the real head."""
    rows = []
    for sensors in ("biosemi64", "biosemi32"):
        for seed in range(n_runs):
            rng = np.random.default_rng([138, seed])
            epochs, truth = recording(rng, sensors, "strong")
            sources = find_sources(epochs, **BAND)
            for name in truth.match(sources.transform(epochs)):
                rows.append(
                    (sensors, "brain", sources.doubts[sources.names.index(name)])
                )
            for kind in KINDS:
                band = (13, 30) if kind == "muscle" else (8, 13)
                info, forward = real_head(sensors)
                clean = simulation.simulate_scalp(
                    n_epochs=60, sensors=info, forward=forward, band=band, rng=rng
                )[0]
                spoilt, course = with_artefact(clean, kind, rng)
                sources = find_sources(spoilt, fmin=band[0], fmax=band[1])
                signals = np.hstack(sources.transform(spoilt).get_data())
                likeness = np.abs(np.corrcoef(course, signals)[0, 1:])
                if likeness.max() > 0.5:  # Else it made no source.
                    rows.append((sensors, kind, sources.doubts[likeness.argmax()]))
    table = pd.DataFrame(rows, columns=["sensors", "planted", "doubt"])
    print(pd.crosstab(table["planted"], table["doubt"]))
    return (
        table.assign(doubted=table["doubt"] != "")
        .groupby(["planted", "sensors"])["doubted"]
        .agg(["mean", "size"])
    )


def crowds(n_runs=20):
    """True edges found, and false ones a run, through 64 electrodes among further rhythms."""
    rows = []
    for n_others in (20, 200):
        for seed in range(n_runs):
            epochs, truth = recording(
                np.random.default_rng([39, seed]),
                "biosemi64",
                "weak",
                n_others=n_others,
            )
            for name, options in [
                ("default", {}),
                ("20 in a sphere", {"n_sources": 20}),
            ]:
                signals = find_sources(epochs, **BAND, **options).transform(epochs)
                found = score(lagged(signals), truth, truth.match(signals))
                rows.append(
                    {
                        "others": n_others,
                        "sources": name,
                        "count": len(signals.ch_names),
                    }
                    | found
                )
    return pd.DataFrame(rows).groupby(["others", "sources"]).mean()


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or ["places", "doubts", "crowds"]:
        print(
            f"{name}: {globals()[name].__doc__}\n{globals()[name]().round(2).to_string()}",
            flush=True,
        )
