"""Signals with known wiring that do not follow the PCE model."""

from typing import Any

import mne
import numpy as np
from mne.filter import create_filter
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.ndimage import gaussian_filter1d
from scipy.signal import freqz, hilbert
from scipy.special import expit

from ..core.arrays import Array, Seed, adjoint, as_phasors
from ..core.checks import check_count, check_coupling, check_number, check_option
from ..core.pce import sample_pce
from ..phases.kernels import Band, check_band
from ..recording.inputs import read_recording
from .networks import simulate_oscillators
from .sensors import as_epochs

_KINDS = ("phase", "waxing", "bursting", "stuart_landau", "gaussian")
# The pull of a Stuart-Landau oscillator towards unit amplitude.
_STIFFNESS = 8.0
_BURN_IN = 2.0
# Amplitudes change over about this many seconds.
_ENVELOPE = 0.25


def _complex_noise(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def _laplacian(coupling: Array) -> Array:
    """Return ``L``, for which ``x^H L x`` sums ``kappa |x_m - exp(i mu) x_n|^2``."""
    return np.diag(np.abs(coupling).sum(axis=1)) - coupling


def _elimination_order(coupling: Array) -> list[int]:
    """Order the nodes so that each has the fewest neighbours left; leaves come first."""
    linked = coupling != 0
    order = list[int]()
    for _ in coupling:
        degree = linked.sum(axis=1).astype(float)
        degree[order] = np.inf
        order.append(int(degree.argmin()))
        linked[:, order[-1]] = False
    return order


def _wired(coupling: Array, sources: Array) -> Array:
    """Mix independent analytic signals into ones of inverse covariance ``I + 2 L``.

    A lone edge then has about the PLV that its kappa has in the model. On a tree, each
    signal is a multiple of its parent plus its own source, so that the wiring holds for
    sources of any distribution.
    """
    order = _elimination_order(coupling)
    precision = np.eye(len(order)) + 2 * _laplacian(coupling)
    factor = np.linalg.cholesky(precision[np.ix_(order, order)])
    mixing = solve_triangular(adjoint(factor), np.eye(len(order)))
    return mixing[np.argsort(order)] @ sources


def _stuart_landau(
    coupling: Array, n_epochs: int, n_times: int, sfreq: float, rng: np.random.Generator
) -> Array:
    """Integrate ``dz = (s (1 - |z|^2) z - L z) dt + sqrt(2) dW`` in the rotating frame."""
    laplacian = _laplacian(coupling)
    n_steps = 1 + int(4 * (2 * _STIFFNESS + 2 * laplacian.real.max()) / sfreq)
    step = 1 / sfreq / n_steps
    state = as_phasors(sample_pce(coupling, n_epochs, rng=rng))
    states = []
    for _ in range(round(_BURN_IN * sfreq) + n_times):
        for _ in range(n_steps):
            drift = _STIFFNESS * (1 - np.abs(state) ** 2) * state - laplacian @ state
            state = (
                state
                + step * drift
                + (2 * step) ** 0.5 * _complex_noise(state.shape, rng)
            )
        states.append(state)
    return np.transpose(states[-n_times:])


def _slow_noise(
    shape: tuple[int, ...], sfreq: float, rng: np.random.Generator
) -> Array:
    noise = gaussian_filter1d(
        rng.standard_normal(shape), _ENVELOPE * sfreq, mode="wrap"
    )
    return noise / noise.std()


def _inside(band: Band, n_times: int, sfreq: float) -> Array:
    freqs = np.fft.fftfreq(n_times, 1 / sfreq)
    if not (inside := (freqs >= band[0]) & (freqs <= band[1])).any():
        raise ValueError(
            f"Epochs of {n_times / sfreq:g} s hold no frequency from {band[0]:g} to "
            f"{band[1]:g} Hz; widen the band or raise duration."
        )
    return inside


def _gain(band: Band, n_times: int, sfreq: float) -> Array:
    """Return the power that MNE's default filter for a band passes, in each Fourier bin."""
    taps = create_filter(None, sfreq, *band, verbose="error")
    freqs = np.abs(np.fft.fftfreq(n_times, 1 / sfreq))
    return np.abs(freqz(taps, worN=freqs, fs=sfreq)[1]) ** 2


def _band_power(signals: Array, band: Band, sfreq: float) -> Array:
    """Return each channel's filtered power, from ``(n_epochs, n_channels, n_times)``."""
    n_times = signals.shape[-1]
    spectrum = (np.abs(np.fft.fft(signals) / n_times) ** 2).mean(axis=0)
    return (spectrum @ _gain(band, n_times, sfreq))[:, np.newaxis]


def _stretches(
    raw: Any, shape: tuple[int, int, int], band: Band, rng: np.random.Generator
) -> Array:
    """Cut analytic stretches from random channels, at times that differ within an epoch."""
    n_epochs, n_signals, n_times = shape
    recording = read_recording(raw, min_nodes=1)
    starts = [
        start
        for first, last in recording.spans
        for start in range(first, last - n_times + 1, n_times)
    ]
    if len(starts) < n_signals:
        raise ValueError(
            f"The recording holds {len(starts)} good stretches of one epoch's length, but "
            f"each of the {n_signals} nodes needs its own; use a shorter duration."
        )
    pieces = np.array([recording.data[:, 0, x : x + n_times] for x in starts])
    pieces -= pieces.mean(axis=-1, keepdims=True)
    pieces = hilbert(pieces / np.sqrt(_band_power(pieces, band, recording.sfreq)))
    times = rng.random((n_epochs, len(starts))).argsort()[:, :n_signals]
    channels = rng.integers(pieces.shape[1], size=times.shape)
    # A stretch is used many times; a random turn keeps its uses from agreeing.
    turns = as_phasors(rng.uniform(0, 2 * np.pi, (*times.shape, 1)))
    return pieces[times, channels] * turns


def _analytic(
    kind: str,
    coupling: Array,
    shape: tuple[int, int, int],
    band: Band,
    sfreq: float,
    rng: np.random.Generator,
) -> Array:
    n_epochs, n_signals, n_times = shape
    freq = sum(band) / 2
    if kind == "gaussian":
        # Twice the length, so that an epoch's end does not run on into its start.
        spectra = _complex_noise((n_epochs, n_signals, 2 * n_times), rng)
        noise = np.fft.ifft(spectra * _inside(band, 2 * n_times, sfreq))
        return _wired(coupling, noise[..., :n_times])
    if kind == "stuart_landau":
        carrier = as_phasors(2 * np.pi * freq * np.arange(n_times) / sfreq)
        return _stuart_landau(coupling, n_epochs, n_times, sfreq, rng) * carrier
    phasors = as_phasors(
        simulate_oscillators(
            coupling, n_times, n_epochs=n_epochs, sfreq=sfreq, freq=freq, rng=rng
        )
    )
    if kind == "waxing":
        return phasors * np.exp(0.5 * _slow_noise(shape, sfreq, rng))
    if kind == "bursting":
        return phasors * (0.2 + expit(4 * _slow_noise(shape, sfreq, rng) - 2))
    return phasors


def simulate_realistic(
    K: ArrayLike,
    n_epochs: int = 100,
    *,
    kind: str | mne.io.BaseRaw = "gaussian",
    snr: float | None = None,
    band: tuple[float, float] = (8, 12),
    duration: float = 3.0,
    sfreq: float | None = None,
    rng: Seed = None,
) -> mne.EpochsArray:
    """Simulate EEG with known wiring, from signals that do not follow the PCE model.

    ``K`` says which edges exist, with their offsets and rough strengths. It is not the
    value that a fit should return.

    Parameters
    ----------
    K : array-like, shape (n_signals, n_signals)
        The wiring, as a coupling matrix.
    n_epochs : int
        The number of epochs.
    kind : str | Raw
        The signals:

        - ``"gaussian"``: band-limited noise, whose absent edges have no partial coherence.
        - ``"stuart_landau"``: noisy limit cycles, coupled through their complex states.
        - ``"phase"``: the model's own oscillators, of steady amplitude.
        - ``"waxing"``: the same, each with its own log-normal envelope.
        - ``"bursting"``: the same, six times as strong for about a third of the time.
        - a Raw recording: unrelated stretches of it, mixed as for ``"gaussian"``. On a
          tree, the ends of an absent edge are then independent given the other nodes;
          with loops they are at least uncorrelated.
    snr : float | None
        The ratio of each channel's power to that of white sensor noise, in dB, after
        MNE's default filter for ``band``. By default there is no noise.
    band : tuple of float
        The rhythm's band, in Hz. Oscillators run at its centre.
    duration : float
        The epochs' length, in seconds.
    sfreq : float | None
        The sampling rate in Hz; by default 128, or the recording's own.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.

    Returns
    -------
    epochs : mne.EpochsArray
        One channel for each node, all of equal power in the band, with a montage.

    Examples
    --------
    >>> from mne_pce import simulation
    >>> K = simulation.example_network("spurious")
    >>> simulation.simulate_realistic(K, 20, kind="bursting", snr=10, rng=0).get_data().shape
    (20, 3, 384)
    """
    coupling = check_coupling(K)
    rng = np.random.default_rng(rng)
    check_count("n_epochs", n_epochs)
    check_number("duration", duration)
    if snr is not None and not snr > -np.inf:
        raise ValueError(
            f"snr must be a number in dB, or None for no noise; got {snr}."
        )
    if isinstance(kind, mne.io.BaseRaw):
        if sfreq not in (None, kind.info["sfreq"]):
            raise ValueError(
                f"sfreq={sfreq} is not the recording's; resample it instead."
            )
        sfreq = kind.info["sfreq"]
    else:
        check_option("kind, if not a Raw recording,", kind, _KINDS)
    sfreq = 128.0 if sfreq is None else sfreq
    check_number("sfreq", sfreq)
    band = check_band(band, sfreq, "band")
    shape = (n_epochs, len(coupling), round(duration * sfreq))
    if isinstance(kind, str):
        signals = _analytic(kind, coupling, shape, band, sfreq, rng).real
    else:
        signals = _wired(coupling, _stretches(kind, shape, band, rng)).real
    signals = signals / np.sqrt(_band_power(signals, band, sfreq))
    if snr is not None:
        share = _gain(band, shape[-1], sfreq).mean()
        signals += rng.normal(0, (10 ** (-snr / 10) / share) ** 0.5, shape)
    return as_epochs(signals, sfreq, 0.0)
