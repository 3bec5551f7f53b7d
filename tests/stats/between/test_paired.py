"""A window against its own baseline."""

import numpy as np
import pytest
import scipy.stats
from confounds import FOURIER
from numpy.testing import assert_allclose
from oracles import flagged
from preparation import as_mne

from mne_pce import stats
from mne_pce.core.inference.welch import GroupDifference

# The signals that get coupled get louder too.
pytestmark = pytest.mark.filterwarnings("ignore:A change in power")
OPTIONS = {"paired": True, "reg": 0.1, "n_permutations": 199, "rng": 0, **FOURIER}


def windows(rise, n_pairs=3, seed=0):
    """Return halves of epochs whose coupling varies by trial; that of the first pair rises."""
    rng = np.random.default_rng(seed)
    data = rng.standard_normal((60, 2 * n_pairs, 512))
    gains = np.tile(rng.uniform(0, 2, (60, n_pairs, 1)), 512)
    gains[:, 0, 256:] += rise
    data[:, 1::2] += gains * data[:, ::2]
    epochs = as_mne(data).shift_time(-2)
    return epochs.copy().crop(0, None), epochs.crop(None, 0)


def test_the_statistic_is_the_paired_t():
    values = np.random.default_rng(0).standard_normal((2, 15, 4)).cumsum(axis=0)
    values = (values - values.mean(axis=(0, 1))).reshape(30, 4)
    members = np.repeat([[1.0, 0.0]], 15, axis=1)
    found = GroupDifference(values + 0j, members, paired=True).along(np.ones(1))
    assert_allclose(found[0], scipy.stats.ttest_rel(values[:15], values[15:]).statistic)


@pytest.mark.parametrize(
    "options", [{}, {"method": "plv"}, {"refit": True}, {"contrast": "complex"}]
)
def test_a_rise_over_the_baseline_is_found(options):
    table = stats.condition_test(
        *windows(0.7), correction="max", **OPTIONS | options
    ).to_data_frame()
    assert list(table.index[table.significant]) == [0]
    assert np.real(table.estimate[0]) > 0


def test_level():
    result = stats.condition_test(
        *windows(0, 12), method="plv", correction=None, **OPTIONS
    )
    assert 0.015 < flagged(result).mean() < 0.09


def test_a_flat_epoch_costs_its_pair():
    after, before = windows(0.7)
    expected = stats.condition_test(after[1:], before[1:], correction=None, **OPTIONS)
    after.get_data(copy=False)[0] = 0
    with pytest.warns(RuntimeWarning, match="left out"):
        found = stats.condition_test(after, before, correction=None, **OPTIONS)
    assert_allclose(
        found.statistic.get_data(), expected.statistic.get_data(), rtol=1e-4
    )


def test_what_cannot_be_paired():
    after, before = windows(0)
    with pytest.raises(ValueError, match="60 and 59.*paired=False"):
        stats.condition_test(after, before[1:], **OPTIONS)
    with pytest.warns(RuntimeWarning, match="pairs may be wrong"):
        stats.condition_test(after[:-1], before[1:], correction=None, **OPTIONS)
    with pytest.raises(ValueError, match="crop them to one length"):
        stats.condition_test(after, before.crop(-1, 0), **OPTIONS)
