"""Calibrations of ``direction_test``."""

import numpy as np

from mne_pce import find_sources, simulation, stats
from tests.delayed import arrows, delayed_tree, judged, oscillators, random_edges

from . import scalp
from .signals import eeg


def test(signals, **options):
    return stats.direction_test(signals, sfreq=128, reg=0.01, **scalp.BAND | options)


def tree(rng, delays, options=None):
    """Trees of 10 stretches of real EEG."""
    edges = random_edges(rng, delays=delays)
    result = test(delayed_tree(rng, edges, eeg()), **options or {})
    table = result.to_data_frame().astype({"source": int, "target": int})
    rows = table.set_index(["source", "target"]).loc[[x[:2] for x in edges]]
    true = np.array([x[2] for x in edges])
    return judged(arrows(result), edges, 10) | {
        "delay over true, median": np.nanmedian(rows.delay / true),
        "median error of the delay": np.nanmedian(abs(rows.delay / true - 1)),
        "interval covers": ((rows.delay_low < true) & (true < rows.delay_high)).mean(),
    }


def one_way(rng, delay):
    edges = random_edges(rng)
    pulls = np.zeros((10, 10))
    pulls[tuple(np.array([x[:2] for x in edges]).T)] = 10
    return judged(arrows(test(oscillators(rng, pulls, delay=delay))), edges, 10)


def both_ways(rng, options):
    """Five separate pairs, whose ends pull each other equally."""
    pulls = np.kron(np.eye(5), [[0, 5], [5, 0]])
    options = {key: np.tile(pair, 5) for key, pair in options.items()}
    result = test(oscillators(rng, pulls, **options))
    return {
        "arrows": sum(m // 2 == n // 2 for m, n in arrows(result)) / 5,
        "direct": result.direct.get_data().sum() / 10,
    }


def mixing(rng, method):
    epochs, _ = scalp.recording(rng, "biosemi32", "weak", edges=[])
    signals = find_sources(epochs, **scalp.BAND).transform(epochs)
    near = simulation.simulate_epochs(np.zeros((16, 16)), 120, mixing=True, rng=rng)
    return {
        f"runs with an arrow, {name}": bool(arrows(test(x, method=method), str))
        for name, x in [
            ("sensors", epochs),
            ("sources", signals),
            ("oscillators", near),
        ]
    }


def through_the_scalp(rng, level, method):
    epochs, truth = scalp.recording(rng, "biosemi64", level)
    signals = find_sources(epochs, **scalp.BAND).transform(epochs)
    pairs = truth.match(signals)
    found = arrows(test(signals, method=method), lambda x: pairs.get(x, [None])[0])
    figures = judged(found, truth.edges, 9)
    return figures | {
        "other arrows": len(found) - 5 * (figures["found"] + figures["reversed"])
    }


def rivals(rng, method):
    """Mixtures of independent rhythms have no lag; a tree's two-step pairs have."""
    mixed = simulation.simulate_epochs(np.zeros((16, 16)), 80, mixing=True, rng=rng)
    options = {"method": method, **scalp.POOLED}
    edges = random_edges(rng)
    result = stats.edge_test(delayed_tree(rng, edges, eeg()), sfreq=128, **options)
    table = result.to_data_frame().query("significant")
    found = {(int(x.target), int(x.source)) for x in table.itertuples()}
    return judged(found, edges, 10) | {
        "mixing alone": (
            stats.edge_test(mixed, **options).to_data_frame().pvalue <= 0.05
        ).mean()
    }


STUDIES = {
    "direction_tree_short": (40, tree, (0.008, 0.031)),
    "direction_tree_long": (40, tree, (0.03, 0.08)),
    **{f"direction_one_way_{x}": (40, one_way, x) for x in (0, 0.023)},
    "direction_both_ways_equal": (100, both_ways, {}),
    "direction_both_ways_sensor_noise": (100, both_ways, {"noise": [0.1, 1.5]}),
    "direction_both_ways_own_noise_1.3": (100, both_ways, {"diffusion": [7, 9]}),
    "direction_both_ways_own_noise_3": (100, both_ways, {"diffusion": [4, 12]}),
    **{f"direction_mixing_{x}": (120, mixing, x) for x in ("pce", "pce_imag")},
    **{
        f"direction_scalp_{level}_{x}": (20, through_the_scalp, level, x)
        for level in scalp.LEVELS
        for x in ("pce_imag", "pce")
    },
    **{
        f"direction_rivals_{x}": (40, rivals, x)
        for x in ("pce_imag", "imcoh", "wpli", "dpli")
    },
}
