import numpy as np
import pandas as pd
import pytest

from mne_pce import simulation
from mne_pce.study import run_study


@pytest.mark.slow
def test_a_study_also_has_one_set_of_sources(scalp, tmp_path, quick_study):
    rng = np.random.default_rng(0)
    rows = []
    shared = {
        "positions": scalp[1].positions,
        "orientations": rng.standard_normal((4, 3)),
    }
    for subject in range(7):
        for condition, strength in [("a", 0.8), ("b", 0.2)]:
            epochs, truth = simulation.simulate_scalp(
                [(0, 1, 0.025)],
                20,
                n_sources=4,
                strength=strength,
                sensors="biosemi32",
                rng=rng,
                **shared,
            )
            epochs.info["bads"] = epochs.ch_names[::3] + (
                epochs.ch_names[1:2] if subject == 0 else []
            )
            epochs.save(tmp_path / (file := f"{subject}{condition}-epo.fif"))
            rows.append((subject, condition, file))
    pd.DataFrame(rows, columns=["subject", "condition", "file"]).to_csv(
        table := tmp_path / "t.csv"
    )
    options = {"contrast": ("a", "b"), "reg": 0.1, "correction": "max"}
    result = run_study(table, out := tmp_path / "out", **options)
    pairs = truth.match(result.sources["alpha"].transform(epochs))
    for edges in (result.source_edges, pd.read_csv(out / "presence_source_edges.csv")):
        found = edges.query("significant")
        assert {
            frozenset(pairs[x][0] for x in edge)
            for edge in zip(found.source, found.target)
        } == {frozenset([0, 1])}
    led = pd.read_csv(out / "direction_source_edges.csv").query("significant")
    assert {(pairs[x.source][0], pairs[x.target][0]) for x in led.itertuples()} == {
        (0, 1)
    }
    assert "whole network of sources" in result.findings[0]
    assert "source_alpha_pce_imag_contrast" in result.tests
    assert len(result.quality) == 14
    assert set(result.edges.source) <= set(epochs.ch_names)
    before = {x: x.stat().st_mtime_ns for x in out.rglob("*.nc")}
    run_study(table, out, **options)
    assert before == {x: x.stat().st_mtime_ns for x in out.rglob("*.nc")}
    assert run_study(table, out, sources=False, **options).source_edges is None
    assert not list(out.rglob("*source*"))
