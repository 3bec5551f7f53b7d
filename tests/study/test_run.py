import os
import re
import signal
import subprocess
import sys
import time
from html import escape

import joblib
import mne
import numpy as np
import pandas as pd
import pytest
import studies
from statsmodels.stats.power import TTestPower
from studies import network, read_quickly, recording, write_study

from mne_pce import simulation, stats
from mne_pce.cli import main
from mne_pce.pipeline.opening import companions
from mne_pce.study import run_study

CONTRAST = ("task", "rest")
FIXED = {"contrast": CONTRAST, "reg": 0.1}
TABLES = ("group_edges.csv", "presence_edges.csv", "quality.csv")
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*was not tested", "ignore:There are too few subjects"
)


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    kappas = [(2.5, x) for x in np.linspace(0.05, 2, 8)]
    # Among Gaussian rhythms, a changed edge also changes the partial coherence beside it.
    return write_study(
        tmp_path_factory.mktemp("planted"), kappas, (50, 50), kind="phase"
    )


@pytest.fixture
def small(tmp_path):
    return write_study(tmp_path / "in", [(2, 1)] * 2, (20, 20))


def written(out):
    return {
        str(x.relative_to(out)): x.stat().st_mtime_ns
        for x in out.glob("subjects/*/*.nc")
    }


def rewritten(out, before):
    return {
        name.split(os.sep)[1]
        for name, when in written(out).items()
        if before.get(name) != when
    }


def assert_same_tables(first, second):
    for name in TABLES:
        pd.testing.assert_frame_equal(
            pd.read_csv(first / name), pd.read_csv(second / name), rtol=1e-6
        )


def test_the_planted_change_is_found(planted, tmp_path, quick_study):
    result = run_study(planted, tmp_path, contrast=CONTRAST, covariate="score")
    for question, sign in [("contrast", -1), ("covariate", 1)]:
        cluster = result.tests[f"alpha_pce_{question}"].clusters.loc[1]
        assert cluster["significant"]
        assert np.sign(cluster["mass"]) == sign
        assert {("T7", "F4"), ("C4", "T7")} <= {edge[:2] for edge in cluster["members"]}
    assert (
        "Direct coupling was stronger in rest than in task, in a cluster"
        in result.findings[1]
    )
    assert "task minus rest, that rose with the score" in result.findings[0]
    present = result.tests["alpha_pce_presence_b"].to_data_frame().significant
    assert list(present) == list(network(2)[np.tril_indices(6, -1)] != 0)
    assert (
        len(result.edges)
        == len(result.edges.drop_duplicates(["method", "source", "target"]))
        == 45
    )
    cons = [read_quickly(x) for x in sorted(tmp_path.glob("subjects/*/alpha_pce.nc"))]
    assert len({con.attrs["reg"][0] for con in cons}) == 1
    by_hand = stats.group_test(
        cons[1::2], cons[::2], correction="cluster"
    ).to_data_frame()
    table = pd.read_csv(tmp_path / "contrast_edges.csv").query("method == 'pce'")
    np.testing.assert_allclose(
        table[["estimate", "pvalue_corrected"]],
        by_hand[["estimate", "pvalue_corrected"]],
    )


def test_unequal_trial_counts_make_no_difference(tmp_path, quick_study):
    table = write_study(tmp_path / "in", [(1, 1)] * 6, (15, 60))
    result = run_study(table, tmp_path / "out", **FIXED)
    assert set(result.quality.epochs_used) == {15}
    assert not result.edges.significant.any()
    size = float(
        re.search(r"only from about Cohen's dz = ([\d.]+)", result.findings[0])[1]
    )
    assert TTestPower().power(size, 6, 0.05 / 15) == pytest.approx(0.8, abs=0.03)


@pytest.mark.slow
def test_groups_and_channels_by_name(tmp_path, quick_study):
    table = write_study(tmp_path / "in", [(2.5, 2.5), (0.2, 0.2)] * 5, (20, 20))
    epochs = mne.read_epochs(path := table.with_name("s0_0-epo.fif"))
    epochs.reorder_channels(epochs.ch_names[::-1]).drop_channels(["Fp1"])[:16].save(
        path, overwrite=True
    )
    result = run_study(table, tmp_path / "out", contrast=("a", "B"), reg=0.1)
    cluster = result.tests["alpha_pce_contrast"].clusters.loc[1]
    assert cluster["significant"]
    assert {"T7", "F4"} in [set(edge[:2]) for edge in cluster["members"]]
    assert set(result.quality.epochs_used) == {16}
    assert list(result.quality["rank"][:3]) == [5, 5, 6]
    result = run_study(table, tmp_path / "out", formula="group * condition", reg=0.1)
    assert "Direct coupling was stronger in a than in b" in result.findings[0]
    assert list(result.edges.groupby("question", sort=False).significant.any()) == [
        True,
        False,
        False,
    ]


@pytest.mark.slow
def test_only_what_changed_is_done_again(small, tmp_path, quick_study):
    run_study(small, out := tmp_path / "out", **FIXED)
    before = written(out)
    report = (out / "report.html").stat().st_mtime_ns
    run_study(small, out, **FIXED)
    assert (written(out), (out / "report.html").stat().st_mtime_ns) == (before, report)
    small.with_name("s0_1-epo.fif").touch()
    other = simulation.simulate_realistic(network(0), 20, sfreq=64, rng=1)
    other.save(small.with_name("s1_1-epo.fif"), overwrite=True)
    (out / "subjects" / "00_rest" / "alpha_plv.nc").write_text("damaged")
    run_study(small, out, **FIXED)
    assert rewritten(out, before) == {"01_task", "00_rest"}
    run_study(small, tmp_path / "fresh", **FIXED)
    assert_same_tables(out, tmp_path / "fresh")
    before = written(out)
    run_study(small, out, bands=["alpha", (9, 12)], **FIXED)
    assert before.items() < written(out).items()
    (out / "notes.txt").write_text("mine")
    run_study(small, out, bands=(9, 12), contrast=CONTRAST, reg=0.2)
    assert {
        read_quickly(x).attrs["reg"][0] for x in out.glob("subjects/*/9*_pce.nc")
    } == {0.2}
    assert before.items() < written(out).items()
    assert "alpha" in set(
        pd.read_csv(out / "earlier" / "9-12Hz+alpha" / "group_edges.csv").band
    )
    assert (out / "notes.txt").read_text() == "mine"


def test_a_foreign_folder_is_never_written(small, capsys):
    before = sorted(small.parent.iterdir())
    assert main(["study", str(small), "--out", str(small.parent), "--overwrite"]) == 1
    assert "no study wrote" in capsys.readouterr().err
    assert sorted(small.parent.iterdir()) == before


def test_a_failure_is_named_and_does_not_stop_the_rest(
    small, tmp_path, capsys, quick_study
):
    small.with_name("s1_0-epo.fif").write_text("not a recording")
    assert (
        main(
            [
                "study",
                str(small),
                "--out",
                str(out := tmp_path / "out"),
                "--contrast",
                *CONTRAST,
            ]
        )
        == 1
    )
    assert "error: 01, rest failed" in capsys.readouterr().err
    assert "01, rest: MNE cannot read" in (out / "report.html").read_text("utf-8")
    assert len(list(out.glob("subjects/*"))) == 3
    assert pd.read_csv(out / "group_edges.csv").estimate.notna().all()


@pytest.mark.slow
def test_names_stay_text(tmp_path, quick_study, quick_figures):
    odd = "<img src=x>$a_1$"
    formula = "=1+1"
    table = write_study(
        tmp_path / "in",
        [(2.5, 0.1)] * 6,
        (14, 14),
        {"F4": odd, "T7": formula},
        (odd, "../@x"),
    )
    pd.read_csv(table, dtype=str).replace({"subject": {"00": formula}}).to_csv(
        table, index=False
    )
    run_study(
        table, out := tmp_path / "out", contrast=(odd, "../@x"), reg=0.1, title=odd
    )
    page = (out / "report.html").read_text("utf-8")
    assert "<img src=x>" not in page
    assert f"<td>{escape(odd)}</td>" in page
    assert "Largest clusters" in page
    for name in TABLES:
        cells = pd.read_csv(out / name, dtype=str).stack().dropna()
        assert f"'{formula}" in set(cells)
        assert not cells.str.startswith("=").any()
    assert {x.name for x in tmp_path.iterdir()} == {"in", "out"}
    assert len(list(out.glob("subjects/*/alpha_pce.nc"))) == 12


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
@pytest.mark.slow
def test_a_killed_run_resumes(small, tmp_path, no_figures):
    out = tmp_path / "out"
    words = ["study", str(small), "--out", str(out), "--contrast", *CONTRAST]
    code = f"from mne_pce.cli import main; main({words})"
    with subprocess.Popen(
        [sys.executable, "-c", code], stderr=subprocess.DEVNULL
    ) as process:
        while len(list(out.glob("subjects/*"))) < 2 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    before = written(out)
    assert not (out / "group_edges.csv").exists()
    assert main(words) == 0
    assert "00_rest" not in rewritten(out, before)
    assert not list(out.rglob(".mne-pce-*"))
    run_study(small, tmp_path / "whole", contrast=CONTRAST)
    assert_same_tables(out, tmp_path / "whole")


def test_threads_give_the_local_result(small, tmp_path, quick_study):
    run_study(small, tmp_path / "local", **FIXED)
    with joblib.parallel_config(backend="threading"):
        run_study(small, tmp_path / "two", n_jobs=2, **FIXED)
    assert_same_tables(tmp_path / "local", tmp_path / "two")


@pytest.mark.slow
def test_three_conditions_and_two_bands(tmp_path, quick_study):
    table = write_study(
        tmp_path / "in", [(2.5, 1.2, 0.1)] * 7, [14] * 3, conditions="xyz", kind="phase"
    )
    options = {
        "contrast": list("xyz"),
        "bands": ["alpha", (8, 12)],
        "reg": 0.1,
        "correction": "max",
    }
    result = run_study(table, tmp_path / "out", **options)
    assert "strongest in x and weakest in z" in result.findings[0]
    cons = list(
        map(read_quickly, sorted(result.folder.glob("subjects/*/alpha_pce.nc")))
    )
    rows = pd.read_csv(table)
    by_hand = stats.model_test(
        cons,
        rows,
        "condition",
        term="condition",
        subject="subject",
        correction="max",
        n_permutations=5000,
    )
    found = result.edges.query("band == 'alpha' and method == 'pce'")
    np.testing.assert_allclose(
        found.pvalue_corrected,
        np.minimum(2 * by_hand.to_data_frame().pvalue_corrected, 1),
    )
    assert "6 of them comparisons" in (result.folder / "report.html").read_text("utf-8")


def test_a_dry_run_lists_all_problems(small, tmp_path, capsys):
    small.with_name("s1_0-epo.fif").write_text("not a recording")
    small.with_name("s1_1-epo.fif").unlink()
    words = ["study", str(small), "--out", str(out := tmp_path / "out"), "--dry-run"]
    assert main([*words, "--contrast", *CONTRAST, "--band", "gamma"]) == 1
    printed, errors = capsys.readouterr()
    for problem in (
        "row 5: s1_1-epo.fif does not exist",
        "01, rest: MNE cannot read",
        "Nyquist",
        "cannot be tested",
    ):
        assert problem in errors
    assert re.search(r"00 +task +s0_1-epo.fif +20", printed)
    assert "Contrast of task minus rest, 1 subject" in printed
    assert not out.exists()


def test_a_dry_run_names_an_unknown_column_once(small, tmp_path):
    with pytest.warns(RuntimeWarning, match="no column 'iq'"):
        result = run_study(
            small, tmp_path / "out", formula="condition * iq", dry_run=True
        )
    (problem,) = result.problems
    assert problem.endswith("group, score.")


def test_runs_that_lack_an_event(tmp_path):
    rows = ["subject,condition,file"]
    for number, kinds in enumerate([["left", "right"], ["left"], ["other"]]):
        recording(number, kinds).save(tmp_path / f"{number}_raw.fif")
        rows += [f"1,task,{number}_raw.fif"]
    (table := tmp_path / "study.csv").write_text("\n".join(rows))
    with pytest.warns(RuntimeWarning, match="runs 2_raw.fif have none of the events"):
        result = run_study(
            table, tmp_path / "out", events=["left", "right"], dry_run=True
        )
    assert list(result.quality.epochs_kept) == [28]


def test_every_part_of_a_split_file_is_watched(tmp_path):
    parts = [tmp_path / f"sub-1_split-0{n}_meg.fif" for n in (1, 2)] + [
        tmp_path / f"a_raw{x}.fif" for x in ("", "-1")
    ]
    for path in parts:
        path.touch()
    assert [companions(x) for x in parts[::2]] == [parts[:2], sorted(parts[2:])]


@pytest.mark.slow
def test_pac_across_subjects(tmp_path, quick_study):
    rows = ["subject,condition,file"]
    for seed in range(12):
        epochs = simulation.simulate_pac(
            "direct", 12, duration=3, depth=0.8 * (seed % 2), rng=seed
        )
        epochs.save(tmp_path / f"{seed}-epo.fif")
        rows += [f"{seed // 2},{CONTRAST[1 - seed % 2]},{seed}-epo.fif"]
    (table := tmp_path / "study.csv").write_text("\n".join(rows))
    result = run_study(
        table, tmp_path / "out", pac=["theta", (45, 75)], contrast=CONTRAST
    )
    edges = result.tests["theta-45-75Hz_pac_contrast"].to_data_frame()
    best = edges.loc[edges.estimate.idxmax()]
    assert (best.source, best.target, best.pvalue) == (*epochs.ch_names[::2], 1 / 32)


def test_pac_of_continuous_recordings_takes_all_their_time(tmp_path, quick_study):
    rows = ["subject,condition,file"]
    for condition, seconds in [("rest", 50), ("task", 30)]:
        epochs = simulation.simulate_pac(n_epochs=1, duration=seconds, rng=seconds)
        mne.io.RawArray(epochs.get_data()[0], epochs.info).save(
            tmp_path / f"{condition}_raw.fif"
        )
        rows += [f"1,{condition},{condition}_raw.fif"]
    (table := tmp_path / "study.csv").write_text("\n".join(rows))
    result = run_study(
        table,
        tmp_path / "out",
        bands="theta",
        pac=["theta", (45, 75)],
        contrast=CONTRAST,
    )
    rest, tested, task = (
        read_quickly(tmp_path / "out/subjects" / f"1_{x}/theta-45-75Hz_pac{y}.nc")
        for x, y in [("rest", ""), ("rest", "_as_tested"), ("task", "")]
    )
    # At 256 Hz, every fourth sample is used.
    assert [x.attrs["n_samples"][0] / 64 for x in (rest, tested, task)] == [30, 50, 30]
    assert set(result.quality["seconds_tested"]) == {30, 50}
    assert tested.get_data("dense")[0, 2] == tested.get_data().max() > 1


def test_one_subject_shares_nothing(tmp_path, quick_study):
    table = write_study(tmp_path / "in", [(4, 4)], (80, 80))
    findings = run_study(table, tmp_path / "out").findings
    assert findings
    assert all("too few to show what subjects share" in x for x in findings)


@pytest.mark.slow
def test_presence_takes_all_epochs_and_the_contrast_equally_many(tmp_path, quick_study):
    rows = ["subject,condition,file"]
    for subject in range(6):
        for condition, n_events in [("rest", 23), ("task", 11)]:
            name = f"{subject}_{condition}_raw.fif"
            studies.recording(10 * subject + n_events, n_events=n_events).save(
                tmp_path / name
            )
            rows.append(f"{subject},{condition},{name}")
    (tmp_path / "study.csv").write_text("\n".join(rows))
    out = tmp_path / "out"
    result = run_study(tmp_path / "study.csv", out, contrast=["rest", "task"], reg=0.1)
    seconds = result.quality.groupby("condition")[
        ["seconds_tested", "seconds_compared"]
    ].mean()
    assert seconds.to_numpy().tolist() == [[48, 24], [24, 24]]
    counts = {
        x.name: studies.read_quickly(x).attrs["n_epochs_used"]
        for x in out.glob("subjects/0_rest/alpha_plv*.nc")
    }
    assert (counts["alpha_plv.nc"], counts["alpha_plv_as_tested.nc"]) == (12, 24)
    assert result.findings[0].startswith("Contrast")
    page = (out / "report.html").read_text("utf-8")
    assert "Of 432 s of recordings, 432 s were used" in page
    assert (
        page.index("Contrast of")
        < page.index("<details>")
        < page.index("Edges present")
    )
