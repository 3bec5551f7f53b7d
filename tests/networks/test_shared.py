"""The edges that people share."""

from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from planted import contacts_of

import mne_pce
from mne_pce import shared_edges, stats, viz
from mne_pce.exceptions import PowerWarning

MNI = ["mni_x", "mni_y", "mni_z"]


@pytest.fixture(scope="module")
def shared(people):
    return shared_edges([x for x, _ in people], n_permutations=200, rng=0)


def true_pairs(shared, people):
    members = shared.members
    ends = [
        (people[x.subject][1].get(x.source), people[x.subject][1].get(x.target))
        for x in members.itertuples()
    ]
    return (
        members.assign(ends=ends)
        .groupby("edge")["ends"]
        .agg(lambda x: x.mode()[0])
        .tolist()
    )


def test_the_chain_is_found_with_its_leaders(shared, people):
    assert sorted(true_pairs(shared, people)) == [(0, 1), (1, 2)]
    table = shared.to_data_frame()
    assert len(shared.nodes) == 3
    assert (table["n_subjects"] >= 7).all() and (table["source_leads"] > 0.8).all()
    assert (table["pvalue_corrected"] <= 0.05).all()


def test_the_five_lines_find_the_edge_that_fades(shared, people):
    def compared(**options):
        sides = (shared.connectivity(x, **options) for x in ("task", "rest"))
        return stats.group_test(*sides, correction="max", rng=0)

    plain = compared()
    for result in (plain, stats.beyond_power(plain, compared(matched=True))):
        table = result.to_data_frame()
        assert list(table["significant"]) == [
            x == (1, 2) for x in true_pairs(shared, people)
        ]
        assert (table.query("significant")["ci_high"] < 0).all()
    assert list(table["source"]) == list(shared.to_data_frame()["source"])
    figure = viz.plot_brain(plain, shared, show=False)
    (members,) = [
        x for x in figure.axes[0].child_axes[0].collections if x.get_gid() == "members"
    ]
    assert (
        len(members.get_segments())
        == shared.to_data_frame()["n_subjects"][table["significant"].to_numpy()].item()
    )


def test_a_value_is_the_members_own_coupling(shared):
    member = shared.members.iloc[0]
    network = shared.networks[member["subject"]]
    ends = (list(network.nodes["name"]).index(member[x]) for x in ("source", "target"))
    own = mne_pce.to_matrix(network["rest"])[tuple(ends)]
    assert shared.connectivity("rest")[member["subject"]].get_data()[
        0, 0
    ] == pytest.approx(abs(own))


def test_the_containers_go_through_the_other_functions(shared):
    cons = shared.connectivity("rest") + shared.connectivity("task")
    table = pd.DataFrame(
        {"subject": [*range(8)] * 2, "state": ["rest"] * 8 + ["task"] * 8}
    )
    result = stats.model_test(
        cons, table, "state", term="state", subject="subject", rng=0
    )
    assert result.significant.get_data().sum() == 1
    mean = mne_pce.grand_average(cons)
    assert_allclose(mean.get_data(), np.nanmean([x.get_data() for x in cons], axis=0))
    for plot in (viz.plot_circle, viz.plot_matrix):
        assert plot(mean, show=False).axes
    with pytest.raises(ValueError, match="chosen for their size"):
        stats.group_test(shared.connectivity("rest"))


def test_the_same_places_with_other_edges_share_nothing(people):
    rng = np.random.default_rng(0)
    networks = [deepcopy(x) for x, _ in people]
    for network in networks:
        network.nodes[MNI] = rng.permutation(network.nodes[MNI].to_numpy())
    none = shared_edges(networks, n_permutations=200, rng=0)
    assert none.to_data_frame().empty and none.members.empty
    with pytest.raises(ValueError, match="No edge is shared"):
        none.connectivity()


def test_places_that_were_chosen_are_all_kept(shared):
    points = dict(zip("abc", shared.nodes[MNI].to_numpy())) | {"nowhere": (0, 0, -70)}
    chosen = shared_edges(shared.networks, regions=points)
    table = chosen.to_data_frame()
    assert len(table) == 6 and (table["pvalue_corrected"] <= 0.05).sum() == 2
    uncovered = (table["target"] == "nowhere").to_numpy()
    assert (table["n_subjects"][uncovered] == 0).all()
    assert np.isnan(chosen.connectivity("rest")[0].get_data()[uncovered]).all()


def test_regions_of_contacts_in_any_order(patients):
    networks = [deepcopy(x) for x in patients]
    networks[0].nodes["region"] = ["d", "d", "c", None]
    first, second = (
        shared_edges(x, regions="region") for x in (networks, networks[::-1])
    )
    pd.testing.assert_frame_equal(first.to_data_frame(), second.to_data_frame())
    table = first.to_data_frame().set_index(["source", "target"])
    assert list(table.index[table["pvalue_corrected"] <= 0.05]) == [("a", "b")]
    assert table["n_subjects"].tolist() == [9, 9, 0, 9, 0, 1]
    assert table.loc[("a", "b"), "source_leads"] == 1
    result = stats.group_test(
        first.connectivity("task"), first.connectivity("rest"), rng=0
    )
    assert result.to_data_frame().query("significant")[
        ["source", "target"]
    ].values.tolist() == [["a", "b"]]


def test_neighbours_are_left_out(patients):
    networks = [deepcopy(x) for x in patients]
    with pytest.raises(ValueError, match="no places"):
        shared_edges(networks, regions="name", min_distance=10)
    for network in networks:
        network.nodes[MNI] = [(0, 0, 0), (5, 0, 0), (40, 0, 0), (0, 40, 0)]
    table = shared_edges(networks, regions="name", min_distance=10).to_data_frame()
    assert table["n_subjects"].tolist() == [0, *[10] * 5]


@pytest.mark.slow
def test_groups_need_noise_that_is_matched_between_people():
    gains = [1.0] * 8 + [0.4] * 8
    networks = [
        contacts_of(n, rest={"gain": x}, task={"gain": x}) for n, x in enumerate(gains)
    ]
    shared = shared_edges(networks, regions="region")

    def compared(matched):
        cons = shared.connectivity("rest", matched)
        return stats.group_test(
            cons[:8], cons[8:], paired=False, correction="max", rng=0
        )

    with pytest.warns(PowerWarning):
        plain = compared(False)
    assert plain.significant.get_data().any()
    with pytest.warns(PowerWarning, match='matched="subjects"'):
        assert (
            not stats.beyond_power(plain, compared(True)).significant.get_data().any()
        )
    assert (
        abs(compared("subjects").estimate.get_data()[0])
        < 0.2 * plain.estimate.get_data()[0]
    )


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        (None, "no places"),
        ("lobe", "no column of the nodes"),
        ({"a": (0, 0), "b": (1, 1)}, "an MNI point each"),
        ({"a": (0.04, 0, 0), "b": (-0.04, 0, 0)}, "in metres"),
    ],
)
def test_bad_regions(patients, regions, message):
    networks = [deepcopy(x) for x in patients[:3]]
    for network in networks if isinstance(regions, dict) else []:
        network.nodes[MNI] = 1.0
    with pytest.raises(ValueError, match=message):
        shared_edges(networks, regions=regions)


def test_a_lone_edge_is_found(patients):
    networks = [deepcopy(x) for x in patients]
    rng = np.random.default_rng(0)
    for network in networks:
        network.nodes[MNI] = rng.normal(
            [(-40, 0, 40), (40, 0, 40), (0, 60, 0), (0, -80, 0)], 5
        )
    members = shared_edges(networks, n_permutations=200, rng=0).members
    assert (
        members[["edge", "source", "target"]].values.tolist() == [[0, "S0", "S1"]] * 10
    )
