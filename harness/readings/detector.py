"""Runs the test and the fit on each snapshot of one network."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from gmrfbench.analyses import tails
from gmrfbench.contracts import (
    Floats,
    GraphRule,
    InputError,
    Unsupported,
)
from gmrfbench.contracts.arguments import assigned
from gmrfbench.field.fields import Field, algebra_of, make_field
from gmrfbench.field.graphs import Graph
from gmrfbench.field.scenario import Scenario, selectors, settled
from gmrfbench.readings.autocorrelation import Moran, moran_of
from gmrfbench.readings.comparison import MAX_WITH_CYCLES, Candidate, Progress, compare_models
from gmrfbench.readings.detection import Detection, FieldKeywords, Procedure
from gmrfbench.readings.estimates import Estimates, estimate, with_range
from gmrfbench.readings.family import Family, nugget_parameters
from gmrfbench.readings.likelihood import Likelihood, evaluate
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.score_test import ScoreTest, score_statistics
from gmrfbench.readings.snapshot import Merging, Snapshot
from gmrfbench.registry import Selector, choose_graph, registry

USUAL_CORRELATION = "exponential:M=1"
MAX_FITTED_SENSORS = 2_000_000
MAX_FITTED_WITH_CYCLES = 50_000


def usual_graph(n: int) -> str:
    """Return the graph that did best in the manual's power table, or a forest for large n."""
    return "delaunay" if n <= MAX_WITH_CYCLES else "mst"


@dataclass(frozen=True)
class Known:
    """What the Neyman-Pearson detector is given, beside the model."""

    mean: float
    noise_sd: float


@dataclass(frozen=True)
class Comparison:
    """Which parts of the model a comparison varies."""

    graphs: bool
    correlations: bool


@dataclass(frozen=True, kw_only=True)
class _Test:
    """The outcome of either test. `null` holds the statistic of each permutation."""

    method: str
    detected: bool
    p_value: float
    statistic: float
    threshold: float
    null: Floats


@dataclass(frozen=True, kw_only=True)
class _Explanation:
    """The field behind the readings, fitted or given."""

    scenario: Scenario
    field: Field
    estimates: Estimates
    llr: float
    trend: Floats
    notes: tuple[str, ...]


class _Network:
    """What snapshots with the same sensors share. None of it depends on a reading."""

    def __init__(self, scenario: Scenario, graph: Graph, false_alarm: float) -> None:
        self.scenario, self.graph, self._false_alarm = scenario, graph, false_alarm
        self.family = Family(graph, scenario.correlation)

    @cached_property
    def scores(self) -> Callable[[Floats], Floats]:
        return score_statistics(self.graph, self.family.correlation)

    @cached_property
    def known_field(self) -> Field:
        return make_field(settled(self.scenario), self.graph)

    @cached_property
    def known_threshold(self) -> float:
        return tails.threshold(self.known_field.spectrum, self.graph.nodes, self._false_alarm)


@dataclass(kw_only=True)
class Detector:
    """Tests snapshots on the sensors of a scenario. What the scenario leaves out is fitted."""

    scenario: Scenario
    procedure: Procedure
    known: Known | None
    merging: Merging
    comparison: Comparison | None
    _last: tuple[bytes, _Network] | None = None

    def __call__(self, values: Floats, name: str, progress: Progress) -> Detection:
        """Test one snapshot."""
        layout = self.scenario.draw_layout()
        snapshot = Snapshot.of(layout, values, name, self.procedure.log, self.merging)
        candidates: tuple[Candidate, ...] = ()
        if self.known is None:
            residuals, network = self._residuals(snapshot, name), self._network(snapshot)
            moran: Moran | None = moran_of(network.graph, residuals)
            test = self._permutation_test(network, residuals)
            found = _fit(network, snapshot, residuals)
            candidates = self._compare(network, residuals, progress)
        else:
            network = self._network(snapshot)
            moran = _moran_if_defined(network.graph, snapshot)
            found = _given(network, snapshot, self.known)
            test = _neyman_pearson_test(network, found.llr)
        anomaly = snapshot.values - found.trend
        if found.field.observation.kind == "hidden":
            anomaly = found.field.posterior(anomaly)[0]
        model = {
            "graph": network.graph.name,
            **selectors(found.scenario),
            **_strength(found.scenario),
        }
        return Detection(
            value=name,
            nodes=len(snapshot.layout),
            detected=test.detected,
            p_value=test.p_value,
            false_alarm=self.procedure.false_alarm,
            method=test.method,
            statistic=test.statistic,
            threshold=test.threshold,
            llr=found.llr,
            parameters=found.estimates.parameters,
            intervals=found.estimates.intervals,
            at_bound=found.estimates.at_bound,
            moran=moran,
            model=cast(FieldKeywords, model),
            comparison=candidates,
            notes=(*snapshot.notes, *network.graph.notes, *found.notes),
            readings=snapshot.values,
            trend=found.trend,
            denoised=found.trend + anomaly,
            scenario=found.scenario,
            field=found.field,
            _null=test.null,
            _procedure=self.procedure,
        )

    def _residuals(self, snapshot: Snapshot, name: str) -> Residuals:
        try:
            return Residuals.of(snapshot.values, snapshot.layout, self.procedure.trend)
        except InputError as error:
            raise InputError("; ".join([f"{name}: {error}", *snapshot.notes])) from None

    def _network(self, snapshot: Snapshot) -> _Network:
        key = snapshot.position.tobytes()
        if self._last is None or self._last[0] != key:
            self._last = key, self._join(snapshot)
        return self._last[1]

    def _join(self, snapshot: Snapshot) -> _Network:
        n, rule = len(snapshot.layout), self.scenario.graph
        if self.known is None and n > MAX_FITTED_SENSORS:
            raise Unsupported(f"a fit takes at most {MAX_FITTED_SENSORS:,} sensors, not {n:,}")
        if self.procedure.graph is None:  # gaps and merged sites may have changed the choice
            rule = choose_graph(usual_graph(n))
        assert rule is not None
        graph = snapshot.join(rule)
        if self.known is None and n > MAX_FITTED_WITH_CYCLES and not graph.is_forest:
            raise Unsupported(
                f"a fit on a graph with cycles takes at most {MAX_FITTED_WITH_CYCLES:,} "
                f"sensors, not {n:,}; use a forest such as {assigned('graph', 'mst')}"
            )
        scenario = self.scenario.replace(
            points=snapshot.layout, graph=rule if isinstance(rule, GraphRule) else graph
        )
        return _Network(scenario, graph, self.procedure.false_alarm)

    def _permutation_test(self, network: _Network, residuals: Residuals) -> _Test:
        procedure, seed = self.procedure, self.scenario.seed
        test = ScoreTest.of(network.scores, residuals, procedure.permutations, seed)
        # The test rejects when fewer than this many permutations reach the statistic.
        allowed = math.floor(procedure.false_alarm * (len(test.null) + 1) + 1e-9)
        return _Test(
            method="permutation",
            detected=test.p_value <= procedure.false_alarm,
            p_value=test.p_value,
            statistic=test.statistic,
            threshold=float(np.sort(test.null)[-allowed]),
            null=test.null,
        )

    def _compare(
        self, network: _Network, residuals: Residuals, progress: Progress
    ) -> tuple[Candidate, ...]:
        if self.comparison is None:
            return ()
        graphs: Sequence[Graph | str] = [network.graph]
        correlations: Sequence[Selector] = [self.scenario.correlation]
        if self.comparison.graphs:
            graphs = registry().names("graph")
        if self.comparison.correlations:
            correlations = registry().names("correlation")
        return compare_models(
            network.graph.layout, residuals, graphs, correlations, self.scenario.snr_db, progress
        )


def _fit(network: _Network, snapshot: Snapshot, residuals: Residuals) -> _Explanation:
    given, family = network.scenario, network.family
    likelihood = Likelihood(family, residuals.unit, given.snr_db)
    best = likelihood.maximum()
    fitted = settled(given.replace(correlation=family.at(best.point), snr_db=best.snr_db))
    field = make_field(fitted, network.graph)
    llr, _ = evaluate(algebra_of(field), best.snr_db, residuals.unit)  # at full accuracy
    estimates = estimate(likelihood, best, residuals.scale**2)
    notes = []
    if family.failure is not None:
        notes.append(f"the search left out some parameters: {family.failure}")
    if (nuggets := nugget_parameters(given.correlation)) and len(family.axes) > 1:
        pinned = given.correlation.using(**nuggets).label
        notes.append(f"{', '.join(nuggets)} and the noise are both nuggets; {pinned} fits one")
    return _Explanation(
        scenario=fitted,
        field=field,
        estimates=estimates,
        llr=max(llr, 0.0) if given.snr_db is None else llr,
        trend=snapshot.values - residuals.scale * residuals.unit,
        notes=tuple(notes),
    )


def _given(network: _Network, snapshot: Snapshot, known: Known) -> _Explanation:
    field = network.known_field
    parameters = with_range(field.correlation, network.family.diameter)
    parameters["field_variance"] = field.observation.ratio * known.noise_sd**2
    parameters["noise_variance"] = known.noise_sd**2
    return _Explanation(
        scenario=settled(network.scenario),
        field=field,
        estimates=Estimates(parameters | _strength(network.scenario), intervals={}, at_bound=()),
        llr=float(field.llr(snapshot.values - known.mean, noise_sd=known.noise_sd)),
        trend=np.full(field.graph.nodes, known.mean),
        notes=field.notes[len(field.graph.notes) :],
    )


def _neyman_pearson_test(network: _Network, llr: float) -> _Test:
    log_p_value = tails.log_false_alarm(network.known_field.spectrum, network.graph.nodes, llr)
    return _Test(
        method="neyman-pearson",
        detected=llr > network.known_threshold,
        p_value=math.exp(log_p_value),
        statistic=llr,
        threshold=network.known_threshold,
        null=np.empty(0),
    )


def _moran_if_defined(graph: Graph, snapshot: Snapshot) -> Moran | None:
    """Neyman and Pearson's test needs neither edges nor readings that vary, but Moran's I does."""
    try:
        return moran_of(graph, Residuals.of(snapshot.values, snapshot.layout, "mean"))
    except InputError:
        return None


def _strength(scenario: Scenario) -> dict[str, float]:
    """Return the keyword that says how strong the field is."""
    if scenario.snr_db is None:
        return {"variance_ratio": scenario.observation.ratio}
    return {"snr_db": scenario.snr_db}
