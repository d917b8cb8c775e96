"""Workbooks, GeoJSON, frames, the public files and the command line's options."""

import json
import subprocess
import sys
from types import SimpleNamespace

import click
import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import gmrfbench as gb
from gmrfbench.cli import file_options


@pytest.mark.parametrize(
    ("name", "options", "sensors", "space"),
    [
        ("mote_locs.txt", {}, 54, "plane"),
        ("mercer.wheat.uniformity.txt", {"values": "grain"}, 500, "plane"),
        ("meuse.txt", {"values": "zinc"}, 155, "plane"),
        ("walker.dat", {"values": "V"}, 470, "plane"),
        ("walker.dat", {"values": "U", "missing": -999}, 275, "plane"),
        ("aquifer.txt", {"values": "head"}, 85, "plane"),
        ("baltimore.geojson", {"values": "price"}, 211, "plane"),
        ("temp_obs.txt", {"values": "temp"}, 493, "sphere"),
        ("Scotland_Temperatures.csv", {}, 236, "plane"),
        ("argo2016.csv", {"values": "temp100"}, 32_436, "sphere"),
        ("air_pollution.gpkg", {"values": "PM2.5", "keep_gaps": True}, 92, "plane"),
        ("pm10_stations.csv", {"crs": "EPSG:32632"}, 69, "plane"),
        ("Scotland_Temperatures.csv", {"values": "January_temp"}, 151, "plane"),
    ],
)
def test_public_files(public_data, name, options, sensors, space):
    layout = gb.read_sensors(public_data / name, **options).layout
    assert (len(layout), layout.space) == (sensors, space)


def test_the_motes_read_alike_without_their_header(public_data, tmp_path):
    named = public_data / "mote_locs.txt"
    bare = tmp_path / "motes.txt"
    bare.write_text(named.read_text().partition("\n")[2])
    assert np.array_equal(gb.read_sensors(bare).layout.points, gb.read_sensors(named).layout.points)


@pytest.fixture
def workbook(tmp_path):
    book = Workbook()
    book.active.append(["About this survey"])
    for title, warmth in (("June", 1.234), ("July", "warm")):
        sheet = book.create_sheet(title)
        for row in (["Survey"], [], ["x", "y", "t"], [0, 1, "2,5"], [], [3, 4, warmth], [5, 6]):
            sheet.append([None, *row])
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_a_workbook_gives_its_first_sheet_of_data(workbook):
    sensors = gb.read_sensors(workbook, values="t")
    assert sensors.layout.points.tolist() == [[0, 1], [3, 4]]
    assert sensors.values.tolist() == [[2.5, 1.234]]
    assert "sheet 'June', header on line 3" in sensors.notes[0]
    assert "`sheet` chooses another sheet: 'Sheet', 'July'" in sensors.notes


@pytest.mark.parametrize(
    ("sheet", "message"),
    [("july", r"'warm' in row 1 \(line 6\)"), (3, "'warm'"), ("Jully", "did you mean 'July'")],
)
def test_a_sheet_is_chosen_by_name_or_number(workbook, sheet, message):
    with pytest.raises(gb.InputError, match=message):
        gb.read_sensors(workbook, values="t", sheet=sheet)


@pytest.fixture
def geojson(tmp_path):
    def write(*geometries, **members):
        features = [{"geometry": g, "properties": {"t": i}} for i, g in enumerate(geometries)]
        path = tmp_path / "points.json"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
        return path

    return write


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


def test_geojson_points_lie_on_the_sphere(geojson):
    sensors = gb.read_sensors(geojson(point(10, 70, 250), None, point(11, 70)), values="t")
    assert sensors.layout.space == "sphere"
    assert sensors.layout.points.tolist() == [[10, 70], [11, 70]]
    assert sensors.values.tolist() == [[0, 2]]


@pytest.mark.parametrize(
    ("crs", "space"), [("EPSG:25832", "plane"), ("urn:ogc:def:crs:EPSG::4326", "sphere")]
)
def test_geojson_follows_its_crs(geojson, crs, space):
    path = geojson(point(1, 2), crs={"type": "name", "properties": {"name": crs}})
    assert gb.read_sensors(path).layout.space == space


def test_geojson_is_planar_on_request(geojson):
    sensors = gb.read_sensors(geojson(point(1, 2)), x="geometry.x", y="geometry.y")
    assert sensors.layout.space == "plane"


@pytest.mark.parametrize(
    ("geometry", "message"),
    [({"type": "Polygon"}, "row 1 is a Polygon"), (point(1), "row 1 is not"), (7, "row 1 is not")],
)
def test_geojson_takes_only_points(geojson, geometry, message):
    with pytest.raises(gb.InputError, match=message):
        gb.read_sensors(geojson(point(1, 2), geometry))


def collection(path, *features):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def test_no_feature_is_a_row_of_totals(tmp_path):
    stats = ["min", "max", "mean", "total"]
    features = [{"geometry": point(i, 1), "properties": {"stat": s}} for i, s in enumerate(stats)]
    assert len(gb.read_sensors(collection(tmp_path / "p.json", *features)).layout) == 4


def test_the_id_of_a_feature_is_a_column_after_the_others(tmp_path):
    features = [{"id": f"00{i}", "geometry": point(i, 5), "properties": {"t": i}} for i in (1, 2)]
    path = collection(tmp_path / "p.json", *features)
    sensors = gb.read_sensors(path, values=[1, 3, "id"])
    assert gb.read_sensors(path).layout.ids.tolist() == ["001", "002"]
    assert sensors.values.tolist() == [[1, 2], [5, 5], [1, 2]]
    for feature, name in zip(features, "AB", strict=True):
        feature["properties"]["ID"] = name
    assert gb.read_sensors(collection(path, *features)).layout.ids.tolist() == ["A", "B"]
    assert gb.read_sensors(path, id="feature.id").layout.ids.tolist() == ["001", "002"]


def test_ids_may_be_any_json(tmp_path):
    ids = ["\ud800", 10**30, 2.0, [1], None]
    features = [{"id": each, "geometry": point(1, 2), "properties": {"time": each}} for each in ids]
    layout = gb.read_sensors(collection(tmp_path / "p.json", *features)).layout
    assert layout.ids.tolist() == ["\ud800", str(10**30), "2", "[1]", ""]


def test_a_height_is_mentioned_and_is_a_column(geojson):
    sensors = gb.read_sensors(geojson(point(10, 70, 250), point(11, 70, 5)), values="geometry.z")
    assert sensors.values.tolist() == [[250, 5]]
    assert sensors.layout.source_points.tolist() == [[10, 70, 250], [11, 70, 5]]
    assert "the heights in geometry.z, 5 to 250, do not count in lengths" in sensors.notes


def test_a_collection_of_points_gives_a_sensor_for_each(geojson):
    several = {"type": "MultiPoint", "coordinates": [[3, 4], [5, 6]]}
    nested = {"type": "GeometryCollection", "geometries": [point(1, 2), several]}
    sensors = gb.read_sensors(geojson(nested, point(7, 8)), values="t")
    assert sensors.layout.points.tolist() == [[1, 2], [3, 4], [5, 6], [7, 8]]
    assert sensors.values.tolist() == [[0, 0, 0, 1]]


def test_areas_are_placed_by_columns_on_request(tmp_path):
    area = {"geometry": {"type": "Polygon"}, "properties": {"cx": 3, "cy": 4}}
    sensors = gb.read_sensors(collection(tmp_path / "p.json", area), x="cx", y="cy")
    assert sensors.layout.points.tolist() == [[3, 4]]


def test_a_geoseries_is_read_with_its_index():
    geopandas = pytest.importorskip("geopandas")
    index = pd.Index(["A", "B"], name="station")
    series = geopandas.GeoSeries.from_xy([10, 11], [70, 70], index=index, crs=4326)
    layout = gb.read_sensors(series).layout
    assert (layout.space, layout.points.tolist()) == ("sphere", [[10, 70], [11, 70]])
    assert (layout.ids.tolist(), layout.crs) == (["A", "B"], "EPSG:4326")


def test_a_frame_counts_rows_by_position_and_is_left_alone():
    columns = {"Lat": [70, 71, 72], "Lon": [1, 2, 3], "t": pd.array([1, None, -9], "Int64")}
    frame = pd.DataFrame(columns, index=[7, 7, 5]).assign(u=[0.5, 1.5, -9.0])
    before = frame.copy()
    sensors = gb.read_sensors(frame, values=["u", "t"], missing=-9)
    assert (sensors.layout.space, sensors.layout.rows.tolist()) == ("sphere", [0])
    assert sensors.values.tolist() == [[0.5], [1]]
    pd.testing.assert_frame_equal(frame, before)


def test_a_frame_may_keep_its_coordinates_in_the_index():
    frame = pd.DataFrame({"x": [1], "y": [2], "t": [3]}).set_index(["y", "x"])
    assert gb.read_sensors(frame).layout.points.tolist() == [[1, 2]]


def test_dates_are_no_readings():
    frame = pd.DataFrame({"x": [1], "y": [2], "t": pd.to_datetime(["2024-03-01"])})
    with pytest.raises(gb.InputError, match="t holds '2024-03-01"):
        gb.read_sensors(frame, values="t")


@pytest.mark.parametrize(("geographic", "space"), [(True, "sphere"), (False, "plane")])
def test_the_crs_of_a_geodataframe_sets_the_space(geographic, space):
    class GeoFrame(pd.DataFrame):
        geometry = SimpleNamespace(
            crs=SimpleNamespace(is_geographic=geographic, name="some CRS"),
            geom_type=pd.Series(["Point", "Point"]),
            x=pd.Series([10.0, 11.0]),
            y=pd.Series([70.0, 71.0]),
        )

    layout = gb.read_sensors(GeoFrame({"x": [0, 0], "y": [1, 1]}, index=[5, 3])).layout
    assert (layout.space, layout.points.tolist()) == (space, [[10, 70], [11, 71]])


def test_what_is_no_file_is_refused(tmp_path):
    for source, message in [(tmp_path / "no.csv", "no.csv: "), (tmp_path, ": "), (3, "not int")]:
        with pytest.raises(gb.InputError, match=message):
            gb.read_sensors(source)


def parsed(*words):
    @click.command()
    @file_options.options
    @click.option("--seed")
    def command(**arguments):
        return arguments

    return command.main(words, standalone_mode=False)


def test_options_reach_the_reader_and_notes_reach_stderr(tmp_path, capsys):
    path = tmp_path / "sensors.txt"
    path.write_text("1 2 3\n4 5 -9\n")
    arguments = parsed("--lon", "2", "--lat", "1", "--missing", "-9", "--header", "0")
    sensors = file_options.read(path, arguments, values=["3"])
    assert (sensors.layout.space, sensors.layout.points.tolist()) == ("sphere", [[2, 1]])
    assert arguments == {"seed": None}
    assert "note: dropped 1 row without column 3: row 1" in capsys.readouterr().err


def test_options_need_a_file():
    arguments = parsed("--seed", "1")
    assert file_options.read(None, arguments) is None
    assert arguments == {"seed": "1"}
    with pytest.raises(gb.InputError, match=r"header.? says how to read a file"):
        file_options.read(None, parsed("--header", "0"))


def test_the_options_import_no_heavy_library():
    code = "import sys, gmrfbench.cli.file_options; print({'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
