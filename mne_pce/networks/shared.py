"""The edges that people share, and each person's value for them."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd
from scipy import stats

from ..caveats import issues_caveats, warn
from ..core.arrays import Array, Seed
from ..core.checks import check_count, check_flag, check_number, listing
from ..exceptions import PositionWarning, PowerWarning
from ..results.containers.classes import Container
from ..results.layout import EdgeValues, Layout
from .matching import CLEAR, Matching, by_column, by_discovery, by_points, leads
from .members import WIDTH, Candidates, Member
from .subject import (
    MNI,
    SubjectNetwork,
    checked_networks,
    checked_nodes,
    condition_number,
    crosstalk_share,
    estimate_of,
)
from .values import MemberValues, matched_across

# What a person's result keeps of the settings of their own fit.
_KEPT = (
    "n_epochs_used",
    "duration",
    "reg",
    "amplitude",
    "penalty",
    "evoked",
    "spec_method",
)


class SharedEdges:
    """The edges of a group, from :func:`~mne_pce.shared_edges`.

    Parameters
    ----------
    networks : list of SubjectNetwork
        Each person's network.
    matching : object
        Which of their edges belong together, as :func:`~mne_pce.shared_edges` finds it.
    alpha : float
        The level at which a corrected p-value is significant.

    Attributes
    ----------
    networks : list of SubjectNetwork
        Each person's network.
    nodes : pandas.DataFrame
        The ``name`` of each end of an edge, and its place as ``mni_x``, ``mni_y`` and ``mni_z``.
    """

    def __init__(
        self, networks: list[SubjectNetwork], matching: Matching, alpha: float
    ) -> None:
        self.alpha = alpha
        self.networks = networks
        self.nodes = matching.nodes
        self.matching = matching

    def __len__(self) -> int:
        return len(self.matching.members)

    def __repr__(self) -> str:
        return f"<SharedEdges | {len(self)} edges of {len(self.networks)} subjects>"

    @property
    def members(self) -> pd.DataFrame:
        """A row for each edge and each subject who covers it.

        ``source`` and ``target`` are the person's own nodes; between regions, those of their
        clearest edge. ``pvalue`` is that of their own test, in all conditions together. ``lead``
        is the phase slope index, which is positive if the source leads.
        """
        rows = []
        for edge, members in enumerate(self.matching.members):
            for subject, (network, x) in enumerate(zip(self.networks, members)):
                if x is not None:
                    names = map(
                        str, network.dataset["node"].values[[x.source, x.target]]
                    )
                    rows.append((edge, subject, *names, x.pvalue, leads(network, x)))
        table = pd.DataFrame(
            rows, columns=["edge", "subject", "source", "target", "pvalue", "lead"]
        )
        return table.astype(
            {"edge": int, "subject": int, "pvalue": float, "lead": float}
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return a row for each edge, numbered from 0.

        Returns
        -------
        table : pandas.DataFrame
            The ``source`` and the ``target``, with their MNI coordinates. ``n_subjects`` cover
            both, and ``n_clear`` have the edge by their own test. ``pvalue_corrected`` is that of
            its being shared. ``source_leads`` is the share of the clear ones in whom the source
            leads, and ``pvalue_leads`` the sign test of that, without correction.
        """
        table = pd.DataFrame(index=pd.RangeIndex(len(self), name="edge"))
        ends = dict(zip(("source", "target"), self.matching.edges))
        for end, numbers in ends.items():
            table[end] = self.nodes["name"].to_numpy()[numbers]
        for end, numbers in ends.items():
            table[[f"{end}_{axis}" for axis in "xyz"]] = self.nodes[MNI].to_numpy(
                float
            )[numbers]
        members = self.members
        clear = members[members["pvalue"] <= CLEAR]

        def count(rows: pd.DataFrame) -> Array:
            return np.bincount(rows["edge"], minlength=len(self))

        forward, backward = (
            count(clear[clear["lead"] > 0]),
            count(clear[clear["lead"] < 0]),
        )
        voters = np.where(forward + backward, forward + backward, np.nan)
        return table.assign(
            n_subjects=count(members),
            n_clear=count(clear),
            pvalue_corrected=self.matching.pvalues,
            source_leads=forward / voters,
            pvalue_leads=np.minimum(
                2 * stats.binom.cdf(np.minimum(forward, backward), voters, 0.5), 1
            ),
        )

    @issues_caveats
    def connectivity(
        self, condition: Any = None, matched: bool | Literal["subjects"] = False
    ) -> list[Container]:
        """Return each person's values for the edges, ready for the tests across subjects.

        Higher is stronger, and NaN means that the person does not cover the edge. A single edge is
        turned so that it is positive in all the conditions together. Between regions, the value is
        the root mean square of their edges, which lies around zero without coupling.

        Parameters
        ----------
        condition : str | None
            The condition. By default, the mean over each person's.
        matched : bool | "subjects"
            Give the values with matched noise, for :func:`~mne_pce.stats.beyond_power`. With True,
            a person's conditions have one signal-to-noise ratio, which suits a paired test. With
            ``"subjects"`` all people have one, which suits groups and covariates too. True does
            that as well if no condition is named, or a person has only one.

        Returns
        -------
        cons : list of SpectralConnectivity
            A container for each person, in the order of the networks.
        """
        if matched != "subjects":
            check_flag('matched, if not "subjects",', matched)
        if not len(self):
            raise ValueError(
                "No edge is shared, so there are no values. Give shared_edges some regions that "
                "were chosen in advance, or test the whole networks with stats.network_test."
            )
        conditions = [
            x.conditions if condition is None else [condition] for x in self.networks
        ]
        several = min(len(x.conditions) for x in self.networks) > 1
        within = matched != "subjects" and condition is not None and several
        matching = ("conditions" if within else "subjects") if matched else None
        rows = list(enumerate(conditions))
        return [x.container() for x in shared_values(self, rows, matching)]


def member_places(shared: SharedEdges, edges: Sequence[int]) -> Array:
    """Return the ``(n, 2, 3)`` places of the ends of some edges' members."""
    places = [
        checked_nodes(x).reindex(columns=MNI).to_numpy(float) for x in shared.networks
    ]
    rows = (shared.matching.members[edge] for edge in edges)
    found = [
        own[[x.source, x.target]] for row in rows for own, x in zip(places, row) if x
    ]
    return np.reshape(found, (-1, 2, 3))


def _member_values(
    shared: SharedEdges, subject: int, conditions: Sequence[Any]
) -> MemberValues:
    network = shared.networks[subject]
    members = [row[subject] for row in shared.matching.members]
    return MemberValues(
        network, members, [condition_number(network, x) for x in conditions]
    )


def _node_levels(
    shared: SharedEdges, members: Sequence[Member | None], levels: Array
) -> Array:
    """Return, for each of the group's nodes, the geometric mean over a person's nodes there."""
    ends = np.array([(x.source, x.target) if x else (-1, -1) for x in members]).T
    logs = pd.Series(np.log(np.r_[np.ravel(levels), np.nan])[ends.ravel()])
    means = logs.groupby(shared.matching.edges.ravel()).mean()
    return np.exp(means.reindex(range(len(shared.nodes))).to_numpy())


def _labelled(
    shared: SharedEdges, own: MemberValues, values: Array, **attrs: Any
) -> EdgeValues:
    fits = [estimate_of(own.network, own.network.conditions[n]) for n in own.numbers]
    attrs |= {key: fits[0].attrs[key] for key in _KEPT}
    attrs |= {"edge_snr": own.snr(), "crosstalk": crosstalk_share(own.network)}
    for key in ("power", "flank_power"):
        if all(key in x.attrs for x in fits):
            levels = _node_levels(
                shared, own.members, np.mean([x.attrs[key] for x in fits], axis=0)
            )
            attrs[key] = levels[:, np.newaxis] if key == "power" else levels
    names = [str(x) for x in shared.nodes["name"]]
    sources, targets = shared.matching.edges
    middle = np.mean([x.band for x in shared.networks])
    layout = Layout(
        names, np.arange(len(names)), (sources, targets), False, np.array([middle])
    )
    return layout.holding(
        values, f"{own.network.method}_strength", np.nan, False, **attrs
    )


def shared_values(
    shared: SharedEdges, rows: Sequence[tuple[int, Sequence[Any]]], matching: str | None
) -> list[EdgeValues]:
    """Return the mean over some conditions, for each row of a subject's number and those.

    Noise may be matched between each person's ``"conditions"``, or between ``"subjects"``.
    """
    people = [_member_values(shared, *row) for row in rows]
    attrs: dict[str, Any] = {}
    if matching is None:
        values = [x.plain() for x in people]
        attrs["turned"] = not any(x.of_regions for x in people)
    elif matching == "conditions":
        values = [x.matched_within() for x in people]
    else:
        everyone = [
            _member_values(shared, n, x.conditions)
            for n, x in enumerate(shared.networks)
        ]
        values = matched_across(people, everyone)
    if matching:
        attrs |= {
            "noise_matched": True,
            "matched_freqs": [1],
            "matched_between": matching,
        }
        warn_of_unmatched(shared.networks)
    return [_labelled(shared, *x, **attrs) for x in zip(people, values)]


def warn_of_unmatched(networks: Sequence[SubjectNetwork]) -> None:
    """Name the networks that have no fits with matched noise."""
    reasons = {n: x.dataset.attrs["unmatched"] for n, x in enumerate(networks)}
    if lacking := [n for n, reason in reasons.items() if reason]:
        warn(
            f"Noise could not be matched in {len(lacking)} of the {len(networks)} networks "
            "(numbers "
            f"{listing(lacking)}), which have no part in the verdict on power. "
            f"{reasons[lacking[0]]}",
            PowerWarning,
        )


def _check_places(people: Sequence[Candidates], needed: bool) -> None:
    lacking = [n for n, x in enumerate(people) if np.isnan(x.places).any()]
    remedy = "set a montage in MNI coordinates, or fill in mni_x, mni_y and mni_z of network.nodes"
    if needed and all(np.isnan(x.places).all() for x in people):
        raise ValueError(
            f"The nodes have no places; {remedy}. If everyone has the same sites under the same "
            'names, give regions="name" and no min_distance.'
        )
    if needed and lacking:
        warn(
            f"Some nodes of the networks {listing(lacking)} have no place; {remedy}.",
            PositionWarning,
        )


@issues_caveats
@mne.verbose
def shared_edges(
    networks: Sequence[SubjectNetwork],
    *,
    regions: Mapping[str, Any] | str | None = None,
    min_distance: float = 0,
    alpha: float = 0.05,
    n_permutations: int = 1000,
    rng: Seed = None,
    verbose: bool | str | int | None = None,
) -> SharedEdges:
    """Find the edges that recur in one place across people, and test that they do.

    People's sources cannot be matched one by one, but their edges can: an edge is a pair of places.
    Each person's member of a shared edge is chosen from all their conditions together, and without
    regard to their group. So the members may be compared between conditions or groups, by any test.
    The method is mne-pce's own.

    Parameters
    ----------
    networks : list of SubjectNetwork
        Each person's network, from :func:`~mne_pce.subject_network`.
    regions : None | dict | str
        None discovers the edges, among those that are longer than 20 mm. A dict from names to MNI
        points in mm gives places that were chosen in advance; a node within 35 mm covers one. A
        text names a column of the networks' ``nodes``, such as ``"region"``, or ``"name"`` where
        everyone has the same sites. Every pair of given regions is kept, and its p-value says
        whether more people have an edge there than chance allows.
    min_distance : float
        Leave out the pairs of contacts that lie nearer than so many mm. Bipolar channels that
        share a contact are always left out.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of random draws that make the null distribution.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    shared : SharedEdges
        The edges, which may be none, and each person's members.

    References
    ----------
    Wang and colleagues (2018). NeuroImage 173:610.

    Examples
    --------
    >>> from mne_pce import shared_edges, simulation, subject_network
    >>> truth = simulation.network_from_edges([(0, 1, 2.0, 1.0)], 3)
    >>> people = [simulation.simulate_realistic(truth, 30, rng=n) for n in range(3)]
    >>> band = dict(fmin=8, fmax=13, sources=False, verbose=False)
    >>> networks = [subject_network(x, **band) for x in people]
    >>> table = shared_edges(networks, regions="name").to_data_frame()
    >>> table.query("pvalue_corrected < 0.05")[["source", "target"]].values.tolist()
    [['Fp1', 'T7']]
    """
    networks = checked_networks(networks)
    check_number("min_distance", min_distance, zero=True)
    check_count("n_permutations", n_permutations)
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1; got {alpha!r}.")
    # The two ends of a shorter edge would be one place.
    shortest = max(min_distance, WIDTH) if regions is None else min_distance
    people = [Candidates.of(x, shortest) for x in networks]
    _check_places(people, not isinstance(regions, str) or min_distance > 0)
    if regions is None:
        matching = by_discovery(
            networks, people, alpha, n_permutations, np.random.default_rng(rng)
        )
    elif isinstance(regions, str):
        matching = by_column(networks, people, regions, alpha)
    elif isinstance(regions, Mapping):
        matching = by_points(people, regions, alpha)
    else:
        raise TypeError(
            "regions must be None, a dict from names to MNI points, or the name of a column of the "
            f"nodes; got {type(regions).__name__}."
        )
    return SharedEdges(networks, matching, alpha)
