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
def cheapest_hops(
    starts: Ints, others: Ints, costs: Floats, pairs: Ints, bounds: Floats, most_steps: float
) -> Ints:
    """Return rows (pair, from, to) that lead from each pair's second sensor to its first.

    starts, others, costs: the links, as a compressed sparse matrix.
    bounds: a path must be cheaper than this; otherwise the pair gets one straight hop.
    most_steps: after trying this many links it gives up, and returns no rows.

    Dijkstra's search spreads from both sensors in turn. From one alone, it would flood the network
    before it took the one dear hop to a lonely sensor. The search from the first sensor goes on
    for the next pair, if that has the same.
    """
    shape = 2, len(starts) - 1  # a row for each of the two searches
    spent, previous = np.full(shape, math.inf), np.empty(shape, np.int64)
    frontiers = [(0.0, pairs[0, 0])], [(0.0, pairs[0, 1])]
    reached = [pairs[0, 0]], [pairs[0, 1]]
    hops, count, steps = np.empty((2 * len(pairs), 3), np.int64), 0, 0
    for pair in range(len(pairs)):
        first, second = pairs[pair, 0], pairs[pair, 1]
        if pair == 0 or first != pairs[pair - 1, 0]:
            _start(first, spent[0], frontiers[0], reached[0])
        _start(second, spent[1], frontiers[1], reached[1])
        best, meeting = min(spent[0, second], bounds[pair]), second
        side = 1
        while frontiers[0] and frontiers[1] and frontiers[0][0][0] + frontiers[1][0][0] < best:
            side = 1 - side
            cost, sensor = heapq.heappop(frontiers[side])
            if cost > spent[side, sensor]:
                continue
            steps += starts[sensor + 1] - starts[sensor]
            for link in range(starts[sensor], starts[sensor + 1]):
                other, offer = others[link], cost + costs[link]
                if offer < spent[side, other]:
                    spent[side, other], previous[side, other] = offer, sensor
                    heapq.heappush(frontiers[side], (offer, other))
                    reached[side].append(other)
                    if offer + spent[1 - side, other] < best:
                        best, meeting = offer + spent[1 - side, other], other
        if steps > most_steps:
            return hops[:0]
        for side in range(2):
            sensor = meeting
            while sensor != pairs[pair, side]:
                if count == len(hops):
                    hops = np.concatenate((hops, hops))
                nearer = previous[side, sensor] if best < bounds[pair] else first
                hops[count, 0], hops[count, 1 + side], hops[count, 2 - side] = pair, sensor, nearer
                sensor = nearer
                count += 1
    return hops[:count]


@kernel
def _start(
    sensor: int, spent: Floats, frontier: list[tuple[float, int]], reached: list[int]
) -> None:
    """Forget a search, and begin another at this sensor."""
    while reached:
        spent[reached.pop()] = math.inf
    spent[sensor] = 0.0
    frontier.clear()
    frontier.append((0.0, sensor))
    reached.append(sensor)
