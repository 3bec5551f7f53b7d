"""Triggers, margins, memory and messages at the edges of what the commands take."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from planted import as_raw, with_events

from mne_pce.core.checks import available_memory
from mne_pce.exceptions import DataWarning, MemoryLimitError
from mne_pce.pipeline.epoching import Epoching
from mne_pce.pipeline.events import Events
from mne_pce.pipeline.pages.findings import where
from mne_pce.report import make_report

pytestmark = pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PositionWarning")


def test_bits_that_switch_a_sample_apart_are_one_event():
    codes = [0, 0, 4, 6, 6, 6, 4, 0, 0, 4, 4, 0, 1, 3, 7, 7, 0, 2, 0, 0]
    raw = as_raw(1e5 * np.array([codes]), "stim")
    with pytest.warns(DataWarning, match="one sample apart"):
        found = Events.of(raw, list("123467"), some=True)
    assert found.events[:, ::2].tolist() == [[2, 6], [9, 4], [12, 7], [17, 2]]


@pytest.mark.parametrize("channels", [(), ("S0",)])
def test_a_margin_sees_no_bad_span(channels):
    raw = with_events(0, 12)
    raw.apply_function(lambda x: np.where(np.arange(len(x)) == 600, np.pi * 1e-6, x))
    raw.annotations.append(4.6, 0.4, "BAD_pop", ch_names=[channels])
    wide = Epoching(["A", "B"], None, None, 2.0, None, []).prepare(raw).widened(40)
    assert len(wide) == 12
    assert not np.isclose(wide.get_data()[0], np.pi * 1e-6, 1e-9, 0).any()


@pytest.mark.parametrize(
    ("line", "root", "names"),
    [
        ("0::/job/step", "", ("max", "current")),
        ("4:memory:/job/step", "/memory", ("limit_in_bytes", "usage_in_bytes")),
    ],
)
def test_a_jobs_limit_counts(monkeypatch, line, root, names):
    files = {"/proc/self/cgroup": f"1:cpu:/other\n{line}\n"}
    for name, text in zip((*names, "stat"), ("3000000", "1000000", "cache 0")):
        files[f"/sys/fs/cgroup{root}/job/memory.{name}"] = text

    def read_text(path):
        if path.as_posix() not in files:
            raise FileNotFoundError(path)
        return files[path.as_posix()]

    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_text", read_text)
        room = available_memory()
    assert room == 2e6


def test_a_report_is_refused_with_a_remedy(tmp_path, monkeypatch):
    def fail(*_):
        raise MemoryError("Unable to allocate")

    raw = with_events(0, 12)
    monkeypatch.setattr("mne_pce.report.folder.analyse", fail)
    with pytest.raises(MemoryLimitError, match=r"ran out.*resample"):
        make_report(raw, tmp_path, events=["A", "B"])
    monkeypatch.setattr("mne_pce.core.checks.available_memory", lambda: 2e5)
    with pytest.raises(MemoryLimitError, match=r"12 epochs.*resample"):
        make_report(raw, tmp_path, events=["A", "B"])


@pytest.mark.parametrize("tmin", [None, -1])
def test_a_baseline_asks_for_the_events(tmp_path, tmin):
    with pytest.raises(ValueError, match="--events"):
        make_report(with_events(0, 12), tmp_path, tmin=tmin, change_from=(-1, 0))


def test_a_finding_drops_the_padding_of_names():
    edge = pd.Series({"source": "C1..", "target": "Fc5."})
    assert where(edge, "sensors") == "between C1 and Fc5"
