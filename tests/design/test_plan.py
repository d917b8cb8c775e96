"""Plans against dense algebra, a fine grid, and every plain lattice."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
import shapely
import shapely.affinity
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import gmrfbench as gb
from gmrfbench.design.area import Area
from gmrfbench.design.planning import placed, slopes
from gmrfbench.design.planning.aims import Target
from gmrfbench.design.planning.cover import Cells, covers, repaired
from gmrfbench.design.planning.network import Network, Setting
from gmrfbench.design.routing.radio import Radio
from gmrfbench.design.sizes import Merit, best_size
from gmrfbench.files.regions import read_region

from independent import designs, fields
from independent.exact import close

G, FIELD = designs.exponential(0.9, 0.5), "exponential:M=0.9,a=0.5"
ASKED = {"correlation": FIELD, "false_alarm": 0.05, "miss": 0.02, "E0": 0.1, "beta": 2}
FLAGS = f"--correlation {FIELD} --false-alarm 0.05 --E0 0.1 --beta 2"
ELL = [(0, 0), (10, 0), (10, 4), (5, 4), (5, 9), (0, 9), (0, 0), (1, 1), (3, 1), (2, 3), (1, 1)]


@pytest.fixture(scope="module")
def square():
    return gb.plan(area=100, **ASKED)


def log10_miss(c, snr_db):
    sigma = np.eye(len(c)) + 10 ** (snr_db / 10) * c
    return fields.log10_miss(sigma, sigma, 0.05)


def assert_is_true(plan, c, distances, nu=2, E0=0.1):
    """Check the miss and the energy of cheapest paths."""
    assert log10_miss(c, plan.snr_db) == close(plan.log10_miss, 1e-5)
    sending = designs.cheapest(E0 * distances**nu)[plan.sink].sum()
    assert plan.energy == close(len(c) * 10 ** (plan.snr_db / 10) / 2 + sending, 1e-9)
    assert plan.sensors == len(c)


def assert_covers(plan, distances):
    """`distances` are those of a fine grid's points from their nearest sensors."""
    assert 0.97 * plan.farthest < distances.max() <= plan.farthest * (1 + 1e-9)
    assert plan.farthest <= 0.75 * np.sqrt(plan.area / plan.sensors)


def grid(*box):
    return np.reshape(np.meshgrid(*(np.linspace(*ends, 401) for ends in box)), (2, -1)).T


def region_of(shape):
    corners = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shape)))
    return pd.DataFrame(corners, columns=["x", "y"])


@pytest.fixture
def unmoved(monkeypatch):
    """Leave out the search's last step, which is the slowest and would hide a poor start."""
    monkeypatch.setattr(placed, "_MOVES", 0)


def test_a_plan_meets_its_target_and_covers_its_square(square):
    points = square.points
    assert_is_true(square, designs.correlations(points, G), cdist(points, points))
    assert np.log10(0.02) - 1e-6 < square.log10_miss <= np.log10(0.02)
    assert_covers(square, KDTree(points).query(grid((0, 10), (0, 10)))[0])
    assert ((points >= 0) & (points <= 10)).all()
    assert square.routes["energy"].sum() == close(square.communication_energy)


def test_no_plain_lattice_is_cheaper(square):
    energies = []
    for columns, more in itertools.product(range(3, 7), (0, 1)):
        points = designs.plain_lattice(columns, columns + more, 10)
        snr = designs.least_snr(designs.correlations(points, G), 0.05, np.log10(0.02))
        sending = designs.cheapest(0.1 * cdist(points, points) ** 2).sum(axis=1).min()
        energies.append(len(points) * snr / 2 + sending)
    assert square.lattice_energy == close(min(energies), 1e-5)
    assert square.energy < 0.99 * min(energies) < min(energies[0], energies[-1])
    assert square.curve.energy.min() == close(square.energy)


FEW = {"area": 100, "max_sensors": 9, **ASKED}


@pytest.fixture(scope="module")
def least():
    return gb.plan(**FEW).energy


@pytest.mark.parametrize("share", [0.7, 1.000001, 1.5])
def test_a_budget_buys_the_least_miss_and_is_enough_if_the_target_takes_no_more(share, least):
    plan = gb.plan(energy=share * least, **FEW)
    assert_is_true(plan, designs.correlations(plan.points, G), cdist(plan.points, plan.points))
    assert plan.energy == close(share * least) and plan.energy <= share * least
    assert plan.enough == (share > 1) == (plan.log10_miss < np.log10(0.02))
    assert plan.least_energy == close(least, 0.01)
    assert ("not enough" in str(plan)) == (share < 1)


def test_a_region_with_a_hole_and_its_folder(cli, tmp_path):
    pd.DataFrame(ELL, columns=["x", "y"]).to_csv(tmp_path / "ell.csv", index=False)
    words = (
        "plan --json --miss 0.02 --max-sensors 20 --nu 3",
        FLAGS,
        "--region",
        tmp_path / "ell.csv",
    )
    printed = cli(*words, "--out", tmp_path / "plan").json
    plan = type("Printed", (), printed)
    points, shape = np.array(plan.points), shapely.Polygon(ELL[:7], [ELL[7:]])
    assert plan.area == shape.area and shapely.intersects_xy(shape, points).all()
    assert_is_true(plan, designs.correlations(points, G), cdist(points, points), nu=3)
    fine = grid((0, 10), (0, 9))
    assert_covers(plan, KDTree(points).query(fine[shapely.intersects_xy(shape, fine)])[0])
    stored = json.loads((tmp_path / "plan/plan.json").read_text())
    assert (stored["format"], stored["points"], stored["nu"]) == (1, plan.points, 3)
    again = f"route --json --E0 0.1 --nu 3 --sink {plan.sink} --points"
    assert cli(again, tmp_path / "plan/sensors.csv").json["energy"] == close(
        plan.communication_energy
    )
    assert pd.read_csv(tmp_path / "plan/sensors.csv")["energy"].sum() == close(plan.energy)
    (tmp_path / "plan/routes.csv").write_text("mine")
    assert "was changed" in cli(*words, "--out", tmp_path / "plan").refusal


def test_a_turned_strip_has_the_lattices_of_an_upright_one(unmoved):
    strip = shapely.box(0, 0, 40, 2.5)
    upright, turned = (
        gb.plan(region=region_of(shape), max_sensors=20, **ASKED)
        for shape in (strip, shapely.affinity.rotate(strip, 30))
    )
    assert turned.energy <= turned.lattice_energy == close(upright.lattice_energy, 1e-6)


def test_islands_far_apart_each_get_their_sensors(unmoved):
    islands = shapely.box(0, 0, 7, 7) | shapely.box(2000, 2000, 2007, 2007)
    plan = gb.plan(region=region_of(islands), max_sensors=18, **ASKED | {"E0": 1e-7})
    fine = grid((0, 7), (0, 7))
    assert_covers(plan, KDTree(plan.points).query(np.vstack([fine, fine + 2000]))[0])
    assert shapely.intersects_xy(islands, plan.points).all()
    with pytest.raises(gb.Unsupported, match="fills too little"):
        gb.plan(region=region_of(islands), process="poisson", **ASKED)


def test_a_repair_takes_a_sensor_to_an_islet():
    shape = shapely.box(0, 0, 10, 10) | shapely.box(20, 20, 20.2, 20.2)
    area = Area.of(read_region(region_of(shape), None))
    points = repaired(designs.plain_lattice(6, 6, 10), area)
    assert covers(points, area) and shapely.intersects_xy(shape, points).all()


def test_an_areas_sample_is_the_grid_inside_it():
    shape, fine = shapely.Polygon(ELL[:7], [ELL[7:]]), (np.indices((100, 90)).T + 0.5) / 10
    fine = fine.reshape(-1, 2)
    found = Area.of(read_region(region_of(shape), None)).sample(round(100 * shape.area))
    np.testing.assert_allclose(found, fine[shapely.contains_xy(shape, fine)], rtol=1e-12)


def test_a_lattice_that_is_far_dearer_is_not_compared(unmoved):
    disc = shapely.Point(0, 0).buffer(5.6)  # one sensor covers it, at a huge SNR
    plan = gb.plan(region=region_of(disc), max_sensors=7, **ASKED | {"miss": 1e-3})
    assert plan.lattice_energy is None and "lattice" not in str(plan)


def test_a_cost_of_sending_in_the_wrong_unit_is_pointed_out(unmoved):
    plan = gb.plan(area=1e6, max_sensors=4, **ASKED | {"miss": 1e-5, "E0": 1000})
    assert any("nearly all of the energy" in note for note in plan.notes)


def test_whole_rows_stay_within_the_most_sensors():
    assert gb.plan(area=100, process="lattice", max_sensors=14, **ASKED).sensors == 9


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (3, 3), (4, 5), (5, 7)])
def test_a_lattices_eigenvalues_from_its_halves(shape):
    points = designs.plain_lattice(*shape, 10)
    scenario = gb.Scenario(points=points, field="full", correlation=FIELD, snr_db=0)
    network = Network(gb.Layout(points), Setting(scenario, "direct", Radio()))
    exact = np.linalg.eigvalsh(designs.correlations(points, G))
    np.testing.assert_allclose(network.eigenvalues, exact, rtol=1e-12)


def test_on_the_sphere_over_the_date_line():
    outline = pd.DataFrame([(170, 50), (195, 50), (195, 65), (170, 65)], columns=["lon", "lat"])
    asked = ASKED | {"correlation": "exponential:M=0.9,a=0.002", "E0": 2e-6}
    plan = gb.plan(region=outline, max_sensors=12, **asked)
    c = designs.correlations(designs.on_the_globe(plan.points), designs.exponential(0.9, 0.002))
    assert_is_true(plan, c, designs.arcs(plan.points, plan.points), E0=2e-6)
    band = np.sin(np.radians(65)) - np.sin(np.radians(50))
    assert plan.area == close(designs.RADIUS**2 * np.radians(25) * band, 1e-6)
    assert_covers(plan, designs.arcs(grid((170, 195), (50, 65)), plan.points).min(axis=1))
    assert ((plan.points >= (170, 50)) & (plan.points <= (195, 65))).all()


def test_fusion_on_a_forest():
    plan = gb.plan(area=100, routing="fusion", graph="mst", max_sensors=10, **ASKED)
    model = {"points": plan.layout, "graph": "mst", "correlation": FIELD, "snr_db": plan.snr_db}
    c = np.linalg.inv(gb.Scenario(**model).build_field().precision().toarray())
    assert log10_miss(c, plan.snr_db) == close(np.log10(0.02), 1e-5)
    tree = designs.spanning(0.1 * cdist(plan.points, plan.points) ** 2)
    assert plan.communication_energy == close(2 * tree, 1e-9)


def test_scattered_sensors_meet_the_target_on_fresh_layouts_and_cost_more(square):
    plan = gb.plan(area=100, process="poisson", max_sensors=30, **ASKED)
    assert_is_true(plan, designs.correlations(plan.points, G), cdist(plan.points, plan.points))
    assert plan.log10_miss <= plan.log10_mean_miss == close(np.log10(0.02), 1e-6)
    assert plan.mean_energy > square.energy and plan.farthest is None
    fresh = gb.power(
        process="binomial", n=plan.sensors, area=100, correlation=FIELD, field="full",
        snr_db=plan.snr_db, false_alarm=0.05, replicates=60, seed=5,
    )  # fmt: skip
    assert fresh.mean_miss == close(0.02, 0.1)


@pytest.mark.parametrize("seed", range(12))
def test_the_farthest_point_is_that_of_shapelys_cells(seed):
    rng, shape = np.random.default_rng(seed), shapely.Polygon(ELL[:7], [ELL[7:]])
    area = Area.of(read_region(pd.DataFrame(ELL, columns=["x", "y"]), None))
    points = rng.uniform(0, 9, (2 + seed**2, 2))
    if seed % 3 == 0:  # ties, and sensors in a line
        points = np.unique(points.round(), axis=0)
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=shape.buffer(20))
    corners = shapely.get_coordinates(shapely.intersection(shapely.get_parts(cells), shape))
    assert Cells.of(points, area).farthest == close(KDTree(points).query(corners)[0].max(), 1e-9)


@pytest.mark.parametrize("anisotropy", [None, (0.4, 30)])
def test_the_slopes_point_as_the_exact_energy_does(anisotropy):
    points, aim = np.random.default_rng(1).uniform(0, 6, (12, 2)), Target(0.05, 1, 1e9, 0.02)
    model = {"field": "full", "correlation": FIELD, "snr_db": 0, "anisotropy": anisotropy}
    setting = Setting(gb.Scenario(points=points, **model), "direct", Radio(E0=0.05))

    def outcome(moves):
        return aim.outcome([Network(gb.Layout(points + moves), setting)], None)

    steps = 1e-4 * np.eye(24).reshape(24, 12, 2)
    exact = np.array([(outcome(step).energy - outcome(-step).energy) / 2e-4 for step in steps])
    found = slopes.energy_slopes(outcome(0), aim, points).ravel()
    assert found @ exact > 0.995 * np.linalg.norm(found) * np.linalg.norm(exact)


def test_the_search_over_sizes_goes_on_while_sending_grows_cheaper():
    def merit_of(n):
        return Merit(1 if n == 1 else 2 / (1 + np.log(n / 700) ** 2), sending=(n > 1) * n**-0.5)

    tried = best_size(merit_of, 5000)
    assert max(tried, key=lambda n: tried[n].value) == pytest.approx(700, rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--miss 0.1", "exactly one of --area and --region"),
        ("--area 100", "--miss"),
        ("--area 0 --miss 0.1", "--area"),
        ("--area 100 --miss 0", "--miss"),
        ("--area 100 --miss 0.96", "needs no sensors"),
        ("--area 100 --energy -1", "--energy"),
        ("--area 100 --miss 1e-30 --max-sensors 30 --max-snr-db 10", "even at an SNR of 10 dB"),
        ("--area 100 --miss 1e-30 --max-sensors 30 --correlation constant:M=1", "as rarely as"),
        ("--area 100 --miss 0.1 --routing fusion", "fusion needs a graph"),
        ("--area 100 --miss 0.1 --routing fusion --graph delaunay", "without cycles"),
        ("--area 100 --miss 0.1 --routing fusion --graph grid", "without cycles"),
        ("--area 100 --miss 1e-30 --max-sensors 9 --max-snr-db 10 --graph grid", "as rarely as"),
        ("--area 100 --miss 0.1 --max-sensors 9 --field spde", "needs a correlation of the shape"),
        ("--area 100 --energy 1e-15 --beta 1e-15", "--beta times --energy"),
        ("--area 100 --miss 0.1 --replicates 3", "--process"),
        ("--area 100 --miss 0.1 --value zinc", "--model"),
        ("--area 100 --miss 0.1 --max-sensors 5001", "--max-sensors"),
        ("--area 100 --miss 0.1 --x east", "none is given"),
    ],
)
def test_refusals(arguments, cause, cli):
    assert cause in cli("plan", FLAGS, arguments).refusal


def test_a_region_that_cannot_be_covered_or_laid_flat_is_refused():
    strip = pd.DataFrame([(0, 0), (100, 0), (100, 1), (0, 1)], columns=["x", "y"])
    with pytest.raises(gb.Unsupported, match=r"too thin .* at least 45 "):
        gb.plan(region=strip, max_sensors=30, **ASKED)
    with pytest.raises(gb.Unsupported, match="3,000 km"):
        gb.plan(region=strip.set_axis(["lon", "lat"], axis=1), **ASKED)
