"""A study tells coupling from power, and from the frequency of the peak."""

import warnings

import numpy as np
import pytest
from loudness import rhythms, write_recordings

from mne_pce import simulation
from mne_pce.study import run_study

pytestmark = pytest.mark.usefixtures("quick_study")


def studied(folder, rows, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = run_study(
            write_recordings(folder, rows),
            folder / "out",
            reg=0.1,
            correction="max",
            **options,
        )
    return result, " ".join(str(x.message) for x in caught)


def pairs(gain, link, kind):
    return [
        (n, name, rhythms([n, k], *own, n_epochs=24, kind=kind))
        for n in range(7)
        for k, (name, own) in enumerate(
            [("closed", (1.3, 0.8)), ("open", (gain, link))]
        )
    ]


@pytest.mark.slow
def test_sensors_get_no_verdict(tmp_path, quick_figures):
    result, said = studied(
        tmp_path, pairs(0.5, 0.8, "eeg"), contrast=["closed", "open"]
    )
    assert "measured higher in closed" in result.findings[0]
    assert "stronger" not in result.findings[0]
    assert "a change in the sources' power can explain" in result.findings[0]
    assert "power could explain" in said
    assert result.edges["beyond_power"].isna().all()
    assert (tmp_path / "out/figures/alpha_contrast_power.png").is_file()
    power = result.power.groupby("condition")["snr"].mean()
    assert power["closed"] - power["open"] == pytest.approx(
        20 * np.log10(1.3 / 0.5), abs=1
    )


@pytest.mark.parametrize(("link", "holds"), [(0.8, False), (0.1, True)])
@pytest.mark.slow
def test_contacts_are_matched(tmp_path, link, holds):
    result, _ = studied(tmp_path, pairs(0.6, link, "seeg"), contrast=["closed", "open"])
    assert result.edges["significant"].all()
    assert list(result.edges["beyond_power"]) == [holds] * 2
    assert ("This holds with matched noise" in result.findings[0]) == holds
    assert ("so power could explain it" in result.findings[0]) != holds
    assert ("was stronger" in result.findings[0]) == holds
    added = result.power.groupby("condition")["noise_added"].mean()
    assert added["open"] == 0 and 5 < added["closed"] < 8


@pytest.mark.slow
def test_sources_keep_only_the_edge_that_changed(tmp_path):
    rows = []
    for n in range(16):
        second = n % 2
        epochs, _ = simulation.simulate_scalp(
            [(0, 1, 0.025), (2, 3, 0.025)],
            24,
            n_sources=4,
            strength=[0.8, 0.2 if second else 0.8],
            snr=-4 if second else 6,
            sensors="biosemi32",
            positions=[
                (-0.04, -0.04, 0.08),
                (0.03, 0.05, 0.08),
                (0.04, -0.05, 0.06),
                (-0.04, 0.04, 0.07),
            ],
            orientations=np.tile([0, 0, 1], (4, 1)),
            rng=n,
        )
        epochs.drop_channels(epochs.ch_names[::3])
        rows.append((n // 2, ["loud", "quiet"][second], epochs))
    result, _ = studied(tmp_path, rows, contrast=["loud", "quiet"], sources=4)
    assert (
        result.source_edges["significant"].sum(),
        result.source_edges["beyond_power"].sum(),
    ) == (2, 1)
    assert "Power could explain the effect in a further 1 edge" in " ".join(
        result.findings
    )
    assert "Bastos" in (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_covariate_gets_the_warning(tmp_path):
    rows = [(n, "rest", rhythms(n, 0.3 + 0.15 * n, 0.8, n_epochs=24)) for n in range(9)]
    result, said = studied(tmp_path, rows, covariate="score")
    assert "so power could explain it" in result.findings[0]
    assert "Power could explain this effect" in " ".join(result.findings[1:])
    assert "a change in power could explain" in said


@pytest.mark.slow
def test_peaks_that_go_with_the_groups(tmp_path):
    rows = [
        (
            n,
            ["young", "old"][n % 2],
            rhythms(n, 2, peak=[10.5, 7.5][n % 2], n_epochs=24, kind="eeg"),
        )
        for n in range(10)
    ]
    result, said = studied(tmp_path, rows, contrast=["young", "old"])
    assert "--own-peak" in said and result.edges["significant"].any()

    flat = rhythms(10, 0, n_epochs=24, kind="eeg")
    (own := tmp_path / "own").mkdir()
    result, said = studied(
        own, [*rows, (10, "old", flat)], contrast=["young", "old"], own_peak=True
    )
    assert "peak frequency" not in said and not result.edges["significant"].any()
    centres = result.power.groupby("subject")[["fmin", "fmax"]].mean().mean(axis=1)
    assert list(centres[["s0", "s1", "s10"]]) == pytest.approx(
        [10.5, 7.5, 10.5], abs=0.3
    )
    assert "keep that band: s10" in (own / "out/report.html").read_text("utf-8")
