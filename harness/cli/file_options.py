"""The options that say how to read a file of sensors."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import click

from gmrfbench.cli.options import together
from gmrfbench.cli.output import remarks
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError

if TYPE_CHECKING:
    from gmrfbench.files.sensors import Sensors

# Each is the argument of that name of `gb.read_sensors`.
_OPTIONS: dict[str, dict[str, Any]] = {
    "x": {"metavar": "COL", "help": "Column of planar x, by name or by number from 1."},
    "y": {"metavar": "COL", "help": "Column of planar y."},
    "lon": {"metavar": "COL", "help": "Column of longitude in degrees."},
    "lat": {"metavar": "COL", "help": "Column of latitude in degrees."},
    "crs": {"metavar": "CODE", "help": "Coordinate system of the positions, such as EPSG:2180."},
    "id": {"metavar": "COL", "help": "Column of the sensors' ids."},
    "drop_rows": {
        "metavar": "ROWS",
        "multiple": True,
        "help": "Data rows to leave out, from 0, such as 3,10-12. May be repeated.",
    },
    "missing": {
        "metavar": "MARK",
        "multiple": True,
        "help": "Another mark for a missing value, such as -999. May be repeated.",
    },
    "below_limit": {"metavar": "X", "help": "What stands for ND or <0.5: a number, limit or half."},
    "comments": {"metavar": "HOW", "help": "Rows that start with #, % or //: skip, or data."},
    "separator": {"metavar": "CHAR", "help": "Separator of cells: a character, tab or blank."},
    "decimal": {"metavar": "CHAR", "help": "Decimal mark: a point or a comma."},
    "encoding": {"metavar": "NAME", "help": "Encoding of the text, such as cp1250."},
    "header": {"metavar": "LINE", "help": "Line that names the columns, or 0 for none."},
    "sheet": {"metavar": "NAME", "help": "Sheet of a workbook, by name or by number from 1."},
    "layer": {"metavar": "NAME", "help": "Layer of a GeoPackage, by name or by number from 1."},
    "matrix": {"is_flag": True, "help": "Take each cell of the file as a sensor of a lattice."},
}

options = together(
    *(
        click.option(f"--{name.replace('_', '-')}", **settings)
        for name, settings in _OPTIONS.items()
    )
)


@overload
def read(path: Path, arguments: dict[str, Any], values: Iterable[str | int] = ()) -> "Sensors": ...
@overload
def read(path: None, arguments: dict[str, Any], values: Iterable[str | int] = ()) -> None: ...
def read(
    path: Path | None, arguments: dict[str, Any], values: Iterable[str | int] = ()
) -> "Sensors | None":
    """Take the reader's options out of a command's `arguments`, read, and print the notes."""
    given = take(arguments)
    if path is None:
        if given:
            raise InputError(
                f"{named(next(iter(given)))} says how to read a file, but none is given"
            )
        return None
    from gmrfbench.files.reader import read_sensors  # pandas is slow to import
    from gmrfbench.files.sensors import notes_for

    sensors = read_sensors(path, values=values, **given)
    remarks(notes_for(sensors, readings=0))
    return sensors


def take(arguments: dict[str, Any]) -> dict[str, Any]:
    """Take the reader's options out of a command's `arguments`; return those that were given."""
    popped = {name: arguments.pop(name, None) for name in _OPTIONS}
    return {name: value for name, value in popped.items() if value not in (None, False, ())}
