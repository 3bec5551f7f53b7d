"""A rhythm that only gets quieter after an event has no effect beyond power."""

import mne
import numpy as np
import pandas as pd
import pytest
from planted import (
    SFREQ,
    as_epochs,
    as_raw,
    background,
    page_text,
    rhythm,
    with_events,
    write_event_study,
)

from mne_pce import (
    band_power,
    match_noise,
    pce_connectivity_epochs,
    stats,
    subject_network,
)
from mne_pce.exceptions import PowerWarning
from mne_pce.report import make_report
from mne_pce.study import run_study

ALPHA = {"fmin": 8, "fmax": 13}
TEST = {"method": "pce_imag", "faverage": True, "reg": 0.1, "n_permutations": 300}
MAP = {
    "method": "pce_imag",
    "cwt_freqs": [9, 11],
    "cwt_n_cycles": 4,
    "decim": 16,
    "padding": 0.4,
    "reg": 0.05,
    "n_permutations": 300,
    "baseline": (-0.8, -0.4),
}
HOLDS = "This holds with matched noise"
FAILS = "This does not hold with matched noise, so power could explain it."
pytestmark = [
    pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PowerWarning"),
    pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PositionWarning"),
]


def cut(raw):
    epochs = mne.Epochs(raw, tmin=-1.2, tmax=2, baseline=None, preload=True)
    return epochs.set_annotations(None)


def n_found(result):
    return int(result.significant.get_data().sum())


@pytest.mark.parametrize(
    ("changes", "beyond"),
    [
        ({"gain": 0.3}, False),
        ({"gain": 0.3, "window": (0, 0.7)}, False),
        ({"gain": 0.7, "link": (0.9, 0.45)}, True),
    ],
)
def test_one_argument_gives_the_verdict(changes, beyond):
    epochs = cut(with_events(0, 200, **changes))
    start, stop = changes.get("window", (0, 1.5))
    between = epochs["A"], epochs["B"]
    options = {"tmin": start, "tmax": stop, "rng": 0, **ALPHA, **TEST}
    assert n_found(stats.condition_test(*between, **options))
    result = stats.condition_test(*between, match_power=True, **options)
    assert bool(n_found(result)) == beyond
    assert result.significant.attrs["n_noise_draws"] >= 3
    assert n_found(stats.baseline_test(epochs["B"], rng=0, **MAP))
    result = stats.baseline_test(epochs["B"], match_power=True, rng=0, **MAP)
    assert bool(n_found(result)) == beyond


def test_noise_follows_the_rhythm_through_the_epoch():
    epochs = cut(with_events(1, 160, gain=0.3))
    data = [epochs["A"], epochs["B"]]

    def gap(copies, start, stop):
        snr = [band_power(x.copy().crop(start, stop), **ALPHA)["snr"] for x in copies]
        return abs((snr[0] - snr[1]).mean())

    followed = match_noise(data, rng=0, **ALPHA)
    assert gap(data, 0.2, 1.3) > 9
    assert gap(followed, 0.2, 1.3) < 2
    assert gap(followed, -1.2, -0.2) < 1
    assert gap(match_noise(data, by_time=False, rng=0, **ALPHA), 0.2, 1.3) > 5


def quieter_beta():
    data = []
    for seed, level in enumerate([1, 0.3]):
        rng = np.random.default_rng(seed)
        beta = level * rhythm(rng, 20480, 0.8, lag=2, freq=20)
        data += [as_epochs(beta + rhythm(rng, 20480) + background(rng, 3, 20480), 80)]
    return data


def test_no_verdict_where_the_noise_was_not_matched():
    data = quieter_beta()
    options = {"fmin": (8, 17), "fmax": (13, 23), "rng": 0, **TEST}
    plain = stats.condition_test(*data, **options)

    def in_beta(result):
        return result.to_data_frame().query("freq > 15")["significant"].sum()

    assert in_beta(plain)
    matched = stats.condition_test(*match_noise(data, rng=0, **ALPHA), **options)
    for second, message in [(matched, "another band"), (plain, "not of the copies")]:
        with pytest.warns(PowerWarning, match=message):
            assert not in_beta(stats.beyond_power(plain, second))
    assert not in_beta(stats.condition_test(*data, match_power=True, **options))


def test_draws_that_disagree_are_borderline():
    epochs = cut(with_events(2, 120, link=(0.9, 0.3))).crop(0, 1.5)
    data = [epochs["A"], epochs["B"]]
    options = {"rng": 0, **ALPHA, **TEST}
    plain = stats.condition_test(*data, **options)
    copies = match_noise(data, rng=0, **ALPHA)
    agrees = stats.condition_test(*copies, **options)
    alike = mne.concatenate_epochs([copies[0][::2], copies[1][::2]])
    others = mne.concatenate_epochs([copies[0][1::2], copies[1][1::2]])
    dissents = stats.condition_test(alike, others, **options)
    with pytest.warns(PowerWarning, match="borderline: the 3 draws"):
        result = stats.beyond_power(plain, [agrees, dissents, agrees])
    table = result.to_data_frame()
    assert table["borderline"].tolist() == table["significant"].tolist()
    assert table["borderline"].sum() == 1
    assert not n_found(stats.beyond_power(plain, [dissents, agrees, dissents]))


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("epochs", [{}, {"tmin": 0, "tmax": 1.5}])
def test_a_report_does_not_vouch_for_a_quieter_rhythm(epochs, tmp_path):
    make_report(with_events(0, 200, gain=0.3), tmp_path, contrast=["A", "B"], **epochs)
    text = page_text(tmp_path)
    assert FAILS in text and HOLDS not in text


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    ("changes", "verdict"),
    [({"gain": 0.3}, FAILS), ({"gain": 0.7, "link": (0.9, 0.3)}, HOLDS)],
)
def test_a_change_from_the_baseline_gets_the_verdict(changes, verdict, tmp_path):
    options = {"events": "B", "tmin": -1.2, "tmax": 2, "change_from": (-1.2, 0)}
    make_report(with_events(0, 200, **changes), tmp_path, **options)
    assert verdict in page_text(tmp_path)
    table = pd.read_csv(tmp_path / "change_edges.csv")
    assert table["beyond_power"].any() == (verdict == HOLDS)


@pytest.mark.usefixtures("quick_study")
@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.ComparabilityWarning")
@pytest.mark.slow
def test_a_study_does_not_vouch_for_a_quieter_rhythm(tmp_path):
    table = write_event_study(
        tmp_path, [with_events(n, 40, gain=0.3) for n in range(8)]
    )
    options = {"contrast": ["A", "B"], "reg": 0.1, "n_permutations": 300}
    findings = " ".join(run_study(table, tmp_path / "out", **options).findings)
    assert FAILS in findings and HOLDS not in findings


def test_a_very_strong_rhythm_is_no_filter():
    rng = np.random.default_rng(0)
    data = [as_raw(x * rhythm(rng, 30720) + background(rng, 3, 30720)) for x in (4, 1)]
    snr = [band_power(x, **ALPHA)["snr"] for x in match_noise(data, rng=0, **ALPHA)]
    assert (snr[0] - snr[1]).abs().max() < 1.5


def test_power_counts_the_end_of_an_epoch_like_its_start():
    rng = np.random.default_rng(0)
    burst = np.tile(np.arange(640) >= 512, 40)
    signals = 3 * burst * rhythm(rng, len(burst)) + background(rng, 3, len(burst))
    late, early = (
        band_power(as_epochs(x, 40), **ALPHA)["power"].mean()
        for x in (signals, signals[:, ::-1])
    )
    assert late / early == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("n_times", [128, 256, 257])
def test_a_band_has_its_own_share_of_white_noise(n_times):
    white = np.random.default_rng(0).standard_normal((3, 400 * n_times))
    power = band_power(as_epochs(white, 400), fmin=4, fmax=8)["power"].mean()
    assert 1e10 * power == pytest.approx(4 / 64, rel=0.04)


def with_broadband_part(seed, n_epochs, steps):
    """Return conditions whose sources, with their own background, change by steps in B."""
    rng = np.random.default_rng(seed)
    times = np.arange(round(3.2 * SFREQ)) / SFREQ - 1.2
    shape = (3, n_epochs, len(times))
    n_samples = n_epochs * len(times)
    starts, sizes = [-np.inf, *steps], [1, *steps.values()]
    changed = np.take(sizes, np.searchsorted(starts, times, "right") - 1)
    data = {}
    for name, gains in {"A": 1, "B": changed}.items():
        own = rhythm(rng, n_samples, 0.8, 3) + 0.9 * background(rng, 3, n_samples)
        signals = gains / max(sizes) * own.reshape(shape)
        signals += background(rng, 3, n_samples).reshape(shape)
        info = mne.create_info(3, SFREQ, "seeg")
        data[name] = mne.EpochsArray(signals.swapaxes(0, 1), info, tmin=-1.2)
    return data


# Each tolerance is three standard deviations of the difference between two draws of the data.
@pytest.mark.parametrize(("mode", "error"), [("hilbert", 0.018), ("multitaper", 0.042)])
@pytest.mark.parametrize(
    "steps",
    [{0: 0.3, 0.5: 1}, {0: 3, 0.5: 1}, {0: 0.5, 1: 2}],
    ids=["fall", "burst", "rebound"],
)
def test_matched_conditions_have_one_coupling_in_every_mode(steps, mode, error):
    data = list(with_broadband_part(0, 1000, steps).values())
    options = {"method": "plv", "mode": mode, "faverage": True, **ALPHA}
    first, second = (
        pce_connectivity_epochs(x, **options).get_data("dense")[1, 0].mean()
        for x in match_noise(data, rng=0, **ALPHA)
    )
    assert second == pytest.approx(first, abs=error)


def test_matching_through_time_leaves_an_offset_out_of_the_band():
    data = list(with_broadband_part(0, 40, {0: 0.3, 0.5: 1}).values())
    shifted = [x.copy().apply_function(lambda x: x + 1000) for x in data]
    for plain, moved in zip(*(match_noise(x, rng=0, **ALPHA) for x in (data, shifted))):
        assert np.allclose(moved.get_data() - 1000, plain.get_data(), atol=0.01)


def test_a_burst_with_a_broadband_part_leaves_a_group_nothing_beyond_power():
    networks = [
        subject_network(with_broadband_part(seed, 30, {0: 2, 1.5: 1}), **ALPHA)
        for seed in range(12)
    ]
    row = stats.network_test(networks, contrast=("B", "A"), rng=0).loc["strength"]
    assert row["pvalue"] < 0.01 and not row["beyond_power"]
    assert row["estimate_matched"] < 0.1 * row["estimate"]
