"""Files of edges: lists whose ends are 0-based data rows, and GAL and GWT weights."""

import re
from pathlib import Path

import numpy as np

from gmrfbench.contracts import Floats, InputError, Ints, Layout
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.contracts.notes import note
from gmrfbench.contracts.progress import working
from gmrfbench.field.own_edges import (
    between_known,
    doubt_row_numbers,
    places_of,
    sensors_by_id,
    without_zero_weights,
)
from gmrfbench.files.cells import any_number
from gmrfbench.files.delimited import read_delimited
from gmrfbench.files.encoding import as_utf8
from gmrfbench.files.formats import file_content, is_geojson, read_binary
from gmrfbench.files.gis.geojson import read_geojson
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.table import Table
from gmrfbench.files.weights import Weights, read_weights

_ENDS = (("source", "target"), ("from", "to"), ("focal", "neighbor"), ("i", "j"))
_WEIGHTS = ("weight", "weights", "w", "wij", "w_ij")
_NETWORKX_DATA = re.compile(rb"\{[^{\n]*\}(?=\n)")  # `write_edgelist` ends a line with a dict


def read_edges(path: Path, layout: Layout) -> Ints:
    """Return the pairs of the layout's sensors that a file lists, and note what was assumed."""
    try:
        with working("reading the edges"):
            return _pairs(path, layout)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def _pairs(path: Path, layout: Layout) -> Ints:
    content = file_content(path)
    if (table := read_binary(content, path)) is not None:
        return _listed_pairs(table, layout)
    text = as_utf8(content, None)[0]
    if is_geojson(text, path):
        return _listed_pairs(read_geojson(text), layout)
    if (weights := read_weights(text, path.suffix.lower())) is not None:
        return _weights_pairs(weights, layout)
    text = _NETWORKX_DATA.sub(_weight_of_data, text)
    return _listed_pairs(read_delimited(text, None, None, None, (), None), layout)


def _weight_of_data(data: re.Match[bytes]) -> bytes:
    weight = re.search(rb"'weight': (?:np\.\w+\()?([^,)}]+)", data[0])
    return weight[1] if weight else b"1"


def _listed_pairs(table: Table, layout: Layout) -> Ints:
    if table.cells.empty:
        raise InputError("there are no rows of data")
    numbers = Numbers(table, [], None, [])
    rows = np.column_stack([numbers.column(column) for column in _end_columns(table)])
    if np.isnan(rows).any():
        raise InputError(f"{table.place(int(np.isnan(rows).any(axis=1).argmax()))} lacks an end")
    if _is_matrix(table, layout):
        raise InputError("this looks like a matrix of weights; list the pairs, one in each row")
    sensors = _sensors_of(rows, layout)
    if (wrong := sensors < 0).any():
        last = _last_row(layout)
        hint = (
            ", and these seem to count from 1" if 0 < rows.min() <= rows.max() == last + 1 else ""
        )
        raise InputError(
            f"{table.place(int(wrong.any(axis=1).argmax()))} names {rows[wrong][0]:g}; the "
            f"sensors are the data rows from 0 to {last}, less any that were dropped{hint}"
        )
    for remark in table.notes:
        note(f"among the edges, {remark}")
    return without_zero_weights(sensors, _weights(table))


def _end_columns(table: Table) -> list[int]:
    names = [name.strip().casefold() for name in table.names or ()]
    for ends in _ENDS:
        if set(ends) <= set(names):
            return [names.index(end) for end in ends]
    is_weighted = table.width == 3 and (table.names is None or names[2] in _WEIGHTS)
    if table.width == 2 or is_weighted or (table.width > 2 and table.names is None):
        return [0, 1]
    raise InputError("an edge list needs two columns, or columns named source and target")


def _weights(table: Table) -> Floats:
    """The column named as weights, or with no header the third. Text in it is no weight."""
    columns = [i for i, name in enumerate(table.names or ()) if name.casefold() in _WEIGHTS]
    if table.names is None and table.width == 3:
        columns = [2]
    if not columns:
        return np.ones(len(table.cells))
    series = table.cells.iloc[:, columns[0]]
    if series.dtype.kind in "fiub":
        return series.to_numpy(np.float64, na_value=np.nan)
    return np.array([any_number(str(cell)) for cell in series])


def _is_matrix(table: Table, layout: Layout) -> bool:
    """Whether the table is square, with a row for each sensor and zeros on its diagonal."""
    if table.names is not None or not 2 < table.width == len(table.cells) > _last_row(layout):
        return False
    return all(any_number(str(table.cells.iat[i, i])) == 0 for i in range(table.width))


def _weights_pairs(weights: Weights, layout: Layout) -> Ints:
    """Match the ids of a GAL or GWT file to the sensors' own, or else take them for row numbers."""
    first = weights.first_number
    places = None
    if first is None or weights.id_name:
        places = places_of(weights.ids, sensors_by_id(layout))
    if places is None:
        if first is None:
            raise InputError(
                f"the ids ({listed(weights.ids, most=3)}) are not the numbers of the rows in "
                f"order, nor the sensors' ids; choose the column that holds them with {named('id')}"
            )
        if weights.count <= _last_row(layout):
            raise InputError(
                f"line 1 counts {counted(weights.count, 'sensor')}, "
                f"but there are {_last_row(layout) + 1:,} data rows"
            )
        ids = f"ids ({weights.id_name})" if weights.id_name else "ids"
        taken = f"took the {ids} of the {weights.form} file to count the data rows from {first}"
        if weights.id_name:
            taken += f"; if that column has another order, give {assigned('id', weights.id_name)}"
        note(taken)
        doubt_row_numbers(sensors_by_id(layout), first, "write `0 COUNT LAYER COLUMN` in line 1")
        places = _sensors_of(np.array(list(map(int, weights.ids)), float) - first, layout)
    return between_known(places[without_zero_weights(weights.pairs, weights.values)])


def _sensors_of(rows: Floats, layout: Layout) -> Ints:
    """The sensor of each data row, or -1 if it has none."""
    known = layout.data_rows(np.arange(len(layout)))
    sensors = np.searchsorted(known, rows) % len(known)
    return np.where(known[sensors] == rows, sensors, -1)


def _last_row(layout: Layout) -> int:
    return int(layout.data_rows(np.array([len(layout) - 1]))[0])
