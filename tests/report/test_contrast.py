"""A report compares two kinds of event, and says whether the difference is only power."""

import mne
import numpy as np
import pandas as pd
import pytest
from loudness import rhythms

from mne_pce.questions.common.verdicts import HOLDS, MAY_BE_POWER
from mne_pce.report import make_report


def two_kinds(**second):
    epochs = mne.concatenate_epochs(
        [rhythms(0, n_epochs=150), rhythms(1, n_epochs=160, **second)]
    )
    epochs.events[150:, 2] = 2
    epochs.event_id = {"first": 1, "second": 2}
    return epochs


@pytest.mark.filterwarnings("ignore:The channels have no positions")
@pytest.mark.parametrize(
    ("second", "verdict"), [({"link": 0.2}, HOLDS), ({"gain": 0.4}, MAY_BE_POWER)]
)
def test_a_weaker_link_is_told_from_a_quieter_rhythm(
    tmp_path, quick_figures, second, verdict
):
    make_report(two_kinds(**second), tmp_path, contrast=["first", "second"], reg=0.01)
    table = pd.read_csv(
        tmp_path / "contrast_edges.csv", dtype={"source": str, "target": str}
    )
    link = ((table["source"] == "1") & (table["target"] == "0")).to_numpy()
    assert np.array_equal(table["significant"], link)
    assert np.array_equal(table["beyond_power"], link & (verdict == HOLDS))
    assert verdict in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"contrast": "first"}, "two kinds of event"),
        ({"contrast": ["first", "first"]}, "two kinds of event"),
        ({"contrast": ["first", "second"], "events": "first"}, "leave events out"),
        ({"contrast": ["first", "third"]}, "third"),
    ],
)
def test_a_contrast_needs_two_kinds(tmp_path, options, cause):
    with pytest.raises(ValueError, match=cause):
        make_report(two_kinds(), tmp_path, **options)
