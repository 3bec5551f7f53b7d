"""Ordinary files are read as MNE and mne-bids read them, and every recording is accounted for."""

import json
import re
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from studies import recording, set_participants, write_bids, write_study

from mne_pce.pipeline.cleaning import Cleaning
from mne_pce.pipeline.epoching import Epoching
from mne_pce.study import run_study
from mne_pce.study.folder import StudyFolder


def dry(source, **options):
    """Return the result of a dry run, and all that it warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = run_study(source, source.parent / "out", dry_run=True, **options)
    return result, " ".join(str(x.message) for x in caught)


def counts(source, **options):
    result, _ = dry(source, **options)
    assert not result.failed
    return dict(zip(result.quality["condition"], result.quality["epochs_kept"]))


def the(root, pattern):
    (path,) = root.rglob(pattern)
    return path


def edit_events(root, **columns):
    path = the(root, "sub*events.tsv")
    table = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False).assign(
        **columns
    )
    path.write_text("\n".join("\t".join(x) for x in [table.columns, *table.to_numpy()]))


@pytest.fixture
def root(tmp_path):
    return tmp_path / "bids"


def test_epoched_recordings(root):
    write_bids(root, recording(), "1")
    path = the(root, "sub*_eeg.json")
    sidecar = json.loads(path.read_text()) | {
        "RecordingType": "epoched",
        "EpochLength": 2,
    }
    path.write_text(json.dumps(sidecar))
    assert list(counts(root).values()) == [15]


def test_a_task_called_noise(root):
    for task in ("noise", "quiet"):
        write_bids(root, recording(), "1", task)
    assert len(counts(root, contrast=["noise", "quiet"])) == 2


@pytest.mark.parametrize(
    "columns",
    [
        {"text": ["a", '"Come', *"aaaaaaaaa", 'here!"', "a", "a"]},
        {"HED": "Sensory-event"},
    ],
)
def test_other_columns_cost_no_events(root, columns):
    write_bids(root, recording(), "1")
    edit_events(root, **columns)
    assert list(counts(root, events="go").values()) == [14]


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("trial_type", "Go", "'Go' are spelled almost"),
        ("trial_type", "go.", "'go.' are spelled almost"),
        ("onset", "n/a", "have no onset"),
        ("onset", "inf", "events.tsv of sub-1.* no number"),
    ],
)
def test_no_event_is_lost_in_silence(root, column, cell, message):
    write_bids(root, recording(), "1")
    cells = pd.read_csv(the(root, "sub*events.tsv"), sep="\t", dtype=str)[column]
    edit_events(root, **{column: [cell, *cells[1:]]})
    assert re.search(message, dry(root, events="go")[1])


def test_only_n_a_is_missing(root):
    write_bids(root, recording(kinds=["ba", "na"], n_events=29), "1")
    assert counts(root, contrast=["ba", "na"]) == {"ba": 15, "na": 14}


def test_a_contrast_takes_the_names_of_mne_bids(root):
    write_bids(root, recording(kinds=["a", "b"], n_events=29), "1")
    edit_events(root, trial_type="press")
    assert list(counts(root, contrast=["press/1", "press/2"]).values()) == [15, 14]


def test_a_boundary_that_is_only_a_value(root):
    write_bids(root, recording(n_events=20), "1")
    path = the(root, "sub*events.tsv")
    path.write_text(path.read_text("utf-8-sig") + "3.5\t0\tn/a\tboundary\t224\n")
    assert list(counts(root, events="go").values()) == [19]


def test_bad_spans_that_only_the_file_has(root):
    write_bids(root, raw := recording(n_events=20), "1")
    raw.annotations.append(10.6, 3.8, "BAD_muscle")
    mne.export.export_raw(the(root, "*.vhdr").with_suffix(".edf"), raw, verbose="error")
    for pattern in ("*.vhdr", "*.vmrk", "*.eeg", "*scans.tsv"):
        the(root, pattern).unlink()
    assert list(counts(root, events="go").values()) == [18]


def test_a_folder_of_bti_data_is_listed(root):
    (folder := root / "sub-1/meg/sub-1_task-rest_meg").mkdir(parents=True)
    for name in ("c,rfDC", "config", "hs_file"):
        (folder / name).touch()
    assert [subject for subject, _ in dry(root)[0].failed] == ["1"]


def test_columns_of_the_sessions(root):
    for session in "12":
        write_bids(root, recording(), "1", session=session)
    (root / "sub-1/sub-1_sessions.tsv").write_text(
        "session_id\tpill\nses-1\tdrug\nses-2\tsham\n"
    )
    assert len(counts(root, contrast=["drug", "sham"])) == 2


def test_quoted_participants_and_one_who_is_not_listed(root):
    for subject in "123":
        write_bids(root, recording(), subject)
    set_participants(
        root, group=["a", "b", "a"], participant_id=["sub-1", "sub-2", "sub-03"]
    )
    path = root / "participants.tsv"
    pd.read_csv(path, sep="\t").to_csv(
        path, sep="\t", index=False, quoting=2, na_rep="n/a"
    )
    result, said = dry(root, contrast=["a", "b"])
    assert list(result.quality["subject"]) == ["1", "2"]
    assert "3" in said
    assert "left out" in said


def test_runs_with_their_own_projectors(tmp_path):
    for seed in (0, 1):
        raw = recording(seed)
        raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1)).save(
            tmp_path / f"{seed}_raw.fif"
        )
    (table := tmp_path / "a.csv").write_text(
        "subject,condition,file\n1,a,0_raw.fif\n1,a,1_raw.fif"
    )
    assert counts(table) == {"a": 30}


def test_a_button_does_not_repeat_a_trigger():
    values = np.random.default_rng(0).standard_normal((3, 3300))
    values[2] = np.r_[
        np.zeros(100), np.tile(np.repeat([1, 257, 1, 0], [20, 10, 20, 150]), 16)
    ]
    raw = mne.io.RawArray(values, mne.create_info(3, 100.0, ["ecog", "ecog", "stim"]))
    assert len(Epoching("1", None, None, 2, None, ()).prepare(raw).epochs) == 16


def test_every_type_gets_the_average_reference():
    values = np.random.default_rng(0).standard_normal((6, 1000))
    raw = mne.io.RawArray(
        values, mne.create_info(6, 100.0, ["ecog"] * 3 + ["seeg"] * 3)
    )
    epochs = (
        Epoching(None, None, None, 2, None, (), Cleaning("average")).prepare(raw).epochs
    )
    assert all(
        abs(epochs.get_data(x).sum(axis=1)).max() < 1e-12 for x in ("ecog", "seeg")
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_names_bands_and_corrections_are_taken_at_their_word(tmp_path, quick_study):
    names = dict(zip(recording().ch_names, ["NA", "None", "nan"]))
    table = write_study(tmp_path, [(2, 1)] * 6, (12, 12), names)
    result = run_study(
        table,
        tmp_path / "out",
        contrast=["rest", "task"],
        bands=["alpha", (8, 13)],
        correction=None,
        reg=0.1,
    )
    assert set(result.edges["band"]) == {"alpha"}
    assert set(names.values()) <= {*result.edges["source"], *result.edges["target"]}
    assert "without correction" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_folder_has_one_writer(tmp_path):
    table = write_study(tmp_path, [(2, 1)], (12, 12))
    with (
        StudyFolder(tmp_path / "out").locked(),
        pytest.raises(OSError, match="(?i)another"),
    ):
        run_study(table, tmp_path / "out")


@pytest.mark.parametrize("seed", range(12))
def test_a_dry_run_of_a_damaged_study_accounts_for_everyone(tmp_path, seed):
    rng = np.random.default_rng(seed)
    path = write_study(tmp_path, [(2, 1)] * 4, (12, 12))
    table = pd.read_csv(path, dtype=str)
    table["subject"] = "person" + table["subject"]
    for row in rng.choice(len(table), 3, replace=False):
        file = tmp_path / table.loc[row, "file"]
        match rng.integers(6):
            case 0:
                file.unlink()
            case 1:
                file.write_bytes(file.read_bytes()[: rng.integers(3000)])
            case 2:
                mne.read_epochs(file)[:3].save(file, overwrite=True)
            case 3:
                table.loc[
                    table["subject"] == table.loc[row, "subject"], "condition"
                ] = "other"
            case 4:
                table.loc[row, "score"] = rng.choice(["", "n/a", "3 points"])
            case 5:
                file.write_text("not a recording")
    table.to_csv(path, index=False)
    covariate = [None, "score", "absent"][seed % 3]
    result, said = dry(path, contrast=["rest", "task"], covariate=covariate)
    listed = {*result.quality.get("subject", []), *(x for x, _ in result.failed)}
    assert all(x in listed or x in said for x in table["subject"])
    assert covariate != "absent" or "absent" in said
