"""Coupling against loudness, through the real head: ``python -m benchmarks.power [N] [CELL ...]``.

A study has 12 subjects in two conditions, or two groups of 10, with 64 electrodes and 60 epochs
each. Their heads differ, and so do their sources' places and their backgrounds. Stretches of real
EEG are the sources' rhythms. The sources are common to all, and the test is of ``"pce_imag"``.
"""

import sys
import warnings
from dataclasses import dataclass
from functools import lru_cache

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from mne_pce import (
    find_sources,
    match_noise,
    pce_connectivity_epochs,
    simulation,
    stats,
)
from tests.heads import real_head

from .scalp import BAND, LEVELS, POOLED
from .signals import eeg

FIT = POOLED | {"method": "pce_imag", "reg": 0.01}
# The link from source 1 to 3 is the one that may be halved; these three sources are "some".
CHANGED = (1, 3)
SOME = [0, 3, 5]
# The method's constants were chosen on the seeds below this.
FIRST_SEED = 100


@dataclass(frozen=True)
class Cell:
    """How the second condition differs: by a ``drop`` in dB of some sources, or in one edge."""

    drop: float = 6
    some: bool = False
    flanks_stay: bool = False
    n_others: int = 0
    halved: bool = False
    design: str = "paired"


CELLS = {
    "all, 3 dB": Cell(3),
    "all, 6 dB": Cell(),
    "some, 3 dB": Cell(3, some=True),
    "some, 6 dB": Cell(some=True),
    "coupled flanks stay, 6 dB": Cell(flanks_stay=True),
    "40 others stay, 6 dB": Cell(n_others=40),
    "groups, all, 6 dB": Cell(design="groups"),
    "groups, some, 3 dB": Cell(3, some=True, design="groups"),
    "one recording, all, 6 dB": Cell(design="one"),
    "one recording, some, 3 dB": Cell(3, some=True, design="one"),
    "halved, 6 dB": Cell(halved=True),
    "halved, equal power": Cell(0, halved=True),
    "one recording, halved, equal power": Cell(0, halved=True, design="one"),
}


@lru_cache(64)
def recording(seed, subject, second, halved, n_others, n_epochs):
    """Return one recording, before any source is turned down."""
    rng = np.random.default_rng([34, seed])
    info, forward = real_head("biosemi64")
    shared = simulation.simulate_scalp(
        n_epochs=1, sensors=info, forward=forward, rng=rng
    )[1]
    moments = rng.standard_normal((9, 3))
    moments /= np.linalg.norm(moments, axis=1, keepdims=True)
    rng = np.random.default_rng([34, seed, subject])
    info, forward = real_head("biosemi64", 1 + subject)
    return simulation.simulate_scalp(
        n_epochs=n_epochs,
        n_others=n_others,
        strength=[0.7, 0.7, 0.35 if halved else 0.7, 0.7, 0.7],
        sensors=info,
        forward=forward,
        positions=shared.positions + rng.normal(0, 0.005, (9, 3)),
        orientations=moments + rng.normal(0, 0.2, (9, 3)),
        courses=eeg(),
        snr=rng.uniform(*LEVELS.values()),
        rng=[34, seed, subject, second],
    )


def with_patterns(recorded, patterns, gains):
    """Return the epochs with the sources' courses filtered, and seen through other patterns."""
    epochs, truth = recorded
    courses = np.fft.irfft(np.fft.rfft(truth.courses) * gains)
    data = epochs.get_data() + patterns.T @ courses - truth.patterns.T @ truth.courses
    return mne.EpochsArray(data, epochs.info)


def conditions(cell, seed):
    """Return the first and the second condition's epochs, and the first one's truths."""
    n_subjects = {"paired": 12, "groups": 10, "one": 1}[cell.design]
    n_epochs = 100 if cell.design == "one" else 60
    freqs = np.fft.rfftfreq(256, 1 / 128)
    gains = np.ones((9, len(freqs)))
    gains[SOME if cell.some else slice(None)] = 10 ** (-cell.drop / 20)
    if cell.flanks_stay:
        gains[:, (freqs < 7.5) | (freqs > 13.5)] = 1
    first = []
    second = []
    for subject in range(n_subjects):
        other = subject + n_subjects if cell.design == "groups" else subject
        loud = recording(seed, subject, 0, False, cell.n_others, n_epochs)
        quiet = recording(seed, other, 1, cell.halved, cell.n_others, n_epochs)
        # Each simulation draws its sources' sizes anew, but a subject's stay what they are.
        patterns = (quiet if cell.design == "groups" else loud)[1].patterns
        first.append(loud)
        second.append(with_patterns(quiet, patterns, gains))
    return [x for x, _ in first], second, [truth for _, truth in first]


def compare(cell, first, second, seed, correction):
    if cell.design == "one":
        return stats.condition_test(
            *first, *second, correction=correction, rng=seed, **FIT
        )
    cons = (
        [pce_connectivity_epochs(x, **FIT) for x in side] for side in (first, second)
    )
    return stats.group_test(
        *cons, paired=cell.design == "paired", correction=correction, rng=seed
    )


def matched(cell, first, second, seed):
    rng = np.random.default_rng(seed)
    if cell.design == "groups":
        groups = [0] * len(first) + [1] * len(second)
        both = match_noise(first + second, groups=groups, rng=rng, **BAND)
        return both[: len(first)], both[len(first) :]
    return zip(*(match_noise(pair, rng=rng, **BAND) for pair in zip(first, second)))


def found_edges(result):
    return [
        {x.source, x.target}
        for x in result.to_data_frame().query("significant").itertuples()
    ]


def study(cell, seed):
    first, second, truths = conditions(cell, seed)
    sources = find_sources(first + second, **BAND)
    first, second = ([sources.transform(x) for x in side] for side in (first, second))
    votes = pd.DataFrame(0.0, sources.names, range(9))
    for truth, signals in zip(truths, first):
        for name, (number, likeness) in truth.match(signals).items():
            votes.loc[name, number] += likeness
    changed = set(votes[list(CHANGED)].idxmax()) if cell.halved else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plain = compare(cell, first, second, seed, "max")
    beyond = stats.beyond_power(
        plain, compare(cell, *matched(cell, first, second, seed), seed, "max")
    )
    figures = {
        "plain: any other edge": any(x != changed for x in found_edges(plain)),
        "warned": any("change in power" in str(x.message) for x in caught),
        "beyond: any other edge": any(x != changed for x in found_edges(beyond)),
    }
    if cell.halved:
        figures["plain: the edge"] = changed in found_edges(plain)
        figures["beyond: the edge"] = changed in found_edges(beyond)
    return figures


def studies(seed, names):
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    return [{"cell": name} | study(CELLS[name], seed) for name in names]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 40
    calls = (
        delayed(studies)(x, sys.argv[2:] or CELLS)
        for x in range(FIRST_SEED, FIRST_SEED + count)
    )
    rows = []
    for done, own in enumerate(Parallel(-1, return_as="generator")(calls), 1):
        rows += own
        if done % 5 == 0 or done == count:
            table = (
                pd.DataFrame(rows)
                .set_index("cell")
                .astype(float)
                .groupby("cell", sort=False)
            )
            print(f"{done} studies\n{table.mean().round(3).to_string()}", flush=True)
