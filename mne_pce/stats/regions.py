"""A test of direct coupling between groups of channels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from ..core.arrays import Array, Seed
from ..core.checks import check_option, listing
from ..core.influence import wald
from ..engine.estimation import estimate
from ..engine.samples import Samples
from ..phases.channels import channel_numbers
from ..results.layout import Layout
from ..results.outcome import StatsResult
from ..results.reading import unpack
from .conditional import Conditional, check_units, check_validity
from .driver import count_units, walk
from .evidence import Evidence, from_draws
from .planning import plan, same_frequency_options
from .result import Inference


@dataclass(frozen=True, eq=False)
class _RegionTest:
    conditional: Conditional
    groups: list[Array]  # The edges between each pair of regions.

    def __call__(self, samples: Samples, freq: int) -> Evidence:
        test = self.conditional
        found = test.influences(samples)
        scores = wald(found.coupling, found.values, test.lagged)
        draws = np.transpose(
            [
                np.r_[
                    np.fmax.reduce(scores[edges]), test.null_max(found.values[:, edges])
                ]
                for edges in self.groups
            ]
        )
        draws[:, np.isnan(draws[0])] = np.nan
        return replace(from_draws(np.sqrt(draws)), statistic=draws[0])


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


@mne.verbose
def region_test(
    data: Any,
    regions: Mapping[str, Any],
    *,
    method: str = "pce",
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

    The hypothesis is that every edge between the two groups is absent, whatever the
    other edges are. The model holds all picked channels, in a region or not.

    Parameters
    ----------
    data : Epochs | Raw | array-like
        As in :func:`edge_test`.
    regions : dict
        Each region's name, and its channels by name or number. Every pair is tested.
    method : "pce" | "pce_imag"
        Test any coupling, or its lagged part.
    correction, alpha, n_permutations, rng, block_duration, n_jobs, verbose
        As in :func:`edge_test`.
    **estimator_arguments
        As in :func:`edge_test`, but for ``indices``.

    Returns
    -------
    result : StatsResult
        Its nodes are the regions. ``estimate`` is the mean size of the edges between
        them, and ``statistic`` their largest Wald statistic, which is compared with
        its distribution under a random sign for each epoch's influence.
    """
    inference = Inference(correction, alpha, n_permutations, rng)
    check_option("method", method, ["pce", "pce_imag"])
    if estimator_arguments.get("indices") is not None:
        raise ValueError("regions chooses the edges here; leave indices out.")
    options = same_frequency_options(data, estimator_arguments)
    analysis = plan(options, options.read(data))
    region = _membership(regions, analysis.layout)
    names = [str(name) for name in regions]
    layout = replace(analysis.layout, names=names, nodes=np.arange(len(names)))
    low, high = np.sort(region[np.array(analysis.layout.edges)], axis=0)
    groups = [np.flatnonzero((high == i) & (low == j)) for i, j in zip(*layout.edges)]
    n_units = count_units(analysis, block_duration)
    check_units(analysis, n_units)
    by_edge, values = unpack(estimate(analysis, [method], n_jobs)[0][method])
    means = np.stack(
        [np.abs(values[:, edges]).mean(axis=1) for edges in groups], axis=1
    )
    test = _RegionTest(Conditional.of(analysis, method, inference), groups)
    evidence = walk([analysis], test, n_units, n_jobs, layout=layout)
    check_validity(analysis, n_units, evidence)
    con = layout.container(means, method, antisymmetric=False, **by_edge.attrs)
    return inference.result(layout, con, evidence, "region")
