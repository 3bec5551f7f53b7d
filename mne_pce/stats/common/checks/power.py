"""Check whether a change in power could explain a change in coupling."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from ....caveats import Caveat
from ....core.arrays import Array
from ....engine.grid import Analysis, Block
from ....engine.measures import POWER
from ....exceptions import PowerWarning
from ....phases.flanks import flank_power

# A change counts from this many dB, which moves the coupling of a rhythm at 0 dB by a tenth.
LEAST_CHANGE = 0.5
# The chance of a warning at equal power, over all the ends of the significant edges.
LEVEL = 0.02
# A warning needs this share of the findings, so that one stray end among hundreds gives none.
_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Change:
    """How some levels go with a design: the ``(n_terms, n)`` effects, their range in dB, and p."""

    effects: Array
    size: Array
    pvalue: Array

    @classmethod
    def of(
        cls, effects: Array, size: Array, error: Array, degrees_of_freedom: float
    ) -> "Change":
        """Test effects on orthonormal columns against the ``error``, a sum of squares."""
        n_terms = len(effects)
        variance = np.maximum(error / max(degrees_of_freedom, 1), 1e-12)
        f = (effects**2).sum(axis=0) / n_terms / variance
        return cls(effects, size, stats.f.sf(f, n_terms, max(degrees_of_freedom, 1)))

    @classmethod
    def along(cls, column: Array, levels: Array) -> "Change":
        """Regress ``(n_epochs, n)`` levels on a column."""
        centred = column - column.mean()
        norm = np.linalg.norm(centred)
        rest = np.nan_to_num(levels - levels.mean(axis=0))
        effects = centred[np.newaxis] @ rest / norm
        low, high = np.quantile(column, [0.05, 0.95])
        size = np.abs(effects[0]) / norm * ((high - low) or np.ptp(column))
        return cls.of(
            effects, size, (rest**2).sum(axis=0) - effects[0] ** 2, len(column) - 2
        )

    @classmethod
    def of_differences(cls, differences: Array) -> "Change":
        """Set the mean of ``(n_epochs, n)`` differences against zero."""
        differences = np.nan_to_num(differences)
        count = len(differences)
        mean = differences.mean(axis=0)
        error = ((differences - mean) ** 2).sum(axis=0)
        return cls.of(np.sqrt(count) * mean[np.newaxis], np.abs(mean), error, count - 1)

    def take(self, places: Array) -> "Change":
        """Return some of the levels' changes."""
        return Change(self.effects[:, places], self.size[places], self.pvalue[places])


def with_snr(power: Array, flanks: Array) -> list[Array]:
    """Return the levels to examine, in dB: a rhythm is as quiet if its background gets louder."""
    return [power, power - flanks]


def like_changes(strength: Array, ends: Sequence[Change], n_nodes: int) -> Array:
    """Return for each finding the largest clear change at its ends that goes the same way, or 0.

    ``strength`` holds the design's ``(n_terms, n_findings)`` effects on the size of the coupling.
    The findings touch ``n_nodes`` nodes, each with two levels, and the tests are one-sided.
    """
    sizes = np.zeros(strength.shape[1])
    for end in ends:
        alike = (strength * end.effects).sum(axis=0) > 0
        clear = (end.pvalue < LEVEL / n_nodes) & (end.size >= LEAST_CHANGE)
        sizes = np.maximum(sizes, np.where(alike & clear, end.size, 0))
    return sizes


def power_caveats(sizes: Array) -> list[Caveat]:
    """Return a caveat if a fair share of the findings have a like change of power."""
    if (count := np.count_nonzero(sizes)) <= _SHARE * len(sizes):
        return []
    message = (
        f"A change in power could explain {count} of the {len(sizes)} significant entries: "
        "where their coupling is weaker, the rhythm at an end is quieter or noisier too (by "
        f"about {np.median(sizes[sizes > 0]):.1f} dB), and that alone lowers every measure. "
        "Between sources or intracranial contacts, use match_power=True; across subjects, repeat "
        "the comparison on the copies from match_noise, and report stats.beyond_power of the two. "
        "Scalp sensors need find_sources first."
    )
    return [Caveat(message, PowerWarning)]


def decibels(power: Array) -> Array:
    """Return levels, with NaN where there is no power."""
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def epoch_levels(analysis: Analysis, block: Block) -> Array:
    """Return each epoch's power in dB, as ``(n_epochs, n_nodes, n_fits)``."""
    power = analysis.samples(block, [POWER]).power
    assert power is not None
    return decibels(power.transpose(2, 1, 0))


def _epoch_flanks(analysis: Analysis) -> Array:
    flanks = flank_power(analysis.recording, analysis.span, every_epoch=True)
    if flanks is None:
        return np.full((analysis.n_epochs, 1, 1), np.nan)
    return decibels(flanks.T)[..., np.newaxis]


def check_power(
    analyses: Sequence[Analysis],
    significant: Array,
    strength: Array,
    change_of: Callable[[Array], Change],
    reference: Callable[[int], Array] | None = None,
) -> list[Caveat]:
    """Check whether the epochs' power goes with a design as the ``significant`` coupling does.

    ``strength`` has the sign of the design's effect on the size of each entry. ``change_of`` tests
    the levels of all the analyses' epochs in turn. One entry for all edges has all nodes as ends.
    A ``reference`` gives the levels of a frequency that are first subtracted.
    """
    first = analyses[0]
    found = significant[0] == 1
    if not found.any() or all(x.layout.attrs.get("noise_matched") for x in analyses):
        return []
    flanks = np.concatenate([_epoch_flanks(x) for x in analyses])
    edges = np.array(first.layout.edges)
    whole = len(found) < edges.shape[1]
    n_nodes = 1 if whole else len(np.unique(edges[:, found.any(axis=(1, 2))]))
    sizes = []
    for block in first.blocks():
        entries, slots = np.nonzero(found[:, block.freq, block.slots])
        if not len(entries):
            continue
        power = np.concatenate([epoch_levels(x, block) for x in analyses])
        if reference:
            power = power - reference(block.freq)
        changes = [
            change_of(x.mean(axis=1) if whole else x.reshape(len(x), -1))
            for x in with_snr(power, flanks)
        ]
        of_power, of_snr = changes
        # A louder background also raises the band's power, which many epochs would show.
        louder = (of_power.effects[0] * of_snr.effects[0] < 0) & (
            of_power.pvalue < 0.05
        )
        changes[1] = replace(
            of_snr, size=np.where(louder & (reference is None), of_snr.size, 0)
        )
        places = [slots] if whole else edges[:, entries] * len(block.slots) + slots
        ends = [change.take(x) for change in changes for x in places]
        own = strength[:, :, block.freq, block.slots][:, entries, slots]
        sizes.append(like_changes(own, ends, n_nodes))
    return power_caveats(np.concatenate(sizes))
