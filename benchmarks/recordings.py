"""Calibrations on recordings as people prepare them, and on studies of the usual size."""

import os
from pathlib import Path

import mne
import numpy as np
from mne_connectivity import Connectivity

from mne_pce import pce_connectivity_time, simulation, stats
from tests.oracles import ALPHA, draw_trials, flagged, lower, random_tree, shares
from tests.preparation import as_mne, prepared, unequal_channels


def rank(rng, steps, n_signals=32):
    epochs = prepared(unequal_channels(rng, n_signals), steps, rng)
    handled = stats.edge_test(epochs, reg=0, **ALPHA)
    ignored = stats.edge_test(epochs, reg=0, rank="full", null="conditional", **ALPHA)
    return {
        "absent": flagged(handled)[1:].mean(),
        "planted": flagged(handled)[0],
        "absent, rank=full and conditional": flagged(ignored)[1:].mean(),
    }


def overlap(rng, share):
    raw = as_mne(rng.standard_normal((10, 240 * 128)))
    epochs = mne.make_fixed_length_epochs(raw, 2, overlap=2 * share)
    result = stats.edge_test(epochs, fmin=8, fmax=13, faverage=True, reg=0)
    return {
        "false positives": flagged(result).mean(),
        "units": result.pvalue.attrs["n_units"],
    }


def local(rng, n_signals, n_epochs, kappa=(0.5, 1.5), gaussian=False):
    truth = simulation.random_network(n_signals, kappa=kappa, rng=rng)
    options = {}
    if gaussian:
        data = simulation.simulate_realistic(
            truth, n_epochs, snr=10, duration=2, rng=rng
        )
        options = {"mode": "fourier", "fmin": 10, "fmax": 10}
    else:
        data = draw_trials(truth, n_epochs, rng)
    result = stats.edge_test(
        data, reg=1, correction="max", n_permutations=199, rng=rng, **options
    )
    wrong = result.to_data_frame().significant[lower(truth) == 0].any()
    return shares(flagged(result), truth) | {"family-wise error": wrong}


def unequal(rng, noise):
    """Compare 20 trials with 60, of one network or, under unequal noise, of none."""
    truth = random_tree(rng) * float(noise == "equal")
    few, many = (
        simulation.simulate_realistic(
            truth, n, kind="phase", snr=snr, duration=2, rng=rng
        )
        for n, snr in zip(
            (20, 60), {"equal": (10, 10), "few": (0, 20), "many": (20, 0)}[noise]
        )
    )
    options = {
        "correction": "cluster",
        "n_permutations": 199,
        "reg": 0.1,
        "rng": rng,
        **ALPHA,
    }
    results = {
        "strength": stats.condition_test(few, many, **options),
        "complex": stats.condition_test(few, many, contrast="complex", **options),
        "plv": stats.condition_test(few, many, method="plv", **options),
        "mean": stats.condition_test(few, many, contrast="mean", **options),
    }
    figures = {name: flagged(result).mean() for name, result in results.items()}
    return figures | {
        "family-wise, cluster": results["strength"].clusters["significant"].any()
    }


def clusters(rng, effect):
    """Compare 14 subjects twice; the effect is on all 45 edges among 10 of 20 channels."""
    values = rng.standard_normal((2, 14, 20, 20))
    values[0, :, :10, :10] += effect
    a, b = (
        [Connectivity(np.tril(x, -1).ravel(), 20, method="pce") for x in y]
        for y in values
    )
    return {
        name: stats.group_test(a, b, correction=name, rng=rng)
        .significant.get_data()
        .any()
        for name in ("cluster", "fdr", "max")
    }


def covariate_clusters(rng):
    data = draw_trials(simulation.random_network(10, rng=rng), 150, rng)
    options = {"correction": "cluster", "n_permutations": 199, "rng": rng}
    result = stats.covariate_test(data, rng.standard_normal(150), **options)
    return {"family-wise error": result.significant.get_data().any()}


def eegmat():
    """Compare alpha kappa at rest and in arithmetic, in the first 58 s of each file."""
    folder = Path(os.environ["MNE_PCE_DATA"], "eegmat")
    figures = {}
    raws = [
        [
            mne.io.read_raw(path).pick(range(19)).crop(0, 58)
            for path in sorted(folder.glob(f"*_{n}.edf"))
        ]
        for n in (1, 2)
    ]
    for method, setting in [("pce", "auto"), ("pce", "full"), ("plv", "auto")]:
        options = {
            "mode": "hilbert",
            "fmin": 8,
            "fmax": 13,
            "decim": 10,
            "reg": 0.01,
            "rank": setting,
        }
        rest, task = (
            [pce_connectivity_time(x, method=method, **options) for x in y]
            for y in raws
        )
        largest = stats.group_test(
            task, rest, correction="cluster", n_permutations=1023
        ).clusters.iloc[0]
        by_fdr = (
            stats.group_test(task, rest, n_permutations=1023)
            .significant.get_data()
            .sum()
        )
        figures[f"{method}, rank={setting}"] = (
            f"FDR finds {by_fdr:.0f}; the largest cluster has {largest['size']} edges, mass "
            f"{largest['mass']:.1f} and p = {largest['pvalue']:.3f}"
        )
    return figures


_TOGETHER = ("interpolate+reference+ica", "ica+interpolate+reference+16bit")
STUDIES = {
    **{
        f"rank_{x}": (20, rank, x)
        for x in ("reference", "ica", "interpolate", "project", *_TOGETHER)
    },
    "rank_reference_16": (20, rank, "reference", 16),
    "rank_reference_8": (20, rank, "reference", 8),
    **{f"overlap_{x}": (50, overlap, x) for x in (0.25, 0.5, 0.9)},
    "local_64x80": (50, local, 64, 80),
    "local_64x80_strong": (50, local, 64, 80, (2, 4)),
    "local_64x80_gaussian": (50, local, 64, 80, (0.5, 1.5), True),
    "local_128x100": (20, local, 128, 100),
    **{f"unequal_{x}": (200, unequal, x) for x in ("equal", "few", "many")},
    "clusters_null": (1000, clusters, 0),
    "clusters_diffuse": (100, clusters, 0.45),
    "clusters_covariate": (1000, covariate_clusters),
}
