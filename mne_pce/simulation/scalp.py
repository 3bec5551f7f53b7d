"""A known network of cortical patches, as EEG or MEG records it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import irfft, rfft, rfftfreq
from scipy.optimize import linear_sum_assignment

from ..core.arrays import Array, Seed
from ..core.checks import check_count, check_number
from ..phases.kernels import Band, check_band
from ..recording.inputs import read_recording
from ..sources.head import HeadModel, head_sphere, sphere_forward

Edge = tuple[int, int, float]

_TREE = ((0, 1, 0.016), (0, 2, 0.023), (1, 3, 0.031), (1, 4, 0.008), (2, 5, 0.016))
# In metres: the least distance between two sources, and the deviation of a patch's Gaussian.
_APART = 0.035
_PATCH = 0.007
# Sensor noise has this share of the background's power in the band.
_SENSOR_NOISE = 0.05
# The typical size of an alpha rhythm, in V, T and T/m.
_SIZES = {"eeg": 1e-5, "mag": 2e-13, "grad": 5e-12}


@dataclass(frozen=True, eq=False)
class ScalpTruth:
    """What lies under a simulated scalp.

    Attributes
    ----------
    edges : list of tuple
        Each link's ``(source, target, delay)``, with the delay in seconds.
    positions : ndarray, shape (n_sources, 3)
        The patches' centres, in head coordinates and metres.
    patterns : ndarray, shape (n_sources, n_channels)
        What each source adds to the channels, per unit of its course.
    courses : ndarray, shape (n_epochs, n_sources, n_times)
        The sources' signals, of unit power in the band.
    band : tuple of float
        That band, in Hz.
    """

    edges: list[Edge]
    positions: Array
    patterns: Array
    courses: Array
    band: Band

    def match(self, estimated: mne.BaseEpochs) -> dict[str, tuple[int, float]]:
        """Pair estimated sources with true ones, one to one, by their signals in the band.

        Parameters
        ----------
        estimated : Epochs
            The simulated epochs as sources, as from :meth:`mne_pce.Sources.transform`.

        Returns
        -------
        pairs : dict
            By channel name, the number of its true source and the size of their correlation.
            Channels that are left over are absent.
        """
        freqs = rfftfreq(self.courses.shape[-1], 1 / estimated.info["sfreq"])
        inside = (freqs >= self.band[0]) & (freqs <= self.band[1])
        found, true = (
            np.hstack(rfft(x * np.hanning(x.shape[-1]))[..., inside])
            for x in (estimated.get_data(), self.courses)
        )
        sizes = np.outer(*(np.linalg.norm(x, axis=1) for x in (found, true)))
        likeness = np.abs((found @ true.conj().T).real) / sizes
        return {
            estimated.ch_names[row]: (int(column), float(likeness[row, column]))
            for row, column in zip(*linear_sum_assignment(likeness, maximize=True))
        }


def _sensors(sensors: Any, forward: Any, sfreq: float) -> mne.Info:
    """Return the info of the EEG and MEG sensors, at the rate of the simulation."""
    if sensors is None:
        sensors = "biosemi64" if forward is None else forward["info"]
    if isinstance(sensors, str) and sensors == "neuromag":
        if not hasattr(mne.channels, "read_meg_canonical_info"):
            raise ValueError(
                'sensors="neuromag" needs a newer MNE; upgrade it, or give an MEG Info.'
            )
        sensors = mne.channels.read_meg_canonical_info("neuromag")
        sensors["dev_head_t"] = mne.Transform(
            "meg", "head", mne.transforms.translation(0, 0.008, 0.045)
        )
    elif isinstance(sensors, str):
        montage = mne.channels.make_standard_montage(sensors)
        return mne.create_info(montage.ch_names, sfreq, "eeg").set_montage(montage)
    kinds = np.array(sensors.get_channel_types())
    picks = np.flatnonzero(np.isin(kinds, list(_SIZES)))
    info = mne.create_info(
        [sensors["ch_names"][n] for n in picks], sfreq, list(kinds[picks])
    )
    for channel, pick in zip(info["chs"], picks):
        channel.update(
            {key: sensors["chs"][pick][key] for key in ("coil_type", "coord_frame")}
        )
        channel["loc"][:] = sensors["chs"][pick]["loc"]
    info["dev_head_t"] = sensors["dev_head_t"]
    return info


@cache
def _three_shells(centre: tuple[float, ...], radius: float) -> Any:
    layers = {"relative_radii": (0.87, 0.93, 1.0), "sigmas": (0.33, 0.0132, 0.33)}
    return mne.make_sphere_model(centre, radius, verbose="error", **layers)


def _default_forward(info: mne.Info) -> mne.Forward:
    """Return a layer of cortex in a sphere that differs from the one ``find_sources`` takes."""
    centre, radius = head_sphere(info)
    axis = np.arange(-0.8, 0.8, 0.08)
    grid = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    grid = grid[(abs(np.linalg.norm(grid, axis=1) - 0.68) < 0.1) & (grid[:, 2] > -0.1)]
    centre = centre + np.array([0.002, 0.004, 0])
    sphere = _three_shells(tuple(centre.round(4)), round(radius, 4))
    return sphere_forward(info, centre + radius * grid, sphere)


def _places(points: Array, count: int, rng: np.random.Generator) -> Array:
    chosen = list[Array]()
    for point in rng.permutation(points):
        if all(np.linalg.norm(point - other) >= _APART for other in chosen):
            chosen.append(point)
            if len(chosen) == count:
                return np.array(chosen)
    raise ValueError(
        f"The head has room for {len(chosen)} sources {1e3 * _APART:g} mm apart, not {count}; "
        "lower n_sources, or give positions."
    )


def _patch(fields: Array, points: Array, centre: Array, moment: Array) -> Array:
    """Sum a patch's fields, turning its moment toward the orientations that sensors see."""
    squares = ((points - centre) ** 2).sum(axis=1)
    summed = np.einsum(
        "cpo,p->co", fields, np.exp((squares.min() - squares) / (2 * _PATCH**2))
    )
    moment = np.resize(moment, summed.shape[1])
    pattern = summed @ (summed.T @ summed @ moment)
    return pattern / np.sqrt(np.mean(pattern**2))


def _noise(power: Array, count: int, rng: np.random.Generator) -> Array:
    shape = (count, len(power), 2)
    return rng.standard_normal(shape).view(complex)[..., 0] * np.sqrt(power)


def _pink(freqs: Array) -> Array:
    return (freqs > 0) / np.maximum(freqs, 1)


def _rhythms(freqs: Array, band: Band, count: int, rng: np.random.Generator) -> Array:
    """Return the spectra of noise with a peak in the band, a few times above a pink floor."""
    middle = np.mean(band)
    width = band[1] - band[0]
    peaks = middle + width * rng.uniform(-0.15, 0.15, (count, 1))
    shapes = np.exp(-0.5 * ((freqs - peaks) / (width / 4)) ** 2)
    return _noise(np.ones(len(freqs)), count, rng) * np.sqrt(
        shapes + 0.08 * middle * _pink(freqs)
    )


def _stretches(
    raw: mne.io.BaseRaw, band: Band, shape: tuple[int, int], rng: np.random.Generator
) -> Array:
    """Return the spectra of channels that have the rhythm, each starting at another time."""
    recording = read_recording(raw, min_nodes=1)
    count, n_times = shape
    data = np.hstack([recording.data[:, 0, a:b] for a, b in recording.spans])
    data = data - data.mean(axis=1, keepdims=True)
    if data.shape[1] < max(n_times / 1.05, 5 * count * recording.sfreq):
        raise ValueError(
            f"courses holds {data.shape[1] / recording.sfreq:.0f} s, too little for these epochs "
            "and sources; lower n_epochs or duration."
        )
    freqs = rfftfreq(data.shape[1], 1 / recording.sfreq)
    power = np.abs(rfft(data)) ** 2
    inside, around = ((freqs >= band[0] / x) & (freqs <= band[1] * x) for x in (1, 2.5))
    ranked = np.argsort(-power[:, inside].sum(axis=1) / power[:, around].sum(axis=1))
    channels = rng.choice(ranked[: (len(ranked) + 1) // 2], count)
    starts = (
        (rng.permutation(count) + rng.uniform(0, 0.2, count)) * data.shape[1] / count
    )
    times = (starts.astype(int)[:, None] + np.arange(n_times)) % data.shape[1]
    return rfft(data[channels[:, None], times])


def _unit_power(spectra: Array, inside: Array) -> Array:
    """Scale spectra so that their real signals have unit power in a band."""
    power = (np.abs(spectra[..., inside]) ** 2).sum(axis=-1, keepdims=True)
    return spectra * (len(inside) - 1) * np.sqrt(2 / power)


def _wire(
    spectra: Array, freqs: Array, inside: Array, edges: list[Edge], strengths: Array
) -> Array:
    """Add to each source delayed copies of those that drive it, these first."""
    drivers: dict[int, set[int]] = {node: set() for node in range(len(spectra))}
    for source, target, delay in edges:
        if not (source in drivers and target in drivers and delay >= 0):
            raise ValueError(
                f"An edge is (source, target, delay), with sources from 0 to {len(spectra) - 1} "
                f"and a delay >= 0 in seconds; got {(source, target, delay)}."
            )
        drivers[target].add(source)
    try:
        order = list(TopologicalSorter(drivers).static_order())
    except CycleError as error:
        raise ValueError(
            f"The edges form the loop {error.args[1]}; leave one out."
        ) from None
    spectra = _unit_power(spectra, inside)
    gains = strengths / np.sqrt(1 - strengths**2)
    for node in order:
        for (source, target, delay), gain in zip(edges, gains):
            if target == node:
                spectra[node] += (
                    gain * spectra[source] * np.exp(-2j * np.pi * freqs * delay)
                )
        spectra[node] = _unit_power(spectra[node], inside)
    return spectra


def _crowd(
    fields: Array,
    points: Array,
    freqs: Array,
    band: Band,
    count: int,
    n_times: int,
    rng: np.random.Generator,
) -> Array:
    """Return what some free rhythms add to the sensors, which has unit power in the band."""
    inside = (freqs >= band[0]) & (freqs <= band[1])
    places = rng.choice(points, count)
    patterns = np.array(
        [_patch(fields, points, x, rng.standard_normal(3)) for x in places]
    )
    patterns *= rng.uniform(0.7, 1.4, (count, 1))
    patterns /= np.sqrt((patterns**2).sum(axis=0).mean())
    return patterns.T @ irfft(
        _unit_power(_rhythms(freqs, band, count, rng), inside), n_times
    )


def simulate_scalp(
    edges: Iterable[Edge] = _TREE,
    n_epochs: int = 120,
    *,
    n_sources: int = 9,
    n_others: int = 0,
    strength: ArrayLike = 0.7,
    sensors: Any = None,
    forward: mne.Forward | None = None,
    positions: ArrayLike | None = None,
    orientations: ArrayLike | None = None,
    courses: mne.io.BaseRaw | None = None,
    snr: float = 10.0,
    band: tuple[float, float] = (8, 13),
    duration: float = 2.0,
    sfreq: float | None = None,
    rng: Seed = None,
) -> tuple[mne.EpochsArray, ScalpTruth]:
    """Simulate the EEG or MEG of a known network of cortical patches.

    A driven source is a delayed copy of its driver, plus a rhythm of its own. Every dipole of
    the head adds pink noise, and every sensor a little white noise.

    Parameters
    ----------
    edges : iterable of (int, int, float)
        Each link's ``(source, target, delay)``, with the delay in seconds, and no loops. The
        default is a tree of the first six sources; ``[]`` leaves all uncoupled.
    n_epochs : int
        The number of epochs, which are cut from one recording.
    n_sources : int
        The number of sources.
    n_others : int
        The number of further rhythms in the band, as a real brain has. They are uncoupled patches
        anywhere in the head, and together as loud as the sources. ``truth`` leaves them out.
    strength : float | array-like
        The coherence across a link, from 0 to below 1; or one for each link.
    sensors : str | mne.Info | None
        The name of an EEG montage, ``"neuromag"`` for 306 MEG sensors, or any sensors with
        positions. By default those of ``forward``, or else ``"biosemi64"``.
    forward : mne.Forward | None
        The head. By default a sphere, with other tissues and another centre than the one that
        :func:`~mne_pce.find_sources` assumes. That is still easier than a real head.
    positions, orientations : array-like, shape (n_sources, 3) | None
        The patches' centres in head coordinates and metres, and their rough directions. By
        default they are random, with the centres at least 35 mm apart.
    courses : Raw | None
        A recording whose unrelated stretches serve as the sources' own rhythms. By default
        these are Gaussian, with a peak in ``band``.
    snr : float
        The ratio of all the sources' power to the background's, at the sensors and in the
        band, in dB.
    band : tuple of float
        The rhythm's band, in Hz.
    duration : float
        The epochs' length, in seconds.
    sfreq : float | None
        The sampling rate in Hz; by default 128, or that of ``courses``.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.

    Returns
    -------
    epochs : mne.EpochsArray
        The recording. EEG is referenced to a distant point.
    truth : ScalpTruth
        The sources and their links.

    Examples
    --------
    >>> from mne_pce import simulation
    >>> epochs, truth = simulation.simulate_scalp([(0, 1, 0.02)], 10, n_sources=3, rng=0)
    >>> epochs.get_data().shape, truth.courses.shape
    ((10, 64, 256), (10, 3, 256))
    """
    check_count("n_epochs", n_epochs)
    check_count("n_sources", n_sources)
    check_count("n_others", n_others, 0)
    check_number("duration", duration)
    check_number("The size of snr", abs(snr), zero=True)
    if courses is not None and sfreq not in (None, courses.info["sfreq"]):
        raise ValueError(f"sfreq={sfreq} is not that of courses; resample it instead.")
    sfreq = sfreq or (128.0 if courses is None else courses.info["sfreq"])
    edges = list(edges)
    band = check_band(band, sfreq, "band")
    rng = np.random.default_rng(rng)
    strengths = np.asarray(strength, float)
    if (
        strengths.shape not in ((), (len(edges),))
        or not ((strengths >= 0) & (strengths < 1)).all()
    ):
        raise ValueError(
            f"strength must be from 0 to below 1, once or for each edge; got {strength!r}."
        )
    for name, given in {"positions": positions, "orientations": orientations}.items():
        if given is not None and np.shape(given) != (n_sources, 3):
            raise ValueError(
                f"{name} must have shape ({n_sources}, 3); got {np.shape(given)}."
            )
    info = _sensors(sensors, forward, sfreq)
    head = HeadModel.of_forward(
        _default_forward(info) if forward is None else forward, info
    )
    sizes = np.array([_SIZES[kind] for kind in info.get_channel_types()])[:, None]
    fields = head.fields / sizes[..., None]
    places = (
        _places(head.points, n_sources, rng)
        if positions is None
        else np.array(positions, float)
    )
    moments = (
        rng.standard_normal((n_sources, 3))
        if orientations is None
        else np.asarray(orientations)
    )
    patterns = np.array([_patch(fields, head.points, *x) for x in zip(places, moments)])
    patterns *= rng.uniform(0.7, 1.4, (n_sources, 1))
    patterns /= np.sqrt((patterns**2).sum(axis=0).mean())

    n_times = n_epochs * round(duration * sfreq)
    freqs = rfftfreq(n_times, 1 / sfreq)
    if not (inside := (freqs >= band[0]) & (freqs <= band[1])).any():
        raise ValueError(
            "The recording holds no frequency of band; widen it, or raise duration."
        )
    own = (
        _rhythms(freqs, band, n_sources, rng)
        if courses is None
        else _stretches(courses, band, (n_sources, n_times), rng)
    )
    spectra = _wire(own, freqs, inside, edges, np.broadcast_to(strengths, len(edges)))
    gain = fields.reshape(len(fields), -1)
    powers, vectors = np.linalg.eigh(gain @ gain.T)
    mixing = (vectors * np.sqrt(powers.clip(0) / powers.mean())) @ vectors.T
    pink, white = (
        irfft(_unit_power(_noise(x, len(gain), rng), inside), n_times)
        for x in (_pink(freqs), np.ones(len(freqs)))
    )
    signals = irfft(spectra, n_times)
    data = patterns.T @ signals + 10 ** (-snr / 20) * (
        mixing @ pink + _SENSOR_NOISE**0.5 * white
    )
    if n_others:
        data += _crowd(fields, head.points, freqs, band, n_others, n_times, rng)
    data, signals = (
        x.reshape(len(x), n_epochs, -1).swapaxes(0, 1) for x in (sizes * data, signals)
    )
    truth = ScalpTruth(edges, places, patterns * sizes.T, signals, band)
    return mne.EpochsArray(data, info, verbose="error"), truth
