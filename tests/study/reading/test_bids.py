"""Studies in the BIDS layout."""

import os
import shutil
import sys

import mne
import mne_bids
import pandas as pd
import pytest
from studies import design_of, recording, set_participants, write_bids

from mne_pce.cli import main
from mne_pce.pipeline.reading.sidecars import read_run
from mne_pce.study import run_study
from mne_pce.study.entries import Run

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def preview(source, **options):
    return run_study(source, source.parent / "unwritten", dry_run=True, **options)


@pytest.fixture(scope="module")
def _root(tmp_path_factory):
    """Two subjects in two sessions; the first has two runs, and a bad channel in one."""
    root = tmp_path_factory.mktemp("bids")
    places = [
        ("01", "pre", 1),
        ("01", "pre", 2),
        ("01", "post", 1),
        ("02", "pre", 1),
        ("02", "post", 1),
    ]
    for seed, (subject, session, run) in enumerate(places):
        raw = recording(seed, ["go/left", "none", "go/right", "none"], 28)
        raw.info["bads"] = raw.ch_names[:1] if run == 2 else []
        write_bids(root, raw, subject, "gng", session=session, run=run)
    set_participants(
        root, group=["patient", "control"], smoker=["yes", "no"], tall=["no", "yes"]
    )
    return root


@pytest.fixture
def root(_root, tmp_path):
    return shutil.copytree(_root, tmp_path / "bids")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "01 gng 3; 02 gng 2"),
        ({"contrast": ["post", "pre"]}, "01 post 1; 01 pre 2; 02 post 1; 02 pre 1"),
        ({"contrast": ["Go", "none"]}, "01 go 3; 01 none 3; 02 go 2; 02 none 2"),
        (
            {"contrast": ["left+right", "none"], "subject": 2},
            "02 left+right 2; 02 none 2",
        ),
        (
            {"contrast": ["patient", "control"], "session": "ses-pre"},
            "01 gng 2; 02 gng 1",
        ),
        (
            {"formula": "group * session", "run": [1], "subject": "sub-01"},
            "01 gng, post 1; 01 gng, pre 1",
        ),
    ],
)
def test_the_question_and_the_selection_tell_the_recordings(root, options, expected):
    entries = design_of(root, **options).entries
    assert (
        "; ".join(f"{x.subject} {x.condition} {len(x.runs)}" for x in entries)
        == expected
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_nothing_is_pooled_or_chosen_silently(root):
    with pytest.warns(
        RuntimeWarning, match=r"sessions \(post, pre\) are pooled.*--session"
    ):
        design_of(root)
    with pytest.raises(
        ValueError, match="smoker and of tall; to choose, write tall=yes tall=no"
    ):
        design_of(root, ["yes", "no"], session="pre")
    assert list(
        design_of(root, ["tall=yes", "tall=no"], session="pre").sides["yes"]
    ) == ["02"]


def test_what_is_missing_is_named(root, monkeypatch):
    with pytest.raises(
        ValueError,
        match="sessions: post, pre; trial types: go/left, go/right, none; groups: control",
    ):
        design_of(root, ["go", "pre"])
    with pytest.raises(
        ValueError,
        match="(?s)no recording has the session 'mid'.*post, pre.*no column 'iq'",
    ):
        design_of(root, None, "iq", session=["pre", "mid"])
    monkeypatch.setitem(sys.modules, "mne_bids", None)
    with pytest.raises(ImportError, match='"bids" extra'):
        design_of(root)


def test_events_in_any_column(root):
    expected = preview(root, contrast=("go", "none")).quality
    assert list(expected.epochs_kept) == [42, 42, 28, 28]
    assert not any(expected.warnings)
    assert list(expected.channels) == [5, 5, 6, 6]
    for path in root.rglob("*_events.tsv"):
        events = pd.read_csv(path, sep="\t").rename(columns={"trial_type": "stim_type"})
        events.assign(value=1.0 + (events.stim_type == "none")).to_csv(
            path, sep="\t", index=False
        )
    for contrast in [("go", "none"), ("value=1", "value=2")]:
        assert list(preview(root, contrast=contrast).quality.epochs_kept) == [
            42,
            42,
            28,
            28,
        ]
    assert list(preview(root, events="go").quality.epochs_kept) == [42, 28]


def test_an_inherited_sidecar_is_watched(root, tmp_path, quick_study):
    for path in list(root.rglob("*_channels.tsv")):
        shared = path.replace(root / "task-gng_channels.tsv")
    shared.write_text(shared.read_text("utf-8").replace("bad", "good"), "utf-8")
    options = {"subjects": "02", "session": "pre", "reg": 0.1}
    assert len(run_study(root, tmp_path / "out", **options).edges) == 45
    shared.write_text(shared.read_text("utf-8").replace("good", "bad", 1), "utf-8")
    assert len(run_study(root, tmp_path / "out", **options).edges) == 30


@pytest.mark.skipif(os.name == "nt", reason="needs symbolic links")
def test_annexed_files_keep_their_place(root):
    expected = preview(root).quality
    (store := root / ".git" / "annex" / "objects").mkdir(parents=True)
    files = sorted(x for x in root.rglob("*_eeg.*") if ".json" not in x.suffixes)
    for number, path in enumerate(files):
        path.symlink_to(path.replace(store / f"SHA256E-{number}{path.suffix}"))
    pd.testing.assert_frame_equal(preview(root).quality, expected)
    (table := root.parent / "table.csv").write_text(
        f"subject,condition,file\n1,a,{files[1]}"
    )
    assert not preview(table).problems
    (store / "SHA256E-0.eeg").unlink()
    for source in (root, table):
        (problem,) = preview(source).problems
        assert "content is absent" in problem


def test_cleaned_derivatives(root):
    for subject in ("01", "02"):
        (folder := root / "derivatives" / "pipeline" / f"sub-{subject}" / "eeg").mkdir(
            parents=True
        )
        raw = recording(0, ["go/left", "stop"], 30)
        epochs = mne.Epochs(raw, tmin=0, tmax=1.5, baseline=None, preload=True)
        epochs.save(folder / f"sub-{subject}_task-gng_epo.fif")
        epochs[4:].save(folder / f"sub-{subject}_task-gng_proc-clean_epo.fif")
    for contrast, counts in [
        (("go", "stop"), [13] * 4),
        (("patient", "control"), [26] * 2),
    ]:
        assert (
            list(
                preview(
                    root / "derivatives" / "pipeline", contrast=contrast
                ).quality.epochs_kept
            )
            == counts
        )


def test_contacts_are_not_matched_across_patients(tmp_path, quick_study):
    for subject in "12":
        raw = recording(int(subject), ["go", "stop"], 26).set_montage(None)
        write_bids(
            tmp_path / "bids",
            raw.set_channel_types(dict.fromkeys(raw.ch_names, "seeg")),
            subject,
        )
    with pytest.warns(RuntimeWarning, match="not matched by name"):
        result = run_study(
            tmp_path / "bids", tmp_path / "out", contrast=("go", "stop"), reg=0.1
        )
    assert list(result.edges.source) == ["all contacts"] * 2
    assert len(list(result.folder.glob("subjects/*/alpha_pce.nc"))) == 4


@pytest.mark.slow
def test_eegmat_with_a_covariate(eegmat, tmp_path, quick_study):
    scores = pd.read_csv(eegmat / "subject-info.csv")[:5]
    root = tmp_path / "bids"
    for subject in scores.iloc[:, 0]:
        for number, task in enumerate(["rest", "arithmetic"], 1):
            path = mne_bids.BIDSPath(subject[-2:], task=task, root=root, datatype="eeg")
            mne_bids.write_raw_bids(
                mne.io.read_raw(eegmat / f"{subject}_{number}.edf"),
                path,
                overwrite=True,
                verbose="error",
            )
    set_participants(root, score=scores.iloc[:, 1])
    words = "--contrast arithmetic rest --covariate score --reg 0.01 --tmax 26 --sources false"
    assert (
        main(
            [
                "study",
                *words.split()[:3],
                str(root),
                *words.split()[3:],
                "--out",
                str(tmp_path / "out"),
            ]
        )
        == 0
    )
    edges = pd.read_csv(tmp_path / "out" / "group_edges.csv")
    assert edges.pvalue.notna().sum() == 3 * 19 * 18 / 2
    assert set(edges.question) == {"Slope of arithmetic minus rest with score"}


def test_blocks_of_eegmmidb(eegmmidb, tmp_path):
    for run in (4, 8):
        path = mne_bids.BIDSPath(
            "1", task="imagery", run=run, root=tmp_path / "bids", datatype="eeg"
        )
        mne_bids.write_raw_bids(
            mne.io.read_raw(eegmmidb / f"S001R0{run}.edf"),
            path,
            overwrite=True,
            verbose="error",
        )
    assert list(
        preview(tmp_path / "bids", contrast=("T1+T2", "T0")).quality.epochs_kept
    ) == [60, 60]
    assert list(
        preview(tmp_path / "bids", contrast=("T1+T2", "T0"), tmin=0).quality.epochs_kept
    ) == [30, 30]


def test_rest_without_events_and_with_an_ecg_gives_no_warning(tmp_path, recwarn):
    raw = recording(0, ["go"], 8).set_annotations(None)
    raw.rename_channels(
        dict(zip(raw.ch_names, ["ECG", "Fz", "Cz", "Pz", "Oz", "C3", "C4"]))
    )
    raw.set_channel_types({"ECG": "ecg"}).set_montage("biosemi64")
    read = read_run(Run(write_bids(tmp_path, raw, "01").fpath, root=tmp_path))
    assert read.get_channel_types()[:2] == ["ecg", "eeg"]
    assert not [x.message for x in recwarn if x.category is RuntimeWarning]


def with_sidecar(folder, change):
    """Write a recording whose first channel is bad, and change its list of channels."""
    raw = recording(0, ["go"], 8).load_data()
    raw.info["bads"] = raw.ch_names[:1]
    path = write_bids(folder, raw, "01").fpath
    (sidecar,) = folder.rglob("*_channels.tsv")
    change(pd.read_csv(sidecar, sep="\t")).to_csv(sidecar, sep="\t", index=False)
    for positions in [*folder.rglob("*electrodes*"), *folder.rglob("*coordsystem*")]:
        positions.unlink()
    return raw, Run(path, root=folder)


@pytest.mark.parametrize(
    ("change", "n_warnings"),
    [
        (lambda x: x[::-1], 0),
        (lambda x: x.assign(name=x["name"].str.lower() + "."), 0),
        (lambda x: x.assign(name="new" + x["name"]), 1),
    ],
)
def test_a_sidecar_that_orders_or_names_the_channels_anew(
    tmp_path, recwarn, change, n_warnings
):
    raw, run = with_sidecar(tmp_path, change)
    read = read_run(run)
    (bad,) = read.info["bads"]
    assert raw.ch_names[0].lower() in bad.lower()
    assert read.get_data([bad]) == pytest.approx(raw.get_data([0]), rel=1e-5, abs=1e-12)
    assert sum("by their order" in str(x.message) for x in recwarn) == n_warnings


def test_a_sidecar_that_does_both_is_refused(tmp_path):
    _, run = with_sidecar(tmp_path, lambda x: x.assign(name=x["name"] + ".")[::-1])
    with pytest.raises(ValueError, match="list the channels in the recording's order"):
        read_run(run)
