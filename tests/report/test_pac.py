"""Phase-amplitude coupling with slow phases, in both commands."""

import mne
import nested
import numpy as np
import pandas as pd
import pytest

from mne_pce.exceptions import WaveformWarning
from mne_pce.report import make_report
from mne_pce.study import run_study

pytestmark = pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PositionWarning")


def sleeper(seed, depth=0.9, phase=0.0, slow=(1.5, 3), fast=(32, 43), seconds=60):
    rng = np.random.default_rng(seed)
    signals = [
        2 * sum(nested.nested(rng, seconds, slow, fast, depth, phase)) for _ in range(2)
    ]
    return nested.recorded(rng, signals, "eeg")


def findings(folder):
    return pd.read_csv(folder / "pac_edges.csv").query("significant")


@pytest.mark.parametrize("phase", [0, -np.pi / 2])
def test_delta_phase_is_reported_with_its_preferred_phase(phase, tmp_path):
    make_report(sleeper(0, phase=phase), tmp_path, pac=("delta", "gamma"))
    own = findings(tmp_path).query("source == target")
    np.testing.assert_allclose(own["preferred_phase"], [phase] * 2, atol=0.25)
    assert not own["between_sites"].any()
    assert (tmp_path / "figures/delta-gamma_pac_phase.png").exists()


def test_slow_oscillations_need_no_option(tmp_path):
    raw = sleeper(0, slow=(0.5, 1.2), fast=(12, 15), seconds=300)
    raw.set_annotations(mne.Annotations(np.arange(0, 300, 30), 30, "N2"))
    make_report(
        raw, tmp_path, bands=[(12, 16)], events="N2", pac=[(0.5, 1.25), (12, 16)]
    )
    assert len(findings(tmp_path).query("source == target")) == 2


def test_short_epochs_are_told_a_length_that_works(tmp_path):
    raw = sleeper(0, slow=(0.5, 1.2), fast=(12, 15), seconds=300)
    pac = [(0.5, 1.25), (12, 16)]
    with pytest.raises(
        ValueError, match=r"too short for the filters.* at least \d+ s"
    ) as error:
        make_report(nested.cut(raw, 2), tmp_path, pac=pac)
    seconds = int(str(error.value).split("at least ")[1].split()[0])
    make_report(nested.cut(raw, seconds), tmp_path, pac=pac)
    assert len(findings(tmp_path).query("source == target")) == 2


def test_a_check_that_cannot_be_made_is_a_caveat(tmp_path, monkeypatch):
    monkeypatch.setattr("mne_pce.stats.within.waveform._FEWEST_CYCLES", 1000)
    with pytest.warns(WaveformWarning, match="could not be checked"):
        make_report(
            nested.cut(sleeper(0, seconds=100), 4)[:12],
            tmp_path,
            pac=("delta", "gamma"),
        )
    assert len(findings(tmp_path))


def test_spikes_are_named(tmp_path):
    rng = np.random.default_rng(0)
    signal = nested.spikes(rng)
    with pytest.warns(WaveformWarning, match="S0 rests on a few large transients"):
        make_report(
            nested.recorded(rng, [signal, 0 * signal]), tmp_path, pac=[(1, 4), (30, 80)]
        )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PCEWarning")
def test_a_study_keeps_who_has_it_and_finds_their_phase(tmp_path):
    rows = []
    for n in range(8):
        for state, depth in [("sleep", 0.9), ("wake", 0)]:
            rows.append((n, state, f"{n}_{state}_raw.fif"))
            sleeper([n, len(state)], depth, phase=1).save(tmp_path / rows[-1][2])
    table = pd.DataFrame(rows, columns=["subject", "condition", "file"])
    table.to_csv(tmp_path / "study.csv", index=False)
    result = run_study(
        tmp_path / "study.csv",
        tmp_path / "out",
        contrast=("sleep", "wake"),
        pac=("delta", "gamma"),
        reg=0.1,
    )
    assert "0 recordings failed" in repr(result)
    shared = findings(tmp_path / "out").query("source == target")
    assert shared["question"].tolist() == ["Preferred phase in sleep"] * 2
    np.testing.assert_allclose(shared["preferred_phase"], 1, atol=0.15)


@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PCEWarning")
def test_a_minute_of_real_sleep(data_file, tmp_path):
    make_report(
        data_file("ieeg/sleep/p002_N2.edf"),
        tmp_path,
        channel_type="seeg",
        pac=[(0.5, 1.5), (11, 16)],
    )
    assert pd.read_csv(tmp_path / "pac_edges.csv")["pvalue_corrected"].notna().all()
