"""Programs written for the releases, and the files that they saved, keep working."""

import json
import pickle
import tarfile
from functools import cache, partial
from importlib import import_module
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose, assert_array_equal
from release import pins

import mne_pce
from mne_pce import simulation, stats, study

FIRST, SECOND, THIRD, FOURTH = RELEASES = ("d13a723", "2b1abc1", "bee6555", "2bba125")
DATA = {
    FIRST: Path(__file__).parent / "data",
    SECOND: Path(__file__).parent / "data_2b1abc1",
    THIRD: Path(__file__).parent / "data_bee6555",
    FOURTH: Path(__file__).parent / "data_2bba125",
}
INTERFACE = {x: json.loads((DATA[x] / "interface.json").read_text()) for x in RELEASES}
VALUES = {x: dict(np.load(DATA[x] / "values.npz")) for x in RELEASES}
# The arguments that the upgrade page gives for getting a released value.
EARLIER = {
    FIRST: {
        **{
            f"{kind}_test": {"null": "conditional"}
            for kind in ("edge", "lagged", "raw", "pac")
        },
        "nm": {"transition": None},
        "nm_test": {"transition": None},
        "region_test": {"leak": 0},
        "covariate_test": {"leak": 0},
        "condition_test": {"refit": True},
    },
    SECOND: {
        f"{kind}_test": {"null": "one_model"}
        for kind in (
            "edge",
            "lagged",
            "raw",
            "pac",
            "region",
            "local",
            "comodulogram",
            "count",
        )
    },
    THIRD: {
        **{
            f"{kind}_test": {"subbands": 1}
            for kind in (
                "edge",
                "lagged",
                "raw",
                "region",
                "local",
                "source",
                "direction",
            )
        },
        **{f"{kind}_test": {"leak": (1, 0.7)} for kind in ("pac", "comodulogram")},
    },
    FOURTH: {"baseline_test": {"resampling": "permute"}},
}


def each(names):
    return [(release, name) for release in RELEASES for name in names(release)]


def pinned_epochs():
    return pins.as_epochs(VALUES[FIRST]["signals"])


def pinned_scalp(release=THIRD):
    return pins.as_scalp(VALUES[release]["scalp"])


@cache
def computed(name, arguments):
    return pins.numbers(pins.CALLS[name](pinned_epochs(), **dict(arguments)))


def assert_compatible(released, current):
    """Every released call binds as it did: what is new is optional and keyword-only."""
    names = [name for name, *_ in released]
    positional = [p for p in released if p[1] == "POSITIONAL_OR_KEYWORD"]
    # A parameter that was required may have gained a default.
    required = {name for name, _, default in released if default is None}
    current = [
        [name, kind, None if name in required else x] for name, kind, x in current
    ]
    assert current[: len(positional)] == positional
    assert sorted(p for p in current if p[0] in names) == sorted(released)
    for name, kind, default in current:
        assert name in names or (kind == "KEYWORD_ONLY" and default is not None), name


@pytest.mark.parametrize(("release", "name"), each(lambda x: INTERFACE[x]["names"]))
def test_documented_names(release, name):
    released = INTERFACE[release]["names"][name]
    current = pins.describe(name)
    module = import_module(released["module"])
    assert getattr(module, name.rpartition(".")[2]) is pins.resolve(name)
    assert_compatible(released["parameters"], current["parameters"])
    for member, parameters in released["members"].items():
        assert_compatible(parameters or [], current["members"][member] or [])


@pytest.mark.parametrize(("release", "command"), each(lambda x: INTERFACE[x]["flags"]))
def test_flags(release, command):
    released = INTERFACE[release]["flags"][command]
    current = pins.flags()[command]
    # A contrast may have more names now. tests/study has a source that follows its two.
    wider = {"--contrast": ["+", False, "None"], "source": ["?", False, "None"]}
    wider = wider if command == "study" else {}
    assert {x: current[x] for x in released} == {
        x: wider.get(x, own) for x, own in released.items()
    }
    assert not any(current[flag][1] for flag in current if flag not in released)


@pytest.mark.parametrize(
    ("release", "name"),
    each(lambda x: [n for n in pins.CALLS | pins.SCALP_CALLS if n in VALUES[x]]),
)
def test_values(release, name):
    arguments = EARLIER[release].get(name, {})
    if name in pins.SCALP_CALLS:
        found = pins.numbers(pins.SCALP_CALLS[name](pinned_scalp(release), **arguments))
    else:
        found = computed(name, tuple(arguments.items()))
    # Influences and permutations are computed in single precision.
    rough = name.endswith(("_test", "itpc")) or name in pins.SCALP_CALLS
    tolerance = 2e-3 if rough else 1e-5
    if name == "simulate_scalp":
        # MNE fits its layered sphere by a search, whose end differs between processors.
        tolerance = 1e-2
    if name == "band_power":
        # The released band was half a bin too wide at each edge, and so held more background.
        tolerance = 2e-2
    # The released p-values of ITPC were too small where weak locking differed in phase.
    kept = slice(len(found) // 3 if (release, name) == (THIRD, "itpc_test") else None)
    assert_allclose(
        found[kept], VALUES[release][name][kept], rtol=tolerance, atol=tolerance
    )


@pytest.mark.parametrize(("release", "name"), each(lambda _: pins.SAVED))
def test_saved_connectivity_opens(release, name):
    con = read_connectivity(DATA[release] / f"{name}.nc")
    table = mne_pce.to_data_frame(con)
    assert_array_equal(table["value"], VALUES[release][f"{name}.nc"])
    assert "T7" not in {*table["source"], *table["target"]}
    place = {axis: table[axis][0] for axis in ("freq", "time") if axis in table}
    row, column = (list(con.names).index(table[end][0]) for end in ("source", "target"))
    found = mne_pce.to_matrix(con, **place)[..., row, column]
    assert np.ravel(found)[0] == table["value"][0]


@pytest.mark.parametrize(
    ("release", "file", "name", "component"),
    [
        (FIRST, "functions.nc", "strength", "direct"),
        (SECOND, "functions.nc", "strength", "direct"),
        (SECOND, "given.nc", "given", "joint"),
        (THIRD, "functions.nc", "strength", "direct"),
        (THIRD, "given.nc", "given", "joint"),
        (FOURTH, "functions.nc", "strength", "direct"),
        (FOURTH, "given.nc", "given", "joint"),
    ],
)
def test_saved_functions_open(release, file, name, component):
    functions = mne_pce.read_coupling_functions(DATA[release] / file)
    assert_allclose(pins.numbers(functions.strength(component)), VALUES[release][name])
    assert functions.dataset.sizes["surrogate"] == 2


@pytest.mark.parametrize("release", [SECOND, THIRD, FOURTH])
@pytest.mark.parametrize("name", ["edge_test", "cluster_test"])
def test_saved_tests_open(release, name):
    result = stats.read_stats(DATA[release] / f"{name}_whole.nc")
    assert_array_equal(pins.numbers(result), VALUES[release][name])
    assert (result.clusters is None) != (result.leak_needed is None)


@pytest.mark.parametrize(
    ("release", "name", "column"),
    [
        *((x, "direction_test", "delay") for x in (THIRD, FOURTH)),
        *((x, "model_test", "df") for x in (THIRD, FOURTH)),
        (FOURTH, "baseline_test", "cluster"),
        (FOURTH, "beyond_power_test", "possibly_hidden"),
    ],
)
def test_saved_tests_keep_their_own_fields(release, name, column):
    result = stats.read_stats(DATA[release] / f"{name}_whole.nc")
    assert_array_equal(pins.numbers(result), VALUES[release][name])
    assert result.to_data_frame()[column].notna().any()


@pytest.mark.parametrize("release", [THIRD, FOURTH])
def test_saved_sources_open(release):
    sources = mne_pce.read_sources(DATA[release] / "sources.nc")
    assert_array_equal(sources.positions.ravel(), VALUES[release]["source_positions"])
    signals = 1e5 * sources.transform(pinned_scalp(release)).get_data()[:2, :, ::16]
    assert_allclose(signals.ravel(), VALUES[release]["source_signals"], atol=1e-6)


@pytest.mark.parametrize("release", [THIRD, FOURTH])
def test_saved_signals_are_still_tested_as_sources(release):
    signals = mne.read_epochs(DATA[release] / "unmixed-epo.fif")
    options = {
        "method": "pce_imag",
        **pins.BAND,
        **EARLIER[release].get("source_test", {}),
    }
    found = pins.numbers(stats.edge_test(signals, **options))
    assert_allclose(found, VALUES[release]["source_test"], rtol=2e-3, atol=2e-3)


def test_a_pickled_test_opens(tmp_path):
    result = pickle.loads((DATA[FOURTH] / "edge_test.pickle").read_bytes())
    assert_array_equal(pins.numbers(result), VALUES[FOURTH]["edge_test"])
    saved = stats.read_stats(DATA[FOURTH] / "edge_test_whole.nc")
    pd.testing.assert_frame_equal(result.to_data_frame(), saved.to_data_frame())
    result.save(tmp_path / "again.nc")
    assert repr(stats.read_stats(tmp_path / "again.nc")) == repr(saved)


def test_pickles_find_their_classes():
    classes = [mne_pce.CouplingFunctions, stats.StatsResult, study.StudyResult]
    classes += [mne_pce.Sources, simulation.ScalpTruth]
    found = [pickle.loads((DATA[x] / "classes.pickle").read_bytes()) for x in RELEASES]
    assert found == [classes[:2], classes[:3], classes, classes]


def test_a_pickled_container_keeps_its_circular_mean(tmp_path):
    con = pickle.loads((DATA[THIRD] / "offsets.pickle").read_bytes())
    con.combine().save(tmp_path / "mean.nc")
    mean = read_connectivity(tmp_path / "mean.nc").get_data()
    assert_allclose(mean, np.angle(np.exp(1j * con.get_data()).mean(axis=0)))


def test_pickled_containers_find_their_methods(tmp_path):
    save, combine = pickle.loads((DATA[SECOND] / "methods.pickle").read_bytes())
    con = read_connectivity(DATA[SECOND] / "each_epoch.nc")
    save(combine(con), tmp_path / "mean.nc")
    mean = read_connectivity(tmp_path / "mean.nc").get_data()
    assert_allclose(mean, con.get_data().mean(axis=0))


@pytest.mark.filterwarnings("ignore:.*was not tested", "ignore:Intracranial contacts")
@pytest.mark.parametrize(
    ("release", "name", "epochs", "options", "n_fits"),
    [
        (SECOND, "study", pinned_epochs, {"evoked": "keep"}, 8),
        (THIRD, "study", pinned_scalp, {}, 16),
        (FOURTH, "study", partial(pinned_scalp, FOURTH), {}, 20),
        (FOURTH, "patients", pinned_epochs, {}, 36),
    ],
)
@pytest.mark.slow
def test_a_released_study_is_taken_up(
    release, name, epochs, options, n_fits, tmp_path, no_figures
):
    out = tmp_path / "out"
    with tarfile.open(DATA[release] / f"{name}.tar.gz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (out / member.name).parent.mkdir(parents=True, exist_ok=True)
            (out / member.name).write_bytes(archive.extractfile(member).read())
    fits = {
        x: read_connectivity(x).get_data()
        for x in out.glob("subjects/**/*_pce*.nc")
        if "significant" not in x.name
    }
    tables = {x: pd.read_csv(x) for x in out.glob("group*_edges.csv")}
    write = pins.write_patients if name == "patients" else pins.write_study
    table = write(epochs(), tmp_path / "in")
    study.run_study(table, out, contrast=("a", "b"), **options)
    assert len(fits) == n_fits
    for path, values in fits.items():
        # Matched noise is drawn anew, from the corrected band power.
        tolerance = 0.1 if "matched" in path.name else 1e-4
        assert_allclose(read_connectivity(path).get_data(), values, atol=tolerance)
    for path, released in tables.items():
        if name == "patients":  # A single value's cluster was corrected up to 1.
            released["pvalue_corrected"] = released["pvalue"]
        found = pd.read_csv(path)[released.columns]
        pd.testing.assert_frame_equal(found, released, atol=1e-4)
    assert (out / "report.html").is_file()
