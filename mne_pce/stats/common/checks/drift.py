"""Check whether a slow drift could explain a difference between too few blocks to permute."""

from collections.abc import Callable

import numpy as np
from scipy import stats
from scipy.fft import dct

from ....caveats import Caveat
from ....core.arrays import Array, ratio, unit
from ....exceptions import DriftWarning
from ....results.fields.tested import Tested
from ..nulls.blocks import Blocks

# The slowest changes within a condition stand for the one between them: up to this many, with this
# many epochs for each. ``benchmarks.blocks`` measures what results.
_MOST_TERMS = 4
_EPOCHS = 6
# The chance of seeing a drift in steady data.
_LEVEL = 0.02
# The clearest findings are examined.
_MOST_FINDINGS = 10
_REMEDY = "Interleave the conditions, record six blocks or more of each, or test across subjects."


def _within_drift(values: Array, in_first: Array, alpha: float) -> Array:
    """Mark the columns that drift within the conditions, and differ by no more than that allows."""
    slow = []
    fast = []
    for own in (in_first, ~in_first):
        terms = dct(values[own], axis=0, norm="ortho")[1:] ** 2
        count = np.clip(own.sum() // _EPOCHS, 1, _MOST_TERMS)
        slow.extend(terms[:count])
        fast.extend(terms[count:])
    if not fast:
        return np.zeros(values.shape[1], bool)
    drift = np.mean(slow, axis=0)
    critical = stats.f.isf(_LEVEL / values.shape[1], len(slow), len(fast))
    difference = values[in_first].mean(axis=0) - values[~in_first].mean(axis=0)
    variance = drift * (1 / in_first.sum() + 1 / (~in_first).sum())
    beyond = ratio(difference**2, variance) > stats.f.isf(alpha, 1, len(slow))
    return (drift > critical * np.mean(fast, axis=0)) & ~beyond


def check_drift(
    blocks: Blocks | None,
    locking: Callable[[int, int, int], Array],
    tested: Tested,
) -> list[Caveat]:
    """Say if the findings may be drift. ``locking`` gives each epoch's value of an entry.

    With one block of each condition that is so by design, and is said only if a drift is seen.
    """
    if blocks is None or blocks.enough or not tested.n_significant:
        return []
    if sum(blocks.counts) > 2:
        message = (
            "The conditions come in only {} and {} blocks, too few to permute. The test took their "
            "epochs as independent, so a slow drift could explain the difference."
        ).format(*blocks.counts)
        return [Caveat(f"{message} {_REMEDY}", DriftWarning)]
    sizes = np.where(tested.significant, np.abs(tested["statistic"]), -1)[0]
    clearest = np.argsort(-sizes, None)[: min(tested.n_significant, _MOST_FINDINGS)]
    entries = zip(*np.unravel_index(clearest, sizes.shape))
    values = np.transpose([locking(*x) for x in entries])
    in_first = blocks.in_first
    change = values[in_first].mean(axis=0) - values[~in_first].mean(axis=0)
    # A finding had to stand out among all the edges.
    alpha = tested.attrs["alpha"] / len(sizes)
    if not _within_drift((values * unit(change).conj()).real, in_first, alpha).any():
        return []
    message = (
        "Each condition is one block, and what differs between them also drifts within them, by "
        "enough to explain the difference."
    )
    return [Caveat(f"{message} {_REMEDY}", DriftWarning)]
