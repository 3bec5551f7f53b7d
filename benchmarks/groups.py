"""Groups with unlike anatomy: ``python -m benchmarks.groups [N] [CELL ...]``.

A study has 16 subjects in two conditions of 60 epochs, or two groups of 12. Nine sources, five of
whose pairs are linked, lie among 20 other rhythms, in eight variants of a real head. Stretches of
real EEG are the nine's rhythms. The sources' places and tilts differ between the subjects, so that
their maps correlate about 0.85.

Each figure is a mean over the studies: of a count, or of whether there was an effect. "Own" is the
route through ``subject_network``, and "common" that through one set of sources for everyone.
"""

import sys
import warnings
from collections import Counter
from dataclasses import dataclass, field, replace

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import mne_pce
from mne_pce import stats
from tests.groups import N_SOURCES, TREE, Group, random_tree
from tests.heads import real_head

from .signals import eeg

BAND = {"fmin": 8, "fmax": 13}
FIT = BAND | {"method": "pce_imag", "faverage": True, "reg": 0.1}
CHANGED = frozenset((1, 3))
HALVED = {"strength": [0.7, 0.7, 0.35, 0.7, 0.7]}
QUIETER = {"decibels": -6}
SOME_QUIETER = {"decibels": [-6, 0, 0, -6, 0, -6, 0, 0, 0]}
# The methods' constants were chosen on the seeds below this.
FIRST_SEED = 100


@dataclass(frozen=True)
class Cell:
    """How the ``task``, or the second of two ``groups``, differs.

    With ``own_trees`` everyone has other edges, and moves one in the task. ``apart`` scales the
    differences in anatomy, from 6 mm along each axis and a tilt of 20 degrees.
    """

    task: dict = field(default_factory=dict)
    sensors: str = "biosemi64"
    n_epochs: tuple = (60, 60)
    groups: bool = False
    equalised: bool = False
    own_trees: bool = False
    apart: float = 0.85
    common: bool = False


CELLS = {
    "halved": Cell(HALVED, common=True),
    "halved, further apart": Cell(HALVED, apart=1.4, common=True),
    "halved, alike": Cell(HALVED, apart=0.4, common=True),
    "halved, 32 electrodes": Cell(HALVED, "biosemi32", common=True),
    "halved, 19 electrodes": Cell(HALVED, "10-20", common=True),
    "halved, MEG": Cell(HALVED, "neuromag", common=True),
    "no change": Cell(),
    "quieter": Cell(QUIETER),
    "some quieter, 90 and 30 epochs": Cell(SOME_QUIETER, n_epochs=(90, 30)),
    "own networks, one edge moved": Cell(own_trees=True),
    "groups, halved": Cell(HALVED, groups=True),
    "groups, quieter": Cell(QUIETER, groups=True),
    "groups, 90 and 30 epochs": Cell(n_epochs=(90, 30), groups=True),
    "groups, equalised": Cell(n_epochs=(90, 30), groups=True, equalised=True),
}


def people(cell, seed):
    """Yield each subject's conditions, and the truth of the first."""
    heads = tuple(real_head(cell.sensors, n) for n in range(1, 9))
    group = Group(
        seed, 0.006 * cell.apart, 0.29 * cell.apart, heads=heads, courses=eeg()
    )
    for subject in range(24 if cell.groups else 16):
        if cell.groups:
            second = subject >= 12
            epochs, truth = group.record(
                subject, cell.n_epochs[second], **cell.task if second else {}
            )
            yield {"all": epochs}, truth
            continue
        rest = {}
        task = cell.task
        if cell.own_trees:
            rng = np.random.default_rng([47, seed, subject, 2])
            *others, (source, leaf, delay) = rest["edges"] = random_tree(rng)
            moved = rng.choice(np.setdiff1d(range(N_SOURCES), [source, leaf]))
            task = {"edges": [*others, (int(moved), leaf, delay)]}
        data, truth = group.conditions(subject, cell.n_epochs, rest, task)
        yield data, replace(truth, courses=truth.courses[: cell.n_epochs[0]])


def true_numbers(sources, data, truth):
    """Return the number of the true source that each found one is, and how like it it is."""
    return truth.match(sources.transform(next(iter(data.values()))))


def map_likeness(truths):
    """Return the mean correlation between two people's maps of the same source."""
    maps = np.array([x.patterns for x in truths])
    pairs = np.tril_indices(len(maps), -1)
    return np.mean([np.abs(np.corrcoef(x)[pairs]) for x in maps.swapaxes(0, 1)])


def compared(cell, sides, seed):
    return stats.group_test(*sides, paired=not cell.groups, correction="max", rng=seed)


def of_edges(cell, pairs, table):
    """Say whether a test found the edge that halves, and whether it found any other."""
    found = [x for x, significant in zip(pairs, table["significant"]) if significant]
    halved = cell.task == HALVED
    figures = {"another edge differs": any(x != CHANGED or not halved for x in found)}
    return figures | ({"the halved edge differs": CHANGED in found} if halved else {})


def of_tree(pairs):
    true = {frozenset(x[:2]) for x in TREE}
    found = true.intersection(pairs)
    return {
        "share of the tree": len(found) / len(true),
        "false edges": len(pairs) - len(found),
    }


def by_own_sources(cell, subjects, seed):
    options = BAND | {"n_epochs": min(cell.n_epochs) if cell.equalised else None}
    networks = [mne_pce.subject_network(data, **options) for data, _ in subjects]
    numbers = [true_numbers(x.sources, *own) for x, own in zip(networks, subjects)]
    shared = mne_pce.shared_edges(networks, rng=seed)
    pairs = []
    for _, members in shared.members.groupby("edge"):
        ends = (
            frozenset(
                numbers[x.subject].get(end, [None])[0] for end in (x.source, x.target)
            )
            for x in members.itertuples()
        )
        pairs.append(Counter(ends).most_common(1)[0][0])
    figures = (
        {"any edge is shared": len(pairs) > 0} if cell.own_trees else of_tree(pairs)
    )

    def test(matched):
        if cell.groups:
            cons = shared.connectivity(matched=matched)
            return compared(cell, [cons[12:], cons[:12]], seed)
        return compared(
            cell, [shared.connectivity(x, matched) for x in ("task", "rest")], seed
        )

    plain = beyond = {"significant": []}
    if pairs:
        result = test(False)
        plain, beyond = (
            x.to_data_frame() for x in (result, stats.beyond_power(result, test(True)))
        )
    figures |= of_edges(cell, pairs, plain)
    figures |= {
        f"{name} beyond power": x for name, x in of_edges(cell, pairs, beyond).items()
    }
    design = (
        {"groups": [0] * 12 + [1] * 12}
        if cell.groups
        else {"contrast": ("task", "rest")}
    )
    for row in stats.network_test(networks, rng=seed, **design).itertuples():
        figures |= {
            row.Index: row.pvalue <= 0.05,
            f"{row.Index} beyond power": row.beyond_power,
        }
    return figures


def by_common_sources(cell, subjects, seed):
    sources = mne_pce.find_sources(
        [x for data, _ in subjects for x in data.values()], **BAND
    )
    votes = pd.DataFrame(0.0, sources.names, range(N_SOURCES))
    for data, truth in subjects:
        for name, (number, likeness) in true_numbers(sources, data, truth).items():
            votes.loc[name, number] += likeness
    numbers = {name: number for number, name in votes.idxmax().items()}
    tests = {
        name: [
            stats.edge_test(sources.transform(data[name]), **FIT)
            for data, _ in subjects
        ]
        for name in ("task", "rest")
    }
    present = stats.group_test(tests["rest"]).to_data_frame()
    pairs = [
        frozenset(map(numbers.get, x))
        for x in zip(present["source"], present["target"])
    ]
    change = compared(cell, [[x.estimate for x in own] for own in tests.values()], seed)
    shared = [x for x, significant in zip(pairs, present["significant"]) if significant]
    return of_tree(shared) | of_edges(cell, pairs, change.to_data_frame())


def study(name, seed):
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    cell = CELLS[name]
    subjects = list(people(cell, seed))
    figures = {"maps correlate": map_likeness([truth for _, truth in subjects])}
    figures |= {f"own: {k}": x for k, x in by_own_sources(cell, subjects, seed).items()}
    if cell.common:
        figures |= {
            f"common: {k}": x
            for k, x in by_common_sources(cell, subjects, seed).items()
        }
    return figures


def main(count=20, *names):
    for name in names or CELLS:
        seeds = range(FIRST_SEED, FIRST_SEED + int(count))
        rows = Parallel(-1)(delayed(study)(name, x) for x in seeds)
        print(
            f"{name}\n{pd.DataFrame(rows).astype(float).mean().round(3).to_string()}\n",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
