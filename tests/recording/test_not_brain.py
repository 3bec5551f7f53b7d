"""A device's line and a broken channel are named, and get no verdict."""

import mne
import numpy as np
import pytest
from planted import SFREQ, as_raw, background, page_text, rhythm

import mne_pce
from mne_pce import stats
from mne_pce.exceptions import DataWarning, LineNoiseWarning, SourceWarning
from mne_pce.phases.lines import shared_lines
from mne_pce.recording.inputs import read_recording
from mne_pce.report import make_report

BETA = {"fmin": 13, "fmax": 30}
FIT = BETA | {"faverage": True, "reg": 0.1, "method": "pce_imag"}


def stimulated(freq=20.13, size=0.5, n_signals=3):
    """The last two contacts get a line in the first 100 of 200 s."""
    rng = np.random.default_rng(0)
    times = np.arange(200 * SFREQ) / SFREQ
    signals = background(rng, n_signals, len(times))
    signals += 0.5 * rhythm(rng, len(times), freq=23, n_signals=n_signals)
    signals[-2:] += size * (times < 100) * np.sin(2 * np.pi * freq * times + [[0], [1]])
    notes = mne.Annotations([0, 100], 100, ["on", "off"])
    return as_raw(signals, "dbs").set_annotations(notes)


def on_and_off(raw):
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    return epochs[:50], epochs[50:]


@pytest.mark.parametrize("freq", [13.4, 16, 20.13, 27.75])
def test_a_line_is_found_in_any_kind_of_input(freq):
    raw = stimulated(freq, n_signals=40)
    onsets = np.cumsum(np.random.default_rng(0).integers(300, 400, 70))
    events = np.c_[onsets, 0 * onsets, 0 * onsets + 1]
    inputs = [raw, mne.Epochs(raw, events, tmin=0, tmax=2, baseline=None)]
    for data in inputs:
        lines = shared_lines(read_recording(data), [(13, 30)])
        assert lines == pytest.approx([freq], abs=0.05)
    assert not shared_lines(read_recording(raw), [(4, 12), (32, 45)])


def test_real_rhythms_are_no_lines_but_the_mains_is(eegmmidb):
    closed = read_recording(mne.io.read_raw(eegmmidb / "S001R02.edf").crop(0, 59))
    assert shared_lines(closed, [(1, 75)]) == pytest.approx([60], abs=0.05)


@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PowerWarning")
def test_nothing_beside_a_line_is_beyond_power():
    both = on_and_off(stimulated())
    with pytest.warns(LineNoiseWarning, match="20 Hz.*stimulator"):
        plain = stats.condition_test(*both, rng=0, **FIT)
        at_once = stats.condition_test(*both, match_power=True, rng=0, **FIT)
        copies = mne_pce.match_noise(both, rng=0, **BETA)
        matched = stats.condition_test(*copies, rng=0, **FIT)
        network = mne_pce.subject_network(dict(zip("ab", both)), **BETA)
    assert plain.to_data_frame()["significant"].any()
    for beyond in (at_once, stats.beyond_power(plain, matched)):
        assert not beyond.to_data_frame()["significant"].any()
    assert "line at 20 Hz" in network.dataset.attrs["unmatched"]


@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PCEWarning")
def test_a_report_does_not_vouch_for_a_line(tmp_path, no_figures):
    make_report(stimulated(), tmp_path, bands="beta", contrast=("on", "off"))
    text = page_text(tmp_path)
    assert "Noise could not be matched. The band holds a line at 20 Hz" in text
    assert "power does not explain it" not in text


def test_a_loud_channel_is_named_with_its_recording(eegmmidb):
    data = []
    for run in (1, 2):
        raw = mne.io.read_raw(eegmmidb / f"S004R0{run}.edf", preload=True).crop(0, 60)
        mne.datasets.eegbci.standardize(raw)
        raw.set_montage("biosemi64", on_missing="ignore").drop_channels(["T9", "T10"])
        raw.filter(1, None).set_eeg_reference()
        data.append(mne.make_fixed_length_epochs(raw, 2, preload=True))
    with pytest.warns(DataWarning, match="FT8 is over 8 times.* as bad"):
        mne_pce.pce_connectivity_epochs(data[0], **FIT)
    with pytest.warns((DataWarning, SourceWarning)) as caught:
        mne_pce.find_sources(data, fmin=8, fmax=13)
    said = {x.category: str(x.message) for x in caught}
    assert said[DataWarning].endswith("This concerns recording 0.")
    assert "FT8" in said[SourceWarning]
    assert "only those of eyes or muscle" in said[SourceWarning]


def test_channels_of_unlike_types_are_not_compared():
    signals = background(np.random.default_rng(0), 16, 2560)
    signals[:6] *= 1000
    recording = read_recording(as_raw(signals, ["ecog"] * 6 + ["seeg"] * 10))
    assert len(recording.nodes) == 16
