"""Every design takes a stored fit, in its own units."""

import numpy as np
import pytest

import gmrfbench as gb

from independent.exact import close


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("design") / "fit"
    layout = gb.Layout(rng.uniform((5, 47), (15, 55), (40, 2)), "sphere")
    model = {"field": "full", "correlation": "exponential:M=1,a=0.004", "snr_db": 10}
    fit = gb.fit(
        layout, gb.simulate(points=layout, **model).values, field="vecchia:m=5", out=folder
    )
    return folder, fit.scenario.replace(field="full")


def test_place_takes_the_true_field(cli, stored):
    folder, scenario = stored
    found = cli("place --json --keep 6 --model", folder).json
    assert found["model"]["field"] == "full"
    assert found["value"] == close(gb.place(scenario, keep=6).value)


def test_route_fuses_the_fitted_field_on_a_graph(cli, stored):
    folder, scenario = stored
    found = cli("route --json --routing fusion --graph mst --model", folder).json
    assert found["fused"] == close(gb.route(scenario, routing="fusion", graph="mst").llr)
    assert "fusion needs a graph" in cli("route --routing fusion --model", folder).refusal
    assert "is an input" in cli("route --model", folder, "--out", folder / "sensors.csv").refusal


def test_plan_and_density_take_its_correlation(cli, stored):
    folder, scenario = stored
    flags = "plan --json --area 1e6 --false-alarm 0.05 --miss 0.2 --E0 1e-5 --max-sensors 4 --model"
    planned, best = (
        cli(flags, folder).json,
        cli("density --json --energy 50 --E0 1e-6 --model", folder).json,
    )
    assert planned["model"]["correlation"] == best["correlation"] == scenario.correlation.resolved
    assert 2 * best["n"] * best["spacing"] == close(scenario.points.spacing * 40**0.5, 0.01)
