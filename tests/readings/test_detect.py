import itertools
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gmrfbench as gb
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.score_test import ScoreTest, score_statistics

from independent import twins

POINTS = twins.uniform(120)
TRUTH = {"graph": "delaunay", "correlation": "exponential:M=1,a=0.5", "snr_db": 3}
READINGS = 20 + gb.simulate(points=POINTS, noise_sd=2, seed=1, **TRUTH).values
FRAME = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "level": READINGS})


def write(tmp_path, frame):
    frame.to_csv(tmp_path / "data.csv", index=False)
    return tmp_path / "data.csv"


def path_file(tmp_path, values):
    return write(tmp_path, pd.DataFrame({"x": range(len(values)), "y": 0, "v": values}))


def correlation_matrix(graph, correlation):
    return np.linalg.inv(gb.build_field(graph, correlation, snr_db=0).precision().toarray())


@pytest.mark.parametrize("graph", ["mst", "delaunay"])
def test_the_likelihood_is_a_dense_one_and_no_grid_point_beats_it(graph):
    found = gb.detect(POINTS, READINGS, graph=graph)
    built, y, fitted = gb.build_graph(graph, POINTS), READINGS - READINGS.mean(), found.parameters
    null = stats.norm(0, y.std()).logpdf(y).sum()
    c = correlation_matrix(built, found.model["correlation"])
    covariance = fitted["field_variance"] * c + fitted["noise_variance"] * np.eye(len(y))
    dense = stats.multivariate_normal(cov=covariance).logpdf(y) - null
    assert found.llr == pytest.approx(dense, abs=1e-7)

    inside = []
    for a in np.geomspace(0.02, 20, 70):
        values, vectors = np.linalg.eigh(correlation_matrix(built, f"exponential:M=1,a={a}"))
        for snr_db in np.linspace(-30, 60, 181):
            scales = 1 + 10 ** (snr_db / 10) * values
            noise = np.mean((y @ vectors) ** 2 / scales)
            llr = -(np.log(scales).sum() + len(y) * np.log(noise / y.var())) / 2
            assert llr <= found.llr + 1e-5
            if llr > found.llr - 1.9207:
                inside.append((a, snr_db))
    (least_a, least_db), (most_a, most_db) = np.min(inside, axis=0), np.max(inside, axis=0)
    assert found.intervals["a"] == pytest.approx((least_a, most_a), rel=0.11)
    assert found.intervals["snr_db"] == pytest.approx((least_db, most_db), abs=0.7)


def test_known_parameters_are_recovered():
    drawn = gb.simulate(process="binomial", n=20_000, noise_sd=2, **TRUTH | {"graph": "mst"})
    found = gb.detect(drawn.layout, drawn.values, graph="mst", permutations=19)
    truth = {"a": 0.5, "range": 2, "noise_variance": 4, "field_variance": 4 * 10**0.3}
    for name, value in truth.items():
        low, high = found.intervals[name]
        assert abs(found.parameters[name] - value) < high - low < 0.2 * value


def test_two_free_parameters_do_no_worse_than_one_and_given_ones_stay():
    one = gb.detect(POINTS, READINGS, graph="mst", correlation="matern:M=1,nu=0.5")
    two = gb.detect(POINTS, READINGS, graph="mst", correlation="matern:M=1")
    assert one.parameters["nu"] == 0.5
    assert "nu" not in one.intervals
    assert two.llr >= one.llr - 2e-3
    assert two.intervals["nu"][0] < two.parameters["nu"] <= two.intervals["nu"][1]


def test_a_noiseless_field_puts_the_noise_at_its_bound():
    smooth = np.sin(POINTS[:, 0] / 3) + np.cos(POINTS[:, 1] / 3)
    assert "noise_variance" in gb.detect(POINTS, smooth, graph="mst").at_bound


@pytest.mark.parametrize("trend", ["mean", "linear"])
@pytest.mark.parametrize("skewed", [False, True])
def test_the_p_value_is_calibrated(trend, skewed):
    layout, rng = gb.Layout(twins.clustered(50)), np.random.default_rng(5)
    scores = score_statistics(gb.build_graph("delaunay", layout), gb.correlation("exponential"))
    fields = rng.lognormal(size=(1000, 50)) if skewed else rng.standard_normal((1000, 50))
    fields += (trend == "linear") * (layout.points @ (3, -2))
    p_values = [
        ScoreTest.of(scores, Residuals.of(values, layout, trend), 99, seed).p_value
        for seed, values in enumerate(fields)
    ]
    assert stats.binomtest(sum(p <= 0.05 for p in p_values), 1000, 0.05).pvalue > 0.01


def test_shuffles_are_uniform():
    residuals = Residuals.of(np.arange(4.0), gb.Layout(twins.uniform(4)), "mean")
    codes = residuals.permuted(lambda rows: rows.argsort() @ [64, 16, 4, 1], 24_000, 0)[1:]
    counts = np.unique(codes, return_counts=True)[1]
    assert len(counts) == 24
    assert stats.chisquare(counts).pvalue > 0.001


def test_the_result_depends_on_no_row_order_unit_or_offset():
    noise = np.random.default_rng(0).standard_normal(120) + 0.1 * READINGS
    order = np.random.default_rng(0).permutation(120)
    plain = gb.detect(POINTS, noise, graph="mst")
    moved = gb.detect(POINTS[order] * 1000 + 5e6, 7 * noise[order] - 3, graph="mst")
    assert 0.001 < moved.p_value == plain.p_value
    assert moved.llr == pytest.approx(plain.llr, abs=1e-5)
    assert moved.parameters["range"] == pytest.approx(1000 * plain.parameters["range"], rel=1e-2)
    assert gb.detect(POINTS, noise, graph="mst", seed=1).statistic != plain.statistic


def test_moran_has_the_moments_of_all_permutations():
    points, values = twins.uniform(7), np.array([1.0, 2, 2, 3, 5, 8, 40])
    graph = gb.build_graph("radius:r=1.1", np.vstack([points[:6], (99, 99)]))
    weights = graph.to_sparse().toarray()
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1)
    z = np.array(list(itertools.permutations(values - values.mean())))
    every = 7 / weights.sum() * ((z @ weights) * z).sum(axis=1) / (z[0] @ z[0])
    found = gb.moran(graph, values, permutations=19_999)
    assert (found.i, found.expected, found.variance) == pytest.approx(
        (every[0], every.mean(), every.var())
    )
    assert found.p_value == pytest.approx(np.mean(every >= every[0] - 1e-12), abs=0.015)


def test_moran_after_a_plane_has_the_residuals_moments():
    graph, design = gb.build_graph("gabriel", POINTS[:20]), np.c_[np.ones(20), POINTS[:20]]
    weights = graph.to_sparse().toarray()
    weights /= weights.sum(axis=1, keepdims=True)
    z = np.random.default_rng(0).standard_normal((200_000, 20))
    z -= z @ design @ np.linalg.pinv(design)
    sample = ((z @ weights) * z).sum(axis=1) / (z * z).sum(axis=1)
    found = gb.moran(graph, z[0] + POINTS[:20, 0], trend="linear")
    assert found.i == pytest.approx(sample[0])
    assert (found.expected, found.variance) == pytest.approx(
        (sample.mean(), sample.var()), rel=0.015
    )


def test_the_wheat_data_give_the_published_moran_figure(public_data):
    wheat = pd.read_csv(public_data / "mercer.wheat.uniformity.txt", sep="\t")
    wheat["grain"] -= wheat.groupby("col")["grain"].transform("median")
    found = gb.detect(
        wheat, "grain", graph="radius:r=2.01", correlation="exponential:M=1,a=1"
    ).moran
    assert found.i == pytest.approx(0.1935469610, abs=1e-10)
    assert found.variance == pytest.approx(0.0003600869, abs=1e-10)
    assert found.z == pytest.approx(10.305, abs=5e-4)


def test_the_command_needs_only_the_column_and_its_options_paste(cli, tmp_path):
    file = write(tmp_path, FRAME)
    done = cli("detect", file, "--value level")
    assert done.out.startswith("There is a field in level (p = 0.001")
    pasted = " ".join(shlex.split(done.out.split("As options:")[1]))
    assert cli("measure kl --json --points", file, pasted).json["value"] > 0
    result = cli("detect", file, "--value level --json").json
    assert {"nodes", "llr", "p_value", "parameters", "moran"} <= set(result)
    assert result["llr"] == pytest.approx(gb.detect(FRAME, "level").llr)


def test_a_missing_reading_is_dropped_and_named(cli, tmp_path):
    done = cli(
        "detect", path_file(tmp_path, [1, 2, 3, 4, 5, np.nan]), "--value v --graph mst --json"
    )
    assert "row 5" in done.err
    assert done.json["nodes"] == 5
    assert done.json["moran"]["i"] == pytest.approx(0.6)
    assert 0 < done.json["p_value"] < 0.1


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        ([0.1] * 6, "", "constant"),
        ([1e9 + 0.1] * 7, "", "constant"),
        ([0.1 * i for i in range(6)], "--trend linear", "exactly a plane"),
        ([1, 2, 4], "", "at least 4 sensors"),
        ([1, 2, 0, 4, 3], "--log", "rows 2"),
        ([1, 2, 0, 4, 3], "--permutations 9", "at least 19 permutations"),
        ([1, 2, 0, 4, 3], "--trend liner", "did you mean 'linear'"),
        ([1, 2, 0, 4, 3], "--mean 0", "a in --correlation, --noise-sd, --snr-db"),
        ([1, 2, 0, 4, 3], "--graph radius:r=0.5", "no edges"),
    ],
)
def test_refusals(cli, tmp_path, values, options, cause):
    assert cause in cli("detect", path_file(tmp_path, values), "--value v", options).refusal


def test_sensors_at_one_site_are_averaged(cli, tmp_path):
    frame = pd.DataFrame(
        {"x": [2, 2, 2, 0, 5, 2], "y": [2, 2, 2, 0, 0, 6], "v": [1, 2, 6, 0, 5, 9]}
    )
    found = gb.detect(frame, "v")
    assert sorted(found.readings) == [0, 3, 5, 9]
    assert "averaged the readings of sensors at one site: rows 0, 1, 2" in found.notes
    file = write(tmp_path, frame)
    assert "rows 0, 1, 2" in cli("detect", file, "--value v --no-merge-sites").refusal
    kept = cli("detect", file, "--value v --no-merge-sites --correlation exponential:M=0.8 --json")
    assert kept.json["nodes"] == 6


def test_each_snapshot_is_tested_as_if_alone(cli, tmp_path):
    frame = FRAME.assign(calm=np.random.default_rng(0).standard_normal(120))
    frame.loc[3, "calm"] = np.nan
    file = write(tmp_path, frame)
    both = cli("detect", file, "--value level --value calm --graph mst --json").json
    assert both["p_value"] == 0.001
    for name, snapshot in zip(("level", "calm"), both["snapshots"], strict=True):
        alone = cli("detect", file, f"--value {name} --graph mst --json").json
        assert all(snapshot[key] == alone[key] for key in ("nodes", "p_value", "llr"))
    assert [each["nodes"] for each in both["snapshots"]] == [120, 119]


@pytest.mark.parametrize("observation", [{"snr_db": -3}, {"variance_ratio": 1.1}])
def test_a_known_model_gets_the_neyman_pearson_detector(observation):
    model = {
        "graph": "nng",
        "correlation": "exponential:M=0.5,a=0.5",
        "false_alarm": 0.1,
    } | observation
    noise = 5 + 2 * np.random.default_rng(0).standard_normal((300, 120))
    found = gb.detect(POINTS, noise, mean=5, noise_sd=2, **model)
    assert found[0].threshold == pytest.approx(gb.power(points=POINTS, **model).threshold)
    assert all(each.detected == (each.p_value < 0.1) for each in found)
    assert stats.kstest([each.p_value for each in found], "uniform").pvalue > 0.01


def test_comparison_ranks_by_likelihood_and_includes_new_plugins():
    @gb.correlation_plugin(a=gb.Param(low=0, default=1, length_power=-1))
    def cauchy(r, a):
        return 1 / (1 + (a * r) ** 2)

    gb.register(cauchy)
    table = gb.detect(POINTS, READINGS, graph="mst", compare=True).comparison
    assert [each.llr for each in table] == sorted((each.llr for each in table), reverse=True)
    new = next(each for each in table if each.correlation.startswith("cauchy"))
    c = correlation_matrix(gb.build_graph("mst", POINTS), new.correlation)
    covariance, y, errors = (
        np.eye(120) + 10 ** (new.snr_db / 10) * c,
        READINGS - READINGS.mean(),
        [],
    )
    for i in range(120):
        rest = np.delete(np.arange(120), i)
        errors.append(
            y[i] - covariance[i, rest] @ np.linalg.solve(covariance[rest][:, rest], y[rest])
        )
    assert new.loo_rmse == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_comparison_keeps_a_row_for_a_graph_that_does_not_apply():
    table = gb.detect(
        POINTS[:40], READINGS[:40], correlation="exponential:M=1", compare=True
    ).comparison
    assert len(table) == 8
    assert (table[-1].graph, table[-1].llr) == ("grid", None)
    assert "lattice" in table[-1].reason


def test_the_page_keeps_text_as_text_and_power_reads_the_folder(cli, tmp_path):
    name = "<script>$x^$"
    file = write(tmp_path, FRAME.rename(columns={"level": name}))
    assert cli("detect", file, f"--value {name} --graph mst --out", tmp_path / "out").status == 0
    page = (tmp_path / "out" / "detection.html").read_text()
    assert page.count("<img") == 4
    assert "<script>" not in page
    stored = pd.read_csv(tmp_path / "out" / "sensors.csv")
    assert stored["value"].to_numpy() == pytest.approx(READINGS)
    assert stored["denoised"].var() < stored["value"].var()
    needed = cli("power --miss 0.2 --json --from", tmp_path / "out").json
    assert needed["miss"] <= 0.2
    assert 8 < needed["sensors"] < 120
    assert "--graph" in cli("power --graph nng --from", tmp_path / "out").refusal


def test_simulated_power_is_that_of_the_real_test():
    found = gb.detect(POINTS[:40], READINGS[:40], graph="mst")
    promised = gb.detection_power(found, n=40)
    layout = found.field.graph.layout
    scores = score_statistics(found.field.graph, gb.correlation("exponential:M=1"))
    misses = sum(
        ScoreTest.of(scores, Residuals.of(values, layout, "mean"), 199, seed).p_value > 0.05
        for seed, values in enumerate(found.field.sample(1000))
    )
    assert 0.1 < promised.miss == pytest.approx(misses / 1000, abs=0.06)


STORED = Path(__file__).parents[1] / "stored" / "detection-format-1"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [('"format": 1', '"format": 3', "upgrade"), ('"model"', '"x"', "damaged")],
)
def test_a_newer_or_damaged_folder_is_refused(cli, tmp_path, old, new, cause):
    summary = shutil.copytree(STORED, tmp_path / "copy") / "detection.json"
    summary.write_text(summary.read_text().replace(old, new))
    assert cause in cli("power --from", summary.parent).refusal


@pytest.mark.parametrize("name", ["spherical", "exponential", "gaussian"])
def test_a_free_nugget_does_no_worse_than_none(name):
    for seed in range(6):
        y = gb.simulate(points=POINTS, seed=seed, **TRUTH | {"snr_db": 10}).values
        free = gb.detect(POINTS, y, graph="mst", correlation=name, permutations=19)
        assert free.llr > gb.detect(POINTS, y, graph="mst", correlation=f"{name}:M=1").llr - 0.01


def test_intervals_with_two_free_parameters_hold_the_likely_fits():
    found = gb.detect(POINTS, READINGS, graph="mst", correlation="matern:M=1")
    for nu in (0.3, 0.5, 1, 3):
        nested = gb.detect(POINTS, READINGS, graph="mst", correlation=f"matern:M=1,nu={nu}")
        assert nested.llr > found.llr - 1.5
        for name in ("nu", "alpha", "range"):
            assert found.intervals[name][0] <= nested.parameters[name] <= found.intervals[name][1]


def test_a_plugin_whose_default_is_independence_or_that_names_a_range():
    @gb.correlation_plugin(rho=gb.Param(low=-1, high=1, default=0))
    def signed(r, rho):
        return rho

    @gb.correlation_plugin(range=gb.Param(above=0, default=1, length_power=1))
    def practical(r, range):
        return np.exp(-3 * r / range)

    assert gb.detect(POINTS, READINGS, graph="mst", correlation=signed).detected
    own, usual = (
        gb.detect(POINTS, READINGS, graph="mst", correlation=c) for c in (practical, None)
    )
    assert own.parameters["range"] == pytest.approx(3 * usual.parameters["range"], rel=0.01)


def test_own_edges_join_data_rows_whatever_was_dropped(cli, tmp_path):
    graph = gb.build_graph("mst", POINTS)
    no_place, no_reading = FRAME.copy(), FRAME.copy()
    no_place.loc[3, "x"] = no_reading.loc[3, "level"] = np.nan
    expected = gb.detect(no_reading, "level", graph=graph.edges).llr
    assert gb.detect(no_place, "level", graph=graph.to_sparse()).llr == expected
    np.savetxt(tmp_path / "edges.txt", graph.edges[(graph.edges != 3).all(axis=1)], "%d")
    done = cli(
        "detect --json --value level", write(tmp_path, no_place), "--edges", tmp_path / "edges.txt"
    )
    assert done.json["llr"] == expected


@pytest.mark.parametrize("step", [(0, 1), (1, 0)])
def test_a_linear_trend_leaves_the_curvature_of_a_transect_on_the_sphere(step):
    along = np.linspace(0, 1, 30)
    readings = 10 * (along - 0.5) ** 2 + 0.1 * np.random.default_rng(0).standard_normal(30)
    layout = gb.Layout(np.outer(along, step) + np.array([10, 40]), "sphere")
    assert gb.detect(layout, readings, trend="linear").p_value == 0.001


def test_a_frame_of_degrees_is_never_taken_for_a_plane():
    frame = FRAME.rename(columns={"x": "lon", "y": "lat"})
    by_name, by_values = (gb.detect(frame, v, graph="mst") for v in ("level", frame["level"]))
    assert by_values.parameters == by_name.parameters
    with pytest.raises(gb.InputError, match="degrees"):
        gb.build_graph("mst", frame[["lat", "lon"]])


def test_the_known_detector_takes_one_sensor(tmp_path):
    model = {"graph": "nng", "correlation": "constant", "variance_ratio": 2}
    found = gb.detect([(0, 0)], [3.0], mean=0, noise_sd=1, out=tmp_path, **model)
    assert (found.p_value, found.moran) == (pytest.approx(2 * stats.norm.sf(3)), None)


def test_what_a_comparison_left_out_is_said_beside_json_too(cli, tmp_path):
    command = "detect --value level --compare --correlation exponential:M=1,a=1 --snr-db 0"
    file = write(tmp_path, FRAME[:30])
    text, as_json = cli(command, file), cli(command, file, "--json")
    assert "left out grid" in as_json.err
    assert as_json.err == text.err


def test_simulated_power_refuses_what_it_cannot_simulate():
    found = gb.detect(POINTS[:8], READINGS[:8], graph="nng", false_alarm=5e-6, permutations=200_000)
    with pytest.raises(gb.InputError, match="5e-06, is too small to simulate"):
        gb.detection_power(found)
    with pytest.raises(gb.InputError, match="max_sensors"):
        gb.detection_power(found, false_alarm=0.05, max_sensors=0)


def test_simulated_power_says_when_the_test_takes_another_graph(monkeypatch):
    monkeypatch.setattr("gmrfbench.readings.detector.MAX_WITH_CYCLES", 10)
    no_covariance = "rational:M=0.5,a=1,p=3"  # so the fit is on the graph
    found = gb.detect(POINTS[:12], READINGS[:12], correlation=no_covariance)
    note = "the field is on mst, but on 9 sensors the test takes delaunay, as `detect` would"
    assert note in gb.detection_power(found, n=9).notes
