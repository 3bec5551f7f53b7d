"""Check whether responses to the event could explain what a test found."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ....caveats import Caveat
from ....core.arrays import Array
from ....engine.grid import Analysis, Block
from ....engine.measures import OF_LAG, SLOPE_INDEX
from ....exceptions import EvokedWarning
from ....results.fields.tested import Tested

# The event's part counts from this many times its size by chance, which random signs give. A
# product of two Rayleigh variables, the worst case, gets there about once in 50,000.
_CHANCE = 6.0
_DRAWS = 4
# A warning needs this share of the findings to be at least half explained.
_SHARE = 0.05


def _locking(analysis: Analysis, block: Block) -> Array:
    """Return a block's ``(n_fits, n_edges)`` locking, the event's part, and that part by chance."""
    samples = analysis.samples(block)
    edges = analysis.layout.edges
    if not samples.phasors.size:
        return np.zeros((2 + _DRAWS, len(block.slots), len(edges[0])))
    whole = samples.locking(edges)
    n_epochs = samples.phasors.shape[2]
    signs = np.random.default_rng(n_epochs).choice([-1, 1], (1 + _DRAWS, 1, n_epochs))
    signs[0] = 1
    means = (
        samples.map(partial(np.matmul, (x / n_epochs).astype(np.float32)))
        for x in signs
    )
    # An epoch's product with itself is part of the means' product, and is not the event's doing.
    return np.array([whole, *(x.locking(edges) - whole / n_epochs for x in means)])


def count_evoked(analyses: Sequence[Analysis], significant: Array, lagged: bool) -> int:
    """Count the significant entries of which the event gives half the locking, or of its change.

    With two analyses, the findings are differences between them.
    """
    first = analyses[0]
    if first.recording.with_evoked or first.model.marginals or first.n_epochs < 2:
        return 0
    explained = np.zeros(significant.shape, bool)
    for block in first.blocks():
        if significant[:, :, block.freq, block.slots].any():
            parts = np.subtract.reduce([_locking(x, block) for x in analyses])
            whole, locked = np.abs(parts[:2].imag if lagged else parts[:2])
            chance = np.sqrt(np.mean(np.abs(parts[2:]) ** 2))
            block.store(explained, locked > np.maximum(whole / 2, _CHANCE * chance))
    return int((explained & (significant == 1)).sum())


def evoked_caveats(n_explained: int, n_significant: float) -> list[Caveat]:
    """Return a caveat if a fair share of the findings may be the event's doing."""
    if n_explained <= _SHARE * n_significant:
        return []
    message = (
        f"Responses that are locked to the event could explain {n_explained} of the "
        f"{n_significant:.0f} significant entries, with no link between the signals. To test "
        'coupling beyond them, give evoked="remove".'
    )
    return [Caveat(message, EvokedWarning)]


def check_evoked(
    analyses: Sequence[Analysis], method: str, tested: Tested
) -> list[Caveat]:
    """Check the significant entries of a test of some method."""
    lagged = method in ("pce_imag", *OF_LAG, SLOPE_INDEX)
    n_explained = count_evoked(analyses, tested.significant, lagged)
    return evoked_caveats(n_explained, tested.n_significant)
