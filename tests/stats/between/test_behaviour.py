import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ALPHA, as_spectrum

from mne_pce import itpc, stats, weighted_itpc


def test_itpc_equals_mne(eeg):
    freqs = np.array([6.0, 10, 20])
    ours, pvalue = itpc(eeg, freqs, n_cycles=freqs / 2, decim=3, return_pvalue=True)
    _, theirs = eeg.compute_tfr(
        "morlet", freqs, n_cycles=freqs / 2, decim=3, average=True, return_itc=True
    )
    assert isinstance(ours, mne.time_frequency.AverageTFR)
    assert_allclose(ours.data, theirs.data, atol=1e-8)
    assert_allclose(ours.times, theirs.times)
    assert ours.sfreq == pytest.approx(theirs.sfreq)
    assert_allclose(pvalue.data, np.exp(-80 * theirs.data**2))


def test_weighted_itpc_finds_what_itpc_misses():
    angles = 2 * np.pi * np.random.default_rng(1).permutation(60) / 60
    data = np.cos(2 * np.pi * 10 * np.arange(256) / 128 + angles[:, None, None])
    speed = 0.5 + 0.1 * np.cos(angles) + np.random.default_rng(0).normal(0, 0.05, 60)
    options = {"freqs": [10], "sfreq": 128, "padding": 0.6}
    assert itpc(data, **options).data.max() < 0.01
    z, pvalue = weighted_itpc(data, speed, rng=0, return_pvalue=True, **options)
    assert z.data.min() > 4
    assert_allclose(pvalue.data, 1 / 1001)
    assert_allclose(
        weighted_itpc(data, 1000 * speed, rng=0, **options).data, z.data, rtol=1e-6
    )
    # Uniform phases leave a complex Gaussian sum, whose length has a Rayleigh law.
    sigma = speed.std() * (60**2 / 59 / 2) ** 0.5
    length = abs(speed @ np.exp(1j * angles)) / sigma
    assert_allclose(
        z.data, (length - (np.pi / 2) ** 0.5) / (2 - np.pi / 2) ** 0.5, rtol=0.1
    )


def test_only_the_direct_edge_follows_the_covariate():
    rng = np.random.default_rng(0)
    kappa, middle = rng.uniform(0, 2.5, 1500), rng.uniform(0, 7, 1500)
    offsets = [rng.vonmises(0, kappa), 0 * middle, rng.vonmises(0, 2.5, 1500)]
    data = as_spectrum(np.add(middle, offsets))
    pce, plv = (
        stats.covariate_test(data, kappa, method=x, rng=0).to_data_frame()
        for x in ("pce", "plv")
    )
    assert list(pce.significant) == [True, False, False]
    assert 0.3 < pce.estimate[0] < 1.5
    assert list(plv.significant[:2]) == [True, True]


NUMBERS = np.random.default_rng(0).normal(size=60).round(3)
FLAGS = NUMBERS > 0


def z_scores(epochs, covariate):
    return weighted_itpc(epochs, covariate, freqs=[10], decim=64, rng=0).data


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (NUMBERS, NUMBERS - NUMBERS.min()),
        ([f" {x} " for x in NUMBERS], NUMBERS),
        ([str(x).replace(".", ",") for x in NUMBERS], NUMBERS),
        (pd.Series(NUMBERS, index=range(60, 0, -1)), NUMBERS),
        (FLAGS, 1.0 * FLAGS),
        (pd.array(FLAGS, "boolean"), 1.0 * FLAGS),
        (np.where(FLAGS, "right", "left"), 1.0 * FLAGS),
        (pd.Categorical(np.where(FLAGS, "reward", "none")), 1.0 * FLAGS),
    ],
)
def test_forms_of_covariate(chain, given, meant):
    assert_allclose(z_scores(chain, given), z_scores(chain, meant), atol=1e-4)


def test_missing_values_and_dropped_epochs(chain, capsys):
    values = [np.nan, None, "n/a", "", pd.NA, *NUMBERS[5:]]
    chain.metadata = pd.DataFrame({"rt": values})
    chain.drop([10, 11])
    with mne.use_log_level("info"):
        found = z_scores(chain, "rt")
    assert "missing in 5 of 58" in capsys.readouterr().out
    assert_array_equal(found, z_scores(chain[5:], np.delete(NUMBERS, [10, 11])[5:]))
    assert stats.covariate_test(chain, "rt", **ALPHA).estimate.n_epochs_used == 53


def test_array_follows_rejection_on_loading(eeg_raw):
    events = mne.make_fixed_length_events(eeg_raw, duration=3.9)[:60]
    lazy = mne.Epochs(
        eeg_raw, events, tmin=0, tmax=2, baseline=None, reject={"eeg": 2e-4}
    )
    found = z_scores(lazy, NUMBERS)
    assert len(lazy.events) == 60
    assert len(lazy.load_data()) < 60
    assert_array_equal(found, z_scores(lazy, NUMBERS[lazy.selection]))


@pytest.mark.parametrize(
    ("covariate", "message"),
    [
        ("RT", "no column 'RT'; the columns are rt, hand"),
        ("hand", "'hand' is constant"),
        (NUMBERS[:50], r"\(50,\), but there are 60"),
        ([*NUMBERS[:59], "0,5"], "'0,5' at epoch 59"),
        (["a", "b", "c"] * 20, "'a' at epoch 0"),
        ([*NUMBERS[:59], np.inf], "inf at epoch 59"),
        ([None] * 60, "missing in all"),
    ],
)
def test_bad_covariates(chain, covariate, message):
    chain.metadata = pd.DataFrame({"rt": NUMBERS, "hand": "left"})
    with pytest.raises(ValueError, match=message):
        z_scores(chain, covariate)


def test_reaction_times_on_real_eeg(eeg_raw):
    events, ids = mne.events_from_annotations(eeg_raw)
    metadata, events, ids = mne.epochs.make_metadata(
        events, ids, 0, 1.5, 128, row_events="square"
    )
    epochs = mne.Epochs(eeg_raw, events, ids, -1, 2, baseline=None, metadata=metadata)
    z = weighted_itpc(epochs, "rt", freqs=[6, 10], decim=4, rng=0)
    assert (z.nave, len(z.ch_names)) == (metadata.rt.notna().sum(), 30)
    assert z.nave < 80
    assert z.plot_topomap(show=False).axes
    with pytest.warns(RuntimeWarning, match="too few permutations.* 435"):
        table = stats.covariate_test(epochs, "rt", rng=0, **ALPHA).to_data_frame()
    assert table.pvalue.notna().sum() == 435
