"""Put simulated signals on an EEG cap."""

import mne
import numpy as np

from ..core.arrays import Array

_CAPS = (16, 32, 64, 128, 256)
_VOLTS = 1e-5


def cap_info(n_signals: int, sfreq: float) -> mne.Info:
    """Return the info of electrodes spread over the smallest BioSemi cap that fits."""
    if n_signals > _CAPS[-1]:
        raise ValueError(
            f"The largest cap has {_CAPS[-1]} electrodes; got {n_signals} signals. Use "
            "simulate_oscillators for plain arrays."
        )
    size = next(size for size in _CAPS if size >= n_signals)
    montage = mne.channels.make_standard_montage(f"biosemi{size}")
    names = [montage.ch_names[i] for i in np.arange(n_signals) * size // n_signals]
    return mne.create_info(names, sfreq, "eeg").set_montage(montage)


def lead_field(info: mne.Info) -> Array:
    """Return the gain of one radial dipole under each electrode, in a sphere head."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    whole_cap = cap_info(_CAPS[0], info["sfreq"])
    radius, centre, _ = mne.bem.fit_sphere_to_headshape(
        whole_cap, dig_kinds="eeg", verbose="error"
    )
    sphere = mne.make_sphere_model(centre, radius, verbose="error")
    normals = (positions - centre) / radius
    dipoles = {"rr": centre + 0.7 * radius * normals, "nn": normals}
    sources = mne.setup_volume_source_space(pos=dipoles, verbose="error")
    forward = mne.make_forward_solution(
        info, None, sources, sphere, meg=False, verbose="error"
    )
    gain = forward["sol"]["data"].reshape(len(positions), -1, 3)
    gain = np.einsum("csk,sk->cs", gain, normals)
    return gain / np.abs(gain).max()


def as_epochs(signals: Array, sfreq: float, tmin: float) -> mne.EpochsArray:
    """Wrap ``(n_epochs, n_signals, n_times)`` signals of about unit size as EEG."""
    info = cap_info(signals.shape[1], sfreq)
    return mne.EpochsArray(_VOLTS * signals, info, tmin=tmin, verbose="error")


def as_raw(signals: Array, sfreq: float) -> mne.io.RawArray:
    """Wrap ``(n_signals, n_times)`` signals of about unit size as EEG."""
    info = cap_info(len(signals), sfreq)
    return mne.io.RawArray(_VOLTS * signals, info, verbose="error")
