"""Warn when a change of delay could pass for a change of strength."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.checks import warn
from ...engine.grid import Analysis
from ...engine.turning import find_turning, pooled_shares

# Two recordings' pooled shares differ by about 0.15 by chance, at the least clarity that gives one.
_WITHIN = 0.35
# Across subjects, a clear change of the share counts from this size.
ACROSS = 0.2


class DelayWarning(RuntimeWarning):
    """A change of delay could explain a significant effect."""


def warn_if_delay_explains(explained: Array) -> None:
    """Warn if any of the significant entries is marked."""
    if explained.any():
        warn(
            f"In {explained.sum()} of the {explained.size} significant entries the lag changed, "
            "and that alone changes how much of an edge a pooled band, or its lagged part, shows. "
            'Do not read them as a change of strength: compare method="pce" with subbands=4, and '
            "the delays from direction_test.",
            DelayWarning,
        )


def check_delays(
    analyses: Sequence[Analysis], method: str, significant: Array, difference: Array
) -> None:
    """Warn if two conditions differ in the share of an edge that pooling keeps, as in its value."""
    found = significant == 1
    if not found.any() or significant.shape[3] > 1:
        return
    first, second = (
        pooled_shares(x, find_turning(x, method), method) for x in analyses
    )
    change = (first - second)[np.newaxis, :, :, np.newaxis]
    warn_if_delay_explains((change * np.sign(difference) > _WITHIN)[found])
