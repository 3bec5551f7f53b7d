"""Every way in which mne-connectivity stores, or is set to store, the same edges."""

import numpy as np
import pytest
from mne_connectivity import Connectivity
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ALPHA, lower

from mne_pce import (
    pac_connectivity,
    pce_connectivity_epochs,
    stats,
    to_data_frame,
    to_matrix,
)

MIRRORS = {
    "plv": lambda x: x,
    "imcoh": lambda x: -x,
    "phase-slope-index": lambda x: -x,
    "dpli": lambda x: 1 - x,
    "cohy": np.conj,
}


def full_matrix(method, seed=0):
    real, imag = np.random.default_rng(seed).random((2, 5, 5))
    values = real + 1j * imag if method == "cohy" else real
    return np.tril(values, -1) + np.triu(MIRRORS[method](values.T), 1)


def dense(matrix, method):
    return Connectivity(matrix.ravel(), len(matrix), method=method)


def halved(matrix, method, name):
    edges = np.tril_indices(5, -1) if name == "lower" else np.triu_indices(5, 1)
    con = Connectivity(matrix[edges], 5, indices=edges, method=method)
    con.attrs["indices"] = name
    return con


FORMS = {
    "lower filled": lambda x, m: dense(np.tril(x), m),
    "upper filled": lambda x, m: dense(np.triu(x), m),
    "both filled": dense,
    "diagonal filled too": lambda x, m: dense(x + np.eye(5), m),
    "lower stored": lambda x, m: halved(x, m, "lower"),
    "upper stored": lambda x, m: halved(x, m, "upper"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", MIRRORS)
def test_each_edge_comes_once(method, form):
    matrix = full_matrix(method)
    con = FORMS[form](matrix, method)
    assert_allclose(to_data_frame(con)["value"], lower(matrix))
    assert_allclose(to_matrix(con), matrix)


@pytest.mark.parametrize("form", FORMS)
def test_a_bad_channel_is_found_in_every_form(form):
    matrix = full_matrix("imcoh")
    matrix[2] = matrix[:, 2] = 0
    table = to_data_frame(FORMS[form](matrix, "imcoh"))
    assert {*table.source, *table.target} == {"0", "1", "3", "4"}


def test_an_unknown_measure_is_judged_by_its_values():
    matrix = full_matrix("imcoh")
    assert len(to_data_frame(dense(matrix, "mine"))) == 10
    assert_allclose(to_matrix(dense(matrix, "mine")), matrix)
    for directed in (np.triu(matrix), matrix * np.arange(1, 6)):
        assert len(to_data_frame(dense(directed, "mine"))) == 25
        assert_allclose(to_matrix(dense(directed, "mine")), directed)
    assert_allclose(to_matrix(dense(np.tril(matrix), "gc")), np.tril(matrix))


def test_filled_results_are_tested_once_for_each_edge():
    matrices = [full_matrix("imcoh", seed) for seed in range(8)]
    filled, half = (
        stats.group_test([FORMS[form](x, "imcoh") for x in matrices]).to_data_frame()
        for form in ("both filled", "lower filled")
    )
    assert filled.equals(half)


def test_estimators_take_the_names_of_triangles(chain):
    chain.info["bads"] = chain.ch_names[3:]
    plain, low, up = (
        pce_connectivity_epochs(chain, method="pce_imag", indices=name, **ALPHA)
        for name in (None, "lower", "upper")
    )
    assert_array_equal(low.get_data(), plain.get_data())
    assert_allclose(up.get_data()[:, 0], -to_data_frame(plain)["value"])
    with pytest.raises(ValueError, match="half of a directed"):
        pac_connectivity(chain, indices="lower", phase_band=(4, 8), amp_band=(30, 50))
    with pytest.raises(ValueError, match='"lower" or "upper"; got .left'):
        pce_connectivity_epochs(chain, indices="left")
