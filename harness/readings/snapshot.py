"""One column of readings, made ready: gaps dropped, logs taken, repeated sites merged."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gmrfbench.contracts import Floats, GraphRule, InputError, Ints, Layout
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import listed
from gmrfbench.field.graphs import Graph, build_graph, renumbered
from gmrfbench.readings.summary import dropped, title

Merging = Literal["average", "first", "none"]


@dataclass(frozen=True, eq=False)
class Column:
    """Readings as the user gave them: one for each sensor, with NaN for a gap."""

    name: str
    values: Floats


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
        name, values = column.name, column.values
        notes, gaps = [], np.isnan(values)
        if gaps.all():
            raise InputError(f"no sensor has a reading of {name}")
        if gaps.any():
            rows = layout.data_rows(np.flatnonzero(gaps))
            notes.append(dropped(rows.tolist(), name))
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
            rows = np.sort(ordered.data_rows(np.flatnonzero(counts[site] > 1)))
            if merging == "average":
                how, readings = "averaged the readings", np.bincount(site, readings) / counts
            else:
                how, readings = "kept the first reading", readings[first]
            notes.append(f"{how} of sensors at one site: rows {listed(rows)}")
            ordered, position[kept] = ordered.take(first), site
        return cls(name, title(name, log), ordered, readings, position, tuple(notes))

    def join(self, graph: GraphRule | Graph) -> Graph:
        """Build a graph here. The user's own edges join the sensors as they were given."""
        if isinstance(graph, GraphRule):
            return build_graph(graph, self.layout)
        return renumbered(graph, self.position, self.layout)
