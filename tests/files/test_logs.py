"""Long and wide logs: their columns, stations, repeats and growth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import gmrfbench as gb
from gmrfbench.files import body
from gmrfbench.files.logs import gathering

NAN = np.nan
STATIONS = "code,x,y\nA,0,0\nB,3,4\nC,6,1\n"
LONG = "time,station,pm\n2024-05-01,A,1.5\n2024-05-01,B,2\n2024-05-02,B,4\n2024-05-02,A,\n"
VALUES = [[1.5, 2], [NAN, 4]]


@pytest.fixture
def read(tmp_path):
    """Read a log with this content, beside a file of stations unless that is None."""

    def read(content, stations=STATIONS, **options):
        path = tmp_path / "log.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if stations is not None:
            options["stations"] = tmp_path / "stations.txt"
            options["stations"].write_text(stations, encoding="utf-8")
        return gb.read_log(path, **options)

    return read


def noted(log, words):
    return any(words in note for note in log.notes)


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        LONG.replace("\n", "\r\n").encode("utf-16"),
        LONG.replace(",", ";").replace(".", ","),
        LONG.replace(",\n", ",NA\n").replace(",", " ").replace(".", ","),
        LONG.partition("\n")[2],
        "# " + LONG,
        "Exported,2024-06-01,\nDate:,2024\n\n" + LONG + "Total,,7.5\n",
        LONG.replace("pm\n", "pm\n,,ug/m3\n"),
        LONG.replace("2\n", "2\ntime,station,pm\n# restarted\n"),
        LONG.replace("station", "where").replace("time", "when"),
        "pm,station,time\n,A,2024-05-02\n1.5,A,2024-05-01\n2,B,2024-05-01\n4,B,2024-05-02\n",
        "id,time,site,pm\n1,2024-05-01,A,1.5\n2,2024-05-01,B,2\n3,2024-05-02,B,4\n",
        "time,site,pm\n1,2024-05-01,A,1.5\n2,2024-05-01,B,2\n3,2024-05-02,B,4\n",
        "time,A,B\n2024-05-01,1.5,2\n2024-05-02,,4\n",
        ",B,A\n2024-05-02,4,\n2024-05-01,2,1.5\n",
        "A B\n2024-05-01 1.5 2\n2024-05-02 NA 4\n",
        "time,A (ppm),b,remark\n2024-05-01,1.5,2,\n2024-05-02,,4,cleaned\n",
        "time,A,B\n2024-05-01,1.5,\n2024-05-01,,2\ntime,A,B\n2024-05-02,,4\n",
        "time,A,B,C\n2024-05-01,1.5,2,\n2024-05-02,,4,\nMean,1.5,3,\n",
    ],
)
def test_forms_of_one_log(read, text):
    log = read(text)
    assert log.labels == ("2024-05-01", "2024-05-02")
    assert log.layout.ids.tolist() == ["A", "B"]
    assert log.layout.points.tolist() == [[0, 0], [3, 4]]
    assert_array_equal(log.values, VALUES)


@pytest.mark.parametrize(
    "text",
    [
        "t,station,x,y,pm\n1,A,0,0,1.5\n1,B,3,4,2\n2,B,3,4,4\n",
        "t,station,x,y,pm\n1,A,0,0,1.5\n2,B,,,4\n1,B,3,4,2\n",
        "t,x,y,pm\n1,0,0,1.5\n1,3,4,2\n2,3,4,4\n",
        "1,A,0,0,1.5\n1,B,3,4,2\n2,B,3,4,4\n",
    ],
)
def test_positions_in_the_log(read, text):
    log = read(text, None)
    assert log.labels == ("1", "2")
    assert log.layout.points.tolist() == [[0, 0], [3, 4]]
    assert_array_equal(log.values, VALUES)


def test_a_station_keeps_its_earliest_position(read):
    log = read("t,id,lon,lat,v\n2,A,9,52,1\n1,A,8°30'E,52,1\n1,B,7,50,1\n", None)
    assert log.layout.space == "sphere"
    assert log.layout.points.tolist() == [[8.5, 52], [7, 50]]
    assert noted(log, "the last position of A is far from the first")


@pytest.mark.parametrize(
    "text",
    [
        "step,station,v\n1,007,1\n1,7,2\n1,NA,3\n1,1.10,4\n1,1.1,5\n",
        "step,where,v\n1,007,1\n1,7,2\n1,NA,3\n1,1.10,4\n1,1.1,5\n",
        "step,007,7,NA,1.10,1.1\n1,1,2,3,4,5\n",
    ],
)
def test_names_stay_text(read, text):
    log = read(text, "id,x,y\n1.1,5,0\n7,2,0\nNA,3,0\n007,1,0\n1.10,4,0\n")
    assert log.layout.ids.tolist() == ["007", "1.1", "1.10", "7", "NA"]
    assert_array_equal(log.values[0], log.layout.points[:, 0])


def test_a_spreadsheet_may_have_dropped_the_zeros(read):
    log = read("t,id,v\n1,007,1\n1,012,2\n", "id,x,y\n12,2,0\n7,1,0\n")
    assert_array_equal(log.values[0], log.layout.points[:, 0])
    assert noted(log, "took 007 for 7")


def test_a_station_may_be_named_as_a_part_of_a_time(read):
    log = read("date,BE,HH\n2024-05-01,9,17\n", "id,x,y\nBE,0,0\nHH,1,0\n")
    assert (log.labels, log.values.tolist()) == (("2024-05-01",), [[9, 17]])


def test_whole_readings_are_not_taken_for_stations(read):
    log = read("t,pm,where\n1,2,1\n1,30,2\n1,50,3\n", "id,x,y\n1,0,0\n2,1,0\n3,2,1\n")
    assert log.values.tolist() == [[2, 30, 50]]


def test_brackets_may_say_what_was_measured(read):
    log = read("t,A (no),A (no2),B (no),C (no2)\n1,1,2,3,4\n", value="no")
    assert (log.layout.ids.tolist(), log.values.tolist()) == (["A", "B"], [[1, 3]])


def test_a_mean_of_two_quantities_is_warned_of(read):
    text = "t,id,what,v\n1,A,pm,3\n1,A,no2,4\n"
    assert noted(read(text, repeats="mean"), "warning: two of those readings differ in what")
    assert not noted(read(text.replace("no2", "pm"), repeats="mean"), "warning")


def test_the_key_is_found_or_asked_for(read):
    text, stations = "t,station,v\n1,1,10\n1,2,20\n", "old,new,x,y\n1,2,5,0\n2,1,6,0\n"
    with pytest.raises(gb.InputError, match="those of old or new; give `station_key`"):
        read(text, stations)
    assert read(text, stations, station_key="new").layout.rows.tolist() == [1, 0]


def test_stations_without_a_position_are_named(read):
    log = read(LONG + "2024-05-03,C,1\n2024-05-04,D,junk\n", STATIONS.replace("6,1", ","))
    assert_array_equal(log.values, VALUES)
    assert noted(log, "warning: left out 2 stations without a position: C, D")


def test_marks_limits_and_dropped_rows(read):
    text = "t,id,v\n1,A,-999\n1,B,<0.5\nx,B,y\n2,A,<0.5\n2,B,off\n"
    log = read(text, missing=[-999, "off"], below_limit="half", drop_rows=2)
    assert_array_equal(log.values, [[NAN, 0.25], [0.25, NAN]])
    assert noted(log, "2 of 5 in v")
    assert noted(read("t,A,B\n1,-999,2\n2,3,4\n"), "give `missing=-999`")


@pytest.mark.parametrize(("repeats", "kept"), [("mean", 3), ("first", 1), ("last", 6)])
@pytest.mark.parametrize(
    "text",
    [
        "t,id,v\n10.2,A,6\n9.9,A,1\n10,A,2\n10.3,A,\n10,B,5\n",
        "t,A,B\n10.2,6,\n9.9,1,\n10,2,5\n10.3,,\n",
    ],
)
def test_repeats(read, text, repeats, kept):
    with pytest.raises(gb.InputError, match=r"A has 3 readings at 10, .*`repeats='mean'`"):
        read(text, step=1)
    assert read(text, step=1, repeats=repeats).values.tolist() == [[kept, 5]]


@pytest.mark.parametrize(
    ("text", "stations", "words"),
    [
        (LONG, None, "coordinates are missing.*`stations`"),
        ("t,A,B\n1,2,3\n", None, "coordinates are missing.*`stations`"),
        (LONG, "id,x,y\nP,0,0\n", "no column holds any of the log's stations, which are A, B"),
        ("t,P,Q,R\n1,.5,.5,.5\n", STATIONS, "neither the names of the columns"),
        (LONG, STATIONS + "A,1,1\n", r"station A has one position in row 0 \(line 2\)"),
        ("t,A,B,A\n1,2,3,4\n", STATIONS, "several columns are named A"),
        ("t,A,B\n1,2,3\nt,B,A\n2,3,2\n", STATIONS, "a header with other columns"),
        ("t,id,pm,no2\n1,A,2,3\n", STATIONS, "readings may be any of pm, no2"),
        ("t,id,what,v\n1,A,pm,3\n1,A,no2,4\n", STATIONS, r"differ in what \(pm and no2\)"),
        (LONG.replace(",4\n", ",oops\n"), STATIONS, r"pm holds 'oops' in row 2 \(line 4\)"),
        ("time,station,pm\n", STATIONS, "no row"),
        ("time,station,pm\n2024-05-01,A,\n", STATIONS, "no reading of pm"),
        ("id,x,y,pm\nA,0,0,1\n", None, "cannot tell the times"),
    ],
)
def test_refusals(read, text, stations, words):
    with pytest.raises(gb.InputError, match=words):
        read(text, stations)


def test_too_many_cells_are_refused(read, monkeypatch):
    monkeypatch.setattr(gathering, "MAX_CELLS", 3)
    with pytest.raises(gb.Unsupported, match="give `step`"):
        read(LONG)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
def test_a_log_that_is_cut_anywhere_gives_only_whole_rows(read, encoding):
    start = "time,x,y,station,pm\r\n2024-05-01,0,0,Süd,1.5\r\n"
    content = (start + "2024-05-12,0,0,Süd,17.25\r\n").encode(encoding)
    whole = len(content) - len("\n".encode(encoding.replace("16", "16-le").replace("le-be", "be")))
    for end in range(len(start.encode(encoding)), len(content) + 1):
        log = read(content[:end], None)
        assert log.layout.ids.tolist() == ["Süd"]
        assert log.values.ravel().tolist() == ([1.5, 17.25] if end >= whole else [1.5])
    assert noted(read(content[:-8], None), "left out the last line")


def test_fixed_decimals_prove_a_last_line_whole(read):
    text = "t,A,B\n" + "\n".join(f"{step},1.25,{step}.75" for step in range(40))
    assert read(text).values[-1].tolist() == [1.25, 39.75]
    for cut in range(1, 13):
        assert read(text[:-cut]).values[-1].tolist() == [1.25, 38.75]


def test_names_that_look_alike(read):
    log = read("t,id,x,y,v\n1,S\u00fcd,0,0,1\n2,Su\u0308d,0,0,1\n3,S\u00dcD,0,0,1\n", None)
    assert log.layout.ids.tolist() == ["SÜD", "Süd"]
    assert noted(log, "Süd and SÜD count as two stations")


def random_log(seed):
    """Return readings with gaps and stations that come and go, and the stations."""
    rng = np.random.default_rng(seed)
    times = pd.date_range("2024-02-28 20:00", periods=rng.integers(5, 40), freq="90min")
    names = sorted(rng.choice(["007", "7", "NA", "a b", "Süd", "x,y", "1e3"], 4, replace=False))
    values = rng.normal(size=(len(times), 4)) * 10.0 ** rng.integers(-3, 6)
    values[1:-1, 1:][rng.random((len(times) - 2, 3)) < 0.3] = NAN
    values[:2, 1] = values[-2:, 2] = NAN
    stations = pd.DataFrame({"station": names, "x": rng.random(4), "y": rng.random(4)})
    return pd.DataFrame(values, times.rename("time"), pd.Index(names, name="station")), stations


@pytest.mark.parametrize("seed", range(6))
def test_long_wide_and_shuffled_agree(read, seed, monkeypatch):
    monkeypatch.setattr(body, "_CELLS_AT_ONCE", 50)
    wide, stations = random_log(seed)
    long = wide.melt(ignore_index=False).dropna().reset_index()
    shuffled = long.sample(frac=1, random_state=seed)
    form = [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "date_format": "%d %b %Y %I:%M %p"}]
    form, places = form[seed % 3], stations[::-1].to_csv(index=False)
    for log in (
        read(wide.to_csv(**form), places),
        read(wide.iloc[::-1, ::-1].to_csv(**form), places),
        read(long.to_csv(index=False, **form), places),
        read(shuffled.merge(stations).to_csv(**form), None),
        gb.read_log(shuffled, stations=stations),
        gb.read_log(wide, stations=stations),
    ):
        assert log.times.tolist() == wide.index.tolist()
        assert log.layout.ids.tolist() == wide.columns.tolist()
        assert_array_equal(log.layout.points, stations[["x", "y"]])
        assert_array_equal(log.values, wide)


@pytest.mark.parametrize("seed", range(2))
def test_a_grown_log_keeps_its_earlier_steps(read, seed):
    wide, stations = random_log(seed)
    wide.index = pd.date_range("2024-10-26 23:00", periods=len(wide), freq="30min", tz="CET")
    rows = wide.rename_axis("time").melt(ignore_index=False).dropna().reset_index()
    rows = rows.merge(stations).sort_values("time", kind="stable")
    for written, options in [(None, {}), ("%d/%m/%Y %H:%M", {"zone": "Europe/Vienna"})]:
        lines = rows.to_csv(index=False, date_format=written).splitlines(keepends=True)
        whole = read("".join(lines), None, **options)
        assert whole.times.tolist() == wide.index.tolist()
        for end in range(5, len(lines), 7):
            part = read("".join(lines[:end]), None, **options)
            settled = len(part.times) - 1
            assert part.labels[:settled] == whole.labels[:settled]
            assert_array_equal(part.values[:settled], wide[part.layout.ids][:settled])


def test_text_that_appears_late_in_a_column_of_numbers(read, monkeypatch):
    monkeypatch.setattr(body, "_ROWS_AT_ONCE", 3)
    cells = ["0.1", "", "3", "4", "5", "6", "<2", "8", "9", "10", "", "12"]
    text = "t,id,v\n" + "".join(f"{step},A,{cell}\n" for step, cell in enumerate(cells))
    values = read(text, below_limit="half").values.ravel()
    assert_array_equal(values, [0.1, NAN, 3, 4, 5, 6, 1, 8, 9, 10, NAN, 12])


def test_names_stay_text_in_a_piece_of_numbers(read, monkeypatch):
    monkeypatch.setattr(body, "_ROWS_AT_ONCE", 2)
    log = read("t,id,x,y,v\n1,A,0,0,1\n1,B,1,0,2\n1,007,2,0,3\n1,1.10,3,0,4\n", None)
    assert log.layout.ids.tolist() == ["007", "1.10", "A", "B"]


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_other_formats(tmp_path, suffix):
    wide, stations = random_log(0)
    wide, path = wide.round(3), tmp_path / f"log.{suffix}"
    for frame in (wide.reset_index(), wide.melt(ignore_index=False).reset_index()):
        (frame.to_excel if suffix == "xlsx" else frame.to_parquet)(path, index=False)
        log = gb.read_log(path, stations=stations)
        assert log.times.tolist() == wide.index.tolist()
        assert_array_equal(log.values, wide)


def test_the_public_log(public_data):
    paths = public_data / "pm10_long.csv", public_data / "pm10_stations.csv"
    log = gb.read_log(paths[0], value="PM10", stations=paths[1])
    wide = pd.read_csv(paths[0]).pivot(index="time", columns="station", values="PM10")
    places = pd.read_csv(paths[1], index_col="station_european_code").loc[wide.columns]
    assert log.labels == tuple(wide.index)
    np.testing.assert_allclose(log.values, wide, rtol=1e-15)
    np.testing.assert_allclose(log.layout.points, places[["x", "y"]], rtol=1e-15)
