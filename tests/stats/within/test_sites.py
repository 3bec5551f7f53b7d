"""Phase-amplitude coupling between two sites, and one source seen twice."""

import nested
import numpy as np
import pytest
from nested import THETA_GAMMA

import mne_pce
from mne_pce import stats
from mne_pce.core.circular.bivariate import antisymmetric_terms
from mne_pce.exceptions import MixingWarning


def test_the_terms_sum_to_the_equation():
    rng = np.random.default_rng(0)
    slow, fast = rng.standard_normal((2, 3, 4, 50, 2)) @ [1, 1j]
    s, g = slow.reshape(3, -1), fast.reshape(3, -1)
    s = s - s.mean(axis=1, keepdims=True)
    expected = np.mean(s[0] * np.abs(g[2]) ** 2 - s[2] * (g[0] * g[2].conj()).real)
    expected /= np.sqrt(np.mean(np.abs(s[0]) ** 2)) * np.mean(np.abs(g[2]) ** 2)
    assert antisymmetric_terms(slow, fast).sum(axis=0)[0, 2] == pytest.approx(expected)


def test_one_source_gives_nothing_whatever_its_gains():
    source = sum(nested.nested(np.random.default_rng(0), 30))
    data = np.outer([1, -0.6, 3], source)[np.newaxis]
    con = mne_pce.pac_connectivity(
        data, sfreq=200, method="antisymmetric", **THETA_GAMMA
    )
    assert np.abs(con.get_data()).max() < 1e-6


@pytest.mark.parametrize("method", ["pce", "plv", "mi"])
@pytest.mark.slow
def test_a_source_seen_twice_is_warned_of(method):
    raw = nested.mixed(np.random.default_rng(1), 3, seconds=240)
    with pytest.warns(MixingWarning, match=r"S\d to S\d.* one source"):
        result = stats.pac_test(nested.cut(raw), method=method, rng=0, **THETA_GAMMA)
    assert not result.to_data_frame()["between_sites"].any()


def test_a_comodulogram_is_warned_of_too():
    epochs = nested.cut(nested.mixed(np.random.default_rng(1), 1))
    with pytest.warns(MixingWarning, match="one source"):
        result = stats.comodulogram_test(
            epochs, phase_freqs=[6], amp_freqs=[60], amp_width=30
        )
    assert not result["between_sites"].any()


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("method", ["pce", "antisymmetric"])
def test_coupling_between_sites_passes(method, continuous, tmp_path):
    raw = nested.between(np.random.default_rng(2))
    data = raw if continuous else nested.cut(raw)
    stats.pac_test(data, method=method, alpha=0.01, rng=0, **THETA_GAMMA).save(
        tmp_path / "pac.nc"
    )
    table = stats.read_stats(tmp_path / "pac.nc").to_data_frame()
    assert table.query("between_sites")[["source", "target"]].values.tolist() == [
        ["S0", "S1"]
    ]
