"""Placements against every subset, and their values against dense algebra."""

import itertools

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

import gmrfbench as gb
from gmrfbench.design.placing import deciding, measure_goal, present, search
from gmrfbench.design.placing.sweeping import Term

from independent import designs, twins
from independent.exact import REFERENCE, close, reference

POINTS = np.loadtxt(REFERENCE / "layout60.csv", delimiter=",", skiprows=1)
G, FIELD = designs.exponential(0.9, 0.3), "exponential:M=0.9,a=0.3"
HOLED = [(0, 0), (8, 0), (8, 8), (0, 8), (0, 0), (2, 2), (6, 2), (6, 6), (2, 6), (2, 2)]


def write(path, points, columns=("x", "y")):
    pd.DataFrame(points, columns=columns).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("row", reference("design60")[:4])
def test_reference_values(row, cli, tmp_path):
    file = write(tmp_path / "s.csv", POINTS[: row["of_first_rows"]])
    flags = "--keep {keep} --goal {goal} --correlation {correlation} --snr-db {snr_db}"
    found = cli("place --json --points", file, flags.format(**row)).json
    assert (found["chosen"], found["value"]) == (row["chosen"], close(row["value"], 1e-9))


def test_a_hundred_small_cases_against_every_subset():
    rng, gaps = np.random.default_rng(14), []
    for case in range(100):
        n, goal = rng.integers(10, 19), ("map", "kl", "mi")[case % 3]
        count, snr_db = rng.integers(2, 7), rng.uniform(-15, 20)
        M, a = rng.choice([0.6, 0.9, 1]), rng.uniform(0.1, 1)
        points = rng.uniform(0, 8, (n, 2))
        c = designs.correlations(points, designs.exponential(M, a))
        _, values = designs.every_subset(c, count, goal, 10 ** (snr_db / 10))
        model = {"correlation": f"exponential:M={M},a={a}", "snr_db": snr_db}
        found = gb.place(points=points, keep=count, goal=goal, **model)
        gaps.append(abs(found.value / (values.min() if goal == "map" else values.max()) - 1))
    assert max(gaps) < 0.005
    assert np.mean(np.array(gaps) < 1e-9) >= 0.95


def test_sweeping_follows_the_determinant_and_the_trace():
    rng = np.random.default_rng(0)
    h, loads = designs.correlations(POINTS[:9], G), rng.normal(size=(9, 4))
    g, inside = loads @ loads.T, {0, 1, 4, 7}

    def value(rows):
        own = np.ix_(sorted(rows), sorted(rows))
        return 0.7 * np.linalg.slogdet(h[own])[1] - 2 * np.trace(np.linalg.solve(h[own], g[own]))

    blocks = [lambda rows, columns, whole=whole: whole[np.ix_(rows, columns)] for whole in (h, g)]
    term = Term(*blocks, (0.7, -2), np.arange(2))
    assert term.value(np.array([4, 7])) == close(value(inside) - value({0, 1}))
    swept = term.among(np.arange(2, 9))(np.array([2, 5]))
    for toggled in rng.integers(2, 9, 12):
        wanted = [value(inside ^ {row}) - value(inside) for row in range(2, 9)]
        np.testing.assert_allclose(swept.changes(), wanted, rtol=1e-9)
        for leaving, entering in itertools.product(inside - {0, 1}, set(range(9)) - inside):
            gain = value(inside ^ {leaving, entering}) - value(inside - {leaving})
            assert swept.changes(leaving - 2)[entering - 2] == close(gain, 1e-9)
        swept.toggle(toggled - 2)
        inside ^= {toggled}


@gb.measure_plugin()
def wavy(spectrum):
    """No sum over the eigenvalues, and at its best between a cluster and a spread."""
    return spectrum.slope(1) - 3 * (spectrum.mean_log() - 0.9) ** 2


MODELS = {
    "chernoff": ("chernoff", {"snr_db": 0}),
    "a user's": (wavy, {"snr_db": 3}),
    "faint": ("kl", {"snr_db": -70}),
    "direct": ("reverse-kl", {"variance_ratio": 0.5}),
    "a background": ("bhattacharyya", {"snr_db": 0, "background": "exponential:M=1,a=0.1"}),
    "a direct background": ("kl", {"variance_ratio": 2, "background": "exponential:M=0.4,a=1"}),
    "drawn out": ("mi", {"snr_db": 5, "anisotropy": (0.2, 70)}),
    "a forest": ("kl", {"snr_db": 0, "graph": "mst"}),
}


@pytest.mark.parametrize(("goal", "model"), MODELS.values(), ids=MODELS)
def test_any_measure_in_any_model_against_every_subset(goal, model):
    model = {"correlation": FIELD, **model}
    if "graph" not in model:
        model["field"] = "full"

    def total(rows):
        return len(rows) * gb.measure(goal, points=POINTS[list(rows)], **model).value

    found = gb.place(points=POINTS[:3], candidates=POINTS[3:11], add=3, goal=goal, **model)
    best = max(itertools.combinations(range(3, 11), 3), key=lambda rows: total((0, 1, 2, *rows)))
    assert list(found.chosen + 3) == list(best)
    assert (found.value, found.before) == (
        close(total((0, 1, 2, *best)), 1e-8),
        close(total(range(3))),
    )
    costs = [total(range(3)) - total({0, 1, 2} - {row}) for row in found.ranking]
    np.testing.assert_allclose(found.costs, costs, rtol=1e-7)
    assert list(found.costs) == sorted(found.costs)
    assert found.curve.value[0] == close(found.before, 1e-6)


@pytest.mark.parametrize("goal", ["kl", "reverse-kl", "bhattacharyya", "mi"])
def test_the_costs_of_many_sensors_come_from_updates_and_are_exact(goal):
    points, scale = twins.uniform(210), np.random.default_rng(0).uniform(0.5, 2, 210)
    model = {"field": "full", "correlation": FIELD, "snr_db": 0, "background": "exponential:a=1"}
    found = gb.place(points=points, noise_scale=scale, keep=210, goal=goal, **model)
    assert not any("approximate" in note for note in found.notes)
    for rank in (0, 100, 209):
        rest = np.arange(210) != found.ranking[rank]
        left = 209 * gb.measure(goal, points=points[rest], noise_scale=scale[rest], **model).value
        assert found.costs[rank] == close(found.value - left, 1e-6)


SCALE = np.random.default_rng(0).uniform(0.5, 3, 30)


@pytest.mark.parametrize(
    ("model", "noise"),
    [
        ({"snr_db": 10}, 0.1),
        ({"variance_ratio": 3}, 0),
        ({"snr_db": 0, "noise_scale": SCALE}, np.diag(np.append(SCALE**2, np.ones(30)))),
        (
            {"snr_db": 0, "background": "exponential:M=1,a=2", "background_db": 10},
            np.eye(60) + 10 * designs.correlations(POINTS, designs.exponential(1, 2)),
        ),
    ],
    ids=["hidden", "direct", "unequal noise", "a background"],
)
def test_a_maps_values_costs_and_curve_against_dense_algebra(model, noise):
    c = designs.correlations(POINTS, G)
    found = gb.place(points=POINTS[:30], candidates=POINTS[30:], add=2, correlation=FIELD, **model)

    def left(*added, without=None):
        return designs.variance_left(c, [r for r in (*range(30), *added) if r != without], noise)

    best = min(itertools.combinations(range(30, 60), 2), key=lambda pair: left(*pair))
    assert (list(found.chosen + 30), found.value) == (list(best), close(left(*best)))
    costs = [left(without=row) - left() for row in found.ranking]
    np.testing.assert_allclose(found.costs, costs, rtol=1e-8)
    third = min(left(*best, row) for row in range(30, 60) if row not in best)
    wanted = [left(), min(map(left, best)), left(*best), third]
    np.testing.assert_allclose(found.curve.value[:4], wanted, rtol=1e-9)
    assert found.before == close(left()) and np.array_equal(found.points, POINTS[list(best)])


def test_a_map_in_a_sparse_field_is_that_of_the_field_on_all_places():
    model = {"graph": "mst", "correlation": FIELD, "snr_db": 10}
    c = np.linalg.inv(gb.Scenario(points=POINTS[:14], **model).build_field().precision().toarray())
    subsets, values = designs.every_subset(c, 4, "map", 10)
    found = gb.place(points=POINTS[:14], keep=4, **model)
    assert (list(found.chosen), found.value) == (
        list(subsets[values.argmin()]),
        close(values.min()),
    )


def test_a_weak_field_gathers_the_sensors_and_a_strong_one_spreads_them():
    candidates = 0.55 * twins.uniform(3000)
    weak, strong = (
        gb.place(candidates=candidates, add=12, goal="kl", correlation=FIELD, snr_db=snr_db).points
        for snr_db in (-15, 15)
    )
    assert np.ptp(weak, axis=0).max() < 2.5
    assert np.sort(cdist(strong, strong))[:, 1].min() > 7


@pytest.mark.parametrize("spacing", [0.8, 30])
def test_among_many_candidates_it_beats_greed_on_any_threads_in_any_order(spacing):
    points = spacing * twins.uniform(1500)
    c = designs.correlations(points, G)
    left = c.copy()
    for _ in range(15):
        best = ((left**2).sum(axis=1) / (left.diagonal() + 0.1)).argmax()
        left -= np.outer(left[best], left[best]) / (left[best, best] + 0.1)
    order, found = np.random.default_rng(0).permutation(1500), []
    for threads, rows in ((1, np.arange(1500)), (2, order)):
        gb.set_threads(threads)
        each = gb.place(candidates=points[rows], add=15, correlation=FIELD, snr_db=10)
        found.append(sorted(rows[each.chosen]))
    assert found[0] == found[1]
    assert each.value == close(designs.variance_left(c, found[0], 0.1))
    assert each.value < np.trace(left) / 1500 + 1e-12


def test_many_sensors_are_refined_a_few_at_a_time(monkeypatch):
    model = {"candidates": twins.uniform(600), "add": 20, "correlation": FIELD, "snr_db": 10}
    monkeypatch.setattr(search, "POOL", 60)
    together = gb.place(**model)
    monkeypatch.setattr(search, "_MOVED_AT_ONCE", 5)
    assert gb.place(**model).value == close(together.value, 2e-3)


def test_a_large_network_is_ranked_in_patches(monkeypatch):
    model = {"points": twins.uniform(700), "keep": 699, "correlation": FIELD, "snr_db": 10}
    whole = gb.place(**model)
    monkeypatch.setattr(present, "MAX_NETWORK", 100)
    patches = gb.place(**model)
    costs = [each.costs[np.argsort(each.ranking)] for each in (whole, patches)]
    assert not np.array_equal(*costs)
    np.testing.assert_allclose(*costs, rtol=2e-3)
    assert patches.before == close(whole.before, 1e-4)


def test_in_a_region_with_a_hole(cli, tmp_path):
    region, sensors = write(tmp_path / "r.csv", HOLED), write(tmp_path / "s.csv", POINTS[:6])
    files = (
        "--out",
        tmp_path / "n.csv",
        "--ranking",
        tmp_path / "k.csv",
        "--plot",
        tmp_path / "p.svg",
    )
    flags = f"--add 5 --correlation {FIELD} --snr-db 10 --json"
    found = cli("place --points", sensors, "--region", region, flags, *files).json
    shape, added = shapely.Polygon(HOLED[:5], [HOLED[5:]]), np.array(found["points"])
    assert shapely.contains_xy(shape, added).all()
    fine = designs.plain_lattice(200, 200, 8)
    network = np.vstack([POINTS[:6], added])
    cross = G(cdist(network, fine[shapely.contains_xy(shape, fine)]))
    readings = designs.correlations(network, G) + 0.1 * np.eye(11)
    assert found["value"] == close(
        1 - (cross * np.linalg.solve(readings, cross)).sum(0).mean(), 2e-3
    )
    written = pd.read_csv(tmp_path / "n.csv")
    assert np.allclose(written[["x", "y"]], network, rtol=1e-14) and written["added"].sum() == 5
    assert list(pd.read_csv(tmp_path / "k.csv")["row"]) == found["ranking"]
    assert all(words in (tmp_path / "p.svg").read_text() for words in ("5 added", "error before"))


def test_more_sensors_than_places(cli, tmp_path):
    region = write(tmp_path / "r.csv", HOLED)
    candidates = write(tmp_path / "c.csv", [(1, 1), (4, 4), (7, 1), (9, 9), (1, 7)])
    words = (
        "place --correlation exponential --snr-db 0 --region",
        region,
        "--candidates",
        candidates,
    )
    assert cli(*words, "--json --add 3").json["chosen"] == [0, 2, 4]
    assert "only 3 candidates in the region" in cli(*words, "--add 4").refusal


def test_on_the_sphere_each_cell_counts_by_its_area():
    outline = pd.DataFrame([(170, 0), (200, 0), (200, 80), (170, 80)], columns=["lon", "lat"])
    found = gb.place(region=outline, add=4, correlation="exponential:M=1,a=0.0005", snr_db=10)
    rng, g = np.random.default_rng(0), designs.exponential(1, 0.0005)
    north = np.degrees(np.arcsin(rng.uniform(0, np.sin(np.radians(80)), 200_000)))
    uniform = designs.on_the_globe(np.column_stack([rng.uniform(170, 200, 200_000), north]))
    sensors = designs.on_the_globe(found.points)
    cross, readings = g(cdist(sensors, uniform)), designs.correlations(sensors, g) + 0.1 * np.eye(4)
    assert found.value == close(1 - (cross * np.linalg.solve(readings, cross)).sum(0).mean(), 3e-3)
    assert found.layout.space == "sphere"


def test_no_two_exact_sensors_share_a_site():
    model = {"correlation": "exponential:M=1,a=0.3", "variance_ratio": 2}
    candidates = [*POINTS[:3], *POINTS[:5]]
    assert len(np.unique(gb.place(candidates=candidates, add=5, **model).points, axis=0)) == 5
    with pytest.raises(gb.NoField, match="determine each other"):
        gb.place(candidates=candidates, add=6, **model)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "either --keep or --add"),
        ("--keep 2 --add 2", "either --keep or --add"),
        ("--keep 0", "from 1"),
        ("--keep 1.5", "whole number"),
        ("--keep 61", "more than the 60 sensors"),
        ("--add 2", "--candidates or --region"),
        ("--keep 2 --goal mop", "'map'"),
        ("--keep 2 --goal loss", "unknown goal"),
        ("--keep 2 --out a.csv --ranking a.csv", "of its own"),
        ("--keep 2 --out a.tif", "GeoTIFF"),
        ("--keep 2 --ranking a.png", "draw with --plot"),
        ("--keep 59 --goal kl --graph mst", "built anew"),
    ],
)
def test_refusals(arguments, cause, cli, monkeypatch):
    monkeypatch.setattr(deciding, "MAX_REBUILT", 59)
    words = "place --correlation exponential --snr-db 0 --points", REFERENCE / "layout60.csv"
    assert cause in cli(*words, arguments).refusal


def test_other_refusals(cli, tmp_path):
    file, model = write(tmp_path / "s.csv", POINTS), "--correlation exponential --variance-ratio 2"
    assert "needs hidden" in cli("place --keep 2 --goal mi --points", file, model).refusal
    assert "present sensors" in cli("place --keep 2", model).refusal
    assert "is an input" in cli("place --keep 2 --points", file, model, "--ranking", file).refusal
    assert "is an input" in cli("place --add 2 --candidates", file, model, "--out", file).refusal
    assert "at most 1,000" in cli("place --keep 1500 --process lattice --n 3000", model).refusal


@pytest.mark.parametrize("goal", ["kl", "reverse-kl", "bhattacharyya"])
def test_a_large_network_is_searched_without_its_eigenvalues(goal, monkeypatch):
    model = {"correlation": FIELD, "snr_db": 0, "background": "exponential:a=1", "goal": goal}
    model |= {"points": POINTS[:40], "candidates": POINTS[40:], "add": 4}
    wanted, sizes, eigvalsh = gb.place(**model), [], np.linalg.eigvalsh
    monkeypatch.setattr(measure_goal, "_MOST_DECOMPOSED", 10)
    monkeypatch.setattr(measure_goal, "MOST_RECOMPUTED", 10)
    monkeypatch.setattr(np.linalg, "eigvalsh", lambda h: sizes.append(len(h)) or eigvalsh(h))
    found = gb.place(**model)
    assert list(found.chosen) == list(wanted.chosen) and sorted(sizes) == [10, 40, 44]
    np.testing.assert_allclose(found.curve.value, wanted.curve.value)


def test_a_field_that_is_built_anew_has_an_allowance(monkeypatch):
    model = {"points": POINTS, "keep": 25, "goal": "kl", "correlation": FIELD, "snr_db": 10}
    monkeypatch.setattr(search, "ALLOWANCE", 10)
    monkeypatch.setattr(search, "_POLISHED", 10)
    found, in_full = gb.place(graph="mst", **model), gb.place(**model)
    assert any("stopped early" in note for note in found.notes)
    start = gb.measure("kl", points=in_full.points, graph="mst", correlation=FIELD, snr_db=10)
    assert found.value >= 25 * start.value


def test_the_picture_marks_the_few_and_agrees_with_the_value():
    model = {"field": "spde", "correlation": "matern:nu=1", "snr_db": 10}
    found = gb.place(points=POINTS, keep=5, **model)
    axes = found.plot(Figure().subplots())
    marks = {line.get_label(): line.get_markersize() for line in axes.lines}
    assert marks["5 kept"] > marks["55 dropped"]
    assert f"{found.value:.3g} on average" in axes.get_title()


def test_the_network_file_keeps_rows_and_noise_and_a_gap_is_named(cli, tmp_path):
    sensors = write(tmp_path / "s.csv", [(0, 0, 2), (5, 0, 3)], ("x", "y", "s"))
    candidates, out = tmp_path / "c.csv", tmp_path / "n.csv"
    candidates.write_text("id,x,y\nA,90,0\nB,,\nC,0,0.5\n")
    flags = f"--add 1 --noise-scale s --correlation {FIELD} --snr-db 0 --json"
    found = cli("place --points", sensors, "--candidates", candidates, flags, "--out", out).json
    assert "left out the candidates without a position: row 1" in found["notes"]
    written = pd.read_csv(out)[["added", "row", "scale"]]
    assert written.to_numpy().tolist() == [[0, 0, 2], [0, 1, 3], [1, 2, 1]]


@pytest.mark.parametrize("east", [-179, 181])
def test_over_the_date_line_added_sensors_have_longitudes_like_the_present_ones(east):
    sensors = pd.DataFrame([(179, 0), (east, 1)], columns=["lon", "lat"])
    outline = pd.DataFrame([(178, 0), (190, 0), (190, 2), (178, 2)], columns=["lon", "lat"])
    model = {"correlation": "exponential:M=1,a=0.003", "snr_db": 10}
    found = gb.place(
        points=gb.read_sensors(sensors, values=()).layout, region=outline, add=1, **model
    )
    assert east + 3 < found.points[0, 0] < east + 9


def test_rounding_leaves_no_variance_and_none_below_zero():
    exact = gb.place(points=POINTS[:12], keep=3, correlation=FIELD, variance_ratio=2)
    assert exact.before == 0
    for seed in range(4):
        points = np.random.default_rng(seed).uniform(0, 8, (11, 2))
        smooth = gb.place(points=points, keep=3, correlation="gaussian:M=1,a=0.02", snr_db=90)
        assert smooth.curve.value.min() >= 0


def test_a_graph_on_other_places_than_the_sensors():
    model = {"points": POINTS[:3], "candidates": POINTS[3:9], "correlation": FIELD, "snr_db": 0}
    assert "joins all 9 places" in gb.place(add=1, graph="nng", **model).notes[-1]
    with pytest.raises(gb.InputError, match="leaves none"):
        gb.place(keep=0, add=1, graph=[(0, 1), (1, 2)], **model)
