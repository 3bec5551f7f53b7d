"""Every estimator and test treats each kind of input in the same way."""

import inspect
import pickle
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_pce
from mne_pce import simulation, stats, to_data_frame, viz
from mne_pce.core.model import solvers

SFREQ = 100.0
N_EPOCHS = 24
NAMES = ["a", "b", "c", "d"]
TESTED = {"n_permutations": 20, "rng": 0}
WEIGHTS = np.arange(N_EPOCHS)


def hilbert(top):
    return {"mode": "hilbert", "fmin": 8, "fmax": top, "window": "all", "decim": 4}


def pac(top):
    return {"phase_band": (8, top), "amp_band": (22, 44)}


def nm(top):
    return {
        "slow_band": (8, top),
        "fast_band": (16, 24),
        "ratio": (2, 1),
        "method": "pce",
    }


def halves(data):
    if isinstance(data, mne.io.BaseRaw) or len(data) == 1:
        return data, data
    return data[: N_EPOCHS // 2], data[N_EPOCHS // 2 :]


# Each takes the data, the top of its band in Hz, and further arguments.
CALLS = {
    "epochs": lambda x, f, **k: mne_pce.pce_connectivity_epochs(x, **hilbert(f) | k),
    "time": lambda x, f, **k: mne_pce.pce_connectivity_time(x, **hilbert(f) | k),
    "pac": lambda x, f, **k: mne_pce.pac_connectivity(x, **pac(f) | k),
    "nm": lambda x, f, **k: mne_pce.nm_connectivity(x, **nm(f) | k),
    "comodulogram": lambda x, f, **k: mne_pce.comodulogram(
        x, phase_freqs=[f - 2], phase_width=4, amp_freqs=[33], amp_width=22, **k
    ),
    "functions": lambda x, f, **k: mne_pce.coupling_functions(
        x, source_band=(8, f), target_band=(25, 45), window=2, order=1, **k
    ),
    "itpc": lambda x, f, **k: mne_pce.itpc(x, [f], **k),
    "weighted_itpc": lambda x, f, **k: mne_pce.weighted_itpc(
        x, WEIGHTS, freqs=[f], **TESTED | k
    ),
    "edge_test": lambda x, f, **k: stats.edge_test(x, **hilbert(f) | k),
    "pac_test": lambda x, f, **k: stats.pac_test(x, **pac(f) | k),
    "nm_test": lambda x, f, **k: stats.nm_test(x, **nm(f) | k),
    "region_test": lambda x, f, **k: stats.region_test(
        x, {"x": [0], "y": [1, 2]}, **hilbert(f) | TESTED | k
    ),
    "condition_test": lambda x, f, **k: stats.condition_test(
        *halves(x), **hilbert(f) | TESTED | k
    ),
    "covariate_test": lambda x, f, **k: stats.covariate_test(
        x, WEIGHTS, **hilbert(f) | TESTED | k
    ),
}
# Rows that concern the joint fit cannot apply to calls that make none.
NO_MODEL = {"functions", "itpc", "weighted_itpc"}
ACROSS_EPOCHS = {"epochs", "itpc", "weighted_itpc", "condition_test", "covariate_test"}
NO_COEFFICIENTS = {"pac", "nm", "comodulogram", "functions", "pac_test", "nm_test"}


def numbers(result):
    """Return every number that a result has for the channels of its model."""
    if isinstance(result, stats.StatsResult):
        return result.to_data_frame()[["estimate", "statistic"]].to_numpy()
    if isinstance(result, mne_pce.CouplingFunctions):
        result = result.strength()
    if hasattr(result, "n_nodes"):
        return to_data_frame(result)["value"].to_numpy()
    return np.asarray(result.data)


@pytest.fixture(scope="module")
def signals():
    coupling = simulation.network_from_edges([(0, 1, 1.5, 0.5), (1, 2, 1, 0)], 4)
    epochs = simulation.simulate_epochs(
        coupling, N_EPOCHS, duration=4, sfreq=SFREQ, rng=0
    )
    return epochs.get_data()


def wrap(data, types="eeg"):
    info = mne.create_info([*NAMES, "e", "f", "g"][: data.shape[1]], SFREQ, types)
    return mne.EpochsArray(data, info)


def bad_and_non_data_channels(run, data, name, patch):
    extra = np.full((N_EPOCHS, 3, 400), np.nan)
    epochs = wrap(np.concatenate([data, extra], axis=1), [*["eeg"] * 5, "stim", "eog"])
    epochs.info["bads"] = ["e"]
    assert_allclose(run(epochs), run(wrap(data)))


def flat_channel(run, data, name, patch):
    expected = run(wrap(data[:, :3]))
    data[:, 3] = 1e-6
    with pytest.warns(RuntimeWarning, match="Flat channels.*: d"):
        assert_allclose(run(wrap(data)), expected)


def channel_flat_in_one_epoch(run, data, name, patch):
    other = data.copy()
    other[5, :2] = data[6, :2, ::-1]
    data[5, 2] = other[5, 2] = 0
    with pytest.warns(RuntimeWarning, match=r"1 of \d+ epochs .*: 5 \(flat in c\)"):
        found, again = run(wrap(data)), run(wrap(other))
    assert_array_equal(found, again)


def channel_flat_in_many_epochs(run, data, name, patch):
    expected = run(wrap(data[:, :3]))
    data[:9, 3] = 0
    with pytest.warns(RuntimeWarning, match=r"Flat channels.*: d \(\d+% of") as caught:
        assert_allclose(run(wrap(data)), expected)
    assert len(caught) == 1


def padding(run, data, name, patch):
    with pytest.warns(RuntimeWarning, match="flat stretches.* 0.000 to 3.990 s"):
        found = run(wrap(np.pad(data, [(0, 0), (0, 0), (0, 30)])))
    assert_allclose(found, run(wrap(data)))


def offsets(run, data, name, patch):
    data -= data.mean(axis=2, keepdims=True)
    sizes = np.random.default_rng(0).normal(0, 1e-3, (N_EPOCHS, 4, 1))
    expected = run(wrap(data))
    for offset in (sizes, sizes[0], 1e-5):
        assert_allclose(run(wrap(data + offset)), expected, rtol=2e-3, atol=1e-4)


def filtered_out(run, data, name, patch):
    with pytest.warns(RuntimeWarning) as caught:
        run(wrap(data).filter(None, 6, h_trans_bandwidth=4))
    assert any("filtered to 0 to 6 Hz, which removed" in str(x.message) for x in caught)


def eye_channel_typed_as_eeg(run, data, name, patch):
    with pytest.warns(RuntimeWarning, match="names, VEOG are not EEG"):
        run(wrap(data).rename_channels({"d": "VEOG"}))


def pending_projector(run, data, name, patch):
    with pytest.warns(RuntimeWarning, match="Average EEG reference.*apply_proj"):
        run(wrap(data).set_eeg_reference(projection=True))


def not_finite(run, data, name, patch):
    for value in (np.nan, np.inf):
        data[7, 1, 30] = value
        with pytest.raises(ValueError, match="Channel b .* epoch 7"):
            run(wrap(data))


def bridged_channels(run, data, name, patch):
    data[:, 3] = data[:, 2] * (1 + 1e-4 * np.sin(np.arange(400)))
    if name in NO_MODEL:
        assert np.isfinite(run(wrap(data))).all()
        return
    with pytest.warns(RuntimeWarning, match="c and d are locked"):
        found = run(wrap(data))
    # A conditional test cannot tell the copies apart, and leaves the second untested.
    assert np.isfinite(found[0] if name.endswith("_test") else found).all()


def average_reference(run, data, name, patch):
    assert np.isfinite(run(wrap(data).set_eeg_reference())).all()


def scale_and_type(run, data, name, patch):
    whole = np.round(data * 1e9)
    expected = run(wrap(whole * 1e-9))
    for other in (whole.astype(np.int16), whole.astype(np.float32), whole * 1e-22):
        assert_allclose(run(other, sfreq=SFREQ), expected, rtol=1e-3, atol=1e-4)


def too_few_samples(run, data, name, patch):
    many = np.random.default_rng(0).standard_normal((N_EPOCHS, 30, 400))
    with pytest.raises(ValueError, match=r"\d+ samples.*Pool.*pick.*(regularise|add)"):
        run(many, sfreq=SFREQ, reg=0, decim=400)


def one_epoch_or_raw(run, data, name, patch):
    raw = mne.io.RawArray(np.concatenate(data, axis=1), wrap(data).info)
    if name not in ACROSS_EPOCHS:
        assert np.isfinite(run(raw)).all()
        return
    for given in (raw, raw.get_data(), wrap(data[:1])):
        with pytest.raises(ValueError, match="pce_connectivity_time"):
            run(given, sfreq=SFREQ)


def power(run, data, name, patch):
    message = "pass Epochs" if name in NO_COEFFICIENTS else 'output="complex"'
    with pytest.raises(ValueError, match=message):
        run(wrap(data).compute_tfr("morlet", [10.0]))


def impossible_bands(run, data, name, patch):
    with pytest.raises(ValueError, match="Nyquist.* 50 Hz"):
        run(wrap(data), top=60)
    with pytest.raises(ValueError, match="empty|above 0"):
        run(wrap(data), top=-1)
    with pytest.raises(ValueError, match=r"needs \d.* last 0.50 s; use"):
        run(wrap(data[..., :50]))


def sampling_rate(run, data, name, patch):
    with pytest.raises(ValueError, match="give sfreq"):
        run(data)
    with pytest.raises(ValueError, match="sfreq=99 contradicts"):
        run(wrap(data), sfreq=99)


def too_large(run, data, name, patch):
    patch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=1000))
    with pytest.raises(MemoryError, match="GB of memory.*pick"):
        run(wrap(data))


def no_convergence(run, data, name, patch):
    patch.setattr(solvers, "MAX_ITERATIONS", 0)
    # A conditional test refuses a fit that the estimator only warns of.
    with pytest.raises(
        (RuntimeWarning, ValueError), match="residual is .* Hz|valid test"
    ):
        run(wrap(data), reg=0.1)


def data_are_not_changed(run, data, name, patch):
    epochs = wrap(data.copy())
    before = pickle.dumps(epochs)
    data.flags.writeable = False
    assert_array_equal(run(epochs), run(data, sfreq=SFREQ))
    assert pickle.dumps(epochs) == before


def picks_names_and_jobs(run, data, name, patch):
    found = run(data, names=NAMES, sfreq=SFREQ, picks=["c", "a", "b"], n_jobs=2)
    assert_allclose(found, run(wrap(data[:, :3])))


ROWS = [
    *(channel_flat_in_many_epochs, padding, offsets, filtered_out),
    *(eye_channel_typed_as_eeg, pending_projector),
    *(bad_and_non_data_channels, flat_channel, channel_flat_in_one_epoch, not_finite),
    *(bridged_channels, average_reference, scale_and_type, too_few_samples),
    *(one_epoch_or_raw, power, impossible_bands, sampling_rate, too_large),
    *(no_convergence, data_are_not_changed, picks_names_and_jobs),
]
CASES = [
    pytest.param(name, row, id=f"{name}-{row.__name__}")
    for name in CALLS
    for row in ROWS
    if not (name in NO_MODEL and row in (too_few_samples, no_convergence))
]


@pytest.mark.parametrize(("name", "row"), CASES)
def test_input_table(name, row, signals, monkeypatch):
    def run(data, top=12, **options):
        return numbers(CALLS[name](data, top, **options))

    row(run, signals.copy(), name, monkeypatch)


def test_a_result_larger_than_memory_is_refused_at_once():
    data = np.random.default_rng(0).standard_normal((2, 2000, 500))
    with pytest.raises(MemoryError, match=r"\d+\.\d GB.*decim"):
        mne_pce.pce_connectivity_epochs(
            data, sfreq=250, mode="cwt_morlet", cwt_freqs=np.arange(10, 100)
        )


def test_shared_arguments_have_one_default():
    functions = [
        getattr(module, name)
        for module in (mne_pce, stats, viz)
        for name in module.__all__
        if inspect.isfunction(getattr(module, name))
    ]
    defaults = {}
    for function in functions:
        for name, parameter in inspect.signature(function).parameters.items():
            assert name in function.__doc__, (function.__name__, name)
            if parameter.default is not parameter.empty:
                defaults.setdefault(name, set()).add(repr(parameter.default))
    # These differ where mne-connectivity's do, or where the subject is another.
    differing = {name for name, values in defaults.items() if len(values) > 1}
    assert differing == {
        "subbands",
        "threshold",
        "method",
        "mode",
        "window",
        "fmax",
        "reg",
        "average",
        "paired",
        "correction",
        "contrast",
        "evoked",
        "rng",
    }
