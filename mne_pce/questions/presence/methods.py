"""How each recording's edges and arrows were tested."""

from collections.abc import Collection

_EDGES_TESTED = (
    "In each recording, direct edges were tested against what noisy relays could leave behind "
    "(mne-pce's own Wald test, with a leak of 1), and the PLV by Rayleigh's test, at a false "
    "discovery rate of 0.05 (Benjamini and Hochberg, 1995) within each band and measure. Edges "
    "whose lag turned within a band were also tested in its parts, with "
    "Bonferroni's rule over these."
)
_LOCAL = "Where the data were too few, each edge was conditioned on its likeliest relays only."
ARROWS_TESTED = (
    "The leader of a lagged edge came from the slope of its phase over frequency "
    "(Nolte et al., 2008)."
)


def edges_in_methods(conditionings: Collection[str]) -> list[str]:
    """Return the sentences for some fits, by what their tests conditioned on."""
    if set(conditionings) <= {"untested"}:
        return []
    return [_EDGES_TESTED, _LOCAL] if "local" in conditionings else [_EDGES_TESTED]
