"""Readings below a limit of detection, and marks in single precision."""

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb


def survey(*cells):
    return "x;y;zinc\n" + "".join(f"{row};0;{cell}\n" for row, cell in enumerate(cells))


def warnings_of(sensors):
    return [note for note in sensors.notes if "limit of detection" in note]


@pytest.mark.parametrize("low", ["ND", "n.d.", "<0.5", "< 0.5", "≤0.5", "<LOD", "BDL", "ND <0.5"])
def test_dropping_low_readings_is_warned_of(read, low):
    sensors = read(survey(low, 1.5, low, 2), values="zinc")
    assert sensors.values.tolist() == [[1.5, 2]]
    (warning,) = warnings_of(sensors)
    assert "2 of 4 in zinc; dropping them biases the result" in warning
    assert "`below_limit`" in warning


@pytest.mark.parametrize(
    ("choice", "low"),
    [
        ("limit", [0.5, 2]),
        ("half", [0.25, 1]),
        (0, [0, 0]),
        ("0.1", [0.1] * 2),
        ("0,125", [0.125] * 2),
    ],
)
@pytest.mark.parametrize("mark", ".,")
def test_a_value_stands_for_low_readings(read, mark, choice, low):
    text = survey("<0.5", 3, "<2", "NA").replace(".", mark)
    sensors = read(text, values="zinc", below_limit=choice)
    assert sensors.values.tolist() == [[low[0], 3, low[1]]]
    assert "in their place" in warnings_of(sensors)[0]
    assert "biases" not in warnings_of(sensors)[0]


@pytest.mark.parametrize(
    ("cell", "choice", "message"),
    [
        ("ND", "half", r"'ND' in row 0 \(line 2\), which states no limit"),
        ("<-5", "half", "no limit above 0"),
        ("<1,000", "limit", "may mark decimals or thousands"),
        (">100", 0, "dropping the highest readings biases"),
        *((1, wrong, "takes a number, limit or half") for wrong in ("third", "nan", True, 1e999)),
    ],
)
def test_what_cannot_stand_for_a_low_reading_is_refused(read, cell, choice, message):
    with pytest.raises(gb.InputError, match=message):
        read(survey(cell, 3), values="zinc", below_limit=choice)


def test_nd_may_be_declared_to_mean_no_data(read):
    sensors = read(survey("ND", 3), values="zinc", missing="nd", below_limit=0)
    assert (sensors.values.tolist(), warnings_of(sensors)) == ([[3]], [])
    assert warnings_of(read(survey("<0.5", 3), values="zinc", missing="<0.5"))


def test_what_stands_for_a_low_reading_is_not_missing(read):
    sensors = read(survey("ND", 9, 3), values="zinc", missing=9, below_limit=9)
    assert sensors.layout.rows.tolist() == [0, 2]


def test_nothing_stands_for_a_coordinate(read):
    sensors = read("x,y,v\nND,1,ND\n2,3,ND\n", values="v", below_limit=0)
    assert (sensors.layout.points.tolist(), sensors.values.tolist()) == ([[2, 3]], [[0]])
    with pytest.raises(gb.InputError, match="x holds '<1'"):
        read("x,y,v\n<1,1,5\n2,3,4\n", below_limit="half")


def test_first_rows_of_low_readings_are_no_titles(read):
    text = "0 0 <1 <2\n1 0 <1 <2\n2 1 3 4\n3 3 5 6\n4 4 7 8\n"
    sensors = read(text, x=1, y=2, values=4, below_limit="half")
    assert sensors.values.tolist() == [[1, 1, 4, 6, 8]]


def test_all_columns_share_one_warning(read):
    (warning,) = warnings_of(read("1,ND,3\n<2,5,ND\n4,5,6\n", matrix=True, values="value"))
    assert "1 of 3 in column 1, 1 of 3 in column 2, 1 of 3 in column 3" in warning


def test_a_frame_may_hold_low_readings():
    frame = pd.DataFrame({"x": [0, 1], "y": [0, 0], "v": ["<0.5", 2.0]})
    assert gb.read_sensors(frame, values="v", below_limit="half").values.tolist() == [[0.25, 2]]


def readings(values):
    return pd.DataFrame({"x": range(1, len(values) + 1), "y": 1, "v": values})


SINGLE = np.array([1, -999.9, 3], np.float32)


@pytest.mark.parametrize(
    "values",
    [
        SINGLE,
        SINGLE.astype(np.float16),
        SINGLE.astype(float),
        pd.array(SINGLE, "Float32"),
        pd.Series(list(SINGLE), dtype=object),
        pd.Categorical(SINGLE),
        ["1", "-999.900024", "3"],
    ],
)
def test_a_mark_is_found_in_single_precision(values):
    assert gb.read_sensors(readings(values), values="v", missing=-999.9).values.tolist() == [[1, 3]]


@pytest.mark.parametrize("mark", ["-3.4028235e38", "-3.40282e+38"])
def test_the_least_single_is_found_by_its_usual_spellings(mark):
    frame = readings([1, float(np.finfo(np.float32).min)])
    assert gb.read_sensors(frame, values="v", missing=mark).values.tolist() == [[1]]


@pytest.mark.parametrize(
    ("mark", "value"), [(-999.9, -999.9001), (0, 1e-50), (1e-50, 0), (99999999, 1e8), (1e300, 1)]
)
def test_a_value_near_a_mark_stays(mark, value):
    assert gb.read_sensors(readings([value]), values="v", missing=mark).values.tolist() == [[value]]


def test_a_sentinel_in_single_precision_is_pointed_out():
    assert "give `missing=-999.9`" in gb.read_sensors(readings(SINGLE), values="v").notes[-1]


def test_nothing_stands_for_a_coordinate_of_any_name(read):
    sensors = read("a,b,v\nND,1,5\n2,3,ND\n4,5,6\n", x="a", y="b", values="v", below_limit=0)
    assert sensors.layout.rows.tolist() == [1, 2]
