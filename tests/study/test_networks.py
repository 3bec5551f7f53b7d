"""A study leads with each person's own network."""

import numpy as np
import pandas as pd
import pytest
from planted import page_text, write_conditions

import mne_pce
from mne_pce import simulation, stats
from mne_pce.exceptions import SourceWarning
from mne_pce.report import make_report
from mne_pce.study import run_study

PLACES = (
    np.array([(-45, -20, 50), (45, -15, 50), (0, -60, 30), (0, 55, 35), (0, 0, 65)])
    / 1e3
)


def person(seed, snr=10):
    head = {
        "edges": [(0, 1, 0.02), (1, 2, 0.025)],
        "n_epochs": 60,
        "n_sources": 5,
        "sensors": "biosemi32",
        "positions": PLACES
        + np.random.default_rng(seed).normal(0, 0.005, PLACES.shape),
        "snr": snr,
        "rng": seed,
    }
    rest = simulation.simulate_scalp(**head)[0]
    task = simulation.simulate_scalp(strength=[0.7, 0.25], **head)[0]
    return {"rest": rest[:30], "task": task[30:]}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PCEWarning")
def test_a_study_finds_what_is_shared_and_what_changes(tmp_path, quick_study):
    people = {f"s{n}": person(n) for n in range(8)} | {"<flat>": person(8, snr=-40)}
    rows = [(name, x, own[x]) for name, own in people.items() for x in own]
    table, out = write_conditions(tmp_path, rows), tmp_path / "out"
    options = {"contrast": ("task", "rest"), "reg": 0.1, "n_permutations": 300}
    with pytest.warns(SourceWarning, match="<flat> has no network"):
        result = run_study(table, out, **options)
    whole, edges, shared, *others = result.findings
    assert (
        "whole network of sources, 8 subjects" in whole
        and "time is not controlled" in whole
    )
    assert "between own sources" in edges and "was stronger in rest" in edges
    assert "2 edges of direct lagged coupling recur" in shared
    assert "between sources, 9 subjects" in others[0] and not result.failed
    assert "Common sources: one set of filters for everyone" in page_text(out)
    assert pd.read_csv(out / "contrast_shared_edges.csv")["beyond_power"].sum() == 1
    assert len(pd.read_csv(out / "shared_edges.csv")) == 2
    assert set(pd.read_csv(out / "shared_values.csv")["subject"]) == set(
        list(people)[:8]
    )
    assert pd.read_csv(out / "networks.csv")["strength"].count() == 16

    # The script's lines give the same, from the saved networks and from the data.
    saved = [
        mne_pce.read_network(out / f"subjects/s{n}/alpha_network.nc") for n in range(8)
    ]
    again = mne_pce.subject_network(people["s0"], fmin=8, fmax=13)
    pd.testing.assert_frame_equal(
        saved[0].to_data_frame(), again.to_data_frame(), atol=1e-3
    )
    expected = stats.network_test(saved, contrast=("task", "rest"))
    found = pd.read_csv(out / "network_tests.csv", index_col="measure")
    np.testing.assert_allclose(
        found[["estimate", "ci_low"]], expected[["estimate", "ci_low"]]
    )

    # A run that was killed before its last network makes only that one again.
    (out / "subjects/s7/alpha_network.nc").unlink()
    before = {x: x.stat().st_mtime_ns for x in out.rglob("*_network.nc")}
    assert run_study(table, out, **options).findings == result.findings
    assert (
        before.items()
        < {x: x.stat().st_mtime_ns for x in out.rglob("*_network.nc")}.items()
    )


def test_a_report_gives_the_strength_and_the_reliability(tmp_path, no_figures):
    epochs = person(0)["rest"]
    make_report(epochs, tmp_path)
    row = pd.read_csv(tmp_path / "networks.csv").iloc[0]
    expected = mne_pce.subject_network(epochs, fmin=8, fmax=13).to_data_frame().iloc[0]
    assert row["strength"] == pytest.approx(expected["strength"], rel=0.01)
    assert f"a reliability of {row['reliability']:.2f}" in page_text(tmp_path)
