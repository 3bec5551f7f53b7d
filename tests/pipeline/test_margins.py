"""Epochs of a continuous recording get their phases from the data around them."""

import mne
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose
from scipy.signal import hilbert

from mne_pce import pac_connectivity, simulation
from mne_pce.phases.settings import band_settings
from mne_pce.pipeline.bands import fit_band, plan_band
from mne_pce.pipeline.cleaning import Cleaning
from mne_pce.pipeline.epoching import Epoching
from mne_pce.pipeline.margins import margin_of, narrowed, neighbour_chains
from mne_pce.recording.inputs import read_recording
from mne_pce.report import make_report
from mne_pce.stats.common.units import neighbours_as_one

SFREQ = 128.0
NAMES = ["Fz", "Cz", "Pz", "Oz"]


def recording(seconds=60, seed=0):
    values = np.random.default_rng(seed).standard_normal((4, round(seconds * SFREQ)))
    values[1] += np.roll(values[0], 3)
    info = mne.create_info(NAMES, SFREQ, "eeg").set_montage("biosemi32")
    return mne.io.RawArray(1e-5 * values, info, first_samp=77)


def prepare(raw, events=None, **cleaning):
    return Epoching(events, None, None, 2.0, None, (), Cleaning(**cleaning)).prepare(
        raw
    )


def test_phases_are_those_of_filtering_first():
    raw = recording()
    prepared = prepare(raw)
    settings = band_settings(read_recording(prepared.epochs), (8, 13), "")
    margin = margin_of(settings, SFREQ)
    settings |= {"reg": 0.1}
    analysis = plan_band(prepared.widened(margin), (8, 13), settings, margin)
    found = fit_band(analysis, "alpha", settings, margin, 1)
    width = {f"{x}_trans_bandwidth": settings["transition"] for x in "lh"}
    filtered = raw.filter(settings["fmin"], settings["fmax"], **width).get_data()
    phases = np.angle(hilbert(filtered))
    expected = abs(np.exp(1j * (phases[0] - phases[1])).mean())
    assert found.estimates["plv"].values[0, 0, 0, 0] == pytest.approx(
        expected, abs=0.01
    )
    assert found.tests["pce"].attrs["n_units"] == 15
    assert found.tests["plv"].attrs["n_units"] == 10


@pytest.mark.parametrize(
    "cleaning", [{}, {"reference": "average"}, {"reference": "Oz", "picks": NAMES[:3]}]
)
def test_margins_are_cleaned_like_the_epochs_around_events(cleaning):
    raw = recording()
    raw.set_annotations(mne.Annotations(np.arange(2, 56, 3), 0, "tone"))
    prepared = prepare(raw, "tone", **cleaning)
    wide = prepared.widened(64)
    assert_allclose(
        narrowed(wide, 64).get_data(), prepared.epochs.get_data(), atol=1e-18
    )
    assert wide.tmin == -1
    # Events are 3 s apart, so one epoch's last sample is the next one's first.
    assert (
        np.mean(
            np.isclose(wide.get_data()[1:, 0, 0], wide.get_data()[:-1, 0, -1], atol=0)
        )
        > 0.8
    )


@pytest.mark.filterwarnings("ignore:1 of 30 epochs are left out")
@pytest.mark.parametrize("gap", ["BAD", "EDGE boundary", "rejected", "flat"])
def test_nothing_comes_from_a_gap(gap):
    raw = recording()
    values = raw.get_data()
    values[:, 1290:1500] *= {"BAD": np.nan, "rejected": 1000, "flat": 0}.get(gap, 1)
    raw = mne.io.RawArray(values, raw.info)
    if gap in ("BAD", "EDGE boundary"):
        raw.set_annotations(mne.Annotations(10.05, 1.7, gap))
    prepared = prepare(raw, reject=1e-3)
    before = prepared.widened(76).get_data()[4]  # It ends at sample 1280.
    assert len(prepared.epochs) == 29
    assert np.isfinite(before).all()
    assert (
        0
        < np.ptp(before[:, -60:], axis=1).min()
        < np.ptp(before[:, -60:], axis=1).max()
        < 2e-6
    )


def test_only_close_epochs_share_a_block():
    raw = recording(200)
    onsets = np.r_[np.arange(2, 100, 2.1), np.arange(110, 190, 8)]
    wide = prepare(raw.set_annotations(mne.Annotations(onsets, 0, "x")), "x").widened(
        64
    )
    units = neighbours_as_one(neighbour_chains(wide, 64), 15)
    assert np.bincount(units.labels).tolist() == [3] * 15 + [2] + [1] * 10


@pytest.mark.parametrize(
    ("first", "low", "high"), [(True, 0.98, 1.02), (False, 0.2, 0.5)]
)
def test_a_report_uses_the_whole_recording_and_says_so(
    tmp_path, no_figures, first, low, high
):
    make_report(recording(), tmp_path, bands="theta", reg=0.1, filter_first=first)
    attrs = read_connectivity(tmp_path / "theta_pce.nc").attrs
    seconds = np.ravel(attrs["n_samples"])[0] * attrs["decim"] / SFREQ
    assert low < seconds / 60 < high
    said = "cover 60 s of the recording" in (tmp_path / "report.html").read_text(
        "utf-8"
    )
    assert said == first


def test_pac_in_a_report_is_that_of_the_whole_recording(tmp_path, no_figures):
    epochs = simulation.simulate_pac(n_epochs=1, duration=80, rng=0)
    raw = mne.io.RawArray(epochs.get_data()[0], epochs.info)
    bands = {"phase_band": (4, 8), "amp_band": (45, 75)}
    make_report(raw, tmp_path, bands="theta", reg=0.1, pac=list(bands.values()))
    (path,) = tmp_path.glob("*_pac.nc")
    found = read_connectivity(path)
    whole = pac_connectivity(raw, reg=0.1, **bands)
    assert np.ravel(found.attrs["n_samples"]) == pytest.approx(
        whole.attrs["n_samples"], rel=0.03
    )
    assert_allclose(found.get_data(), whole.get_data(), atol=0.03)
    assert whole.get_data().max() > 1


@pytest.mark.filterwarnings("ignore:Responses that are locked")
@pytest.mark.parametrize("first", [True, False])
def test_a_contrast_sees_the_ends_of_its_epochs(tmp_path, no_figures, first):
    rng = np.random.default_rng(0)
    onsets = np.arange(2, 240, 3)
    values = rng.standard_normal((4, 242 * 128))
    for start in (128 * (onsets[::2] + 1.15)).astype(int):
        values[1, start : start + 44] = values[0, start - 3 : start + 41]
    raw = mne.io.RawArray(1e-5 * values, mne.create_info(NAMES, SFREQ, "eeg"))
    raw.set_montage("biosemi32").set_annotations(
        mne.Annotations(onsets, 0, ["a", "b"] * 40)
    )
    make_report(raw, tmp_path, contrast=["a", "b"], reg=0.1, filter_first=first)
    found = pd.read_csv(tmp_path / "contrast_edges.csv").query("significant")
    assert [{x.source, x.target} for x in found.itertuples()] == [{"Fz", "Cz"}] * first
