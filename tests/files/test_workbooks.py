"""Workbooks as programs and people save them."""

import io
import re
import tracemalloc
import zipfile

import pytest
from openpyxl import Workbook

import gmrfbench as gb

ROWS = [["x", "y", "v"], [0, 0, 1], [1, 0, 2], [2, 1, 3]]


def book_of(rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book, *changes):
    """Return the file, with each change of a pattern made in its XML."""
    plain, changed = io.BytesIO(), io.BytesIO()
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            text = source.read(name).decode()
            for pattern, replacement in changes:
                text = re.sub(pattern, replacement, text)
            target.writestr(name, text)
    return changed.getvalue()


def results(value):
    return r"</f><v ?/>|</f><v></v>", f"</f><v>{value}</v>"


def test_a_hidden_first_sheet_gives_way(read):
    book = book_of([["x", "y", "v"], [9, 9, 9]])
    book.active.sheet_state = "hidden"
    book.active = book.create_sheet("Shown")
    for row in ROWS:
        book.active.append(row)
    sensors = read(saved(book), values="v")
    assert sensors.values.tolist() == [[1, 2, 3]]
    assert "`sheet` chooses another sheet: 'Sheet' (hidden)" in sensors.notes
    assert read(saved(book), values="v", sheet=1).values.tolist() == [[9]]


def test_hidden_rows_are_read_and_named(read):
    book = book_of(ROWS)
    book.active.row_dimensions[3].hidden = True
    assert "read the hidden or filtered rows too, in lines 3" in read(saved(book)).notes


FORMULAS = [["x", "y", "v", "w"], [0, 0, 1, "=C2*2"], [1, 0, 2, "=C3*2"], [2, 1, 3, 7]]


@pytest.mark.parametrize("changes", [(), [results(0)]], ids=["no value", "0, as by XlsxWriter"])
def test_uncalculated_formulas_are_refused_where_they_are_needed(read, changes):
    content = saved(book_of(FORMULAS), *changes)
    with pytest.raises(gb.InputError, match=r"w holds formulas that were never calculated.* D2"):
        read(content, values="w")
    assert read(content, values="v").values.tolist() == [[1, 2, 3]]
    with pytest.raises(gb.InputError, match="x holds formulas"):
        read(saved(book_of([["x", "y"], ["=1+1", "=2+2"], ["=3+3", "=4+4"]]), *changes))


@pytest.mark.parametrize(
    ("changes", "values"),
    [
        ([results(5)], [5, 5, 7]),
        ([results(0), ('fullCalcOnLoad="1"', "")], [0, 0, 7]),
        ([(r'(<c r="D[23]")', r'\1 t="str"')], [7]),
    ],
    ids=["a result", "a calculated 0", "an empty text"],
)
def test_a_formula_gives_its_saved_result(read, changes, values):
    assert read(saved(book_of(FORMULAS), *changes), values="w").values.tolist() == [values]


@pytest.mark.parametrize("changes", [(), [results(0)]])
def test_uncalculated_totals_are_no_sensor(read, changes):
    totals = [f"=SUM({letter}2:{letter}4)" for letter in "ABC"]
    assert len(read(saved(book_of([*ROWS, totals]), *changes), values="v").layout) == 3


def test_merged_cells_give_their_value_to_each_row(read):
    top = [["Survey"], ["Position", None, "v"], ["x", "y"]]
    book = book_of([*top, [5, 6, 1], [None, None, 2], [7, None, 3], [8, 9, 4], []])
    for cells in ("A1:C1", "A2:B2", "C2:C3", "A4:A5", "B4:B6", "A7:A8"):
        book.active.merge_cells(cells)
    sensors = read(saved(book), values="v")
    assert sensors.layout.points.tolist() == [[5, 6], [5, 6], [7, 6], [8, 9]]
    assert sensors.values.tolist() == [[1, 2, 3, 4]]


def test_an_escaped_line_break_in_a_name_is_a_blank(read):
    book = book_of([["x", "y", "Humidity_x000D_\n%", "a_x1000_b"], [0, 1, "2_x000D_", 3]])
    sensors = read(saved(book), values=[3, 4])
    assert sensors.value_names == ("Humidity %", "a_x1000_b")
    assert sensors.values.tolist() == [[2], [3]]


def test_a_table_may_start_far_from_the_corner(read):
    sensors = read(saved(book_of([None] * 150 + row for row in ROWS)), values="v")
    assert sensors.values.tolist() == [[1, 2, 3]]


def with_strays(rows, column_of):
    book = Workbook()
    for line in range(1, rows + 2):
        for column, cell in enumerate(("x", "y", "v") if line == 1 else (line, 0, 1), 1):
            book.active.cell(line, column, cell)
        book.active.cell(line + 1, column_of(line), "stray")
    return saved(book)


def test_stray_cells_far_to_the_right_cost_no_memory(read):
    content = with_strays(500, lambda line: 16384)
    read(saved(book_of(ROWS)))  # imports are not to be counted
    tracemalloc.start()
    try:
        sensors = read(content, values="v")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(sensors.layout) == 500
    assert "left out 501 cells far to the right of the table, from column 16384" in sensors.notes
    assert peak < 4e6  # padded rows take 65 MB


def test_a_vast_table_of_few_cells_is_refused(read):
    with pytest.raises(gb.Unsupported, match="remove what lies beside the table"):
        read(with_strays(800, lambda line: 20 * line), header=1)
