"""The allowance for mixing is an argument, and its default follows a mark that lasts."""

import mne
import pytest
from numpy.testing import assert_array_equal
from oracles import ALPHA

from mne_pce import find_sources, simulation, stats

LAGGED = ALPHA | {"method": "pce_imag", "reg": 0.01}


@pytest.fixture(scope="module")
def signals():
    epochs, _ = simulation.simulate_scalp(
        [(0, 1, 0.02), (1, 2, 0.02)], 40, n_sources=5, sensors="biosemi32", rng=0
    )
    return find_sources(epochs, fmin=8, fmax=13).transform(epochs)


def test_the_description_changes_no_pvalue(signals):
    edited = signals.copy()
    edited.info["description"] = "subject 01"
    before, after = (stats.edge_test(x, **LAGGED).pvalue for x in (signals, edited))
    assert_array_equal(before.get_data(), after.get_data())


def test_the_mark_survives_cropping_joining_and_saving(signals, tmp_path):
    joined = mne.concatenate_epochs([signals[:20], signals[20:]]).crop(tmax=1.9)
    joined.info["description"] = None
    joined.rename_channels({joined.ch_names[0]: "mine"}).pick(joined.ch_names[:3])
    joined.save(tmp_path / "own-epo.fif")
    read = mne.read_epochs(tmp_path / "own-epo.fif")
    assert stats.edge_test(read, **LAGGED).pvalue.attrs["mixing"] == 0.08


def test_a_number_gives_an_array_the_test_of_sources(signals):
    marked = stats.edge_test(signals, **LAGGED).pvalue
    plain, given = (
        stats.edge_test(
            signals.get_data(), sfreq=signals.info["sfreq"], mixing=x, **LAGGED
        ).pvalue
        for x in ("auto", 0.08)
    )
    assert plain.attrs["mixing"] == 0
    assert_array_equal(given.get_data(), marked.get_data())
    assert (plain.get_data("raveled") < marked.get_data("raveled")).any()


@pytest.mark.parametrize("mixing", [1, -0.1, "some", True])
def test_bad_mixing_is_refused(signals, mixing):
    with pytest.raises(ValueError, match="mixing is the share"):
        stats.edge_test(signals, mixing=mixing, **LAGGED)
