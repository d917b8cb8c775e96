"""Users' own edges: files of them, and the weights and graphs of other libraries."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import gmrfbench as gb
from gmrfbench.contracts.notes import collect_notes
from gmrfbench.files.edges import read_edges

PATH = [[0, 1], [1, 2], [2, 3]]
GWT = "1 2 1.0\n2 3 1.0\n3 4 1.0\n"
GAL = "1 1\n2\n2 2\n1 3\n3 2\n2 4\n4 1\n3\n5 0\n\n"
ZERO = "left out 1 pair of weight 0, which is no edge"


def line_of(n, **options):
    return gb.Layout(np.column_stack([np.arange(n), np.zeros(n)]), **options)


@pytest.fixture
def edges_of(tmp_path):
    def edges_of(text, layout=None, name="edges.txt"):
        layout = layout or line_of(5)
        (tmp_path / name).write_text(text)
        with collect_notes() as notes:
            pairs = read_edges(tmp_path / name, layout)
        return gb.build_graph(pairs, layout).edges.tolist(), notes

    return edges_of


@pytest.mark.parametrize(
    "text",
    [
        "5\n" + GWT,
        "0 5 five ID\n" + GWT,
        "0 5 Unknown Unknown\n0 1 1\n1 2 1\n2 3 1\n",
        "5\n" + GAL,
        "0 5 five.shp POLY_ID\n" + GAL.removesuffix("\n"),
        "5\n0 1\n1\n1 2\n0 2\n2 2\n1 3\n3 1\n2\n4 0\n",
        "5\n2 2\n1 3\n1 1\n2\n5 0\n3 2\n2 4\n4 1\n3\n",
        "3\n0 1\n1 2\n2 3\n",
        "3\n0 1 0.5\n1 2 0.5\n2 3 0.5\n",
        "source,target,length\n0,1,0\n1,2,1\n2,3,1\n",
        "0 1 {}\n1 2 {'weight': 2, 'a': 0}\n2 3 {}\n",
        "0 1 road\n1 2 rail\n2 3 road\n",
    ],
)
def test_every_form_gives_the_same_edges(edges_of, text):
    edges, notes = edges_of(text)
    assert edges == PATH
    assert ZERO not in notes


def test_where_the_ids_start_is_noted(edges_of):
    (note,) = edges_of("0 5 five ID\n" + GWT)[1]
    assert note.startswith("took the ids (ID) of the GWT file to count the data rows from 1; ")
    assert note.endswith("give `id='ID'`")


@pytest.mark.parametrize(
    "text",
    [
        "focal,neighbor,weight\n0,1,1\n1,0,0\n1,2,0.5\n2,3,1\n3,4,0\n4,3,0\n4,4,0\n",
        "a;b;w\n0;1;1,5\n1;2;1\n2;3;1\n3;4;0,0\n",
        "0 1 1\n1 2 1\n2 3 1\n3 4 0\n",
        "0 1 {}\n1 2 {}\n2 3 {}\n3 4 {'weight': 0.0}\n",
        f"5\n{GWT}4 5 0\n",
    ],
)
def test_a_weight_of_zero_in_a_file_is_no_edge(edges_of, text):
    edges, notes = edges_of(text)
    assert edges == PATH
    assert ZERO in notes


def test_weights_of_all_rows_serve_the_sensors_that_were_kept(edges_of):
    edges, notes = edges_of("5\n" + GAL, line_of(4, rows=[1, 2, 3, 4]))
    assert edges == [[0, 1], [1, 2]]
    assert "left out 2 listed pairs with an end that is not among the sensors" in notes


def test_a_file_finds_the_sensors_by_their_ids(edges_of):
    text = "0 3 counties FIPS\n37009 1\n37171\n37005 0\n\n37171 1\n37009\n"
    assert edges_of(text, line_of(3, ids=[37005, 37009, 37171]))[0] == [[1, 2]]
    with pytest.raises(gb.InputError, match="not the numbers of the rows"):
        edges_of(text, line_of(3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4\n" + GWT, "line 1 counts 4 sensors, but there are 5 data rows"),
        (f"5\n{GWT}4 9 1\n", "not the numbers of the rows"),
        (f"5\n{GWT}4 5\n", "line 5 of this GWT file"),
        ("5\n" + GAL.removesuffix("5 0\n\n"), "counts 5 sensors, but 4 are listed"),
        ("5\n" + GAL.replace("2 4", "2"), "line 6 counts 2 neighbours, but is followed by 1"),
        ("5\n" + GAL.replace("2 4", "2 7"), "line 7 names 7"),
        ("0 5 five ID\n2 1\n1\n1 1\n2\n3 0\n4 0\n5 0\n", "not the numbers of the rows in order"),
        ("1 2\n4 5\n", "names 5.* seem to count from 1"),
        ("0 1 0 0 0\n1 0 1 0 0\n0 1 0 1 0\n0 0 1 0 0\n0 0 0 0 0\n", "a matrix of weights"),
    ],
)
def test_a_faulty_file_is_refused(edges_of, text, message):
    with pytest.raises(gb.InputError, match=message):
        edges_of(text)


IDS = [f"s{number}" for number in range(1, 13)]
CHAIN = [[sensor, sensor + 1] for sensor in range(11)]
NEIGHBOURS = {each: IDS[max(at - 1, 0) : at] + IDS[at + 1 : at + 2] for at, each in enumerate(IDS)}


def chain_in_order(ids):
    return sparse.csr_array([[float(other in NEIGHBOURS[each]) for other in ids] for each in ids])


def weights(id_order=None):
    """As libpysal's `W`, which sorts the ids unless it is given their order."""
    ids = id_order or sorted(IDS)
    matrix, is_set = chain_in_order(ids), id_order is not None
    return SimpleNamespace(sparse=matrix, id_order=ids, id_order_set=is_set, neighbors=NEIGHBOURS)


def pysal_graph(ids):
    return SimpleNamespace(sparse=chain_in_order(ids), unique_ids=pd.Index(ids))


class Network:
    """As NetworkX's graphs."""

    is_multigraph = bool

    def __init__(self, nodes, edges):
        self.nodes, self._edges = nodes, edges

    def edges(self, data, default):
        return [(*edge, default)[:3] for edge in self._edges]


@pytest.mark.parametrize("own", [weights(), pysal_graph(sorted(IDS))])
def test_weights_that_were_sorted_by_id_are_refused_or_matched(own):
    with pytest.raises(gb.InputError, match=r"sorted by id \(s1, s10"):
        gb.build_graph(own, line_of(12))
    assert gb.build_graph(own, line_of(12, ids=IDS)).edges.tolist() == CHAIN
    assert gb.build_graph(own, line_of(11, ids=IDS[1:])).edges.tolist() == CHAIN[:-1]


@pytest.mark.parametrize("own", [weights(IDS), pysal_graph(IDS)])
def test_weights_in_an_order_of_their_own_follow_the_sensors(own):
    graph = gb.build_graph(own, line_of(12))
    assert graph.edges.tolist() == CHAIN
    assert "in the order of the weights' ids: s1, s2" in graph.notes[0]


def test_nodes_are_numbers_from_zero_or_the_sensors_ids():
    named = Network(["c", "a", "b"], [("c", "a")])
    assert gb.build_graph(named, line_of(3, ids=["a", "b", "c"])).edges.tolist() == [[0, 2]]
    assert gb.build_graph(Network([2, 0, 1], [(2, 1)]), line_of(3)).edges.tolist() == [[1, 2]]
    for wrong in (named, Network([1, 2, 3], [(1, 2)])):
        with pytest.raises(gb.InputError, match="the nodes must be the sensors from 0 to 2"):
            gb.build_graph(wrong, line_of(3))


WITH_ZERO = sparse.coo_array(([1, 2, 1, 0, 0], ([0, 1, 2, 3, 4], [1, 2, 3, 4, 3])), shape=(5, 5))


@pytest.mark.parametrize(
    "own",
    [
        WITH_ZERO,
        SimpleNamespace(sparse=WITH_ZERO.tocsr(), id_order=list(range(5))),
        Network(range(5), [(0, 1), (1, 2, 0.5), (2, 3, -1), (3, 4, 0.0)]),
    ],
)
def test_a_weight_of_zero_is_no_edge(own):
    graph = gb.build_graph(own, line_of(5))
    assert (graph.edges.tolist(), graph.notes[0]) == (PATH, ZERO)
    model = {"points": line_of(5), "correlation": "exponential", "snr_db": 0}
    assert ZERO in gb.measure("kl", graph=own, **model).notes


def test_masked_ends_are_refused():
    with pytest.raises(gb.InputError, match="masked"):
        gb.build_graph(np.ma.masked_equal([[0, 1], [1, 2]], 2), line_of(3))


def test_the_real_libraries_behave_as_their_stand_ins():
    libpysal, networkx = map(pytest.importorskip, ("libpysal", "networkx"))
    unordered = libpysal.weights.W(NEIGHBOURS)
    for own in (unordered, unordered.symmetrize(), libpysal.graph.Graph.from_W(unordered)):
        with pytest.raises(gb.InputError, match="sorted by id"):
            gb.build_graph(own, line_of(12))
        assert gb.build_graph(own, line_of(12, ids=IDS)).edges.tolist() == CHAIN
    ordered = libpysal.weights.W(NEIGHBOURS, id_order=IDS)
    for own in (ordered, libpysal.graph.Graph.from_dicts(NEIGHBOURS), networkx.path_graph(12)):
        assert gb.build_graph(own, line_of(12)).edges.tolist() == CHAIN
    zero = libpysal.weights.W({0: [1], 1: [0, 2], 2: [1]}, {0: [1], 1: [1, 0], 2: [0]})
    for own in (zero, libpysal.graph.Graph.from_W(zero)):
        graph = gb.build_graph(own, line_of(3))
        assert (graph.edges.tolist(), graph.notes[0]) == ([[0, 1]], ZERO)
    assert ZERO in gb.build_graph(networkx.from_scipy_sparse_array(WITH_ZERO), line_of(5)).notes


def test_detect_notes_a_weight_of_zero():
    frame = pd.DataFrame({"x": range(5), "y": 0, "v": [1, 2, 4, 3, 6]})
    assert ZERO in gb.detect(frame, "v", graph=WITH_ZERO, permutations=19).notes


def test_detect_matches_weights_to_a_column_of_ids():
    frame = pd.DataFrame({"id": IDS, "x": range(12), "y": 0, "v": np.sin(np.arange(12))})
    frame.loc[4, "x"] = np.nan
    matched, listed = (gb.detect(frame, "v", graph=own) for own in (weights(), CHAIN))
    assert matched.llr == listed.llr
