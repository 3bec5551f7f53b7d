"""Estimates that are the mean magnitude of a band's parts, which no delay cancels."""

from typing import Any

import numpy as np

from ...core.checks import listing
from ...phases.flanks import flank_power
from ...results.layout import EdgeValues
from ...results.power import power_attrs
from ..estimation import estimate
from ..grid import Analysis
from ..turning import parts_of

_MAGNITUDES = ("pce", "pce_plv", "pcoh", "plv")
# Attributes that get a value for each part.
_OF_PARTS = ("reg", "amplitude", "n_samples")


def split_evenly(analysis: Analysis, freq: int, n_parts: int) -> Analysis:
    """Return the analysis of all a band's parts, refusing a band that does not have so many."""
    if (band := analysis.pooled_band(freq)) is None:
        raise ValueError(
            f"subbands={n_parts} cuts a pooled band into parts; give faverage=True or "
            'mode="hilbert" with a band of several frequencies, or leave subbands out.'
        )
    if (split := analysis.split(freq, parts_of(band, n_parts))) is None:
        raise ValueError(
            f"{band[0]:.3g} to {band[1]:.3g} Hz has too few frequencies for subbands={n_parts}; "
            "ask for fewer, or use longer epochs."
        )
    return split


def mean_of_parts(
    analysis: Analysis, methods: list[str], n_parts: int, n_jobs: int | None
) -> dict[str, EdgeValues]:
    """Fit each part of each band by itself, and average."""
    if signed := [method for method in methods if method not in _MAGNITUDES]:
        raise ValueError(
            f"subbands averages magnitudes ({listing(map(repr, _MAGNITUDES))}), but {signed[0]!r} "
            "is none of them. Give the parts as bands of their own, in fmin and fmax."
        )
    layout = analysis.layout
    bands = [
        estimate(split_evenly(analysis, freq, n_parts), methods, n_jobs)[0]
        for freq in range(layout.shape[2])
    ]
    results = {}
    for method in methods:
        layouts = [band[method].layout for band in bands]
        attrs: dict[str, Any] = layouts[0].attrs | {"subbands": n_parts}
        for key in set(_OF_PARTS) & set(attrs):
            attrs[key] = [value for own in layouts for value in own.attrs[key]]
        if "power" in attrs:
            shape = (layout.shape[0], len(layout.nodes), n_parts, layout.shape[3])
            power = np.stack(
                [x.attrs["power"].reshape(shape).mean(axis=2) for x in layouts], axis=2
            )
            attrs |= power_attrs(
                layout, power, flank_power(analysis.recording, analysis.span)
            )
        means = np.stack([band[method].values.mean(axis=2) for band in bands], axis=2)
        results[method] = layout.holding(means, method, **attrs)
    return results
