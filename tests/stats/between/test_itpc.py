"""ITPC between conditions of unequal size."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_pce import itpc, stats

INFO = mne.create_info(
    mne.channels.make_standard_montage("biosemi16").ch_names, 64.0, "eeg"
)
INFO.set_montage("biosemi16")
FREQS = [8, 10, 12, 20]
OPTIONS = {"n_cycles": 4, "decim": 8, "n_permutations": 199, "rng": 0}


def trials(count, seed, locked=(), phase=0.0):
    rng = np.random.default_rng(seed)
    times = np.arange(128) / 64
    data = rng.standard_normal((count, 16, 128))
    waves = np.cos(2 * np.pi * 10 * times + rng.vonmises(phase, 3, (count, 1, 1)))
    data[:, [INFO.ch_names.index(x) for x in locked]] += (
        2 * waves * np.exp(-(((times - 1) / 0.25) ** 2))
    )
    return mne.EpochsArray(data, INFO)


def test_a_locked_patch_is_one_cluster(tmp_path):
    sides = trials(40, 0, ["O1", "Oz", "O2"]), trials(40, 1)
    result = stats.itpc_test(*sides, FREQS, **OPTIONS)
    first, second = (itpc(x, FREQS, n_cycles=4, decim=8).data for x in sides)
    assert_allclose(result.estimate.get_data(), first - second, atol=1e-5)
    result.save(tmp_path / "test.nc")
    (members,) = (
        stats.read_stats(tmp_path / "test.nc").clusters.query("significant").members
    )
    assert {(x, x, 10, 1) for x in ("O1", "Oz", "O2")} <= set(members)
    assert (
        stats.itpc_test(
            *sides, FREQS, adjacency=None, **OPTIONS
        ).clusters.significant.sum()
        == 3
    )


def test_clusters_are_those_of_mne():
    result = stats.itpc_test(
        trials(20, 0, ["Cz"]), trials(50, 1), FREQS, threshold=0.2, **OPTIONS
    )
    numbers = result.cluster.get_data()
    passed = np.sign(result.statistic.get_data()) * (numbers > 0)
    adjacency = mne.stats.combine_adjacency(
        mne.channels.find_ch_adjacency(INFO, "eeg")[0], *numbers.shape[1:]
    )
    clusters = mne.stats.permutation_cluster_1samp_test(
        np.stack([passed] * 2),
        0.5,
        2,
        stat_fun=lambda x: x[0],
        adjacency=adjacency,
        out_type="mask",
    )[1]
    assert len(clusters) == numbers.max()
    assert all(np.ptp(numbers[own]) == 0 for own in clusters)


@pytest.mark.parametrize("locked", [(), INFO.ch_names])
def test_neither_size_nor_phase_is_a_difference(locked):
    tables = [
        stats.itpc_test(
            trials(15, seed, locked), trials(90, 10 + seed, locked, 2), FREQS, **OPTIONS
        ).to_data_frame()
        for seed in range(4)
    ]
    assert 0.02 < np.mean([x.pvalue <= 0.05 for x in tables]) < 0.09
    assert abs(np.mean([x.estimate for x in tables])) < 0.02


def test_bad_input():
    with pytest.raises(ValueError, match="usable channels"):
        stats.itpc_test(
            trials(9, 0), trials(9, 1).drop_channels("Oz"), FREQS, **OPTIONS
        )
    with pytest.raises(ValueError, match="square matrix for the 16"):
        stats.itpc_test(
            trials(9, 0), trials(9, 1), FREQS, adjacency=np.eye(3), **OPTIONS
        )
