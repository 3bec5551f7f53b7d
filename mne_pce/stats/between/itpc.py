"""A test of the difference in inter-trial phase coherence between two conditions."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike

from ...caveats import issues_caveats
from ...core.arrays import Array, Seed, chunks, ratio
from ...core.checks import check_memory
from ...core.inference.wald import weighted_sums
from ...jobs import run_jobs
from ...recording.screening import screened_alike
from ...results.layout import Layout, same_axis
from ...results.stats_result import StatsResult, published
from ..common.checks.drift import check_drift
from ..common.driver import Measurement, run_test
from ..common.evidence import Evidence, from_draws, join
from ..common.inference import Inference
from ..common.nulls.blocks import Blocks
from ..common.nulls.relabelling import Labels
from ..common.wavelets import ChannelPhases, WaveletOptions
from .alike import check_alike, check_counts, read_conditions
from .neighbours import neighbouring_pairs

# Draws times entries at a time: few enough for the processor's cache.
_CACHED = 2**16


def _consistency(first: Array, second: Array, count: int) -> tuple[Array, Array, Array]:
    """Return the ITPC, its square free of bias, and that one's variance.

    They come from the sums of ``count`` phasors and of their squares. The unbiased square is the
    pairwise phase consistency (Vinck and colleagues, 2010, NeuroImage 51:112). It is a U-statistic,
    whose variance has a part from the scatter along the mean, and one that remains without a mean.
    """
    power = (first.real**2 + first.imag**2) / count**2
    unbiased = (count * power - 1) / (count - 1)
    along = 0.5 + ratio((second * first.conj() ** 2).real, 2 * count**3 * power) - power
    variance = 4 * np.maximum(unbiased * along, 0) + (1 - power) ** 2 / count
    return np.sqrt(power), unbiased, variance / (count - 1)


def _aligned(phasors: Array, in_first: Array) -> Array:
    """Turn each condition to a mean phase of zero.

    That changes neither's coherence, but mixtures of two phases would be less coherent than both.
    Without locking it makes the mixtures a little too coherent, which errs on the safe side.
    """
    first, second = (phasors[own].mean(axis=0) for own in (in_first, ~in_first))
    turns = np.exp(-1j * np.angle(np.where(in_first[:, np.newaxis], first, second)))
    return phasors * turns.astype(phasors.dtype)


def _difference(phasors: Array, members: Array, threshold: float | None) -> Evidence:
    """Compare the ``(n_epochs, n_entries)`` phasors that each row of ``members`` marks."""
    phasors = _aligned(phasors, members[0] == 1)
    totals = [x.sum(axis=0) for x in (phasors, phasors**2)]
    sums = [weighted_sums(members, x) for x in (phasors, phasors**2)]
    counts = int(members[0].sum()), int((1 - members[0]).sum())
    first = _consistency(sums[0], sums[1], counts[0])
    second = _consistency(totals[0] - sums[0], totals[1] - sums[1], counts[1])
    draws = ratio(first[1] - second[1], np.sqrt(first[2] + second[2] + 1e-10))
    plain = first[0] - second[0]
    estimate = plain[0] if counts[0] == counts[1] else plain[0] - plain[1:].mean(axis=0)
    return replace(
        from_draws(draws, True, threshold=threshold), extras={"estimate": estimate}
    )


def _test_frequency(
    shared: tuple[list[ChannelPhases], Array, float | None], freq: int
) -> Evidence:
    conditions, members, threshold = shared
    phasors = np.concatenate(
        [x(freq, x.points)[:, x.independent].astype(np.complex64) for x in conditions],
        axis=1,
    )
    phasors = phasors.swapaxes(0, 1).reshape(members.shape[1], -1)
    parts = chunks(phasors.shape[1], len(members), _CACHED)
    return join([_difference(phasors[:, part], members, threshold) for part in parts])


@issues_caveats
@mne.verbose
def itpc_test(
    data_a: Any,
    data_b: Any,
    freqs: ArrayLike | None = None,
    *,
    n_cycles: ArrayLike = 7.0,
    adjacency: Any = "auto",
    correction: str | None = "cluster",
    threshold: float = 0.05,
    alpha: float = 0.05,
    n_permutations: int = 1000,
    rng: Seed = None,
    names: Sequence[str] | None = None,
    sfreq: float | None = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    padding: float = 0.0,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
) -> StatsResult:
    """Test whether inter-trial phase coherence differs between two conditions.

    Fewer trials give a higher ITPC. The test permutes the trials and keeps the conditions' sizes,
    so none has to be dropped to make them equal.

    Parameters
    ----------
    data_a, data_b : Epochs | EpochsTFR | array-like
        Different epochs, with the same channels and times. Their numbers may differ.
    freqs : array-like | None
        The wavelets' frequencies, in Hz. An EpochsTFR needs none.
    n_cycles : float | array-like
        The wavelets' numbers of cycles.
    adjacency : "auto" | array-like | sparse array | None
        Which channels are neighbours in a cluster, as a square matrix. ``"auto"`` asks
        :func:`mne.channels.find_ch_adjacency`, if the channels have positions. With None, a cluster
        stays within one channel.
    correction : "cluster" | "max" | "fdr" | "bonferroni" | None
        How to allow for the many edges, frequencies and times: by Benjamini and Hochberg's false
        discovery rate, by the distribution of the largest statistic, or by Bonferroni's rule. The
        last two control the chance of any false finding.

        A cluster extends over time, frequency and neighbouring channels. The claim is then about
        each of ``result.clusters`` as a whole, never about where it starts or ends.
    threshold : float
        For clusters, the uncorrected p-value at which an entry joins one.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of random draws that make the null distribution.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    names : list of str | None
        Names for the signals of an array. MNE objects keep their own.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    picks : str | list | slice | None
        The channels to use, by type, name or number. By default, the good data channels.
    tmin, tmax : float | None
        The first and the last time to use, in seconds.
    decim : int
        Use every ``decim``-th time point.
    padding : float
        Drop this many seconds from each end after the transform, where it reaches beyond the data.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    result : StatsResult
        Each field's ``get_data()`` has shape ``(n_channels, n_freqs, n_times)``, as
        :func:`~mne_pce.itpc` does; in tables, a channel is both source and target. ``estimate`` is
        A's ITPC minus B's, less the difference that their sizes alone would give. ``statistic`` is
        a z score against the permutations.

    References
    ----------
    Vinck and colleagues (2010). NeuroImage 51:112.

    Maris and Oostenveld (2007). Journal of Neuroscience Methods 164:177.
    """
    options = WaveletOptions(
        freqs=freqs,
        n_cycles=n_cycles,
        names=names,
        sfreq=sfreq,
        picks=picks,
        tmin=tmin,
        tmax=tmax,
        decim=decim,
        padding=padding,
    )
    inference = Inference.of_contrast(correction, alpha, n_permutations, rng, threshold)
    first, second = screened_alike(*read_conditions(options, data_a, data_b))
    conditions = [options.phases(first), options.phases(second)]
    bins = conditions[0].spectrum.bins
    points = conditions[0].points
    check_alike(first, second, same_axis(bins, conditions[1].spectrum.bins))
    counts = [len(x.independent) for x in conditions]
    check_counts(counts[0], counts[1], alpha)
    assert first.times is not None
    nodes = np.arange(len(first.nodes))
    attrs = {"n_epochs_used": counts, "sfreq": first.sfreq}
    layout = Layout(
        first.node_names,
        nodes,
        (nodes, nodes),
        False,
        bins,
        first.times[points],
        attrs=attrs,
    )
    check_memory(
        100.0 * len(nodes) * len(points) * (len(bins) + sum(counts) / 3),
        f"A result of shape {layout.shape[1:]}",
        "raise decim",
    )
    neighbours = None
    if inference.threshold is not None or not (
        isinstance(adjacency, str) and adjacency == "auto"
    ):
        neighbours = neighbouring_pairs(adjacency, first)

    kept = np.r_[conditions[0].independent, first.n_epochs + conditions[1].independent]
    blocks = Blocks.of([first, second], kept)
    labels = Labels(
        np.repeat([True, False], counts),
        blocks=blocks if blocks and blocks.enough else None,
    )

    def phasors(node: int, freq: int, slot: int) -> Array:
        return np.concatenate(
            [x(freq, x.points)[node, x.independent, slot] for x in conditions]
        )

    def measure(_: str) -> Measurement:
        members = labels.members(inference.draws).astype(np.float32)
        shared = (conditions, members, inference.threshold)
        parts = list(
            run_jobs(_test_frequency, shared, range(len(bins)), n_jobs, "Testing")
        )
        evidence = join(
            parts,
            lambda x: np.stack([own.reshape(len(nodes), -1) for own in x], axis=1),
        )
        estimate = layout.holding(evidence.extras.pop("estimate"), "itpc_difference")
        settings = {"resampling": "blocks"} if labels.blocks else {}
        return Measurement(
            estimate, evidence, "condition", settings, neighbours=neighbours
        )

    return published(
        run_test(layout, measure, inference, [partial(check_drift, blocks, phasors)])
    )
