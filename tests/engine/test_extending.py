"""The examples on the page for contributors work as they are printed."""

import re
import textwrap
from pathlib import Path

import pandas as pd
from numpy.testing import assert_allclose
from oracles import draw_trials
from studies import write_study

from mne_pce import simulation, stats
from mne_pce.engine import estimation, measures
from mne_pce.engine.same_frequency.options import EpochOptions
from mne_pce.questions import loop
from mne_pce.report import make_report
from mne_pce.study import run_study

PAGE = (Path(__file__).parents[2] / "doc" / "contributing.rst").read_text("utf-8")
MEASURE = re.search(r'``("pce_real".*)``', PAGE)[1]
TEST = textwrap.dedent(re.search(r"(?s):: python\n\n(.*?)   print\(", PAGE)[1])
QUESTION = textwrap.dedent(
    re.search(r"(?s)edges:\n\n.. code-block:: python\n\n(.*?)\nAn ", PAGE)[1]
)
DATA = draw_trials(simulation.example_network("wrong_offset"), 50, 0)


def test_a_new_measure(monkeypatch):
    (entry,) = eval(f"{{{MEASURE}}}", vars(measures)).items()
    monkeypatch.setitem(measures.MEASURES, *entry)
    options = EpochOptions()
    analysis = options.plan(options.read(DATA))
    found, _ = estimation.estimate(analysis, ["pce_real", "isolated"], 1)
    assert_allclose(found["pce_real"].values, found["isolated"].values.real)


def test_a_new_test():
    exec(TEST, scope := {})
    expected = stats.edge_test(DATA, method="plv", null="rayleigh")
    assert_allclose(
        scope["rayleigh_test"](DATA).pvalue.get_data(), expected.pvalue.get_data()
    )


def test_a_new_question_is_asked_by_both_commands(
    monkeypatch, tmp_path, chain, quick_study
):
    exec(QUESTION, scope := {"__name__": __name__})
    monkeypatch.setattr(loop, "QUESTIONS", [*loop.QUESTIONS, scope["Sizes"]()])
    table = write_study(tmp_path, [(2, 2)] * 2)
    planned = run_study(table, tmp_path / "study", dry_run=True)
    assert planned.findings[-1].startswith("Mean size, in alpha")
    run_study(table, tmp_path / "study", reg=0.1)
    make_report(chain, tmp_path / "run", reg=0.1)
    for folder, n_rows in [("study", 4), ("run", 1)]:
        assert len(pd.read_csv(tmp_path / folder / "size_edges.csv")) == n_rows
        page = (tmp_path / folder / "report.html").read_text("utf-8")
        assert "Mean size; alpha" in page
        assert "The sizes of the lagged edges were averaged." in page
    edges = pd.read_csv(tmp_path / "run" / "edges.csv")
    size = pd.read_csv(tmp_path / "run" / "size_edges.csv")["size"].item()
    assert_allclose(size, edges["pce_imag"].abs().mean())
