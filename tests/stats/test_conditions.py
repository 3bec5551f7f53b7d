import numpy as np
import pytest
from oracles import ALPHA, draw_trials

from mne_pce import simulation, stats


def _pair(kappa, offset):
    return simulation.network_from_edges([(1, 0, kappa, offset), (2, 1, 1, 0)], 4)


@pytest.mark.parametrize("contrast", ["strength", "complex", "mean"])
def test_conditions_hold_their_level_with_unequal_counts(contrast):
    rng, found = np.random.default_rng(0), []
    for _ in range(40):
        data = [draw_trials(_pair(1, 0), n, rng) for n in (40, 160)]
        result = stats.condition_test(
            *data, contrast=contrast, n_permutations=39, rng=rng
        )
        found.extend(result.to_data_frame().pvalue <= 0.05)
    assert np.mean(found) <= (0.125 if contrast == "mean" else 0.08)


@pytest.mark.parametrize("method", ["pce", "plv"])
def test_conditions_find_strength_and_offset(method):
    rng = np.random.default_rng(0)
    base, weak, turned = (
        draw_trials(_pair(*x), 200, rng) for x in [(2, 0), (0.3, 0), (2, 1.5)]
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
