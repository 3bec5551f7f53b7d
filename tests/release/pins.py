"""What is pinned of the releases, and the script that stored it.

``python tests/release/pins.py FOLDER`` writes the pins of whichever mne-pce is imported.
Those in ``data`` came from commit d13a723, and those in ``data_<commit>`` from that commit.
They are never written again.
"""

import argparse
import inspect
import json
import pickle
import re
import shutil
import sys
import warnings
from functools import reduce
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pandas as pd
import xarray as xr

import mne_pce
from mne_pce import simulation, stats, study
from mne_pce.cli.arguments import build_parser

BAND = {"fmin": 8, "fmax": 12, "faverage": True}
ALPHA = {"mode": "hilbert", "fmin": 8, "fmax": 12, "window": "all", "padding": 0.4}
MORLET = {"mode": "cwt_morlet", "cwt_freqs": [9, 11], "decim": 64, "padding": 0.5}
WAVELET = {"mode": "cwt_morlet", "cwt_freqs": [10], "cwt_n_cycles": 3, "decim": 32}
PAC = {"phase_band": (8, 12), "amp_band": (28, 52)}
NM = {"slow_band": (8, 12), "fast_band": (36, 44), "ratio": (4, 1)}
DRAWS = {"n_permutations": 50, "rng": 0}
PEOPLE = pd.DataFrame({"group": [*"abababab"], "age": 20.0 + np.arange(8) ** 2})
EDGES = ([0, 2], [1, 0])
METHODS = ["pce", "pce_offset", "pce_imag", "pce_plv", "isolated", "network", "plv"]
over_epochs = mne_pce.pce_connectivity_epochs
over_time = mne_pce.pce_connectivity_time


def simulate():
    """Return a chain with one modulated fast rhythm, in microvolts."""
    chain = simulation.network_from_edges([(0, 1, 2, 0.8), (1, 2, 1.5, 0.5)], 5)
    slow = 1e5 * simulation.simulate_epochs(chain, 24, duration=3, rng=0).get_data()
    fast = simulation.simulate_epochs(0 * chain, 24, duration=3, freq=40, rng=1)
    return (slow + 3e4 * fast.get_data() * (1 + 0.5 * slow[:, :1])).astype(np.float16)


def as_epochs(signals):
    info = mne.create_info(["Fz", "Cz", "Pz", "Oz", "T7"], 128.0, "eeg")
    info["bads"] = ["T7"]
    return mne.EpochsArray(1e-6 * signals.astype(float), info, tmin=-1)


def as_raw(epochs):
    return mne.io.RawArray(np.concatenate(epochs.get_data(), axis=1), epochs.info)


def functions(epochs, **options):
    bands = {"source_band": (8, 12), "target_band": (28, 52), "order": 1}
    return mne_pce.coupling_functions(
        as_raw(epochs), window=20, n_surrogates=2, rng=0, **bands, **options
    )


def subjects(epochs):
    return [
        over_epochs(epochs[n::8], method="pce_imag", reg=1, **BAND) for n in range(8)
    ]


def phases(epochs):
    return np.fft.rfft(epochs.get_data())[..., 28:33].swapaxes(0, 1).reshape(5, -1)


def scalp():
    """Return 32 electrodes over a chain of three sources, in microvolts."""
    epochs, _ = simulation.simulate_scalp(
        [(0, 1, 0.02), (1, 2, 0.025)], 24, n_sources=3, sensors="biosemi32", rng=0
    )
    return (1e6 * epochs.get_data()).astype(np.float16)


def as_scalp(signals):
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, 128.0, "eeg").set_montage(montage)
    return mne.EpochsArray(1e-6 * signals.astype(float), info)


def sources(epochs, **options):
    return mne_pce.find_sources(epochs, fmin=8, fmax=13, n_sources=3, **options)


def unmixed(epochs):
    return sources(epochs).transform(epochs)


def write_study(epochs, folder):
    """Write a table of two subjects in two conditions, who have 12 epochs each."""
    folder.mkdir()
    parts = [epochs[:12], epochs[12:], epochs[::2], epochs[1::2]]
    rows = ["subject,condition,file"]
    for number, part in enumerate(parts):
        part.save(folder / f"{number}-epo.fif")
        rows.append(f"0{number // 2},{'ab'[number % 2]},{number}-epo.fif")
    (folder / "study.csv").write_text("\n".join(rows))
    return folder / "study.csv"


def quieter(epochs):
    """Return two conditions of contacts, of which the second has more noise."""
    info = mne.create_info(epochs.ch_names[:4], 128.0, "seeg")
    signals = epochs.get_data()[:, :4]
    noise = signals.std() * np.random.default_rng(0).standard_normal(signals.shape)
    return [
        mne.EpochsArray((signals + size * noise)[start::2], info, tmin=-1)
        for start, size in enumerate([0.5, 2])
    ]


def beyond_power(epochs, **options):
    data = quieter(epochs)
    copies = mne_pce.match_noise(data, fmin=8, fmax=12, rng=0, **options)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A change in power could explain")
        tests = [stats.condition_test(*x, **ALPHA, **DRAWS) for x in (data, copies)]
    return stats.beyond_power(*tests)


def write_patients(epochs, folder):
    """Write a table of six patients, whose second condition has more noise."""
    folder.mkdir()
    rows = ["subject,condition,file"]
    for subject in range(6):
        order = np.random.default_rng(subject).permutation(len(epochs))
        for condition, own in zip("ab", quieter(epochs[order])):
            own.save(folder / (file := f"{subject}{condition}-epo.fif"))
            rows.append(f"0{subject},{condition},{file}")
    (folder / "study.csv").write_text("\n".join(rows))
    return folder / "study.csv"


# Each takes the epochs, and any arguments that now ask for the released behaviour.
CALLS = {
    "multitaper": lambda x, **k: over_epochs(x, method=METHODS, **BAND, **k),
    "fourier": lambda x, **k: over_epochs(x, mode="fourier", fmin=9, fmax=10, **k),
    "hilbert": lambda x, **k: over_epochs(x, indices=EDGES, **ALPHA, **k),
    "morlet": lambda x, **k: over_epochs(x, method=["pce", "plv"], **MORLET, **k),
    "lasso": lambda x, **k: over_epochs(x, penalty="lasso", reg=0.1, **ALPHA, **k),
    "marginals": lambda x, **k: over_epochs(x, marginals=True, reg=0, **ALPHA, **k),
    "each_epoch": lambda x, **k: over_time(x[:3], [10], ["pce", "plv"], reg=0.1, **k),
    "each_window": lambda x, **k: over_time(x[:3], [10], reg=1, window=1.5, **k),
    "raw": lambda x, **k: over_time(as_raw(x), **ALPHA | {"window": 30}, **k),
    "pac": lambda x, **k: mne_pce.pac_connectivity(
        x, method=["pce", "plv", "mi", "erpac"], **PAC, **k
    ),
    "nm": lambda x, **k: mne_pce.nm_connectivity(x, method=["plv", "pce"], **NM, **k),
    "comodulogram": lambda x, **k: mne_pce.comodulogram(
        x, phase_freqs=[10], amp_freqs=[40], phase_width=4, **k
    ),
    "strength": lambda x, **k: functions(x, **k).strength(),
    "strength_by_window": lambda x, **k: functions(x, **k).strength(average=False),
    "itpc": lambda x, **k: mne_pce.itpc(x, [10], decim=32, **k),
    "weighted_itpc": lambda x, **k: mne_pce.weighted_itpc(
        x, np.arange(24), freqs=[10], decim=32, **DRAWS, **k
    ),
    "fit_pce": lambda x, **k: mne_pce.fit_pce(phases(x), reg="auto", **k),
    "edge_test": lambda x, **k: stats.edge_test(
        x, correction="max", **ALPHA, **DRAWS, **k
    ),
    "lagged_test": lambda x, **k: stats.edge_test(x, method="pce_imag", **BAND, **k),
    "raw_test": lambda x, **k: stats.edge_test(as_raw(x), fmin=8, fmax=12, **k),
    "plv_test": lambda x, **k: stats.edge_test(x, method="plv", **ALPHA, **DRAWS, **k),
    "pac_test": lambda x, **k: stats.pac_test(x, **PAC, **k),
    "nm_test": lambda x, **k: stats.nm_test(x, **NM, **DRAWS, **k),
    "region_test": lambda x, **k: stats.region_test(
        x, {"a": [0], "b": [2, 3]}, **ALPHA, **DRAWS, **k
    ),
    "condition_test": lambda x, **k: stats.condition_test(
        x[:12], x[12:], **ALPHA, **DRAWS, **k
    ),
    "covariate_test": lambda x, **k: stats.covariate_test(
        x, np.arange(24), **ALPHA, **DRAWS, **k
    ),
    "group_test": lambda x, **k: stats.group_test(subjects(x), rng=0, **k),
    "simulate_epochs": lambda x, **k: (
        1e5
        * simulation.simulate_epochs(1 - np.eye(3), 2, rng=0, **k).get_data()[..., ::16]
    ),
    "simulate_pac": lambda x, **k: (
        1e5 * simulation.simulate_pac("relayed", 1, rng=0, **k).get_data()[..., ::64]
    ),
    # These need the second release.
    "amplitude": lambda x, **k: over_epochs(x, amplitude="auto", **ALPHA, **k),
    "partial": lambda x, **k: over_epochs(x, method=["pcoh", "pcohy"], **BAND, **k),
    "lost_rank": lambda x, **k: over_epochs(x.copy().set_eeg_reference(), **ALPHA, **k),
    "grand_average": lambda x, **k: mne_pce.grand_average(subjects(x), **k),
    "conditional": lambda x, **k: functions(x, conditional=True, **k).strength(),
    "given": lambda x, **k: functions(x, given=[("Oz", (2, 4))], **k).strength("joint"),
    "local_test": lambda x, **k: stats.edge_test(x, conditioning="local", **BAND, **k),
    "cluster_test": lambda x, **k: stats.condition_test(
        x[:12], x[12:], correction="cluster", threshold=0.3, **ALPHA, **DRAWS, **k
    ),
    "comodulogram_test": lambda x, **k: (
        stats.comodulogram_test(
            x, phase_freqs=[10], amp_freqs=[40], phase_width=4, **k
        ).pvalue.values
    ),
    "score_test": lambda x, **k: stats.group_test(
        subjects(x), covariate=np.arange(8), rng=0, **k
    ),
    "count_test": lambda x, **k: stats.group_test(
        [stats.edge_test(x[n::2], **ALPHA, **k) for n in range(2)]
    ),
    "simulate_realistic": lambda x, **k: (
        1e5
        * simulation.simulate_realistic(1 - np.eye(3), 2, rng=0, **k).get_data()[
            ..., ::16
        ]
    ),
    # These need the third.
    "induced": lambda x, **k: over_epochs(x, evoked="remove", **ALPHA, **k),
    "lag": lambda x, **k: over_epochs(x, method=["imcoh", "wpli"], **ALPHA, **k),
    "wpli_test": lambda x, **k: stats.edge_test(x, method="wpli", **BAND, **k),
    "direction_test": lambda x, **k: stats.direction_test(x, fmin=8, fmax=12, **k),
    "model_test": lambda x, **k: stats.model_test(
        subjects(x), PEOPLE, "~ group + age", term="age", **DRAWS, **k
    ),
    "itpc_test": lambda x, **k: stats.itpc_test(
        x[:12], x[12:], [10], decim=32, adjacency=None, **DRAWS, **k
    ),
    "waveform_check": lambda x, **k: (
        stats.waveform_check(x, **PAC, **k).select_dtypes(float).to_numpy()
    ),
    "simulate_scalp": lambda x, **k: (
        1e5
        * simulation.simulate_scalp(
            [(0, 1, 0.02)], 2, n_sources=2, sensors="biosemi16", rng=0, **k
        )[0].get_data()[..., ::32]
    ),
    # These need the fourth.
    "baseline_test": lambda x, **k: stats.baseline_test(
        x, baseline=(-0.7, -0.3), **WAVELET, **DRAWS, **k
    ),
    "apply_baseline": lambda x, **k: mne_pce.apply_baseline(
        over_epochs(x, **WAVELET), (-0.7, -0.3), **k
    ),
    "band_power": lambda x, **k: mne_pce.band_power(x, fmin=8, fmax=12, **k)[
        "snr"
    ].to_numpy(),
    "beyond_power_test": beyond_power,
    "subbands": lambda x, **k: over_epochs(x, subbands=2, **BAND, **k),
    "paired_test": lambda x, **k: stats.condition_test(
        x[:12], x[12:], paired=True, **ALPHA, **DRAWS, **k
    ),
    "refitted_pairs_test": lambda x, **k: stats.condition_test(
        x[:12], x[12:], paired=True, refit=True, **ALPHA, **DRAWS, **k
    ),
    "paired_group_test": lambda x, **k: stats.group_test(
        subjects(x), subjects(x[::-1][1:]), rng=0, **k
    ),
}
# These take the electrodes of ``as_scalp``.
SCALP_CALLS = {
    "source_positions": lambda x, **k: sources(x, **k).positions,
    "source_signals": lambda x, **k: 1e5 * unmixed(x, **k).get_data()[:2, :, ::16],
    "source_test": lambda x, **k: stats.edge_test(
        unmixed(x), method="pce_imag", **BAND, **k
    ),
    "source_contrast_test": lambda x, **k: stats.condition_test(
        unmixed(x)[:12], unmixed(x)[12:], method="pce_imag", **BAND, **DRAWS, **k
    ),
}
SAVED = (
    *("multitaper", "hilbert", "morlet", "each_epoch", "each_window", "pac", "nm"),
    *("strength", "strength_by_window", "edge_test"),
)


def numbers(result):
    """Return all the values of a result, in one row."""
    if isinstance(result, stats.StatsResult):
        result = [result.estimate, result.statistic, result.pvalue_corrected]
    if isinstance(result, list):
        return np.concatenate([numbers(one) for one in result])
    if hasattr(result, "n_nodes"):
        return result.get_data("raveled").ravel()
    return np.ravel(result if isinstance(result, np.ndarray) else result.data)


def resolve(name):
    return reduce(getattr, name.split("."), mne_pce)


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(name):
    """Return a documented name's module and parameters, and a class's public members."""
    found = resolve(name)
    members = vars(found).items() if inspect.isclass(found) else []
    return {
        "module": found.__module__,
        "parameters": parameters(found),
        "members": {
            key: parameters(value) if inspect.isfunction(value) else None
            for key, value in members
            if not key.startswith("_")
        },
    }


def flags():
    """Return each command's arguments, with their number of values and their default."""
    (commands,) = (
        action.choices
        for action in build_parser()._actions
        if isinstance(action, argparse._SubParsersAction)
    )
    return {
        command: {
            " ".join(x.option_strings) or x.dest: [x.nargs, x.required, repr(x.default)]
            for x in parser._actions
        }
        for command, parser in commands.items()
    }


def documented(api_page):
    return re.findall(r"^   ([\w.]+)$", api_page.read_text("utf-8"), re.MULTILINE)


class PlainPickler(pickle.Pickler):
    """Write a container's arrays and tables in forms that every version of theirs reads."""

    def reducer_override(self, value):
        if isinstance(value, xr.DataArray):
            return xr.DataArray.from_dict, (value.to_dict(),)
        if isinstance(value, np.ndarray):
            return np.array, (value.tolist(),)
        if isinstance(value, np.generic):
            return type(value.item()), (value.item(),)
        if isinstance(value, pd.DataFrame):
            return pd.DataFrame, (value.to_dict("list"),)
        return NotImplemented


def store_study(epochs, archive, write=write_study):
    with TemporaryDirectory() as scratch:
        out = Path(scratch, "out")
        table = write(epochs, Path(scratch, "in"))
        study.run_study(table, out, contrast=("a", "b"))
        # Megabytes of pictures, which are drawn again.
        (out / "report.html").unlink()
        shutil.rmtree(out / "figures")
        shutil.make_archive(archive, "gztar", out, owner="root", group="root")


def store(folder):
    names = documented(Path(mne_pce.__file__).parents[1] / "doc" / "api.rst")
    interface = {"names": {name: describe(name) for name in names}, "flags": flags()}
    interface["names"]["cli.main"] = describe("cli.main")
    (folder / "interface.json").write_text(json.dumps(interface) + "\n")
    inputs = {"signals": simulate(), "scalp": scalp()}
    epochs = as_epochs(inputs["signals"])
    electrodes = as_scalp(inputs["scalp"])
    results = {name: call(epochs) for name, call in CALLS.items()}
    results |= {name: call(electrodes) for name, call in SCALP_CALLS.items()}
    values = {name: numbers(result) for name, result in results.items()}
    for name in SAVED:
        result = results[name]
        con = (
            result[0] if isinstance(result, list) else getattr(result, "pvalue", result)
        )
        con.save(folder / f"{name}.nc")
        values[f"{name}.nc"] = mne_pce.to_data_frame(con)["value"].to_numpy()
    functions(epochs).save(folder / "functions.nc")
    functions(epochs, given=[("Oz", (2, 4))]).save(folder / "given.nc")
    whole = ("edge", "cluster", "direction", "model", "baseline", "beyond_power")
    for name in (f"{x}_test" for x in whole):
        results[name].save(folder / f"{name}_whole.nc")
    sources(electrodes).save(folder / "sources.nc")
    unmixed(electrodes).save(folder / "unmixed-epo.fif")
    np.savez_compressed(folder / "values.npz", **inputs, **values)
    # The names alone: the contents belong to other libraries, and to their versions.
    classes = [mne_pce.CouplingFunctions, stats.StatsResult, study.StudyResult]
    classes += [mne_pce.Sources, simulation.ScalpTruth]
    (folder / "classes.pickle").write_bytes(pickle.dumps(classes, protocol=2))
    offsets = over_time(epochs[:3], [10], "pce_offset", reg=0.1)
    with open(folder / "offsets.pickle", "wb") as file:
        PlainPickler(file, protocol=2).dump(offsets)
    with open(folder / "edge_test.pickle", "wb") as file:
        PlainPickler(file, protocol=2).dump(results["edge_test"])
    store_study(electrodes, folder / "study")
    store_study(epochs, folder / "patients", write_patients)


if __name__ == "__main__":
    mne.set_log_level("error")
    store(Path(sys.argv[1]))
