"""No study is lost to a date, a name, a stray file or its file system."""

import errno
from datetime import datetime, timezone

import mne
import numpy as np
import pytest
from planted import page_text, with_events, write_conditions, write_event_study
from studies import recording, write_bids

import mne_pce
from mne_pce.exceptions import DataWarning, FileWarning
from mne_pce.pipeline.reading.sidecars import Run, read_run
from mne_pce.recording.fif import read_info, write_info
from mne_pce.study import run_study

pytestmark = [
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PositionWarning"),
    pytest.mark.filterwarnings("ignore::mne_pce.exceptions.TooFewDataWarning"),
]


def kept(source, **options):
    result = run_study(source, source.parent / "out", dry_run=True, **options)
    assert not result.failed
    return result.quality["epochs_kept"].tolist()


def table_of(path):
    (table := path.with_name("study.csv")).write_text(
        f"subject,condition,file\n1,a,{path.name}"
    )
    return table


@pytest.mark.parametrize("year", [1877, 2020, 2076])
def test_the_cache_holds_any_date_and_name(tmp_path, year):
    names = ["A\N{PRIME}1", "a name of more than fifteen letters"]
    info = mne.create_info(names, 100, "seeg")
    info.set_meas_date(datetime(year, 6, 15, tzinfo=timezone.utc))
    info["bads"] = names[:1]
    info["description"] = "\N{CJK UNIFIED IDEOGRAPH-8133}"
    write_info(tmp_path / "a-info.fif", info)
    read = read_info(tmp_path / "a-info.fif", names)
    assert (read.ch_names, read["bads"]) == (names, names[:1])
    assert info["meas_date"].year == year


def test_a_study_of_such_a_recording(tmp_path):
    raw = recording().set_annotations(None)
    raw.rename_channels({raw.ch_names[0]: "A\N{PRIME}1"})
    raw.set_meas_date(datetime(2076, 1, 1, tzinfo=timezone.utc))
    raw.export(tmp_path / "a.vhdr", verbose="error")
    result = run_study(table_of(tmp_path / "a.vhdr"), tmp_path / "out", reg=0.1)
    assert result.quality["epochs_kept"].tolist() == [15]


def test_a_pause_of_brainvision_is_a_join(tmp_path):
    recording().set_annotations(None).export(tmp_path / "a.vhdr", verbose="error")
    with (tmp_path / "a.vmrk").open("a") as markers:
        markers.write("Mk1=New Segment,,1,1,0\nMk2=New Segment,,577,1,0\n")
    with pytest.warns(mne_pce.exceptions.PCEWarning) as caught:
        assert kept(table_of(tmp_path / "a.vhdr")) == [14]
    assert any(
        issubclass(x.category, DataWarning) and "join" in str(x.message) for x in caught
    )


@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.RecordingFailedWarning")
def test_the_twins_of_macos_are_no_sidecars(tmp_path):
    write_bids(root := tmp_path / "bids", recording(), "01")
    for path in [x for x in root.rglob("*") if x.is_file()]:
        path.with_name(f"._{path.name}").write_bytes(b"\0\5\26\7Mac OS X")
    assert kept(root, events="go") == [14]


def test_a_folder_with_litter_and_without_locks(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    (tmp_path / "out").mkdir()
    (tmp_path / "out" / ".DS_Store").touch()
    monkeypatch.setattr("fcntl.flock", refuse)
    table = write_conditions(tmp_path, [(1, "rest", recording())])
    with pytest.warns(FileWarning, match="has no locks"):
        run_study(table, tmp_path / "out", reg=0.1)
    assert (tmp_path / "out" / "report.html").is_file()


def test_stored_epochs_take_the_sidecars_types(tmp_path):
    (folder := tmp_path / "sub-1" / "eeg").mkdir(parents=True)
    epochs = mne.make_fixed_length_epochs(
        recording().set_annotations(None).set_montage(None), 2, preload=True
    )
    epochs.export(path := folder / "sub-1_task-a_eeg.set")
    types = zip(epochs.ch_names, ["EEG"] * 4 + ["VEOG", "GSR"])
    rows = ["name\ttype", *map("\t".join, types)]
    (folder / "sub-1_task-a_channels.tsv").write_text("\n".join(rows))
    read = read_run(Run(path, (), tmp_path))
    assert read.get_channel_types() == ["eeg"] * 4 + ["eog", "misc"]


def test_a_file_that_mne_bids_refuses_keeps_its_annotations(tmp_path):
    (folder := tmp_path / "sub-1" / "meg").mkdir(parents=True)
    raw = mne.io.RawArray(recording().get_data(), recording().info, first_samp=640)
    raw.set_annotations(mne.Annotations([5], [2], ["BAD_jump"]))
    raw.save(path := folder / "sub-1_task-a_meg.fif")
    (folder / "sub-1_task-a_events.tsv").write_text(
        "onset\tduration\tvalue\n1\t0\t1\n3\t0"
    )
    with mne.use_log_level("error"):
        read = read_run(Run(path, (), tmp_path))
    onsets = read.annotations.onset[read.annotations.description == "BAD_jump"]
    assert (onsets - read.first_time).tolist() == [5]


def test_a_new_bad_span_between_epochs_is_fitted_again(tmp_path):
    def kappa(raw, out):
        run_study(write_event_study(tmp_path, [raw], "B"), tmp_path / out, reg=0.1)
        return mne_pce.read_connectivity(
            min((tmp_path / out).rglob("alpha_pce.nc"))
        ).get_data()

    before = kappa(raw := with_events(0, 32), "old")
    raw.annotations.append(4.6 + 5 * np.arange(32), 2.8, "BAD_blink")
    after = kappa(raw, "old")
    assert np.abs(after - before).max() > 1e-3
    np.testing.assert_array_equal(after, kappa(raw, "new"))


def test_many_small_losses_are_counted_and_not_listed(tmp_path):
    rows = []
    for number in range(4):
        raw = recording(number, n_events=14 + number).set_annotations(None)
        raw[:, -128:] = 0
        rows.append((number, "rest", raw))
    run_study(write_conditions(tmp_path, rows), tmp_path / "out", reg=0.1)
    text = page_text(tmp_path / "out")
    assert "4 of 4 recordings each lost at most 1 epoch" in text
    assert "This concerns 0" not in text
