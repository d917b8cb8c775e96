"""What `graph --out` and `simulate --out` write: it reads back, and nothing else is touched."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb
from gmrfbench.contracts import progress
from gmrfbench.files import export, writer

geopandas = pytest.importorskip("geopandas")
rasterio = pytest.importorskip("rasterio")
pytest.importorskip("pyarrow")

FIELD = "--graph mst --correlation exponential --snr-db 0"
MODEL = {"graph": "mst", "correlation": "exponential", "snr_db": 0}
IDS = ["007", "=1+1", "Łódź, PL", "#4"]
VECTORS = [".gpkg", ".shp", ".geojson", ".parquet"]


def opened(path):
    return geopandas.read_parquet(path) if path.suffix == ".parquet" else geopandas.read_file(path)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def survey(tmp_path):
    """Save four stations, and one with no position, in a coordinate system."""

    def save(crs, name="survey.gpkg"):
        heights = [0, 0, 10, 20, 30] if crs == 4978 else None
        points = geopandas.points_from_xy(
            [19, 19, 19.1, 19.3, 19.2], [52, 52, 52, 52.2, 53], heights
        )
        frame = geopandas.GeoDataFrame({"station": ["gone", *IDS]}, geometry=points, crs=4979)
        frame = frame.to_crs(crs)
        frame.loc[0, "geometry"] = None
        frame.to_file(tmp_path / name)
        return tmp_path / name

    return save


@pytest.fixture
def sites(tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y\n01,0,0\n02,3,4\n03,3,5\n")
    return tmp_path / "sites.csv"


@pytest.mark.parametrize("suffix", VECTORS)
@pytest.mark.parametrize("crs", [2180, 3857, 4326, "+proj=laea +lat_0=52 +lon_0=19 +ellps=GRS80"])
def test_sensors_keep_their_ids_and_system(cli, survey, tmp_path, suffix, crs):
    source, out = survey(crs), tmp_path / f"out{suffix}"
    assert cli("simulate", FIELD, "--points", source, "--out", out).status == 0
    theirs, ours = opened(source)[1:], opened(out)
    assert np.array_equal(ours.get_coordinates(), theirs.get_coordinates())
    assert np.allclose(ours.to_crs(4326).get_coordinates(), theirs.to_crs(4326).get_coordinates())
    layout, back = gb.read_sensors(source).layout, gb.read_sensors(out, values="value")
    assert np.array_equal(back.layout.points, layout.points)
    assert back.layout.ids.tolist() == ours["id"].tolist() == IDS
    error = np.abs(back.values - gb.simulate(points=layout, **MODEL).values).max()
    assert error <= (1e-15 if suffix == ".shp" else 0)


@pytest.mark.parametrize("suffix", [*VECTORS, ".csv"])
def test_edges_keep_ids_and_system_and_read_back(cli, survey, tmp_path, suffix):
    source, out = survey(3857), tmp_path / f"edges{suffix}"
    built = cli("graph --graph mst --json", source, "--out", out).json
    assert cli("graph --json", source, "--edges", out).json["edges"] == built["edges"]
    edges = pd.read_csv(out, dtype={"source_id": str}) if suffix == ".csv" else opened(out)
    assert list(edges)[:5] == ["source", "target", "length", "source_id", "target_id"]
    assert edges[["source", "target"]].to_numpy().tolist() == [[1, 2], [2, 3], [3, 4]]
    assert edges["source_id"].tolist() == ["007", "'=1+1" if suffix == ".csv" else "=1+1", IDS[2]]
    assert edges["length"].tolist() == pytest.approx(built["lengths"], rel=1e-15)
    if suffix != ".csv":
        ends = opened(source).get_coordinates().loc[[1, 2, 2, 3, 3, 4]]
        assert edges.crs == 3857 and np.array_equal(edges.get_coordinates(), ends)


@pytest.mark.parametrize(
    ("crs", "names"),
    [(2180, "x y value id"), (3857, "lon lat value x y id"), (4978, "lon lat value x y z id")],
)
def test_csv_adds_the_own_coordinates_and_ids_last(cli, survey, tmp_path, crs, names):
    source, out = survey(crs), tmp_path / "out.txt"
    assert cli("simulate", FIELD, "--points", source, "--out", out).status == 0
    assert list(pd.read_csv(out)) == names.split()
    layout = gb.read_sensors(source).layout
    for back in (gb.read_sensors(out).layout, gb.read_sensors(out, crs=crs).layout):
        assert np.array_equal(back.points, layout.points) and back.ids.tolist() == IDS


@pytest.mark.parametrize("suffix", [*VECTORS, ".tif"])
def test_a_process_reads_back_as_planar(cli, tmp_path, suffix):
    out = tmp_path / f"out{suffix}"
    assert cli("simulate --process lattice --n 9 --snapshots 2", FIELD, "--out", out).status == 0
    drawn = gb.simulate(process="lattice", n=9, snapshots=2, **MODEL)
    back = gb.read_sensors(out, values=["value1", "value2"])
    order = np.lexsort(back.layout.points.T[::-1])
    assert (back.layout.space, back.layout.crs) == ("plane", None)
    assert back.layout.points[order] == pytest.approx(drawn.layout.points, abs=1e-14)
    assert back.values[:, order] == pytest.approx(drawn.values, abs=1e-15)


@pytest.mark.parametrize("suffix", VECTORS)
def test_a_graph_with_no_edges_is_an_empty_layer(cli, sites, tmp_path, suffix):
    assert cli("graph --graph radius:r=0.1", sites, "--out", tmp_path / f"e{suffix}").status == 0
    assert len(opened(tmp_path / f"e{suffix}")) == 0


def test_a_geotiff_is_north_up_with_gaps_where_no_sensor_stands(tmp_path):
    points = np.array([(15, 10), (45, 10), (105, 10), (15, 30)]) + 500_000
    layout = gb.Layout(points, crs="EPSG:2180", ids=list("abcd"))
    notes = export.write_sensors(layout, {"t": np.arange(4.0)}, tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as grid:
        assert grid.transform[:6] == (30, 0, 500_000, 0, -20, 500_040)
        assert (grid.crs.to_epsg(), grid.descriptions) == (2180, ("t",))
        np.testing.assert_array_equal(grid.read(1), [[3, *[np.nan] * 3], [0, 1, np.nan, 2]])
    assert notes == ["a GeoTIFF has no place for the sensors' ids"]
    (tmp_path / "a.tif.ovr").write_text("overviews")
    assert (
        "an earlier file" in export.write_sensors(layout, {"t": np.ones(4)}, tmp_path / "a.tif")[1]
    )


@pytest.mark.parametrize(
    ("shape", "transform"),
    [
        ((3, 4), (0.1, 0, 10.3, 0, -0.1, 50.7)),
        ((3, 4), (0.3, 0.1, 10, 0.1, -0.3, 50)),
        ((1, 4), (0.1, 0, 10.3, 0, -0.1, 50.7)),
    ],
)
def test_a_geotiff_keeps_the_grid_of_its_source(cli, tmp_path, shape, transform):
    source, out = tmp_path / "in.tif", tmp_path / "out.tif"
    options = {"crs": "EPSG:4326", "transform": rasterio.Affine(*transform), "dtype": "uint8"}
    with rasterio.open(source, "w", "GTiff", *shape[::-1], 1, **options) as grid:
        grid.write(np.ones((1, *shape), np.uint8))
    assert cli("simulate", FIELD, "--points", source, "--out", out).status == 0
    with rasterio.open(out) as grid:
        assert (grid.shape, grid.crs.to_epsg()) == (shape, 4326)
        assert grid.transform[:6] == pytest.approx(transform, abs=1e-13)


@pytest.mark.parametrize(
    ("command", "name", "message"),
    [
        ("graph --graph mst sites.csv", "a.tif", "holds no edges"),
        (f"simulate {FIELD} --process poisson --n 30", "a.tif", "holds a lattice"),
        (f"simulate {FIELD} --points sites.csv --snapshots 300", "a.shp", "at most 254 columns"),
        ("graph --graph mst sites.csv --plot a.svg", "a.svg", "the same file"),
    ],
)
def test_what_cannot_be_written_is_refused_before_the_work(
    cli, sites, monkeypatch, command, name, message
):
    monkeypatch.chdir(sites.parent)
    for work in ("simulate", "build_graph"):
        monkeypatch.setattr(gb, work, None)
    assert message in cli(command, "--out", name).refusal
    assert list(contents(sites.parent)) == ["sites.csv"]


@pytest.mark.parametrize("name", ["survey.shp", "survey.dbf", "survey.prj", "survey.SHP"])
def test_no_part_of_an_input_is_replaced(cli, survey, tmp_path, name):
    source = survey(2180, "survey.shp")
    before = contents(tmp_path)
    assert "input" in cli("graph --graph mst", source, "--out", tmp_path / name).refusal
    assert "input" in cli("simulate", FIELD, "--points", source, "--out", tmp_path / name).refusal
    assert contents(tmp_path) == before


@pytest.mark.parametrize("stray", ["out.dbf", "out.prj", "out.DBF", "out.qix"])
@pytest.mark.parametrize("after_our_own", [False, True])
def test_a_side_file_of_the_users_stops_a_shapefile(cli, sites, tmp_path, stray, after_our_own):
    command = ("graph --graph mst", sites, "--out", tmp_path / "out.shp")
    if after_our_own:
        assert cli(*command).status == 0
    (tmp_path / stray).write_text("mine")
    before = contents(tmp_path)
    assert f"{stray} would be lost" in cli(*command).refusal
    assert contents(tmp_path) == before


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_our_own_output_is_replaced_whole(cli, survey, sites, tmp_path, suffix):
    out = tmp_path / f"out{suffix}"
    for source in (survey(2180), sites):
        assert cli("graph --graph mst", source, "--out", out).status == 0
    assert (len(opened(out)), opened(out).crs) == (2, None)


def test_the_layers_of_a_geopackage_are_not_lost(cli, survey, sites, tmp_path):
    theirs, ours = survey(2180, "edges.gpkg"), tmp_path / "out.gpkg"
    assert cli("simulate", FIELD, "--points", sites, "--out", ours).status == 0
    before = contents(tmp_path)
    assert "would be lost ('edges')" in cli("graph --graph mst", sites, "--out", theirs).refusal
    assert "would be lost ('sensors')" in cli("graph --graph mst", sites, "--out", ours).refusal
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("suffix", "step"), [*((".shp", step) for step in range(11)), (".gpkg", 0), (".csv", 0)]
)
@pytest.mark.parametrize("has_moved", [False, True])
def test_an_interrupt_leaves_the_old_files_or_the_new(
    tmp_path, monkeypatch, suffix, step, has_moved
):
    out, moves, move = tmp_path / f"out{suffix}", [], Path.replace
    export.write_sensors(gb.Layout([(5e5, 4e5)], crs="EPSG:2180"), {"t": np.ones(1)}, out)
    before = contents(tmp_path)

    def interrupted(source, target):
        moves.append(target)
        if len(moves) != step + 1 or has_moved:
            move(source, target)
        if len(moves) == step + 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        export.write_sensors(gb.Layout([(1, 2), (3, 4)]), {"t": np.ones(2)}, out)
    if has_moved and suffix != ".shp":
        assert (len(gb.read_sensors(out).layout), contents(tmp_path).keys()) == (2, before.keys())
    else:
        assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("layout", "column", "message"),
    [
        (gb.Layout([(1, 2)], ids=["x" * 300]), "t", "cannot hold the data"),
        (gb.Layout([(1, 2)]), "denoised_value", "too long a name"),
        (gb.Layout([(1, 2)], crs="EPSG:1"), "t", "is not known"),
    ],
)
def test_a_shapefile_that_would_lose_something_is_not_written(tmp_path, layout, column, message):
    with pytest.raises(gb.InputError, match=message):
        export.write_sensors(layout, {column: np.ones(1)}, tmp_path / "a.shp")
    assert contents(tmp_path) == {}


def test_scattered_whole_numbers_are_no_lattice(tmp_path):
    layout = gb.Layout([(0, 0), (1, 1), (700, 20), (30, 900)])
    with pytest.raises(gb.InputError, match="holds a lattice"):
        export.write_sensors(layout, {"t": np.ones(4)}, tmp_path / "a.tif")


def test_a_missing_value_is_null_in_geojson(tmp_path):
    export.write_sensors(
        gb.Layout([(1, 2)], "sphere"), {"t": np.array([np.nan])}, tmp_path / "a.geojson"
    )
    document = json.loads((tmp_path / "a.geojson").read_text())
    assert "crs" not in document and document["features"][0]["properties"] == {"t": None}


def test_csv_is_written_as_pandas_would_and_counts_its_rows(tmp_path, monkeypatch):
    rng, counts, advance = np.random.default_rng(0), [], progress.Task.advance
    layout = gb.Layout(rng.normal(size=(5, 2)) * (1e-7, 1e17), ids=[*IDS, "a\rb"])
    values = {"=v": np.array([1, np.nan, -0.0, 1 / 3, 1e300])}
    monkeypatch.setattr(writer, "_CELLS_PER_STEP", 4)
    monkeypatch.setattr(progress.Task, "advance", lambda t: (advance(t), counts.append(t.done)))
    export.write_sensors(layout, values, tmp_path / "ours.csv")
    assert counts == [1, 2, 3, 4, 5]
    frame = pd.DataFrame(export.sensor_columns(layout) | values)[["x", "y", "=v", "id"]]
    frame = frame.assign(id=frame["id"].map(writer._escaped)).rename(columns={"=v": "'=v"})
    frame.to_csv(tmp_path / "usual.csv", index=False, lineterminator="\r\n")
    assert (tmp_path / "ours.csv").read_bytes() == (tmp_path / "usual.csv").read_bytes()
