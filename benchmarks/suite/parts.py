"""Time and peak memory of each plugin, and of the kernels that no plugin's workload reaches."""

from functools import cache, partial

import numpy as np

import gmrfbench as gb

from .asv_suite import namespace, workload_job
from .combinations import names
from .values import draw
from .workloads import Workload, plugin_workloads

_CORRELATION = "exponential:M=0.5,a=0.5"
_SNAPSHOTS = 8
# For each solver: a graph that it gets, a size, and the combinations that it serves.
_SOLVERS = {
    "forest": ("mst", 100_000, "*/any forest/*/*"),
    "sparse": ("delaunay", 10_000, "*/any graph with cycles/*/*"),
}


@cache
def _field(solver, **observation):
    graph, n, _ = _SOLVERS[solver]
    return gb.build_field(gb.build_graph(graph, draw("binomial", n)), _CORRELATION, **observation)


def _solving(solver, n):
    """A new graph each time, so that the symbolic work is timed too."""
    graph = gb.build_graph(_SOLVERS[solver][0], draw("binomial", n))
    return lambda: gb.build_field(
        gb.build_graph(graph.edges, graph.layout), _CORRELATION, variance_ratio=2
    ).spectrum.slope(0)


def _sampling(solver):
    return partial(_field(solver, snr_db=0).sample, _SNAPSHOTS)


def _reading(method, solver, **observation):
    field = _field(solver, **observation)
    return partial(getattr(field, method), field.sample(_SNAPSHOTS))


def _power(graph, n):
    model = {"points": draw("binomial", n), "graph": graph, "correlation": _CORRELATION}
    return partial(gb.power, **model, snr_db=-10, false_alarm=0.01)


def _shuffled_forest():
    """Neighbours lie far apart in memory, so the forest is regrouped and renumbered."""
    points = np.random.default_rng(0).permutation(draw("binomial", 400_000).points)
    model = {"points": points, "graph": "nng", "correlation": _CORRELATION}
    return partial(gb.measure, "bhattacharyya", **model, snr_db=0)


def _joining(graph, layout):
    return partial(gb.build_graph, graph, layout())


def _globe():
    lon, height = np.random.default_rng(0).uniform(-1, 1, (2, 20_000))
    return gb.Layout(np.column_stack([180 * lon, np.degrees(np.arcsin(height))]), "sphere")


def _spacing():
    points = draw("binomial", 50_000).points
    return lambda: gb.Layout(points).spacing


def _near_one(correlation):
    return partial(gb.correlation(correlation).complement, np.linspace(0, 0.1, 20_000))


def _loss():
    model = {"points": draw("binomial", 600), "graph": "nng", "correlation": _CORRELATION}
    return partial(gb.measure, "loss", **model)


def _vecchia(n, **observation):
    return gb.build_field(draw("binomial", n), _CORRELATION, field="vecchia", **observation)


def _vecchia_field(process):
    model = {"points": draw(process, 10_000), "field": "vecchia", "correlation": _CORRELATION}
    return partial(gb.measure, "kl", **model, variance_ratio=2)


def _vecchia_stiff():
    """Correlations so near 1 that the regressions are solved from 1 - g."""
    model = {"points": draw("binomial", 1000), "correlation": "exponential:M=1,a=1e-8"}
    return partial(gb.measure, "kl", **model, field="vecchia", variance_ratio=2)


def _chordal():
    """A band of cliques, which needs no iteration."""
    first = np.arange(2000).repeat(3)
    edges = np.column_stack([first, first + np.tile([1, 2, 3], 2000)])
    points = np.column_stack([np.arange(2003), np.arange(2003) % 2])
    model = {"points": points, "graph": edges, "correlation": _CORRELATION}
    return partial(gb.measure, "kl", **model, variance_ratio=2)


def _large_cliques():
    """A smooth field on a dense graph, which small patches alone cannot guide."""
    model = {"points": draw("binomial", 200), "graph": "knn:k=20", "correlation": "gaussian:M=0.9"}
    return partial(gb.measure, "kl", **model, variance_ratio=2)


def _vecchia_sampling():
    return partial(_vecchia(20_000, variance_ratio=2).sample, _SNAPSHOTS)


def _vecchia_llr():
    field = _vecchia(20_000, variance_ratio=2)
    return partial(field.llr, field.sample(_SNAPSHOTS))


def _field_loss(field, correlation, n):
    model = {"points": draw("binomial", n), "field": field, "correlation": correlation}
    return partial(gb.measure, "loss", **model)


def _rates():
    return partial(gb.sfcar.rates, np.linspace(0, 0.99, 20)[:, None], np.linspace(-20, 20, 5))


def _density(measure):
    return partial(gb.density, energy=50, alpha=10, measure=measure)


def _detecting(graph, n):
    model = {"graph": graph, "correlation": "exponential:M=1,a=0.5", "snr_db": 0}
    drawn = gb.simulate(process="binomial", n=n, **model)
    return partial(gb.detect, drawn.layout, drawn.values, graph=graph)


def _survey(n):
    model = {"field": "vecchia:m=10", "correlation": "exponential:M=1,a=0.2", "snr_db": 10}
    drawn = gb.simulate(process="binomial", n=n, **model)
    return drawn.layout, drawn.values


def _fitting(n):
    return partial(gb.fit, *_survey(n))


def _predicting(n, sites):
    fit = gb.fit(*_survey(n), correlation="exponential:a=0.2", field_variance=10, noise_variance=1)
    return partial(fit.predict, np.random.default_rng(1).uniform(0, n**0.5, (sites, 2)))


def _detecting_in_full():
    return partial(gb.detect, *_survey(1001), correlation="exponential:M=1,a=0.2", permutations=19)


def _fitting_workloads():
    """Only if this commit can fit."""
    if not hasattr(gb, "fit"):
        return []
    steps = {
        ("full", "fit"): partial(_fitting, 200),
        ("full", "predict"): partial(_predicting, 500, 5000),
        ("vecchia", "fit"): partial(_fitting, 2000),
        ("vecchia", "predict"): partial(_predicting, 5000, 2000),
        ("vecchia", "detect"): _detecting_in_full,
    }
    return [
        Workload(field, step, f"*/field={field}/*/*", run) for (field, step), run in steps.items()
    ]


def _unusual(solver, n, option):
    model = {
        "points": draw("binomial", n),
        "graph": _SOLVERS[solver][0],
        "correlation": _CORRELATION,
    }
    options = {
        "background": {"background": "exponential:M=0.3,a=1", "variance_ratio": 2},
        "noise_scale": {"noise_scale": np.linspace(0.5, 2, n), "snr_db": 0},
    }
    return partial(gb.measure, "bhattacharyya", **model, **options[option])


def _solver_workloads(solver, n):
    steps = {
        "field": partial(_solving, solver, n),
        "sample": partial(_sampling, solver),
        "llr_direct": partial(_reading, "llr", solver, variance_ratio=2),
        "llr_hidden": partial(_reading, "llr", solver, snr_db=0),
        "posterior": partial(_reading, "posterior", solver, snr_db=0),
        "power": partial(_power, _SOLVERS[solver][0], n // 5),
        "detect": partial(_detecting, _SOLVERS[solver][0], n // 25),
    }
    for option in ("background", "noise_scale"):
        if option in getattr(getattr(gb, "ModelOptions", None), "__annotations__", ()):
            steps[option] = partial(_unusual, solver, n // 2, option)  # only if this commit has it
    return [Workload(solver, step, _SOLVERS[solver][2], run) for step, run in steps.items()]


_FIELD_STEPS = {
    "vecchia": {
        "field": partial(_vecchia_field, "binomial"),
        "tied": partial(_vecchia_field, "lattice"),
        "stiff": _vecchia_stiff,
        "sample": _vecchia_sampling,
        "llr_direct": _vecchia_llr,
        "loss": partial(_field_loss, "vecchia", _CORRELATION, 600),
    },
    "spde": {"loss": partial(_field_loss, "spde", "bessel", 100)},
}


def _field_workloads():
    """Only of the fields that this commit has: asv then skips the others, and fails none."""
    return [
        Workload(field, step, f"*/field={field}/*/*", run)
        for field in names("field")
        for step, run in _FIELD_STEPS.get(field, {}).items()
    ]


def _routing(routing, graph):
    return partial(gb.route, points=draw("binomial", 20_000), routing=routing, graph=graph)


def _placing(goal):
    model = {"correlation": _CORRELATION, "snr_db": 0}
    return partial(gb.place, points=draw("binomial", 400), keep=20, goal=goal, **model)


def _design_workloads():
    if not hasattr(gb, "route"):  # only if this commit has them
        return []
    return [
        Workload("route", "paths", "*/gabriel/*/*", partial(_routing, "shortest-path", None)),
        Workload(
            "route", "fusion", "*/any graph with cycles/*/*", partial(_routing, "fusion", "knn")
        ),
        Workload("place", "map", "*/field=full/*/*", partial(_placing, "map")),
        Workload("place", "kl", "*/field=full/*/kl", partial(_placing, "kl")),
    ]


def _monitoring(stations, steps):
    import pandas as pd

    model = {"field": "full", "correlation": "exponential:M=1,a=0.3", "snr_db": 10}
    field = gb.build_field(draw("binomial", stations), **model)
    x, y = np.tile(field.graph.layout.points.T, steps)
    time, station = np.indices((steps, stations)).reshape(2, -1)
    columns = {
        "station": station,
        "time": time,
        "x": x,
        "y": y,
        "level": field.sample(steps).ravel(),
    }
    log = gb.read_log(pd.DataFrame(columns), value="level")
    return partial(gb.monitor, log, baseline_until=steps // 2, run_length=200)


def _monitoring_workloads():
    if not hasattr(gb, "monitor"):  # only if this commit has it
        return []
    return [Workload("monitor", "log", "*/field=full/*/*", partial(_monitoring, 30, 600))]


def _layout_workloads(name, layout, graphs, process="*"):
    return [
        Workload(name, graph, f"{process}/{graph}/*/*", partial(_joining, graph, layout))
        for graph in graphs
    ]


WORKLOADS = [
    *plugin_workloads(),
    *_solver_workloads("forest", 100_000),
    Workload("forest", "shuffled", "*/any forest/*/*", _shuffled_forest),
    *_solver_workloads("sparse", 2500),
    Workload("sparse", "chordal", "*/any graph with cycles/*/*", _chordal),
    Workload("sparse", "cliques", "*/any graph with cycles/*/*", _large_cliques),
    *_field_workloads(),
    *_fitting_workloads(),
    *_design_workloads(),
    *_monitoring_workloads(),
    *_layout_workloads("clustered", partial(draw, "thomas:size=500", 50_000), ["nng"], "thomas"),
    *_layout_workloads("tied", partial(draw, "lattice", 20_000), ["nng", "delaunay"], "lattice"),
    *_layout_workloads("torus", partial(draw, "binomial", 20_000, "torus"), ["nng", "delaunay"]),
    *_layout_workloads("sphere", _globe, ["nng", "delaunay"]),
    Workload("layout", "spacing", "*/*/*/*", _spacing),
    Workload("near_one", "bessel", "*/*/bessel/*", partial(_near_one, "bessel")),
    Workload("near_one", "matern", "*/*/matern/*", partial(_near_one, "matern")),
    Workload("analysis", "loss", "*/*/*/loss", _loss),
    Workload("analysis", "sfcar_rates", "lattice/grid/*/*", _rates),
    Workload("density", "mi", "lattice/grid/*/mi", partial(_density, "mi")),
    Workload("density", "chernoff", "lattice/grid/*/chernoff", partial(_density, "chernoff")),
]

globals().update(namespace(__name__, [workload_job(workload) for workload in WORKLOADS]))
