"""Coordinate systems: true lengths with pyproj, and stated assumptions without it."""

import json
import sys

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb

pyproj = pytest.importorskip("pyproj")
geopandas = pytest.importorskip("geopandas")

ONE_DEGREE = np.radians(6371.0088)  # 111.2 km
MERIDIAN = [(2.0, 48.0), (2.0, 49.0)]


def framed(crs, degrees=MERIDIAN):
    lon, lat = np.transpose(degrees)
    heights = np.zeros(len(lon)) if crs in (4978, 4936) else None
    points = geopandas.points_from_xy(lon, lat, heights)
    return geopandas.GeoDataFrame(geometry=points, crs=4979).to_crs(crs)


def length(sensors):
    return gb.build_graph([(0, 1)], sensors.layout).lengths[0]


@pytest.fixture
def geojson(tmp_path):
    def write(crs, coordinates):
        path = tmp_path / "points.geojson"
        shape = {"type": "MultiPoint", "coordinates": np.asarray(coordinates).tolist()}
        path.write_text(json.dumps(shape | {"crs": {"type": "name", "properties": {"name": crs}}}))
        return path

    return write


@pytest.fixture
def no_pyproj(monkeypatch):
    return lambda: monkeypatch.setitem(sys.modules, "pyproj", None)


def coordinates(frame):
    return frame.get_coordinates(include_z=frame.crs.is_geocentric).to_numpy()


@pytest.mark.parametrize("crs", [4807, 3857, 4978, 6706, 6319, 3395, 4087, "ESRI:54009", 3413])
def test_systems_that_are_no_true_map_go_to_the_sphere(crs):
    frame = framed(crs)
    sensors = gb.read_sensors(frame)
    assert sensors.layout.space == "sphere"
    assert length(sensors) == pytest.approx(ONE_DEGREE, rel=1e-4)  # datums differ by so much
    assert sensors.layout.points == pytest.approx(np.array(MERIDIAN), abs=2e-3)
    assert pyproj.CRS(sensors.layout.crs) == frame.crs
    own = sensors.layout.source_points
    assert np.array_equal(sensors.layout.points if own is None else own, coordinates(frame))


@pytest.mark.parametrize(
    ("crs", "degrees", "unit", "metres"),
    [
        (32631, MERIDIAN, "metre", 1),
        (27572, MERIDIAN, "metre", 1),  # from Paris, in grads
        (3035, [(-8, 38), (-8, 39)], "metre", 1),
        (2180, [(19, 52), (19, 53)], "metre", 1),  # its definition has north first
        (7415, [(5, 52), (5, 53)], "metre", 1),  # compound
        ("EPSG:25832+5783", [(9, 52), (9, 53)], "metre", 1),
        (3857, [(30, 0), (30, 1)], "metre", 1),
        (2263, [(-74, 40.2), (-74, 41.2)], "US survey foot", 1200 / 3937),
        ("+proj=utm +zone=31 +ellps=intl +towgs84=-87,-98,-121 +units=km", MERIDIAN, "kilo", 1e3),
    ],
)
def test_a_true_map_keeps_its_coordinates_and_states_its_error(crs, degrees, unit, metres):
    frame = framed(crs, degrees)
    sensors = gb.read_sensors(frame)
    assert np.array_equal(sensors.layout.points, coordinates(frame))
    assert (sensors.layout.space, sensors.layout.source_points) == ("plane", None)
    note = sensors.notes[-1]
    stated = float(note.partition("within ")[2].partition("%")[0]) / 100
    true = pyproj.Geod(ellps="WGS84").inv(*degrees[0], *degrees[1])[2]
    assert f", the {unit}" in note
    assert abs(length(sensors) * metres / true - 1) <= 1.05 * stated < 0.02


def test_the_stated_error_is_that_of_the_central_meridian():
    assert "within 0.04% of true" in gb.read_sensors(framed(32631, [(3, 48), (3, 49)])).notes[-1]


def test_a_compound_system_of_degrees_is_on_the_sphere():
    frame = framed(4326).set_crs("EPSG:4326+5773", allow_override=True)
    assert length(gb.read_sensors(frame)) == pytest.approx(ONE_DEGREE)


def test_a_map_stays_planar_on_request_and_says_how_it_distorts():
    sensors = gb.read_sensors(framed(3857), x="geometry.x", y="geometry.y")
    assert (sensors.layout.space, sensors.layout.crs) == ("plane", "EPSG:3857")
    assert "1.49 to 1.53 times the true ones" in sensors.notes[-1]


def test_another_planet_is_pointed_out():
    frame = framed(4326).set_crs("IAU_2015:49900", allow_override=True)
    assert "true lengths are 0.533" in gb.read_sensors(frame).notes[-1]


@pytest.mark.parametrize("crs", [4807, 3857, 4978, 6706, 6319])
@pytest.mark.parametrize("has_pyproj", [True, False])
def test_common_systems_need_no_library(geojson, no_pyproj, crs, has_pyproj):
    path = geojson(f"urn:ogc:def:crs:EPSG::{crs}", coordinates(framed(crs)))
    expected = gb.read_sensors(framed(crs)).layout.points
    if not has_pyproj:
        no_pyproj()
    layout = gb.read_sensors(path).layout
    assert (layout.space, layout.crs) == ("sphere", f"EPSG:{crs}")
    assert layout.points == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("crs", "point", "space"),
    [("EPSG:9057", (2, 48), "sphere"), ("EPSG:2180", (5e5, 4e5), "plane")],
)
def test_without_pyproj_a_note_says_what_is_assumed(geojson, no_pyproj, crs, point, space):
    no_pyproj()
    sensors = gb.read_sensors(geojson(crs, [point]))
    assert sensors.layout.space == space
    assert "assumed" in sensors.notes[-1] and "gmrfbench[geo]" in sensors.notes[-1]
    with pytest.raises(gb.InputError, match=r"gmrfbench\[geo\]"):
        gb.read_sensors(geojson(crs, [point]), crs=crs)


@pytest.mark.parametrize("crs", [3857, "epsg:4807", pyproj.CRS(4978), pyproj.CRS(3857).to_wkt()])
def test_the_option_gives_a_table_its_system(crs):
    code = pyproj.CRS(crs).to_epsg()
    frame = framed(code).get_coordinates(include_z=code == 4978).assign(lon=0, lat=0)
    sensors = gb.read_sensors(frame, crs=crs)
    assert length(sensors) == pytest.approx(ONE_DEGREE, rel=1e-4)
    assert sensors.layout.crs == f"EPSG:{code}"


def test_the_option_corrects_a_wrong_system(geojson):
    path = geojson("EPSG:25832", MERIDIAN)
    assert "outside the area of ETRS89 / UTM zone 32N" in gb.read_sensors(path).notes[-1]
    assert length(gb.read_sensors(path, crs="WGS84")) == pytest.approx(ONE_DEGREE)


def test_a_system_that_the_coordinates_refute_is_not_kept(geojson):
    layout = gb.read_sensors(geojson("EPSG:4326", [(907, 534), (922, 574)])).layout
    assert (layout.space, layout.crs) == ("plane", None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crs": "EPSG:1"}, "no known coordinate system"),
        ({"crs": "foo"}, "no known coordinate system"),  # PROJ would offer Amersfoort
        ({"crs": 5783}, "no known coordinate system"),  # of heights
        ({"crs": 4326}, "out of range for degrees"),
        ({"crs": 4978}, "needs three coordinates"),
        ({"crs": 2180, "lon": "x", "lat": "y"}, "has no longitude and latitude"),
    ],
)
def test_a_system_that_cannot_apply_is_refused(options, message):
    with pytest.raises(gb.InputError, match=message):
        gb.read_sensors(pd.DataFrame({"x": [5e5, 6e5], "y": [4e5, 4e5]}), **options)


def test_a_system_may_not_name_another_file(geojson, tmp_path):
    definitions = tmp_path / "definitions"
    definitions.write_text("<1> +proj=merc +ellps=WGS84 <>\n")
    sensors = gb.read_sensors(geojson(f"+init={definitions}:1", [(5e5, 6e6)]))
    assert "is not known" in sensors.notes[-1]


def test_the_network_is_off_meanwhile_and_the_users_setting_stays(monkeypatch):
    frame, seen, make = framed(3857), [], pyproj.Transformer.from_crs
    setting = [True]  # a stand-in, so that the test itself never turns the network on
    monkeypatch.setattr(pyproj.network, "is_network_enabled", lambda: setting[-1])
    monkeypatch.setattr(pyproj.network, "set_network_enabled", setting.append)

    def watched(*systems, **options):
        seen.append(setting[-1])
        return make(*systems, **options)

    monkeypatch.setattr(pyproj.Transformer, "from_crs", watched)
    gb.read_sensors(frame)
    assert (seen, setting[-1]) == ([False], True)
