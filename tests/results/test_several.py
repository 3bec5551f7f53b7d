"""Results of several subjects, who differ in channels, bands and lengths."""

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose
from oracles import ALPHA, lower
from preparation import as_mne, noise

from mne_pce import (
    grand_average,
    pac_connectivity,
    pce_connectivity_epochs,
    stats,
    to_data_frame,
    to_matrix,
)

FOURIER = {"mode": "fourier", "fmin": 8, "fmax": 13, "faverage": True}
MORLET = {"mode": "cwt_morlet", "cwt_freqs": [10], "decim": 64}


def subject(seed, n_epochs=20, n_times=256, change=lambda x: x, **options):
    epochs = change(as_mne(noise(n_epochs, 4, 257, seed=seed)[..., :n_times]))
    return pce_connectivity_epochs(
        epochs, **{"method": "plv", "reg": 1, **(options or ALPHA)}
    )


def group(first_seed, **options):
    return [subject(first_seed + n, **options) for n in range(8)]


def reverse(epochs):
    return epochs.reorder_channels(epochs.ch_names[::-1])


@pytest.mark.parametrize("method", ["pce", "pce_imag", "pce_offset", "isolated"])
@pytest.mark.parametrize("indices", [None, (["S0", "S3"], ["S2", "S1"])])
def test_channels_are_matched_by_name(method, indices):
    options = {"method": method, "indices": indices, **ALPHA}
    plain = grand_average([subject(0, **options), subject(1, **options)])
    mixed = grand_average(
        [subject(0, **options), subject(1, change=reverse, **options)]
    )
    assert_allclose(to_matrix(mixed), to_matrix(plain), atol=1e-6)
    assert (mixed.method, mixed.attrs["n_subjects"], mixed.attrs["reg"]) == (
        method,
        2,
        [1],
    )


def test_directed_results_keep_their_direction():
    epochs = as_mne(noise(20, 3, 512))
    bands = {"phase_band": (8, 12), "amp_band": (25, 55), "method": "plv"}
    cons = [pac_connectivity(x, **bands) for x in (epochs.copy(), reverse(epochs))]
    assert_allclose(to_matrix(grand_average(cons)), to_matrix(cons[0]))


def test_what_was_not_estimated_does_not_count():
    def mark_bad(epochs):
        epochs.info["bads"] = ["S3"]
        return epochs

    cons = [
        subject(0, change=lambda x: x.drop_channels(["S0"])),
        subject(1, change=mark_bad),
    ]
    mean = grand_average(cons)
    matrix = dict(zip(mean.names, (dict(zip(mean.names, x)) for x in to_matrix(mean))))
    first, second = map(to_matrix, cons)
    assert matrix["S2"]["S1"] == pytest.approx((first[1, 0] + second[2, 1]) / 2)
    assert (matrix["S3"]["S1"], matrix["S1"]["S0"]) == (first[2, 0], second[1, 0])
    assert np.isnan(matrix["S3"]["S0"])


def test_offsets_are_averaged_on_the_circle():
    cons = group(0, method="pce_offset", **ALPHA)
    expected = scipy.stats.circmean(
        [lower(to_matrix(x)) for x in cons], np.pi, -np.pi, axis=0
    )
    assert_allclose(lower(to_matrix(grand_average(cons))), expected)


def test_group_test_matches_channels_and_bands():
    a, b = group(0), group(10)
    expected = stats.group_test(a, b).to_data_frame()
    found = stats.group_test(a, [*b[:-1], subject(17, change=reverse)]).to_data_frame()
    assert_allclose(found.statistic, expected.statistic)
    own_band = stats.group_test(
        [subject(0, **ALPHA | {"fmin": 7, "fmax": 11}), *a[1:]], b
    )
    assert own_band.estimate.freqs[0] == pytest.approx(10 - 1 / 16)
    with pytest.raises(ValueError, match="Result 8 differs.*frequencies"):
        stats.group_test(a, group(10, **ALPHA | {"fmin": 4, "fmax": 8}))


@pytest.mark.parametrize(
    "options", [MORLET, MORLET | {"decim": 1}, FOURIER, FOURIER | {"faverage": False}]
)
def test_epochs_may_differ_by_a_sample(options):
    a = group(0, **options)
    b = group(10, n_times=257, **options)
    result = stats.group_test(a, b, correction="max")
    shape = result.estimate.shape
    assert all(
        n <= min(x, y) <= n + 1 for n, x, y in zip(shape, a[0].shape, b[0].shape)
    )
    assert result.to_data_frame().pvalue.notna().all()


def test_unlike_results_are_warned_of():
    with pytest.warns(RuntimeWarning, match="about 20 and 60 trials"):
        stats.group_test(group(0), group(10, n_epochs=60))
    with pytest.warns(RuntimeWarning, match=r"mode \(fourier, multitaper"):
        stats.group_test(
            group(0, **FOURIER), group(10, **FOURIER | {"mode": "multitaper"})
        )
    counts = np.arange(20, 60, 5)
    with pytest.warns(RuntimeWarning, match="trials goes with the covariate"):
        stats.group_test([subject(0, n) for n in counts], covariate=counts**2)


@pytest.mark.parametrize("test", ["permutation", "wilcoxon"])
def test_covariate_equals_scipy(test):
    a = group(0)
    b = group(10)
    score = noise(8, seed=5)
    score[3] = np.nan
    table = stats.group_test(
        a, b, covariate=score, test=test, n_permutations=5000, rng=0
    ).to_data_frame()
    values = np.delete(
        [lower(to_matrix(x) - to_matrix(y)) for x, y in zip(a, b)], 3, axis=0
    )
    score = np.delete(score, 3)
    for row, edge in zip(table.itertuples(), values.T):
        assert row.estimate == pytest.approx(np.polyfit(score, edge, 1)[0])
        pair = [
            scipy.stats.rankdata(x) if test == "wilcoxon" else x for x in (score, edge)
        ]
        line = scipy.stats.linregress(*pair)
        assert row.statistic == pytest.approx(line.slope / line.stderr)
        assert row.pvalue == pytest.approx(line.pvalue, abs=0.1)
    with pytest.raises(ValueError, match="each of the 8 subjects"):
        stats.group_test(a, covariate=score)


def test_one_table_of_several_results():
    cons = {"rest": subject(0), "task": subject(1, method="pce", **ALPHA)}
    table = to_data_frame(cons)
    assert list(table.columns[:2]) == ["result", "method"]
    assert_allclose(
        table.query("result == 'task' and method == 'pce'").value,
        lower(to_matrix(cons["task"])),
    )
    assert list(to_data_frame(list(cons.values())).result) == [0] * 6 + [1] * 6
