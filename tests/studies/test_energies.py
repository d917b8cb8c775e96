"""The energy of fusion in a study's rows."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gmrfbench as gb

from independent import designs, twins
from independent.exact import close

pytestmark = pytest.mark.usefixtures("no_workers")

STUDY = {"correlation": "exponential", "measure": "kl", "snr_db": 0}


def test_each_graph_has_its_energy_at_the_studys_own_cost(tmp_path):
    points = twins.uniform(30)
    study = STUDY | {"graph": ["mst", "delaunay"], "field": ["selection", "full"]}
    for E0, nu, keys in ((1, 2, {}), (0.5, 3, {"E0": 0.5, "nu": 3})):  # the second may reuse no row
        rows = gb.run(study | keys, points=points, out=tmp_path).set_index("graph")
        costs = E0 * cdist(points, points) ** nu
        first, second = gb.build_graph("delaunay", points).edges.T
        tree, edges = designs.spanning(costs), designs.cheapest(costs)[first, second].sum()
        assert rows["fusion_energy"]["mst"] == close(2 * tree / 30)
        assert rows["fusion_energy"]["delaunay"] == close((tree + edges) / 30)
        assert (rows["E0"]["mst"], rows["nu"]["mst"]) == (E0, nu)
        assert np.isnan(rows["fusion_energy"][""])


def test_a_process_is_averaged_in_its_own_unit_even_in_the_limit():
    study = STUDY | {"process": "lattice:spacing=3", "graph": "grid", "n": [100, "inf"]}
    # On the torus, each sensor has two edges and all but the sink one hop of the tree.
    rows = gb.run(study)
    assert list(rows["fusion_energy"]) == [close(27 - 9 / n) for n in (100, 4096)]
    assert ["fusion is that of 4,096 sensors" in notes for notes in rows["notes"]] == [False, True]


def test_an_energy_that_is_too_large_fails_no_case():
    [row] = gb.run(STUDY | {"graph": "mst", "nu": 10}, points=1e27 * twins.uniform(20)).iloc
    assert row["status"] == "ok" and np.isnan(row["fusion_energy"]) and "too large" in row["notes"]


def test_an_energy_that_would_take_long_is_left_out():
    """Each edge between two lines is dearer than a path along the whole of one."""
    points = np.column_stack([np.random.default_rng(0).random(20_000), np.arange(20_000) % 2])
    [row] = gb.run(STUDY | {"graph": "delaunay"}, points=points * (1, 0.1)).iloc
    assert row["status"] == "ok" and np.isnan(row["fusion_energy"]) and "take long" in row["notes"]


def test_a_cost_that_is_no_number_is_refused():
    with pytest.raises(gb.InputError, match="nu"):
        gb.run(STUDY | {"nu": [2, 4]})
