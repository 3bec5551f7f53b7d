"""An argument that functions share has one wording; a further paragraph may add to it."""

import inspect
import re
from pathlib import Path

import pytest
from release import pins

NAMES = pins.documented(Path(__file__).parents[1] / "doc" / "api.rst")
SHARED = [
    *("correction", "alpha", "n_permutations", "rng", "threshold", "n_jobs", "verbose"),
    *("leak", "mixing", "conditioning", "block_duration", "picks", "names", "decim"),
    *("padding", "penalty", "rank", "transition", "evoked", "amplitude"),
]


def first_paragraphs(name):
    text = inspect.getdoc(pins.resolve(name)).partition("Parameters\n----------\n")[2]
    text = re.split(r"\n\w[\w ]*\n-{4,}\n", text)[0]
    entries = re.findall(r"(?m)^(\w[\w, ]*) : .*\n((?:    .*\n?)+)", text)
    return {argument: " ".join(words.split()) for argument, words in entries}


ENTRIES = {name: first_paragraphs(name) for name in NAMES}


@pytest.mark.parametrize("argument", SHARED)
def test_shared_arguments_have_one_wording(argument):
    wordings = [own[argument] for own in ENTRIES.values() if argument in own]
    assert len(wordings) > 1
    assert len(set(wordings)) == 1


def test_the_commands_word_their_common_arguments_alike():
    report, study = ENTRIES["report.make_report"], ENTRIES["study.run_study"]
    differing = {x for x in report.keys() & study.keys() if report[x] != study[x]}
    assert differing == {"out", "contrast", "title", "overwrite"}
