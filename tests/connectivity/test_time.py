import mne
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import (
    EpochSpectralConnectivity,
    EpochSpectroTemporalConnectivity,
    read_connectivity,
)
from numpy.testing import assert_allclose, assert_array_equal
from oracles import explicit_fit, short_chain
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score

from mne_pce import pce_connectivity_time, simulation, stats, to_matrix

FIRST = simulation.network_from_edges([(0, 1, 3, 0)], 3)
SECOND = simulation.network_from_edges([(1, 2, 3, 0)], 3)


def test_each_epoch_is_its_own_fit(chain, tmp_path):
    chain.metadata = pd.DataFrame({"rt": np.arange(60.0)})
    con = pce_connectivity_time(chain, [10], "isolated", reg=0.2)
    values = mne.time_frequency.tfr_array_morlet(
        chain.get_data(), 128, [10.0], zero_mean=False
    )
    for epoch in (0, 41):
        expected = explicit_fit(np.angle(values[epoch, :, 0]), 0.2)
        assert_allclose(to_matrix(con)[epoch], expected, atol=1e-4)
    con.save(tmp_path / "con.nc")
    read = read_connectivity(tmp_path / "con.nc")
    assert type(read) is EpochSpectralConnectivity
    assert_array_equal(read.events, chain.events)
    assert_array_equal(read.metadata.rt, chain.metadata.rt)
    windows = pce_connectivity_time(
        chain, [10], "isolated", reg=0.2, window=1, overlap=0.5
    )
    assert type(windows) is EpochSpectroTemporalConnectivity
    expected = explicit_fit(np.angle(values[7, :, 0, 64:192]), 0.2)
    assert_allclose(to_matrix(windows, time=0)[7], expected, atol=1e-4)


def test_short_epochs_get_a_real_penalty():
    noise = np.random.default_rng(0).standard_normal((20, 16, 256))
    con = pce_connectivity_time(noise, [10], sfreq=128)
    assert con.attrs["reg"][0] > 1
    assert con.get_data().max() < 0.5
    with pytest.warns(
        RuntimeWarning, match=r"256 samples are worth about \d+ .* 16 signals"
    ):
        pce_connectivity_time(noise[:2], [10], sfreq=128, reg=0)


def test_sliding_windows_track_a_switch():
    raw = simulation.simulate_raw(lambda t: FIRST if t < 100 else SECOND, 200, rng=0)
    raw.set_annotations(mne.Annotations([50], [5], ["BAD_blink"]))
    raw[:, 50 * 128 : 55 * 128] = np.nan
    con = pce_connectivity_time(raw, [10], window=20, overlap=10)
    times = np.array(con.times)
    values = con.get_data()[:, :, 0]
    assert not ((times > 40) & (times < 65)).any()
    clear = abs(times - 100) > 10
    assert_array_equal((values[1, 0] > values[2, 1])[clear], (times < 100)[clear])


def test_joins_are_not_filtered_across():
    parts = [simulation.simulate_raw(FIRST, 20, rng=seed) for seed in (0, 1)]
    forward, backward = (
        pce_connectivity_time(
            mne.concatenate_raws([x.copy() for x in order]), [10], reg=0
        )
        for order in (parts, parts[::-1])
    )
    assert_allclose(forward.get_data(), backward.get_data(), atol=1e-5)


def test_features_tell_conditions_apart():
    epochs = [
        simulation.simulate_epochs(x, 40, duration=4, rng=n)
        for n, x in enumerate((FIRST, SECOND))
    ]
    data = np.concatenate([x.get_data() for x in epochs])
    features = pce_connectivity_time(data, [10], sfreq=128, padding=0.3).get_data(
        "raveled"
    )
    scores = cross_val_score(
        LogisticRegression(), features[..., 0], np.repeat([0, 1], 40)
    )
    assert scores.mean() > 0.8


def test_edge_test_on_raw_by_blocks():
    raw = simulation.simulate_raw(short_chain(2, 0.5), 120, sfreq=40, rng=0)
    table = stats.edge_test(raw, fmin=8, fmax=12).to_data_frame()
    assert list(table.significant[:3]) == [True, False, True]
    with pytest.raises(ValueError, match="3 blocks.*block_duration"):
        stats.edge_test(raw, freqs=[10], block_duration=30)
