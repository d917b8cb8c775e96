"""What the present sensors give, and what the loss of each would cost."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from gmrfbench.contracts import Floats, Ints
from gmrfbench.contracts.progress import working
from gmrfbench.design.placing.goal import Goal
from gmrfbench.design.placing.ground import Ground
from gmrfbench.design.placing.map_goal import MapGoal

MAX_NETWORK = 5000  # sensors that are taken as a whole
NEIGHBOURS = 40  # that each sensor of a larger network has around it, at the least
_CORE = 256


def assessed(ground: Ground, points: Floats, goal: Goal, maps: MapGoal) -> tuple[Floats, Floats]:
    """Return each present sensor's loss, and the variance that they leave at each mapped place."""
    present, every = ground.present, np.arange(len(ground.mapped))
    if len(present) == 0:
        return np.empty(0), maps.variances(present)
    if len(present) <= MAX_NETWORK:
        with working("ranking the sensors"):
            return goal.losses(present, every), maps.variances(present)
    tree = KDTree(points[present])
    nearest = tree.query(points[ground.mapped])[1]
    losses, variances = np.empty(len(present)), np.empty(len(every))
    cores = list(_cores(points, present))
    with working("patches of sensors", len(cores)) as task:
        for core in cores:
            patch = np.union1d(core, tree.query(points[core], NEIGHBOURS + 1)[1])
            found = goal.losses(patch, every[np.isin(nearest, patch)])
            losses[core] = found[np.searchsorted(patch, core)]
            own = every[np.isin(nearest, core)]
            variances[own] = maps.variances(patch, own)
            task.advance()
    return losses, variances


def _cores(points: Floats, sensors: Ints) -> Iterator[Ints]:
    """Halve the sensors across their longest side, until the parts are small."""
    if len(sensors) <= _CORE:
        yield sensors
        return
    own = points[sensors]
    order = sensors[np.lexsort((*own.T, own[:, np.ptp(own, axis=0).argmax()]))]
    for half in np.array_split(order, 2):
        yield from _cores(points, half)
