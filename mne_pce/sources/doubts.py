"""Reasons not to trust a source. ``benchmarks.anatomy`` measures how often each is given."""

import numpy as np
import pandas as pd
import xarray as xr

from ..core.arrays import Array
from ..phases.flanks import LOWER, UPPER

UNSTABLE = 0.8
_LEAST_FIT = 0.6
# A brain source reaches its second sensor with more than this share of the first, even among 19.
_ONE_CHANNEL = 0.25
# The median recording has less than this share of the mean one's rhythm.
_ONE_SUBJECT = 0.2
# In radii from the head's centre, the eyes lie beyond this to the front, and below this height.
_FRONT = 0.55
_LOW = 0.0
# In dB: a peak's least height over its background; how far a muscle's upper flank lies above its
# lower one; and how far at most below the band.
_PEAK = 1.0
_RISE = 3.0
_BROAD = 8.0


def _levels(dataset: xr.Dataset) -> tuple[Array, Array, Array]:
    """Return the spectra in dB, and the median of their lower and of their upper flank."""
    freqs = dataset["freq"].values
    spectra = pd.DataFrame(dataset["spectra"].values).ffill(axis=1).bfill(axis=1)
    levels = 10 * np.log10(spectra.to_numpy())
    low, high = dataset.attrs["band"]
    sides = freqs <= LOWER[1] * low, freqs >= UPPER[0] * high
    return (
        levels,
        np.median(levels[:, sides[0]], axis=1),
        np.median(levels[:, sides[1]], axis=1),
    )


def peaks(dataset: xr.Dataset) -> Array:
    """Return the frequency of each source's highest peak within the band, or NaN."""
    freqs = dataset["freq"].values
    low, high = dataset.attrs["band"]
    levels, lower, upper = _levels(dataset)
    # The background falls in a line between the flanks, but no faster than a brain's does.
    middles = np.log10([np.sqrt(np.prod(LOWER)) * low, np.sqrt(np.prod(UPPER)) * high])
    slopes = np.clip((upper - lower) / np.diff(middles), -25, 0)
    excess = levels - slopes[:, np.newaxis] * np.log10(freqs)
    before, middle, after = excess[:, :-2], excess[:, 1:-1], excess[:, 2:]
    with np.errstate(all="ignore"):
        # The top of the parabola through three points, in steps from the middle one.
        steps = np.nan_to_num((before - after) / (2 * (before - 2 * middle + after)))
    places = freqs[1:-1] * (freqs[1] / freqs[0]) ** np.clip(steps, -0.5, 0.5)
    floor = np.maximum(lower - slopes * middles[0], upper - slopes * middles[1])
    tops = (
        (middle >= before) & (middle >= after) & (middle > floor[:, np.newaxis] + _PEAK)
    )
    tops &= (places >= low) & (places <= high)
    best = np.where(tops, middle, -np.inf).argmax(axis=1)
    return np.where(tops.any(axis=1), places[np.arange(len(best)), best], np.nan)


def _like_muscle(dataset: xr.Dataset) -> Array:
    levels, lower, upper = _levels(dataset)
    freqs = dataset["freq"].values
    low, high = dataset.attrs["band"]
    inside = levels[:, (freqs >= 0.95 * low) & (freqs <= 1.05 * high)].mean(axis=1)
    return (upper > lower + _RISE) & (upper > inside - _BROAD)


def _in_one_channel(dataset: xr.Dataset) -> Array:
    """Go by the pattern and by the covariance with the sensors, which other sources spoil less."""
    scales = dataset["scales"].values
    maps = (
        dataset["patterns"].values * scales,
        dataset["filters"].values / scales @ dataset["band"].values,
    )
    sizes = np.sort(np.abs(maps), axis=-1)
    return np.asarray((sizes[..., -2] < _ONE_CHANNEL * sizes[..., -1]).any(axis=0))


def doubts(dataset: xr.Dataset) -> list[str]:
    """Return for each source the most telling reason for doubt, or an empty text."""
    places = (dataset["positions"].values - dataset.attrs["centre"]) / dataset.attrs[
        "radius"
    ]
    typical = (
        dataset["typical"].values if "typical" in dataset else np.ones(len(places))
    )
    reasons = {
        "one subject": typical < _ONE_SUBJECT,
        "one channel": _in_one_channel(dataset),
        "muscle": _like_muscle(dataset),
        "eyes": (places[:, 1] > _FRONT) & (places[:, 2] < _LOW),
        "no peak": np.isnan(peaks(dataset)),
        "not dipolar": dataset["gof"].values < _LEAST_FIT,
        "unstable": dataset["stability"].values < UNSTABLE,
    }
    return np.select(list(reasons.values()), list(reasons), "").tolist()
