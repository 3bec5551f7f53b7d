"""Read two conditions, and refuse those that cannot be compared."""

from math import comb
from typing import Any

from ...caveats import about
from ...core.checks import listing
from ...engine.options import SignalOptions
from ...exceptions import TooFewDataError
from ...recording.inputs import check_epoched
from ...recording.marks.unmixed import source_set, warn_if_sets_differ
from ...recording.recording import Recording
from ...results.layout import same_axis


def check_alike(a: Recording, b: Recording, same_grid: bool) -> None:
    """Refuse conditions that differ in their channels, or in what is fitted when."""
    if a.names != b.names or a.node_names != b.node_names:
        odd = {*a.names} ^ {*b.names} or {*a.node_names} ^ {*b.node_names}
        raise ValueError(
            f"The conditions differ in their usable channels ({listing(sorted(odd)) or 'the order'}"
            "); use mne.equalize_channels, and mark the same channels as bad in both."
        )
    if not (same_axis(a.times, b.times) and same_grid):
        raise ValueError(
            "The conditions differ in their times, sampling rate or frequencies; crop, "
            "shift_time or resample them to match."
        )
    warn_if_sets_differ([source_set(a.info), source_set(b.info)], "The conditions")


def check_counts(
    n_first: int, n_second: int, alpha: float, paired: bool = False
) -> None:
    """Refuse epochs that are too few to reach a level."""
    ways = 2**n_first if paired else comb(n_first + n_second, n_first)
    if min(n_first, n_second) < 2 or ways < 2 / alpha:
        raise TooFewDataError(
            f"Too few data for a valid test: {n_first} and {n_second} epochs have "
            f"too few permutations to reach alpha={alpha:g}; record more trials."
        )


def read_conditions(
    options: SignalOptions, data_a: Any, data_b: Any
) -> list[Recording]:
    """Read both, so that a caveat says which it is about."""
    recordings = []
    for name, data in (("data_a", data_a), ("data_b", data_b)):
        with about(name):
            recordings.append(options.read(data))
        check_epoched(recordings[-1])
    return recordings
