"""A test of direct coupling between groups of channels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ...caveats import Caveat, issues_caveats
from ...core.arrays import Array, Seed
from ...core.checks import check_number, check_option, listing
from ...core.inference.wald import wald
from ...core.model.fitting import Model
from ...engine.estimation import estimate
from ...engine.grid import Analysis
from ...engine.measures import MODULI
from ...engine.samples import Samples
from ...engine.turning import find_turning
from ...recording.channels import channel_numbers
from ...results.containers.parts import MEASURED
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues, Layout
from ...results.stats_result import StatsResult, published
from ...sources.head import sensor_positions
from ..common.checks.evoked import count_evoked, evoked_caveats
from ..common.driver import Measurement, run_test
from ..common.evidence import Evidence, from_draws
from ..common.inference import Inference
from ..common.planning import plan, same_frequency_options
from ..common.validity import check_validity
from ..common.wald import DirectTest, Leak, Mixing, WaldTest
from ..common.walk import walk
from .presence import PresenceTest
from .subbands import BestParts, Subbands, made_by_pooling, with_parts


@dataclass(frozen=True, eq=False)
class _RegionTest:
    conditional: WaldTest
    groups: list[Array]  # The edges between each pair of regions.
    both_models: bool
    made_by_pooling: Array  # (n_edges, n_freqs)

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        test = self.conditional
        found = test.influences(samples, freq)
        alpha = test.inference.alpha
        nulls = np.array(
            [test.null_max(found.values[:, edges]) for edges in self.groups]
        ).T
        # A pair is significant if fewer than this many draws reach its statistic.
        n_allowed = int(alpha * (1 + len(nulls)) + 1e-9)
        limits = (
            np.sort(nulls, axis=0)[-n_allowed]
            if n_allowed
            else np.full(nulls.shape[1], np.inf)
        )
        critical = np.full(len(found.coupling), np.inf)
        for edges, limit in zip(self.groups, limits):
            critical[edges] = max(limit, 0)
        scores = wald(found.coupling, found.values, test.lagged)
        share, needed = test.beyond_leak(samples, found, critical)
        direct = scores * share
        if self.both_models:
            second = test.other_model()
            other = second.influences(samples, freq)
            other_share, other_needed = second.beyond_leak(samples, other, critical)
            other_direct = other_share * wald(other.coupling, other.values, test.lagged)
            direct = np.where(other_direct < direct, other_direct, direct)
            needed = np.where(other_needed < needed, other_needed, needed)
        direct[self.made_by_pooling[:, freq]] = 0
        extras = {
            "pvalue_conditional": self._rank(scores, nulls).pvalue,
            "leak_needed": self._largest(needed),
        }
        return replace(self._rank(direct, nulls), extras=extras)

    def _largest(self, values: Array) -> Array:
        return np.array([np.fmax.reduce(values[edges]) for edges in self.groups])

    def _rank(self, scores: Array, nulls: Array) -> Evidence:
        draws = np.vstack([self._largest(scores), nulls])
        draws[:, np.isnan(draws[0])] = np.nan
        return replace(from_draws(np.sqrt(draws)), statistic=draws[0])


def _of_regions(parts: BestParts, groups: list[Array]) -> BestParts:
    """Give each pair of regions its best edge's part, by Bonferroni's rule over its edges."""
    ranked = np.nan_to_num(parts.pvalue, nan=2)
    best = np.stack(
        [edges[ranked[:, edges].argmin(axis=1)] for edges in groups], axis=1
    )
    fields: dict[str, Array] = {
        name: np.abs(np.take_along_axis(parts.fields[name], best, axis=1))
        for name in ("part_estimate", "part_freq", "leak_needed")
        if name in parts.fields
    }
    sizes = np.reshape([len(edges) for edges in groups], (-1, 1, 1))
    return BestParts(
        np.minimum(sizes * np.take_along_axis(parts.pvalue, best, axis=1), 1), fields
    )


def _membership(regions: Mapping[str, Any], layout: Layout) -> Array:
    """Return the number of each node's region, or -1."""
    if not isinstance(regions, Mapping) or len(regions) < 2:
        raise ValueError(
            'regions must name at least two groups of channels, as in {"front": ["Fz"], '
            '"back": ["Oz", "Pz"]}.'
        )
    region = np.full(len(layout.names), -1)
    for number, (name, channels) in enumerate(regions.items()):
        members = channel_numbers(channels, layout.names, f"Region {name!r}")
        if len(shared := members[region[members] >= 0]):
            raise ValueError(
                f"{listing(layout.names[i] for i in shared)} is in more than one region; "
                "give each channel to one."
            )
        if not np.isin(members, layout.nodes).any():
            raise ValueError(
                f"Region {name!r} has no channel in the model; check picks and the bad "
                "channels."
            )
        region[members] = number
    return region[layout.nodes]


def _measure(
    of_edges: PresenceTest,
    by_edge: EdgeValues,
    models: Sequence[Model],
    layout: Layout,
    groups: list[Array],
    n_jobs: int | None,
    conditioning: str,
) -> Measurement:
    """Test each pair of regions by its clearest edge."""
    analysis = of_edges.analysis
    method = of_edges.method
    units = of_edges.units
    of_fit = of_edges.of_one_fit(models, conditioning)
    assert isinstance(of_fit, DirectTest)
    turnings = find_turning(analysis, method)
    made = made_by_pooling(analysis, turnings, method, of_edges.subbands)
    test = _RegionTest(of_fit.wald, groups, of_fit.both_models, made[0, :, :, 0])
    evidence = walk([analysis], test, units, n_jobs, [method, MODULI], layout)
    check_validity(analysis, units.count, evidence)
    parts = of_edges.best_parts(models, turnings, conditioning, n_jobs)
    sizes = np.abs(by_edge.values)
    means = np.stack([sizes[:, edges].mean(axis=1) for edges in groups], axis=1)
    attrs = {
        key: x for key, x in by_edge.attrs.items() if key not in (*MEASURED, "doubts")
    }
    return Measurement(
        layout.holding(means, method, antisymmetric=False, **attrs),
        with_parts(evidence, parts and _of_regions(parts, groups), of_edges.inference),
        "region",
        {
            "leak": of_edges.leak,
            "mixing": of_edges.mixing,
            "test_subbands": of_edges.subbands,
            "n_units": units.count,
        },
    )


def _check_evoked(
    analysis: Analysis, by_edge: EdgeValues, groups: list[Array], tested: Tested
) -> list[Caveat]:
    """Judge a significant pair of regions by its strongest edge."""
    strongest = np.zeros(by_edge.values.shape, bool)
    for edges, found in zip(groups, tested.significant.swapaxes(0, 1)):
        sizes = np.abs(by_edge.values[:, edges])
        strongest[:, edges] = (sizes == sizes.max(axis=1)) & found
    n_explained = count_evoked([analysis], strongest, by_edge.method == "pce_imag")
    return evoked_caveats(n_explained, strongest.sum())


def _neighbours(analysis: Analysis, min_distance: float) -> Array:
    """Mark the edges whose ends share a contact, or lie nearer than some mm."""
    recording = analysis.recording
    rows, columns = analysis.layout.edges
    marks = analysis.dimensions.common_contacts[rows, columns]
    if not min_distance:
        return marks
    places = np.full((len(recording.nodes), 3), np.nan)
    if recording.info is not None:
        places = 1e3 * sensor_positions(recording.info)[recording.nodes]
    if np.isnan(places).all():
        raise ValueError("min_distance needs the channels' positions; set a montage.")
    return marks | (
        np.linalg.norm(places[rows] - places[columns], axis=1) < min_distance
    )


def between_regions(
    of_edges: PresenceTest,
    regions: Mapping[str, Any],
    min_distance: float,
    n_jobs: int | None,
) -> Tested:
    """Test each two regions. Those with nothing but neighbours between them are left out."""
    analysis = of_edges.analysis
    region = _membership(regions, analysis.layout)
    names = [str(name) for name in regions]
    settings = {
        key: x
        for key, x in analysis.layout.attrs.items()
        if key not in ("doubts", "contacts")
    }
    layout = replace(
        analysis.layout,
        names=names,
        nodes=np.arange(len(names)),
        attrs=settings | {"of_regions": 1},
    )
    low, high = np.sort(region[np.array(analysis.layout.edges)], axis=0)
    apart = ~_neighbours(analysis, min_distance)
    groups = [
        np.flatnonzero(apart & (high == i) & (low == j)) for i, j in zip(*layout.edges)
    ]
    if not (kept := np.flatnonzero(list(map(len, groups)))).size:
        raise ValueError(
            "All channels of different regions share a contact or lie within min_distance; lower "
            "it, or choose regions that lie further apart."
        )
    if len(kept) < len(groups):
        layout = replace(layout, indices=(layout.edges[0][kept], layout.edges[1][kept]))
        groups = [groups[n] for n in kept]
    estimates, models = estimate(analysis, [of_edges.method], n_jobs)
    by_edge = estimates[of_edges.method]
    measure = partial(_measure, of_edges, by_edge, models, layout, groups, n_jobs)
    return run_test(
        layout,
        measure,
        of_edges.inference,
        [partial(_check_evoked, analysis, by_edge, groups)],
    )


@issues_caveats
@mne.verbose
def region_test(
    data: Any,
    regions: Mapping[str, Any],
    *,
    min_distance: float = 0,
    method: str = "pce",
    null: str | None = None,
    leak: Leak = 1.0,
    mixing: Mixing = "auto",
    subbands: Subbands = "auto",
    correction: str | None = "fdr",
    alpha: float = 0.05,
    n_permutations: int = 1000,
    rng: Seed = None,
    block_duration: float | None = None,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
    **estimator_arguments: Any,
) -> StatsResult:
    """Test whether there is any direct coupling between groups of channels.

    The hypothesis is that every edge between the two groups is no more than its relays
    could leave behind, whatever the other edges are. The model holds all picked channels,
    in a region or not.

    Parameters
    ----------
    data : Epochs | Raw | array-like
        Epoched or continuous signals.
    regions : dict
        Each region's name, and its channels by name or number. Every pair is tested.
    min_distance : float
        Leave out the pairs of contacts that lie nearer than so many mm. Bipolar channels that
        share a contact are always left out.
    method : "pce" | "pce_imag"
        Test any coupling, or its lagged part.
    null : "direct" | "one_model" | None
        ``"direct"``, the default, must be rejected both with and without the weight of amplitude.
        ``"one_model"`` uses the estimator's ``amplitude`` alone, and takes half the time.
    leak : float | tuple of float
        For PCE, how much of the two-step paths beside an edge may remain in it. 1 covers relays
        seen at 5 dB, and 0 allows for none.

        0 is the conditional test. A pair gives each of the two models its own.
    mixing : float | "auto"
        The share of one signal that may remain in another, as it does after unmixing. ``"auto"`` is
        0.08 for the signals of :meth:`mne_pce.Sources.transform`, and else 0;
        ``result.pvalue.attrs["mixing"]`` tells.
    subbands : "auto" | int
        A delay makes an edge's offset turn with frequency, so a pooled band can cancel it.
        ``"auto"`` also tests the parts of the band that show such an edge, except under
        ``null="conditional"`` and ``"one_model"``. A number tests that many parts of every edge. 1
        is the pooled test alone, in which the second model has 0.7 of the ``leak``.
    correction : "fdr" | "max" | "bonferroni" | None
        How to allow for the many edges, frequencies and times: by Benjamini and Hochberg's false
        discovery rate, by the distribution of the largest statistic, or by Bonferroni's rule. The
        last two control the chance of any false finding.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of random draws that make the null distribution.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    block_duration : float | None
        For continuous data, the length in seconds of the blocks that stand in for epochs. It must
        be well above the time for which phase differences persist.

        By default there are up to 50 blocks, each at least four filter widths long.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.
    **estimator_arguments
        The band and the other settings of :func:`~mne_pce.pce_connectivity_epochs` or, for
        continuous data, of :func:`~mne_pce.pce_connectivity_time`; but not ``indices``.

    Returns
    -------
    result : StatsResult
        Its nodes are the regions. ``estimate`` is the mean size of the edges between
        them, and ``statistic`` their largest Wald statistic, which is compared with
        its distribution under a random sign for each epoch's influence.
        ``pvalue_conditional`` and ``leak_needed`` are as from :func:`edge_test`.
    """
    inference = Inference.of(correction, alpha, n_permutations, rng)
    check_option("method", method, ["pce", "pce_imag"])
    check_option("null", null := null or "direct", ["direct", "one_model"])
    if estimator_arguments.get("indices") is not None:
        raise ValueError("regions chooses the edges here; leave indices out.")
    check_number("min_distance", min_distance, zero=True)
    options = same_frequency_options(data, estimator_arguments)
    analysis = plan(options, options.read(data))
    of_edges = PresenceTest.of(
        analysis,
        method,
        inference,
        null,
        leak,
        mixing,
        block_duration,
        subbands=subbands,
    )
    return published(between_regions(of_edges, regions, min_distance, n_jobs))
