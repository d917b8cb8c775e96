"""The covariances between any of the places, a block at a time."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from gmrfbench.contracts import Correlation, Floats, Ints, Layout, NoField, Unsupported
from gmrfbench.contracts.anisotropy import stretched
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.kinds.correlation import require_covariance
from gmrfbench.contracts.layout import require_space
from gmrfbench.design.placing.ground import Ground
from gmrfbench.field.building import join
from gmrfbench.field.fields import algebra_of, make_field
from gmrfbench.field.graphs import Graph
from gmrfbench.field.scenario import Scenario, background_power
from gmrfbench.readings.fitting.fields import is_full

MAX_PLACES_OF_A_SPARSE_FIELD = 5000


class _Everywhere:
    """The full field, which needs no more than the distances that are asked for."""

    def __init__(self, correlation: Correlation, layout: Layout, space: str) -> None:
        require_covariance(correlation, space, "the full field")
        self._correlation, self._layout = correlation, layout

    def __call__(self, rows: Ints, columns: Ints, *, own_nugget: bool = True) -> Floats:
        points = self._layout.cartesian
        block = self._correlation(cdist(points[rows], points[columns]))
        if own_nugget:
            _, row, column = np.intersect1d(rows, columns, return_indices=True)
            block[row, column] = 1
        return block

    def variances(self, rows: Ints) -> Floats:
        return np.ones(len(rows))


class _Tabulated:
    """Any other field, built once on all the places."""

    def __init__(self, scenario: Scenario, correlation: Correlation, places: Layout) -> None:
        if len(places) > MAX_PLACES_OF_A_SPARSE_FIELD:
            raise Unsupported(
                f"the field {scenario.field.name} is built on all sensors and candidates, and "
                f"takes at most {MAX_PLACES_OF_A_SPARSE_FIELD:,}, not {len(places):,}; "
                f"{assigned('field', 'full')} takes any number"
            )
        self._site: Ints = np.arange(len(places))
        if isinstance(scenario.graph, Graph) and scenario.field.plugin.uses_graph:
            if len(places) > scenario.graph.nodes:
                raise Unsupported(
                    "edges of your own join only the present sensors; "
                    f"for other places, choose a rule with {named('graph')}"
                )
            graph = scenario.graph
        else:
            if not correlation.has_nugget:
                first, self._site = places.sites()
                places = places.take(first)
            if scenario.points is not None and len(places) == len(scenario.points) == len(
                self._site
            ):
                places = scenario.points  # with its lattice and its rows
            graph = join(scenario, places)
        alone = scenario.replace(correlation=correlation, background=None, noise_scale=None)
        self._matrix: Floats = algebra_of(make_field(alone, graph)).inverse(0.0)

    def __call__(self, rows: Ints, columns: Ints, *, own_nugget: bool = True) -> Floats:
        return self._matrix.take(self._site[rows], axis=0).take(self._site[columns], axis=1)

    def variances(self, rows: Ints) -> Floats:
        return self._matrix.diagonal()[self._site[rows]]


class Covariances:
    """Of a settled scenario. Each reading is in units of its own noise.

    points: the places, drawn apart so that the field is the same in all directions.
    """

    def __init__(self, scenario: Scenario, ground: Ground) -> None:
        self.scenario, self._ground = scenario, ground
        self.is_full = is_full(scenario.field)
        require_space(scenario.field.plugin, scenario.field.plugin.spaces, ground.places.space)
        self._even = stretched(ground.places, scenario.anisotropy, scenario.points)
        self.points = self._even.cartesian
        self._field = self._of(scenario.correlation)
        self._background = None if scenario.background is None else self._of(scenario.background)
        self.observation = scenario.observation
        is_hidden = self.observation.kind == "hidden"
        self._units = ground.noise_scales(scenario.noise_scale if is_hidden else None)

    def _of(self, correlation: Correlation) -> _Everywhere | _Tabulated:
        if self.is_full:
            return _Everywhere(correlation, self._even, self._ground.places.space)
        return _Tabulated(self.scenario, correlation, self._ground.places)

    @property
    def has_background(self) -> bool:
        """Whether H0 is anything but the identity."""
        return self._background is not None

    def signal(self, rows: Ints, columns: Ints) -> Floats:
        """Return the field's part of H1."""
        return self.observation.ratio * self._scaled(self._field(rows, columns), rows, columns)

    def null(self, rows: Ints, columns: Ints) -> Floats:
        """Return H0."""
        if self._background is None:
            return np.asarray(rows[:, None] == columns, np.float64)
        usual: Floats = self._background(rows, columns)
        if self.observation.kind == "direct":
            return usual
        usual = background_power(self.scenario) * self._scaled(usual, rows, columns)
        return np.asarray(usual + (rows[:, None] == columns))

    def readings(self, rows: Ints, columns: Ints) -> Floats:
        """Return H1."""
        block = self.signal(rows, columns)
        if self.observation.kind == "hidden":
            block += self.null(rows, columns)
        return block

    def with_field(self, rows: Ints, mapped: Ints) -> Floats:
        """Return the covariances of readings with the field at mapped places.

        A region's cell stands for all its points, and a sensor shares its nugget with none of them.
        """
        block = self._field(rows, mapped, own_nugget=self._ground.coverage is None)
        block *= (self.observation.ratio**0.5 / self._units[rows])[:, None]
        return block

    def variances(self, mapped: Ints) -> Floats:
        """Return the field's variance at mapped places."""
        return self._field.variances(mapped)

    def singular(self) -> NoField:
        """Return the refusal of sensors whose readings determine each other."""
        return NoField(
            f"in {self.scenario.correlation.resolved}, these sensors' readings determine each "
            "other to within rounding, or it is no covariance; give it a nugget (M < 1) or a "
            f"shorter range, keep one sensor of each site, or add noise with {named('snr_db')}"
        )

    def _scaled(self, block: Floats, rows: Ints, columns: Ints) -> Floats:
        if self.scenario.noise_scale is None:
            return block
        return np.asarray(block / np.outer(self._units[rows], self._units[columns]))
