import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import ALPHA, draw_trials, flagged, short_chain
from scipy.stats import ttest_ind

from mne_pce import simulation, stats
from mne_pce.core.inference.welch import GroupDifference


@pytest.mark.parametrize("method", ["pce", "plv"])
def test_conditions_find_strength_and_offset(method):
    rng = np.random.default_rng(0)
    base, weak, turned = (
        draw_trials(short_chain(*x), 200, rng) for x in [(2, 0), (0.3, 0), (2, 1.5)]
    )

    def first_edge(other, contrast):
        options = {
            "method": method,
            "contrast": contrast,
            "n_permutations": 199,
            "rng": 0,
        }
        return stats.condition_test(base, other, **options).to_data_frame().iloc[0]

    for contrast in ("strength", "mean"):
        edge = first_edge(weak, contrast)
        assert edge.pvalue <= 0.02
        assert min(edge.estimate, edge.statistic) > 0
    assert (
        first_edge(turned, "complex").pvalue
        <= 0.01
        < first_edge(turned, "strength").pvalue
    )


def test_conditions_must_match(chain):
    with pytest.raises(ValueError, match="times"):
        stats.condition_test(chain, chain.copy().shift_time(0.5), **ALPHA)
    with pytest.raises(ValueError, match="3 and 3 epochs"):
        stats.condition_test(chain[:3], chain[3:6], **ALPHA)
    other = chain.copy()
    other.info["bads"] = ["Fp1"]
    with pytest.raises(ValueError, match=r"channels \(Fp1\)"):
        stats.condition_test(chain, other, **ALPHA)


def test_statistic_is_welchs_t_of_the_epochs():
    rng = np.random.default_rng(0)
    values = (rng.standard_normal((30, 3, 2)) @ [1, 1j]) * np.r_[[3] * 10, [1] * 20][
        :, None
    ]
    values -= values.mean(axis=0)
    groups = GroupDifference(values, 1.0 * (np.arange(30) < 10)[None])
    expected = ttest_ind(values.imag[:10], values.imag[10:], equal_var=False).statistic
    assert_allclose(groups.along(np.array(1j))[0], expected)


@pytest.fixture(scope="module")
def unlike_conditions():
    options = {"kind": "phase", "duration": 2, "rng": np.random.default_rng(0)}
    return [
        [
            simulation.simulate_realistic(np.zeros((16, 16)), n, snr=snr, **options)
            for n, snr in [(20, None), (60, -5)]
        ]
        for _ in range(4)
    ]


@pytest.mark.parametrize(
    "options", [{}, {"contrast": "complex"}, {"method": "pce_imag"}, {"method": "plv"}]
)
def test_level_with_unequal_counts_and_noise(options, unlike_conditions):
    rng = np.random.default_rng(0)
    found = []
    for few, many in unlike_conditions:
        arguments = {"correction": "max", "n_permutations": 199, "reg": 1, "rng": rng}
        found.extend(
            flagged(stats.condition_test(few, many, **arguments, **ALPHA, **options))
        )
    assert np.mean(found) <= 0.08


def test_loudness_is_no_change_of_coupling():
    epochs = simulation.simulate_realistic(short_chain(2, 0), 200, rng=0).get_data()
    options = {"sfreq": 128, "amplitude": 1, "reg": 0.1, "rng": 0, **ALPHA}
    same, louder = (
        stats.condition_test(epochs[:100], x * epochs[100:], **options) for x in (1, 3)
    )
    assert_allclose(louder.statistic.get_data(), same.statistic.get_data(), atol=1e-3)


def test_refits_are_the_fallback():
    data = [draw_trials(np.zeros((30, 30)), 20, seed) for seed in range(2)]
    options = {"correction": "max", "n_permutations": 30, "reg": 1, "rng": 0}
    fallen, asked = (
        stats.condition_test(*data, refit=x, **options) for x in (False, True)
    )
    assert fallen.pvalue.attrs["refit"]
    assert fallen.to_data_frame().equals(asked.to_data_frame())


@pytest.mark.parametrize("method", ["pce", "plv"])
def test_cross_frequency_covariates(method):
    options = {"method": method, "indices": ([0], [2]), "n_permutations": 199, "rng": 0}
    pac = [
        simulation.simulate_pac(n_epochs=20, depth=x, rng=n)
        for n, x in enumerate([0.6, 0])
    ]
    nm = [
        simulation.simulate_nm(n_epochs=40, kappa=x, rng=n)
        for n, x in enumerate([3, 0])
    ]
    for pair, bands in [
        (pac, {"phase_band": (4, 8), "amp_band": (45, 75)}),
        (nm, {"slow_band": (8, 12), "fast_band": (17, 23), "ratio": (2, 1)}),
    ]:
        first = np.repeat([1, 0], len(pair[0]))
        for result in (
            stats.covariate_test(
                mne.concatenate_epochs(pair), first, **bands, **options
            ),
            stats.condition_test(*pair, **bands, **options),
        ):
            edge = result.to_data_frame().iloc[0]
            assert edge.significant
            assert edge.estimate > 0
