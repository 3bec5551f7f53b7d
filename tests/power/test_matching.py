"""Matched noise takes away what only loudness makes, and leaves what coupling makes."""

import mne
import numpy as np
import pytest
from loudness import BAND, FIT, rhythms
from mne_connectivity import spectral_connectivity_epochs
from numpy.testing import assert_allclose, assert_array_equal
from preparation import as_mne, noise

from mne_pce import band_power, match_noise, stats
from mne_pce.exceptions import PowerWarning


def snr(data):
    return band_power(data, **BAND)["snr"].to_numpy()


def as_raw(epochs):
    return mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info)


@pytest.mark.parametrize("seed", range(3))
def test_steady_rhythms_get_steady_noise(seed):
    data = [rhythms([seed, n], gain, n_epochs=150) for n, gain in enumerate([1, 0.5])]
    chosen, steady = (
        match_noise(data, by_time=x, rng=0, **BAND)[0] for x in ("auto", False)
    )
    assert_array_equal(chosen.get_data(), steady.get_data())


@pytest.mark.parametrize("form", [lambda x: x, as_raw])
def test_each_channel_gets_its_lowest_snr(form, tmp_path):
    data = [form(rhythms(n, gain, n_epochs=150)) for n, gain in enumerate([1, 0.5, 2])]
    before = [x.get_data() for x in data]
    matched = match_noise(data, rng=0, **BAND)
    for own in matched:
        assert_allclose(snr(own), snr(data[1]), atol=0.7)
    for own, values in zip(data, before):
        assert_array_equal(own.get_data(), values)
        assert own.info["description"] is None
    assert_array_equal(matched[1].get_data(), before[1])
    assert_array_equal(
        matched[0].get_data(), match_noise(data, rng=0, **BAND)[0].get_data()
    )
    matched[2].save(path := tmp_path / ("a_raw.fif" if form is as_raw else "a-epo.fif"))
    raised = mne.io.read_info(path)["description"].split(": ")[1].split(", ")
    assert_allclose([float(x.split()[1]) for x in raised], 12, atol=1)


def test_the_noise_is_independent_and_has_the_background_spectrum():
    data = [rhythms(0, 2, n_epochs=150), rhythms(1, 0.5, n_epochs=150)]
    added = match_noise(data, rng=0, **BAND)[0].get_data() - data[0].get_data()
    power = (np.abs(np.fft.rfft(added * np.hanning(256))) ** 2).mean(axis=(0, 1))
    assert power[10:14].mean() / power[40:56].mean() == pytest.approx(4, rel=0.2)
    assert abs(np.corrcoef(np.hstack(added))[np.triu_indices(3, 1)]).max() < 0.04


def test_groups_keep_their_subjects_differences():
    data = [rhythms(n, gain, n_epochs=150) for n, gain in enumerate([2, 1, 1, 0.5])]
    levels = [
        snr(x).mean() for x in match_noise(data, groups=list("aabb"), rng=0, **BAND)
    ]
    assert_allclose(levels, np.tile([snr(x).mean() for x in data[2:]], 2), atol=0.6)


def test_channels_go_by_name_and_bad_ones_stay():
    loud, quiet = rhythms(0, 2), rhythms(1, 0.5).reorder_channels(["2", "1", "0"])
    loud.info["bads"] = ["1"]
    added = match_noise([loud, quiet], rng=0, **BAND)[0].get_data() - loud.get_data()
    assert list(added.any(axis=(0, 2))) == [True, False, True]


def test_what_cannot_be_matched_is_named(scalp):
    with pytest.raises(ValueError, match=r"No rhythm.*Choose a band"):
        match_noise([rhythms(0, 0), rhythms(1, 0)], **BAND)
    with pytest.raises(ValueError, match="Use data that keep 3 to 30 Hz"):
        match_noise([as_raw(rhythms(n)).filter(8, 13) for n in (0, 1)], **BAND)
    with pytest.warns(RuntimeWarning, match="in S2, so these get no noise"):
        partly = [rhythms(n).get_data() for n in (0, 1)]
        for n, data in enumerate(partly):
            data[:, 2] = noise(40, 256, seed=n)
        match_noise(list(map(as_mne, partly)), **BAND)
    with pytest.warns(RuntimeWarning, match="scalp sensors"):
        match_noise([scalp[0][:40], scalp[0][40:]], **BAND)
    for data, groups, message in [
        (rhythms(0), None, "a list"),
        ([rhythms(0)], None, "two or more"),
        ([rhythms(0)] * 2, ["a"], "one label for each"),
        ([rhythms(0)] * 2, ["a", None], "no label"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            match_noise(data, groups=groups, **BAND)


@pytest.mark.parametrize(("link", "found"), [(0.8, False), (0.2, True)])
def test_beyond_power_within_a_recording(link, found, tmp_path):
    data = [rhythms(0, 1.4, 0.8, n_epochs=100), rhythms(1, 0.5, link, n_epochs=100)]
    with pytest.warns(RuntimeWarning, match="match_noise"):
        plain = stats.condition_test(*data, rng=0, **FIT)
    matched = stats.condition_test(*match_noise(data, rng=0, **BAND), rng=0, **FIT)
    stats.beyond_power(plain, matched).save(tmp_path / "result.nc")
    table = stats.read_stats(tmp_path / "result.nc").to_data_frame()
    assert plain.to_data_frame()["significant"][0]
    assert list(table["significant"]) == [found, False, False]
    with pytest.raises(ValueError, match="plain one first"):
        stats.beyond_power(matched, plain)
    with pytest.raises(ValueError, match="differ in their correction"):
        stats.beyond_power(
            plain,
            stats.condition_test(data[0][:50], data[0][50:], correction=None, **FIT),
        )


def test_opposite_effects_of_upstream_results_are_only_possibly_hidden():
    """The coupling grows a little while the rhythms get much quieter."""
    pairs = [[rhythms(n, 2, 0.7), rhythms(20 + n, 0.4, 0.9)] for n in range(9)]

    def compared(pairs):
        cons = [
            [
                spectral_connectivity_epochs(
                    x.get_data(), sfreq=128, method="coh", faverage=True, **BAND
                )
                for x in side
            ]
            for side in zip(*pairs)
        ]
        return stats.group_test(*cons, correction="max", rng=0)

    plain = compared(pairs)
    matched = compared([match_noise(x, rng=n, **BAND) for n, x in enumerate(pairs)])
    assert (
        plain.to_data_frame()["significant"][0]
        and matched.to_data_frame()["significant"][0]
    )
    with pytest.warns(PowerWarning, match="too large to rule it out or in"):
        row = stats.beyond_power(plain, matched).to_data_frame().iloc[0]
    assert row["undecided"]
    assert (row["significant"], row["possibly_hidden"], row["pvalue"]) == (
        False,
        True,
        1,
    )
