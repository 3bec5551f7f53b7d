import os
import re
import signal
from html import escape

import mne
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose

from mne_pce import to_data_frame
from mne_pce.cli import main
from mne_pce.cli.arguments import parse
from mne_pce.report import make_report

ODD = "<b>$x_1$"


@pytest.fixture
def file(chain, tmp_path):
    chain.set_montage(None).rename_channels(lambda name: f"my {name}").save(
        tmp_path / "one-epo.fif"
    )
    return tmp_path / "one-epo.fif"


def run(*words):
    return main(["run", *map(str, words)])


def test_demo(tmp_path, monkeypatch, capsys, quick_figures):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mne-pce-demo").mkdir()
    assert main(["demo"]) == 0
    rows = re.findall(
        r" - [a-z \d]+ [\d.]+(\*?) +[\d.]+(\*?) ?(linked)?\n", capsys.readouterr().out
    )
    plv, pce, truth = np.transpose(rows) != ""
    assert (len(rows), truth.sum()) == (15, 3)
    assert list(pce) == list(truth)
    assert plv[~truth].sum() >= 3
    page = (tmp_path / "mne-pce-demo-2" / "report.html").read_text("utf-8")
    leaders = pd.read_csv(
        tmp_path / "mne-pce-demo-2" / "source_edges.csv"
    ).leader.dropna()
    assert set(leaders) == {"right occipital", "left parietal", "right central"}
    assert "Who leads" in page
    assert page.index("The network") < page.index("Significant edges")
    assert not re.search(r'<(script|img|link)[^>]+(src|href)="(?!data:)', page)


@pytest.mark.slow
def test_real_eeg(eeg_path, tmp_path, quick_figures):
    assert run(eeg_path, "--band", 8, 13, "--events", "square", "--out", tmp_path) == 0
    con = read_connectivity(tmp_path / "8-13Hz_pce.nc")
    assert (con.n_epochs_used, len(con.attrs["picks"])) == (80, 30)
    table = pd.read_csv(tmp_path / "edges.csv")
    assert_allclose(table.pce, to_data_frame(con).value)
    assert table.plv_significant.sum() > 5 * table.pce_significant.sum() > 150
    assert pd.read_csv(tmp_path / "source_edges.csv").pce_imag_significant.any()
    assert (table.pce_leak_needed[table.pce_significant] > 1).all()


@pytest.mark.slow
def test_real_meg(meg_path, tmp_path, capsys, quick_figures):
    assert run(meg_path, "--out", tmp_path) == 0
    assert len(pd.read_csv(tmp_path / "edges.csv")) == 306 * 305 // 2
    assert "Too few data" in capsys.readouterr().err
    assert "Too few data" in (tmp_path / "report.html").read_text("utf-8")


def test_stim_codes_and_event_tags(chain, tmp_path, no_figures):
    stim = np.zeros((60, 1, 384))
    stim[:, 0, 128] = np.tile([5, 7, 7], 20)
    data = np.concatenate(np.concatenate([chain.get_data(), stim], axis=1), axis=1)
    raw = mne.io.RawArray(data, mne.create_info(5, 128, [*["eeg"] * 4, "stim"]))
    epochs = mne.Epochs(
        raw, mne.find_events(raw), {"go/left": 5, "stop/left": 7}, -0.5, 1.5, None
    )
    tables = []
    for given, event in [(raw, "5"), (epochs, "go")]:
        with pytest.warns(RuntimeWarning, match="no head maps"):
            make_report(given, tmp_path / event, events=event, filter_first=False)
        assert read_connectivity(tmp_path / event / "alpha_pce.nc").n_epochs_used == 20
        tables.append(pd.read_csv(tmp_path / event / "edges.csv"))
    pd.testing.assert_frame_equal(*tables)


def test_names_stay_text(chain, tmp_path):
    chain.rename_channels(dict(zip(chain.ch_names, [ODD, "=1+1", "né"])))
    make_report(chain, tmp_path, title=f"{ODD}.fif")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert ODD not in page
    assert escape(escape(ODD)) not in page
    assert f"{escape(ODD)}.fif" in page
    assert f"<td>{escape(ODD)}</td>" in page
    table = pd.read_csv(tmp_path / "significant_edges.csv")
    assert {*table.source, *table.target} >= {ODD, "'=1+1", "né"}


def test_several_files_and_bands(file, tmp_path, capsys, quick_figures):
    broken = tmp_path / "other" / file.name
    broken.parent.mkdir()
    broken.write_text("not a recording")
    assert run(broken, file, "--band", "alpha", 20, 30, "--out", tmp_path / "out") == 1
    assert "cannot read" in capsys.readouterr().err
    (folder,) = (tmp_path / "out").iterdir()
    assert set(pd.read_csv(folder / "edges.csv").band) == {"alpha", "20-30Hz"}
    assert "no head maps" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--events", "go"], "no event 'go'; the events are: 1"),
        (["--band", "8", "90"], "Nyquist"),
        (["--band", "13", "8"], "empty"),
        (["--exclude", "nose"], "not a channel"),
        (None, "does not exist"),
    ],
)
def test_errors_are_one_line(file, tmp_path, capsys, words, message):
    assert (
        run(file if words else "absent.fif", "--out", tmp_path / "out", *words or [])
        == 1
    )
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def test_a_mistyped_band_is_one_line(file, capsys):
    with pytest.raises(SystemExit, match="2"):
        run(file, "--band", "alfa", "--out", "out")
    (line,) = capsys.readouterr().err.splitlines()
    assert "alpha" in line


def test_overwriting_and_interruption(file, tmp_path, monkeypatch, no_figures):
    out = tmp_path / "out"
    out.mkdir()
    (out / "edges.csv").write_text("mine")
    (out / "notes.txt").write_text("mine")
    assert run(file, "--out", out) == 1
    with monkeypatch.context() as patch:
        patch.setattr(
            mne.Report, "save", lambda *_, **__: os.kill(os.getpid(), signal.SIGTERM)
        )
        assert run(file, "--out", out, "--overwrite") == 130
    assert [path.read_text() for path in out.iterdir()] == ["mine", "mine"]
    assert run(file, "--out", out, "--overwrite") == 0
    assert (out / "notes.txt").read_text() == "mine"
    assert len(pd.read_csv(out / "edges.csv")) == 6


def test_names_survive_an_ascii_locale():
    typed = "任务".encode().decode("ascii", "surrogateescape")
    options = parse(["study", typed, "--contrast", typed, "rest", "--out", "x"])
    assert (options["contrast"], options["source"].name) == (["任务", "rest"], typed)
