"""Each warning has a public class, says which recording it is about, and is said once."""

import ast
import warnings
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from planted import as_epochs, background

import mne_pce
from mne_pce import exceptions, stats
from mne_pce.caveats import warn
from mne_pce.jobs import run_jobs
from mne_pce.results.fields.tested import FIELDS

BAND = {"fmin": 8, "fmax": 13, "faverage": True}
SOURCES = list(Path(mne_pce.__file__).parent.rglob("*.py"))


def noise(seed, flat=()):
    signals = background(np.random.default_rng(seed), 4, 30 * 256)
    signals[list(flat)] = 0
    return as_epochs(signals, 30)


def test_one_kind_can_be_filtered():
    with pytest.warns(exceptions.DataWarning):
        mne_pce.pce_connectivity_epochs(noise(0, [0]), reg=0.1, **BAND)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=exceptions.DataWarning)
        mne_pce.pce_connectivity_epochs(noise(0, [0]), reg=0.1, **BAND)


def test_every_warning_has_a_class_of_the_module():
    kinds = {name for name in vars(exceptions) if name.endswith("Warning")}
    assert all(issubclass(getattr(exceptions, x), RuntimeWarning) for x in kinds)
    calls = [
        node
        for path in SOURCES
        if path.name not in ("caveats.py", "libraries.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") in ("warn", "Caveat")
    ]
    assert {call.args[1].id for call in calls} == kinds - {"PCEWarning"}


@pytest.mark.parametrize("prefer", ["threads", "processes"])
def test_the_class_survives_workers(prefer, quick_workers):
    with pytest.warns(exceptions.FitWarning) as caught:
        list(
            run_jobs(
                lambda *_: warn("Once.", exceptions.FitWarning),
                None,
                range(3),
                2,
                "",
                prefer=prefer,
            )
        )
    assert len(caught) == 1


@pytest.mark.parametrize(("flat", "whose"), [((), "data_b"), ([0], "data_a; data_b")])
def test_a_caveat_names_its_recordings_once(flat, whose):
    with pytest.warns(exceptions.DataWarning) as caught:
        stats.condition_test(noise(0, flat), noise(1, [0]), reg=0.1, rng=0, **BAND)
    assert [str(x.message).rpartition(". ")[2] for x in caught] == [
        f"This concerns {whose}."
    ]
    assert caught[0].filename == __file__


def test_the_fields_inside_are_those_of_the_result():
    assert list(FIELDS) == [x.name for x in fields(stats.StatsResult)]
    assert not any("__getattribute__" in x.read_text("utf-8") for x in SOURCES)


@pytest.mark.parametrize(
    ("options", "unused"),
    [
        ({"method": "plv", "null": "rayleigh", "mt_adaptive": True}, "mt_adaptive"),
        ({"block_size": 10}, "block_size"),
        ({"method": "wpli", "mixing": 0.1}, "mixing"),
        ({"null": "conditional", "leak": 2}, "leak"),
    ],
)
def test_an_argument_that_cannot_be_used_is_named(options, unused):
    with pytest.warns(exceptions.ArgumentWarning, match=f"^{unused} is not used"):
        stats.edge_test(noise(0), **BAND, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "wpli", "mixing": "nonsense"},
        {"block_size": "x"},
        {"paired": "x"},
        {"mt_low_bias": "x"},
        {"alpha": "x"},
        {"correction": "cluster", "threshold": None},
    ],
)
def test_nonsense_is_refused_by_its_name(options):
    with pytest.raises(ValueError, match=f"^{list(options)[-1]} "):
        stats.condition_test(noise(0), noise(1), **BAND, **options)
