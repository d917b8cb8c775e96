"""Angles, longitudes past 360, ids, strays and logs, in tables of text."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import gmrfbench as gb


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        path = tmp_path / "sensors.csv"
        path.write_text(text + "\n", encoding="utf-8")
        return gb.read_sensors(path, **options)

    return from_text


def noted(sensors, words):
    return [note for note in sensors.notes if words in note]


@pytest.mark.parametrize(
    "text",
    [
        "lat,NS,lon,EW,t\n51.5,N,0.1,W,10\n51.5,N,0.1,E,14",
        "lat,a,lon,b,t\n51.5,n,0.1,West,10\n51.5,North,0.1,e,14",
        "a,lat,b,lon,t\nN,51.5,W,0.1,10\nN,51.5,E,0.1,14",
        "lat,lon,t,GPSLongitudeRef\n51.5,0.1,10,W\n51.5,0.1,14,E",
        "lat,N/S,lon,E/W,t\n51.5,N,-0.1,W,10\n51.5,N,0.1,E,14",
        "lat;NS;lon;EW;t\n51°30';N;0°06';W;10\n51°30';N;0°06';E;14",
        "lat_deg,lat_min,lon_deg,lon_min,lon_sec,EW,t\n51,30,0,5,60,W,10\n51,30,0,6,0,E,14",
        "lat,lon,t\n51°30'N,0°6'W,10\n51°30'N,0°6'E,14",
        "Survey of May\n\nlat lon t\n51.5N 0.1W 10\n51.5N 0.1E 14",
        "lat,lon,t\n51°30'00\"N,0°06'00\"W,10\n51°30'00\"N,0°06'00\"E,14",
        "lat,lon,t\n51.5,-0.1,10\n51°30'N,0°6'E,14",
        "lat,Longitude (°W),t\n51.5,0.1,10\n51.5,359.9,14",
    ],
)
def test_hemispheres_part_two_sensors_of_london(read, text):
    sensors = read(text, values="t")
    assert sensors.layout.points[0] == pytest.approx([-0.1, 51.5])
    assert gb.build_graph("mst", sensors.layout).lengths == pytest.approx([13.84], abs=0.005)
    assert sensors.values.tolist() == [[10, 14]]


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("52°56'N", 52 + 56 / 60),
        ("52° 56' 30.5\" S", -(52 + 56 / 60 + 30.5 / 3600)),
        ("52\N{MASCULINE ORDINAL INDICATOR}56\N{PRIME}30\N{DOUBLE PRIME}", 52 + 56 / 60 + 1 / 120),
        ("52°56'30''S", -(52 + 56 / 60 + 1 / 120)),
        ("S 52 56,25", -(52 + 56.25 / 60)),
        ("-0°30'", -0.5),
        ("52:56:30", 52 + 56 / 60 + 1 / 120),
        ("52-56-30S", -(52 + 56 / 60 + 1 / 120)),
        ("52d56m30sN", 52 + 56 / 60 + 1 / 120),
        ("52 deg 56' 30\" N", 52 + 56 / 60 + 1 / 120),
        ("52 56 30s", -(52 + 56 / 60 + 1 / 120)),
        ("52,5°S", -52.5),
    ],
)
def test_degrees_minutes_and_seconds(cell, degrees):
    layout = gb.read_sensors(pd.DataFrame({"lon": [1], "lat": [cell]})).layout
    assert layout.points[0, 1] == pytest.approx(degrees, rel=1e-15)


@pytest.mark.parametrize("cell", ["52°61'N", "52.5°30'", "8°14'E", "-52°N", "12-05-24", "N52S"])
def test_what_is_no_latitude_is_refused(cell):
    with pytest.raises(gb.InputError, match=r"lat holds .* in row 1"):
        gb.read_sensors(pd.DataFrame({"lon": [1, 2], "lat": ["50°N", cell]}))


def test_a_first_row_with_nothing_but_angles_is_no_row_of_units(read):
    assert len(read("lat,lon,t,u\n50°N,1°E,,\n51°N,2°E,3,4\n52°N,3°E,5,6").layout) == 3


def test_angles_in_a_workbook(tmp_path):
    book = Workbook()
    for row in (["lat", "lon", "t"], ["52°30'S", "8°15'W", 3]):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert gb.read_sensors(tmp_path / "book.xlsx").layout.points.tolist() == [[-8.25, -52.5]]


@pytest.mark.parametrize("row", ["-51.5,N,1,E", "51.5,Q,1,E", "5130.5,N,1,E"])
def test_a_hemisphere_that_does_not_fit_is_refused(read, row):
    with pytest.raises(gb.InputError, match=r"row 1 \(line 3\) are no latitude"):
        read(f"lat,NS,lon,EW\n50,N,2,E\n{row}")


def test_a_row_with_no_hemisphere_has_no_position(read):
    assert read("lat,NS,lon,EW\n50,N,2,E\n51,,3,E\n52,S,4,W").layout.rows.tolist() == [0, 2]


def test_a_direction_of_the_wind_is_no_hemisphere(read):
    sensors = read("lat,lon,wind\n50,2,W\n51,3,E")
    assert sensors.layout.points.tolist() == [[2, 50], [3, 51]]
    assert noted(sensors, "wind is not used")


def test_the_bounds_of_a_cell_are_no_minutes(read):
    assert read("lat,lon,lat_min,lat_max\n50,2,49,51").layout.points.tolist() == [[2, 50]]


def test_longitudes_may_run_past_360(read):
    sensors = read("lon,lat\n20.5,-40\n200,0\n359.5,0\n360.5,0\n379,-35")
    assert (sensors.layout.space, sensors.layout.points[3, 0]) == ("sphere", 360.5)
    one_degree = np.radians(6371.0088)
    assert gb.build_graph([(2, 3)], sensors.layout).lengths == pytest.approx([one_degree])
    assert noted(sensors, "lon runs from 20.5 to 379")


def test_kilometres_called_longitude_stay_planar(read):
    text = "Longitude,Latitude\n340,10\n355,20\n372,30\n400,80"
    assert read(text).layout.space == "plane"
    assert read(text, lon=1, lat=2).layout.space == "sphere"


def test_a_mistyped_longitude_is_still_refused(read):
    with pytest.raises(gb.InputError, match=r"373.5 .* out of range"):
        read("lon,lat\n37.1,-1\n37.2,-2\n373.5,-3")


@pytest.mark.parametrize(
    ("cells", "ids"),
    [
        (["007", "010", "7"], ["007", "010", "7"]),
        (["1.10", "1.1", "B"], ["1.10", "1.1", "B"]),
        (["1E5", "NA", "+7"], ["1E5", "NA", "+7"]),
        (["00", "", "12"], ["00", "", "12"]),
        (["A 01", "007", "'=B"], ["A 01", "007", "=B"]),
        (["3", "10", "0"], [3, 10, 0]),
        (["3", "", "5"], ["3", "", "5"]),
    ],
)
@pytest.mark.parametrize("separator", ",;")
def test_ids_stay_as_they_are_written(read, cells, ids, separator):
    rows = [separator.join([cell, f"0{x}", "1.05"]) for x, cell in enumerate(cells)]
    sensors = read("\n".join([separator.join(["Station", "x", "y"]), *rows]))
    assert sensors.layout.ids.tolist() == ids
    assert sensors.layout.points.tolist() == [[0, 1.05], [1, 1.05], [2, 1.05]]


def test_the_ids_are_the_usual_column_that_tells_the_rows_apart(read):
    text = "site,name,tag,x,y,sensor\nA,p,u,0,0,1.5\nA,q,v,1,0,2.5\nA,r,w,NA,0,2.5"
    assert read(text).layout.ids.tolist() == ["p", "q"]
    assert read(text, id="tag").layout.ids.tolist() == ["u", "v"]
    assert read("x,y,sensor\n0,0,4\n1,0,5", values="sensor").layout.ids is None


def city(*others, spread=0.1, centre=(13.4, 52.5)):
    points = centre + spread * np.random.default_rng(0).uniform(-1, 1, (40, 2))
    return pd.DataFrame(np.vstack([points, *others]), columns=["lon", "lat"])


def test_a_position_that_means_none_is_named_with_its_distance():
    frame = city((0, 0))
    lon, lat = np.radians(frame[:40].to_numpy().T)
    nearest = 6371.0088 * np.arccos(np.cos(lon) * np.cos(lat)).min()
    (note,) = noted(gb.read_sensors(frame), "from the rest")
    assert note.startswith(f"row 40 at (0, 0) is {nearest:,.0f} km from the rest")
    assert note.endswith("`drop_rows=[40]`")
    dropped = gb.read_sensors(frame, drop_rows=[40])
    assert (len(dropped.layout), noted(dropped, "from the rest")) == (40, [])


@pytest.mark.parametrize(
    ("frame", "rows"),
    [
        (city((0, 0), spread=12), [40]),
        (city(*[(0, 0)] * 15), list(range(40, 55))),
        (city((52.5, 13.4), (0, 52.5)), [40, 41]),
        (city((-1, -1), spread=900, centre=(4e5, 5e6)).set_axis(["x", "y"], axis=1), [40]),
        (city((0, 0), spread=5, centre=(1, 2)), None),
        (city(*city(centre=(2.3, 48.8)).to_numpy()[:10]), None),
    ],
)
def test_which_positions_are_strays(frame, rows):
    notes = noted(gb.read_sensors(frame), "from the rest")
    assert [note.rpartition("give ")[2] for note in notes] == [f"`drop_rows={rows}`"] * bool(rows)


def test_the_command_line_spells_the_option_that_drops_a_stray(cli, tmp_path):
    path = tmp_path / "city.csv"
    city((0, 0), (0, 0)).to_csv(path, index=False)
    assert "give --drop-rows 40,41\n" in cli("graph --graph mst", path).err
    assert cli("graph --graph mst --json --drop-rows 40,41 --drop-rows 0", path).json["nodes"] == 39


def test_dropped_rows_may_hold_anything_and_the_others_keep_their_numbers(read):
    text = "id,x,y,v\n01,0,0,1\n02,oops,0,inf\n03,2,0,3\n04,3,0,?!\n05,4,0,5\n06,5,0,6"
    sensors = read(text, values="v", drop_rows=[1, "3-4"])
    assert sensors.layout.rows.tolist() == [0, 2, 5]
    assert sensors.layout.ids.tolist() == ["01", "03", "06"]
    assert sensors.values.tolist() == [[1, 3, 6]]
    assert sensors.notes[2:] == ("dropped 3 rows on request: rows 1, 3, 4",)
    assert read("1 2 3 4 5\n6 7 8 9 1", matrix=True, drop_rows=0).layout.rows[0] == 1


@pytest.mark.parametrize(
    ("rows", "message"),
    [(2, "run from 0 to 1"), (-1, "not '-1'"), ("1-0", "not '1-0'"), ("0-1", "leaves no sensor")],
)
def test_rows_that_cannot_be_dropped(read, rows, message):
    with pytest.raises(gb.InputError, match=message):
        read("x,y\n0,0\n1,1", drop_rows=rows)


def log(time="time", moments=("2024-05-01", "2024-05-02", "2024-05-03"), jitter=0):
    rng = np.random.default_rng(0)
    sites = np.tile(rng.uniform(0, 10, (12, 2)), (3, 1)) + jitter * rng.random((36, 2))
    columns = {time: np.repeat(moments, 12), "station": np.tile(np.arange(12), 3)}
    return pd.DataFrame(columns | {"x": sites[:, 0], "y": sites[:, 1], "value": rng.random(36)})


@pytest.mark.parametrize(
    "frame",
    [
        log(),
        log("when"),
        log("Timestamp (UTC)", [100, 160, 220]),
        log("at", pd.date_range("2024-05-01", periods=3)),
        log(jitter=1e-4),
    ],
)
def test_a_log_is_not_taken_for_a_survey_in_silence(frame):
    (note,) = noted(gb.read_sensors(frame, values="value"), "looks like a log")
    assert f"36 rows hold 12 stations, and differ in {frame.columns[0]};" in note


def test_detect_names_the_time_column_of_a_log():
    found = gb.detect(log(), "value", graph="mst", permutations=19)
    assert noted(found, "each time is a snapshot of its own")


def test_a_survey_with_dates_and_repeats_of_one_time_are_no_logs():
    assert not noted(gb.read_sensors(log().iloc[[0, 13, 26]]), "one moment")
    assert not noted(gb.read_sensors(log(moments=["2024-05-01"] * 3)), "one moment")


@pytest.mark.parametrize(
    "text",
    [
        "time,station,PM10\n2005-01-01,A,16.6\n2005-01-01,B,3\n2005-01-02,A,31.6",
        "time,station,PM10\n1,101,16.6\n1,102,3\n2,101,31.6",
    ],
)
def test_a_log_with_no_coordinates_says_so(read, text):
    with pytest.raises(gb.InputError, match=r"coordinates are missing.*each station and time"):
        read(text, values="PM10")


def test_the_plots_of_a_field_trial_are_still_coordinates(read):
    layout = read("range,plot,yield\n1,1,4.5\n1,2,5\n2,1,3", values="yield").layout
    assert layout.points.tolist() == [[1, 1], [1, 2], [2, 1]]


def test_the_public_log_has_no_coordinates(public_data):
    with pytest.raises(gb.InputError, match=r"coordinates are missing.*looks like a log"):
        gb.read_sensors(public_data / "pm10_long.csv", values="PM10")
