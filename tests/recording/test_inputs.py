"""What MNE's objects mean, and the samples that are not there."""

import mne
import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_epochs
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ALPHA, lower
from preparation import as_mne, noise, one_edge

import mne_pce
from mne_pce import (
    pce_connectivity_epochs,
    pce_connectivity_time,
    simulation,
    stats,
    to_matrix,
)
from mne_pce.recording.inputs import read_recording

BAND = {"mode": "hilbert", "fmin": 8, "fmax": 13}


def estimates(data, tmin=0.0, first_vertex=0, tstep=1 / 128):
    vertices = [first_vertex + np.arange(data.shape[1]), np.array([], int)]
    kind = mne.SourceEstimate if data.ndim == 3 else mne.VectorSourceEstimate
    return [kind(epoch, vertices, tmin, tstep) for epoch in data]


def over_time(data, **options):
    return pce_connectivity_time(data, **BAND, **options).get_data()


def test_magnitudes_are_warned_of(chain):
    data = chain.get_data()
    for given in (estimates(abs(data)), abs(data)):
        with pytest.warns(RuntimeWarning) as caught:
            pce_connectivity_epochs(given, sfreq=128, **ALPHA)
        assert "never negative" in str(caught[0].message)
    assert read_recording(noise(20, 3, 256) + 6, sfreq=128).n_epochs == 20


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"first_vertex": 50}, "estimate 10 differs .* vertices"),
        ({"tmin": -1}, "start time"),
        ({"tstep": 0.002}, "sampling rate"),
    ],
)
def test_unlike_source_estimates_are_refused(others, message):
    with pytest.raises(ValueError, match=message):
        read_recording(
            estimates(noise(10, 3, 256))
            + estimates(noise(10, 3, 256, seed=1), **others)
        )


def test_vector_estimates_are_explained():
    vectors = estimates(noise(20, 4, 3, 256))
    for given in (vectors, vectors[0]):
        with pytest.raises(ValueError, match="three orientations.*pick_ori"):
            read_recording(given)


def test_labels_give_their_names():
    labels = [mne.Label([n], hemi="lh", name=f"area{n}-lh") for n in range(3)]
    assert read_recording(noise(20, 3, 256), labels, 128).names == [
        x.name for x in labels
    ]


def test_every_form_of_one_run():
    data = noise(3, 8000)
    expected = over_time(as_mne(data))
    for given in (list(data), tuple(data), data.tolist(), estimates(data[None])[0]):
        assert_allclose(over_time(given, sfreq=128), expected)
    assert (
        stats.edge_test(list(data), sfreq=128, fmin=8, fmax=13).pvalue.attrs["n_units"]
        >= 12
    )


def test_lists_of_runs(chain):
    runs = [noise(3, 2000), noise(3, 1500, seed=1) + 5]
    raws = [as_mne(run) for run in runs]
    expected = over_time(mne.concatenate_raws([raw.copy() for raw in raws]))
    assert_allclose(over_time(runs, sfreq=128), expected)
    assert_allclose(over_time(raws), expected)
    assert raws[0].n_times == 2000
    with pytest.raises(ValueError, match="one shape.*epoch 1"):
        pce_connectivity_epochs(runs, sfreq=128, **ALPHA)
    with pytest.raises(ValueError, match="Run 1 differs"):
        over_time([raws[0], raws[1].resample(100)])
    halves, whole = (
        pce_connectivity_epochs(x, **ALPHA) for x in ([chain[:30], chain[30:]], chain)
    )
    assert_allclose(halves.get_data(), whole.get_data())


@pytest.mark.parametrize("text", ["boundary", "EDGE"])
def test_joins_have_no_duration_and_no_epoch_crosses_them(text):
    raw = as_mne(noise(3, 60 * 128))
    raw.set_annotations(mne.Annotations([11, 20], [30, 0], text))
    assert read_recording(raw).spans == [(0, 1408), (1408, 2560), (2560, 7680)]
    epochs = mne.make_fixed_length_epochs(raw, 2)
    with pytest.warns(RuntimeWarning, match=r"1 of 30 epochs .*: 5 \(across a join"):
        assert pce_connectivity_epochs(epochs, **ALPHA).n_epochs_used == 29
    assert read_recording(epochs, times=(1.1, None)).n_epochs == 30


def test_annotations_that_name_channels():
    raw = as_mne(noise(4, 60 * 128))
    raw.info["bads"] = ["S3"]

    def read(channel, duration):
        return read_recording(
            raw.set_annotations(
                mne.Annotations(10, duration, "BAD", ch_names=[[channel]])
            )
        )

    assert read("S3", 40).spans == [(0, 7680)]
    assert read("S1", 5).spans == [(0, 1280), (1920, 7680)]
    with pytest.warns(RuntimeWarning, match=r"annotated BAD.*S1 \(67%"):
        recording = read("S1", 40)
    assert (recording.node_names, recording.spans) == (["S0", "S2"], [(0, 7680)])


def test_raw_is_projected_as_its_epochs_are():
    raw = as_mne(noise(8, 60 * 128) + 3 * noise(60 * 128, seed=1)).set_eeg_reference(
        projection=True
    )
    assert_allclose(
        over_time(raw, method="plv"), over_time(raw.copy().apply_proj(), method="plv")
    )
    assert not raw.proj


def test_flat_stretches_of_raw_count_as_bad_spans():
    data = noise(3, 60 * 128)
    data[1, 1280:1536] = 7
    data[:, -100:] = 0
    with pytest.warns(RuntimeWarning, match="2.78 s have no phase") as caught:
        assert read_recording(as_mne(data)).spans == [(0, 1280), (1536, 7580)]
    assert len(caught) == 1


def test_trials_of_several_lengths():
    data = noise(40, 3, 512)
    lengths = [50, 60, *range(300, 338)]
    data *= np.arange(512) < np.c_[lengths][:, None]
    with pytest.warns(
        RuntimeWarning, match="only 0.000 to 2.336 s.*2 of 40 epochs"
    ) as caught:
        recording = read_recording(as_mne(data))
    assert len(caught) == 1
    assert_array_equal(recording.data, data[2:, :, :300].swapaxes(0, 1))
    assert read_recording(as_mne(data[2:]), times=(0, 2)).n_epochs == 38


def test_many_partly_flat_channels_cost_one_warning():
    data = noise(40, 16, 256)
    for channel in range(8):
        data[5 * channel : 5 * channel + 3 + channel // 6, channel] = 0
    with pytest.warns(
        RuntimeWarning, match="Flat channels.*epochs are left out"
    ) as caught:
        recording = read_recording(as_mne(data))
    assert len(caught) == 1
    assert (recording.n_epochs, len(recording.nodes)) == (31, 11)
    assert recording.data.std(axis=2).all()


def test_a_covariate_follows_the_epochs_that_are_left(chain):
    data = chain.get_data()
    covariate = noise(60)
    options = {"sfreq": 128, "rng": 0, **ALPHA}
    expected = stats.covariate_test(
        np.delete(data, 7, 0), np.delete(covariate, 7), **options
    )
    data[7, 1] = 0
    with pytest.warns(RuntimeWarning, match="flat in 1"):
        found = stats.covariate_test(data, covariate, **options)
    assert found.to_data_frame().equals(expected.to_data_frame())


@pytest.mark.filterwarnings("ignore:There were no Annotations")
def test_a_cropped_multitaper_tfr(chain):
    def tfr(freqs):
        return chain[:10].compute_tfr("multitaper", freqs, output="complex", decim=16)

    cropped = tfr([8.0, 10, 12]).crop(fmin=10)
    for con in pce_connectivity_epochs(cropped, method=["plv", "coh"]):
        expected = spectral_connectivity_epochs(tfr([10.0, 12]), method=con.method)
        assert_allclose(con.get_data("dense"), expected.get_data("dense"), atol=1e-3)


def test_welch_segments_are_samples(chain):
    spectra = chain.compute_psd(
        "welch", n_fft=100, average=None, output="complex", fmin=10, fmax=11
    )
    plv, coh, pce = pce_connectivity_epochs(
        spectra, method=["plv", "coh", "pce"], reg=0
    )
    values = spectra.get_data()[:, :, 0].swapaxes(0, 1).reshape(4, -1)
    phasors = values / abs(values)
    assert_allclose(lower(to_matrix(plv)), lower(abs(phasors @ phasors.conj().T)) / 180)
    assert_allclose(to_matrix(pce), abs(mne_pce.fit_pce(values)), atol=1e-5)
    assert to_matrix(coh)[1, 0] > 0.6


def test_degrees_are_warned_of():
    phases = mne_pce.sample_pce(one_edge(3), 1000, rng=0)
    for degrees in (np.degrees(phases), np.degrees(phases) % 360):
        with pytest.warns(RuntimeWarning, match="in degrees"):
            mne_pce.fit_pce(degrees)
    unwrapped = simulation.simulate_oscillators(one_edge(3), 560, sfreq=100, rng=0)[0]
    assert np.isfinite(mne_pce.fit_pce(unwrapped - unwrapped.min())).all()


@pytest.mark.parametrize(
    "options", [{"sm_times": 0.015}, {"sm_times": 0.06, "decim": 4}, {"sm_freqs": 2}]
)
def test_a_window_without_weight_is_refused(chain, options):
    with pytest.raises(ValueError, match="Hann window has no weight"):
        pce_connectivity_time(chain[:2], [9, 10, 11], "plv", **options)


def test_a_dominant_penalty_is_warned_of(chain):
    data = (np.eye(100) + 0.03 * noise(100, 100, seed=1)) @ noise(5, 100, 256)
    for given, reg in [(as_mne(data), "auto"), (chain, 50)]:
        with pytest.warns(RuntimeWarning, match="scaled PLV"):
            pce, plv = pce_connectivity_epochs(
                given, method=["pce", "plv"], reg=reg, **ALPHA
            )
        assert np.corrcoef(lower(to_matrix(pce)), lower(to_matrix(plv)))[0, 1] > 0.98
