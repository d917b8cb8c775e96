"""Long work says what it is, and counts its steps."""

import pytest

import gmrfbench as gb
from gmrfbench.contracts import progress
from gmrfbench.field import sampling

from independent import twins

MODEL = {"process": "binomial", "n": 60, "correlation": "exponential", "snr_db": 0}


@pytest.fixture
def tasks(monkeypatch):
    """The last task of each name."""
    seen, start = {}, progress.Task.__init__

    def record(task, what, *args, **kwargs):
        start(task, what, *args, **kwargs)
        seen[what] = task

    monkeypatch.setattr(progress.Task, "__init__", record)
    yield seen
    assert progress.open_tasks() == []
    assert [what for what, task in seen.items() if task.total not in (None, task.done)] == []


@pytest.mark.parametrize(
    ("name", "options", "counted"),
    [
        ("kl", {"graph": "delaunay"}, "steps of covariance selection"),
        ("kl", {"graph": "delaunay"}, "parts of a factorisation"),
        ("kl", {"graph": "radius:r=99"}, "sensors of the field"),
        ("kl", {"graph": "gabriel", "solver": "dense"}, "steps of Newton's method"),
        ("kl", {"graph": "mst", "snr_db": -60}, "determinants"),
        ("chernoff", {"field": "vecchia"}, "steps to the Chernoff information"),
        ("kl", {"field": "vecchia"}, "blocks of regressions"),
    ],
)
def test_a_measure_counts_its_loops(tasks, name, options, counted):
    gb.measure(name, replicates=3, **MODEL | options)
    assert tasks["layouts"].done == 3
    assert tasks[counted].done > 0


def test_a_graph_is_built_within_a_task():
    @gb.graph_plugin()
    def watched(layout):
        assert progress.open_tasks()[-1].what == "building the graph"
        return [(0, 1)]

    drawn = gb.simulate(points=twins.uniform(3), graph=watched, correlation="constant", snr_db=0)
    assert len(drawn.field.graph.edges) == 1


def test_snapshots_are_counted_as_they_are_drawn(tasks, monkeypatch):
    counts, normals = [], sampling.draws.normals

    def watched(shape, rng):
        counts.append(progress.open_tasks()[-1].done)
        return normals(shape, rng)

    monkeypatch.setattr(sampling, "_PIECE", 1)
    monkeypatch.setattr(sampling.draws, "normals", watched)
    gb.simulate(snapshots=1000, graph="mst", **MODEL)
    assert counts == 2 * [0, 384, 768]
    assert tasks["snapshots"].total == 1000


def test_density_counts_its_lattices(tasks):
    best = gb.density(energy=50, alpha=100)
    assert tasks["lattices"].done == len(best.curve.n)
