"""Maximum likelihood for a trend, a field and noise."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from gmrfbench.contracts import FieldRule, Floats, GraphRule, InputError, Ints, Layout, NoField
from gmrfbench.contracts.anisotropy import Anisotropy, local_plane
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.contracts.notes import WARNING, collect_notes
from gmrfbench.kernels.runtime.threads import serial_blas
from gmrfbench.readings.fitting.batch import Batch, batches_of
from gmrfbench.readings.fitting.climb import Peak
from gmrfbench.readings.fitting.estimates import Intervals, at_bound, intervals_of, parameters_of
from gmrfbench.readings.fitting.family import shares_sites
from gmrfbench.readings.fitting.fields import rough_field, usual_field
from gmrfbench.readings.fitting.kriging import Kriging
from gmrfbench.readings.fitting.likelihood import Likelihood
from gmrfbench.readings.fitting.model import FittedModel, Request
from gmrfbench.readings.fitting.search import search
from gmrfbench.readings.fitting.space import Shape, Space
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.fitting.trend import Trend
from gmrfbench.readings.residuals import slopes
from gmrfbench.registry import choose_field

_LEAST_FREEDOM = 3  # readings beyond those that the trends take
_CLUSTERS, _CLUSTER = 800, 6  # of the sample on which a large fit starts
_SAMPLED_FROM = 3 * _CLUSTERS * _CLUSTER


@dataclass(frozen=True, eq=False, kw_only=True)
class Maximum:
    """The likeliest model.

    fitted: the correlation's parameters that were not given.
    variance: that of the readings around their trends, by least squares.
    intervals: computes them, which costs more than the fit.
    """

    model: FittedModel
    kriging: Kriging
    parameters: dict[str, float]
    fitted: tuple[str, ...]
    at_bound: tuple[str, ...]
    variance: float
    notes: tuple[str, ...]
    intervals: Callable[[], Intervals]

    @property
    def log_likelihood(self) -> float:
        """The natural log of the density of the readings."""
        return self.kriging.log_likelihood


def maximise(survey: Survey, request: Request, start: FittedModel | None = None) -> Maximum:
    """Fit what the request leaves out. With a `start`, climb from there and look nowhere else."""
    with serial_blas(), collect_notes() as notes:
        found = _Fitter(survey, request).maximum(start)
    return replace(found, notes=(*notes, *found.notes))


class _Fitter:
    def __init__(self, survey: Survey, request: Request) -> None:
        self._survey, self._trend = survey, Trend(survey)
        self._merges = shares_sites(request.correlation)
        self._batches = batches_of(survey, self._trend, merges=self._merges)
        field = request.field or _field_for(survey, request)
        self._field = field.at_spacing(survey.layout.spacing) if field.needs_spacing else field
        graph = request.graph if field.plugin.uses_graph else None
        if isinstance(graph, GraphRule) and graph.needs_spacing:
            graph = graph.at_spacing(survey.layout.spacing)
        self._request = replace(request, field=self._field, graph=graph)
        residuals = [batch.rows[batch.terms :] for batch in self._batches]
        self._count = sum(each.size for each in residuals)
        self._variance = sum(float(np.vdot(each, each)) for each in residuals) / self._count
        self._rounding = (1e-13 * float(np.nanmax(np.abs(survey.values)))) ** 2 or 1e-200
        self._space = Space(
            self._request, survey.layout, max(self._variance, self._rounding), survey.typical_share
        )

    def maximum(self, start: FittedModel | None) -> Maximum:
        self._refuse()
        space, request = self._space, self._request
        sizes = request.field_variance or request.noise_variance
        if len(space) == 0 and sizes:
            return self._described(space.to_paste(np.empty(0)), None)
        self._require_enough()
        if self._variance <= self._rounding:
            return self._without_residuals()
        likelihood, peak = self._search(start)
        try:
            found = self._described(space.to_paste(peak.point), likelihood.variance(peak.point))
        except NoField:  # the peak lies so near singular fields that rounding crosses over
            found = self._described(space.at(peak.point), likelihood.variance(peak.point))
        notes, variance = list(found.notes), self._variance
        if likelihood.failure is not None:
            notes.append(f"the search left out some parameters: {likelihood.failure}")
        return replace(
            found,
            at_bound=at_bound(space, peak.point),
            notes=tuple(notes),
            intervals=lambda: intervals_of(likelihood, peak, variance),
        )

    def _search(self, start: FittedModel | None) -> tuple[Likelihood, Peak]:
        """Each stage starts where the last ended, and finds its neighbours for that anisotropy."""
        space = self._space
        point, curvature = None if start is None else space.point_of(start), None
        for batches, field, share in self._rough_stages(is_started=start is not None):
            likelihood = self._likelihood(batches, field, point)
            try:
                with likelihood.counting("likelihoods for a first fit"):
                    peak = search(likelihood, point, curvature)
            except NoField:
                continue
            point, curvature = peak.point, peak.curvature / share
        likelihood = self._likelihood(self._batches, self._field, point)
        with likelihood.counting("likelihoods for the fit"):
            peak = search(likelihood, point, curvature, is_near=curvature is not None)
            if self._has_moved(likelihood, peak):
                likelihood = self._likelihood(self._batches, self._field, peak.point)
                peak = search(likelihood, peak.point, peak.curvature, is_near=True)
        return likelihood, peak

    def _has_moved(self, likelihood: Likelihood, peak: Peak) -> bool:
        """Whether the neighbours were found for an anisotropy that is far from the fitted one."""
        if not (self._space.fits_anisotropy and self._field.plugin.takes_points):
            return False
        return _apart(likelihood.near, self._space.anisotropy(peak.point)) > 0.3

    def _rough_stages(
        self, *, is_started: bool
    ) -> Iterator[tuple[Sequence[Batch], FieldRule, float]]:
        """Yield cheaper likelihoods, each with its share of the readings."""
        survey = self._survey
        rough = rough_field(self._field, max(len(batch.sites) for batch in self._batches))
        if rough is None or len(self._space) == 0:
            return
        if len(survey.layout) > _SAMPLED_FROM and not is_started:
            sample = survey.take(_clusters(survey.layout))
            try:
                batches = batches_of(sample, self._trend, merges=self._merges)
            except InputError:  # a rare covariate, or a sparse snapshot, may need every sensor
                pass
            else:
                yield batches, rough, len(sample.layout) / len(survey.layout)
        yield self._batches, rough, 1.0

    def _likelihood(
        self, batches: Sequence[Batch], field: FieldRule, point: Floats | None
    ) -> Likelihood:
        near = self._space.anisotropy(np.zeros(len(self._space)) if point is None else point)
        return Likelihood(batches, self._space, field, near, self._survey.layout)

    def _described(self, shape: Shape, fitted_variance: float | None) -> Maximum:
        request = self._request
        field_variance = self._space.given_variance(shape.noise) or fitted_variance
        assert field_variance is not None
        model = FittedModel(
            field=self._field,
            graph=request.graph,
            correlation=shape.correlation,
            anisotropy=shape.anisotropy,
            field_variance=field_variance,
            noise_variance=request.noise_variance or field_variance * shape.noise,
        )
        kriging, diameter = Kriging(self._survey, model), self._space.family.diameter
        return Maximum(
            model=model,
            kriging=kriging,
            parameters=parameters_of(model, diameter),
            fitted=tuple(axis.name for axis in self._space.axes),
            at_bound=(),
            variance=self._variance,
            notes=kriging.notes,
            intervals=dict,
        )

    def _without_residuals(self) -> Maximum:
        """The trend is then the best prediction, and the likeliest variance is none."""
        values = self._survey.values
        if (np.nanmax(values, axis=1) - np.nanmin(values, axis=1)).max() ** 2 <= self._rounding:
            raise InputError("the readings are constant, so there is nothing to fit")
        shape = self._space.to_paste(self._space.isotropic(self._space.family.shapes()[0]))
        found = self._described(shape, self._rounding)
        warning = f"{WARNING}the trend explains the readings exactly, so no field was fitted"
        return replace(found, notes=(*found.notes, warning))

    def _refuse(self) -> None:
        request, layout = self._request, self._survey.layout
        if request.noise_variance == 0:
            if "direct" not in self._field.plugin.observations:
                raise InputError(
                    f"the field {self._field.name} needs noise, and so rules out "
                    f"{assigned('noise_variance', 0)}"
                )
            for batch in self._batches:
                batch.require_noise()
        elif "hidden" not in self._field.plugin.observations:
            raise InputError(
                f"the field {self._field.name} is seen without noise; "
                f"give {assigned('noise_variance', 0)}"
            )
        if self._space.fits_anisotropy:
            local_plane(layout)
            if len(slopes(layout)) < 2:
                raise InputError(f"{named('anisotropy')} cannot be fitted to sensors on one line")

    def _require_enough(self) -> None:
        taken = len(self._survey.names) * len(self._trend.names)
        if self._count < taken + _LEAST_FREEDOM:
            raise InputError(
                f"this fit needs at least {taken + _LEAST_FREEDOM} readings, not {self._count}"
            )
        if len(self._space) and max(len(batch.sites) for batch in self._batches) < 2:
            raise InputError("a fit needs sensors at more than one site")


def _field_for(survey: Survey, request: Request) -> FieldRule:
    if request.graph is not None:
        return choose_field(SELECTION)
    return usual_field(survey.layout, [len(sensors) for _, sensors in survey.patterns])


def _apart(one: Anisotropy | None, other: Anisotropy | None) -> float:
    """Return about the log of the ratio that takes one anisotropy to the other."""
    assert one is not None and other is not None
    first, second = (
        math.log(each.ratio) * np.exp(2j * math.radians(each.angle)) for each in (one, other)
    )
    return float(abs(first - second))


def _clusters(layout: Layout) -> Ints:
    """Return a sample with both far and near pairs, which does not depend on the rows' order."""
    points = layout.cartesian
    by_position = np.lexsort(points.T)
    centres = np.random.default_rng(0).choice(len(points), _CLUSTERS, replace=False)
    tree = KDTree(points[by_position], balanced_tree=False)
    return np.asarray(by_position[np.unique(tree.query(tree.data[centres], _CLUSTER)[1])])
