"""Timings of what users wait for, on the motor imagery recordings in ``MNE_PCE_DATA``."""

import os
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs

from mne_pce import coupling_functions, pce_connectivity_epochs, stats
from tests.designs import as_results, experiment

from .release import ROOT, command, released, run
from .speed import benchmark, compare, side_by_side

BAND = {"fmin": 8, "fmax": 13, "faverage": True}


def path(subject, number):
    return Path(os.environ["MNE_PCE_DATA"], "eegmmidb", f"S00{subject}R0{number}.edf")


def imagery():
    """Return four minutes of one subject's 64 channels, with an average reference."""
    runs = [
        mne.io.read_raw(path(1, n)).crop(0, 120, include_tmax=False) for n in (4, 8)
    ]
    return mne.concatenate_raws(runs, preload=True).set_eeg_reference()


@benchmark
def real_band():
    """One multitaper band of 64 real channels."""
    everything = mne.make_fixed_length_epochs(
        imagery().set_annotations(None), 2, preload=True
    )
    for epochs in (everything, everything[:60]):
        theirs = partial(spectral_connectivity_epochs, epochs, method="plv", **BAND)
        fit = partial(pce_connectivity_epochs, epochs, **BAND)
        for label, first, second, target in [
            ("PCE against upstream's PLV", fit, theirs, "<= 0.4"),
            (
                "edge_test against it",
                partial(stats.edge_test, epochs, **BAND),
                theirs,
                "<= 2.5",
            ),
            ('amplitude="auto" against 0', partial(fit, amplitude="auto"), fit, "<= 4"),
        ]:
            yield compare(
                f"{len(epochs)} epochs, {label}",
                *side_by_side(first, second, 4),
                target,
            )


@benchmark
def real_wavelets():
    """Two wavelets at every time of 100 epochs of the same data, against upstream's PLV."""
    epochs = mne.make_fixed_length_epochs(
        imagery().set_annotations(None), 2, preload=True
    )[:100]
    options = {"mode": "cwt_morlet", "cwt_freqs": np.array([10.0, 20.0])}
    ours = partial(pce_connectivity_epochs, epochs, **options)
    theirs = partial(spectral_connectivity_epochs, epochs, method="plv", **options)
    yield compare("pce", *side_by_side(ours, theirs, 3), "<= 0.4")


@benchmark
def help_text():
    """mne-pce --help, against importing mne.io."""
    times = side_by_side(partial(command, "--help"), partial(run, "import mne.io"), 7)
    yield compare("--help", *times, "<= 1.5")


@benchmark
def real_report():
    """mne-pce run on the same data, with sources and arrows, against the release."""
    with released() as release, TemporaryDirectory() as folder:
        imagery().save(file := Path(folder, "one_raw.fif"))
        ours = partial(
            command, "run", file, "--out", Path(folder, "out"), "--overwrite"
        )
        times = side_by_side(ours, partial(ours, folder=release), 2)
        yield compare("against the release", *times, "<= 0.6")
        yield compare(
            "against a script for the PLV", times[0], run(PEER, file)[0], "none"
        )


def timed_against(setup, call, target, repeats):
    """Compare a call's seconds with the release's, and with those of the same test of the PLV."""
    programs = [TIMED.format(setup, call.format(x)) for x in ("pce", "pce", "plv")]
    with released() as release:
        times = [
            [
                float(run(x, folder=own)[2].split()[-1])
                for x, own in zip(programs, (ROOT, release, ROOT))
            ]
            for _ in range(repeats)
        ]
    ours, theirs, plv = np.min(times, axis=0)
    yield compare("against the release", ours, theirs, target)
    yield compare("against the same test of the PLV", ours, plv, "none")


# The least that a script for mne-connectivity does with some files.
PEER = """
import sys, mne, mne_connectivity
for file in sys.argv[1:]:
    epochs = mne.make_fixed_length_epochs(mne.io.read_raw(file), 2)
    mne_connectivity.spectral_connectivity_epochs(epochs, method="plv", fmin=8, fmax=13)
"""
TIMED = """
import os, time, mne
from mne_pce import stats
data = os.environ["MNE_PCE_DATA"]
{}
start = time.perf_counter()
{}
print(time.perf_counter() - start)
"""


@benchmark
def real_baseline():
    """baseline_test of the EEGLAB sample, 32 channels and three wavelets, against the release."""
    yield from timed_against(
        'raw = mne.io.read_raw(f"{data}/eeglab_data.set").pick("eeg")\n'
        'events = mne.events_from_annotations(raw, {"square": 1})[0]\n'
        "epochs = mne.Epochs(raw, events, tmin=-1, tmax=1.5, baseline=None, preload=True)",
        'stats.baseline_test(epochs, baseline=(-0.6, -0.2), mode="cwt_morlet", '
        "cwt_freqs=[6, 10, 20], cwt_n_cycles=3, decim=4, rng=0, method={!r})",
        "<= 0.7",
        2,
    )


@benchmark
def real_pac():
    """pac_test of a grid's 64 contacts, theta with gamma, against the release."""
    yield from timed_against(
        'raw = mne.io.read_raw(f"{data}/ieeg/grid/sample_ecog.edf").pick(range(64))\n'
        'raw.set_channel_types(dict.fromkeys(raw.ch_names, "ecog"))',
        "stats.pac_test(raw, phase_band=(4, 8), amp_band=(30, 80), block_duration=1, rng=0, "
        "method={!r})",
        "<= 0.35",
        1,
    )


@benchmark
def real_study():
    """A study of ten subjects at rest and doing arithmetic, against the release, and its rerun."""
    rows = (
        f"{n},{name},{Path(os.environ['MNE_PCE_DATA'], 'eegmat', f'Subject0{n}_{k}.edf')}"
        for n in range(10)
        for k, name in [(1, "rest"), (2, "task")]
    )
    with released() as release, TemporaryDirectory() as folder:
        (table := Path(folder, "study.csv")).write_text(
            "\n".join(["subject,condition,file", *rows])
        )
        words = (
            "study",
            table,
            "--out",
            Path(folder, "out"),
            "--contrast",
            "rest",
            "task",
        )
        afresh = partial(command, *words, "--overwrite")
        theirs, ours = side_by_side(partial(afresh, folder=release), afresh, 2)
        again = min(command(*words)[0] for _ in range(2))
    yield compare("against the release", ours, theirs, "<= 1.2")
    files = sorted(Path(os.environ["MNE_PCE_DATA"], "eegmat").glob("*.edf"))
    yield compare("against a script for the PLV", ours, run(PEER, *files)[0], "none")
    yield compare("a second run against the first", again, ours, "none")


@benchmark
def real_surrogates():
    """Conditional coupling functions of 16 channels x 1 min, for two targets, with surrogates."""
    raw = mne.io.read_raw(path(1, 2)).crop(0, 60).pick(range(0, 64, 4))
    pairs = [*range(16)] * 2, [0] * 16 + [9] * 16
    plain = partial(coupling_functions, raw, conditional=True, rng=0, indices=pairs)
    yield compare(
        "10 surrogates against none",
        *side_by_side(partial(plain, n_surrogates=10), plain, 1),
        "none",
    )


@benchmark
def models():
    """64 channels, 40 subjects, 2 conditions and 5000 permutations, against a paired group_test."""
    rng = np.random.default_rng(0)
    options = {"n_permutations": 5000, "correction": "max"}
    table = experiment(rng, (18, 22), condition="xy")
    cons = as_results(rng.random((80, 2016)))
    paired = partial(stats.group_test, cons[::2], cons[1::2], **options)
    for term in ("group", "condition", "group:condition"):
        model = partial(
            stats.model_test,
            cons,
            table,
            "group * condition + age",
            term=term,
            subject="subject",
            **options,
        )
        yield compare(term, *side_by_side(model, paired, 3), "<= 3")
