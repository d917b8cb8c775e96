"""`predict`: its rows, coordinate systems, files and pictures."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import gmrfbench as gb
from gmrfbench.readings import predict_map, predict_plan
from gmrfbench.readings.fitting.kriging import Kriging

geopandas = pytest.importorskip("geopandas")
rasterio = pytest.importorskip("rasterio")

KNOWN = {"correlation": "exponential:M=1,a=0.004", "field_variance": 2, "noise_variance": 0.25}
FLAGS = "--correlation exponential:M=1,a=0.004 --field-variance 2 --noise-variance 0.25"
PREDICT = f"predict survey.csv --value z {FLAGS} --no-plot"
CORNER = np.array([180_000, 330_000])


@pytest.fixture
def survey(tmp_path, monkeypatch):
    """Thirty sensors in a square km of the Dutch grid, saved in the working folder."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(CORNER + rng.uniform(0, 1000, (30, 2)), columns=["x", "y"])
    frame = frame.assign(z=rng.uniform(1, 5, 30), w=rng.normal(size=30))
    frame.to_csv("survey.csv", index=False)
    return frame


@pytest.fixture
def no_fit(monkeypatch):
    monkeypatch.setattr(gb, "fit", None)


def kriged(survey, points):
    """Ordinary kriging from its bordered system: the mean, and the variance without noise."""
    sensors, n = survey[["x", "y"]].to_numpy(), len(survey)

    def covariance(others):
        return 2 * np.exp(-0.004 * np.linalg.norm(sensors[:, None] - others, axis=2))

    system = np.block([[covariance(sensors) + 0.25 * np.eye(n), np.ones((n, 1))], [np.ones(n), 0]])
    sides = np.vstack([covariance(np.asarray(points)), np.ones(len(points))])
    weights = np.linalg.solve(system, sides)
    return survey["z"].to_numpy() @ weights[:n], 2 - (weights * sides).sum(axis=0)


def opened(name):
    if name.endswith(".csv"):
        return pd.read_csv(name)
    if name.endswith(".tif"):
        found = gb.read_sensors(name, values=["mean", "sd", "sd_reading"])
        columns = np.column_stack([found.layout.points, *found.values])
        return pd.DataFrame(columns, columns=["x", "y", *found.value_names])
    frame = geopandas.read_parquet(name) if "parquet" in name else geopandas.read_file(name)
    return frame.assign(x=frame.geometry.x, y=frame.geometry.y)


@pytest.mark.parametrize("suffix", [".csv", ".tif", ".gpkg", ".shp", ".geojson", ".parquet"])
def test_a_clipped_grid_goes_in_pieces_into_every_format(cli, survey, monkeypatch, suffix):
    calls, at = [], Kriging.at
    monkeypatch.setattr(predict_plan, "_CELLS_AT_ONCE", 15)
    monkeypatch.setattr(Kriging, "at", lambda *a, **k: calls.append(a) or at(*a, **k))
    Path("area.txt").write_text("180000 330000\n181000 330000\n180000 330990\n")
    command = f"{PREDICT} --crs EPSG:28992 --grid 100 --region area.txt --json --out map{suffix}"
    summary, found = cli(command).json, opened(f"map{suffix}")
    cells = [(x, y) for y in range(950, 0, -100) for x in range(50, 1000, 100) if x + y < 990]
    assert np.array_equal(found[["x", "y"]], CORNER + cells)
    mean, variance = kriged(survey, CORNER + cells)
    assert np.allclose(found[["mean", "sd"]], np.column_stack([mean, variance**0.5]), atol=1e-9)
    assert np.allclose(found["sd_reading"] ** 2, variance + 0.25)
    assert (summary["sites"], summary["shape"]) == (45, [10, 10])
    assert summary["ranges"]["mean"] == pytest.approx([mean.min(), mean.max()])
    assert len(calls) == 3 and all(call[4] is calls[0][4] is not None for call in calls)
    if suffix != ".csv":
        assert gb.read_sensors(f"map{suffix}").layout.crs == "EPSG:28992"


@pytest.mark.parametrize("suffix", [".csv", ".gpkg", ".shp", ".geojson", ".parquet"])
def test_a_site_without_a_position_or_a_covariate_keeps_its_row(cli, survey, suffix):
    rows = ["a,180100,330100,1", "b,,330200,1", "c,180300,330300,NA", "d,180400,330400,2", "e,,,1"]
    Path("sites.csv").write_text("\n".join(["id,x,y,w", *rows]))
    done = cli(f"{PREDICT} --covariate w --at sites.csv --out out{suffix}")
    assert "left rows 1, 4 empty" in done.err and "left row 2 empty, for lack of w" in done.err
    found = opened(f"out{suffix}")
    assert found["mean"].isna().tolist() == [False, True, True, False, True]
    assert found["id"][[0, 2, 3]].tolist() == ["a", "c", "d"]
    fit = gb.fit(survey, "z", covariates="w", **KNOWN)
    alone = fit.predict([(180400, 330400)], {"w": [2]})
    assert (found["x"][3], found["mean"][3]) == pytest.approx((180400, alone["mean"][0]))


def test_a_frame_keeps_its_index_and_far_sites_get_a_note(survey):
    fit = gb.fit(survey, "z", **KNOWN)
    sites = pd.DataFrame({"y": [330_500, None, 0], "x": [180_500, 1, 0]}, index=list("cab"))
    found = fit.predict(sites)
    assert found.index.tolist() == list("cab") and np.isnan(found["mean"]["a"])
    assert found["mean"]["c"] == pytest.approx(kriged(survey, [(180_500, 330_500)])[0][0])
    assert "1 site (row 2) lies far outside" in found.attrs["notes"][-1]
    assert gb.predict(fit, [(1, 2)]).notes[-1].startswith("warning: all sites lie far outside")


def test_sites_in_another_system_are_converted_and_written_in_their_own(cli, survey):
    points = CORNER + np.array([(100, 200), (700, 400)])
    sites = geopandas.GeoSeries.from_xy(*points.T, crs=28992).to_crs(4326)
    sites.to_file("sites.gpkg")
    done = cli(f"{PREDICT} --crs EPSG:28992 --at sites.gpkg --out out.gpkg")
    assert "converted the sites from WGS 84 to Amersfoort" in done.err
    found = opened("out.gpkg")
    assert found.crs == 4326 and np.array_equal(found.get_coordinates(), sites.get_coordinates())
    assert found["mean"].tolist() == pytest.approx(kriged(survey, points)[0], abs=1e-4)
    assert "no coordinate system" in cli(f"{PREDICT} --at sites.gpkg --out out.csv").refusal


def test_planar_sites_are_not_mixed_with_sensors_in_degrees(survey):
    degrees = survey.assign(lon=survey.pop("x") / 1e5, lat=survey.pop("y") / 1e5)
    fit = gb.fit(degrees, "z", **KNOWN)
    for planar in (pd.DataFrame({"x": [1.8], "y": [3.3]}), gb.Layout([(1.8, 3.3)])):
        with pytest.raises(gb.InputError, match="the sensors are in degrees"):
            fit.predict(planar)
    named = fit.predict(pd.DataFrame({"lat": [3.3], "lon": [1.8]}))
    assert np.array_equal(fit.predict([(1.8, 3.3)]), named)


def test_a_grid_lies_in_the_projection_even_if_the_sensors_went_on_the_sphere(survey):
    fit = gb.fit(survey.assign(y=survey["y"] + 6e6), "z", crs="EPSG:3857", **KNOWN)
    table = gb.predict(fit, grid=500).table
    assert table[["x", "y"]].iloc[0].tolist() == [180_250, 6_330_750]
    degrees = geopandas.GeoSeries.from_xy(table["x"], table["y"], crs=3857).to_crs(4326)
    assert np.allclose(table[["lon", "lat"]], degrees.get_coordinates(), rtol=0, atol=1e-9)
    for sites in (degrees, table[["x", "y"]], table[["x", "y"]].to_numpy()):
        assert np.allclose(fit.predict(sites)["mean"], table["mean"])


def test_the_readers_options_serve_the_sites_also_after_a_stored_fit(cli, survey):
    survey.rename(columns={"x": "p", "y": "q"}).to_csv("own.csv", index=False, sep=";")
    Path("same.csv").write_text("q,other,p\n330200,7,180100\n-9,7,180100\n")
    Path("usual.csv").write_text("y,x\n330200,180100\n")
    Path("third.csv").write_text("n,o,e\n330200,7,180100\n")
    fit = gb.fit("own.csv", "z", x="p", y="q", separator=";", missing=-9, out="stored", **KNOWN)
    expected = kriged(survey, [(180_100, 330_200)])[0][0]
    assert fit.predict("same.csv")["mean"].tolist() == pytest.approx(
        [expected, np.nan], nan_ok=True
    )
    for sites in ("same.csv", "usual.csv", "third.csv --x e --y n"):
        assert cli(f"predict --model stored --no-plot --out out.csv --at {sites}").status == 0
        assert pd.read_csv("out.csv")["mean"][0] == pytest.approx(expected)
    survey.assign(z=2 * survey["z"]).to_csv("new.csv", index=False)
    assert cli("predict new.csv --model stored --no-plot --at usual.csv --out out.csv").status == 0
    assert pd.read_csv("out.csv")["mean"][0] == pytest.approx(2 * expected)
    assert "input" in cli("predict --model stored --grid 500 --out stored/sensors.csv").refusal
    assert "needs a FILE" in cli("predict --model stored --log --grid 500 --out a.csv").refusal
    with pytest.raises(gb.InputError, match="is an input"):
        gb.predict(fit, grid=500, out="own.csv")


def test_logs_are_named_as_such_and_come_back_in_the_readings_unit(tmp_path):
    known = {"correlation": "exponential:M=1,a=0.5", "field_variance": 1, "noise_variance": 0}
    readings = pd.DataFrame({"x": [0, 2, 0], "y": [0, 0, 2], "zinc": [10, 100, 40]})
    fit = gb.fit(readings, "zinc", log=True, **known)
    found = gb.predict(fit, [(1, 1)])
    sd = 0.562771**0.5
    expected = [1, 1, 3.618807, sd, sd, 37.2930, 8.5718, 162.2493]
    assert found.table.iloc[0].tolist() == pytest.approx(expected, rel=1e-5)
    assert "describe the natural log of zinc" in found.notes[-1]
    gb.predict(fit, grid=1, out=tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as grid:
        assert grid.descriptions[2:4] == ("sd_reading (log zinc)", "unlogged_median")
    assert found.plot(Figure().subplots()).figure.axes[1].get_ylabel() == "log zinc"


def test_draws_span_the_whole_grid_and_follow_the_seed(survey, monkeypatch):
    monkeypatch.setattr(predict_plan, "_CELLS_AT_ONCE", 4)
    fit = gb.fit(survey, "z", **KNOWN)
    table = gb.predict(fit, grid=250, draws=400, seed=3).table
    draws = table.filter(like="draw_")
    assert np.array_equal(draws, fit.predict(table[["x", "y"]], draws=400, seed=3).iloc[:, 3:])
    assert (np.abs(draws.mean(axis=1) - table["mean"]) < 4 * table["sd"] / 20).all()
    assert np.allclose(draws.std(axis=1), table["sd"], rtol=0.15)


def test_one_of_several_snapshots_is_chosen(cli, survey):
    command = f"predict survey.csv --value w --value z {FLAGS} --no-plot --grid 500 --out out.csv"
    assert "choose one with --snapshot" in cli(command).refusal
    assert cli(command, "--snapshot z").status == 0
    found = pd.read_csv("out.csv")
    assert np.allclose(found["mean"], kriged(survey, found[["x", "y"]])[0])


def test_a_snapshot_goes_by_its_first_word_as_a_column_does(cli, survey):
    survey.rename(columns={"z": "Z, in ppm"}).to_csv("long.csv", index=False)
    gb.fit("long.csv", ["w", "z"], out="stored", **KNOWN)
    for source in (f"long.csv --value w --value z {FLAGS}", "--model stored"):
        command = f"predict {source} --no-plot --grid 500 --out out.csv --json --snapshot"
        assert cli(command, "z").json["value"] == "Z, in ppm"
        assert "unknown snapshot" in cli(command, "ppm").refusal


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out a.csv", "either --at or --grid"),
        ("--at survey.csv --grid 1 --out a.csv", "either --at or --grid"),
        ("--at survey.csv --region survey.csv --out a.csv", "needs --grid"),
        ("--grid 0.01 --out a.csv", "try --grid 2"),
        ("--grid 0 --out a.csv", "--grid must be"),
        ("--grid 1 --draws 2 --out a.csv", "at most 250,000 sites"),
        ("--grid 100 --covariate w --out a.csv", "give --at a file of sites"),
        ("--grid 100 --log --out a.shp", "too long a name"),
        ("--grid 100 --out survey.csv", "is an input"),
        ("--grid 100 --out survey.csv/a.csv", "is no folder"),
        ("--grid 100 --out a.png", "draw with --plot"),
        ("--at absent.csv --out a.csv", "absent.csv: No such file"),
        ("--at survey.csv --out a.tif", "holds a lattice"),
        ("--at bare.csv --covariate w --out a.csv", "need the covariate 'w'"),
        ("--at bare.csv --out bare.csv", "is an input"),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_fit(cli, survey, no_fit, options, message):
    Path("bare.csv").write_text("x,y\n1,2\n")
    assert message in cli(PREDICT, options).refusal
    assert sorted(path.name for path in Path().iterdir()) == ["bare.csv", "survey.csv"]


def test_a_newcomers_guesses_get_advice_that_works(cli, survey):
    Path("odd.csv").write_text("a,b,c\n180100,330200,7\n")
    assert "name them x and y" in cli(PREDICT, "--at odd.csv --out a.csv").refusal
    assert "give it to --model" in cli("predict . --grid 500 --out a.csv").refusal
    fit = gb.fit(survey, "z", **KNOWN)
    with pytest.raises(gb.InputError, match="`plot` takes the name of a file"):
        gb.predict(fit, grid=500, plot=True)
    assert "map.nc holds CSV" in gb.predict(fit, grid=500, out="map.nc").notes[0]
    assert gb.predict(fit, grid=500, out="map.csv").notes == ()


def test_a_failure_in_a_later_piece_leaves_the_old_file(survey, monkeypatch):
    fit, calls, at = gb.fit(survey, "z", **KNOWN), [], Kriging.at

    def failing(*arguments, **keywords):
        if calls:
            raise KeyboardInterrupt
        calls.append(arguments)
        return at(*arguments, **keywords)

    monkeypatch.setattr(predict_plan, "_CELLS_AT_ONCE", 50)
    monkeypatch.setattr(Kriging, "at", failing)
    for old in (Path("old.csv"), Path("old.tif")):
        old.write_text("mine")
        calls.clear()
        with pytest.raises(KeyboardInterrupt):
            gb.predict(fit, grid=100, out=old)
        assert old.read_text() == "mine"
    assert len(list(Path().iterdir())) == 3


def test_the_map_goes_beside_the_file_and_replaces_only_a_map(cli, survey):
    command = f"predict survey.csv --value z {FLAGS} --grid 250 --json --out"
    assert cli(command, "a.csv").json["picture"] == "a.png"
    assert cli(command, "a.csv").json["picture"] == "a.png"
    Figure((1, 1), dpi=130).savefig("b.png")
    theirs = Path("b.png").read_bytes()
    assert cli(command, "b.csv").json["picture"] is None and Path("b.png").read_bytes() == theirs


def test_the_picture_is_north_up_and_thinned(survey, monkeypatch):
    fit = gb.fit(survey, "z", **KNOWN)
    found = gb.predict(fit, grid=100)
    shuffled = gb.predict(fit, found.table[["x", "y"]].sample(frac=1, random_state=0))
    for each in (found, shuffled):
        (image,) = each.plot(Figure().subplots(), "sd").images
        assert image.get_extent() == pytest.approx([180_000, 181_000, 330_000, 331_000])
        assert np.allclose(image.get_array().ravel(), found.table["sd"])
    monkeypatch.setattr(predict_map, "_MOST_ALONG_A_SIDE", 5)
    assert gb.predict(fit, grid=100).plot(Figure().subplots()).images[0].get_size() == (5, 5)


def test_meuse_becomes_a_geotiff_with_nodata_outside(public_data, tmp_path):
    fit = gb.fit(public_data / "meuse.txt", "zinc", covariates="dist", crs=28992, **KNOWN)
    gb.predict(fit, public_data / "meuse_grid.csv", out=tmp_path / "zinc.tif")
    sites = pd.read_csv(public_data / "meuse_grid.csv")
    with rasterio.open(tmp_path / "zinc.tif") as grid:
        assert grid.transform[:6] == (40, 0, 178_440, 0, -40, 333_760)
        assert (grid.crs.to_epsg(), grid.descriptions) == (28992, ("mean", "sd", "sd_reading"))
        mean, cells = grid.read(1), rasterio.transform.rowcol(grid.transform, sites.x, sites.y)
    assert np.isfinite(mean).sum() == 3103
    assert np.allclose(mean[cells], fit.predict(sites)["mean"])


def test_the_world_has_no_seam_at_the_date_line(public_data, monkeypatch):
    floats = pd.read_csv(public_data / "argo2016.csv", usecols=["lon", "lat", "temp100"])[::25]
    known = {"correlation": "exponential:M=1,a=0.0002", "field_variance": 50, "noise_variance": 1}
    monkeypatch.setattr(predict_plan, "_CELLS_AT_ONCE", 1000)
    found = gb.predict(gb.fit(floats, "temp100", field="vecchia", **known), grid=6)
    assert found.shape == (30, 60)
    for name in ("mean", "sd"):
        image = found.table[name].to_numpy().reshape(found.shape)
        steps = np.abs(image - np.roll(image, 1, axis=1)).mean(axis=0)  # the first is the date line
        assert 0 < steps[0] < 1.5 * np.median(steps)
