"""GIS files and Parquet that other programs wrote, whole and damaged."""

import json
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing, suppress

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb

geopandas = pytest.importorskip("geopandas")
rasterio = pytest.importorskip("rasterio")
shapely = pytest.importorskip("shapely")
pytest.importorskip("pyarrow")

POINTS = [[500_000.25, 400_000.5], [500_030.0, 400_040.0], [500_100.0, 400_000.0]]
NORTH_UP = rasterio.Affine(30, 0, 500_000, 0, -30, 400_000)


def stations(geometry=None):
    columns = {"station": ["007", "Łódź", "C"], "t": [1.5, np.nan, -2.0]}
    shapes = shapely.points(POINTS) if geometry is None else geometry
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=2180)


def saved(frame, path, **options):
    (frame.to_parquet if path.suffix == ".parquet" else frame.to_file)(path, **options)
    return path


def raster(path, bands, *, scales=None, names=None, **options):
    count, height, width = bands.shape
    options = {"crs": "EPSG:2180", "transform": NORTH_UP, "dtype": bands.dtype} | options
    with rasterio.open(path, "w", "GTiff", width, height, count, **options) as grid:
        grid.write(bands)
        grid.scales, grid.descriptions = scales or grid.scales, names or grid.descriptions
    return path


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.gpkg", {}),
        ("a.shp", {}),
        ("a.shp", {"encoding": "cp1250"}),
        ("a.geojson", {}),
        ("a.parquet", {}),
        ("a.parquet", {"geometry_encoding": "geoarrow"}),
    ],
)
def test_points_come_with_their_ids_and_system(tmp_path, name, options):
    path = saved(stations(), tmp_path / name, **options)
    before = sorted(tmp_path.iterdir())
    sensors = gb.read_sensors(path, values="t", keep_gaps=True)
    assert sensors.layout.points.tolist() == POINTS
    assert (sensors.layout.ids.tolist(), sensors.layout.crs) == (["007", "Łódź", "C"], "EPSG:2180")
    np.testing.assert_array_equal(sensors.values, [[1.5, np.nan, -2]])
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.parquet"])
def test_multipoints_heights_and_absent_shapes(tmp_path, name):
    shapes = [shapely.MultiPoint([(1, 2, 9), (3, 4, 8)]), None, shapely.MultiPoint([(5, 6, 7)])]
    sensors = gb.read_sensors(saved(stations(shapes), tmp_path / name), values="geometry.z")
    assert sensors.layout.points.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert (sensors.layout.ids.tolist(), *sensors.values.tolist()) == (
        ["007", "007", "C"],
        [9, 8, 7],
    )


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.parquet"])
def test_areas_are_refused(tmp_path, name):
    path = saved(stations(shapely.buffer(shapely.points(POINTS), 1)), tmp_path / name)
    with pytest.raises(gb.InputError, match="row 0 is a Polygon, not a point"):
        gb.read_sensors(path)


@pytest.mark.parametrize("name", ["a!b.gpkg", "points.zip", "points.csv", "a?b=c#d", "GPKG:x"])
def test_the_content_tells_the_format_whatever_the_name(tmp_path, name):
    path = saved(stations(), tmp_path / "a.gpkg").rename(tmp_path / name)
    assert gb.read_sensors(path).layout.points.tolist() == POINTS


@pytest.mark.parametrize("name", ["pointer.gpkg", "pointer.shp", "pointer.tif", "pointer.vrt"])
def test_a_file_that_points_to_another_is_not_followed(tmp_path, name):
    source = f"<SrcDataSource>{saved(stations(), tmp_path / 'a.gpkg')}</SrcDataSource>"
    layer = f'<OGRVRTLayer name="a">{source}</OGRVRTLayer>'
    (tmp_path / name).write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    with pytest.raises(gb.InputError):
        gb.read_sensors(tmp_path / name)


def test_a_table_that_stands_for_another_file_is_refused(tmp_path):
    path = saved(stations(), tmp_path / "a.gpkg")
    definition = f"CREATE VIRTUAL TABLE v USING VirtualOGR('{tmp_path / 'b.gpkg'}')"
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)", [definition])
    with pytest.raises(gb.InputError, match="'v' refers to another file"):
        gb.read_sensors(path)


def test_a_layer_is_the_only_one_of_points_or_is_chosen(tmp_path):
    path = saved(stations(shapely.buffer(shapely.points(POINTS), 1)), tmp_path / "a.gpkg")
    saved(stations(), path, layer="June")
    assert "layer 'June'" in gb.read_sensors(path).notes[0]
    saved(stations()[:2], path, layer="July")
    with pytest.raises(gb.InputError, match=r"several layers \('June', 'July'\).*`layer`"):
        gb.read_sensors(path)
    assert [len(gb.read_sensors(path, layer=name).layout) for name in ("july", 2)] == [2, 3]
    with pytest.raises(gb.InputError, match="did you mean 'July'"):
        gb.read_sensors(path, layer="Jully")
    with pytest.raises(gb.InputError, match="`sheet` does not apply to a GeoPackage"):
        gb.read_sensors(path, sheet=1)


def test_edits_that_another_program_still_holds_are_read(tmp_path):
    path = saved(stations(), tmp_path / "a.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("UPDATE a SET t = 7")
        assert gb.read_sensors(path, values="t").values.tolist() == [[7, 7, 7]]


def test_the_parts_of_a_shapefile(tmp_path):
    path = saved(stations(), tmp_path / "a.shp")
    saved(stations()[:2], tmp_path / "b.shp")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, "a.shp")
    for name in ("a.shx", "a.dbf", "a.zip"):
        with pytest.raises(gb.InputError, match=r"give (its|the) \.shp file"):
            gb.read_sensors(tmp_path / name)
    (tmp_path / "a.prj").rename(tmp_path / "a.PRJ")
    assert gb.read_sensors(path).layout.crs == "EPSG:2180"
    (tmp_path / "b.dbf").replace(tmp_path / "a.dbf")
    with pytest.raises(gb.InputError, match=r"a\.dbf has 2 rows, but there are 3 shapes"):
        gb.read_sensors(path)
    (tmp_path / "a.dbf").unlink()
    assert "there is no a.dbf, so the points have no columns" in gb.read_sensors(path).notes
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(gb.InputError, match="cut short"):
        gb.read_sensors(path)
    (tmp_path / "a.shx").unlink()
    with pytest.raises(gb.InputError, match=r"lacks its index, a\.shx"):
        gb.read_sensors(path)


def test_a_shapefile_with_no_system_may_be_in_degrees(tmp_path):
    path = saved(stations(shapely.points([(10.5, 70), (11, 70), (10, 71)])), tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    assert "if they are degrees, give `crs='EPSG:4326'`" in gb.read_sensors(path).notes[-1]
    assert gb.read_sensors(path, crs="EPSG:4326").layout.space == "sphere"


def test_a_geotiff_has_a_sensor_at_the_centre_of_each_cell_with_a_value(tmp_path):
    bands = np.array([[[7, 8, 9], [5, 0, 6]]], np.int16)
    path = raster(tmp_path / "a.tif", bands, nodata=0, scales=[0.5], compress="deflate")
    layout = gb.read_sensors(path).layout
    assert (layout.rows.tolist(), layout.crs) == ([0, 1, 2, 3, 5], "EPSG:2180")
    assert layout.points[[0, -1]].tolist() == [[500_015, 399_985], [500_075, 399_955]]
    assert gb.read_sensors(path, values="value").values.tolist() == [[3.5, 4, 4.5, 2.5, 3]]
    assert gb.build_graph("grid", layout).lengths.tolist() == [30] * 4


def test_bands_are_columns(tmp_path):
    bands = np.arange(8.0).reshape(2, 2, 2)
    degrees = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 10, 0, -1, 50)}
    path = raster(tmp_path / "a.tif", bands, names=["rain", ""], **degrees)
    sensors = gb.read_sensors(path, values=["value2", "rain"])
    assert (sensors.layout.space, sensors.layout.points[0].tolist()) == ("sphere", [10.5, 49.5])
    assert sensors.values.tolist() == [[4, 5, 6, 7], [0, 1, 2, 3]]


def test_a_huge_geotiff_is_refused_before_it_is_read(tmp_path):
    options = {"dtype": "uint8", "transform": NORTH_UP, "sparse_ok": True, "tiled": True}
    rasterio.open(tmp_path / "a.tif", "w", "GTiff", 30_000, 30_000, 1, **options).close()
    with pytest.raises(gb.Unsupported, match="not 900,000,000"):
        gb.read_sensors(tmp_path / "a.tif")


def test_plain_parquet_is_a_table(tmp_path):
    frame = pd.DataFrame({"station": ["01", "02"], "lat": [70, 71], "lon": [1.5, 2], "t": [3, 4]})
    frame.set_index("station").to_parquet(tmp_path / "a.parquet")
    sensors = gb.read_sensors(tmp_path / "a.parquet", values="t")
    assert (sensors.layout.space, sensors.layout.ids.tolist()) == ("sphere", ["01", "02"])
    assert sensors.values.tolist() == [[3, 4]]


def sample(path):
    if path.suffix == ".tif":
        return raster(path, np.arange(12.0).reshape(1, 3, 4), names=["t"], compress="deflate")
    return saved(stations(), path)


@pytest.mark.parametrize(
    ("name", "library", "remedy"),
    [
        ("a.gpkg", "pyogrio", "gmrfbench[geo]"),
        ("a.shp", "pyproj", "gmrfbench[geo]"),
        ("a.tif", "rasterio", "gmrfbench[geo]"),
        ("a.parquet", "pyarrow", "pip install pyarrow"),
    ],
)
def test_a_missing_library_is_named(cli, tmp_path, monkeypatch, name, library, remedy):
    path = sample(tmp_path / name)
    monkeypatch.setitem(sys.modules, library, None)
    assert remedy in cli("graph --graph mst", path).refusal
    model = "simulate --graph mst --correlation constant --snr-db 0 --points never-read.csv --out"
    assert remedy in cli(model, tmp_path / f"new-{name}").refusal


def test_text_and_plain_geojson_import_no_gis_library(tmp_path):
    (tmp_path / "a.csv").write_text("lon,lat\n1,2\n")
    (tmp_path / "a.json").write_text(json.dumps({"type": "Point", "coordinates": [1, 2]}))
    code = (
        "import sys, gmrfbench as gb, gmrfbench.files.export; "
        "gb.read_sensors('a.csv'); gb.read_sensors('a.json'); "
        "print({'numba', 'pyogrio', 'pyproj', 'rasterio'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).strip() == b"set()"


def mutated(content, rng):
    """Cut the bytes, or overwrite or remove a few where they are not padding."""
    data = bytearray(content)
    at = int(rng.choice(np.flatnonzero(np.frombuffer(content, np.uint8))))
    size = int(rng.choice([1, 1, 2, 4, 8]))
    match rng.integers(5):
        case 0:
            del data[at:]
        case 1:
            del data[at : at + size]
        case 2:
            data[at : at + size] = bytes([rng.choice([0, 0x7F, 0xFF])]) * size
        case _:
            data[at : at + size] = rng.bytes(size)
    return data


@pytest.mark.parametrize(
    "part", ["a.gpkg", "a.shp", "a.shx", "a.dbf", "a.prj", "a.tif", "a.parquet", "a.geojson"]
)
def test_a_damaged_file_gives_sensors_or_an_input_error(tmp_path, part):
    damaged = tmp_path / part
    is_side = damaged.suffix in (".shx", ".dbf", ".prj")
    path = sample(tmp_path / "a.shp" if is_side else damaged)
    content, rng, tries, readings = damaged.read_bytes(), np.random.default_rng(0), 40, []
    for _ in range(tries):
        damaged.write_bytes(mutated(content, rng))
        with suppress(gb.InputError):
            readings.append(gb.read_sensors(path, values="t").values)
    assert all(np.isfinite(values).all() for values in readings)
    assert len(readings) < tries or part == "a.prj"  # which only ever costs a note
