"""Reports on recordings as people really have them."""

import re
import struct
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose
from preparation import as_mne, noise, one_edge

from mne_pce import simulation
from mne_pce.cli import main
from mne_pce.pipeline.epoching import Epoching
from mne_pce.pipeline.opening import read_file
from mne_pce.pipeline.positions import place_channels
from mne_pce.report import make_report

pytestmark = pytest.mark.filterwarnings("ignore:The channels have no positions, so")


def cut(data, events=None):
    return Epoching(events, None, None, 2.0, None, ()).prepare(data).epochs


@pytest.mark.slow
def test_eegmat_needs_no_options(eegmat, tmp_path, quick_figures):
    assert main(["run", str(eegmat / "Subject01_2.edf"), "--out", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Where the edges gather, EEG" in page
    assert re.search(r"Rank</td>\s*<td>1[5-9] of 19", page)
    assert "full gain from 8.8" in page


def test_bands_are_kept_apart(tmp_path, no_figures):
    raw = simulation.simulate_raw(one_edge(3), 200, sfreq=256, freq=11.5, rng=0)
    raw.apply_function(lambda x: x + 2e-5 * np.sin(2 * np.pi * 50 * raw.times))
    report = make_report(raw, tmp_path, bands=["alpha", "beta", "gamma"])
    table = pd.read_csv(tmp_path / "edges.csv")
    assert list(table.band[table.pce_significant]) == ["alpha"]
    assert table.plv[table.band != "alpha"].max() < 0.1
    assert Path(report.fname) == tmp_path.resolve() / "report.html"


def test_options_and_partly_flat_channels(tmp_path, capsys, no_figures):
    data = noise(40, 6, 256)
    data[:30, 1] = data[5:7, 4] = 0
    as_mne(data).save(path := tmp_path / "flat-epo.fif")
    out = tmp_path / "out"
    assert (
        main(
            ["run", str(path), "--out", str(out), "--reg", "0.3", "--amplitude", "0.5"]
        )
        == 0
    )
    (line,) = (
        x for x in capsys.readouterr().err.splitlines() if "lat" in x.split("fif")[1]
    )
    assert re.search(r"S1 \(75%.*5, 6 \(flat in S4", line)
    attrs = read_connectivity(out / "alpha_pce.nc").attrs
    assert (attrs["reg"][0], attrs["amplitude"][0], attrs["n_epochs_used"]) == (
        0.3,
        0.5,
        38,
    )


@pytest.mark.parametrize("text", ["boundary", "EDGE"])
def test_no_epoch_crosses_a_join(text):
    raw = as_mne(noise(3, 60 * 128)).set_annotations(
        mne.Annotations(np.arange(1, 60, 6), 0, text)
    )
    with pytest.warns(RuntimeWarning, match="10 of 30 epochs"):
        assert len(cut(raw)) == 20


def test_an_annotation_of_an_unused_channel_costs_no_epochs():
    raw = as_mne(noise(4, 60 * 128), kind=["eeg", "eeg", "eeg", "eog"])
    raw.set_annotations(
        mne.Annotations([0, 41], [30, 0.5], "BAD", ch_names=[["S3"], ["S0"]])
    )
    assert len(cut(raw)) == 29
    assert len(raw.annotations) == 2


def test_events_are_pooled_and_may_step_down(tmp_path, no_figures):
    stim = np.tile(np.repeat([0, 7, 5, 0], [300, 10, 10, 320]), 20)
    raw = as_mne(np.r_[noise(3, len(stim)), [stim]], kind=["eeg", "eeg", "eeg", "stim"])
    raw.set_annotations(
        mne.Annotations(np.arange(20) * 5 + 0.6, 0, np.tile(["a", "b"], 10))
    )
    assert_allclose(cut(raw, "5").events[:, 0] % 640, 310)
    assert [len(cut(raw, x)) for x in ("a", ["a", "b"], ["b", "5", "b"])] == [
        10,
        20,
        30,
    ]
    raw.save(path := tmp_path / "one_raw.fif")
    assert (
        main(
            [
                "run",
                str(path),
                "--events",
                "a",
                "--events",
                "b",
                "--out",
                str(tmp_path / "o"),
            ]
        )
        == 0
    )
    assert read_connectivity(tmp_path / "o" / "alpha_pce.nc").n_epochs_used == 20


def test_names_are_matched_to_a_montage():
    names = {
        "EEG Fp1": "Fp1",
        "Fc5.": "FC5",
        "EEG FP2-Ref": "Fp2",
        "T3": "T7",
        "EEG T6": "P8",
        "Cz..": "Cz",
    }
    raw, plain = (
        mne.io.RawArray(noise(6, 9), mne.create_info(list(x), 100, "eeg"))
        for x in (names, names.values())
    )
    with pytest.warns(RuntimeWarning, match="standard names.*_1005"):
        place_channels(raw.copy(), None)
    place_channels(raw, "biosemi64")
    expected = [x["loc"][:3] for x in plain.set_montage("biosemi64").info["chs"]]
    assert_allclose([x["loc"][:3] for x in raw.info["chs"]], expected)
    assert raw.ch_names == list(names)


def test_a_slow_band_blames_the_duration(tmp_path):
    with pytest.raises(
        ValueError, match=r"2 s are too short.*--duration\) to at least 50 s"
    ):
        make_report(as_mne(noise(3, 6000), 10), tmp_path, bands=(0.1, 0.4))


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_cnt_whose_header_miscounts_the_samples(dtype, tmp_path):
    counts = (300 * noise(1000, 4)).astype(dtype)
    header = bytearray(900 + 75 * 4)
    struct.pack_into("<H", header, 370, 4)
    struct.pack_into("<H", header, 376, 250)
    struct.pack_into("<i", header, 864, 777)
    struct.pack_into("<i", header, 886, len(header) + counts.nbytes)
    for n, place in enumerate([(1, 2), (5, 1), (3, 7), (8, 8)]):
        struct.pack_into(
            "<10s9x2f32xf8xf", header, 900 + 75 * n, b"S%d" % n, *place, 204.8, 1
        )
    (path := tmp_path / "a.cnt").write_bytes(
        header + counts.tobytes() + struct.pack("<Bii", 2, 0, 0)
    )
    try:
        mne.io.read_raw_cnt(path)
    except RuntimeError:
        assert_allclose(read_file(path).get_data(), 1e-6 * counts.T, rtol=1e-5)
    else:
        pytest.skip("this release of MNE guesses the size of the samples itself")


def test_bti_is_known_by_its_config(tmp_path, monkeypatch):
    monkeypatch.setattr(
        mne.io, "read_raw_bti", lambda *files: [x and x.name for x in files]
    )
    (path := tmp_path / "c,rfDC").touch()
    with pytest.raises(ValueError, match="Unsupported file type"):
        read_file(path)
    (tmp_path / "config").touch()
    assert read_file(path) == ["c,rfDC", "config", None]
    (tmp_path / "hs_file").touch()
    assert read_file(tmp_path) == ["c,rfDC", "config", "hs_file"]


@pytest.mark.filterwarnings("ignore:This filename")
@pytest.mark.parametrize("name", ["a-epo.fif", "a_raw.fif", "a.fif"])
def test_a_fif_file_is_read_by_its_content(chain, tmp_path, name):
    for data in (chain, mne.io.RawArray(chain.get_data()[0], chain.info)):
        data.save(tmp_path / name, overwrite=True)
        assert_allclose(read_file(tmp_path / name).get_data(), data.get_data(), 1e-6)
