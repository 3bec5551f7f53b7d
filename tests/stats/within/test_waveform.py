import nested
import numpy as np
import pytest
from preparation import noise
from scipy.signal import sawtooth

from mne_pce import simulation, stats, viz

BANDS = {"phase_band": (4, 8), "amp_band": (40, 80)}


@pytest.fixture(scope="module")
def shapes():
    """A sawtooth, spikes and a true modulation, all on one wandering slow phase."""
    phases = 2 * np.pi * np.cumsum(6 + 4 * noise(2, 30_000), axis=1) / 500
    fast = np.cos(2 * np.pi * 55 * np.arange(30_000) / 500 + phases[1])
    waves = sawtooth(phases[0]), np.exp(30 * np.cos(phases[0]) - 30)
    waves += (np.cos(phases[0]) + 0.2 * (1 + np.cos(phases[0])) * fast,)
    data = np.array(waves) + 0.1 * noise(3, 30_000, seed=1)
    return data, {"sfreq": 500, "names": ["saw", "$spikes^", "true"], **BANDS}


def test_shapes_are_marked_and_rhythms_are_not(shapes):
    table = stats.waveform_check(shapes[0], **shapes[1])
    assert list(table.marked) == [True, True, False]
    assert list(table.pvalue < 0.01) == [True, True, False]
    assert table.n_cycles.between(330, 380).all()


def test_scale_sign_and_offset_do_not_matter(shapes):
    first, second = (
        stats.waveform_check(x, **shapes[1])
        for x in (shapes[0], 1e-6 * (3 - shapes[0]))
    )
    np.testing.assert_allclose(first.consistency, second.consistency, atol=1e-3)


@pytest.mark.parametrize("rhythm", ["steady", "gaussian"])
def test_simulated_coupling_is_not_marked(rhythm):
    epochs = simulation.simulate_pac(n_epochs=30, rhythm=rhythm, rng=0)
    assert not stats.waveform_check(epochs, **BANDS).marked.any()


@pytest.mark.parametrize(
    ("name", "sfreq", "slow", "fast", "marked"),
    [
        ("parkinson_m1", 1000, (13, 30), (50, 200), True),
        ("ca1", 1250, (4, 10), (30, 90), False),
    ],
)
def test_real_recordings(lfp, name, sfreq, slow, fast, marked):
    data = np.load(lfp / f"{name}.npy").astype(float)[np.newaxis]
    table = stats.waveform_check(data, sfreq=sfreq, phase_band=slow, amp_band=fast)
    assert table.marked.item() == marked


def test_the_picture_shows_the_kink(shapes):
    table = stats.waveform_check(shapes[0], **shapes[1])
    times, wave = (
        viz.plot_waveform(table, "saw", show=False).axes[0].lines[-1].get_data()
    )
    assert abs(times[np.diff(wave).argmin()]) <= 4
    figure = viz.plot_waveform(table, "$spikes^", show=False)
    figure.canvas.draw()
    with pytest.raises(ValueError, match="no waveforms"):
        viz.plot_waveform(table.to_dict())


def test_too_few_cycles():
    with pytest.raises(ValueError, match="whole slow cycles.*longer data"):
        stats.waveform_check(noise(1, 2000), sfreq=500, **BANDS)


@pytest.mark.parametrize("seed", range(3))
def test_spikes_are_marked_and_a_true_rhythm_is_not(seed):
    rng = np.random.default_rng(seed)
    true = 2 * sum(nested.nested(rng, 240, (1.5, 3), (35, 75)))
    raw = nested.recorded(rng, [nested.spikes(rng), true, 0 * true])
    table = stats.waveform_check(nested.cut(raw, 8), **nested.DELTA_GAMMA)
    assert table["spikes"].tolist() == table["marked"].tolist() == [True, False, False]
