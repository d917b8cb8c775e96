"""Any table reads back the same from any dialect, and a damaged file is read or refused.

Each case follows from its seed alone. To search for longer, call a `check_` function with more.
"""

import math
import random
import re
from dataclasses import dataclass, field

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.files.edges import read_edges

AXES = [("x", "y"), ("X (m)", "Y (m)"), ("Easting", "Northing"), ("lon", "lat"), ("x_km", "y_km")]
READINGS = ["temp", "Na ppm", "Nd", "137 Cs", "%RH", "Höhe", "PM2.5", "Humidity\n%", 'depth "z"']
REMARKS = [
    *("ok", "moved, twice", "a;b", "a|b", 'the 5" pipe', "Müller's", "see #4", "50% shade"),
    *("first\n", "first\n# second", "a\n\nb", "a\n,,\nb", "\n", "a\n// b\n", "1 2 3", '"', ""),
]
TITLES = ["Survey", "Survey of May 2024", "Soil; north field", "Plot 7, by Ann", "Größe: 12 ha"]
COMMENTS = ["checked", 'a 5" pipe', '"unclosed', "moved, by 2 m", "", "see log; page 3", "it's x"]
EXACT = ("{!r}", "{:.17e}", "{:.17E}")
ROUNDED = ("{:.0f}", "{:.1f}", "{:.2f}", "{:.3f}", "{:+.4f}", "{:.6g}", "{:,.2f}")
ENCODINGS = ["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@dataclass
class Case:
    """A file, the options that it needs, and what it holds."""

    content: bytes
    points: list
    values: list
    options: dict = field(default_factory=dict)
    name: str | None = None


class Dialect:
    """One way to write a table, drawn at random."""

    def __init__(self, rng, separators=(",", ";", "\t", "|", " ")):
        self.rng = rng
        self.separator = rng.choice(separators)
        self.blanks = self.separator == " "
        self.decimal = rng.choice("..,")
        self.quoting = rng.choice(["needed", "needed", "text", "all"])
        self.padding = rng.choice(["", "", " "])
        self.closes = not self.blanks and rng.random() < 0.1
        self.mark = rng.choice(["#", "# ", "% ", "// ", "  # "])
        self.gap = rng.choice(["NA", "nan", "n/a", "-", "#N/A", *[""] * (0 if self.blanks else 4)])

    def numbers(self, numbers, styles=EXACT + ROUNDED):
        """Return the cells for some numbers, and the numbers that these cells then hold."""
        style = self.rng.choice(styles)
        cells = [self.gap if math.isnan(number) else style.format(number) for number in numbers]
        held = [math.nan if cell == self.gap else float(cell.replace(",", "")) for cell in cells]
        if self.decimal == ",":
            cells = [cell.translate(str.maketrans(",.", ".,")) for cell in cells]
        return cells, held

    def cell(self, cell, is_text):
        must = any(each in cell for each in self.separator + '"\n') or (self.blanks and not cell)
        if must or self.quoting == "all" or (is_text and self.quoting == "text"):
            return '"' + cell.replace('"', '""') + '"'
        return cell

    def line(self, cells, texts):
        written = [self.cell(cell, column in texts) for column, cell in enumerate(cells)]
        if self.blanks:
            gaps = [
                self.rng.choice([" ", "  ", "\t", " \t"]) if self.padding else " " for _ in cells
            ]
            return (
                self.padding
                + "".join(map(str.__add__, written, gaps))[: -1 + len(self.padding) or None]
            )
        return (self.separator + self.padding).join(written) + self.separator * self.closes

    def interruptions(self, width):
        """Return lines that hold no data."""
        empty = self.separator * (width - 1)
        kinds = ["", "  ", empty, self.mark + self.rng.choice(COMMENTS)]
        return self.rng.choices(kinds, k=self.rng.choice([0, 0, 0, 1, 2]))

    def encoded(self, lines):
        text = "\n".join(lines) + self.rng.choice(["\n", "\n", "", "\n\n"])
        text = text.replace("\n", self.rng.choice(["\n", "\n", "\r\n", "\r"]))
        return text.encode(self.rng.choice(ENCODINGS))


def draws(rng, count, scale, gaps=0.0):
    """The first is never missing."""
    drawn = [rng.uniform(-scale, scale) for _ in range(count)]
    return [math.nan if at and rng.random() < gaps else each for at, each in enumerate(drawn)]


def options_for(dialect, columns):
    """1,234 may be either of two numbers, so a file with only such cells needs its mark named."""
    marked = [[cell for cell in column if {".", ","} & set(cell)] for column in columns]
    is_open = any(all(cell[-4:-3] in (".", ",") for cell in cells) for cells in marked if cells)
    return {"decimal": dialect.decimal} if is_open else {}


def delimited(rng):
    dialect, count = Dialect(rng), rng.choice([1, 2, 3, 5, 8, 30, 230])
    axes, reading = rng.choice(AXES), rng.choice(READINGS)
    if reading.startswith("%"):
        dialect.mark = "#"  # below a comment with the same mark, the name would be one too
    scale = 80 if "lon" in axes else rng.choice([1, 100, 1e6])
    x_cells, x = dialect.numbers(draws(rng, count, scale))
    y_cells, y = dialect.numbers(draws(rng, count, scale))
    cells, values = dialect.numbers(draws(rng, count, rng.choice([1, 5000]), rng.choice([0, 0.4])))
    options = options_for(dialect, [x_cells, y_cells, cells])
    if rng.random() < 0.2:
        low = [row for row in range(count) if rng.random() < 0.5]
        for row in low:
            cells[row], values[row] = rng.choice(["ND", "<2", "<LOD"]), 0.25
        options["below_limit"] = 0.25

    if count < 5 and dialect.padding and dialect.separator in " \t":
        options["separator"] = dialect.separator  # so few rows may fit tabs as well as blanks

    columns = [(axes[0], x_cells), (axes[1], y_cells), (reading, cells)]
    has_header = rng.random() < 0.85
    if has_header and rng.random() < 0.5:
        columns.append(("remark", rng.choices(REMARKS, k=count)))
    rng.shuffle(columns)
    if rng.random() < 0.5:
        styles = rng.choice([["{}"], ["S{}"], ["{:03}"], ["site {}"], ["#{}"], ["#{}", "S{}"]])
        columns.insert(0, ("id", [rng.choice(styles).format(row + 1) for row in range(count)]))
        options |= {"comments": "data"} if len(styles) > 1 else {}
    names = [name for name, _ in columns]
    texts = {column for column, name in enumerate(names) if name in ("id", "remark")}

    is_tidy = rng.random() < 0.4
    lines = [] if is_tidy else dialect.interruptions(len(names))
    if has_header:
        lines += rng.sample(TITLES, rng.choice([0, 0, 1, 2]))
        is_commented = rng.random() < 0.15 and not {"\n", "%"} & set(reading)
        lines.append(dialect.mark * is_commented + dialect.line(names, range(len(names))))
        if rng.random() < 0.15:
            lines.append(dialect.line(["[m]"] * len(names), range(len(names))))
        options["values"] = " ".join(reading.split())
        options |= {} if "lon" in axes or rng.random() < 0.8 else {"x": axes[0], "y": axes[1]}
    else:
        x_at, y_at, at = (names.index(name) + 1 for name in (*axes, reading))
        options |= {"x": x_at, "y": y_at, "values": at}
    for row in zip(*(cells for _, cells in columns), strict=True):
        lines += [] if is_tidy else dialect.interruptions(len(names))
        lines.append(dialect.line(row, texts))
    lines += [] if is_tidy else dialect.interruptions(len(names))
    name = options["values"] if has_header else None
    return Case(dialect.encoded(lines), list(zip(x, y, strict=True)), values, options, name)


def geoeas(rng):
    """Scattered points, or a GSLIB grid."""
    dialect = Dialect(rng, separators=[" ", " ", "\t"])
    dialect.quoting, dialect.closes, dialect.gap = "needed", False, "NA"
    shape, is_grid = (rng.randint(2, 6), rng.randint(2, 5)), rng.random() < 0.5
    count = math.prod(shape)
    names = rng.sample(["Na ppm", "Nd", "137 Cs", "Cd, 0 to 20 cm", "porosity", "%RH", "K"], 3)
    names = names[: rng.randint(1, 3)]
    names += ["X in m", "Y in m"] * (not is_grid)
    rng.shuffle(names)
    drawn = [
        dialect.numbers(draws(rng, count, 500, 0 if " in m" in name else 0.2), EXACT + ROUNDED[:6])
        for name in names
    ]
    held = {name: numbers for name, (_, numbers) in zip(names, drawn, strict=True)}
    if is_grid:
        origin, size = rng.choice([((0, 0), (1, 1)), ((450_000.5, -20), (2.5, 10))])
        placing = f" {origin[0]} {origin[1]} 0.5 {size[0]} {size[1]} 1.0" * (size != (1, 1))
        after_count = f" {shape[0]} {shape[1]} 1{placing}"
        points = [
            (origin[0] + column * size[0], origin[1] + row * size[1])
            for row in range(shape[1])
            for column in range(shape[0])
        ]
    else:
        after_count = rng.choice(["", "", " variables", "  ! columns", f" {count} 1 1"])
        points = list(zip(held["X in m"], held["Y in m"], strict=True))
    title = rng.choice([*TITLES, "", "10 20 30", "# made by sgsim"])
    rows = [dialect.line(row, ()) for row in zip(*(cells for cells, _ in drawn), strict=True)]
    name = rng.choice([name for name in names if " in m" not in name])
    options = options_for(dialect, [cells for cells, _ in drawn]) | {"values": name}
    lines = [title, f"{dialect.padding}{len(names)}{after_count}", *names, *rows]
    return Case(dialect.encoded(lines), points, held[name], options, name)


def esri(rng):
    dialect = Dialect(rng, separators=[" "])
    dialect.quoting, dialect.gap = "needed", rng.choice(["-9999", "-9999.0", "nan", "-3.4e+38"])
    columns, rows = rng.randint(1, 7), rng.randint(1, 5)
    dx, dy = rng.choice([(30, 30), (0.25, 0.25), (2, 0.5)])
    anchor, shift = rng.choice([("corner", 0.5), ("center", 0)])
    keywords = {"ncols": columns, "nrows": rows, f"xll{anchor}": 1000.5, f"yll{anchor}": -2000}
    keywords |= {"cellsize": dx} if dx == dy else {"dx": dx, "dy": dy}
    keywords["NODATA_value"] = dialect.gap
    case = rng.choice([str, str.upper, str.lower])
    lines = [
        f"{dialect.padding}{case(key):{rng.choice([1, 14])}} {value}".replace(".", dialect.decimal)
        for key, value in rng.sample(list(keywords.items()), len(keywords))
    ]
    cells, values = dialect.numbers(draws(rng, columns * rows, 500, 0.2), EXACT + ROUNDED[:6])
    step = rng.choice([columns, columns, 1, 4, 100])
    lines += [dialect.line(cells[at : at + step], ()) for at in range(0, len(cells), step)]
    points = [
        (1000.5 + (column + shift) * dx, -2000 + (rows - 1 - row + shift) * dy)
        for row in range(rows)
        for column in range(columns)
    ]
    filled = [at for at, value in enumerate(values) if not math.isnan(value)]
    points, values = [points[at] for at in filled], [values[at] for at in filled]
    return Case(dialect.encoded(lines), points, values, {"values": "value"}, "value")


def matrix(rng):
    dialect = Dialect(rng)
    columns, rows = rng.randint(2, 7), rng.randint(2, 5)
    numbers = draws(rng, columns * rows, 500)
    for at in rng.sample(range(2, len(numbers)), rng.choice([0, 1])):
        numbers[at] = math.nan
    cells, values = dialect.numbers(numbers)
    lines = [dialect.line(cells[at : at + columns], ()) for at in range(0, len(cells), columns)]
    points = [(column, row) for row in range(rows) for column in range(columns)]
    options = options_for(dialect, [[cell] for cell in cells]) | {"matrix": True, "values": "value"}
    return Case(dialect.encoded(lines), points, values, options, "value")


WRITERS = [delimited] * 6 + [geoeas, geoeas, esri, matrix]


def case_of(seed):
    rng = random.Random(seed)
    return rng.choice(WRITERS)(rng)


def check_round_trip(seed, path):
    case = case_of(seed)
    path.write_bytes(case.content)
    sensors = gb.read_sensors(path, **case.options)
    rows = np.flatnonzero(~np.isnan(case.values))
    assert sensors.layout.rows.tolist() == rows.tolist()
    assert sensors.layout.points.tolist() == np.array(case.points)[rows].tolist()
    assert sensors.values.tolist() == [np.array(case.values)[rows].tolist()]
    assert not any(re.search("cells, not|look like rows", note) for note in sensors.notes)
    assert case.name is None or sensors.value_names == (case.name,)


SCRAPS = [
    *(bytes([byte]) for byte in b',;\t |"#%\n\n\r\0\x0c\x1a\xff-.e019<'),
    *(b"NA", b"ND", b"1e999", b"9" * 400, b"9" * 5000, b"inf", b"True", b'""', b" # ", b"//"),
    *("\N{NO-BREAK SPACE}²٣\N{BYTE ORDER MARK}\N{LINE SEPARATOR}"[i].encode() for i in range(5)),
    *(b"x", b"y", b"row", b"col", b"\n2\n", b" 1 1 1", b"1e308", b"18446744073709551615"),
]
OPTIONS = [
    *({"header": line} for line in (0, 1, 2)),
    *({"separator": separator} for separator in ",; \t#e-]\\"),
    *({"decimal": ","}, {"comments": "data"}, {"comments": "skip"}, {"below_limit": "half"}),
    *({"missing": ["1", "x"]}, {"values": 1}, {"values": ()}, {"encoding": "utf-7"}),
]


def mutated(rng, content):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(min(len(content), rng.choice([40, 200, 10**6])) + 1)
        end = start + rng.choice([0, 0, 1, 1, 3, 20, len(content)])
        copied = content[(at := rng.randrange(len(content) + 1)) : at + rng.choice([2, 30])]
        content = (
            content[:start] + rng.choice([b"", copied, *rng.sample(SCRAPS, 4)]) + content[end:]
        )
    return content


def check_damaged_table(seed, path):
    case, rng = case_of(seed), random.Random(f"damage {seed}")
    while b"\0" in case.content and rng.random() < 0.9:  # damage to UTF-16 says little
        case = case_of(rng.random())
    path.write_bytes(mutated(rng, case.content))
    options = case.options | (rng.choice(OPTIONS) if rng.random() < 0.3 else {})
    try:
        sensors = gb.read_sensors(path, **options)
    except gb.InputError as error:
        assert "\n" not in str(error)
    else:
        assert sensors.values.shape[1] == len(sensors.layout)
        assert np.isfinite(sensors.values).all()
        assert not any("\n" in note for note in sensors.notes)


EDGE_FILES = [
    b"5\n1 2 1.0\n2 3 1.0\n3 4 0\n",
    b"0 5 five ID\n1 2 1.0\n2 3 1.0\n3 4 1.0\n",
    b"5\n1 1\n2\n2 2\n1 3\n3 2\n2 4\n4 1\n3\n5 0\n\n",
    b"focal,neighbor,weight\n0,1,1\n1,2,0.5\n3,4,0\n",
    b"0 1 {}\n1 2 {'weight': 0}\n",
    b"0 1\n1 2\n2 3\n",
]


def check_damaged_edges(seed, path):
    rng = random.Random(seed)
    path.write_bytes(mutated(rng, rng.choice(EDGE_FILES)))
    try:
        pairs = read_edges(path, gb.Layout(np.arange(10).reshape(5, 2)))
    except gb.InputError as error:
        assert "\n" not in str(error)
    else:
        assert pairs.shape[1] == 2
        assert set(pairs.flat) <= set(range(5))


@pytest.mark.parametrize(
    ("check", "cases"),
    [(check_round_trip, 250), (check_damaged_table, 250), (check_damaged_edges, 200)],
)
def test_seeded_cases(tmp_path, check, cases):
    for seed in range(cases):
        try:
            check(seed, tmp_path / "file.txt")
        except Exception as error:
            error.add_note(f"with the seed {seed}")
            raise
