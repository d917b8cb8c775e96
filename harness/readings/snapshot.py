"""One column of readings, made ready: gaps dropped, logs taken, repeated sites merged."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gmrfbench.contracts import Floats, GraphRule, InputError, Ints, Layout
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import listed
from gmrfbench.field.graphs import Graph, build_graph, renumbered
from gmrfbench.readings.source import Column
from gmrfbench.readings.summary import dropped, sensors_named, title

Merging = Literal["average", "first", "none"]
NO_READINGS = "no station has a reading"


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The sensors in the order of their coordinates, so that no result depends on the rows'.

    title: the name of what is tested, which is the readings or their logs.
    position: for each sensor that the user gave, where it now stands; -1 if it was dropped.
    """

    name: str
    title: str
    layout: Layout
    values: Floats
    position: Ints
    notes: tuple[str, ...]

    @classmethod
    def of(cls, layout: Layout, column: Column, log: bool, merging: Merging) -> "Snapshot":
        """Prepare a column."""
        name, values, is_of_log = column.name, column.values, column.quantity is not None
        notes, gaps = [], np.isnan(values)
        if gaps.all():
            raise InputError(NO_READINGS if is_of_log else f"no sensor has a reading of {name}")
        unexplained = gaps if column.withheld is None else gaps & ~column.withheld
        if unexplained.any() and not is_of_log:  # where gaps are the rule
            notes.append(dropped(layout, np.flatnonzero(unexplained), name))
        if log and len(bad := np.flatnonzero(values <= 0)):
            raise InputError(
                f"{named('log')} needs {name} above 0; see rows {listed(layout.data_rows(bad))}"
            )
        kept = np.flatnonzero(~gaps)
        kept = kept[np.lexsort(layout.points[kept].T[::-1])]
        ordered, readings = layout.take(kept), np.log(values[kept]) if log else values[kept]
        position = np.full(len(layout), -1)
        position[kept] = np.arange(len(kept))

        first, site = ordered.sites()
        if merging != "none" and len(first) < len(ordered):
            counts = np.bincount(site)
            shared = np.sort(kept[counts[site] > 1])
            if merging == "average":
                how, readings = "averaged the readings", np.bincount(site, readings) / counts
            else:
                how, readings = "kept the first reading", readings[first]
            notes.append(
                f"{how} of sensors at one site: {sensors_named(layout, shared, is_of_log)}"
            )
            ordered, position[kept] = ordered.take(first), site
        return cls(name, title(column.full_name, log), ordered, readings, position, tuple(notes))

    def pick(self, numbers: Floats) -> Floats:
        """Of a number for each sensor that the user gave, return that of the first at each site."""
        given = np.flatnonzero(self.position >= 0)
        return numbers[given[np.unique(self.position[given], return_index=True)[1]]]

    def join(self, graph: GraphRule | Graph) -> Graph:
        """Build a graph here. The user's own edges join the sensors as they were given."""
        if isinstance(graph, GraphRule):
            return build_graph(graph, self.layout)
        return renumbered(graph, self.position, self.layout)
