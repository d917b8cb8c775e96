"""Regions from every source, and the grids that cover them."""

import itertools
import json
import math
import sys

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb
from gmrfbench.contracts.layout import EARTH_RADIUS_KM
from gmrfbench.files.coverage import Coverage
from gmrfbench.files.regions import read_region

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")

PLANE = gb.Layout([(0, 0), (10, 10)])
GLOBE = gb.Layout([(0, 0), (10, 10)], "sphere")
OUTER = [(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)]
HOLE = [(2, 2), (4, 2), (4, 4), (2, 4), (2, 2)]
ISLAND = [(20, 0), (22, 0), (20, 2)]
PROBES = np.array([(1, 1), (3, 3), (10, 5), (11, 5)], float)


def vertices(*rings):
    return pd.DataFrame([vertex for ring in rings for vertex in ring], columns=["x", "y"])


def saved(path, shapes, crs=None):
    frame = geopandas.GeoDataFrame(geometry=shapes, crs=crs)
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_file(path)
    return path


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp", ".parquet", ".txt"])
def test_every_format_keeps_the_hole(tmp_path, suffix):
    path = tmp_path / f"area{suffix}"
    if suffix == ".txt":
        vertices(OUTER, HOLE).to_csv(path, sep=" ", header=False, index=False)
    else:
        saved(path, [shapely.Polygon(OUTER, [HOLE])])
    region = read_region(path, PLANE)
    assert (region.area, region.bounds) == (96, (0, 0, 10, 10))
    assert region.contains(PROBES).tolist() == [True, False, True, False]
    assert "1 polygon with 1 hole" in region.notes[0]


@pytest.mark.parametrize("rings", [(OUTER, HOLE, ISLAND), (HOLE, OUTER, ISLAND)])
def test_a_ring_inside_another_is_a_hole_and_the_last_may_stay_open(rings):
    assert read_region(vertices(*rings), PLANE).area == 98


def test_an_island_in_a_hole_is_kept_in_any_order_of_the_rings():
    islet = [(2.5, 2.5), (3.5, 2.5), (3.5, 3.5), (2.5, 3.5), (2.5, 2.5)]
    for rings in itertools.permutations([OUTER, HOLE, islet]):
        assert read_region(vertices(*rings), PLANE).area == 97


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n0,0\n1,1\n1,0\n0,1\n", "crosses itself"),
        ("x,y\n0,0\n1,1\n", "three different vertices"),
        ("x,y\n0,0\n1,NA\n1,1\n0,1\n", r"row 1 \(line 3\) has no position"),
        ("lon,lat\n0,0\n1,0\n1,1\n", "no coordinate system"),
        ('{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}', "needs polygons"),
        ('{"type": "Point", "coordinates": [0, 0]}', "needs polygons"),
        ('{"type": "Polygon", "coordinates": [[0, "a"]]}', "damaged"),
    ],
)
def test_what_is_no_region_is_refused(tmp_path, content, message):
    (tmp_path / "area.txt").write_text(content)
    with pytest.raises(gb.InputError, match=rf"area\.txt: .*{message}"):
        read_region(tmp_path / "area.txt", PLANE)


def test_a_region_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "shapely", None)
    with pytest.raises(gb.Unsupported, match=r"gmrfbench\[geo\]"):
        read_region(vertices(OUTER), PLANE)


def test_the_layer_of_polygons_is_found_and_converted(tmp_path):
    square = geopandas.GeoSeries([shapely.box(180_000, 330_000, 181_000, 331_000)], crs=28992)
    square.centroid.to_file(tmp_path / "both.gpkg", layer="wells")
    square.to_crs(4326).to_file(tmp_path / "both.gpkg", layer="border")
    sensors = gb.Layout([(180_500, 330_500)], crs="EPSG:28992")
    region = read_region(tmp_path / "both.gpkg", sensors)
    assert region.bounds == pytest.approx(tuple(square.total_bounds), abs=0.05)
    assert region.area == pytest.approx(1e6, rel=1e-4)
    with pytest.raises(gb.InputError, match="no coordinate system"):
        read_region(tmp_path / "both.gpkg", gb.Layout(sensors.points))


def test_geojson_with_metres_and_no_system_is_planar(tmp_path):
    shape = {"type": "Polygon", "coordinates": [(1000 * np.array(OUTER)).tolist()]}
    (tmp_path / "a.geojson").write_text(json.dumps(shape))
    assert read_region(tmp_path / "a.geojson", gb.Layout([(5, 5)], crs="EPSG:28992")).area == 1e8
    with pytest.raises(gb.InputError, match="the sensors are in degrees"):
        read_region(tmp_path / "a.geojson", GLOBE)


def test_a_region_that_is_cut_at_the_date_line_is_joined():
    halves = [shapely.box(170, 0, 180, 30), shapely.box(-180, 0, -160, 30)]
    region = read_region(geopandas.GeoSeries(halves, crs=4326), GLOBE)
    assert region.bounds == (170, 0, 200, 30)
    probes = np.array([(-170.0, 5), (190, 5), (175, 5), (0, 5)])
    assert region.contains(probes).tolist() == [True, True, True, False]
    assert region.area == pytest.approx(EARTH_RADIUS_KM**2 * math.radians(30) / 2)


def test_a_crossed_polygon_of_a_gis_is_mended_with_a_note():
    bow = geopandas.GeoSeries([shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])])
    region = read_region(bow, PLANE)
    assert region.area == 2 and "mended 1 invalid polygon" in region.notes[1]


@pytest.mark.parametrize(
    ("longitudes", "latitudes", "step", "box"),
    [
        ([171, -172], [1, 9], 5, (170, 0, 190, 10)),
        ([200, 214], [1, 9], 5, (200, 0, 215, 10)),
        ([355, 4], [1, 9], 5, (-5, 0, 5, 10)),
        (range(20, 380, 30), [-60, 60] * 6, 10, (-180, -90, 180, 90)),
        (range(20, 380, 30), [61, 79] * 6, 10, (-180, 60, 180, 80)),
        (range(20, 380, 30), [-60, 60] * 6, 7, (-180, -92, 177, 90)),
    ],
)
def test_a_grid_on_the_sphere_is_compact_or_goes_round(longitudes, latitudes, step, box):
    sensors = gb.Layout(np.column_stack([longitudes, latitudes]), "sphere")
    assert Coverage.of(sensors, step).grid.box == box


def test_strips_hold_each_cell_of_a_region_once_in_reading_order():
    coverage = Coverage.of(PLANE, 0.1, read_region(vertices(OUTER, HOLE), PLANE))
    strips = [coverage.cells(strip).points for strip in coverage.strips(1000)]
    assert len(strips) == 10 and max(map(len, strips)) <= 1100
    centres = [round(0.05 + 0.1 * at, 2) for at in range(100)]
    expected = [[x, y] for y in centres[::-1] for x in centres if not (2 < x < 4 and 2 < y < 4)]
    assert np.vstack(strips).tolist() == expected
    assert 300 < len(coverage.sample(500)) <= 500


def test_a_step_in_the_wrong_unit_gets_a_warning():
    assert Coverage.of(GLOBE, 50).notes == (
        "warning: a step of 50 is more than the whole width, 10 degrees",
    )


@pytest.mark.parametrize("step", [1e-3, 1e-300, 5e-324])
def test_a_mistyped_step_is_refused_with_a_likely_one(step):
    with pytest.raises(gb.Unsupported, match=r"at most 20,000,000 cells.*try `grid=0\.02`"):
        Coverage.of(PLANE, step)
