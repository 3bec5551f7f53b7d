import re

import numpy as np
import pandas as pd
import pytest
from oracles import ALPHA, random_tree

from mne_pce import simulation, stats
from mne_pce.pipeline.bands import fit_band, plan_band
from mne_pce.questions.presence.pictures import n_doubtful
from mne_pce.report import make_report
from mne_pce.stats.common.wald import WaldTest


def fitted(epochs):
    settings = ALPHA | {"reg": 0.1}
    return fit_band(plan_band(epochs, (8, 12), settings, 0), "alpha", settings, 0, 1)


def test_one_fit_of_each_model_gives_what_three_tests_give(chain, monkeypatch):
    fits = []
    influences = WaldTest.influences
    monkeypatch.setattr(
        WaldTest, "influences", lambda *x: fits.append(1) or influences(*x)
    )
    study = fitted(chain)
    assert len(fits) == 2
    for method, null in [("pce", None), ("pce_imag", None), ("plv", "rayleigh")]:
        alone = stats.edge_test(chain, method=method, null=null, reg=0.1, **ALPHA)
        pd.testing.assert_frame_equal(
            study.tests[method].table(), alone.to_data_frame()
        )


def test_what_a_relay_could_explain_is_kept_apart():
    rng = np.random.default_rng(0)
    epochs = simulation.simulate_realistic(random_tree(rng), 200, snr=5, rng=rng)
    test = fitted(epochs).tests["pce"]
    loose = stats.edge_test(
        epochs, null="conditional", reg=0.1, **ALPHA
    ).significant.get_data()
    assert n_doubtful(test) > 3
    assert n_doubtful(test) + test.n_significant == loose.sum()


@pytest.mark.parametrize(
    ("lag", "words"),
    [
        (
            0,
            "no pair shows significant direct coupling with a lag.*from a strength of about "
            "0\\.\\d",
        ),
        (
            1.5,
            "1 of the 6 pairs is directly coupled with a lag, between .* \\(strength \\d",
        ),
    ],
)
def test_the_report_opens_with_the_answer(lag, words, tmp_path):
    epochs = simulation.simulate_epochs(
        simulation.network_from_edges([(1, 0, 2, lag)], 4), 60, rng=0
    )
    make_report(epochs, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    opening = re.search(f"<p>Alpha \\(8.13 Hz\\), among 4 sensors: {words}", page)
    assert opening.start() < page.index("<b>edge</b>")
    assert "Lachaux JP" in page
    assert "Nikulin" not in page
    names = {x.stem for x in tmp_path.glob("figures/*.png")}
    assert names == {x.stem for x in tmp_path.glob("figures/*.svg")}
    picture = (tmp_path / "figures" / "alpha_edges.svg").read_text("utf-8")
    assert "8\N{EN DASH}13 Hz" in picture
    assert ("Direct lagged coupling" in picture) == bool(lag)
