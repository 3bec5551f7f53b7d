"""The power of each node, as a result records it.

``attrs["power"]`` is the spectral density of the coefficients that were fitted. It has the result's
axes, with the channels of ``attrs["picks"]`` in place of the edges. ``attrs["flank_power"]`` has
each of these channels' density beside the analysed frequencies, as a rough measure of its
background.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array, mean_of_fitted
from .layout import Layout


def power_attrs(layout: Layout, power: Array, flanks: Array | None) -> dict[str, Any]:
    """Return the attributes for ``(n_rows, n_nodes, n_freqs, n_times)`` densities.

    ``flanks`` has one or more values for each node.
    """
    if not np.isfinite(power).any():
        return {}
    absent = [
        x is None for x in (layout.n_rows, layout.nodes, layout.freqs, layout.times)
    ]
    attrs = {"power": power.squeeze(tuple(np.flatnonzero(absent)))}
    if flanks is not None:
        attrs["flank_power"] = np.exp(
            np.log(flanks.reshape(len(flanks), -1)).mean(axis=1)
        )
    return attrs


def recorded_levels(layout: Layout) -> Array | None:
    """Return the power and the flanks' in dB, as ``(2, n_rows, n_nodes, n_freqs, n_times)``.

    What is not known is NaN. Return None if the power is not recorded, or fits the result no more.
    """
    n_rows, _, n_freqs, n_times = layout.shape
    shape = (len(layout.nodes), n_freqs, n_times)
    power = np.asarray(layout.attrs.get("power", []), float)
    if not power.size or power.size % np.prod(shape):
        return None
    power = power.reshape(-1, *shape)
    if layout.n_rows is None:  # The epochs may have been combined since.
        power = power.mean(axis=0, keepdims=True)
    flanks = np.ravel(layout.attrs.get("flank_power", np.nan))
    if len(power) != n_rows or len(flanks) not in (1, len(layout.nodes)):
        return None
    both = np.array(np.broadcast_arrays(power, flanks[:, np.newaxis, np.newaxis]))
    return 10 * np.log10(np.where(both > 0, both, np.nan))


def aligned_levels(
    common: Layout,
    layouts: Sequence[Layout],
    bins: Sequence[Array],
    points: Sequence[Array],
) -> Array:
    """Stack several results' levels on common nodes, and on each one's ``bins`` and ``points``."""
    places = {common.names[node]: number for number, node in enumerate(common.nodes)}
    stack = []
    for layout, freqs, times in zip(layouts, bins, points):
        out = np.full((2, layout.shape[0], len(places), *common.shape[2:]), np.nan)
        if (levels := recorded_levels(layout)) is not None:
            own = [places[layout.names[node]] for node in layout.nodes]
            out[:, :, own] = levels[..., freqs[:, np.newaxis], times]
        stack.append(out)
    return np.concatenate(stack, axis=1)


def mean_attrs(layout: Layout, levels: Array) -> dict[str, Any]:
    """Return the attributes for the geometric mean over the rows of some levels."""
    power, flanks = 10 ** (mean_of_fitted(levels, 1) / 10)
    return power_attrs(layout, power, flanks[0] if np.isfinite(flanks).any() else None)
