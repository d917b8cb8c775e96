"""Text files as people save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gmrfbench as gb
from gmrfbench.files import formats

PLAIN = "x,y,temp\n0.5,10,-1.25\n2,11.5,1200.5\n7.25,13,3\n"
POINTS = [[0.5, 10], [2, 11.5], [7.25, 13]]
TEMPS = [-1.25, 1200.5, 3]
ROWS = PLAIN.partition("\n")[2]


def european(separator):
    return PLAIN.replace(",", separator).replace(".", ",")


SAME_DATA = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "pipes": PLAIN.replace(",", " | "),
    "ragged blanks": PLAIN.replace(",", " \t ").replace("\n", " \n  "),
    "blank after comma": PLAIN.replace(",", ", "),
    "semicolons, decimal commas": european(";"),
    "blanks, decimal commas": european(" "),
    "quoted decimal commas": 'x,y,temp\n"0,5",10,"-1,25"\n2,"11,5","1200,5"\n"7,25",13,3\n',
    "thousands commas": PLAIN.replace("1200.5", '"1,200.5"'),
    "thousands points": european(";").replace("1200", "1.200"),
    "thousands blanks": european("\t").replace("1200", "1 200"),
    "minus sign": PLAIN.replace("-", "\N{MINUS SIGN}"),
    "full-width digits": PLAIN.replace("-1.25", "".join(chr(ord(c) + 0xFEE0) for c in "-1.25")),
    "Fortran exponent": PLAIN.replace("1200.5", "1.2005D+03"),
    "exponent among decimal commas": european(";")
    .replace("7,25", "7.250E+00")
    .replace("0,5;", "5.000E-01;", 1),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 with no mark": PLAIN.encode("utf-16-be"),
    "cp1252": PLAIN.replace("temp", "temp (°C)").encode("cp1252"),
    "upper case and units": "X [m],Y [m],TEMP [K]\n" + ROWS,
    "title": "Survey of 2024, north field\n\n" + PLAIN,
    "padded title": "Survey,,\n,,\n" + PLAIN,
    "title with numbers": "Origin,52.1,13.2\n" + PLAIN,
    "sep line": "sep=;\n" + european(";"),
    "row of units": "x,y,temp\nm,m,K\n" + ROWS,
    "header in a comment": "# survey\n# x, y, temp\n" + ROWS.replace(",", " "),
    "units between blanks": "x (m) y (m) temp (K)\n" + ROWS.replace(",", " "),
    "comments and empty rows": PLAIN.replace("\n2,", "\n# moved, 1, 2\n\n,,\n  \n2,"),
    "closing comment": PLAIN.replace(",", " ").replace("1200.5", "1200.5 # too warm"),
    "closing separator": "x,y,temp\n" + ROWS.replace("\n", ",\n"),
    "totals": PLAIN + "Total,34.5,1202.25\n",
    "source": PLAIN + "\nSource: our survey\n",
    "R row names": '"x" "y" "temp"\n"1" 0.5 10 -1.25\n"2" 2 11.5 1200.5\n"3" 7.25 13 3\n',
    "pandas index": ",x,y,temp\n0,0.5,10,-1.25\n1,2,11.5,1200.5\n2,7.25,13,3\n",
    "free text": 'id,x,y,temp\nA 1 2 3,0.5,10,-1.25\n"B,\n4",2,11.5,1200.5\nC #5,7.25,13,3\n',
    "an empty column below a comment": "# x,y,temp,n\n" + ROWS.replace("\n", ",\n"),
    "quoted names in a comment": '# "x","y","temp"\n' + ROWS,
    "quotes, and a blank after each comma": '"x", "y", "temp", "n"\n'
    + ROWS.replace(",", ", ").replace("\n", ', "1 2 3"\n'),
    "closing comments on all rows": "x y temp\n" + ROWS.replace(",", " ").replace("\n", " # ok\n"),
    "an empty last cell between blanks": "x y temp n\n"
    + ROWS.replace(",", " ").replace("\n", ' ""\n'),
    "GeoEAS": "Survey\n3\nX in m\nY in m\ntemp, at noon\n" + ROWS.replace(",", "  "),
}


def said(sensors):
    return "\n".join(sensors.notes)


@pytest.mark.parametrize("form", SAME_DATA)
def test_every_form_gives_the_same_sensors(read, form):
    sensors = read(SAME_DATA[form], values="temp")
    assert sensors.layout.points.tolist() == POINTS
    assert sensors.values.tolist() == [TEMPS]
    assert sensors.layout.rows.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "the file is empty"),
        ("x,y\n", {}, "no row with two numbers"),
        (b"\x89PNG\0\0\1\2", {}, "not text"),
        (b"\x1f\x8b\x08", {}, "gzip"),
        (b"PK\x03\x04cut short", {}, "no readable xlsx"),
        (PLAIN, {"values": "tmep"}, "did you mean 'temp'"),
        (PLAIN, {"values": 4}, "count from 1 to 3"),
        (PLAIN, {"x": "x"}, "one whole pair"),
        (PLAIN, {"x": "x", "y": "y", "lat": "y"}, "one whole pair"),
        (PLAIN, {"x": "x", "y": 1}, "both coordinates are x"),
        (PLAIN, {"sheet": 1}, "`sheet` does not apply to text"),
        (PLAIN, {"separator": "::"}, "one character"),
        (PLAIN, {"decimal": ";"}, "unknown decimal mark"),
        (PLAIN, {"encoding": "klingon"}, "unknown encoding"),
        (PLAIN, {"header": 9}, "past the end"),
        ("a,b,c\n" + ROWS, {}, "cannot tell the coordinates among a, b, c; give `x` and `y`"),
        ("x,x,y\n" + ROWS, {}, r"any of x \(column 1\), x \(column 2\)"),
        ("x,y,v,v\n1,2,3,4\n", {"values": "v"}, "fits columns 3, 4"),
        ("t\n\nx,y,v\n1,2,3\n\n# c\n4,5,>2\n", {"values": "v"}, r"'>2' in row 1 \(line 7\)"),
        ("x,y,v\n1,2,oops\n3,4,5\n6,7,8\n", {"values": "v"}, r"'oops' in row 0 \(line 2\)"),
        ("x,y,v\n1,2,3\n4,5,inf\n", {"values": "v"}, r"'inf' in row 1"),
        ("x,y,v\n1,2,NA\n", {"values": "v"}, "no sensor is left"),
        ("x;y\n1,234;5\n2,345;6\n", {}, r"1,234 in x, row 0 \(line 2\).* `decimal=','`"),
        ("x,y,v\n1,5,2,5,3,5\n4,5,6,5,7,5\n", {}, "line 1 looks like a header of 3 names"),
        (PLAIN + "1,2,3,4\n", {}, "line 5 has 4 cells, not 3"),
        (PLAIN + "1,2,3,4,5,6\n", {}, "line 5 has 6 cells, not 3"),
        (PLAIN + '1,2,"3\n4,5,6\n', {}, "line 5 opens a quote"),
        ("x y v\n1 2 3\n4 5\n6 7 8\n", {}, "line 3 has 2 cells, not 3; write NA"),
        ("lon,lat\n1,2\n3,-999\n5,6\n", {}, r"row 1 \(line 3\) are out of range"),
        ("a,b\n50,120\n51,121\n", {"lon": "a", "lat": "b"}, "swapped, give `lon='b'` `lat='a'`"),
        ("5 1 2 3 4\n" * 30, {}, "a table or a matrix"),
        ("5 1 2 3\n6 1 2 3\n1 1 1 1\n", {"values": "value"}, "by number, or give `matrix=True`"),
    ],
)
def test_a_refusal_names_the_cause(read, content, options, message):
    with pytest.raises(gb.InputError, match=message) as refusal:
        read(content, **options)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "options", "points"),
    [
        ("x;y\n1,234;5\n", {"decimal": ","}, [[1.234, 5]]),
        ("x;y\n1,234;5\n", {"decimal": "."}, [[1234, 5]]),
        ("x:y\n1:2\n", {"separator": ":"}, [[1, 2]]),
        ("x\ty\n1\t2\n", {"separator": "tab"}, [[1, 2]]),
        ("1,2,3\n4,5,6\n", {"header": 1, "x": "3", "y": "1"}, [[6, 4]]),
        ("x y air temp\n1 2 3\n", {"header": 0, "x": 1, "y": 2}, [[1, 2]]),
        ("ж,я\n1,2\n".encode("cp1251"), {"encoding": "cp1251", "x": "Я", "y": "ж"}, [[2, 1]]),
    ],
)
def test_an_option_settles_what_the_file_leaves_open(read, content, options, points):
    assert read(content, **options).layout.points.tolist() == points


@pytest.mark.parametrize(
    ("header", "space", "point"),
    [
        ("Northing,Easting", "plane", [2, 1]),
        ("POINT_X,POINT_Y", "plane", [1, 2]),
        ("x_km,y_km", "plane", [1, 2]),
        ("UTM_N,UTM_E", "plane", [2, 1]),
        ("row,col", "plane", [2, 1]),
        ("LAT,LNG", "sphere", [2, 1]),
        ("decimalLongitude,decimalLatitude", "sphere", [1, 2]),
    ],
)
def test_usual_names_of_coordinates(read, header, space, point):
    layout = read(f"max,{header},x_error\n9,1,2,8\n").layout
    assert (layout.space, layout.points.tolist()) == (space, [point])


def test_only_what_was_asked_for_drops_a_row(read):
    rows = "NA,1,1,1\n1,1,,1\n2,2,2,n/a\nNA,NA,NA,NA\n3,3,-9.0,3\n4,4,lost,4\n5,5,5,5\n"
    sensors = read("x,y,a,b\n" + rows, values=["A"], missing=[-9, "LOST"])
    assert sensors.layout.rows.tolist() == [2, 6]
    assert (sensors.value_names, sensors.values.tolist()) == (("a",), [[2, 5]])
    assert "dropped 2 rows without x: rows 0, 3" in sensors.notes
    assert "dropped 3 rows without a: rows 1, 4, 5" in sensors.notes


def test_repeated_sites_stay(read):
    assert len(read("x,y\n2,2\n2,2\n0,0\n").layout) == 3


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("x,y,v\n1,2,3\n4,5,-999\n", "give `missing=-999`"),
        ("x,y,v\n1,2,3\n4,5,1e31\n", "give `missing=1e+31`"),
        ("x;y;v\n1.234;2;3\n", "took the point in 1.234 as a decimal mark"),
        ("x;y;v\n1,5;2;1.234\n", "took '.' in 1.234 in v, row 0 (line 2), to mark thousands"),
        ("x,y,v,w\n1,2,3,4\n5,6,7\n8,9,1,2\n", "line 3 has 3 cells, not 4"),
        ("x,y,v\n1,2,3\n#4,5,6\n", "skipped the comment lines among the data (1)"),
        ("lon,lat,v\n372,658,1\n303,665,2\n", "read as planar"),
        ("x,y,v,é\n1,2,3,4\n".encode("cp1252"), "read as cp1252"),
    ],
)
def test_a_doubt_is_noted(read, content, note):
    assert note in said(read(content, values="v"))


def test_nines_among_like_values_are_no_sentinel(read):
    assert "--missing" not in said(read("x,y,v\n1,2,870\n4,5,999\n", values="v"))


def test_a_first_row_is_no_title_for_having_blanks_among_its_tabs(read):
    sensors = read("-3.5\t4.5 7\n1.5\t2.5\t8\n-1.5\t0.5\t9\n", values=3)
    assert sensors.values.tolist() == [[7, 8, 9]]


def test_a_missing_cell_may_follow_a_blank_among_tabs(read):
    assert len(read("1.5\t2.5\n3.5\t4.5\n5.5 NA\n", matrix=True).layout) == 5


def test_tabs_hold_a_name_with_its_unit_together(read):
    sensors = read("note\tv\tX (m)\tY (m)\n1 2 3\t4\t5\t6\n", values="v")
    assert (sensors.layout.points.tolist(), sensors.values.tolist()) == ([[5, 6]], [[4]])


def test_a_row_that_was_commented_out_is_no_header(read):
    assert "no header" in read("# 5 6 7\n1 2 3\n4 5 6\n").notes[0]


def test_a_first_column_that_counts_up_is_an_id(read):
    sensors = read("1 21.5 23\n2 24.5 20\n3 19.5 19\n")
    assert sensors.layout.points.tolist() == [[21.5, 23], [24.5, 20], [19.5, 19]]
    assert "column 1 counts up like an id" in said(sensors)


@pytest.mark.parametrize("values", [(), 3, "value"])
def test_a_transect_with_no_header_has_no_id(read, values):
    sensors = read("0 0 5\n1 0 7\n2 0 6\n", values=values)
    assert sensors.layout.points.tolist() == [[0, 0], [1, 0], [2, 0]]
    assert "assumed that column 1 is x and column 2 is y" in said(sensors)


@pytest.mark.parametrize("values", [(), ("value",)])
def test_a_bare_matrix_is_a_lattice(read, values):
    sensors = read("9 8 7 6 5\n4 NA 2 1 0\n", values=values)
    assert sensors.layout.lattice[4:7].tolist() == [[4, 0], [0, 1], [2, 1]]
    assert np.array_equal(sensors.layout.points, sensors.layout.lattice)
    assert sensors.values.tolist() == [[9, 8, 7, 6, 5, 4, 2, 1, 0]] * len(values)
    assert "dropped 1 cell without value: cell 6" in sensors.notes


@pytest.mark.parametrize(
    "content", ["9,8,7\n6,5,4\n", ",0,1,2\n0,9,8,7\n1,6,5,4\n", '"",V1,V2,V3\na,9,8,7\nb,6,5,4\n']
)
def test_a_matrix_on_request_loses_its_labels(read, content):
    sensors = read(content, matrix=True, values="value")
    assert sensors.values.tolist() == [[9, 8, 7, 6, 5, 4]]
    assert sensors.layout.lattice.max(axis=0).tolist() == [2, 1]


def test_a_matrix_keeps_a_first_row_that_is_all_missing(read):
    layout = read("NaN NaN NaN NaN NaN\n5 4 3 2 1\n1 2 3 4 5\n").layout
    assert layout.lattice[0].tolist() == [0, 1]


def test_row_and_col_make_a_lattice(read):
    assert read("row,col\n1,5\nNA,6\n2,7\n").layout.lattice.tolist() == [[5, 1], [7, 2]]
    assert read("row,col\n1.5,5\n").layout.lattice is None


def test_a_decimal_comma_beyond_the_first_lines(read):
    assert read("x;y\n" + "1;2\n" * 3000 + "3,5;4\n").layout.points[-1].tolist() == [3.5, 4]


@pytest.mark.parametrize(
    ("last", "message"), [("1,oops", r"row 262144 \(line 262146\)"), ("1,2,3,4", "line 262146")]
)
def test_a_fault_where_pandas_starts_a_new_block(read, last, message):
    with pytest.raises(gb.InputError, match=message):
        read("x,y\n" + "1,2\n" * 2**18 + last)


def test_a_file_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(formats, "MAX_BYTES", len(PLAIN) - 1)
    with pytest.raises(gb.Unsupported, match="at most"):
        read(PLAIN)


PIECES = [
    *',;\t "#\n\n\n',
    "1",
    "2.5",
    "-3",
    "1,234",
    "1e999",
    "9" * 400,
    "NA",
    "x",
    "y",
    "row",
    "col",
]


@settings(max_examples=150)
@given(
    text=st.lists(st.sampled_from(PIECES), max_size=30).map("".join),
    start=st.sampled_from(["", PLAIN, "1 2 3\n", "t\n2\nx\ny\n"]),
    options=st.sampled_from([{}, {"values": 3}, {"matrix": True}, {"header": 1}, {"header": 0}]),
)
def test_any_text_is_read_or_refused_in_one_line(tmp_path_factory, text, start, options):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text(start + text)
    try:
        sensors = gb.read_sensors(path, **options)
    except gb.InputError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(sensors.values).all()


SQUARE = [[0, 0], [1, 0], [2, 1], [3, 3]]


@pytest.mark.parametrize("inside", ["", "# second", "\n", ",,\n", "// a\n% b"])
@pytest.mark.parametrize("separator", ",; \t")
def test_a_line_break_inside_quotes_ends_no_row(read, inside, separator):
    text = f'x,y,v,note,e\n0,0,1,"first\n{inside}",e\n1,0,2,ok,e\n2,1,3,"b",e\n3,3,4,ok,e\n'
    sensors = read(text.replace(",", separator), values="v")
    assert (sensors.layout.points.tolist(), sensors.values.tolist()) == (SQUARE, [[1, 2, 3, 4]])
    assert len(sensors.notes) == 2


@pytest.mark.parametrize("header", [None, 1])
def test_a_name_may_take_two_lines(read, header):
    text = 'x,y,"Humidity\n%"\n0,0,1\n1,0,2\n2,1,3\n3,3,4\n'
    sensors = read(text, values="humidity", header=header)
    assert (sensors.value_names, sensors.layout.points.tolist()) == (("Humidity %",), SQUARE)


def test_lines_keep_their_numbers_past_quoted_breaks_and_comments(read):
    with pytest.raises(gb.InputError, match=r"'oops' in row 2 \(line 8\)"):
        read('x,y,v,n\n0,0,1,"a\n\n#"\n# a " quote\n1,0,2,b\n,,,\n2,1,oops,c\n', values="v")


def test_a_quoted_cell_may_be_long(read):
    text = "x,y,note,v\n" + "".join(f'{x},{y},"{"a, " + "b" * 200_000}",{x}\n' for x, y in SQUARE)
    assert read(text, values="v").values.tolist() == [[0, 1, 2, 3]]


def test_a_ditto_mark_that_takes_in_a_row_is_noted(read):
    sensors = read('x,y,soil\n0,0,clay\n1,0,"\n2,1,"\n3,3,sand\n')
    assert "a quoted cell in line 3 takes in further lines that look like rows" in said(sensors)


MARKED = "id,x,y,v\nA,0,0,1\n#2,1,0,2\n#3,2,1,3\n# two were moved\nD,3,3,4\n"


@pytest.mark.parametrize(
    ("comments", "values", "note"),
    [
        (None, [1, 4], "fit the table: lines 3, 4; if they are sensors, give `comments='data'`"),
        ("skip", [1, 4], "skipped the comment lines among the data (3)"),
        ("data", [1, 2, 3, 4], "skipped the comment lines among the data (1)"),
    ],
)
@pytest.mark.parametrize("separator", ", ")
def test_a_comment_that_fits_the_table_may_be_a_sensor(read, separator, comments, values, note):
    sensors = read(MARKED.replace(",", separator), values="v", comments=comments)
    assert sensors.values.tolist() == [values]
    assert note in said(sensors)
    assert ("fit the table" in said(sensors)) == (comments is None)


@pytest.mark.parametrize("header", ["id,x,y,v\n", "# id,x,y,v\n", ""])
def test_the_first_row_too_may_look_like_a_comment(read, header):
    text = header + "#1,0,0,1\nB,1,0,2\nC,2,1,3\n"
    assert f"line {1 + bool(header)}; if it is a sensor" in said(read(text, values=4))
    assert read(text, values=4, comments="data").values.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize("top", ["id,x,y,v\n", "Survey 2024 10\nid,x,y,v\n", "#,x,y,v\n", ""])
def test_rows_that_all_look_like_comments_are_data(read, top):
    text = top + "#1,0,0,1\n#2,1,0,2\n# moved\n#3,2,1,3\n#4,3,3,4\n"
    sensors = read(text, values=4)
    assert (sensors.layout.points.tolist(), sensors.values.tolist()) == (SQUARE, [[1, 2, 3, 4]])
    assert "they are taken as data" in said(sensors)


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("%RH,x,y", "%RH"),
        ("%RH x y", "%RH"),
        ("#eggs,x,y,#birds", "#eggs"),
        ("% RH,x,y", "RH"),
        ("% survey\n%RH,x,y", "RH"),
        ("%x,y,RH", "x"),
        ("#id,x,y", "id"),
        ('# "RH","x","y"', "RH"),
    ],
)
def test_a_mark_may_be_part_of_the_first_name(read, header, name):
    separator = "," if "," in header else " "
    row = separator.join("5678"[: header.count(separator) + 1])
    assert read(f"{header}\n{row}\n", values=1).value_names == (name,)


STATIONS = "id;temp;hum;lat;lon;alt;rssi\nA;21.5;55;48.77;9.18;48;-70\nB;20.1;61;48.78;9.2;60;-82\n"


@pytest.mark.parametrize(
    "row", ["C;48.75;9.12;51;-75", "C;22.0;48.75;9.12;51;-75", "22.0;57;48.75;9.12;51;-75"]
)
@pytest.mark.parametrize("end", ["\n", ";\n"])
def test_a_row_with_cells_left_out_within_it_is_dropped_by_name(read, row, end):
    text = f"{STATIONS}{row}\nD;19.4;64;48.74;9.1;55;-77\n".replace("\n", end)
    sensors = read(text, values="temp")
    assert sensors.layout.rows.tolist() == [0, 1, 3]
    assert "line 4 has" in said(sensors)
    assert "some within were left out; dropped row 2" in said(sensors)


def test_a_cell_left_out_before_a_remark_is_seen(read):
    text = "x,y,temp,hum,note\n0,0,21,55\n1,0,20,61,ok\n2,1,58,wet\n3,3,22,57\n"
    assert read(text, values="temp").layout.rows.tolist() == [0, 1, 3]


def test_a_row_that_lacks_its_last_cells_stays(read):
    sensors = read(STATIONS + "C;22.0;57;48.75;9.12\n", values="temp")
    assert sensors.layout.points[2].tolist() == [9.12, 48.75]
    assert "the last cells are taken as missing: row 2" in said(sensors)


def test_an_unknown_choice_for_comments_is_refused(read):
    with pytest.raises(gb.InputError, match="choose from data, skip"):
        read(PLAIN, comments="keep")


def test_a_name_is_found_without_its_mark(read):
    assert read("%temp,x,y\n5,6,7\n", values="temp").values.tolist() == [[5]]


def test_an_empty_row_of_a_matrix_is_noted(read):
    assert "write NA in it" in said(read("1,2,3\n,,\n4,5,6\n", matrix=True))
