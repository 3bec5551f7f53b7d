"""Conditions that come in blocks, between which coupling may drift by chance."""

import mne
import numpy as np
import pytest
from planted import as_raw, background, in_blocks, page_text, rhythm

from mne_pce import stats
from mne_pce.exceptions import DriftWarning
from mne_pce.report import make_report

FIT = {"fmin": 8, "fmax": 13, "faverage": True, "reg": 0.1}
FIT |= {"correction": "max", "n_permutations": 200, "rng": 0}


def table(*both, **options):
    return stats.condition_test(*both, **FIT | options).to_data_frame()


@pytest.mark.parametrize(
    "options", [{}, {"method": "imcoh"}, {"refit": True}, {"contrast": "mean"}]
)
@pytest.mark.slow
def test_blocks_keep_their_level_and_find_a_change(options):
    def found(**link):
        runs = (in_blocks(x, 8, n_epochs=128, **link) for x in range(10))
        return sum(table(*x, **options)["significant"].any() for x in runs)

    assert found(steps=0.3) <= 2
    assert found(effect=0.7) >= 8


def test_the_interval_is_that_over_blocks():
    both = in_blocks(0, 15, steps=0.3)
    result = stats.condition_test(*both, **FIT)
    assert result.pvalue.attrs["resampling"] == "blocks"
    wide, narrow = result.to_data_frame(), table(*both, resampling="permute")
    widths = [(x["ci_high"] - x["ci_low"])[0] for x in (wide, narrow)]
    assert widths[0] > 2 * widths[1]


def test_interleaved_trials_keep_their_pvalues():
    both = in_blocks(0, 1, wander=0.2, n_epochs=120)
    arrays = [x.get_data() for x in both]
    np.testing.assert_array_equal(
        table(*both)["pvalue"], table(*arrays, sfreq=128)["pvalue"]
    )


def test_too_few_blocks_are_said_to_be():
    with pytest.warns(DriftWarning, match="only 4 and 4 blocks"):
        table(*in_blocks(0, 15, effect=0.6, n_epochs=120))


def test_one_block_each_is_remarked_on_only_with_a_drift():
    assert table(*in_blocks(0, 60, effect=0.6, n_epochs=120))["significant"][0]
    rng = np.random.default_rng(0)
    link = np.interp(np.arange(61440), np.linspace(0, 61440, 7), [9, 4, 9, 7, 1, 7, 2])
    raw = as_raw(rhythm(rng, 61440, link / 10) + 0.3 * background(rng, 3, 61440))
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    with pytest.warns(DriftWarning, match="also drifts within"):
        table(epochs[:120], epochs[120:])


def test_phase_coherence_allows_for_blocks_too():
    def test(length):
        both = in_blocks(0, length, n_epochs=96)
        wave = (
            2e-5
            * np.sin(2 * np.pi * 10 * both[0].times)
            * (abs(both[0].times - 1) < 0.3)
        )
        both[0].apply_function(lambda x: x + wave)
        return stats.itpc_test(*both, [10], decim=16, n_permutations=200, rng=0)

    assert test(6).pvalue.attrs["resampling"] == "blocks"
    with pytest.warns(DriftWarning, match="only 2 and 2 blocks"):
        test(24)


@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PositionWarning")
def test_a_report_says_that_its_tiles_are_few_blocks(tmp_path, no_figures):
    rng = np.random.default_rng(0)
    signals = rhythm(rng, 6 * 3072, np.repeat([0.9, 0.2] * 3, 3072))
    raw = as_raw(signals + background(rng, 3, 6 * 3072))
    raw.set_annotations(mne.Annotations(24 * np.arange(6), 24, list("AB" * 3)))
    with pytest.warns(DriftWarning):
        make_report(raw, tmp_path, contrast=["A", "B"])
    assert "only 3 and 3 blocks" in page_text(tmp_path).split("Warnings")[-2]
