"""The test of a change from the baseline: ``python -m benchmarks.baseline [NAME ...]``."""

import resource
import sys
import time
import warnings

import mne
import numpy as np
import pandas as pd

from mne_pce import stats
from tests.events import GRID, switching


def tested(seed, method, data, **options):
    return stats.baseline_test(
        data,
        baseline=(-0.7, -0.25),
        method=method,
        rng=seed,
        **GRID | {"n_permutations": 300} | options,
    ).to_data_frame()


def level(n_runs=200):
    """Family-wise error of 6 signals in 100 epochs, without a change."""
    cases = {
        "noise": {"steady": 0},
        "steady network and evoked response": {"steady": 0.85, "evoked": 2},
    }
    rows = {}
    for name, case in cases.items():
        for method in ("pce", "pce_imag", "plv"):
            runs = [
                tested(n, method, switching(n, link=0, **case), evoked="remove")[
                    "significant"
                ].any()
                for n in range(n_runs)
            ]
            rows[name, method] = np.mean(runs)
    return pd.Series(rows)


def level_local(n_runs=60):
    """The same of 32 signals, which are conditioned on their likeliest relays."""
    data = (
        switching(n, link=0, steady=0.85, evoked=2, n_signals=32) for n in range(n_runs)
    )
    options = {"evoked": "remove", "cwt_freqs": [10], "conditioning": "local"}
    runs = [
        tested(n, "pce", x, **options)["significant"].any() for n, x in enumerate(data)
    ]
    return pd.Series({"pce": np.mean(runs)})


def power(n_runs=30):
    """An edge of coherence 0.6 from 0.3 to 0.7 s, found with the right sign and time."""
    rows = {}
    for n_signals in (6, 16):
        for method in ("pce", "pce_imag", "plv"):
            runs = []
            for seed in range(n_runs):
                table = tested(
                    seed, method, switching(seed, n_signals=n_signals)
                ).query("significant")
                own = table.query("source == '1' and target == '0'")
                right = (
                    len(own)
                    and 0.3 < own["time"].mean() < 0.7
                    and (own["estimate"] > 0).all()
                )
                runs.append(
                    {"found": bool(right), "other entries": len(table) - len(own)}
                )
            rows[n_signals, method] = pd.DataFrame(runs).mean()
    return pd.DataFrame(rows).T


def cost():
    """32 channels, 100 epochs, 10 wavelets, 40 times and 1000 permutations."""
    data = switching(0, steady=0.7, n_signals=32)
    grid = GRID | {"cwt_freqs": np.linspace(8, 26, 10), "decim": 6, "padding": 0.33}
    start = time.process_time()
    result = stats.baseline_test(data, baseline=(None, -0.25), **grid)
    middle = time.process_time()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    stats.edge_test(data, **grid)
    times = len(result.estimate.times)
    return pd.Series(
        {
            "times": times,
            "baseline_test (s)": middle - start,
            "edge_test (s)": time.process_time() - middle,
            "GB": peak,
        }
    )


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or ["cost", "level", "level_local", "power"]:
        print(
            f"{name}: {globals()[name].__doc__}\n{globals()[name]().round(3).to_string()}",
            flush=True,
        )
