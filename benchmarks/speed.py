"""Timings, each beside its yardstick in the same run."""

import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import timeit

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs

import mne_pce
from mne_pce import pac_connectivity, pce_connectivity_epochs, simulation, stats
from tests.oracles import explicit_fit, relative_error
from tests.plain_inference import plain_inference
from tests.studies import write_study

from .release import command

BENCHMARKS = {}
MORLET = {"sfreq": 250, "mode": "cwt_morlet", "cwt_freqs": np.array([10.0, 20.0])}
BAND = {"sfreq": 250, "fmin": 8, "fmax": 13, "faverage": True}
PAC = {"sfreq": 1000, "phase_band": (4, 8), "amp_band": (60, 100)}


def benchmark(function):
    BENCHMARKS[function.__name__] = function
    return function


def seconds(function, repeats=3):
    """Return the shortest of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def side_by_side(first, second, rounds):
    """Time two functions in turns, so that a slow spell of the machine hits both."""
    return np.min(
        [(seconds(first, 1), seconds(second, 1)) for _ in range(rounds)],
        axis=0,
    )


def compare(label, ours, yardstick, target):
    return f"{label}: {ours:.3g} s / {yardstick:.3g} s = {ours / yardstick:.3g} (target {target})"


def correlated(n_epochs, n_signals, n_times):
    """Return white noise, mixed so that neighbouring channels correlate at 0.95."""
    distance = np.abs(np.subtract.outer(np.arange(n_signals), np.arange(n_signals)))
    noise = np.random.default_rng(0).standard_normal((n_epochs, n_signals, n_times))
    return np.exp(-distance / 3) @ noise


def network_phasors(n_signals, n_samples, n_sweeps=20):
    truth = simulation.random_network(n_signals, rng=0)
    return truth, np.exp(
        1j * mne_pce.sample_pce(truth, n_samples, rng=0, n_sweeps=n_sweeps)
    )


@benchmark
def one_fit():
    """One fit of 5000 samples to 1e-6, against one complex128 product K @ Z."""
    for n_signals in (64, 306):
        truth, phasors = network_phasors(n_signals, 5000)
        calls = partial(np.matmul, truth, phasors), partial(mne_pce.fit_pce, phasors)
        # Twenty products last as long as a fit, and so meet the same load on the machine.
        pairs = [
            (timeit(calls[0], number=20) / 20, timeit(calls[1], number=1))
            for _ in range(21)
        ]
        product, fit = sorted(pairs, key=lambda pair: pair[1] / pair[0])[10]
        yield compare(f"{n_signals} signals", fit, product, "<= 12")
    _, phasors = network_phasors(64, 5000)
    error = relative_error(mne_pce.fit_pce(phasors), explicit_fit(np.angle(phasors)))
    yield f"relative error against the explicit system, 64 signals: {error:.1e}"


@benchmark
def time_resolved():
    """200 epochs x 64 channels x 500 samples, Morlet, against upstream's PLV."""
    data = correlated(200, 64, 500)
    theirs = partial(spectral_connectivity_epochs, data, method="plv", **MORLET)
    for method, target in [("pce", "<= 0.25"), ("plv", "<= 0.2")]:
        ours = partial(pce_connectivity_epochs, data, method=method, **MORLET)
        yield compare(method, *side_by_side(ours, theirs, 3), target)
    rough = pce_connectivity_epochs(data, method="isolated", **MORLET)
    exact = pce_connectivity_epochs(
        data, method="isolated", reg=rough.attrs["reg"][0], decim=10, **MORLET
    )
    error = relative_error(rough.get_data()[:, :, 0, ::10], exact.get_data()[:, :, 0])
    yield f"relative error against the same penalty solved to 1e-6: {error:.1e}"


@benchmark
def one_band():
    """The same data, multitaper, 8 to 13 Hz pooled, against upstream's PLV."""
    data = correlated(200, 64, 500)
    theirs = partial(spectral_connectivity_epochs, data, method="plv", **BAND)
    for call, target in [
        (pce_connectivity_epochs, "<= 0.2"),
        (stats.edge_test, "<= 0.6"),
    ]:
        yield compare(
            call.__name__, *side_by_side(partial(call, data, **BAND), theirs, 3), target
        )


@benchmark
def spectrum():
    """The same data, multitaper, every bin from 4 to 40 Hz, against upstream's PLV."""
    data = correlated(200, 64, 500)
    options = {"sfreq": 250, "fmin": 4, "fmax": 40}
    ours = partial(pce_connectivity_epochs, data, **options)
    theirs = partial(spectral_connectivity_epochs, data, method="plv", **options)
    yield compare("pce", *side_by_side(ours, theirs, 3), "<= 0.5")


@benchmark
def atlas():
    """One fit of 1000 signals x 10,000 samples (target < 1.5 GB)."""
    _, phasors = network_phasors(1000, 10_000, n_sweeps=2)
    yield f"{seconds(lambda: mne_pce.fit_pce(phasors), 1):.1f} s"


@benchmark
def meg_grid():
    """306 channels x 200 epochs x 20 wavelets, decim=25."""
    options = MORLET | {"cwt_freqs": np.arange(8, 48, 2), "decim": 25}
    ours = partial(pce_connectivity_epochs, correlated(200, 306, 500), **options)
    yield compare(
        "PCE against our PLV",
        *side_by_side(ours, partial(ours, method="plv"), 1),
        "none",
    )


@benchmark
def more_epochs():
    """2000 epochs against 200, of 64 channels."""
    sets = [correlated(n, 64, 500) for n in (200, 2000)]
    for label, options in [("Morlet", {**MORLET, "decim": 5}), ("one band", BAND)]:
        calls = [partial(pce_connectivity_epochs, x, **options) for x in sets]
        few, many = side_by_side(*calls, rounds=3)
        yield compare(label, many, few, "<= 11")


@benchmark
def workers():
    """Two workers against one."""
    data, wide = correlated(200, 64, 500), correlated(100, 306, 500)
    for label, given, options, target in [
        ("1000 small fits", data, MORLET, "<= 0.59"),
        ("1000 fits of 32 channels", data[:100, :32], MORLET, "<= 0.59"),
        ("1000 fits of 8 channels", data[:100, :8], MORLET, "<= 1.1"),
        ("one fit", data, BAND, "<= 1.1"),
        ("20 fits of 306 channels", wide, {**MORLET, "decim": 50}, "<= 1.1"),
    ]:
        calls = [
            partial(pce_connectivity_epochs, given, n_jobs=n, **options) for n in (1, 2)
        ]
        one, two = side_by_side(*calls, rounds=5)
        yield compare(label, two, one, target)


@benchmark
def conditional_test():
    """edge_test of 64 channels x 200 epochs, one band (target <= 15 s, 1 GB)."""
    data = correlated(200, 64, 500)
    yield f"{seconds(lambda: stats.edge_test(data, correction='max', **BAND), 1):.1f} s"


@benchmark
def tests_side_by_side():
    """The tests' costs against each other, on 64 channels x 160 epochs, one band."""
    data = correlated(160, 64, 500)
    direct = partial(stats.edge_test, data, **BAND)
    yield compare(
        "one model against conditional",
        *side_by_side(
            partial(direct, null="one_model"), partial(direct, null="conditional"), 3
        ),
        "<= 1.3",
    )
    arrows = partial(stats.direction_test, data, sfreq=250, fmin=8, fmax=13)
    yield compare(
        "direction_test against edge_test", *side_by_side(arrows, direct, 3), "<= 1.3"
    )
    contrast = partial(
        stats.condition_test, data[:80], data[80:], correction="max", **BAND
    )
    yield compare(
        "condition_test against edge_test", *side_by_side(contrast, direct, 3), "<= 3"
    )
    for amplitude in (1, "auto"):
        fit = partial(pce_connectivity_epochs, data, **BAND)
        yield compare(
            f"amplitude={amplitude} against 0",
            *side_by_side(partial(fit, amplitude=amplitude), fit, 3),
            "<= 1.5" if amplitude == 1 else "none",
        )


@benchmark
def sources():
    """find_sources of 64 channels x 4 min, against MNE's FastICA."""
    epochs, _ = simulation.simulate_scalp(rng=0)
    ica = mne.preprocessing.ICA(random_state=0)
    calls = (
        partial(mne_pce.find_sources, epochs, fmin=8, fmax=13),
        partial(ica.fit, epochs),
    )
    yield compare("find_sources", *side_by_side(*calls, 2), "<= 1")


@benchmark
def meg_sources():
    """find_sources of 306 channels x 4 min, with their simulation (target < 1 GB)."""
    epochs, _ = simulation.simulate_scalp(sensors="neuromag", rng=0)
    yield f"{seconds(lambda: mne_pce.find_sources(epochs, fmin=8, fmax=13), 1):.1f} s"


@benchmark
def local_test():
    """edge_test of 306 channels x 100 epochs at one time point (target < 2 GB)."""
    data = correlated(100, 306, 500)
    options = {**MORLET, "cwt_freqs": [10.0], "decim": 200, "padding": 0.9}
    yield f"{seconds(lambda: stats.edge_test(data, **options), 1):.1f} s"


@benchmark
def meg_test():
    """edge_test of 306 channels x 100 epochs, one band."""
    data = correlated(100, 306, 500)
    ours = partial(stats.edge_test, data, **BAND)
    theirs = partial(spectral_connectivity_epochs, data, method="plv", **BAND)
    yield compare("against upstream's PLV", *side_by_side(ours, theirs, 1), "none")


@benchmark
def permutations():
    """1000 permutations against 10, on 80 epochs x 32 channels."""
    data = correlated(80, 32, 500)
    covariate = np.random.default_rng(0).random(80)
    for label, call in [
        (
            "weighted_itpc",
            partial(mne_pce.weighted_itpc, sfreq=250, freqs=np.arange(8, 28)),
        ),
        ("covariate_test, pce", partial(stats.covariate_test, **BAND)),
        ("covariate_test, plv", partial(stats.covariate_test, method="plv", **BAND)),
    ]:
        few, many = (
            seconds(partial(call, data, covariate, n_permutations=n))
            for n in (10, 1000)
        )
        yield compare(label, many, few, "<= 3")


@benchmark
def pac():
    """All-to-all PAC of 32 channels x 60 s at 1000 Hz."""
    from tensorpac import Pac

    data = correlated(1, 32, 60_000)[0]
    peer = Pac(
        idpac=(5, 0, 0), f_pha=PAC["phase_band"], f_amp=PAC["amp_band"], verbose="error"
    )

    def loop():
        for row, column in np.ndindex(32, 32):
            peer.filterfit(1000, data[[row]], data[[column]], n_jobs=1, verbose="error")

    plv, pce = (
        seconds(partial(pac_connectivity, data, method=m, **PAC))
        for m in ("plv", "pce")
    )
    yield compare(
        "PLV against tensorpac over the pairs", plv, seconds(loop, 1), "<= 0.1"
    )
    yield compare("PCE against our PLV", pce, plv, "<= 5")


@benchmark
def long_pac():
    """PCE, PLV and MVL of 64 channels x 6 min at 1000 Hz (target < 2 GB)."""
    data = correlated(1, 64, 360_000)[0]
    yield f"{seconds(lambda: pac_connectivity(data, method=['pce', 'plv', 'mvl'], **PAC), 1):.1f} s"


@benchmark
def coupling_functions():
    """361 pairs x 4 min at 200 Hz, against a per-pair loop (target < 1 GB)."""
    data = correlated(1, 19, 48_000)[0]
    ours = seconds(lambda: mne_pce.coupling_functions(data, sfreq=200))
    raw = mne.io.RawArray(data, mne.create_info(19, 200, "eeg"))

    def loop():
        slow, fast = (
            np.unwrap(np.angle(raw.copy().filter(*band).apply_hilbert().get_data()))[
                :, 200:-200
            ]
            for band in [(0.8, 4), (7.5, 14)]
        )
        for row, column in np.ndindex(19, 19):
            plain_inference(np.array([slow[row], fast[column]]), 200, 2000, 2, 0.2)

    yield compare("one worker", ours, seconds(loop, 1), "<= 0.067")
    for window in (10, 30):
        pairwise = partial(mne_pce.coupling_functions, data, sfreq=200, window=window)
        times = side_by_side(partial(pairwise, conditional=True), pairwise, 1)
        yield compare(
            f"conditional against pairwise, windows of {window} s", *times, "<= 5"
        )


@benchmark
def study():
    """mne-pce study of 10 and of 100 simulated subjects, and a second run of the first."""

    def run(table):
        return command(
            "study",
            table,
            "--out",
            table.with_name("out"),
            "--contrast",
            "task",
            "rest",
        )

    with TemporaryDirectory() as folder:
        few, many = (
            write_study(Path(folder, str(n)), [(2, 1)] * n, (80, 80)) for n in (10, 100)
        )
        first, again, large = run(few), run(few), run(many)
    yield compare("a second run against the first", again[0], first[0], "none")
    yield compare("100 subjects against 10", large[0], first[0], "<= 11")
    yield f"their peak memory: {large[1] / first[1]:.2f} times (target < 1.25)"
