"""Snapshots with the same gaps, which share one covariance matrix."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from gmrfbench.contracts import FieldRule, Floats, GraphRule, Ints, Layout, Unsupported
from gmrfbench.contracts.arguments import assigned
from gmrfbench.contracts.errors import listed
from gmrfbench.contracts.progress import working
from gmrfbench.field.graphs import Graph, build_graph, no_graph, renumbered
from gmrfbench.field.noisy import Noisy
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.fitting.trend import Trend


@dataclass(frozen=True, eq=False)
class Regressions:
    """Generalised least squares for each snapshot, where the field has variance 1.

    log_det, squares: the two parts of the likelihood, summed over the snapshots.
    weights: of the orthonormal trend, beyond those of plain least squares; a row for each snapshot.
    information: the inverse of their covariance.
    """

    log_det: float
    squares: float
    weights: Floats
    information: Floats


class Batch:
    """Use it under `serial_blas`.

    Sensors at one site read one value of the field, so their weighted mean and their scatter
    around it are independent. With `merges`, the field meets only the means, and that is exact.

    sensors: those of the survey that have readings.
    rows: the trend's orthonormal terms, and then each snapshot's residuals from least squares.
    to_terms: turns the trend's columns into those terms.
    sites, site: the layout that the field is on, and each sensor's place in it.
    """

    def __init__(
        self, survey: Survey, trend: Trend, snapshots: list[int], sensors: Ints, *, merges: bool
    ) -> None:
        self.snapshots, self.sensors, self.terms = snapshots, sensors, len(trend.names)
        own = survey if len(sensors) == len(survey.layout) else survey.take(sensors)
        columns = trend.columns(own.layout, own.covariates)
        basis, self.to_terms = trend.orthonormal(columns, survey.names[snapshots[0]])
        values = own.values[snapshots] - trend.offset
        self.plain_weights = values @ basis.T
        self.rows = np.vstack([basis, values - self.plain_weights @ basis])
        self.layout = self.sites = own.layout
        self.shares = self.site_shares = own.noise_shares
        self.site: Ints = np.arange(len(sensors))
        self.at_sites = self.rows
        self._scatter = self.rows[:, :0]
        if merges:
            self._merge()

    def _merge(self) -> None:
        first, site = self.layout.sites()
        if len(first) == len(site):
            return
        self.sites, self.site = self.layout.take(first), site
        self.site_shares = 1 / np.bincount(site, 1 / self.shares)
        weights = self.site_shares[site] / self.shares
        self.at_sites = self.rows @ csr_array((weights, (np.arange(len(site)), site)))
        scatter = (self.rows - self.at_sites[:, site]) / np.sqrt(self.shares)
        self._scatter = scatter[:, self.repeated]

    @property
    def repeated(self) -> Ints:
        """The sensors that were merged with others."""
        return np.flatnonzero(np.bincount(self.site)[self.site] > 1)

    def require_noise(self) -> None:
        """Refuse repeated sites, for a model that has no noise."""
        if len(repeated := self.repeated):
            raise Unsupported(
                f"rows {listed(self.layout.data_rows(repeated))} repeat a site with other "
                f"readings, which {assigned('noise_variance', 0)} rules out"
            )

    def noise(self, ratio: float) -> Floats | None:
        """Return each site's noise variance, if the common one is `ratio` times the field's."""
        return ratio * self.site_shares if ratio else None

    def join(self, field: FieldRule, graph: GraphRule | Graph | None) -> Graph:
        """Return the graph on the sites, if the field uses one."""
        if graph is None or not field.plugin.uses_graph:
            return no_graph(self.sites)
        if isinstance(graph, GraphRule):
            with working("building the graph"):
                return build_graph(graph, self.sites)
        return moved_graph(graph, self.layout, self.site, self.sites)

    def regress(self, noisy: Noisy, ratio: float) -> Regressions:
        """Fit the trends under a covariance of the sites, whose common noise is `ratio`."""
        (left, right), log_det, p = noisy.halves(self.at_sites), noisy.log_det, self.terms
        if repeats := len(self.layout) - len(self.sites):
            scatter = self._scatter / math.sqrt(ratio)
            left, right = np.hstack([left, scatter]), np.hstack([right, scatter])
            log_det += repeats * math.log(ratio)
            log_det += float(np.log(self.shares).sum() - np.log(self.site_shares).sum())
        products = left @ right[:p].T
        information, pulls = products[:p], products[p:]
        weights = np.asarray(np.linalg.solve(information, pulls.T).T, np.float64)
        squares = float((left[p:] * right[p:]).sum() - (weights * pulls).sum())
        return Regressions(len(self.snapshots) * log_det, squares, weights, information)

    def solve(self, noisy: Noisy, ratio: float, found: Regressions) -> tuple[Floats, Floats]:
        """Return the sensors' inverse covariance times the residuals, and its diagonal."""
        p = self.terms
        at_sites = self.at_sites[p:] - found.weights @ self.at_sites[:p]
        pulls, diagonal = noisy.solve(at_sites), noisy.inverse_diagonal()
        if len(self.sites) == len(self.layout):
            return pulls, diagonal
        scatter = self.rows[p:] - found.weights @ self.rows[:p] - at_sites[:, self.site]
        part, precision = self.site_shares[self.site] / self.shares, 1 / (ratio * self.shares)
        return (
            part * pulls[:, self.site] + precision * scatter,
            part**2 * diagonal[self.site] + precision * (1 - part),
        )


def batches_of(survey: Survey, trend: Trend, *, merges: bool) -> list[Batch]:
    """Split a survey by its gaps."""
    return [Batch(survey, trend, *pattern, merges=merges) for pattern in survey.patterns]


def moved_graph(graph: Graph, sensors: Layout, site: Ints, sites: Layout) -> Graph:
    """Move edges to the sites of some sensors, which they know by their data rows."""
    if graph.layout is sites:
        return graph
    rows, theirs = _rows(sensors), _rows(graph.layout)
    site_of_row = np.full(1 + max(rows.max(), theirs.max()), -1)
    site_of_row[rows] = site
    return renumbered(graph, site_of_row[theirs], sites)


def _rows(layout: Layout) -> Ints:
    return layout.data_rows(np.arange(len(layout)))
