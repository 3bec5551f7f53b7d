import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ALPHA, angle_between, explicit_fit, lower, relative_error
from scipy.special import i0, i1
from sklearn.metrics import roc_auc_score

from mne_pce import pce_connectivity_epochs, simulation, to_data_frame, to_matrix
from mne_pce.core.model import solvers
from mne_pce.engine.same_frequency.dispatch import OWN_METHODS

MORLET = {"mode": "cwt_morlet", "cwt_freqs": [10.0]}
BAND = {"fmin": 8, "fmax": 12, "faverage": True}


def morlet_angles(epochs):
    values = mne.time_frequency.tfr_array_morlet(epochs.get_data(), 128, [10.0])
    return np.angle(values[:, :, 0])


def test_methods_follow_their_definitions(chain):
    options = {**MORLET, "window": "all", "padding": 0.5, "reg": 0}
    results = pce_connectivity_epochs(chain, method=list(OWN_METHODS), **options)
    found = {con.method: to_matrix(con) for con in results}
    angles = np.concatenate(morlet_angles(chain)[..., 64:-64], axis=1)
    coupling = explicit_fit(angles)
    locking = np.exp(1j * (angles[:, None] - angles)).mean(axis=-1) - np.eye(4)
    gamma = abs(found["empirical"])
    pairs = [
        (found["isolated"], coupling),
        (found["pce"] * np.exp(1j * found["pce_offset"]), coupling),
        (found["pce_imag"], coupling.imag),
        (found["pce_plv"], i1(abs(coupling)) / i0(abs(coupling))),
        (found["plv"], abs(locking)),
        (i1(gamma) / i0(gamma) * np.exp(1j * np.angle(found["empirical"])), locking),
        (found["network"], found["empirical"] - coupling),
    ]
    for pair in pairs:
        assert_allclose(*pair, atol=1e-5)


def test_multitaper_samples_are_epochs_times_tapers_times_bins(chain):
    con = pce_connectivity_epochs(chain, method="isolated", reg=0.1, **BAND)
    values = chain.compute_psd("multitaper", 8, 12, output="complex").get_data()
    angles = np.angle(values).swapaxes(0, 1).reshape(4, -1)
    assert_allclose(to_matrix(con), explicit_fit(angles, 0.1), atol=1e-5)
    assert con.attrs["n_samples"] == [angles.shape[1]]
    assert con.attrs["reg"] == [0.1]


@pytest.mark.parametrize(("window", "half"), [(None, 0), (0.1, 6)])
@pytest.mark.parametrize("decim", [1, 10])
def test_time_resolved_fits(chain, window, half, decim):
    con = pce_connectivity_epochs(
        chain, method="isolated", reg=0.05, window=window, decim=decim, **MORLET
    )
    assert_allclose(con.times, chain.times[::decim])
    angles = morlet_angles(chain)
    for point in (0, 100, 380):
        centre = np.clip(point, half, 383 - half)
        pooled = np.concatenate(angles[..., centre - half : centre + half + 1], 1)
        found = to_matrix(con, time=chain.times[point])
        assert_allclose(found, explicit_fit(pooled, 0.05), atol=1e-4)


def test_long_cross_validated_runs_stay_near_the_oracle(eeg):
    con = pce_connectivity_epochs(eeg, method="isolated", **MORLET)
    angles = morlet_angles(eeg)
    for point in (50, 201, 333):
        expected = explicit_fit(angles[..., point].T, con.attrs["reg"][0])
        assert relative_error(to_matrix(con, time=eeg.times[point]), expected) < 0.01


def test_hilbert_mode_equals_filter_then_hilbert(chain):
    con = pce_connectivity_epochs(
        chain, method="isolated", reg=0, **{**ALPHA, "padding": 1.0, "decim": 1}
    )
    analytic = chain.filter(8, 12).apply_hilbert().get_data()[..., 128:-128]
    expected = explicit_fit(np.angle(np.concatenate(analytic, axis=1)))
    assert_allclose(to_matrix(con), expected, atol=0.02)


@pytest.mark.parametrize("options", [ALPHA, {**MORLET, "window": "all"}, BAND])
def test_direct_edges_and_offsets_are_recovered(chain, options):
    coupling = to_matrix(pce_connectivity_epochs(chain, method="isolated", **options))
    assert abs(coupling[0, 2]) < 0.3 * min(abs(coupling[0, 1]), abs(coupling[1, 2]))
    assert angle_between(np.angle(coupling[0, 1]), 0.8) < 0.2


def test_64_channels_and_80_trials_at_the_defaults():
    truth = simulation.random_network(64, rng=0)
    epochs = simulation.simulate_epochs(truth, 80, rng=1)
    con = pce_connectivity_epochs(epochs, method="isolated", **BAND)
    assert roc_auc_score(lower(truth) != 0, abs(lower(to_matrix(con)))) >= 0.96
    assert relative_error(to_matrix(con), truth) < 0.9


def test_a_drop_within_the_trial_is_tracked():
    coupling = simulation.network_from_edges([(0, 1, 2, 0)], 3)
    epochs = simulation.simulate_epochs(
        lambda t: coupling * (t < 0), 300, duration=3, tmin=-1.5, diffusion=6, rng=0
    )
    con = pce_connectivity_epochs(epochs, decim=8, padding=0.4, **MORLET)
    course = con.get_data()[1, 0, 0]
    times = np.array(con.times)
    assert course[times < -0.2].min() > 1.2
    assert course[times > 0.6].max() < 0.3


@pytest.mark.parametrize(
    "options",
    [{**MORLET, "decim": 128, "padding": 1}, ALPHA, BAND, {**BAND, "mode": "fourier"}],
)
def test_marginals_remove_stimulus_locking(options):
    rng = np.random.default_rng(0)
    coupling = simulation.network_from_edges([(2, 3, 1.5, 0)], 4)
    data = (
        1e5 * simulation.simulate_epochs(coupling, 400, duration=3, rng=rng).get_data()
    )
    # The locked rhythm lies off the middle of the band, as a real one would.
    wave = 2 * np.pi * 10.7 * np.arange(384) / 128 + rng.vonmises(0, 2, (400, 2, 1))
    data[:, :2] = np.cos(wave) + rng.normal(0, 0.5, wave.shape)
    plain, cleaned = (
        pce_connectivity_epochs(data, sfreq=128, marginals=flag, **options).get_data()
        for flag in (False, True)
    )
    assert cleaned[1, 0].mean() < 0.4 * plain[1, 0].mean()
    assert cleaned[3, 2].mean() == pytest.approx(plain[3, 2].mean(), rel=0.1)


@pytest.mark.parametrize("penalty", ["ridge", "lasso"])
def test_a_brief_coupling_survives_the_penalty(penalty):
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 7, (200, 4, 1, 100))
    angles[:, 1, 0, 40] = angles[:, 0, 0, 40] + rng.vonmises(0, 2, 200)
    info = mne.create_info(4, 100, "eeg")
    times = np.arange(100) / 100
    tfr = mne.time_frequency.EpochsTFRArray(
        info, np.exp(1j * angles), times, np.array([10.0])
    )
    assert (
        to_matrix(pce_connectivity_epochs(tfr, penalty=penalty), time=0.4)[0, 1] > 1.2
    )


def test_indices_choose_edges_and_picks_choose_the_model(chain):
    names = chain.ch_names
    whole = to_matrix(pce_connectivity_epochs(chain, method="isolated", **ALPHA))
    some = pce_connectivity_epochs(
        chain, method="isolated", indices=([names[0], 2], [2, names[1]]), **ALPHA
    )
    assert_allclose(some.get_data()[:, 0], whole[[0, 2], [2, 1]])
    assert np.isnan(to_matrix(some)[0, 1])
    without = pce_connectivity_epochs(chain, picks=[names[2], names[0]], **ALPHA)
    assert without.names == names
    assert np.count_nonzero(without.get_data()) == 1
    assert to_matrix(without)[0, 2] > 3 * abs(whole[0, 2])
    with pytest.warns(RuntimeWarning, match=f"indices includes {names[1]}"):
        outside = pce_connectivity_epochs(
            chain, picks=[0, 2], indices=([1], [0]), **ALPHA
        )
    assert np.isnan(outside.get_data()).all()


def test_table_and_matrix(chain):
    con = pce_connectivity_epochs(
        chain, mode="cwt_morlet", cwt_freqs=[10, 20], decim=128
    )
    table = to_data_frame(con)
    assert list(table) == ["source", "target", "freq", "time", "value"]
    assert len(table) == 6 * 2 * 3
    row = table.iloc[17]
    source, target = (chain.ch_names.index(name) for name in (row.source, row.target))
    assert to_matrix(con, row.freq, row.time)[target, source] == row.value
    with pytest.raises(ValueError, match="2 values of freq.*choose"):
        to_matrix(con, time=0)
    with pytest.raises(ValueError, match="time=300 is outside"):
        to_matrix(con, 10, 300)


def test_the_nyquist_bin_has_no_phase(chain):
    con = pce_connectivity_epochs(chain, fmin=63.5)
    assert con.freqs[-1] == 64
    assert_array_equal(con.get_data()[..., -1], 0)
    assert 0 < con.get_data()[..., 0].max() < 0.5


def test_failure_to_converge_names_the_fit(chain, monkeypatch):
    monkeypatch.setattr(solvers, "MAX_ITERATIONS", 1)
    with pytest.warns(RuntimeWarning, match=r"residual is .* at 10 Hz and -?\d\.\d+ s"):
        pce_connectivity_epochs(chain, reg=0, decim=100, **MORLET)


def test_verbose_governs_log_and_progress_bar(chain, capsys, monkeypatch):
    monkeypatch.setattr("mne_pce.jobs._PROGRESS_DELAY", 0)
    pce_connectivity_epochs(chain, verbose=False, **ALPHA)
    assert capsys.readouterr() == ("", "")
    pce_connectivity_epochs(chain, verbose=True, **ALPHA)
    captured = capsys.readouterr()
    assert "Cross-validation chose" in captured.out
    assert "Fitting" in captured.err


def test_rank_deficient_recordings(eeg, meg_path):
    plain = pce_connectivity_epochs(eeg.set_eeg_reference(), **BAND)
    raw = mne.io.read_raw_fif(meg_path, allow_maxshield="yes", verbose="error")
    raw = mne.preprocessing.maxwell_filter(
        raw, coord_frame="meg", origin=(0, 0, 0.02), verbose="error"
    )
    epochs = mne.make_fixed_length_epochs(raw, 1.0)
    with pytest.warns(
        RuntimeWarning, match=r"102 channels have rank \d\d, .*source space"
    ):
        meg = pce_connectivity_epochs(epochs, picks="mag", **BAND)
    assert (plain.attrs["rank"], meg.attrs["rank"]) == (
        29,
        mne.compute_rank(epochs, "info")["meg"],
    )
    for con, n_nodes in [(plain, 30), (meg, 102)]:
        assert np.isfinite(con.get_data()).all()
        assert np.count_nonzero(con.get_data()) == n_nodes * (n_nodes - 1) // 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "pec"}, "'pce', .*got 'pec'"),
        ({"method": "coh", **ALPHA}, "comes from mne-connectivity"),
        ({"mode": "hilbert"}, "fmin and fmax"),
        ({"mode": "cwt_morlet"}, "needs cwt_freqs"),
        ({"mode": "cwt_morlet", "cwt_freqs": [2]}, "needs 5.5.*cwt_n_cycles <= 3.7"),
        ({"mode": "cwt_morlet", "cwt_freqs": [70]}, "64 Hz"),
        ({"mode": "hilbert", "fmin": 0.5, "fmax": 4}, "needs 6.6.*between 1.1 and"),
        ({"fmin": 10.1, "fmax": 10.2}, "empty.*nearest frequency is 10"),
        ({"fmin": 12, "fmax": 8}, "empty"),
        ({"fmin": (8, 10), "fmax": 12}, "one value each"),
        ({"window": 0.2}, "time-resolved"),
        ({**MORLET, "padding": 2}, "Nothing is left"),
        ({**MORLET, "decim": 0}, "decim must be"),
        ({"tmin": 5, "tmax": 6}, "no samples"),
        ({"mt_bandwidth": 0.1}, "mt_bandwidth from 0.333"),
        ({"picks": ["Fp1", "nose"]}, "'nose', which is not a channel"),
        ({"indices": ([0], [9])}, "0 to 3"),
        ({"indices": ([0], [1, 2])}, "one target for each"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_arguments(chain, options, message):
    with pytest.raises(ValueError, match=message):
        pce_connectivity_epochs(chain, **options)
