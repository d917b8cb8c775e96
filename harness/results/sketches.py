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
        layout = Layout(**stored["layout"])
        return cls(layout, stored_edges(stored["edges"], layout))


@dataclass(frozen=True, eq=False)
class CorrelationSketch:
    """A correlation function at rising distances."""

    distances: Floats
    values: Floats

    def stored(self) -> dict[str, Any]:
        return {"distances": self.distances.tolist(), "values": self.values.tolist()}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        distances, values = np.array([stored["distances"], stored["values"]], float)
        if distances.ndim != 1 or len(distances) < 2 or not np.isfinite([distances, values]).all():
            raise ValueError("a correlation's curve has no points")
        return cls(distances, values)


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


def stored_edges(pairs: object, layout: Layout | None) -> Ints:
    """Return stored pairs of a layout's sensors, in shape (m, 2)."""
    edges = np.array(pairs, np.int64).reshape(-1, 2)
    if layout is None or not ((edges >= 0) & (edges < len(layout))).all():
        raise ValueError("an edge has no sensor at its end")
    return edges


def stored_layout(layout: Layout) -> dict[str, Any]:
    """Return what a picture needs of a layout, as the keywords of `Layout`."""
    return {"points": layout.points.tolist(), "space": layout.space, "period": layout.period}
