"""Print the tests' error rates and power: ``python -m benchmarks.calibration [NAME ...]``.

A figure is a mean over seeded runs, and a rate is at a level of 0.05. A name also selects
every study that starts with it. Some need the EEGLAB recording, through MNE_PCE_DATA.
"""

import sys
import time
import warnings

import mne
import numpy as np
from joblib import Parallel, delayed
from sklearn.metrics import roc_auc_score

import mne_pce
from mne_pce import simulation, stats, to_matrix
from mne_pce.sources.head import SourceError
from tests import driven
from tests.oracles import as_spectrum, draw_trials, flagged, lower, relative_error

from . import confounds, designs, direction, recordings, relays, scalp

N_RUNS = 400
WEAK = (0.5, 1.5)
STRONG = (2, 4)
BAND = {"fmin": 8, "fmax": 12, "faverage": True}
PAC = {"phase_band": (4, 8), "amp_band": (45, 75)}


def pooled_trials(truth, n_epochs, rng):
    """Return 100 correlated time points of each epoch, as ready-made coefficients."""
    phases = simulation.simulate_oscillators(
        truth, 100, n_epochs=n_epochs, sfreq=100, rng=rng
    )
    info = mne.create_info(len(truth), 100.0, "eeg")
    values = np.exp(1j * phases)[:, :, None]
    times = np.arange(100) / 100
    return mne.time_frequency.EpochsTFRArray(info, values, times, np.array([10.0]))


def regime(rng, n_signals, n_epochs, kappa, pooled=False):
    truth = simulation.random_network(n_signals, kappa=kappa, rng=rng)
    data = (pooled_trials if pooled else draw_trials)(truth, n_epochs, rng)
    options = {"reg": 0, "window": "all", "rng": rng}
    result = stats.edge_test(data, correction="max", **options)
    found = flagged(result)
    there = lower(truth) != 0
    shuffle = stats.edge_test(data, null="trial_shuffle", n_permutations=19, **options)
    return {
        "false positives": found[~there].mean(),
        "power": found[there].mean(),
        "conditional false positives": flagged(result, "pvalue_conditional")[
            ~there
        ].mean(),
        "family-wise error": result.to_data_frame().significant[~there].any(),
        "false positives of the trial shuffle": flagged(shuffle)[~there].mean(),
    }


def continuous(rng):
    truth = simulation.random_network(10, rng=rng)
    raw = simulation.simulate_raw(truth, 120, sfreq=50, rng=rng)
    found = flagged(stats.edge_test(raw, fmin=8, fmax=12, reg=0))
    there = lower(truth) != 0
    return {"false positives": found[~there].mean(), "power": found[there].mean()}


def stimulus_locked(rng):
    times = np.arange(256) / 128
    phases = 2 * np.pi * 10.7 * times + rng.vonmises(0, 2, (80, 6, 1))
    data = np.exp(-((times - 1) ** 2) / 0.1) * np.cos(phases) + rng.normal(
        0, 0.5, phases.shape
    )
    return {
        f"marginals={flag}": flagged(
            stats.edge_test(data, sfreq=128, marginals=flag, reg=0, **BAND)
        ).mean()
        for flag in (False, True)
    }


def mixing(rng):
    lagged = simulation.network_from_edges([(12, 2, 2, np.pi / 2)], 16)
    null, planted = (
        simulation.simulate_epochs(x, 80, mixing=True, rng=rng)
        for x in (0 * lagged, lagged)
    )
    shares = {
        m: flagged(stats.edge_test(null, method=m, reg=0, **BAND)).mean()
        for m in ("pce", "pce_imag")
    }
    found = stats.edge_test(planted, method="pce_imag", reg=0, **BAND)
    return shares | {
        "planted edge found, after FDR": to_matrix(found.significant)[12, 2]
    }


def conditions(rng):
    def trials(kappa, offset, n_epochs):
        edges = [(1, 0, kappa, offset), (2, 1, 1, 0), (4, 3, 1.5, 1)]
        return draw_trials(simulation.network_from_edges(edges, 6), n_epochs, rng)

    def test(other, contrast):
        return flagged(
            stats.condition_test(
                other, many, contrast=contrast, n_permutations=199, rng=rng
            )
        )

    many, same = trials(2, 0, 160), trials(2, 0, 40)
    return {
        **{f"null, {c}": test(same, c).mean() for c in ("strength", "complex", "mean")},
        "kappa 2 to 0.3 found": test(trials(0.3, 0, 40), "strength")[0],
        "offset of 1.5 rad found": test(trials(2, 1.5, 40), "complex")[0],
    }


def regions(rng):
    truth = simulation.random_network(15, rng=rng)
    truth[:5, 10:] = truth[10:, :5] = 0
    groups = {"a": range(5), "b": range(5, 10), "c": range(10, 15)}
    found = flagged(
        stats.region_test(draw_trials(truth, 100, rng), groups, reg=0, rng=rng)
    )
    return {"false positives": found[1], "power": found[0]}


def groups(rng):
    truth = simulation.random_network(6, rng=rng)
    first, second = (
        [
            mne_pce.pce_connectivity_epochs(draw_trials(truth, 60, rng), reg=0.1)
            for _ in range(12)
        ]
        for _ in range(2)
    )
    return {
        f"{test}, paired={paired}": flagged(
            stats.group_test(first, second, paired=paired, test=test, rng=rng)
        ).mean()
        for test in ("permutation", "wilcoxon")
        for paired in (True, False)
    }


def covariate(rng):
    kappa = rng.uniform(0, 2.5, 600)
    middle = rng.uniform(0, 2 * np.pi, 600)
    steps = np.array([rng.vonmises(0, kappa), 0 * middle, rng.vonmises(0, 2.5, 600)])
    pce, plv = (
        flagged(
            stats.covariate_test(as_spectrum(middle + steps), kappa, method=m, rng=rng)
        )
        for m in ("pce", "plv")
    )
    return {"pce 0-1": pce[0], "pce 0-2": pce[1], "pce 1-2": pce[2], "plv 0-2": plv[1]}


def relayed_pac(rng, rhythm):
    epochs = simulation.simulate_pac("relayed", rhythm=rhythm, rng=rng)
    options = {"indices": ([0, 1], [2, 2]), "reg": 0, **PAC}
    result = stats.pac_test(epochs, **options)
    plv = stats.pac_test(epochs, method="plv", n_permutations=99, rng=rng, **options)
    (direct, relayed), (near, far) = (
        x.estimate.get_data()[:, 0] for x in (result, plv)
    )
    return {
        "direct found": flagged(result)[0],
        "relayed flagged": flagged(result)[1],
        "by the conditional test": flagged(result, "pvalue_conditional")[1],
        "relayed flagged by PLV": flagged(plv)[1],
        "relayed / direct kappa": relayed / direct,
        "relayed / direct PLV": far / near,
    }


def pac_surrogates(rng):
    epochs = simulation.simulate_pac(n_epochs=30, duration=3, depth=0, rng=rng)
    return {
        f"{method}, {null}": flagged(
            stats.pac_test(
                epochs,
                method=method,
                null=null,
                n_permutations=39,
                decim=4,
                rng=rng,
                **PAC,
            )
        ).mean()
        for method in ("plv", "mvl")
        for null in ("trial_shuffle", "time_shift")
    }


def gaussian_chain(rng):
    first, middle, last = rng.standard_normal((3, 5000, 2)) @ [1, 1j]
    values = np.array([middle + first, middle, middle + last])
    kappa = np.abs(mne_pce.fit_pce(values))
    plv = np.abs(np.mean(np.exp(1j * np.angle(values[0] / values)), axis=1))
    return {
        "relayed / direct kappa": kappa[0, 2] / kappa[0, 1],
        "the same for PLV": plv[2] / plv[1],
    }


def few_trials(rng):
    truth = simulation.random_network(64, rng=rng)
    angles = mne_pce.sample_pce(truth, 80, rng=rng)
    figures = {}
    for penalty in ("ridge", "lasso"):
        fitted = mne_pce.fit_pce(angles, reg="auto", penalty=penalty)
        figures[f"{penalty} error"] = relative_error(fitted, truth)
        figures[f"{penalty} AUROC"] = roc_auc_score(
            lower(truth) != 0, abs(lower(fitted))
        )
    return figures


def function_networks(rng):
    def passed(data, component="direct", **options):
        functions = mne_pce.coupling_functions(
            data, sfreq=100, n_surrogates=20, rng=rng, **options
        )
        return functions.significant(component).get_data()

    noise = rng.standard_normal((3, 4400))
    pair = ([0], [1])
    followed = driven.signals(driven.simulate(rng, driven.single, 44), rng)
    driver, follower = passed(followed, conditional=True, indices=([0, 1], [2, 2]))
    return {
        "noise, pairwise": passed(noise, indices=pair)[0],
        "noise, conditional": passed(noise, indices=pair, conditional=True)[0],
        "noise, joint": passed(noise, "joint", indices=pair, given=[(2, (1, 2))])[0],
        "driver": driver,
        "follower": follower,
    }


def function_surrogates(rng):
    def passed(data, **options):
        functions = mne_pce.coupling_functions(
            data, sfreq=100, n_surrogates=20, rng=rng, **options
        )
        return functions.significant().get_data()

    raw = simulation.simulate_driven_raw(
        lambda s, *_: 0.8 * np.cos(s), 60, sfreq=100, rng=rng
    )
    driver, bystander = passed(raw, indices=([0, 1], [1, 1]))
    noise = passed(rng.standard_normal((2, 6000))).mean()
    return {
        "noise": noise,
        "driver": driver,
        "another source of its frequency": bystander,
    }


OF_THE_MODEL = {
    "10x1000_weak": (regime, 10, 1000, WEAK),
    "10x200_strong": (regime, 10, 200, STRONG),
    "20x80_weak": (regime, 20, 80, WEAK),
    "20x80_strong": (regime, 20, 80, STRONG),
    "10x80_pooled": (regime, 10, 80, WEAK, True),
    "20x30_pooled": (regime, 20, 30, WEAK, True),
    "fewest_epochs": (regime, 10, 12, WEAK, True),
    "fewest_samples": (regime, 20, 58, STRONG),
    "steady_pac": (relayed_pac, "steady"),
    "gaussian_pac": (relayed_pac, "gaussian"),
    **{
        study.__name__: (study,)
        for study in (
            *(
                continuous,
                stimulus_locked,
                mixing,
                conditions,
                regions,
                groups,
                covariate,
            ),
            *(pac_surrogates, gaussian_chain, few_trials, function_surrogates),
        )
    },
}
STUDIES = (
    {name: (N_RUNS, *x) for name, x in OF_THE_MODEL.items()}
    | {"function_networks": (100, function_networks)}
    | relays.STUDIES
    | recordings.STUDIES
    | confounds.STUDIES
    | designs.STUDIES
    | scalp.STUDIES
    | direction.STUDIES
)


def one_run(seed, study, *arguments):
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return study(np.random.default_rng(seed), *arguments)
        except (stats.common.validity.TooFewDataError, SourceError):
            return None


def real_eeg():
    raw = mne_pce.datasets.read_eeglab(download=False)
    events, ids = mne.events_from_annotations(raw)
    epochs = mne.Epochs(raw, events, ids["square"], -1, 2, baseline=None)
    for method in ("plv", "pce", "pce_imag"):
        print(
            stats.edge_test(
                epochs, method=method, fmin=8, fmax=13, faverage=True, rng=0
            )
        )


def main(names):
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for name in [x for x in STUDIES if x.startswith(tuple(names or [""]))]:
        n_runs, *study = STUDIES[name]
        start = time.perf_counter()
        runs = Parallel(-1)(delayed(one_run)(seed, *study) for seed in range(n_runs))
        runs = [run for run in runs if run]
        means = (
            f"{key} {np.nanmean([run[key] for run in runs]):.3f}"
            for key in next(iter(runs), {})
        )
        counts = f"{n_runs} runs, {n_runs - len(runs)} refused, {time.perf_counter() - start:.0f} s"
        print(f"{name} ({counts}): {'; '.join(means)}", flush=True)
    if not names or "real_eeg" in names:
        real_eeg()
    if not names or "eegmat" in names:
        for name, text in recordings.eegmat().items():
            print(f"eegmat, {name}: {text}")


if __name__ == "__main__":
    main(sys.argv[1:])
