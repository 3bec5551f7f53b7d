import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import ALPHA
from preparation import as_mne, noise

import mne_pce
from mne_pce import pce_connectivity_epochs, pce_connectivity_time, stats, to_matrix


def plv(data, **options):
    return to_matrix(
        pce_connectivity_time(data, method="plv", mode="hilbert", **options)
    )[1, 0]


def test_a_pulse_does_not_reach_a_slow_band():
    data = noise(2, 6000)
    pulse = 3 * np.sin(2 * np.pi * np.arange(6000) / 10)
    band = {"sfreq": 10, "fmin": 0.05, "fmax": 0.2}
    assert plv(data + pulse, **band) == pytest.approx(plv(data, **band), abs=0.01)
    with pytest.warns(RuntimeWarning, match="0.05 to 0.2 Hz lies outside it, at 1 Hz"):
        assert plv(data + pulse, transition=None, **band) > 0.9


@pytest.mark.parametrize("transition", [1.5, (1, 4), None])
def test_transition_is_that_of_mne(transition):
    raw = as_mne(noise(2, 8000) + noise(8000, seed=1))
    lower, upper = (
        ("auto", "auto") if transition is None else np.broadcast_to(transition, 2)
    )
    filtered = raw.copy().filter(
        10, 11, l_trans_bandwidth=lower, h_trans_bandwidth=upper
    )
    first, second = filtered.apply_hilbert().get_data()[:, 640:-640]
    expected = abs(np.exp(1j * np.angle(first / second)).mean())
    found = plv(raw, fmin=10, fmax=11, transition=transition, padding=5)
    assert found == pytest.approx(expected, abs=2e-3)


def test_auto_sharpens_as_far_as_the_data_allow():
    def widths(n_times, fmax):
        options = {
            "sfreq": 128,
            "mode": "hilbert",
            "fmin": 10,
            "fmax": fmax,
            "window": "all",
        }
        return pce_connectivity_epochs(
            noise(3, 2, n_times), method="plv", **options
        ).attrs["transition"][0]

    assert widths(1000, 14) == [2.5, 3.5]
    assert widths(1000, 11) == [1, 1]
    assert_allclose(widths(256, 11), 3.3 / 2, rtol=0.02)
    assert widths(170, 11) == [2.5, 2.5]
    result = stats.edge_test(as_mne(noise(3, 60 * 128)), fmin=10, fmax=10.5)
    assert result.pvalue.attrs["n_units"] == 12


@pytest.mark.parametrize(
    ("size", "run"),
    [
        (2, lambda x: stats.edge_test(x, **ALPHA | {"fmin": 30, "fmax": 45})),
        (
            30,
            lambda x: pce_connectivity_epochs(
                x, method="plv", fmin=40, fmax=44, faverage=True
            ),
        ),
        (30, lambda x: mne_pce.itpc(x, [36], n_cycles=7)),
        (
            3,
            lambda x: mne_pce.pac_connectivity(
                x, phase_band=(6, 10), amp_band=(25, 45)
            ),
        ),
        (
            3,
            lambda x: mne_pce.nm_connectivity(
                x, slow_band=(15, 25), fast_band=(30, 45), ratio=(2, 1)
            ),
        ),
    ],
)
def test_mains_is_named(size, run):
    data = noise(30, 4, 1024)
    run(as_mne(data, 256))
    turns = 50 * np.arange(1024) / 256 + np.random.default_rng(0).random((30, 1, 1))
    with pytest.warns(RuntimeWarning, match="lies outside it, at 50 Hz"):
        run(as_mne(data + size * np.sin(2 * np.pi * turns), 256))


def test_a_sweep_past_the_low_pass_is_ordinary(eeg):
    con = pce_connectivity_epochs(
        eeg[:10].pick(range(3)).filter(None, 30), method="plv"
    )
    assert con.freqs[-1] > 60


def test_an_offset_makes_no_edges():
    wavelet = {
        "mode": "cwt_morlet",
        "cwt_freqs": [6.0],
        "cwt_n_cycles": 3,
        "window": "all",
    }
    data = noise(60, 6, 256, seed=1)
    expected = stats.edge_test(as_mne(data), **wavelet).to_data_frame()
    for offset in (1, 100):
        found = stats.edge_test(as_mne(data + offset), **wavelet).to_data_frame()
        assert not found.significant.any()
        assert_allclose(found.unpenalized, expected.unpenalized, atol=2e-3)
        assert (
            mne_pce.itpc(as_mne(data + offset), [6.0], n_cycles=3).data[..., :13].mean()
            < 0.15
        )
        over_time = [
            pce_connectivity_time(as_mne(data + x), [6.0], "plv", True, n_cycles=2)
            for x in (0, offset)
        ]
        assert_allclose(*(x.get_data() for x in over_time), atol=2e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transition": 0}, "transition must be a finite number > 0"),
        ({"transition": "sharp"}, "'auto', None"),
        ({"transition": 0.5}, "needs 6.6.*transition >= 1.1"),
        ({"transition": 1, "mode": "fourier"}, "'fourier' has none"),
        ({"rank": 3}, "rank must be one of"),
    ],
)
def test_bad_arguments(chain, options, message):
    with pytest.raises(ValueError, match=message):
        pce_connectivity_epochs(chain, **ALPHA | options)
