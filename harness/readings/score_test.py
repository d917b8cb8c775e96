"""The test against independence: the largest score statistic over a fixed grid of ranges.

At zero signal the likelihood's slope towards a hidden field is y'Cy. It needs no fit, so every
permutation can repeat the whole search, and the p-value is exact for any exchangeable noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Correlation, Floats, NoField
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.contracts.progress import working
from gmrfbench.field.graphs import Graph
from gmrfbench.field.solver import Quadratic
from gmrfbench.field.solvers import make_solver
from gmrfbench.readings.fitting.family import Family, without_nugget
from gmrfbench.readings.residuals import Residuals, upper_p_value
from gmrfbench.registry import choose_field

_MOST_RANGES = 6
_TOLERANCE = 1e-5  # any fixed matrix gives an exact test; this only has to keep the power
_NORMAL_95 = 1.6448536269514722


def on_edges(graph: Graph, correlation: Correlation) -> Correlation:
    """Take a free nugget away, unless sensors share a site and need it."""
    return without_nugget(correlation) if graph.chords.all() else correlation


def score_statistics(graph: Graph, correlation: Correlation) -> Quadratic:
    """Return the function from rows of readings to y'Cy, with a column for each range."""
    family, field = Family(graph.layout, on_edges(graph, correlation)), choose_field(SELECTION)
    shortest = graph.layout.spacing / 3
    longest = max(family.diameter / 4, shortest)
    count = min(_MOST_RANGES, 1 + math.ceil(math.log(longest / shortest)))
    # The other parameters keep their defaults, unless that leaves nothing to search or no field.
    shapes = family.shapes(0.05, 0.3, 0.7, 0.95)
    if any(axis.param.length_power for axis in family.axes) and family.at(shapes[0])(0.0) != 0:
        shapes = shapes[:1]
    forms: list[Quadratic] = []
    with working("ranges prepared for the test") as task:
        for shape in shapes:
            for point in family.along_ranges(np.geomspace(shortest, longest, count), shape):
                try:
                    solver = make_solver(field, graph, family.at(point), tolerance=_TOLERANCE)
                    forms.append(solver.inverse_form(0.0))
                except NoField:
                    if not forms and shape is shapes[-1]:
                        raise
                    break  # longer ranges are nearer still to singular
                task.advance()
    return lambda rows: np.column_stack([form(rows) for form in forms])


def largest_score(statistics: Floats, null: Floats) -> Floats:
    """Scale each column so that the null's median is 0 and its 95% point 1.645; take the largest.

    Long ranges give skewed statistics. Matched in the tail, every range has an equal say.
    """
    middle, upper = np.quantile(null, [0.5, 0.95], axis=0)
    spread = np.maximum(upper - middle, 1e-9 * np.abs(middle) + 1e-300)
    return np.asarray(((statistics - middle) / spread).max(axis=1) * _NORMAL_95)


@dataclass(frozen=True, eq=False)
class ScoreTest:
    """The observed statistic, its p-value, and its values on the permutations."""

    statistic: float
    p_value: float
    null: Floats

    @classmethod
    def of(
        cls, scores: Quadratic, residuals: Residuals, permutations: int, seed: int
    ) -> "ScoreTest":
        """Run the test. The scaling treats the observed row like the rest, so it stays exact."""
        statistics = residuals.permuted(scores, permutations, seed)
        # Arrangements that differ only by rounding must count as ties.
        tied = np.abs(statistics - statistics[0]) <= 1e-11 * np.abs(statistics[0])
        statistics = np.where(tied, statistics[0], statistics)
        largest = largest_score(statistics, statistics)
        return cls(float(largest[0]), upper_p_value(largest), largest[1:])
