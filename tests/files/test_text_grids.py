"""GeoEAS names, and the grids of GSLIB and ESRI."""

import numpy as np
import pytest

import gmrfbench as gb

ESRI = (
    "ncols 6\nnrows 3\nxllcorner 1000\nyllcorner 2000\ncellsize 30\nNODATA_value 0\n"
    "7 8 9 8 7 6\n5 6 0 6 4 5\n2 3 4 3 1 2\n"
)
SIX_ROWS = "9 4 1\n7 8 2\n3 5 3\n6 1 4\n2 2 5\n8 7 6\n"
THREE_BY_TWO = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]]


@pytest.mark.parametrize("name", ["Na ppm", "Nd", "137 Cs", "NA", "1990", "Cd, 0 to 20 cm"])
@pytest.mark.parametrize("count", ["3", "3 variables", "3  ! columns", "3 6 1 1"])
def test_geoeas_names_may_look_like_anything(read, count, name):
    sensors = read(f"Survey\n{count}\nx\ny\n{name}\n{SIX_ROWS}", values=3)
    assert (sensors.value_names, sensors.values.tolist()) == ((name,), [[1, 2, 3, 4, 5, 6]])
    assert sensors.layout.points[0].tolist() == [9, 4]


@pytest.mark.parametrize(
    ("text", "sensors"),
    [
        ("id x y\n2 1 3\nB 1 2\nC 3 4\nD 1 1\n", 4),
        ("x y v\n2 1 3\nNA 5 6\n4 NA 6\n7 8 9\n", 2),
        ("id x y\n3 1 3\nB 1 2\nC 3 4\nD 1 1\nE 0 2\n", 5),
        ("x y\n2 5\n# moved\n# twice\n3 7\n", 2),
        ("x y\n1 5\n2 6\n3 7\n", 3),
        ("Survey\n2 fields\nx y\nm m\n1 2\n3 4\n", 2),
    ],
)
def test_a_plain_table_is_not_geoeas(read, text, sensors):
    found = read(text)
    assert (len(found.layout), "GeoEAS" in found.notes[0]) == (sensors, False)


@pytest.mark.parametrize("names", ["a\nb\nv", "x\ny\nv", "lon\nlat\nv", "row\ncol\nv"])
def test_the_variables_of_a_gslib_grid_are_no_coordinates(read, names):
    sensors = read(f"Grid\n3 3 2 1\n{names}\n{SIX_ROWS}", values="v")
    assert (sensors.layout.space, sensors.layout.points.tolist()) == ("plane", THREE_BY_TWO)
    assert sensors.values.tolist() == [[1, 2, 3, 4, 5, 6]]
    assert len(gb.build_graph("grid", sensors.layout).edges) == 7


@pytest.mark.parametrize(
    ("count", "last"),
    [
        ("1 3 2 1 100.5 200 0.5 10 2.5 1", [120.5, 202.5]),
        ("1 3 2 1 0.1E+03 0.2E+03 0.0 0.1E+02 0.5E+01 1.0 1", [120, 205]),
        ("1 3 1 2 100 0 -8 10 1 4", [120, -4]),
    ],
)
def test_a_gslib_grid_may_state_its_origin_and_sizes(read, count, last):
    layout = read(f"Grid\n{count}\nv\n1\n2\n3\n4\n5\n6\n").layout
    assert (layout.points[-1].tolist(), layout.lattice.tolist()) == (last, THREE_BY_TWO)


def test_a_shape_of_one_row_may_stand_above_scattered_points(read):
    assert read(f"Survey\n3 6 1 1\na\nb\nv\n{SIX_ROWS}", values="v").layout.points[0, 0] == 9


def test_variables_that_trace_out_the_grid_are_its_coordinates(read):
    layout = read("Grid\n3 2 2 1\nx\ny\nv\n10 50 1\n20 50 2\n10 70 3\n20 70 4\n").layout
    assert layout.points.tolist() == [[10, 50], [20, 50], [10, 70], [20, 70]]


def test_each_realisation_is_a_column(read):
    sensors = read("Grid\n1 2 2 1\nv\n" + "\n".join("12345678"), values=["v 2", "v 1"])
    assert sensors.values.tolist() == [[5, 6, 7, 8], [1, 2, 3, 4]]


@pytest.mark.parametrize(
    "text",
    [
        ESRI,
        ESRI.upper(),
        ESRI.replace("corner 1000", "center 1015").replace("corner 2000", "centre 2015"),
        ESRI.replace("cellsize 30", "dx 30,0\ndy\t30,0"),
        ESRI.replace(" 6\n5", "\n6 5").replace("5\n2", "5 2"),
        ESRI.replace(" 0", " nan"),
        ESRI.replace("value 0", "value -3.40282e+38").replace(" 0", " -3.4028234663852886e+38"),
    ],
)
@pytest.mark.parametrize("values", [(), ("value",)])
def test_an_esri_grid_has_north_up(read, text, values):
    sensors = read(text, values=values)
    points = sensors.layout.points
    assert len(points) == 17
    assert points[[0, 1, 8, -1]].tolist() == [
        [1015, 2075],
        [1045, 2075],
        [1105, 2045],
        [1165, 2015],
    ]
    assert sensors.values[:, [0, 8, -1]].tolist() == [[7, 6, 2]] * len(values)
    assert np.array_equal(points, (1015, 2075) + (30, -30) * sensors.layout.lattice)
    assert gb.build_graph("grid", sensors.layout).lengths.tolist() == [30] * 23


def test_an_esri_grid_may_be_in_degrees(read):
    text = "ncols 2\nnrows 1\nxllcenter 8\nyllcenter 50\ncellsize 0.5\n1 2\n"
    assert "give `crs='EPSG:4326'`" in read(text).notes[-1]
    assert read(text, lon="geometry.x", lat="geometry.y").layout.space == "sphere"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ESRI[:-4], "6 x 3 cells, but there are 16"),
        (ESRI.replace("cellsize 30\n", ""), "lacks dx or cellsize"),
        (ESRI.replace("cellsize 30", "cellsize 0"), r"cellsize must be a number in \(0"),
        (ESRI.replace("ncols 6", "ncols 1e9"), "20,000,000 cells at most"),
        (ESRI.replace("4 5", "4 wet"), r"'wet' in row 10 \(line 8\)"),
        ("Grid\n1 3 2 1\nvalue\n1\n2\n3\n4\n5\n", "3 x 2 x 1 cells, but it is followed by 5 rows"),
        ("Grid\n1 2 2 2\nvalue\n" + "1\n" * 8, "two dimensions"),
        ("Grid\n1\nvalue\n1\n2\n", "one variable gives no positions"),
    ],
)
def test_a_faulty_grid_is_refused(read, text, message):
    with pytest.raises(gb.InputError, match=message):
        read(text, values="value")


def test_detect_takes_a_grid(cli, tmp_path):
    (tmp_path / "height.asc").write_text(ESRI)
    found = cli(
        "detect --json --graph grid --permutations 99 --value value", tmp_path / "height.asc"
    )
    assert "read 17 sensors (ESRI grid of 6 x 3 cells of size 30)" in found.err
    assert found.status == 0


def test_a_grid_is_a_matrix_already(read):
    assert len(read(ESRI, matrix=True, values="value").layout) == 17
