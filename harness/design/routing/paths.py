"""Each sensor's cheapest path to the sink."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gmrfbench.contracts import Floats, Ints, Layout, Unsupported
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.progress import working
from gmrfbench.design.routing.radio import Radio, lengths_between
from gmrfbench.field.graphs import Graph, sparse_matrix

MAX_ALL_PAIRS = 30_000
TIED = 1e-12  # of a path's cost


def require_few_for_all_pairs(n: int, radio: Radio) -> None:
    """Refuse more sensors than a search over every possible hop suits."""
    if n > MAX_ALL_PAIRS and not radio.always_relays:
        raise Unsupported(
            f"with a {named('packet_cost')}, or {named('nu')} below 2, any hop may be the "
            f"cheapest, so cheapest paths take at most {MAX_ALL_PAIRS:,} sensors, not {n:,}"
        )


def along_links(links: Graph, radio: Radio, sink: int) -> Ints:
    """Return each sensor's next stop, in a graph that holds every cheapest path."""
    weights = radio.weight(links.lengths)
    costs, parents = dijkstra(sparse_matrix(links, weights), indices=sink, return_predecessors=True)
    parents[sink] = sink
    return _with_ties_settled(parents.astype(np.int64), links, weights, costs, sink)


def _with_ties_settled(
    parents: Ints, links: Graph, weights: Floats, costs: Floats, sink: int
) -> Ints:
    """Of equally cheap stops take the farthest from the sink, whatever the order of the rows.

    On a lattice, that shares the readings among the sink's four neighbours.
    """
    one, other = links.edges.T
    rise = costs[one] - costs[other]
    slack = TIED * np.maximum(costs[one], costs[other])
    on_a_path = (np.abs(np.abs(rise) - weights) <= slack) & (weights > 2 * slack)
    senders = np.where(rise > 0, one, other)[on_a_path]
    stops = np.where(rise > 0, other, one)[on_a_path]
    has_choice = np.bincount(senders, minlength=len(parents))[senders] > 1
    if not has_choice.any():
        return parents
    senders, stops = senders[has_choice], stops[has_choice]
    points = links.layout.points
    away = lengths_between(links.layout, stops, sink)
    own, theirs = points[senders] - points[sink], points[stops] - points[sink]
    is_anticlockwise = own[:, 0] * theirs[:, 1] > own[:, 1] * theirs[:, 0]
    rounded = np.round(away / (away.max() or 1), 9)
    order = np.lexsort((*points[stops].T, is_anticlockwise, rounded, senders))
    is_last = np.append(np.diff(senders[order]) != 0, True)
    parents[senders[order][is_last]] = stops[order][is_last]
    return parents


def among_all_pairs(layout: Layout, radio: Radio, sink: int) -> Ints:
    """Return each sensor's next stop, by Dijkstra's search with every pair as a link."""
    waiting = np.lexsort(layout.points.T)  # so that ties follow the coordinates
    waiting = waiting[waiting != sink]
    parents, costs = np.full(len(layout), sink), np.full(len(waiting), np.inf)
    latest, spent = sink, 0.0
    with working("cheapest paths", len(waiting)) as task:
        while len(waiting):
            offers = spent + radio.weight(lengths_between(layout, waiting, latest))
            is_better = offers < costs * (1 - TIED)
            parents[waiting[is_better]], costs[is_better] = latest, offers[is_better]
            at = costs.argmin()
            latest, spent = int(waiting[at]), float(costs[at])
            waiting, costs = np.delete(waiting, at), np.delete(costs, at)
            task.advance()
    return parents
