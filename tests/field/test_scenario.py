import copy
import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmrfbench as gb
from gmrfbench.field.scenario import OPTIONS
from gmrfbench.registry import registry

from independent import twins

MODEL = {"process": "poisson", "n": 60, "graph": "mst", "correlation": "exponential", "snr_db": 3}
POINTS = twins.uniform(30)
SCALE = np.linspace(1, 2, len(POINTS))
OWN = {"points": POINTS, "graph": "gabriel", "correlation": "bessel:M=0.8", "variance_ratio": 2}
EDGES = OWN | {"graph": [(0, 1), (2, 1)]}


def test_every_keyword_is_a_declared_option():
    assert list(gb.ModelOptions.__annotations__) == list(OPTIONS)


@pytest.mark.parametrize("model", [MODEL | {"seed": 4}, MODEL | {"window": "disc"}, OWN, EDGES])
def test_each_analysis_gives_the_same_for_a_scenario_and_for_its_keywords(model):
    scenario = gb.Scenario(**model)
    for name in ("kl", "loss"):
        assert gb.measure(name, scenario) == gb.measure(name, **model)
    assert gb.power(scenario, false_alarm=0.1) == gb.power(false_alarm=0.1, **model)
    assert np.array_equal(gb.simulate(scenario).values, gb.simulate(**model).values)
    assert scenario == gb.Scenario(**model)


def test_its_field_is_the_one_that_dense_algebra_gives():
    scenario = gb.Scenario(**MODEL | {"correlation": "exponential:M=0.7,a=0.3"})
    field = scenario.build_field(replicate=2)
    points = scenario.draw_layout(2).points
    assert np.array_equal(field.graph.layout.points, points)
    assert not np.array_equal(scenario.draw_layout(1).points, points)
    i, j = field.graph.edges.T
    covariance = np.linalg.inv(field.precision().toarray())
    expected = 0.7 * np.exp(-0.3 * np.linalg.norm(points[i] - points[j], axis=1))
    np.testing.assert_allclose(covariance[i, j], expected, rtol=1e-10)


def test_equal_parts_give_equal_scenarios_however_they_are_spelt():
    exponential = registry().get("correlation", "exponential")
    spellings = [
        (
            MODEL | {"correlation": "exponential:M=0.9,a=2"},
            MODEL | {"correlation": exponential.using(a=2.0, M=0.9), "n": "60", "snr_db": 3.0},
        ),
        (OWN, OWN | {"points": POINTS.tolist(), "seed": 0}),
        (OWN, OWN | {"points": gb.Layout(POINTS.copy())}),
        (EDGES, EDGES | {"graph": gb.build_graph([(1, 2), (1, 0)], POINTS).to_sparse()}),
    ]
    for one, other in spellings:
        assert len({gb.Scenario(**one), gb.Scenario(**other)}) == 1


def test_any_other_part_gives_another_scenario():
    changes = {
        "process": "binomial",
        "n": 61,
        "window": "disc",
        "field": "full",
        "graph": "knn",
        "correlation": "exponential:a=0.5",  # given, so it no longer follows the spacing
        "anisotropy": (0.5, 30),
        "variance_ratio": 3,
        "snr_db": 4,
        "seed": 1,
        "points": POINTS,
    }
    of_hidden_points = {"background": "constant", "background_db": 3, "noise_scale": SCALE}
    assert {*changes, *of_hidden_points} == set(OPTIONS)
    base = gb.Scenario(**MODEL)
    scenarios = [base, *(base.replace(**{name: value}) for name, value in changes.items())]
    scenarios += [
        gb.Scenario(**model)
        for model in (
            OWN,
            OWN | {"points": POINTS[::-1]},
            OWN | {"noise_scale": SCALE},
            OWN | {"noise_scale": SCALE[::-1]},
            OWN | {"background": "constant"},
            MODEL | {"background": "constant"},
            MODEL | {"background": "constant", "background_db": 3},
            OWN | {"points": gb.Layout(POINTS, "sphere")},
            EDGES,
            EDGES | {"graph": [(0, 1)]},
        )
    ]
    assert len(set(scenarios)) == len(scenarios)


@given(
    st.fixed_dictionaries(
        {},
        optional={
            "n": st.integers(1, 10**6),
            "window": st.sampled_from(["square", "disc", "torus"]),
            "correlation": st.floats(1e-9, 1e9).map("matern:alpha={}".format),
            "snr_db": st.floats(-150, 150),
            "seed": st.integers(0, 2**40),
        },
    )
)
def test_it_survives_replacing_copying_pickling_and_its_own_repr(changes):
    scenario = gb.Scenario(**MODEL | changes)
    copies = [
        gb.Scenario(**MODEL).replace(**changes),
        dataclasses.replace(scenario),
        copy.deepcopy(scenario),
        pickle.loads(pickle.dumps(scenario)),
        eval(repr(scenario), {"Scenario": gb.Scenario}),
    ]
    assert copies == [scenario] * 5


def test_it_is_pickled_and_copied_with_plugins_and_edges_of_ones_own(tmp_path):
    source = "import gmrfbench as gb\n@gb.correlation_plugin()\ndef mine(r): return 0.5 / (1 + r)"
    (tmp_path / "mine.py").write_text(source)
    gb.register(tmp_path / "mine.py")
    scenario = gb.Scenario(**EDGES | {"correlation": "mine"})
    assert pickle.loads(pickle.dumps(scenario)) == scenario
    unnamed = scenario.replace(correlation=gb.correlation_plugin()(lambda r: 0.5))
    assert copy.deepcopy(unnamed) == unnamed


def test_nothing_changes_it_once_it_is_made():
    points = POINTS.copy()
    scenario = gb.Scenario(**OWN | {"points": points})
    points *= 2
    gb.measure("kl", scenario, graph="nng")
    assert scenario == gb.Scenario(**OWN)
    with pytest.raises(AttributeError):
        scenario.n = 5


def test_a_keyword_beside_a_scenario_wins_and_drops_its_rival():
    scenario = gb.Scenario(**MODEL)
    assert scenario.replace(**OWN) == gb.Scenario(**OWN)
    assert gb.Scenario(**OWN).replace(**MODEL) == scenario
    assert gb.measure("kl", scenario, **OWN) == gb.measure("kl", **OWN)
    assert gb.measure("kl", scenario, n=None, graph="nng", variance_ratio=2).method == "limit"


def test_a_target_sets_aside_the_scenarios_own_size_but_not_a_keyword(cli):
    scenario, asked = gb.Scenario(**MODEL), {"false_alarm": 0.1, "miss": 0.1}
    assert gb.power(scenario, **asked) == gb.power(**MODEL | {"n": None}, **asked)
    with pytest.raises(gb.InputError, match="either `n`"):
        gb.power(scenario, n=60, **asked)
    flags = [f"--{name.replace('_', '-')} {value}" for name, value in (MODEL | asked).items()]
    assert "either --n" in cli("power", *flags).refusal


def test_a_detection_hands_on_its_scenario():
    found = gb.detect(POINTS, gb.simulate(**OWN).values, graph="knn:k=2")
    expected = gb.measure("kl", points=POINTS, **found.model)
    assert gb.measure("kl", found.scenario).value == pytest.approx(expected.value, rel=1e-9)
    assert gb.measure("kl", found.scenario).model == expected.model


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (MODEL | {"graph": None}, "choose a graph with `graph`"),
        (MODEL | {"variance_ratio": 2}, "exactly one of `variance_ratio`"),
        (MODEL | {"points": POINTS}, "exactly one of `process` and `points`"),
        (OWN | {"n": 5}, "`n` and `window` go with `process`"),
        (MODEL | {"graph": [(0, 1)]}, "edges of your own need `points`"),
        (OWN | {"graph": [(0, 99)]}, "not 99"),
        (OWN | {"points": "sensors.csv"}, r"gb.read_sensors\(...\).layout"),
        (MODEL | {"n": 0.5}, "`n` must be a whole number"),
        (MODEL | {"window": "sqare"}, "did you mean 'square'"),
    ],
)
def test_a_bad_scenario_is_refused_when_it_is_made(model, cause):
    with pytest.raises(gb.InputError, match=cause):
        gb.Scenario(**model)


def test_counts_are_refused_by_their_own_names():
    scenario = gb.Scenario(**MODEL)
    with pytest.raises(gb.InputError, match="`replicate` must be"):
        scenario.build_field(-1)
    with pytest.raises(gb.InputError, match="`snapshots` must be"):
        gb.simulate(scenario, snapshots=0)
    with pytest.raises(gb.InputError, match="`count` must be"):
        scenario.build_field().sample(0)


def test_only_the_loss_can_do_without_an_observation():
    scenario = gb.Scenario(**OWN | {"variance_ratio": None})
    assert gb.measure("loss", scenario) == gb.measure("loss", **OWN)
    for analysis in (lambda s: gb.measure("kl", s), gb.simulate):
        with pytest.raises(gb.InputError, match="exactly one of `variance_ratio`"):
            analysis(scenario)
    with pytest.raises(gb.InputError, match="not dict"):
        gb.simulate(OWN)
