"""The conformance suite passes the built-ins, and catches plugins that are wrong on purpose."""

import ast
import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gmrfbench as gb
from gmrfbench.contracts import EigenSpectrum
from gmrfbench.contracts.kinds import KINDS
from gmrfbench.registry import registry

RATE = gb.Param(low=0, default=1, length_power=-1)
DENSITY = gb.Param(above=0, default=1, length_power=-2)
CALLS = itertools.count(1)


def failures(*plugins):
    return {c.check: c.detail for c in gb.check_plugins(*plugins) if c.status == "failed"}


def correlation(function, **declared):
    return gb.correlation_plugin(name="wrong", **{"a": RATE} | declared)(function)


def decay(r, a):
    return 0.5 * np.exp(-a * r)


def overwriting(r, a):
    r *= -a
    return np.exp(r)


def graph(function, **declared):
    return gb.graph_plugin(name="wrong", **declared)(function)


def nearest(points):
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distances, np.inf)
    return np.column_stack([np.arange(len(points)), distances.argmin(axis=1)])


def centring(layout):
    layout.points[:] -= layout.points.mean(axis=0)
    return nearest(layout.points)


def taxicab(layout):
    """Its ties apart, only a rotation tells it from the nearest-neighbour graph."""
    distances = np.abs(layout.points[:, None] - layout.points).sum(axis=2)
    np.fill_diagonal(distances, np.inf)
    return np.column_stack([np.arange(len(layout)), distances.argmin(axis=1)])


def field(covariance, **declared):
    """`covariance` takes the points and the correlation."""

    def prepare(layout):
        return lambda g: gb.Covariance(covariance(layout.points, g))

    return gb.field_plugin(name="wrong", spaces=["plane"], **declared)(prepare)


def deaf_field(**declared):
    """It takes the keywords that it declares, and does nothing with them."""

    def prepare(layout):
        return lambda g, **unused: gb.Covariance(all_pairs(layout.points, g))

    return gb.field_plugin(name="wrong", spaces=["plane"], **declared)(prepare)


def all_pairs(points, g):
    return np.where(np.eye(len(points)), 1, g(cdist(points, points)))


def circular(r, a):
    """The overlap of two discs: a covariance in the plane, but not in space."""
    x = np.minimum(a * r / 4, 1)
    return 2 / np.pi * (np.arccos(x) - x * np.sqrt(1 - x**2))


def process(function, **declared):
    return gb.process_plugin(name="wrong", density=DENSITY, **declared)(function)


def uniform(window, rng, density):
    return window.uniform(rng.poisson(density * window.area), rng)


def measure(function, **declared):
    return gb.measure_plugin(name="wrong", **declared)(function)


def limit(function, processes=("poisson",), graphs=("mst",)):
    declare = gb.limit_plugin(processes=processes, graphs=graphs, observations=["direct"])
    return replace(declare(function), name="wrong")


def reference(given, expected):
    return [gb.Reference(source="a table", given=given, expected=expected)]


WRONG = [
    (correlation(lambda r, a: 2 * np.exp(-a * r)), "shape and bounds", "gives 1.21"),
    (correlation(lambda r, a: r[1:]), "shape and bounds", "one number for each distance"),
    (correlation(lambda r, b: r), "shape and bounds", "unexpected keyword argument 'a'"),
    (
        correlation(lambda r, M, a: M * decay(r, a), M=gb.Param(low=0, high=3, default=1)),
        "shape and bounds",
        "M=3",
    ),
    (correlation(lambda r, a: np.sin(r) / r), "degenerate inputs", "nan at r = 0"),
    (correlation(lambda r, a: decay(r, a) / next(CALLS)), "determinism", "and then"),
    (correlation(overwriting), "determinism", "overwrites its input"),
    (
        correlation(lambda r, a: decay(r / r.max(initial=1e-9), 1)),
        "one distance at a time",
        "in [1, 0.5]",
    ),
    (correlation(decay, a=replace(RATE, length_power=1)), "change of unit", "length_power"),
    (correlation(decay, complement=lambda r, a: -np.expm1(-a * r)), "complement", "1 - g = 0.816"),
    (correlation(decay, order=2), "order at the origin", "r^1"),
    (
        correlation(lambda r, a: 1 / (1 + (a * r) ** 3), valid=True),
        "positive definiteness",
        "3 points in a row",
    ),
    (  # a covariance on a line, but not in the plane
        correlation(lambda r, a: np.maximum(1 - a * r, 0), valid=True),
        "positive definiteness",
        "lattice with spacing",
    ),
    (
        correlation(decay, references=reference([0, 1], [0.5, 0.5 / np.e + 1e-6])),
        "references",
        "gives 0.1839397206 at 1, but a table gives 0.1839407206",
    ),
    (graph(lambda layout: nearest(layout.points) + 1), "shape and bounds", "from 0 to 0, not 1"),
    (graph(lambda layout: np.arange(len(layout))), "shape and bounds", "shape (m, 2)"),
    (graph(lambda layout: registry().get("graph", "nng")(None)), "shape and bounds", "TypeError"),
    (
        graph(lambda layout: np.c_[range(len(layout)), layout.distance_matrix().argsort()[:, 1]]),
        "degenerate inputs",
        "[[1, 1]] on the plane",
    ),
    (graph(lambda layout: [(0, next(CALLS) % len(layout))]), "determinism", "in a second call"),
    (graph(centring), "determinism", "overwrites layout.points"),
    (graph(lambda layout: [(0, i) for i in range(len(layout))]), "row order", "are reversed"),
    (graph(lambda layout: nearest(layout.points**2)), "shift", "after a shift"),
    (graph(lambda layout: nearest(layout.points), spaces=["torus"]), "shift", "torus of side 6"),
    (graph(lambda layout: nearest(layout.points), spaces=["sphere"]), "shift", "on the sphere"),
    (graph(lambda layout: np.argwhere(layout.distance_matrix() < 1)), "change of unit", "is lost"),
    (
        graph(
            lambda s: nearest(s.points), references=reference([[0, 0], [1, 0], [3, 0]], [(0, 2)])
        ),
        "references",
        "lacks the edges (0, 2) and adds (0, 1), (1, 2)",
    ),
    (graph(taxicab, isotropic=True), "rotation", "after a rotation"),
    (correlation(circular, valid=True), "positive definiteness", 'declare valid="plane"'),
    (
        correlation(lambda r, a: np.maximum(1 - a * r, 0), valid="plane"),
        "positive definiteness",
        "lattice with spacing",
    ),
    (field(lambda p, g: np.eye(len(p) + 1)), "shape and bounds", "must have shape"),
    (field(lambda p, g: all_pairs(p, g) + 0 * p[1, 0]), "degenerate inputs", "IndexError"),
    (field(lambda p, g: all_pairs(p / next(CALLS), g)), "determinism", "in a second call"),
    (field(lambda p, g: 2 * all_pairs(p, g) - np.eye(len(p))), "positive definiteness", "wrong"),
    (field(lambda p, g: g(cdist(p, p))), "variance near 1", "the nugget is missing"),
    (field(lambda p, g: 3 * all_pairs(p, g)), "variance near 1", "mean variance is 3"),
    (field(lambda p, g: all_pairs(np.sort(p, axis=0), g)), "row order", "are reversed"),
    (field(lambda p, g: all_pairs(p**3, g)), "shift", "after a shift"),
    (field(lambda p, g: all_pairs(p * [1, 2], g), isotropic=True), "rotation", "after a rotation"),
    (field(lambda p, g: all_pairs(p, lambda r: np.exp(-r) / 2)), "change of unit", "multiplied"),
    (deaf_field(takes_nugget=True), "nugget", "adds 0 to"),
    (deaf_field(takes_points=True), "points", "ignores the points"),
    (process(lambda window, rng, density: rng.random((9, 3))), "shape and bounds", "(n, 2)"),
    (
        process(lambda w, rng, density: rng.random((round(density * w.area), 2)) * w.side),
        "shape and bounds",
        "outside the window of side 22.57, for n = 400 in a disc",
    ),
    (
        process(lambda w, rng, density: gb.Layout(uniform(w, rng, density))),
        "shape and bounds",
        "on the plane, for n = 400 in a torus",
    ),
    (
        process(lambda w, rng, density: (p := uniform(w, rng, density)) + 0 * p[3]),
        "degenerate inputs",
        "for n = 1 in a square",
    ),
    (
        process(lambda w, rng, density: uniform(w, np.random.default_rng(next(CALLS)), density)),
        "determinism",
        "two calls differ",
    ),
    (
        process(lambda w, rng, density: uniform(w, np.random.default_rng(0), density)),
        "determinism",
        "declare random=False",
    ),
    (process(uniform, random=False), "determinism", "seeds 0 and 1 differ"),
    (
        process(lambda w, rng, density: uniform(w, rng, 0.95 * density)),
        "stated density",
        "not 2500",
    ),
    (process(uniform, separation=0.1), "least separation", "closer than 0.1"),
    (
        process(lambda w, rng, density: uniform(w, rng, density).round(2)),
        "change of unit",
        "length_power",
    ),
    (process(uniform, references=reference([1], [3.3])), "references", "a table gives 3.3"),
    (measure(lambda s: s.values.mean()), "shape and bounds", "no attribute 'values'"),
    (measure(lambda s: s.cumulant(0.5 + 1j)), "shape and bounds", "a real number"),
    (measure(lambda s: s.slope(0)), "shape and bounds", "below 0, for the eigenvalues [2]"),
    (measure(lambda s: s.mean_log() / 2), "shape and bounds", "for the eigenvalues [0.5]"),
    (measure(lambda s: np.sqrt(s.slope(1) * (9 - s.mean_log()))), "degenerate inputs", "[1e+12]"),
    (measure(lambda s: s.slope(1) * next(CALLS)), "determinism", "and then"),
    (measure(lambda s: s.slope(1) + 0.5), "zero for equal hypotheses", "it is 0.5"),
    (measure(lambda s: s.slope(1), references=reference([2], 1)), "references", "a table gives 1"),
    (limit(lambda model: 0.25), "shape and bounds", "no method cumulant"),
    (limit(lambda model: None), "shape and bounds", "returns None for every model"),
    (limit(lambda model: None, graphs=["mts"]), "shape and bounds", "did you mean 'mst'"),
    (
        limit(lambda model: EigenSpectrum.of(np.array([model.observation.ratio]))),
        "agreement with simulation",
        "its kl is 0.0965736, but 2500 sensors give",
    ),
]


@pytest.mark.parametrize("kind", KINDS)
def test_the_built_ins_conform(kind):
    checks = gb.check_plugins(*(entry.plugin for entry in registry().entries(kind)))
    assert [check for check in checks if check.status == "failed"] == []
    passed = {check.plugin for check in checks if check.status == "passed"}
    assert passed == set(registry().names(kind))


@pytest.mark.parametrize(("plugin", "check", "example"), WRONG, ids=[w[1] for w in WRONG])
def test_a_fault_is_caught_with_a_small_counter_example(plugin, check, example):
    found = failures(plugin)
    assert example in found[check]
    assert len(found[check]) < 300


def test_the_plugins_from_which_the_wrong_ones_differ_are_right():
    right = [correlation(decay, valid=True, order=1), graph(lambda layout: nearest(layout.points))]
    assert failures(*right, process(uniform), measure(lambda s: s.slope(1))) == {}


def test_a_claim_that_is_not_made_is_not_tested():
    stretched = field(lambda points, g: all_pairs(points * [1, 2], g))
    modest = graph(taxicab), stretched, correlation(circular, valid="plane")
    assert failures(*modest, field(all_pairs, isotropic=True)) == {}


def test_a_graphs_counter_example_is_minimal_and_real():
    star = graph(lambda layout: [(0, i) for i in range(len(layout))])
    points = ast.literal_eval(re.search(r"\[\[.*\]\]", failures(star)["row order"])[0])
    assert len(points) == 3
    lengths = [sorted(gb.build_graph(star, rows).lengths) for rows in (points, points[::-1])]
    assert lengths[0] != lengths[1]


def test_claims_are_tested_beyond_the_defaults_unless_parameters_are_given():
    boastful = replace(registry().get("correlation", "rational"), valid=True)
    assert "p=4" in failures(boastful)["positive definiteness"]
    assert failures(boastful.using(p=1.5)) == {}


def test_a_second_claim_on_a_model_fails():
    rival = limit(registry().get("limit", "poisson-nng").function, graphs=["nng"])
    gb.register(rival)
    assert "both claim" in failures(rival)["sole claim"]


def test_the_command_gives_the_verdict_in_its_status(cli, tmp_path):
    passed = cli("plugins check bessel kl --json").json
    assert (passed["failed"], {c["plugin"] for c in passed["checks"]}) == (0, {"bessel", "kl"})
    file = tmp_path / "mine.py"
    file.write_text("import gmrfbench as gb\nup = gb.correlation_plugin(name='up')(lambda r: r)")
    failed = cli("plugins check up --plugin", file)
    assert failed.status == 1
    assert "failed  shape and bounds: correlation up gives 2.0 at r = 2.0" in failed.out
    assert "did you mean 'bessel'" in cli("plugins check besel").refusal
    assert "M must be" in cli("plugins check bessel:M=2").refusal


def test_checking_all_fails_for_a_package_that_does_not_load(cli, monkeypatch):
    monkeypatch.setattr(registry(), "_loaded", [])
    registry().broken["faulty"] = "ImportError"
    checked = cli("plugins check")
    assert (checked.status, checked.out.splitlines()[0]) == (1, "package faulty: FAILED")
