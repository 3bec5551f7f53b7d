"""Choose a frequency or a time of a result, or a range of them."""

from typing import Any, TypeAlias

import numpy as np

from ..core.arrays import Array, circular_mean, mean_of_fitted
from ..core.checks import listing
from .layout import Layout

# A value, or the two ends of a range.
Place: TypeAlias = float | tuple[float | None, float | None] | None


def is_range(value: Any) -> bool:
    """Tell whether a range is asked for."""
    return isinstance(value, tuple | list) or np.ndim(value) > 0


def choose_range(axis: Array | None, value: Any, name: str, extent: Any = ()) -> Array:
    """Return the places within a range, whose ends may be None, or the one nearest a value."""
    if axis is None or not is_range(value):
        return np.array([choose(axis, value, name, extent)])
    if len(value) != 2:
        raise ValueError(
            f"{name} is one value, or the two ends of a range; got {value!r}."
        )
    low = -np.inf if value[0] is None else value[0]
    high = np.inf if value[1] is None else value[1]
    if not len(places := np.flatnonzero((axis >= low - 1e-9) & (axis <= high + 1e-9))):
        raise ValueError(
            f"{name}={tuple(value)} holds none of this result's values, which are "
            f"{listing(f'{x:.4g}' for x in axis)}; give (low, high) around some."
        )
    return places


def choose_freqs(layout: Layout, freq: Place) -> Array:
    """Return the places of the frequencies, or bands, that are asked for."""
    used = layout.attrs.get("freqs_used")
    return choose_range(layout.freqs, freq, "freq", () if used is None else used)


def mean_over(values: Array, places: Array, axis: int, angles: bool = False) -> Array:
    """Average some places of an axis, which goes."""
    if len(places) == 1:
        return values.take(places[0], axis)
    some = values.take(places, axis)
    return (
        circular_mean(some, axis)
        if angles
        else mean_of_fitted(some, axis).squeeze(axis)
    )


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
