"""A fitted field at any number of new sites, in pieces that fit in memory."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from gmrfbench.contracts import (
    Correlation,
    FieldRule,
    Floats,
    GraphRule,
    Ints,
    Layout,
    NoField,
    Unsupported,
)
from gmrfbench.contracts.anisotropy import stretched
from gmrfbench.contracts.arguments import assigned
from gmrfbench.contracts.params import rounded
from gmrfbench.contracts.progress import working
from gmrfbench.field.conditional import Conditional, in_any_field, in_full_field
from gmrfbench.field.graphs import build_graph, no_graph, stretched_graph
from gmrfbench.field.noisy import Dense, Noisy
from gmrfbench.kernels.geometry import kdtree, ordering
from gmrfbench.kernels.runtime import threads
from gmrfbench.readings.fitting.batch import Batch
from gmrfbench.readings.fitting.family import diameter_of, shares_sites
from gmrfbench.readings.fitting.fields import is_full, is_vecchia, vecchia
from gmrfbench.readings.fitting.model import FittedModel

MOST_DRAWN_EXACTLY = 2000  # sites; the full field's draws at more take Vecchia's deviations
OVERVIEW = 20_000  # sites

_HAIR = 1e-10  # of the sensors' extent
_PAIRS_AT_ONCE = 1 << 19  # of sites and sensors, in the full field
_DENSE_PIECE, _SPARSE_PIECE, _SEQUENTIAL_PIECE = 1000, 30_000, 120_000


class NewSites:
    """Use it under `serial_blas`. The field has variance 1.

    around: on the sphere, the sensors whose centre is that of an anisotropy's projection.
    noisy: gives the covariance of the batch's readings.
    """

    def __init__(
        self, model: FittedModel, batch: Batch, around: Layout, noisy: Callable[[], Noisy]
    ) -> None:
        if model.graph is not None and not isinstance(model.graph, GraphRule):
            raise Unsupported(
                "edges of your own do not reach new sites; to predict, name a graph such as "
                f"{assigned('graph', 'delaunay')}, or none"
            )
        self._model, self._graph, self._around = model, model.graph, around
        self._sensors = batch.sites
        self._noise = model.noise_variance / model.field_variance * batch.site_shares
        sensors = noisy()
        self._dense = sensors if isinstance(sensors, Dense) else None

    def moments(
        self, rows: Floats, sites: Layout, overview: Layout | None
    ) -> tuple[Floats, Floats]:
        """Return the mean at the sites for each row of readings, and the variance."""
        distinct, site = self._distinct(sites)
        means, variances = np.empty((len(rows), len(distinct))), np.empty(len(distinct))
        size, field = self._piece_size(), self._model.field
        if self._dense is not None or not field.plugin.takes_nugget:
            helpers = distinct[:0]
        elif overview is not None:
            helpers = overview.points
        elif len(distinct) > size:
            helpers = np.random.default_rng(0).choice(distinct, OVERVIEW, replace=False)
        else:
            helpers = distinct[:0]
        sensors: Ints = np.arange(len(self._sensors))
        # Ahead of a piece's own sites, the helpers come out the same in all, and leave no seams.
        orders_itself = is_vecchia(field) and len(helpers) > 0
        if orders_itself:
            field, sensors = field.using(order="rows"), self._coarse_to_fine(self._sensors.points)
            rows, helpers = rows[:, sensors], helpers[self._coarse_to_fine(helpers)]

        def predict(start: int) -> None:
            piece = np.arange(start, min(start + size, len(distinct)))
            if orders_itself:
                piece = piece[self._coarse_to_fine(distinct[piece])]
            conditional = self._conditional(field, sensors, helpers, distinct[piece])
            means[:, piece], variances[piece] = conditional.means(rows), conditional.variances()
            task.advance()

        starts = range(0, len(distinct), size)
        with working("pieces of the prediction", len(starts)) as task:
            threads.each(predict, starts, worthwhile=is_full(field))  # the others use all threads
        return means[:, site], variances[site]

    def drawing(self, sites: Layout) -> Callable[[np.random.Generator], Floats]:
        """Return the function that draws the deviations from the mean, at all sites jointly."""
        (distinct, site), field = self._distinct(sites), self._model.field
        if is_full(field) and len(distinct) > MOST_DRAWN_EXACTLY:
            field = vecchia(30)
        conditional = self._conditional(
            field, np.arange(len(self._sensors)), distinct[:0], distinct
        )
        return lambda rng: conditional.draw(rng)[site]

    def _piece_size(self) -> int:
        if is_full(self._model.field):
            return max(64, _PAIRS_AT_ONCE // len(self._sensors))
        if self._dense is not None:
            return _DENSE_PIECE
        return _SEQUENTIAL_PIECE if self._model.field.plugin.takes_nugget else _SPARSE_PIECE

    def _distinct(self, sites: Layout) -> tuple[Floats, Ints]:
        """Return the distinct points from south to north, and the place of each site among them."""
        order = np.lexsort(sites.points.T)
        first, site = self._layout(sites.points[order]).sites()
        place = np.empty(len(order), np.int64)
        place[order] = site
        return sites.points[order[first]], place

    def _onto_sensors(self, points: Floats) -> Floats:
        """Move each site onto any sensor so near that the field would be singular."""
        sensors = self._sensors
        gaps, nearest = KDTree(sensors.cartesian).query(self._layout(points).cartesian)
        is_on = gaps < _HAIR * diameter_of(sensors)
        return np.where(is_on[:, None], sensors.points[nearest], points)

    def _layout(self, points: Floats) -> Layout:
        return Layout(points, self._sensors.space, period=self._sensors.period)

    def _coarse_to_fine(self, points: Floats) -> Ints:
        layout = stretched(self._layout(points), self._model.anisotropy, self._around)
        return ordering.coarse_to_fine(kdtree.build(layout.cartesian, layout.periods))

    def _conditional(
        self, field: FieldRule, order: Ints, helpers: Floats, points: Floats
    ) -> Conditional:
        """Condition the field at `points` on the sensors, whose readings come in this order.

        helpers: more sites, which carry the field across gaps wider than a piece.
        """
        model, n = self._model, len(self._sensors)
        if is_full(field):
            assert self._dense is not None
            sensors, sites = (
                stretched(layout, model.anisotropy, self._around).cartesian
                for layout in (self._sensors, self._layout(points))
            )
            return in_full_field(self._dense, sensors, sites, model.correlation)
        # A site may be a sensor's own, unless the field holds the noise or a nugget there.
        apart = n if field.plugin.takes_nugget or not shares_sites(model.correlation) else 0
        if not apart:
            points = self._onto_sensors(points)
        everywhere = np.vstack([self._sensors.points[order], helpers, points])
        first, site = self._layout(everywhere[apart:]).sites()
        layout = self._layout(np.vstack([everywhere[:apart], everywhere[apart + first]]))
        layout = replace(layout, new_sites=len(layout) - n)
        graph = no_graph(layout) if self._graph is None else build_graph(self._graph, layout)
        graph = stretched_graph(graph, model.anisotropy, self._around)
        rows = apart + site[-len(points) :]
        try:
            return in_any_field(field, graph, model.correlation, self._noise[order], rows)
        except NoField as error:
            raise _lost_at_sites(model.correlation, error) from None


def _lost_at_sites(correlation: Correlation, error: NoField) -> NoField:
    """A model that has a field on the sensors may have none once the sites are among them."""
    cause = str(error)
    if correlation.valid is False:
        cause = (
            "it is no valid covariance; fix its parameters at those of one, or take a forest "
            f"such as {assigned('graph', 'mst')}"
        )
    return NoField(
        f"{rounded(correlation.resolved)} has a field on the sensors, but none that includes the "
        f"sites to predict: {cause}"
    )
