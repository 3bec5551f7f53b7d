"""Choose one frequency or time of a result."""

from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.checks import listing
from .layout import Layout


def choose(axis: Array | None, value: float | None, name: str, extent: Any = ()) -> int:
    """Return the place of the frequency or time nearest ``value``, never guessing."""
    if axis is None:
        if value is not None:
            raise ValueError(f"This result has no {name} axis; leave {name} out.")
        return 0
    choices = listing(f"{x:.4g}" for x in axis)
    if value is None:
        if len(axis) > 1:
            raise ValueError(
                f"This result has {len(axis)} values of {name} ({choices}); choose one "
                f"with {name}=."
            )
        return 0
    low = np.min([*axis, *np.ravel(extent)])
    high = np.max([*axis, *np.ravel(extent)])
    slack = np.ptp(axis) / (len(axis) - 1) / 2 if len(axis) > 1 else 0.05 * abs(high)
    if not low - slack - 1e-9 <= value <= high + slack + 1e-9:
        raise ValueError(f"{name}={value} is outside this result, which has {choices}.")
    return int(np.argmin(np.abs(axis - value)))


def choose_freq(layout: Layout, freq: float | None) -> int:
    """Return the place of the frequency, or band, nearest ``freq``."""
    used = layout.attrs.get("freqs_used")
    return choose(layout.freqs, freq, "freq", () if used is None else used)
