"""What a run keeps of its graphs and correlations, so that a report can draw them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout

MOST_SKETCHES = 12  # of each sort


@dataclass(frozen=True, eq=False)
class GraphSketch:
    """A graph on a few sensors."""

    layout: Layout
    edges: Ints

    def stored(self) -> dict[str, Any]:
        return {"layout": stored_layout(self.layout), "edges": self.edges.tolist()}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        return cls(Layout(**stored["layout"]), np.array(stored["edges"], np.int64).reshape(-1, 2))


@dataclass(frozen=True, eq=False)
class CorrelationSketch:
    """A correlation function at rising distances."""

    distances: Floats
    values: Floats

    def stored(self) -> dict[str, Any]:
        return {"distances": self.distances.tolist(), "values": self.values.tolist()}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        return cls(np.array(stored["distances"], float), np.array(stored["values"], float))


@dataclass(frozen=True)
class Sketches:
    """Each sketch under its selector."""

    graphs: dict[str, GraphSketch] = field(default_factory=dict)
    correlations: dict[str, CorrelationSketch] = field(default_factory=dict)

    def stored(self) -> dict[str, Any]:
        return {
            "graphs": {label: sketch.stored() for label, sketch in self.graphs.items()},
            "correlations": {label: sketch.stored() for label, sketch in self.correlations.items()},
        }

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        graphs, correlations = stored.get("graphs", {}), stored.get("correlations", {})
        return cls(
            {label: GraphSketch.from_stored(each) for label, each in graphs.items()},
            {label: CorrelationSketch.from_stored(each) for label, each in correlations.items()},
        )


def stored_layout(layout: Layout) -> dict[str, Any]:
    """Return what a picture needs of a layout, as the keywords of `Layout`."""
    return {"points": layout.points.tolist(), "space": layout.space, "period": layout.period}
