"""Check whether a change of delay could pass for a change of strength."""

from collections.abc import Sequence

import numpy as np

from ....caveats import Caveat
from ....core.arrays import Array
from ....engine.grid import Analysis
from ....engine.turning import find_turning, pooled_shares
from ....exceptions import DelayWarning
from ....results.fields.tested import Tested

# Two recordings' pooled shares differ by about 0.15 by chance, at the least clarity that gives one.
_WITHIN = 0.35
# Across subjects, a clear change of the share counts from this size.
ACROSS = 0.2


def delay_caveats(explained: Array) -> list[Caveat]:
    """Return a caveat if any of the significant entries is marked."""
    if not explained.any():
        return []
    message = (
        f"In {explained.sum()} of the {explained.size} significant entries the lag changed, "
        "and that alone changes how much of an edge a pooled band, or its lagged part, shows. "
        'Do not read them as a change of strength: compare method="pce" with subbands=4, and '
        "the delays from direction_test."
    )
    return [Caveat(message, DelayWarning)]


def check_delays(
    analyses: Sequence[Analysis], method: str, tested: Tested
) -> list[Caveat]:
    """Check if two conditions differ in the share of an edge that pooling keeps, as in value."""
    found = tested.significant
    if not found.any() or found.shape[3] > 1:
        return []
    first, second = (
        pooled_shares(x, find_turning(x, method), method) for x in analyses
    )
    change = (first - second)[np.newaxis, :, :, np.newaxis]
    return delay_caveats((change * np.sign(tested["estimate"]) > _WITHIN)[found])
