"""Messages that travel from sensor to sensor: up a tree, and along short cheapest paths."""

import heapq
import math

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.runtime.jit import kernel, lean


@lean
def pass_up(order: Ints, parents: Ints, gains: Floats, values: Floats) -> None:
    """Add each sensor's value, times its gain, to its parent's. `order` has the parents first."""
    for sensor in order[::-1]:
        if parents[sensor] != sensor:
            values[parents[sensor]] += gains[sensor] * values[sensor]


@kernel
def cheapest_hops(starts: Ints, others: Ints, costs: Floats, pairs: Ints, bounds: Floats) -> Ints:
    """Return rows (pair, from, to) that lead from each pair's second sensor to its first.

    starts, others, costs: the links, as a compressed sparse matrix.
    bounds: a path must be cheaper than this; otherwise the pair gets one straight hop.

    Dijkstra's search spreads from the first sensor only until it meets the second, and the next
    pair goes on with it if that has the same first sensor.
    """
    spent, previous = np.full(len(starts) - 1, math.inf), np.empty(len(starts) - 1, np.int64)
    origin = pairs[0, 0]
    spent[origin] = 0.0
    frontier, reached = [(0.0, origin)], [origin]
    hops, count = np.empty((2 * len(pairs), 3), np.int64), 0
    for pair in range(len(pairs)):
        if pairs[pair, 0] != origin:
            while reached:
                spent[reached.pop()] = math.inf
            origin = pairs[pair, 0]
            spent[origin] = 0.0
            frontier.clear()
            frontier.append((0.0, origin))
            reached.append(origin)
        end = pairs[pair, 1]
        while frontier and frontier[0][0] < min(spent[end], bounds[pair]):
            cost, sensor = heapq.heappop(frontier)
            if cost > spent[sensor]:
                continue
            for link in range(starts[sensor], starts[sensor + 1]):
                other = others[link]
                if cost + costs[link] < spent[other]:
                    spent[other], previous[other] = cost + costs[link], sensor
                    heapq.heappush(frontier, (spent[other], other))
                    reached.append(other)
        is_relayed = spent[end] < bounds[pair]
        while end != origin:
            if count == len(hops):
                hops = np.concatenate((hops, hops))
            onward = previous[end] if is_relayed else origin
            hops[count, 0], hops[count, 1], hops[count, 2] = pair, end, onward
            end = onward
            count += 1
    return hops[:count]
