"""A limit refuses before the work, and what passes it fits in memory."""

import tracemalloc

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.contracts import memory
from gmrfbench.field import limits, sampling
from gmrfbench.kernels.functions import draws
from gmrfbench.plugins import diffusion, graphs

from independent import twins

SEEN = {"correlation": "bessel:M=0.9", "snr_db": 0}


@gb.process_plugin()
def only_small(window, rng):
    """Any large draw fails the test, with another error than the refusal."""
    assert window.area < 20_000
    return window.uniform(round(window.area), rng)


@gb.graph_plugin(spaces=["plane", "torus"])
def triangles(layout):
    assert len(layout) < 20_000
    return graphs.delaunay(layout)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"n": 3_000_000, "graph": "delaunay"}, "with cycles takes at most 2,000,000 sensors"),
        ({"n": 3_000_000, "graph": triangles}, "with cycles takes at most 2,000,000 sensors"),
        ({"n": 1_000_000, "graph": "knn:k=100"}, "factor would have over"),
        ({"n": 1_000_000, "graph": "radius:r=1e9"}, "factor would have over"),
        ({"n": 20_000_000, "field": "full"}, "at most 10,000 sensors"),
        ({"n": 20_000_000, "field": "vecchia"}, "at most 100,000,000 neighbours"),
        ({"n": 3_000_000, "field": "spde"}, "spde takes at most 2,000,000 sensors"),
    ],
)
def test_too_many_sensors_are_never_drawn(model, cause):
    for analysis in (gb.simulate, lambda **options: gb.measure("kl", **options)):
        with pytest.raises(gb.Unsupported, match=cause):
            analysis(process=only_small, **model, **SEEN)


@pytest.mark.parametrize(
    ("name", "model", "cause"),
    [
        ("kl", {"n": 500_000, "field": "vecchia", "snr_db": 0}, "needs a sparse factorisation"),
        ("kl", {"n": 30_000, "field": "vecchia:m=120", "snr_db": 0}, "needs a sparse factor"),
        ("chernoff", {"n": 500_000, "field": "vecchia", "variance_ratio": 2}, "needs a sparse"),
        ("kl", {"n": 50_000, "graph": "mst", "solver": "dense", "snr_db": 0}, "dense solver"),
        ("loss", {"n": 50_000, "graph": "mst"}, "at most 5,000"),
    ],
)
def test_nor_are_they_for_a_measure_that_cannot_take_them(name, model, cause):
    with pytest.raises(gb.Unsupported, match=cause):
        gb.measure(name, process=only_small, correlation="exponential", **model)


def test_a_measure_that_needs_no_factor_is_not_held_to_its_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FACTORISED", 1000)
    model = {"process": "poisson", "n": 500, "field": "vecchia", "correlation": "exponential"}
    assert gb.measure("kl", variance_ratio=2, replicates=1, **model).value > 0


@pytest.fixture
def low_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SPARSE_SENSORS", 25_000)
    monkeypatch.setattr(limits, "REHEARSED_FROM", 20_000)


def test_too_many_sensors_of_your_own_are_never_joined(low_limit):
    with pytest.raises(gb.Unsupported, match="with cycles"):
        gb.measure("kl", points=twins.uniform(30_000), graph=triangles, **SEEN)


def test_patches_refuse_a_factor_only_if_all_are_dense(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FACTOR_ENTRIES", 200_000)
    monkeypatch.setattr(limits, "REHEARSED_FROM", 20_000)
    points = twins.uniform(20_000)
    with pytest.raises(gb.Unsupported, match="factor would have over"):
        gb.simulate(points=points, graph=triangles, **SEEN)
    points[:400] /= 200  # one dense cluster, among sensors that stand alone
    scenario = gb.Scenario(points=points, graph="radius:r=0.2", **SEEN)
    monkeypatch.setattr(limits, "MAX_FACTOR_ENTRIES", 1_000_000)
    assert scenario.build_field().solver == "sparse"


def test_nor_are_those_of_a_draw_that_passes_its_mean(low_limit):
    more = gb.process_plugin(name="more")(lambda window, rng: window.uniform(25_100, rng))
    with pytest.raises(gb.Unsupported, match=r"with cycles.* not 25,100"):
        gb.simulate(process=more, n=25_000, graph=triangles, **SEEN)


@gb.graph_plugin(spaces=["plane", "torus"])
def by_row(layout):
    """It is made for one layout, and fails on any smaller."""
    assert len(layout) == 30_000
    return np.column_stack([np.arange(29_999), np.arange(1, 30_000)])


@pytest.mark.parametrize("graph", ["nng", "mst", "knn:k=1", by_row])
def test_a_forest_is_not_held_to_the_limit(low_limit, graph):
    for sensors in ({"points": twins.uniform(30_000)}, {"process": "binomial", "n": 30_000}):
        assert gb.simulate(graph=graph, **sensors, **SEEN).field.solver == "forest"


def test_nor_is_a_field_that_uses_the_cycles_without_a_factor(low_limit):
    @gb.field_plugin(uses_graph=True)
    def independent(layout, edges, lengths):
        n = len(layout)
        return lambda g: gb.Regression(range(n), np.full((n, 1), -1), np.zeros((n, 1)), np.ones(n))

    drawn = gb.simulate(points=twins.uniform(30_000), graph="knn", field=independent, **SEEN)
    assert drawn.values.shape == (30_000,)


def test_a_mesh_is_refused_by_its_estimate_only_if_it_is_too_large(monkeypatch):
    points, lay_out = twins.uniform(300) * 12, diffusion._corners
    nodes = 300 + len(lay_out(points - points.mean(axis=0), 4))
    monkeypatch.setattr(diffusion, "_SAMPLED_SQUARES", 500)
    monkeypatch.setattr(diffusion, "MAX_NODES", nodes)
    diffusion._refuse_too_many_nodes(points - points.mean(axis=0), 4)
    monkeypatch.setattr(diffusion, "MAX_NODES", nodes // 2)
    with pytest.raises(gb.Unsupported, match="mesh would have over"):
        diffusion._refuse_too_many_nodes(points - points.mean(axis=0), 4)


def test_too_many_snapshots_are_refused_before_the_sensors_are_drawn(monkeypatch):
    model = {"process": only_small, "n": 50_000, "graph": "mst", **SEEN}
    with pytest.raises(gb.Unsupported, match=r"30,000 snapshots times 50,000 .* at most 20,000"):
        gb.simulate(snapshots=30_000, **model)
    monkeypatch.setattr(memory, "available_bytes", lambda: 3 * 10**9)
    with pytest.raises(gb.Unsupported, match=r"10,000 snapshots times 50,000 .* 3 GB is free"):
        gb.simulate(snapshots=10_000, **model)


@pytest.mark.parametrize(
    ("membership", "folder", "names"),
    [
        ("0::/a/b", "a", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/elsewhere",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_a_control_group_above_ours_limits_the_memory(
    tmp_path, monkeypatch, membership, folder, names
):
    limit, usage, cache = names
    for group, most in ((tmp_path / folder, "8000"), (tmp_path / folder / "b", "max")):
        group.mkdir()
        (group / limit).write_text(f"{most}\n")
        (group / usage).write_text("5000\n")
        (group / "memory.stat").write_text(f"anon 4000\n{cache} 1000\n")
    monkeypatch.setattr(memory, "_MOUNT", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "cgroup")
    assert memory.total_bytes.__wrapped__() == memory.psutil.virtual_memory().total
    (tmp_path / "cgroup").write_text(f"1:cpu:/\n{membership}\n")
    assert (memory.total_bytes.__wrapped__(), memory.available_bytes()) == (8000, 4000)


def test_a_limit_on_the_address_space_counts(monkeypatch):
    if not hasattr(memory.psutil, "RLIMIT_AS"):
        pytest.skip("this system has none")
    used = memory.psutil.Process().memory_info().vms
    monkeypatch.setattr(memory.psutil.Process, "rlimit", lambda *_: (used + 10**7, -1))
    assert memory.available_bytes() == pytest.approx(10**7, abs=5e6)


FIELDS = [{"graph": "mst"}, {"graph": "gabriel"}, {"field": "full"}, {"field": "vecchia:m=3"}]


@pytest.mark.parametrize("model", FIELDS)
def test_sampling_takes_little_more_memory_than_its_result(monkeypatch, model):
    monkeypatch.setattr(sampling, "_PIECE", 1 << 16)
    field = gb.Scenario(points=twins.uniform(50), **model, **SEEN).build_field()
    field.sample(2)
    tracemalloc.start()
    readings = field.sample(80_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * readings.nbytes


@pytest.mark.parametrize("count", [1024, 3001])
@pytest.mark.parametrize("model", [*FIELDS, {"field": "spde:fineness=1"}])
def test_pieces_give_the_readings_of_one_draw(monkeypatch, model, count):
    monkeypatch.setattr(sampling, "_PIECE", 1)
    field = gb.Scenario(points=twins.uniform(64), **model, **SEEN).build_field()
    whole, in_pieces = np.random.default_rng(5), np.random.default_rng(5)
    expected = 3 * field._algebra.colouring()(draws.normals((count, field._algebra.draws), whole))
    expected += 3 * draws.normals((count, 64), whole)
    found = field.sample(count, seed=in_pieces, noise_sd=3)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)
    assert in_pieces.spawn(1)[0].random() == whole.spawn(1)[0].random()
