"""What passes for phase-amplitude coupling: ``python -m benchmarks.pac [N]``.

Each figure is a share of the runs. For the waves, it is of those runs that gave coupling.
"""

import sys
import warnings

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from mne_pce import stats
from tests import nested

SITES = {
    "one source, mixed": lambda rng: nested.mixed(rng, 1),
    "three sources, mixed": lambda rng: nested.mixed(rng, 3),
    "between sites": nested.between,
    "between sites, and mixed": lambda rng: nested.between(rng, 0.4),
}
SPINDLES = {"phase_band": (0.5, 1.5), "amp_band": (11, 16)}
WAVES = {
    "spikes": (nested.spikes, nested.DELTA_GAMMA),
    "delta and gamma": (
        lambda rng: 2 * sum(nested.nested(rng, 240, (1.5, 3), (35, 75))),
        nested.DELTA_GAMMA,
    ),
    "loud and deep delta and gamma": (
        lambda rng: np.dot([2, 8], nested.nested(rng, 240, (1.5, 3), (30, 80), 1)),
        nested.DELTA_GAMMA,
    ),
    "slow waves and spindles": (
        lambda rng: np.dot([2, 5], nested.nested(rng, 240, (0.6, 1.2), (12, 15))),
        SPINDLES,
    ),
}


def sites(name, rng):
    epochs = nested.cut(SITES[name](rng))
    table = stats.pac_test(epochs, **nested.THETA_GAMMA).to_data_frame()
    alone = stats.pac_test(
        epochs, method="antisymmetric", rng=rng, **nested.THETA_GAMMA
    )
    wanted = table["source"] != table["target"]
    if name.startswith("between"):
        wanted = (table["source"] == "S0") & (table["target"] == "S1")
    return {
        "PCE": table["significant"][wanted].any(),
        "between_sites": table["between_sites"][wanted].any(),
        "antisymmetric": alone.to_data_frame()["significant"][wanted].any(),
    }


def waves(name, rng):
    signal, bands = WAVES[name]
    raw = nested.recorded(rng, [signal(rng), np.zeros(round(240 * nested.SFREQ))])
    found = stats.pac_test(raw, **bands).to_data_frame()["significant"][0]
    marked = stats.waveform_check(raw, **bands)["marked"][0]
    return {"coupling": found, "marked": marked if found else np.nan}


def run(name, seed):
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    return (sites if name in SITES else waves)(name, np.random.default_rng([49, seed]))


def main(count=100):
    for name in [*SITES, *WAVES]:
        rows = Parallel(-1)(delayed(run)(name, x) for x in range(int(count)))
        print(
            name, pd.DataFrame(rows).astype(float).mean().round(2).to_dict(), flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
