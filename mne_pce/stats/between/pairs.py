"""Match epoch i of one condition with epoch i of another."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...caveats import warn
from ...core.arrays import Array
from ...exceptions import DesignWarning
from ...recording.recording import Recording
from ..common.units import Units


def _kept(recording: Recording) -> Array:
    return (
        np.ones(recording.n_epochs, bool) if recording.kept is None else recording.kept
    )


def _numbers(data: Any) -> Array:
    return np.asarray(getattr(data, "selection", []))


def in_pairs(
    first: Recording, second: Recording, data: tuple[Any, Any]
) -> list[Recording]:
    """Keep the pairs of which screening left both, and give both the first one's times."""
    masks = _kept(first), _kept(second)
    remedy = "Reject epochs first, and then crop both windows from the same Epochs."
    if len(masks[0]) != len(masks[1]):
        raise ValueError(
            f"paired=True needs the same trials twice; got {len(masks[0])} and {len(masks[1])} "
            f"epochs. {remedy} For different trials use paired=False."
        )
    numbers = [_numbers(x) for x in data]
    shared = len(np.intersect1d(numbers[0], numbers[1]))
    if (
        2 * shared > len(numbers[0]) == len(numbers[1])
        and (numbers[0] != numbers[1]).any()
    ):
        warn(
            f"Different epochs were dropped from the two, so the pairs may be wrong. {remedy}",
            DesignWarning,
        )
    both = [
        x
        if (masks[0] & masks[1]).sum() == x.n_epochs
        else x.take(np.flatnonzero(other[own]))
        for x, own, other in zip((first, second), masks, masks[::-1])
    ]
    if first.times is None or second.times is None:
        return both
    lengths = [x.n_times for x in both]
    if np.ptp(lengths) > 1:  # Cropping rounds, which may leave one sample more.
        raise ValueError(
            f"The windows last {lengths[0] / first.sfreq:.3g} and {lengths[1] / second.sfreq:.3g} "
            f"s. Coupling is biased upward in a shorter window; crop them to one length."
        )
    first, second = (x.between(slice(0, min(lengths))) for x in both)
    return [
        first,
        replace(second, times=first.times) if first.sfreq == second.sfreq else second,
    ]


def whole_pairs(units: Units, n_pairs: int) -> Units:
    """Keep the pairs of which both epochs are independent units."""
    if units.kept is None:
        return units
    pairs = np.intersect1d(units.kept, units.kept - n_pairs)
    return Units(2 * len(pairs), np.r_[pairs, pairs + n_pairs])
