"""Power that moves with an event: ``python -m benchmarks.event_power ROUTE [N] [NODES ...]``.

``ROUTE`` is ``functions``, ``run``, ``study``, ``seeds`` or ``limits``. After each event B, the
rhythms get quieter or louder for a while, and in the halved cells one link halves too. The rhythms
wax and wane: a chain of three, and one alone. Contacts see them over backgrounds that are no pure
power laws. Sources are found from 32 electrodes, among ten other rhythms that do not change. A
contact's rhythm stands about 5 dB above its background, and "clear" ones 5 dB more.

``limits`` takes the functions to three contacts with one steady link, on a pure power law. It also
makes the rhythms quieter throughout, so that the plain test finds what perfect matching would.

Each figure is the share of runs with an effect: first in the plain test, and then beyond power.
"""

import sys
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from mne_pce import find_sources, simulation, stats
from mne_pce.report import make_report
from mne_pce.study import run_study
from tests.planted import coloured, with_events, write_event_study

SFREQ = 128
PERIOD = 4
PLACES = np.array([(25, -58, 50), (-35, -35, 82), (42, 2, 90), (-28, 48, 75)]) / 1e3
TEST = {"method": "pce_imag", "reg": 0.05, "evoked": "remove"}
CONTRAST = TEST | {"fmin": 8, "fmax": 13, "faverage": True, "correction": "max"}
MAP = TEST | {"cwt_freqs": [8, 10, 12], "cwt_n_cycles": 4, "decim": 8, "padding": 0.4}
COMMAND = {
    "contrast": ["A", "B"],
    "tmin": -1.2,
    "tmax": 2,
    "change_from": (-1.2, 0),
    "reg": 0.05,
}
# The method's constants were chosen on the seeds below this.
FIRST_SEED = 100


@dataclass(frozen=True)
class Cell:
    """A change of the rhythms by some ``decibels``, for some ``seconds``."""

    decibels: float
    seconds: float
    halved: bool = False
    clear: bool = False
    simple: bool = False
    throughout: bool = False
    rebound: bool = False

    def __str__(self):
        if self.simple:
            return "-3 dB, 1.5 s, one strong and steady link halved"
        when = "throughout" if self.throughout else f"{self.seconds} s"
        text = f"{self.decibels:+} dB, {when}"
        text += self.rebound * ", then a rebound"
        return text + self.halved * ", link halved" + self.clear * ", clear rhythms"


HALVED = Cell(-3, 1.5, True)
CLEAR = Cell(-3, 1.5, True, True)
SIMPLE = Cell(-3, 1.5, True, simple=True)
CELLS = {
    "limits": [SIMPLE, replace(HALVED, throughout=True)],
    "functions": [
        *(Cell(x, s) for x in (-10, -6, -3, 3, 10) for s in (0.5, 1.5)),
        HALVED,
        CLEAR,
    ],
    "run": [Cell(-10, 0.5), Cell(-6, 1.5), Cell(10, 1.5), HALVED, CLEAR],
    "study": [
        Cell(-10, 0.5),
        Cell(-6, 1.5),
        Cell(6, 1.5),
        Cell(10, 0.5),
        Cell(-6, 1, rebound=True),
        HALVED,
    ],
}


def recording(cell, nodes, n_trials, seed, subject=0):
    """Return continuous data with equally many events A and B."""
    if cell.simple:
        return with_events([46, seed], n_trials, link=(0.8, 0.4), gain=10 ** (-3 / 20))
    rng = np.random.default_rng([46, seed, subject])
    moments = np.random.default_rng([46, seed]).standard_normal((4, 3))
    head = {
        "edges": [(0, 1, 0.020), (1, 2, 0.025)],
        "n_epochs": n_trials + 1,
        "duration": PERIOD,
        "n_sources": 4,
        "sensors": "biosemi32" if nodes == "sources" else "biosemi16",
        "n_others": 10 if nodes == "sources" else 0,
        "positions": PLACES + rng.normal(0, 0.003, (4, 3)),
        "orientations": moments / np.linalg.norm(moments, axis=1)[:, None]
        + rng.normal(0, 0.1, (4, 3)),
        "rng": [46, seed, subject],
    }
    epochs, truth = simulation.simulate_scalp(**head)
    before = after = np.hstack(truth.courses)
    if cell.halved:
        after = np.hstack(
            simulation.simulate_scalp(strength=[0.35, 0.7], **head)[1].courses
        )
    onsets = 2 + PERIOD * np.arange(n_trials)
    kinds = rng.permutation(np.resize(["A", "B"], n_trials))
    since = np.arange(before.shape[1]) / SFREQ - onsets[kinds == "B", np.newaxis]
    inside = ((since >= 0) & (since < cell.seconds)).any(axis=0)
    # The louder of the two states always stands equally far above the background.
    gains = np.where(inside | cell.throughout, 10 ** (cell.decibels / 20), 1)
    if cell.rebound:
        later = ((since >= cell.seconds) & (since < 2 * cell.seconds)).any(axis=0)
        gains[later] = 10 ** (-cell.decibels / 20)
    courses = gains * np.where(inside, after, before)
    courses = courses * 10 ** (-max(cell.decibels, 0) / 20)
    courses *= np.exp(
        0.3 * coloured(rng, 4, len(inside), lambda f: (f > 0) & (f < 0.5)) - 0.09
    )
    courses *= 10 ** (cell.clear * 5 / 20)
    if nodes == "sources":
        data = np.hstack(epochs.get_data()) + truth.patterns.T @ (courses - before)
        raw = mne.io.RawArray(data, epochs.info)
    else:
        slopes = rng.uniform(0.5, 1, (4, 1))
        background = coloured(
            rng, 4, before.shape[1], lambda f: np.hypot(f, 2) ** -slopes
        )
        data = courses / before.std() + rng.uniform(0.7, 1.4, (4, 1)) * background
        raw = mne.io.RawArray(1e-5 * data, mne.create_info(4, SFREQ, "seeg"))
    return raw.set_annotations(mne.Annotations(onsets, 0, kinds))


def by_functions(cell, nodes, seed, folder):
    raw = recording(cell, nodes, 200, seed)
    epochs = mne.Epochs(raw, tmin=-1.2, tmax=2, baseline=None, preload=True)
    if nodes == "sources":
        epochs = find_sources(epochs, fmin=8, fmax=13).transform(epochs)
    figures = {}
    for name, beyond in [("plain", False), ("beyond", True)]:
        options = {"match_power": beyond, "rng": seed}
        results = {
            "conditions": stats.condition_test(
                epochs["A"], epochs["B"], tmin=0, tmax=1.5, **CONTRAST, **options
            ),
            "baseline": stats.baseline_test(
                epochs["B"], baseline=(-0.8, -0.4), **MAP, **options
            ),
        }
        figures |= {
            (x, name): own.significant.get_data().any() for x, own in results.items()
        }
    return figures


def of_tables(folder, names):
    figures = {}
    for question, name in names.items():
        if (folder / name).is_file():
            table = pd.read_csv(folder / name)
            if question == "baseline":
                table = table[~table["question"].str.contains("in A")]
            figures[question, "plain"] = table["significant"].any()
            figures[question, "beyond"] = table["beyond_power"].eq(True).any()
    return figures


def by_run(cell, nodes, seed, folder):
    raw = recording(cell, nodes, 200, seed)
    of = "source_" if nodes == "sources" else ""
    make_report(
        raw,
        folder / "contrast",
        **COMMAND | {"change_from": None, "tmin": -0.5, "tmax": 1.5},
    )
    make_report(raw, folder / "change", events="B", **COMMAND | {"contrast": None})
    return of_tables(
        folder,
        {
            "conditions": f"contrast/contrast_{of}edges.csv",
            "baseline": f"change/change_{of}edges.csv",
        },
    )


def by_study(cell, nodes, seed, folder):
    table = write_event_study(
        folder, (recording(cell, nodes, 60, seed, n) for n in range(10))
    )
    of = "source_" if nodes == "sources" else ""
    # Patients' contacts are not matched, so their changes from the baseline are not tested.
    options = COMMAND if of else COMMAND | {"change_from": None}
    run_study(table, folder / "out", n_permutations=1000, rng=seed, **options)
    figures = of_tables(
        folder / "out",
        {"conditions": f"group_{of}edges.csv", "baseline": f"change_{of}edges.csv"},
    )
    whole = pd.read_csv(folder / "out" / "network_tests.csv")
    return figures | {
        ("networks", "plain"): (whole["pvalue_corrected"] <= 0.05).any(),
        ("networks", "beyond"): whole["beyond_power"].any(),
    }


def verdicts_by_seed(cell, nodes, seed, n_seeds=10):
    """Return the share of seeds that give the commoner verdict, if the plain p is below 0.01."""
    epochs = mne.Epochs(
        recording(cell, nodes, 100, seed), tmin=0, tmax=1.5, baseline=None, preload=True
    )
    data = epochs["A"], epochs["B"]
    if (
        np.nanmin(
            stats.condition_test(*data, rng=0, **CONTRAST).pvalue_corrected.get_data()
        )
        >= 0.01
    ):
        return np.nan
    results = (
        stats.condition_test(*data, match_power=True, rng=n, **CONTRAST)
        for n in range(n_seeds)
    )
    share = np.mean([x.significant.get_data().any() for x in results])
    return max(share, 1 - share)


def one(route, cell, nodes, seed):
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    if route == "seeds":
        return {("one verdict", "share"): verdicts_by_seed(cell, nodes, seed)}
    blank = {"return_value": {}}
    with (
        TemporaryDirectory() as folder,
        mock.patch("mne_pce.pipeline.pages.page.render", **blank),
        mock.patch("mne_pce.report.folder.render", **blank),
    ):
        routes = {
            "functions": by_functions,
            "limits": by_functions,
            "run": by_run,
            "study": by_study,
        }
        return routes[route](cell, nodes, seed, Path(folder))


def main(route, count=40, *kinds, first=FIRST_SEED):
    cells = CELLS.get(route, [Cell(-6, 1.5), Cell(-6, 1.5, True), HALVED])
    for nodes in kinds or ["contacts", "sources"]:
        for cell in cells:
            seeds = range(first, first + int(count))
            rows = Parallel(-1)(delayed(one)(route, cell, nodes, x) for x in seeds)
            means = pd.DataFrame(rows).astype(float).mean().sort_index(ascending=False)
            figures = ", ".join(f"{' '.join(key)} {x:.3f}" for key, x in means.items())
            print(f"{route}, {nodes}, {cell}: {figures}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
