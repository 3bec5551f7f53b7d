"""Programs written for the release, and the files that it saved, keep working."""

import json
import pickle
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose, assert_array_equal
from release import pins

import mne_pce
from mne_pce import stats

DATA = Path(__file__).parent / "data"
INTERFACE = json.loads((DATA / "interface.json").read_text())
VALUES = dict(np.load(DATA / "values.npz"))
# The arguments that the upgrade page gives for getting a released value.
EARLIER = {
    **{
        f"{kind}_test": {"null": "conditional"}
        for kind in ("edge", "lagged", "raw", "pac")
    },
    "nm": {"transition": None},
    "nm_test": {"transition": None},
    "region_test": {"leak": 0},
    "covariate_test": {"leak": 0},
    "condition_test": {"refit": True},
}


def assert_compatible(released, current):
    """Every released call binds as it did: what is new is optional and keyword-only."""
    names = [name for name, *_ in released]
    positional = [p for p in released if p[1] == "POSITIONAL_OR_KEYWORD"]
    assert current[: len(positional)] == positional
    assert sorted(p for p in current if p[0] in names) == sorted(released)
    for name, kind, default in current:
        assert name in names or (kind == "KEYWORD_ONLY" and default is not None), name


@pytest.mark.parametrize("name", INTERFACE["names"])
def test_documented_names(name):
    released, current = INTERFACE["names"][name], pins.describe(name)
    module = import_module(released["module"])
    assert getattr(module, name.rpartition(".")[2]) is pins.resolve(name)
    assert_compatible(released["parameters"], current["parameters"])
    for member, parameters in released["members"].items():
        assert_compatible(parameters or [], current["members"][member] or [])


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_flags(command):
    released, current = INTERFACE["flags"][command], pins.flags()[command]
    assert {flag: current[flag] for flag in released} == released
    assert not any(current[flag][1] for flag in current if flag not in released)


@pytest.mark.parametrize("name", pins.CALLS)
def test_values(name):
    result = pins.CALLS[name](
        pins.as_epochs(VALUES["signals"]), **EARLIER.get(name, {})
    )
    # Influences and permutations are computed in single precision.
    tolerance = 2e-3 if name.endswith(("_test", "itpc")) else 1e-5
    assert_allclose(pins.numbers(result), VALUES[name], rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("name", pins.SAVED)
def test_saved_connectivity_opens(name):
    con = read_connectivity(DATA / f"{name}.nc")
    table = mne_pce.to_data_frame(con)
    assert_array_equal(table["value"], VALUES[f"{name}.nc"])
    assert "T7" not in {*table["source"], *table["target"]}
    place = {axis: table[axis][0] for axis in ("freq", "time") if axis in table}
    row, column = (list(con.names).index(table[end][0]) for end in ("source", "target"))
    found = mne_pce.to_matrix(con, **place)[..., row, column]
    assert np.ravel(found)[0] == table["value"][0]


def test_saved_functions_open():
    functions = mne_pce.read_coupling_functions(DATA / "functions.nc")
    assert_allclose(pins.numbers(functions.strength()), VALUES["strength"])
    assert functions.dataset.sizes["surrogate"] == 2


def test_pickles_find_their_classes():
    classes = pickle.loads((DATA / "classes.pickle").read_bytes())
    assert classes == [mne_pce.CouplingFunctions, stats.StatsResult]
