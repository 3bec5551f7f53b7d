"""What people do to their recordings, on signals whose wiring is known."""

import mne
import numpy as np

from mne_pce import simulation


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def as_mne(data, sfreq=128.0, kind="eeg"):
    info = mne.create_info([f"S{n}" for n in range(data.shape[-2])], sfreq, kind)
    return (mne.io.RawArray if data.ndim == 2 else mne.EpochsArray)(data, info)


def one_edge(n_signals, offset=0.8):
    return simulation.network_from_edges([(1, 0, 2.0, offset)], n_signals)


def unequal_channels(rng, n_signals=32, kind="gaussian", n_epochs=100):
    """Return epochs with one edge, from 1 to 0, whose variances differ up to 16-fold."""
    truth = one_edge(n_signals, rng.uniform(-np.pi, np.pi))
    epochs = simulation.simulate_realistic(
        truth, n_epochs, kind=kind, snr=10, duration=2, rng=rng
    )
    return mne.EpochsArray(
        epochs.get_data() * rng.uniform(0.5, 2, (n_signals, 1)), epochs.info
    )


def _without_components(epochs, rng):
    """Remove three smooth patterns as ICA does: by the filters that best extract them."""
    data = epochs.get_data()
    places = np.array([x["loc"][:3] for x in epochs.info["chs"]])
    centres = places[rng.choice(len(places), 3, replace=False)]
    patterns = np.exp(-((places[:, None] - centres) ** 2).sum(axis=2) / 0.08**2)
    covariance = np.cov(np.concatenate(data, axis=1))
    filters = np.linalg.pinv(covariance, 1e-10) @ patterns
    patterns = covariance @ filters
    removed = patterns @ np.linalg.inv(filters.T @ patterns) @ filters.T @ data
    return mne.EpochsArray(data - removed, epochs.info)


def _interpolated(epochs, rng):
    epochs.info["bads"] = [epochs.ch_names[rng.integers(2, len(epochs.ch_names))]]
    return epochs.interpolate_bads()


def _projected(epochs, rng):
    names = epochs.ch_names
    for number, vector in enumerate(rng.standard_normal((3, 1, len(names)))):
        data = {"nrow": 1, "ncol": len(names), "row_names": None, "col_names": names}
        epochs.add_proj(mne.Projection(data=data | {"data": vector}, desc=str(number)))
    return epochs.apply_proj()


def _in_16_bits(epochs, rng):
    step = 8 * abs(epochs.get_data()).max() / 2**15
    return mne.EpochsArray(np.round(epochs.get_data() / step) * step, epochs.info)


STEPS = {
    "reference": lambda epochs, rng: epochs.set_eeg_reference(),
    "drop": lambda epochs, rng: epochs.drop_channels(epochs.ch_names[-1:]),
    "ica": _without_components,
    "interpolate": _interpolated,
    "project": _projected,
    "16bit": _in_16_bits,
}


def prepared(epochs, steps, rng):
    for step in steps.split("+"):
        epochs = STEPS[step](epochs, rng)
    return epochs
