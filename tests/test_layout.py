from collections import Counter
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest

import mne_pce
from mne_pce.moved import MOVED


def test_no_folder_is_crowded():
    modules = Path(mne_pce.__file__).parent.rglob("*.py")
    assert max(Counter(path.parent for path in modules).values()) <= 14


@pytest.mark.parametrize("old", MOVED)
def test_released_paths_lead_to_the_moved_modules(old):
    module = import_module(f"mne_pce.{MOVED[old]}")
    assert import_module(f"mne_pce.{old}") is module
    assert attrgetter(old)(mne_pce) is module


def test_no_hidden_state():
    for path in Path(mne_pce.__file__).parent.rglob("*.py"):
        text = path.read_text("utf-8")
        for word in ("locals()", "__del__", "weakref", "MethodType"):
            assert word not in text, (path, word)
