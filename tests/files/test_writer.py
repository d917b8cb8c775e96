import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import gmrfbench as gb
from gmrfbench.files.writer import read_own_csv, write_csv, write_text


def test_floats_read_back_exactly(tmp_path):
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=(2000, 3)) * 10.0 ** rng.integers(-300, 60, (2000, 3))
    path = tmp_path / "new" / "folder" / "field.csv"
    write_csv(pd.DataFrame(numbers, columns=["x", "y", "value"]), path)
    sensors = gb.read_sensors(path, values="value")
    assert np.array_equal(np.column_stack([sensors.layout.points, *sensors.values]), numbers)
    assert np.array_equal(read_own_csv(path), numbers)


def test_no_text_becomes_a_formula_and_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame(
        {"=name": ["=1+1", " @a"], "kind": pd.Categorical(["+b", "c"]), "mixed": [-1.5, "-x"]}
    )
    write_csv(frame.assign(value=[-2.5, -np.inf]), tmp_path / "t.csv")
    assert list(csv.reader((tmp_path / "t.csv").read_text().splitlines())) == [
        ["'=name", "kind", "mixed", "value"],
        ["'=1+1", "'+b", "-1.5", "-2.5"],
        ["' @a", "c", "'-x", "-inf"],
    ]


@given(st.text("=+-@'\"\t\r\n ,aé", min_size=1))
@example("NA")
@example("a\rb")
def test_text_reads_back_exactly(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "text.csv"
    frame = pd.DataFrame({text: [text, None], "value": [np.nan, np.inf], "ok": [True, False]})
    write_csv(frame, path)
    back = read_own_csv(path)
    assert list(back.columns) == list(frame.columns)
    assert back[text][0] == text and pd.isna(back[text][1])
    pd.testing.assert_frame_equal(back[["value", "ok"]], frame[["value", "ok"]])


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "page.html"
    write_text("old é\n", path)
    with pytest.raises(TypeError):
        write_text(None, path)
    assert path.read_bytes() == "old é\n".encode()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("content", [b"", b"a\n1\n1,2,3\n", b"\xff\xfe\0"])
def test_a_damaged_table_is_refused(tmp_path, content):
    (tmp_path / "results.csv").write_bytes(content)
    with pytest.raises(gb.InputError, match="not a table that gmrfbench wrote"):
        read_own_csv(tmp_path / "results.csv")
