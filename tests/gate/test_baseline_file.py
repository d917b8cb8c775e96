"""The baseline's CSV file: what opens, and what is refused."""

import csv
import math
from pathlib import Path

import pytest

import gmrfbench as gb
from gmrfbench.gate import baseline_file
from gmrfbench.tracking.combinations import Case, Combination, Part

STORED = Path(__file__).parents[1] / "stored"
SAMPLE = STORED / "baseline-format-1" / "baseline.csv"


def test_a_baseline_in_format_1_gives_back_every_cell():
    values = baseline_file.read(SAMPLE)
    cells = [cell for row in csv.reader(SAMPLE.read_text().splitlines()[1:]) for cell in row[5:-1]]
    assert list(values.values()) == [float(cell) for cell in cells if cell]
    spde = Combination("thomas", "", "bessel", Part("field", "spde"))
    sfcar = Combination("lattice", "grid", "matern", Part("limit", "sfcar"))
    assert values[Case(Combination("lattice", "grid", "bessel"), "kl", "direct")] == 0.1857522293
    assert values[Case(spde, "loss")] == 0.007100155766
    assert values[Case(sfcar, "mi", "hidden")] == 0.7515057728


def test_a_baseline_in_format_1_still_holds(cli):
    assert cli("plugins baseline grid --json --file", SAMPLE).json["passed"]


def test_another_layout_makes_another_format(tmp_path):
    sample = STORED / f"baseline-format-{baseline_file.FORMAT}" / "baseline.csv"
    baseline_file.write(baseline_file.read(sample), tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == sample.read_text(), "raise FORMAT"


def test_odd_names_and_infinity_come_back(tmp_path):
    values = {
        Case(Combination("007", "NA", "-x"), "1e3", "hidden"): math.inf,
        Case(Combination("end", "", "né", Part("field", "None")), "loss"): -1.25e-300,
    }
    baseline_file.write(values, tmp_path / "odd.csv")
    assert baseline_file.read(tmp_path / "odd.csv") == values


def each_line(change):
    return lambda text: "".join(f"{change(line)}\n" for line in text.splitlines())


SAVED_AGAIN = {
    "windows": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "blank lines": lambda text: text.replace("\n", "\n  \n"),
    "format as a decimal": lambda text: text.replace("\n1,", "\n1.0,"),
    "empty columns": each_line(lambda line: f"{line},,"),
    "columns reversed": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "rows reversed": lambda text: "\n".join(text.splitlines()[:1] + text.splitlines()[:0:-1]),
}


@pytest.mark.parametrize("change", SAVED_AGAIN.values(), ids=SAVED_AGAIN)
def test_a_spreadsheet_or_an_editor_may_save_it_again(tmp_path, change):
    (tmp_path / "saved.csv").write_bytes(change(SAMPLE.read_text()).encode())
    assert baseline_file.read(tmp_path / "saved.csv") == baseline_file.read(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.05879394527", "n/a", "line 2 has 'n/a' for bhattacharyya:direct, which is no number"),
        ("0.05879394527", "nan", "which is no number"),
        ("0.05879394527", "0,05879394527", "line 2 has 17 cells, and the heading 16"),
        ("1,jittered,grid,constant", "<<<<<<< HEAD\n1,a,b,c", "line 3 has 1 cell,"),
        ("jittered,grid,constant", "jittered,grid,bessel", "line 3 repeats jittered/grid/bessel"),
        ("jittered,grid,constant", "jittered,,constant", "line 3 lacks the name of a plugin"),
        ("1,jittered", "one,jittered", "line 2 has 'one' for its format"),
        ("1,jittered", "2,jittered", "has format 2, and this version reads 1; upgrade"),
        ("kl:direct", "remarks", "the column 'remarks' is no measure"),
        ("kl:direct", "kl:hidden", "the column 'kl:hidden' is repeated"),
        ("kl:direct", "", "line 2 has '0.2942679005' in a column with no name"),
        ("format,", "My values\nformat,", "damaged: its first line lacks 'format'"),
    ],
)
def test_damage_is_named(tmp_path, old, new, message):
    (tmp_path / "damaged.csv").write_text(SAMPLE.read_text().replace(old, new, 1))
    with pytest.raises(gb.InputError, match=message):
        baseline_file.read(tmp_path / "damaged.csv")


def test_a_file_that_was_cut_never_passes_for_a_smaller_one(tmp_path):
    heading, *rows = SAMPLE.read_text().splitlines()
    text = "\n".join([heading, *rows[-2:]])
    for length in range(len(text)):
        (tmp_path / "cut.csv").write_text(text[:length])
        with pytest.raises(gb.InputError):
            baseline_file.read(tmp_path / "cut.csv")


def test_another_encoding_is_named(tmp_path):
    (tmp_path / "wide.csv").write_text(SAMPLE.read_text(), encoding="utf-16")
    with pytest.raises(gb.InputError, match="damaged: it is not UTF-8 text"):
        baseline_file.read(tmp_path / "wide.csv")
