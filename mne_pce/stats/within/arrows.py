"""Say which end of each direct edge leads, and by how long."""

from dataclasses import replace

import numpy as np
from scipy import stats

from ...caveats import Caveat
from ...core.arrays import Array, adjoint, chunks, ratio
from ...core.circular.slope import phase_slope, slope_index, slope_influences
from ...core.inference.wald import largest_flipped
from ...engine.grid import Analysis
from ...engine.measures import SLOPE_INDEX
from ...exceptions import DelayWarning, TooFewDataError
from ...phases.kernels import Band
from ...phases.spectral import SpectralOptions
from ...phases.transforms import Transform
from ...recording.recording import Recording
from ...results.conventions import Edges
from ...results.fields.arrows import as_arrows
from ...results.fields.tested import Tested, as_field
from ..common.corrections.pvalues import corrected_pvalues, result_fields
from ..common.evidence import Evidence
from ..common.inference import Inference
from ..common.units import Units, find_units

_FEWEST_BINS = 3
# Smoothing may flatten a slope to this share before its delay is too uncertain to give.
_FLATTEST = 0.02
# No signal crosses a synapse in fewer seconds, but a converter that samples its channels in turn
# puts such delays between them. One is remarked on from this t.
_SHORTEST_DELAY = 0.001
_CLEAR = 3.0


def check_bins(recording: Recording, band: Band, knob: str = "epochs") -> None:
    """Refuse a band that has too few bins strictly inside it for a slope."""
    freqs = np.fft.rfftfreq(recording.n_times, 1 / recording.sfreq)
    low, high = band
    if (count := ((freqs > low) & (freqs < high)).sum()) < _FEWEST_BINS:
        length = recording.n_times / recording.sfreq
        seconds, width = (
            np.ceil(10 * (_FEWEST_BINS + 1) / x) / 10 for x in (high - low, length)
        )
        raise TooFewDataError(
            f"A slope needs {_FEWEST_BINS} frequency bins inside the band, but {length:.3g} s give "
            f"{count} between {low:g} and {high:g} Hz; use {knob} of at least {seconds:g} s, or a "
            f"band at least {width:g} Hz wide."
        )


def _coefficients(transform: Transform, bins: Array) -> Array:
    """Return weighted ``(n_bins, n_nodes, n_epochs, n_tapers)`` coefficients."""
    values = transform(bins, np.zeros(1, int))[:, :, 0] * transform.weights[bins]
    return np.ascontiguousarray(np.moveaxis(values, 2, 0))


def _cross(left: Array, right: Array) -> Array:
    """Return the ``(n_nodes, n_nodes, n_bins)`` cross-spectra, summed over epochs and tapers."""
    left, right = (x.reshape(*x.shape[:2], -1) for x in (left, right))
    return np.moveaxis(left @ adjoint(right), 0, -1)


def _influences(values: Array, edges: Edges, factors: Array, units: Units) -> Array:
    """Return the ``(n_units, n_edges)`` influences on some edges' slopes."""
    parts = [np.zeros((units.count, 0))]
    for part in chunks(len(factors), values[:, 0].size, 2**18):
        left, right = (values[:, ends[part]] for ends in edges)
        cross = np.einsum("feks,feks->kef", left, right.conj())
        by_unit = units.summed(units.select(cross).reshape(-1, cross[0].size))
        parts.append(
            slope_influences(by_unit.reshape(-1, *cross.shape[1:]), factors[part])
        )
    return np.concatenate(parts, axis=1)


def _inner_bins(
    recording: Recording, spectral: SpectralOptions
) -> tuple[Transform, Array]:
    spectrum = spectral.choose(recording)
    inside = (spectrum.bins > spectral.fmin) & (spectrum.bins < spectral.fmax)
    return spectrum.transform, np.flatnonzero(inside)


def _coherency(cross: Array, edges: Edges) -> Array:
    power = np.sqrt(np.einsum("nnf->nf", cross).real)
    return ratio(cross[edges], power[edges[0]] * power[edges[1]])


def slope_indices(
    recording: Recording, spectral: SpectralOptions, edges: Edges
) -> Array:
    """Return each edge's phase slope index, or NaN if the band has too few bins for one."""
    try:
        check_bins(recording, (spectral.fmin, spectral.fmax))
    except TooFewDataError:
        return np.full(len(edges[0]), np.nan)
    values = _coefficients(*_inner_bins(recording, spectral))
    return slope_index(_coherency(_cross(values, values), edges))


def _band(
    recording: Recording,
    spectral: SpectralOptions,
    edges: Edges,
    direct: Array,
    units: Units,
) -> tuple[Array, Array, Array, Array]:
    """Return all edges' slope index; and the direct ones' slope, influences and slope of 1 s.

    Tapers smooth a peaked spectrum, which flattens the slope. Delaying an end by one sample
    measures how much; both ends take their turn, so that the channels' order does not matter.
    """
    transform, inside = _inner_bins(recording, spectral)
    values = _coefficients(transform, inside)
    cross = _cross(values, values)
    coherency = _coherency(cross, edges)
    own = edges[0][direct], edges[1][direct]
    slope, factors = phase_slope(coherency[direct])
    ends, places = np.unique(own, return_inverse=True)
    data = recording.data[ends]
    later = replace(
        recording, data=np.concatenate([data[..., :1], data[..., :-1]], axis=-1)
    )
    per_second = np.zeros(0)
    if len(ends):
        delayed = _cross(values[:, ends], _coefficients(transform.of(later), inside))
        turns = np.angle(delayed * cross[np.ix_(ends, ends)].conj())
        first, second = places.reshape(2, -1)
        turned = (turns[first, second] + turns[second, first]) / 2
        per_second = (factors * turned).sum(axis=1) * recording.sfreq
    return (
        slope_index(coherency),
        slope,
        _influences(values, own, factors, units),
        per_second,
    )


def find_arrows(
    analysis: Analysis,
    direct: Tested,
    spectra: list[SpectralOptions],
    inference: Inference,
) -> Tested:
    """Test the slope of the edges that are ``direct``, with one of ``spectra`` for each band."""
    recording = analysis.recording
    units = find_units(analysis, None, grouped=True)
    layout = direct.layout
    index = np.zeros(layout.shape)
    t, delay, error = np.full((3, *layout.shape), np.nan)
    signs = inference.draws.signs(units.count)
    null_max = np.zeros(inference.draws.count)
    unsmoothed = 2 * np.pi * recording.sfreq / recording.n_times
    for band, spectral in enumerate(spectra):
        check_bins(recording, (spectral.fmin, spectral.fmax))
        own = direct.significant[0, :, band, 0]
        index[0, :, band, 0], slope, values, per_second = _band(
            recording, spectral, layout.edges, own, units
        )
        spread = np.sqrt((values**2).sum(axis=0))
        t[0, own, band, 0] = ratio(slope, spread)
        per_second[per_second < _FLATTEST * unsmoothed] = np.nan
        delay[0, own, band, 0] = slope / per_second
        error[0, own, band, 0] = spread / per_second
        if inference.correction == "max":
            null_max = np.maximum(null_max, largest_flipped(signs, 1j * values, True))
    # An arrow never points against the slope index.
    too_short = np.abs(delay) < _SHORTEST_DELAY
    skewed = too_short & (np.abs(t) > _CLEAR)
    t[too_short] = 0
    t[t * index < 0] = 0
    evidence = Evidence(t, 2 * stats.t.sf(np.abs(t), units.count - 1), t**2, null_max)
    fields = result_fields(
        evidence, corrected_pvalues(evidence, inference.correction), inference
    )
    for name in ("pvalue", "pvalue_corrected"):
        fields[name] = np.maximum(np.nan_to_num(fields[name], nan=1), direct[name])
    layout = layout.with_attrs(
        tested=SLOPE_INDEX, test="direction", direct_method=layout.attrs["tested"]
    )
    half = stats.t.isf(inference.alpha / 2, units.count - 1) * error
    fields |= {"statistic": np.nan_to_num(t), "direct": direct["significant"]}
    if "in_parts" in direct:
        fields["in_parts"] = direct["in_parts"]
    fields |= {"delay": delay, "delay_low": delay - half, "delay_high": delay + half}
    labelled = {name: as_field(layout, name, x) for name, x in fields.items()}
    estimate = analysis.layout.holding(index, SLOPE_INDEX)
    arrows = as_arrows(Tested({"estimate": estimate, **labelled}))
    if not skewed.any():
        return arrows
    message = (
        f"The delay of {skewed.sum()} of the edges is clear, but below 1 ms, which is too short "
        "for "
        "a brain. A converter that samples the channels in turn makes such delays, and lagged "
        "coupling with them. They get no arrow; correct the skew, if the amplifier has one."
    )
    return replace(arrows, caveats=(Caveat(message, DelayWarning),))
