"""One loop checks, corrects and counts every question, in a run and in a dry run."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from planted import page_text, with_events, write_event_study

from mne_pce.cli import main
from mne_pce.exceptions import RecordingFailedWarning
from mne_pce.study import run_study

pytestmark = pytest.mark.usefixtures("quick_study")
QUICK = {"reg": 0.1, "n_permutations": 300}


def linked_after_b(folder, n_subjects, kind="eeg", events="B"):
    recordings = [
        with_events(n, 32, (0.2, 1.2), link=(0, 0.95), kind=kind)
        for n in range(n_subjects)
    ]
    return write_event_study(folder, recordings, events)


@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PositionWarning")
@pytest.mark.slow
def test_a_change_is_corrected_over_the_bands_and_counted(tmp_path):
    options = {"tmin": -1, "change_from": (-1, 0), "bands": ["alpha", "gamma"]}
    result = run_study(
        linked_after_b(tmp_path, 8), tmp_path / "out", **options, **QUICK
    )
    table = pd.read_csv(tmp_path / "out" / "change_edges.csv")
    assert table["pvalue_corrected"].min() == pytest.approx(2 * 2 / 2**8)
    assert "rose from" in result.findings[0]
    assert "s, between S1 and S0 (" in result.findings[0]
    assert "2 of them comparisons" in page_text(tmp_path / "out")


def test_a_dry_run_has_the_questions_and_the_refusal_of_the_real_one(tmp_path):
    table = linked_after_b(tmp_path, 2)
    options = {"tmin": -0.2, "change_from": (-0.2, 0)}
    with pytest.raises(ValueError, match="leaves no times") as refusal:
        run_study(table, tmp_path / "out", **options)
    with pytest.warns(RecordingFailedWarning, match="leaves no times"):
        planned = run_study(table, tmp_path / "out", dry_run=True, **options)
    assert planned.problems == [str(refusal.value)]
    assert planned.findings[0].startswith("Change from the baseline, in alpha")


def test_a_dry_run_without_recordings_lists_that_problem(tmp_path, capsys):
    (table := tmp_path / "study.csv").write_text(
        "subject,condition,path\n1,a,a_raw.fif\n"
    )
    assert main(["study", str(table), "--dry-run", "--out", str(tmp_path / "out")]) == 1
    printed = capsys.readouterr()
    assert "file" in printed.err
    assert "Problems: 1." in printed.out


@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.ComparabilityWarning")
@pytest.mark.slow
def test_a_single_value_needs_no_correction(tmp_path):
    recordings = [with_events(n, 32) for n in range(6)]
    table = write_event_study(tmp_path, recordings)
    edges = run_study(table, tmp_path / "out", contrast=["A", "B"], **QUICK).edges
    assert edges["pvalue"].between(0.1, 0.99).any()
    assert_allclose(edges["pvalue_corrected"], edges["pvalue"])


@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PositionWarning")
def test_results_do_not_pass_through_the_tables(tmp_path):
    names = ["=A1", "NA", "01"]
    recordings = [with_events(n, 26, kind="eeg", names=names) for n in range(2)]
    table = write_event_study(tmp_path, recordings, "B")
    first, again = (run_study(table, tmp_path / "out", **QUICK) for _ in range(2))
    assert {*first.edges["source"], *first.edges["target"]} == set(names)
    pd.testing.assert_frame_equal(first.edges, again.edges)
    pd.testing.assert_frame_equal(first.power, again.power)
