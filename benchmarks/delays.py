"""Edges and arrows against their delay: ``python -m benchmarks.delays [NAME ...]``.

A tree of five edges, all with one delay, is recorded in 100 epochs of 2 s at 256 Hz. Each signal
holds a twentieth of two others, and the test is of ``"pce_imag"``.
"""

import sys
import time
import warnings

import mne
import numpy as np
import pandas as pd

from mne_pce import find_sources, simulation, stats
from tests.delayed import arrows, judged, mixed_tree
from tests.heads import real_head
from tests.scalp import score

BANDS = {"alpha": (8, 13), "beta": (13, 30), "gamma": (30, 80)}
MODES = {
    "tapers": {},
    "hilbert": {"mode": "hilbert", "padding": 0.3, "decim": 2},
    "wavelets": {"mode": "cwt_morlet", "padding": 0.3, "decim": 16, "cwt_n_cycles": 14},
}


def one_run(seed, band, delay, mode="tapers", **options):
    data, edges = mixed_tree(seed, band, delay, **options.pop("tree", {}))
    options = MODES[mode] | options | {"fmin": band[0], "fmax": band[1]}
    if mode == "wavelets":
        options["cwt_freqs"] = np.linspace(*band, 12)
    result = stats.direction_test(
        data, sfreq=256, method="pce_imag", reg=0.01, **options
    )
    table = result.to_data_frame().query("direct")
    direct = {(int(x.source), int(x.target)) for x in table.itertuples()}
    found = arrows(result)
    errors = [abs(found[x[:2]] / delay - 1) for x in edges if x[:2] in found]
    linked = {x[:2] for x in edges}
    return {
        "edges": judged(direct, edges, 6)["found"],
        "relayed": judged(direct, edges, 6)["relayed"],
        "any pair": len(direct - linked - {x[::-1] for x in linked}) / 20,
        "arrows": judged(found, edges, 6)["found"],
        "reversed": judged(found, edges, 6)["reversed"],
        "delay error": np.mean(errors) if errors else np.nan,
    }


def sweep(n_runs=10):
    """The shares that are found, with parts and pooled alone."""
    rows = {}
    for name, band in BANDS.items():
        for ms in (5, 10, 16, 23, 32, 40, 48, 60):
            runs = pd.DataFrame(one_run(n, band, ms / 1e3) for n in range(n_runs))
            pooled = [
                one_run(n, band, ms / 1e3, subbands=1)["edges"] for n in range(n_runs)
            ]
            rows[name, ms] = dict(runs.mean()) | {"edges, subbands=1": np.mean(pooled)}
    return pd.DataFrame(rows).T


def modes():
    """The same for each transform, at the delays that pooling cancels."""
    return pd.DataFrame(
        {
            (name, ms, mode): pd.DataFrame(
                one_run(n, BANDS[name], ms / 1e3, mode) for n in range(6)
            ).mean()
            for name, ms in [("beta", 23), ("beta", 48), ("gamma", 9), ("gamma", 60)]
            for mode in ("hilbert", "wavelets")
        }
    ).T


def mixing():
    """The share of pairs that is flagged when the signals are only mixed, and of runs with any."""
    rows = {}
    for name, band in BANDS.items():
        runs = [
            one_run(n, band, 0.02, tree={"strength": 0, "share": 0.3})
            for n in range(40)
        ]
        flagged = np.array([(5 * x["edges"] + 10 * x["any pair"]) / 15 for x in runs])
        rows[name] = {"pairs": flagged.mean(), "runs": (flagged > 0).mean()}
    return pd.DataFrame(rows).T


def scalp():
    """Beta through 64 electrodes on the real head, and find_sources."""
    info, forward = real_head("biosemi64")
    rows = {}
    for ms in [(16, 23, 31, 8, 46), (12,) * 5, (23,) * 5, (46,) * 5]:
        runs = []
        for seed in range(8):
            pairs = [(0, 1), (0, 2), (1, 3), (1, 4), (2, 5)]
            edges = [(*pair, x / 1e3) for pair, x in zip(pairs, ms)]
            epochs, truth = simulation.simulate_scalp(
                edges, 100, sensors=info, forward=forward, band=(13, 30), rng=seed
            )
            signals = find_sources(epochs, fmin=13, fmax=30).transform(epochs)
            options = {
                "method": "pce_imag",
                "fmin": 13,
                "fmax": 30,
                "faverage": True,
                "reg": 0.01,
            }
            runs.append(
                {
                    f"{key}, subbands={x}": value
                    for x in ("auto", 1)
                    for key, value in score(
                        stats.edge_test(signals, subbands=x, **options),
                        truth,
                        truth.match(signals),
                    ).items()
                }
            )
        rows[str(ms)] = pd.DataFrame(runs).mean()
    return pd.DataFrame(rows)


def cost():
    """The time of edge_test over that with subbands=1."""
    rows = {}
    for n_signals in (6, 32):
        for ms in (2, 23):
            data = mixed_tree(0, BANDS["beta"], ms / 1e3, n_signals=n_signals)[0]
            for method in ("pce", "pce_imag"):
                seconds = {"auto": [], 1: []}
                for subbands in ["auto", 1] * 5:
                    start = time.process_time()
                    stats.edge_test(
                        data,
                        sfreq=256,
                        method=method,
                        fmin=13,
                        fmax=30,
                        faverage=True,
                        subbands=subbands,
                    )
                    seconds[subbands].append(time.process_time() - start)
                rows[n_signals, ms, method] = min(seconds["auto"]) / min(seconds[1])
    return pd.Series(rows)


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or ["sweep", "modes", "mixing", "scalp", "cost"]:
        print(
            f"{name}: {globals()[name].__doc__}\n{globals()[name]().round(3).to_string()}",
            flush=True,
        )
