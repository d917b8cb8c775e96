"""Ordinary tables that look like something else, and ambiguous ones that must not pass unnoted."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import diags_array

import gmrfbench as gb


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return gb.read_sensors(tmp_path / "data.csv", **options)

    return read


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    "first", ["1/15/2024", "5/15/2024", "05/06/2024", "05:00", "1:1", "5-Field0"]
)
def test_a_first_cell_that_starts_like_a_count_is_no_geoeas_header(read, first, separator):
    rows = [f"{first},S{row},40.{row},-99.{row},{row}" for row in range(20)]
    text = "\n".join(["date,station,lat,lon,v", *rows]).replace(",", separator)
    assert read(text, values="v").values.tolist() == [list(range(20))]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "lat_deg,lat_min,lon_deg,lon_min\n51,30,-0,15\n51,30,0,15",
            {},
            [[-0.25, 51.5], [0.25, 51.5]],
        ),
        ("Latitude,Longitude,N or S,E or W\n51,1,S,W\n51,1,N,E", {}, [[-1, -51], [1, 51]]),
        ("lat,lon,lat_h,lon_h\n51,1,S,W\n51,1,N,E", {}, [[-1, -51], [1, 51]]),
        ("active,lat,lon,wind\nN,51,1,W\nN,52,2,E", {}, [[1, 51], [2, 52]]),
        (
            "lat_d,lat_m,lon_d,lon_m\n51,30,1,15\n52,0,2,45",
            {"lat": 1, "lon": 3},
            [[1.25, 51.5], [2.75, 52]],
        ),
        (
            "lat,lon,v\n51 30 0 N,1 15 0 W,0.5\n52 0 0 N,2 45 0 E,1.5",
            {},
            [[-1.25, 51.5], [2.75, 52]],
        ),
        ("lat;lon;v\nN 51 30.0;W 1 15.0;5\nN 52 0.0;E 2 45.0;6", {}, [[-1.25, 51.5], [2.75, 52]]),
    ],
)
def test_degrees_keep_their_signs_and_parts(read, text, options, expected):
    assert read(text, **options).layout.points.tolist() == expected


def test_minutes_are_not_taken_for_degrees_nor_hemispheres_passed_over(read):
    parts = read("lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\n51,30,0,1,15,0\n52,0,0,2,45,0")
    assert parts.layout.points.tolist() == [[1.25, 51.5], [2.75, 52]]
    assert noted(read("lat,lon,v,hemisphere\n51,1,1,S\n52,2,2,N"), "hemisphere is not used")


@pytest.mark.parametrize("name", ["t", "reading_time", "created_at", "round"])
def test_the_times_of_a_log_are_named_whatever_they_are_called(name):
    rows = [(time, x, x * x % 5, x + time / 7) for time in (1, 2, 3) for x in range(8)]
    sensors = gb.read_sensors(pd.DataFrame(rows, columns=[name, "x", "y", "v"]), values="v")
    assert noted(sensors, f"and differ in {name};")


def test_a_survey_of_two_sites_on_several_days_is_no_log():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(size=(16, 2)), columns=["x", "y"])
    frame = frame.assign(site=["A", "B"] * 8, date=np.repeat([f"2024-05-0{d}" for d in "1234"], 4))
    assert not noted(gb.read_sensors(frame), "one moment")


def test_row_numbers_that_could_be_ids_get_a_warning():
    class Weights:
        id_order, sparse = (0, 1, 2, 3), diags_array([1.0, 1, 1], offsets=1).tocsr()

    for ids, is_doubted in (([3, 0, 2, 1], True), ([0, 1, 2, 3], False), ([7, 9, 8, 6], False)):
        graph = gb.build_graph(Weights, gb.Layout(np.eye(4)[:, :2] + np.c_[0:4], ids=ids))
        assert noted(graph, "in another order") == is_doubted


def test_a_gal_file_finds_the_column_that_it_names(cli, tmp_path):
    (tmp_path / "w.gal").write_text("0 3 layer POLY_ID\n1 2\n2 3\n2 1\n1\n3 1\n1\n")
    (tmp_path / "s.csv").write_text("POLY_ID,x,y\n2,0,0\n1,1,0\n3,2,0\n")
    found = cli("graph --json", tmp_path / "s.csv", "--edges", tmp_path / "w.gal").json
    assert found["edges"] == [[0, 1], [1, 2]]


def test_swapped_axes_get_a_warning(read):
    pytest.importorskip("pyproj")
    text = "x,y\n5500000,450000\n5500100,450100\n5500300,450000"
    assert noted(read(text, crs=32632), "y swapped")
    assert not noted(read(text, crs=32632, x="y", y="x"), "y swapped")


def test_whole_ids_that_were_saved_as_floats_are_whole(read):
    assert read("id,x,y\n4.40e+01,0,0\n7.30e+01,1,1").layout.ids.tolist() == [44, 73]
