"""Takes pairs of sensors out of sparse matrices, libpysal's weights and NetworkX's graphs."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gmrfbench.contracts import Floats, InputError, Ints, Layout
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.contracts.notes import WARNING, note


def own_pairs(graph: Any, n: int, by_id: Mapping[str, int]) -> Any:
    """Return the pairs that a graph on `n` sensors joins. `by_id` finds a sensor by its id."""
    if hasattr(graph, "is_multigraph"):
        return _networkx_pairs(graph, n, by_id)
    if np.ma.is_masked(graph):
        raise InputError("some ends of the edges are masked; leave those edges out")
    matrix = graph if hasattr(graph, "tocoo") else getattr(graph, "sparse", None)
    if matrix is None or not hasattr(matrix, "tocoo"):
        return graph
    ids = _own_ids(graph)
    if (places := places_of(ids, by_id)) is not None:
        return between_known(places[_matrix_pairs(matrix)])
    if matrix.shape != (n, n):
        raise InputError(f"the matrix has shape {matrix.shape}, but there are {n:,} sensors")
    if ids:
        _require_order_of_sensors(graph, ids)
    elif matrix is not graph:
        doubt_row_numbers(
            by_id, 0, "relabel them, or the sensors, with ids that are no such numbers"
        )
    return _matrix_pairs(matrix)


def sensors_by_id(layout: Layout) -> dict[str, int]:
    """Return the sensor of each id; or nothing, unless all have ids of their own."""
    ids = [] if layout.ids is None else layout.ids.tolist()
    by_id = {str(each): sensor for sensor, each in enumerate(ids)}
    return by_id if len(by_id) == len(layout) else {}


def places_of(ids: Sequence[object], by_id: Mapping[str, int]) -> Ints | None:
    """Return the sensor of each id, or -1 if it has none. None says that these are other ids."""
    if not ids or not by_id:
        return None
    places = np.array([by_id.get(str(each), -1) for each in ids])
    if np.count_nonzero(places >= 0) < min(len(ids), len(by_id)):
        return None
    note("matched the edges to the sensors by their ids")
    return places


def doubt_row_numbers(by_id: Mapping[str, int], first: int, remedy: str) -> None:
    """Warn if numbers that are taken for rows could as well be the sensors' ids, in other order."""
    numbers = [str(first + row) for row in range(len(by_id))]
    if list(by_id) != numbers and set(by_id) == set(numbers):
        note(
            f"{WARNING}the ends of the edges were taken to count the rows from {first}, but the "
            f"sensors' ids are the same numbers in another order; if those are meant, {remedy}"
        )


def between_known(pairs: Ints) -> Ints:
    """Leave out the pairs that have an end of -1."""
    known = (pairs >= 0).all(axis=1)
    if lost := len(pairs) - int(known.sum()):
        note(f"left out {counted(lost, 'listed pair')} with an end that is not among the sensors")
    return pairs[known]


def without_zero_weights(pairs: Ints, weights: Floats) -> Ints:
    """Leave out the pairs of weight 0, and count those that are not joined the other way."""
    is_zero = weights == 0
    if not is_zero.any():
        return pairs
    keys = pairs.min(axis=1).astype(np.int64) * (int(pairs.max()) + 1) + pairs.max(axis=1)
    distinct_ends = pairs[:, 0] != pairs[:, 1]  # libpysal gives an island a loop of weight 0
    if lost := len(np.setdiff1d(keys[is_zero & distinct_ends], keys[~is_zero])):
        note(f"left out {counted(lost, 'pair')} of weight 0, which is no edge")
    return np.compress(~is_zero, pairs, axis=0)


def _own_ids(weights: Any) -> list[Any]:
    """The ids in the order of the matrix, unless they are just its rows' numbers."""
    stated = getattr(weights, "id_order", getattr(weights, "unique_ids", None))
    ids = [] if stated is None else list(stated)
    return [] if ids == list(range(len(ids))) else ids


def _matrix_pairs(matrix: Any) -> Ints:
    if matrix.format in ("bsr", "dia"):  # their zeros are padding
        return np.column_stack(matrix.nonzero())
    entries = matrix.tocoo()
    return without_zero_weights(np.column_stack([entries.row, entries.col]), entries.data)


def _networkx_pairs(graph: Any, n: int, by_id: Mapping[str, int]) -> Ints:
    nodes = list(graph.nodes)
    index = {node: place for place, node in enumerate(nodes)}
    edges = list(graph.edges(data="weight", default=1))
    pairs = np.array([(index[u], index[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    ends = without_zero_weights(pairs, np.array([weight != 0 for _, _, weight in edges], float))
    rows = set(range(n))
    if rows.issuperset(nodes):
        doubt_row_numbers(by_id, 0, "`networkx.relabel_nodes` gives them their rows")
    else:
        if (places := places_of(nodes, by_id)) is not None:
            return between_known(places[ends])
        joined = [nodes[end] for end in np.unique(ends)]
        if not rows.issuperset(joined) or (n in index and 0 not in index):
            raise InputError(
                f"the nodes must be the sensors from 0 to {n - 1}, not "
                f"{listed((repr(node) for node in nodes if node not in rows), most=3)}; "
                "`networkx.relabel_nodes` gives them their numbers"
            )
    return np.array([node if node in rows else -1 for node in nodes], np.int64)[ends]


def _require_order_of_sensors(weights: Any, ids: Sequence[Any]) -> None:
    """Refuse weights whose matrix may follow the sorted ids, and not the order of the points."""
    remedy = "give their `.sparse` if the points are in that order"
    if set(ids) == set(range(len(ids))):
        raise InputError(
            f"these weights list the ids 0 to n - 1 out of order; {remedy}, "
            "or else the pairs of ids"
        )
    if ids != list(range(1, len(ids) + 1)) and _may_have_been_sorted(weights, ids):
        raise InputError(
            f"the matrix of these weights is sorted by id ({listed(ids, most=4)}); {remedy}, "
            "or else build a `W` with the points' ids as its `id_order`"
        )
    note(f"took the sensors to be in the order of the weights' ids: {listed(ids, most=4)}")


def _may_have_been_sorted(weights: Any, ids: Sequence[Any]) -> bool:
    as_given = list(getattr(weights, "neighbors", ids)) == ids
    was_ordered = getattr(weights, "id_order_set", None)
    if was_ordered is False and not as_given:
        return True
    texts = list(map(str, ids))
    is_unnatural = texts == sorted(texts) and texts != sorted(texts, key=_natural_order)
    return is_unnatural and not (was_ordered and as_given)


def _natural_order(text: str) -> list[str | int]:
    """The key that puts s2 before s10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", text))]
