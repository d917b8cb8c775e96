"""Energies against every path, and fusion against sensors that know only what they are sent."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

import gmrfbench as gb
from gmrfbench.design.routing.radio import Radio
from gmrfbench.design.routing.router import Router

from independent import designs, twins
from independent.exact import REFERENCE, close, reference

SIXTY = REFERENCE / "layout60.csv"
POINTS = np.loadtxt(SIXTY, delimiter=",", skiprows=1)
FIELD = "exponential:M=0.9,a=0.5"


@pytest.mark.parametrize("row", reference("design60")[4:])
def test_reference_values(row, cli):
    def energy(routing):
        radio = "--sink {sink} --nu {nu} --E0 {E0}".format(**row)
        found = cli("route --json --points", SIXTY, radio, "--routing", routing).json
        assert sum(found["per_sensor"]) == close(found["energy"])
        assert found["first_to_run_out"] == np.argmax(found["per_sensor"])
        return found["energy"]

    assert energy("direct") == close(row["direct"], 1e-9)
    assert energy("shortest-path") == close(row["shortest-path"], 1e-9)
    tree = row["spanning_tree_bound"]
    assert tree < energy("fusion --graph nng") < 2 * tree
    assert energy("fusion --graph mst") == close(2 * tree, 1e-9)
    assert energy("fusion --graph radius:r=0") == close(tree, 1e-9)


def layouts():
    rng = np.random.default_rng(3)
    degrees = rng.uniform((150, 30), (210, 80), (40, 2))
    gaps = np.abs(POINTS[:40, None] - POINTS[:40])
    twice = POINTS[[*range(20), 3, 3, 7, 0]]
    line = np.arange(12.0)[:, None] ** 1.5 * (1, 2)
    yield "plane", gb.Layout(POINTS), cdist(POINTS, POINTS)
    yield "twins", gb.Layout(twice), cdist(twice, twice)
    yield "line", gb.Layout(line), cdist(line, line)
    yield "sphere", gb.Layout(degrees, "sphere"), designs.arcs(degrees, degrees)
    wrapped = np.linalg.norm(np.minimum(gaps, 8 - gaps), axis=2)
    yield "torus", gb.Layout(POINTS[:40], "torus", period=8), wrapped


LAYOUTS = [pytest.param(*each[1:], id=each[0]) for each in layouts()]


@pytest.mark.parametrize(("layout", "distances"), LAYOUTS)
@pytest.mark.parametrize(("nu", "packet"), [(2, 0), (3.5, 0), (1.5, 0), (1, 0), (2, 0.7)])
def test_paths_are_the_cheapest_of_all(layout, distances, nu, packet):
    packet *= np.median(distances) ** nu / 10
    costs = 0.3 * distances**nu + packet
    routes = gb.route(points=layout, sink=3, nu=nu, E0=0.3, packet_cost=packet)
    assert routes.energy == close(designs.cheapest(costs)[3].sum(), 1e-9)
    assert routes.alternatives == {"direct": close(np.delete(costs[3], 3).sum(), 1e-9)}
    table, n = routes.table, len(layout)
    sent, received = (np.bincount(table[end], table["packets"], n) for end in ("source", "target"))
    assert list(sent - received) == [1 - n if sensor == 3 else 1 for sensor in range(n)]
    hops = table["packets"] * costs[table["source"], table["target"]]
    np.testing.assert_allclose(np.bincount(table["source"], hops, n), routes.per_sensor, rtol=1e-9)


@pytest.mark.parametrize(("layout", "distances"), LAYOUTS)
@pytest.mark.parametrize("graph", ["nng", "knn:k=5", "delaunay"])
def test_fusion_costs_each_edges_cheapest_path_and_the_spanning_tree(layout, distances, graph):
    routes = gb.route(points=layout, routing="fusion", graph=graph, nu=3)
    first, second = gb.build_graph(graph, layout).edges.T
    tree = designs.spanning(distances**3 + 1 - np.eye(len(layout))) - (len(layout) - 1)
    assert routes.energy == close(designs.cheapest(distances**3)[first, second].sum() + tree, 1e-9)
    assert routes.fused == close(routes.llr, 1e-9)


@pytest.mark.parametrize("rings", [1, 4, 15])
@pytest.mark.parametrize("nu", [2, 3])
def test_a_lattice_has_the_budget_of_sung_poor_and_yu(rings, nu):
    points = 0.3 * (np.indices((2 * rings + 1,) * 2).reshape(2, -1).T - rings) + (5e5, 0.1)
    routes = gb.route(points=points, nu=nu, E0=0.1)
    assert routes.energy == close(2 * rings * (rings + 1) * (2 * rings + 1) * 0.1 * 0.3**nu, 1e-8)


def test_a_lattices_sink_hears_equally_from_all_sides_in_any_order_of_rows():
    points = np.indices((9, 9)).reshape(2, -1).T
    order = np.random.default_rng(0).permutation(81)
    plain, shuffled = gb.route(points=points), gb.route(points=points[order])
    assert list(plain.table.query("target == 40")["packets"]) == [20] * 4
    assert list(plain.per_sensor[order]) == list(shuffled.per_sensor)


@pytest.mark.parametrize("graph", ["nng", "delaunay", "radius:r=2.5"])
def test_each_sensor_spends_the_same_on_fusion_in_any_order_of_rows(graph):
    points = np.indices((8, 7)).reshape(2, -1).T
    order = np.random.default_rng(0).permutation(56)
    plain, shuffled = (
        gb.route(points=each, routing="fusion", graph=graph) for each in (points, points[order])
    )
    np.testing.assert_allclose(plain.per_sensor[order], shuffled.per_sensor, rtol=1e-12)


def test_the_middle_of_several_is_the_same_in_any_order_of_rows():
    rng = np.random.default_rng(0)
    for shape in np.ndindex(5, 5):
        points = 0.1 * np.indices(np.add(shape, 2)).reshape(2, -1).T + (1000, 7)
        orders = [rng.permutation(len(points)) for _ in range(6)]
        assert len({o[gb.route(points=points[o], routing="direct").sink] for o in orders}) == 1


def test_a_tie_for_the_first_to_run_out_is_told():
    assert "tied with 3 others" in str(gb.route(points=np.indices((9, 9)).reshape(2, -1).T))
    assert "tied" not in str(gb.route(points=POINTS))


def test_a_steep_path_loss_does_not_make_each_search_flood_the_network():
    graph = gb.build_graph("delaunay", twins.uniform(10_000))
    assert Router(graph, Radio(nu=10), most_steps=1e7).traffic("fusion", 0).energy > 0


@pytest.mark.parametrize("routing", ["direct", "shortest-path"])
def test_a_crowded_picture_shows_the_same_routes_in_any_order_of_rows(routing):
    def drawn(points):
        axes = gb.route(points=points, routing=routing).plot(Figure().subplots())
        lines = [each for each in axes.collections if isinstance(each, LineCollection)]
        return sorted(ends.tolist() for each in lines for ends in each.get_segments())

    points = twins.uniform(110_000)
    assert drawn(points) == drawn(points[::-1])


@pytest.mark.parametrize(
    ("routing", "nu", "power"),
    [("direct", 2, 1), ("direct", 3, 1.5), ("shortest-path", 2, 0.5), ("shortest-path", 4, 0.5),
     ("fusion", 2, 0), ("fusion", 4, 0)],
)  # fmt: skip
def test_the_growth_laws(routing, nu, power):
    graph = "nng" if routing == "fusion" else None
    small, large = (
        gb.route(process="poisson", n=n, routing=routing, graph=graph, nu=nu).mean_energy
        for n in (4000, 64_000)
    )
    assert np.log(large / small) / np.log(16) == pytest.approx(power, abs=0.05)


@pytest.mark.parametrize(("ratio", "is_better"), [(2.2, True), (2.45, False)])
def test_dense_sensors_tell_more_only_below_the_critical_ratio(ratio, is_better):
    model = {"graph": "nng", "correlation": "exponential:M=0.5,a=1", "variance_ratio": ratio}
    dense, sparse = (
        gb.measure("kl", process=f"poisson:density={density}", n=2000, replicates=2, **model).value
        for density in (1e8, 1e-8)
    )
    assert (dense > sparse) == is_better


SCALES = np.random.default_rng(1).uniform(0.5, 2, 60)
MODELS = {
    "a forest": {"graph": "nng", "variance_ratio": 2},
    "cycles": {"graph": "delaunay", "variance_ratio": 0.6, "anisotropy": (0.4, 30)},
    "a background": {"graph": "gabriel", "variance_ratio": 3, "background": "exponential:M=0.3"},
    "own units": {"graph": "knn", "variance_ratio": 2, "noise_scale": SCALES},
    "own edges": {"graph": [(0, 59), (59, 7), (7, 0), (20, 21)], "variance_ratio": 2},
    "hidden": {"graph": "mst", "snr_db": 3},
    "hidden in parts": {"graph": "nng", "snr_db": -4, "noise_scale": SCALES},
    "hidden on own edges": {"graph": [(0, 59), (59, 7), (7, 30), (7, 2)], "snr_db": 10},
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_sink_gets_the_likelihood_ratio_of_any_readings(model):
    routes = gb.route(points=POINTS, routing="fusion", correlation=FIELD, sink=11, **model)
    readings = 2 * np.random.default_rng(2).standard_t(3, 60)
    assert routes.fuse(readings, noise_sd=2) == close(routes.field.llr(readings, noise_sd=2), 1e-10)
    assert routes.fused == close(routes.llr, 1e-10)


def test_sensors_that_know_only_what_the_hops_bring_them_can_do_the_sum():
    model = {"graph": "knn:k=6", "correlation": FIELD, "variance_ratio": 2}
    routes = gb.route(points=POINTS, routing="fusion", sink=5, **model)
    scheme, readings = routes._scheme, np.random.default_rng(4).normal(size=60)
    precision = routes.field.precision().toarray() / 2
    form, sums = np.eye(60) - precision, np.zeros(60)
    onward, used = defaultdict(dict), defaultdict(int)
    for edge, source, target in scheme.hops.tolist():
        onward[edge][source] = target
    for edge, holder in enumerate(scheme.senders.tolist()):
        sender = holder
        while holder in onward[edge]:
            used[holder, onward[edge][holder]] += 1
            holder = onward[edge].pop(holder)
        assert {sender, holder} == set(scheme.graph.edges[edge]) and not onward[edge]
        sums[holder] += 2 * form[sender, holder] * readings[sender] * readings[holder]

    def gathered(sensor):
        children = [
            child for child in range(60) if scheme.spanning.parents[child] == sensor != child
        ]
        used.update({(child, sensor): used[child, sensor] + 1 for child in children})
        return (
            sums[sensor]
            + form[sensor, sensor] * readings[sensor] ** 2
            + sum(map(gathered, children))
        )

    llr = (gathered(5) + np.linalg.slogdet(precision)[1]) / 2
    assert routes.fuse(readings) == close(llr, 1e-10)
    assert used == routes.table.set_index(["source", "target"])["packets"].to_dict()


def test_threads_change_nothing():
    points, found = twins.uniform(50_000), []
    for threads in (1, 2):
        gb.set_threads(threads)
        found.append(gb.route(points=points, routing="fusion", graph="delaunay"))
    assert np.array_equal(found[0].per_sensor, found[1].per_sensor)
    assert found[0].fused is None and "not run" in found[0].notes[-1]


@pytest.mark.parametrize("routing", ["direct", "shortest-path", "fusion"])
def test_one_sensor_sends_nothing(routing, tmp_path):
    routes = gb.route(points=[(1, 2)], routing=routing, graph="mst", plot=tmp_path / "one.png")
    assert (routes.energy, routes.first_to_run_out, len(routes.table)) == (0, None, 0)


@pytest.fixture
def named(tmp_path):
    (tmp_path / "s.csv").write_text("id,x,y\na,0,0\nb,,\nc,1,0\n=d,3,0\n")
    return tmp_path / "s.csv"


def test_rows_and_ids_are_the_files_own(cli, named, tmp_path):
    out = tmp_path / "routes.csv"
    found = cli(
        "route --json --sink a --points", named, "--out", out, "--plot", tmp_path / "r.svg"
    ).json
    assert (found["sink"], found["rows"], found["per_sensor"]) == (0, [0, 2, 3], [0, 2, 4])
    assert found["first_to_run_out"] == 3
    assert pd.read_csv(out).to_numpy().tolist() == [
        [2, 0, 1, "c", "a", 2, 2],
        [3, 2, 2, "'=d", "c", 1, 4],
    ]
    assert "first to run out: row 3 (id =d)" in (tmp_path / "r.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--routing fusion", "fusion needs a graph"),
        ("--routing fusion --graph mst --field full", "uses none"),
        ("--routing fusion --graph radius:r=9 --snr-db 0", "without cycles"),
        ("--routing fusion --graph mst --snr-db 0 --background constant", "background"),
        ("--routing shortest", "shortest-path"),
        ("--sink 1", "row 1 was left out"),
        ("--sink 4", "from 0 to 3"),
        ("--sink -1", "from 0 to 3"),
        pytest.param("--sink " + "9" * 5000, "from 0 to 3", id="too many digits"),
        ("--sink e", "an id such as a"),
        ("--nu 0.5", "--nu"),
        ("--E0 -1", "--E0"),
        ("--packet-cost nan", "--packet-cost"),
        ("--out routes.tif", "GeoTIFF"),
        ("--out routes.png", "--plot"),
    ],
)
def test_refusals(arguments, cause, cli, named):
    assert cause in cli("route --points", named, arguments).refusal


@pytest.mark.parametrize(
    ("ids", "sink", "cause"), [("aab", "a", "a is the id of rows 0, 1"), ("789", "8", "of row 1")]
)
def test_an_id_that_cannot_name_the_sink_is_led_to_its_rows(ids, sink, cause, cli, tmp_path):
    (tmp_path / "s.csv").write_text("id,x,y\n{},0,0\n{},1,0\n{},3,1\n".format(*ids))
    assert cause in cli("route --points", tmp_path / "s.csv", "--sink", sink).refusal


def test_it_says_why_fusion_is_not_among_the_alternatives():
    assert "uses none" in gb.route(points=POINTS, graph="mst", field="vecchia").notes[0]
    assert "variance_ratio" in gb.route(points=POINTS, graph="gabriel", snr_db=0).notes[0]


def test_it_never_writes_over_its_sensors_and_refuses_too_many_pairs(cli, named):
    assert "is an input" in cli("route --points", named, "--out", named).refusal
    assert "at most 30,000" in cli("route --process poisson --n 1e7 --packet-cost 1").refusal
    with pytest.raises(gb.Unsupported, match="fusion"):
        gb.route(points=POINTS).fuse(np.zeros(60))
