"""The file of numbers and the picture that a user names, checked before the work."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import named
from gmrfbench.files import export
from gmrfbench.files.replacing import refuse_inputs, require_writable
from gmrfbench.plots.style import FORMATS, format_of


@dataclass(frozen=True)
class Outputs:
    """Either may be unwanted."""

    out: Path | None
    plot: Path | None

    @classmethod
    def of(
        cls,
        out: str | os.PathLike[str] | None,
        plot: str | os.PathLike[str] | None,
        inputs: Iterable[object],
        check: Callable[[Path], None] = lambda path: export.check_sensors(path, 1, export.SITES),
    ) -> Outputs:
        """Refuse a file that cannot be written, or that is one of the inputs.

        check: refuses a format that cannot hold the numbers.
        """
        table, picture = named_path("out", out), named_path("plot", plot)
        protect(inputs, [table, picture])
        if table and picture and table.resolve() == picture.resolve():
            raise InputError(f"{named('out')} and {named('plot')} name the same file")
        if table is not None:
            check_table("out", table, check)
        if picture is not None:
            format_of(picture)
            require_writable(picture)
        return cls(table, picture)

    def notes(self, *, takes_tif: bool = True) -> list[str]:
        """Say so if a name such as map.nc promises a format that the file does not have."""
        out = self.out
        if out is None or not export.is_csv(out) or out.suffix.lower() in ("", ".csv", ".txt"):
            return []
        tif = ".tif, " if takes_tif else ""
        return [f"{out} holds CSV; the other formats are {tif}.gpkg, .shp, .geojson and .parquet"]


def check_table(argument: str, path: Path, check: Callable[[Path], None]) -> None:
    """Refuse a file for numbers that is named like a picture, fails `check`, or cannot be made."""
    if path.suffix.lower().removeprefix(".") in FORMATS:
        raise InputError(f"{named(argument)} takes the numbers; draw with {named('plot')}")
    check(path)
    require_writable(path)


def named_path(argument: str, given: object) -> Path | None:
    """Return the path that an argument names, if any."""
    if not isinstance(given, str | os.PathLike | None):
        raise InputError(f"{named(argument)} takes the name of a file, not {given!r}")
    return None if given is None else Path(given).expanduser()


def protect(inputs: Iterable[object], outputs: Iterable[Path | None]) -> None:
    """Refuse to write over any of the inputs that is a file, or over a shapefile's parts."""
    read = [Path(each) for each in inputs if isinstance(each, str | os.PathLike)]
    refuse_inputs(export.with_side_files(read), export.with_side_files(outputs))
