"""The times of a log: spellings, zones, the change of the clocks, and steps."""

import datetime

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb

STATIONS = pd.DataFrame({"id": ["A", "B", "C"], "x": [0, 1, 2], "y": [0, 0, 1]})
VIENNA = {"zone": "Europe/Vienna"}
NIGHT = [f"2024-10-27 {clock}" for clock in ("01:30", "02:30", "02:30", "03:30", "24:00")]


def read(times, stations="A", **options):
    """Read a log whose readings are the numbers of its rows."""
    columns = times if isinstance(times, dict) else {"time": times}
    frame = pd.DataFrame(columns).assign(station=stations)
    return gb.read_log(frame.assign(value=range(len(frame))), stations=STATIONS, **options)


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S.%f", "%Y/%m/%d %H:%M"),
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H.%M", "%m-%d-%y %I:%M%p"),
        *("%d-%b-%Y %H:%M", "%B %d, %Y at %I:%M %p", "%a %b %d %H:%M:%S %Y", "%d%b%Y:%H:%M:%S"),
        *("%Y%m%dT%H%M%S", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y%m%d %H%M", "%Y-%m-%d_%H-%M-%S"),
        *("%H:%M %d/%m/%Y", "%A, %d %B %Y %Hh%M", "%d.%m.%Y, %H:%M Uhr", "%Y %m %d %H %M"),
    ],
)
def test_spellings_against_strftime(pattern):
    minutes = np.random.default_rng(0).choice(10**6, 40, replace=False)
    start = datetime.datetime(2023, 6, 1)
    times = [start + datetime.timedelta(minutes=int(each)) for each in (*minutes, 1440, 2160)]
    assert read([time.strftime(pattern) for time in times]).times.tolist() == sorted(times)


@pytest.mark.parametrize(
    ("cell", "label"),
    [
        ("2024-05-31", "2024-05-31"),
        ("20240531", "2024-05-31"),
        (20240531, "2024-05-31"),
        (2024053114, "2024-05-31T14:00:00"),
        ("2024-05-31T14", "2024-05-31T14:00:00"),
        ("31. März 2024", "2024-03-31"),
        ("May 31st, 2024", "2024-05-31"),
        ("31 May 2024 2 pm", "2024-05-31T14:00:00"),
        ("5/31/2024 12:05 a.m.", "2024-05-31T00:05:00"),
        ("2024-05", "2024-05-01"),
        ("2024-12-31 24:00", "2025-01-01"),
        ("2024-05-31T14:30:00,25", "2024-05-31T14:30:00.250000"),
        ("2024-05-31T14:30:00Z", "2024-05-31T14:30:00+00:00"),
        ("2024-05-31 14:30 UTC", "2024-05-31T14:30:00+00:00"),
        ("2024-05-31T14:30-0330", "2024-05-31T14:30:00-03:30"),
        ("2024-05-31 14:30:00+02", "2024-05-31T14:30:00+02:00"),
        ("2024-05-31T14:30:00+02:00[Europe/Vienna]", "2024-05-31T14:30:00+02:00"),
        ("Fri, 31 May 2024 14:30:00 GMT+0200", "2024-05-31T14:30:00+02:00"),
        (1717165800, "2024-05-31T14:30:00+00:00"),
        (1717165800.5, "2024-05-31T14:30:00.500000+00:00"),
        (1717165800123, "2024-05-31T14:30:00.123000+00:00"),
        (17, "17"),
        ("0.25", "0.25"),
    ],
)
def test_one_spelling(cell, label):
    assert read([cell]).labels == (label,)


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": ["31/05/2024"] * 2, "Time": ["00:10", "24:00"]},
        {"Uhrzeit": ["0:10", "24:00"], "Datum": ["31.05.2024"] * 2},
        {"date": [20240531] * 2, "time": [10, 2400]},
        {"date": ["2024-05-31"] * 2, "hour": [0, 24], "minute": [10, 0]},
        {"Year": 2024, "Month": [5, 6], "Day": [31, 1], "hh": 0, "mm": [10, 0]},
        {
            "date": [datetime.datetime(2024, 5, 31)] * 2,
            "time": [datetime.time(0, 10), datetime.timedelta(days=1)],
        },
    ],
)
def test_times_in_several_columns(columns):
    assert read(columns).labels == ("2024-05-31T00:10:00", "2024-06-01T00:00:00")


DAYS = ["2024-05-31", "2024-06-01"]


@pytest.mark.parametrize(
    "columns",
    [
        {"date": DAYS, "week": 22},
        {"date": DAYS, "doy": [152, 153]},
        {"date": DAYS, "run_time": 12},
        {"date": DAYS, "end_date": None},
        {"station_start_date": "2020-01-15", "station_end_date": None, "time": DAYS},
        {"date": ["31052024", "01062024"]},
        {"date": [5312024, 6012024]},
        {"date": [310524, 10624]},
    ],
)
def test_days_among_other_columns_and_in_digits(columns):
    log = read(columns, value="value")
    assert (list(log.labels), log.values.ravel().tolist()) == (DAYS, [0, 1])


def test_digits_that_sort_as_times_stay_numbers():
    assert read({"date": [200511, 200512]}).labels == ("200511", "200512")
    assert read({"step": [310524]}).labels == ("310524",)
    assert read({"step": [310524, 10624]}, date_order="dmy").labels == tuple(DAYS)


def test_a_column_that_adds_the_time_of_day_goes_before_the_date():
    log = read({"date": DAYS[0], "start_time": [f"{DAYS[0]} 10:00", f"{DAYS[0]} 11:00"]})
    assert log.labels == ("2024-05-31T10:00:00", "2024-05-31T11:00:00")


@pytest.mark.parametrize("time", [None, "dd,mm,yy"])
def test_the_names_of_the_parts_settle_their_order(time):
    log = read({"dd": 10, "mm": [12, 11], "yy": [13, 24]}, time=time)
    assert log.labels == ("2013-12-10", "2024-11-10")


def test_columns_that_count_within_a_year_can_be_chosen():
    assert read({"year": 2024, "doy": [5, 6]}, time="doy", value="value").labels == ("5", "6")


def test_days_of_a_spreadsheet_need_the_heading_date():
    assert read({"Date": [45443.604166667]}).labels == ("2024-05-31T14:30:00",)
    assert read([45443]).labels == ("45443",)


def test_an_index_of_times_needs_no_name():
    for index in (pd.DatetimeIndex(DAYS), pd.PeriodIndex(DAYS, freq="D")):
        log = gb.read_log(pd.DataFrame({"A": 1, "B": 2}, index), stations=STATIONS)
        assert log.labels == tuple(DAYS)


def test_columns_of_times_can_be_named():
    log = read({"a": ["10:00", "11:00"], "start": "2024-01-01", "b": "2024-05-31"}, time="b,a")
    assert log.labels[0] == "2024-05-31T10:00:00"


@pytest.mark.parametrize(
    ("order", "first"), [("dmy", "2005-04-03"), ("mdy", "2005-03-04"), ("ymd", "2003-04-05")]
)
def test_ambiguous_dates_are_refused_with_the_option(order, first):
    with pytest.raises(gb.InputError, match=f"'03/04/05' in row 0, which may be.*'{order}'"):
        read(["03/04/05", "03/04/06"])
    assert read(["03/04/05", "03/04/06"], date_order=order).labels[0] == first


def test_one_date_settles_the_order_of_all():
    assert read(["01/02/2024", "13/02/2024"]).labels[0] == "2024-02-01"
    assert read(["01/02/24", "01/13/24"]).labels[0] == "2024-01-02"


@pytest.mark.parametrize(
    ("times", "options", "words"),
    [
        (["13/02/2024", "02/14/2024"], {}, "row 1, which is no date with the day first, as '13/"),
        (["13/02/2024"], {"date_order": "mdy"}, "no date with the month first"),
        (["24/01/13", "24/01/14"], {}, "which may be"),
        (["2024-02-28", "2024-02-30"], {}, "'2024-02-30' in row 1.*`drop_rows=1`"),
        (["2024-02-28 24:30"], {}, "where a time such as"),
        (["2024-02-28 13:00 pm"], {}, "where a time such as"),
        (["2024-05-31+02:00"], {}, "where a time such as"),
        (["2024-05-31 08:00-09:00", "2024-05-31 09:00-10:00"], {}, "of a span, keep only"),
        (["2024-05-31 08:00-20:00"], {}, "of a span, keep only"),
        ({"year": [2024, 2025], "doy": [366, 1]}, {}, "year and doy make no date"),
        ({"month": [12, 1], "day": [31, 1]}, {}, "month and day make no date"),
        ({"year": [2024], "week": [2]}, {"time": "year,week"}, "year and week make no date"),
        ({"date": ["01022024"]}, {}, "which may be"),
        ([1], {"id": "time"}, "holds the times, not the stations"),
        (["2024-05-31 10:00", "9999-12-31 23:59"], VIENNA, "'9999-12-31 23:59' in row 1"),
        (["10:30"], {}, "has no date"),
        ([1717165800, 1717165860, 17171], {}, "row 2, where the other times are Unix seconds"),
        (["2024-05-31 10:00Z", "2024-05-31 11:00"], {}, "row 1, which has no offset.*`zone`"),
        (["2024-05-31 10:00 CST"], {}, "CST may mean several offsets"),
        (["2024-03-31 02:30"], VIENNA, "the clocks of Europe/Vienna skip"),
        ([1], VIENNA, "plain numbers"),
        ([1], {"zone": "Europe/Viena"}, "did you mean 'Europe/Vienna'"),
        ([1], {"step": "1h"}, "must be one too"),
        (["2024-05-31"], {"step": 5}, "needs a unit"),
        (["2024-05-31"], {"step": "1m"}, "takes a span"),
    ],
)
def test_refusals(times, options, words):
    with pytest.raises(gb.InputError, match=words):
        read(times, **options)


def test_mixed_offsets_are_instants():
    times = ["2024-10-27T02:30+01:00", "2024-10-27T02:45+02:00", "2024-10-27T01:00Z"]
    assert read(times).values.ravel().tolist() == [1, 2, 0]
    assert read(times).labels[-1] == "2024-10-27T03:30:00+02:00"
    assert read(times, **VIENNA).labels[-1] == "2024-10-27T02:30:00+01:00"
    assert len(read(["2024-03-09 07:00-05:00", "2024-03-10 08:00-04:00"]).times) == 2


def test_zones_in_abbreviations_and_headings():
    log = read(["2024-10-27 02:30 CET", "2024-10-27 02:30 CEST"], **VIENNA)
    assert log.values.ravel().tolist() == [1, 0]
    log = read({"Time (UTC)": ["2024-05-31 10:00"]}, **VIENNA)
    assert log.labels == ("2024-05-31T12:00:00+02:00",)


def test_the_clocks_go_back():
    log = read(NIGHT, **VIENNA)
    assert log.values.ravel().tolist() == [0, 1, 2, 3, 4]
    utc = log.times.tz_convert("UTC").strftime("%H:%M").tolist()
    assert utc == ["23:30", "00:30", "01:30", "02:30", "23:00"]
    assert read(NIGHT[::-1], **VIENNA).values.ravel().tolist() == [4, 3, 2, 1, 0]
    assert len(read(NIGHT, step="1h", **VIENNA).times) == 5


@pytest.mark.parametrize("options", [{}, {"repeats": "mean"}, {"repeats": "mean", "step": "1h"}])
def test_the_repeated_hour_is_named_and_never_averaged(options):
    with pytest.raises(gb.InputError, match=r"2024-10-27 02:30 comes twice.*`zone="):
        read(NIGHT, **options)


def test_a_repeated_hour_shows_through_jitter():
    times = [f"2024-11-03 {clock}" for clock in ("00:10:02", "01:10:01", "01:10:04", "02:10:00")]
    with pytest.raises(gb.InputError, match="comes twice"):
        read(times, step="1h", repeats="mean")
    assert "warning: it seems that 2024-11-03 01:10 comes twice" in read(times).notes[-1]
    assert not any("twice" in note for note in read(times[:2] + times[3:]).notes)
    assert len(read(times, step="1h", zone="America/New_York").times) == 4
    assert len(read(times, step="1h", repeats="mean", zone="UTC").times) == 3


@pytest.mark.parametrize("order", [["time", "station"], ["station", "time"], ["clock", "station"]])
def test_the_repeated_hour_in_any_sorted_log(order):
    times = pd.date_range("2024-10-26 22:00", periods=24, freq="20min", tz="Europe/Vienna")
    rows = pd.MultiIndex.from_product([times, list("ABC")], names=["time", "station"]).to_frame(
        False
    )
    rows = rows.assign(clock=rows["time"].dt.strftime("%Y-%m-%d %H:%M"), value=range(72))
    rows = rows.sort_values(order, kind="stable").drop(columns="time")
    log = gb.read_log(rows, stations=STATIONS, **VIENNA)
    assert log.times.tolist() == times.tolist()
    assert log.values.ravel().tolist() == list(range(72))
    with pytest.raises(gb.InputError, match="in no order that tells which is meant"):
        gb.read_log(rows.sample(frac=1, random_state=0), stations=STATIONS, **VIENNA)


def test_jitter_across_the_edges_of_the_repeated_hour():
    clocks = ("00:00:01", "01:00:02", "01:59:58", "02:00:01", "02:59:58", "04:00:00")
    log = read([f"2024-10-27 {clock}" for clock in clocks], step="1h", **VIENNA)
    assert log.times.tolist() == list(pd.date_range("2024-10-26 22:00Z", periods=6, freq="h"))


def test_a_station_that_missed_the_first_round():
    log = read([NIGHT[0], *[NIGHT[1]] * 3], list("AAAB"), **VIENNA)
    np.testing.assert_array_equal(log.values[:, 1], [np.nan, np.nan, 3])


def test_jittered_clocks():
    hours = pd.date_range("2024-05-31", periods=10, freq="h")
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-900, 900, 30), "s")
    times, stations = hours.repeat(3) + jitter, list("ABC") * 10
    assert "few stations share a time" in read(times, stations).notes[-1]
    log = read(times, stations, step="1h")
    assert log.times.tolist() == hours.tolist()
    assert log.values.ravel().tolist() == list(range(30))


def test_days_follow_the_calendar():
    hours = pd.date_range("2024-10-26", "2024-10-28 23:00", freq="h", tz="Europe/Vienna")
    log = read(hours, step="1d", repeats="first")
    assert log.labels == ("2024-10-26", "2024-10-27", "2024-10-28")
    assert log.values.ravel().tolist() == [0, 24, 49]
    assert read(["2024-05-30 23:59:58", "2024-06-01 15:00"], step="1d").labels == (
        "2024-05-31",
        "2024-06-01",
    )


def test_absent_times_are_pointed_out():
    assert "1 gap with no row, the longest from 3 to 9" in read([1, 2, 3, 9]).notes[-1]


@pytest.mark.parametrize(
    ("until", "steps"),
    [
        ("2024-05-31", 24),
        ("31 May 2024", 24),
        (20240531, 24),
        (datetime.date(2024, 5, 31), 24),
        (datetime.datetime(2024, 5, 31), 1),
        ("2024-05-31 00:00", 1),
        ("2024-05-31T10:30Z", 13),
        ("2024-05", 24),
        ("2024", 48),
        ("2023", 0),
    ],
)
def test_steps_until(until, steps):
    log = read(pd.date_range("2024-05-31", periods=48, freq="h"), **VIENNA)
    assert log.steps_until(until) == steps


def test_steps_until_refuses_what_it_cannot_place():
    assert read([1, 2, 3]).steps_until("2") == 2
    for times, until, words in [
        ([1], "2024-05-31", "plain numbers"),
        (["2024-05-31"], "01/06/2024", "several orders"),
        (["2024-05-31"], "soon", "is no time"),
        (["2024-05-31"], 12, "is no time"),
        (["2024-05-31"], "2024-05-31T00:00Z", "has a zone"),
    ]:
        with pytest.raises(gb.InputError, match=words):
            read(times).steps_until(until)
