import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_pce.core.unmixing.dipoles import scan_dipoles
from mne_pce.core.unmixing.subspace import chance_ratio, decompose, flank_weights


@pytest.mark.parametrize("white", [0, 0.1, 10])
def test_the_flanks_foretell_a_background_whatever_peak_they_hold(white):
    freqs = np.arange(1, 61) / 2
    inside = (freqs >= 8) & (freqs <= 13)
    flanks = [(freqs >= 3) & (freqs <= 7), freqs >= 15]
    background = 1 / freqs + white
    power = background * (1 + 20 * (abs(freqs - 20) < 1) + 5 * inside)
    weights = flank_weights(freqs, power, inside, flanks)
    assert weights @ power == pytest.approx(background[inside].mean())


def test_the_chance_ratio_is_the_edge_of_noise():
    rng = np.random.default_rng(0)
    band, flanks = (np.cov(rng.standard_normal((80, n))) for n in (600, 2000))
    largest = decompose(band, flanks, np.eye(80))[0][0]
    assert largest == pytest.approx(chance_ratio(80, 600, 2000), rel=0.08)


def test_the_scan_finds_the_dipoles_of_any_rotation():
    rng = np.random.default_rng(0)
    fields = rng.standard_normal((30, 200, 3))
    moments = rng.standard_normal((4, 3))
    points = np.array([3, 50, 120, 199])
    patterns = np.einsum("cko,ko->ck", fields[:, points], moments)
    found, directions = scan_dipoles(fields, patterns @ rng.standard_normal((4, 4)))
    assert sorted(found) == list(points)
    cosines = np.corrcoef(
        np.einsum("cko,ko->kc", fields[:, found], directions), patterns.T
    )
    assert_allclose(np.abs(cosines[:4, 4:]).max(axis=1), 1, atol=1e-2)
